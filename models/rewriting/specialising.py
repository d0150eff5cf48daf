"""A program for one region of its inputs, without what the region has settled.

Where a size is 0, whatever it multiplies is 0. Where it is above 0, the `else` of `if size > 0` is never taken. A bound
pays for every test that is left in a step, since each doubles the paths.

Lemma. On the region, each instruction is replaced by one with the same double, taking −0 for 0:

    a value whose range is one number           that number, which settles a test too
    where(test, a, b)                           a or b if the test is settled, and a if b is a
    min(a, b), max(a, b), abs(a)                the operand that the ranges show to be chosen
    a + 0, a − 0, a × 1, a / 1                  a
    a − a, a < a, a <= a, a == a                their number, if a is finite
    where(t, 1, 0), t == 1, 0 < t               t, if it is a truth: 0 or 1

So the results are the same to the last bit. The ranges are those of `invariants`. Tests that only the
conditions of other tests settle are left to `dead_branches`.
"""

from dataclasses import replace

from gridgap.models.ir.program import Block, Instruction, Program
from gridgap.models.ir.range_analysis import ValueRange
from gridgap.models.rewriting.dead_branches import without_dead_branches
from gridgap.models.rewriting.editing import BlockBuilder, tidied
from gridgap.models.rewriting.facts import with_facts
from gridgap.models.rewriting.invariants import ranges_on
from gridgap.models.rewriting.region import Region
from gridgap.models.rewriting.settled_tests import with_settled_tests

#: What one round removes may settle more in the next. There are at most so many.
MAX_ROUNDS = 4
#: What an operation gives for a finite number and itself.
_WITH_ITSELF = {"sub": 0.0, "lt": 0.0, "le": 1.0, "eq": 1.0}
#: The second operand that leaves the first as it is.
_NEUTRAL = {"add": 0.0, "sub": 0.0, "mul": 1.0, "div": 1.0}
#: Operations with the numbers that are their operands. None is a truth, which they give back.
_RESTATING = {("where", (None, 1, 0)), ("eq", (None, 1)), ("eq", (1, None)), ("lt", (0, None))}


def specialised(program: Program, region: Region) -> Program:
    """What plain ranges settle goes first, so that fewer paths are left to follow."""
    program = folded(with_settled_tests(program, region), region)
    program = with_facts(program, region, along_paths=True)
    program = folded(without_dead_branches(program, region), region)
    return with_facts(program, region)


def folded(program: Program, region: Region) -> Program:
    """By the lemma above alone."""
    for _ in range(MAX_ROUNDS):
        count = program.instruction_count
        ranges = ranges_on(program, region)
        blocks = list(map(_simplified, program.blocks, ranges))
        program = tidied(replace(program, blocks=blocks))
        if program.instruction_count >= count:
            break
    return program


def _simplified(block: Block, ranges: list[ValueRange]) -> Block:
    builder = BlockBuilder(block)
    positions: list[int] = []
    for position, instruction in enumerate(block.instructions):
        operands = [positions[operand] for operand in instruction.operands]
        operand_ranges = [ranges[operand] for operand in instruction.operands]
        number = ranges[position].number
        if number is None and len(operands) == 2 and operands[0] == operands[1]:
            number = _WITH_ITSELF.get(instruction.operation) if operand_ranges[0].is_finite else None

        if number is not None:
            positions.append(builder.number(number))
        elif operands and (same := _equal_operand(instruction, operands, operand_ranges)) is not None:
            positions.append(same)
        elif (truth := _restated_truth(block, instruction, ranges)) is not None:
            positions.append(positions[truth])
        else:
            positions.append(builder.copy(position, operands))
    return builder.block([positions[output] for output in block.outputs])


def _equal_operand(instruction: Instruction, operands: list[int], ranges: list[ValueRange]) -> int | None:
    """The one of its operands that the instruction always equals, if there is one."""
    operation = instruction.operation
    first, last = operands[0], operands[-1]
    a, b = ranges[0], ranges[-1]
    if operation == "where":
        if a.truth or operands[1] == last:
            return operands[1]
        return last if a.truth is False else None
    if operation in ("min", "max"):
        if operation == "max":
            a, b = (ValueRange(-value.high, -value.low, value.may_be_nan) for value in (a, b))
        if first == last or a.high <= b.low:  # a NaN on either side gives the first too
            return first
        return last if b.high <= a.low and not (a.may_be_nan or b.may_be_nan) else None
    if operation == "abs":
        return first if a.low >= 0 else None
    if operation in _NEUTRAL and b.number == _NEUTRAL[operation]:
        return first
    if operation in ("add", "mul") and a.number == _NEUTRAL[operation]:
        return last
    return None


def _restated_truth(block: Block, instruction: Instruction, ranges: list[ValueRange]) -> int | None:
    """The position of the operand that is 0 or 1, if the instruction only asks which."""
    operation, operands, _ = instruction
    numbers = tuple(ranges[operand].number for operand in operands)
    if (operation, numbers) not in _RESTATING:
        return None
    truth = operands[numbers.index(None)]
    return truth if ranges[truth] == ValueRange(0.0, 1.0) and block.facts[truth].whole else None
