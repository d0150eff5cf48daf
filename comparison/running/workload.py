"""What a study sends to each of its workers, once, before any task."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import accumulate
from typing import Any

from gridgap.comparison.running.methods import Method
from gridgap.comparison.running.options import Watcher
from gridgap.models.problem import Problem
from gridgap.models.threads import thread_limit
from gridgap.models.user_code.inputs import Inputs


def _announce(watch: Watcher, done: int, total: int, stage: str) -> None:
    watch(stage, done, total)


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

    @property
    def scores_by_calls(self) -> bool:
        """Whether any of its problems does."""
        return any(problem.scores_by_calls for problem in self.problems)

    def function_of(self, index: int) -> Inputs | None:
        """The same for problems that share a user's function and its parameters, and None for a system."""
        problem = self.problems[index]
        return problem.inputs[0] if problem.keeps_calls else None

    def prepare(self, watch: Watcher, runs: int, at_once: int = 1) -> None:
        """Do once, here, what every worker would otherwise have to do, such as tracing a user's function.

        Functions that run in processes of their own are traced side by side, up to `at_once` of them.
        """
        total = len(self.problems)
        by_function: dict[Inputs | None, list[int]] = {}
        for index in range(total):
            by_function.setdefault(self.function_of(index), []).append(index)
        at_once = min(at_once, len(by_function))
        if at_once <= 1 or not all(problem.runs_code_apart for problem in self.problems):
            for index in range(total):
                self._prepare(index, runs, partial(_announce, watch, index, total))
            return

        def prepare_on_a_thread(indices: list[int]) -> int:
            with thread_limit(1):
                for index in indices:
                    self._prepare(index, runs, None)
            return len(indices)

        from multiprocessing.pool import ThreadPool  # which on Ctrl-C does not wait for its threads

        with ThreadPool(at_once) as threads:
            counts = threads.imap(prepare_on_a_thread, by_function.values())
            for done in accumulate(counts, initial=0):
                watch("Tracing the function", done, total)

    def _prepare(self, index: int, runs: int, begin: Callable[[str], None] | None) -> None:
        evaluations = len(self.methods[index]) * runs * self.budget if self.methods else 0
        self.problems[index].prepare(begin, self.time_limit, evaluations)

    def sharing(self, index: int) -> AbstractContextManager[None]:
        """While this problem is solved, what its function has in common with others is worked out only once."""
        if len(self.problems) == 1 or not self.problems[index].keeps_calls:
            return nullcontext()
        return self._sharing.solving(index)

    @cached_property
    def _sharing(self) -> Any:
        from gridgap.models.solve.function.sharing import Sharing

        return Sharing(self.problems)

    def __getstate__(self) -> dict[str, Any]:
        """Each process remembers for itself what the problems share."""
        return {name: value for name, value in vars(self).items() if name != "_sharing"}

    def dispatches_of(self, index: int) -> list[str]:
        """The optima that are asked for, and that this problem has."""
        offered = self.problems[index].dispatches
        return [dispatch for dispatch in self.dispatches if dispatch in offered]
