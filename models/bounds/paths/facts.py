"""What is known of a block's instructions before any box is: how they use each other."""

from collections import Counter
from collections.abc import Container

from gridgap.models.ir.program import Block


def operation_of(block: Block, instruction: int) -> str:
    return block.instructions[instruction].operation


def operands_of(block: Block, instruction: int) -> tuple[int, ...]:
    """The instructions that it uses. A read, a column and a number use none."""
    return block.instructions[instruction].operands


def still_needed(block: Block, wanted: int, done: Container[int]) -> list[int]:
    """An instruction and those that it rests on, in their order, as far back as those that are done."""
    needed = set()
    waiting = [wanted]
    while waiting:
        instruction = waiting.pop()
        if instruction not in needed and instruction not in done:
            needed.add(instruction)
            waiting += operands_of(block, instruction)
    return sorted(needed)


def is_looped(block: Block) -> bool:
    return len(block.turns) > 1


def feeding_decisions(block: Block) -> set[int]:
    """The instructions whose NaN could vanish: those that a comparison or a choice rests on.

    Anywhere else a NaN stays NaN, but for a power, which is therefore counted too: 1 ** NaN is 1.
    """
    feeding: set[int] = set()
    for instruction in reversed(range(len(block.instructions))):
        operation = operation_of(block, instruction)
        operands = operands_of(block, instruction)
        if operation in ("min", "max", "lt", "le", "eq", "pow") or instruction in feeding:
            feeding.update(operands)
        elif operation == "where":
            feeding.add(operands[0])
    return feeding


def self_contained(block: Block) -> set[int]:
    """The instructions that are used more than once, while nothing else uses what they rest on.

    Nothing can cancel against the parts of such a value. So it loses nothing by going on as an unknown.
    """
    instructions = range(len(block.instructions))
    uses = Counter(operand for instruction in instructions for operand in operands_of(block, instruction))
    sharing_nothing: set[int] = set()

    def is_private(operand: int) -> bool:
        is_constant = operation_of(block, operand) in ("column", "number")
        return is_constant or (operand in sharing_nothing and uses[operand] == 1)

    for instruction in instructions:
        if all(map(is_private, operands_of(block, instruction))):
            sharing_nothing.add(instruction)
    return {instruction for instruction in sharing_nothing if uses[instruction] > 1}
