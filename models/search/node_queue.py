"""Node selection: the open boxes, handed out a batch at a time, best first or depth first.

The order decides how soon a proof ends and how much memory it takes, but never what it proves.
"""

from collections.abc import Callable

import numpy as np

from gridgap.models.parameters import Floats
from gridgap.models.search.boxes import Boxes

#: The waiting boxes are joined into one array once they lie in this many parts more than they would fill batches.
SPARE_PARTS = 16


class NodeQueue:
    """Best first only roughly, since sorting millions of boxes for each batch would cost more than it saves.

    The most promising third is picked out as `_ready` and handed out. All other boxes, and all new ones, are
    `_waiting` until that is used up.
    """

    def __init__(self, boxes: Boxes) -> None:
        self._ready: list[Boxes] = []  # one part at most
        self._waiting = [boxes]  # the newest part last

    def __len__(self) -> int:
        return sum(map(len, self.parts))

    @property
    def parts(self) -> list[Boxes]:
        return [*self._ready, *self._waiting]

    @property
    def all(self) -> Boxes:
        return Boxes.join(self.parts)

    def add(self, boxes: Boxes) -> None:
        self._waiting.append(boxes)

    def take_newest(self, size: int) -> Boxes:
        """Depth first: up to `size` of the boxes that were added last."""
        self._waiting = [part for part in self.parts if len(part)]
        self._ready = []
        newest = self._waiting.pop()
        self._waiting.append(newest[:-size].compacted())
        return newest[-size:]

    def take_best(self, size: int, rank: Callable[[Boxes], Floats]) -> Boxes:
        """Best first: up to `size` of the boxes whose rank is low."""
        if not any(map(len, self._ready)):
            self._pick_the_best_third(size, rank)
        ready = self._ready[0]
        self._ready = [ready[size:]]
        return ready[:size]

    def _pick_the_best_third(self, batch: int, rank: Callable[[Boxes], Floats]) -> None:
        """In whole batches, at least one, and with all the boxes that tie with the last."""
        ranks_by_part = [rank(part) for part in self._waiting]
        all_ranks = np.concatenate(ranks_by_part)
        total = len(all_ranks)
        wanted = min(max(batch, total // 3 // batch * batch), total)
        last_rank = np.partition(all_ranks, wanted - 1)[wanted - 1]

        picked, waiting = [], []
        for part, ranks in zip(self._waiting, ranks_by_part, strict=True):
            chosen = ~(ranks > last_rank)  # unlike <=, this takes a rank of NaN
            picked.append(part[chosen])
            if not chosen.all():
                waiting.append(part[~chosen] if chosen.any() else part)
        if len(waiting) > SPARE_PARTS + total // batch:
            waiting = [Boxes.join(waiting)]
        ready = Boxes.join(picked)
        self._ready = [ready]
        self._waiting = waiting or [ready[:0]]  # `Boxes.join` needs a part, even an empty one
