"""One call of a function, and what came of it. `score_layout` says which scores that stands for."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridgap.models.errors import is_fault_of_the_machine
from gridgap.models.tracebacks import described, place_of
from gridgap.models.user_code.file_watch import note_what_was_missed

_NUMBERS = (int, float, np.integer, np.floating, np.bool_)
#: A program's report is cut to this many characters, and a value that a message quotes to this many.
MAX_REPORT = 600
MAX_QUOTED = 60
#: More numbers than this in a row are one series, and not a score each.
MAX_SCORES = 1000


@dataclass(frozen=True)
class NumberArray:
    """Several numbers under one key. A limit holds for all of them if it holds for their minimum and maximum."""

    size: int
    min: float
    max: float

    def __str__(self) -> str:
        return f"an array of {self.size:,} numbers"


@dataclass(frozen=True)
class NoNumber:
    """Anything else under a key, as a message names it. A dict has `inner_names`."""

    shown: str
    inner_names: tuple[str, ...] = ()

    def __str__(self) -> str:
        return self.shown


#: A name or, for what has none, its position from 0.
Key = str | int
Returned = dict[Key, float | NumberArray | NoNumber]
#: What a call returned, or else why that has no score.
Answer = Returned | str


class Failed(Exception):
    """A program's own report that it could not score a design."""


class Stopped(BaseException):
    """The function cannot go on: it has crashed, has taken too long, or has answered ambiguously."""


def entries(returned: Any) -> dict[Key, Any]:
    """What was returned, by name or by position. A named tuple, a Series and a dataclass have names too."""
    if hasattr(returned, "_asdict"):
        returned = returned._asdict()
    elif hasattr(returned, "__dataclass_fields__"):
        returned = {name: getattr(returned, name) for name in returned.__dataclass_fields__}
    is_table = hasattr(returned, "to_dict") and hasattr(returned, "items")
    if isinstance(returned, Mapping) or (is_table and getattr(returned, "size", 0) <= MAX_SCORES):
        return {key if type(key) is int else str(key): _unwrapped(value) for key, value in returned.items()}
    is_sequence = isinstance(returned, tuple | list) or (
        isinstance(returned, np.ndarray) and returned.size > 1
    )
    if is_sequence and len(returned) <= MAX_SCORES:
        return dict(enumerate(map(_unwrapped, returned)))
    return {0: _unwrapped(returned)}


def _unwrapped(value: Any) -> Any:
    """An array, list or tuple of one item counts as that item."""
    if isinstance(value, np.ndarray) and value.size == 1:
        return value.flat[0]
    if isinstance(value, list | tuple) and len(value) == 1:
        return _unwrapped(value[0])
    return value


def _as_number_array(value: Any) -> NumberArray | None:
    """Of an array, a list or a Series that holds numbers alone. One NaN makes both of its extremes NaN.

    What a masked array hides does not count.
    """
    if not (isinstance(value, np.ndarray | list | tuple) or getattr(value, "ndim", 0) == 1):
        return None
    try:
        array = value.compressed() if hasattr(value, "compressed") else np.asarray(value)
    except Exception:  # its rows differ in length, or its library will not hand it over
        return None
    if array.dtype.kind not in "biuf":
        return None
    if array.size == 0:
        return NumberArray(0, math.inf, -math.inf)
    return NumberArray(array.size, float(array.min()), float(array.max()))


def _read(value: Any) -> float | NumberArray | NoNumber:
    if isinstance(value, _NUMBERS):
        return float(value)
    if isinstance(value, NumberArray | NoNumber):  # as Octave's answers come
        return value
    if value is None:
        return NoNumber("None")
    if isinstance(value, str):
        return NoNumber(f'the text "{value[:MAX_QUOTED]}"')
    if isinstance(value, Mapping):
        return NoNumber("a dict", tuple(name for name in value if isinstance(name, str))[:MAX_SCORES])
    return _as_number_array(value) or NoNumber(f"a value of the type {type(value).__name__}")


def numbers_in(returned: Returned) -> dict[Key, float]:
    return {key: value for key, value in returned.items() if isinstance(value, float)}


def answer_of(function: Callable[..., Any], design: Any) -> Answer:
    """The function gets an array of its own."""
    try:
        returned = function(np.array(design, dtype=float))
        answer = {key: _read(value) for key, value in entries(returned).items()}
    except SystemExit as error:
        said = f" ({error.code[:MAX_REPORT]})" if isinstance(error.code, str) else ""
        return f"{place_of(error)}it called exit{said}"
    except Failed as error:
        return str(error)[:MAX_REPORT]
    except Exception as error:
        if is_fault_of_the_machine(error):  # which must not make the design infeasible
            raise Stopped(f"met a fault of the machine: {described(error)}") from None
        note_what_was_missed(error)
        return described(error)
    if returned is False:  # which says that the design will not do, and not that it costs 0
        return "it returned False, which is no score"
    if numbers_in(answer):
        return answer
    parts = [f'{value} as "{key}"' if isinstance(key, str) else str(value) for key, value in answer.items()]
    return (
        f"it returned {' and '.join(parts[:3]) or 'nothing'}, which is neither a number nor a dict of numbers"
    )
