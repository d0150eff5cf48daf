"""Fusing loops, giving carried values registers, and finding the shares among them."""

import numpy as np
import pytest
from support import stores
from support.balance import program_of
from support.random_programs import Author
from support.rewriting import assert_facts_hold, assert_same_results, points_of
from support.seeds import seeds
from support.stores import HIGHS, HOURS, LOAD, LOWS, SUN
from support.tracing import cost_function_in

from gridgap.models.ir.verifier import verify
from gridgap.models.rewriting.fusion import fused
from gridgap.models.rewriting.registers import on_registers
from gridgap.models.rewriting.shares import sizes_of_shares

pytestmark = pytest.mark.usefixtures("every_trace_is_kept")


def loops_of(program):
    return [block for block in program.blocks if len(block.turns) > 1]


def assert_is_the_same(rewritten, program, region):
    verify(rewritten)
    points = points_of(region, np.random.default_rng(0), 60)
    assert_same_results(rewritten, program, points)
    assert_facts_hold(rewritten, points)


def summed_twice_afterwards(x):
    level = np.zeros(HOURS + 1)
    lost = np.zeros(HOURS)
    for t in range(HOURS):
        wanted = level[t] + x[0] * SUN[t] - LOAD[t]
        level[t + 1] = min(max(wanted, 0), x[1])
        lost[t] = max(-wanted, 0)
    total = 0.0
    for t in range(HOURS):
        total += min(lost[t], x[2])
    for t in range(HOURS):
        total += 0.01 * abs(level[t + 1] - level[t])
    return total


def with_a_delay(x):
    """Two values of one series are alive at once."""
    level = [0.0, 0.0]
    for t in range(HOURS):
        level.append(min(max(0.5 * level[-1] + 0.4 * level[-2] + x[0] * SUN[t] - LOAD[t], 0), x[1]))
    return level[-1] + x[2]


def test_the_loops_of_one_step_become_one():
    program, region = program_of(stores.percent_with_ties, LOWS, HIGHS)
    assert len(loops_of(fused(program))) == 1
    assert_is_the_same(on_registers(fused(program)).program, program, region)


@pytest.mark.parametrize("function", [summed_twice_afterwards, with_a_delay])
def test_values_that_outlive_a_step_are_never_put_in_one_register(function):
    program, region = program_of(function, LOWS, HIGHS)
    assert_is_the_same(fused(program), program, region)
    assert on_registers(fused(program)) is None


@pytest.mark.parametrize(
    ("function", "shares", "is_an_input"),
    [
        (stores.percent_with_ties, 1, True),
        (stores.cycle_charging, 1, False),  # of a rounded count, which the first block works out
        (stores.priced_by_the_hour, 2, True),  # the wear is a sum of shares
        (stores.two_stores, 0, True),
    ],
)
def test_shares_are_found_with_their_size(function, shares, is_an_input):
    form = on_registers(fused(program_of(function, LOWS, HIGHS)[0]))
    sizes = list(sizes_of_shares(form).values())
    assert sizes == [1 if is_an_input else form.fixed - 1] * shares


@seeds(3)
def test_a_drawn_program_gives_the_same_bits_on_registers(seed, tmp_path, monkeypatch):
    if seed % 3:
        monkeypatch.setattr("gridgap.models.tracing.core.trace.WORTH_ROLLING", 20)
    text = Author(seed).program() if seed % 2 else stores.drawn_store(seed)
    program, region = program_of(cost_function_in(text, tmp_path), (0, 1, 0), (8, 12, 4))
    assert_is_the_same(fused(program), program, region)
    if form := on_registers(fused(program)):
        assert_is_the_same(form.program, program, region)
