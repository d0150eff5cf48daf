"""The regions of a function's design space, each of which is bounded by programs of its own."""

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

    def seeded_inputs(self, problem: Problem, count: int) -> Floats:
        """The values of some of its designs, as (variables, designs)."""
        counts = np.random.default_rng(0).uniform(self.low, self.high, (count, len(self.low)))
        return problem.values(np.clip(nearest_allowed(problem, counts), self.low, self.high)).T


class Regions:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        longest_range = np.max(problem.high - problem.low, initial=0.0)
        self._reaches = np.array([*(reach for reach in REACHES if longest_range > 100 * reach), math.inf])
        self.whole_space = DesignRegion(tuple(problem.low.tolist()), tuple(problem.high.tolist()), False)

    def of_boxes(self, lows: Floats, highs: Floats) -> Iterator[tuple[DesignRegion, np.ndarray]]:
        """Each box goes to the smallest region that holds it. Gives the regions, each with the rows of its boxes."""
        problem = self._problem
        if len(self._reaches) == 1:
            yield self.whole_space, np.arange(len(lows))
            return
        furthest = np.maximum(highs, -lows)[:, is_wide(problem)].max(axis=1)
        reaches = self._reaches[np.searchsorted(self._reaches, furthest)]
        for reach in np.unique(reaches).tolist():
            limit = np.where(is_wide(problem), reach, math.inf)
            low, high = np.maximum(problem.low, -limit), np.minimum(problem.high, limit)
            region = DesignRegion(tuple(low.tolist()), tuple(high.tolist()), reach < math.inf)
            yield region, np.flatnonzero(reaches == reach)
