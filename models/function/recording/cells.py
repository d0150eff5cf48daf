"""Stand-ins within NumPy's and pandas' own arrays of floats.

An element that depends on the sizes is kept as a NaN whose spare bits hold its number. So views, slices, copies
and reshaping all work as they are, and only arithmetic has to be done element by element.
"""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridgap.models.compiler.tapes.tape import NUMBERS, Tape, Value, both

_MARK, _NUMBER = 0x7FFA_5A00_0000_0000, 0xFF_FFFF_FFFF
_BITS, _DOUBLE = struct.Struct("<Q"), struct.Struct("<d")
#: Work on an array this long is taken to run along the steps of a series.
LONG = 64


class Unrecordable(BaseException):
    """The reason, and a way round. It is no Exception, so that the user's own handlers cannot swallow it."""

    place = ""

    def __init__(self, reason: str, remedy: str = "") -> None:
        super().__init__(reason, remedy)


@dataclass(frozen=True)
class Maybe:
    """An item that a list has only for some designs."""

    present: Any
    item: Any


@dataclass(frozen=True)
class Selection:
    """The elements of an array where a mask holds, which depends on the sizes."""

    values: Any  # or a whole table
    mask: np.ndarray


def is_pandas(value: Any) -> bool:
    return type(value).__name__ in ("Series", "DataFrame") and hasattr(value, "to_numpy")


def is_indexer(value: Any) -> bool:
    """Whether it is a table's `loc`, `iloc`, `at` or `iat`."""
    return type(value).__name__.endswith("Indexer")


def put_in_table(owner: Any, key: Any, value: float) -> None:
    """pandas would replace a single NaN by its own, so a boxed stand-in goes in as an array."""
    table, by = (owner.obj, owner.name) if is_indexer(owner) else (owner, "loc")
    if table is owner and table.ndim > 1:
        table[key] = np.full(len(table), value)
        return
    owner[key], keys = value, key if isinstance(key, tuple) else (key,)
    places = [own if by[0] == "i" else axis.get_loc(own) for own, axis in zip(keys, table.axes, strict=True)]
    row = places[0] % len(table)
    table.iloc[(slice(row, row + 1), *places[1:]) if table.ndim > 1 else slice(row, row + 1)] = np.array(
        [value]
    )


class Cells:
    def __init__(self, tape: Tape) -> None:
        self.tape, self._held = tape, list[Value]()

    def box(self, value: Any) -> Any:
        if type(value) is not Value:
            return value
        self._held.append(value)
        return _DOUBLE.unpack(_BITS.pack(_MARK | len(self._held) - 1))[0]

    def unbox(self, value: Any) -> Any:
        if isinstance(value, float) and value != value:
            bits = _BITS.unpack(_DOUBLE.pack(value))[0]
            if bits & ~_NUMBER == _MARK:
                held = self._held[bits & _NUMBER]
                return held.typed(held.kind, False) if held.plain else held
        return value

    def varies(self, value: Any, depth: int = 2) -> bool:
        """Whether it is a stand-in, or a container of numbers that holds one."""
        if type(value) in (Value, Selection, Maybe):
            return True
        if isinstance(value, np.ndarray):
            if value.dtype == np.float64:
                return bool(
                    np.isnan(value).any()
                    and (value.view(np.uint64) >> np.uint64(40) == np.uint64(_MARK >> 40)).any()
                )
            return value.dtype == object and any(type(self.unbox(own)) is Value for own in value.flat)
        if isinstance(value, list | tuple | dict):
            return depth > 0 and any(
                self.varies(own, depth - 1) for own in (value.values() if isinstance(value, dict) else value)
            )
        if is_pandas(value):
            return self.varies(value.to_numpy())
        return type(self.unbox(value)) is Value

    def items(self, array: Any) -> list[Any]:
        """Its elements in order, flat."""
        flat = np.ravel(array)
        return [self.unbox(own) if isinstance(own, float) and own != own else own for own in flat]

    def array(self, value: Any) -> np.ndarray:
        """Like `np.asarray`, with the stand-ins boxed."""
        if isinstance(value, np.ndarray) and value.dtype != object:
            return value
        if isinstance(value, Selection | Maybe):
            raise Unrecordable(
                "the length of a list or of a selection depends on the sizes here",
                "Sum or count it, or keep a 0 for the items that are left out",
            )
        if is_pandas(value):
            return self.array(value.to_numpy())
        if isinstance(value, np.ndarray):
            return self.array(value.ravel().tolist()).reshape(value.shape)
        if isinstance(value, list | tuple):
            return np.array(
                [self.box(own) if isinstance(own, (Value, *NUMBERS)) else self.array(own) for own in value]
            )
        return np.asarray(self.box(value))

    def objects(self, array: np.ndarray) -> np.ndarray:
        """For code that gridgap does not know, which can then work on the stand-ins themselves."""
        found = np.empty(array.size, dtype=object)
        for k, own in enumerate(self.items(array)):
            found[k] = own
        return found.reshape(array.shape)

    def selected(self, value: Any) -> Any:
        """A list with items that may be absent, as a selection. Anything else stays as it is."""
        if not (isinstance(value, list | tuple) and any(type(own) is Maybe for own in value)):
            return value
        entries = [(own.item, own.present) if type(own) is Maybe else (own, True) for own in value]
        return Selection(*(self.array(own) for own in zip(*entries, strict=True)))

    def each(self, operate: Callable[..., Any], *operands: Any) -> Any:
        """Element by element, with NumPy's broadcasting. A Series stays a Series, and a selection a selection."""
        if all(isinstance(own, (Value, *NUMBERS)) for own in operands):
            return operate(*operands)
        operands = tuple(map(self.selected, operands))
        if masks := [own.mask for own in operands if isinstance(own, Selection)]:
            if not all(np.ndim(own) == 0 for own in operands if not isinstance(own, Selection | Value)):
                self.array(Maybe(True, None))
            values = self.each(
                operate, *(own.values if isinstance(own, Selection) else own for own in operands)
            )
            return Selection(
                values, masks[0] if masks[-1] is masks[0] else self.each(both, masks[0], masks[-1])
            )
        arrays = [None if isinstance(own, (Value, *NUMBERS)) else self.array(own) for own in operands]
        shape = np.broadcast_shapes(*(own.shape for own in arrays if own is not None))
        size = int(np.prod(shape))
        columns = [
            [own] * size if array is None else self.items(np.broadcast_to(array, shape))
            for own, array in zip(operands, arrays, strict=True)
        ]
        before, self.tape.hoisting = self.tape.hoisting, size >= LONG
        try:
            with np.errstate(all="ignore"):
                found = np.array(list(map(self.box, map(operate, *columns)))).reshape(shape)
        finally:
            self.tape.hoisting = before
        like = next((own for own in operands if is_pandas(own) and own.shape == shape), None)
        return self.unbox(found[()]) if like is None else self.like(like, found)

    @staticmethod
    def like(table: Any, values: np.ndarray) -> Any:
        return type(table)(
            values, index=table.index, **({"columns": table.columns} if table.ndim > 1 else {})
        )

    def running(self, operate: Callable[[Any, Any], Any], items: list[Any]) -> list[Any]:
        """The results so far of a reduction. A long one goes with the steps that made its items, or makes its own."""
        tape, found = self.tape, items[:1]
        long = len(items) >= LONG and not tape.step
        times = [own.time for own in items if type(own) is Value]
        ticking = long and 4 * len(set(times)) < len(times)
        before, tape.hoisting = tape.hoisting, long
        try:
            for item in items[1:]:
                if ticking:
                    tape.step = tape.clock = tape.clock + 1
                found.append(operate(found[-1], item))
        finally:
            tape.hoisting = before
            if ticking:
                tape.step, tape.clock = 0, tape.clock + 1
        return found
