"""Which scores a Python function's answers stand for, whether it is called or traced."""

from collections import namedtuple
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from support.cases import bare, profile

import gridgap

VARIABLES = {"a": {"max": 9}, "b": {"max": 9}}
Scored = namedtuple("Scored", "cost short")


def case_of(function, record=False, **keys):
    return {"model": {"function": function, "variables": VARIABLES, "record": record, **keys}}


def cost(x):
    return 1 + 2 * x[0] + 3 * x[1]


def short(x):
    """At most 0 from a = 3 on, where the least cost is 7."""
    return 3 - x[0]


def unused_in(result):
    return [warning for warning in result.warnings if warning.kind == "unused_answer"]


SHORT = {"limits": {"short": {"max": 0}}}


@pytest.mark.parametrize(
    ("function", "keys", "objective"),
    [
        (lambda x: (cost(x),), {}, 1),
        (lambda x: np.array([[cost(x)]]), {}, 1),
        (lambda x: (cost(x), np.arange(24.0), {"site": "north"}), {}, 1),
        (lambda x: (cost(x), short(x)), {"scores": ["cost", "short"], **SHORT}, 7),
        (lambda x: (cost(x), short(x)), {"limits": {"score2": {"max": 0}}}, 7),
        (lambda x: (short(x), cost(x)), {"objective": "score2"}, 1),
        (lambda x: 2 * x + 1, {"scores": ["cost", "other"]}, 1),
        (lambda x: Scored(cost(x), short(x)), SHORT, 7),
        (lambda x: pd.Series({"cost": cost(x), "short": short(x)}), SHORT, 7),
        (
            lambda x: {"npc": cost(x), "soc": np.ones(48), "h": 30, 2030: 5, "note": "1,5"},
            {"objective": "npc"},
            1,
        ),
        (lambda x: 1e9 if x[0] < 3 else {"cost": cost(x)}, {}, 7),
        (lambda x: {"cost": cost(x), "feasible": x[0] >= 3}, {"limits": {"feasible": {"min": 1}}}, 7),
        (lambda x: {"cost": cost(x), "short": short(x), "feasible": x[0] >= 3}, SHORT, 7),
        (lambda x: False if x[0] < 3 else cost(x), {}, 7),
        (lambda x: False if x[0] < 3 else cost(x), {"record": True}, 7),
        (lambda x: 10**400 if x[0] < 3 else cost(x), {}, 7),
        (lambda x: {"cost": cost(x), "short": np.ma.array([short(x), 99], mask=[0, 1])}, SHORT, 7),
        (lambda x: {"total": cost(x), "soc": np.ones(24), "status": "feasible"}, {}, 1),
    ],
)
def test_what_has_one_meaning_is_read_without_a_word(function, keys, objective):
    solution = gridgap.solve(case_of(function, **keys))
    assert (solution.status, solution.objective, unused_in(solution)) == ("optimal", objective, [])


@pytest.mark.parametrize(
    ("function", "keys", "said"),
    [
        (lambda x: np.full(168, cost(x)), {}, "168 numbers"),
        (lambda x: [cost(x)] * 12, {"objective": "npc"}, "12 numbers"),
        (lambda x: pd.Series(np.full(35_040, cost(x))), {}, "an array of 35,040 numbers"),
        (lambda swarm: [np.sum((row - np.array([4, 7])) ** 2) for row in swarm], {}, "one for each variable"),
        (lambda x: f"{1065.3 + cost(x):,.2f}", {}, r'the text "1,\d+\.30"'),
        (lambda x: {"cost": f"{cost(x):.0f},75", "lpsp": 0.1}, {}, r'the text "\d+,75" as "cost"'),
        (lambda x: {"NPC": np.full(20, cost(x)), "lpsp": 0.1}, {}, 'an array of 20 numbers as "NPC"'),
        (lambda x: {"cost": Decimal(5), "lpsp": 0.1}, {"objective": "cost"}, "Decimal"),
        (lambda x: SimpleNamespace(to_dict=dict), {}, "the type SimpleNamespace"),
        (lambda x: (None, 0.1), {"scores": ["npv", "lpsp"]}, 'None as "npv"'),
        (lambda x: {"cost": cost(x), "g": {"roof": 1}}, {"limits": {"g": {"max": 0}}}, 'a dict as "g"'),
        (lambda x: [0.5] * 24 if x.tolist() == [7, 2] else cost(x), {}, "24 numbers .* for some designs"),
    ],
)
def test_what_could_be_read_two_ways_is_refused(function, keys, said):
    with pytest.raises(gridgap.InputError, match=said):
        gridgap.solve(case_of(function, **keys))


@pytest.mark.parametrize(
    ("function", "keys", "said"),
    [
        (lambda x: (cost(x), short(x)), {}, 'The first is taken for "cost"'),
        (lambda x: np.array([cost(x), short(x)]), {}, "2 numbers"),
        (lambda x: (cost(x), 0, short(x)), {"scores": ["cost", "short"]}, "names only 2"),
        (cost, {"scores": ["short", "cost"]}, "only 1 of them"),
        (lambda x: (cost(x), np.ones(24), short(x)), {"scores": ["cost", "short"]}, "among 3 items"),
        (lambda x: {"total": np.full(24, cost(x)), "short": short(x)}, {}, 'its only number, "short"'),
        (lambda x: {"cost": cost(x), "status": "ok" if x.any() else "Infeasible"}, {}, 'text "Infeasible"'),
        (lambda x: {"cost": cost(x), "feasible": True if x.any() else None}, {}, "feasible = { min = 1 }"),
        (lambda x: {"cost": cost(x), "design_feasible": x[0] - 3}, {}, "feasible = { min = 1 }"),
        (lambda x: {"cost": cost(x), "not_feasible": x[0] < 3}, {}, "feasible = { max = 0 }"),
        (lambda x: (cost(x), [short(x), 0]), {}, "an array of 2 numbers with no name"),
        (lambda x: (cost(x), {"feasible": x[0] >= 3}), {}, '"feasible" as a part of an inner dict'),
        (lambda x: {"cost": cost(x), "feasible": x[0] >= 3}, {"record": True}, "feasible = { min = 1 }"),
        (lambda x: {"cost": cost(x), "violation": max(short(x), 0)}, {}, "violation = { max = 0 }"),
        (lambda x: {"cost": cost(x), "g1": short(x)}, {}, '"g1", which limits nothing'),
        (lambda x: {"F": [cost(x)], "G": [short(x), 0]}, {}, '"G", which limits nothing'),
        (
            lambda x: {"cost": 0, "feasible": False} if x[0] * x[1] == 14 else {"cost": cost(x)},
            {},
            "some designs",
        ),
    ],
)
def test_what_limits_nothing_is_pointed_out(function, keys, said):
    [warning] = unused_in(gridgap.solve(case_of(function, **keys)))
    assert said in warning


def as_an_array(x):
    return {"cost": cost(x), "g": np.array([3 - x[0], 4 - x[1]])}


def as_a_list_in_a_tuple(x):
    return cost(x), [3 - x[0], 4 - x[1]]


def of_those_broken(x):
    return {"cost": cost(x), "g": [excess for excess in (3 - x[0], 4 - x[1]) if excess > 0]}


def for_every_hour(x):
    sun = np.tile([0.0, 1.0], 4380)
    return {"cost": cost(x), "g": sun * (3 - x[0]) + (1 - sun) * (4 - x[1])}


@pytest.mark.parametrize("record", [False, True])
@pytest.mark.parametrize("function", [as_an_array, as_a_list_in_a_tuple, for_every_hour])
def test_a_limit_holds_for_each_number_of_an_array(function, record):
    """a ≥ 3 and b ≥ 4 cost 1 + 6 + 12. With g from −2 to −1, a is 4 or 5 and b is 5 or 6."""
    problem = gridgap.load(case_of(function, record, scores=["cost", "g"], limits={"g": {"max": 0}}))
    solution = gridgap.solve(problem)
    assert (solution.status, solution.cost, solution.scores["max(g)"], solution.warnings) == (
        "optimal",
        19,
        0,
        [],
    )
    both_ends = problem.changed({"model.limits.g": {"min": -2, "max": -1}, "model.maximise": True})
    assert gridgap.solve(both_ends).design == {"a": 5, "b": 6}


def test_an_array_may_have_any_length_and_its_limit_is_swept():
    problem = gridgap.load(case_of(of_those_broken, limits={"g": {"max": 0}}))
    sweep = gridgap.sweep(problem, {"model.limits.g.max": [0, 1]})
    assert sweep.points.cost.tolist() == [19, 14]


def test_a_constraint_that_accounts_return_is_pointed_out_until_it_is_limited():
    def accounts(units, totals):
        return {"cost": units["s"], "budget_constraint": units["s"] - 5, "by_year": [1, 2]}

    case = bare([1, 1], sources={"s": profile(1, {"max": 9})})
    problem = gridgap.load(case, {"economics.function": accounts})
    assert any('"budget_constraint", which limits nothing' in warning for warning in problem.warnings)
    limited = problem.changed({"limits.scores.budget_constraint.max": 0})
    assert not any("limits nothing" in warning for warning in limited.warnings)


def named_in_a_small_region(x):
    """No first design lies in it."""
    if x[0] != 37 or not 11 <= x[1] < 15:
        return 1e10
    return {"npc": 5 * x[0] + x[1], "cost": 5 * x[0] + x[1] + 1}


def with_no_cost_in_a_small_region(x):
    if x[0] != 37 or not 11 <= x[1] < 15:
        return 1e10
    return {"npc": 5 * x[0] + x[1]}


WIDE = {"variables": {"a": {"max": 60}, "b": {"max": 30}}}


@pytest.mark.parametrize("record", [False, True])
@pytest.mark.parametrize(("keys", "objective"), [({}, 197), ({"objective": "npc"}, 196)])
def test_named_scores_are_read_though_the_first_answers_are_all_a_bare_penalty(record, keys, objective):
    solution = gridgap.solve(case_of(named_in_a_small_region, record, **WIDE, **keys))
    assert (solution.status, solution.design, solution.objective) == (
        "optimal",
        {"a": 37, "b": 11},
        objective,
    )


@pytest.mark.parametrize("record", [False, True])
def test_a_late_answer_that_names_no_cost_is_refused(record):
    with pytest.raises(gridgap.InputError, match="a bare number for some designs, and npc for others"):
        gridgap.solve(case_of(with_no_cost_in_a_small_region, record, **WIDE))
