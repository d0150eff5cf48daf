"""Takes daylight saving out of a file's stamps, so that they run evenly, on the winter's clock.

The offsets from UTC come from the stamps themselves, from a named zone, or else from the hours that the stamps skip
and repeat.
"""

import numpy as np

from gridgap.data.dates import DAY, year_of
from gridgap.data.series.raw_series import RawSeries
from gridgap.data.series.step_changes import usual_step
from gridgap.data.tables.parsed_table import ParsedTable
from gridgap.data.tables.time_zones import standard_offset_minutes, zone_offsets
from gridgap.models.parameters import Flags, Integers


def to_standard_time(
    series: RawSeries, table: ParsedTable, timezone: str | None
) -> tuple[Integers, Integers]:
    """The table's rows, reversed if it lists the newest first, and their readings. The series gets their zone."""
    assert table.stamps is not None
    rows = np.arange(len(table.lines))
    is_newest_first = np.count_nonzero(np.diff(table.minutes) < 0) > len(rows) / 2
    if is_newest_first:
        rows = rows[::-1]
    minutes = table.minutes[rows]
    series.utc_offset_hours = table.utc_offset_hours
    if timezone and table.stamps.offsets is None:
        series.utc_offset_hours = standard_offset_minutes(timezone, year_of(minutes[0])) / 60

    ahead = np.zeros_like(minutes)  # of standard time
    if table.stamps.summer_minutes is not None:
        ahead = table.stamps.summer_minutes[rows]
    elif table.stamps.offsets is not None:
        standard = int(table.stamps.offsets.min())
        series.utc_offset_hours = standard / 60
        ahead = table.stamps.offsets[rows] - standard
    elif timezone:
        offsets = _offsets_in_zone(minutes, timezone)
        ahead = offsets - standard_offset_minutes(timezone, year_of(minutes[0]))
        skipped = _in_skipped_hour(minutes, offsets)
        if skipped.any():
            tell = series.note if np.isnan(series.values[rows[skipped]]).all() else series.warn
            tell(
                f"Line {table.lines[rows[skipped][0]]} is in the hour that the clock skips, and was left out."
            )
            rows, minutes, ahead = rows[~skipped], minutes[~skipped], ahead[~skipped]
    # A header may say "CET" over stamps that change to CEST. UTC and the known formats keep one offset.
    elif table.utc_offset_hours is None or (table.utc_offset_hours != 0 and table.is_plain):
        ahead = _evident_summer_time(minutes)

    if not ahead.any() or usual_step(minutes) >= DAY:  # a day is a day, whatever the clock
        return rows, minutes
    series.note("The stamps follow daylight saving, and were moved to standard time.")
    return rows, minutes - ahead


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


def _evident_summer_time(minutes: Integers) -> Integers:
    """60 for the rows in daylight saving, if the clock skips an hour and repeats one by turns, at night."""
    step = usual_step(minutes)
    jumps = np.diff(minutes) - step
    is_at_night = (minutes[1:] + 60) % DAY <= 5 * 60  # from 23:00 to 4:00
    changes = np.flatnonzero((np.abs(jumps) == 60) & is_at_night)
    shifts = np.zeros_like(minutes)
    if step <= 60 and len(changes) >= 2:
        alternate = (np.diff(jumps[changes]) != 0).all()
        are_seasons_apart = np.diff(minutes[changes]).min() >= 60 * DAY
        if alternate and are_seasons_apart:
            shifts[changes + 1] = jumps[changes]
    ahead = np.cumsum(shifts)
    return ahead - ahead.min()  # the file may begin in summer
