"""`**` on single numbers, by Python's and NumPy's rules."""

import math
from typing import Any

import numpy as np

from gridgap.models.tracing.core import values as v
from gridgap.models.tracing.core.values import INTEGER, WHOLE, Traced, both, near
from gridgap.models.tracing.python.conversions import is_finite
from gridgap.models.tracing.python.division import raises_if_built_in
from gridgap.models.tracing.python.number_types import BUILT_IN, MAY_BE_INT, NARROW, NUMPY, is_numpys, promote
from gridgap.models.tracing.python.zeros import as_a_divisor

#: Whole powers up to this one are written as products, whose bounds are tighter.
HIGHEST_PRODUCT = 4


def raised_to(a: Traced, b: Traced) -> Any:
    caveats = a.trace.tracer.caveats
    types = promote(a.types, b.types)
    if types & MAY_BE_INT and types & NUMPY and b.low < 0:  # NumPy's integers have no negative powers
        caveats.may_raise_if(b < 0)
    if b.is_constant and b.kind and abs(b.low) <= HIGHEST_PRODUCT:
        return _product(a.typed(min(a.kind, b.kind, INTEGER), types), int(b.low))

    if a.may_be_zero and b.low < 0:
        raises_if_built_in(a, b, lambda: both(a == 0, both(b < 0, b > -math.inf)))
        if is_numpys(a) or is_numpys(b):
            a = as_a_divisor(a)
    if a.low < 0 and not b.kind and types & BUILT_IN:
        caveats.may_raise_if(a < 0)  # Python gives a complex number
    power = v.power(a, b)
    if power.may_be_infinite and types & BUILT_IN:
        caveats.may_raise_if(overflows(power, a, b))
    if types & NARROW:
        caveats.beyond_if(abs(power) > np.iinfo(np.int8).max, "one of NumPy's narrow integers may overflow")
    elif types & MAY_BE_INT and types & NUMPY:
        caveats.beyond_if(abs(power) >= 2.0**63, "one of NumPy's integers may overflow")
    is_a_root = b.low == b.high == 0.5 and a.low >= 0
    return power if is_a_root else near(power)


def overflows(result: Traced, *operands: Traced) -> Any:
    """Whether finite operands have given an infinity, for which Python raises."""
    holds = abs(result) == math.inf
    for operand in operands:
        holds = both(holds, is_finite(operand))
    return holds


def _product(base: Traced, exponent: int) -> Any:
    if exponent == 0:
        return base.trace.lift(1.0).typed(max(base.kind, WHOLE), base.types)
    power = base
    for _ in range(abs(exponent) - 1):
        power = power * base
    if exponent > 2 or exponent < -1:  # which is rounded more than once, and the library's power only once
        power = near(power)
    if exponent > 0:
        return power
    return near(1 / power) if exponent < -1 and power.kind else 1 / power
