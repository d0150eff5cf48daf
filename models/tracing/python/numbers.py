"""A traced number as Python sees it: its operators, on top of the core's IEEE arithmetic.

`number_types.py` says why it knows its type. `division.py` and `powers.py` have the operators that may raise.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gridgap.models.tracing.core import values as v
from gridgap.models.tracing.core.errors import Untraceable
from gridgap.models.tracing.core.per_step import PerStep
from gridgap.models.tracing.core.trace import Trace
from gridgap.models.tracing.core.values import (
    INTEGER,
    TRUTH,
    Traced,
    both,
    either,
    negation,
    operators,
)
from gridgap.models.tracing.python.division import floor_divide, remainder_of, true_divide
from gridgap.models.tracing.python.number_types import (
    EIGHT_BITS,
    MAY_BE_INT,
    NARROW,
    NUMPY,
    SIXTEEN_BITS,
    UNSIGNED,
    examples_of,
    is_built_in,
    is_numpys,
    may_be_an_integer,
    promote,
    types_of,
)
from gridgap.models.tracing.python.powers import raised_to
from gridgap.models.tracing.python.zeros import with_unsure_sign


def _are_numpys_truths(a: Traced, b: Traced) -> bool:
    if a.kind != TRUTH or b.kind != TRUTH or (is_built_in(a) and is_built_in(b)):
        return False
    if not is_numpys(a) and not is_numpys(b):
        raise TypeError("it is not known whether these truths are Python's, which add up, or NumPy's")
    return True


def _beyond_if_it_overflows(result: Traced) -> None:
    """NumPy's narrow integers wrap round, and the trace's doubles do not."""
    highest = math.inf
    if result.types & EIGHT_BITS:
        highest = np.iinfo(np.int8).max
    elif result.types & SIXTEEN_BITS:
        highest = np.iinfo(np.int16).max
    lowest = 0 if result.types & UNSIGNED else -highest
    if result.low < lowest or result.high > highest:
        overflows = either(result < lowest, result > highest)
        result.trace.tracer.caveats.beyond_if(overflows, "one of NumPy's narrow integers overflows")


def _add(a: Traced, b: Traced) -> Any:
    if a.kind == TRUTH and _are_numpys_truths(a, b):
        return a.trace.lift(either(a, b)).typed(TRUTH, NUMPY | MAY_BE_INT)
    total = v.add(a, b)
    if total.types & NARROW:
        _beyond_if_it_overflows(total)
    return total


def _subtract(a: Traced, b: Traced) -> Any:
    if a.kind == TRUTH and _are_numpys_truths(a, b):
        raise TypeError("NumPy's truths cannot be subtracted")
    difference = v.subtract(a, b)
    if difference.types & NARROW:
        _beyond_if_it_overflows(difference)
    return difference


def _multiply(a: Traced, b: Traced) -> Any:
    product = v.multiply(a, b)
    if product.types & MAY_BE_INT:
        with_unsure_sign(product)
        if product.kind == TRUTH and is_built_in(product):
            product.kind = INTEGER
        if product.types & NARROW:
            _beyond_if_it_overflows(product)
    return product


def _bitwise(logic: Callable[[Any, Any], Any]) -> Callable[[Traced, Traced], Any]:
    """On integers it is their logic only if they are 0 or 1."""

    def operate(a: Traced, b: Traced) -> Any:
        if min(a.kind, b.kind) < INTEGER:
            raise TypeError("a float has no bits")
        if min(a.low, b.low) < 0 or max(a.high, b.high) > 1:
            raise Untraceable(
                "the bits of integers that depend on the sizes are combined", "Use truths instead"
            )
        return a.trace.lift(logic(a, b)).typed(min(a.kind, b.kind), promote(a.types, b.types))

    return operate


class TracedNumber(Traced):
    """It behaves as a float, an int or a bool does, be that Python's or NumPy's."""

    __slots__ = ()

    __add__, __radd__ = operators(_add)
    __sub__, __rsub__ = operators(_subtract)
    __mul__, __rmul__ = operators(_multiply)
    __truediv__, __rtruediv__ = operators(true_divide)
    __floordiv__, __rfloordiv__ = operators(floor_divide)
    __mod__, __rmod__ = operators(remainder_of)
    __pow__, __rpow__ = operators(raised_to)
    __and__, __rand__ = operators(_bitwise(both))
    __or__, __ror__ = operators(_bitwise(either))
    __xor__, __rxor__ = operators(_bitwise(lambda a, b: a != b))

    def _as_an_integer_if_a_truth(self, operation: str) -> Any:
        if self.kind != TRUTH:
            return self
        if not is_built_in(self):
            raise TypeError(f"`{operation}` is applied to what may be one of NumPy's truths")
        return self.typed(INTEGER, self.types)

    def __invert__(self) -> Any:
        if self.kind < INTEGER:
            raise TypeError("a float has no bits")
        if self.kind == TRUTH and is_numpys(self):
            return negation(self)
        return -self._as_an_integer_if_a_truth("~") - 1

    def __neg__(self) -> Any:
        return self._as_an_integer_if_a_truth("-") * -1

    def __pos__(self) -> Any:
        return self._as_an_integer_if_a_truth("+")

    def __abs__(self) -> Any:
        magnitude = super().__abs__()
        return magnitude.typed(INTEGER, self.types) if self.kind == TRUTH and is_built_in(self) else magnitude

    def __bool__(self) -> bool:
        holds = v.truth(self)
        return bool(self.trace.tracer.cases.known(holds) if isinstance(holds, Traced) else holds)

    def __index__(self) -> int:
        if not self.kind or not may_be_an_integer(self) or (self.kind == TRUTH and is_numpys(self)):
            raise TypeError("only an integer can be a count")
        return int(self.trace.tracer.cases.known(self))

    def __float__(self) -> float:
        raise TypeError("it needs a plain number, and this one depends on the sizes")


class PythonTrace(Trace):
    types_of = staticmethod(types_of)
    promote = staticmethod(promote)

    def __init__(self, tracer: Any, may_roll: bool) -> None:
        super().__init__(may_roll, TracedNumber)
        self.tracer = tracer
        #: How many of the calls around the present point are numba's.
        self.jitted_calls = 0
        #: Whether NumPy's numbers may raise in a division too, as they do under numba.
        self.every_division_may_raise = False
        #: The instructions whose zero may have another sign in the user's code. See `zeros.py`.
        self.unsure_zeros: set[int] = set()

    def finish(self) -> None:
        """What is written from now on, such as the test for ties, follows no rule of Python's."""
        self.number_class = Traced
        self.step = 0
        self.tracer = None

    def plain_number(self, value: Traced) -> Any:
        examples = examples_of(value)
        return type(examples[0])(value.low) if len(examples) == 1 else None


#: The usual types of a single number, for a quick test.
PLAIN_TYPES = frozenset({float, int, bool, np.float64, np.int64, np.bool_})
SCALAR_TYPES = PLAIN_TYPES | {TracedNumber, PerStep}
