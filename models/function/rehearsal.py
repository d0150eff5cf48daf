"""A first run of a script, in a process of its own: to learn what it searches, before any problem is made of it.

It has other random numbers than every later run, so a script whose problem rests on them is found out.
"""

from collections.abc import Callable
from dataclasses import replace
from types import TracebackType
from typing import TYPE_CHECKING, Any, Self

from gridgap.models.function.channel import ChildChannel
from gridgap.models.function.fellow_answers import MIN_DESIGNS, FellowAnswers
from gridgap.models.function.target import Target
from gridgap.models.parameters import Floats
from gridgap.models.scripts.script import Resume, Variables
from gridgap.models.scripts.search import Guess, Search
from gridgap.models.user_code.inputs import Inputs

if TYPE_CHECKING:
    from gridgap.models.function.later_calls import SeenLater

SEED = 1


class Rehearsal:
    """What it reads is no input of the problem, since it may run further than the problem's processes do."""

    def __init__(self, target: Target, limit_s: float) -> None:
        self._limit_s = limit_s
        inputs = Inputs(target.folder)
        inputs.working_folder = target.inputs.working_folder
        script = replace(target.what, seed=SEED, is_watched=not target.what.variables)
        apart = replace(target, inputs=inputs, what=script)
        self._channel = ChildChannel(apart, limit_s)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self._channel.close()

    def search(self) -> Search | Guess:
        return self._channel.apply(_search, (), self._limit_s)

    def answers(self, variables: Variables, designs: Floats) -> FellowAnswers:
        return self._channel.apply(_answers, (variables, designs), (MIN_DESIGNS + 2) * self._limit_s)

    def further_calls(self) -> list[str]:
        """The places at which the script may call an optimiser later."""
        return self._channel.apply(_further_calls, (), self._limit_s)

    def later_calls(self, variables: Variables | None = None, is_steady: bool = False) -> "SeenLater":
        """Of a function that the script calls itself. This ends the rehearsal."""
        return self._channel.apply(_later_calls, (variables or {}, is_steady), 10 * self._limit_s)


# In the script's process, which alone imports what runs it.


def _search(_: Callable[..., Any]) -> Search | Guess:
    from gridgap.models.scripts.running import what_it_searches

    return what_it_searches()


def _answers(_: Callable[..., Any], variables: Variables, designs: Floats) -> FellowAnswers:
    from gridgap.models.scripts.running import paused

    return FellowAnswers.of(paused().read(variables).function, designs)


def _further_calls(_: Callable[..., Any]) -> list[str]:
    from gridgap.models.scripts.further_calls import Ahead
    from gridgap.models.scripts.running import paused

    return Ahead(paused().sources, passing_over=paused().search.function_name).optimiser_calls()


def _later_calls(_: Callable[..., Any], variables: Variables, is_steady: bool) -> Resume:
    from gridgap.models.function.later_calls import LaterCalls
    from gridgap.models.scripts.running import paused

    return LaterCalls(paused(), variables, is_steady).resume()
