"""The one table of operations. Every program, whoever built it, is made of these.

There are two arithmetics, and an entry says to which it belongs.

- **A step's** is that of finite numbers. No operation in it gives NaN: the inverse of 0 is 0. So the operands of a
  minimum may change places, and x × 0 may be simplified to 0.
- **A trace's** is IEEE 754, with its infinities and NaN, since it must give what the user's own code gives. A
  condition is 1 or 0. Nothing is simplified that a NaN could tell apart.

A sum, a difference and a product are the same machine instruction in both, and have one entry each. Where the values
may differ, so do the entries: `minimum` and `min`, `inverse` and `div`, `where_positive` and `where`.

A curve, which is a smooth function of one number, declares its shape. Its range, its bounds on a box and its affine
relaxation follow from that, and its machine code from its name. So a new curve is one entry.
"""

import math
from collections.abc import Callable
from enum import Flag, auto
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gridgap.models.ir import ranges


class Arithmetic(Flag):
    STEP = auto()
    TRACE = auto()


class Rising(NamedTuple):
    """The shape of a curve that never falls, and that bends one way on each side of its inflection."""

    #: It is NaN below this.
    domain_start: float = -math.inf
    #: Whether it falls to −∞ at the start of its domain, which then counts as outside it.
    pole_at_start: bool = False
    #: Where it turns from convex to concave, or back. None if it bends one way throughout.
    inflection: float | None = None

    def may_be_undefined(self, low: float) -> bool:
        """For an operand that may be as low as this."""
        return low <= self.domain_start if self.pole_at_start else low < self.domain_start


class Wave(NamedTuple):
    """The shape of a curve from −1 to 1 whose slope is at most 1 in size. It is defined for every finite number."""

    def may_be_undefined(self, low: float) -> bool:
        return False


class Operation(NamedTuple):
    name: str
    arity: int
    #: Its value in NumPy, on numbers or arrays. For a curve it is NumPy's own function, which has its own name.
    value: Callable[..., Any]
    #: The range of its result, from the low and the high end of each operand in turn.
    range: Callable[..., ranges.Range]
    arithmetic: Arithmetic
    shape: Rising | Wave | None = None
    #: For a curve, the same function in the module `math`.
    in_math: Callable[[float], float] | None = None
    #: Whether IEEE 754 fixes its last digit. If not, two libraries may differ there.
    correctly_rounded: bool = True


def _curve(
    in_math: Callable[[float], float],
    in_numpy: np.ufunc,
    shape: Rising | Wave,
    correctly_rounded: bool = False,
) -> Operation:
    """It takes its name from `math`, which has it from C's maths library."""
    rule = partial(ranges.rising, in_numpy, shape.domain_start) if isinstance(shape, Rising) else ranges.wave
    return Operation(in_math.__name__, 1, in_numpy, rule, Arithmetic.TRACE, shape, in_math, correctly_rounded)


def _no_value() -> Any:
    raise TypeError("an input has the value that it is given")


def _first(value: Any, *_: Any) -> Any:
    return value


def _python_min(a: Any, b: Any) -> Any:
    """The first operand unless the second is below it, which a NaN never is."""
    return np.where(np.less(b, a), b, a)


def _python_max(a: Any, b: Any) -> Any:
    return np.where(np.greater(b, a), b, a)


def _where(test: Any, a: Any, b: Any) -> Any:
    return np.where(np.not_equal(test, 0), a, b)


def _where_positive(test: Any, a: Any, b: Any) -> Any:
    return np.where(np.greater(test, 0), a, b)


def _inverse(x: Any) -> Any:
    return np.divide(1.0, x, out=np.zeros(np.shape(x)), where=np.not_equal(x, 0))


_STEP = Arithmetic.STEP
_TRACE = Arithmetic.TRACE

#: An operation's integer code is its position. No code is ever stored, so an entry may go anywhere.
OPERATIONS = (
    Operation("input", 0, _no_value, ranges.unbounded, _TRACE),
    Operation("add", 2, np.add, ranges.add, _STEP | _TRACE),
    Operation("sub", 2, np.subtract, ranges.subtract, _STEP | _TRACE),
    Operation("mul", 2, np.multiply, ranges.multiply, _STEP | _TRACE),
    # A trace's arithmetic.
    Operation("div", 2, np.divide, ranges.divide, _TRACE),
    Operation("min", 2, _python_min, ranges.minimum, _TRACE),
    Operation("max", 2, _python_max, ranges.maximum, _TRACE),
    Operation("lt", 2, np.less, ranges.less, _TRACE),
    Operation("le", 2, np.less_equal, ranges.less_or_equal, _TRACE),
    Operation("eq", 2, np.equal, ranges.equal, _TRACE),
    Operation("where", 3, _where, ranges.where, _TRACE),
    Operation("abs", 1, np.abs, ranges.absolute, _TRACE),
    Operation("floor", 1, np.floor, ranges.floor, _TRACE),
    Operation("rint", 1, np.rint, ranges.nearest_whole, _TRACE),
    _curve(math.sqrt, np.sqrt, Rising(domain_start=0.0), correctly_rounded=True),
    _curve(math.exp, np.exp, Rising()),
    _curve(math.log, np.log, Rising(domain_start=0.0, pole_at_start=True)),
    _curve(math.atan, np.arctan, Rising(inflection=0.0)),
    _curve(math.sin, np.sin, Wave()),
    _curve(math.cos, np.cos, Wave()),
    Operation("pow", 2, np.power, ranges.power, _TRACE, correctly_rounded=False),
    # Its operand, marked as a number whose last digits the user's own code may get otherwise.
    Operation("near", 1, _first, ranges.near, _TRACE),
    # A step's arithmetic.
    Operation("minimum", 2, np.minimum, ranges.minimum, _STEP),
    Operation("maximum", 2, np.maximum, ranges.maximum, _STEP),
    Operation("inverse", 1, _inverse, ranges.inverse, _STEP),
    Operation("where_positive", 3, _where_positive, ranges.where_positive, _STEP),
    # Each of these is its first operand, with a fact about it that only a bound can use. See `Graph`.
    Operation("same", 2, _first, ranges.intersection, _STEP),
    Operation("both", 2, _first, ranges.first, _STEP),
    Operation("floored", 2, _first, ranges.first, _STEP),
)

BY_NAME = {operation.name: operation for operation in OPERATIONS}
CODES = {operation.name: code for code, operation in enumerate(OPERATIONS)}
COMPARISONS = ("lt", "le", "eq")
CURVES = tuple(operation for operation in OPERATIONS if operation.shape is not None)


def operations_of(arithmetic: Arithmetic) -> list[Operation]:
    return [operation for operation in OPERATIONS if arithmetic in operation.arithmetic]
