"""A sample of the designs that a proof has discarded, for the user's own code to score before "optimal" is said."""

import numpy as np

from gridgap.models.parameters import Floats

#: This many are kept for their low bounds, and as many again by chance.
KEPT = 16


class Discards:
    """`table` has a row for each design: its counts, the bound that was claimed for it, and a random number.

    The designs with the lowest bounds came nearest to the optimum. Those with the lowest random numbers are a sample
    of all the others, which can be merged with a worker's or a checkpoint's. The columns are a stored format.
    """

    def __init__(self, dimensions: int) -> None:
        self.table = np.zeros((0, dimensions + 2))
        self._rng = np.random.default_rng(0)

    @property
    def counts(self) -> Floats:
        return self.table[:, :-2]

    @property
    def bound_to_beat(self) -> float:
        """A design with a lower bound than this would be kept."""
        bounds = self.table[:, -2]
        return np.sort(bounds)[KEPT - 1] if len(bounds) >= KEPT else np.inf

    def add(self, counts: Floats, bounds: Floats) -> None:
        self.merge(np.column_stack([counts, bounds, self._rng.random(len(counts))]))

    def add_scored(self, counts: Floats, objectives: Floats) -> None:
        """The best of a batch of scored designs, and a few others. An infeasible one's objective is infinity."""
        best = np.argpartition(objectives, min(KEPT, len(counts) - 1))[:KEPT]
        rows = np.concatenate([best, self._rng.integers(len(counts), size=KEPT)])
        self.add(counts[rows], objectives[rows])

    def merge(self, table: Floats) -> None:
        """Afterwards the rows are by turns: the lowest bound, the lowest random number, the next of each, and so on."""
        table = np.vstack([self.table, table])
        _, first_of_each_design = np.unique(table[:, :-2], axis=0, return_index=True)
        table = table[first_of_each_design]
        lowest_in_each_column = np.argsort(table[:, -2:], axis=0, kind="stable")[:KEPT]
        by_turns = list(dict.fromkeys(lowest_in_each_column.ravel().tolist()))
        self.table = table[by_turns]
