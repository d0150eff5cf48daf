"""Settles the tests that combine comparisons of one input, as `if size != 0` does with a check for a division by 0.

Plain ranges take each comparison to go both ways, whatever the others do.

Lemma. An expression in one input that is constant on each cell of its range (see `jumps`) has only the values that it
has at the cells' starts. That is not used of one that rests on a `near`, whose jumps may lie elsewhere in the user's
code.
"""

from dataclasses import replace

import numpy as np

from gridgap.models.ir.program import Program
from gridgap.models.rewriting.jumps import Course, Partition
from gridgap.models.rewriting.region import Region
from gridgap.models.rewriting.steady import SteadyValues


def with_settled_tests(program: Program, region: Region) -> Program:
    """The same program, in whose facts such a choice has the range of its values on the region."""
    steady = SteadyValues(program)
    ranges: dict[int | None, tuple[float, float]] = {}
    for number, (low, high) in enumerate(zip(region.low, region.high, strict=True)):
        choices = [
            each for each in steady.in_one_input(number) if steady.expressions[each].operation == "where"
        ]
        partition = Partition(steady, low, high, choices)
        for choice in choices:
            if partition.course(choice) is Course.CONSTANT and not steady.rests_on_near(choice):
                values = partition.at_ends(choice)
                if not np.isnan(values).any():
                    ranges[choice] = float(values.min()), float(values.max())

    blocks = []
    for block, expressions in zip(program.blocks, steady.in_block, strict=True):
        facts = [
            known._replace(low=ranges[each][0], high=ranges[each][1]) if each in ranges else known
            for known, each in zip(block.facts, expressions, strict=True)
        ]
        blocks.append(replace(block, facts=facts))
    return replace(program, blocks=blocks)
