"""What a script has passed to one of its functions over many calls, and which of that may be a design."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from types import CodeType
from typing import Any

import numpy as np

from gridgap.models.scripts import forms
from gridgap.models.scripts.search import ValuesSeen

#: More numbers than this are a series, and no design. More rows than this are no swarm.
MAX_NUMBERS = 200
MAX_ROWS = 2000


def _designs_in(value: Any) -> list[Any] | None:
    """Those that it may stand for."""
    if forms.is_number(value):
        return None if isinstance(value, bool) else [[value]]
    if isinstance(value, dict):
        value = [number for number in value.values() if forms.is_number(number)]
    if not isinstance(value, list | tuple | np.ndarray) or getattr(value, "ndim", 1) == 0 or not len(value):
        return None
    if len(value) <= MAX_NUMBERS and forms.is_vector(value):
        return [value]
    is_a_swarm = len(value) <= MAX_ROWS and forms.is_swarm(value)
    return list(value) if is_a_swarm and 0 < len(value[0]) <= MAX_NUMBERS else None


def _has_a_score(returned: Any) -> bool:
    if isinstance(returned, dict):
        returned = list(returned.values())
    if isinstance(returned, list | tuple):
        return any(map(_has_a_score, returned[:MAX_NUMBERS]))
    is_an_array = isinstance(returned, np.ndarray) and returned.size <= MAX_ROWS
    has_fields = hasattr(returned, "__dataclass_fields__") or hasattr(returned, "to_dict")
    return forms.is_number(returned) or is_an_array or has_fields


def possible_bounds(values: Iterable[Any]) -> list[np.ndarray]:
    """Copies of the vectors among them, and of the two columns of each list of pairs."""
    vectors = []
    for value in values:
        rows = _designs_in(value) if isinstance(value, list | tuple | np.ndarray) else None
        if rows and len({len(row) for row in rows}) == 1:
            table = np.array(rows, dtype=float)
            vectors += [*(table if len(table) <= 2 else ()), *(table.T if table.shape[1] == 2 else ())]
    return vectors


@dataclass
class CallRecord:
    code: CodeType
    place: str  # of the first call
    bounds_nearby: list[np.ndarray]  # the `possible_bounds` that its callers had then
    watched_until: float = math.inf
    calls: int = 0
    seconds: float = 0.0
    returned: Any = None  # the first answer that has a score
    #: By parameter. None for one that has held anything but numbers of one shape.
    seen: dict[str, ValuesSeen | None] = field(default_factory=dict)
    examples: dict[str, Any] = field(default_factory=dict)
    _first_numbers: dict[str, list[list[Any]]] = field(default_factory=dict)
    _changing: set[str] = field(default_factory=set)

    def note_call(self, arguments: Mapping[str, Any]) -> None:
        self.calls += 1
        for name, value in arguments.items():
            seen = self.seen.setdefault(name, ValuesSeen())
            designs = seen and _designs_in(value)
            if seen and designs and seen.take(designs):
                self.examples.setdefault(name, value)
                numbers = [list(design) for design in designs]
                if self._first_numbers.setdefault(name, numbers) != numbers:
                    self._changing.add(name)
            else:
                self.seen[name] = None

    def note_return(self, returned: Any, seconds: float) -> None:
        self.seconds += seconds
        if self.returned is None and _has_a_score(returned):
            self.returned = returned

    def holders(self) -> dict[str, ValuesSeen]:
        """The parameters whose numbers change. If one is a vector, the others rather count the search's rounds."""
        changing = {name: seen for name, seen in self.seen.items() if seen and name in self._changing}
        vectors = [name for name in changing if not forms.is_number(self.examples[name])]
        return {name: changing[name] for name in vectors[:1] or changing}

    @property
    def width(self) -> int:
        """How many numbers change."""
        return sum(sum(seen.changes) for seen in self.holders().values())

    @property
    def takes_a_swarm(self) -> bool:
        return any(forms.is_swarm(self.examples[name]) for name in self.holders())
