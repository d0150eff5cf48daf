"""A first run of a script, in a process of its own: to learn what it searches, before any problem is made of it.

It has other random numbers than every later run, so a script whose problem rests on them is found out.
"""

from collections.abc import Callable
from dataclasses import replace
from types import TracebackType
from typing import Any, Self

from gridgap.models.function.channel import ChildChannel
from gridgap.models.function.fellow_answers import MIN_DESIGNS, FellowAnswers
from gridgap.models.function.target import Target
from gridgap.models.notices import Notice
from gridgap.models.parameters import Floats
from gridgap.models.scripts.script import Variables
from gridgap.models.scripts.search import Search
from gridgap.models.user_code.inputs import Inputs

SEED = 1


class Rehearsal:
    """What it reads is no input of the problem, since it may run further than the problem's processes do."""

    def __init__(self, target: Target, limit_s: float) -> None:
        self._limit_s = limit_s
        apart = replace(target, inputs=Inputs(target.folder), what=replace(target.what, seed=SEED))
        self._channel = ChildChannel(apart, limit_s)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self._channel.close()

    def search(self) -> Search:
        return self._channel.apply(_search, (), self._limit_s)

    def answers(self, variables: Variables, designs: Floats) -> FellowAnswers:
        return self._channel.apply(_answers, (variables, designs), MIN_DESIGNS * self._limit_s)

    def what_else_it_searches(self) -> list[Notice]:
        """This ends the rehearsal."""
        return self._channel.apply(_what_else, (), 2 * self._limit_s)


# In the script's process.


def _search(_: Callable[..., Any]) -> Search:
    from gridgap.models.scripts.running import paused

    return paused().search.without_code()


def _answers(_: Callable[..., Any], variables: Variables, designs: Floats) -> FellowAnswers:
    from gridgap.models.scripts.running import paused

    return FellowAnswers.of(paused().read(variables).function, designs)


def _what_else(_: Callable[..., Any]) -> Any:
    return []
