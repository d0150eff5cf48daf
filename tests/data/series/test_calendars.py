"""Leap days, weekdays and summer time: series stay in step, or a warning says that they do not."""

import numpy as np
import pandas as pd
import pytest
from support.cases import bare, profile
from support.seeds import seeds

import gridgap

LOAD = "load.power_kw"
PRICE = "grid.import_price_per_kwh"
ORDINARY_YEAR = {"sources": {"s": profile([1] * 365)}}


def days(start, count):
    return pd.date_range(start, periods=count, freq="D")


def dates_as_values(times):
    return pd.Series(times.month * 100 + times.day, times, dtype=float)


def low_at_weekends(times):
    return pd.Series(np.where(times.day_of_week < 5, 3.0, 1.0), times)


def on_grid(load, price, **tables):
    return gridgap.load(
        bare(load, grid={"import_price_per_kwh": price}, **{"time": {"step_hours": 24}} | tables)
    )


def said(problem, words):
    return "".join(warning for warning in problem.warnings if words in warning)


@pytest.mark.parametrize("start", ["2024-01-01", "2023-07-01"])
@pytest.mark.parametrize("counts", [(366, 365), (365, 366)])
def test_a_leap_year_stays_in_step_with_one_that_ends_a_day_early(start, counts):
    problem = on_grid(*(dates_as_values(days(start, count)) for count in counts))
    assert problem.series[LOAD].tolist() == problem.series[PRICE].tolist()
    assert 229 in problem.series[LOAD]
    assert said(problem, "last day was dropped")


@pytest.mark.parametrize("start", ["2024-02-20", "2024-06-01"])
@pytest.mark.parametrize("others", [{}, ORDINARY_YEAR])
def test_a_part_of_a_leap_year_stays_in_step_with_the_whole(start, others):
    load = dates_as_values(days(start, 20))
    price = dates_as_values(days("2024", 366))
    problem = on_grid(load, price, time={"step_hours": 24, "hours": 480}, **others)
    assert problem.series[LOAD].tolist() == problem.series[PRICE].tolist() == load.tolist()


def test_the_leap_day_that_is_dropped_is_the_sites():
    local = pd.date_range("2024", periods=8784, freq="h", tz="Etc/GMT+5")
    load = pd.Series(np.arange(8784.0), local)
    problem = on_grid(load, load.tz_convert("UTC"), time={}, **ORDINARY_YEAR)
    assert problem.series[LOAD].tolist() == problem.series[PRICE].tolist()


def test_series_that_share_dates_and_miss_each_other_are_warned_of():
    problem = on_grid(dates_as_values(days("2022", 730)), dates_as_values(days("2021", 730)))
    assert "730 days: first 2022-01-01 meets 2021-01-01" in said(problem, "dates in common")

    without_leap_day = days("2024", 366).delete(59)
    problem = on_grid(dates_as_values(without_leap_day), dates_as_values(days("2024", 365)))
    assert "306 days: first 2024-03-01 meets 2024-02-29" in said(problem, "dates in common")

    from_july = dates_as_values(days("2021-07-01", 365))
    assert not on_grid(from_july, dates_as_values(days("2021", 365))).warnings


@pytest.mark.parametrize(
    ("year", "length", "expected"),
    [
        ("2023", 365, "1 out of step for 100%"),  # which begins on a Sunday, and 2018 on a Monday
        ("2021", 365, "3 out of step for 100%"),  # on a Friday
        ("2024", 366, "1 out of step for 84%"),  # on a Monday, but it loses 29 February
        ("2007", 365, None),  # on a Monday
    ],
)
def test_weekdays_out_of_step_are_warned_of(year, length, expected):
    load = low_at_weekends(days("2018", 365))
    price = low_at_weekends(days(year, length))
    text = said(on_grid(load, price), "weekdays")
    assert expected in text if expected else not text
    assert bool(said(on_grid(load.tolist(), price), "weekdays")) == bool(expected)


def test_a_load_that_is_high_at_weekends_is_in_step():
    price = low_at_weekends(days("2021", 365))
    assert not on_grid((4 - price).tolist(), price).warnings


@seeds(3)
def test_a_series_with_no_weekly_pattern_has_no_weekdays(seed):
    times = days("2021", 365)
    noise = pd.Series(np.random.default_rng(seed).uniform(1, 2, 365) + times.month, times)
    assert not on_grid(noise, low_at_weekends(days("2023", 365))).warnings


def test_a_timetable_beside_summer_time_is_warned_of():
    """Each day costs 10 × 0.5 + 23 × 0.1 = 7.3 in step, and 10 × 0.1 + 0.5 + 22 × 0.1 = 3.7 an hour out of it."""
    times = pd.date_range("2021", periods=8760, freq="h", tz="Europe/Berlin")
    load = pd.Series(np.where(times.hour == 18, 10.0, 1.0), times)
    tariff = [0.1] * 18 + [0.5] + [0.1] * 5
    change = 365 * 7.3 / (148 * 7.3 + 217 * 3.7) - 1
    for price in (tariff, tariff * 365):
        text = said(on_grid(load, price, time={}), "daylight saving")
        assert "on 217 days" in text
        assert f"{change:+.1%}" in text

    assert not said(on_grid(load, tariff, time={"hours": 240}), "daylight saving")
    assert not on_grid(load, [0.1] * 24, time={}).warnings
    assert not on_grid(load, pd.Series(np.take(tariff, times.hour), times), time={}).warnings
    assert not on_grid(load, pd.Series(tariff * 365, times.tz_convert("Etc/GMT-1")), time={}).warnings
