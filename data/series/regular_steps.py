"""From stamped rows to regular steps in one standard time.

The rows are sorted, each stamp is moved to the start of its step, and the wanted year is picked. Every row must then
fall on a step of its own. A step may be left without a row: that is a gap, which `gaps.py` deals with.
"""

from dataclasses import dataclass

import numpy as np

from gridgap.data.dates import (
    DAY,
    SHORTEST_MONTH,
    TYPICAL_YEAR,
    YEAR,
    as_minutes,
    format_time,
    leap_days,
    minutes_of,
    month_starts,
    months_of,
    year_of,
)
from gridgap.data.notes import series_note, series_warning
from gridgap.data.series.mixed_series import advice_on_repeated_keys
from gridgap.data.series.options import SeriesOptions
from gridgap.data.series.standard_time import to_standard_time, usual_step
from gridgap.data.series.step_changes import finest_step, on_longer_step
from gridgap.data.size_limits import MAX_FILE_STEPS
from gridgap.data.tables.parsed_table import NumberColumn, ParsedTable
from gridgap.models.errors import InputError
from gridgap.models.notices import Notice
from gridgap.models.parameters import Flags, Floats, Integers

#: In place of a row's index.
NO_ROW = -1
OMITTED_LEAP_DAY = -2  # a file that leaves out 29 February has no gap there

#: Rows are neighbours up to so many usual steps apart, since months differ in length.
_NEIGHBOURS = 1.2


@dataclass(frozen=True)
class RegularSteps:
    """Step k runs from edges[k] to edges[k + 1], in minutes since 1970, and is the table's row rows[k]."""

    edges: Integers
    rows: Integers
    utc_offset_hours: float | None
    typical: bool
    stamp_minutes: int  # how far into its step each stamp lies
    next_rows: Integers  # for each of the table's rows, the one that is a step later
    in_summer_time: Flags  # for each step, whether its stamp was moved to standard time


def regular_steps(
    table: ParsedTable, column: NumberColumn, values: Floats, options: SeriesOptions, notes: list[Notice]
) -> RegularSteps:
    assert table.stamps is not None
    if advice := advice_on_repeated_keys(table, table.stamps.minutes, column):
        raise InputError(advice)
    timezone = options.timezone or table.timezone
    rows, minutes, utc_offset_hours = to_standard_time(table, values, timezone, notes)
    summer_rows = rows[table.stamps.minutes[rows] != minutes]
    typical = table.typical
    if (in_one_year := _as_typical_year(minutes)) is not None:
        minutes = in_one_year
        typical = True
        notes.append(series_note("The months come from different years, and were read as one typical year."))

    if (np.diff(minutes) < 0).any() or rows[0] > rows[-1]:
        notes.append(series_note("The rows were put in the order of time."))
    order = np.argsort(minutes, kind="stable")
    rows = rows[order]
    minutes = minutes[order]
    step = _step(minutes, options.year)
    if step > 31 * DAY:
        raise InputError(f"{table.file} has steps of {step // DAY} days. The longest step is a month.")
    next_rows = np.full(len(rows), NO_ROW)
    distances = np.diff(minutes)
    are_neighbours = (distances < _NEIGHBOURS * step) | on_longer_step(distances, step)
    next_rows[rows[:-1]] = np.where(are_neighbours, rows[1:], NO_ROW)

    stamps_close = column.stamp_closes_step if options.stamp is None else options.stamp == "end"
    if options.cumulative and len(rows) > 1:  # a reading is an instant, and the last one opens no step
        rows = rows[:-1]
        minutes = minutes[:-1]
        stamps_close = False
    starts, stamp_minutes = _step_starts(minutes, step, stamps_close, notes)

    if options.year is not None:
        if typical:
            raise InputError(f"{table.file} is a typical year, so there is no `year` to choose.")
        in_year = _rows_of_year(starts, minutes, options.year, table.file)
        rows = rows[in_year]
        starts = starts[in_year]
    elif _last_row_only_closes(starts, step, values[rows]):
        rows = rows[:-1]
        starts = starts[:-1]
        notes.append(
            series_warning("The last row opens a new year or repeats the first midnight, and was left out.")
        )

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
    in_summer_time = np.isin(rows_by_step, summer_rows)
    return RegularSteps(
        edges, rows_by_step, utc_offset_hours, typical, stamp_minutes, next_rows, in_summer_time
    )


def _as_typical_year(minutes: Integers) -> Integers | None:
    """The readings moved into one year, or None if the months do not come from different years."""
    changes_of_year = np.count_nonzero(np.abs(np.diff(minutes)) > 300 * DAY)
    if changes_of_year < 2:
        return None
    months = months_of(minutes)
    moved = month_starts(TYPICAL_YEAR)[months.astype(int) % 12] + minutes - as_minutes(months)
    if moved[-1] == minutes_of(TYPICAL_YEAR):  # the midnight that closes the year
        moved[-1] += YEAR
    return moved if (np.diff(moved) > 0).all() else None


def _step(minutes: Integers, year: int | None) -> int:
    """That of the year that is wanted, since a meter may have been changed in another."""
    if year is not None:
        of_year = minutes[(minutes >= minutes_of(year)) & (minutes < minutes_of(year + 1))]
        if len(of_year) > 1:
            minutes = of_year
    return finest_step(minutes, usual_step(minutes))


def _step_starts(
    minutes: Integers, step: int, stamps_close: bool | None, notes: list[Notice]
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
            notes.append(series_note(text))
        elif phase:
            notes.append(series_note(f"Each stamp lies {phase} minutes into its step."))
    into_step = step if stamps_close and phase == 0 else phase
    return minutes - into_step, into_step


def _rows_of_year(starts: Integers, stamps: Integers, year: int, file: str) -> Flags:
    """By their steps or, where the file ends a step short of that, by their stamps."""

    def in_year(times: Integers) -> Flags:
        return (times >= minutes_of(year)) & (times < minutes_of(year + 1))

    chosen = max(in_year(starts), in_year(stamps), key=np.count_nonzero)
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
    are_new_years = all(start == minutes_of(year_of(start)) for start in ends)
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
    for leap_day in leap_days(edges[0], edges[-1]):
        on_that_day = (starts >= leap_day) & (starts < leap_day + DAY)
        if (rows_by_step[on_that_day] == NO_ROW).all():
            rows_by_step[on_that_day] = OMITTED_LEAP_DAY
