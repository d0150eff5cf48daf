"""Gives each carried value one slot for good, its *register*, so that what ties two of them can be carried too.

A trace's slots are handed out run by run. Here the outputs that one read may come from share a register.

Lemma: if every read takes the latest value that was written to its register, the results stay the same to the last
bit. That is checked run by run. It fails where two values of one series are alive at once, and then there is no such
form.

Whatever a loop works out from the inputs alone, other than their multiples, moves to a first block. Its registers and
the inputs are *fixed*: they are written once, before any step.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from gridgap.models.ir.operations import COMPARISONS
from gridgap.models.ir.program import Block, Instruction, Program
from gridgap.models.rewriting.dataflow import INPUT, Origin, origins
from gridgap.models.rewriting.editing import BlockBuilder, tidied


class OnRegisters(NamedTuple):
    """A program each of whose blocks reads and writes the same slots in every run."""

    program: Program
    #: The slots below this are fixed.
    fixed: int
    #: The slots below this are registers. The results come after them.
    register_count: int


def register_read(block: Block, position: int) -> int:
    """By an instruction that is a read."""
    return int(block.reads[0, block.instructions[position].argument])


def registers_written(block: Block) -> dict[int, int]:
    """Each with the position of the instruction whose value it takes."""
    return dict(zip(block.writes[0].tolist(), block.outputs, strict=True))


def multiplicand(block: Block, position: int) -> int:
    """The instruction of which this one is a multiple, by numbers alone. That may be the instruction itself."""
    operation, operands, _ = block.instructions[position]
    varying = [operand for operand in operands if block.instructions[operand].operation != "number"]
    if len(varying) == 1 and (operation == "mul" or (operation == "div" and varying[0] == operands[0])):
        return multiplicand(block, varying[0])
    if len(varying) == 2 and operation in ("add", "sub"):
        first, second = (multiplicand(block, operand) for operand in varying)
        if first == second:
            return first
    return position


def on_registers(program: Program) -> OnRegisters | None:
    """None if some carried value does not fit in one register."""
    sources = origins(program)
    head = _Head(program, sources)
    sharing = DisjointSet(
        Origin(number, output)
        for number, block in enumerate(program.blocks[:-1])
        for output in range(len(block.outputs))
    )
    for read in (read for reads in sources for read in reads if len(read) > 1):
        if any(origin.block == INPUT for origin in read):
            return None
        for origin in read:
            sharing.merge(min(read), origin)

    fixed = program.inputs + len(head.slot_of)
    register_of = {Origin(INPUT, number): number for number in range(program.inputs)}
    for register, shared in enumerate(sorted(sharing.subsets(), key=min), fixed):
        register_of |= dict.fromkeys(shared, register)
    count = fixed + sharing.n_subsets
    results = len(program.blocks[-1].outputs)
    register_of |= {Origin(len(program.blocks) - 1, result): count + result for result in range(results)}

    reads = [[register_of[min(read)] for read in of_block] for of_block in sources]
    writes = [
        [register_of[Origin(number, output)] for output in range(len(block.outputs))]
        for number, block in enumerate(program.blocks)
    ]
    if not _reads_the_same(program, reads, writes):
        return None
    blocks = [head.relieved(number, reads[number], writes[number]) for number in range(len(program.blocks))]
    return OnRegisters(
        tidied(Program([head.block(), *blocks], program.inputs, count + results)), fixed, count
    )


def _reads_the_same(program: Program, reads: list[list[int]], writes: list[list[int]]) -> bool:
    """Whether each read finds in its register the value that it found in its slot."""
    if any(len(set(registers)) < len(registers) for registers in writes):
        return False
    number_of = {id(block): number for number, block in enumerate(program.blocks)}
    in_slot = {slot: (INPUT, slot) for slot in range(program.inputs)}
    in_register = dict(in_slot)
    for turn, (block, run) in enumerate(program.runs()):
        number = number_of[id(block)]
        for slot, register in zip(block.reads[run].tolist(), reads[number], strict=True):
            if in_slot[slot] != in_register.get(register):
                return False
        for output, (slot, register) in enumerate(
            zip(block.writes[run].tolist(), writes[number], strict=True)
        ):
            in_slot[slot] = in_register[register] = (turn, output)
    return True


class _Head:
    """The first block, which works out what the loops need of the inputs alone."""

    def __init__(self, program: Program, sources: list[list[set[Origin]]]) -> None:
        self._program = program
        self._builder = BlockBuilder(program.blocks[0])
        #: For each block, the position here of each instruction that rests on the inputs alone.
        self._positions = [
            self._copy(block, reads) for block, reads in zip(program.blocks, sources, strict=True)
        ]
        #: The register of each instruction here that a loop reads.
        self.slot_of: dict[int, int] = {}
        for block, positions in zip(program.blocks, self._positions, strict=True):
            for position, here in positions.items():
                if len(block.turns) > 1 and _is_worth_moving(block, position):
                    self.slot_of.setdefault(here, program.inputs + len(self.slot_of))

    def _copy(self, block: Block, sources: list[set[Origin]]) -> dict[int, int]:
        positions: dict[int, int] = {}
        for position, (operation, operands, argument) in enumerate(block.instructions):
            if operation == "read":
                origin = max(sources[argument])
                if origin.block != INPUT:
                    continue
                argument = origin.output
            elif operation == "column" or not all(operand in positions for operand in operands):
                continue
            instruction = Instruction(operation, tuple(positions[operand] for operand in operands), argument)
            positions[position] = self._builder.add(instruction, block.facts[position])
        return positions

    def block(self) -> Block:
        return self._builder.block(
            list(self.slot_of),
            reads=np.arange(self._program.inputs)[None, :],
            writes=np.array([list(self.slot_of.values())], dtype=np.int64),
            columns=np.zeros((1, 0)),
            turns=np.zeros(1, dtype=int),
        )

    def relieved(self, number: int, reads: list[int], writes: list[int]) -> Block:
        """One of the program's blocks, a turn later and on these registers. It reads what has moved here."""
        block = self._program.blocks[number]
        instructions = list(block.instructions)
        reads = list(reads)
        if block is not self._program.blocks[-1]:
            for position, here in self._positions[number].items():
                if here in self.slot_of:
                    instructions[position] = Instruction.read(len(reads))
                    reads.append(self.slot_of[here])
        in_every_run = (len(block.turns), 1)
        return replace(
            block,
            instructions=instructions,
            reads=np.tile(np.array(reads, dtype=np.int64), in_every_run),
            writes=np.tile(np.array(writes, dtype=np.int64), in_every_run),
            turns=block.turns + 1,
            sources=[],
        )


def _is_worth_moving(block: Block, position: int) -> bool:
    """A multiple stays, so that it cancels against other multiples. So do their ratios and comparisons."""
    operation, operands, _ = block.instructions[position]
    if operation == "div" and len({multiplicand(block, operand) for operand in operands}) == 1:
        return False
    return operation not in ("read", "number", *COMPARISONS) and multiplicand(block, position) == position
