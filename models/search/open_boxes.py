"""Boxes of designs that a proof has not yet ruled out, and the ways to cut them up."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from gridgap.models.parameters import Flags, Floats


class Boxes:
    """One row of `table` for each box. The other attributes are views of its columns."""

    def __init__(self, table: Floats) -> None:
        self.table, sides = table, table.shape[1] // 2 - 2
        self.lows, self.highs = table[:, :sides], table[:, sides:-4]
        self.bound = table[:, -4]  # no feasible design in the box has a smaller objective
        self.rest = table[:, -3]  # nor less of it beside its purchases
        self.second = table[:, -2]  # nor less of a front's other score
        self.reach = table[
            :, -1
        ]  # the sum of the sides that its last run read; while it stands, so does that run

    def __len__(self) -> int:
        return len(self.table)

    def __reduce__(self) -> tuple[Any, ...]:
        return Boxes, (self.table,)

    def __getitem__(self, chosen: Any) -> "Boxes":
        if isinstance(chosen, slice):
            return Boxes(self.table[chosen])
        return Boxes(self.table.take(np.flatnonzero(chosen) if chosen.dtype == bool else chosen, axis=0))

    @staticmethod
    def join(parts: Sequence["Boxes"]) -> "Boxes":
        return Boxes(np.concatenate([part.table for part in parts]))

    @staticmethod
    def whole_space(low: Floats, high: Floats, bound: float) -> "Boxes":
        return Boxes(np.concatenate([low, high, [bound, -np.inf, -np.inf, np.nan]])[None, :])

    def designs(self, integral: Flags) -> Floats:
        """How many designs each box holds; infinity if a continuous side has any length."""
        count = np.ones(len(self))
        for low, high, whole in zip(self.lows.T, self.highs.T, integral, strict=True):
            count *= high - low + 1 if whole else np.where(high > low, np.inf, 1.0)
        return count

    def halves(self, side: np.ndarray, integral: Flags) -> "Boxes":
        """Each box cut in two across one of its sides."""
        rows = np.arange(len(self))
        middle = (self.lows[rows, side] + self.highs[rows, side]) / 2
        middle = np.where(integral[side], np.floor(middle), middle)
        halves = Boxes.join([self, self])
        halves.highs[rows, side], halves.lows[rows + len(self), side] = middle, middle + integral[side]
        return halves

    def off_zero(self, side: np.ndarray, least: Floats) -> "Boxes":
        """Each box cut in two across a side that starts at 0: into 0 itself, and from the `least` size on."""
        rows, parts = np.arange(len(self)), Boxes.join([self, self])
        parts.highs[rows, side] = 0.0
        parts.lows[rows + len(self), side] = np.minimum(least[side], self.highs[rows, side])
        return parts

    def singles(self) -> "Boxes":
        """Every design of these boxes, whose sides are whole or have no length, as a box of its own."""
        sides = (self.highs - self.lows).astype(np.int64) + 1
        sizes = sides.prod(axis=1)
        owner = np.repeat(np.arange(len(self)), sizes)
        number, singles = np.arange(len(owner)) - (np.cumsum(sizes) - sizes)[owner], self[owner]
        for column in np.flatnonzero((sides > 1).any(axis=0)):
            number, digit = np.divmod(number, sides[owner, column])
            singles.lows[:, column] += digit
        singles.highs[:] = singles.lows
        return singles


class BoxCuts(Protocol):
    """Further bounds on the objective, which another solve has found."""

    def least(self, lows: Floats, highs: Floats) -> Floats: ...


class Pile:
    """The open boxes. The most promising quarter is picked out at a time, since sorting all of them is dear."""

    def __init__(self, boxes: Boxes) -> None:
        self._ready, self._waiting = boxes[:0], [boxes]

    def __len__(self) -> int:
        return sum(map(len, self.parts))

    @property
    def parts(self) -> list[Boxes]:
        return [self._ready, *self._waiting]

    @property
    def all(self) -> Boxes:
        return Boxes.join(self.parts)

    def add(self, boxes: Boxes) -> None:
        self._waiting.append(boxes)

    def take_newest(self, size: int) -> Boxes:
        while self._waiting and not len(self._waiting[-1]):
            self._waiting.pop()
        last = self._waiting.pop() if self._waiting else self._ready
        self._ready = self._ready[:0] if last is self._ready else self._ready
        self._waiting.append(last[:-size])
        return last[-size:]

    def take_best(self, size: int, rank: Any) -> Boxes:
        if not len(self._ready):
            boxes = self.all
            chosen, share = np.ones(len(boxes), dtype=bool), max(size, len(boxes) // 4 // size * size)
            if share < len(boxes):
                chosen[np.argpartition(rank(boxes), share)[share:]] = False
            self._ready, self._waiting = boxes[chosen], [boxes[~chosen]]
        taken, self._ready = self._ready[:size], self._ready[size:]
        return taken
