"""An optimum, from the request to the `Solution`.

Every solve goes the same way:

1. A local search finds a good design under the rule, which is the first incumbent.
2. The bound is raised. Under the rule that is done by branch and bound or, where the problem has no bounds, by
   enumeration. Where that may fail, it shares its time: see `search/time_sharing.py`.
   With foresight, which only a system has, it is done by the MILP: see `system/solver.py`.
3. `Progress.conclude` decides what has been proven.
4. If no feasible design was found, a diagnosis says what stands in the way.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from gridgap.models.diagnosis import diagnose_nearest
from gridgap.models.errors import InputError, suggest
from gridgap.models.milp.progress import MilpProgress
from gridgap.models.milp.warm_start import WarmStart
from gridgap.models.parameters import Floats
from gridgap.models.problem import Problem
from gridgap.models.progress import OnALattice, Progress
from gridgap.models.search.box_proof import BoxProof
from gridgap.models.search.by_cells import SearchSpace
from gridgap.models.search.checkpoints import CheckpointStore
from gridgap.models.search.enumeration import Enumeration
from gridgap.models.search.incumbents import Incumbents, pruning_gap
from gridgap.models.search.lattice_proofs import LatticeOptimum
from gridgap.models.search.local_search import good_design
from gridgap.models.search.oracle import Oracle
from gridgap.models.search.parallel import WorkerPool
from gridgap.models.search.proof import Proof
from gridgap.models.search.time_sharing import SharedCheckpoints, TimeSharing
from gridgap.models.solution import Solution
from gridgap.models.stopwatch import Stopwatch

DISPATCHES = ("foresight", "rule")
METHODS = ("decomposition", "whole")

#: Seconds allowed when no limit is given.
DEFAULT_LIMIT_S = 600.0
#: Bounds that are derived in fewer seconds than these are always worth a try.
QUICK_TO_DERIVE_S = 5.0
NO_BOXES_LEFT = "Every box is as small as it may get, so more time would not close the gap."


@dataclass(frozen=True)
class Support:
    """What a solve may lean on: listeners, workers, and a place to save."""

    #: Hears the objective and its bound.
    tell: Callable[[float, float], None] | None = None
    pool: WorkerPool | None = None
    checkpoints: CheckpointStore | None = None
    #: Hears a stage, how much of it is done, and of how much.
    count: Callable[[str, int, int], None] | None = None


def check_time_limit(time_limit: float | None) -> None:
    if time_limit is not None and not time_limit >= 0:  # which NaN is not
        raise InputError(f"The time limit is {time_limit}: it must be a number of seconds, 0 or more.")


def check_request(problem: Problem, dispatch: str, method: str | None = None, solver: str = "highs") -> None:
    if dispatch not in DISPATCHES:
        raise InputError(f'Unknown dispatch "{dispatch}". {suggest(str(dispatch), DISPATCHES)}')
    if method and method not in METHODS:
        raise InputError(f'Unknown method "{method}". {suggest(str(method), METHODS)}')
    if dispatch not in problem.dispatches:
        raise InputError(f"{problem.name} has no optimum with {dispatch}: {problem.no_foresight}")
    if dispatch == "rule" and (method or solver != "highs"):
        raise InputError("A method or a solver can be chosen only for dispatch with foresight.")
    if method == "decomposition" and solver != "highs":
        raise InputError('The decomposition runs on HiGHS alone. Another solver needs the method "whole".')


def worth_bounding(oracle: Oracle, seconds: float) -> bool:
    """Not if, within these seconds, every design can be scored in less time than deriving the bounds would take.

    Nor if deriving them would leave too little time for that.
    """
    deriving_s = oracle.seconds_to_derive
    if deriving_s < min(QUICK_TO_DERIVE_S, seconds / 2) or oracle.problem.size == math.inf:
        return True
    scoring_s = oracle.seconds_for(oracle.problem.size)
    return scoring_s > seconds or deriving_s < scoring_s < seconds - deriving_s


class ProofSearch:
    """A proof by boxes where the oracle has bounds, and else by scoring designs, with all that shares its time.

    `is_patient` says that the user has set the time limit.
    """

    def __init__(
        self,
        oracle: Oracle,
        incumbents: Incumbents,
        starts: Floats,
        watch: Stopwatch,
        support: Support,
        is_patient: bool,
        with_bounds: bool = True,
    ) -> None:
        problem = oracle.problem
        self._pool = support.pool
        self._is_patient = is_patient
        self._with_bounds = with_bounds and oracle.bounded
        may_resume = self._with_bounds or not problem.resumes_by_calls_alone
        store = SearchSpace.behind(problem).checkpoints(support.checkpoints)
        self._checkpoints = SharedCheckpoints(store) if store and may_resume else None
        self.proof: Proof
        if self._with_bounds:
            first_bound = problem.lower_bound("objective")
            self.proof = BoxProof(oracle, incumbents, starts, first_bound, watch, self._checkpoints)
        else:
            self.proof = Enumeration(oracle, incumbents, starts, watch, self._checkpoints, support.count)
        self.on_a_lattice: LatticeOptimum | None = None

    def run(self, after_step: Callable[[], None], check_early: Callable[[], None] = lambda: None) -> None:
        if not self.proof.oracle.bounds_may_fail:
            return self.proof.run(after_step, self._pool)
        sharing = TimeSharing(self.proof, self._with_bounds, self._checkpoints, self._is_patient, check_early)
        sharing.run(after_step, self._pool)
        self.on_a_lattice = sharing.on_a_lattice


def hand_over(proof: Proof, progress: Progress, watch: Stopwatch) -> None:
    """Tell `progress` what it needs of a search that has ended, to conclude."""
    progress.advice = proof.advice()
    progress.is_closing = proof.is_closing
    progress.exhausted = NO_BOXES_LEFT if proof.finished else None
    space = SearchSpace.behind(proof.oracle.problem)
    progress.discarded = space.as_stated(proof.discarded)
    progress.notices = space.notices(progress.counts)
    progress.time_is_up = lambda: watch.remaining <= 0


class OptimumSolver:
    """Solves one problem by a search of its designs. A second solve starts from the best design of the first."""

    def __init__(self, problem: Problem, warm_start: WarmStart | None = None) -> None:
        self.problem = problem
        self.warm_start = warm_start or WarmStart()
        self._start: Floats | None = None

    def solve(
        self,
        dispatch: str,
        time_limit: float | None = None,
        method: str | None = None,
        solver: str = "highs",
        gap: float | None = None,
        support: Support | None = None,
        first_period_too: bool = True,
    ) -> Solution:
        """With `first_period_too`, a problem of several periods is also solved for the first alone."""
        problem = self.problem
        check_request(problem, dispatch, method, solver)
        check_time_limit(time_limit)
        support = support or Support()
        limit_s = self._default_limit_s(dispatch) if time_limit is None else time_limit
        space = SearchSpace(problem, problem.oracle().cells())
        with_bounds = worth_bounding(space.searched.oracle(), limit_s - problem.tracing_s)
        if with_bounds:
            problem.oracle().warm_up()  # compiling gridgap's own simulator is not the solver's time
        progress_class = MilpProgress if dispatch == "foresight" else Progress
        progress = progress_class(problem, space.tolerance(gap), support.tell)

        with problem.start_stopwatch(limit_s) as watch:
            with problem.oracle().searching(watch, support.pool):
                start = self._first_design(space, progress, watch)
            alone = self._first_period_alone(dispatch, start, gap, watch) if first_period_too else None
            if isinstance(progress, MilpProgress):
                solution = self._with_foresight(start, progress, watch, method, solver)
            else:
                solution = self._under_rule(
                    space, start, progress, watch, support, time_limit is not None, with_bounds
                )
            solution = replace(solution, first_period_alone=alone)
            if solution.design is None and solution.diagnosis is None:
                return replace(solution, diagnosis=diagnose_nearest(problem, start, solution.proven))

        if progress.counts is not None:
            self.warm_start.counts[dispatch] = progress.counts
        return solution

    def _first_design(self, space: SearchSpace, progress: Progress, watch: Stopwatch) -> Floats:
        """A good design under the rule. If it is feasible, its schedule is also one that foresight may choose."""
        oracle = self.problem.oracle()
        if self._start is None:
            self._start = good_design(oracle, watch, self.warm_start.hint("rule", len(self.problem.names)))
        self._start = space.representative(self._start)
        objective, violation, _ = oracle.score(self._start[None, :])
        if violation[0] == 0:
            progress.offer(self._start, objective[0])
        return self._start

    def _under_rule(
        self,
        space: SearchSpace,
        start: Floats,
        progress: Progress,
        watch: Stopwatch,
        support: Support,
        is_patient: bool,
        with_bounds: bool,
    ) -> Solution:
        all_whole = bool(space.searched.integral.all())
        incumbents = Incumbents(len(start), pruning_gap(progress.gap, all_whole))
        oracle = space.searched.oracle()
        starts = space.as_searched(start[None, :])
        search = ProofSearch(oracle, incumbents, starts, watch, support, is_patient, with_bounds)
        proof = search.proof

        def after_step() -> None:
            progress.offer(space.as_stated(incumbents.counts)[0], incumbents.objective[0])
            progress.raise_bound(proof.bounds[0])
            self._lend_cuts(proof, start, progress, watch)

        with self.problem.oracle().searching(watch, support.pool):
            after_step()
            search.run(after_step, lambda: progress.check_early(lambda: watch.remaining <= 0))
            hand_over(proof, progress, watch)
        if progress.counts is not None:
            self._start = progress.counts
        if search.on_a_lattice and not progress.closed:
            lattice, counts, discarded = search.on_a_lattice
            progress.lattice = OnALattice(lattice.steps, int(lattice.size), counts, discarded)
        return progress.conclude("rule", proof.method, watch.elapsed, watch.interrupted)

    # What a system's solver adds.

    def _default_limit_s(self, dispatch: str) -> float:
        return DEFAULT_LIMIT_S

    def _with_foresight(
        self, start: Floats, progress: MilpProgress, watch: Stopwatch, method: str | None, solver: str
    ) -> Solution:
        raise NotImplementedError

    def _first_period_alone(
        self, dispatch: str, start: Floats, gap: float | None, watch: Stopwatch
    ) -> dict[str, Any] | None:
        return None

    def _lend_cuts(self, proof: Proof, start: Floats, progress: Progress, watch: Stopwatch) -> None:
        """After each step of a search, give it the lower bounds that another solve has found."""
