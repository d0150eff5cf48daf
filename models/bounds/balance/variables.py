"""The variables in which one block's step is linear, and which of its instructions stand as variables themselves.

A variable is the number 1, a register, or an *opaque* instruction: one that is no linear function of the others, such
as a size times a column. Only its interval is known. The variable of a share is the share times its size.
"""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridgap.models.ir.operations import COMPARISONS
from gridgap.models.ir.program import Block, Instruction, InstructionFacts
from gridgap.models.parameters import Floats
from gridgap.models.rewriting.fusion import behind
from gridgap.models.rewriting.registers import OnRegisters, multiplicand, register_read, registers_written

#: The most variables of one block, the number 1 among them.
MAX_VARIABLES = 40
#: Columns whose ratio is the same in every run to within this share are multiples of one variable.
SAME_RATIO = 1e-14

_CHOICES = ("min", "max", "abs", "where")


class TooIntricate(Exception):
    """A step has too many variables or paths. A search does without its balance bound."""


class Variable(NamedTuple):
    kind: str  # "one", "register" or "opaque"
    #: Which register, or the position of the instruction.
    number: int = 0


ONE_VARIABLE = Variable("one")


class Registers(NamedTuple):
    """What all blocks share."""

    form: OnRegisters
    #: For each register that holds a share, the one that holds its size.
    size_of: dict[int, int]
    #: The usual size of each register's variable.
    units: list[float]

    @classmethod
    def of(cls, form: OnRegisters, size_of: dict[int, int]) -> "Registers":
        sizes = [0.0] * form.register_count
        for block in form.program.blocks:
            for register, position in reads_of(block).items():
                sizes[register] = max(sizes[register], block.facts[position].usual_size)
        units = [_unit(size) for size in sizes]
        for share, size in size_of.items():
            units[share] *= units[size]
        return cls(form, size_of, units)

    def is_fixed(self, register: int) -> bool:
        return register < self.form.fixed


def _unit(usual_size: float) -> float:
    return float(np.clip(usual_size, 1e-12, 1e12)) if usual_size > 0 else 1.0


def reads_of(block: Block) -> dict[int, int]:
    """The registers that a block reads, each with the position of the read."""
    return {
        register_read(block, position): position
        for position, instruction in enumerate(block.instructions)
        if instruction.operation == "read"
    }


class StepVariables:
    """They are numbered as they are first needed. `block` is the given one, but it writes each share times its size."""

    def __init__(self, block: Block, registers: Registers) -> None:
        self.registers = registers
        self.block = _writing_products(block, registers)
        self.written = registers_written(self.block)
        self.listed = [ONE_VARIABLE]
        self.units = np.ones(MAX_VARIABLES)
        self.opaque = _best_left_opaque(self.block, registers)
        self.totals = {register for register in self.written if _is_only_added_to(block, register, registers)}
        #: The fixed registers that are taken to be above 0. A box on which one may not be has no bound.
        self.positive = _divisors(self.block, registers) | {
            registers.size_of[register]
            for register in (*reads_of(self.block), *self.written)
            if register in registers.size_of
        }

    def index(self, variable: Variable) -> int:
        if variable not in self.listed:
            if len(self.listed) == MAX_VARIABLES:
                raise TooIntricate
            if variable.kind == "register":
                unit = self.registers.units[variable.number]
            else:
                unit = _unit(self.block.facts[variable.number].usual_size)
            self.units[len(self.listed)] = unit
            self.listed.append(variable)
        return self.listed.index(variable)

    def of_register(self, register: int) -> int:
        return self.index(Variable("register", register))

    def row(self, coefficients: dict[int, float]) -> Floats:
        """A linear form, given by the variables' indices, on the variables in their units."""
        row = np.zeros(MAX_VARIABLES)
        row[list(coefficients)] = list(coefficients.values())
        return row * self.units

    def means_of_the_data(self) -> Floats:
        """Of the number 1 and of each column, in their units. Any other variable gets 0."""
        means = np.zeros(MAX_VARIABLES)
        means[0] = 1.0
        for index, (kind, position) in enumerate(self.listed):
            if kind == "opaque" and self.block.instructions[position].operation == "column":
                means[index] = self.block.columns[:, self.block.instructions[position].argument].mean()
        return np.nan_to_num(means / self.units, posinf=0.0, neginf=0.0)

    def as_multiple(self, position: int) -> tuple[int, float]:
        """A column as a multiple of the first of which it is one, such as a series in two units."""
        block = self.block
        numbers = block.columns[:, block.instructions[position].argument]
        largest = np.argmax(np.abs(numbers))
        for earlier, instruction in enumerate(block.instructions[:position]):
            if instruction.operation == "column":
                others = block.columns[:, instruction.argument]
                with np.errstate(all="ignore"):
                    ratio = numbers[largest] / others[largest]
                    if (np.abs(numbers - ratio * others) <= SAME_RATIO * np.abs(numbers)).all():
                        return earlier, float(ratio)
        return position, 1.0


def _writing_products(block: Block, registers: Registers) -> Block:
    instructions = list(block.instructions)
    facts = list(block.facts)
    outputs = list(block.outputs)
    reads = block.reads[0].tolist()
    for output, register in enumerate(block.writes[0].tolist()):
        if register in registers.size_of:
            size = registers.size_of[register]
            size_position = reads_of(block).get(size, len(instructions))
            if size_position == len(instructions):
                instructions.append(Instruction.read(len(reads)))
                facts.append(InstructionFacts(-np.inf, np.inf, registers.units[size]))
                reads.append(size)
            instructions.append(Instruction("mul", (outputs[output], size_position)))
            facts.append(InstructionFacts(-np.inf, np.inf, registers.units[register], may_be_undefined=True))
            outputs[output] = len(instructions) - 1
    table = np.tile(np.array(reads, dtype=np.int64), (len(block.turns), 1))
    return replace(block, instructions=instructions, facts=facts, outputs=outputs, reads=table, sources=[])


def _divisors(block: Block, registers: Registers) -> set[int]:
    """The fixed registers by which it divides, if they are never 0 or below."""
    roots = [
        multiplicand(block, operands[1])
        for operation, operands, _ in block.instructions
        if operation == "div"
    ]
    return {
        register
        for register, position in reads_of(block).items()
        if position in roots and registers.is_fixed(register) and block.facts[position].low > 0
    }


def _best_left_opaque(block: Block, registers: Registers) -> set[int]:
    """Among the instructions that rest on nothing carried, those of which the step needs only the interval.

    They are the products of a column with whatever else varies, comparisons among columns, and the choices whose
    parts nothing else uses. Following those would add paths, and nothing would cancel.
    """
    carried = {position for register, position in reads_of(block).items() if not registers.is_fixed(register)}
    uses = Counter(operand for instruction in block.instructions for operand in instruction.operands)
    uses.update(block.outputs)
    opaque = set()
    for position, (operation, operands, _) in enumerate(block.instructions):
        if carried.intersection(operands):
            carried.add(position)
        if position in carried or not operands:
            continue
        parts = behind(block, list(operands))
        operations = {part: block.instructions[part].operation for part in parts}
        if operation in COMPARISONS:
            is_opaque = "read" not in operations.values()
        elif operation in _CHOICES:
            within = Counter(
                operand for part in (*parts, position) for operand in block.instructions[part].operands
            )
            shared = [part for part in parts if uses[part] > within[part]]
            is_opaque = all(operations[part] in ("read", "number") for part in shared)
            is_opaque = is_opaque and len(block.turns) > 1
        else:
            is_opaque = operation == "mul" and multiplicand(block, position) == position
            is_opaque = is_opaque and "column" in operations.values() and position not in block.outputs
        if is_opaque:
            opaque.add(position)
    return opaque


def _is_only_added_to(block: Block, register: int, registers: Registers) -> bool:
    """Whether a register is a running total here: nothing but its own next value rests on it."""
    read = reads_of(block).get(register)
    if read is None or registers.is_fixed(register):
        return False
    holding = {read}
    for position, (operation, operands, _) in enumerate(block.instructions):
        holds = [operand in holding for operand in operands]
        if not any(holds):
            continue
        is_a_sum = (operation == "add" and not all(holds)) or (operation == "sub" and not holds[1])
        if not is_a_sum and not (operation == "where" and holds == [False, True, True]):
            return False
        holding.add(position)
    written = registers_written(block)
    return [other for other, position in written.items() if position in holding] == [register]
