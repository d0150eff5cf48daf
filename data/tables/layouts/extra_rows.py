"""Rows that are not the series: those of other sites, totals and means, and a closing midnight."""

import re

import numpy as np

from gridgap.data.notes import series_note, series_warning
from gridgap.data.tables.cells import Cell, text_of, tidy
from gridgap.data.tables.numbers import decimal_mark, read_numbers
from gridgap.data.tables.numeric_headers import is_whole_period
from gridgap.data.tables.rows import CellKind, kind_of, loose, names_a_summary
from gridgap.data.tables.text_table import TextTable
from gridgap.models.errors import InputError, suggest

#: At most this many rows of totals and means are looked for under a table.
MAX_SUMMARY_ROWS = 5


def chosen_rows(table: TextTable, where: dict[str, str | float]) -> TextTable:
    """The rows that the key `where` picks."""
    for name, wanted in where.items():
        k = next((k for k, header in enumerate(table.names) if loose(header) == loose(name)), None)
        if k is None:
            advice = suggest(name, table.names[:40])
            raise InputError(f'{table.file} has no column "{name}" for `where`. {advice}')
        cells = table.texts(k)
        matching = {cell for cell in set(cells) if _equals(cell, wanted)}
        if not matching:
            advice = suggest(str(wanted), list(dict.fromkeys(cells))[:20])
            raise InputError(f'{table.file} has no row with {name} = "{wanted}". {advice}')
        table = table.with_rows([row for row, cell in enumerate(cells) if cell in matching])
        table = table.with_text_in(k)
        table = table.with_note(series_note(f"Only the rows with {name} = {wanted} were read."))
    return table


def _equals(cell: str, wanted: str | float) -> bool:
    if isinstance(wanted, str):
        return cell.casefold() == tidy(wanted).casefold()
    return re.fullmatch(r"-?\d+([.,]\d*)?", cell) is not None and float(cell.replace(",", ".")) == wanted


# Totals and means.


def without_labelled_totals(table: TextTable) -> TextTable:
    """Rows that have a word such as Total in place of their time or index, wherever they stand."""
    if table.kinds[0] == CellKind.TEXT:
        return table
    labelled = {row for row, cell in enumerate(table.columns[0]) if names_a_summary(cell)}
    if not 0 < len(labelled) < table.row_count:
        return table
    note = series_warning(f"Totals and means were left out, the first on line {table.lines[min(labelled)]}.")
    return table.with_rows([row for row in range(table.row_count) if row not in labelled]).with_note(note)


def without_unlabelled_totals(table: TextTable) -> TextTable:
    """The last rows, if they stand out and their figures prove to be statistics of the rows above."""
    count = table.row_count
    columns = [table.columns[k] for k in table.numeric]
    for start in range(max(count - MAX_SUMMARY_ROWS, 1), count):
        lack_times = all(_lacks_its_time(table, row) for row in range(start, count))
        follow_whole_days = is_whole_period(start) and not table.has_dates
        if not (lack_times or follow_whole_days):
            continue
        for cells in columns:
            are_numbers = all(kind_of(cell) == CellKind.NUMBER for cell in cells[start:])
            if are_numbers and _are_statistics(cells, start, sum_first=not lack_times):
                text = f"From line {table.lines[start]} on, the rows are totals or means of those above"
                return table.with_rows(range(start)).with_note(series_warning(f"{text}, and were left out."))
    return table


def _lacks_its_time(table: TextTable, row: int) -> bool:
    """Whether a row lacks the time or the index that the rows above it have."""
    kind = table.kinds[0]
    cells = table.columns[0]
    has_times = len(table.columns) > 1 and kind != CellKind.TEXT and kind_of(cells[0]) == kind
    return has_times and kind_of(cells[row]) != kind


def _are_statistics(cells: list[Cell], start: int, sum_first: bool) -> bool:
    """Whether every cell from `start` on is the sum or another statistic of those before, to its printed digits.

    An ordinary value may well equal the maximum or the mean. So where nothing else marks the rows, the first must be
    the sum, and stand above all the values.
    """
    mark = decimal_mark(cells) or "."
    try:
        values = read_numbers(cells, np.arange(len(cells)), mark, file="", words_are_gaps=True)
    except InputError:  # which is reported if the column is used
        return False
    data = values[:start][~np.isnan(values[:start])]
    if len(data) < 4 or not data.any() or (sum_first and values[start] <= data.max()):
        return False
    deviation = data.std(ddof=1)
    statistics = np.array([data.sum(), data.mean(), data.max(), data.min(), np.median(data), deviation])
    for row in range(start, len(cells)):
        candidates = statistics[:1] if sum_first and row == start else statistics
        decimals = len(re.sub(r"^[^.,]*[.,]?", "", text_of(cells[row])))
        rounding = min(0.51 * 10.0**-decimals, 0.01 * abs(values[row]))
        if not (np.abs(candidates - values[row]) <= 1e-6 * np.abs(candidates) + rounding).any():
            return False
    return True


# A closing midnight.


def without_closing_midnight(table: TextTable) -> TextTable:
    """A day from 0:00 to 24:00, or whole days and then their first row again. Dated rows are left for later."""
    count = table.row_count
    is_one_over = count > 24 and count % 24 == 1 and not is_whole_period(count)
    columns = [table.columns[k] for k in table.numeric]
    if table.has_dates or not is_one_over or not columns:
        return table
    if len(columns) > 1:
        del columns[0]  # it may count the hours
    ends_as_it_began = all(cells[0] == cells[-1] for cells in columns)
    varies = len(set(columns[-1])) > 1
    if not (ends_as_it_began and varies):
        return table
    note = series_warning(f"Line {table.lines[-1]} was taken for a closing midnight, and left out.")
    return table.with_rows(range(count - 1)).with_note(note)
