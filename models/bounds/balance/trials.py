"""Trial steps, on which the certificates are chosen: some of the runs, on a few boxes.

At first, what is known before such a step is taken from the box's corners. The bounds that are really carried are
wider than that, and call for other certificates. So they are recorded from a first derivation, for a second.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridgap.models.bounds.balance.templates import Template
from gridgap.models.bounds.balance.variables import StepVariables
from gridgap.models.codegen.block_engine import Engine
from gridgap.models.ir.operations import BY_NAME
from gridgap.models.ir.program import Block, Instruction, Program
from gridgap.models.parameters import Floats
from gridgap.models.rewriting.registers import OnRegisters

#: Of each block, so many runs are looked at...
RUNS = 64
#: ...and of each box, so many pairs of opposite corners.
PAIRS = 2


class BlockTrials(NamedTuple):
    """A trial is one of the runs, on one of the boxes."""

    runs: np.ndarray
    #: What the registers hold before each, as (registers, corners, runs, boxes).
    registers: Floats
    #: The bounds that a first derivation has carried into each, by template, as (runs, boxes).
    bounds: Mapping[Template, Floats]

    def values_of(self, variables: StepVariables) -> Floats:
        """Those that are listed so far, each in its unit, as (variables, corners, trials)."""
        size_of = variables.registers.size_of
        values = np.ones((len(variables.listed), *self.registers.shape[1:]))
        with np.errstate(all="ignore"):
            in_block = self._evaluated(variables.block)
            for index, (kind, number) in enumerate(variables.listed):
                if kind == "opaque":
                    values[index] = in_block[number]
                elif kind == "register":
                    values[index] = self.registers[number]
                    if number in size_of:
                        values[index] *= self.registers[size_of[number]]
                values[index] /= variables.units[index]
        return np.nan_to_num(values, posinf=0.0, neginf=0.0).reshape(len(values), 2 * PAIRS, -1)

    def _evaluated(self, block: Block) -> list[Floats]:
        values: list[Floats] = []
        for operation, operands, argument in block.instructions:
            if operation == "read":
                values.append(self.registers[block.reads[0, argument]])
            elif operation == "column":
                values.append(block.columns[self.runs, argument][:, None])
            elif operation == "number":
                values.append(np.array(argument))
            else:
                values.append(1.0 * BY_NAME[operation].value(*(values[operand] for operand in operands)))
        return values


def trials_of(form: OnRegisters, lows: Floats, highs: Floats) -> list[BlockTrials]:
    """For each block, from the boxes' corners as (inputs, boxes)."""
    inputs, boxes = lows.shape
    rng = np.random.default_rng(0)
    is_high = rng.random((inputs, PAIRS, boxes)) < 0.5
    is_high[:, 0] = True
    corners = np.where(np.hstack([is_high, ~is_high]), highs[:, None], lows[:, None])

    blocks = form.program.blocks
    runs = [np.sort(rng.permutation(len(block.turns))[:RUNS]) for block in blocks]
    recorded = _recorded(form.program, form.register_count, _turns(blocks, runs), corners.reshape(inputs, -1))
    return [
        BlockTrials(
            its_runs, registers.reshape(form.register_count, -1, 2 * PAIRS, boxes).transpose(0, 2, 1, 3), {}
        )
        for its_runs, registers in zip(runs, recorded, strict=True)
    ]


def with_bounds(
    trials: list[BlockTrials],
    form: OnRegisters,
    derived: Program,
    templates: Sequence[Template],
    ends: Floats,
) -> list[BlockTrials]:
    """The derived program has these templates in its first slots, takes these ends, and runs a turn later."""
    turns = _turns(form.program.blocks, [of_block.runs for of_block in trials])
    recorded = _recorded(derived, len(templates), [its_turns + 1 for its_turns in turns], ends)
    return [
        of_block._replace(bounds=dict(zip(templates, bounds, strict=True)))
        for of_block, bounds in zip(trials, recorded, strict=True)
    ]


def _turns(blocks: list[Block], runs: list[np.ndarray]) -> list[np.ndarray]:
    return [block.turns[its_runs] for block, its_runs in zip(blocks, runs, strict=True)]


def _recorded(program: Program, slots: int, turns_by_block: list[np.ndarray], inputs: Floats) -> list[Floats]:
    """What the first so many slots hold just before each turn, as (slots, turns, points). At first that is 0."""
    turns = np.concatenate(turns_by_block)
    blocks = [replace(block, turns=2 * block.turns + 2) for block in program.blocks]
    clearing = Block(
        [Instruction.number(0.0)],
        outputs=[0] * (slots - program.inputs),
        reads=np.zeros((1, 0), dtype=np.int64),
        writes=np.arange(program.inputs, slots)[None, :],
        columns=np.zeros((1, 0)),
        turns=np.zeros(1, dtype=int),
    )
    copies = program.slots + np.arange(len(turns) * slots).reshape(len(turns), slots)
    order = np.argsort(turns)
    copying = _copying(np.tile(np.arange(slots), (len(turns), 1)), copies[order], 2 * turns[order] + 1)
    giving = _copying(copies.reshape(1, -1), copies.reshape(1, -1), blocks[-1].turns + 1)
    recording = Program([clearing, *blocks, copying, giving], program.inputs, program.slots + copies.size)
    recorded = Engine(recording).run(inputs).reshape(len(turns), slots, -1).transpose(1, 0, 2)
    return np.split(recorded, np.cumsum([len(its_turns) for its_turns in turns_by_block])[:-1], axis=1)


def _copying(reads: np.ndarray, writes: np.ndarray, turns: np.ndarray) -> Block:
    count = reads.shape[1]
    instructions = [Instruction.read(read) for read in range(count)]
    return Block(instructions, list(range(count)), reads, writes, np.zeros((len(turns), 0)), turns)
