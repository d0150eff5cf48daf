"""Series that lie along the rows, as MATLAB's `csvwrite` leaves a vector. They are turned before a table is sought."""

from dataclasses import replace
from itertools import zip_longest

import numpy as np

from gridgap.data.notes import series_note
from gridgap.data.size_limits import MAX_COLUMNS
from gridgap.data.tables.cells import Cell
from gridgap.data.tables.finding import find_table
from gridgap.data.tables.numbers import is_number
from gridgap.data.tables.rows import CellKind, Sheet, is_blank, is_text, kind_of, texts
from gridgap.data.tables.text_table import TextTable

#: A table of more series than this is never taken to lie on its side. It may have as many rows again of titles.
MAX_SERIES = 50
#: The fewest cells in a row that holds a series, and in one that holds a power curve.
_SHORTEST_SERIES = 12
_SHORTEST_CURVE = 5


def transposed(sheet: Sheet, column_named: bool, is_curve: bool) -> TextTable | None:
    """If its series lie along the rows: the table upright. Messages name the last series' line."""
    rows = sheet.rows
    if not all(map(is_blank, rows[2 * MAX_SERIES :])):
        return None
    filled = [k for k, row in enumerate(rows[: 2 * MAX_SERIES]) if not is_blank(row)]
    shortest = _SHORTEST_CURVE if is_curve else _SHORTEST_SERIES
    long = [k for k in filled if _holds_series(rows[k], shortest)]
    series = [rows[k] for k in long]
    if not 0 < len(series) <= MAX_SERIES:
        return None
    # A row of words that is as wide as the series is the header of an upright table.
    has_header = any(
        len(rows[k]) >= len(series[0]) and not is_blank(rows[k][2:]) for k in filled if k not in long
    )
    if has_header or not _lie_along_rows(series, column_named, is_curve):
        return None

    if len(series) == 1:
        series = [_with_gaps_marked(series[0])]
    titles: list[list[Cell]] = [[" ".join(texts(rows[k]))] for k in filled if k < long[0]]
    turned = [list(cells) for cells in zip_longest(*series, fillvalue="")]
    table = find_table(replace(sheet, rows=titles + turned))
    table = replace(table, lines=np.full(table.row_count, long[-1] + 1))
    return table.with_note(series_note("The series runs along a row."))


def _holds_series(row: list[Cell], shortest: int) -> bool:
    """Whether a row holds this many figures or times, after a name at most."""
    if len(row) < shortest or row[shortest - 1] == "":
        return False
    return not any(map(is_text, row[1:shortest]))


def _lie_along_rows(series: list[list[Cell]], column_named: bool, is_curve: bool) -> bool:
    """Whether these long rows are series, rather than a few steps of a wide table."""
    first, *others = series
    if max(map(len, series)) > MAX_COLUMNS:
        return True
    if not others:
        return not column_named or not is_number(first[0])
    have_names = all(is_text(row[0]) for row in others)
    # Dates over rows that begin with a time of day are a matrix of days.
    are_under_dates = kind_of(first[1]) == CellKind.STAMP and kind_of(others[0][0]) != CellKind.TIME
    if len(others) == 1:
        return have_names or are_under_dates or is_curve or kind_of(first[0]) == CellKind.TIME
    return have_names and (are_under_dates or is_curve)


def _with_gaps_marked(row: list[Cell]) -> list[Cell]:
    """Down a single column, an empty cell would pass for an empty line."""
    last = max(k for k, cell in enumerate(row) if cell != "")
    return [row[0], *("NA" if cell == "" else cell for cell in row[1 : last + 1])]
