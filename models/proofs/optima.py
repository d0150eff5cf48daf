"""The two optima, from start to `Solution`: which method runs when, and how each ends."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from gridgap.models.errors import InputError, suggest
from gridgap.models.milp.benders.cuts import BoxCuts, Lessons
from gridgap.models.parameters import Floats
from gridgap.models.search.descent import good_design
from gridgap.models.search.leaders import Leaders, pruning_gap
from gridgap.models.search.proof import Crew, RuleProof, Shelf
from gridgap.models.search.solution import Progress, Solution
from gridgap.models.search.stopwatch import OutOfTime, Stopwatch
from gridgap.models.system.diagnosis import diagnose_under_rule
from gridgap.models.system.judge import judge_of
from gridgap.models.system.system import Problem

if TYPE_CHECKING:
    from gridgap.models.milp.foresight import Foresight

DISPATCHES = ("foresight", "rule")
METHODS = ("decomposition", "whole")

#: Seconds allowed when no limit is given. With a binary in each step, a year's MILP is seldom finished at all.
DEFAULT_LIMIT_S, DEFAULT_LIMIT_SWITCHING_S = 600.0, 60.0
#: Branch and bound fetches the decomposition's cuts after this many simulations, unless it has a bound on
#: energy of its own. It does so ten times sooner with an operating cost, which the cuts bound well.
PATIENCE = 3_000_000


@dataclass(frozen=True)
class Support:
    """What a solve may lean on: a listener for the objective and its bound, workers, and a place to save."""

    tell: Callable[[float, float], None] | None = None
    crew: Crew | None = None
    shelf: Shelf | None = None


def _default_limit(problem: Problem, dispatch: str) -> float:
    if dispatch == "rule":
        return DEFAULT_LIMIT_S
    from gridgap.models.milp.formulation import has_switching

    return DEFAULT_LIMIT_SWITCHING_S if has_switching(problem.case) else DEFAULT_LIMIT_S


def check_time_limit(time_limit: float | None) -> None:
    if time_limit is not None and not time_limit >= 0:
        raise InputError(f"The time limit is {time_limit}: it must be a number of seconds, 0 or more.")


def check_request(dispatch: str, method: str | None = None, solver: str = "highs") -> None:
    for kind, value, choices in (
        ("dispatch", dispatch, DISPATCHES),
        ("method", method or "whole", METHODS),
    ):
        if value not in choices:
            raise InputError(f'Unknown {kind} "{value}". {suggest(str(value), choices)}')
    if dispatch == "rule" and (method or solver != "highs"):
        raise InputError("A method or a solver can be chosen only for dispatch with foresight.")
    if method == "decomposition" and solver != "highs":
        raise InputError('The decomposition runs on HiGHS alone. Another solver needs the method "whole".')


class Optima:
    """Solves one problem under either dispatch. The second solve uses what the first has found."""

    def __init__(self, problem: Problem, lessons: Lessons | None = None) -> None:
        self.problem, self.lessons = problem, lessons or Lessons()
        self._start: Floats | None = None
        self._cuts: BoxCuts | None = None

    def solve(
        self,
        dispatch: str,
        time_limit: float | None = None,
        method: str | None = None,
        solver: str = "highs",
        gap: float | None = None,
        support: Support | None = None,
    ) -> Solution:
        check_request(dispatch, method, solver)
        check_time_limit(time_limit)
        problem, support = self.problem, support or Support()
        progress = Progress(problem, gap, support.tell)
        judge_of(problem).designs(problem.low[None, :])  # compiling is not the solver's time
        with Stopwatch(_default_limit(problem, dispatch) if time_limit is None else time_limit) as watch:
            start, foresight = self._begin(progress, watch), None
            if dispatch == "rule":
                method = "branch and bound"
                self._branch(start, progress, watch, support)
            else:
                foresight = self._foresight(start, progress, watch)
                if method == "whole" or solver != "highs":
                    method = f"whole model, {solver}"
                    foresight.whole(solver)
                else:
                    method = "decomposition"
                    foresight.decompose()
                    self._cuts = foresight.cuts
            solution = progress.conclude(dispatch, method, watch.elapsed, watch.interrupted)
            if solution.status == "infeasible":
                diagnosis = foresight.explain() if foresight else diagnose_under_rule(problem, start)
                return replace(solution, diagnosis=diagnosis)
        if progress.counts is not None:
            self.lessons.counts[dispatch] = progress.counts
        return solution

    def _begin(self, progress: Progress, watch: Stopwatch) -> Floats:
        """A good design under the rule. If it is feasible, its schedule is also one that foresight may choose."""
        judge = judge_of(self.problem)
        if self._start is None:
            self._start = good_design(judge, watch, self.lessons.hint("rule", len(self.problem.names)))
        objective, violation, _ = judge.designs(self._start[None, :])
        if violation[0] == 0:
            progress.offer(self._start, objective[0])
        return self._start

    def _foresight(self, start: Floats, progress: Progress, watch: Stopwatch) -> "Foresight":
        from gridgap.models.milp.foresight import Foresight  # the rule seldom needs HiGHS and SciPy

        return Foresight(start, self.lessons, progress, watch)

    def _branch(self, start: Floats, progress: Progress, watch: Stopwatch, support: Support) -> None:
        problem = self.problem
        leaders = Leaders(len(start), pruning_gap(progress.gap, bool(problem.integral.all())))
        proof = RuleProof(judge_of(problem), leaders, start[None, :], progress.bound, watch, support.shelf)
        search, has_energy_bound = proof.search, "lacking" in problem.step.terms
        patience = PATIENCE // (10 if problem.case.generator or problem.case.grid else 1)
        patience = patience // 10 if not problem.step.plain else patience
        wants_cuts = self._cuts is None and not has_energy_bound and not problem.accounts.wear

        def after_step() -> None:
            nonlocal wants_cuts
            progress.offer(leaders.counts[0], leaders.objective[0])
            progress.raise_bound(search.bounds[0])
            if wants_cuts and search.simulated > patience and len(search.open):
                wants_cuts, foresight = False, self._foresight(start, progress, watch)
                with suppress(OutOfTime), watch.share(0.5):
                    foresight.relax()
                search.cuts = self._cuts = foresight.cuts

        search.cuts = self._cuts
        after_step()
        proof.run(after_step, support.crew)
        progress.advice, progress.exhausted = proof.advice(), False
        if progress.counts is not None:
            self._start = progress.counts
