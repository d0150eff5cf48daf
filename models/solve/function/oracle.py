"""How a search sees a user's function: one that can only be called, and one whose trace gives bounds too."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from gridgap.models.function.caller import Caller
from gridgap.models.parameters import Floats
from gridgap.models.problem import Problem
from gridgap.models.scores import REMAINDER, Limit
from gridgap.models.search.initial_pseudocosts import measured_pseudocosts
from gridgap.models.search.local_search import nearest_allowed
from gridgap.models.search.oracle import Oracle
from gridgap.models.search.scales import is_wide
from gridgap.models.search.underestimators import Underestimators
from gridgap.models.stopwatch import Stopwatch

#: Bounds are derived for a trace of up to this many instructions, once its loops are re-rolled.
MAX_INSTRUCTIONS = 120_000
#: Work is counted in instructions that are run. Deriving affine relaxations costs this for each instruction of the
#: interval bounds...
WORK_TO_DERIVE = 2_000_000
#: ...and handling a box costs this, beside the run of its bounds.
WORK_PER_BOX = 30_000
#: Seconds that a design costs beside its call.
OVERHEAD_S = 1e-5
#: Within very wide ranges, boxes up to each of these sizes have bounds of their own: margins for rounding that suit
#: sizes of 1e9 would swamp a box of small ones.
TIERS = (1e3, 1e6)
#: A tier's usual sizes are measured on this many designs.
DESIGNS_PER_TIER = 8


class CallOracle(Oracle):
    """It scores by calling the function, and has no bounds."""

    def __init__(self, problem: Problem, second: str | None, caller: Caller) -> None:
        super().__init__(problem, second)
        self._caller = caller

    @contextmanager
    def searching(self, watch: Stopwatch, pool: Any) -> Iterator[None]:
        cluster = pool if pool and pool.remote else None
        with self._caller.searching(lambda: watch.remaining <= 0, cluster):
            yield

    def seconds_for(self, designs: float, in_all: bool = False) -> float:
        caller = self._caller
        calls = max(designs - len(caller.memory.known), 0) if in_all else designs
        return calls * caller.seconds_each / max(caller.cores, 1) + designs * OVERHEAD_S


class BoxesInTier(NamedTuple):
    tier: float  # no wide dimension of these boxes reaches further from 0
    rows: Any  # a mask or a slice


class TraceOracle(Oracle):
    """It scores and bounds by the function's trace. No prices are known, so the remainder is the whole objective."""

    problem: Any

    def __init__(self, problem: Any, second: str | None) -> None:
        super().__init__(problem, second)
        self._source = problem.source
        program = self._source.trace.program
        self._why_unbounded: str | None = None
        if program.instruction_count > MAX_INSTRUCTIONS:
            self._why_unbounded = f"The trace has more than the limit of {MAX_INSTRUCTIONS:,} instructions."
        self._free_dimensions = np.flatnonzero(problem.high > problem.low).tolist()

        #: What is bounded from below, each as an excess: a limit's, or a signed score's over 0.
        self._excesses = {REMAINDER: Limit(REMAINDER, problem.target, 0.0, problem.sign)}
        self._excesses |= {limit.key: limit for limit in problem.limits}
        if second:
            self._excesses[second] = Limit(second, second, 0.0, problem.direction(second))

        longest_range = np.max(problem.high - problem.low, initial=0.0)
        self._finite_tiers = [tier for tier in TIERS if longest_range > 100 * tier]
        self._program_by_tier = {math.inf: program}
        self._derived: dict[tuple[float, tuple[int, ...]], Any] = {}
        self._boxes_bounded = 0
        self._some_have_no_bound = False

    # Deriving the bounds.

    @property
    def bounded(self) -> bool:  # type: ignore[override]
        """Whether its intervals fit in memory is known only once they have been derived."""
        return self._why_unbounded is None and self._bounds_for() is not None

    def _by_tier(self, lows: Floats, highs: Floats) -> list[BoxesInTier]:
        """Each box goes to the lowest tier that holds it."""
        if not self._finite_tiers:
            return [BoxesInTier(math.inf, slice(None))]
        furthest = np.maximum(highs, -lows)[:, is_wide(self.problem)].max(axis=1)
        tiers = np.append(self._finite_tiers, math.inf)[np.searchsorted(self._finite_tiers, furthest)]
        return [BoxesInTier(tier, tiers == tier) for tier in np.unique(tiers).tolist()]

    def _program_for(self, tier: float) -> Any:
        """The trace's program, with the usual sizes that its values have on designs within this tier."""
        from gridgap.models.bounds.paths.usual_sizes import resized

        if tier not in self._program_by_tier:
            problem = self.problem
            reach = np.where(is_wide(problem), tier, math.inf)
            low = np.maximum(problem.low, -reach)
            high = np.minimum(problem.high, reach)
            counts = np.random.default_rng(0).uniform(low, high, (DESIGNS_PER_TIER, len(low)))
            designs = problem.values(nearest_allowed(problem, counts))
            self._program_by_tier[tier] = resized(self._program_by_tier[math.inf], designs.T)
        return self._program_by_tier[tier]

    def _bounds_for(self, tier: float = math.inf, affine_in: tuple[int, ...] = ()) -> Any:
        """Intervals, or relaxations that are affine in these dimensions. Each is derived when it is first needed.

        None if they would take too much memory.
        """
        from gridgap.models.bounds.paths.of_a_trace import BoundsTooLarge, TraceBounds

        if (tier, affine_in) not in self._derived:
            wanted = [
                (self.problem.scores.index(excess.score), excess.sign) for excess in self._excesses.values()
            ]
            held_bytes = sum(bounds.size_bytes for bounds in self._derived.values() if bounds)
            try:
                bounds = TraceBounds(self._program_for(tier), wanted, affine_in, held_bytes)
            except BoundsTooLarge as error:
                bounds = None
                if tier == math.inf and not affine_in:
                    self._why_unbounded = str(error)
            self._derived[tier, affine_in] = bounds
        return self._derived[tier, affine_in]

    def _relaxations_for(self, tier: float) -> Any:
        """None if they would be too long. They carry a slope for each free dimension beside each interval."""
        from gridgap.models.codegen.block_engine import compiles_whole

        if (
            self._bounds_for().program.instruction_count * (len(self._free_dimensions) + 1)
            > 2 * MAX_INSTRUCTIONS
        ):
            return None
        relaxations = self._bounds_for(tier, tuple(self._free_dimensions))
        return relaxations if relaxations and compiles_whole(relaxations.program) else None

    def _corners(self, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
        """As the trace takes them: the variables' values, with a row for each variable."""
        return self.problem.values(lows).T, self.problem.values(highs).T

    # What the search asks.

    def lower_bounds(self, lows: Floats, highs: Floats) -> dict[str, Floats]:
        self._boxes_bounded += len(lows)
        signed_scores = np.empty((len(self._excesses), len(lows)))
        always_fails = np.empty(len(lows), dtype=bool)
        for tier, rows in self._by_tier(lows, highs):
            corners = self._corners(lows[rows], highs[rows])
            # Those for all sizes hold for any box, if less tightly.
            intervals = self._bounds_for(tier) or self._bounds_for()
            signed_scores[:, rows], always_fails[rows] = intervals.lower_bounds(*corners)
        bounds = {
            name: limit.excess(limit.sign * signed_score)
            for (name, limit), signed_score in zip(self._excesses.items(), signed_scores, strict=True)
        }
        bounds[REMAINDER][always_fails] = np.inf
        # Boxes with no bound are taken first, so the latest batch tells whether any are left.
        self._some_have_no_bound = bool((bounds[REMAINDER] == -np.inf).any())
        return bounds

    def affine_bounds(self, lows: Floats, highs: Floats) -> dict[str, Underestimators]:
        """They pay where boxes get very small, and are derived once the intervals have had as long as that takes."""
        if self.problem.integral.all():
            return {}
        intervals = self._bounds_for()
        work_so_far = self._boxes_bounded * (intervals.engine.work + WORK_PER_BOX)
        if work_so_far / intervals.program.instruction_count < WORK_TO_DERIVE:
            return {}

        free = self._free_dimensions
        heights = np.empty((len(self._excesses), len(lows)))
        rises = np.empty((*heights.shape, len(free)))  # along the whole of each edge
        for tier, rows in self._by_tier(lows, highs):
            relaxations = self._relaxations_for(tier)
            if not relaxations:
                return {}
            heights[:, rows], rises[:, rows] = relaxations.underestimators(
                *self._corners(lows[rows], highs[rows])
            )

        lengths = np.maximum(highs - lows, 1e-300)[:, free]
        underestimators = {}
        for (name, limit), height, rise in zip(self._excesses.items(), heights, rises, strict=True):
            slopes = np.zeros_like(lows)
            slopes[:, free] = rise / lengths
            underestimators[name] = Underestimators(limit.excess(limit.sign * height), slopes / limit.scale)
        return underestimators

    @property
    def steps_per_run(self) -> int:
        """Ten instructions count as a step."""
        return self._bounds_for().engine.work // 10 + 1

    @property
    def bounding_cost(self) -> float:
        return self._bounds_for().engine.work / max(self._source.engine.work, 1)

    def initial_pseudocosts(self, centre: Floats) -> Floats:
        return measured_pseudocosts(self, centre)

    def warm_up(self) -> None:
        """Deriving the bounds takes longer for a longer trace, so it counts as tracing."""
        began = time.perf_counter()
        if self.bounded:
            self.lower_bounds(self.problem.low[None, :], self.problem.high[None, :])
        self.problem.tracing_s += time.perf_counter() - began

    def seconds_for(self, designs: float, in_all: bool = False) -> float:
        return designs * (self._source.seconds_compiled + OVERHEAD_S / 10)

    def advice(self) -> str | None:
        if self._why_unbounded:
            return f"The function is compiled, but has no bounds. {self._why_unbounded}"
        if self._some_have_no_bound:
            return (
                "Some designs have no bound. The function may be undefined there or go beyond its trace, or the "
                "bounds on what it carries from step to step may grow without limit. If it divides by a size that may "
                "be 0, give that size a `min` above 0 or a `step`, or test for 0 first."
            )
        return None
