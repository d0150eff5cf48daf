"""How many boxes a search may hold, so that it stays within the cap on memory.

Up to a first number of open boxes it goes best first. Past that it goes depth first, which closes boxes as fast as it
opens them, apart from one batch for each level that it goes down. So its batches shrink with the room that is left,
down to a single box. No box is ever dropped for lack of room: only the order changes, and with it the time of a proof.
"""

from typing import NamedTuple

import numpy as np

from gridgap.models.memory_cap import BYTES_PER_NUMBER, OPEN_BOXES_BYTES
from gridgap.models.problem import Problem
from gridgap.models.search.boxes import Boxes
from gridgap.models.search.branching_rule import FINEST

#: Past this many numbers in the open boxes the search goes depth first.
MAX_STORED = 16_000_000


class Capacity(NamedTuple):
    """Both are numbers of open boxes."""

    best_first: int
    most: int

    @classmethod
    def for_boxes_like(cls, boxes: Boxes) -> "Capacity":
        numbers_per_box = boxes.table.shape[1]
        return cls(MAX_STORED // numbers_per_box, OPEN_BOXES_BYTES // BYTES_PER_NUMBER // numbers_per_box)

    def of_a_worker(self, dealt: int, open_in_all: int, workers: int) -> "Capacity":
        """Its own boxes and an equal share of the room, so that all that the workers give back fits too."""
        return Capacity(
            dealt + (self.best_first - open_in_all) // workers, dealt + (self.most - open_in_all) // workers
        )


def depth_of_tree(problem: Problem) -> int:
    """About how often a box can be halved."""
    lengths = problem.high - problem.low
    pieces = np.where(problem.integral, lengths + 1, np.where(lengths > 0, 1 / FINEST, 1))
    return max(int(np.ceil(np.log2(pieces)).sum()), 1)
