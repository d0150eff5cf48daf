"""A trace that would grow far faster than the function's own work is refused early, with the line and the cause."""

import numpy as np
import pytest
from support.tracing import assert_gives_what_a_call_does, grid, skipping_trace_of, trace_of

from gridgap.models.function.scorer import Scorer
from gridgap.models.tracing.core import budget
from gridgap.models.tracing.python.syntax import functions

NET = np.sin(np.arange(400) / 3)
CUBE = np.arange(60**3).reshape(60, 60, 60)


@pytest.fixture(autouse=True)
def smaller_limits(monkeypatch):
    """Without the forecasts, these limits would only be met with another message."""
    monkeypatch.setattr(budget, "MAX_OPERATIONS", 100_000)
    monkeypatch.setattr(budget, "SAMPLE_OPERATIONS", 3_000)
    monkeypatch.setattr(budget, "OPERATIONS_PER_LOOK", 300)
    monkeypatch.setattr(functions, "MAX_BRANCHED_CALLS", 200)


def a_stack(x):
    stack, top = np.zeros(len(NET) + 1), 0
    for net in NET:
        if net * x[0] > stack[top] - x[1]:
            top += 1
        stack[top] = net * x[0]
    return stack.sum()


def a_sum_of_all_before(x):
    levels, wear = [], 0.0
    for net in NET:
        levels.append(net * x[0])
        wear += max(levels) - min(levels)
    return wear


def a_list_that_doubles(x):
    states = [x[0]]
    for net in NET[:40]:
        states = [state + sign * net for state in states for sign in (1, -1)]
    return min(states)


def three_indices(x):
    return CUBE[int(9.5 * x[0]), int(11.5 * x[1]), int(5 * (x[0] + x[1]))] * x[0]


def halved(low, high, wanted):
    if high - low < 1e-9:
        return low
    middle = (low + high) / 2
    return halved(middle, high, wanted) if middle * middle < wanted else halved(low, middle, wanted)


def a_recursion(x):
    return halved(0.0, 3.0, x[0])


@pytest.mark.parametrize(
    ("function", "line", "words"),
    [
        (a_stack, 2, "as they do the height of a stack"),
        (a_sum_of_all_before, 2, "a list that grows"),
        (a_list_that_doubles, 2, "a list that grows"),
        (three_indices, 1, "following all their values would pass"),
        (halved, 4, "`halved` calls itself"),
    ],
)
def test_it_is_refused_with_its_cause(function, line, words):
    refusal = trace_of(a_recursion if function is halved else function)
    assert refusal.startswith(f"test_explosive_growth.py, line {function.__code__.co_firstlineno + line}: ")
    assert words in refusal


def a_stack_beside_the_cost(x):
    level, stack, top, cycles = 0.0, np.zeros(len(NET) + 1), 0, 0.0
    for net in NET:
        level = min(max(level + net * x[0], 0), x[1])
        top += 1
        stack[top] = level
        while top > 2 and abs(stack[top] - stack[top - 1]) >= abs(stack[top - 1] - stack[top - 2]):
            cycles += 1
            stack[top - 2] = stack[top]
            top -= 2
    return {"cost": level, "extra": cycles}


def beside_the_cost(explosive):
    return lambda x: {"cost": x[0] + x[1], "extra": explosive(x)}


@pytest.mark.parametrize(
    "function",
    [
        pytest.param(a_stack_beside_the_cost, marks=pytest.mark.slow),
        *map(beside_the_cost, [a_stack, a_sum_of_all_before, three_indices, a_recursion]),
    ],
)
def test_it_stops_no_trace_of_a_cost_that_does_not_rest_on_it(function):
    traced, designs = skipping_trace_of(function, ["cost", "extra"]), grid((6, 5))
    assert list(traced.untraced) == ["extra"]
    scores, is_left = Scorer(traced.program, traced.ties, 2).run(designs.T)
    assert not is_left.any()
    assert scores[0].tolist() == [function(design)["cost"] for design in designs]


def a_short_triangle(x):
    levels, wear = [], 0.0
    for net in NET[:80]:
        levels.append(net * x[0])
        wear += max(levels) - min(levels)
    return wear


def a_late_start(x):
    level = 0.0
    for hour, net in enumerate(NET[:40]):
        for _ in range(150 if hour > 9 else 0):
            level = max(level + net * x[0], x[1])
    return level


def a_shallow_recursion(x):
    def units(need):
        return 0 if need <= 0 else 1 + units(need - 1)

    return units(x[0]) + units(x[1])


@pytest.mark.parametrize("function", [a_short_triangle, a_late_start, a_shallow_recursion])
def test_growth_that_fits_is_traced(function):
    assert assert_gives_what_a_call_does(trace_of(function), function) == 0


@pytest.mark.parametrize("power", [0, 1, 2, 4])
def test_the_power_of_growth_is_measured(power):
    counts = np.cumsum(np.arange(201) ** power).tolist()
    assert budget.power_of_growth(counts) == pytest.approx(power, rel=0.05)
