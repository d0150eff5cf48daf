"""Branch and bound over boxes of designs, a batch of boxes at a time.

The incumbent is the best feasible design so far, and the cutoff is its objective less the gap that is allowed. The
search begins with one open box, which holds every design. Each step

1. takes a batch of open boxes, those with the lowest bounds (`node_queue`);
2. scores the small ones in full (`small_boxes`), and tries a few designs from the others (`sampling`);
3. halves each of the others (`branching_rule`);
4. has the oracle bound the halves, discards those that cannot beat the cutoff and shrinks the others
   (`pruning`, `bound_tightening`, `affine_tightening`);
5. puts what is left back among the open boxes.

Invariant: after every step, each feasible design whose objective is below the cutoff lies in an open box, or in one
that was set aside as too small to halve. No box's bound is above the objective of a feasible design in it. So the
minimum of the cutoff and those boxes' bounds is a lower bound on the optimum. Once no box is left, that is the
cutoff, and the incumbent is optimal within the gap. (`branching_rule` states the one exception: continuous sizes
that are so near 0 that they count as 0.)

For a front there is an incumbent at each level of a second score, and all of this holds at each level.
"""

import numpy as np

from gridgap.models.memory_cap import rows_in_a_batch
from gridgap.models.parameters import Flags, Floats
from gridgap.models.search.affine_tightening import AffineTightening
from gridgap.models.search.bound_tightening import min_purchases
from gridgap.models.search.boxes import Boxes
from gridgap.models.search.branching_rule import BranchingRule
from gridgap.models.search.capacity import Capacity, depth_of_tree
from gridgap.models.search.guard import Guard
from gridgap.models.search.incumbents import Incumbents
from gridgap.models.search.local_search import polish
from gridgap.models.search.node_queue import NodeQueue
from gridgap.models.search.oracle import OpenBoxes, Oracle
from gridgap.models.search.pruning import OutsideCuts, prune
from gridgap.models.search.sampling import around_incumbents, on_diagonals
from gridgap.models.search.small_boxes import FAR, NEAR, SmallBoxRule
from gridgap.models.stopwatch import Stopwatch

#: Steps of simulation in one batch: a fraction of a second, so that the time limit and Ctrl-C are heard.
BATCH_WORK = 150_000_000
#: Whatever that comes to, a batch is planned for between so many runs of the oracle.
MIN_RUNS = 64
MAX_RUNS = 16_384
#: When new designs improve several levels of a front at once, only so many of them are polished.
MAX_POLISHED = 2
#: A bound is wild if it lies below 0 by this many times the objective and what its box was expected to lose.
WILD = 1.0
#: The advice on an open proof rests on this many boxes.
SHOWN = 8


def _lowest(boxes: Boxes, count: int) -> Boxes:
    return boxes[np.argsort(boxes.bound)[:count]]


class BranchAndBound:
    """Call `step` until `open` is empty, and then `guard.check`. `bounds` are valid after every step."""

    def __init__(
        self, oracle: Oracle, incumbents: Incumbents, pseudocosts: Floats, boxes: Boxes, watch: Stopwatch
    ) -> None:
        self.oracle = oracle
        self.problem = oracle.problem
        self.incumbents = incumbents
        self.watch = watch
        self.open = NodeQueue(boxes)
        #: At each level, the lowest bound of the boxes that were set aside as too small to halve.
        self.unsettled = np.full(len(incumbents.levels), np.inf)
        self._finest = boxes[np.arange(0)]  # a few of those, for the advice
        self.cuts: OutsideCuts | None = None
        #: How many designs have been scored and boxes bounded, apart from those of local searches.
        self.runs = 0
        self.guard = Guard(oracle, incumbents, lambda: self.runs)
        self.branching_rule = BranchingRule(oracle, pseudocosts)
        self.small_box_rule = SmallBoxRule()
        self._affine_tightening = AffineTightening(oracle, incumbents, self.guard)
        self._rng = np.random.default_rng(len(boxes))
        self.capacity = Capacity.for_boxes_like(boxes)
        self._depth = depth_of_tree(self.problem)
        # A box has three numbers for each dimension, and a relaxation of each limit has one more.
        self._largest_batch = rows_in_a_batch((boxes.dimensions + 1) * (3 + len(self.problem.limits)))

    @property
    def room(self) -> int:
        """For so many more open boxes."""
        return self.capacity.most - len(self.open)

    @property
    def goes_depth_first(self) -> bool:
        return len(self.open) > self.capacity.best_first

    def step(self) -> None:
        boxes = self._take_batch()
        boxes = boxes[self._prune(boxes)]
        boxes = self._score_small_boxes(boxes)
        boxes = self._set_aside_finest(boxes)
        if not len(boxes):
            return
        self._sample(boxes)
        halves = self._branch(boxes)
        halves = self._score_small_boxes(halves)
        self.open.add(self._affine_tightening.apply(halves))

    @property
    def bounds(self) -> Floats:
        """At each level, an objective that no feasible design goes below."""
        of_open_boxes = [self._min_bound_by_level(part) for part in self.open.parts]
        return np.min([*of_open_boxes, self.unsettled, self.incumbents.cutoffs], axis=0)

    def _min_bound_by_level(self, boxes: Boxes) -> Floats:
        """A box counts at the tightest level that it may meet, and at all the looser ones."""
        if not self.incumbents.has_levels:
            return boxes.bound.min(initial=np.inf, keepdims=True)
        minima = np.full(len(self.incumbents.levels) + 1, np.inf)  # the last is for boxes that meet no level
        np.minimum.at(minima, self.incumbents.first_level(boxes.second), boxes.bound)
        return np.minimum.accumulate(minima[:-1])

    def lowest_open_boxes(self, lowest_bound: float) -> OpenBoxes | None:
        """For the advice. They are spread over the lowest hundredth. None if no box keeps the proof open."""
        parts = [_lowest(part, len(self.open) // 100 + SHOWN) for part in self.open.parts]
        boxes = _lowest(Boxes.join([self._finest, *parts]), len(self.open) // 100 + SHOWN)
        boxes = boxes[boxes.bound < self.incumbents.cutoff(boxes.second)]
        if not len(boxes):
            return None
        if boxes.bound[0] == -np.inf:
            boxes = boxes[boxes.bound == -np.inf]
        boxes = boxes[:: -(-len(boxes) // SHOWN)]
        return OpenBoxes(
            boxes.lows, boxes.highs, float(self.incumbents.cutoff(boxes.second).min()), lowest_bound
        )

    # Node selection.

    def _take_batch(self) -> Boxes:
        """The open boxes with the lowest bounds or, when memory is short, the newest."""
        if not self.goes_depth_first:
            return self.open.take_best(self._batch_size(), self._rank)
        # Each level of the tree may leave a batch open. With no room left, all of those together make one batch.
        fitting = max(self.room, self._largest_batch) // self._depth
        return self.open.take_newest(min(self._batch_size(), max(fitting, 1)))

    def _batch_size(self) -> int:
        runs = int(np.clip(BATCH_WORK // self.oracle.steps_per_run, MIN_RUNS, MAX_RUNS))
        # A box takes two runs, one for each half. The batch is smaller where scoring a box in full takes longer.
        runs_in_full = int(self.small_box_rule.max_designs.max() / max(self.oracle.bounding_cost, 1))
        affordable = max(runs * 2 // max(runs_in_full, 4), 32)
        # To take all the open boxes would be breadth first, so take half at most, unless they are few.
        return min(affordable, self._largest_batch, max(128, len(self.open) // 2))

    def _rank(self, boxes: Boxes) -> Floats:
        """The bound. On a front it is measured from the box's own cutoff, so that all levels advance together."""
        if len(self.incumbents.levels) == 1:
            return boxes.bound
        return boxes.bound - np.clip(self.incumbents.cutoff(boxes.second), -1e300, 1e300)

    # Branching and bounding.

    def _prune(self, boxes: Boxes) -> Flags:
        """Says which boxes stay open, and shrinks them."""
        cutoff = self.incumbents.cutoff(boxes.second)
        return prune(boxes, cutoff, self.oracle, self.cuts, self.guard.sample_boxes)

    def _set_aside_finest(self, boxes: Boxes) -> Boxes:
        """Gives the boxes that can still be halved. The bounds of the others stay in `unsettled` for good."""
        if self.problem.integral.all():
            return boxes
        divisible = self.branching_rule.divisible_lengths(boxes).max(axis=1) > 0
        self.unsettled = np.minimum(self.unsettled, self._min_bound_by_level(boxes[~divisible]))
        self._finest = _lowest(Boxes.join([self._finest, boxes[~divisible]]), SHOWN)
        return boxes[divisible]

    def _branch(self, boxes: Boxes) -> Boxes:
        """Halve the boxes and bound the halves. Gives those that stay open."""
        branches = self.branching_rule.choose(boxes, self.incumbents.counts[-1])
        halves = boxes.halved(branches)
        still_open = self._prune(halves)
        if still_open.any():
            self.oracle.focus_on(halves.lows[still_open], halves.highs[still_open])
        still_open &= self._bound(halves, still_open & ~self._is_small(halves))
        self.branching_rule.update_pseudocosts(boxes, halves, branches.dimension)
        self._forget_wild_gains(halves)
        return halves[still_open]

    def _forget_wild_gains(self, boxes: Boxes) -> None:
        """A bound that is many times too low gains much from any branch, even from one that will never mend it.

        That dimension would then be halved again and again. So such boxes go back to the initial pseudocosts.
        """
        initial = self.branching_rule.initial_pseudocosts
        cutoff = self.incumbents.cutoff(boxes.second)
        expected_loss = np.abs(cutoff) + boxes.lengths @ initial
        is_wild = (boxes.remainder > -np.inf) & (boxes.remainder < -WILD * expected_loss)
        boxes.pseudocosts[is_wild] = initial

    def _bound(self, boxes: Boxes, wanted: Flags) -> Flags:
        """Have the oracle bound the `wanted` boxes, and prune them, in place. Gives False for those that it discards.

        A half whose signature is its parent's would get its parent's bounds again, and is skipped.
        """
        integral = self.problem.integral
        still_open = np.ones(len(boxes), dtype=bool)
        signatures = self.oracle.signature(boxes.lows, boxes.highs)
        rows = np.flatnonzero(wanted & (signatures != boxes.signature))
        if not len(rows):
            return still_open
        self.runs += len(rows)
        batch = boxes[rows]
        far = self._is_far(batch)
        designs_before = batch.count_designs(integral)

        bounds = self.oracle.bound(batch.lows, batch.highs)
        batch.remainder[:] = np.fmax(batch.remainder, bounds.remainder)
        batch.second[:] = np.fmax(batch.second, bounds.second)
        batch.signature[:] = signatures[rows]
        batch.bound[:] = np.fmax(
            batch.bound, min_purchases(batch, self.oracle.price) + bounds.coarse_remainder
        )
        batch.bound[bounds.violation > 0] = np.inf
        still_open[rows] = self._prune(batch)
        boxes.update(rows, batch)

        designs_after = np.where(still_open[rows], batch.count_designs(integral), 0.0)
        self.small_box_rule.note(far, designs_before, designs_after, self.oracle.bounding_cost)
        return still_open

    # Scoring designs.

    def _score(self, counts: Floats) -> None:
        """Score these designs, and search locally from any that becomes an incumbent."""
        incumbents = self.incumbents
        self.runs += len(counts)
        evaluations = self.oracle.score(counts)
        self.guard.sample_scores(counts, evaluations)
        improved = incumbents.offer(counts, evaluations)
        for level in improved[:MAX_POLISHED]:
            polished = polish(self.oracle, incumbents.counts[level], self.watch, incumbents.levels[level])
            incumbents.offer(polished[None, :], self.oracle.score(polished[None, :]))

    def _sample(self, boxes: Boxes) -> None:
        """Look for a better incumbent, at a small share of the work of bounding these boxes."""
        if not self.problem.integral.all():
            count = 1 + int(len(boxes) * min(self.oracle.bounding_cost, 8) / 6)
            self._score(around_incumbents(self.problem, self.incumbents, count, self._rng))
        self._score(on_diagonals(self.oracle, self.incumbents, boxes))

    def _is_far(self, boxes: Boxes) -> Flags:
        """Whether a box's bound would stay below the cutoff even with the purchases of its most expensive corner."""
        return boxes.bound + boxes.lengths @ np.abs(self.oracle.price) < self.incumbents.cutoff(boxes.second)

    def _is_small(self, boxes: Boxes, always_up_to: int = 0) -> Flags:
        """Whether a box is cheaper to score in full than to bound, or holds no more than so many designs."""
        designs = boxes.count_designs(self.problem.integral)
        max_designs = np.maximum(self.small_box_rule.max_designs, always_up_to)
        if max_designs[NEAR] == max_designs[FAR]:
            return designs <= max_designs[NEAR]
        return designs <= np.where(self._is_far(boxes), max_designs[FAR], max_designs[NEAR])

    def _score_small_boxes(self, boxes: Boxes) -> Boxes:
        """Close the small boxes, by scoring each of their designs that pruning leaves. Gives the other boxes."""
        small = self._is_small(boxes, always_up_to=1)
        if not small.any():
            return boxes
        for singles in boxes[small].singles_in_batches(self.problem.integral):
            promising = self._prune(singles)
            if promising.any():
                self._score(singles.lows[promising])
        return boxes[~small]
