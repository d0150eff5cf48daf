"""What a study sends to each of its workers, once, before any task."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

from gridgap.comparison.running.methods import Method
from gridgap.comparison.running.options import Watcher
from gridgap.models.problem import Problem
from gridgap.models.user_code.inputs import Inputs


@dataclass(frozen=True)
class Workload:
    """All that a worker needs. A task is then only a few indices into it."""

    problems: Sequence[Problem]
    dispatches: Sequence[str]  # the optima that are asked for
    time_limit: float | None
    gap: float | None = None
    methods: Sequence[Sequence[Method]] = ()  # for each problem
    budget: int = 0  # evaluations for each run
    exact: dict[str, Any] = field(default_factory=dict)  # a choice of method and solver for foresight

    @cached_property
    def inputs(self) -> list[Inputs]:
        """Of each piece of the user's code in it, in an order that is the same for every worker."""
        owners: list[Problem | Method] = [*self.problems, *(self.methods[0] if self.methods else ())]
        return list(dict.fromkeys(inputs for owner in owners for inputs in owner.inputs))

    def prepare(self, watch: Watcher, runs: int) -> None:
        """Do once, here, what every worker would otherwise have to do, such as tracing a user's function."""

        def announce(done: int, stage: str) -> None:
            watch(stage, done, len(self.problems))

        for done, problem in enumerate(self.problems):
            evaluations = len(self.methods[done]) * runs * self.budget if self.methods else 0
            problem.prepare(partial(announce, done), self.time_limit, evaluations)

    def dispatches_of(self, index: int) -> list[str]:
        """The optima that are asked for, and that this problem has."""
        offered = self.problems[index].dispatches
        return [dispatch for dispatch in self.dispatches if dispatch in offered]
