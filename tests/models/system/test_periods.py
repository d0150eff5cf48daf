"""Years and scenarios, against the same periods written out as plain cases and scored one by one."""

import copy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.cases import all_designs, bare, brute_force, profile, random_problem, same_cost, village
from support.seeds import seeds

import gridgap
from gridgap.models.scores import REMAINDER
from gridgap.models.solve.system.box_bounds import BoxBounds


def with_periods(seed, **kinds):
    """A random case, with years or scenarios or both."""
    problem = random_problem(seed, more=seed % 2, **{"max_designs": 1500} | kinds)
    rng = np.random.default_rng([seed, 5])
    case = problem.document
    overrides = {"economics.years": 3}
    if seed % 3:
        overrides |= {
            "load.growth_per_year": rng.choice([0, 0.1, -0.1]),
            "sources.a.degradation_per_year": rng.choice([0, 0.1]),
        }
        optional = {
            "battery": "fade_per_year",
            "tank": "fade_per_year",
            "generator": "fuel_price_growth_per_year",
            "grid": "price_growth_per_year",
        }
        overrides |= {
            f"{name}.{key}": 0.2 for name, key in optional.items() if name in case and rng.random() < 0.7
        }
        overrides |= {"sources.a.life_years": 2} | (
            {"sources.river.degradation_per_year": 0.1} if "river" in case["sources"] else {}
        )
    if seed % 3 != 1:
        other = {
            "load.power_kw": rng.permutation(case["load"]["power_kw"]).tolist(),
            "sources.a.capital": 1000.0,
        }
        other |= (
            {"sources.river.flow_m3_s": rng.permutation(case["sources"]["river"]["flow_m3_s"]).tolist()}
            if "river" in case["sources"]
            else {}
        )
        overrides |= {"scenarios": {"usual": {"weight": 3}, "other": {"set": other}}}
        overrides |= {
            "uncertainty": {
                "objective": str(rng.choice(["mean", "worst"])),
                "limits": str(rng.choice(["each", "mean"])),
            }
        }
    return problem.changed(overrides)


def written_out(problem):
    """For each scenario: its weight, and a plain case for each of the three years."""
    base = {key: value for key, value in problem.document.items() if key not in ("scenarios", "uncertainty")}
    for scenario in problem.document.get("scenarios", {"only": {"weight": 4}}).values():
        years = []
        for k in range(3):
            case = copy.deepcopy(gridgap.load(base, scenario.get("set")).document)

            def scale(table, rate, *keys, sign=1, k=k):
                age = k % table.get("life_years", 99) if sign < 0 else k
                factor = (1 + sign * table.pop(rate, 0)) ** age
                table |= {
                    key: (np.array(table.get(key, 1.0 if sign < 0 else 0.0)) * factor).tolist()
                    for key in keys
                }
                return factor

            scale(case["load"], "growth_per_year", "power_kw")
            scale(case["sources"]["a"], "degradation_per_year", "output_kw", sign=-1)
            scale(case["sources"].get("river", {}), "degradation_per_year", "efficiency", sign=-1)
            scale(case.get("battery", {}), "fade_per_year", "depth_of_discharge", sign=-1)
            if tank := case.get("tank"):
                tank["min_level"] = 1 - (1 - tank.get("min_level", 0)) * scale(tank, "fade_per_year", sign=-1)
            scale(case.get("generator", {}), "fuel_price_growth_per_year", "fuel_price_per_l")
            scale(
                case.get("grid", {}), "price_growth_per_year", "import_price_per_kwh", "export_price_per_kwh"
            )
            years.append(gridgap.load(case))
        yield scenario.get("weight", 1) / 4, years


@seeds(24)
def test_scores_are_those_of_the_periods_one_by_one(seed):
    problem = with_periods(seed)
    designs, asked = all_designs(problem), problem.case.uncertainty
    weights, scenarios = zip(*written_out(problem), strict=True)
    scores = [[year.evaluate(designs) for year in years] for years in scenarios]
    discounts = (1 + problem.case.economics.rate) ** -np.arange(1.0, 4)
    costs = [np.average([of_year.cost for of_year in years], axis=0, weights=discounts) for years in scores]
    combined = problem.evaluate(designs)
    assert combined.cost == pytest.approx(
        np.max(costs, axis=0) if asked.objective == "worst" else np.dot(weights, costs), rel=1e-9
    )
    lpsp = np.array([[of_year.lpsp for of_year in years] for years in scores])
    held = np.tensordot(weights, lpsp, 1).max(axis=0) if asked.limits == "mean" else lpsp.max(axis=(0, 1))
    assert combined.lpsp == pytest.approx(held, abs=1e-10)
    if asked.limits == "each":
        assert (
            combined.feasible == np.all([of_year.feasible for years in scores for of_year in years], axis=0)
        ).all()
    one = gridgap.simulate(problem, designs[-1])
    assert one["objective"] == pytest.approx(combined.objective[-1], rel=1e-12)
    assert sum(one["cost_by_element"].values()) == pytest.approx(one["cost"])


@seeds(14, 377)
@pytest.mark.slow
def test_the_rule_optimum_is_the_best_of_all_and_foresight_is_below_it(seed):
    problem = with_periods(seed, on_off=seed % 4 == 3, ruled=seed % 5 == 4, edges=seed % 7 == 6)
    best, foresight = brute_force(problem), gridgap.solve(problem, time_limit=3)
    assert same_cost(gridgap.solve(problem, "rule").objective, best, 1e-9)
    assert best is None or foresight.lower_bound <= best + 1e-6 * abs(best)
    if foresight.proven:
        whole = gridgap.solve(problem, method="whole", time_limit=3)
        assert not whole.proven or same_cost(whole.objective, foresight.objective, 1e-5)


def test_a_solution_that_highs_drops_still_counts_for_the_bound(monkeypatch):
    """Left in money, the worst scenario's row rounds by more than HiGHS allows. CBC and SCIP give this bound."""
    monkeypatch.setattr("gridgap.models.milp.solvers.scaling.LARGE_TOTAL", np.inf)
    solution = gridgap.solve(with_periods(377, edges=True), method="whole")
    assert solution.lower_bound == pytest.approx(41_809_625.29, rel=1e-6)


@seeds(9)
def test_no_design_passes_its_boxs_bounds(seed):
    problem, rng = with_periods(seed), np.random.default_rng(seed)
    counts = problem.widen(all_designs(problem))
    signs = dict.fromkeys([REMAINDER, *(limit.key for limit in problem.limits)], 1)
    true = problem.horizon.figures(
        list(counts.T), {k: plant.simulator.totals(counts) for k, plant in problem.horizon.plants.items()}
    )
    lows, highs = np.sort(
        rng.integers(problem.low, problem.high + 1, (2, 80, len(problem.low))), axis=0
    ).astype(float)
    inside = ((counts >= lows[:, None]) & (counts <= highs[:, None])).all(axis=2)
    for name, bound in BoxBounds(problem, signs, of_all=True).lower_bounds(lows, highs).items():
        lowest = np.where(inside, true[name], np.inf).min(axis=1)
        assert (bound <= lowest + 1e-7 + 1e-12 * abs(lowest)).all(), name


def test_each_years_running_cost_is_discounted_from_its_end_and_prices_need_one_simulated_year():
    generator = {
        "units": 1,
        "rated_kw": 20,
        "fuel_l_per_kwh": 0.25,
        "fuel_price_per_l": 2,
        "fuel_price_growth_per_year": 0.5,
    }
    problem = gridgap.load(
        bare([10.0] * 24, generator=generator) | {"economics": {"years": 3, "discount_rate": 0.1}}
    )
    assert gridgap.simulate(problem, {})["cost"] == pytest.approx(
        43_800 * (1 / 1.1 + 1.5 / 1.21 + 2.25 / 1.331)
    )
    assert len(problem.horizon.plants) == 1
    grown = gridgap.simulate(
        problem.changed({"load.growth_per_year": 0.2, "generator.fuel_price_growth_per_year": 0}), {}
    )
    assert grown["cost"] == pytest.approx(43_800 * (1 / 1.1 + 1.2 / 1.21 + 1.44 / 1.331))
    assert grown["lcoe"] == pytest.approx(0.5)


def growing():
    case = bare(
        [10, 10], sources={"s": profile(1, {"max": 40}, capital=1, life_years=2, degradation_per_year=0.5)}
    )
    return case | {"economics": {"years": 3, "discount_rate": 0}, "reliability": {"max_elf": 0}}


@pytest.mark.parametrize("dispatch", ["rule", "foresight"])
def test_a_component_is_new_after_its_replacement_and_year_one_alone_breaks_the_limit(dispatch):
    solution = gridgap.solve(growing(), dispatch)
    assert solution.design == {"s": 20}
    alone = solution.first_period_alone
    assert (alone["design"], alone["broken"], alone["scored_under"]) == (
        {"s": 10},
        ["reliability.max_elf"],
        dispatch,
    )
    assert [period["elf"] for period in alone["scores"]["periods"]] == pytest.approx([0, 0.5, 0], abs=1e-6)


def test_hourly_flows_take_a_period_and_default_to_the_hardest():
    flows = [
        gridgap.simulate(growing(), [10], hourly=True, period=period)["hourly"]
        for period in (None, 3, "year 1")
    ]
    assert [(table.period[0], table.s_kw[0]) for table in flows] == [
        ("year 2", 5),
        ("year 3", 10),
        ("year 1", 10),
    ]
    with pytest.raises(gridgap.InputError, match='no period "4"'):
        gridgap.simulate(growing(), [10], period=4)


def test_a_long_weather_file_gives_a_scenario_for_each_whole_year():
    stamps = pd.date_range("2014-07-01", "2017-12-31 23:00", freq="h")
    pd.DataFrame({"time": stamps, "kw": stamps.year - 2014.0}).to_csv("long.csv", index=False)
    case = bare([6.0] * 24, sources={"s": profile({"file": "long.csv"}, {"max": 9}, capital=1)})
    scores = gridgap.simulate(case | {"uncertainty": {"weather_years": True}}, [2])
    assert {period["period"]: period["lpsp"] for period in scores["periods"]} == pytest.approx(
        {"2015": 2 / 3, "2016": 1 / 3, "2017": 0}
    )
    with pytest.raises(gridgap.InputError, match="has 2015 to 2017"):
        gridgap.load(case | {"uncertainty": {"weather_years": [2014]}})


def test_seeds_give_the_generated_series_next_years():
    short = {"time.hours": 200}
    problem = gridgap.load("sand-point-diesel", short | {"uncertainty.seeds": 3})
    seed, design = problem.document["load"]["power_kw"].get("seed", 0), [3, 10, 10, 10]
    costs = [
        gridgap.simulate(gridgap.load("sand-point-diesel", short | {"load.power_kw.seed": seed + k}), design)[
            "cost"
        ]
        for k in range(3)
    ]
    assert len(set(costs)) == 3
    assert gridgap.simulate(problem, design)["cost"] == pytest.approx(np.mean(costs))


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"scenarios.a.set": {"battery.units.max": 3}, "scenarios.b": {}}, "variables and their bounds"),
        ({"scenarios.a.set": {"battery.units.max": 3}}, "variables and their bounds"),
        (
            {"scenarios.a.set": {"battery.capitol": 3}},
            'in scenario a, has 1 problem:\n.*Did you mean "capital"',
        ),
        ({"scenarios.a.weight": 0}, "must be above 0"),
        ({"scenarios.a.set": {"economics.objective": "lcoe"}, "scenarios.b": {}}, "changes the objective"),
        ({"uncertainty.seeds": 2}, "no generated series"),
        ({"uncertainty.weather_years": True}, "no series has dates"),
        ({"load.growth_per_year": 2}, "For 2%, write 0.02"),
        (
            {"load.growth_per_year": 0.1, "scenarios": {str(k): {} for k in range(101)}},
            "limit of 2,000 periods",
        ),
    ],
)
def test_bad_periods_are_refused_by_name(keys, said):
    with pytest.raises(gridgap.InputError, match=said):
        gridgap.load(village(), keys)


@pytest.mark.slow
def test_a_study_shows_each_period_and_is_reported_again_in_another():
    keys = {
        "economics.years": 3,
        "load.growth_per_year": 0.05,
        "scenarios": {"=a": {}, "b": {"set": {"sources.pv.capital": 2000}}},
    }
    study = gridgap.compare(gridgap.load(village(), keys), "pso", runs=2, budget=200, out="study")
    assert "=a, year 3" in Path("study/tables/periods.csv").read_text(encoding="utf-8-sig")
    assert Path("study/figures/periods.png").exists()
    assert "In b, year 3." in Path("study/report.html").read_text(encoding="utf-8")
    assert gridgap.report("study", period="b:2").to_dict() == study.to_dict()
    assert "In b, year 2." in Path("study/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("dispatch", ["rule", "foresight"])
def test_each_point_of_a_front_is_the_optimum_at_its_level(dispatch):
    problem = gridgap.load(village(48), {"economics.years": 2, "load.growth_per_year": 0.2})
    for point in gridgap.front(problem, "cost,lpsp", dispatch=dispatch, points=3).exact.itertuples():
        limited = problem.changed({"reliability.max_lpsp": point.lpsp + 1e-8})
        assert gridgap.solve(limited, dispatch).cost == pytest.approx(point.cost, rel=1e-5)


@pytest.mark.parametrize("method", ["decomposition", "whole"])
@pytest.mark.parametrize(
    ("other", "prices", "discounts"),
    [
        ({"fuel_price_per_l": 0.5, "fuel_price_growth_per_year": 0.5}, [0.5, 0.75, 1.125, 1.6875], [1] * 4),
        ({"discount_rate": 1.0, "fuel_price_per_l": 6.0}, [6] * 4, [0.5, 0.25, 0.125, 0.0625]),
    ],
)
def test_under_limits_on_the_mean_each_year_sheds_where_fuel_then_costs_most(
    method, other, prices, discounts
):
    machine = {"units": 1, "rated_kw": 10, "fuel_l_per_kwh": 0.25, "fuel_price_per_l": 1}
    keys = {f"{'economics' if 'rate' in key else 'generator'}.{key}": value for key, value in other.items()}
    case = bare([10.0, 10.0], generator=machine, reliability={"max_lpsp": 0.1}, time={"hours": 2})
    case |= {"uncertainty": {"limits": "mean"}, "scenarios": {"flat": {}, "other": {"set": keys}}}
    solution = gridgap.solve(gridgap.load(case, {"economics.years": 4}), method=method, period="flat")
    each_year = [(1 + value - 0.2 * max(1, value)) / 2 for value in np.multiply(prices, discounts)]
    assert (solution.status, solution.cost) == ("optimal", pytest.approx(87_600 * 0.25 * sum(each_year)))
