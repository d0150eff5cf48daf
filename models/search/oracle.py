"""What a search asks of a problem: the scores of designs and, if it has them, lower bounds on boxes of designs.

A design x is a row of counts, one for each dimension. The search sees a problem as

    minimise    f(x) = price @ x + r(x)
    subject to  g_k(x) <= 0 for each limit k,   low <= x <= high.

`price @ x` is the purchases, which the search bounds by itself. r is the remainder, and g_k is a limit's excess.
The oracle bounds those two. A front has a second score as well, signed so that less is better.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from gridgap.models.design_space import Cells
from gridgap.models.memory_cap import rows_in_a_batch
from gridgap.models.parameters import Flags, Floats
from gridgap.models.problem import Problem
from gridgap.models.scores import REMAINDER, TOLERANCE, violation
from gridgap.models.search.underestimators import Underestimators
from gridgap.models.stopwatch import Stopwatch

#: A bound on an excess proves a limit broken only above this. It is a little more than a design is allowed, so that
#: rounding cannot discard a design that scores as feasible.
PROVEN_EXCESS = 1.01 * TOLERANCE


class Evaluations(NamedTuple):
    """One entry for each design."""

    objective: Floats
    violation: Floats  # 0 where the design is feasible
    second: Floats  # a front's second score; 0 if there is none


class LowerBounds(NamedTuple):
    """For each box, what no feasible design in it goes below."""

    remainder: Floats
    violation: Floats  # above 0 where no design in the box is feasible
    second: Floats
    #: Also below the remainder. It may be finite where that is not: see `Oracle.coarse_bounds`.
    coarse_remainder: Floats


class OpenBoxes(NamedTuple):
    """A few of the boxes that keep a proof open, from those with the lowest bounds."""

    lows: Floats
    highs: Floats
    cutoff: float  # what their bounds would have to reach
    lowest_bound: float


class LinearLimit(NamedTuple):
    """Every feasible design has `coefficients @ x <= maximum`. The limit's tolerance is part of `maximum`."""

    coefficients: Floats
    maximum: float


def evaluations_of(problem: Problem, counts: Floats, second: str | None) -> Evaluations:
    """By the same route as `evaluate`. A design whose second score is NaN counts as infeasible."""
    batch = rows_in_a_batch(len(problem.labels.scores) + len(problem.limits) + 1)
    if len(counts) > batch:  # all of whose scores would not fit in memory
        starts = range(0, len(counts), batch)
        parts = [evaluations_of(problem, counts[start : start + batch], second) for start in starts]
        return Evaluations(*map(np.concatenate, zip(*parts, strict=True)))
    scores = problem.score(counts)
    signed = scores[second] * problem.direction(second) if second else np.zeros(len(counts))
    undefined = np.isnan(signed)
    return Evaluations(
        scores.objective,
        np.where(undefined, scores.violation + 1, scores.violation),
        np.where(undefined, np.inf, signed),
    )


class Oracle:
    """This one only scores. One that is `bounded` supplies `lower_bounds` and `initial_pseudocosts` too."""

    bounded = False
    #: Whether its bounds, if it has any, are derived from users' code, and so may be of no use.
    bounds_may_fail = True

    def __init__(self, problem: Problem, second: str | None = None) -> None:
        self.problem = problem
        self.second = second  # the name of a front's second score
        self.price = np.zeros(len(problem.names))
        self.linear_limits: list[LinearLimit] = []

    # Designs.

    def score(self, counts: Floats) -> Evaluations:
        return evaluations_of(self.problem, counts, self.second)

    def seconds_for(self, designs: float, in_all: bool = False) -> float:
        """The time that so many new designs take or, `in_all`, so many with those that are known."""
        raise NotImplementedError

    def cells(self) -> dict[int, Cells]:
        """By dimension, for the continuous ones on which the scores depend only through finitely many cells."""
        return {}

    # Boxes. Each is a row of `lows` and of `highs`, and holds the designs between them, ends included.

    def lower_bounds(self, lows: Floats, highs: Floats) -> dict[str, Floats]:
        """For each box, a lower bound on the `REMAINDER`, on each limit's excess and on the second score, by key.

        A bound need hold only for the box's feasible designs. It is −infinity where nothing is known.
        """
        raise NotImplementedError

    def bound(self, lows: Floats, highs: Floats) -> LowerBounds:
        """`lower_bounds`, with the limits' excesses summed into one violation."""
        bounds = self.lower_bounds(lows, highs)
        remainder = bounds[REMAINDER].copy()
        rows = np.flatnonzero(np.min(list(bounds.values()), axis=0) == -np.inf)
        if len(rows):
            for name, coarse in self.coarse_bounds(lows[rows], highs[rows]).items():
                bounds[name][rows] = np.maximum(bounds[name][rows], coarse)
        return self._with_one_violation(bounds)._replace(remainder=remainder)

    def coarse_bounds(self, lows: Floats, highs: Floats) -> dict[str, Floats]:
        """As `lower_bounds`, for boxes on which one of those is −infinity. Empty if there are none.

        They are kept apart, since a box that has no better bound is still to be split so as to get one.
        """
        return {}

    def _with_one_violation(self, bounds: dict[str, Floats]) -> LowerBounds:
        bounded_limits = [limit for limit in self.problem.limits if limit.key in bounds]
        zeros = np.zeros(len(bounds[REMAINDER]))
        return LowerBounds(
            bounds[REMAINDER],
            violation(bounded_limits, bounds, PROVEN_EXCESS) + zeros,
            bounds[self.second] if self.second else zeros,
            bounds[REMAINDER],
        )

    def affine_bounds(self, lows: Floats, highs: Floats) -> dict[str, Underestimators]:
        """Affine relaxations of what `lower_bounds` bounds, under the same keys. Empty if there are none."""
        return {}

    def thresholds(self) -> dict[int, Floats]:
        """By dimension, where the problem changes its course, so that a box is best split there.

        Each row is the last count below a threshold and the first above it. No design lies between the two, but for the
        smallest sizes that `branching_rule` takes for 0.
        """
        return {}

    def lacks_a_limits_bound(self, lows: Floats, highs: Floats) -> Flags:
        """For each box, whether some limit has no bound on it that a smaller box might have."""
        return np.zeros(len(lows), dtype=bool)

    def signature(self, lows: Floats, highs: Floats) -> Floats:
        """A number for each box. While it stays the same as the box shrinks, so do its bounds."""
        return np.array([hash(box.tobytes()) for box in np.hstack([lows, highs])], dtype=float)

    # What steers the search. None of it can make a result wrong.

    @property
    def steps_per_run(self) -> int:
        """The work of one design or box, in steps of a simulation. It sets the size of a batch."""
        return 1

    @property
    def bounding_cost(self) -> float:
        """How many designs could be scored for the work of bounding one box."""
        return 1.0

    @property
    def seconds_to_derive(self) -> float:
        """Roughly what it would take to have bounds at all."""
        return 0.0

    @property
    def may_yet_tighten(self) -> bool:
        """Whether it has costlier bounds that it has not tried, and will."""
        return False

    def initial_pseudocosts(self, centre: Floats) -> Floats:
        """For each dimension, what the objective's bound loses for each unit of a box's length, near a good design."""
        raise NotImplementedError

    def focus_on(self, lows: Floats, highs: Floats) -> None:
        """Hear where the search is working."""

    def warm_up(self) -> None:
        """Compile what a search will need."""

    @contextmanager
    def searching(self, watch: Stopwatch, pool: Any) -> Iterator[None]:
        """While a search runs. Once its time is up, a slow oracle may call any new design infeasible."""
        yield

    def advice(self, boxes: OpenBoxes | None = None) -> str | None:
        """What in the problem keeps a proof open, if that is known."""
        return None
