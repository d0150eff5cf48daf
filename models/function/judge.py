"""How a search sees a function that is only called."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gridgap.models.function.caller import Caller
from gridgap.models.problem import Problem
from gridgap.models.search.judge import Judge
from gridgap.models.search.stopwatch import Stopwatch

#: Seconds that a design costs beside its call.
OVERHEAD_S = 1e-5


class CallingJudge(Judge):
    def __init__(self, problem: Problem, second: str | None, caller: Caller) -> None:
        super().__init__(problem, second)
        self._caller = caller

    @contextmanager
    def searching(self, watch: Stopwatch, crew: Any) -> Iterator[None]:
        with self._caller.searching(lambda: watch.remaining <= 0, crew if crew and crew.remote else None):
            yield

    def seconds_for(self, designs: float, in_all: bool = False) -> float:
        caller = self._caller
        calls = max(designs - len(caller.memory.known), 0) if in_all else designs
        return calls * caller.seconds_each / max(caller.cores, 1) + designs * OVERHEAD_S
