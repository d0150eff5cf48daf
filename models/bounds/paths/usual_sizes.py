"""Measuring the usual size of each instruction of a program, on which the margins for `rounding` rest.

A trace comes with usual sizes for its inputs' whole ranges. If those are very wide, the margins would swamp a box of
small inputs. Such a box is bounded by a copy of the program whose sizes were measured on inputs like its own.
"""

from dataclasses import replace

import numpy as np

from gridgap.models.bounds.paths.of_a_trace import BoundsTooLarge
from gridgap.models.codegen.block_engine import Engine
from gridgap.models.ir.program import Block, Instruction, Program
from gridgap.models.memory_cap import BYTES_PER_NUMBER, DERIVING_BYTES, claim, within_share
from gridgap.models.parameters import Floats

#: A magnitude from here on is a sentinel or an infinity, and no size.
SENTINEL = 1e38
#: The usual size is this quantile of the largest magnitudes, so that most points have no more.
QUANTILE = 5 / 8


def resized(program: Program, points: Floats, sets: int = 1) -> Program:
    """The same program, with the usual sizes that it has on these points: (inputs, points).

    If they are several `sets` of equal length, one after another, each instruction gets the largest of their sizes.
    """
    with within_share(DERIVING_BYTES, BoundsTooLarge):
        largest = Engine(_measuring(program)).run(points)
    largest = np.where(largest < SENTINEL, largest, 0.0)
    by_set = np.sort(largest.reshape(len(largest), sets, -1), axis=2)
    usual_sizes = by_set[:, :, int(QUANTILE * by_set.shape[2])].max(axis=1)

    blocks = []
    for block, sizes in zip(program.blocks, _by_block(program, usual_sizes), strict=True):
        with_sizes = zip(block.facts, sizes.tolist(), strict=True)
        facts = [known._replace(usual_size=size) for known, size in with_sizes]
        blocks.append(replace(block, facts=facts))
    return replace(program, blocks=blocks)


def _by_block(program: Program, for_each_instruction: np.ndarray) -> list[np.ndarray]:
    ends = np.cumsum([len(block.instructions) for block in program.blocks])
    return np.split(for_each_instruction, ends[:-1])


def _measuring(program: Program) -> Program:
    """A program whose results are the largest magnitude of each instruction, over all its runs."""
    count = program.instruction_count
    slots = program.slots + np.arange(count)
    blocks = [
        _keeping_maxima(block, its_slots)
        for block, its_slots in zip(program.blocks, _by_block(program, slots), strict=True)
    ]

    no_columns = np.zeros((1, 0))
    clear_slots = Block(
        [Instruction.number(0.0)],
        outputs=[0] * count,
        reads=np.zeros((1, 0), dtype=np.int64),
        writes=slots[None, :],
        columns=no_columns,
        turns=np.zeros_like(blocks[-1].turns),
    )
    give_results = Block(
        [Instruction.read(read) for read in range(count)],
        outputs=list(range(count)),
        reads=slots[None, :],
        writes=slots[None, :],
        columns=no_columns,
        turns=blocks[-1].turns + 1,
    )
    return Program([clear_slots, *blocks, give_results], program.inputs, program.slots + count)


def _keeping_maxima(block: Block, slots: np.ndarray) -> Block:
    """The block, one turn later. It also keeps in these slots the largest magnitude that each instruction has had."""
    claim(3 * BYTES_PER_NUMBER * block.work)  # for three tables with a slot for each run of each instruction
    instructions = list(block.instructions)

    def append(instruction: Instruction) -> int:
        instructions.append(instruction)
        return len(instructions) - 1

    outputs = list(block.outputs)
    for measured in range(len(block.instructions)):
        so_far = append(Instruction.read(block.reads.shape[1] + measured))
        magnitude = append(Instruction("abs", (measured,)))
        outputs.append(append(Instruction("max", (so_far, magnitude))))
    in_every_run = np.tile(slots, (len(block.turns), 1))
    return Block(
        instructions,
        outputs,
        reads=np.hstack([block.reads, in_every_run]),
        writes=np.hstack([block.writes, in_every_run]),
        columns=block.columns,
        turns=block.turns + 1,
    )
