"""Splits a program in two after its long loops, so that what those give can be kept and used again.

Lemma. A run sees of earlier runs only what they have left in the slots. So if the second part starts with the values
that the first has left in the slots that it reads, it gives the whole program's results, to the last bit.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridgap.models.ir.program import Block, Instruction, Program

#: A block counts as a long loop if it does this share of the program's work.
LONG_SHARE = 0.1


class Halves(NamedTuple):
    """`rest` takes the results of `loops` and then some of the program's inputs, and gives the program's results."""

    loops: Program
    rest: Program
    #: Which of the program's inputs each takes.
    inputs_of_loops: np.ndarray
    inputs_of_rest: np.ndarray


def split_after_loops(program: Program) -> Halves | None:
    """None if the loops go on to the program's end, if they read no input, or if nothing of theirs is read."""
    last_turn = _end_of_loops(program)
    before = [block for block in program.blocks if block.turns.max() <= last_turn]
    after = [block for block in program.blocks if block.turns.max() > last_turn]
    if not (before and after):
        return None
    inputs = np.arange(program.inputs)
    read_after = _slots_in([block.reads for block in after])
    handed_on = np.intersect1d(_slots_in([block.writes for block in before]), read_after)
    inputs_of_loops = np.intersect1d(inputs, _slots_in([block.reads for block in before]))
    inputs_of_rest = np.setdiff1d(np.intersect1d(inputs, read_after), handed_on)
    if not (len(handed_on) and len(inputs_of_loops)):
        return None
    loops = _with_inputs([*before, _giving(handed_on, last_turn + 1)], inputs_of_loops)
    rest = _with_inputs(after, np.concatenate([handed_on, inputs_of_rest]))
    return Halves(loops, rest, inputs_of_loops, inputs_of_rest)


def _slots_in(tables: list[np.ndarray]) -> np.ndarray:
    return np.unique(np.concatenate([table.ravel() for table in tables])).astype(np.int64)


def _end_of_loops(program: Program) -> int:
    """The first turn at which every long loop has ended, and no other block is under way."""
    least_work = LONG_SHARE * program.work
    long_loops = [block for block in program.blocks if len(block.turns) > 1 and block.work >= least_work]
    last_turn = max((int(block.turns.max()) for block in long_loops), default=-1)
    for block in sorted(program.blocks, key=lambda block: block.turns.min()):
        if block.turns.min() <= last_turn:
            last_turn = max(last_turn, int(block.turns.max()))
    return last_turn


def _giving(slots: np.ndarray, turn: int) -> Block:
    """A last block, whose results are what these slots hold."""
    return Block(
        [Instruction.read(read) for read in range(len(slots))],
        outputs=list(range(len(slots))),
        reads=slots[None, :],
        writes=slots[None, :],
        columns=np.zeros((1, 0)),
        turns=np.array([turn]),
    )


def _with_inputs(blocks: list[Block], inputs: np.ndarray) -> Program:
    """These slots become the first, and those that are not used go. So no number depends on the other half."""
    used = _slots_in([table for block in blocks for table in (block.reads, block.writes)])
    kept = np.concatenate([inputs, np.setdiff1d(used, inputs)])
    new_slot = np.zeros(kept.max() + 1, dtype=np.int64)
    new_slot[kept] = np.arange(len(kept))
    renumbered = [
        replace(block, reads=new_slot[block.reads], writes=new_slot[block.writes], facts=[], sources=[])
        for block in blocks
    ]
    return Program(renumbered, len(inputs), len(kept))
