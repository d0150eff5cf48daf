"""The energy balance of a function's series: it must pass a right script, and doubt one that creates energy."""

import numpy as np
import pytest
from support.seeds import seeds

from gridgap.models.solve.function.design_series import DesignSeries
from gridgap.models.solve.function.named_series import NamedSeries


def series(name, role, values, unit="kW", start=None):
    return NamedSeries(name, name, unit, role, np.array(values, dtype=float), start)


def dispatch(seed, gain=0.9, loss=1 / 0.9):
    """Synthetic: a level that rises by `gain` of the charge, and falls by `loss` of the discharge."""
    dice = np.random.default_rng(seed)
    load = dice.uniform(1, 10, 96)
    pv = dice.uniform(10, 30, 96) * (np.arange(96) % 24 > 13)
    capacity = dice.uniform(20, 60)
    level, battery = [capacity / 2], []
    for net in load - pv:
        if net < 0:
            battery.append(-min(-net, (capacity - level[-1]) / gain))
            level.append(level[-1] - gain * battery[-1])
        else:
            battery.append(min(net, level[-1] / loss))
            level.append(level[-1] - loss * battery[-1])
    rest = load - pv - battery
    flows = {"load": load, "pv": pv, "battery": np.array(battery), "diesel": np.maximum(rest, 0)}
    return flows | {"dumped": np.maximum(-rest, 0)}, np.array(level), capacity


def balance(seed, listed, form="kWh", digits=None, **efficiencies):
    flows, level, capacity = dispatch(seed, **efficiencies)
    if form == "share":
        level = level / capacity
    if digits:
        flows, level = {name: flow.round(digits) for name, flow in flows.items()}, level.round(digits)
    values, start = {"at the start": (level[:-1], None), "at the end": (level[1:], None)}.get(
        form, (level[1:], level[0])
    )
    named = [
        series(name, "demand" if name in ("load", "dumped") else "supply", flows[name]) for name in listed
    ]
    if form:
        named.append(series("level", "level", values, "" if form == "share" else "kWh", start))
    return DesignSeries(tuple(named), stated_step_hours=1.0).balance


FORMS = ["kWh", "share", "at the start", "at the end"]
WITHOUT_THE_BATTERY = ["load", "pv", "diesel"]


@seeds(8)
def test_a_right_script_is_not_accused_whatever_it_keeps(seed):
    for digits in (None, 2, 4):
        assert balance(seed, [*WITHOUT_THE_BATTERY, "battery", "dumped"], digits=digits).closes
        for form in FORMS:
            for more in ([], ["battery"], ["dumped"]):
                finding = balance(seed, WITHOUT_THE_BATTERY + more, form, digits).finding
                assert finding is None or finding.severity == "note", (form, digits, finding)


def test_the_round_trip_is_found_without_the_capacity():
    assert "gives back 81% of what it takes" in balance(0, WITHOUT_THE_BATTERY, "share").finding


@seeds(8)
def test_a_store_that_creates_energy_is_doubted(seed):
    for form in FORMS:
        finding = balance(seed, WITHOUT_THE_BATTERY, form, gain=1 / 0.9, loss=1.0).finding
        assert finding.severity == "warning" and "111.1%" in finding
    # An efficiency on the wrong side of the discharge cancels that of the charge, so only a level in kWh shows it.
    finding = balance(seed, WITHOUT_THE_BATTERY, "kWh", loss=0.9).finding
    assert finding.severity == "warning" and "gives 111.1% of what its level loses" in finding


@pytest.mark.parametrize(("form", "words"), [("share", "met by nothing"), (None, "does not list a supply")])
def test_demand_that_nothing_meets_is_doubted(form, words):
    finding = balance(0, ["load", "pv"], form).finding
    assert finding.severity == "warning"
    assert words in finding


def test_a_level_that_rises_from_nothing_is_doubted():
    flows = series("load", "demand", [2, 2, 2]), series("pv", "supply", [0, 2, 2])
    finding = DesignSeries((*flows, series("level", "level", [3, 5, 5], "kWh", start=5))).balance.finding
    assert finding.severity == "warning" and 'from step 1 on, the level "level" rises' in finding


def test_a_first_step_that_the_loop_skips_is_not_put_down_to_the_store():
    flows = series("load", "demand", [2, 2, 2]), series("battery", "supply", [0, 2, 2])
    finding = DesignSeries((*flows, series("level", "level", [9, 7, 5], "kWh"))).balance.finding
    assert finding.severity == "note" and "may skip that step" in finding


def test_the_amounts_by_hand_in_mixed_units_and_half_hours():
    load = series("load", "demand", [4, 4, 4, 4])
    pv = series("pv", "supply", [1000, 7000, 0, 5000], "W")
    diesel = series("diesel", "supply", [1.5, 0, 1, 0], "kWh")
    result = DesignSeries((load, pv, diesel), stated_step_hours=0.5).balance
    assert result.residual.tolist() == [0, 3, -2, 1]
    assert (result.surplus, result.shortfall) == ((2, 2.0, 1, 3.0), (1, 1.0, 2, 2.0))
    assert "taken for 1 h" not in result.finding


def test_a_step_with_nan_does_not_pass_for_closed():
    result = DesignSeries((series("load", "demand", [1, 1]), series("pv", "supply", [1, np.nan]))).balance
    assert (result.closes, result.unknown_steps, result.finding.severity) == (False, 1, "warning")


def test_a_year_is_only_one_whose_step_is_stated():
    load = (series("load", "demand", np.ones(8760)),)
    assert [DesignSeries(load, hours).is_a_year for hours in (None, 1.0, 0.25)] == [False, True, False]
