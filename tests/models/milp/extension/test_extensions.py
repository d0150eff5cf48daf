"""Whatever an extension states is honoured or refused, by every solver. The right values are sums by hand."""

import importlib.util
import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements
from support.cases import bare, profile

import gridgap

EXAMPLES = Path(__file__).resolve().parents[4] / "docs/examples"
#: Two steps of 10 kW. Over the year, a kW that is bought in one step costs 438, and a unit of `s` saves two such.
SHOP = bare(
    [10.0, 10.0],
    reliability={"max_lpsp": 0},
    time={"hours": 2},
    sources={"s": profile(1.0, {"max": 20}, capital=1000)},
    grid={"import_price_per_kwh": 0.1},
)
SOLVERS = [
    "highs",
    pytest.param("cbc", marks=pytest.mark.skipif(not shutil.which("cbc"), reason="needs cbc")),
    pytest.param("glpk", marks=pytest.mark.skipif(not shutil.which("glpsol"), reason="needs glpsol")),
    pytest.param(
        "scip_direct",
        marks=pytest.mark.skipif(not importlib.util.find_spec("pyscipopt"), reason="needs pyscipopt"),
    ),
]
HONOURED, REFUSED = {}, {}


def shop(units):
    return 1000 * units + 876 * max(10 - units, 0)


def costs(cost):
    return lambda extend: HONOURED.setdefault(extend.__name__, (extend, cost))


def refused(words):
    return lambda extend: REFUSED.setdefault(extend.__name__, (extend, words))


def solved(case, extend, changes=None, **options):
    solution = gridgap.solve(gridgap.load(case, changes), extend=extend, gap=1e-7, **options)
    assert solution.status == "optimal", solution.advice
    return solution


@costs(shop(0) + 7 + 20 + 300 - 5)
def lone_terms(m):
    m.fee = pyo.Var(bounds=(7, 9))
    m.extra_cost += m.fee
    m.tax = pyo.Param(initialize=20, mutable=True)
    m.penalty += m.tax
    m.rent = pyo.Expression(expr=300 + m.units["s"])
    m.extra_cost = m.extra_cost + m.rent
    m.extra_cost -= 5


@costs(shop(0) + 300)
def lone_expression(m):
    m.rent = pyo.Expression(expr=300 + m.units["s"])
    m.extra_cost += m.rent
    return 2 * m.rent  # which is for some other use


@costs(shop(4) + 4 * 3)
def fixed_factor_and_end(m):
    m.rate, m.max_kw = pyo.Var(), pyo.Var()
    m.rate.fix(3)
    m.max_kw.fix(6)
    m.within = pyo.Constraint(expr=pyo.inequality(0, m.import_kw[0], m.max_kw))
    m.extra_cost += m.rate * m.units["s"]


@costs(shop(2) + 2 * 16)
def fixed_size_as_a_factor(m):
    m.units["s"].fix(2)
    m.extra_cost += m.units["s"] * (m.import_kw[0] + m.import_kw[1])


@costs(shop(3) + 50 * 7)
def stepped_domain(m):
    m.contract = pyo.Var(domain=pyo.RangeSet(0, 21, 7))
    m.within = pyo.Constraint(m.steps, rule=lambda m, t: m.import_kw[t] <= m.contract)
    m.extra_cost += 50 * m.contract
    m.units["s"].setlb(1)


@costs(shop(1) + 100 * 9.5)
def domain_of_halves(m):
    m.contract = pyo.Var(domain=pyo.RangeSet(0.5, 9.5))
    m.within = pyo.Constraint(m.steps, rule=lambda m, t: m.import_kw[t] <= m.contract)
    m.extra_cost += 100 * m.contract


@costs(shop(7))
def catalogue_of_sizes(m):
    m.catalogue = pyo.Set(initialize=[0, 1, 7, 12])
    m.units["s"].domain = m.catalogue
    m.units["s"].setlb(2)


@costs(shop(3))
def whole_flow(m):
    m.import_kw[0].domain = pyo.NonNegativeIntegers
    m.import_kw[0].setub(7.5)


@costs(shop(3))
def disjunction(m):
    m.either = Disjunction(expr=[[m.units["s"] >= 3], [m.import_kw[0] <= 5]])


@costs(shop(3))
def disjunction_transformed_by_the_function(m):
    m.either = Disjunction(expr=[[m.units["s"] >= 3], [m.import_kw[0] <= 5]])
    pyo.TransformationFactory("gdp.hull").apply_to(m)


@costs(shop(0) + 20)
def logic(m):
    m.chosen, m.paid = pyo.BooleanVar([0, 1]), pyo.Var([0, 1], domain=pyo.Binary)
    for k in m.chosen:
        m.chosen[k].associate_binary_var(m.paid[k])
    m.one = pyo.LogicalConstraint(expr=pyo.lor(m.chosen[0], m.chosen[1]))
    m.extra_cost += 30 * m.paid[0] + 20 * m.paid[1]


@costs(shop(0) - 4)
def ordered_set_of_one(m):
    m.grant = pyo.Var([1, 2, 4], bounds=lambda m, k: (0, k))
    m.only_one = pyo.SOSConstraint(var=m.grant, sos=1)
    m.extra_cost -= sum(m.grant.values())


@costs(shop(0) - 9)
def ordered_set_of_two(m):
    m.grant = pyo.Var(range(4), bounds=lambda m, k: (0, (8, 1, 2, 6)[k]))
    m.neighbours = pyo.SOSConstraint(var=m.grant, sos=2)
    m.extra_cost -= sum(m.grant.values())


@costs(shop(2))
def deactivated_parts(m):
    m.off = pyo.Block()
    m.off.floor = pyo.Var(bounds=(2, 3))
    m.off.large = pyo.Constraint(expr=m.units["s"] >= 9)
    m.off.other = pyo.Objective(expr=m.units["s"], sense=pyo.maximize)
    m.off.either = Disjunction(expr=[[m.units["s"] >= 7], [m.units["s"] >= 8]])
    m.off.deactivate()
    m.above = pyo.Constraint(expr=m.units["s"] >= m.off.floor)


@costs(shop(10) - 200 * 10)
def another_objective(m):
    m.objective.deactivate()
    m.mine = pyo.Objective(expr=m.cost - 200 * m.units["s"])


@costs(shop(4))
def tiny_coefficients(m):
    m.cap = pyo.Constraint(expr=sum(5e-13 * m.import_kw[t] for t in m.steps) <= 5e-13 * 12)


@costs(shop(4) + 12)
def tiny_variable(m):
    m.megatonnes = pyo.Var(bounds=(0, 5e-10 * 12))
    m.emitted = pyo.Constraint(expr=m.megatonnes == sum(5e-10 * m.import_kw[t] for t in m.steps))
    m.extra_cost += m.megatonnes / 5e-10


@costs(shop(4))
def huge_coefficients(m):
    m.cap = pyo.Constraint(expr=sum(1e15 * m.import_kw[t] for t in m.steps) <= 1e15 * 12)


@costs(shop(0) + 500)
def huge_big_m(m):
    m.connected = pyo.Var(domain=pyo.Binary)
    m.needs = pyo.Constraint(m.steps, rule=lambda m, t: m.import_kw[t] <= 1e15 * m.connected)
    m.extra_cost += 500 * m.connected


@costs(shop(20) - 10 * 8760 * 0.15)
def premium_above_the_import_price(m):
    """What is bought cannot be sold again."""
    m.extra_cost -= m.series_weight * 0.15 * sum(m.export_kw.values())


@refused("puts a new component in the place of extra_cost")
def replaced_cost(m):
    m.extra_cost = pyo.Expression(expr=300 * m.units["s"])


@refused("puts a new component in the place of cap")
def name_used_twice(m):
    for t in m.steps:
        m.cap = pyo.Constraint(expr=m.import_kw[t] <= 5 + t)


@refused("removes or loosens")
def deleted_cost(m):
    m.del_component(m.extra_cost)
    m.extra_cost = pyo.Expression(expr=300 * m.units["s"])


@refused(r"redefines s_kw\[0\]")
def redefined_output(m):
    m.s_kw[0] = 0.5 * m.units["s"]


@refused("is defined by itself")
def surcharge_on_itself(m):
    m.extra_cost += 0.1 * m.cost


@refused(r"removes or loosens units\[s\]")
def fractions_of_whole_units(m):
    m.units["s"].domain = pyo.NonNegativeReals


@refused("one objective to minimise")
def second_objective(m):
    m.second = pyo.Objective(expr=m.units["s"])


@refused("one objective to minimise")
def maximising(m):
    m.objective.sense = pyo.maximize


@refused("is a Disjunct, which a solver would pass over")
def lone_disjunct(m):
    m.large = Disjunct()
    m.large.size = pyo.Constraint(expr=m.units["s"] >= 3)


@refused("either cannot be written as constraints")
def disjunction_without_bounds(m):
    m.x = pyo.Var()
    m.either = Disjunction(expr=[[m.x >= 3], [m.x <= 1]])


@refused("is a Complementarity")
def complementarity(m):
    m.pair = Complementarity(expr=complements(m.import_kw[0] >= 0, m.import_kw[1] >= 0))


@refused("coefficients of needs run from 1 to 1e\\+15")
def coefficients_far_apart(m):
    m.needs = pyo.Constraint(expr=m.import_kw[0] <= 1e15 * m.units["s"])


@refused("infinite or not a number")
def missing_value(m):
    m.cap = pyo.Constraint(expr=np.nan * m.import_kw[0] <= 1)


@refused("fixed, but has no value")
def fixed_at_nothing(m):
    m.x = pyo.Var()
    m.x.fix()


@refused("milp.extend: .*variable upper bound")
def free_variable_as_an_end(m):
    m.x = pyo.Var()
    m.within = pyo.Constraint(expr=pyo.inequality(0, m.import_kw[0], m.x))


@refused("returns something that is not part of the model")
def constraint_returned(m):
    return m.units["s"] >= 3


@refused("returns something that is not part of the model")
def copy_returned(m):
    copy = m.clone()
    copy.units["s"].setlb(3)
    return copy


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("name", HONOURED)
def test_it_is_honoured(name, solver):
    extend, cost = HONOURED[name]
    assert solved(SHOP, extend, solver=solver).cost == pytest.approx(cost, rel=1e-7)


@pytest.mark.parametrize("name", REFUSED)
def test_it_is_refused(name):
    extend, words = REFUSED[name]
    with pytest.raises(gridgap.InputError, match=words):
        gridgap.solve(SHOP, extend=extend)


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_unbounded_model_is_not_called_infeasible(solver):
    def extend(m, impossible=False):
        m.grant = pyo.Var(domain=pyo.NonNegativeIntegers)
        m.extra_cost -= m.grant
        m.cap = pyo.Constraint(expr=m.import_kw[0] + m.units["s"] <= (5 if impossible else 50))

    with pytest.raises(gridgap.InputError, match="can fall without end"):
        gridgap.solve(SHOP, extend=extend, solver=solver)
    assert gridgap.solve(SHOP, extend=lambda m: extend(m, True), solver=solver).status == "infeasible"


@pytest.mark.parametrize(("income", "largest"), [(1e-10, None), (1.0, 1e25)])
def test_nor_is_it_solved_for_a_tiny_income_or_a_bound_that_solvers_ignore(income, largest):
    def extend(m):
        m.sold = pyo.Var(bounds=(0, largest))
        m.least = pyo.Constraint(expr=m.sold >= m.import_kw[0])
        m.extra_cost -= income * m.sold

    with pytest.raises(gridgap.InputError, match=r"unbounded.*bounds to sold"):
        gridgap.solve(SHOP, extend=extend)


@pytest.mark.parametrize("number", [np.nan, -np.inf])
@pytest.mark.parametrize(
    "line",
    [
        "m.extra_cost += number",
        "m.extra_cost += number * m.import_kw[0] ** 2",
        "m.p = pyo.Param(initialize=number, mutable=True); m.extra_cost += (m.import_kw[0] - m.p) ** 2",
        "m.c = pyo.Constraint(expr=number * m.import_kw[0] * m.import_kw[1] <= 9)",
        "m.c = pyo.Constraint(expr=m.import_kw[0] <= number)",
        "m.import_kw[0].setub(number)",
        "m.x = pyo.Var(); m.x.fix(number)",
        "m.sizes = pyo.Set(initialize=[0, 1, number]); m.units['s'].domain = m.sizes",
    ],
)
def test_a_number_that_is_none_is_refused_before_any_solver_sees_it(line, number):
    def extend(m):
        exec(line, {"m": m, "pyo": pyo, "number": number})

    with pytest.raises(gridgap.InputError, match="infinite or not a number"):
        gridgap.solve(SHOP, extend=extend)


@pytest.mark.parametrize("solver", SOLVERS[3:])
def test_what_is_not_linear_is_honoured_beside_a_disjunction(solver):
    def extend(m):
        m.either = Disjunction(expr=[[m.units["s"] >= 6], [m.units["s"] <= 3]])
        m.cap = pyo.Constraint(expr=1e-12 * m.import_kw[0] * m.import_kw[1] <= 1e-12 * 36)
        m.fee = pyo.Var()
        m.curve = pyo.Piecewise(
            m.fee, m.units["s"], pw_pts=[0, 5, 20], f_rule=[0, 50, 65], pw_constr_type="EQ"
        )
        m.extra_cost += m.fee

    assert solved(SHOP, extend, solver=solver).cost == pytest.approx(shop(6) + 51)
    with pytest.raises(gridgap.InputError, match="which highs cannot solve"):
        gridgap.solve(SHOP, extend=extend)


def test_a_continuous_size_is_made_whole():
    def extend(m):
        m.units["s"].domain = pyo.Integers
        m.cap = pyo.Constraint(expr=m.import_kw[0] <= 7.5)

    assert solved(SHOP, extend, {"sources.s.units.continuous": True}).design == {"s": 3.0}


@pytest.mark.parametrize("method", ["decomposition", "whole"])
def test_the_generators_binary_can_be_used(method):
    def extend(m):
        m.warm = pyo.Constraint(m.steps, rule=lambda m, t: m.generator_kw[t] <= 8 * m.generator_on[t])
        m.generator_on[1].fix(1)
        m.extra_cost += 100 * m.generator_on[0]

    machine = {"units": 1, "rated_kw": 10, "fuel_l_per_kwh": 0.05, "fuel_price_per_l": 1, "om_per_hour": 0.01}
    solution = solved(SHOP, extend, {"generator": machine, "load.power_kw": [10.0, 0.0]}, method=method)
    assert solution.cost == pytest.approx(4380 * (8 * 0.05 + 2 * 0.1 + 2 * 0.01) + 100)


def levy_on_the_model(m):
    for block in m.period.values() if hasattr(m, "period") else [m]:
        m.extra_cost += block.series_weight * 0.01 * sum(block.import_kw.values())


def levy_on_one_period(m):
    m.extra_cost += m.series_weight * 0.01 * sum(m.import_kw.values())


def levy_if_there_is_a_grid(m):
    if hasattr(m, "import_kw"):
        levy_on_one_period(m)


@pytest.mark.parametrize("levy", [levy_on_the_model, levy_on_one_period, levy_if_there_is_a_grid])
@pytest.mark.parametrize(
    ("changes", "objective"),
    [
        ({}, 0.11 * 8760 * (0.75 * 10 + 0.25 * 20)),
        ({"uncertainty.objective": "worst"}, 0.11 * 8760 * 20),
        ({"economics.objective": "lcoe"}, 0.11),
        (
            {"economics.years": 2, "economics.discount_rate": 0.25, "load.growth_per_year": 0.5},
            0.11 * 8760 * 12.5 * (0.8 + 1.5 * 0.64),
        ),
    ],
)
def test_a_levy_counts_by_each_periods_weight(levy, changes, objective):
    scenarios = {"low": {"weight": 3}, "high": {"set": {"load.power_kw": [20.0, 20.0]}}}
    solution = gridgap.solve(
        gridgap.load(SHOP | {"scenarios": scenarios}, changes | {"sources.s.units": 0}), extend=levy
    )
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(objective))
    assert sum(solution.scores["cost_by_component"].values()) == pytest.approx(solution.cost)
    if levy is not levy_on_the_model and "economics.years" not in changes:
        assert [period["cost"] for period in solution.scores["periods"]][-1] == pytest.approx(
            0.11 * 8760 * 20
        )


def test_an_added_price_that_does_not_grow_changes_the_dispatch_from_year_to_year():
    def extend(m):
        m.extra_cost += m.series_weight * 0.15 * sum(m.unserved_kw.values())

    changes = {"economics.years": 2, "grid.price_growth_per_year": 1, "reliability.max_lpsp": 1}
    assert solved(SHOP, extend, changes | {"sources.s.units": 0}).cost == pytest.approx(87_600 * (0.1 + 0.15))


def test_the_manuals_contract_is_shared_by_the_periods():
    text = (EXAMPLES.parent / "pyomo.md").read_text(encoding="utf-8")
    exec(text[text.index("def contract(m)") :].partition("```")[0], names := {"pyo": pyo})
    changes = {"economics.years": 2, "load.growth_per_year": 1, "sources.s.units": 0}
    assert solved(SHOP, names["contract"], changes).cost == pytest.approx(876 * 30 + 2 * 90 * 20)


def test_the_periods_must_agree_on_a_catalogue():
    def extend(m):
        m.catalogue = pyo.Set(initialize=[3, m.load_kw[0]])
        m.units["s"].domain = m.catalogue

    assert solved(SHOP | {"scenarios": {"a": {}, "b": {}}}, extend).design == {"s": 3}
    with pytest.raises(gridgap.InputError, match="different domains"):
        gridgap.solve(
            SHOP | {"scenarios": {"a": {}, "b": {"set": {"load.power_kw": [4.0, 4.0]}}}}, extend=extend
        )


def test_sizes_keep_the_narrowest_bound_of_any_period():
    scenarios = {"high": {"set": {"load.power_kw": [16.0, 16.0]}}, "low": {}}
    solution = solved(SHOP | {"scenarios": scenarios}, lambda m: m.units["s"].setlb(m.load_kw[0] / 2))
    assert solution.design == {"s": 8}


@pytest.mark.parametrize("method", ["decomposition", "whole"])
@pytest.mark.parametrize("weights", ["lcoe", {"lcoe": 1, "lpsp": 0.001}])
def test_a_grant_lowers_the_least_lcoe(method, weights):
    def grant(m):
        m.extra_cost -= 900 * m.units["s"]

    # Without the grant no kWh costs under 0.1. With it, five units serve half the load for 500 a year.
    changes = {"economics.objective": weights, "reliability.max_lpsp": 0.5, "sources.s.units.max": 5}
    solution = gridgap.solve(gridgap.load(SHOP, changes), extend=grant, method=method)
    best = 500 / 43_800 + (0 if weights == "lcoe" else 0.0005)
    assert solution.lower_bound <= best * (1 + 1e-9) and solution.objective == pytest.approx(best)
    assert solution.status == "optimal" or weights != "lcoe"


def dated_load(first, last):
    stamps = pd.date_range(first, last, freq="D")
    pd.DataFrame({"time": stamps, "kw": 1.0 + stamps.day + stamps.year % 2}).to_csv("load.csv", index=False)
    return stamps, SHOP | {
        "time": {"step_hours": 24, "hours": 24 * len(stamps)},
        "load": {"power_kw": {"file": "load.csv"}},
    }


@pytest.mark.parametrize(
    ("first", "last"),
    [
        ("2019-01-01", "2021-12-31"),
        ("2021-11-15", "2022-03-10"),
        ("2020-02-20", "2020-04-02"),
        ("2020-03-25", "2021-01-05"),
    ],
)
def test_years_and_months_are_the_calendars(first, last):
    stamps, case = dated_load(first, last)
    model = gridgap.pyomo_model(case)
    assert [(model.year[t], model.month[t]) for t in model.steps] == [
        (day.year - stamps[0].year + 1, day.month) for day in stamps
    ]


def example(name):
    return runpy.run_path(EXAMPLES / f"{name}.py")[name]


def test_the_demand_charge_is_paid_in_every_month_of_every_year_and_scenario():
    stamps, case = dated_load("2019-01-01", "2020-12-31")
    changes = {"sources.s.units": 0, "economics.years": 2, "load.growth_per_year": 0.5}
    solution = solved(case, example("demand_charge"), changes | {"scenarios": {"a": {}, "b": {"weight": 2}}})
    peaks = pd.read_csv("load.csv").kw.groupby([stamps.year, stamps.month]).max()
    assert solution.extension["cost"] == pytest.approx(12 * peaks.sum() / 2 * (1 + 1.5))
    assert "each has its own peak_kw" in " ".join(solution.warnings)


@pytest.mark.parametrize(
    ("first", "last"),
    [("2021-01-04", "2021-01-10"), ("2021-07-15", "2022-07-14"), ("2020-01-01", "2021-03-20")],
)
def test_a_steady_load_pays_twelve_demand_charges_a_year_on_any_horizon(first, last):
    stamps, case = dated_load(first, last)
    pd.DataFrame({"time": stamps, "kw": 10.0}).to_csv("load.csv", index=False)
    solution = solved(case, example("demand_charge"), {"sources.s.units": 0})
    assert solution.extension["cost"] == pytest.approx(12 * 12 * 10)
    assert "same month" not in " ".join(solution.warnings)


def peak_by_month(m):
    m.peak = pyo.Var(range(1, 13), bounds=(0, None))
    m.below = pyo.Constraint(m.steps, rule=lambda m, t: m.import_kw[t] <= m.peak[m.month[t]])
    m.extra_cost += sum(m.peak.values())


def excess_by_month(m):
    m.excess = pyo.Var(m.steps, bounds=(0, None))
    m.peak = pyo.Var(range(1, 13), bounds=(0, None))
    m.above = pyo.Constraint(m.steps, rule=lambda m, t: m.import_kw[t] - 5 <= m.excess[t])
    m.below = pyo.Constraint(m.steps, rule=lambda m, t: m.excess[t] <= m.peak[m.month[t]])


def cap_on_january(m):
    m.cap = pyo.Constraint(expr=sum(m.import_kw[t] for t in m.steps if m.month[t] == 1) <= 900)


def winter_limit_and_one_peak(m):
    m.peak = pyo.Var(bounds=(0, None))
    m.below = pyo.Constraint(m.steps, rule=lambda m, t: m.import_kw[t] <= m.peak)
    m.winter = pyo.Constraint(m.steps, rule=lambda m, t: m.import_kw[t] <= (25 if m.month[t] == 1 else 40))


@pytest.mark.parametrize(
    ("extend", "last", "is_told"),
    [
        (peak_by_month, "2022-02-28", True),
        (excess_by_month, "2022-02-28", True),
        (cap_on_january, "2022-02-28", True),
        (winter_limit_and_one_peak, "2022-02-28", False),
        (peak_by_month, "2022-01-14", False),  # one year, whose January is in two parts
    ],
)
def test_a_month_that_joins_the_years_is_pointed_out(extend, last, is_told):
    _, case = dated_load("2021-01-15", last)
    assert ("same month of different years" in " ".join(solved(case, extend).warnings)) == is_told


@pytest.mark.parametrize("name", ["reserve", "ramp"])
def test_the_other_examples_hold_in_the_hardest_period(name):
    case = bare(
        [2.0, 10.0],
        reliability={"max_lpsp": 0},
        time={"hours": 2},
        generator={
            "units": {"max": 99},
            "rated_kw": 1,
            "capital": 1,
            "fuel_l_per_kwh": 0.1,
            "fuel_price_per_l": 1,
        },
        battery={"units": 0, "capacity_kwh": 1},
        scenarios={"usual": {}, "expensive": {"set": {"generator.fuel_price_per_l": 2}}},
    )
    solution = solved(case, example(name), {"economics.years": 2, "load.growth_per_year": 1})
    assert solution.design == {"generator": {"reserve": 1.2 * 20, "ramp": (20 - 4) / 0.25}[name]}
