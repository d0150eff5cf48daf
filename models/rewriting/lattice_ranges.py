"""A value that rests on one input alone is held to the range that it has on that input's own values.

Between the whole numbers 3 and 4, (x − 3.4)² falls to 0, and so its interval begins there. But on the whole numbers it
is at least 0.16. A sum of a hundred such terms loses that a hundred times, and branching wins it back only once every
one of the hundred inputs has been split.

Lemma: let v = g(x), where x takes finitely many values, and let m and M be the least and the largest g on those. Then

    v = min(max(v, m), M)

for every design, and the right side's interval lies within [m, M]. So a sum of such terms has its exact minimum for
a bound on the very first box. m and M are found by working g out on all the values of x.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridgap.models.ir.interpretation import interpret
from gridgap.models.ir.operations import BY_NAME, COMPARISONS
from gridgap.models.ir.program import Block, Instruction, Program
from gridgap.models.ir.range_analysis import ValueRange, range_of_number, range_of_operation
from gridgap.models.ir.ranges import NEAR_ERROR
from gridgap.models.parameters import Floats
from gridgap.models.rewriting.editing import BlockBuilder
from gridgap.models.rewriting.region import Purpose

#: The pass follows every run in Python, and so leaves a program with more work than this alone.
MAX_WORK = 10_000
#: It works out no more values than this in all.
MAX_VALUES = 20_000_000
#: A range is used only where it is narrower than the interval by this share of the value's size.
NOTICEABLE = 1e-9

#: In place of an input's number: a constant rests on none.
_NO_INPUT = -1


class _Value(NamedTuple):
    interval: ValueRange
    #: The one input that it rests on, and what it is at each value of that. None if there is no such table.
    input: int = _NO_INPUT
    table: Floats | None = None
    #: Whether the user's own code may get other last digits.
    is_inexact: bool = False


def within_lattice_ranges(program: Program, purpose: Purpose) -> Iterator[Program]:
    """The program with those ranges, if any is narrower than its interval."""
    if program.work > MAX_WORK:
        return
    inputs = [_input(purpose, number, MAX_VALUES // program.work) for number in range(program.inputs)]
    ends: dict[int, list[list[tuple[float, float]]]] = {id(block): [] for block in program.blocks}
    with np.errstate(all="ignore"):
        for block, values in interpret(program, inputs, _of_number, _of_operation):
            ends[id(block)].append(_narrower_ends(block, values))

    tables = [_by_row(block, np.array(ends[id(block)])) for block in program.blocks]
    if any(np.isfinite(table).any() for table in tables):
        yield replace(program, blocks=list(map(_held_within, program.blocks, tables)))


def _input(purpose: Purpose, number: int, most_values: int) -> _Value:
    interval = ValueRange(purpose.region.low[number], purpose.region.high[number])
    values = purpose.values.get(number)
    return _Value(interval, number, values if values is not None and len(values) <= most_values else None)


def _of_number(number: float) -> _Value:
    return _Value(range_of_number(number), _NO_INPUT, np.array([number]))


def _of_operation(name: str, operands: list[_Value]) -> _Value:
    interval = range_of_operation(name, [operand.interval for operand in operands])
    inputs = {operand.input for operand in operands} - {_NO_INPUT}
    is_inexact = any(operand.is_inexact for operand in operands)
    may_jump_elsewhere = is_inexact and name in (*COMPARISONS, "floor", "rint", "where")
    if len(inputs) > 1 or may_jump_elsewhere or any(operand.table is None for operand in operands):
        return _Value(interval)
    operation = BY_NAME[name]
    table = np.asarray(operation.value(*(operand.table for operand in operands)), dtype=float)
    is_inexact = is_inexact or name == "near" or not operation.correctly_rounded
    return _Value(interval, max(inputs, default=_NO_INPUT), table, is_inexact)


def _narrower_ends(block: Block, values: list[_Value]) -> list[tuple[float, float]]:
    """For one run: m and M of each instruction whose table goes no further, and an infinity where they gain nothing."""
    goes_further = {
        operand
        for instruction, value in zip(block.instructions, values, strict=True)
        if value.table is not None
        for operand in instruction.operands
    }
    ends = [(-math.inf, math.inf)] * len(values)
    for position, (interval, _, table, is_inexact) in enumerate(values):
        if position in goes_further or table is None or not np.isfinite(table).all():
            continue
        size = np.abs(table).max()
        margin = NEAR_ERROR * size if is_inexact else 0.0
        low, high = table.min() - margin, table.max() + margin
        ends[position] = (
            low if low > interval.low + NOTICEABLE * size else -math.inf,
            high if high < interval.high - NOTICEABLE * size else math.inf,
        )
    return ends


def _by_row(block: Block, in_turn: Floats) -> Floats:
    """From the order of the turns to that of the block's rows."""
    return in_turn[np.argsort(np.argsort(block.turns))]


def _held_within(block: Block, ends: Floats) -> Block:
    """`ends` is (runs, instructions, 2). They become further columns."""
    builder = BlockBuilder(block)
    columns = list(block.columns.T)
    positions: list[int] = []
    for position, (instruction, known) in enumerate(zip(block.instructions, block.facts, strict=True)):
        held = builder.copy(position, [positions[operand] for operand in instruction.operands])
        for operation, limits in zip(("max", "min"), ends[:, position].T, strict=True):
            if np.isfinite(limits).any():
                limit = builder.add(Instruction.column(len(columns)))
                columns.append(limits.clip(known.low, known.high))
                held = builder.add(Instruction(operation, (held, limit)), known)
        positions.append(held)
    table = np.array(columns).reshape(len(columns), len(block.turns)).T
    return builder.block([positions[output] for output in block.outputs], columns=table)
