"""When to give up on bounds, and score every design of the open boxes instead.

If all sizes are whole, that is a proof whose length is known beforehand. So bounds get their chance only while the time
that is left would still see the scoring through. Unless they promise to close the gap, they also get no longer than
the scoring would take, and a proof then lasts at most twice as long as scoring alone.
"""

import math

import numpy as np

from gridgap.models.search.boxes import Boxes, Branches
from gridgap.models.search.branch_and_bound import BranchAndBound
from gridgap.models.search.outlook import DOUBT, Outlook
from gridgap.models.search.pace import Pace
from gridgap.models.search.pruning import prune

#: Scoring begins while there is still so many times the time that it needs, and so many seconds more.
MARGIN, MARGIN_S = 1.3, 2.0


class BoxScoring:
    def __init__(self, search: BranchAndBound) -> None:
        self._search = search
        self._pace = Pace(search.oracle)
        self._applies = search.oracle.bounds_may_fail and search.problem.size < math.inf
        self._has_begun = False
        #: No more designs than these are in the open boxes.
        self._designs = search.problem.size

    def count_again(self) -> None:
        if self._applies:
            search = self._search
            self._designs = sum(
                part.count_designs(search.problem.integral).sum() for part in search.open.parts
            )

    @property
    def fits(self) -> bool:
        """Whether the time that is left would see it through."""
        return self._applies and self._pace.seconds_for(self._designs) <= self._search.watch.remaining

    def is_due(self, bounding_s: float, outlook: Outlook) -> bool:
        """After so many seconds of bounding. Once it has begun it goes on, as long as it fits."""
        if not self._applies:
            return False
        needed_s = self._pace.seconds_for(self._designs)
        left_s = self._search.watch.remaining
        is_promising = outlook is Outlook.PROMISING
        if not self.fits:  # a near miss by the oracle's estimate is worth one batch, to measure the pace
            return not (self._pace.is_measured or is_promising) and needed_s <= DOUBT * left_s
        is_the_last_chance = MARGIN * needed_s + min(MARGIN_S, needed_s) >= left_s
        self._has_begun |= is_the_last_chance or (bounding_s >= needed_s and not is_promising)
        return self._has_begun

    def step(self) -> None:
        """Close about one batch of designs."""
        search = self._search
        boxes = self._take_a_batch()
        cutoff = search.incumbents.cutoff(boxes.second)
        boxes = boxes[prune(boxes, cutoff, search.oracle, search.cuts, search.guard.sample_boxes)]
        if len(boxes):
            designs = boxes.singles().lows
            self._pace.score(designs, search.incumbents, search.guard.discards)
            self._designs = max(self._designs - len(designs), 0)

    def _take_a_batch(self) -> Boxes:
        """The newest boxes, halved until they hold no more designs than a batch. What is over goes back."""
        search = self._search
        batch = self._pace.batch
        boxes = search.open.take_newest(batch)
        while True:
            designs = np.cumsum(boxes.count_designs(search.problem.integral))
            taken = max(int(np.searchsorted(designs, batch, side="right")), 1)
            search.open.add(boxes[taken:].compacted())
            boxes = boxes[:taken]
            if designs[0] <= batch:
                return boxes
            longest = boxes.lengths.argmax(axis=1)
            middle = np.floor((boxes.lows[0, longest] + boxes.highs[0, longest]) / 2)
            boxes = boxes.halved(Branches(longest, middle, middle + 1))
