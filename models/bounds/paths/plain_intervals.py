"""The plain interval of each instruction of a block, within which every other bound on it is kept.

Paths gain where terms cancel, but they can lose what Moore's rules keep, an operation at a time:

- (x − 3)² is multiplied out to x² − 6 x + 9, whose interval on [0, 6] is [−27, 45]. The plain one is [0, 9].
- max(a, 0) is `a` on one path. That it is not negative there is known only if a multiplier is found that shows it.

Lemma: if two intervals hold a value, so does their intersection. So each bound that comes from pieces is intersected
with the plain interval, and the plain intervals of later instructions go on from the result. Moore's rules give a
narrower interval from narrower operands. By induction over the instructions and the steps, no bound is wider than
a run on plain intervals alone would make it, but for the margins for rounding.

Invariant: at each point of the box a value lies within its plain interval, or else it is NaN and `undefined` holds.
No end is NaN. Rounding is monotone, so the same operation on the ends needs no margin. Only a sum gets one, since the
user's own code may add in another order.
"""

import math
from collections.abc import Callable

from gridgap.models.bounds.paths import curves
from gridgap.models.bounds.paths.facts import operands_of, operation_of, still_needed
from gridgap.models.bounds.paths.formulas import (
    ABOVE,
    BELOW,
    HUGE,
    Enclosure,
    Formula,
    Formulas,
    SignedInterval,
    Unknown,
)
from gridgap.models.bounds.paths.polynomial_bounds import ends_that_matter, interval_product
from gridgap.models.bounds.paths.rounding import MARGIN, PRODUCT_MARGIN
from gridgap.models.ir.program import Block
from gridgap.models.ir.ranges import NEAR_ERROR

_SIDES = (BELOW, ABOVE)


class PlainIntervals:
    """`enclose_leaf` gives the enclosure of a read or a column. Its ends count only where it is not undefined."""

    def __init__(self, block: Block, formulas: Formulas, enclose_leaf: Callable[[int], Enclosure]) -> None:
        self._block = block
        self._formulas = formulas
        self._enclose_leaf = enclose_leaf
        self._known: dict[int, Unknown] = {}

    def of(self, wanted: int) -> Enclosure:
        """It is undefined where the value may be NaN. Its ends hold all the same, for the other points."""
        for instruction in still_needed(self._block, wanted, self._known):
            self._keep(instruction, self._by_its_rule(instruction))
        return _enclosure(self._known[wanted])

    def narrowed(self, instruction: int, enclosure: Enclosure) -> Enclosure:
        """Another enclosure of the instruction, cut down to its range and its plain interval where it is defined."""
        f = self._formulas
        in_range = self.within_range(instruction, enclosure)
        plain = self.of(instruction)
        lower = f.where(enclosure.undefined, enclosure.lower, f.maximum(in_range.lower, plain.lower))
        upper = f.where(enclosure.undefined, enclosure.upper, f.minimum(in_range.upper, plain.upper))
        return Enclosure(lower, upper, enclosure.undefined)

    def go_on_from(self, instruction: int, narrowed: Enclosure) -> None:
        """Later plain intervals start from this enclosure, which holds on all paths."""
        if narrowed.undefined == self._formulas.false:
            self._keep(instruction, narrowed)

    def _keep(self, instruction: int, enclosure: Enclosure) -> None:
        facts = self._block.facts[instruction]
        self._known[instruction] = Unknown(*enclosure, facts.low, facts.high, facts.whole, facts.usual_size)

    def _by_its_rule(self, instruction: int) -> Enclosure:
        f = self._formulas
        operation, operands, argument = self._block.instructions[instruction]
        if operation == "number":
            point = f.number(0.0 if math.isnan(argument) else argument)
            return Enclosure(point, point, f.number(math.isnan(argument)))
        if not operands:
            return self._where_defined(instruction, self._enclose_leaf(instruction))

        values = [self._known[operand] for operand in operands]
        match operation:
            case "add" | "sub":
                return self._sum(instruction, *values)
            case "mul":
                return self._product(instruction, *values)
            case "div":
                return self._quotient(instruction, *values)
            case "min":
                return self._extremum(BELOW, *values)
            case "max":
                return self._extremum(ABOVE, *values)
            case "abs":
                return self._absolute(*values)
            case "lt" | "le" | "eq":
                return self._comparison(instruction, *values)
            case "where":
                return self._choice(*values)
            case "near":
                return self._near(*values)
        return self._curve(instruction, values)

    # What holds on every box.

    def within_range(self, instruction: int, enclosure: Enclosure) -> Enclosure:
        """Cut down to the instruction's range. An end that is NaN becomes that of the range."""
        f, facts = self._formulas, self._block.facts[instruction]
        lower = f.clamped(enclosure.lower, BELOW, -facts.low)
        upper = f.clamped(enclosure.upper, ABOVE, facts.high)
        return Enclosure(lower, upper, enclosure.undefined)

    def _where_defined(self, instruction: int, enclosure: Enclosure) -> Enclosure:
        """For ends that say nothing where the enclosure is undefined. The instruction's range stands in there."""
        f, facts = self._formulas, self._block.facts[instruction]
        lower = f.where(enclosure.undefined, f.number(facts.low), enclosure.lower)
        upper = f.where(enclosure.undefined, f.number(facts.high), enclosure.upper)
        return Enclosure(lower, upper, enclosure.undefined)

    # Where NaN comes from.

    def _reaches_infinity(self, x: Unknown, side: int) -> Formula:
        f = self._formulas
        on_any_box = x.high if side == ABOVE else -x.low
        return curves.reaches_infinity(f, f.signed(x), side) if on_any_box == math.inf else f.false

    def _holds_infinity(self, x: Unknown) -> Formula:
        return self._formulas.any(self._reaches_infinity(x, side) for side in _SIDES)

    def _holds_zero(self, x: Unknown) -> Formula:
        f = self._formulas
        return f.holds_zero(x.lower, x.upper) if x.low <= 0 <= x.high else f.false

    # Arithmetic.

    def _sum(self, instruction: int, a: Unknown, b: Unknown) -> Enclosure:
        """Or a difference. ∞ − ∞ is NaN."""
        f = self._formulas
        operation = operation_of(self._block, instruction)
        sign_of_b = 1 if operation == "add" else -1
        opposite_infinities = f.any(
            f.all([self._reaches_infinity(a, side), self._reaches_infinity(b, -side * sign_of_b)])
            for side in _SIDES
        )
        ends = {side: f.apply(operation, a.end(side), b.end(side * sign_of_b)) for side in _SIDES}

        is_exact = self._block.facts[instruction].whole or 0 in (a.magnitude, b.magnitude)
        if not is_exact and a.sign != 0 and a.sign == sign_of_b * b.sign:
            # Nothing cancels, so the margin is a share of the sum. A sum of zeros stays 0.
            ends = {
                side: f.mul(end, f.number(1 + side * a.sign * PRODUCT_MARGIN)) for side, end in ends.items()
            }
        elif not is_exact:
            margin = f.number(MARGIN * (a.usual_size + b.usual_size))
            ends = {side: f.moved_out(side, end, margin) for side, end in ends.items()}

        total = Enclosure(ends[BELOW], ends[ABOVE], f.any([a.undefined, b.undefined, opposite_infinities]))
        return self.within_range(instruction, total) if max(a.magnitude, b.magnitude) > HUGE else total

    def _product(self, instruction: int, a: Unknown, b: Unknown) -> Enclosure:
        """0 × ∞ is NaN."""
        f = self._formulas
        first, second = operands_of(self._block, instruction)
        if first == second:
            size = self._absolute(a)
            return Enclosure(f.mul(size.lower, size.lower), f.mul(size.upper, size.upper), a.undefined)

        zero_times_infinity = [
            f.all([self._holds_zero(x), self._holds_infinity(y)]) for x, y in ((a, b), (b, a))
        ]
        undefined = f.any([a.undefined, b.undefined, *zero_times_infinity])
        for x, factor in ((a, b), (b, a)):
            if factor.is_point and factor.distance_from_zero > 0 and factor.magnitude < math.inf:
                lower, upper = (f.mul(x.end(side * factor.sign), factor.lower) for side in _SIDES)
                return Enclosure(lower, upper, undefined)
        extreme = max(a.magnitude, b.magnitude) > HUGE
        lower, upper, _ = interval_product(f, f.signed(a), f.signed(b), extreme)
        return self.within_range(instruction, Enclosure(lower, upper, undefined))

    def _quotient(self, instruction: int, a: Unknown, b: Unknown) -> Enclosure:
        """0 / 0 and ∞ / ∞ are NaN. Any other number over 0 is an infinity of either sign."""
        f = self._formulas
        dividend = f.signed(a)
        divisor = f.signed(b)
        if b.distance_from_zero > 0:  # a margin may have pushed an end to 0
            lower, upper, _ = self.within_range(operands_of(self._block, instruction)[1], _enclosure(b))
            divisor = SignedInterval(lower, upper, b.sign)

        def end(side: int) -> Formula:
            corners = [
                f.div(x, y)
                for x in ends_that_matter(dividend, divisor.sign, side)
                for y in ends_that_matter(divisor, -dividend.sign, side)
            ]
            return f.outermost(side, corners)

        has_a_pole = self._holds_zero(b)
        lower, upper, _ = self._where_defined(instruction, Enclosure(end(BELOW), end(ABOVE), has_a_pole))
        both_zero = f.all([self._holds_zero(a), self._holds_zero(b)])
        both_infinite = f.all([self._holds_infinity(a), self._holds_infinity(b)])
        undefined = f.any([a.undefined, b.undefined, both_zero, both_infinite])
        return self.within_range(instruction, Enclosure(lower, upper, undefined))

    def _near(self, x: Unknown) -> Enclosure:
        f = self._formulas
        lower, upper = (curves.moved_out_by_a_share(f, x.end(side), side, NEAR_ERROR) for side in _SIDES)
        return Enclosure(lower, upper, x.undefined)

    def _curve(self, instruction: int, operands: list[Unknown]) -> Enclosure:
        f = self._formulas
        operation = operation_of(self._block, instruction)
        lower, upper, outside_its_domain = curves.enclose(f, operation, operands)
        curve = Enclosure(lower, upper, f.any([outside_its_domain, *(x.undefined for x in operands)]))
        if operation == "pow":  # (−2)² and NaN⁰ are numbers, which the ends do not cover
            curve = self._where_defined(instruction, curve)
        return self.within_range(instruction, curve)

    # Choices.

    def _extremum(self, towards: int, a: Unknown, b: Unknown) -> Enclosure:
        """As in Python, it is `a` where `b` is NaN, and NaN where `a` is."""
        f = self._formulas
        ends = {side: f.outer(towards, a.end(side), b.end(side)) for side in _SIDES}
        ends[-towards] = f.where(b.undefined, a.end(-towards), ends[-towards])
        return Enclosure(ends[BELOW], ends[ABOVE], a.undefined)

    def _absolute(self, x: Unknown) -> Enclosure:
        f = self._formulas
        nearest = f.largest([x.lower, f.sub(f.zero, x.upper), f.zero])
        furthest = f.maximum(f.sub(f.zero, x.lower), x.upper)
        return Enclosure(nearest, furthest, x.undefined)

    def _comparison(self, instruction: int, a: Unknown, b: Unknown) -> Enclosure:
        """Its lower end says whether it surely holds, and its upper whether it may. With NaN it does not."""
        f = self._formulas
        operation, (first, second), _ = self._block.instructions[instruction]
        if operation != "eq":
            surely = f.apply(operation, a.upper, b.lower)
            possibly = f.apply(operation, a.lower, b.upper)
        elif first == second:
            surely = possibly = f.true
        else:
            surely = f.all([f.at_most(a.upper, b.lower), f.at_most(b.upper, a.lower)])
            possibly = f.all([f.at_most(a.lower, b.upper), f.at_most(b.lower, a.upper)])
        return Enclosure(f.where(f.any([a.undefined, b.undefined]), f.false, surely), possibly, f.false)

    def _choice(self, test: Unknown, then: Unknown, otherwise: Unknown) -> Enclosure:
        """The branch that the whole box takes, or else the hull of both. A test that is NaN holds."""
        f = self._formulas
        if f.is_condition(test.lower) and f.is_condition(test.upper):
            surely, possibly = test.lower, test.upper
        else:
            surely = f.clear_of_zero(test.lower, test.upper, distance=0.0)
            possibly = f.any([f.less(test.lower, f.zero), f.less(f.zero, test.upper)])
        possibly = f.any([possibly, test.undefined])

        def end(side: int) -> Formula:
            hull = f.outer(side, then.end(side), otherwise.end(side))
            return f.where(surely, then.end(side), f.where(possibly, hull, otherwise.end(side)))

        undefined = f.any([f.all([possibly, then.undefined]), f.where(surely, f.false, otherwise.undefined)])
        return Enclosure(end(BELOW), end(ABOVE), undefined)


def _enclosure(x: Unknown) -> Enclosure:
    return Enclosure(x.lower, x.upper, x.undefined)
