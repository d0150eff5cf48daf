"""From the program for one point, the program for a box of points.

Each block becomes a block of formulas, which runs as often as it did. Each slot becomes several `parts`. So a loop
carries intervals from step to step where it carried numbers, and by induction they hold in every step.

The derivation goes backward from the wanted results, and works out only the parts that those rest on. A sum that is
carried through a loop often needs its lower end alone.

One more slot holds the *alarm*. Any step that fails a check on its magnitudes raises it, and every result of the box
then counts as undefined.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from gridgap.models.bounds.paths.facts import operands_of, operation_of
from gridgap.models.bounds.paths.formulas import Enclosure, Formula
from gridgap.models.bounds.paths.jumps import run_for_each_code
from gridgap.models.bounds.paths.parts import INTERVAL_PARTS, UNDEFINED, parts_per_slot
from gridgap.models.bounds.paths.pieces import BlockPaths
from gridgap.models.bounds.paths.relaxations import RelaxedBlockPaths
from gridgap.models.bounds.paths.slopes import slope_masks
from gridgap.models.bounds.paths.without_paths import BlockWithoutPaths
from gridgap.models.ir.program import Block, Instruction, Program
from gridgap.models.memory_cap import BYTES_PER_NUMBER, claim

#: In place of a read or an output, with its part: the alarm's slot.
_ALARM = (-1, 0)


class _WantedPart(NamedTuple):
    block: int
    output: int
    part: int


class DerivedEnd(NamedTuple):
    """The intervals of a program's last blocks. They serve any program that ends with these blocks and their facts."""

    numbers: Collection[int]
    blocks: list[Block]
    #: What they read of the earlier blocks.
    wanted: list[_WantedPart]


def on_boxes(
    program: Program,
    wanted: Sequence[tuple[int, int]],
    affine_in: Sequence[int] = (),
    by_paths: bool = True,
    end: DerivedEnd | None = None,
) -> Program:
    """`wanted` lists distinct results and their parts. The new program takes each input as all its parts.

    If some inputs are listed in `affine_in`, the parts include affine forms in those. If it is not `by_paths`, the
    intervals are the plain ones. An `end` has been derived for the same `wanted`, and is not derived again.
    """
    end = end or DerivedEnd((), [], _results(program, wanted))
    numbers = set(range(len(program.blocks))).difference(end.numbers)
    derivations, _ = _derived(program, numbers, end.wanted, affine_in, by_paths)
    if any(derivation.may_fail_a_check() for derivation in derivations):
        for derivation in derivations:
            derivation.connect_alarm()

    parts = parts_per_slot(len(affine_in))
    alarm_slot = parts * program.slots
    blocks = [_clearing(alarm_slot)]
    blocks += [derivation.as_block(parts, alarm_slot) for derivation in derivations]
    blocks += end.blocks
    slots = alarm_slot + 1
    if affine_in:
        blocks[-1] = run_for_each_code(blocks[-1], first_free_slot=slots)
        slots += blocks[-1].writes.size
    return Program(blocks, parts * program.inputs, slots)


def end_on_boxes(
    program: Program, numbers: Collection[int], wanted: Sequence[tuple[int, int]], by_paths: bool
) -> DerivedEnd:
    """These blocks run after all the others. They heed the alarm, whether or not an earlier block may raise it."""
    derivations, wanted_of_others = _derived(program, numbers, _results(program, wanted), (), by_paths)
    for derivation in derivations:
        derivation.connect_alarm()
    blocks = [
        derivation.as_block(INTERVAL_PARTS, INTERVAL_PARTS * program.slots) for derivation in derivations
    ]
    return DerivedEnd(numbers, blocks, wanted_of_others)


def _results(program: Program, wanted: Sequence[tuple[int, int]]) -> list[_WantedPart]:
    return [_WantedPart(len(program.blocks) - 1, result, part) for result, part in wanted]


def _derived(
    program: Program,
    numbers: Collection[int],
    wanted: list[_WantedPart],
    affine_in: Sequence[int],
    by_paths: bool,
) -> tuple[list["_BlockDerivation"], list[_WantedPart]]:
    """Those of these blocks that the wanted parts rest on, in their order, and what is wanted of any other block."""
    last = len(program.blocks) - 1
    masks = slope_masks(program, affine_in) if affine_in else None

    def paths_of(number: int) -> BlockPaths:
        block = program.blocks[number]
        if masks:
            return RelaxedBlockPaths(block, masks[number], number == last)
        return (BlockPaths if by_paths else BlockWithoutPaths)(block, number == last)

    derivations: dict[int, _BlockDerivation] = {}
    wanted_of_others = []
    waiting = wanted[::-1]
    while waiting:
        number, output, part = waiting.pop()
        if number not in numbers:
            wanted_of_others.append(_WantedPart(number, output, part))
            continue
        if number not in derivations:
            derivations[number] = _BlockDerivation(program, number, paths_of(number))
        waiting += derivations[number].derive(output, part)
    return [derivations[number] for number in sorted(derivations)], wanted_of_others


def _clearing(slot: int) -> Block:
    """A block that runs first, and writes 0 to a slot."""
    return Block(
        [Instruction.number(0.0)],
        outputs=[0],
        reads=np.zeros((1, 0), dtype=np.int64),
        writes=np.array([[slot]]),
        columns=np.zeros((1, 0)),
        turns=np.zeros(1, dtype=int),
    )


class _BlockDerivation:
    """The formulas for one block of a program, so far as they have been wanted."""

    def __init__(self, program: Program, number: int, paths: BlockPaths) -> None:
        self._number = number
        self._block = program.blocks[number]
        self._is_last = number == len(program.blocks) - 1
        self._paths = paths
        self._formulas = self._paths.formulas
        self._enclosures: dict[int, Enclosure] = {}  # by output
        self._written: dict[tuple[int, int], Formula] = {}  # by output and part
        self._seen: set[Formula] = set()

    def derive(self, output: int, part: int) -> list[_WantedPart]:
        """Derives one part of an output. Gives the parts that it reads, of this block's outputs or another's."""
        if (output, part) in self._written:
            return []
        if output not in self._enclosures:
            for carried in self._carried_into(output):
                self._paths.follow_first(self._block.outputs[carried])
            self._enclosures[output] = self._paths.enclosure(self._block.outputs[output])
        formula = self._paths.part(output, part, self._enclosures[output])
        self._written[output, part] = formula
        return self._newly_read([formula, self._fails_a_check()])

    def _carried_into(self, output: int) -> list[int]:
        """The outputs of this block's earlier runs that this one reads."""
        block = self._block
        needed = {block.outputs[output]}
        carried: set[int] = set()
        for instruction in reversed(range(len(block.instructions))):
            if instruction not in needed:
                continue
            needed.update(operands_of(block, instruction))
            if operation_of(block, instruction) == "read":
                read = block.instructions[instruction].argument
                carried.update(source for number, source in block.sources[read] if number == self._number)
        return sorted(carried)

    def _newly_read(self, formulas: list[Formula]) -> list[_WantedPart]:
        wanted = []
        for formula in self._formulas.needed(formulas, self._seen):
            instruction = self._formulas.instructions[formula]
            if instruction.operation == "read":
                read, part = instruction.argument
                wanted += [_WantedPart(number, output, part) for number, output in self._block.sources[read]]
        return wanted

    # The alarm.

    def _fails_a_check(self) -> Formula:
        """Whether a step does. An output that is undefined counts too, if its readers will not look for that."""
        failures = self._paths.checks.watch_failures()
        if not self._is_last:
            for output, enclosure in self._enclosures.items():
                if not self._paths.values.facts[self._block.outputs[output]].may_be_undefined:
                    failures.append(enclosure.undefined)
        return self._formulas.any(failures)

    def may_fail_a_check(self) -> bool:
        return self._fails_a_check() != self._formulas.false

    def connect_alarm(self) -> None:
        """The last block reads the alarm. Any other may raise it."""
        f = self._formulas
        is_raised = f.emit("read", _ALARM)
        if self._is_last:
            for (output, part), formula in self._written.items():
                if part == UNDEFINED:
                    self._written[output, part] = f.any([formula, is_raised])
        elif self.may_fail_a_check():
            self._written[_ALARM] = f.where(self._fails_a_check(), f.true, is_raised)

    # The derived block.

    def as_block(self, parts: int, alarm_slot: int) -> Block:
        """Its turns come one later than the original's, to leave room for the block that clears the alarm."""
        block = self._block

        def slot_table(original: np.ndarray, entries: list[tuple[int, int]]) -> np.ndarray:
            """For each run, the slot of each entry, which is a column of the original table and a part."""
            claim(BYTES_PER_NUMBER * len(entries) * len(block.turns))
            table = np.empty((len(entries), len(block.turns)), dtype=np.int64)
            for row, (column, part) in enumerate(entries):
                table[row] = alarm_slot if (column, part) == _ALARM else parts * original[:, column] + part
            return table.T

        instructions: list[Instruction] = []
        reads: list[tuple[int, int]] = []
        position: dict[Formula, int] = {}
        for formula in self._formulas.in_order(self._written.values()):
            operation, operands, argument = self._formulas.instructions[formula]
            claim()
            if operation == "read":
                reads.append(argument)
                argument = len(reads) - 1
            position[formula] = len(instructions)
            instructions.append(Instruction(operation, tuple(position[x] for x in operands), argument))
        return Block(
            instructions,
            outputs=[position[formula] for formula in self._written.values()],
            reads=slot_table(block.reads, reads),
            writes=slot_table(block.writes, list(self._written)),
            columns=block.columns,
            turns=block.turns + 1,
        )
