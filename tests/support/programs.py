"""Small programs that are written by hand, and their values by the table of operations."""

import numpy as np

from gridgap.models.ir.interpretation import interpret
from gridgap.models.ir.operations import BY_NAME
from gridgap.models.ir.program import Block, Instruction, Program


def block_of(instructions, outputs, reads, writes, columns=((),), first_turn=0):
    """It has a run for each row of `columns`, and the same slots in each."""
    runs = len(columns)
    reads, writes = (np.tile(np.array(slots, dtype=int), (runs, 1)) for slots in (reads, writes))
    return Block(instructions, outputs, reads, writes, np.array(columns, float), first_turn + np.arange(runs))


def one_operation(name):
    """Its inputs are the operands."""
    arity = BY_NAME[name].arity
    instructions = [*map(Instruction.read, range(arity)), Instruction(name, tuple(range(arity)))]
    return Program([block_of(instructions, [arity], range(arity), [arity])], arity, arity + 1)


def shortfall_over(needs):
    """Σ max(need − x, 0), with the sum carried in slot 1."""
    step = [
        Instruction.column(0),
        Instruction.read(0),
        Instruction("sub", (0, 1)),
        Instruction.number(0.0),
        Instruction("max", (2, 3)),
        Instruction.read(1),
        Instruction("add", (5, 4)),
    ]
    blocks = [
        block_of([Instruction.number(0.0)], [0], [], [1]),
        block_of(step, [6], [0, 1], [1], [[need] for need in needs], first_turn=1),
    ]
    return Program(blocks, 1, 2)


def outputs_by_the_table(program, inputs):
    """From (inputs, designs), what each run of the last block writes: (runs, outputs, designs)."""

    def of_number(number):
        return np.full(inputs.shape[1], number)

    def of_operation(name, operands):
        return BY_NAME[name].value(*operands).astype(float)

    last = program.blocks[-1]
    with np.errstate(all="ignore"):
        runs = interpret(program, list(inputs), of_number, of_operation)
        return np.array(
            [[values[output] for output in last.outputs] for block, values in runs if block is last]
        )
