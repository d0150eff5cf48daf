"""Seeded loops that are traced once, against Python itself and against the unrolled trace."""

import numpy as np
import pytest
from support.random_loops import Looper
from support.seeds import seeds
from support.tracing import assert_gives_what_a_call_does, called, cost_function_in, grid, scored_by, trace_of

from gridgap.models.bounds.paths.of_a_trace import TraceBounds
from gridgap.models.ir.operations import BY_NAME
from gridgap.models.ir.verifier import verify

HIGHS = (3, 2)


@pytest.fixture(autouse=True)
def short_loops_are_rolled(monkeypatch):
    monkeypatch.setattr("gridgap.models.tracing.core.trace.WORTH_ROLLING", 50)
    monkeypatch.setattr("gridgap.models.tracing.core.trace.QUICK_TO_UNROLL", 0)
    monkeypatch.setattr("gridgap.models.tracing.python.iteration.MIN_ROUNDS", 6)


def assert_facts_hold(program, designs):
    """Each value is within its range, and each read comes from one of its sources."""
    slots = {slot: (values, None) for slot, values in enumerate(designs.T)}
    numbers = {id(block): number for number, block in enumerate(program.blocks)}
    for block, run in program.runs():
        values = []
        for (operation, operands, argument), fact in zip(block.instructions, block.facts, strict=True):
            if operation == "read":
                value, source = slots[block.reads[run, argument]]
                assert source is None or source in block.sources[argument]
            elif operation in ("number", "column"):
                value = argument if operation == "number" else block.columns[run, argument]
            else:
                value = BY_NAME[operation].value(*(values[operand] for operand in operands))
            values.append(value := np.asarray(value, dtype=float))
            assert fact.low <= value.min() and value.max() <= fact.high, (operation, fact, value)
        for place, (output, slot) in enumerate(zip(block.outputs, block.writes[run].tolist(), strict=True)):
            slots[slot] = values[output], (numbers[id(block)], place)


def assert_is_rolled_and_right(function):
    once, designs = trace_of(function, HIGHS), grid(HIGHS)
    assert assert_gives_what_a_call_does(once, function, HIGHS) < 0.5
    assert once.rolled_loops
    verify(once.program)
    assert_facts_hold(once.program, designs)
    return once


@seeds(4)
def test_a_loop_gives_what_python_and_unrolling_do(seed, tmp_path):
    function = cost_function_in(Looper(seed).program(), tmp_path)
    once, unrolled = assert_is_rolled_and_right(function), trace_of(function, HIGHS, may_roll=False)
    np.testing.assert_allclose(*(scored_by(trace, grid(HIGHS))[0] for trace in (once, unrolled)), rtol=1e-12)


@pytest.mark.slow
@seeds(3)
def test_a_loop_over_days_and_hours_gives_what_python_does(seed, tmp_path):
    assert_is_rolled_and_right(cost_function_in(Looper(seed, is_nested=True).program(), tmp_path))


@pytest.mark.slow
@seeds(2)
def test_the_bounds_of_a_single_design_are_its_score(seed, tmp_path):
    function, designs = cost_function_in(Looper(1000 + seed).program(), tmp_path), grid(HIGHS)
    bounds = TraceBounds(trace_of(function, HIGHS).program, [(0, 1)]).lower_bounds(designs.T, designs.T)[0][0]
    scores = called(function, designs)
    assert (bounds <= scores).all()
    assert np.median(np.abs(bounds / scores - 1)) < 1e-6


@pytest.mark.parametrize("within_the_loop", [0, 1])
def test_a_counter_keeps_the_digits_that_a_double_lacks(within_the_loop):
    def noisy(x):
        state, level = 1, 0.0
        for _ in range(60):
            state = (state * 1103515245 + 12345) % 2**31
            level = max(level / 2 + x[0] - 1, -x[1])
            if within_the_loop:
                level += state % 7
        return level + state % 1000

    assert assert_gives_what_a_call_does(trace_of(noisy, HIGHS), noisy, HIGHS) == 0
