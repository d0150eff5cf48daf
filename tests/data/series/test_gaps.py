"""Gaps count only where a series is used, a change of step is no gap, and a logger may stop at any time."""

import numpy as np
import pandas as pd
import pytest
from support.cases import bare, profile
from support.seeds import seeds

import gridgap


def every(step, start, values):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=step), dtype=float)


def loaded(values, tables=None, **options):
    return gridgap.load(bare({"values": values} | options, **tables or {}))


def refusal(*given, **options):
    with pytest.raises(gridgap.InputError) as raised:
        loaded(*given, **options)
    return str(raised.value)


def test_a_gap_counts_only_in_a_weather_year_that_is_listed():
    load = every("D", "2021", np.repeat([10, 15, 20], 365))
    load["2022-06"] = np.nan
    listed = {"time": {"step_hours": 24}, "uncertainty": {"weather_years": [2021, 2023]}}
    problem = loaded(load, listed)
    assert [scenario.case.load.power_kw.mean() for scenario in problem.case.scenarios] == [10, 20]
    assert not any("missing" in warning for warning in loaded(load, listed, fill="zero").warnings)
    text = refusal(load, listed | {"uncertainty": {"weather_years": True}})
    assert "in scenario 2022" in text
    assert "30 missing values" in text


def test_a_gap_after_the_horizon_counts_only_for_a_target():
    load = [1, 2, np.nan, 4, np.nan]
    assert loaded(load, {"time": {"hours": 2}}).series["load.power_kw"].tolist() == [1, 2]
    assert "1 missing value, the first at item 3" in refusal(load, {"time": {"hours": 4}})
    assert "2 missing values" in refusal(load, {"time": {"hours": 2}}, peak_kw=8)


def test_a_gap_before_the_other_series_begin_does_not_count():
    tables = {"time": {"hours": 2}, "sources": {"s": profile(every("h", "2021-01-01 02:00", [1, 1]))}}
    problem = loaded(every("h", "2021", [1, np.nan, 3, 4]), tables)
    assert problem.series["load.power_kw"].tolist() == [3, 4]


def test_a_gap_on_a_leap_day_that_is_dropped_does_not_count():
    load = every("D", "2020", np.ones(366))
    load["2020-02-29"] = np.nan
    tables = {"time": {"step_hours": 24}}
    assert "1 missing value" in refusal(load, tables)
    assert loaded(load, tables | {"sources": {"s": profile([1] * 365)}}).case.clock.steps == 365


def changing_step(hours, quarters, hourly_first, of_hour, of_quarter):
    parts = [("h", [of_hour] * hours), ("15min", [of_quarter] * quarters)]
    (first_step, first), (second_step, second) = parts if hourly_first else reversed(parts)
    before = every(first_step, "2021", first)
    return pd.concat([before, every(second_step, before.index[-1] + before.index.freq, second)])


@pytest.mark.parametrize("hourly_first", [True, False])
@pytest.mark.parametrize(("hours", "quarters"), [(24, 192), (96, 24), (5, 96)])
def test_energy_is_never_filled_across_a_change_of_step(hours, quarters, hourly_first):
    energy = changing_step(hours, quarters, hourly_first, 7, 1.75)
    for fill in ({}, {"fill": "previous"}, {"fill": "interpolate"}):
        assert "step changes: it is 4 times as long" in refusal(energy, unit="kWh", **fill)
    readings = energy.cumsum() - energy
    assert "step changes" in refusal(readings, cumulative=True, fill="previous")

    power = changing_step(hours, quarters, hourly_first, 7, 7)
    assert "step changes" in refusal(power)
    assert set(loaded(power, fill="previous").series["load.power_kw"]) == {7}


@pytest.mark.parametrize("year", [2021, 2022])
def test_a_year_is_read_on_its_own_step(year):
    energy = pd.concat([every("D", "2021", [48] * 365), every("12h", "2022", [24] * 730)])
    problem = loaded(energy, {"time": {"step_hours": 24}}, unit="kWh", year=year)
    assert problem.series["load.power_kw"].tolist() == [2] * 365


@seeds(3)
def test_scattered_gaps_are_no_change_of_step(seed):
    energy = every("15min", "2021", np.ones(4000))
    energy.iloc[1 + np.random.default_rng(seed).choice(3998, 400)] = np.nan
    assert set(loaded(energy, unit="kWh", fill="previous").series["load.power_kw"]) == {4}


@pytest.mark.parametrize("other_hours", [2, 3])
def test_what_a_logger_has_beyond_the_last_whole_step_is_left_out(other_hours):
    other = {"sources": {"s": profile(every("h", "2021", [1] * other_hours))}}
    problem = loaded(every("20min", "2021", [1, 2, 3, 4, 5, 6, 7]), other)
    assert problem.series["load.power_kw"] == pytest.approx([2, 5])
    assert "last 20 minutes were left out" in " ".join(problem.readings["load.power_kw"]["adjustments"])


def test_a_horizon_must_still_be_whole_steps():
    assert "must be a whole number" in refusal([1, 2, 3], {"time": {"hours": 2.5}})
    assert "must be a whole number" in refusal(every("10min", "2021", [1, 2, 3]))
