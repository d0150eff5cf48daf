"""A polynomial that is fitted to points which depend on the design agrees with NumPy's, or is left to it."""

import numpy as np
import pytest
from support.seeds import seeds
from support.tracing import (
    assert_gives_what_a_call_does,
    assert_traced_and_bounded,
    grid,
    problem_of,
    scored_by,
    trace_of,
)

from gridgap.models.tracing.core.evaluation import values_of
from gridgap.models.tracing.python import least_squares
from gridgap.models.tracing.python.interpreter import tracing
from gridgap.models.tracing.python.number_types import NUMPY

LOADS = np.linspace(0.1, 1, 9)
FUEL = 0.08 + 0.25 * LOADS + 0.03 * np.sin(5 * LOADS)


def scaled_points(x):
    size = 1 + x[0]
    return np.poly1d(np.polyfit(size * LOADS, size * FUEL, 3))(min(x[1], size)) + size


def fixed_points(x):
    slope, idle = np.polyfit(LOADS, x[0] * FUEL + x[1] * LOADS**2, 1)
    return 3 * slope - idle


def moving_points(x):
    return np.polyval(np.polyfit(LOADS + x[0] * LOADS**2, FUEL + x[1], 2), 1.5)


def by_the_class(x):
    return np.polynomial.Polynomial.fit((1 + x[0]) * LOADS, FUEL * x[1], 2)(LOADS).sum()


@pytest.mark.parametrize("function", [scaled_points, fixed_points, moving_points, by_the_class])
@pytest.mark.slow
def test_it_is_traced_and_bounded(function):
    assert assert_gives_what_a_call_does(trace_of(function), function) == 0
    assert_traced_and_bounded(problem_of(function), boxes=20)


def test_points_that_scale_with_a_size_leave_a_bound_on_all_designs():
    problem = problem_of(scaled_points)
    bounds = problem.oracle().bound(problem.low[None, :], problem.high[None, :])
    assert -np.inf < bounds.remainder[0] <= min(map(scaled_points, grid((6, 5))))


def test_a_size_of_0_that_scales_the_points_is_left_to_the_function():
    def cost(x):
        return np.polyfit(x[0] * LOADS, x[1] * FUEL, 1)[0] if x[0] != 1 else 0.0

    _, is_left = scored_by(trace_of(cost), grid((6, 5)))
    assert is_left.tolist() == (grid((6, 5))[:, 0] == 0).tolist()


def test_an_ill_conditioned_fit_is_left_to_the_function():
    def cost(x):
        return np.polyfit(10 ** x[0] + LOADS, FUEL + x[1], 2)[0]

    traced, designs = trace_of(cost), grid((6, 5))
    assert_gives_what_a_call_does(traced, cost)
    _, is_left = scored_by(traced, designs)
    assert is_left[designs[:, 0] > 2].all() and not is_left[designs[:, 0] == 0].any()


def test_a_sign_that_rounding_decides_is_left_to_the_function():
    def cost(x):
        curvature = np.polyfit((1 + x[0]) * LOADS, 1 + x[1] * LOADS, 2)[0]
        return 1.0 if curvature > 0 else 2.0

    assert assert_gives_what_a_call_does(trace_of(cost), cost) == 1


@seeds(6)
@pytest.mark.parametrize("has_plain_x", [False, True])
def test_numpys_coefficients_lie_within_the_uncertainty(seed, has_plain_x, monkeypatch):
    scales = []
    monkeypatch.setattr(least_squares, "_uncertain", lambda value, scale: scales.append(scale) or value)
    rng = np.random.default_rng(seed)
    degree, draws = rng.integers(6), 200
    points = degree + rng.integers(1, 30)
    xs = (rng.uniform(0, 1, (draws, points)) + rng.choice([-0.5, 0, 1, 5], (draws, 1))) * 10 ** rng.uniform(
        -3, 3
    )
    xs[0] = np.linspace(-1, 2, points)
    xs = np.tile(xs[0], (draws, 1)) if has_plain_x else xs
    ys = xs / np.abs(xs).max() + rng.normal(size=xs.shape) * 10 ** rng.uniform(-12, 1, (draws, 1))
    designs = np.hstack([xs, ys])

    with tracing(designs, may_roll=False) as tracer:
        inputs = [tracer.trace.input(-1e4, 1e4, False).typed(0, NUMPY) for _ in range(2 * points)]
        given = list(xs[0]) if has_plain_x else inputs[:points]
        fitted = least_squares.fitted_polynomial(tracer, given, inputs[points:], degree)
        operands = [tracer.trace.lift(value).index for value in (tracer.caveats.beyond, *fitted, *scales)]
        beyond, *values = values_of(tracer.trace, operands, designs)
        by_numpy = np.array([np.polyfit(x, y, degree)[::-1] for x, y in zip(xs, ys, strict=True)]).T
    coefficients, uncertainty = np.split(np.array(values), 2)
    assert (beyond == 0).any()
    assert (np.abs(coefficients - by_numpy) <= 0.5e-12 * uncertainty)[:, beyond == 0].all()
