"""Finds the table among a file's rows, and leaves out titles, notes, comments and empty rows.

A sample of the rows votes on what each column holds. The data run from the first row that fits that vote to the
last, and the header stands just above them. A row in between stays whether it fits or not, so that a bad cell is
reported and never skipped.
"""

import re
from collections import Counter
from itertools import pairwise
from operator import itemgetter
from statistics import mode

import numpy as np

from gridgap.data.size_limits import check_column_count
from gridgap.data.tables.cells import Cell, text_of
from gridgap.data.tables.headings import Heading, read_headings
from gridgap.data.tables.numbers import FORMULA_ERROR, is_number
from gridgap.data.tables.numeric_headers import is_whole_period, numbers_as_names, numbers_under_names
from gridgap.data.tables.rows import (
    WORKBOOK,
    CellKind,
    Row,
    Sheet,
    holds_value,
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

#: A line that is drawn across the page, as under a header.
_RULE = re.compile(r"(?=.*[-*=_~]{3})[-*=_~+|: ]+")
#: Words, which are gaps, may fill most of a column of numbers, as "off" does at night. But not more than this share.
_MAX_SHARE_OF_WORDS = 0.75


def find_table(sheet: Sheet) -> TextTable:
    rows = sheet.rows
    file = sheet.file
    filled = [k for k, row in enumerate(rows) if not is_blank(row)]
    filled_rows = [rows[k] for k in filled]
    check_column_count(max(map(len, filled_rows), default=0), file)
    kinds = _vote_on_kinds(sample_of(filled_rows))
    pattern = _DataPattern(kinds)
    first, last = pattern.extent_in(filled_rows) or (0, -1)

    above = [row for row in map(texts, filled_rows[:first]) if not _RULE.fullmatch("".join(row))]
    row_above = above[-1] if above else []
    # Where files were joined, the header comes again among the data.
    body = [k for k in filled[first : last + 1] if rows[k] != row_above and not _is_comment(rows[k][0])]
    if not body:
        raise InputError(f"{file} holds no table of numbers.")
    first_rows = [texts(rows[k]) for k in body[:51]]
    numeric_header = _numeric_header(row_above, first_rows, len(body) - 1, pattern)
    if numeric_header:
        above.append(first_rows[0])
        del body[0]
    elif not pattern.is_timed:
        body = _with_blank_steps(body, rows)
    headings = read_headings(above, kinds, sheet.separator)
    titles = above[:-1] if headings else above
    if above and not headings and sheet.separator == "," and 1 < len(above[-1]) < len(kinds):
        raise InputError(
            f"{file}, line {body[0] + 1}: {len(kinds)} cells under a header of {len(above[-1])}. "
            "Decimal commas need quotes, or another separator."
        )

    # Below the table, a unit that is merely mentioned may be a total's.
    footnotes = units_in_titles([texts(row) for row in filled_rows[last + 1 :]])
    units_below = tuple(stated._replace(is_labelled=False) for stated in footnotes if stated.is_labelled)

    width = max(len(kinds), len(headings))
    if sheet.separator != WORKBOOK:  # a worksheet may have remarks beside its table
        for k in body:
            if len(rows[k]) > width and not is_blank(rows[k][width:]):
                raise InputError(
                    f"{file}, line {k + 1}: {len(rows[k])} cells, where other lines have {width}."
                )
    padded = [rows[k] if len(rows[k]) >= width else rows[k] + [""] * width for k in body]
    columns = [list(map(itemgetter(c), padded)) for c in range(width)]
    for sparse_column in columns[len(kinds) :]:
        kinds.append(CellKind.NUMBER if any(map(is_number, sparse_column)) else CellKind.TEXT)
    _expect_numbers_under_units(headings, kinds)
    return TextTable(
        file=file,
        headings=headings + [Heading()] * (width - len(headings)),
        kinds=kinds,
        columns=columns,
        lines=np.array(body) + 1,
        separator=sheet.separator,
        epoch=sheet.epoch,
        decimal=sheet.decimal,
        day_first=sheet.day_first,
        notes=(numeric_header,) if numeric_header else (),
        titles=tuple(" ".join(row)[:500] for row in titles[-60:]),
        units_above=units_in_titles(titles) or units_below,
    )


def _vote_on_kinds(sample: Rows) -> list[CellKind]:
    """The commonest kind in each column, and the commonest width, among the rows that hold any value."""
    voters = [row for row in sample if any(map(holds_value, row))]
    width = mode(map(len, voters)) if voters else 0
    return [_commonest_kind([row[k] for row in voters if k < len(row)]) for k in range(width)]


def _commonest_kind(cells: list[Cell]) -> CellKind:
    """A formula that failed was meant to give a number."""
    votes = Counter(map(kind_of, cells))
    if votes.pop(CellKind.MISSING, 0):
        votes.update(CellKind.NUMBER for cell in texts(cells) if FORMULA_ERROR.fullmatch(cell))
    winner = max(votes, key=votes.__getitem__, default=CellKind.TEXT)
    has_many_numbers = votes[CellKind.NUMBER] >= max((1 - _MAX_SHARE_OF_WORDS) * votes.total(), 3)
    return CellKind.NUMBER if winner == CellKind.TEXT and has_many_numbers else winner


def _expect_numbers_under_units(headings: list[Heading], kinds: list[CellKind]) -> None:
    """If only columns without numbers have a unit, they are the ones meant, and no other may be read in their place."""
    with_unit = [k for k, heading in enumerate(headings) if heading.unit]
    if any(kinds[k] != CellKind.TEXT for k in with_unit):
        return
    for k in with_unit:
        if k > 0:  # the first may hold the steps' labels, under the name of the whole table
            kinds[k] = CellKind.NUMBER


class _DataPattern:
    """What a row of data looks like. Its key column is the first of dates, or else of times, or else of numbers."""

    def __init__(self, kinds: list[CellKind]) -> None:
        keys = [
            kinds.index(kind) for kind in (CellKind.STAMP, CellKind.TIME, CellKind.NUMBER) if kind in kinds
        ]
        self.kinds = kinds
        self.is_timed = CellKind.STAMP in kinds or CellKind.TIME in kinds
        self._key = keys[0] if keys else -1

    def extent_in(self, rows: Rows) -> tuple[int, int] | None:
        """The first row of data and the last."""
        first = next((k for k, row in enumerate(rows) if self._key >= 0 and self._fits(row)), None)
        if first is None:
            return None
        last = next(k for k in reversed(range(len(rows))) if self._fits(rows[k]))
        if last + 1 < len(rows) and self._is_spoilt(rows[last + 1]):
            last += 1
        if first > 0 and self._is_spoilt(rows[first - 1]) and not self._is_in_header(rows, first - 1):
            first -= 1
        return _with_outer_gaps(rows, first, last) if len(self.kinds) == 1 else (first, last)

    def _fits(self, row: list[Cell]) -> bool:
        width = len(self.kinds)
        row_kinds = [kind_of(cell) for cell in row[:width]] + [CellKind.MISSING] * (width - len(row))
        if self.is_timed:
            return row_kinds[self._key] == self.kinds[self._key]
        where_numbers_belong = [row_kinds[k] for k in range(width) if self.kinds[k] == CellKind.NUMBER]
        if CellKind.NUMBER not in where_numbers_belong:
            # A row of "NA" is a step without a value. One of dashes is not.
            return set(row_kinds) == {CellKind.MISSING} and "".join(texts(row)).strip("-") != ""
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


def _with_outer_gaps(rows: Rows, first: int, last: int) -> tuple[int, int]:
    """In a single column, a word that marks gaps among the numbers marks them before and after the numbers too."""
    inner = rows[first : last + 1]
    word_above = rows[first - 1] if first else None
    if word_above in inner:
        # Or else it is the header, which comes again where files of whole days were joined.
        comes_in_runs = any(upper == lower == word_above for upper, lower in pairwise(rows))
        if comes_in_runs or not is_whole_period(len(inner) - inner.count(word_above)):
            while first > 0 and rows[first - 1] == word_above:
                first -= 1
    elif first > 1 and len(inner) % 24 == 23 and re.search(r"\d|^-?([Ii]nf)?$", text_of(rows[first - 1][0])):
        first -= 1  # under a header, a spoilt number that the whole days lack
    while last + 1 < len(rows) and rows[last + 1] in inner:
        last += 1
    if (last - first) % 24 == 22 and last + 2 == len(rows) and not re.search("^#|: ", text_of(rows[-1][0])):
        last += 1  # the one row below, which the whole days lack, unless it is a comment or a note
    return first, last


def _with_blank_steps(body: list[int], rows: Rows) -> list[int]:
    """With no times to tell, blank lines are steps without a value if the table makes whole days only with them."""
    if len(body) < 24 or is_whole_period(len(body)):
        return body
    blank = [k for k in range(body[0], body[-1]) if is_blank(rows[k])]
    if body[0] > 1 and is_blank(rows[body[0] - 1]) and not is_whole_period(len(body) + len(blank)):
        blank.append(body[0] - 1)
    is_double_spaced = len(blank) >= len(body) - 1
    return sorted(body + blank) if (len(body) + len(blank)) % 24 == 0 and not is_double_spaced else body


def _repeats_names(row: Row) -> bool:
    names = [cell for cell in row if is_text(cell)]
    return len(set(names)) < len(names)


def _numeric_header(
    row_above: Row, first_rows: list[Row], count: int, pattern: _DataPattern
) -> Notice | None:
    """If what seemed the first row of data belongs to the header, the note that says so. `count` rows are below it."""
    first_row, *below = first_rows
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
    """A # opens one, unless it opens a formula's error, or fills a cell that was too narrow for its number."""
    if not (isinstance(cell, str) and cell.startswith("#")):
        return False
    return not (FORMULA_ERROR.fullmatch(cell) or re.fullmatch("#{3,20}", cell))
