"""Exact Pareto fronts, by the ε-constraint method: the minimum objective at each of several levels of a second score.

    minimise the objective, subject to the case's limits and   second score <= level.

The second score is signed so that less is better, and a level of infinity is no limit. The first levels are evenly
spaced. Where several give the same point, more are tried just short of each point, where a further one may lie.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridgap.models.milp.warm_start import WarmStart
from gridgap.models.parameters import Floats
from gridgap.models.problem import Problem
from gridgap.models.progress import Progress
from gridgap.models.scores import TOLERANCE
from gridgap.models.search.by_cells import SearchSpace
from gridgap.models.search.incumbents import Incumbents, pruning_gap
from gridgap.models.search.local_search import good_design, polish
from gridgap.models.solution import Solution
from gridgap.models.solve.kinds import solver_for
from gridgap.models.solve.optima import DEFAULT_LIMIT_S, ProofSearch, Support, hand_over
from gridgap.models.stopwatch import Stopwatch

#: Solutions by their level.
Solved = dict[float, Solution]
#: No more levels than this are solved for each point that is asked for. Where the objective is flat, each further
#: level gives the same point again, a little lower in the second score.
LEVELS_A_POINT = 6
#: Two points' objectives count as the same within this share.
SAME_OBJECTIVE = 1e-11


@dataclass(frozen=True)
class FrontRequest:
    second: str
    dispatch: str
    points: int
    time_limit: float | None  # for each point
    gap: float | None


def _signed(solution: Solution, score: str, sign: int) -> float:
    """Of a solution that has a design."""
    assert solution.scores
    return sign * solution.scores[score]


class FrontSolver:
    def __init__(self, problem: Problem, request: FrontRequest, support: Support) -> None:
        self.problem = problem
        self.request = request
        self.support = support
        self.space = SearchSpace(problem, problem.oracle(request.second).cells())
        self.oracle = self.space.searched.oracle(request.second)
        self.warm_start = WarmStart()
        self.solved: Solved = {}
        self.sign = problem.direction(request.second)
        #: No design's second score goes below this.
        self.floor = problem.lower_bound(request.second)

    def solve(self, given_levels: Sequence[float] = ()) -> Solved:
        """At the given levels alone, if there are any. The last of them is infinity."""
        request = self.request
        seconds_a_point = DEFAULT_LIMIT_S if request.time_limit is None else request.time_limit
        with (
            self.problem.start_stopwatch(seconds_a_point * request.points) as watch,
            self.oracle.searching(watch, self.support.pool),
        ):
            cheapest = good_design(self.oracle, watch)
            levels = list(given_levels) or self._even_levels(cheapest, watch)
            while levels and not watch.interrupted:
                if request.dispatch == "rule":
                    self.solved |= self._under_rule(levels, cheapest, watch)
                else:
                    self.solved |= self._with_foresight(levels)
                levels = self._further_levels() if watch.remaining > 0 and not given_levels else []
        return dict(sorted(self.solved.items()))

    # Choosing the levels.

    def _even_levels(self, cheapest: Floats, watch: Stopwatch) -> list[float]:
        """From the best second score that a local search finds, up to the cheapest design's, which needs no limit.

        With foresight the cheapest design's second score is known only by solving for it, so that is done here.
        """
        best_in_second = good_design(self.oracle, watch, cheapest, self.floor)
        ends = self.oracle.score(np.array([best_in_second, cheapest]))
        low, high = ends.second
        if ends.violation[0] > 0 and self.floor > -math.inf:
            low = self.floor  # the search gave up a limit of the case for the sake of the second score
        if self.request.dispatch == "foresight":
            self.solved = self._with_foresight([math.inf])
            unlimited = self.solved[math.inf]
            high = _signed(unlimited, self.request.second, self.sign) if unlimited.scores else low
        if not (math.isfinite(low) and math.isfinite(high)):
            low = high = 0.0

        *finite_levels, _ = np.linspace(min(low, high), high, self.request.points).tolist()
        return sorted({*finite_levels, math.inf} - set(self.solved))

    def _further_levels(self) -> list[float]:
        """As many as points are missing."""
        request = self.request
        if len(self.solved) >= LEVELS_A_POINT * request.points:
            return []
        wanted = max(request.points - len(distinct_points(self.solved, request.second, self.sign)), 0)
        # With no floor, only an infeasible level below all points shows that the front goes no further.
        end_is_open = self.floor == -math.inf and self.solved[min(self.solved)].status == "optimal"
        if end_is_open and len(self.solved) < 2 * request.points:
            wanted = max(wanted, 1)
        unexplored = unexplored_levels(self.space.searched, self.solved, request.second, request.dispatch)
        return sorted(unexplored[:wanted])

    # Solving them.

    def _under_rule(self, levels: list[float], cheapest: Floats, watch: Stopwatch) -> Solved:
        """One search serves all levels: a box is run once, and dropped when no level can use it."""
        problem = self.problem
        starts = [cheapest]
        for level in reversed(levels):
            starts.append(polish(self.oracle, starts[-1], watch, level))
        middle = starts[len(starts) // 2]  # it goes first, since the search measures its pseudocosts there

        tolerance = self.space.tolerance(self.request.gap)
        gap = pruning_gap(tolerance, bool(self.space.searched.integral.all()))
        incumbents = Incumbents(len(cheapest), gap, np.array(levels))
        # A checkpoint belongs to the first set of levels.
        support = replace(self.support, checkpoints=None) if self.solved else self.support
        is_patient = self.request.time_limit is not None
        search = ProofSearch(self.oracle, incumbents, np.array([middle, *starts]), watch, support, is_patient)
        proof = search.proof

        def tell_widest_gap() -> None:
            if support.tell:
                bounds = proof.bounds
                gaps = np.nan_to_num(incumbents.objective - np.clip(bounds, -1e300, 1e300))
                widest = int(np.argmax(gaps))
                support.tell(incumbents.objective[widest], bounds[widest])

        search.run(tell_widest_gap)

        solved = {}
        for level, counts, objective, bound in zip(
            levels, self.space.as_stated(incumbents.counts), incumbents.objective, proof.bounds, strict=True
        ):
            progress = Progress(problem, tolerance)
            progress.offer(counts, objective)
            progress.raise_bound(bound)
            hand_over(proof, progress, watch)
            seconds = watch.elapsed / len(levels)
            solved[level] = progress.conclude("rule", proof.method, seconds, watch.interrupted)
        return solved

    def _with_foresight(self, levels: list[float]) -> Solved:
        """Each level starts from the prices, the basis and the design of its neighbour."""
        request = self.request
        solved = {}
        for level in reversed(levels):
            solver = solver_for(self.problem.limited(request.second, level), self.warm_start)
            solved[level] = solver.solve(
                "foresight",
                request.time_limit,
                gap=request.gap,
                support=Support(self.support.tell),
                first_period_too=False,
            )
            if solved[level].interrupted:
                raise KeyboardInterrupt
        return solved


def _just_short_of(reached: float, is_discrete: bool) -> float:
    """A level that shuts out a design with this second score, in spite of the limits' tolerance.

    Where the score varies continuously, it lies a visible step lower: there is always a point in between.
    """
    step = 3 * TOLERANCE * max(abs(reached), 1.0)
    if not is_discrete:
        step = max(step, 1e-3 * abs(reached) + 1e-6)
    return reached - step


def unexplored_levels(problem: Problem, solved: Solved, second: str, dispatch: str) -> list[float]:
    """Levels just short of each point, where another point may still lie above the level before it. Widest first."""
    floor = problem.lower_bound(second)
    is_discrete = dispatch == "rule" and bool(problem.integral.all())
    levels = sorted(solved)
    widths_and_levels = []
    for level_below, level in zip([None, *levels], levels, strict=False):
        if solved[level].status != "optimal":
            continue
        new_level = _just_short_of(_signed(solved[level], second, problem.direction(second)), is_discrete)
        if new_level < floor:
            continue
        if level_below is None:
            widths_and_levels.append((new_level - floor, new_level))
        elif new_level > level_below:
            widths_and_levels.append((new_level - level_below, new_level))
    return [level for _, level in sorted(widths_and_levels, reverse=True)]


def distinct_points(solved: Solved, second: str, sign: int) -> list[Solution]:
    """The solutions that no other dominates, from the best in the second score to the cheapest."""

    def rank(solution: Solution) -> tuple[float, float | None, bool]:
        return _signed(solution, second, sign), solution.objective, solution.status != "optimal"

    points = []
    to_beat = math.inf
    for solution in sorted((solution for solution in solved.values() if solution.scores), key=rank):
        objective = solution.objective or 0.0
        if objective < to_beat:
            points.append(solution)
            to_beat = objective - SAME_OBJECTIVE * abs(objective)
    return points
