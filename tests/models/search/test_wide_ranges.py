"""A `max` of 1e9 means "no limit". It gives the optimum of a range that is just wide enough."""

import copy

import numpy as np
import pytest
from support.cases import any_problem, brute_force, profile, same_cost
from support.seeds import seeds

import gridgap

HOUR = np.arange(72)
SUN, LOAD = np.maximum(-np.cos(HOUR * np.pi / 12), 0), 9.5 + 3 * np.sin(HOUR / 3.8)


def solved(function, names, top, continuous, **model):
    variables = {name: {"max": top, "continuous": continuous} for name in names}
    return gridgap.solve({"model": {"function": function, "variables": variables, **model}}, time_limit=60)


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.slow
def test_a_simulation_in_a_function(continuous):
    def scores(x):
        pv, battery = x
        charge, lost = 0.5, 0.0
        for hour in range(72):
            net = pv * SUN[hour] - LOAD[hour]
            lost += max(-net - charge * battery, 0.0)
            if battery > 0:
                charge = min(max(charge + net / battery, 0.0), 1.0)
        return {"cost": 900 * pv + 250 * battery, "lpsp": lost / LOAD.sum()}

    narrow, wide = (
        solved(scores, "ab", top, continuous, limits={"lpsp": {"max": 0.05}}) for top in (300, 1e9)
    )
    assert (narrow.status, wide.status) == ("optimal", "optimal")
    assert wide.objective == pytest.approx(narrow.objective, rel=1e-3 if continuous else 1e-12)


@pytest.mark.slow
def test_a_product_of_wide_sizes():
    # The four terms are equal at the optimum, and their product is 6 × 4e6 but for the 1, which hardly counts.
    solution = solved(lambda x: x[0] + 2 * x[1] + 3 * x[2] + 4e6 / (1 + x[0] * x[1] * x[2]), "abc", 1e9, True)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(4 * 24e6**0.25, rel=1e-3))


@pytest.mark.filterwarnings("ignore:divide by zero")
def test_small_sizes_are_not_taken_for_zero():
    def cost(x):
        spread = x[1] / x[0]  # which leaves a size of 0 without a bound
        return 1.0 + x[0] if abs(x[0] - 0.37) < 1e-3 and spread < 9 else 100.0 + x[0]

    variables = {"a": {"max": 1e9, "continuous": True}, "b": {"min": 1, "max": 3}}
    solution = gridgap.solve({"model": {"function": cost, "variables": variables}}, time_limit=60)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(1.369, rel=1e-3))


@pytest.mark.parametrize("unit_kw", [1.0, 1000.0])
def test_continuous_sizes_under_the_rule(unit_kw):
    case = {
        "economics": {"years": 20, "discount_rate": 0.06},
        "reliability": {"max_lpsp": 0.02},
        "load": {"power_kw": LOAD},
        "sources": {"pv": profile(unit_kw * SUN, capital=900 * unit_kw)},
        "battery": {"capacity_kwh": unit_kw, "capital": 250 * unit_kw},
    }
    solutions = []
    for top in (500 / unit_kw, 1e9):
        units = {"max": top, "continuous": True}
        problem = gridgap.load(copy.deepcopy(case), {"sources.pv.units": units, "battery.units": units})
        solutions.append(gridgap.solve(problem, "rule", time_limit=60))
    assert [solution.status for solution in solutions] == ["optimal"] * 2
    assert solutions[1].objective == pytest.approx(solutions[0].objective, rel=1e-3)


@seeds(6)
def test_a_wider_range_loses_no_design_under_any_rule(seed):
    narrow = any_problem(seed, max_designs=3000)
    names = [name for name in narrow.variables if name in narrow.case.components]
    wide = narrow.changed({f"{narrow.case.span_key(name)}.max": 1e9 for name in names})
    best, solution = brute_force(narrow), gridgap.solve(wide, "rule", time_limit=0.5)
    if best is not None:
        assert solution.status != "infeasible"
        assert solution.lower_bound is None or solution.lower_bound <= best + 1e-9 * abs(best)
    if solution.status == "optimal":  # then no design near it, or smaller, is better
        counts = wide.counts(solution.design)
        near = np.vstack([counts * np.random.default_rng(seed).uniform(0, 1.5, (500, counts.size)), counts])
        scores = wide.evaluate(wide.widen(near[:, wide.columns])[:, wide.columns])
        assert same_cost(solution.objective, scores.objective[scores.feasible].min(), 1e-9)
