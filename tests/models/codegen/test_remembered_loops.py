"""What is remembered of a loop is what it would give, and only programs with that very loop get it."""

from dataclasses import replace

import numpy as np
import pytest
from support.programs import block_of, shortfall_over

from gridgap.models.codegen import remembered_loops
from gridgap.models.codegen.block_engine import Engine
from gridgap.models.codegen.remembered_loops import LoopMemory, RememberingEngine, remembering
from gridgap.models.ir.program import Instruction, Program
from gridgap.models.ir.splitting import split_after_loops
from gridgap.models.ir.verifier import verify

NEEDS = [4.0, 1.0, 3.0, 2.0] * 5


def priced(price, needs=NEEDS):
    """price × Σ max(need − x, 0) + x"""
    loop = shortfall_over(needs)
    accounts = [
        Instruction.read(0),
        Instruction.read(1),
        Instruction.number(price),
        Instruction("mul", (1, 2)),
        Instruction("add", (3, 0)),
    ]
    return Program([*loop.blocks, block_of(accounts, [4], [0, 1], [2], first_turn=len(needs) + 1)], 1, 3)


def by_hand(price, sizes, needs=NEEDS):
    return [price * sum(max(need - size, 0) for need in needs) + size for size in sizes]


@pytest.fixture
def looped(monkeypatch):
    """The sizes for which a loop is run from now on."""
    monkeypatch.setattr(remembered_loops, "MIN_WORK", 0)
    sizes, run = [], Engine.run

    def noted_run(engine, inputs):
        if engine.work > len(NEEDS):
            sizes.extend(inputs[0].tolist() if len(inputs) == 1 else [])
        return run(engine, inputs)

    monkeypatch.setattr(Engine, "run", noted_run)
    return sizes


def costs(program, sizes):
    return RememberingEngine(program).run(np.array([sizes], dtype=float))[0].tolist()


def test_another_price_runs_the_loop_for_new_sizes_alone(looped):
    with remembering(LoopMemory()):
        assert costs(priced(2.0), [0, 1, 2]) == by_hand(2, [0, 1, 2])
        assert costs(priced(7.0), [2, 3, 0, 2]) == by_hand(7, [2, 3, 0, 2])
        assert costs(priced(7.0), []) == []
    assert looped == [0, 1, 2, 3]
    assert costs(priced(7.0), [0]) == by_hand(7, [0])
    assert looped == [0, 1, 2, 3, 0]


def test_the_last_bit_of_a_series_makes_another_loop(looped):
    needs = [np.nextafter(4.0, 5.0), *NEEDS[1:]]
    with remembering(LoopMemory()):
        assert costs(priced(1e15), [4]) == [4]
        assert costs(priced(1e15, needs), [4]) == by_hand(1e15, [4], needs) != [4]


def test_a_number_in_the_loop_makes_another_loop(looped):
    program = priced(1.0)
    start, step, accounts = program.blocks
    floored = replace(
        step, instructions=[*step.instructions[:3], Instruction.number(1.0), *step.instructions[4:]]
    )
    with remembering(LoopMemory()):
        assert costs(program, [9]) == [9]
        assert costs(replace(program, blocks=[start, floored, accounts]), [9]) == [9 + len(NEEDS)]


def test_a_full_memory_forgets_the_loop_that_has_waited_longest(looped):
    first, second, third = (priced(1.0, [*NEEDS, need]) for need in (1.0, 2.0, 3.0))
    with remembering(LoopMemory(size_bytes=400)):  # which holds two runs
        for program, size in ((first, 1), (second, 2), (first, 1), (third, 3), (first, 1), (second, 2)):
            costs(program, [size])
        assert costs(priced(2.0), [0, 1, 2, 3]) == by_hand(2, [0, 1, 2, 3])
    assert looped[:4] == [1, 2, 3, 2]


def test_an_input_whose_slot_the_loop_has_written_is_handed_on():
    """The loop doubles x in place, and the accounts add y, which the loop never reads."""
    doubling = [Instruction.read(0), Instruction("add", (0, 0))]
    adding = [Instruction.read(0), Instruction.read(1), Instruction("add", (0, 1))]
    blocks = [block_of(doubling, [1], [0], [0], [()] * 3), block_of(adding, [2], [0, 1], [2], first_turn=3)]
    halves = split_after_loops(Program(blocks, 2, 3))
    verify(halves.loops)
    verify(halves.rest)
    assert (halves.inputs_of_loops.tolist(), halves.inputs_of_rest.tolist()) == ([0], [1])
    handed_on = Engine(halves.loops).run(np.array([[5.0]]))
    assert Engine(halves.rest).run(np.vstack([handed_on, [[2.0]]])).tolist() == [[42]]


def test_a_program_that_ends_with_its_loop_is_not_split():
    assert split_after_loops(shortfall_over(NEEDS)) is None
