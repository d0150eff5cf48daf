"""What differs from step to step of a rolled loop and is no number: the row of a table, a record, or a date."""

import datetime
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from gridgap.models.tracing.core.errors import MustUnroll
from gridgap.models.tracing.core.gathering import of_elements
from gridgap.models.tracing.core.per_step import FEW_VALUES, PerStep
from gridgap.models.tracing.core.values import SCALARS
from gridgap.models.tracing.python.users_code import package_of

#: The methods of a date that are followed.
_OF_A_DATE = ("weekday", "isoweekday", "date", "time", "timetuple")


def in_each_step(index: PerStep, item_at: Callable[[int], Any]) -> Any:
    """The item at each step's index. If there are few, as texts or stores are, the statement is followed for each."""
    if isinstance(item_at(int(index.array[0])), SCALARS):
        return of_elements(index, item_at)
    indices, which = np.unique(index.array, return_inverse=True)
    items = list(map(item_at, indices.tolist()))
    keys = [item if type(item) is str else id(item) for item in items]
    numbers = {key: number for number, key in enumerate(keys)}
    if len(numbers) <= FEW_VALUES:
        chosen = PerStep.of_array(index.loop, np.array([numbers[key] for key in keys])[which])
        return items[chosen.one_number() if type(chosen) is PerStep else chosen]
    if set(map(type, items)) == {tuple} and len(set(map(len, items))) == 1:  # which may be unpacked
        return tuple(ObjectsByStep(index, item_at).item(place) for place in range(len(items[0])))
    return ObjectsByStep(index, item_at)


class ObjectsByStep:
    """Only their items and their fields can be read. Whatever else is asked of them unrolls the loop."""

    def __init__(self, index: PerStep, item_at: Callable[[int], Any]) -> None:
        self._index = index
        self._item_at = item_at

    def item(self, key: Any) -> Any:
        if type(key) not in (int, str):
            raise MustUnroll

        def read(thing: Any) -> Any:
            if type(thing) not in (dict, list) and not _cannot_change(thing):
                raise MustUnroll
            return thing[key]

        return self._each(read, ("item", key))

    def attribute(self, name: str) -> Any:
        def read(thing: Any) -> Any:
            if not _cannot_change(thing):
                raise MustUnroll
            value = getattr(thing, name)
            if callable(value) and not (isinstance(thing, datetime.date) and name in _OF_A_DATE):
                raise MustUnroll
            return value() if callable(value) else value

        is_a_method = callable(getattr(self._item_at(int(self._index.array[0])), name))
        values = self._each(read, ("attribute", name))
        return MethodByStep(values) if is_a_method else values

    def _each(self, read: Callable[[Any], Any], what: tuple[str, Any]) -> Any:
        """The body is traced several times, and pandas takes long over each row. So what cannot change is kept."""
        item_at, worked_out = self._item_at, self._index.loop.worked_out
        known: dict[int, tuple[Any, Any]] = worked_out.setdefault(what, {})

        def read_at(index: int) -> Any:
            thing = item_at(index)
            if type(thing) in (dict, list):
                return read(thing)
            if id(thing) not in known:
                known[id(thing)] = read(thing), thing  # which keeps its identity its own
            return known[id(thing)][0]

        return in_each_step(self._index, read_at)

    def _unroll(self, *_: Any) -> NoReturn:
        raise MustUnroll

    __bool__ = __len__ = __iter__ = __hash__ = __repr__ = __format__ = __deepcopy__ = _unroll
    __eq__ = __ne__ = __getattr__ = _unroll


class MethodByStep:
    """A method of each step's date that takes no arguments, with what it gives."""

    def __init__(self, values: Any) -> None:
        self.values = values


def _cannot_change(thing: Any) -> bool:
    """Nor does reading it run code of the user's. A rolled loop writes to no table."""
    if isinstance(thing, tuple | datetime.date | datetime.time):
        return package_of(thing) in ("builtins", "pandas", "datetime", "time")
    return type(thing).__name__ == "Series" and package_of(thing) == "pandas" and thing.dtype.name != "traced"
