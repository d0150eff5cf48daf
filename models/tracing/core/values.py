"""A number that depends on the design, and the IEEE operations on it.

Each operation writes one instruction on the trace, and works out a range that holds its result for every design.
No language's rules are here: a division by 0 gives an infinity, and raises nothing.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gridgap.models.ir import ranges
from gridgap.models.ir.operations import CODES, Operation
from gridgap.models.parameters import Flags
from gridgap.models.tracing.core.per_step import NUMBERS, PerStep

INPUT, ADD, SUB, MUL, DIV = (CODES[name] for name in ("input", "add", "sub", "mul", "div"))
MIN, MAX, LT, LE, EQ, WHERE = (CODES[name] for name in ("min", "max", "lt", "le", "eq", "where"))
ABS, FLOOR, RINT, POW, NEAR = (CODES[name] for name in ("abs", "floor", "rint", "pow", "near"))

#: The kinds of number, each a special case of the one before: a float, a whole float, an integer, a truth.
REAL, WHOLE, INTEGER, TRUTH = range(4)
#: The bits of a taint, which says why a value may be NaN: an operation may be outside its domain, or meet an infinity.
UNDEFINED, INFINITE = 1, 2
#: The operands that stand for the truths, which are the first two constants of every trace.
FALSE, TRUE = -1, -2


def operators(operate: Callable[[Any, Any], Any]) -> tuple[Any, Any]:
    """The methods for an operation with the traced number on its left, and with it on its right."""

    def left(self: "Traced", other: Any) -> Any:
        if isinstance(other, Traced):
            return operate(self, other)
        return operate(self, self.trace.lift(other)) if isinstance(other, KNOWN) else NotImplemented

    def right(self: "Traced", other: Any) -> Any:
        if isinstance(other, Traced):
            return operate(other, self)
        return operate(self.trace.lift(other), self) if isinstance(other, KNOWN) else NotImplemented

    return left, right


def add(a: "Traced", b: "Traced") -> Any:
    low, high = ranges.add(a.low, a.high, b.low, b.high)
    return a.trace.write(ADD, a, b, low, high, min(a.kind, b.kind, INTEGER))


def subtract(a: "Traced", b: "Traced") -> Any:
    low, high = ranges.subtract(a.low, a.high, b.low, b.high)
    return a.trace.write(SUB, a, b, low, high, min(a.kind, b.kind, INTEGER))


def multiply(a: "Traced", b: "Traced") -> Any:
    low, high = ranges.multiply(a.low, a.high, b.low, b.high)
    if a is b:  # a square
        low = max(low, 0.0)
    return a.trace.write(MUL, a, b, low, high, min(a.kind, b.kind))


def divide(a: "Traced", b: "Traced") -> Any:
    low, high = ranges.divide(a.low, a.high, b.low, b.high)
    return a.trace.write(DIV, a, b, low, high, REAL, taint=UNDEFINED if b.may_be_zero else 0)


def power(a: "Traced", b: "Traced") -> Any:
    low, high = ranges.power(a.low, a.high, b.low, b.high)
    is_defined = a.low > 0 or (a.low == 0 and b.low > 0)
    return a.trace.write(POW, a, b, low, high, REAL, taint=0 if is_defined else UNDEFINED)


def _compared(code: int, a: "Traced", b: "Traced", always: float, ever: float) -> Any:
    """An answer that the ranges settle is a plain truth. Within a step it is written all the same.

    So all steps of a loop look alike, and become one block.
    """
    trace = a.trace
    if a.taint or b.taint:  # a comparison with NaN is false
        always = 0.0
    if always == ever and not trace.step and not trace.hoisting:
        return bool(always)
    return trace.write(code, a, b, always, ever, TRUTH)


def less(a: "Traced", b: "Traced") -> Any:
    return _compared(LT, a, b, *ranges.less(a.low, a.high, b.low, b.high))


def less_or_equal(a: "Traced", b: "Traced") -> Any:
    return _compared(LE, a, b, *ranges.less_or_equal(a.low, a.high, b.low, b.high))


def equal(a: "Traced", b: "Traced") -> Any:
    always, ever = (1.0, 1.0) if a is b else ranges.equal(a.low, a.high, b.low, b.high)
    return _compared(EQ, a, b, always, ever)


class Traced:
    """A number that depends on the design. Unless it is NaN, it lies from `low` to `high` for every design.

    `index` is its operand in the trace, and `time` the step of a loop that it belongs to. `types` has a bit for each
    of the language's number types that it may have. The core only passes those bits on.
    """

    __slots__ = ("high", "index", "kind", "low", "taint", "time", "trace", "types")
    __array_ufunc__ = None  # so that `np.float64(2) * traced` comes here

    def __init__(
        self, trace: Any, index: int, low: float, high: float, kind: int, types: int, taint: int, time: int
    ) -> None:
        self.trace = trace
        self.index = index
        self.low = low
        self.high = high
        self.kind = kind
        self.types = types
        self.taint = taint
        self.time = time

    __add__, __radd__ = operators(add)
    __sub__, __rsub__ = operators(subtract)
    __mul__, __rmul__ = operators(multiply)
    __truediv__, __rtruediv__ = operators(divide)
    __lt__, __gt__ = operators(less)
    __le__, __ge__ = operators(less_or_equal)
    __eq__ = operators(equal)[0]
    __hash__ = None  # type: ignore[assignment]

    def __ne__(self, other: object) -> Any:
        is_equal: Any = self.__eq__(other)
        return is_equal if is_equal is NotImplemented else negation(is_equal)

    def __neg__(self) -> Any:
        return self * -1

    def __abs__(self) -> Any:
        low, high = ranges.absolute(self.low, self.high)
        return self.trace.write(ABS, self, self.trace.false, low, high, self.kind)

    def __bool__(self) -> bool:
        raise TypeError("a truth that depends on the design is neither true nor false")

    def __copy__(self) -> "Traced":
        return self

    def __deepcopy__(self, memo: Any) -> "Traced":
        return self

    @property
    def is_constant(self) -> bool:
        """Whether it only stands for one plain number."""
        return self.index < 0 and not self.time

    @property
    def may_be_zero(self) -> bool:
        return self.low <= 0 <= self.high

    @property
    def may_be_infinite(self) -> bool:
        return self.low == -math.inf or self.high == math.inf

    def typed(self, kind: int, types: int) -> Any:
        """The same number, as another type."""
        return type(self)(self.trace, self.index, self.low, self.high, kind, types, self.taint, self.time)


#: What does not depend on the design, and every kind of single number.
KNOWN = (*NUMBERS, PerStep)
SCALARS = (Traced, *KNOWN)


def floor(x: Traced) -> Any:
    return x if x.kind else x.trace.write(FLOOR, x, x.trace.false, *ranges.floor(x.low, x.high), WHOLE)


def nearest_whole(x: Traced) -> Any:
    """A half goes to the even neighbour."""
    return x if x.kind else x.trace.write(RINT, x, x.trace.false, *ranges.nearest_whole(x.low, x.high), WHOLE)


def on_curve(curve: Operation, x: Traced) -> Any:
    """The value of a curve from the table of operations, such as the exponential."""
    assert curve.shape is not None
    low, high = curve.range(x.low, x.high)
    taint = UNDEFINED if curve.shape.may_be_undefined(x.low) else 0
    result = x.trace.write(CODES[curve.name], x, x.trace.false, low, high, REAL, taint=taint)
    return result if curve.correctly_rounded else near(result)


def near(value: Any, terms: list[Any] | None = None) -> Any:
    """The same number, marked as one whose last digits the user's own code may get otherwise.

    A sum comes with its `terms`: where they cancel, its rounding is a share of them and not of the sum.
    """
    if not isinstance(value, Traced) or value.kind or value.index < 0:
        return value
    trace = value.trace
    marked = trace.write(NEAR, value, trace.false, *ranges.near(value.low, value.high), REAL)
    if terms and value.low < 0:
        trace.terms[marked.index] = terms
    return marked


def truth(value: Any) -> Any:
    """Whether it is not 0: a traced truth, or a plain one."""
    if not isinstance(value, Traced):
        return _truth_by_step(value) if type(value) is PerStep else bool(value)
    if value.kind == TRUTH:
        return value
    return value > 0 if value.low >= 0 and not value.taint else value != 0


def _truth_by_step(numbers: PerStep) -> Any:
    holds = PerStep.of_array(numbers.loop, numbers.array != 0, built_in=True)
    return numbers.loop.trace.lift(holds) if type(holds) is PerStep else holds


def is_of_the_step_alone(value: Any) -> bool:
    """Whether it is a column of the trace: it differs from step to step, and not from design to design."""
    return isinstance(value, Traced) and value.index < 0 < value.time


def steps_where(condition: Traced) -> Flags:
    """Of a truth that is of the step alone."""
    return condition.trace.columns[condition.index].array != 0


def _chosen_by_step(condition: Traced, then: Any, otherwise: Any) -> Any:
    return PerStep.chosen(condition.trace.loops[condition.time], steps_where(condition), then, otherwise)


def _asks_for_nan(condition: Traced, value: Traced) -> bool:
    """Whether the condition is `value != value`."""
    negated = condition.trace.negated(condition.index)
    return negated is not None and condition.trace.instruction(negated)[:3] == (EQ, value.index, value.index)


def _choice(condition: Traced, a: Traced, b: Traced) -> Any:
    if a.taint and condition.low != condition.high and _asks_for_nan(condition, a):
        low, high = b.low, b.high  # where a is chosen it is NaN, of which a range says nothing
    else:
        low, high = ranges.where(condition.low, condition.high, a.low, a.high, b.low, b.high)
    return condition.trace.write(WHERE, condition, a, low, high, min(a.kind, b.kind), b)


def _is_same(a: Traced, b: Traced) -> bool:
    return a.index == b.index or (a.index < 0 > b.index and a.low == a.high == b.low == b.high)


def where(condition: Any, then: Any, otherwise: Any) -> Any:
    """`then` where the condition holds, and else `otherwise`. It has the type of either."""
    condition = truth(condition)
    if not isinstance(condition, Traced):
        return then if condition else otherwise
    if then is otherwise:
        return then
    if condition.index < 0 < condition.time and isinstance(then, KNOWN) and isinstance(otherwise, KNOWN):
        return _chosen_by_step(condition, then, otherwise)
    a = condition.trace.lift(then)
    b = condition.trace.lift(otherwise)
    if _is_same(a, b):
        has_both_types = a.kind <= b.kind and a.types == a.types | b.types
        return then if has_both_types else a.typed(min(a.kind, b.kind), a.types | b.types)
    if a.index == TRUE and b.index == FALSE:
        return condition.typed(TRUTH, a.types)
    chosen = _choice(condition, a, b)
    chosen.types = a.types | b.types
    return chosen


def _logic(condition: Any, then: Any, otherwise: Any) -> Any:
    """A choice between truths, which has the type that arithmetic on all three would give."""
    condition = truth(condition)
    if not isinstance(condition, Traced):
        return then if condition else otherwise
    if is_of_the_step_alone(condition):
        sides = [
            _chosen_by_step(side, True, False) if is_of_the_step_alone(side) else side
            for side in (then, otherwise)
        ]
        if all(isinstance(side, KNOWN) for side in sides):
            return _chosen_by_step(condition, *sides)
    if then is True and otherwise is False:
        return condition
    trace = condition.trace
    a = trace.lift(then)
    b = trace.lift(otherwise)
    if _is_same(a, b):
        return then
    chosen = _choice(condition, a, b)
    chosen.types = trace.promote(trace.promote(condition.types, a.types), b.types)
    return chosen


def negation(value: Any) -> Any:
    return _logic(value, False, True)


def both(a: Any, b: Any) -> Any:
    return _logic(a, truth(b), False)


def either(a: Any, b: Any) -> Any:
    return _logic(a, True, truth(b))


def minimum(a: Any, b: Any) -> Any:
    """The first unless the second is below it, which a NaN never is."""
    if not isinstance(a, Traced) and not isinstance(b, Traced):
        return PerStep.apply(min, a, b)
    trace = a.trace if isinstance(a, Traced) else b.trace
    a = trace.lift(a)
    b = trace.lift(b)
    low, high = ranges.minimum(a.low, a.high, b.low, b.high)
    chosen = trace.write(MIN, a, b, low, a.high if b.taint else high, min(a.kind, b.kind))
    chosen.types = a.types | b.types
    return chosen


def maximum(a: Any, b: Any) -> Any:
    """The first unless the second is above it, which a NaN never is."""
    if not isinstance(a, Traced) and not isinstance(b, Traced):
        return PerStep.apply(max, a, b)
    trace = a.trace if isinstance(a, Traced) else b.trace
    a = trace.lift(a)
    b = trace.lift(b)
    low, high = ranges.maximum(a.low, a.high, b.low, b.high)
    chosen = trace.write(MAX, a, b, a.low if b.taint else low, high, min(a.kind, b.kind))
    chosen.types = a.types | b.types
    return chosen


def kind_of_type(number_type: type) -> int:
    """The most special kind that a plain number of this type may have."""
    if issubclass(number_type, float | np.floating):
        return WHOLE
    return TRUTH if issubclass(number_type, bool | np.bool_) else INTEGER
