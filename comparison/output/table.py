"""A table of results, and how its numbers are written."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

NOTHING = "–"


def amount(value: float) -> str:
    """Whole units for large amounts, and four digits for small ones."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value + 0.0:.4g}"


def percent(value: float) -> str:
    """A figure that is already in per cent. One that is small but not zero never prints as 0.00."""
    if value == 0 or abs(value) >= 0.01:
        return f"{value:,.2f}" if value else "0"
    return f"{value:.{min(1 - math.floor(math.log10(abs(value))), 10)}f}"


def probability(value: float) -> str:
    return "< 0.001" if value < 0.001 else f"{value:.3f}"


def whole(value: float) -> str:
    return f"{value:,.0f}"


def tenths(value: float) -> str:
    return f"{value:,.1f}" if value >= 1 else f"{value:.2g}"


def in_percent(share: float | None) -> float | None:
    return None if share is None else 100 * share


def precise(value: float) -> str:
    """For an objective: whole units for large values, and six digits for small ones."""
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value + 0.0:,.6g}"


def tolerance_text(tolerances: Iterable[float]) -> str:
    """What "optimal" means, for every table and sentence that says it."""
    shares = [
        f"{100 * own:.6f}".rstrip("0").rstrip(".") if own >= 1e-8 else f"{100 * own:g}"
        for own in sorted(set(tolerances))
    ]
    return f"{' or '.join(shares)}%"


@dataclass(frozen=True)
class Bounded:
    """A number that is only a bound."""

    value: float
    mark: str  # "≤" or "≥"


#: Each mark in words.
MARKS = {"": "", "≤": "at most", "≥": "at least"}


def gap_cell(share: float | None, mark: str) -> Bounded | float | None:
    return None if share is None else Bounded(100 * share, mark) if mark else 100 * share


@dataclass(frozen=True)
class Column:
    """`write` formats a number. A column without it holds text."""

    title: str
    write: Callable[[float], str] | None = None


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    columns: list[Column]
    rows: list[list[Any]]
    data_note: str = ""

    @property
    def full_caption(self) -> str:
        return f"{self.caption} {self.data_note}".strip()

    def texts(self) -> list[list[str]]:
        """The cells as they are printed."""

        def text(value: Any, column: Column) -> str:
            if isinstance(value, Bounded):
                return f"{value.mark} {text(value.value, column)}"
            if value is None:
                return NOTHING
            return (
                column.write(value)
                if column.write and not isinstance(value, str)
                else " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", str(value)).split())
            )

        return [
            [text(value, column) for value, column in zip(row, self.columns, strict=True)]
            for row in self.rows
        ]
