"""Seeded programs with views, aliases, containers and handlers, against calls on every design."""

import numpy as np
import pytest
from support.random_studies import HIGHS, Researcher
from support.seeds import seeds
from support.tracing import (
    assert_gives_what_a_call_does,
    called,
    cost_function_in,
    grid,
    problem_of,
    scored_by,
    trace_of,
)

import gridgap


@seeds(24)
def test_a_trace_gives_what_a_call_does(seed, tmp_path):
    function = cost_function_in(Researcher(seed, steps=4).program(), tmp_path)
    assert_gives_what_a_call_does(trace_of(function, HIGHS), function, HIGHS)


@seeds(16)
@pytest.mark.slow
def test_a_loop_that_is_traced_once_gives_what_unrolling_does(seed, tmp_path, monkeypatch):
    monkeypatch.setattr("gridgap.models.tracing.core.trace.WORTH_ROLLING", 20)
    function = cost_function_in(Researcher(seed, steps=23).program(), tmp_path)
    once, unrolled = (trace_of(function, HIGHS, may_roll) for may_roll in (True, False))
    assert_gives_what_a_call_does(once, function, HIGHS)
    (scores, is_left), (unrolled_scores, is_left_unrolled) = (
        scored_by(trace, grid(HIGHS)) for trace in (once, unrolled)
    )
    both_speak = ~is_left & ~is_left_unrolled
    # An array of plain numbers is summed by NumPy if the loop is unrolled, and NumPy adds in another order.
    np.testing.assert_allclose(scores[both_speak], unrolled_scores[both_speak], rtol=1e-14, atol=1e-13)


@seeds(4)
def test_the_optimum_is_found_where_under_a_hundredth_of_the_designs_escape_a_penalty(seed, tmp_path):
    function = cost_function_in(Researcher(seed, steps=3).with_a_narrow_penalty(), tmp_path, "penalised")
    scores = called(function, grid((99, 79)))
    assert 0 < (scores < 1e5).mean() < 0.01
    solution = gridgap.solve(problem_of(function, (99, 79)))
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(np.nanmin(scores)))
