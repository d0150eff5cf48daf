"""The arrays and numbers that a Python value holds, at any depth. No property or method of the user's is run."""

import sys
from collections import deque
from collections.abc import Container, Iterator
from contextlib import suppress
from types import MemberDescriptorType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from gridgap.models.function.captured import Address
from gridgap.models.parameters import Floats
from gridgap.models.tracing.python.users_code import is_users
from gridgap.models.user_code.places import is_users_module

#: As far as `self.plant.stores[0].level`.
MAX_DEPTH = 4
#: A longer list or dict is data, or a cache, and no collection of named things.
MAX_ITEMS, MAX_KEYS = 32, 500
#: A short list of this many dicts or more is a table, such as one of a day's hours.
_MIN_ROWS = 12
_NUMBERS = (int, float, np.integer, np.floating, np.bool_)


def _is_of_pandas(value: Any, name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get("pandas"), name, ()))


def _as_number(value: Any) -> float | None:
    """A verdict is no amount."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.flat[0]
    if isinstance(value, _NUMBERS) and not isinstance(value, bool | np.bool_):
        with suppress(OverflowError):
            return float(value)
    return None


def _holds_numbers(items: Any) -> bool:
    """Going by the first item of a list, or of its first row."""
    for _ in range(2):
        if isinstance(items, np.ndarray) or not (isinstance(items, list | tuple) and items):
            break
        if hasattr(items, "_fields"):
            return False
        items = items[0]
    return isinstance(items, _NUMBERS) or (isinstance(items, np.ndarray) and items.dtype.kind in "biuf")


def _as_array(value: Any) -> np.ndarray | None:
    """Of two numbers or more, and no copy if it is an array already. What is masked or missing is NaN."""
    if isinstance(value, dict) and len(value) > MAX_ITEMS and list(value) == list(range(len(value))):
        value = list(value.values())  # by the number of the step
    array = None
    with suppress(TypeError, ValueError, OverflowError):  # its rows differ in length, or it also holds texts
        if _is_of_pandas(value, "Series"):
            if value.dtype.kind in "biuf" and not _has_names(value):
                array = value.to_numpy(dtype=float, na_value=np.nan)
        elif isinstance(value, np.ma.MaskedArray) and _holds_numbers(value):
            array = np.ma.filled(value.astype(float), np.nan)
        elif isinstance(value, np.ndarray | list | tuple) and _holds_numbers(value):
            array = np.asarray(value, dtype=None if isinstance(value, np.ndarray) else float)
    return array if array is not None and array.size > 1 else None


def copy_of(array: np.ndarray) -> Floats:
    """With at most two axes. A block of years, days and hours has its days in a row."""
    copy = np.array(array, dtype=float).squeeze()
    return copy.reshape(-1, copy.shape[-1]) if copy.ndim > 2 else copy


def _has_names(series: Any) -> bool:
    """A short pandas Series with texts for its index is a dict."""
    return len(series) <= MAX_ITEMS and all(isinstance(name, str) for name in series.index)


def _attributes(value: Any) -> dict[str, Any]:
    """Of an object, a class or a module of the user's. An object has those of its class too."""
    if isinstance(value, ModuleType):
        return dict(vars(value)) if is_users_module(value) else {}
    kind = value if isinstance(value, type) else type(value)
    if kind is not SimpleNamespace and not is_users(kind):
        return {}
    attributes: dict[str, Any] = {}
    for base in reversed(kind.__mro__):
        attributes.update(vars(base))
    if value is not kind:
        for name, slot in list(attributes.items()):
            if isinstance(slot, MemberDescriptorType):
                with suppress(AttributeError):  # it has not been set
                    attributes[name] = slot.__get__(value)
        with suppress(AttributeError):
            attributes.update(object.__getattribute__(value, "__dict__"))
    return {name: item for name, item in attributes.items() if not name.startswith("__")}


def _columns_of_rows(rows: Any) -> dict[Any, Any]:
    """Of a list that has got a dict or an object for each step. What a row lacks is NaN."""
    named_rows = [row if isinstance(row, dict) else _parts(row) for row in rows]
    names = dict.fromkeys(name for row in named_rows for name in row)
    if len(names) > MAX_KEYS:
        return {}
    return {name: [row.get(name, np.nan) for row in named_rows] for name in names}


def _parts(value: Any) -> dict[Any, Any]:
    """By name, or by position."""
    if isinstance(value, dict):
        return dict(value) if len(value) <= MAX_KEYS else {}
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return dict(zip(value._fields, value, strict=True))
    if isinstance(value, list | tuple):
        if len(value) > MAX_ITEMS:
            return _columns_of_rows(value) if _is_a_row(value[0]) else {}
        is_of_rows = isinstance(value, list) and len(value) >= _MIN_ROWS and isinstance(value[0], dict)
        return _columns_of_rows(value) if is_of_rows else dict(enumerate(value))
    if isinstance(value, np.ndarray):
        return {name: value[name] for name in value.dtype.names or ()}
    if _is_of_pandas(value, "DataFrame"):
        return dict(value.items()) if len(value.columns) <= MAX_KEYS else {}
    if _is_of_pandas(value, "Series"):
        return dict(value.items()) if _has_names(value) else {}
    return _attributes(value)


def _is_a_row(value: Any) -> bool:
    is_named = not isinstance(value, list | np.ndarray) and not _is_of_pandas(value, "DataFrame")
    return is_named and any(
        isinstance(name, str) and isinstance(item, _NUMBERS) for name, item in _parts(value).items()
    )


def _as_one_array(value: Any) -> np.ndarray | None:
    """A short tuple, or a short list of arrays, holds several things and is not one."""
    if isinstance(value, list | tuple) and 0 < len(value) <= MAX_ITEMS:
        holds_arrays = isinstance(value[0], np.ndarray) and value[0].size > 1
        if holds_arrays or isinstance(value, tuple):
            return None
    return _as_array(value)


def contents(
    root: Address, value: Any, used_names: Container[str] | None = None
) -> Iterator[tuple[Address, Any, float | np.ndarray]]:
    """Each number and array in a value, the outermost first: its address, the object itself, and its numbers.

    With `used_names`, only the keys and attributes that are among them are followed.
    """
    waiting = deque([(root, value, 0)])
    opened = {}  # by `id`, since objects may hold each other
    while waiting:
        address, item, depth = waiting.popleft()
        if (number := _as_number(item)) is not None:
            yield address, item, number
        elif (array := _as_one_array(item)) is not None:
            yield address, item, array
        elif depth < MAX_DEPTH and id(item) not in opened:
            opened[id(item)] = item
            for key, part in _parts(item).items():
                if isinstance(key, int | np.integer):
                    waiting.append(((*address[:-1], f"{address[-1]}[{key}]"), part, depth + 1))
                elif isinstance(key, str) and (used_names is None or key in used_names):
                    waiting.append(((*address, key), part, depth + 1))
