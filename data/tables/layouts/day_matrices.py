"""Tables that run across the page: days or months against times of day. Each is unfolded into one column."""

from dataclasses import replace

import numpy as np

from gridgap.data.dates import DAY, STEPS_IN_A_DAY
from gridgap.data.notes import series_note, series_warning
from gridgap.data.tables.date_columns import DateColumns
from gridgap.data.tables.headings import Heading
from gridgap.data.tables.layouts import step_labels
from gridgap.data.tables.layouts.typical_days import find_month_column, read_months, typical_year
from gridgap.data.tables.rows import CellKind, names_a_summary
from gridgap.data.tables.text_table import TextTable
from gridgap.data.tables.timestamps import is_stamp, read_stamps
from gridgap.models.errors import InputError
from gridgap.models.parameters import Integers


def unfold_days(table: TextTable) -> TextTable:
    if len(table.numeric) < 2:
        return table
    return _day_in_each_row(table) or _day_in_each_column(table) or _unlabelled_year(table) or table


def _day_in_each_row(table: TextTable) -> TextTable | None:
    """The header names the times of day. The rows are dates, months, or days without a label."""
    names = table.names
    value_columns = [k for k in table.numeric if step_labels.read_step_label(names[k]) is not None]
    starts = step_labels.step_starts([names[k] for k in value_columns])
    if starts is None:
        return None
    dates = DateColumns(table).stamps()
    rows_are_times = (dates.minutes % DAY).any() if dates else table.row_count % 24 == 0
    if rows_are_times:
        return None  # so the columns are something else, such as 24 houses

    column = _as_one_column(table, value_columns, by_row=True)
    other_columns = [k for k in range(len(names)) if k not in value_columns]
    if table.row_count == 12 and (with_months := find_month_column(table, other_columns)):
        _, months = with_months
        return typical_year(column, months[:, None], starts)
    return _as_days(column, starts, dates.minutes if dates else None)


def _day_in_each_column(table: TextTable) -> TextTable | None:
    """The header names dates or months. The first column has the times of day, which months may go without."""
    starts = step_labels.step_starts(table.texts(0)) if table.row_count in STEPS_IN_A_DAY else None
    value_columns = [k for k in table.numeric if not _is_of_whole_year(table.headings[k].name)]
    if starts is not None and 0 in value_columns:
        value_columns.remove(0)
    names = [table.headings[k].name for k in value_columns]
    months = read_months(names, numbers_too=False) if len(names) == 12 else None
    if months and starts is None and len(table.columns) == 12 and table.row_count in STEPS_IN_A_DAY:
        starts = np.arange(0, DAY, DAY // table.row_count)
    are_dates = len(names) > 1 and all(map(is_stamp, names))
    if starts is None or not (months or are_dates):
        return None

    column = _as_one_column(table, value_columns, by_row=False)
    if months:
        return typical_year(column, np.array(months)[:, None], starts)
    header_lines = np.full(len(names), table.lines[0] - 1)
    return _as_days(column, starts, read_stamps(names, header_lines, table.day_first, table.file).minutes)


def _is_of_whole_year(name: str) -> bool:
    return names_a_summary(name) or name.lower() in ("year", "annual")


def _unlabelled_year(table: TextTable) -> TextTable | None:
    """With no labels at all, only a year's shape tells."""
    width = len(table.columns)
    if any(table.names) or len(table.numeric) < width:
        return None
    if table.row_count in (365, 366) and width in STEPS_IN_A_DAY:
        day_is, steps_in_day = "row", width
    elif width in (365, 366) and table.row_count in STEPS_IN_A_DAY:
        day_is, steps_in_day = "column", table.row_count
    else:
        return None
    column = _as_one_column(table, table.numeric, by_row=day_is == "row")
    days = _as_days(column, np.arange(0, DAY, DAY // steps_in_day), midnights=None)
    return days.with_note(series_warning(f"It has no labels; each {day_is} was taken for a day."))


def _as_one_column(table: TextTable, value_columns: list[int], by_row: bool) -> TextTable:
    """The cells of these columns: row after row, or column after column."""
    units = {table.headings[k].unit for k in value_columns}
    if len(units) > 1:
        raise InputError(f"{table.file} runs across the page, but its columns differ in their units.")
    # The corner of the header may name the quantity, as in "Load (MW)".
    corners = (heading for k, heading in enumerate(table.headings) if k not in value_columns and heading.unit)
    corner = next(corners, Heading())

    cells = np.array([table.columns[k] for k in value_columns], dtype=object)
    lines = np.broadcast_to(table.lines, cells.shape)
    if by_row:
        cells = cells.T
        lines = lines.T
    return replace(
        table,
        headings=[Heading(corner.name, units.pop() or corner.unit)],
        kinds=[CellKind.NUMBER],
        columns=[cells.ravel().tolist()],
        lines=lines.ravel(),
    )


def _as_days(column: TextTable, starts: Integers, midnights: Integers | None) -> TextTable:
    """Give one day after another its stamps or, if the days have no dates, its times."""
    days = column.row_count // len(starts)
    text = f"The table runs across the page, and was read as {days:,} days of {len(starts)} steps."
    column = column.with_note(series_note(text))
    if midnights is not None:
        return step_labels.with_stamps(column, (midnights[:, None] + starts).ravel())
    return step_labels.with_starts(column, CellKind.TIME, step_labels.as_times_of_day(starts) * days)
