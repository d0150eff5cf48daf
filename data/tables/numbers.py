"""Cells as numbers, whichever way the decimals and thousands are marked."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from gridgap.data.tables.cells import Cell, Uncalculated, text_of
from gridgap.models.errors import InputError
from gridgap.models.parameters import Floats, Integers

#: Any word among numbers is a gap. These are gaps also at a column's ends, where others are names or notes.
MISSING_WORDS = {
    "", "na", "n/a", "n.a.", "n.a", "<na>", "n/e", "n/d", "nd", "n.d.", "k.a.", "n.v.", "nan", "-nan", "nat", "null",
    "nil", "none", "missing", "no data", "nodata", "no value", "unknown", "invalid", "error", "empty", "(empty)",
    "blank", "(blank)", "-", "--", "---", "–", "—", "?", ".", "..", "...", "*",
}  # fmt: skip
#: What a spreadsheet shows for a formula that fails, in any language: #N/A, #DIV/0!, #WERT!, #¡VALOR!, Err:502.
FORMULA_ERROR = re.compile(r"(?i:#n/?[avd]|#[^\s#]{3,12}[!?])|Err:\d{3}")

#: No cell of this many characters is a number. That keeps long texts away from the patterns.
_TOO_LONG = 60


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    """Spaces and apostrophes may mark thousands too. Groups of two digits are Indian."""
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands} '’])(?:\d{{2,3}}(?P=mark))*\d{{3}}"
    return re.compile(rf"[-+−]?(?:\d+|{grouped}|(?=\{decimal}\d))(?:\{decimal}\d*)?(?:[eE][-+]?\d+)?")


#: By the decimal mark.
_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def has_mark(cell: Cell) -> bool:
    return isinstance(cell, str) and ("." in cell or "," in cell)


def _possible_marks(text: str) -> list[str]:
    """The decimal marks with which it can be read."""
    return [mark for mark, grammar in _GRAMMARS.items() if len(text) < _TOO_LONG and grammar.fullmatch(text)]


def without_percent(text: str) -> str:
    return text.removesuffix("%").rstrip()


def is_number(cell: Cell) -> bool:
    return bool(_possible_marks(cell)) if isinstance(cell, str) else isinstance(cell, int | float)


def decimal_mark(cells: Iterable[Cell]) -> str | None:
    """The decimal mark shown by the first cell that can be read in only one way."""
    for cell in filter(has_mark, cells):
        marks = _possible_marks(without_percent(text_of(cell)))
        if len(marks) == 1:
            return marks[0]
    return None


def read_numbers(
    cells: Sequence[Cell], lines: Integers, decimal: str, file: str, words_are_gaps: bool = False
) -> Floats:
    """The cells' values, with NaN for a gap. 95% is 0.95."""
    value_of = {}
    for cell in dict.fromkeys(cells):  # each distinct one once
        try:
            value_of[cell] = _value(cell, decimal, words_are_gaps)
        except (ValueError, OverflowError) as error:
            raise InputError(f"{file}, line {lines[cells.index(cell)]}: {error}") from None
    values = np.array([value_of[cell] for cell in cells], dtype=float)
    if np.isinf(values).any():
        raise InputError(f"{file}, line {lines[np.isinf(values).argmax()]}: the number is too large.")
    return values


def _value(cell: Cell, decimal: str, words_are_gaps: bool) -> float:
    if isinstance(cell, str):
        if match := _GRAMMARS[decimal].fullmatch(cell):
            digits = cell.replace(match["mark"], "") if match["mark"] else cell
            return float(digits.replace(",", ".").replace("−", "-"))
        if cell.endswith("%") and is_number(without_percent(cell)):
            return _value(without_percent(cell), decimal, words_are_gaps) / 100
        is_word = not re.search(r"\d", cell) or FORMULA_ERROR.fullmatch(cell)
        if not cell or (is_word and words_are_gaps):
            return np.nan
        if is_number(cell):
            raise ValueError(
                f'{cell!r} is not a number with "{decimal}" as the decimal mark, as other cells have it. '
                "See the key `decimal`."
            )
    elif isinstance(cell, Uncalculated):
        raise ValueError(cell.FAULT)
    elif isinstance(cell, int | float):
        return float(cell)
    raise ValueError(f"{text_of(cell)[:40]!r} is not a number.")
