"""The values of a program that rest on its inputs alone, and so are the same in every run: 0.8 × x, or ceil(x / 1.5).

Each is written once as an *expression*, whichever blocks work it out or read it. An expression is an instruction whose
operands are earlier expressions. The leaves are numbers, and reads of the inputs.
"""

from collections.abc import Iterable

from gridgap.models.ir.program import Instruction, Program
from gridgap.models.rewriting.dataflow import INPUT, Origin, in_order_of_first_run, origins


class SteadyValues:
    """The first expressions are the inputs. The program should be tidy, since whatever is in it counts as used."""

    def __init__(self, program: Program) -> None:
        self.expressions = [Instruction.read(number) for number in range(program.inputs)]
        #: For each expression, the inputs that it rests on.
        self.inputs_of = [frozenset({number}) for number in range(program.inputs)]
        #: For each block and instruction, its expression. None if it may differ from run to run.
        self.in_block: list[list[int | None]] = [[] for _ in program.blocks]
        self._numbers: dict[Instruction, int] = {}
        self._program = program
        self._origins = origins(program)
        self._written: dict[Origin, int | None] = {
            Origin(INPUT, number): number for number in range(program.inputs)
        }
        for number in in_order_of_first_run(program):
            self._go_through(number)

    def _go_through(self, number: int) -> None:
        block, in_block = self._program.blocks[number], self.in_block[number]
        for instruction in block.instructions:
            operation, operands, argument = instruction
            of_operands = [known for operand in operands if (known := in_block[operand]) is not None]
            if operation == "read":
                read = {self._written.get(origin) for origin in self._origins[number][argument]}
                in_block.append(read.pop() if len(read) == 1 else None)
            elif operation == "column" or len(of_operands) < len(operands):
                in_block.append(None)
            else:
                in_block.append(self._expression(instruction._replace(operands=tuple(of_operands))))
        for output, position in enumerate(block.outputs):
            self._written[Origin(number, output)] = in_block[position]

    def _expression(self, instruction: Instruction) -> int:
        if instruction not in self._numbers:
            self._numbers[instruction] = len(self.expressions)
            self.expressions.append(instruction)
            self.inputs_of.append(frozenset().union(*(self.inputs_of[x] for x in instruction.operands)))
        return self._numbers[instruction]

    def behind(self, wanted: Iterable[int]) -> list[int]:
        """In order: these expressions, and all that they rest on."""
        needed: set[int] = set()
        waiting = list(wanted)
        while waiting:
            expression = waiting.pop()
            if expression not in needed:
                needed.add(expression)
                waiting += self.expressions[expression].operands
        return sorted(needed)

    def in_one_input(self, number: int) -> list[int]:
        """The expressions that rest on this input, and on no other."""
        return [expression for expression, inputs in enumerate(self.inputs_of) if inputs == {number}]

    def rests_on_near(self, expression: int) -> bool:
        return any(self.expressions[each].operation == "near" for each in self.behind([expression]))

    def outlets(self, of_input: int) -> list[int]:
        """The expressions in one input alone through which the results depend on it, and through nothing else."""
        alone = {of_input}
        used: set[int | None] = {self.in_block[-1][output] for output in self._program.blocks[-1].outputs}
        for block, in_block, of_reads in zip(self._program.blocks, self.in_block, self._origins, strict=True):
            for (operation, operands, argument), expression in zip(block.instructions, in_block, strict=True):
                if expression is not None and self.inputs_of[expression] == alone:
                    continue
                used.update(in_block[operand] for operand in operands)
                if operation == "read" and expression is None:
                    used.update(self._written[origin] for origin in of_reads[argument])
        return sorted(x for x in used if x is not None and self.inputs_of[x] == alone)
