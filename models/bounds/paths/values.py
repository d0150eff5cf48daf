"""An instruction's value on one path, and the unknowns that such values are made of."""

import math
from collections.abc import Callable, Hashable
from typing import NamedTuple

from gridgap.models.bounds.paths.caveats import NO_CAVEATS, Caveat, Caveats, Hazard
from gridgap.models.bounds.paths.decisions import ALWAYS, PathCondition
from gridgap.models.bounds.paths.formulas import ABOVE, BELOW, HUGE, Enclosure, Formula, Unknown
from gridgap.models.bounds.paths.polynomial_bounds import PolynomialBounds
from gridgap.models.bounds.paths.polynomials import (
    Polynomial,
    constant,
    constant_part,
    degree,
    is_constant,
    negated,
    of_unknown,
)
from gridgap.models.bounds.paths.rounding import MARGIN, PRODUCT_MARGIN, Rounding
from gridgap.models.ir.program import InstructionFacts

#: The coefficients of a polynomial stay within this and its inverse, so that its bounds cannot overflow.
LARGEST_COEFFICIENT = 1e30


def is_moderate_factor(number: float) -> bool:
    return 1 / LARGEST_COEFFICIENT <= abs(number) <= LARGEST_COEFFICIENT


def is_moderate(p: Polynomial) -> bool:
    """Whether its coefficients are moderate, and its constant is within HUGE."""
    coefficients = [coefficient for monomial, coefficient in p.items() if monomial]
    return abs(constant_part(p)) <= HUGE and all(map(is_moderate_factor, coefficients))


class PathValue(NamedTuple):
    """Unless a caveat applies, the double that the program computes is within `margin` of the polynomial."""

    polynomial: Polynomial
    #: Values with the same identity are the same double, to the last bit. Equal polynomials need not be.
    identity: int
    rounding: Rounding
    usual_size: float
    caveats: Caveats = NO_CAVEATS

    @property
    def margin(self) -> float:
        return 0.0 if self.rounding is Rounding.EXACT else MARGIN * self.usual_size

    @property
    def number(self) -> float | None:
        """None unless it is exactly a constant."""
        if self.rounding is Rounding.EXACT and is_constant(self.polynomial):
            return constant_part(self.polynomial)
        return None

    @property
    def is_nan(self) -> bool:
        return math.isnan(constant_part(self.polynomial))

    @property
    def is_unknown(self) -> bool:
        """Whether it is just one unknown, whose number is then its identity."""
        return self.rounding is Rounding.EXACT and self.polynomial == of_unknown(self.identity)

    def with_caveats(self, caveats: Caveats) -> "PathValue":
        """These in place of its own."""
        return PathValue(self.polynomial, self.identity, self.rounding, self.usual_size, caveats)

    def with_more_caveats(self, caveats: Caveats) -> "PathValue":
        return self.with_caveats(self.caveats | caveats) if caveats else self


class Piece(NamedTuple):
    """An instruction has this value wherever this path is taken."""

    path: PathCondition
    value: PathValue


class CurveCall(NamedTuple):
    """An operation that is no polynomial, on some unknowns."""

    operation: str
    operands: tuple[int, ...]


class PathValues:
    """Makes the values of one block, and remembers what each unknown stands for.

    `narrowed` cuts an instruction's enclosure down to what is known of it apart from its pieces.
    """

    def __init__(
        self,
        bounds: PolynomialBounds,
        facts: list[InstructionFacts],
        narrowed: Callable[[int, Enclosure], Enclosure],
    ) -> None:
        self._narrowed = narrowed
        self.bounds = bounds
        self.formulas = bounds.formulas
        self.facts = facts
        self._identities: dict[Hashable, int] = {}

        # An unknown stands for some pieces, or for a curve, or else for something that the block reads.
        self.pieces_behind: dict[int, list[Piece]] = {}
        self.curve_behind: dict[int, CurveCall] = {}
        #: For an unknown that stands for a single value, that value's identity.
        self.identity_behind: dict[int, int] = {}
        #: For some unknowns, polynomials in them that are never negative, on any path.
        self.conditions_on: dict[int, list[Polynomial]] = {}

    def identity(self, *how_computed: Hashable) -> int:
        """The same operation on the same doubles gives the same double."""
        return self._identities.setdefault(how_computed, len(self._identities))

    def number(self, value: float, caveats: Caveats = NO_CAVEATS) -> PathValue:
        identity = self.identity("number", repr(value + 0.0))  # as text, since NaN is not equal to itself
        usual_size = abs(value) if math.isfinite(value) else 0.0
        return PathValue(constant(value), identity, Rounding.EXACT, usual_size, caveats)

    def unknown(self, kind: str, instruction: int, enclosure: Enclosure, *made_from: PathValue) -> PathValue:
        """An unknown for an instruction's value. The same kind, instruction and values give the same unknown."""
        facts = self.facts[instruction]
        unknown = self.identity("unknown", kind, instruction, *(value.identity for value in made_from))
        self.formulas.unknowns[unknown] = Unknown(
            *enclosure, facts.low, facts.high, facts.whole, facts.usual_size
        )
        caveats = NO_CAVEATS
        if enclosure.undefined != self.formulas.false:
            caveats = frozenset({Caveat(Hazard.UNDEFINED, unknown)})
        return PathValue(of_unknown(unknown), unknown, Rounding.EXACT, facts.usual_size, caveats)

    def as_unknown(self, value: PathValue, instruction: int) -> PathValue:
        """The value, bounded here and now. Its margin goes into the unknown's interval, so the result is exact.

        That interval holds only on the paths on which the instruction has this value.
        """
        f = self.formulas
        p = value.polynomial
        lower = self.bound(value, BELOW)
        upper = self.bound(value, ABOVE)
        if self.facts[instruction].magnitude <= HUGE:
            # The unknown will not count as extreme, so its ends must not be either.
            ends_may_be_extreme = degree(p) > 1 or self.may_be_extreme(value) or not is_moderate(p)
            if ends_may_be_extreme:
                lower, upper = f.within_huge(lower), f.within_huge(upper)
        enclosure = Enclosure(lower, upper, f.false)
        if not value.caveats and not value.is_unknown and value.number is None:
            # Where a caveat applies the two intervals may not meet, and an empty one would hide later paths.
            enclosure = self._narrowed(instruction, enclosure)
        unknown = self.unknown("value", instruction, enclosure, value)
        self.identity_behind[unknown.identity] = value.identity
        self.pieces_behind[unknown.identity] = [Piece(ALWAYS, value)]
        return unknown.with_caveats(value.caveats)

    def anything(self, caveats: Caveats) -> PathValue:
        """A value of which nothing is known, such as x / 0. No box that may take its path has a bound."""
        f = self.formulas
        unknown = self.identity("anything")
        f.unknowns[unknown] = Unknown(
            f.number(-HUGE), f.number(HUGE), f.true, low=-HUGE, high=HUGE, whole=False, usual_size=HUGE
        )
        like_no_other = self.identity(len(self._identities))
        caveats |= {Caveat(Hazard.UNDEFINED, unknown)}
        return PathValue(of_unknown(unknown), like_no_other, Rounding.ABSOLUTE, 0.0, caveats)

    def negated(self, value: PathValue) -> PathValue:
        """A change of sign is exact, and two of them give back the same double."""
        if value.number is not None:
            return self.number(-value.number, value.caveats)
        identity = self.identity("negated", value.identity)
        self._identities.setdefault(("negated", identity), value.identity)
        return value._replace(polynomial=negated(value.polynomial), identity=identity)

    def inexact(self, value: PathValue) -> PathValue:
        """The same polynomial with a margin, so that its bounds hold for the user's own last digits too."""
        number = value.number
        if number is not None and (number == 0 or not math.isfinite(number)):
            return value
        at_least = Rounding.RELATIVE if len(value.polynomial) <= 1 else Rounding.ABSOLUTE
        identity = self.identity("inexact", value.identity)
        return value._replace(identity=identity, rounding=max(value.rounding, at_least))

    def may_be_extreme(self, value: PathValue) -> bool:
        return bool(self.bounds.extreme_factors(value.polynomial))

    def is_whole(self, p: Polynomial) -> bool:
        """Whether it is made of whole numbers alone, with no division."""
        for monomial, coefficient in p.items():
            if coefficient % 1 != 0:
                return False
            if not all(self.formulas.unknowns[unknown].whole and power > 0 for unknown, power in monomial):
                return False
        return True

    def bound(self, value: PathValue, side: int) -> Formula:
        """Of the double that the program computes: its polynomial's bound, with a margin for rounding."""
        if value.rounding is Rounding.RELATIVE and len(value.polynomial) == 1:
            [(monomial, coefficient)] = value.polynomial.items()
            if all(self.formulas.unknowns[unknown].low >= 0 for unknown, _ in monomial):
                # The margin goes into the coefficient. So it is a share of the product, and 0 stays 0.
                widened = coefficient + side * PRODUCT_MARGIN * abs(coefficient)
                return self.bounds.bound({monomial: widened}, side)
        return self.bounds.bound(value.polynomial, side, value.margin)
