"""A table whose cells are still as the file has them. Layouts are undone on it, and then it is parsed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from gridgap.data.notes import series_warning
from gridgap.data.tables.cells import Cell, text_of
from gridgap.data.tables.headings import Heading
from gridgap.data.tables.numbers import decimal_mark, has_mark, read_numbers
from gridgap.data.tables.rows import USUAL_EPOCH, CellKind, texts
from gridgap.data.tables.stated_units import UnitAbove
from gridgap.models.errors import InputError
from gridgap.models.notices import Notice
from gridgap.models.parameters import Floats, Integers


@dataclass(frozen=True)
class TextTable:
    """`headings`, `kinds` and `columns` have an entry for each column."""

    file: str
    headings: list[Heading]
    kinds: list[CellKind]
    columns: list[list[Cell]]
    lines: Integers  # of each row, in the file
    separator: str
    epoch: datetime = USUAL_EPOCH  # day 0 of dates that are bare numbers
    notes: tuple[Notice, ...] = ()
    titles: tuple[str, ...] = ()  # the lines above the header
    units_above: tuple[UnitAbove, ...] = ()
    typical: bool = False  # a typical year, which may be repeated
    # The user's keys of these names.
    decimal: str | None = None
    day_first: bool | None = None

    @property
    def names(self) -> list[str]:
        return [heading.name for heading in self.headings]

    @property
    def row_count(self) -> int:
        return len(self.lines)

    @property
    def has_dates(self) -> bool:
        return CellKind.STAMP in self.kinds

    @property
    def numeric(self) -> list[int]:
        """The indices of the columns of numbers."""
        return [k for k, kind in enumerate(self.kinds) if kind == CellKind.NUMBER]

    def texts(self, k: int) -> list[str]:
        """Column k, where its cells are labels."""
        return texts(self.columns[k])

    def with_note(self, note: Notice) -> "TextTable":
        return replace(self, notes=(*self.notes, note))

    def with_rows(self, rows: Sequence[int]) -> "TextTable":
        columns = [[column[row] for row in rows] for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[np.array(rows, dtype=int)])

    def with_text_in(self, *columns: int) -> "TextTable":
        """These columns have served their purpose, and are no longer to be taken for values or times."""
        kinds = [CellKind.TEXT if k in columns else kind for k, kind in enumerate(self.kinds)]
        return replace(self, kinds=kinds)

    def numbers(self, k: int, notes: list[Notice]) -> Floats:
        """Column k's values. The decimal mark is the user's, or the one that this column or any other shows."""
        cells = self.columns[k]
        marks = (decimal_mark(self.columns[other]) for other in [k, *self.numeric])
        mark = self.decimal or next(filter(None, marks), None)
        if mark is None:
            self._check_decimal_point([cell if isinstance(cell, str) else "" for cell in cells], notes)
        return read_numbers(cells, self.lines, mark or ".", self.file, words_are_gaps=True)

    def _check_decimal_point(self, cells: list[str], notes: list[Notice]) -> None:
        """Every mark stands before three digits, as in 1.234. Refuse or warn, as far as thousands are plausible."""
        row = next((row for row, cell in enumerate(cells) if has_mark(cell)), None)
        if row is None:
            return
        has_european_dates = any(re.match(r"\d+\.\d+\.", text_of(column[0])) for column in self.columns)
        # With thousands marked, 987 stands beside 1.234, and there is nothing like 987.654.
        has_bare_hundreds = any(re.fullmatch(r"\d{3}", cell) for cell in cells)
        has_marked_hundreds = any(re.match(r"\d{3}\.", cell) for cell in cells)
        suggests_thousands = has_european_dates or (has_bare_hundreds and not has_marked_hundreds)
        suggests_decimals = self.separator == ","

        place = f"{self.file}, line {self.lines[row]}: {cells[row]!r}"
        if "," in cells[row] or self.separator == ";" or (suggests_thousands and not suggests_decimals):
            raise InputError(
                f"{place} is ambiguous, as its mark may be for decimals or thousands. "
                'Add decimal = "." or decimal = ",".'
            )
        if suggests_thousands or not suggests_decimals:
            text = f'{place} was read with a decimal point. If the point marks thousands, add decimal = ",".'
            notes.append(series_warning(text))
