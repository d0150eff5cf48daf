"""Boxes of designs, which are the nodes of branch and bound, with what is known of each."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gridgap.models.memory_cap import rows_in_a_batch
from gridgap.models.parameters import Flags, Floats

#: The columns between a box's corners and its pseudocosts: bound, remainder, second and signature.
_SCALAR_COLUMNS = 4


class Branches(NamedTuple):
    """Where each box is halved: into x[dimension] <= below, and x[dimension] >= above."""

    dimension: np.ndarray
    below: Floats
    above: Floats


class Boxes:
    """A batch of boxes. Each holds the designs x with lows <= x <= highs.

    `table` has a row for each box. The other attributes are views of its columns, in this order, so they are
    changed in place. Checkpoints store the columns up to `signature`, so their order is a stored format.
    Each column lies whole in memory, which is why the methods work on the table's transpose.
    """

    def __init__(self, table: Floats) -> None:
        self.table = table
        self.dimensions = dimensions = (table.shape[1] - _SCALAR_COLUMNS) // 3
        self.lows = table[:, :dimensions]
        self.highs = table[:, dimensions : 2 * dimensions]
        #: No feasible design in the box has a smaller objective...
        self.bound = table[:, 2 * dimensions]
        #: ...or a smaller remainder, which is the objective less its purchases...
        self.remainder = table[:, 2 * dimensions + 1]
        #: ...or less of a front's second score.
        self.second = table[:, 2 * dimensions + 2]
        #: The oracle's signature of the box when it was last bounded. NaN if it never was.
        self.signature = table[:, 2 * dimensions + 3]
        #: For each dimension, what the bound is expected to gain for each unit of length that is taken off it.
        self.pseudocosts = table[:, 2 * dimensions + _SCALAR_COLUMNS :]

    def __len__(self) -> int:
        return len(self.table)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy's attributes must be views of the copy's table."""
        return Boxes, (self.table,)

    def __getitem__(self, chosen: slice | np.ndarray) -> "Boxes":
        """A view for a slice, and a copy for a mask or for indices."""
        if isinstance(chosen, slice):
            return Boxes(self.table[chosen])
        rows = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return Boxes(self.table.T.take(rows, axis=1).T)

    def compacted(self) -> "Boxes":
        """A view keeps the whole of its table in memory. One that shows much less than that is copied."""
        whole = self.table.base
        return Boxes.join([self]) if whole is not None and self.table.size < 0.75 * whole.size else self

    @staticmethod
    def join(parts: Sequence["Boxes"]) -> "Boxes":
        return Boxes(np.concatenate([part.table.T for part in parts], axis=1).T)

    @staticmethod
    def whole_space(low: Floats, high: Floats, bound: float, pseudocosts: Floats) -> "Boxes":
        """The root: one box, of which nothing is known but a bound on the objective."""
        remainder = second = -np.inf
        signature = np.nan
        return Boxes(np.concatenate([low, high, [bound, remainder, second, signature], pseudocosts])[None, :])

    @property
    def saved(self) -> Floats:
        """What a checkpoint holds: all but the pseudocosts."""
        return self.table[:, : 2 * self.dimensions + _SCALAR_COLUMNS]

    @staticmethod
    def restored(saved: Floats, pseudocosts: Floats) -> "Boxes":
        """From a checkpoint. Every box begins again with the same pseudocosts."""
        return Boxes(np.vstack([saved.T, np.tile(pseudocosts, (len(saved), 1)).T]).T)

    @property
    def lengths(self) -> Floats:
        """Of each box's edges, as (boxes, dimensions)."""
        return self.highs - self.lows

    def update(self, rows: np.ndarray, tightened: "Boxes") -> None:
        """These rows take the upper corners, the bounds and the signatures of their `tightened` copies."""
        for column in range(self.dimensions, 2 * self.dimensions + _SCALAR_COLUMNS):
            self.table[:, column][rows] = tightened.table[:, column]

    def count_designs(self, integral: Flags) -> Floats:
        """How many designs each box holds; infinity if it has any length in a continuous dimension."""
        count = np.ones(len(self))
        for low, high, is_whole in zip(self.lows.T, self.highs.T, integral, strict=True):
            if is_whole:
                count *= high - low + 1
            else:
                count *= np.where(high > low, np.inf, 1.0)
        return count

    def halved(self, branches: Branches) -> "Boxes":
        """First all the lower halves, and then all the upper ones. Each inherits its parent's bounds."""
        lower = np.arange(len(self))
        upper = lower + len(self)
        halves = Boxes.join([self, self])
        halves.highs[lower, branches.dimension] = branches.below
        halves.lows[upper, branches.dimension] = branches.above
        return halves

    def singles_in_batches(self, integral: Flags) -> Iterator["Boxes"]:
        """`singles`, of as many boxes at a time as memory allows."""
        designs = self.count_designs(integral)
        designs_before = np.cumsum(designs) - designs
        batch_of_box = designs_before // rows_in_a_batch(self.dimensions)
        for batch in np.unique(batch_of_box):
            yield self[batch_of_box == batch].singles()

    def singles(self) -> "Boxes":
        """Every design of these boxes, as a box of its own. They must have no length in a continuous dimension."""
        values_along = self.lengths.astype(np.int64) + 1
        designs_in_box = values_along.prod(axis=1)
        parent = np.repeat(np.arange(len(self)), designs_in_box)
        singles = self[parent]
        # A box's designs are numbered from 0. The digits of that number, in mixed radix, are offsets from its corner.
        first_row_of_box = np.cumsum(designs_in_box) - designs_in_box
        number = np.arange(len(parent)) - first_row_of_box[parent]
        for dimension in np.flatnonzero((values_along > 1).any(axis=0)):
            number, digit = np.divmod(number, values_along[parent, dimension])
            singles.lows[:, dimension] += digit
        singles.highs[:] = singles.lows
        return singles
