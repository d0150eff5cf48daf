"""The two optima, from start to `Solution`: which method runs when, and how each ends."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from gridgap.models.errors import InputError, suggest
from gridgap.models.exact.branching import BranchAndBound
from gridgap.models.exact.cuts import BoxCuts, Lessons
from gridgap.models.exact.descent import good_design
from gridgap.models.exact.diagnosis import diagnose, diagnose_under_rule
from gridgap.models.exact.solution import Progress, Solution
from gridgap.models.exact.stopwatch import OutOfTime, Stopwatch
from gridgap.models.parameters import Integers
from gridgap.models.problem import Problem

if TYPE_CHECKING:
    from gridgap.models.exact.decomposition import Decomposition

DISPATCHES = ("foresight", "rule")
METHODS = ("decomposition", "whole")

#: Seconds allowed when no limit is given. With on/off decisions a year's proof is seldom finished at all.
DEFAULT_LIMIT_S = 600.0
DEFAULT_LIMIT_ON_OFF_S = 60.0
#: Branch and bound fetches the decomposition's cuts after this many simulations. It does so ten times
#: sooner with an operating cost, which the cuts bound well, and almost at once where it has no other bound.
PATIENCE = 3_000_000


def _on_off(problem: Problem) -> bool:
    return bool(problem.case.generator and problem.case.generator.needs_commitment)


def check_time_limit(time_limit: float | None) -> None:
    if time_limit is not None and not time_limit >= 0:
        raise InputError(f"The time limit is {time_limit}: it must be a number of seconds, 0 or more.")


class Optima:
    """Solves one problem under either dispatch. The second solve uses what the first has found."""

    def __init__(self, problem: Problem, lessons: Lessons | None = None) -> None:
        self.problem, self.lessons = problem, lessons or Lessons()
        self._start: Integers | None = None
        self._cuts: BoxCuts | None = None

    def solve(
        self, dispatch: str, time_limit: float | None = None, method: str | None = None, solver: str = "highs"
    ) -> Solution:
        for kind, value, choices in (
            ("dispatch", dispatch, DISPATCHES),
            ("method", method or "whole", METHODS),
        ):
            if value not in choices:
                raise InputError(f'Unknown {kind} "{value}". {suggest(str(value), choices)}')
        if dispatch == "rule" and (method or solver != "highs"):
            raise InputError("A method or a solver can be chosen only for dispatch with foresight.")
        if method == "decomposition" and solver != "highs":
            raise InputError(
                'The decomposition runs on HiGHS alone. Another solver needs the method "whole".'
            )
        check_time_limit(time_limit)
        if time_limit is None:
            time_limit = DEFAULT_LIMIT_ON_OFF_S if _on_off(self.problem) else DEFAULT_LIMIT_S
        progress = Progress(self.problem)
        # The first use of a kernel may compile it, which is not the solver's time.
        self.problem.score(self.problem.low[None, :])
        if dispatch == "rule":
            self.problem.simulator.best_totals(self.problem.low[None, :], self.problem.high[None, :])
        with Stopwatch(time_limit) as watch:
            start = self._begin(progress, watch)
            explain: Callable[[], dict[str, Any]] | None = None
            if dispatch == "rule":
                method = "branch and bound"
                self._branch(progress, watch)
            elif method == "whole" or solver != "highs":
                method = f"whole model, {solver}"
                self._whole(solver, progress, watch)
            else:
                method, explain = "decomposition", self._decompose(progress, watch)
            solution = progress.conclude(dispatch, method, watch.elapsed, watch.interrupted)
            if solution.status == "infeasible":
                return replace(
                    solution, diagnosis=explain() if explain else diagnose_under_rule(self.problem, start)
                )
        if progress.counts is not None:
            self.lessons.counts[dispatch] = progress.counts
        return solution

    def _begin(self, progress: Progress, watch: Stopwatch) -> Integers:
        """A good design under the rule. If it is feasible, its schedule is also one that foresight may choose."""
        if self._start is None:
            self._start = good_design(self.problem, watch, self.lessons.hint("rule", len(self.problem.names)))
        scores = self.problem.score(self._start[None, :])
        if scores.feasible[0]:
            progress.offer(self._start, scores.cost[0])
        return self._start

    def _whole(self, solver: str, progress: Progress, watch: Stopwatch) -> None:
        from gridgap.models.exact.whole import solve_whole
        from gridgap.models.milp.formulation import build_model

        with suppress(OutOfTime):
            solve_whole(build_model(self.problem), solver, progress, watch)

    def _relax(self, progress: Progress, watch: Stopwatch) -> "Decomposition | None":
        """Run the decomposition as far as time allows, and keep its cuts."""
        from gridgap.models.exact.decomposition import Decomposition

        if watch.remaining <= 0:
            return None
        assert self._start is not None
        search = Decomposition(self.problem, self._start, self.lessons)
        with (
            suppress(OutOfTime),
            watch.share(0.6 if _on_off(self.problem) else 1.0),
        ):  # the rest is for rounding
            search.run(progress, watch)
        search.remember()
        self._cuts = search.box_cuts()
        return search

    def _decompose(self, progress: Progress, watch: Stopwatch) -> Callable[[], dict[str, Any]] | None:
        from gridgap.models.exact.commitment import MAX_ON_OFF_STEPS, commit

        problem, search = self.problem, self._relax(progress, watch)
        if search is None:
            return None
        if progress.bound == math.inf:
            return lambda: self._explain(search, watch)
        if search.best and not _on_off(problem):
            progress.offer_schedule(search.best[0], search.schedule(*search.best), search.cost)
        elif search.best:
            with suppress(OutOfTime):
                others = [search.start] if (search.start != search.best[0]).any() else []
                commit(search, [search.best[0], *others], progress, watch)
                if not progress.closed and (
                    problem.case.clock.steps <= MAX_ON_OFF_STEPS or progress.counts is None
                ):
                    self._whole("highs", progress, watch)
        return None

    def _explain(self, search: "Decomposition", watch: Stopwatch) -> dict[str, Any]:
        with suppress(OutOfTime):
            if nearest := search.nearest(watch):
                counts, flows = nearest
                scores = self.problem.describe(counts, search.schedule(counts, flows))
                if search.matrices.excess(search.matrices.point(counts), flows) > 0:
                    return diagnose(self.problem, counts, scores)
        return diagnose_under_rule(self.problem, search.start)

    def _branch(self, progress: Progress, watch: Stopwatch) -> None:
        search = BranchAndBound(progress, watch)
        patience = PATIENCE // (10 if any(self.problem.operating_range()) else 1)
        while len(search.open) and watch.remaining > 0:
            if self._cuts is None and search.simulated > (patience if search.can_simulate_boxes else 3000):
                self._relax(progress, watch)
            search.cuts = self._cuts
            search.step()
        if progress.counts is not None:
            self._start = progress.counts
