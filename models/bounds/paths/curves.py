"""The enclosure on a box of each operation that is no polynomial, from the intervals of its operands.

A curve's bounds follow from the shape that it declares in the table of operations, so no curve is named here. The
other operations are powers, roundings, and arithmetic on numbers too large or too small for a polynomial.

Any end may be infinite. Where an operation may be undefined, its enclosure says so, and its ends are still numbers.
"""

import math
from collections.abc import Sequence

from gridgap.models.bounds.paths.formulas import (
    ABOVE,
    BELOW,
    Enclosure,
    Formula,
    Formulas,
    SignedInterval,
    Unknown,
)
from gridgap.models.ir.operations import BY_NAME, Rising, Wave

#: The maths library's functions, ours and the user's, are taken to be right to this share.
LIBRARY_MARGIN = 1e-14
#: A wave's bounds are moved out by this too, since near a zero a share of its value is no margin.
WAVE_MARGIN = 1e-9


def enclose(f: Formulas, operation: str, operands: Sequence[Unknown]) -> Enclosure:
    shape = BY_NAME[operation].shape
    if isinstance(shape, Rising):
        return _rising(f, operation, shape, *operands)
    if isinstance(shape, Wave):
        return _wave(f, operation, *operands)
    if operation in ("floor", "rint"):
        return _rounded(f, operation, *operands)
    if operation == "pow":
        return _power(f, *operands)
    return _arithmetic(f, operation, *operands)


def bends_one_way(f: Formulas, shape: Rising, x: SignedInterval) -> Formula:
    """Whether the curve is convex or concave on the whole interval, so that a chord gives its affine relaxation.

    It is if the interval lies within its domain, and on one side of its inflection.
    """
    conditions = []
    if shape.domain_start > -math.inf:
        conditions.append(f.less(f.number(shape.domain_start), x.lower))
    if shape.inflection is not None:
        inflection = f.number(shape.inflection)
        conditions.append(f.any([f.at_most(inflection, x.lower), f.at_most(x.upper, inflection)]))
    return f.all(conditions)


# Functions of the maths library.


def moved_out_by_a_share(f: Formulas, end: Formula, side: int, share: float) -> Formula:
    """Of itself, whichever sign it has."""
    return f.outermost(side, [f.mul(end, f.number(factor)) for factor in (1 + share, 1 - share)])


def _with_library_margin(f: Formulas, end: Formula, side: int) -> Formula:
    return moved_out_by_a_share(f, end, side, LIBRARY_MARGIN)


def _within_domain(f: Formulas, unknown: Unknown, start: float, has_pole: Formula) -> Enclosure:
    """The part of an interval from `start` on. It is undefined if any lies below that, or on a pole there."""
    x = f.signed(unknown)
    lowest_on_any_box = unknown.low
    outside = []
    if lowest_on_any_box < start:
        outside.append(f.less(x.lower, f.number(start)))
    if lowest_on_any_box <= start:
        outside.append(f.all([has_pole, f.at_most(x.lower, f.number(start))]))
    return Enclosure(f.clamped(x.lower, BELOW, -start), f.clamped(x.upper, BELOW, -start), f.any(outside))


def _rising(f: Formulas, curve: str, shape: Rising, unknown: Unknown) -> Enclosure:
    """A curve that never falls is lowest at the interval's lower end, and highest at its upper."""
    if shape.domain_start > -math.inf:
        x = _within_domain(f, unknown, shape.domain_start, f.true if shape.pole_at_start else f.false)
    else:
        lower, upper, _ = f.signed(unknown)
        x = Enclosure(lower, upper, f.false)
    lowest = f.emit(curve, x.lower)
    highest = f.emit(curve, x.upper)
    return Enclosure(
        _with_library_margin(f, lowest, BELOW), _with_library_margin(f, highest, ABOVE), x.undefined
    )


def _wave(f: Formulas, curve: str, unknown: Unknown) -> Enclosure:
    """Its slope is at most 1, so it is within half the interval's width of its value at the middle.

    The margin covers the rounding of the middle. A wave of an infinity is undefined.
    """
    x = f.signed(unknown)
    middle = f.mul(f.add(x.lower, x.upper), f.number(0.5))
    margin = f.add(f.mul(f.emit("abs", middle), f.number(LIBRARY_MARGIN)), f.number(WAVE_MARGIN))
    reach = f.add(f.mul(f.sub(x.upper, x.lower), f.number(0.5)), margin)
    at_middle = f.emit(curve, middle)
    lower = f.clamped(f.sub(at_middle, reach), BELOW, 1.0)
    upper = f.clamped(f.add(at_middle, reach), ABOVE, 1.0)
    may_be_infinite = math.isinf(unknown.magnitude)
    return Enclosure(lower, upper, _holds_infinity(f, x) if may_be_infinite else f.false)


def _power(f: Formulas, base: Unknown, exponent: Unknown) -> Enclosure:
    """For a base that is not negative, it is monotone in each operand, and so extreme at a corner.

    A negative base counts as undefined, and so does 0 to a negative power.
    """
    y = f.signed(exponent)
    x = _within_domain(f, base, 0.0, has_pole=f.less(y.lower, f.zero))
    lowest, highest = _over_corners(f, "pow", x, y)
    return Enclosure(
        _with_library_margin(f, lowest, BELOW), _with_library_margin(f, highest, ABOVE), x.undefined
    )


# Operations whose results IEEE 754 fixes. Rounding is monotone, so the same operation on the ends needs no margin.


def _rounded(f: Formulas, rounding: str, unknown: Unknown) -> Enclosure:
    x = f.signed(unknown)
    return Enclosure(f.emit(rounding, x.lower), f.emit(rounding, x.upper), f.false)


def reaches_infinity(f: Formulas, x: SignedInterval, side: int) -> Formula:
    if side == ABOVE:
        return f.at_most(f.number(math.inf), x.upper)
    return f.at_most(x.lower, f.number(-math.inf))


def _holds_infinity(f: Formulas, x: SignedInterval) -> Formula:
    return f.any([reaches_infinity(f, x, BELOW), reaches_infinity(f, x, ABOVE)])


def _arithmetic(f: Formulas, operation: str, first: Unknown, second: Unknown) -> Enclosure:
    """Moore's rules. Where the result may be NaN the ends could be too, so they are set to 0."""
    a = f.signed(first)
    b = f.signed(second)
    if operation in ("add", "sub"):
        result = _sum_or_difference(f, operation, a, b)
    elif operation == "mul":
        result = _product(f, a, b)
    else:
        result = _quotient(f, a, b, second.low)
    lower = f.where(result.undefined, f.zero, result.lower)
    upper = f.where(result.undefined, f.zero, result.upper)
    return Enclosure(lower, upper, result.undefined)


def _sum_or_difference(f: Formulas, operation: str, a: SignedInterval, b: SignedInterval) -> Enclosure:
    """∞ − ∞ is undefined."""
    sign_of_b = 1 if operation == "add" else -1
    lower = f.apply(operation, a.lower, b.end(sign_of_b * BELOW))
    upper = f.apply(operation, a.upper, b.end(sign_of_b * ABOVE))
    opposite_infinities = [
        f.all([reaches_infinity(f, a, side), reaches_infinity(f, b, -side * sign_of_b)])
        for side in (BELOW, ABOVE)
    ]
    return Enclosure(lower, upper, f.any(opposite_infinities))


def _over_corners(
    f: Formulas, operation: str, a: SignedInterval | Enclosure, b: SignedInterval
) -> tuple[Formula, Formula]:
    corners = [f.apply(operation, x, y) for x in (a.lower, a.upper) for y in (b.lower, b.upper)]
    return f.smallest(corners), f.largest(corners)


def _product(f: Formulas, a: SignedInterval, b: SignedInterval) -> Enclosure:
    """0 × ∞ is undefined."""
    lower, upper = _over_corners(f, "mul", a, b)
    zero_times_infinity = [
        f.all([f.holds_zero(x.lower, x.upper), _holds_infinity(f, y)]) for x, y in ((a, b), (b, a))
    ]
    return Enclosure(lower, upper, f.any(zero_times_infinity))


def _quotient(f: Formulas, a: SignedInterval, b: SignedInterval, lowest_divisor: float) -> Enclosure:
    """x / 0 and ∞ / ∞ are undefined. `lowest_divisor` holds on every box."""
    if lowest_divisor > 0:  # a margin may have pushed the interval's ends to 0
        floor = f.number(lowest_divisor)
        b = SignedInterval(f.maximum(b.lower, floor), f.maximum(b.upper, floor), b.sign)
    lower, upper = _over_corners(f, "div", a, b)
    by_zero = f.holds_zero(b.lower, b.upper)
    both_infinite = f.all([_holds_infinity(f, a), _holds_infinity(f, b)])
    return Enclosure(lower, upper, f.any([by_zero, both_infinite]))
