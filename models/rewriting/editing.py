"""Building a block anew from an old one, and dropping from a program what no result rests on."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from gridgap.models.ir.program import Block, Instruction, InstructionFacts, Program
from gridgap.models.rewriting.dataflow import INPUT, Origin, origins

#: The facts of a new instruction, until `with_facts` has worked them out.
NOTHING_KNOWN = InstructionFacts(-math.inf, math.inf, may_be_undefined=True)


class BlockBuilder:
    """Collects the instructions of a block that runs when the original does. Equal instructions become one.

    The facts that an instruction is given are trusted. So a copy must have its original's value, in every run.
    """

    def __init__(self, original: Block) -> None:
        self.original = original
        self.instructions: list[Instruction] = []
        self.facts: list[InstructionFacts] = []
        self._positions: dict[Instruction, int] = {}

    def add(self, instruction: Instruction, facts: InstructionFacts = NOTHING_KNOWN) -> int:
        """Gives its position."""
        key = instruction
        if instruction.operation in ("add", "mul", "eq"):  # whose operands may change places
            key = instruction._replace(operands=tuple(sorted(instruction.operands)))
        if key not in self._positions:
            self._positions[key] = len(self.instructions)
            self.instructions.append(instruction)
            self.facts.append(facts)
        return self._positions[key]

    def emit(self, operation: str, *operands: int) -> int:
        return self.add(Instruction(operation, operands))

    def number(self, value: float) -> int:
        if math.isnan(value):
            return self.add(Instruction.number(math.nan))
        size = abs(value) if math.isfinite(value) else 0.0
        is_whole = float(value).is_integer()
        return self.add(Instruction.number(value + 0.0), InstructionFacts(value, value, size, is_whole))

    def copy(self, position: int, operands: Sequence[int] = ()) -> int:
        """The original's instruction with its facts, on these operands of the new block."""
        instruction = self.original.instructions[position]._replace(operands=tuple(operands))
        return self.add(instruction, self.original.facts[position])

    def block(self, outputs: Sequence[int], **tables: Any) -> Block:
        """`tables` are any of `reads`, `writes` and `columns` that differ from the original's.

        It has no `sources` until its program is `tidied`.
        """
        return replace(
            self.original,
            instructions=self.instructions,
            facts=self.facts,
            outputs=list(outputs),
            sources=[],
            **tables,
        )


def with_results(program: Program, kept: Collection[int]) -> Program:
    """Every other result becomes 0, and what was worked out for those alone goes."""
    last = program.blocks[-1]
    builder = BlockBuilder(last)
    positions: list[int] = []
    for position, instruction in enumerate(last.instructions):
        positions.append(builder.copy(position, [positions[operand] for operand in instruction.operands]))
    outputs = [
        positions[position] if result in kept else builder.number(0.0)
        for result, position in enumerate(last.outputs)
    ]
    return tidied(replace(program, blocks=[*program.blocks[:-1], builder.block(outputs)]))


def tidied(program: Program) -> Program:
    """Without the instructions, reads, columns, outputs and blocks that no result rests on, and with its `sources`."""
    origins_by_block = origins(program)
    live_instructions, live_outputs = _live(program, origins_by_block)
    kept = [number for number, outputs in enumerate(live_outputs) if outputs]
    renumbered = {
        Origin(number, output): (new_number, new_output)
        for new_number, number in enumerate(kept)
        for new_output, output in enumerate(sorted(live_outputs[number]))
    }

    blocks = []
    for number in kept:
        block, reads = _part_of(
            program.blocks[number], sorted(live_instructions[number]), sorted(live_outputs[number])
        )
        block.sources = [
            {renumbered[origin] for origin in origins_by_block[number][read] if origin.block != INPUT}
            for read in reads
        ]
        blocks.append(block)
    return replace(program, blocks=blocks)


def _live(
    program: Program, origins_by_block: list[list[set[Origin]]]
) -> tuple[list[set[int]], list[set[int]]]:
    """For each block, the instructions and the outputs that the results rest on."""
    instructions: list[set[int]] = [set() for _ in program.blocks]
    outputs: list[set[int]] = [set() for _ in program.blocks]
    last = len(program.blocks) - 1
    wanted = [Origin(last, result) for result in range(len(program.blocks[last].outputs))]
    while wanted:
        number, output = wanted.pop()
        if number == INPUT or output in outputs[number]:
            continue
        outputs[number].add(output)
        block = program.blocks[number]
        waiting = [block.outputs[output]]
        while waiting:
            position = waiting.pop()
            if position not in instructions[number]:
                instructions[number].add(position)
                operation, operands, argument = block.instructions[position]
                waiting += operands
                if operation == "read":
                    wanted += origins_by_block[number][argument]
    return instructions, outputs


def _part_of(block: Block, positions: list[int], outputs: list[int]) -> tuple[Block, list[int]]:
    """The block with only these instructions and outputs, and which of its reads it has kept."""
    new_position = {position: new for new, position in enumerate(positions)}
    kept: dict[str, list[int]] = {"read": [], "column": []}
    instructions = []
    for position in positions:
        operation, operands, argument = block.instructions[position]
        if operation in kept:
            kept[operation].append(argument)
            argument = len(kept[operation]) - 1
        instructions.append(Instruction(operation, tuple(new_position[x] for x in operands), argument))
    part = Block(
        instructions,
        outputs=[new_position[block.outputs[output]] for output in outputs],
        reads=block.reads[:, kept["read"]],
        writes=block.writes[:, outputs],
        columns=block.columns[:, kept["column"]],
        turns=block.turns,
        facts=[block.facts[position] for position in positions],
    )
    return part, kept["read"]
