"""The decisions in a block, the paths through them, and whether a box can take a path.

A decision is a comparison whose answer depends on the unknowns. It is kept as a range for a *form*: the comparison
2 x + 4 < 6 y has the form x − 3 y, which is below −2 if the answer is yes. Comparisons with the same form narrow the
same range, which is how a path with x < 1 and x > 2 is seen to be impossible.

Every test here errs toward "possible". A path that is wrongly kept only loosens a bound.
"""

import math
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from gridgap.models.bounds.paths.caveats import NO_CAVEATS, Caveats
from gridgap.models.bounds.paths.formulas import ABOVE, BELOW, Formula
from gridgap.models.bounds.paths.polynomial_bounds import PolynomialBounds
from gridgap.models.bounds.paths.polynomials import Monomial, lone_unknown
from gridgap.models.ir.ranges import Range

#: The terms of a polynomial without its constant, in order, and scaled so that the first coefficient is 1.
Form = tuple[tuple[Monomial, float], ...]
#: The lowest and the highest value that each form has on a path.
FormRanges = dict[Form, Range]

_ANY_VALUE = (-math.inf, math.inf)


def next_above(value: float) -> float:
    """Among doubles, x > value is the same as x >= next_above(value)."""
    return math.nextafter(value, math.inf)


class PathCondition(NamedTuple):
    """A path, by the answers on it. Each decision has one bit, which is set in one mask or in neither."""

    false_bits: int
    true_bits: int

    def answering(self, bit: int, answer: bool) -> "PathCondition":
        if answer:
            return PathCondition(self.false_bits, self.true_bits | bit)
        return PathCondition(self.false_bits | bit, self.true_bits)

    def joined(self, other: "PathCondition") -> "PathCondition":
        return PathCondition(self.false_bits | other.false_bits, self.true_bits | other.true_bits)

    def contradicts(self, other: "PathCondition") -> bool:
        return bool(self.false_bits & other.true_bits or self.true_bits & other.false_bits)

    def union(self, other: "PathCondition") -> "PathCondition | None":
        """One path for both, if they answer the same decisions and differ in at most one answer."""
        differing = self.true_bits ^ other.true_bits
        if differing != self.false_bits ^ other.false_bits or differing.bit_count() > 1:
            return None
        return PathCondition(self.false_bits & ~differing, self.true_bits & ~differing)

    def only(self, bits: int) -> "PathCondition":
        """With its answers to these decisions alone."""
        return PathCondition(self.false_bits & bits, self.true_bits & bits)

    def answers(self) -> Iterator[tuple[int, bool]]:
        """The number of each decision that it answers, with that answer."""
        remaining = self.false_bits | self.true_bits
        while remaining:
            lowest_bit = remaining & -remaining
            remaining ^= lowest_bit
            yield lowest_bit.bit_length() - 1, bool(self.true_bits & lowest_bit)


#: The path of a value that no decision affects.
ALWAYS = PathCondition(0, 0)


class Consequence(NamedTuple):
    """What follows from one answer to a decision. Above all, its form lies from `low` to `high`."""

    low: float
    high: float
    #: The identities of the values, and the unknowns, that cannot be 0. So `a / b if b > 0` is defined.
    nonzero: frozenset[int] = frozenset()
    #: A value that the form does not have.
    differs_from: float | None = None

    def mirrored(self) -> "Consequence":
        """The range of the form's negative."""
        return Consequence(-self.high, -self.low)


class Decision(NamedTuple):
    form: Form
    if_false: Consequence
    if_true: Consequence
    #: Where one of these applies, the comparison may give any answer.
    caveats: Caveats = NO_CAVEATS


class Decisions:
    def __init__(self, bounds: PolynomialBounds) -> None:
        self._bounds = bounds
        self.formulas = bounds.formulas
        self._listed: list[Decision] = []
        #: For each decision, its form's range after a no and after a yes. None for an answer that cannot be given.
        self._range_by_answer: list[list[Range | None]] = []
        #: The bits of the decisions of which an answer may rule one value out.
        self._inequality_bits = 0
        self._ranges: dict[PathCondition, FormRanges | None] = {}
        self._tests: dict[PathCondition, Formula] = {}
        self._tests_of_ranges: dict[Hashable, list[Formula]] = {}

    def add(self, decision: Decision) -> int:
        """Gives the decision's bit."""
        bit = 1 << len(self._listed)
        self._listed.append(decision)
        consequences = decision.if_false, decision.if_true
        self._range_by_answer.append(
            [self._narrowed(decision.form, _ANY_VALUE, (each.low, each.high)) for each in consequences]
        )
        if any(each.differs_from is not None for each in consequences):
            self._inequality_bits |= bit
        return bit

    def along(self, path: PathCondition) -> Iterator[tuple[Decision, Consequence]]:
        for number, answer in path.answers():
            decision = self._listed[number]
            yield decision, decision.if_true if answer else decision.if_false

    # What holds on every box.

    def is_consistent(self, path: PathCondition) -> bool:
        """False only if no input at all can take the path."""
        if path not in self._ranges:
            self._ranges[path] = self._intersected_ranges(path)
        return self._ranges[path] is not None

    def ranges(self, path: PathCondition) -> FormRanges:
        self.is_consistent(path)
        return self._ranges[path] or {}

    def _intersected_ranges(self, path: PathCondition) -> FormRanges | None:
        """None if the answers contradict each other."""
        if path.contradicts(path):
            return None
        ranges: FormRanges = {}
        for number, answer in path.answers():
            form = self._listed[number].form
            alone = self._range_by_answer[number][answer]
            if alone is None:
                return None
            before = ranges.setdefault(form, alone)
            if before is not alone:
                both = self._narrowed(form, before, alone)
                if both is None:
                    return None
                ranges[form] = both
        return ranges

    def _narrowed(self, form: Form, before: Range, further: Range) -> Range | None:
        """What the two ranges have in common. None if the form lies outside that on every box."""
        low = max(before[0], further[0])
        high = min(before[1], further[1])
        always_low, always_high = self._range_on_every_box(form)
        return None if max(low, always_low) > min(high, always_high) else (low, high)

    def _range_on_every_box(self, form: Form) -> Range:
        """It is known only for a form that is one unknown."""
        if len(form) == 1:
            [(monomial, _)] = form
            if (unknown := lone_unknown(monomial)) is not None:
                x = self.formulas.unknowns[unknown]
                return x.low, x.high
        return _ANY_VALUE

    # What holds on one box.

    def may_be_taken(self, path: PathCondition) -> Formula:
        """False only on a box in which no point takes the path."""
        if path not in self._tests:
            self._tests[path] = self.formulas.all([*self._range_tests(path), *self._inequality_tests(path)])
        return self._tests[path]

    def _range_tests(self, path: PathCondition) -> Iterator[Formula]:
        """Each form's interval on the box has to meet the range that the path gives it."""
        for form, (low, high) in self.ranges(path).items():
            key = form, low, high, len(self._bounds.watched)  # a watched unknown has simpler bounds
            if key not in self._tests_of_ranges:
                self._tests_of_ranges[key] = list(self._meets_range(form, low, high))
            yield from self._tests_of_ranges[key]

    def _meets_range(self, form: Form, low: float, high: float) -> Iterator[Formula]:
        f = self.formulas
        always_low, always_high = self._range_on_every_box(form)
        if low > always_low:
            yield f.at_most(f.number(low), self._bounds.bound(dict(form), ABOVE))
        if high < always_high:
            yield f.at_most(self._bounds.bound(dict(form), BELOW), f.number(high))

    def _inequality_tests(self, path: PathCondition) -> Iterator[Formula]:
        """A form can differ from a value unless its interval is just that value."""
        f = self.formulas
        for decision, consequence in self.along(path.only(self._inequality_bits)):
            if consequence.differs_from is not None:
                lower = self._bounds.bound(dict(decision.form), BELOW)
                upper = self._bounds.bound(dict(decision.form), ABOVE)
                value = f.number(consequence.differs_from)
                yield f.any([f.less(lower, value), f.less(value, upper)])
