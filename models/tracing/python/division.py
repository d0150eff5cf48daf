"""`/`, `//` and `%` on single numbers, by Python's and NumPy's rules."""

import math
from collections.abc import Callable
from typing import Any

from gridgap.models.tracing.core import values as v
from gridgap.models.tracing.core.values import (
    INTEGER,
    REAL,
    TRUTH,
    WHOLE,
    Traced,
    maximum,
    minimum,
    near,
    where,
)
from gridgap.models.tracing.python.number_types import (
    MAY_BE_INT,
    NARROW,
    NUMPY,
    example_of,
    is_built_in,
    is_numpys,
    promote,
)
from gridgap.models.tracing.python.zeros import as_a_divisor, with_unsure_sign

#: A whole divisor with at most this many values, such as a life in years, is followed once for each.
FEW_DIVISORS = 64


def raises_if_built_in(a: Traced, b: Traced, condition: Callable[[], Any]) -> None:
    """Python's own numbers raise where NumPy's give an infinity or NaN."""
    trace = a.trace
    if trace.every_division_may_raise:
        _may_raise_under_numba(trace, condition())
    elif is_built_in(a) and is_built_in(b):
        trace.tracer.caveats.raises_if(condition())
    elif not (is_numpys(a) or is_numpys(b)):
        trace.tracer.caveats.may_raise_if(condition())
    elif not trace.step:
        trace.tracer.coverage.event("is undefined", condition())


def _may_raise_under_numba(trace: Any, condition: Any) -> None:
    """numba's code raises, or else gives what the trace does. So only the user's own handlers may catch anything."""
    caveats = trace.tracer.caveats
    caveats.handlers -= trace.jitted_calls
    try:
        caveats.may_raise_if(condition)
    finally:
        caveats.handlers += trace.jitted_calls


def _is_tested_above_zero(divisor: Traced) -> bool:
    """Whether an `if` around this point has found it to be above 0, or the value of which it is a multiple."""
    trace = divisor.trace
    with_its_sign = [divisor.index]
    row = trace.instruction(divisor.index)
    factor, scaled = sorted((row.first, row.second))  # constants are the operands below 0
    if row.code == v.MUL and factor < 0 and trace.constants[~factor] > 0:
        with_its_sign.append(scaled)

    answers = [(test.index, holds) for test, holds in trace.tracer.path.branches]
    for test, holds in answers:
        comparison = trace.instruction(test)
        if trace.negated(test) is not None:
            answers.append((comparison.first, not holds))
        elif comparison.code == v.WHERE and holds and trace.is_zero(comparison.third):  # a & b
            answers += [(comparison.first, True), (comparison.second, True)]
        zero_is_left = trace.is_zero(comparison.first) and comparison.second in with_its_sign
        zero_is_right = trace.is_zero(comparison.second) and comparison.first in with_its_sign
        if comparison.code == v.LT and holds and zero_is_left:  # 0 < x
            return True
        if comparison.code == v.LE and not holds and zero_is_right and not divisor.taint:  # not x <= 0
            return True
        if comparison.code == v.EQ and not holds and (zero_is_left or zero_is_right) and divisor.low >= 0:
            return True
    return False


def _guarded(divisor: Traced) -> Any:
    """A divisor that is above 0 for the designs that get here, as a value whose range says so.

    Within a long loop it stays as it is, since there it often cancels.
    """
    trace = divisor.trace
    if trace.step or trace.hoisting or divisor.index < 0 or not _is_tested_above_zero(divisor):
        return divisor
    if divisor.kind:
        return maximum(divisor, 1).typed(divisor.kind, divisor.types)
    is_not_positive = trace.write(v.LE, divisor, trace.false, 0.0, 1.0, TRUTH)
    least_positive = math.nextafter(0.0, 1.0)
    positive = trace.write(
        v.WHERE, is_not_positive, trace.lift(1.0), least_positive, max(divisor.high, 1.0), REAL, divisor
    )
    return positive.typed(REAL, divisor.types)


def true_divide(a: Traced, b: Traced) -> Any:
    if b.may_be_zero:
        b = _guarded(b)
    if b.may_be_zero:
        raises_if_built_in(a, b, lambda: b == 0)
        if (is_numpys(a) or is_numpys(b)) and not (a.trace.step and _is_tested_above_zero(b)):
            b = as_a_divisor(b)
    quotient = v.divide(a, b)
    quotient.types &= ~(MAY_BE_INT | NARROW)
    return quotient


def _plain(constant: Traced) -> Any:
    return type(example_of(constant))(constant.low)


def _known_if_few(divisor: Traced) -> Traced:
    """A quotient by a constant has tighter bounds."""
    if divisor.index < 0 or not divisor.kind or divisor.high - divisor.low > FEW_DIVISORS or divisor.taint:
        return divisor
    trace = divisor.trace
    return trace.lift(trace.tracer.cases.known(divisor)).typed(min(divisor.kind, INTEGER), divisor.types)


def _has_exact_multiples(divisor: Traced) -> bool:
    """Whether it is whole or short in binary, as 24 and 0.5 are and 0.1 is not."""
    return bool(divisor.kind) or (divisor.is_constant and _halves(divisor.low)[1] == 0)


def _halves(x: Any) -> tuple[Any, Any]:
    """Two numbers of 26 bits whose sum it is, so that products of them are exact (Dekker 1971)."""
    scaled = x * (2.0**27 + 1)
    high = scaled - (scaled - x)
    return high, x - high


def _not_rounded_up(quotient: Traced, a: Traced, b: Traced) -> Any:
    """Python floors the exact quotient. 51 / 0.34 rounds up to 150, but 51 // 0.34 is 149.

    The remainder a − floor(a / b) b is worked out exactly. Where it shows an overshoot, the quotient is lowered
    by its last digits.
    """
    times = v.floor(quotient)
    high, low = _halves(b.low if b.is_constant else b)
    remainder = (a - times * high) - times * low
    overshoots = remainder < 0 if b.low > 0 else remainder * b < 0
    lowered = quotient * (1 - 2.0**-52) if quotient.low >= 0 else quotient - abs(quotient) * 2.0**-52
    return where(overshoots, lowered, quotient)


def floor_divide(a: Traced, b: Traced, may_split: bool = True) -> Any:
    if may_split:
        b = _known_if_few(b)
    if a.is_constant and b.is_constant and b.low and not (a.taint or b.taint):
        return _plain(a) // _plain(b)
    kind = max(min(a.kind, b.kind, INTEGER), WHOLE)
    types = promote(a.types, b.types)
    caveats = a.trace.tracer.caveats
    if types & MAY_BE_INT and types & NUMPY and b.may_be_zero:
        caveats.beyond_if(b == 0, "one of NumPy's integers is divided by 0")
    for operand in (a, b):
        if operand.may_be_infinite:
            caveats.beyond_if(abs(operand) == math.inf, "a floor division meets an infinity")
    quotient = true_divide(a, b)
    if not _has_exact_multiples(b):
        quotient = _not_rounded_up(quotient, a, b)
    floored = v.floor(quotient).typed(kind, types)
    return with_unsure_sign(floored) if types & MAY_BE_INT else floored


def remainder_of(a: Traced, b: Traced, may_split: bool = True) -> Any:
    """a − floor(a / b) b, which has the sign of b, even where it is 0."""
    times = floor_divide(a, b, may_split)
    if not isinstance(times, Traced):
        return _plain(a) % _plain(_known_if_few(b))
    multiple = b * times
    rest = a - multiple
    if not _has_exact_multiples(b):
        rest = near(rest, [a, -multiple])
    if b.low > 0:
        rest = minimum(maximum(rest, 0), b)
    elif b.low < 0 and times.kind < INTEGER:
        rest = where(rest == 0, b * 0, rest)
    return rest.typed(min(rest.kind, times.kind), times.types)
