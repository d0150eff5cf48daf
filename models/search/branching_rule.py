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

Where the oracle knows of a threshold, as of `if size > 0`, a box that lies across it is split there and not at its
middle. A box on which the objective or a limit has no bound at all has no gains to go by, and gets another rule: see
`_towards_a_bound`.

Which dimension is chosen decides only how long a proof takes, since the two halves hold all their parent's designs.
There is one exception. Where a continuous size of 0 is split off because the problem divides by it, or from a box with
no bound, the sizes between 0 and `SMALLEST` of its scale (see `scales`) are in neither half: they count as 0.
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
#: If a problem has no more thresholds than this, boxes are split at those before anything else.
FEW_THRESHOLDS = 6


class BranchingRule:
    def __init__(self, oracle: Oracle, initial_pseudocosts: Floats) -> None:
        self._oracle = oracle
        self._integral = oracle.problem.integral
        self.initial_pseudocosts = initial_pseudocosts
        self._thresholds = oracle.thresholds()

    def divisible_lengths(self, boxes: Boxes) -> Floats:
        """The lengths of the boxes' edges, with 0 for a continuous one that is too short to be halved again."""
        lengths = boxes.lengths
        if self._integral.all():
            return lengths
        scale = scale_of(self._oracle.problem, np.maximum(boxes.highs, -boxes.lows), ordinary=1.0)
        return np.where(self._integral | (lengths > FINEST * scale), lengths, 0.0)

    def choose(self, boxes: Boxes, incumbent: Floats) -> Branches:
        oracle_has_seen = ~np.isnan(boxes.signature)
        is_unbounded = oracle_has_seen & (boxes.remainder == -np.inf)
        self._leave_out_what_counts_as_zero(boxes, is_unbounded, incumbent)

        rows = np.arange(len(boxes))
        losses = self.divisible_lengths(boxes) * boxes.pseudocosts
        dimension = np.argmax(losses, axis=1)
        middle = (boxes.lows[rows, dimension] + boxes.highs[rows, dimension]) / 2
        is_whole = self._integral[dimension]
        below = np.where(is_whole, np.floor(middle), middle)
        branches = Branches(dimension, below, np.where(is_whole, below + 1, below))

        may_be_probed = oracle_has_seen & ~self._move_to_thresholds(branches, boxes, losses, is_unbounded)
        suspects = np.flatnonzero(may_be_probed & (is_unbounded | self._begins_at_zero(boxes).any(axis=1)))
        suspects = suspects[boxes[suspects].count_designs(self._integral) > TOO_FEW_TO_PROBE]
        bounded = suspects[~is_unbounded[suspects]]
        lacks_a_limit = self._oracle.lacks_a_limits_bound(boxes.lows[bounded], boxes.highs[bounded])
        for chosen, of_a_limit in ((suspects[is_unbounded[suspects]], False), (bounded[lacks_a_limit], True)):
            if len(chosen):
                helped, instead = self._towards_a_bound(boxes[chosen], incumbent, of_a_limit)
                for field, values in zip(branches, instead, strict=True):
                    field[chosen[helped]] = values
        return branches

    def _move_to_thresholds(
        self, branches: Branches, boxes: Boxes, losses: Floats, is_unbounded: Flags
    ) -> Flags:
        """In place, for boxes that lie across a threshold: to the middle one, in the dimension that loses most.

        Each doubles the boxes. So if there are many, a bounded box keeps the dimension that was chosen for it.
        Says which branches it has moved.
        """
        are_few = sum(map(len, self._thresholds.values())) <= FEW_THRESHOLDS
        chosen_before = branches.dimension.copy()
        largest_loss = np.full(len(boxes), -np.inf)
        for dimension, sides in self._thresholds.items():
            first = np.searchsorted(sides[:, 0], boxes.lows[:, dimension])
            end = np.searchsorted(sides[:, 1], boxes.highs[:, dimension], side="right")
            moves = (first < end) & (losses[:, dimension] > largest_loss)
            if not are_few:
                moves &= is_unbounded | (chosen_before == dimension)
            largest_loss[moves] = losses[moves, dimension]
            branches.dimension[moves] = dimension
            branches.below[moves], branches.above[moves] = sides[(first + end)[moves] // 2].T
        return largest_loss > -np.inf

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

    def _begins_at_zero(self, boxes: Boxes) -> Flags:
        return (boxes.lows == 0) & (boxes.highs > 0)

    def _towards_a_bound(
        self, boxes: Boxes, incumbent: Floats, of_a_limit: bool
    ) -> tuple[np.ndarray, Branches]:
        """Branches that may give unbounded boxes a bound: the rows of the boxes that have one, and those branches.

        Such a box usually divides by a size that may be 0, or that varies many times over. The candidates are the
        dimensions that probing shows to be the cause or, if there are none, those that begin at 0. The one with the
        largest ratio high / low is split into 0 and all else if it begins at 0, and else at its geometric mean.

        Where it is only a limit that has no bound, the objective's gains are still a guide. Such a box is split only
        at a 0 that probing shows to be the cause.
        """
        smallest = self._smallest_sizes(incumbent)
        eligible = (self.divisible_lengths(boxes) > 0) & (boxes.lows >= 0)
        # A low end of 0 is taken as half the smallest size. The 1e-300 keeps a fixed size from dividing by 0.
        ratios = np.where(eligible, boxes.highs, 0.0) / np.maximum(boxes.lows, smallest / 2 + 1e-300)
        causes = self._probe(boxes, of_a_limit) & (ratios > 1)
        begins_at_zero = self._begins_at_zero(boxes) & eligible
        if of_a_limit:
            candidates = causes & begins_at_zero
        else:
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

    def _leave_out_what_counts_as_zero(self, boxes: Boxes, is_unbounded: Flags, incumbent: Floats) -> None:
        """In place. Splitting 0 off at a threshold may leave a box that begins just above it, and so gets no bound."""
        rows = np.flatnonzero(is_unbounded)
        lows, smallest = boxes.lows[rows], self._smallest_sizes(incumbent)
        is_next_to_zero = (self._oracle.problem.low == 0) & (lows > 0) & (lows < smallest)
        boxes.lows[rows] = np.where(is_next_to_zero & (boxes.highs[rows] > 2 * smallest), smallest, lows)

    def _smallest_sizes(self, incumbent: Floats) -> Floats:
        """For each dimension, the smallest size that does not count as 0.

        In a range that stands for "no limit" the incumbent may still be enormous, so it sets no scale there.
        """
        problem = self._oracle.problem
        scale = scale_of(problem, np.where(is_wide(problem), 0.0, incumbent), ordinary=1.0)
        return np.where(self._integral, 1.0, SMALLEST * scale)

    def _probe(self, boxes: Boxes, of_a_limit: bool) -> Flags:
        """As (boxes, dimensions): whether the box has a bound once that dimension is shrunk to its middle."""
        batch = rows_in_a_batch(boxes.dimensions**2)
        starts = range(0, len(boxes), batch)
        return np.vstack([self._probe_at_once(boxes[start : start + batch], of_a_limit) for start in starts])

    def _probe_at_once(self, boxes: Boxes, of_a_limit: bool) -> Flags:
        count, dimensions = boxes.lows.shape
        # A copy of each box for each of its dimensions.
        lows = np.repeat(boxes.lows, dimensions, axis=0)
        highs = np.repeat(boxes.highs, dimensions, axis=0)
        middles = np.where(self._integral, np.ceil((lows + highs) / 2), (lows + highs) / 2)
        shrunk = np.tile(np.eye(dimensions, dtype=bool), (count, 1)) & (highs > lows)
        probed = shrunk.any(axis=1)
        corners = np.where(shrunk, middles, lows)[probed], np.where(shrunk, middles, highs)[probed]
        has_bound = np.zeros(count * dimensions, dtype=bool)
        if of_a_limit:
            has_bound[probed] = ~self._oracle.lacks_a_limits_bound(*corners)
        else:
            bounds = self._oracle.bound(*corners)
            has_bound[probed] = (bounds.violation > 0) | (bounds.remainder > -np.inf)
        return has_bound.reshape(count, dimensions)
