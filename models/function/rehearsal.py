"""A first run of a script, in a process of its own: to learn what it searches, before any problem is made of it.

It has other random numbers than every later run, so a script whose problem rests on them is found out.
"""

from collections.abc import Callable
from dataclasses import replace
from types import TracebackType
from typing import TYPE_CHECKING, Any, Self

from gridgap.models.function.channel import ChildChannel
from gridgap.models.function.fellow_answers import FellowAnswers
from gridgap.models.function.fractions import unrounded_variables
from gridgap.models.function.target import Target
from gridgap.models.notices import Kind, Notice
from gridgap.models.parameters import Floats
from gridgap.models.scripts.script import Resume, Variables
from gridgap.models.scripts.search import Guess, Moved, Search
from gridgap.models.user_code.inputs import Inputs

if TYPE_CHECKING:
    from gridgap.models.function.later_calls import SeenLater

SEED = 1
#: A step of a rehearsal may take as long as this many of the slowest calls that are allowed.
CALLS_AT_THE_LIMIT = 10


class Rehearsal:
    """What it reads is no input of the problem, since it may run further than the problem's processes do.

    A script that fails for lack of a file is run again with that file's namesake. `files` has those too.
    """

    def __init__(self, target: Target, limit_s: float) -> None:
        self._limit_s = limit_s
        self.files: dict[str, str] = dict(target.what.files)
        self._repairs: list[Notice] = []
        while isinstance(found := self._run(target), Moved):
            self._channel.close()
            self.files[found.missed] = found.found
            text = (
                f"As it stands, the script fails: there is no file {found.missed}. gridgap reads {found.found} in its "
                "place, the one file of that name in its folder. model.files confirms that, or names another."
            )
            self._repairs.append(Notice(text, Kind.INPUT, "model.files"))
        self.found: Search | Guess = found

    def _run(self, target: Target) -> Search | Guess | Moved:
        inputs = Inputs(target.folder)
        inputs.working_folder = target.inputs.working_folder
        script = replace(target.what, seed=SEED, is_rehearsal=True, files=self.files)
        self._channel = ChildChannel(replace(target, inputs=inputs, what=script), self._limit_s)
        return self._channel.apply(_search, (), self._limit_s)

    @property
    def repairs(self) -> list[Notice]:
        return [*self._repairs, *(self.found.repairs if isinstance(self.found, Search) else ())]

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self._channel.close()

    def answers(self, variables: Variables, designs: Floats) -> FellowAnswers:
        return self._channel.apply(_answers, (variables, designs), CALLS_AT_THE_LIMIT * self._limit_s)

    def unrounded(self, names: list[str], design: Floats) -> list[int]:
        """The places of the whole variables for which the optimiser passes fractions, and the function takes them."""
        return self._channel.apply(_unrounded, (names, design), CALLS_AT_THE_LIMIT * self._limit_s)

    def further_calls(self) -> list[str]:
        """The places at which the script may call an optimiser later."""
        return self._channel.apply(_further_calls, (), self._limit_s)

    def later_calls(
        self, variables: Variables | None = None, fellow: FellowAnswers | None = None
    ) -> "SeenLater":
        """Of a function that the script calls itself. This ends the rehearsal."""
        return self._channel.apply(
            _later_calls, (variables or {}, fellow), CALLS_AT_THE_LIMIT * self._limit_s
        )


# In the script's process, which alone imports what runs it.


def _search(_: Callable[..., Any]) -> Search | Guess | Moved:
    from gridgap.models.scripts.running import what_it_searches

    return what_it_searches()


def _answers(_: Callable[..., Any], variables: Variables, designs: Floats) -> FellowAnswers:
    from gridgap.models.scripts.pausing import paused

    search = paused().read(variables)
    fellow = FellowAnswers.of(search.function, designs)
    if search.takes_a_swarm and fellow.first_holds_for(search.function):
        fellow.check_as_a_swarm(search.function)
    return fellow


def _unrounded(_: Callable[..., Any], names: list[str], design: Floats) -> list[int]:
    from gridgap.models.scripts.pausing import paused

    none_is_whole = dict.fromkeys(names, False)  # or else the function would be passed integers
    return unrounded_variables(paused().read(none_is_whole), design)


def _further_calls(_: Callable[..., Any]) -> list[str]:
    from gridgap.models.scripts.further_calls import Ahead
    from gridgap.models.scripts.pausing import paused

    return Ahead(paused().sources, passing_over=paused().search.function_name).optimiser_calls()


def _later_calls(_: Callable[..., Any], variables: Variables, fellow: FellowAnswers | None) -> Resume:
    from gridgap.models.function.later_calls import LaterCalls
    from gridgap.models.scripts.pausing import paused

    return LaterCalls(paused(), variables, fellow).resume()
