"""The range of one operation's result, with what the table's rules leave out: whether it may be NaN.

Invariant: a value lies within its range, or else is NaN and marked as `may_be_nan`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gridgap.models.ir.operations import BY_NAME, COMPARISONS, Rising, Wave


class ValueRange(NamedTuple):
    low: float
    high: float
    may_be_nan: bool = False

    @property
    def may_be_zero(self) -> bool:
        return self.low <= 0 <= self.high

    @property
    def may_be_infinite(self) -> bool:
        return math.isinf(self.low) or math.isinf(self.high)

    @property
    def is_finite(self) -> bool:
        return not (self.may_be_nan or self.may_be_infinite)

    @property
    def number(self) -> float | None:
        """None unless it has just one value."""
        return self.low if self.low == self.high and not self.may_be_nan else None

    @property
    def truth(self) -> bool | None:
        """As the test of a `where`, which NaN passes. None if that may go both ways."""
        if not self.may_be_zero:
            return True
        return False if self.number == 0 else None

    def hull(self, other: "ValueRange") -> "ValueRange":
        """Of a value that is one of the two."""
        may_be_nan = self.may_be_nan or other.may_be_nan
        return ValueRange(min(self.low, other.low), max(self.high, other.high), may_be_nan)

    def both(self, other: "ValueRange") -> "ValueRange":
        """Of a value for which each of the two holds."""
        low, high, _ = self.within(other.low, other.high)
        return ValueRange(low, high, self.may_be_nan and other.may_be_nan)

    def within(self, low: float, high: float) -> "ValueRange":
        """Given that as a number it also lies between these. If it cannot, it is always NaN, and any range holds."""
        low, high = max(self.low, low), min(self.high, high)
        return ValueRange(low, high, self.may_be_nan) if low <= high else self


ANYTHING = ValueRange(-math.inf, math.inf, may_be_nan=True)


def range_of_number(number: float) -> ValueRange:
    return ANYTHING if math.isnan(number) else ValueRange(number, number)


def range_of_operation(name: str, operands: Sequence[ValueRange]) -> ValueRange:
    a, b = operands[0], operands[-1]
    if name == "where":
        then = operands[1]
        if a.truth is None:
            return then.hull(b)
        return then if a.truth else b

    meets_nan = any(operand.may_be_nan for operand in operands)
    if name != "div" and may_leave_its_domain(name, operands):
        return ANYTHING
    if name == "pow" and meets_nan:  # 1 ** NaN is 1
        return ANYTHING

    low, high = BY_NAME[name].range(*(end for operand in operands for end in (operand.low, operand.high)))
    numbers = ValueRange(-math.inf if math.isnan(low) else low, math.inf if math.isnan(high) else high)
    if name in COMPARISONS:  # one with NaN is 0
        return ValueRange(0.0, high) if meets_nan else numbers
    if name in ("min", "max"):  # each is its first operand if either is NaN
        return numbers.hull(a) if b.may_be_nan else numbers._replace(may_be_nan=a.may_be_nan)
    return numbers._replace(may_be_nan=meets_nan or _makes_nan(name, a, b))


def may_leave_its_domain(name: str, operands: Sequence[ValueRange]) -> bool:
    """On finite numbers within these ranges, as a division by 0 does. It errs towards yes."""
    a, b = operands[0], operands[-1]
    shape = BY_NAME[name].shape
    if isinstance(shape, Rising):
        return shape.may_be_undefined(a.low)
    if name == "pow":
        return a.low < 0 or (a.low == 0 and b.low < 0)
    return name == "div" and b.may_be_zero


def _makes_nan(name: str, a: ValueRange, b: ValueRange) -> bool:
    """Whether it may, from operands that are numbers."""
    if isinstance(BY_NAME[name].shape, Wave):
        return a.may_be_infinite
    match name:
        case "add":  # ∞ − ∞
            return a.high == -b.low == math.inf or b.high == -a.low == math.inf
        case "sub":
            return a.high == b.high == math.inf or a.low == b.low == -math.inf
        case "mul":  # 0 × ∞
            return (a.may_be_zero and b.may_be_infinite) or (a.may_be_infinite and b.may_be_zero)
        case "div":  # 0 / 0 and ∞ / ∞
            return (a.may_be_zero and b.may_be_zero) or (a.may_be_infinite and b.may_be_infinite)
    return False
