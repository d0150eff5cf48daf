"""Series that are lined up by their time of year, and so meet on other dates, weekdays or hours than their own."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from gridgap.data.dates import DAY, format_time
from gridgap.data.series.alignment import Timeline
from gridgap.data.series.resampling import on_steps
from gridgap.models.notices import Notice, input_warning
from gridgap.models.parameters import Floats, Integers
from gridgap.models.system.plausibility.rhythms import days_apart, is_timetable, weekly_pattern

#: Weather keeps neither weeks nor the wall clock.
_HUMAN_QUANTITIES = ("power", "price", "share", "number")


def calendar_warnings(timeline: Timeline, aligned: dict[str, Floats]) -> Iterator[Notice]:
    dates = {key: timeline.dates(key) for key, placed in timeline.series.items() if placed.raw.has_real_dates}
    human = {
        key: aligned[key]
        for key, placed in timeline.series.items()
        if placed.raw.quantity.quantity in _HUMAN_QUANTITIES
    }
    yield from _of_dates(timeline, dates)
    yield from _of_weekdays(timeline, human, dates)
    yield from _of_summer_time(timeline, human)


def _of_dates(timeline: Timeline, dates: dict[str, Integers]) -> Iterator[Notice]:
    """The first two series that hold the same dates, and yet do not meet on them."""
    unrepeated = [key for key in dates if not timeline.series[key].raw.repeats]
    for first, second in combinations(unrepeated, 2):
        is_shared = timeline.series[second].holds(dates[first]) | timeline.series[first].holds(dates[second])
        clashes = np.flatnonzero(is_shared & (dates[first] != dates[second]))
        if len(clashes) > 1:  # on one day, a shift between zones may have wrapped a series around
            first_date, second_date = (format_time(dates[key][clashes[0]])[:10] for key in (first, second))
            yield input_warning(
                second,
                f"{first} and {second} have dates in common, but meet on different ones on {len(clashes):,} days: "
                f"first {first_date} meets {second_date}. Series are lined up by the time since their first "
                "1 January. Give them the same dates, or choose one `year` of each.",
            )
            return


def _of_weekdays(
    timeline: Timeline, human: dict[str, Floats], dates: dict[str, Integers]
) -> Iterator[Notice]:
    """Dates tell the weekdays. Without them, the weekly patterns are held against each other."""
    patterns = {key: weekly_pattern(values, timeline.clock) for key, values in human.items()}
    weekly = {key: pattern for key, pattern in patterns.items() if pattern is not None}
    for first, second in combinations(weekly, 2):
        if first in dates and second in dates:
            lags = (dates[second] // DAY - dates[first] // DAY) % 7
        else:
            lags = np.array([days_apart(weekly[first], weekly[second])])
        if lags.any():
            lag = int(lags[lags > 0][0])
            yield input_warning(
                second,
                f"{first} and {second} both follow the days of the week, but their weekdays are "
                f"{min(lag, 7 - lag)} out of step for {np.mean(lags > 0):.0%} of the time, so a weekend of one "
                "meets working days of the other. Take both from one year, or move one by whole days.",
            )


def _of_summer_time(timeline: Timeline, human: dict[str, Floats]) -> Iterator[Notice]:
    """A timetable that names no clock, beside a series whose stamps were moved to standard time."""
    summers = {key: summer for key in timeline.series if (summer := timeline.in_summer_time(key)).any()}
    if not summers:
        return
    moved, summer = next(iter(summers.items()))
    for key, values in human.items():
        placed = timeline.series[key]
        is_settled = key in summers or placed.raw.utc_offset_hours is not None or placed.raw.label
        if is_settled or not placed.finer_than_days or not is_timetable(values, timeline.clock):
            continue
        by_wall_clock = np.where(summer, on_steps(placed, timeline.edges, minutes_ahead=60), values)
        if np.allclose(by_wall_clock, values):
            continue
        yield input_warning(
            key,
            f"{key} repeats from day to day and was taken to be in standard time, while {moved} follows daylight "
            f"saving. If both go by the wall clock, they are an hour out of step on "
            f"{summer.sum() * timeline.clock.step_hours / 24:,.0f} days.{_change_of_bill(human, key, by_wall_clock)} "
            "Give it with stamps and a `timezone` to say which clock it keeps.",
        )


def _change_of_bill(human: dict[str, Floats], key: str, other_values: Floats) -> str:
    """A sentence, if this series is the load or the price of imports and the case has both."""
    factors = ("load.power_kw", "grid.import_price_per_kwh")
    if key not in factors or not all(factor in human for factor in factors):
        return ""
    partner = human[factors[1] if key == factors[0] else factors[0]]
    bill = partner @ human[key]
    if bill <= 0:
        return ""
    return f" In step, the cost of importing the whole load would change by {partner @ other_values / bill - 1:+.1%}."
