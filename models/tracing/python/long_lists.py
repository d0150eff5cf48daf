"""Lists that a rolled loop reads, appends to, or writes to by index.

In a list, a `Stretch` stands for the items that a rolled loop has appended. A list that one writes to by index keeps
its items in a `Memory`, as an array does, and itself holds only one stretch that leads there. Either way it has gaps,
so whatever does not know of that refuses it, and the function is then traced unrolled.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.errors import MustUnroll
from gridgap.models.tracing.core.gathering import from_one_step
from gridgap.models.tracing.core.memory import Memory, picked
from gridgap.models.tracing.core.partial import Maybe
from gridgap.models.tracing.core.per_step import PerStep, RolledLoop, Stretch, side_by_side
from gridgap.models.tracing.core.values import SCALARS
from gridgap.models.tracing.python.objects_by_step import in_each_step
from gridgap.models.tracing.python.state import Tracer


def has_stretches(tracer: Tracer, values: Any) -> bool:
    return (
        id(values) in tracer.merger.gapped and type(values) in (list, tuple) and Stretch in map(type, values)
    )


def _cells_of(owner: Any) -> TracedArray | None:
    """Of a list that is written to by index. A copy of that list does not have them."""
    if len(owner) == 1 and type(owner[0]) is Stretch and owner[0].item is owner:
        return owner[0].last
    return None


def pieces_in(owner: Any) -> list[Any]:
    """Its items and stretches. It may have items that only some designs have."""
    cells = _cells_of(owner)
    if cells is not None:
        return cells.pieces()
    if any(type(piece) is Stretch and not isinstance(piece.item, SCALARS) for piece in owner):
        raise MustUnroll
    return list(owner)


def _length_of(pieces: list[Any]) -> int:
    if Maybe in map(type, pieces):
        raise MustUnroll
    return sum(piece.loop.length if type(piece) is Stretch else 1 for piece in pieces)


class LongList:
    """Goes through a list with stretches. Each item is read only when it is asked for."""

    def __init__(self, owner: Any) -> None:
        self.owner = owner

    def __len__(self) -> int:
        cells = _cells_of(self.owner)
        return _length_of(pieces_in(self.owner)) if cells is None else len(cells)

    def __iter__(self) -> Iterator[Any]:
        index = length = 0
        while index < length or index < (length := len(self)):
            yield item_at(self.owner, index)
            index += 1


def item_at(owner: Any, index: Any) -> Any:
    """`owner[index]`, for a sequence with stretches or an index that differs by step."""
    if type(index) is slice:
        raise MustUnroll
    cells = _cells_of(owner)
    if cells is not None:
        return cells.memory.read(picked(cells.positions, index))
    types = set(map(type, owner))
    if Stretch not in types:
        if type(index) is not PerStep:
            return owner[index]
        return in_each_step(PerStep(index.loop, index.as_indices(len(owner)), {int}, None), owner.__getitem__)
    if Maybe in types:
        raise MustUnroll
    for place, piece in enumerate(owner):
        if type(piece) is Stretch and piece.item is None:
            return _of_a_growing_list(owner[:place], piece, owner[place + 1 :], index)
    return _of_pieces(pieces_in(owner), index)


def _of_pieces(pieces: list[Any], index: Any) -> Any:
    if type(index) is PerStep:
        memory = Memory.of_pieces(pieces)
        return memory.read(picked(np.arange(memory.size), index))
    left = range(_length_of(pieces))[index]
    for group in side_by_side(pieces):
        count = _length_of(group)
        if left < count:
            break
        left -= count
    if type(group[0]) is not Stretch:
        return group[0]
    step, turn = divmod(left, len(group))
    stretch = group[turn]
    if left == count - 1 and isinstance(stretch.last, SCALARS):  # whose range is narrower
        return stretch.last
    return from_one_step(stretch.loop, stretch.item, step)


def _of_a_growing_list(before: list[Any], earlier_steps: Stretch, appended: list[Any], index: Any) -> Any:
    """A step may read what it has appended, the item before that, and what was there before the loop."""
    loop: RolledLoop = earlier_steps.loop
    before = pieces_in(before)
    as_the_step_begins = _length_of(before) + earlier_steps.items_per_step * loop.steps
    indices = index.array if type(index) is PerStep else np.full(loop.length, index)
    if indices.dtype.kind != "i":
        raise MustUnroll
    offsets = np.where(indices < 0, indices + len(appended), indices - as_the_step_begins)
    if (offsets == offsets[0]).all() and offsets[0] >= -1:
        return appended[offsets[0]] if offsets[0] >= 0 else earlier_steps.last
    if indices.min() < 0 or indices.max() >= _length_of(before):
        raise MustUnroll
    return _of_pieces(before, index)


def set_long_item(tracer: Tracer, owner: Any, index: Any, value: Any) -> None:
    """`owner[index] = value`, for a list with stretches or an index that differs by step."""
    if _cells_of(owner) is None:
        if type(owner) is not list:
            raise MustUnroll
        if tracer.trace.in_rolled_loop:
            loop = tracer.trace.loops[tracer.trace.step]
            if Stretch not in map(type, owner):
                loop.preparations.append(partial(_move_to_cells, tracer, owner))
            raise MustUnroll
        _move_to_cells(tracer, owner)
    cells = _cells_of(owner)
    if cells is None or type(index) is slice:
        raise MustUnroll
    cells.memory.write(tracer.log, picked(cells.positions, index), value)


def _move_to_cells(tracer: Tracer, owner: list[Any]) -> None:
    pieces = pieces_in(owner)
    if not tracer.log.may_change(owner) or Maybe in map(type, pieces):
        raise MustUnroll
    memory = Memory.of_pieces(pieces) if Stretch in map(type, pieces) else Memory(pieces.copy(), len(pieces))
    tracer.log.made_with(memory, owner)
    tracer.log.note(owner, partial(owner.__setitem__, slice(None), pieces))
    cells = TracedArray(tracer.trace, memory, np.arange(memory.size), np.dtype(object))
    owner[:] = [Stretch(RolledLoop(tracer.trace, 0, memory.size, 0), owner, cells)]
    tracer.merger.gapped[id(owner)] = owner
