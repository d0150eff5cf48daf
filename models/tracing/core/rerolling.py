"""Turns a trace into a program. Steps of one shape become one block, and their constants its columns.

A compiler calls this loop re-rolling. A loop that was traced once is one step here, which runs many times. It joins
the block of any other steps of its shape.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gridgap.models.ir.operations import OPERATIONS
from gridgap.models.ir.program import Block, Instruction, InstructionFacts, Program, SourceLine
from gridgap.models.memory_cap import BYTES_PER_NUMBER, claim
from gridgap.models.parameters import Floats
from gridgap.models.tracing.core.scheduling import times_of
from gridgap.models.tracing.core.slots import Links, Traffic, allot
from gridgap.models.tracing.core.step_shapes import BYTES_TO_WALK, CONSTANT, READ, Shape, Steps, steps_of
from gridgap.models.tracing.core.trace import KIND, ORIGIN, TAINT, Trace
from gridgap.models.tracing.core.values import UNDEFINED, Traced

#: How each field of `InstructionFacts` is taken over all runs.
_OVER_RUNS = (np.min, np.max, np.max, np.min, np.max)


class _Body(NamedTuple):
    """A block's instructions. Equal entries of a signature have become one."""

    instructions: list[Instruction]
    facts: list[InstructionFacts]
    columns: Floats
    instruction_of_entry: list[int]


def program_of(
    trace: Trace,
    results: Sequence[Traced],
    inputs: int,
    times: np.ndarray | None = None,
    sizes: Floats | None = None,
) -> Program:
    """`times` are those from `times_of`, and `sizes` has each instruction's usual magnitude, for its bounds."""
    steps = steps_of(
        trace, [result.index for result in results], times_of(trace, results) if times is None else times
    )
    runs_of_step = np.array([trace.loops[time].length if time in trace.loops else 1 for time in steps.times])
    # The parts of a rolled loop's step take turns.
    is_first_part = (runs_of_step == 1) | (np.diff(steps.times, prepend=-1) != 0)
    first_part = np.maximum.accumulate(np.where(is_first_part, np.arange(len(runs_of_step)), 0))
    first_turns = (
        (np.cumsum(runs_of_step) - runs_of_step)[first_part] + np.arange(len(first_part)) - first_part
    )
    turns_apart = np.bincount(first_part)[first_part]
    links = Links(trace)
    outputs = _outputs(steps, links)
    traffic = [
        Traffic(shape.steps, shape.nodes[:, _entries(shape, READ)], shape.nodes[:, entries])
        for shape, entries in zip(steps.shapes, outputs, strict=True)
    ]
    slots, slot_count = allot(traffic, runs_of_step.tolist(), first_part, links, inputs)

    facts, constants = _facts_of_nodes(trace, sizes), np.array(trace.constants)
    origin_of_node = trace.table()[:, ORIGIN].copy()
    blocks = []
    for shape, entries, of_the_block in zip(steps.shapes, outputs, slots, strict=True):
        runs = runs_of_step[shape.steps]
        origins = [trace.origins[origin] for origin in origin_of_node[np.maximum(shape.nodes[0], 0)].tolist()]
        body = _body(shape, _Constants(trace, constants, shape, runs), facts, origins, int(runs.sum()))
        rounds = np.arange(runs.sum()) - np.repeat(np.cumsum(runs) - runs, runs)
        turns = np.repeat(first_turns[shape.steps], runs) + rounds * np.repeat(turns_apart[shape.steps], runs)
        written = [body.instruction_of_entry[entry] for entry in entries]
        reads, writes, sources = of_the_block
        blocks.append(
            Block(body.instructions, written, reads, writes, body.columns, turns, body.facts, sources)
        )
    return Program(blocks, inputs, slot_count)


def _entries(shape: Shape, leaf: int) -> list[int]:
    return [position for position, entry in enumerate(shape.signature) if entry == leaf]


def _outputs(steps: Steps, links: Links) -> list[list[int]]:
    """For each shape, the entries that it works out and that some step reads."""
    is_read = np.zeros(len(steps.is_repeated), dtype=bool)
    for shape in steps.shapes:
        is_read[links.behind(shape.nodes[:, _entries(shape, READ)])] = True
    is_read &= ~steps.is_repeated
    return [
        [
            k
            for k, entry in enumerate(shape.signature)
            if type(entry) is tuple and is_read[shape.nodes[:, k]].any()
        ]
        if shape.results is None
        else shape.results
        for shape in steps.shapes
    ]


def _facts_of_nodes(trace: Trace, sizes: Floats | None) -> Floats:
    """A row of `InstructionFacts` for each. A value that only an infinity may make NaN counts as defined, since bounds
    check for infinities themselves.
    """
    rows = trace.table()
    sizes = np.zeros(trace.count) if sizes is None else sizes
    return np.column_stack([trace.ranges(), sizes, rows[:, KIND] > 0, rows[:, TAINT] & UNDEFINED])


class _Constants:
    """The constants of a shape's steps. In a rolled loop, one may differ from run to run."""

    def __init__(self, trace: Trace, constants: Floats, shape: Shape, runs: np.ndarray) -> None:
        self._columns = trace.columns
        self._runs = runs
        self._starts = np.cumsum(runs) - runs
        self._operands = shape.nodes[:, _entries(shape, CONSTANT)].T  # as (entries, steps)
        self._values = constants[~self._operands]

    def __iter__(self) -> Iterator[Floats]:
        """For each entry, its number in each run; or just one, if that is the same in all."""
        rolled_steps = np.flatnonzero(self._runs > 1).tolist()
        for operands, by_step in zip(self._operands, self._values, strict=True):
            in_columns = [step for step in rolled_steps if operands[step] in self._columns]
            if not in_columns and (
                len(by_step) == 1 or (by_step == by_step[0]).all() or np.isnan(by_step).all()
            ):
                yield by_step[:1]
                continue
            claim(3 * BYTES_PER_NUMBER * self._runs.sum())
            by_run = np.repeat(by_step, self._runs)
            for step in in_columns:
                start = self._starts[step]
                by_run[start : start + self._runs[step]] = self._columns[operands[step]].array
            yield by_run


def facts_of_a_constant(values: Floats) -> InstructionFacts:
    """A NaN counts as 0, and an infinity has no size."""
    if len(values) == 1 and math.isfinite(value := float(values[0])):
        return InstructionFacts(value, value, abs(value), value.is_integer(), False)
    is_finite = np.isfinite(values)
    is_nan = np.isnan(values)
    numbers = np.where(is_nan, 0.0, values)
    size = np.abs(values).max(where=is_finite, initial=0.0)
    is_whole = is_finite.all() and (np.floor(values) == values).all()
    return InstructionFacts(
        float(numbers.min()), float(numbers.max()), float(size), bool(is_whole), bool(is_nan.any())
    )


def _body(
    shape: Shape, constants: _Constants, facts_of_nodes: Floats, origins: list[SourceLine | None], runs: int
) -> _Body:
    """`origins` are those of the entries in the shape's first step."""
    claim(BYTES_TO_WALK * len(shape.signature) + 2 * shape.nodes.nbytes)
    nodes = np.maximum(shape.nodes, 0)
    facts = np.column_stack(
        [over(facts_of_nodes[nodes, field], axis=0) for field, over in enumerate(_OVER_RUNS)]
    )
    next_constant = iter(constants).__next__

    positions: dict[Instruction, int] = {}
    instruction_of_entry: list[int] = []
    kept_facts: list[InstructionFacts] = []
    columns: dict[bytes, int] = {}
    reads = 0
    for entry, (low, high, size, is_whole, may_be_undefined), origin in zip(
        shape.signature, facts.tolist(), origins, strict=True
    ):
        if entry == CONSTANT:
            values = next_constant()
            if len(values) == 1:
                instruction = Instruction.number(float(values[0]))
            else:
                instruction = Instruction.column(columns.setdefault(values.tobytes(), len(columns)))
        elif entry == READ:
            instruction = Instruction.read(reads)
            reads += 1
        else:
            code, *operands = entry
            instruction = Instruction(OPERATIONS[code].name, tuple(instruction_of_entry[k] for k in operands))
        if instruction not in positions:
            positions[instruction] = len(positions)
            if entry == CONSTANT:
                kept_facts.append(facts_of_a_constant(values))
            else:
                kept_facts.append(
                    InstructionFacts(low, high, size, bool(is_whole), bool(may_be_undefined), origin)
                )
        instruction_of_entry.append(positions[instruction])
    claim(BYTES_PER_NUMBER * len(columns) * runs)
    table = np.array([np.frombuffer(column) for column in columns]).reshape(len(columns), runs).T
    return _Body(list(positions), kept_facts, table, instruction_of_entry)
