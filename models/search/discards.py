"""A sample of the designs that a proof has discarded, for the user's own code to score before "optimal" is said."""

import numpy as np

from gridgap.models.parameters import Floats

#: This many are kept for their bounds, and as many again by chance.
KEPT = 16


class Discards:
    """`table` has a row for each design: its counts, the bound that was claimed for it, and its lot."""

    def __init__(self, columns: int) -> None:
        self.table = np.zeros((0, columns + 2))
        self._rng = np.random.default_rng(0)

    def add(self, counts: Floats, bounds: Floats) -> None:
        self.merge(np.column_stack([counts, bounds, self._rng.random(len(counts))]))

    def merge(self, table: Floats) -> None:
        table = np.vstack([self.table, table])
        self.table = table[np.unique(table[:, :-2], axis=0, return_index=True)[1]]
        self.table = self.table[self._by_turns()]

    def _by_turns(self) -> list[int]:
        """The rows with the lowest bounds, which came nearest to the optimum, and those with the lowest lots."""
        lowest = np.argsort(self.table[:, -2:], axis=0, kind="stable")[:KEPT]
        return list(dict.fromkeys(lowest.ravel().tolist()))

    @property
    def bound_to_beat(self) -> float:
        """A design with a lower bound than this would be kept."""
        return np.sort(self.table[:, -2])[KEPT - 1] if len(self.table) >= KEPT else np.inf

    @property
    def counts(self) -> Floats:
        return self.table[:, :-2]
