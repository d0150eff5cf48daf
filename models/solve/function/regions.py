"""The regions of a function's design space, each of which is bounded by programs of its own.

In each dimension a region reaches from one threshold to another, or to an end of the range. Where ranges are very wide,
it may also be held to the smaller sizes.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridgap.models.parameters import Floats
from gridgap.models.problem import Problem
from gridgap.models.rewriting.region import Region
from gridgap.models.search.local_search import nearest_allowed
from gridgap.models.search.scales import is_wide

#: Within very wide ranges, the designs up to each of these sizes are a region: margins for rounding that suit sizes
#: of 1e9 would swamp a box of small ones.
REACHES = (1e3, 1e6)
#: A variable's values are listed if it has no more steps than this.
MAX_LISTED_VALUES = 20_000


class DesignRegion(NamedTuple):
    """A box of counts."""

    low: tuple[float, ...]
    high: tuple[float, ...]
    #: Whether it is a small part of very wide ranges.
    is_far_smaller: bool

    def of_inputs(self, problem: Problem) -> Region:
        """As the trace takes it, in the variables' values."""
        low, high = problem.values(np.array([self.low, self.high])).tolist()
        return Region(tuple(low), tuple(high), tuple(problem.whole.tolist()))

    def values_of_inputs(self, problem: Problem) -> dict[int, Floats]:
        """All the values of each variable that has few enough to list."""
        values = {}
        for column in np.flatnonzero(problem.integral).tolist():
            if self.high[column] - self.low[column] <= MAX_LISTED_VALUES:
                counts = np.arange(self.low[column], self.high[column] + 1)
                designs = np.zeros((len(counts), len(self.low)))
                designs[:, column] = counts
                values[column] = problem.values(designs)[:, column].copy()
        return values

    def seeded_inputs(self, problem: Problem, count: int) -> Floats:
        """The values of some of its designs, as (variables, designs)."""
        counts = np.random.default_rng(0).uniform(self.low, self.high, (count, len(self.low)))
        return problem.values(np.clip(nearest_allowed(problem, counts), self.low, self.high)).T


class Regions:
    """`thresholds` are as `Oracle.thresholds` has them."""

    def __init__(self, problem: Problem, thresholds: dict[int, Floats]) -> None:
        self._problem = problem
        self._thresholds = thresholds
        longest_range = np.max(problem.high - problem.low, initial=0.0)
        self._reaches = np.array([*(reach for reach in REACHES if longest_range > 100 * reach), math.inf])

    def of_boxes(self, lows: Floats, highs: Floats) -> Iterator[tuple[DesignRegion, np.ndarray]]:
        """Each box goes to the smallest region that holds it. Gives the regions, each with the rows of its boxes."""
        # For each box: the thresholds below it, those that are not above it, and its reach.
        places = []
        for dimension, sides in self._thresholds.items():
            places.append(np.searchsorted(sides[:, 1], lows[:, dimension], side="right"))
            places.append(np.searchsorted(sides[:, 0], highs[:, dimension]))
        furthest = np.maximum(highs, -lows)[:, is_wide(self._problem)].max(axis=1, initial=0.0)
        table = np.array([*places, np.searchsorted(self._reaches, furthest)])

        left = np.arange(len(lows))
        while len(left):
            place = table[:, left[0]]
            is_there = (table[:, left] == place[:, None]).all(axis=0)
            yield self._region_at(*place.tolist()), left[is_there]
            left = left[~is_there]

    def _region_at(self, *place: int) -> DesignRegion:
        problem = self._problem
        low, high = problem.low.copy(), problem.high.copy()
        for (dimension, sides), below, not_above in zip(
            self._thresholds.items(), place[:-1:2], place[1::2], strict=True
        ):
            low[dimension] = [low[dimension], *sides[:, 1]][below]
            high[dimension] = [*sides[:, 0], high[dimension]][not_above]
        reach = self._reaches[place[-1]]
        limit = np.where(is_wide(problem), reach, math.inf)
        low, high = np.maximum(low, -limit), np.minimum(high, limit)
        return DesignRegion(tuple(low.tolist()), tuple(high.tolist()), bool(reach < math.inf))
