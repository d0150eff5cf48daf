"""From the formulas of each step, the program that carries the templates' bounds through all of a trace's runs.

It goes backward from the wanted ends, and carries only the templates that some certificate uses. By induction over the
runs, each slot then holds a lower bound on its template at every point of the box, unless the alarm has been raised.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gridgap.models.bounds.balance.accounts import End
from gridgap.models.bounds.balance.intervals import RegisterIntervals, bound_of
from gridgap.models.bounds.balance.step_bounds import StepBounds
from gridgap.models.bounds.balance.templates import Template, alone
from gridgap.models.bounds.balance.variables import Registers
from gridgap.models.bounds.paths.formulas import Formula, Formulas
from gridgap.models.bounds.paths.rounding import MARGIN
from gridgap.models.ir.program import Block, Instruction, Program
from gridgap.models.parameters import Floats

#: In place of a template: the slot that is 1 once a step's bounds may not have held.
_ALARM: Template = ()


class BoxProgram(NamedTuple):
    """It takes the inputs' lower ends and then their upper ends negated. It gives the wanted ends, and the alarm."""

    program: Program
    #: What its first slots hold.
    templates: list[Template]


def on_boxes(registers: Registers, steps: list[StepBounds], ends: Sequence[End]) -> BoxProgram:
    """Each step runs a turn later than in the trace, after a block that gives every template its first bound."""
    trace = registers.form.program
    at_the_end = RegisterIntervals(trace.blocks[-1], registers)
    results = [*(at_the_end.end(*end) for end in ends), bound_of(at_the_end.formulas, _ALARM)]
    of_inputs = [alone(register, sign) for sign in (1, -1) for register in range(trace.inputs)]
    carried = _needed_templates(steps, _read_by(at_the_end.formulas, results))
    templates = list(dict.fromkeys([*of_inputs, *carried]))
    slot_of = {template: slot for slot, template in enumerate(templates)}

    f = Formulas()
    no_columns = np.zeros((1, 0))
    at_first = {
        slot_of[template]: _at_first(f, template, trace.inputs) for template in templates[len(of_inputs) :]
    }
    blocks = [_block(f, at_first, slot_of, no_columns, np.zeros(1, dtype=int))]
    for bounds in steps:
        if written := {
            slot_of[template]: bounds.formula(template) for template in _changed_by(bounds, carried)
        }:
            f = bounds.formulas
            written[slot_of[_ALARM]] = f.maximum(bound_of(f, _ALARM), bounds.fails())
            blocks.append(_block(f, written, slot_of, bounds.step.block.columns, bounds.step.block.turns + 1))
    given = dict(enumerate(results, len(templates)))
    blocks.append(_block(at_the_end.formulas, given, slot_of, no_columns, trace.blocks[-1].turns + 1))
    return BoxProgram(Program(blocks, len(of_inputs), len(templates) + len(given)), templates)


def _needed_templates(steps: list[StepBounds], wanted: list[Template]) -> list[Template]:
    """These, and those that their bounds rest on in any step."""
    needed: list[Template] = []
    while new := [template for template in dict.fromkeys(wanted) if template not in needed]:
        needed += new
        for bounds in steps:
            for template in _changed_by(bounds, new):
                bounds.want(template)
            formulas = [bounds.formula(template) for template in _changed_by(bounds, needed)]
            wanted += _read_by(bounds.formulas, [*formulas, bounds.fails()])
    return needed


def _changed_by(bounds: StepBounds, templates: list[Template]) -> list[Template]:
    written = bounds.step.written
    return [template for template in templates if any(register in written for register, _ in template)]


def _read_by(f: Formulas, formulas: Iterable[Formula]) -> list[Template]:
    instructions = (f.instructions[formula] for formula in sorted(f.needed(formulas, set())))
    return [instruction.argument for instruction in instructions if instruction.operation == "read"]


def _at_first(f: Formulas, template: Template, inputs: int) -> Formula:
    """Before any step, a register that is no input counts as 0."""
    bound = f.zero
    for register, coefficient in template:
        if register < inputs:
            term = f.mul(f.number(abs(coefficient)), bound_of(f, alone(register, int(np.sign(coefficient)))))
            bound = f.add(bound, f.sub(term, f.mul(f.number(MARGIN), f.emit("abs", term))))
    return bound


def _block(
    f: Formulas, written: dict[int, Formula], slot_of: dict[Template, int], columns: Floats, turns: np.ndarray
) -> Block:
    """It writes these formulas to these slots."""
    instructions: list[Instruction] = []
    reads: list[int] = []
    position: dict[Formula, int] = {}
    for formula in f.in_order(written.values()):
        operation, operands, argument = f.instructions[formula]
        if operation == "read":
            reads.append(slot_of[argument])
            argument = len(reads) - 1
        position[formula] = len(instructions)
        instructions.append(Instruction(operation, tuple(position[x] for x in operands), argument))
    read_table, write_table = (
        np.tile(np.array(slots, dtype=np.int64), (len(turns), 1)) for slots in (reads, list(written))
    )
    return Block(
        instructions,
        [position[formula] for formula in written.values()],
        read_table,
        write_table,
        columns,
        turns,
    )
