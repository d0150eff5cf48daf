"""Seeded programs with loops, branches and states: each is held against brute force, box by box."""

import numpy as np
import pytest
from support.random_programs import Accountant, Author
from support.seeds import seeds
from support.tracing import all_designs, assert_traced_and_bounded, cost_function_in, problem_of

import gridgap

pytestmark = pytest.mark.usefixtures("every_trace_is_kept")


def _problem(text, folder, continuous):
    return problem_of(cost_function_in(text, folder), (4, 5, 2), continuous=continuous, lows=[0, 0, -2])


@seeds(16, 388)
def test_bounds_hold_on_formulas(seed, tmp_path):
    assert_traced_and_bounded(_problem(Accountant(seed).program(), tmp_path, seed % 2 == 1), seed=seed)


@seeds(18, 166)
@pytest.mark.slow
def test_traces_agree_and_bounds_hold(seed, tmp_path):
    problem = _problem(Author(seed).program(), tmp_path, seed % 3 == 2)
    called = assert_traced_and_bounded(problem, seed=seed)
    if seed % 6 == 0:
        solution = gridgap.solve(problem)
        assert len(called) == len(all_designs(problem))
        assert (solution.status, solution.objective) == (
            "optimal",
            pytest.approx(np.nanmin(called), rel=1e-6, abs=1e-9),
        )


@seeds(10)
@pytest.mark.slow
def test_bounds_hold_where_the_loop_is_traced_once(seed, tmp_path, monkeypatch):
    monkeypatch.setattr("gridgap.models.tracing.core.trace.WORTH_ROLLING", 20)
    assert_traced_and_bounded(_problem(Author(seed).program(), tmp_path, seed % 3 == 2), seed=seed)
