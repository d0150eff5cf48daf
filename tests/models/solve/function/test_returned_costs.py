"""The breakdown of a function's cost rests on arithmetic, and never on a guess."""

import pytest

import gridgap


def parts(x):
    return {"capital": 100 * x[0] + 0.1, "fuel": 700 / (1 + x[0]) + x[1], "om": 3.3 * x[1] + 1}


def total(x):
    return sum(parts(x).values())


def simulated(function, **model):
    variables = {"a": {"max": 20}, "b": {"max": 20}}
    return gridgap.simulate({"model": {"function": function, "variables": variables, **model}}, [6, 10])


BY_HAND = {"capital": 600.1, "fuel": 110, "om": 34}


def kept_in_a_local(x):
    costs = {"capital": 100 * x[0] + 0.1, "fuel": 700 / (1 + x[0]) + x[1], "om": 3.3 * x[1] + 1}
    return sum(costs.values())


@pytest.mark.parametrize(
    "function",
    [
        lambda x: {"cost": total(x), "parts": parts(x)},
        lambda x: (total(x), parts(x)),
        lambda x: (total(x), parts(x) | {"total": total(x)}),
        lambda x: {"cost": total(x), "lpsp": 0.0, "co2": x[1] + 1, **parts(x)},
        lambda x: {"cost": total(x), "parts": parts(x)} if x[0] > 5 else 1e10,
        lambda x: {"cost": total(x) + 1e6 * (x[0] > 8), "parts": parts(x)},
        lambda x: (total(x), parts(x)) if x[0] == 6 and 10 <= x[1] <= 13 else 1e10,
        kept_in_a_local,
    ],
    ids=["nested", "tuple", "with its total", "flat", "early return", "penalty", "few escape", "local"],
)
def test_numbers_that_add_up_to_the_objective_are_its_parts(function):
    result = simulated(function)
    assert result["cost_by_component"] == pytest.approx(BY_HAND)
    assert (result["cost_components_of"], result["warnings"]) == ("cost", [])


def test_they_may_add_up_to_another_cost():
    result = simulated(lambda x: {"lcoe": total(x) / 90, "npc": total(x), "of": parts(x)}, objective="lcoe")
    assert result["cost_components_of"] == "npc"


def test_a_salvage_value_is_subtracted():
    result = simulated(lambda x: (total(x) - 7 * x[0], parts(x) | {"salvage": 7 * x[0]}))
    assert result["cost_by_component"] == pytest.approx(BY_HAND | {"salvage": -42})


@pytest.mark.parametrize(
    "function",
    [
        lambda x: {"cost": 2 * x[0] + 4, "figures": {"first": x[0], "second": x[1]}},
        lambda x: {"cost": x[0], "served": x[0] + x[1], "figures": {"sun": x[0] + 1, "wind": x[1] - 1}},
        lambda x: (
            {"cost": x[0] + 10, "figures": {"a": x[0], "b": x[1]}}
            if abs(x[0] - 7) + abs(x[1] - 10) < 3
            else 1e10
        ),
    ],
    ids=["a sum by chance", "a sum of energy", "a sum along one size"],
)
def test_other_numbers_are_no_costs_and_are_not_passed_over_in_silence(function):
    result = simulated(function)
    assert "cost_by_component" not in result
    assert "numbers within figures" in result["warnings"][0]


def test_the_case_chooses_between_two_sums():
    def flat(x):
        fuel, om = 3.1 * x[0], 1.7 * x[1]
        return {"cost": 50 + fuel + om, "capital": 50, "running": fuel + om, "fuel": fuel, "om": om}

    unsure = simulated(flat)
    assert "cost_by_component" not in unsure and "choose in model.costs" in unsure["warnings"][0]
    chosen = simulated(flat, costs=["capital", "running"])
    assert chosen["cost_by_component"] == pytest.approx({"capital": 50, "running": 35.6})


def test_named_costs_that_do_not_add_up_are_told_of():
    result = simulated(lambda x: (total(x), parts(x)), costs=["capital", "-om"])
    assert result["cost_components_of"] is None
    assert "add up to 566.1 for this design" in result["warnings"][0]


def test_a_name_that_is_no_cost_is_refused():
    with pytest.raises(gridgap.InputError, match='Did you mean "fuel"'):
        simulated(
            lambda x: (total(x), parts(x)), costs=["FUEL".title()]
        )  # a name that this file's text lacks
