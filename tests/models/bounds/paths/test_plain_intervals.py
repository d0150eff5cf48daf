"""No bound is worse than the plain interval."""

import numpy as np
import pytest
from support.plain_intervals import plain_intervals
from support.random_programs import Accountant, Author
from support.seeds import seeds
from support.tracing import cost_function_in, problem_of, trace_of

import gridgap
from gridgap.models.bounds.paths.of_a_trace import TraceBounds

HIGHS = (4, 5, 2)
LOAD = np.random.default_rng(0).uniform(0, 4, 80)


def interval_of(program, lows, highs):
    """As a search has it: along the paths or, where those give none, without them."""
    along_paths, without_paths = (
        TraceBounds(program, [(0, 1), (0, -1)], by_paths=by_paths).lower_bounds(lows, highs)[0]
        for by_paths in (True, False)
    )
    lower, negated_upper = np.where(along_paths > -np.inf, along_paths, without_paths)
    return lower, -negated_upper


def assert_within_the_plain_interval(program, seed):
    rng = np.random.default_rng(seed)
    spans = np.array(HIGHS)[:, None]
    centres = rng.uniform(0, spans, (3, 60))
    reach = spans * 10 ** rng.uniform(-2, 0.3, 60)
    lows, highs = np.floor(np.maximum(centres - reach, 0)), np.ceil(np.minimum(centres + reach, spans))
    (plain_lower, plain_upper), *_, (_, may_leave_the_trace) = plain_intervals(program, lows, highs)
    lower, upper = interval_of(program, lows, highs)
    is_bounded = (np.maximum(-plain_lower, plain_upper) < 1e29) & (may_leave_the_trace == 0)
    assert (lower >= plain_lower)[is_bounded].all()
    assert (upper <= plain_upper)[is_bounded].all()
    return is_bounded.any()


@seeds(5, 7)
@pytest.mark.parametrize("author", [Accountant, Author])
def test_no_bound_on_a_random_program_is_worse_than_the_plain_interval(author, seed, tmp_path):
    function = cost_function_in(author(seed).program(), tmp_path)
    assert_within_the_plain_interval(trace_of(function, HIGHS).program, seed)


def squares_in_a_loop(x):
    level = 0.0
    for load in LOAD:
        level = 0.5 * level + (x[0] - load) ** 2
    return level


def absolute_errors(x):
    return sum(abs(x[0] * load - x[1] * (load - x[2])) for load in LOAD)


def largest_of_many(x):
    return max(x[0] - x[1], x[1] - 2 * x[2], x[2] * x[0] - 3, x[1] * x[2] - x[0], 1 - x[2], 0.5 * x[0])


def root_of_a_square(x):
    return np.sqrt((x[0] - 1.5) ** 2 + (x[1] - x[2]) ** 2)


@pytest.mark.parametrize("function", [squares_in_a_loop, absolute_errors, largest_of_many, root_of_a_square])
def test_what_paths_alone_would_lose_is_kept(function):
    assert assert_within_the_plain_interval(trace_of(function, HIGHS).program, seed=0)


def test_a_sum_of_zeros_is_exactly_zero():
    def cost(x):
        return 1e6 if sum(max((load - x[0]) * (load + x[1]), 0) for load in LOAD) > 0 else x[0]

    corners = np.array([[4.0, 0], [6, 5]])[:, :, None]
    assert interval_of(trace_of(cost).program, *corners) == (4, 6)


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("count", [10, 100])
def test_a_sum_of_shifted_squares_is_proven(count, continuous):
    shifts = np.random.default_rng(count).uniform(1, 19, count)
    problem = problem_of(lambda x: np.sum((x - shifts) ** 2), [20] * count, continuous)
    solution = gridgap.solve(problem, time_limit=60)
    optimum = 0.0 if continuous else np.sum((np.rint(shifts) - shifts) ** 2)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(optimum, abs=1e-6))
    assert solution.lower_bound >= 0


@pytest.mark.filterwarnings("ignore:divide by zero")
def test_a_box_that_paths_give_up_keeps_its_plain_interval():
    """The share is undefined at x[0] = 3, but whatever it is clipped to costs from 0 to 1."""

    def cost(x):
        return 3 + x[1] + max(0.0, min(1.0, (x[1] - 2) / (x[0] - 3)))

    problem = problem_of(cost, continuous=True)
    bounds = problem.oracle().bound(np.array([[0.0, 1.0]]), np.array([[6.0, 5.0]]))
    assert (bounds.remainder, bounds.coarse_remainder) == (-np.inf, pytest.approx(4))
