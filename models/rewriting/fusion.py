"""Loop fusion: the loops that go over the same steps become one, so that a bound sees a whole step at once.

A script often works out a series in one loop, uses it in a second that carries a level, and sums that one's output in
a third. Between loops a value is only an interval, so x[t] − (x[t] + y[t]) would not cancel.

Lemma: a run's outputs depend only on what it reads. So they stay the same, to the last bit, if

- a value that rests on nothing carried is worked out again wherever it is read; and
- a run is moved to just after the last of the runs that it reads from.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from gridgap.models.ir.program import Block, Instruction, Program
from gridgap.models.memory_cap import claim
from gridgap.models.rewriting.dataflow import INPUT, Origin, in_order_of_first_run, origins
from gridgap.models.rewriting.editing import BlockBuilder, tidied

#: A fused step may be made of so many runs, and the steps may have so many shapes more than the program had.
MAX_PARTS = 64
MAX_NEW_SHAPES = 32
#: What Python holds for each run while the steps are put together.
_BYTES_PER_RUN = 1500


class _TooTangled(Exception):
    """The loops do not go over the same steps in any simple way."""


@dataclass(eq=False)
class _BlockRun:
    block: int
    row: int
    reads: list["_Written"]
    #: In the fused program each value has a slot to itself. Those of this run begin here.
    first_slot: int


class _Written(NamedTuple):
    run: _BlockRun | None  # None for an input
    output: int

    @property
    def origin(self) -> Origin:
        return Origin(self.run.block if self.run else INPUT, self.output)

    @property
    def slot(self) -> int:
        return (self.run.first_slot if self.run else 0) + self.output


class _RunInStep(NamedTuple):
    """One run within a fused step."""

    block: int
    #: The one output for which it is repeated here. None if the run itself takes place here.
    repeated_for: int | None
    #: For each read that it needs: an earlier part and its output, or None and which of the step's reads it is.
    wiring: tuple[tuple[int, int | None, int], ...]


@dataclass
class _FusedStep:
    parts: list[_RunInStep] = field(default_factory=list)
    #: For each part, the run that it stands for.
    runs: list[_BlockRun] = field(default_factory=list)
    read_slots: list[int] = field(default_factory=list)
    part_of: dict[tuple[_BlockRun, int | None], int] = field(default_factory=dict)


def fused(program: Program) -> Program:
    """The program itself if its loops cannot be fused. Otherwise each value has a slot of its own."""
    repeatable = _repeatable(program)
    claim(_BYTES_PER_RUN * sum(len(block.turns) for block in program.blocks))
    try:
        steps = _steps(program, repeatable)
    except _TooTangled:
        return program

    turns_by_shape = defaultdict(list)
    for turn, step in enumerate(steps):
        turns_by_shape[tuple(step.parts)].append(turn)
    if len(turns_by_shape) > len(program.blocks) + MAX_NEW_SHAPES:
        return program
    blocks = [_block(program, [steps[turn] for turn in turns], turns) for turns in turns_by_shape.values()]
    return tidied(Program(blocks, program.inputs, int(blocks[-1].writes.max()) + 1))


def behind(block: Block, positions: list[int]) -> list[int]:
    """These instructions and all that they rest on, in their order."""
    needed = set(positions)
    for position in reversed(range(len(block.instructions))):
        if position in needed:
            needed.update(block.instructions[position].operands)
    return sorted(needed)


def _reads_behind(block: Block, output: int) -> list[int]:
    instructions = (block.instructions[position] for position in behind(block, [block.outputs[output]]))
    return [instruction.argument for instruction in instructions if instruction.operation == "read"]


def _repeatable(program: Program) -> dict[Origin, list[int]]:
    """The outputs that are worked out again where they are read, each with the reads that it rests on.

    They are those of the blocks that have no part in anything carried, and any that a whole loop reads from one run.
    """
    blocks = program.blocks
    sources = origins(program)
    carrying = _carrying(sources)
    shared_by_a_loop = {
        origin
        for block, reads in zip(blocks, sources, strict=True)
        for of_read in reads
        for origin in of_read
        if len(block.turns) > 1 and len(of_read) == 1 and len(blocks[origin.block].turns) == 1
    }
    repeatable: dict[Origin, list[int]] = {}
    for _ in range(2):  # a block's later runs may read from one that begins after it
        for number in in_order_of_first_run(program):
            for output in range(len(blocks[number].outputs)):
                origin = Origin(number, output)
                if number in carrying and origin not in shared_by_a_loop:
                    continue
                reads = _reads_behind(blocks[number], output)
                rests_on = {source for read in reads for source in sources[number][read]}
                if all(source.block == INPUT or source in repeatable for source in rests_on):
                    repeatable[origin] = reads
    return repeatable


def _carrying(sources: list[list[set[Origin]]]) -> set[int]:
    """The blocks that carry a value from run to run, and those that give such a value its start."""
    reads_from = np.zeros((len(sources), len(sources)), dtype=bool)
    for number, reads in enumerate(sources):
        reads_from[number, [origin.block for read in reads for origin in read if origin.block != INPUT]] = (
            True
        )
    _, cycle_of = connected_components(reads_from, connection="strong")

    carrying = set()
    for number, reads in enumerate(sources):
        for read in reads:
            writers = {origin.block for origin in read} - {INPUT}
            if any(cycle_of[writer] == cycle_of[number] for writer in writers):
                carrying |= {number, *writers}
    return carrying


def _runs(program: Program) -> list[_BlockRun]:
    number_of = {id(block): number for number, block in enumerate(program.blocks)}
    in_slot = {slot: _Written(None, slot) for slot in range(program.inputs)}
    next_slot = program.inputs
    runs = []
    for block, row in program.runs():
        reads = [in_slot[slot] for slot in block.reads[row].tolist()]
        run = _BlockRun(number_of[id(block)], row, reads, next_slot)
        for output, slot in enumerate(block.writes[row].tolist()):
            in_slot[slot] = _Written(run, output)
        next_slot += len(block.outputs)
        runs.append(run)
    return runs


def _steps(program: Program, repeatable: dict[Origin, list[int]]) -> list[_FusedStep]:
    """A run joins the last step that it reads from, unless it merely goes on from there, as a loop's next run does."""
    only_repeated = [
        all(Origin(number, output) in repeatable for output in range(len(block.outputs)))
        for number, block in enumerate(program.blocks)
    ]
    steps: list[_FusedStep] = []
    step_of: dict[_BlockRun, int] = {}
    previous = None
    runs = _runs(program)
    for run in runs:
        is_last = run is runs[-1]
        if only_repeated[run.block] and not is_last:
            continue
        writers = [value.run for value in run.reads if value.run and value.origin not in repeatable]
        latest = max((step_of[writer] for writer in writers), default=None)
        goes_on = latest == previous or any(
            writer.block == run.block and step_of[writer] == latest for writer in writers
        )
        if latest is None or goes_on or is_last:
            latest = len(steps)
            steps.append(_FusedStep())
        _add_part(steps[latest], run, None, repeatable)
        step_of[run] = previous = latest
    return steps


def _add_part(
    step: _FusedStep,
    run: _BlockRun,
    repeated_for: int | None,
    repeatable: dict[Origin, list[int]],
    depth: int = 0,
) -> int:
    """Gives its place among the step's parts."""
    if (run, repeated_for) in step.part_of:
        return step.part_of[run, repeated_for]
    if len(step.parts) + depth > MAX_PARTS:
        raise _TooTangled

    reads = range(len(run.reads)) if repeated_for is None else repeatable[Origin(run.block, repeated_for)]
    wiring: list[tuple[int, int | None, int]] = []
    for read in reads:
        value = run.reads[read]
        if value.run and value.origin in repeatable:
            wiring.append(
                (read, _add_part(step, value.run, value.output, repeatable, depth + 1), value.output)
            )
        elif value.run and (value.run, None) in step.part_of:
            wiring.append((read, step.part_of[value.run, None], value.output))
        else:
            if value.slot not in step.read_slots:
                step.read_slots.append(value.slot)
            wiring.append((read, None, step.read_slots.index(value.slot)))

    step.part_of[run, repeated_for] = len(step.parts)
    step.parts.append(_RunInStep(run.block, repeated_for, tuple(wiring)))
    step.runs.append(run)
    return len(step.parts) - 1


def _block(program: Program, steps: list[_FusedStep], turns: list[int]) -> Block:
    """For steps of one shape."""
    builder = BlockBuilder(program.blocks[steps[0].parts[-1].block])
    columns: dict[bytes, int] = {}
    positions_by_part: list[dict[int, int]] = []
    outputs: list[int] = []
    writes = []

    for place, part in enumerate(steps[0].parts):
        block = program.blocks[part.block]
        runs = [step.runs[place] for step in steps]
        rows = [run.row for run in runs]
        wiring = {read: (earlier, which) for read, earlier, which in part.wiring}
        wanted = block.outputs if part.repeated_for is None else [block.outputs[part.repeated_for]]
        positions: dict[int, int] = {}
        for position in behind(block, wanted):
            operation, operands, argument = block.instructions[position]
            facts = block.facts[position]
            if operation == "column":
                numbers = block.columns[rows, argument]
                if (numbers == numbers[0]).all():
                    positions[position] = builder.number(float(numbers[0]))
                    continue
                argument = columns.setdefault(numbers.tobytes(), len(columns))
            elif operation == "read":
                earlier, argument = wiring[argument]
                if earlier is not None:
                    written = program.blocks[steps[0].parts[earlier].block].outputs[argument]
                    positions[position] = positions_by_part[earlier][written]
                    continue
            instruction = Instruction(operation, tuple(positions[operand] for operand in operands), argument)
            positions[position] = builder.add(instruction, facts)
        positions_by_part.append(positions)
        if part.repeated_for is None:
            outputs += [positions[position] for position in block.outputs]
            writes.append(np.add.outer([run.first_slot for run in runs], np.arange(len(block.outputs))))

    return builder.block(
        outputs,
        reads=np.array([step.read_slots for step in steps], dtype=np.int64).reshape(len(steps), -1),
        writes=np.hstack(writes),
        columns=np.array([np.frombuffer(column) for column in columns]).reshape(len(columns), len(steps)).T,
        turns=np.array(turns),
    )
