"""Calendar arithmetic. Throughout `data`, a time is a whole number of minutes since 1 January 1970."""

import calendar
import datetime as dt

import numpy as np

from gridgap.models.parameters import Integers

#: Lengths of time, in minutes.
DAY = 1440
YEAR = 365 * DAY
#: Any step at least this long is a calendar month.
SHORTEST_MONTH = 28 * DAY

#: The numbers of steps into which a day is usually cut.
STEPS_IN_A_DAY = (24, 48, 96, 144, 288)

#: The ordinary year in which dates with no year of their own, and typical years, are placed.
TYPICAL_YEAR = 2019


def minutes_of(year: int, month: int = 1, day: int = 1) -> int:
    """The midnight that opens this date."""
    return minutes_since_1970(dt.datetime(year, month, day))


def minutes_since_1970(time: dt.datetime) -> int:
    """To the nearest minute."""
    return round((time - dt.datetime(1970, 1, 1)) / dt.timedelta(minutes=1))


def year_of(minutes: int) -> int:
    return int(np.datetime64(int(minutes), "m").astype("datetime64[Y]").astype(int)) + 1970


def months_of(minutes: Integers) -> np.ndarray:
    """The month in which each time lies, as NumPy's `datetime64[M]`."""
    return minutes.astype("datetime64[m]").astype("datetime64[M]")


def as_minutes(times: np.ndarray) -> Integers:
    """From NumPy's `datetime64`, of any unit."""
    return times.astype("datetime64[m]").astype(np.int64)


def month_starts(year: int) -> Integers:
    return np.array([minutes_of(year, month) for month in range(1, 13)])


def in_typical_year(minutes: Integers) -> Integers:
    """Times from any years, moved into one. That is a leap year if they include 29 February."""
    months = months_of(minutes)
    month_indices = months.astype(int) % 12
    into_month = minutes - as_minutes(months)
    year = TYPICAL_YEAR + int((into_month[month_indices == 1] > 28 * DAY).any())
    moved = month_starts(year)[month_indices] + into_month
    if moved[-1] == minutes_of(year):  # the midnight that closes the year
        moved[-1] = minutes_of(year + 1)
    return moved


def format_time(minutes: int) -> str:
    """As "2019-01-31 14:00"."""
    return str(np.datetime64(int(minutes), "m")).replace("T", " ")


def format_duration(minutes: int) -> str:
    if minutes >= 3 * DAY:
        return f"{minutes / DAY:,.6g} days"
    return f"{minutes / 60:g} hours"


def leap_days(begin: int, end: int) -> list[int]:
    """The start of each 29 February that overlaps the time from `begin` to `end`."""
    years = range(year_of(begin), year_of(end) + 1)
    starts = [minutes_of(year, 2, 29) for year in years if calendar.isleap(year)]
    return [start for start in starts if begin < start + DAY and start < end]
