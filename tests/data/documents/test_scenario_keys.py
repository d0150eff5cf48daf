"""What a scenario, a sweep or `--set` sets has its effect and no other, or a warning says so."""

import sys
import tomllib

import pytest
from support.cases import bare, profile, write_case

import gridgap
from gridgap.cli import main

PRICE = "grid.import_price_per_kwh"
CASE = bare(
    {"values": [1, 3], "scale": 2},
    grid={"import_price_per_kwh": 0.1, "co2_kg_per_kwh": 0.5, "max_export_kw": 0},
    generator={"units": 1, "rated_kw": 1, "fuel_l_per_kwh": 0.3, "fuel_price_per_l": 1},
    battery={"units": {"max": 1}, "capacity_kwh": 1, "capital": 1},
    sources={"s": profile(1, capital=7)},
)


def with_scenario(keys, case=CASE):
    return gridgap.load(case | {"scenarios": {"other": tomllib.loads(f"set = {{ {keys} }}")}})


def said(problem):
    return " ".join(text for text in problem.warnings if "series cover" not in text)


@pytest.mark.parametrize(
    ("key", "value"),
    [(PRICE, 0.3), ("sources.s.output_kw", 2), ("load.power_kw.scale", 3), ("battery.capital", 5)],
)
def test_a_key_means_the_same_without_its_quotes(key, value):
    plain = with_scenario(f"{key} = {value}")
    quoted = with_scenario(f'"{key}" = {value}')
    assert plain.describe(plain.high) == quoted.describe(quoted.high)
    assert plain.describe(plain.high)["cost"] != gridgap.load(CASE).describe(plain.high)["cost"]
    assert plain.case.grid.co2_kg_per_kwh == 0.5
    assert not said(plain)


def test_a_series_that_may_be_whole_or_one_key_is_warned_of():
    problem = with_scenario("load.power_kw.values = [5, 7]")
    assert problem.case.load.power_kw.tolist() == [5, 7]
    assert "replaces all of load.power_kw, and so drops its scale" in said(problem)
    assert not said(with_scenario('"load.power_kw" = { values = [5, 7] }'))


def test_a_key_that_every_scenario_sets_anew(capsys, monkeypatch):
    scenarios = {"low": {"set": {PRICE: 0.2}}, "high": {"set": {"grid": {"import_price_per_kwh": 0.3}}}}
    case = CASE | {"scenarios": scenarios}
    words = f"{PRICE} has no effect, since every scenario sets its own"
    assert words in said(gridgap.load(case, {PRICE: 1}))
    assert not said(gridgap.load(case))
    assert not said(gridgap.load(CASE | {"scenarios": scenarios | {"usual": {}}}, {PRICE: 1}))

    as_advised = gridgap.load(case, {f"scenarios.low.set.{PRICE}": 1})
    assert as_advised.case.scenarios[0].case.grid.import_price_per_kwh[0] == 1

    flags = ["--vary", f"{PRICE}=1,2", "--dispatch", "rule", "--workers", "1"]
    monkeypatch.setattr(sys, "argv", ["gridgap", "sweep", write_case(case), *flags])
    with pytest.raises(SystemExit):
        main()
    assert capsys.readouterr().err.count(words) == 1


def fuel_accounts(units, totals):
    return units["battery"] + totals["fuel_l"]


def grid_accounts(units, totals):
    return units["battery"] + totals["grid_cost"]


@pytest.mark.parametrize(
    ("accounts", "idle"),
    [
        (fuel_accounts, {"generator.fuel_price_per_l", "sources.s.capital", PRICE}),
        (grid_accounts, {"generator.fuel_price_per_l", "sources.s.capital"}),
    ],
)
def test_prices_that_the_users_accounts_replace(accounts, idle):
    case = CASE | {"economics": CASE["economics"] | {"function": accounts}}
    keys = f"generator.fuel_price_per_l = 3, generator.fuel_l_per_kwh = 1, sources.s.capital = 2, {PRICE} = 1"
    assert {text.place for text in with_scenario(keys, case).warnings if "no effect" in text} == idle


@pytest.mark.parametrize(
    ("key", "reason"),
    [
        ("grid.export_price_per_kwh", "grid.max_export_kw is 0"),
        ("load.growth_per_year", "economics.years is 1"),
        ("site.latitude_deg", "no array is given by ghi_w_m2"),
        ("battery.replacement", "as long as the project"),
    ],
)
def test_a_key_that_the_case_leaves_unused(key, reason):
    problem = gridgap.load(CASE)
    changed = problem.changed({key: 0.1})
    assert changed.describe(problem.high) == problem.describe(problem.high)
    assert reason in said(changed)
    assert not said(gridgap.load(changed.document))
