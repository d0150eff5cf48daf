"""A parameter's value: from the case's to one of the script's own type, and back to plain data."""

import math
from numbers import Integral, Real
from pathlib import PurePath
from typing import Any

import numpy as np

#: A longer list is a series, and is not shown as a parameter's value.
MAX_SHOWN_ITEMS = 100
_LISTS = (list, tuple, np.ndarray)


class Refused(Exception):
    """Why a parameter cannot be set, and a way round, in words that follow its key."""


def kind_of(value: Any) -> str | None:
    """None for what a case cannot give."""
    if isinstance(value, bool | np.bool_):
        return "true or false"
    if isinstance(value, Real):
        return "a number"
    if isinstance(value, str | PurePath):
        return "a text in quotes"
    return "a list" if isinstance(value, _LISTS) else None


def in_the_type_of(own: Any, value: Any) -> Any:
    """The case's value, as the script's author would have typed it. A fraction is never rounded."""
    if own is None:
        return [in_the_type_of(None, item) for item in value] if isinstance(value, list) else value
    kind = kind_of(own)
    if kind is None:
        raise Refused(f"the script's own value is a {type(own).__name__}, which a case cannot give.")
    if kind != kind_of(value):
        raise Refused(f"must be {kind}, as the script's own value is.")
    if kind == "a list":
        return _list_like(own, value)
    if kind == "a number" and isinstance(own, Integral) and value % 1:
        return value
    try:
        return type(own)(value)
    except (ValueError, OverflowError) as error:
        raise Refused(f"does not fit the script's own type, {type(own).__name__}: {error}.") from None


def _list_like(own: Any, values: list[Any]) -> Any:
    """In a list of another length, the items have no counterparts, unless the script's are all of one type."""
    own_items = np.atleast_1d(own).tolist() if isinstance(own, np.ndarray) else list(own)
    if len(own_items) != len(values):
        is_uniform = len(set(map(type, own_items))) == 1
        own_items = [own_items[0] if is_uniform else None] * len(values)
    items = [in_the_type_of(own_item, value) for own_item, value in zip(own_items, values, strict=True)]
    if isinstance(own, np.ndarray):
        try:
            return np.array(items, dtype=own.dtype if own.dtype.kind == "f" else None)
        except ValueError:
            raise Refused("must have rows of one length, as the script's own array has.") from None
    if hasattr(own, "_make") and len(items) == len(own):  # a named tuple
        return own._make(items)
    return tuple(items) if isinstance(own, tuple) else items


def plain(value: Any) -> Any:
    """As JSON can hold it, or else None."""
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.size <= MAX_SHOWN_ITEMS):
        value = value.tolist()
    if isinstance(value, bool):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, str | PurePath):
        return str(value)
    if isinstance(value, list | tuple) and len(value) <= MAX_SHOWN_ITEMS:
        items = list(map(plain, value))
        return None if None in items else items
    return None
