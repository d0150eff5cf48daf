"""The incumbents, which are the best feasible designs so far, and the cutoffs that they set for pruning.

A plain optimum has one incumbent. A front has one at each level of its second score: the best design whose second
score is at most that level. A plain optimum is then the case of a single level, at infinity.
"""

import numpy as np

from gridgap.models.parameters import Floats
from gridgap.models.scores import TOLERANCE
from gridgap.models.search.oracle import Evaluations
from gridgap.models.solution import DEFAULT_GAP, MIN_MAGNITUDE

#: Objectives within this share of each other differ by rounding alone.
EXACT = 1e-10
#: A bound within this share above an incumbent's objective may still belong to a design that ties with it.
TIE = 1e-12


def pruning_gap(tolerance: float, all_whole: bool) -> float:
    """The share of the incumbent's objective by which a box must undercut it to stay open.

    The tolerance t is a share of the bound, and a bound of U (1 − g) meets it if g <= t / (1 + t). The gap is a
    little less, for rounding. Whole sizes easily beat the default tolerance, so their optimum is found exactly.
    """
    if all_whole and tolerance <= DEFAULT_GAP:
        return EXACT
    return 0.999 * tolerance / (1 + tolerance)


class Incumbents:
    """`counts`, `objective` and `second` have an entry for each level. `levels` rise, so the objectives fall.

    The objective is infinity at a level that has no incumbent yet.
    """

    def __init__(self, dimensions: int, gap: float, levels: Floats | None = None) -> None:
        self.levels = np.array([np.inf]) if levels is None else levels
        self.counts = np.zeros((len(self.levels), dimensions))
        self.objective = np.full(len(self.levels), np.inf)
        self.second = np.full(len(self.levels), np.inf)
        self.gap = gap
        self._max_second = self.levels + TOLERANCE * np.maximum(np.abs(self.levels), 1.0)

    @property
    def has_levels(self) -> bool:
        """Whether any level limits the second score."""
        return self.levels[0] != np.inf

    def offer(self, counts: Floats, evaluations: Evaluations) -> list[int]:
        """Keep what is better, or as good with less of the second score. Returns the levels that changed."""
        objective, violation, second = evaluations
        rows = np.flatnonzero((violation == 0) & (objective <= self.objective[0]))
        best_first = rows[np.lexsort((second[rows], objective[rows]))]
        improved = []
        for level, max_second in enumerate(self._max_second):
            within_level = best_first[second[best_first] <= max_second]
            if not len(within_level):
                continue
            best = within_level[0]
            if (objective[best], second[best]) < (self.objective[level], self.second[level]):
                self.counts[level] = counts[best]
                self.objective[level] = objective[best]
                self.second[level] = second[best]
                improved.append(level)
        return improved

    def merge(self, other: "Incumbents") -> None:
        violation = np.where(np.isinf(other.objective), 1.0, 0.0)
        self.offer(other.counts, Evaluations(other.objective, violation, other.second))

    @property
    def cutoffs(self) -> Floats:
        """At each level, what a box's bound must be below to matter: the incumbent's objective, less the gap."""
        finite = np.where(np.isfinite(self.objective), self.objective, 0.0)
        return self.objective - self.gap * np.maximum(np.abs(finite), MIN_MAGNITUDE)

    def first_level(self, second: Floats) -> np.ndarray:
        """The tightest level that so much of the second score meets; one past the last if none."""
        return np.searchsorted(self._max_second, second)

    def cutoff(self, second: Floats) -> Floats:
        """For boxes whose second score is at least `second`.

        It is that of the tightest level which the box may meet, since that is the highest. A box that meets no level
        gets −infinity. On an exact front, a box also stays open if it may tie with the incumbent in the objective and
        beat it in the second score, since the incumbent would then be dominated.
        """
        if not self.has_levels:
            return np.full(len(second), self.cutoffs[0])
        level = self.first_level(second)
        cutoff = np.append(self.cutoffs, -np.inf)[level]
        if self.gap > EXACT:
            return cutoff
        just_above = self.objective + TIE * np.maximum(np.abs(self.objective), MIN_MAGNITUDE)
        may_dominate = second < np.append(self.second, -np.inf)[level]
        return np.where(may_dominate, np.append(just_above, -np.inf)[level], cutoff)
