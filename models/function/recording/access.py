"""Reading and writing items and attributes, and operators, where stand-ins may be among them."""

import operator
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np

from gridgap.models.compiler.tapes import tape as t
from gridgap.models.compiler.tapes.tape import Value
from gridgap.models.function.recording.cells import Maybe, Selection, Unrecordable, is_indexer, is_pandas
from gridgap.models.function.recording.findings import Findings
from gridgap.models.function.recording.journal import ATTRIBUTE, ITEM, WHOLE, Either, Journal

SCALARS = frozenset({float, int, bool, Value, np.float64, np.int64, np.bool_})
_INDICES = frozenset({int, np.int64})
#: On an array, truths are held as floats.
_LOGIC: dict[Any, Callable[..., Any]] = {
    operator.and_: t.both,
    operator.or_: t.either,
    operator.invert: t.negation,
    operator.xor: lambda a, b: t.truth(a) != t.truth(b),
}


class Access:
    """`call` runs a function of the user's. `casts` has the arrays of integers or truths that are held as floats."""

    def __init__(self, journal: Journal, findings: Findings, call: Callable[..., Any]) -> None:
        self.journal, self.cells, self.findings, self.call = journal, journal.cells, findings, call
        self.casts: dict[int, tuple[np.ndarray, Callable[[Any], Any]]] = {}
        self._columns: dict[Any, tuple[Any, Any]] = {}  # pandas takes long over each column and each element

    def plain(self, value: Any) -> Any:
        """What has just been read, as the interpreter works with it."""
        if type(value) is Either:
            value = self.journal.resolve(value)
        return self.cells.unbox(value) if isinstance(value, float) and value != value else value

    def own_method(self, owner: Any, name: str) -> Any:
        method = getattr(type(owner), name, None)
        return method if type(method) is FunctionType and self.findings.is_users(method) else None

    def operate(self, operation: Callable[..., Any], *operands: Any) -> Any:
        name = operation.__name__.strip("_")
        if method := self.own_method(operands[0], f"__{name}__"):
            return self.call(method, list(operands), {})
        arrays = any(isinstance(own, np.ndarray | Selection) or is_pandas(own) for own in operands)
        if not arrays:
            found = operation(*operands)
            if isinstance(found, list) and any(id(own) in self.journal.ragged for own in operands):
                self.journal.ragged[id(found)] = found
            return self.journal.made(found) if isinstance(found, list) else found
        if not any(map(self.cells.varies, operands)):
            truths = operation in _LOGIC and any(id(own) in self.casts for own in operands)
            return self.journal.made(
                operation(*(np.asarray(own, bool) if truths else own for own in operands))
            )
        if operation is operator.matmul:
            return self.call(np.dot, list(operands), {})
        return self.journal.made(self.cells.each(_LOGIC.get(operation, operation), *operands))

    def update(self, operation: Callable[..., Any], owner: Any, other: Any) -> Any:
        """`owner += other` and the like."""
        if method := self.own_method(owner, f"__i{operation.__name__.strip('_')}__"):
            return self.call(method, [owner, other], {})
        if isinstance(owner, list) and operation is operator.add:
            self.call(owner.extend, [other], {})
            return owner
        found = self.operate(operation, owner, other)
        if not isinstance(owner, np.ndarray):
            return found
        self.set_item(owner, ..., found)
        return owner

    def _key(self, key: Any) -> Any:
        """With the counts in it known."""
        if type(key) is Value:
            return key.__index__()
        if isinstance(key, slice):
            return slice(*map(self._key, (key.start, key.stop, key.step)))
        if isinstance(key, tuple):
            return tuple(map(self._key, key))
        if isinstance(key, np.ndarray) and id(key) in self.casts and not self.cells.varies(key):
            return key.astype(bool if self.casts[id(key)][1] is t.truth else int)
        return key

    def _mask(self, key: Any) -> np.ndarray | None:
        if isinstance(key, Selection):
            return key.mask
        if not ((isinstance(key, np.ndarray) or is_pandas(key)) and self.cells.varies(key)):
            return None
        mask = self.cells.array(key)
        if any(type(own) is Value and own.kind != t.FLAG for own in self.cells.items(mask)):
            raise Unrecordable("an array of indices depends on the sizes", "Use a mask of truths, or a loop")
        return mask

    def get_item(self, owner: Any, key: Any, site: int) -> Any:
        kind = type(owner)
        if kind is np.ndarray and type(key) in _INDICES:
            self.findings.read(owner, key, site)
            return (
                self.cells.unbox(found)
                if type(found := owner[key]) is np.float64 and found != found
                else found
            )
        if kind is dict and type(key) is str:
            return self.plain(owner[key])
        if id(owner) in self.journal.ragged:
            self.cells.array(Maybe(True, None))
        if method := self.own_method(owner, "__getitem__"):
            return self.call(method, [owner, key], {})
        if is_pandas(owner) and (type(key) is str or type(key) in _INDICES):
            return self._from_pandas(owner, key, site)
        if is_indexer(owner) and isinstance(key, tuple) and (mask := self._mask(key[0])) is not None:
            return Selection(self.cells.array(owner[:, key[1]]), mask)
        if kind is Selection and type(key) is str:
            return Selection(self.cells.array(owner.values[key]), owner.mask)
        if (mask := self._mask(key)) is not None:
            owner = owner.obj if is_indexer(owner) else owner
            return Selection(owner if is_pandas(owner) and owner.ndim > 1 else self.cells.array(owner), mask)
        key = self._key(key)
        if isinstance(key, float) and isinstance(owner, list | np.ndarray) and self.casts:
            key = int(key)
        if kind is list and type(key) in _INDICES:
            self.findings.read(owner, key, site)
        return self.plain(owner[key])

    def _from_pandas(self, table: Any, key: Any, site: int) -> Any:
        if table.ndim > 1:
            if (id(table), key) not in self._columns:
                self._columns[id(table), key] = table, table[key]
            return self._columns[id(table), key][1]
        if id(table) not in self._columns:
            counted = type(table.index).__name__ == "RangeIndex" and (
                table.index.start,
                table.index.step,
            ) == (0, 1)
            self._columns[id(table)] = (
                table,
                table.to_numpy() if counted and table.dtype.kind in "fi" else None,
            )
        values = self._columns[id(table)][1]
        return (
            self.get_item(values, key, site)
            if values is not None and type(key) is not str and key >= 0
            else self.plain(table[key])
        )

    def set_item(self, owner: Any, key: Any, value: Any) -> None:
        journal = self.journal
        if type(owner) is np.ndarray:
            return self._into_array(owner, key, value)
        if method := self.own_method(owner, "__setitem__"):
            return self.call(method, [owner, key, value], {})
        if isinstance(owner, dict) or (isinstance(owner, list) and not isinstance(key, slice)):
            return journal.write(ITEM, owner, self._key(key), value)
        if isinstance(owner, list):
            return self.call(owner.__setitem__, [self._key(key), self.items(value)], {})
        self._columns.clear()
        if is_indexer(owner) and isinstance(key, tuple) and (mask := self._mask(key[0])) is not None:
            owner, key = owner.obj, key[1]
            value = value.values if isinstance(value, Selection) else value
            value = self.cells.each(t.where, mask, value, owner[key].to_numpy() if key in owner else np.nan)
        if (mask := self._mask(key)) is not None and is_pandas(owner) and owner.ndim == 1:
            key, value = (
                slice(None),
                self.cells.each(t.where, mask, getattr(value, "values", value), owner.to_numpy()),
            )
        if self.cells.varies(value):
            value = (
                self.cells.box(value)
                if type(value) is Value
                else value
                if is_pandas(value)
                else self.cells.array(value)
            )
        try:
            hash(key := self._key(key))
        except TypeError:  # several cells at once, which are not noted
            self.call(owner.__setitem__, [key, value], {})
        else:
            journal.write(ITEM, owner, key, value)
        return None

    def _into_array(self, owner: np.ndarray, key: Any, value: Any) -> None:
        cells, journal = self.cells, self.journal
        if id(owner) in self.casts:
            value = cells.each(self.casts[id(owner)][1], value)
        if owner.dtype not in (np.float64, object) and (
            not journal.may_change(owner) or cells.varies(value) or cells.varies(key)
        ):
            raise Unrecordable(
                f"a value that depends on the sizes goes into an array of {owner.dtype}",
                "Make the array with dtype=float",
            )
        if type(key) in _INDICES and owner.ndim == 1 and type(value) in SCALARS:
            return journal.write(
                ITEM, owner, key % len(owner) if -len(owner) <= key < 0 else key, cells.box(value)
            )
        if (mask := self._mask(key)) is not None:
            key, value = (
                ...,
                cells.each(t.where, mask, value.values if isinstance(value, Selection) else value, owner),
            )
        key, value = self._key(key), cells.array(value)
        if not journal.depth:
            journal.log.append((ITEM, owner, key, np.copy(owner[key])))
        elif not journal.may_change(owner):
            one = (
                isinstance(key, tuple)
                and len(key) == owner.ndim
                and all(type(own) in _INDICES for own in key)
            )
            indices: Any = None if one else np.indices(owner.shape)
            places: Any = (
                [key] if one else zip(*(np.ravel(own[key]).tolist() for own in indices), strict=True)
            )
            for place in places:
                journal.note(ITEM, owner, place if len(place) > 1 else place[0])
        owner[key] = value
        return None

    def delete_item(self, owner: Any, key: Any) -> None:
        if not self.journal.may_change(owner):
            raise Unrecordable("an item is deleted for some sizes only", "Set it to 0 instead")
        if isinstance(owner, list | dict):
            self.journal.note(WHOLE, owner)
        del owner[self._key(key)]

    def get_attribute(self, owner: Any, name: str) -> Any:
        if type(owner) is Value:
            return self._of_a_number(owner, name)
        described = getattr(type(owner), name, None)
        if (
            type(described) is property
            and type(described.fget) is FunctionType
            and self.findings.is_users(described.fget)
        ):
            return self.call(described.fget, [owner], {})
        if isinstance(owner, Selection) and is_pandas(owner.values):
            return self.get_item(owner, name, 0)
        if isinstance(owner, Selection):
            return (
                self.call(len, [owner], {})
                if name == "size"
                else _Method(self.call, getattr(np, name), owner)
            )
        found = getattr(owner, name)
        return found if type(found) is Value else self.plain(found)

    def _of_a_number(self, value: Value, name: str) -> Any:
        known = {"size": 1, "ndim": 0, "shape": (), "real": value}
        if name in ("item", "copy", "tolist", "squeeze", "sum", "mean", "min", "max"):
            return lambda: value
        if name == "astype":
            return lambda kind: self.call(kind if callable(kind) else np.dtype(kind).type, [value], {})
        return known[name] if name in known else _Method(self.call, getattr(np, name), value)

    def set_attribute(self, owner: Any, name: str, value: Any) -> None:
        described = getattr(type(owner), name, None)
        if type(described) is property and described.fset:
            self.call(described.fset, [owner, value], {})
        elif is_pandas(owner) and name in owner:
            self.set_item(owner, name, value)
        elif is_pandas(owner):
            setattr(owner, name, value)
        else:
            self.journal.write(ATTRIBUTE, owner, name, value)

    def items(self, values: Any) -> list[Any]:
        """All that iterating over it gives."""
        if isinstance(values, Selection):
            return [
                Maybe(*own) for own in zip(*map(self.cells.items, (values.mask, values.values)), strict=True)
            ]
        if method := self.own_method(values, "__iter__"):
            values = self.call(method, [values], {})
        return [self.cells.unbox(own) if isinstance(own, float) and own != own else own for own in values]


class _Method:
    def __init__(self, call: Callable[..., Any], function: Any, owner: Any) -> None:
        self._call, self._function, self._owner = call, function, owner

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self._call(self._function, [self._owner, *arguments], named)
