"""From stamped rows to regular steps in one standard time.

The rows are sorted, each stamp is moved to the start of its step, and the wanted year is picked. Every row must then
fall on a step of its own. A step may be left without a row: that is a gap, which `gaps.py` deals with.
"""

import numpy as np

from gridgap.data import dates
from gridgap.data.dates import DAY, SHORTEST_MONTH, as_minutes, format_time, minutes_of, months_of
from gridgap.data.series.options import SeriesOptions
from gridgap.data.series.other_columns import advice_on_repeated_keys
from gridgap.data.series.raw_series import RawSeries
from gridgap.data.series.standard_time import to_standard_time
from gridgap.data.series.step_changes import finest_step, on_longer_step
from gridgap.data.size_limits import MAX_FILE_STEPS
from gridgap.data.tables.parsed_table import NumberColumn, ParsedTable
from gridgap.models.errors import InputError
from gridgap.models.parameters import Flags, Floats, Integers

#: In place of a row's index.
NO_ROW = -1
OMITTED_LEAP_DAY = -2  # a file that leaves out 29 February has no gap there

#: Rows are neighbours up to so many usual steps apart, since months differ in length.
_NEIGHBOURS = 1.2


def order_dated(
    series: RawSeries, table: ParsedTable, column: NumberColumn, options: SeriesOptions
) -> Integers:
    """Gives the series its steps, and rearranges its values. Returns each step's row in the table."""
    assert table.stamps is not None
    if advice := advice_on_repeated_keys(table, table.minutes, column):
        raise InputError(advice)
    timezone = options.timezone or table.timezone
    rows, minutes = to_standard_time(series, table, timezone)
    summer_rows = rows[table.minutes[rows] != minutes]
    typical = table.typical
    if _has_months_of_different_years(minutes):
        minutes = dates.in_typical_year(minutes)
        typical = True
        series.note("The months come from different years, and were read as one typical year.")

    if (np.diff(minutes) < 0).any() or rows[0] > rows[-1]:
        series.note("The rows were put in the order of time.")
    order = np.argsort(minutes, kind="stable")
    rows = rows[order]
    minutes = minutes[order]
    # It is that of the year that is wanted, since a meter may have been changed in another.
    of_year = minutes[_in_year(minutes, options.year)] if options.year else minutes
    step = finest_step(of_year if len(of_year) > 1 else minutes)
    if step > 31 * DAY:
        raise InputError(f"{table.file} has steps of {step // DAY} days. The longest step is a month.")

    values = series.values
    stamps_close = column.stamp_closes_step if options.stamp is None else options.stamp == "end"
    if options.cumulative:
        distances = np.diff(minutes)
        are_neighbours = (distances < _NEIGHBOURS * step) | on_longer_step(distances, step)
        values = amounts_between(values, rows, are_neighbours, table)
        if len(rows) > 1:  # a reading is an instant, and the last one opens no step
            rows = rows[:-1]
            minutes = minutes[:-1]
            stamps_close = False
    starts, stamp_minutes = _step_starts(minutes, step, stamps_close, series)

    if options.year is not None:
        if typical:
            raise InputError(f"{table.file} is a typical year, so there is no `year` to choose.")
        in_year = _rows_of_year(starts, minutes, options.year, table.file)
        rows = rows[in_year]
        starts = starts[in_year]
    elif _last_row_only_closes(starts, step, series.values[rows]):
        rows = rows[:-1]
        starts = starts[:-1]
        series.warn("The last row opens a new year or repeats the first midnight, and was left out.")

    stamps = starts + stamp_minutes
    _refuse_repeats(stamps, table.lines[rows], table.file, has_timezone=bool(timezone))
    edges = _edges(starts, step, table.file)
    is_on_edge = np.isin(starts, edges)
    if not is_on_edge.all():
        first = is_on_edge.argmin()
        raise InputError(
            f"{table.file}, line {table.lines[rows[first]]}: {format_time(stamps[first])} is off the file's step "
            f"of {step} minutes."
        )
    rows_by_step = np.full(len(edges) - 1, NO_ROW)
    rows_by_step[np.searchsorted(edges, starts)] = rows
    if DAY % step == 0:
        _mark_omitted_leap_days(rows_by_step, edges)

    is_omitted = rows_by_step == OMITTED_LEAP_DAY
    series.values = np.select([is_omitted, rows_by_step == NO_ROW], [0, np.nan], values[rows_by_step.clip(0)])
    series.edges = edges
    series.step_minutes = min(step, SHORTEST_MONTH)
    series.in_summer_time = np.isin(rows_by_step, summer_rows)
    series.has_real_dates = table.stamps.has_years and not typical
    series.lacks_leap_days = bool(is_omitted.any())
    series.repeats |= typical
    series.origin["span"] = (
        "a typical year" if typical else f"{format_time(edges[0])} to {format_time(edges[-1])}"
    )
    if column.sampled_after_minutes is not None:
        series.sun_shift_minutes = stamp_minutes + column.sampled_after_minutes - series.step_minutes / 2
    return rows_by_step


def amounts_between(
    readings: Floats, rows: Integers, are_neighbours: Flags | bool, table: ParsedTable
) -> Floats:
    """From a meter's readings, the amount in the step that each one opens. `rows` are in the order of time."""
    rises = np.where(are_neighbours, np.diff(readings[rows]), np.nan)
    if (rises < 0).any():
        line = table.lines[rows[(rises < 0).argmax() + 1]]
        raise InputError(
            f"{table.file}, line {line}: the reading falls, so the meter was reset or the column is not cumulative."
        )
    amounts = np.full(len(readings), np.nan)
    amounts[rows[:-1]] = rises
    return amounts


def _has_months_of_different_years(minutes: Integers) -> bool:
    changes_of_year = int(np.count_nonzero(np.abs(np.diff(minutes)) > 300 * DAY))
    return changes_of_year >= 2 and bool((np.diff(dates.in_typical_year(minutes)) > 0).all())


def _in_year(times: Integers, year: int) -> Flags:
    return (times >= minutes_of(year)) & (times < minutes_of(year + 1))


def _step_starts(
    minutes: Integers, step: int, stamps_close: bool | None, series: RawSeries
) -> tuple[Integers, int]:
    """The start of each row's step, and how far into it the stamp lies."""
    if step >= SHORTEST_MONTH:
        within_month = minutes - 1 if stamps_close else minutes
        return as_minutes(months_of(within_month)), 0
    if DAY % step == 0:
        phase = int(minutes[0] % step)
    elif step > DAY:
        phase = int(minutes[0] % DAY)
    else:
        phase = 0

    if stamps_close is None and step < DAY:
        if minutes[0] % DAY == step and minutes[-1] % DAY == 0:
            stamps_close = True
            text = 'Each stamp was taken to close its step, as the last is at midnight. If not, add stamp = "start".'
            series.note(text)
        elif phase:
            series.note(f"Each stamp lies {phase} minutes into its step.")
    into_step = step if stamps_close and phase == 0 else phase
    return minutes - into_step, into_step


def _rows_of_year(starts: Integers, stamps: Integers, year: int, file: str) -> Flags:
    """By their steps or, where the file ends a step short of that, by their stamps."""
    chosen = max(_in_year(starts, year), _in_year(stamps, year), key=np.count_nonzero)
    if not chosen.any():
        raise InputError(
            f"{file} has nothing for year = {year}. "
            f"It runs from {format_time(stamps[0])} to {format_time(stamps[-1])}."
        )
    return chosen


def _last_row_only_closes(starts: Integers, step: int, values: Floats) -> bool:
    """Whether the last row opens a new year after whole ones, or is the first row's midnight again."""
    if len(starts) <= 2 or starts[-1] - starts[-2] > _NEIGHBOURS * step:
        return False
    ends = (starts[0], starts[-1])
    are_midnights = all(start % DAY == 0 for start in ends)
    are_new_years = all(start == minutes_of(dates.year_of(start)) for start in ends)
    return are_new_years or (step < DAY and are_midnights and values[0] == values[-1])


def _refuse_repeats(stamps: Integers, lines: Integers, file: str, has_timezone: bool) -> None:
    repeats = np.flatnonzero(np.diff(stamps) == 0)
    if len(repeats) == 0:
        return
    first = repeats[0]
    earlier, later = sorted(lines[first : first + 2])
    message = (
        f"{file}, lines {earlier} and {later}: the time {format_time(stamps[first])} appears twice "
        f"({len(repeats):,} in all)."
    )
    if not has_timezone:
        message += ' If that is daylight saving, name the clock, as in timezone = "Europe/Paris".'
    raise InputError(message)


def _edges(starts: Integers, step: int, file: str) -> Integers:
    if step >= SHORTEST_MONTH:
        months = months_of(starts)
        return as_minutes(np.arange(months[0], months[-1] + 2))
    if (starts[-1] - starts[0]) // step >= MAX_FILE_STEPS:
        raise InputError(
            f"{file} runs from {format_time(starts[0])} to {format_time(starts[-1])}, "
            f"above the limit of {MAX_FILE_STEPS:,} steps."
        )
    return np.arange(starts[0], starts[-1] + step + 1, step)


def _mark_omitted_leap_days(rows_by_step: Integers, edges: Integers) -> None:
    starts = edges[:-1]
    for leap_day in dates.leap_days(edges[0], edges[-1]):
        on_that_day = (starts >= leap_day) & (starts < leap_day + DAY)
        if (rows_by_step[on_that_day] == NO_ROW).all():
            rows_by_step[on_that_day] = OMITTED_LEAP_DAY
