"""Finds the table among a file's rows, and leaves out titles, notes, comments and empty rows.

A sample of the rows votes on what each column holds. The data run from the first row that fits that vote to the
last, and the header stands just above them. A row in between stays whether it fits or not, so that a bad cell is
reported and never skipped.
"""

import re
from collections import Counter

import numpy as np

from gridgap.data.size_limits import check_column_count
from gridgap.data.tables.cells import Cell, text_of
from gridgap.data.tables.headings import Heading, read_headings
from gridgap.data.tables.numbers import FORMULA_ERROR, is_number
from gridgap.data.tables.numeric_headers import numbers_as_names, numbers_under_names
from gridgap.data.tables.rows import (
    WORKBOOK,
    CellKind,
    Row,
    Sheet,
    is_blank,
    is_text,
    kind_of,
    names_a_summary,
    sample_of,
    texts,
)
from gridgap.data.tables.stated_units import units_in_titles
from gridgap.data.tables.text_table import TextTable
from gridgap.models.errors import InputError
from gridgap.models.notices import Notice

Rows = list[list[Cell]]


def find_table(sheet: Sheet) -> TextTable:
    rows = sheet.rows
    file = sheet.file
    filled = [k for k, row in enumerate(rows) if not is_blank(row)]
    filled_rows = [rows[k] for k in filled]
    check_column_count(max(map(len, filled_rows), default=0), file)
    kinds = _vote_on_kinds(sample_of(filled_rows))
    pattern = _DataPattern(kinds, file)
    first, last = pattern.extent_in(filled_rows)

    numeric_header = _numeric_header(filled_rows, first, last, pattern)
    if numeric_header:
        first += 1
    above = list(map(texts, filled_rows[:first]))
    headings = read_headings(above, kinds, sheet.separator)
    titles = above[:-1] if headings else above

    # Where files were joined, the header comes again among the data.
    repeated_header = above[-1] if above and not numeric_header else None
    body = [k for k in filled[first : last + 1] if rows[k] != repeated_header and not _is_comment(rows[k][0])]
    if not body:
        raise _no_table(file)
    if above and not headings and sheet.separator == "," and 1 < len(above[-1]) < len(kinds):
        raise InputError(
            f"{file}, line {body[0] + 1}: {len(kinds)} cells under a header of {len(above[-1])}. "
            "Decimal commas need quotes, or another separator."
        )

    width = max(len(kinds), len(headings))
    if sheet.separator != WORKBOOK:  # a worksheet may have remarks beside its table
        _check_width(rows, body, width, file)
    columns = [[rows[k][c] if c < len(rows[k]) else "" for k in body] for c in range(width)]
    for sparse_column in columns[len(kinds) :]:
        kinds.append(CellKind.NUMBER if any(map(is_number, sparse_column)) else CellKind.TEXT)
    return TextTable(
        file=file,
        headings=headings + [Heading()] * (width - len(headings)),
        kinds=kinds,
        columns=columns,
        lines=np.array(body) + 1,
        separator=sheet.separator,
        epoch=sheet.epoch,
        notes=(numeric_header,) if numeric_header else (),
        titles=tuple(" ".join(row)[:500] for row in titles[-60:]),
        units_above=units_in_titles(titles),
    )


def _no_table(file: str) -> InputError:
    return InputError(f"{file} holds no table of numbers.")


def _vote_on_kinds(sample: Rows) -> list[CellKind]:
    """The commonest kind in each column, and the commonest width, among the rows that hold any value."""
    voters = [[kind_of(cell) for cell in row] for row in sample]
    voters = [kinds for kinds in voters if set(kinds) - {CellKind.TEXT, CellKind.MISSING}]
    if not voters:
        return []
    [(width, _)] = Counter(map(len, voters)).most_common(1)
    winners = []
    for k in range(width):
        votes = Counter(kinds[k] for kinds in voters if k < len(kinds) and kinds[k] != CellKind.MISSING)
        winners.append(votes.most_common(1)[0][0] if votes else CellKind.TEXT)
    return winners


class _DataPattern:
    """What a row of data looks like. Its key column is the first of dates, or else of times, or else of numbers."""

    def __init__(self, kinds: list[CellKind], file: str) -> None:
        present = [kind for kind in (CellKind.STAMP, CellKind.TIME, CellKind.NUMBER) if kind in kinds]
        if not present:
            raise _no_table(file)
        self.kinds = kinds
        self.is_timed = present[0] != CellKind.NUMBER
        self._key = kinds.index(present[0])
        self._file = file

    def extent_in(self, rows: Rows) -> tuple[int, int]:
        """The first row of data and the last."""
        first = next((k for k, row in enumerate(rows) if self._fits(row)), None)
        if first is None:
            raise _no_table(self._file)
        last = next(k for k in reversed(range(len(rows))) if self._fits(rows[k]))
        if last + 1 < len(rows) and self._is_spoilt(rows[last + 1]):
            last += 1
        if first > 0 and self._is_spoilt(rows[first - 1]) and not self._is_in_header(rows, first - 1):
            first -= 1
        return first, last

    def _fits(self, row: list[Cell]) -> bool:
        width = len(self.kinds)
        row_kinds = [kind_of(cell) for cell in row[:width]] + [CellKind.MISSING] * (width - len(row))
        if self.is_timed:
            return row_kinds[self._key] == self.kinds[self._key]
        where_numbers_belong = [row_kinds[k] for k in range(width) if self.kinds[k] == CellKind.NUMBER]
        if CellKind.NUMBER not in where_numbers_belong:
            # In a single column, "NA" is a step without a value. A line of dashes is not.
            return row_kinds == [CellKind.MISSING] and text_of(row[0]).strip("-") != ""
        lacks_its_label = self.kinds[0] == CellKind.TEXT and row_kinds[0] != CellKind.TEXT and row[0] != ""
        is_mostly_text = 2 * where_numbers_belong.count(CellKind.TEXT) > len(where_numbers_belong)
        return not (row_kinds[self._key] == CellKind.TEXT or is_mostly_text or lacks_its_label)

    def _is_spoilt(self, row: list[Cell]) -> bool:
        """A row of data with a bad cell, which must be reported and not taken for a title or a note."""
        pairs = zip(row, self.kinds, strict=False)
        has_number = any(kind == CellKind.NUMBER and is_number(cell) for cell, kind in pairs)
        return len(row) >= len(self.kinds) > 1 and has_number and not names_a_summary(row[0])

    def _is_in_header(self, rows: Rows, k: int) -> bool:
        """Above dates, a row with numbers may be a header's, such as one of heights under repeated names."""
        if not self.is_timed:
            return False
        key_cell = rows[k][self._key]
        is_word = is_text(key_cell) and not re.search(r"\d", text_of(key_cell))
        return k == 0 or is_word or _repeats_names(texts(rows[k - 1]))


def _repeats_names(row: Row) -> bool:
    names = [cell for cell in row if is_text(cell)]
    return len(set(names)) < len(names)


def _numeric_header(rows: Rows, first: int, last: int, pattern: _DataPattern) -> Notice | None:
    """If what seemed the first row of data belongs to the header, the note that says so."""
    count = last - first
    first_row, *below = map(texts, rows[first : first + 1 + min(count, 50)])
    row_above = texts(rows[first - 1]) if first else []
    if not _names_columns(row_above, pattern.kinds):
        return numbers_as_names(first_row, below, count)
    if not pattern.is_timed:
        return numbers_under_names(first_row, below, count)
    return None


def _names_columns(row: Row, kinds: list[CellKind]) -> bool:
    """Whether it has enough cells to be a header, rather than a title. An index may go without a name."""
    names = [cell for cell in row if cell]
    fewest = min(len(kinds), 2) if kinds[0] == CellKind.NUMBER else 1
    return len(names) >= max(kinds.count(CellKind.NUMBER) - 1, fewest)


def _is_comment(cell: Cell) -> bool:
    """A # opens one, unless it opens a formula's error, such as #DIV/0!."""
    return isinstance(cell, str) and cell.startswith("#") and not FORMULA_ERROR.fullmatch(cell)


def _check_width(rows: Rows, body: list[int], width: int, file: str) -> None:
    for k in body:
        if len(rows[k]) > width and not is_blank(rows[k][width:]):
            raise InputError(f"{file}, line {k + 1}: {len(rows[k])} cells, where other lines have {width}.")
