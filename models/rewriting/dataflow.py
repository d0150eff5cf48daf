"""Where the values that a block reads come from."""

import operator
from functools import reduce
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


def origins_behind(program: Program, origins_by_block: list[list[set[Origin]]]) -> dict[Origin, set[Origin]]:
    """For each output of each block, the origins of the reads from which it is worked out."""
    behind = {}
    for number, (block, of_reads) in enumerate(zip(program.blocks, origins_by_block, strict=True)):
        reads_behind: list[int] = []  # a bit for each read
        for operation, operands, argument in block.instructions:
            own = 1 << argument if operation == "read" else 0
            reads_behind.append(reduce(operator.or_, (reads_behind[operand] for operand in operands), own))
        for output, position in enumerate(block.outputs):
            used = (of_read for read, of_read in enumerate(of_reads) if reads_behind[position] >> read & 1)
            behind[Origin(number, output)] = set().union(*used)
    return behind


def carried(behind: dict[Origin, set[Origin]]) -> set[Origin]:
    """The outputs that rest on their own earlier values, as a level or a total does. `behind` is `origins_behind`."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    numbers = {origin: number for number, origin in enumerate(behind)}
    edges = [
        (numbers[output], numbers[origin]) for output in behind for origin in behind[output] & numbers.keys()
    ]
    starts, ends = np.array(edges, dtype=np.int32).reshape(-1, 2).T
    graph = coo_array((np.ones(len(edges)), (starts, ends)), shape=(len(numbers), len(numbers)))
    _, component = connected_components(graph, connection="strong")
    is_shared = np.bincount(component)[component] > 1
    return {origin for origin, number in numbers.items() if is_shared[number] or origin in behind[origin]}


def in_order_of_first_run(program: Program) -> list[int]:
    """The blocks' numbers. In this order, every read has an origin that comes before its block."""
    return sorted(range(len(program.blocks)), key=lambda number: program.blocks[number].turns.min())
