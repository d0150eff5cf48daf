"""Whether a series follows the week or a daily timetable, as loads and tariffs do and weather does not."""

import numpy as np

from gridgap.models.parameters import Floats
from gridgap.models.system.site import Clock

#: Fisher's F for the effect of the weekday. Over a year, chance seldom exceeds 3.
MIN_F_RATIO = 5
#: Weekdays that differ by less than this share of the mean change no result much.
MIN_WEEKLY_SWING = 0.02
#: Two weekly patterns are alike from this correlation on. A weekend that is one day off gives 0.3.
MIN_CORRELATION = 0.9
#: From this one on, be it positive or negative, they are in step as they are.
MIN_CORRELATION_UNSHIFTED = 0.7
#: Three kinds of day in each month.
MAX_KINDS_OF_DAY = 36


def _whole_rows(values: Floats, width: int) -> Floats:
    return values[: len(values) // width * width].reshape(-1, width)


def whole_days(values: Floats, clock: Clock) -> Floats:
    """A row for each 24 hours."""
    return _whole_rows(values, round(24 / clock.step_hours))


def weekly_pattern(values: Floats, clock: Clock) -> Floats | None:
    """By how much each weekday, from the first day's on, exceeds the season's level. None if that may be chance."""
    weeks = _whole_rows(whole_days(values, clock).mean(axis=1), 7)
    if not len(weeks):
        return None
    days = np.arange(weeks.size).reshape(weeks.shape)
    season = np.interp(days, days.mean(axis=1), weeks.mean(axis=1))
    deviations = weeks - season
    pattern = deviations.mean(axis=0)
    explained = len(weeks) * np.sum(pattern**2)
    unexplained = np.sum((deviations - pattern) ** 2)
    is_significant = explained * (len(weeks) - 1) > MIN_F_RATIO * unexplained
    is_large = np.ptp(pattern) > MIN_WEEKLY_SWING * np.abs(weeks).mean()
    return pattern if is_significant and is_large else None


def days_apart(first: Floats, second: Floats) -> int:
    """The shift that makes two weekly patterns alike, or 0 if none is needed or none does."""
    correlations = np.array([np.corrcoef(first, np.roll(second, days))[0, 1] for days in range(7)])
    best = int(correlations.argmax())
    meet_as_they_are = abs(correlations[0]) > MIN_CORRELATION_UNSHIFTED
    return best if correlations[best] > MIN_CORRELATION and not meet_as_they_are else 0


def is_timetable(values: Floats, clock: Clock) -> bool:
    """Whether it is made of a few kinds of day that recur."""
    days = whole_days(values, clock)
    kinds = len({day.tobytes() for day in days})
    return kinds <= min(MAX_KINDS_OF_DAY, len(days) / 2)
