"""Where the values that a block reads come from."""

from typing import NamedTuple

import numpy as np

from gridgap.models.ir.program import Program
from gridgap.models.memory_cap import BYTES_PER_NUMBER, claim

#: In place of a block's number, for one of the program's inputs.
INPUT = -1


class Origin(NamedTuple):
    """An output of a block, in any of its runs, or else an input."""

    block: int
    output: int


def origins(program: Program) -> list[list[set[Origin]]]:
    """For each block and each of its reads, what it comes from in some run: the latest write to its slot."""
    claim(5 * BYTES_PER_NUMBER * sum(block.writes.size + block.reads.size for block in program.blocks))
    # A write's key orders it by its slot and then by its turn. The inputs are written before the turn 0.
    turns = 2 + max(int(block.turns.max()) for block in program.blocks)
    writers = [Origin(INPUT, number) for number in range(program.inputs)]
    keys_by_block = [turns * np.arange(program.inputs)]
    writers_by_block = [np.arange(program.inputs)]
    for number, block in enumerate(program.blocks):
        outputs = np.arange(len(block.outputs))
        keys_by_block.append((turns * block.writes.astype(np.int64) + block.turns[:, None] + 1).ravel())
        writers_by_block.append(np.tile(len(writers) + outputs, len(block.turns)))
        writers += [Origin(number, output) for output in outputs.tolist()]
    keys = np.concatenate(keys_by_block)
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    writer_of_key = np.concatenate(writers_by_block)[order]

    by_block = []
    for block in program.blocks:
        just_before = turns * block.reads.T.astype(np.int64) + block.turns
        latest = writer_of_key[np.searchsorted(keys, just_before, side="right") - 1]
        by_block.append([{writers[writer] for writer in set(by_run)} for by_run in latest.tolist()])
    return by_block


def in_order_of_first_run(program: Program) -> list[int]:
    """The blocks' numbers. In this order, every read has an origin that comes before its block."""
    return sorted(range(len(program.blocks)), key=lambda number: program.blocks[number].turns.min())
