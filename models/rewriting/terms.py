"""A value of a block once its choices have been made: a *term*, which is an operation on earlier terms, or a leaf.

Equal terms are one object, and so the same double. Each has a range, and most have a polynomial in which what appears
twice cancels. So (x × size) / size is known to be x but for rounding, which no interval shows.

Lemma. A term's double differs from its polynomial by at most its `error`: a polynomial with coefficients that are not
negative, taken at the magnitudes of the unknowns. That holds of a leaf, whose error is 0. With |p| for a polynomial
whose coefficients have lost their signs, and ε for `ROUNDING`, the errors d and e of p and q give

    for p ± q:    d + e + ε (|p| + |q|)
    for p × q:    |p| e + |q| d + d e + ε |p| |q|.

A quotient is a product with the inverse of a single monomial. Anything else becomes an unknown of its own. Magnitudes
and degrees are kept moderate, so nothing overflows, and what underflows is covered by `UNDERFLOW`.
"""

import math
from collections.abc import Hashable
from typing import NamedTuple

from gridgap.models.bounds.paths.polynomials import (
    ONE,
    Monomial,
    Polynomial,
    constant,
    degree,
    monomial_quotient,
    of_unknown,
    plus,
    times,
)
from gridgap.models.ir import ranges
from gridgap.models.ir.range_analysis import ValueRange, range_of_number, range_of_operation

#: Covers the rounding of one operation and of its coefficients, and the coefficients that are taken to cancel.
ROUNDING = 1e-13
UNDERFLOW = 1e-60
#: An unknown stays within this, and so do a coefficient and its inverse, and the inverse of a divisor.
MODERATE = 1e30
MAX_MONOMIALS = 10
MAX_DEGREE = 4

_UNBOUNDED = (-math.inf, math.inf)


class Approximation(NamedTuple):
    polynomial: Polynomial
    error: Polynomial

    def plus(self, other: "Approximation", sign: float) -> "Approximation":
        sizes = plus(_unsigned(self.polynomial), _unsigned(other.polynomial))
        return Approximation(
            plus(self.polynomial, other.polynomial, sign),
            plus(plus(self.error, other.error), sizes, ROUNDING),
        )

    def times(self, other: "Approximation") -> "Approximation":
        p, q = _unsigned(self.polynomial), _unsigned(other.polynomial)
        error = plus(times(p, plus(other.error, q, ROUNDING)), times(self.error, plus(q, other.error)))
        return Approximation(times(self.polynomial, other.polynomial), error)

    @property
    def is_moderate(self) -> bool:
        """Every monomial that has ever been in the polynomial is in its error."""
        coefficients = (1 / MODERATE <= abs(number) <= MODERATE for number in self.polynomial.values())
        return len(self.error) <= MAX_MONOMIALS and degree(self.error) <= MAX_DEGREE and all(coefficients)


def _unsigned(p: Polynomial) -> Polynomial:
    return {monomial: abs(coefficient) for monomial, coefficient in p.items()}


class Term:
    __slots__ = ("approximation", "number", "operands", "operation", "range", "rests_on")

    def __init__(self, number: int, operation: str, operands: tuple["Term", ...], range: ValueRange) -> None:
        self.number = number
        self.operation = operation
        self.operands = operands
        #: What holds on every path.
        self.range = range
        self.approximation: Approximation | None = None
        #: A bit for itself, and for each term that it is made from, by their numbers.
        self.rests_on: int = 1 << number
        for operand in operands:
            self.rests_on |= operand.rests_on


class Terms:
    """Makes the terms of one block, for given ranges of its leaves."""

    def __init__(self) -> None:
        self._all: list[Term] = []
        self._made: dict[Hashable, Term] = {}
        self._of_monomial: dict[Monomial, ranges.Range] = {ONE: (1.0, 1.0)}
        self._implied: dict[tuple[Term, Term], ranges.Range] = {}

    def leaf(self, name: Hashable, range: ValueRange) -> Term:
        """A value of which only this range is known. The same name gives the same leaf."""
        if ("leaf", name) not in self._made:
            term = self._new(("leaf", name), "leaf", (), range)
            term.approximation = self._as_an_unknown(term)
        return self._made["leaf", name]

    def constant(self, value: float) -> Term:
        if ("number", value) not in self._made:
            term = self._new(("number", value), "number", (), range_of_number(value))
            exact = Approximation(constant(value), {})
            term.approximation = exact if exact.is_moderate else self._as_an_unknown(term)
        return self._made["number", value]

    def apply(self, operation: str, *operands: Term) -> Term:
        if operation in ("add", "mul") and operands[0].number > operands[1].number:
            operands = operands[::-1]
        key = (operation, operands)
        if key in self._made:
            return self._made[key]
        if operation == "sub" and operands[0] is operands[1] and operands[0].range.is_finite:
            return self.constant(0.0)
        value = range_of_operation(operation, [operand.range for operand in operands])
        if value.number is not None:
            return self.constant(value.number)

        term = self._new(key, operation, operands, value)
        approximation = self._approximated(operation, operands) if value.is_finite else None
        if approximation and approximation.is_moderate:
            term.approximation = approximation
            term.range = value.within(*self._range_of(approximation))
        else:
            term.approximation = self._as_an_unknown(term)
        return term

    def _new(self, key: Hashable, operation: str, operands: tuple[Term, ...], range: ValueRange) -> Term:
        self._made[key] = Term(len(self._all), operation, operands, range)
        self._all.append(self._made[key])
        return self._made[key]

    def _as_an_unknown(self, term: Term) -> Approximation | None:
        low, high, may_be_nan = term.range
        is_moderate = not may_be_nan and max(-low, high) <= MODERATE
        return Approximation(of_unknown(term.number), {}) if is_moderate else None

    def _approximated(self, operation: str, operands: tuple[Term, ...]) -> Approximation | None:
        a, b = operands[0].approximation, operands[-1].approximation
        if a is None or b is None:
            return None
        match operation:
            case "add" | "sub":
                return a.plus(b, 1.0 if operation == "add" else -1.0)
            case "mul":
                return a.times(b)
            case "div":
                inverse = self._inverse(b) or self._inverse(self._as_an_unknown(operands[1]))
                return a.times(inverse) if inverse else None
            case "near":  # the user's own code may be off by a share of the terms that have been added up
                of_cancelled = plus(a.error, a.error, ranges.NEAR_ERROR / ROUNDING)
                return a._replace(error=plus(of_cancelled, _unsigned(a.polynomial), ranges.NEAR_ERROR))
        return None

    def _inverse(self, divisor: Approximation | None) -> Approximation | None:
        """Of c m (1 + δ), with m a monomial and δ small: (1 / c) (1 / m) (1 + δ′), where |δ′| <= 2 |δ|."""
        if divisor is None or len(divisor.polynomial) != 1:
            return None
        [(monomial, coefficient)] = divisor.polynomial.items()
        share = divisor.error.get(monomial, 0.0) / abs(coefficient)
        inverse = monomial_quotient(ONE, monomial)
        if divisor.error.keys() - {monomial} or share > 0.1 or self._range_of_monomial(inverse) == _UNBOUNDED:
            return None
        return Approximation({inverse: 1 / coefficient}, {inverse: (2 * share + ROUNDING) / abs(coefficient)})

    # Ranges of polynomials.

    def _range_of_monomial(self, monomial: Monomial) -> ranges.Range:
        """Unbounded if it divides by an unknown that may be near 0."""
        if monomial not in self._of_monomial:
            product = (1.0, 1.0)
            for unknown, power in monomial:
                low, high, _ = self._all[unknown].range
                if power < 0 and max(low, -high) < 1 / MODERATE:
                    product = _UNBOUNDED
                    break
                for _ in range(abs(power)):
                    product = ranges.multiply(*product, *((low, high) if power > 0 else (1 / high, 1 / low)))
            self._of_monomial[monomial] = product
        return self._of_monomial[monomial]

    def _range_of(self, approximation: Approximation) -> ranges.Range:
        """Each monomial's error goes into its coefficient, with as much again as this sum may round."""
        low, high = -UNDERFLOW, UNDERFLOW
        for monomial in sorted(approximation.polynomial.keys() | approximation.error.keys()):
            coefficient = approximation.polynomial.get(monomial, 0.0)
            error = approximation.error.get(monomial, 0.0) + ROUNDING * abs(coefficient)
            part = ranges.multiply(
                coefficient - error, coefficient + error, *self._range_of_monomial(monomial)
            )
            low, high = low + part[0], high + part[1]
        return _UNBOUNDED if math.isnan(low + high) else (low, high)

    def range_given(self, term: Term, condition: Term) -> ranges.Range:
        """Of a term, where another is not negative.

        Lemma: if g >= 0 and λ >= 0, then t >= t − λ g, and likewise t <= t + λ g. Each λ that is tried is a monomial
        of one sign which cancels a monomial of t.
        """
        if (term, condition) not in self._implied:
            self._implied[term, condition] = self._range_given(term.approximation, condition.approximation)
        return self._implied[term, condition]

    def _range_given(self, t: Approximation | None, g: Approximation | None) -> ranges.Range:
        low, high = _UNBOUNDED
        if t is None or g is None:
            return low, high
        tried = set()
        for of_t, in_t in t.polynomial.items():
            unknowns = set(of_t)  # each with its power
            for of_g, in_g in g.polynomial.items():
                if unknowns.isdisjoint(of_g):
                    continue
                factor = monomial_quotient(of_t, of_g)
                least, most = ranges.multiply(in_t / in_g, in_t / in_g, *self._range_of_monomial(factor))
                if least < 0 < most or (factor, in_t / in_g) in tried:
                    continue
                tried.add((factor, in_t / in_g))
                rest = self._range_of(t.plus(g.times(Approximation({factor: in_t / in_g}, {})), -1.0))
                if least >= 0:
                    low = max(low, rest[0])
                else:
                    high = min(high, rest[1])
        return low, high
