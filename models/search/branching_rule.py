"""The branching rule: in which dimension a box is halved, and where.

A box is all the designs within some ranges of sizes. Its objective is price @ x, the *purchases*, plus a *remainder*,
which the *oracle* bounds. That bound lies below the true minimum, and the more so the longer the box's edges are.
The pseudocost ψ_j estimates what the bound loses for each unit of length in dimension j. A box is halved at the middle
of the dimension

    j = argmax ψ_j × length_j,

where it loses most. Each box carries its own pseudocosts. The root's are measured near a good design (see
`initial_pseudocosts`), and each half takes as its ψ_j what the branch that made it was seen to gain. This is
pseudocost branching (Achterberg, Koch and Martin, 2005, "Branching rules revisited"), with the history
of a box's own ancestors and not of the whole tree.

A box for which the oracle has no bound at all has no gains to go by, and gets another rule: see `_towards_a_bound`.

Which dimension is chosen decides only how long a proof takes, since the two halves hold all their parent's designs.
There is one exception. Where a continuous size of 0 is split off from an unbounded box, the sizes between 0 and
`SMALLEST` of its scale (see `scales`) are in neither half: they count as 0.
"""

import numpy as np

from gridgap.models.memory_cap import rows_in_a_batch
from gridgap.models.parameters import Flags, Floats
from gridgap.models.search.boxes import Boxes, Branches
from gridgap.models.search.oracle import Oracle
from gridgap.models.search.scales import is_wide, scale_of

#: A continuous dimension is not halved below this share of its scale.
FINEST = 1e-9
#: Where a size of 0 needs a box of its own, a continuous size below this share of its scale counts as 0.
SMALLEST = 1e-6
#: However little a branch has gained, a pseudocost stays at this share of its initial value, so that no dimension
#: is neglected for good.
MIN_PSEUDOCOST = 0.5
#: A half has gained nothing if it has less than this share of what the two halves gained together.
NEGLIGIBLE_SHARE = 0.01
#: Its pseudocost is then at most this many times the initial one, whatever the other half gained.
MAX_PSEUDOCOST_FOR_NOTHING = 8.0
#: On a box of no more designs than this, seeking the branch that gives it a bound costs more than it saves.
TOO_FEW_TO_PROBE = 4096


class BranchingRule:
    def __init__(self, oracle: Oracle, initial_pseudocosts: Floats) -> None:
        self._oracle = oracle
        self._integral = oracle.problem.integral
        self.initial_pseudocosts = initial_pseudocosts

    def divisible_lengths(self, boxes: Boxes) -> Floats:
        """The lengths of the boxes' edges, with 0 for a continuous one that is too short to be halved again."""
        lengths = boxes.lengths
        if self._integral.all():
            return lengths
        scale = scale_of(self._oracle.problem, np.maximum(boxes.highs, -boxes.lows), ordinary=1.0)
        return np.where(self._integral | (lengths > FINEST * scale), lengths, 0.0)

    def choose(self, boxes: Boxes, incumbent: Floats) -> Branches:
        rows = np.arange(len(boxes))
        dimension = np.argmax(self.divisible_lengths(boxes) * boxes.pseudocosts, axis=1)
        middle = (boxes.lows[rows, dimension] + boxes.highs[rows, dimension]) / 2
        is_whole = self._integral[dimension]
        below = np.where(is_whole, np.floor(middle), middle)
        above = np.where(is_whole, below + 1, below)

        oracle_has_seen = ~np.isnan(boxes.signature)
        unbounded = np.flatnonzero(oracle_has_seen & (boxes.remainder == -np.inf))
        unbounded = unbounded[boxes[unbounded].count_designs(self._integral) > TOO_FEW_TO_PROBE]
        if len(unbounded):
            helped, instead = self._towards_a_bound(boxes[unbounded], incumbent)
            dimension[unbounded[helped]] = instead.dimension
            below[unbounded[helped]] = instead.below
            above[unbounded[helped]] = instead.above
        return Branches(dimension, below, above)

    def update_pseudocosts(self, parents: Boxes, halves: Boxes, dimension: np.ndarray) -> None:
        """Give each half, for the dimension that was halved, the pseudocost that this branch has shown.

        Suppose that the remainder's bound is taken at one end of an edge of length ℓ, and loses ψ for each unit.
        Then the half that keeps that end gains nothing, and the other gains ψ ℓ / 2. The purchases do the same,
        with the price for ψ. Together,

            ψ = |price| + 2 × (what the remainder's bound gained in the two halves) / ℓ.
        """
        rows = np.arange(len(parents))
        initial = self.initial_pseudocosts[dimension]
        # A remainder may be infinite. Nothing is learnt then, and the parent's pseudocost stands.
        with np.errstate(invalid="ignore"):
            gain_by_half = halves.remainder.reshape(2, -1) - parents.remainder
            gain = gain_by_half.sum(axis=0)
            observed = np.abs(self._oracle.price[dimension]) + 2 * gain / parents.lengths[rows, dimension]
            pseudocost = np.where(
                np.isfinite(observed),
                np.maximum(observed, MIN_PSEUDOCOST * initial),
                parents.pseudocosts[rows, dimension],
            )
            gained_nothing = gain_by_half < NEGLIGIBLE_SHARE * gain
            capped = np.minimum(pseudocost, MAX_PSEUDOCOST_FOR_NOTHING * initial)
            by_half = np.where(gained_nothing, capped, pseudocost)
        halves.pseudocosts[np.arange(len(halves)), np.tile(dimension, 2)] = by_half.ravel()

    # Boxes with no bound.

    def _towards_a_bound(self, boxes: Boxes, incumbent: Floats) -> tuple[np.ndarray, Branches]:
        """Branches that may give unbounded boxes a bound: the rows of the boxes that have one, and those branches.

        Such a box usually divides by a size that may be 0, or that varies many times over. The candidates are the
        dimensions that probing shows to be the cause or, if there are none, those that begin at 0. The one with the
        largest ratio high / low is split into 0 and all else if it begins at 0, and else at its geometric mean.
        """
        smallest = self._smallest_sizes(incumbent)
        eligible = (self.divisible_lengths(boxes) > 0) & (boxes.lows >= 0)
        # A low end of 0 is taken as half the smallest size. The 1e-300 keeps a fixed size from dividing by 0.
        ratios = np.where(eligible, boxes.highs, 0.0) / np.maximum(boxes.lows, smallest / 2 + 1e-300)
        causes = self._probe(boxes) & (ratios > 1)
        begins_at_zero = (boxes.lows == 0) & (ratios > 0)
        candidates = np.where(causes.any(axis=1, keepdims=True), causes, begins_at_zero)

        rows = np.flatnonzero(candidates.any(axis=1))
        dimension = np.argmax(np.where(candidates, ratios, 0.0), axis=1)[rows]
        low = boxes.lows[rows, dimension]
        high = boxes.highs[rows, dimension]
        is_whole = self._integral[dimension]
        geometric_mean = np.sqrt(low * high)  # 0 where the box begins at 0
        below = np.where(is_whole, np.floor(geometric_mean), geometric_mean)
        above = np.where(is_whole, below + 1, below)
        above = np.where(low == 0, np.minimum(smallest[dimension], high), above)
        return rows, Branches(dimension, below, above)

    def _smallest_sizes(self, incumbent: Floats) -> Floats:
        """For each dimension, the smallest size that does not count as 0.

        In a range that stands for "no limit" the incumbent may still be enormous, so it sets no scale there.
        """
        problem = self._oracle.problem
        scale = scale_of(problem, np.where(is_wide(problem), 0.0, incumbent), ordinary=1.0)
        return np.where(self._integral, 1.0, SMALLEST * scale)

    def _probe(self, boxes: Boxes) -> Flags:
        """As (boxes, dimensions): whether the box has a bound once that dimension is shrunk to its middle."""
        batch = rows_in_a_batch(boxes.dimensions**2)
        starts = range(0, len(boxes), batch)
        return np.vstack([self._probe_at_once(boxes[start : start + batch]) for start in starts])

    def _probe_at_once(self, boxes: Boxes) -> Flags:
        count, dimensions = boxes.lows.shape
        # A copy of each box for each of its dimensions.
        lows = np.repeat(boxes.lows, dimensions, axis=0)
        highs = np.repeat(boxes.highs, dimensions, axis=0)
        middles = np.where(self._integral, np.ceil((lows + highs) / 2), (lows + highs) / 2)
        shrunk = np.tile(np.eye(dimensions, dtype=bool), (count, 1)) & (highs > lows)
        probed = shrunk.any(axis=1)
        bounds = self._oracle.bound(
            np.where(shrunk, middles, lows)[probed], np.where(shrunk, middles, highs)[probed]
        )
        has_bound = np.zeros(count * dimensions, dtype=bool)
        has_bound[probed] = (bounds.violation > 0) | (bounds.remainder > -np.inf)
        return has_bound.reshape(count, dimensions)
