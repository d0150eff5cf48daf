"""The values of one input at which a program changes its course: `if x > 0`, `if x < 0.5`, or a division by 0.8 x.

Between two of them the input is in one *case*, and a program that is specialised to a case has lost those tests.
Each threshold lies between two neighbouring doubles (see `jumps`), so every point is in one case. Nothing else rests on
where they are: a program is specialised by its region's ranges alone.
"""

from typing import NamedTuple

import numpy as np

from gridgap.models.ir.operations import COMPARISONS
from gridgap.models.ir.program import Program
from gridgap.models.parameters import Floats
from gridgap.models.rewriting.jumps import Course, Partition
from gridgap.models.rewriting.steady import SteadyValues

#: A test that changes its answer more often than this is part of a rounding, and no threshold.
MAX_CHANGES = 4
#: Of one input, the lowest so many are kept.
MAX_THRESHOLDS = 8


class InputThresholds(NamedTuple):
    #: The first double above each, in rising order.
    above: Floats
    #: Whether the range begins at 0, and the program divides by something that is 0 there and nowhere near.
    divides_by_its_zero: bool


def thresholds_of(
    program: Program, steady: SteadyValues, number: int, low: float, high: float
) -> InputThresholds:
    """Of the input with this number, between these ends."""
    alone = steady.in_one_input(number)
    tests = [expression for expression in alone if steady.expressions[expression].operation in COMPARISONS]
    divisors = sorted(_factors_of_divisors(program, steady).intersection(alone))
    partition = Partition(steady, low, high, [*tests, *divisors])

    above: set[float] = set()
    for test in tests:
        if partition.course(test) is Course.CONSTANT:
            changes = partition.jumps_of(test)
            above.update(changes.tolist() if len(changes) <= MAX_CHANGES else ())

    at_and_near_zero = np.array([0.0, 1e-100])
    divides_by_its_zero = low == 0 and any(
        (partition.value(divisor, at_and_near_zero) == 0).tolist() == [True, False] for divisor in divisors
    )
    return InputThresholds(np.array(sorted(above)[:MAX_THRESHOLDS]), divides_by_its_zero)


def _factors_of_divisors(program: Program, steady: SteadyValues) -> set[int]:
    """The expressions by which, or by a multiple of which, the program divides."""
    factors: set[int] = set()
    for block, expressions in zip(program.blocks, steady.in_block, strict=True):
        divisors: set[int] = set()
        for position in reversed(range(len(block.instructions))):
            operation, operands, _ = block.instructions[position]
            if operation == "div":
                divisors.add(operands[1])
            if position in divisors and operation in ("mul", "div"):
                divisors.add(operands[0])
                divisors.add(operands[1])
            if position in divisors and operation in ("where", "max"):  # as the tracer guards a divisor
                divisors.update(operands[-2:])
        factors.update(expression for x in divisors if (expression := expressions[x]) is not None)

    for expression in reversed(range(len(steady.expressions))):
        operation, operands, _ = steady.expressions[expression]
        if expression in factors and operation in ("mul", "div"):
            factors.update(operands)
    return factors
