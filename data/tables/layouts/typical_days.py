"""A year that is given as one typical day for each month, as in HOMER's load table, or as one value for each."""

from dataclasses import replace

import numpy as np

from gridgap.data.dates import DAY, STEPS_IN_A_DAY, TYPICAL_YEAR, minutes_of, month_starts, months_of
from gridgap.data.notes import series_note
from gridgap.data.tables.layouts.step_labels import step_starts, with_stamps
from gridgap.data.tables.rows import CellKind, kind_of, texts
from gridgap.data.tables.stated_units import split_unit
from gridgap.data.tables.text_table import TextTable
from gridgap.data.tables.time_columns import date_parts
from gridgap.data.tables.timestamps import month_of
from gridgap.models.errors import InputError
from gridgap.models.parameters import Integers

_MONTHS = range(1, 13)


def read_months(labels: list[str], numbers_too: bool) -> list[int] | None:
    """Each label's month, if they name all twelve and nothing else."""
    months = []
    for label in labels:
        if numbers_too and label.isdecimal() and len(label) < 3:
            months.append(int(label))
        else:
            months.append(month_of(split_unit(label).name) or 0)
    return months if set(months) == set(_MONTHS) else None


def find_month_column(table: TextTable, candidates: list[int]) -> tuple[int, Integers] | None:
    """The first that holds months, and each row's month. Numbers count only under a name such as Month."""
    numbered = date_parts(table).get("month")
    for k in candidates:
        if months := read_months(table.texts(k), numbers_too=k == numbered):
            return k, np.array(months)
    return None


def typical_year(table: TextTable, months: Integers, starts: Integers) -> TextTable:
    """Each month's day, on every date of that month. `months` and `starts`, once broadcast, place each row."""
    months, minutes_of_day = (part.ravel() for part in np.broadcast_arrays(months, starts % DAY))
    rows_by_month = np.lexsort((minutes_of_day, months)).reshape(12, -1)
    midnights = minutes_of(TYPICAL_YEAR) + DAY * np.arange(365)
    rows = rows_by_month[months_of(midnights).astype(int) % 12]  # a day to a row
    year = replace(table.with_rows(rows.ravel().tolist()), typical=True)
    year = with_stamps(year, (midnights[:, None] + minutes_of_day[rows]).ravel())
    return year.with_note(series_note("Each month's typical day was repeated through that month."))


def expand_listed_days(table: TextTable) -> TextTable:
    """Typical days that are listed one under the other, by month and time of day; or one row for each month."""
    parts = date_parts(table)
    steps_in_day, left_over = divmod(table.row_count, 12)
    has_days = table.has_dates or "day" in parts or "day_of_year" in parts
    if has_days or left_over or steps_in_day not in (1, *STEPS_IN_A_DAY):
        return table
    with_months = find_month_column(table, list(range(len(table.columns))))
    if with_months is None:
        return table
    month_column, months = with_months
    if steps_in_day == 1 and "year" not in parts:
        table = replace(table.with_text_in(month_column), typical=True)
        return with_stamps(table, month_starts(TYPICAL_YEAR)[months - 1])
    with_times = (k for k, cells in enumerate(table.columns) if kind_of(cells[0]) == CellKind.TIME)
    time_column = next(with_times, parts.get("hour"))
    if time_column is None or steps_in_day == 1:
        return table

    starts = np.zeros(table.row_count, dtype=int)
    for month in _MONTHS:
        rows = np.flatnonzero(months == month)
        day_starts = step_starts(texts(table.columns[time_column][row] for row in rows))
        if len(rows) != steps_in_day or day_starts is None:
            raise InputError(
                f"{table.file} lists typical days by month, but month {month} is not one whole day. If it has "
                'several kinds of day, pick one, as in where = { day_type = "weekday" }.'
            )
        starts[rows] = day_starts
    return typical_year(table.with_text_in(month_column, time_column, *parts.values()), months, starts)
