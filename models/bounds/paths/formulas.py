"""The instructions of the program that computes bounds, as they are being derived.

Nothing here works on a box. `f.add(a, b)` writes an instruction that will add two numbers once the derived program
runs, and returns that instruction's number, which is called a formula. A condition is a formula that gives 1 or 0.
"""

import operator
from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any, NamedTuple

from gridgap.models.ir.operations import COMPARISONS
from gridgap.models.ir.program import LEAVES, Instruction
from gridgap.models.memory_cap import claim

Formula = int

#: The two sides from which a value is bounded.
ABOVE, BELOW = 1, -1
#: A factor that may be larger than this is extreme. A product of four others is still a finite double.
HUGE = 1e60

#: The operations that are worked out at once if both operands are numbers.
_ON_NUMBERS: dict[str, Callable[[float, float], float]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "min": min,
    "max": max,
    "lt": operator.lt,
    "le": operator.le,
}
_COMMUTATIVE = ("add", "mul", "min", "max")


class Enclosure(NamedTuple):
    """What is known of a value on a box. The ends count only where it is not `undefined`."""

    lower: Formula
    upper: Formula
    #: Whether it may be NaN somewhere in the box, or its bounds may not hold there.
    undefined: Formula

    def end(self, side: int) -> Formula:
        return self.upper if side == ABOVE else self.lower


class SignedInterval(NamedTuple):
    lower: Formula
    upper: Formula
    #: 1 if the value is never negative on any box, −1 if it is never positive, and else 0.
    sign: int

    def end(self, side: int) -> Formula:
        return self.upper if side == ABOVE else self.lower

    @property
    def is_point(self) -> bool:
        return self.lower == self.upper


class Unknown(NamedTuple):
    """A variable of the polynomials. First comes its enclosure on a box, and then what holds on every box."""

    lower: Formula
    upper: Formula
    undefined: Formula
    low: float
    high: float
    whole: bool
    usual_size: float

    def end(self, side: int) -> Formula:
        return self.upper if side == ABOVE else self.lower

    @property
    def is_point(self) -> bool:
        """Whether it is the same throughout a box, as a number from a series is."""
        return self.lower == self.upper

    @property
    def magnitude(self) -> float:
        """The furthest that it is from 0 on any box."""
        return max(-self.low, self.high)

    @property
    def sign(self) -> int:
        """1 if it is never negative on any box, −1 if it is never positive, and else 0."""
        if self.low >= 0:
            return 1
        return -1 if self.high <= 0 else 0

    @property
    def distance_from_zero(self) -> float:
        """The nearest that it is to 0 on any box. This is negative if it can have either sign."""
        return max(self.low, -self.high)


class Formulas:
    """Equal instructions are one formula. A formula for a bound may give an infinity, but never NaN."""

    def __init__(self) -> None:
        self.instructions: list[Instruction] = []
        self._formula_of: dict[tuple[object, ...], Formula] = {}
        self._conditions: set[Formula] = set()
        self.zero = self.false = self.number(0.0)
        self.one = self.true = self.number(1.0)
        self.unknowns: dict[int, Unknown] = {}

    def emit(self, operation: str, *arguments: Any) -> Formula:
        """The instruction exactly as it is given: an operation and its operands, or a leaf and its argument."""
        key = operation, arguments
        formula = self._formula_of.get(key)
        if formula is None:
            formula = self._formula_of[key] = len(self.instructions)
            claim()
            if operation in LEAVES:
                self.instructions.append(Instruction(operation, (), *arguments))
            else:
                self.instructions.append(Instruction(operation, arguments))
            if operation in COMPARISONS or (
                operation == "where" and all(map(self.is_condition, arguments[1:]))
            ):
                self._conditions.add(formula)
        return formula

    def number(self, value: float) -> Formula:
        return self.emit("number", float(value) + 0.0)  # the sum turns −0 into 0

    def value(self, formula: Formula) -> float | None:
        """None unless it is a number."""
        instruction = self.instructions[formula]
        return instruction.argument if instruction.operation == "number" else None

    def apply(self, operation: str, a: Formula, b: Formula) -> Formula:
        """An operation on two operands, or a simpler formula with the same value."""
        x, y = self.value(a), self.value(b)
        if x is not None and y is not None and operation in _ON_NUMBERS:
            return self.number(_ON_NUMBERS[operation](x, y))
        if (operation in ("add", "sub") and y == 0) or (operation == "mul" and y == 1):
            return a
        if (operation == "add" and x == 0) or (operation == "mul" and x == 1):
            return b
        if operation in ("min", "max") and a == b:
            return a
        if operation in _COMMUTATIVE and b < a:
            return self.emit(operation, b, a)
        return self.emit(operation, a, b)

    # Arithmetic.

    def add(self, a: Formula, b: Formula) -> Formula:
        return self.apply("add", a, b)

    def sub(self, a: Formula, b: Formula) -> Formula:
        return self.apply("sub", a, b)

    def mul(self, a: Formula, b: Formula) -> Formula:
        return self.apply("mul", a, b)

    def div(self, a: Formula, b: Formula) -> Formula:
        return self.apply("div", a, b)

    def minimum(self, a: Formula, b: Formula) -> Formula:
        return self.apply("min", a, b)

    def maximum(self, a: Formula, b: Formula) -> Formula:
        return self.apply("max", a, b)

    def smallest(self, formulas: Iterable[Formula]) -> Formula:
        return reduce(self.minimum, sorted(set(formulas)))

    def largest(self, formulas: Iterable[Formula]) -> Formula:
        return reduce(self.maximum, sorted(set(formulas)))

    # Conditions.

    def is_condition(self, formula: Formula) -> bool:
        """Whether it is known to give 1 or 0."""
        return formula in self._conditions or formula in (self.true, self.false)

    def less(self, a: Formula, b: Formula) -> Formula:
        return self.apply("lt", a, b)

    def at_most(self, a: Formula, b: Formula) -> Formula:
        return self.apply("le", a, b)

    def is_a_number(self, formula: Formula) -> Formula:
        """Only NaN differs from itself."""
        return self.emit("eq", formula, formula)

    def where(self, condition: Formula, then: Formula, otherwise: Formula) -> Formula:
        known = self.value(condition)
        if known is not None:
            return then if known else otherwise
        if then == otherwise:
            return then
        if then == self.true and otherwise == self.false:
            return condition
        return self.emit("where", condition, then, otherwise)

    def negation(self, condition: Formula) -> Formula:
        return self.where(condition, self.false, self.true)

    def all(self, conditions: Iterable[Formula]) -> Formula:
        so_far = self.true
        for condition in sorted(set(conditions)):
            so_far = self.where(so_far, condition, self.false)
        return so_far

    def any(self, conditions: Iterable[Formula]) -> Formula:
        so_far = self.false
        for condition in sorted(set(conditions)):
            so_far = self.where(so_far, self.true, condition)
        return so_far

    # For either side. Above a value, outward is up. Below it, outward is down.

    def outer(self, side: int, a: Formula, b: Formula) -> Formula:
        return self.maximum(a, b) if side == ABOVE else self.minimum(a, b)

    def outermost(self, side: int, formulas: Iterable[Formula]) -> Formula:
        return self.largest(formulas) if side == ABOVE else self.smallest(formulas)

    def innermost(self, side: int, formulas: Iterable[Formula]) -> Formula:
        return self.outermost(-side, formulas)

    def moved_out(self, side: int, formula: Formula, distance: Formula) -> Formula:
        return self.add(formula, distance) if side == ABOVE else self.sub(formula, distance)

    def is_beyond(self, side: int, a: Formula, b: Formula) -> Formula:
        """Whether a is further out than b. It is not if either is NaN."""
        return self.less(b, a) if side == ABOVE else self.less(a, b)

    def clamped(self, end: Formula, side: int, furthest: float) -> Formula:
        """An end, kept from going further out than side × furthest. An end that is NaN becomes that limit.

        `min` and `max` give their first operand unless the second is beyond it, so the limit has to stand first.
        """
        operation = "min" if side == ABOVE else "max"
        known = self.value(end)
        if known is not None:
            return self.number(_ON_NUMBERS[operation](side * furthest, known))
        if self.instructions[end].operation == operation:
            first, second = self.operands(end)
            if (earlier_limit := self.value(first)) is not None:  # the nearer of two limits does for both
                return self.clamped(second, side, min(furthest, side * earlier_limit))
        return self.emit(operation, self.number(side * furthest), end)

    def within_huge(self, formula: Formula) -> Formula:
        return self.minimum(self.maximum(formula, self.number(-HUGE)), self.number(HUGE))

    # Intervals.

    def signed_interval(self, unknown: int) -> SignedInterval:
        return self.signed(self.unknowns[unknown])

    def signed(self, x: Unknown) -> SignedInterval:
        """An unknown's interval. Where it always has one sign, ends that a margin has pushed past 0 are put back."""
        sign = x.sign
        if x.is_point or sign == 0:
            return SignedInterval(x.lower, x.upper, sign)
        put_back = self.maximum if sign > 0 else self.minimum
        return SignedInterval(put_back(x.lower, self.zero), put_back(x.upper, self.zero), sign)

    def holds_zero(self, lower: Formula, upper: Formula) -> Formula:
        return self.all([self.at_most(lower, self.zero), self.at_most(self.zero, upper)])

    def clear_of_zero(self, lower: Formula, upper: Formula, distance: float = 1 / HUGE) -> Formula:
        """Whether an interval is further from 0 than this. By default, its inverse then stays within HUGE."""
        is_above = self.less(self.number(distance), lower)
        is_below = self.less(upper, self.number(-distance))
        return self.any([is_above, is_below])

    # Reading what has been written.

    def operands(self, formula: Formula) -> tuple[Formula, ...]:
        return self.instructions[formula].operands

    def needed(self, results: Iterable[Formula], seen: set[Formula]) -> list[Formula]:
        """The formulas that these rest on, other than those that were `seen`, to which they are added."""
        needed = []
        waiting = list(results)
        while waiting:
            formula = waiting.pop()
            if formula not in seen:
                seen.add(formula)
                needed.append(formula)
                waiting += self.operands(formula)
        return needed

    def in_order(self, results: Iterable[Formula]) -> list[Formula]:
        """All that these rest on, each just before it is first needed, which keeps few in the registers at once."""
        order: dict[Formula, None] = {}
        waiting = [(formula, False) for formula in results]
        while waiting:
            formula, operands_are_placed = waiting.pop()
            if operands_are_placed:
                order.setdefault(formula)
            elif formula not in order:
                waiting.append((formula, True))
                waiting += [(operand, False) for operand in reversed(self.operands(formula))]
        return list(order)
