"""Where what a study states differs from what is worked out afresh."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

#: Two numbers are the same within this share of each other or, near 0, within this amount. Another processor, or a
#: trace in place of its function, moves only the last digits.
SAME = 1e-9
#: A value that is no number is shown up to this many characters.
MAX_SHOWN = 100


def shown(value: Any) -> str:
    """A number has enough digits to tell it from any that is not the `SAME`."""
    if value is None:
        return "none"
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, Real):
        return f"{float(value) + 0.0:,.12g}"
    text = str(value)
    return text if len(text) <= MAX_SHOWN else f"{text[:MAX_SHOWN]}..."


class Difference(NamedTuple):
    place: str  # such as scores.cost, or trace[3]
    stated: Any
    found: Any

    def in_words(self, source: str) -> str:
        """`source` is what gave the value afresh, such as "the simulator"."""
        return (
            f"The study gives {self.place} as {shown(self.stated)}, and {source} gives {shown(self.found)}."
        )


def _is_numeric(value: Any) -> bool:
    return isinstance(value, Real) or (isinstance(value, np.ndarray) and value.dtype.kind in "biuf")


def _between_numbers(stated: Any, found: Any, place: str, tolerance: float) -> Difference | None:
    if np.shape(stated) != np.shape(found):
        return Difference(f"the length of {place}", np.size(stated), np.size(found))
    differs = ~np.isclose(stated, found, rtol=tolerance, atol=tolerance, equal_nan=True)
    if not differs.any():
        return None
    if differs.ndim == 0:
        return Difference(place, stated, found)
    first = int(np.argmax(differs))
    return Difference(f"{place}[{first}]", stated.flat[first], found.flat[first])


def _as_plain(value: Any) -> Any:
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    return list(value) if isinstance(value, tuple) else value


def first_difference(stated: Any, found: Any, place: str = "", tolerance: float = SAME) -> Difference | None:
    """Through dicts, lists, dataclasses and arrays. A key that only `found` has is one that older studies lack."""
    stated = _as_plain(stated)
    found = _as_plain(found)
    if _is_numeric(stated) and _is_numeric(found):
        return _between_numbers(stated, found, place, tolerance)
    if isinstance(stated, Mapping) and isinstance(found, Mapping):
        pairs = [(stated[key], found.get(key), f"{place}.{key}" if place else key) for key in stated]
    elif isinstance(stated, list) and isinstance(found, list):
        pairs = [(*pair, f"{place}[{index}]") for index, pair in enumerate(zip(stated, found, strict=False))]
        pairs.append((len(stated), len(found), f"the length of {place}"))
    else:
        return None if np.array_equal(stated, found) else Difference(place, stated, found)

    for stated_entry, found_entry, entry_place in pairs:
        if difference := first_difference(stated_entry, found_entry, entry_place, tolerance):
            return difference
    return None
