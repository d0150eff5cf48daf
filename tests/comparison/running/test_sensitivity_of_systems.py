"""A system's sensitivity study, against hand calculations and cases that were edited by hand."""

import copy

import numpy as np
import pytest
from support.cases import bare, brute_force, profile, random_case, village
from support.seeds import seeds

import gridgap
from gridgap.comparison.running.moves import Movable, share_of_a_move
from gridgap.comparison.running.system_moves import moved_system, selection_of_system


def ends(study, column="objective"):
    return {(row["key"], row["direction"]): row[column] for row in study.points.to_dict("records")}


def usual_keys(case):
    return [movable.key for movable in selection_of_system(gridgap.load(case), ()).movables]


def on_the_grid(**grid):
    """10 kW in every hour. A panel of 1 kW costs 1,000, and saves 8,760 kWh at the tariff."""
    panels = profile([1, 1], {"max": 15}, capital=1000)
    tariff = {"import_price_per_kwh": [0.1, 0.14]}
    return bare([10, 10], sources={"pv": panels}, grid=tariff | grid, reliability={"max_lpsp": 0})


@pytest.mark.parametrize(("by", "share"), [("20%", 0.2), (" 7 % ", 0.07), ("0.2", 0.2), (0.999, 0.999)])
def test_a_share_is_read_with_or_without_a_per_cent_sign(by, share):
    assert share_of_a_move(by) == share


@pytest.mark.parametrize("by", [20, "20", 0, "0%", -0.2, "-5%", 1, "100%", "nan", "much", "", None, True])
def test_any_other_share_is_refused(by):
    with pytest.raises(gridgap.InputError, match=r"above 0 and below 100%.* write 20% or 0\.2"):
        gridgap.sensitivity(on_the_grid(), by)


@pytest.mark.parametrize(
    ("movable", "down", "up"),
    [
        (Movable("", 0.06), 0.048, 0.072),
        (Movable("", -0.5), -0.6, -0.4),
        (Movable("", 20), 16, 24),
        (Movable("", 13), 10, 16),
        (Movable("", 2), 1, 3),
        (Movable("", 0.93, most=1), 0.744, 1.0),
        (Movable("", 20, 17.5, 21.5), 18, 21),
    ],
)
def test_a_number_moves_by_a_fifth_within_its_limits_and_stays_whole(movable, down, up):
    moved = movable.moved(-0.2), movable.moved(0.2)
    assert moved == (down, up)
    assert set(map(type, moved)) == {type(down)}


def test_the_optima_are_those_of_a_hand_calculation():
    """The grid's 1 kW costs 8,760 × 0.12 = 1,051.2 a year, so a fifth either way decides between it and the panels."""
    study = gridgap.sensitivity(on_the_grid(), dispatch="both")
    assert study.rule.objective == pytest.approx(10_000)
    assert ends(study) == pytest.approx(
        {
            ("sources.pv.capital", "down"): 8000,
            ("sources.pv.capital", "up"): 10_512,
            ("grid.import_price_per_kwh", "down"): 0.8 * 10_512,
            ("grid.import_price_per_kwh", "up"): 10_000,
            ("load.power_kw", "down"): 8000,
            ("load.power_kw", "up"): 12_000,
        }
    )
    assert list(study.points.key[::2]) == ["load.power_kw", "sources.pv.capital", "grid.import_price_per_kwh"]
    assert list(study.points.change) == pytest.approx([-0.2, 0.2, -0.2, 0.0512, -0.15904, 0])
    [load, *_] = study.to_dict()["parameters"]
    assert (load["value"], load["up"]["value"], load["up"]["design"]) == (10, 12, {"pv": 12})
    assert load["up"]["foresight"]["objective"] == pytest.approx(12_000)


def edited(case, key, factor):
    """As a user would edit it, with no code of the study's."""
    case = copy.deepcopy(case)
    *path, name = key.split(".")
    table = case
    for step in path:
        table = table[step]
    for name_to_edit in ["capital", "replacement"] if name == "capital" else [name]:
        if name_to_edit in table:
            value = np.array(table[name_to_edit], dtype=float)
            is_a_negative_number = value.ndim == 0 and value < 0
            table[name_to_edit] = (value * (2 - factor if is_a_negative_number else factor)).tolist()
    return case


@seeds(2)
def test_each_end_is_the_optimum_of_the_edited_case_by_brute_force(seed):
    case = random_case(seed, steps=12)
    if "battery" in case:
        case["battery"] |= {"replacement": 700, "life_years": 6}
    keys = np.random.default_rng(seed).permutation(usual_keys(case))[:2].tolist()
    study = gridgap.sensitivity(case, 0.3, keys)
    for swing in study.swings:
        for end, factor in zip(swing.ends, (0.7, 1.3), strict=True):
            least = brute_force(gridgap.load(edited(case, swing.parameter.key, factor)))
            assert end.outcome.score == (least and pytest.approx(least, rel=2e-6))


def test_the_usual_keys_are_those_that_the_case_has_and_that_are_not_zero():
    case = on_the_grid(export_price_per_kwh=0.03)
    case["economics"] = {"years": 9, "nominal_rate": 0.08, "inflation_rate": 0.02, "unserved_cost_per_kwh": 2}
    case["generator"] = {"units": 1, "rated_kw": 3, "fuel_l_per_kwh": 0.3, "fuel_price_per_l": 1}
    assert usual_keys(case) == [
        "sources.pv.capital",
        "generator.fuel_price_per_l",
        "grid.import_price_per_kwh",
        "grid.export_price_per_kwh",
        "economics.unserved_cost_per_kwh",
        "economics.nominal_rate",
        "load.power_kw",
    ]
    assert (
        moved_system(gridgap.load(case), "generator.fuel_price_per_l", 0.2).case.generator.fuel_price_per_l
        == 1.2
    )


@pytest.mark.parametrize(
    ("given", "price"), [({"replacement": 500}, 600), ({}, 876), ({"replacement": 0}, 0)]
)
def test_the_replacement_cost_moves_with_the_capital_cost(given, price):
    case = village(8)
    case["battery"] |= given | {"om_per_year": 10}
    battery = moved_system(gridgap.load(case), "battery.capital", 0.2).case.battery
    assert (battery.capital, battery.renewal_price, battery.om_per_year) == (876, price, 10)


@pytest.mark.parametrize(
    "load",
    [
        np.array([3.0, 5.0]),
        {"values": [3, 5], "scale": 2},
        {"values": [3, 5], "peak_kw": 40},
        {"values": [3000, 5000], "unit": "W", "kwh_per_year": 1000},
        {"generate": "load", "kwh_per_year": 60_000, "peak_kw": 15},
    ],
)
def test_a_load_is_scaled_at_every_step_however_the_case_gives_it(load):
    problem = gridgap.load(bare(load, time={"hours": 2}, sources={"pv": profile(1, {"max": 3}, capital=1)}))
    moved = moved_system(problem, "load.power_kw", -0.2)
    assert moved.case.load.power_kw == pytest.approx(0.8 * problem.case.load.power_kw, rel=1e-9)


def test_every_scenario_has_its_own_value_moved():
    case = on_the_grid()
    case["scenarios"] = {
        "usual": {"weight": 3},
        "dear": {"set": {"grid.import_price_per_kwh": 0.5, "economics": {"unserved_cost_per_kwh": 4}}},
        "v1.5": {"set": {"load.power_kw": {"values": [1, 2]}, "load.power_kw.scale": 3}},
    }
    problem = gridgap.load(case)

    def moved(key):
        system = moved_system(problem, key, 0.5)
        assert system.warnings == problem.warnings
        assert [scenario.weight for scenario in system.case.scenarios] == [0.6, 0.2, 0.2]
        return [scenario.case for scenario in system.case.scenarios]

    tariffs = [case.grid.import_price_per_kwh[0] for case in moved("grid.import_price_per_kwh")]
    assert tariffs == pytest.approx([0.15, 0.75, 0.15])
    assert [case.load.power_kw[1] for case in moved("load.power_kw")] == [15, 15, 9]
    prices = [case.economics.unserved_cost_per_kwh for case in moved("economics.unserved_cost_per_kwh")]
    assert prices == [None, 6, None]
    assert "economics.unserved_cost_per_kwh" in usual_keys(case)


def test_prices_that_the_users_accounts_replace_are_left_out_with_the_reason():
    case = on_the_grid()
    case["economics"] |= {"function": lambda units, totals: 0.2 * units["pv"] + totals["grid_cost"]}
    selection = selection_of_system(gridgap.load(case), ())
    assert [movable.key for movable in selection.movables] == ["grid.import_price_per_kwh", "load.power_kw"]
    assert list(selection.left_out) == ["sources.pv.capital"]
    assert "economics.function gives all of it" in selection.left_out["sources.pv.capital"]


def test_chosen_keys_keep_their_declared_limits_and_stay_whole():
    case = on_the_grid() | {"inverter": {"efficiency": 0.9}}
    case["economics"]["years"] = 12
    problem = gridgap.load(case)
    study = gridgap.sensitivity(
        problem, "20%", "inverter.efficiency, economics.years,economics.discount_rate"
    )
    assert ends(study, "value") == {
        ("inverter.efficiency", "down"): 0.72,
        ("inverter.efficiency", "up"): 1,
        ("economics.years", "down"): 10,
        ("economics.years", "up"): 14,
    }
    assert [end for end, is_cut in ends(study, "cut_short").items() if is_cut] == [
        ("inverter.efficiency", "up")
    ]
    assert "is 0" in study.to_dict()["left_out"]["economics.discount_rate"]
    alone = gridgap.solve(problem.changed({"inverter.efficiency": 0.72}), "rule")
    assert ends(study)["inverter.efficiency", "down"] == alone.objective


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"parameters": "sources.pv.capitol"}, r"no number and no series.*sources\.pv\.capital"),
        ({"parameters": "sources.pv.kind"}, "no number and no series"),
        (
            {"parameters": "economics.discount_rate"},
            "no parameter that can be moved. economics.discount_rate is 0",
        ),
        ({"dispatch": "rules"}, 'must be "rule", "foresight" or "both"'),
    ],
)
def test_a_bad_request_is_refused(request_, message):
    with pytest.raises(gridgap.InputError, match=message):
        gridgap.sensitivity(on_the_grid(), **request_)


def test_the_tornado_rounds_a_mean_once():
    """A fifth less is 54.7946, which by way of five digits would become 54.80."""
    case = on_the_grid() | {"load": {"power_kw": [68.49325, 68.49325]}}
    figure = gridgap.sensitivity(case, parameters="load.power_kw").figure("tornado")
    assert [text.get_text() for text in figure.axes[0].texts] == ["54.79", "82.19"]
