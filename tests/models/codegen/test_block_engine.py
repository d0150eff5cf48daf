"""A block does all its reads before any of its writes, whether it is compiled or spelled out."""

import numpy as np
import pytest

from gridgap.models.codegen.block_engine import OFTEN, Engine
from gridgap.models.ir.program import Block, Instruction, Program


def passing_on(reads, writes, turns):
    tables = (np.tile(slots, (len(turns), 1)) for slots in (reads, writes))
    instructions = [Instruction.read(which) for which in range(len(reads))]
    return Block(instructions, list(range(len(reads))), *tables, np.zeros((len(turns), 0)), np.array(turns))


@pytest.mark.parametrize("runs", [1, 2 * OFTEN + 1])
def test_an_odd_number_of_swaps_in_place_exchanges_two_slots(runs):
    blocks = [passing_on([0, 1], [1, 0], range(runs)), passing_on([0, 1], [2, 3], [runs])]
    results = Engine(Program(blocks, 2, 4)).run(np.array([[3.0], [5.0]]))
    assert results.tolist() == [[5.0], [3.0]]
