"""Takes daylight saving out of a file's stamps, so that they run evenly, on the winter's clock.

The offsets from UTC come from the stamps themselves, from a named zone, or else from the hours that the stamps skip
and repeat.
"""

from typing import NamedTuple

import numpy as np

from gridgap.data.dates import DAY, year_of
from gridgap.data.notes import series_note, series_warning
from gridgap.data.tables.parsed_table import ParsedTable
from gridgap.data.tables.time_zones import standard_offset_minutes, zone_offsets
from gridgap.models.notices import Notice
from gridgap.models.parameters import Flags, Floats, Integers

_MOVED = "The stamps follow daylight saving, and were moved to standard time."


class StandardTimes(NamedTuple):
    rows: Integers  # of the table; reversed, if it lists the newest first
    minutes: Integers  # their readings
    utc_offset_hours: float | None  # of the standard time, if it is known


def usual_step(minutes: Integers) -> int:
    """The commonest distance between neighbouring times."""
    steps, counts = np.unique(np.diff(np.unique(minutes)), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else DAY


def to_standard_time(
    table: ParsedTable, values: Floats, timezone: str | None, notes: list[Notice]
) -> StandardTimes:
    assert table.stamps is not None
    rows = np.arange(len(table.lines))
    is_newest_first = np.count_nonzero(np.diff(table.stamps.minutes) < 0) > len(rows) / 2
    if is_newest_first:
        rows = rows[::-1]
    minutes = table.stamps.minutes[rows]

    if table.stamps.summer_minutes is not None:
        year = year_of(minutes[0])
        notes.append(series_note(_MOVED))
        hours = standard_offset_minutes(timezone, year) / 60 if timezone else table.utc_offset_hours
        return StandardTimes(rows, minutes - table.stamps.summer_minutes[rows], hours)
    if table.stamps.offsets is not None:
        offsets = table.stamps.offsets[rows]
        standard = int(offsets.min())
    elif timezone:
        offsets = _offsets_in_zone(minutes, timezone)
        standard = standard_offset_minutes(timezone, year_of(minutes[0]))
        skipped = _in_skipped_hour(minutes, offsets)
        if skipped.any():
            text = (
                f"Line {table.lines[rows[skipped][0]]} is in the hour that the clock skips, and was left out."
            )
            are_empty = np.isnan(values[rows[skipped]]).all()
            notes.append(series_note(text) if are_empty else series_warning(text))
        rows = rows[~skipped]
        minutes = minutes[~skipped]
        offsets = offsets[~skipped]
    else:
        # A header may say "CET" over stamps that change to CEST. UTC and the known formats keep one offset.
        may_change = table.utc_offset_hours is None or (table.utc_offset_hours != 0 and table.is_plain)
        ahead = _evident_summer_time(minutes) if may_change else None
        if ahead is not None:
            notes.append(series_note(_MOVED))
            minutes = minutes - ahead
        return StandardTimes(rows, minutes, table.utc_offset_hours)

    if usual_step(minutes) < DAY and (offsets != standard).any():  # a day is a day, whatever the clock
        notes.append(series_note(_MOVED))
        minutes = minutes - (offsets - standard)
    return StandardTimes(rows, minutes, standard / 60)


def _offsets_in_zone(minutes: Integers, timezone: str) -> Integers:
    """A stamp that closes its step may be written on the clock as it stood just before.

    Of the two readings, the one that gives more rows an instant to themselves is taken.
    """
    at_stamp = zone_offsets(minutes, timezone)
    just_before = zone_offsets(minutes - 1, timezone)
    if len(np.unique(minutes - just_before)) > len(np.unique(minutes - at_stamp)):
        return just_before
    return at_stamp


def _in_skipped_hour(minutes: Integers, offsets: Integers) -> Flags:
    """A row for the hour that the clock skips in spring falls on the same instant as one in summer time."""
    utc = minutes - offsets
    is_summer = offsets == offsets.max()
    return np.isin(utc, utc[is_summer]) & ~is_summer


def _evident_summer_time(minutes: Integers) -> Integers | None:
    """60 for the rows in daylight saving, if the clock skips an hour and repeats one by turns, at night."""
    step = usual_step(minutes)
    jumps = np.diff(minutes) - step
    is_at_night = (minutes[1:] + 60) % DAY <= 5 * 60  # from 23:00 to 4:00
    changes = np.flatnonzero((np.abs(jumps) == 60) & is_at_night)
    if step > 60 or len(changes) < 2:
        return None
    alternate = (np.diff(jumps[changes]) != 0).all()
    are_seasons_apart = np.diff(minutes[changes]).min() >= 60 * DAY
    if not (alternate and are_seasons_apart):
        return None
    shifts = np.zeros(len(minutes), dtype=np.int64)
    shifts[changes + 1] = jumps[changes]
    ahead = np.cumsum(shifts)
    return ahead - ahead.min()  # the file may begin in summer
