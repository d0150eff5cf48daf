"""Limits on sizes, fixed costs and the user's accounts."""

from pathlib import Path

import numpy as np
import pytest
from support.cases import (
    all_designs,
    any_problem,
    bare,
    brute_force,
    profile,
    random_problem,
    same_cost,
    village,
)
from support.formats import reported
from support.seeds import seeds

import gridgap

EXAMPLES = Path(__file__).resolve().parents[3] / "docs/examples"


def assert_both_optima(problem):
    best = brute_force(problem)
    assert same_cost(gridgap.solve(problem, "rule").objective, best, 1e-9)
    if "foresight" in problem.dispatches:
        solution = gridgap.solve(problem, time_limit=3)
        assert best is None or solution.lower_bound <= best + 1e-6 * abs(best)
        whole = gridgap.solve(problem, method="whole", time_limit=3)
        assert not (solution.proven and whole.proven) or same_cost(solution.objective, whole.objective, 1e-5)


@seeds(10)
@pytest.mark.slow
def test_limits_on_sizes_and_fixed_costs_hold_in_both_proofs(seed):
    problem, rng = any_problem(seed, max_designs=3000), np.random.default_rng(seed)
    names = list(problem.case.components)
    land = {name: float(rng.integers(-1, 5)) for name in names}
    keys = {
        "limits.sizes": {
            "land": {"per_unit": land, "max": float(rng.integers(0, 30))},
            "jobs": {"per_unit": {names[0]: 0.1}, "min": 0.1 * (seed % 3)},
        }
    }
    keys |= {f"{problem.case.table_key(name)}.fixed_capital": rng.uniform(0, 5000) for name in names[::2]}
    limited = problem.changed(keys | {"economics.fixed_capital": 700, "economics.fixed_om_per_year": 20})
    counts = limited.widen(all_designs(limited))
    scores = limited.score(counts)
    assert scores["sizes.land"] == pytest.approx(counts[:, : len(names)] @ list(land.values()))
    assert not (scores.feasible & (scores["sizes.land"] > keys["limits.sizes"]["land"]["max"] + 1e-6)).any()
    assert_both_optima(limited)


@pytest.mark.parametrize("dispatch", ["rule", "foresight"])
def test_a_fixed_cost_and_a_roof_by_hand(dispatch):
    sources = {
        "a": profile(1, {"max": 20}, capital=1, fixed_capital=15),
        "b": profile(1, {"max": 20}, capital=2),
    }
    case = bare([10, 10], sources=sources) | {"reliability": {"max_elf": 0}}
    solution = gridgap.solve(
        gridgap.load(case, {"economics.fixed_capital": 100, "economics.fixed_om_per_year": 7}), dispatch
    )
    assert (solution.design, solution.cost, solution.scores["capital"]) == (
        {"a": 0, "b": 10},
        pytest.approx(127),
        120,
    )
    assert solution.scores["cost_by_component"] == pytest.approx(
        {"a": 0, "b": 20, "project": 107, "unserved": 0}
    )
    roof = {"per_unit": {"b": 5}, "max": 30}
    assert gridgap.solve(case | {"limits": {"sizes": {"roof": roof}}}, dispatch).cost == pytest.approx(25)
    solution = gridgap.solve(
        case | {"limits": {"sizes": {"roof": roof | {"per_unit": {"a": 5, "b": 5}}}}}, dispatch
    )
    assert solution.status == "infeasible"
    assert "limits.sizes.roof.max" in solution.diagnosis["limits"]
    assert "limits.sizes.roof.max" in solution.diagnosis["message"]


def test_heuristics_keep_to_a_limit_on_sizes():
    problem = gridgap.load(
        village(), {"limits.sizes.land": {"per_unit": {"pv": 55, "wind": 400}, "max": 7000}}
    )
    runs = gridgap.compare(problem, "ga,pso", runs=2, budget=1500).runs
    assert runs.feasible.all()
    assert all(55 * design["pv"] + 400 * design["wind"] <= 7000 for design in runs.design)


def test_the_totals_are_those_of_the_schedule():
    problem = gridgap.load("sand-point-diesel", {"time.hours": 300})

    def accounts(units, totals):
        names = (
            "battery_throughput_kwh",
            "generator_starts",
            "generator_peak_kw",
            "pv_kwh",
            "charge_peak_kw",
            "served_kwh",
        )
        return {"cost": units["pv"] + totals["fuel_l"], **{f"my_{name}": 1 * totals[name] for name in names}}

    design = {"wind": 3, "pv": 40, "battery": 20, "generator": 15}
    seen = gridgap.simulate(problem.changed({"economics.function": accounts}), design)
    plain = gridgap.simulate(problem, design, hourly=True)
    flows = plain["hourly"]
    assert seen["cost"] == pytest.approx(40 + plain["fuel_l"])
    assert [total for name, total in seen.items() if name.startswith("my_")] == pytest.approx(
        [
            (flows.charge_kw + flows.discharge_kw).sum(),
            (np.diff(1 * (flows.generator_kw > 0), prepend=0) > 0).sum(),
            flows.generator_kw.max(),
            flows.pv_kw.sum(),
            flows.charge_kw.max(),
            (flows.load_kw - flows.unserved_kw).sum(),
        ]
    )


def curved(units, totals):
    life = round(min(12, 200 / max(totals["generator_hours"], 1))) + 1
    cost = (
        sum(900 * count**0.8 for count in units.values()) + 400 * totals["fuel_l"] + 300 * totals["grid_cost"]
    )
    cost += sum(500 * units.get("generator", 0) / 1.05**year for year in range(0, 12, life))
    cost += (
        40 * totals.get("generator_starts", 0)
        + 60 * totals["import_peak_kw"]
        + 9 * totals.get("battery_throughput_kwh", 0)
    )
    return {
        "cost": cost + 150 * totals["unserved_kwh"],
        "share": 1 - totals["generator_kwh"] / totals["load_kwh"],
    }


def linear(units, totals):
    cost = (
        sum(900 * count for count in units.values()) + 400 * totals["fuel_l"] + 300 * totals["grid_cost"] + 5
    )
    cost += 60 * totals["import_peak_kw"] + 9 * totals.get("battery_throughput_kwh", 0)
    return {
        "cost": cost + 150 * totals["unserved_kwh"],
        "share": 1 - totals["generator_kwh"] / totals["load_kwh"],
    }


@seeds(12)
@pytest.mark.slow
def test_the_users_accounts_are_proven(seed):
    keys = {"economics.function": (curved, linear)[seed % 2], "limits.scores.share.min": 0.7}
    keys |= {
        "economics.objective": ("npc", "lcoe", {"cost": 1, "share": -5000})[seed % 3],
        "reliability.max_lpsp": 0.5,
    }
    keys |= {"economics.years": 2, "load.growth_per_year": 0.1} if seed % 5 == 0 else {}
    problem = random_problem(
        seed, backup=True, on_off=seed % 4 == 0, ruled=seed % 7 == 3, max_designs=3000
    ).changed(keys)
    assert problem.oracle().bounded, problem.warnings
    assert ("foresight" in problem.dispatches) == bool(seed % 2)
    assert_both_optima(problem)


def test_gridgaps_accounts_written_as_a_function_give_the_same_optima():
    def accounts(units, totals):
        return 3100 * units["wind"] + 1070 * units["pv"] + 730 * units["battery"]

    case = village()
    del case["battery"]["capital"]
    for dispatch in ("rule", "foresight"):
        solution = gridgap.solve(gridgap.load(case, {"economics.function": accounts}), dispatch)
        assert (solution.status, solution.cost) == (
            "optimal",
            pytest.approx(gridgap.solve(village(), dispatch).cost),
        )


def test_the_example_is_proven_says_why_foresight_is_not_offered_and_is_reported_without_its_code():
    problem = gridgap.load(EXAMPLES / "own_costs.toml", {"time.hours": 400})
    with pytest.raises(gridgap.InputError, match="cost is not linear"):
        gridgap.solve(problem, "foresight")
    study = gridgap.compare(problem, "ga", runs=2, budget=300, out="study")
    assert (study.rule.status, study.foresight) == ("optimal", None)
    assert study.rule.scores["green_share"] >= 0.8
    assert reported("study") == study.to_dict()


def test_accounts_that_cannot_be_traced_are_called_for_every_design():
    def accounts(units, totals):
        return {"cost": float(repr(float(units["s"]))) + 3 * totals["unserved_kwh"]}

    problem = gridgap.load(
        bare([4, 6], sources={"s": profile(1, {"max": 9})}), {"economics.function": accounts}
    )
    assert "is called for each design" in " ".join(problem.warnings)
    solution = gridgap.solve(problem)
    assert (solution.status, solution.design) == ("optimal", {"s": 6})


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (
            {"economics.function": lambda units, totals: totals["fuel"]},
            r"line \d+: KeyError: 'fuel'. Its totals are .*fuel_l",
        ),
        ({"economics.function": lambda units, totals: {"npc": 1}}, 'a dict with "cost"'),
        ({"economics.function": lambda units, totals: {"cost": 1, "elf": 7}}, "already use"),
        ({"economics.function": lambda units, totals: np.random.default_rng().random()}, "two answers"),
        ({"economics.function": linear, "economics.objective": "shore"}, 'Did you mean "share"'),
        ({"limits.scores.fuel": {"max": 1}}, 'Did you mean "fuel_l"'),
        ({"limits.sizes.land": {"per_unit": {"pw": 1}, "max": 1}}, "pw: is not a component"),
        ({"limits.sizes.land": {"per_unit": {"pv": 1}}}, "needs a min or a max"),
        ({"reliability.max_elf": None}, "reliability.no_limit = true"),
        ({"reliability.no_limit": True}, "cannot stand beside no_limit"),
    ],
)
def test_faults_are_named(keys, said):
    with pytest.raises(gridgap.InputError, match=said):
        gridgap.load(village(), keys)


def test_a_case_may_have_no_reliability_limit():
    solution = gridgap.solve(village() | {"reliability": {"no_limit": True}}, "rule")
    assert (solution.cost, solution.scores["lpsp"]) == (0, pytest.approx(1))


def test_a_rule_reads_a_series_of_its_own_as_it_stands(no_figures):
    def rule(bus, system, now):
        system.generator.run(bus, now.series("plan"))

    Path("plan.csv").write_text("Plan (MW)\n3\n-1\n5\n")
    generator = {"units": 1, "rated_kw": 9, "fuel_l_per_kwh": 1, "fuel_price_per_l": 1}
    case = bare(
        [4, 4, 4], generator=generator, operation={"rule": rule}, series={"plan": {"file": "plan.csv"}}
    )
    assert gridgap.simulate(case, {}, hourly=True)["hourly"].generator_kw.tolist() == [3, 0, 5]
    gridgap.solve(case, "rule", out="study")
    assert gridgap.report("study").rule.scores["generator_kwh"] == 8


def test_a_saved_case_names_only_the_totals_that_the_accounts_read():
    """They are part of its fingerprint, so with any others a study of an earlier release would not resume."""
    problem = gridgap.load(Path(__file__).parents[3] / "docs/examples/own_costs.toml", {"time.hours": 48})
    stored = problem.pack()[0]["tables"]["economics"]["function"]
    assert stored["totals"] == ["generator_kwh", "generator_hours", "fuel_l", "load_kwh"]


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_accounts_that_may_give_infinity_load_without_a_warning_from_numpy():
    def accounts(units, totals):
        if totals["lpsp"] > 0.5:
            return np.inf
        return 1070 * units["pv"]

    problem = gridgap.load(village(48), {"economics.function": accounts})
    assert "foresight" not in problem.dispatches
    assert not any("has no bounds" in warning for warning in problem.warnings)
