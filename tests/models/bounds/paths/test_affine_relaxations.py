"""Affine relaxations of a trace: that they hold, that they are near, and that a proof uses them."""

import math

import numpy as np
import pytest
from support.tracing import assert_relaxations_hold, problem_of

import gridgap
from gridgap.models.bounds.paths.of_a_trace import TraceBounds
from gridgap.models.solve.function import region_bounds

RNG = np.random.default_rng(0)
LOAD, SUN = RNG.uniform(1, 5, 48), RNG.uniform(0, 1.5, 48) * (np.arange(48) % 24 > 8)


def curves(x):
    a, b = x
    return {
        "cost": a * b - a**2 + b**3,
        "quotient": (a - 3) / (b + 0.5) - 1 / (a + b + 1) ** 2,
        "pole": 1 / (a - 2.5),
        "growth": math.exp(a - b) - math.log(a + b + 0.1) + math.sqrt(a * b),
        "powers": (a + 0.1) ** 0.7 - 1.06 ** (b - a) + (a + 1) ** -1.5 + (a + 1) ** (b / 5),
        "wave": math.sin(a * b) - a,
    }


def lives(x):
    first, second, third = 1 + x[0], 2 + x[0] * x[1] / 3, 1.5 + x[1]
    bought = math.ceil(20 / first) + math.ceil(20 / second) - round(20 / third)
    return bought * x[0] - (math.ceil(20 / first) * first - 20) / first


def store(x):
    level = lost = 0.0
    for need in LOAD - x[0] * SUN:
        given = min(need, level) if need > 0 else max(need, level - x[1])
        level, lost = level - given, lost + max(need - given, 0)
    return (6 * x[0] + x[1] + 30 + lost) / (LOAD.sum() - lost / 2)


def chain(x):
    value = x[0]
    for k in range(1, 11):
        value = math.sqrt(abs(value * x[1] - k)) + max(value, x[1]) / k
    return value


@pytest.mark.filterwarnings("ignore:divide by zero")
@pytest.mark.parametrize("function", [curves, lives, store, chain])
def test_affine_relaxations_hold(function):
    assert_relaxations_hold(problem_of(function, continuous=True), boxes=600)


def _miss(function, centre, reach):
    """How far the underestimator's height at a box's centre is below the truth."""
    problem = problem_of(function, continuous=True)
    centre = np.array(centre)[:, None]
    height, rises = TraceBounds(problem.source.trace.program, [(0, 1)], [0, 1]).underestimators(
        centre - np.array(reach), centre + np.array(reach)
    )
    return function(centre[:, 0]) - height[0] - rises[0].sum(axis=1) / 2


def test_a_box_a_tenth_as_wide_is_missed_by_a_hundredth():
    wide, narrow = _miss(store, [3.1, 2.3], [1e-3, 1e-4])
    assert 0 < narrow < wide / 50


def test_a_cost_that_is_whole_across_a_replacement_is_bounded_near_it():
    def cost(x):
        life = 1 + x[0]
        bought = math.ceil(20 / life)
        return bought - (bought * life - 20) / life + x[1]

    assert 0 <= _miss(cost, [4.0, 1.0], [0.01])[0] < 0.01  # on intervals, a whole purchase is missed


def test_affine_relaxations_close_a_continuous_proof(monkeypatch):
    monkeypatch.setattr(region_bounds, "WORK_TO_RELAX", 0)
    problem = problem_of(store, continuous=True)
    solution = gridgap.solve(problem, gap=1e-6, time_limit=30)
    lattice = np.indices((601, 501)).reshape(2, -1).T / 100
    best = problem.evaluate(lattice).objective.min()
    assert solution.status == "optimal"
    assert solution.lower_bound <= best
    assert solution.objective == pytest.approx(best, rel=1e-4)
