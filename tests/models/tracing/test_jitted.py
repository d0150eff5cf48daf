"""Where numba's rules differ from Python's, against numba itself."""

import numpy as np
import pytest
from support.tracing import assert_gives_what_a_call_does, trace_of

from gridgap.models.bounds.paths.of_a_trace import TraceBounds


@pytest.fixture
def njit():
    return pytest.importorskip("numba").njit


def test_a_number_that_has_not_been_set_is_zero(njit):
    @njit
    def cost(x):
        if x[0] > 2:
            fuel = 3.0 * x[1] + 1
        return x[0] + fuel

    assert assert_gives_what_a_call_does(trace_of(cost), cost) == 0


def test_a_division_that_may_raise_is_left_to_the_function_and_keeps_its_bound(njit):
    @njit
    def cost(x):
        return x[0] + min(6 / x[1], 0.5 * x[1]) * (x[0] > 9) + 1 if x[0] > 4 else x[0] + 1

    traced = trace_of(cost)
    assert assert_gives_what_a_call_does(traced, cost) == pytest.approx(2 / 42)
    assert not traced.why_beyond
    bounds, _ = TraceBounds(traced.program, [(0, 1)]).lower_bounds(np.ones((2, 1)), np.full((2, 1), 5.0))
    assert bounds.item() == pytest.approx(2)
