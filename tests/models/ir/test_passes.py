"""The verifier, and the passes that find a program's ranges and its linear results."""

from dataclasses import replace

import numpy as np
import pytest
from support.programs import one_operation, shortfall_over

from gridgap.models.ir.linearity import linear_results
from gridgap.models.ir.program import Instruction, Program
from gridgap.models.ir.range_analysis import ValueRange, range_of_operation
from gridgap.models.ir.verifier import MalformedProgram, verify


@pytest.mark.parametrize(
    ("position", "instruction", "fault"),
    [
        (2, Instruction("minus", (0, 1)), "minus is no operation"),
        (2, Instruction("sub", (0,)), "takes 2 operands"),
        (2, Instruction("sub", (0, 2)), "not an earlier instruction"),
        (1, Instruction.read(2), "no read 2"),
        (0, Instruction.column(1), "no column 1"),
        (2, Instruction("minimum", (0, 1)), "mixes a step's arithmetic with a trace's"),
    ],
)
def test_a_bad_instruction_is_refused(position, instruction, fault):
    program = shortfall_over([4, 1])
    program.blocks[1].instructions[position] = instruction
    with pytest.raises(MalformedProgram, match=fault):
        verify(program)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"writes": np.array([[2]])}, "a slot that does not exist"),
        ({"writes": np.array([[0]])}, r"reads \$1 before it is written"),
        ({"writes": np.array([[1, 1]])}, "a slot for each output"),
        ({"outputs": [1]}, "is no instruction"),
        ({"columns": np.zeros((2, 0))}, "a row for each run"),
        ({"turns": np.array([1])}, "the same turn"),
        ({"turns": np.array([3])}, "does not run last"),
    ],
)
def test_a_bad_block_is_refused(changes, fault):
    program = shortfall_over([4, 1])
    program.blocks[0] = replace(program.blocks[0], **changes)
    with pytest.raises(MalformedProgram, match=fault):
        verify(program)


def test_every_program_that_a_test_builds_is_verified():
    with pytest.raises(MalformedProgram):
        Program(shortfall_over([4]).blocks, inputs=0, slots=2)


def test_a_comparison_with_what_may_be_nan_is_not_decided():
    def root_is_below_9(low):
        root = range_of_operation("sqrt", [ValueRange(low, 4.0)])
        return range_of_operation("lt", [root, ValueRange(9.0, 9.0)])

    assert root_is_below_9(0.0) == (1, 1, False)
    assert root_is_below_9(-1.0) == (0, 1, False)


def test_a_product_is_linear_once_a_factor_is_known():
    assert linear_results(one_operation("mul"), {}) == [None]
    [form] = linear_results(one_operation("mul"), {1: 2.5})
    assert form.tolist() == [2.5, 0, 0]


def test_a_loop_on_constants_gives_a_constant():
    assert linear_results(shortfall_over([4, 1, 3]), {}) == [None]
    [form] = linear_results(shortfall_over([4, 1, 3]), {0: 2.0})
    assert form.tolist() == [0, 3]
