"""Seeded programs on seeded regions: each pass is held against the trace, and the bounds against brute force."""

import numpy as np
import pytest
from support.random_programs import Accountant, Author, Storekeeper
from support.rewriting import assert_facts_hold, assert_same_results, points_of
from support.seeds import seeds
from support.tracing import all_designs, assert_bounds_hold, cost_function_in, problem_of

from gridgap.models.rewriting.region import Region
from gridgap.models.rewriting.specialising import specialised
from gridgap.models.solve.function import region_bounds

pytestmark = [
    pytest.mark.usefixtures("every_trace_is_kept"),
    pytest.mark.filterwarnings("ignore::RuntimeWarning"),
]

LOWS, HIGHS = (0, 0, -2), (4, 5, 2)


def drawn_problem(seed, folder, continuous):
    author = (Storekeeper, Storekeeper, Author, Storekeeper, Accountant)[seed % 5](seed)
    problem = problem_of(cost_function_in(author.program(), folder), HIGHS, continuous, LOWS)
    assert problem.source.trace, problem.source.refusal
    return problem


@pytest.mark.slow
@seeds(3)
def test_a_specialised_program_gives_the_same_bits_and_its_facts_hold(seed, tmp_path, monkeypatch):
    if seed % 2:
        monkeypatch.setattr("gridgap.models.tracing.core.trace.WORTH_ROLLING", 20)
    trace = drawn_problem(seed, tmp_path, continuous=True).source.trace.program
    rng = np.random.default_rng(seed)
    for ends in ([LOWS, HIGHS], *rng.integers(LOWS, np.add(HIGHS, 1), (2, 2, 3))):
        low, high = np.sort(ends, axis=0).astype(float).tolist()
        region = Region(tuple(low), tuple(high), (False,) * 3)
        program = specialised(trace, region)
        points = points_of(region, rng)
        assert_same_results(program, trace, points)
        assert_facts_hold(program, points)


@pytest.mark.slow
@seeds(2)
def test_the_bounds_of_rewritten_programs_hold(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(region_bounds, "WORK_TO_REWRITE", 0)
    problem = drawn_problem(seed, tmp_path, continuous=False)
    designs = all_designs(problem)
    assert_bounds_hold(problem, designs, problem.source.caller.table(designs), seed)
