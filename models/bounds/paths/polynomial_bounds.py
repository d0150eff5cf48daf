"""Interval arithmetic on polynomials: formulas that bound one on a box, from the intervals of its unknowns.

This is Moore's natural interval extension. Each monomial is bounded by the corners of its factors, and the sum by the
sum of those bounds. It is exact if no unknown appears twice. Where a factor's sign is the same on every box, the corner
that matters is known in advance, and the others are never computed.

The invariant: no upper end is −∞ and no lower end is +∞, so that a sum of ends is never NaN. Only an *extreme* factor,
which is one that may be beyond HUGE, needs any care for that.
"""

import math
from functools import partial, reduce

from gridgap.models.bounds.paths.formulas import ABOVE, BELOW, HUGE, Formula, Formulas, SignedInterval
from gridgap.models.bounds.paths.polynomials import (
    Monomial,
    Polynomial,
    constant_part,
    lone_unknown,
    monomials,
)


class PolynomialBounds:
    def __init__(self, formulas: Formulas) -> None:
        self.formulas = formulas
        #: Unknowns that need not count as extreme, since a box on which one is beyond HUGE gets no bound at all.
        self.watched: set[int] = set()
        #: By the monomial, and by whether it counted as extreme at the time.
        self._monomials: dict[tuple[Monomial, bool], SignedInterval] = {}

    def is_extreme(self, unknown: int, power: int) -> bool:
        """Whether the unknown or, with a negative power, its inverse may be beyond HUGE."""
        x = self.formulas.unknowns[unknown]
        if power < 0:
            return not x.whole and x.distance_from_zero < 1 / HUGE
        return x.magnitude > HUGE and unknown not in self.watched

    def extreme_factors(self, p: Polynomial) -> list[tuple[int, int]]:
        """Each unknown with its power."""
        return [factor for monomial in p for factor in monomial if self.is_extreme(*factor)]

    def bound(self, p: Polynomial, side: int, margin: float = 0.0) -> Formula:
        """The polynomial's bound on one side, moved outward by the margin."""
        f = self.formulas
        extreme_factors = self.extreme_factors(p)
        total = f.zero
        for monomial in monomials(p):
            coefficient = p[monomial]
            monomial_side = side if coefficient > 0 else -side
            unknown = lone_unknown(monomial)
            if unknown is not None and extreme_factors == [(unknown, 1)] and abs(coefficient) == 1:
                # It is only added or taken away, and meets no other infinity. So a sentinel keeps its own ends.
                end = f.unknowns[unknown].end(monomial_side)
            else:
                end = self.of_monomial(monomial).end(monomial_side)
            term = f.mul(end, f.number(abs(coefficient)))
            total = f.add(total, term) if coefficient > 0 else f.sub(total, term)
        return f.add(total, f.number(constant_part(p) + side * margin))

    def of_monomial(self, monomial: Monomial) -> SignedInterval:
        extreme = any(self.is_extreme(*factor) for factor in monomial)
        if (monomial, extreme) in self._monomials:
            return self._monomials[monomial, extreme]

        f = self.formulas
        times = partial(interval_product, f, extreme=extreme)
        powers = []
        for unknown, power in monomial:
            base = self._factor(unknown, power, stands_alone=lone_unknown(monomial) is not None)
            raised = reduce(times, [base] * abs(power))
            if power % 2 == 0:  # an even power is never negative
                raised = SignedInterval(f.maximum(raised.lower, f.zero), raised.upper, 1)
            powers.append(raised)
        self._monomials[monomial, extreme] = reduce(times, powers)
        return self._monomials[monomial, extreme]

    def _factor(self, unknown: int, power: int, stands_alone: bool) -> SignedInterval:
        """The unknown or, with a negative power, its inverse. Its sign is of use only in a product."""
        if power < 0:
            return self.of_inverse(unknown)
        x = self.formulas.unknowns[unknown]
        interval = (
            SignedInterval(x.lower, x.upper, 0) if stands_alone else self.formulas.signed_interval(unknown)
        )
        if not self.is_extreme(unknown, power):
            return interval
        lower = self._saturated(unknown, interval.lower, BELOW)
        upper = self._saturated(unknown, interval.upper, ABOVE)
        return SignedInterval(lower, upper, interval.sign)

    def _saturated(self, unknown: int, end: Formula, side: int) -> Formula:
        """An end beyond HUGE, moved outward: an upper end above HUGE becomes +∞, and one below −HUGE becomes −HUGE.

        That keeps the invariant. The infinity also covers a partial result that overflows, as in
        (1e300 × 1e10) / 1e20, where the polynomial does not.
        """
        f = self.formulas
        x = f.unknowns[unknown]
        reach_outward = x.high if side == ABOVE else -x.low
        reach_inward = -x.low if side == ABOVE else x.high
        if reach_inward > HUGE:
            end = f.outer(side, end, f.number(-side * HUGE))
        if reach_outward > HUGE:
            too_far = f.is_beyond(side, end, f.number(side * HUGE))
            end = f.where(too_far, f.number(side * math.inf), end)
        return end

    def of_inverse(self, unknown: int) -> SignedInterval:
        """Of 1 / x, for the points at which x is not 0. A whole number is then at least 1 in size.

        The ends are saturated, like those of an extreme unknown.
        """
        f = self.formulas
        x = f.unknowns[unknown]
        lower, upper, sign = f.signed_interval(unknown)
        if sign == 0:
            has_one_sign = f.clear_of_zero(lower, upper)
            furthest = 1.0 if x.whole else math.inf
            return SignedInterval(
                f.where(has_one_sign, f.div(f.one, upper), f.number(-furthest)),
                f.where(has_one_sign, f.div(f.one, lower), f.number(furthest)),
                0,
            )

        nearest_divisor = f.number(sign * max(x.distance_from_zero, 1.0 if x.whole else 1 / HUGE))
        near_end, far_end = (lower, upper) if sign > 0 else (upper, lower)
        large = f.div(f.one, f.outer(sign, near_end, nearest_divisor))
        small = f.div(f.one, f.outer(sign, far_end, nearest_divisor))
        if self.is_extreme(unknown, -1):
            is_clear = f.at_most(nearest_divisor, lower) if sign > 0 else f.at_most(upper, nearest_divisor)
            large = f.where(is_clear, f.div(f.one, near_end), f.number(sign * math.inf))
        return SignedInterval(small, large, sign) if sign > 0 else SignedInterval(large, small, sign)


def interval_product(f: Formulas, a: SignedInterval, b: SignedInterval, extreme: bool) -> SignedInterval:
    """A product is linear in each factor, so it is lowest and highest at corners."""
    if b.sign == 0:
        a, b = b, a

    def corner(x: Formula, y: Formula) -> Formula:
        """An infinite end stands for numbers of any size, so times 0 it is 0, and not NaN."""
        product = f.mul(x, y)
        return f.where(f.is_a_number(product), product, f.zero) if extreme else product

    def end(side: int) -> Formula:
        corners = [
            corner(x, y) for x in ends_that_matter(a, b.sign, side) for y in ends_that_matter(b, a.sign, side)
        ]
        return f.outermost(side, corners)

    return SignedInterval(end(BELOW), end(ABOVE), a.sign * b.sign)


def ends_that_matter(factor: SignedInterval, sign_of_other: int, side: int) -> list[Formula]:
    """A product rises with one factor if the other is never negative, and falls if it is never positive."""
    if sign_of_other == 0:
        return [factor.lower, factor.upper]
    return [factor.end(side * sign_of_other)]
