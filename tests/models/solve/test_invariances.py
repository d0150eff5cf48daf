"""Two ways to write one problem give one optimum: by either dispatch, extended or not, and by any accounts."""

import copy

import numpy as np
import pyomo.environ as pyo
import pytest
from support.cases import random_case, with_more
from support.seeds import seeds

import gridgap

STEPS, GAP = 8, 1e-7
MONEY = {"capital", "om_per_year", "om_per_hour", "fixed_capital", "max_capital", "fuel_price_per_l"}
PER_KWH = {"unserved_cost_per_kwh", "import_price_per_kwh", "export_price_per_kwh"}
POWER = {"power_kw", "output_kw", "rated_kw", "capacity_kwh", "capacity_kg", "pump_kw", "head_m"}
POWER |= {"max_charge_kw", "max_discharge_kw", "max_import_kw", "max_export_kw"}
STORES = ("battery", "stores", "electrolyser", "tank", "fuel_cell")


def tables_of(case):
    named = [*case["sources"].values(), *case.get("stores", {}).values()]
    return named + [table for key, table in case.items() if key not in ("sources", "stores")]


def sized(case):
    return [table for table in tables_of(case) if isinstance(table.get("units"), dict)]


def some_case(seed):
    """Of a few steps and three years, with every kind of component, limit and objective in some."""
    case = random_case(seed, backup=seed % 4 > 0, on_off=seed % 7 == 1, steps=STEPS)
    case = with_more(case, seed) if seed % 2 else case
    case["economics"]["years"] = 3
    case["time"]["hours"] = STEPS * case["time"]["step_hours"]
    if seed % 5 == 2:
        case["sources"]["a"]["fixed_capital"] = 2000.0
    if seed % 5 == 4:
        case["economics"]["objective"] = "lcoe"
        case["reliability"].setdefault("max_lpsp", 0.4)
    return case


def extension(money, power):
    def extend(m):
        """A charge on the worst shortfall, a grant for one source, and a cap on the mean shortfall."""
        m.worst_kw = pyo.Var(bounds=(0, None))
        m.below = pyo.Constraint(m.steps, rule=lambda m, t: m.unserved_kw[t] <= m.worst_kw)
        m.cap = pyo.Constraint(expr=sum(m.unserved_kw.values()) <= 2 * power * len(m.steps))
        m.extra_cost += money * (m.yearly_weight * 300 / power * m.worst_kw - 100 * m.units["a"])

    return extend


def accounts(money, power):
    def cost(units, totals):
        bought = sum((400 + 100 * len(name)) * count for name, count in units.items())
        yearly = 1.1 * totals["fuel_l"] + (0.2 * totals["import_kwh"] + 0.9 * totals["unserved_kwh"]) / power
        return money * (bought + 8760 * yearly / totals["hours"] + 50 / power * totals["import_peak_kw"])

    return cost


def solved(case, dispatch, kind, money=1.0, power=1.0, **options):
    case = copy.deepcopy(case)
    if kind == "user's accounts":
        case["economics"]["function"] = accounts(money, power)
    if kind == "extended":
        options["extend"] = extension(money, power)
    return gridgap.solve(case, dispatch, gap=GAP, time_limit=60, **options)


def dispatches_and_kinds(seed):
    """Each seed tries one of the three kinds of problem, by each dispatch that it has."""
    kind = ("plain", "extended", "user's accounts")[seed % 3]
    return [(dispatch, kind) for dispatch in (["foresight"] if kind == "extended" else ["rule", "foresight"])]


def assert_one_optimum(one, other, factor=1.0):
    assert {one.status, other.status} <= {"optimal", "relaxed", "infeasible"}
    assert_bounds_agree(one, other, factor)


def assert_bounds_agree(one, other, factor=1.0):
    """With a proof or without, each bound must hold for the other's design."""
    bounds = one.floor * factor, other.floor
    reached = [np.inf if solution.objective is None else solution.objective for solution in (one, other)]
    reached[0] *= factor
    room = 3e-6 * max(abs(min(reached)), 1e-3 * max(factor, 1)) if min(reached) < np.inf else 0
    assert max(bounds) <= min(reached) + room
    if one.proven and other.proven:
        assert reached[0] == pytest.approx(reached[1], abs=room)


def assert_alike(seed, case, other, factor=1.0, proven_alike=True, **units):
    for dispatch, kind in dispatches_and_kinds(seed):
        first, second = solved(case, dispatch, kind), solved(other, dispatch, kind, **units)
        assert_one_optimum(first, second, factor)
        weights = case["economics"]["objective"]
        if dispatch == "rule" or (proven_alike and isinstance(weights, str) and not is_relaxed(case, kind)):
            assert first.proven and second.proven


def is_relaxed(case, kind):
    """By the manual's table of relaxations."""
    wears = any(key in table for table in tables_of(case) for key in ("life_cycles", "life_hours"))
    return (
        wears or kind == "user's accounts" or np.min(case.get("grid", {}).get("import_price_per_kwh", 0)) < 0
    )


def scaled(case, factors):
    case = copy.deepcopy(case)
    for table in tables_of(case):
        for key in table.keys() & factors:
            table[key] = (np.array(table[key]) * factors[key]).tolist()
    return case


@seeds(1, 1)
def test_equal_scenarios_are_one(seed):
    case, rng = some_case(seed), np.random.default_rng(seed)
    # On the mean, scenarios may take turns at what only whole steps can do.
    may_switch = seed % 2 or seed % 7 == 1
    uncertainty = {
        "objective": str(rng.choice(["mean", "worst"])),
        "limits": "each" if may_switch or seed % 5 == 4 else str(rng.choice(["each", "mean"])),
    }
    other = case | {"scenarios": {"a": {"weight": 1}, "b": {"weight": 2}}, "uncertainty": uncertainty}
    assert_alike(seed, case, other, proven_alike=case["economics"]["objective"] != "lcoe")


@seeds(1, 1)
@pytest.mark.slow
def test_a_growth_of_next_to_nothing_is_none(seed):
    seed += 1
    case = some_case(seed)
    other = copy.deepcopy(case)
    growths = [(other["load"], "growth_per_year"), (other["sources"]["a"], "degradation_per_year")]
    growths += [(other["grid"], "price_growth_per_year")] if "grid" in case else []
    growths += [(other["generator"], "fuel_price_growth_per_year")] if "generator" in case else []
    table, key = growths[np.random.default_rng(seed).integers(len(growths))]
    table[key] = 1e-12
    assert_alike(seed, case, other)


@seeds(1, 1)
def test_a_subsidy_is_the_same_as_an_extension_and_in_the_prices(seed):
    case, rng = some_case(seed), np.random.default_rng(seed)
    grant, premium, rebate = rng.uniform(0, 900), rng.uniform(0, 0.3), rng.uniform(0, 0.1)
    case["load"]["growth_per_year"] = 0.1 * (seed % 3 == 1)
    if seed % 4 == 2:
        case["scenarios"] = {"usual": {}, "calm": {"set": {"sources.a.output_kw": 0.5}}}
        case["uncertainty"] = {"objective": str(rng.choice(["mean", "worst"]))}
    priced = copy.deepcopy(case)
    case["sources"]["a"]["om_per_year"] = priced["sources"]["a"].get("om_per_year", 0) + grant
    if grid := priced.get("grid"):
        grid["export_price_per_kwh"] = (np.array(grid.get("export_price_per_kwh", 0.0)) + premium).tolist()
    if machine := case.get("generator"):
        machine["fuel_price_per_l"] += rebate

    def subsidy(m):
        m.extra_cost -= m.yearly_weight * grant * m.units["a"]
        each_hour = premium * sum(m.export_kw.values()) if grid else 0.0
        if machine:
            each_hour += rebate * machine["fuel_l_per_kwh"] * sum(m.generator_kw.values())
        if machine and (idle := machine.get("idle_fuel_l_per_rated_kwh")):
            each_hour += rebate * idle * machine["rated_kw"] * sum(m.units_running.values())
        m.extra_cost -= m.series_weight * m.step_hours * each_hour

    extended, plain = solved(case, "foresight", "plain", extend=subsidy), solved(priced, "foresight", "plain")
    assert_one_optimum(extended, plain)
    if case["economics"]["objective"] in ("npc", "acs") and not is_relaxed(case, "plain"):
        assert extended.proven and plain.proven


@seeds(1, 1)
def test_a_series_repeated_twice_is_the_series(seed):
    """That holds for a dispatch without binaries, and under the rule where no store carries on from pass to pass."""
    case = random_case(seed, backup=seed % 4 > 0, steps=STEPS)
    case["operation"] = {"start": "cyclic"}
    case["time"]["hours"] = STEPS * case["time"]["step_hours"]
    for dispatch, kind in dispatches_and_kinds(seed):
        once = {key: value for key, value in case.items() if dispatch == "foresight" or key not in STORES}
        twice = copy.deepcopy(once)
        twice["time"]["hours"] *= 2
        for table in tables_of(twice):
            table |= {key: value * 2 for key, value in table.items() if np.shape(value) == (STEPS,)}
        first, second = solved(once, dispatch, kind), solved(twice, dispatch, kind)
        assert_one_optimum(first, second)
        assert kind == "user's accounts" or (first.proven and second.proven)


def with_money_times(case, money):
    other = scaled(case, dict.fromkeys(MONEY | PER_KWH, money))
    if isinstance(weights := other["economics"]["objective"], dict):
        weights |= {name: weight * money for name, weight in weights.items() if name not in ("cost", "lcoe")}
    return other


@seeds(1, 1)
def test_money_in_another_unit_scales_the_optimum(seed):
    seed += 2
    case, money = some_case(seed), (1e3, 1e-3)[seed // 3 % 2]
    assert_alike(seed, case, with_money_times(case, money), money, money=money)


def with_a_worst_scenario(case, limits):
    reversed_load = {"load.power_kw": list(case["load"]["power_kw"])[::-1]}
    scenarios = {"usual": {"weight": 1}, "reversed": {"set": reversed_load}}
    return case | {"scenarios": scenarios, "uncertainty": {"objective": "worst", "limits": limits}}


@seeds(2, 28, 98, 150)
def test_under_a_large_penalty_the_decomposition_and_the_whole_model_bound_each_other(seed):
    case = some_case(seed)
    if seed % 6 == 5:
        case = with_a_worst_scenario(case, "each")
    for penalty in (1e6, 1e10):
        case["economics"]["unserved_cost_per_kwh"] = penalty
        by_parts, whole = (gridgap.solve(case, method=method, time_limit=5) for method in (None, "whole"))
        assert_bounds_agree(by_parts, whole)


@seeds(1, 41, 188)
@pytest.mark.slow
def test_the_worst_scenario_may_cost_trillions(seed):
    """Its cost is a row of the model, in which the rounding is then far above a solver's tolerance."""
    case = with_a_worst_scenario(some_case(seed), ("each", "mean")[seed % 2])
    money, kind = 1e7, ("plain", "extended")[seed // 2 % 2]
    first = solved(case, "foresight", kind)
    second = solved(with_money_times(case, money), "foresight", kind, money, method="whole")
    assert_bounds_agree(first, second, money)
    assert second.proven or not first.proven or is_relaxed(case, kind)


@seeds(1, 1)
def test_power_in_another_unit_changes_no_cost(seed):
    seed += 3
    case, power = some_case(seed), (1e3, 1e-3)[seed // 3 % 2]
    per_kwh = PER_KWH | {"fuel_l_per_kwh", "idle_fuel_l_per_rated_kwh", "co2_kg_per_kwh"}
    other = scaled(case, dict.fromkeys(POWER, power) | dict.fromkeys(per_kwh, 1 / power))
    if wind := other["sources"].get("b"):
        wind["power_curve"] = [[speed, kw * power] for speed, kw in wind["power_curve"]]
    if isinstance(weights := other["economics"]["objective"], dict):
        weights |= {
            name: weights[name] * factor
            for name, factor in (("lcoe", power), ("dumped_kwh", 1 / power))
            if name in weights
        }
    assert_alike(seed, case, other, 1 / power if weights == "lcoe" else 1.0, power=power)


@seeds(1, 1)
def test_the_order_of_the_variables_does_not_matter(seed):
    seed += 4
    case = some_case(seed)
    case["sources"]["z"] = {"kind": "profile", "output_kw": 0.7, "units": {"max": 3}, "capital": 2500}
    other = dict(reversed(case.items())) | {"sources": dict(reversed(case["sources"].items()))}
    assert_alike(seed, case, other)


@seeds(1, 1)
def test_a_far_wider_range_holds_the_same_optimum(seed):
    seed += 5
    case = some_case(seed)
    if "grid" in case:  # so that no size pays for itself without end
        case["grid"] |= {"max_export_kw": 3.0, "max_import_kw": 8.0}
    for table in sized(case):
        table["capital"] = max(table["capital"], 30.0)
        table["units"]["continuous"] = seed % 6 == 4
    for dispatch, kind in dispatches_and_kinds(seed):
        wide, narrow = copy.deepcopy(case), copy.deepcopy(case)
        widened = slice(None) if dispatch == "foresight" else slice(1)
        for table in sized(wide)[widened]:
            table["units"]["max"] = 1e9 if seed % 2 else 1e6
        first = solved(wide, dispatch, kind)
        for table in sized(narrow)[widened]:
            table["units"]["max"] = int(2 * max((first.design or {}).values(), default=0) + 20)
        second = solved(narrow, dispatch, kind)
        assert_one_optimum(first, second)
        if second.status == "optimal" and case["economics"]["objective"] in ("npc", "acs"):
            assert first.proven or is_relaxed(case, kind), first.advice


def test_a_price_that_swamps_the_worst_scenarios_row_gives_the_whole_model_no_bound():
    case = with_a_worst_scenario(some_case(2), "each")
    case["economics"]["unserved_cost_per_kwh"] = 1e12
    by_parts, whole = solved(case, "foresight", "plain"), solved(case, "foresight", "plain", method="whole")
    assert by_parts.proven and not whole.proven
    assert whole.floor <= by_parts.objective
    assert "too far apart" in whole.advice
