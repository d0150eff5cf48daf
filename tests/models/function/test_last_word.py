"""The user's own code has the last word on a proof, whatever has gone wrong in its trace.

The functions here tell when they are being traced, and then do something else. So they stand for any fault of the
tracer. Results come from public functions alone.
"""

import itertools
import json
import math
import random
import sys

import numpy as np
import pytest
from support.seeds import seeds

import gridgap
from gridgap.models.stopwatch import Stopwatch

HOUR = np.arange(48)
SUN, LOAD = np.maximum(-np.cos(HOUR * np.pi / 12), 0), 9.5 + 3 * np.sin(HOUR / 3.8)
GRID = {
    "economics": {"years": 10, "discount_rate": 0.06},
    "reliability": {"max_lpsp": 0},
    "load": {"power_kw": LOAD},
    "sources": {"pv": {"kind": "profile", "output_kw": SUN, "units": {"max": 2000}, "capital": 1500}},
    "grid": {"import_price_per_kwh": 0.1},
}


def being_traced():
    return sys._getframe().f_code.co_name != "being_traced"


def case_of(function, *highs, **kind):
    return {
        "model": {
            "function": function,
            "variables": {f"x{k}": {"max": high, **kind} for k, high in enumerate(highs)},
        }
    }


def refusal_of(solution):
    return next((warning for warning in solution.warnings if "not compiled" in warning), "")


def test_a_fault_among_the_few_good_designs_is_found():
    def cost(x):
        traced = being_traced()
        level, lost = x[1] / 2, 0.0
        for hour in range(48):
            level = min(level + x[0] * SUN[hour] - LOAD[hour], x[1])
            lost, level = lost + max(-level, 0.0), max(level, 0.0)
        capital = 900 * x[0] + 250 * x[1]
        if lost <= 0.02 * LOAD.sum() and capital <= 66_000:
            return 1e6 if traced else capital
        return 1e6

    solution = gridgap.solve(case_of(cost, 50, 200, step=2))
    assert solution.objective == min(map(cost, itertools.product(range(0, 51, 2), range(0, 201, 2)))) < 1e6
    assert (solution.status, solution.checked) == ("optimal", [])
    assert "its trace gives 1000000" in refusal_of(solution)


@seeds(4)
def test_a_branch_that_one_design_in_a_million_takes_is_found(seed):
    rng = np.random.default_rng(seed)
    centre, weights = rng.uniform(50, 950, 4), rng.uniform(0.5, 2, 4)

    def cost(x):
        traced = being_traced()
        if abs(x[0] - centre[0]) < 10 and x[1] - x[0] > centre[1] - centre[0]:
            near = np.sum(weights * (x - centre) ** 2) < 500
            if near:
                return 5.0 if traced else 1.0
        return 2.0 + x[0] / 1000

    solution = gridgap.solve(case_of(cost, *[1000] * 4, continuous=bool(seed % 2)), time_limit=0)
    assert solution.status == "best_known"
    assert "gives cost = 1, and its trace gives 5" in refusal_of(solution)


def test_a_line_that_the_tracer_never_visited_is_a_mismatch_even_where_the_scores_agree():
    def cost(x):
        rebate = 0
        if not being_traced():
            rebate = 900 * (x[0] == 31) * (x[1] == 17)
        return x[0] + x[1] - rebate

    solution = gridgap.solve(case_of(cost, 40, 40))
    assert (solution.status, solution.objective) == ("optimal", 48 - 900)
    assert f"runs test_last_word.py, line {cost.__code__.co_firstlineno + 3}," in refusal_of(solution)


def test_lines_that_fill_a_cache_or_that_a_library_runs_are_no_mismatch():
    kept = {}

    def price(size, discounted=False):
        if discounted:
            return 0.5 * size
        return size

    def cost(x):
        if "prices" not in kept:
            kept["prices"] = [2.0, 3.0]
        rebate = np.vectorize(price)(np.ones(2), True).sum()
        return price(x[0]) * kept["prices"][0] + x[1] - rebate

    solution = gridgap.solve(case_of(cost, 40, 40))
    assert (solution.status, solution.objective, refusal_of(solution)) == ("optimal", -1, "")


def test_discarded_designs_near_the_optimum_are_scored_by_the_function():
    def cost(x):
        """The fault has no branch in the trace, and spares the optimum and its neighbours."""
        distance = abs(x[0] - 93) + abs(x[1] - 42)
        fault = 50 * (not being_traced() and 1 < distance < 6)
        return 100 + (x[0] - 93) ** 2 + (x[1] - 42) ** 2 - fault

    solution = gridgap.solve(case_of(cost, 150, 150))
    assert "its trace gives" in refusal_of(solution)
    assert (solution.status, solution.objective) == ("optimal", 52)


def branching(x):
    if x[0] == 77 and x[1] > 98:
        return 1.0
    if x[0] * (x[0] - 1) < 0:
        return 0.0
    return 2 + x[0] + (x[1] > 50)


def test_the_result_says_what_was_checked(tmp_path):
    study = gridgap.compare(
        case_of(branching, 100, 100), ["random"], runs=1, budget=10, out=tmp_path / "study"
    )
    [check], first = study.cases[0].main.checked, branching.__code__.co_firstlineno
    # Two directions for each of four comparisons and of the `and`. No whole number lies between 0 and 1.
    assert (check["subject"], check["directions"], check["directions_taken"]) == ("function", 10, 9)
    assert check["lines_not_taken"] == [{"file": "test_last_word.py", "line": first + k} for k in (3, 4)]
    assert check["text"] == (
        f"The trace equals the function on {check['designs']} designs, which take 9 of its 10 branch directions; "
        f"no design was found for lines {first + 3} and {first + 4} of test_last_word.py."
    )
    assert check["text"] in (tmp_path / "study/methods.md").read_text().replace("\\", "")
    assert json.dumps(check["text"]) in (tmp_path / "study/results.json").read_text()


def test_a_check_that_does_not_fit_the_time_limit_is_unfinished(monkeypatch):
    """On this clock, only calls take time: a second each."""
    calls = []
    monkeypatch.setattr("gridgap.models.function.scoring.CHECKING_S", 0.0)
    monkeypatch.setattr(
        "gridgap.models.function.caller.PIECE_S", 0.0
    )  # so the clock is read before each call

    def cost(x):
        calls.append(None)
        size = x[0] / 10
        if size < 5:
            return 1.0 if size < 1 else 2.0 if size < 2 else 3.0 if size < 3 else 4.0 if size < 4 else 5.0
        return 6.0 if size < 6 else 7.0 if size < 7 else 8.0 if size < 8 else 9.0 if size < 9 else 10.0

    problem = gridgap.load(case_of(cost, 999))
    problem.evaluate(np.arange(100)[:, None])  # which compiles it
    deadline = len(calls) + 2
    monkeypatch.setattr(Stopwatch, "remaining", property(lambda _: deadline - len(calls)))
    unfinished = gridgap.solve(problem)
    assert (unfinished.status, unfinished.proven, unfinished.objective) == ("unchecked", False, 1)
    assert "the check is unfinished" in unfinished.checked[0]["text"]
    deadline += 100
    finished = gridgap.solve(problem)
    assert (finished.status, finished.checked[0]["designs_unchecked"]) == ("optimal", 0)


def test_accounts_that_read_a_total_only_in_a_handler_get_its_true_value():
    def accounts(units, totals):
        try:
            return 1500 * units["pv"] + 90_000 + 1 / float(units["pv"] - 23)
        except ZeroDivisionError:
            return 1500 * units["pv"] + 1000 * totals["import_kwh"]

    imports = gridgap.load(GRID).evaluate([[pv] for pv in range(2001)]).import_kwh
    costs = [accounts({"pv": pv}, {"import_kwh": bought}) for pv, bought in enumerate(imports)]
    solution = gridgap.solve(gridgap.load(GRID, {"economics.function": accounts}), "rule")
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(min(costs)))
    assert [check["subject"] for check in solution.checked] == ["accounts"]


@pytest.mark.parametrize("growth", [{}, {"load.growth_per_year": 0.02}])
def test_the_count_of_checked_designs_is_that_of_the_different_designs_which_the_accounts_got(growth):
    def accounts(units, totals):
        return 1500 * units["pv"] + 10 * totals["import_kwh"]

    changes = {"economics.function": accounts, "sources.pv.units.max": 3, **growth}
    solution = gridgap.solve(gridgap.load(GRID, changes), "rule")
    assert [check["designs"] for check in solution.checked] == [4]  # 0, 1, 2 and 3 units


def test_a_function_in_which_a_last_digit_decides_for_most_designs_is_called():
    def cost(x):
        return math.floor(math.exp(min(x[0] - 3, 0))) + (x[0] - 40) ** 2

    problem = gridgap.load(case_of(cost, 99))
    solution = gridgap.solve(problem)
    assert (solution.status, solution.objective) == ("optimal", 1)
    assert any("a last digit" in warning for warning in [*problem.warnings, *solution.warnings])


def test_a_fault_in_a_rare_branch_of_the_accounts_is_found():
    def accounts(units, totals):
        traced = being_traced()
        if units["pv"] == 1234:
            return 9e9 if traced else totals["import_kwh"]
        return 1e6 + units["pv"]

    problem = gridgap.load(GRID, {"economics.function": accounts})
    assert any("at pv 1234 it gives" in warning for warning in problem.warnings)
    solution = gridgap.solve(problem, "rule")
    assert (solution.status, solution.design) == ("optimal", {"pv": 1234})


def test_accounts_that_differ_beside_the_optimum_are_not_proven():
    def accounts(units, totals):
        distance = abs(units["pv"] - 1234)
        return 100 + distance - 50 * (not being_traced() and 0 < distance < 3)

    solution = gridgap.solve(gridgap.load(GRID, {"economics.function": accounts}), "rule")
    assert (solution.status, solution.lower_bound, solution.checked[0]["agrees"]) == (
        "best_known",
        None,
        False,
    )
    assert any("does not equal the accounts" in warning for warning in solution.warnings)


def counting_rule():
    calls = itertools.count()

    def rule(bus, system, now):
        system.grid.balance(bus, max_import_kw=5 if next(calls) % 24 > 2 else 50)

    return rule


def catching_rule(bus, system, now):
    try:
        most = 50 if now.hour > 17 else 5
    except Exception:
        most = 50
    system.grid.balance(bus, max_import_kw=most)


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        (counting_rule(), "did something else in call"),
        (lambda bus, system, now: system.grid.buy(bus, random.random()), "did something else in call 2"),
        (catching_rule, f"line {catching_rule.__code__.co_firstlineno + 2}: a Python `if`"),
        (
            lambda bus, system, now: system.grid.buy(bus, {17: 5}.get(now.hour, 50)),
            "looked up in a set or a dict",
        ),
    ],
)
def test_a_rule_whose_trace_cannot_stand_for_every_step_is_refused(rule, reason):
    with pytest.raises(gridgap.InputError, match=reason):
        gridgap.load(GRID, {"operation.rule": rule})


def test_a_rule_is_reported_as_checked():
    problem = gridgap.load(GRID, {"operation.rule": lambda bus, system, now: system.grid.balance(bus)})
    assert [check["subject"] for check in gridgap.solve(problem, "rule").checked] == ["rule"]
    assert gridgap.solve(GRID, "rule").checked == []


def test_a_last_digit_after_a_year_of_steps_is_the_functions_own():
    year = np.full(8760, 0.1)

    def cost(x):
        return (
            x[1] - 10 * (np.sum(year * x[0]) == np.sum(year * 3.0)) - 3 * (math.fsum(year * x[0]) == 876 * 5)
        )

    problem, designs = gridgap.load(case_of(cost, 40, 2)), np.indices((41, 3)).reshape(2, -1).T
    solution = gridgap.solve(problem)
    assert (solution.status, solution.objective, refusal_of(solution)) == ("optimal", -10, "")
    assert problem.evaluate(designs).objective.tolist() == list(map(cost, designs.astype(float)))


def test_so_is_one_in_the_sum_of_each_day():
    days = np.full((365, 10), 0.1)

    def cost(x):
        return x[1] - sum(1 for day in days if np.sum(day * x[0]) >= 1) * (x[0] < 2)

    problem, designs = gridgap.load(case_of(cost, 40, 2)), np.indices((41, 3)).reshape(2, -1).T
    solution = gridgap.solve(problem)
    assert (solution.status, solution.objective, refusal_of(solution)) == ("optimal", -365, "")
    assert problem.evaluate(designs).objective.tolist() == list(map(cost, designs.astype(float)))


@pytest.mark.parametrize("high", [100, 100_000])
def test_a_fault_that_needs_two_branches_at_once_is_found(high):
    def cost(x):
        """Many designs are within the budget, and many have no outage. Few are both."""
        traced, pv, battery = being_traced(), x[0] * 100 / high, x[1] * 200 / high
        level, outages, grant = battery / 2, 0, 0
        for hour in range(48):
            level = min(level + pv * SUN[hour] - LOAD[hour], battery)
            if level < 0:
                level, outages = 0.0, outages + 1
        if 900 * pv + 250 * battery <= 70_000:
            grant = 1
        return pv + battery + (not traced) * grant * max(1 - outages, 0) * -1000

    assert "its trace gives" in refusal_of(gridgap.solve(case_of(cost, high, high), time_limit=0))


def test_accounts_are_checked_in_later_years_too():
    def accounts(units, totals):
        traced = being_traced()
        if totals["load_kwh"] > 2 * LOAD.sum() and units["pv"] == 1234:
            return 9e9 if traced else 0.0
        return 1e6 + units["pv"]

    problem = gridgap.load(GRID, {"economics.function": accounts, "load.growth_per_year": 0.1})
    assert any("at pv 1234 it gives" in warning for warning in problem.warnings)


def test_a_global_that_changes_between_two_proofs_is_noticed():
    grant = [0]
    problem = gridgap.load(case_of(lambda x: x[0] + x[1] - (grant[0] if x[0] >= 60 else 0), 100, 100))
    assert gridgap.solve(problem).status == "optimal"
    grant[0] = 500
    solution = gridgap.solve(problem)
    assert solution.status == "best_known"
    assert any("load the case again" in warning for warning in solution.warnings)


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("sizes", [[0], [7], [3, 0, 12]])
def test_a_function_of_sizes_that_are_all_fixed_is_checked_on_its_only_design(sizes, continuous):
    def cost(x):
        return 2 * sum(x) + 1 if x[0] > 5 else 100 - sum(x)

    fixed = {f"x{k}": {"min": size, "max": size, "continuous": continuous} for k, size in enumerate(sizes)}
    solution = gridgap.solve({"model": {"function": cost, "variables": fixed}})
    assert (solution.status, solution.objective, refusal_of(solution)) == ("optimal", cost(sizes), "")


def test_accounts_and_a_rule_are_checked_on_the_only_design_of_a_system():
    def accounts(units, totals):
        return 10 * units["pv"] + (totals["grid_cost"] if units["pv"] > 3 else 1e6)

    def rule(bus, system, now):
        system.grid.balance(bus)

    fixed = {"sources.pv.units": {"min": 8, "max": 8}, "economics.function": accounts}
    problem = gridgap.load(GRID, fixed | {"operation.rule": rule})
    solution = gridgap.solve(problem, "rule")
    bill = 0.1 * np.maximum(LOAD - 8 * SUN, 0).sum()
    assert (solution.status, solution.cost) == ("optimal", pytest.approx(80 + bill))
