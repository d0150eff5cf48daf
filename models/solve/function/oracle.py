"""How a search sees a user's function: one that can only be called, and one whose trace gives bounds too."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from gridgap.models.design_space import Cells
from gridgap.models.function.caller import Caller
from gridgap.models.parameters import Flags, Floats
from gridgap.models.problem import Problem
from gridgap.models.scores import REMAINDER, Limit
from gridgap.models.search.initial_pseudocosts import measured_pseudocosts
from gridgap.models.search.oracle import OpenBoxes, Oracle
from gridgap.models.search.underestimators import Underestimators
from gridgap.models.stopwatch import Stopwatch

#: Bounds are derived for a trace of up to this many instructions, once its loops are re-rolled.
MAX_INSTRUCTIONS = 120_000
#: Seconds that a design costs beside its call.
OVERHEAD_S = 1e-5
#: Seconds to derive and compile the bounds: in any case, and for each instruction of the trace.
DERIVING_S = 0.1
DERIVING_S_EACH = 2e-3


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

        #: What is bounded from below, each as an excess: a limit's, or a signed score's over 0.
        self._excesses = {REMAINDER: Limit(REMAINDER, problem.target, 0.0, problem.sign)}
        self._excesses |= {limit.key: limit for limit in problem.limits}
        if second:
            self._excesses[second] = Limit(second, second, 0.0, problem.direction(second))

        self._a_limit_has_lacked_one = False
        #: A study sets this before the bounds are derived, if the trace belongs to a family that shares them.
        self.member: Any = None

    @cached_property
    def _sizes(self) -> Any:
        from gridgap.models.solve.function.sizes import SizesInTrace

        return SizesInTrace(self.problem, [excess.score for excess in self._excesses.values()])

    def cells(self) -> dict[int, Cells]:
        return {} if self.problem.integral.all() else self._sizes.cells

    def thresholds(self) -> dict[int, Floats]:
        return self._sizes.thresholds

    @cached_property
    def _bounds(self) -> Any:
        """Derived when they are first needed. None if they would take too much memory."""
        from gridgap.models.bounds.paths.of_a_trace import BoundsTooLarge
        from gridgap.models.solve.function.region_bounds import RegionBounds

        try:
            return RegionBounds(self.problem, list(self._excesses.values()), self.thresholds(), self.member)
        except BoundsTooLarge as error:
            self._why_unbounded = str(error)
            return None

    @property
    def bounded(self) -> bool:  # type: ignore[override]
        """Whether its intervals fit in memory is known only once they have been derived."""
        return self._why_unbounded is None and self._bounds is not None

    def lower_bounds(self, lows: Floats, highs: Floats) -> dict[str, Floats]:
        bounds = dict(zip(self._excesses, self._bounds.lower_bounds(lows, highs), strict=True))
        self._a_limit_has_lacked_one |= bool(self._only_a_limit_lacks_one(bounds).any())
        return bounds

    def coarse_bounds(self, lows: Floats, highs: Floats) -> dict[str, Floats]:
        return dict(zip(self._excesses, self._bounds.plain_bounds(lows, highs), strict=True))

    def lacks_a_limits_bound(self, lows: Floats, highs: Floats) -> Flags:
        """It bounds the boxes again, which is worth while only in a problem where that has been met."""
        if not (self._a_limit_has_lacked_one and len(lows)):
            return super().lacks_a_limits_bound(lows, highs)
        return self._only_a_limit_lacks_one(self.lower_bounds(lows, highs))

    def _only_a_limit_lacks_one(self, bounds: dict[str, Floats]) -> Flags:
        """A front's second score counts as a limit."""
        others = np.array([bound for name, bound in bounds.items() if name != REMAINDER])
        return (bounds[REMAINDER] > -np.inf) & (others == -np.inf).any(axis=0)

    def affine_bounds(self, lows: Floats, highs: Floats) -> dict[str, Underestimators]:
        """They pay where boxes get very small, and are derived once the intervals have had as long as that takes."""
        if self.problem.integral.all():
            return {}
        relaxed = self._bounds.underestimators(lows, highs)
        if relaxed is None:
            return {}

        free = self._bounds.free_dimensions
        lengths = np.maximum(highs - lows, 1e-300)[:, free]
        underestimators = {}
        for (name, limit), height, rise in zip(self._excesses.items(), *relaxed, strict=True):
            slopes = np.zeros_like(lows)
            slopes[:, free] = rise / lengths
            underestimators[name] = Underestimators(limit.excess(limit.sign * height), slopes / limit.scale)
        return underestimators

    @property
    def may_yet_tighten(self) -> bool:
        return self._bounds.may_yet_tighten

    @property
    def seconds_to_derive(self) -> float:
        if "_bounds" in vars(self):
            return 0.0
        return DERIVING_S + DERIVING_S_EACH * self._source.trace.program.instruction_count

    @property
    def steps_per_run(self) -> int:
        """Ten instructions count as a step."""
        return int(self._bounds.work_each) // 10 + 1

    @property
    def bounding_cost(self) -> float:
        return self._bounds.work_each / max(self._source.engine.work, 1)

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

    def advice(self, boxes: OpenBoxes | None = None) -> str | None:
        """Whole sentences if there is no bound, and else what completes "What would help: ..."."""
        if self._why_unbounded:
            return f"The function is compiled, but has no bounds. {self._why_unbounded}"
        if boxes is None:
            return None
        cause = self._bounds.where_lost(boxes)
        if boxes.lowest_bound > -np.inf:
            return cause and cause.advice
        if cause:
            return f"Some designs have no bound. What would help: {cause.advice}."
        return (
            "Some designs have no bound: the function may be undefined there, or its values extremely large."
        )
