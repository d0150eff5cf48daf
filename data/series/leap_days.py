"""Keeps the series on one calendar where some of them have a 29 February."""

from gridgap.data.dates import DAY, YEAR
from gridgap.data.series.placement import PlacedSeries


def agree_on_leap_days(series: list[PlacedSeries]) -> None:
    """It is dropped from all that have it, unless all years have it or a series cannot spare it."""
    yearly = [placed for placed in series if placed.length >= YEAR]
    in_part_year = any(
        placed.leap_days and placed.length < YEAR and not placed.raw.repeats for placed in series
    )
    if any(placed.ends_a_day_early for placed in yearly):
        for placed in yearly:
            placed.end_a_day_early()
    elif yearly and not (in_part_year or _all_have_them(yearly)):
        for placed in yearly:
            placed.drop_leap_days()
        for placed in series:
            placed.drop_past_leap_days()


def _all_have_them(yearly: list[PlacedSeries]) -> bool:
    """Whether they all begin on 1 January, and have the same length and the same leap days."""
    calendars = {(placed.length, tuple(start // DAY for start in placed.leap_days)) for placed in yearly}
    return len(calendars) == 1 and all(placed.leap_days and placed.edges[0] < DAY for placed in yearly)
