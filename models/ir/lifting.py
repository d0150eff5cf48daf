"""One program for several that differ only in their numbers, as a function does at several prices or efficiencies.

Each number that differs is *lifted*: it becomes a further input.

Lemma. Given a member's values for those inputs, every instruction of the lifted program has the same double as that
member's, in every run. Its facts are the weakest of all members', so they hold too. Whatever follows from the facts
therefore holds for each member, though it may not for values in between.

A member's numbers can be put back, in the lifted program or in any rewriting of it, and the lemma still holds.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridgap.models.ir.program import Block, Instruction, InstructionFacts, Program
from gridgap.models.parameters import Floats


class Lifted(NamedTuple):
    #: It takes the members' inputs, and then the lifted numbers.
    program: Program
    #: As (members, lifted numbers).
    values: Floats


def _places_of_numbers(program: Program) -> list[tuple[int, int]]:
    """The block and the position of each."""
    return [
        (number, position)
        for number, block in enumerate(program.blocks)
        for position, instruction in enumerate(block.instructions)
        if instruction.operation == "number"
    ]


def numbers_in(program: Program) -> Floats:
    places = _places_of_numbers(program)
    numbers = [program.blocks[number].instructions[position].argument for number, position in places]
    return np.array(numbers, dtype=float)


def shape_of(program: Program) -> bytes:
    """The same for programs that differ in nothing but their numbers and their facts. A column is no number."""
    blocks = [replace(block, instructions=list(block.instructions)) for block in program.blocks]
    for number, position in _places_of_numbers(program):
        blocks[number].instructions[position] = Instruction.number(0.0)
    return replace(program, blocks=blocks).digest()


def lifted(members: Sequence[Program]) -> Lifted:
    """They have one shape. Numbers that are equal in every member share an input, so that they can still cancel."""
    first = members[0]
    numbers = np.array([numbers_in(member) for member in members])
    input_by_values: dict[bytes, int] = {}
    inputs_by_block: list[dict[int, int]] = [{} for _ in first.blocks]
    for (number, position), values in zip(_places_of_numbers(first), numbers.T, strict=True):
        if len({value.tobytes() for value in values}) > 1:
            next_input = first.inputs + len(input_by_values)
            inputs_by_block[number][position] = input_by_values.setdefault(values.tobytes(), next_input)

    count = len(input_by_values)
    new_slot = np.arange(first.slots)
    new_slot[first.inputs :] += count  # so that nothing is ever written over a lifted number
    blocks = []
    for number, (block, inputs) in enumerate(zip(first.blocks, inputs_by_block, strict=True)):
        facts_by_member = [member.blocks[number].facts for member in members]
        facts = list(map(InstructionFacts.weakest, zip(*facts_by_member, strict=True)))
        moved = replace(block, reads=new_slot[block.reads], writes=new_slot[block.writes], facts=facts)
        blocks.append(_reading(moved, inputs) if inputs else moved)
    values = np.frombuffer(b"".join(input_by_values)).reshape(count, len(members)).T
    return Lifted(Program(blocks, first.inputs + count, first.slots + count), values)


def _reading(block: Block, inputs: dict[int, int]) -> Block:
    """The block with a read of an input at each of these positions."""
    instructions = list(block.instructions)
    for read, position in enumerate(inputs, block.reads.shape[1]):
        instructions[position] = Instruction.read(read)
    return replace(
        block,
        instructions=instructions,
        reads=np.hstack([block.reads, np.tile(list(inputs.values()), (len(block.turns), 1))]),
        sources=[*block.sources, *(set() for _ in inputs)],
    )


def lifted_reads(program: Program, blocks: Collection[int], count: int) -> list[tuple[int, int, int]]:
    """Where these blocks read one of the program's last `count` inputs: the block, the position, and which of those."""
    first = program.inputs - count
    reads = []
    for number in blocks:
        block = program.blocks[number]
        for position, (operation, _, argument) in enumerate(block.instructions):
            if operation == "read":
                slots = block.reads[:, argument]
                if first <= slots[0] < program.inputs and (slots == slots[0]).all():
                    reads.append((number, position, int(slots[0]) - first))
    return reads


def with_numbers(program: Program, reads: Sequence[tuple[int, int, int]], values: Floats) -> Program:
    """With one member's values in place of these `lifted_reads`."""
    blocks = [
        replace(block, instructions=list(block.instructions), facts=list(block.facts))
        for block in program.blocks
    ]
    for number, position, which in reads:
        block, value = blocks[number], float(values[which])
        block.instructions[position] = Instruction.number(value)
        block.facts[position] = block.facts[position]._replace(
            low=value, high=value, usual_size=abs(value), whole=value.is_integer()
        )
    return replace(program, blocks=blocks)
