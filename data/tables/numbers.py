"""Cells as numbers, whichever way the decimals and thousands are marked."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from gridgap.models.errors import InputError
from gridgap.models.parameters import Floats, Integers

MISSING_WORDS = {
    "", "na", "n/a", "n.a.", "n.a", "<na>", "n/e", "n/d", "nd", "n.d.", "k.a.", "n.v.", "nan", "-nan", "nat", "null",
    "nil", "none", "missing", "no data", "nodata", "no value", "unknown", "invalid", "error", "-", "--", "---", "–",
    "—", "?", ".", "..", "...", "*", "#n/a", "#na", "#nv", "#value!", "#div/0!", "#num!", "#ref!", "#null!",
}  # fmt: skip
_GAPS = " \u00a0\u202f\u2009'’"
NUMBER = re.compile(rf"[-+−]?(?:\d{{1,3}}(?:[{_GAPS}]\d{{3}})+|\d+|(?=[.,]\d))(?:[.,]\d*)*(?:[eE][-+]?\d+)?")
_PLAIN = str.maketrans({"−": "-"} | dict.fromkeys(_GAPS))


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:\{thousands}\d{{2,3}})*\{thousands}\d{{3}}"  # Indian grouping too
    return re.compile(rf"[-+]?(?:{grouped}|\d+|(?=\{decimal}\d))(?:\{decimal}\d*)?(?:[eE][-+]?\d+)?")


_READS_WITH = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def is_number(cell: str) -> bool:
    return (
        len(cell) < 60
        and NUMBER.fullmatch(cell) is not None
        and (
            cell.count(".") + cell.count(",") < 2
            or any(g.fullmatch(cell.translate(_PLAIN)) for g in _READS_WITH.values())
        )
    )


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark shown by the first cell that can be read in only one way."""
    for cell in cells:
        if ("." in cell or "," in cell) and len(cell) < 60:
            marks = [
                mark for mark, grammar in _READS_WITH.items() if grammar.fullmatch(cell.translate(_PLAIN))
            ]
            if len(marks) == 1:
                return marks[0]
    return None


def read_numbers(cells: Sequence[str], lines: Integers, decimal: str, place: str) -> Floats:
    """The cells' values, with NaN for those that are empty or say that they are missing."""
    thousands, grammar = "," if decimal == "." else ".", _READS_WITH[decimal]
    values = np.empty(len(cells))
    for row, cell in enumerate(cells):
        plain = cell if grammar.fullmatch(cell) else cell.translate(_PLAIN) if is_number(cell) else ""
        if (plain is cell and cell) or grammar.fullmatch(plain):
            values[row] = float(plain.replace(thousands, "").replace(",", "."))
        elif cell.lower() in MISSING_WORDS:
            values[row] = np.nan
        else:
            mixed = (
                f' with "{decimal}" as the decimal mark, as other cells have it. See the key `decimal`'
                if plain
                else ""
            )
            raise InputError(f"{place}, line {lines[row]}: {cell[:40]!r} is not a number{mixed}.")
    if np.isinf(values).any():
        raise InputError(f"{place}, line {lines[np.isinf(values).argmax()]}: the number is too large.")
    return values
