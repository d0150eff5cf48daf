"""The sign of a zero, which shows only when NumPy divides by it: 1 / 0.0 is ∞, and 1 / −0.0 is −∞.

The trace is in doubles, whose zeros have the signs that IEEE 754 gives them. The user's code may have another sign in
two places, and those instructions are marked.

- An integer has no negative zero. So `-max(0, x)` is 0 for x < 0, where the trace has −0.0.
- Which of 0.0 and −0.0 `np.maximum` and `np.minimum` give depends on the processor.

A division looks back from its divisor for such a mark. The designs that it concerns are scored by the code itself.
Bounds hold for them all the same, since a bound takes a quotient by 0 to be anything.

In a long loop or array, the mark of an extreme is passed over. It would cost several instructions in each step of the
common `np.where(short > 0, a / short, 0)`, which never uses the quotient by 0.
"""

import math
from typing import Any

import numpy as np

from gridgap.models.ir.operations import CODES
from gridgap.models.tracing.core import values as v
from gridgap.models.tracing.core.trace import GATHERED, Row, Trace
from gridgap.models.tracing.core.values import TRUTH, Traced, both

#: A zero's sign is followed back through this many operations.
DEEPEST = 8
_KEEP_THE_SIGN = (v.FLOOR, v.NEAR, CODES["sqrt"], CODES["atan"], CODES["sin"])


def with_unsure_sign(number: Any) -> Any:
    """Marks a number whose zero may have another sign in the user's code."""
    if isinstance(number, Traced) and number.index >= 0:
        number.trace.unsure_zeros.add(number.index)
    return number


def as_a_divisor(divisor: Traced) -> Traced:
    """The same number, with a range that has both sides of 0 if it may be −0.0. Notes where its sign is unsure."""
    trace = divisor.trace
    marked = _marks_behind(trace, divisor.index, DEEPEST)
    if marked is None:
        return divisor
    is_in_a_series = trace.step or trace.hoisting
    for operand in sorted(marked):
        if is_in_a_series and trace.instruction(operand).code in (v.MIN, v.MAX):
            continue
        trace.tracer.caveats.may_raise_if(both(divisor == 0, _may_differ(trace, operand)))
    return _reaching_below_zero(divisor)


def _reaching_below_zero(number: Traced) -> Traced:
    """The range of a quotient takes a divisor whose range begins at 0 to be positive."""
    widened = number.typed(number.kind, number.types)
    widened.low = min(number.low, -math.ulp(0.0))
    return widened


def _may_differ(trace: Trace, operand: int) -> Any:
    """Whether an extreme is one of two equal numbers, or an integer is −0.0."""
    row = trace.instruction(operand)
    if row.code in (v.MIN, v.MAX):
        return trace.value(row.first) == trace.value(row.second)
    return 1 / _reaching_below_zero(trace.value(operand)) == -math.inf


def _marks_behind(trace: Any, operand: int, depth: int) -> set[int] | None:
    """None if the operand is never −0.0. Else the marked instructions from which it may have that sign."""
    if operand < 0:
        return set() if _is_a_negative_zero(trace, operand) else None
    row = trace.instruction(operand)
    if not depth or not row.low <= 0 <= row.high or row.kind == TRUTH:
        return None

    sources = _sources_of_the_sign(row)
    behind = [_marks_behind(trace, source, depth - 1) for source in sources]
    is_inherited = any(marks is not None for marks in behind)
    if row.code == v.ADD:
        may_be_negative = None not in behind
    elif row.code == v.SUB:
        may_be_negative = is_inherited and _may_be_zero(trace, row.second)
    elif row.code in (v.MUL, v.DIV, v.RINT, v.POW):
        may_be_negative = is_inherited or any(_range_of(trace, source)[0] < 0 for source in sources)
    else:
        may_be_negative = is_inherited
    if not may_be_negative:
        return None
    return ({operand} & trace.unsure_zeros).union(*filter(None, behind))


def _sources_of_the_sign(row: Row) -> tuple[int, ...]:
    """The operands on which it depends whether a result of 0 is negative."""
    if row.code in (v.ADD, v.MUL, v.DIV, v.MIN, v.MAX):
        return row.first, row.second
    if row.code in (v.SUB, v.RINT, v.POW, GATHERED, *_KEEP_THE_SIGN):
        return (row.first,)
    return (row.second, row.third) if row.code == v.WHERE else ()


def _numbers_of(trace: Trace, constant: int) -> Any:
    """One number, or one for each step."""
    return trace.columns[constant].array if constant in trace.columns else trace.constants[~constant]


def _is_a_negative_zero(trace: Trace, constant: int) -> bool:
    numbers = _numbers_of(trace, constant)
    if type(numbers) is float:
        return numbers == 0 and math.copysign(1, numbers) < 0
    return bool(np.signbit(numbers[numbers == 0].astype(float)).any())


def _range_of(trace: Trace, operand: int) -> tuple[float, float]:
    if operand >= 0:
        row = trace.instruction(operand)
        return row.low, row.high
    numbers = _numbers_of(trace, operand)
    return (numbers, numbers) if type(numbers) is float else (np.nanmin(numbers), np.nanmax(numbers))


def _may_be_zero(trace: Trace, operand: int) -> bool:
    low, high = _range_of(trace, operand)
    return low <= 0 <= high
