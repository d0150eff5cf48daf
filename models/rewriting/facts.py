"""Works out again the facts of a program's instructions, on which its bounds are derived, for a region.

What an instruction's facts already say is trusted, and only narrowed: what holds on a box holds on any part of it.
The usual sizes stay as they are, since those are measured and not proven.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gridgap.models.ir.operations import COMPARISONS
from gridgap.models.ir.program import Block, Program
from gridgap.models.ir.range_analysis import ValueRange, may_leave_its_domain
from gridgap.models.rewriting.dataflow import INPUT, Origin, in_order_of_first_run, origins
from gridgap.models.rewriting.invariants import ranges_on
from gridgap.models.rewriting.region import Region

#: These give a whole number from whole numbers.
_KEEPING_WHOLE = ("add", "sub", "mul", "min", "max", "abs")


def with_facts(program: Program, region: Region, along_paths: bool = False) -> Program:
    ranges = ranges_on(program, region, along_paths)

    def undefined_in(number: int, reads: list[bool]) -> list[bool]:
        return _may_be_undefined(program.blocks[number], ranges[number], reads)

    def fractional_in(number: int, reads: list[bool]) -> list[bool]:
        return _may_be_fractional(program.blocks[number], reads)

    undefined = _spread(program, [False] * program.inputs, undefined_in)
    fractional = _spread(program, [not whole for whole in region.whole], fractional_in)
    blocks = []
    for number, block in enumerate(program.blocks):
        facts = [
            known._replace(low=value.low, high=value.high, whole=not is_fractional, may_be_undefined=tainted)
            for known, value, is_fractional, tainted in zip(
                block.facts, ranges[number], fractional[number], undefined[number], strict=True
            )
        ]
        blocks.append(replace(block, facts=facts))
    return replace(program, blocks=blocks)


def _spread(
    program: Program, of_inputs: list[bool], in_block: Callable[[int, list[bool]], list[bool]]
) -> list[list[bool]]:
    """For each instruction of each block, whether it has a mark that values pass on, until no more get it."""
    origins_by_block = origins(program)
    marked = {Origin(INPUT, number) for number, has_it in enumerate(of_inputs) if has_it}
    marks: list[list[bool]] = [[] for _ in program.blocks]
    order = in_order_of_first_run(program)
    count = -1
    while len(marked) > count:
        count = len(marked)
        for number in order:
            marks[number] = in_block(number, [bool(of_read & marked) for of_read in origins_by_block[number]])
            outputs = enumerate(program.blocks[number].outputs)
            marked |= {Origin(number, output) for output, position in outputs if marks[number][position]}
    return marks


def _may_be_undefined(block: Block, ranges: list[ValueRange], reads: list[bool]) -> list[bool]:
    """Whether each rests on a NaN in the data, or on an operation that may be outside its domain."""
    marks: list[bool] = []
    for position, (operation, operands, argument) in enumerate(block.instructions):
        if operation == "read":
            mark = reads[argument]
        elif not operands:
            mark = ranges[position].may_be_nan
        else:
            mark = any(marks[operand] for operand in operands)
            mark = mark or may_leave_its_domain(operation, [ranges[operand] for operand in operands])
        marks.append(mark and block.facts[position].may_be_undefined)
    return marks


def _may_be_fractional(block: Block, reads: list[bool]) -> list[bool]:
    marks: list[bool] = []
    for position, (operation, operands, argument) in enumerate(block.instructions):
        if operation == "read":
            mark = reads[argument]
        elif operation in ("number", "column"):
            numbers = argument if operation == "number" else block.columns[:, argument]
            mark = not np.all(np.isfinite(numbers) & (np.floor(numbers) == numbers))
        elif operation == "where":
            mark = marks[operands[1]] or marks[operands[2]]
        elif operation in _KEEPING_WHOLE:
            mark = any(marks[operand] for operand in operands)
        else:
            mark = operation not in (*COMPARISONS, "floor", "rint")
        marks.append(mark and not block.facts[position].whole)
    return marks
