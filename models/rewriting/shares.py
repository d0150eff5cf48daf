"""Finds the carried values that are shares of a size, so that share × size can be bounded in their place.

A step s' = s − x / B is not linear in s, x and B. On a box, s × B then takes the largest share with the largest size,
although the largest share came of the smallest.

Lemma: where B > 0, write E = s × B. Then s' = s − x / B is E' = E − x, the test s < c is E < c × B, and s × B is E.
All of these are linear.

Any choice of B is sound, since E is just another name for s × B. A wrong one only leaves the step not linear.
"""

from collections import Counter, defaultdict

from scipy.cluster.hierarchy import DisjointSet

from gridgap.models.ir.program import Block
from gridgap.models.rewriting.registers import OnRegisters, multiplicand, register_read, registers_written

#: The operands of each of these have the same unit, and so has the result of the first five.
_KEEPING_THE_UNIT = ("add", "sub", "min", "max", "abs", "near")
_COMPARING = ("lt", "le", "eq")


def sizes_of_shares(form: OnRegisters) -> dict[int, int]:
    """For each register that holds a share, the fixed register that holds its size.

    Values that are added, compared or chosen between have the same unit. That unit is a share of B if one of them is a
    quotient by B or, failing that, is multiplied by B. So a sum of shares is a share too, in percent or not.
    """
    units = DisjointSet(range(form.fixed, form.register_count))
    quotients: list[tuple[tuple[int, int], int]] = []
    products: list[tuple[tuple[int, int], int]] = []
    for number, block in enumerate(form.program.blocks[:-1]):
        if len(block.turns) == 1:
            continue
        for position, (operation, operands, _) in enumerate(block.instructions):
            units.add((number, position))
            for first, second in _of_the_same_unit(block, position):
                units.merge((number, first), (number, second))
            sizes = [_size_in(block, operand, form.fixed) for operand in operands]
            if operation == "read" and register_read(block, position) >= form.fixed:
                units.merge((number, position), register_read(block, position))
            elif operation == "div" and sizes[1] is not None:
                quotients.append(((number, position), sizes[1]))
            elif operation == "mul":
                pairs = zip(operands, reversed(sizes), strict=True)
                products += [((number, factor), size) for factor, size in pairs if size is not None]
        for register, position in registers_written(block).items():
            if block.instructions[position].operation != "number":
                units.merge((number, position), register)

    whole = _whole_registers(form)
    size_of = {}
    for evidence in (products, quotients):
        votes: dict[object, Counter[int]] = defaultdict(Counter)
        for value, size in evidence:
            votes[units[value]][size] += 1
        for register in set(range(form.fixed, form.register_count)) - whole:
            if units[register] in votes:
                [(size_of[register], _)] = votes[units[register]].most_common(1)
    return size_of


def _whole_registers(form: OnRegisters) -> set[int]:
    """A count or a flag is no share, although it is often multiplied by a size."""
    fractional = {
        register
        for block in form.program.blocks
        for register, position in registers_written(block).items()
        if not block.facts[position].whole
    }
    return set(range(form.register_count)) - fractional


def _of_the_same_unit(block: Block, position: int) -> list[tuple[int, int]]:
    """Pairs among an instruction and its operands. A number may have any unit."""
    operation, operands, _ = block.instructions[position]
    if operation == "where":
        alike = [position, *operands[1:]]
    elif operation in _KEEPING_THE_UNIT:
        alike = [position, *operands]
    elif operation in _COMPARING:
        alike = list(operands)
    else:
        alike = [position, multiplicand(block, position)]
    varying = [value for value in alike if block.instructions[value].operation != "number"]
    return [(varying[0], other) for other in varying[1:]]


def _size_in(block: Block, position: int, fixed: int) -> int | None:
    """The fixed register of which an instruction is a multiple, if there is one."""
    root = multiplicand(block, position)
    if block.instructions[root].operation == "read" and register_read(block, root) < fixed:
        return register_read(block, root)
    return None
