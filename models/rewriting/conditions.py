"""What the tests that were passed on the way say of a block's terms, and so which answers a further test may have.

Lemma. For doubles a and b that are numbers, with a <= b:

1. a is at most the high end of b's range, and b at least the low end of a's.
2. If both are finite, b − a >= 0 as a double, and it is 0 only if a == b. Subtraction is exact near 0.
3. If d >= 0, then a − d <= a as a double, since rounding is monotone. So is c × a <= a, for a >= 0 and c <= 1.

None of these needs a margin, so a level that is clipped to its limit is proven never to pass it. What rests on
polynomials has the margins of `terms`. Nothing is learnt from a test whose operand may be NaN.
"""

import math
from collections.abc import Iterator
from copy import copy

from gridgap.models.ir.range_analysis import ValueRange, range_of_operation
from gridgap.models.rewriting.terms import Term, Terms

_ABOVE_ZERO = math.nextafter(0.0, 1.0)


class Conditions:
    """Those of one path. They never change: a test that may go both ways gives two new ones."""

    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        #: By position, the terms that the block's instructions are known to be on this path.
        self.resolved: dict[int, Term] = {}
        self._answers: dict[tuple[str, Term, Term], bool] = {}
        self._narrowed: dict[Term, ValueRange] = {}
        self._narrowed_bits = 0
        self._ordered: frozenset[tuple[Term, Term]] = frozenset()
        self._not_negative: tuple[Term, ...] = ()
        self._ranges: dict[Term, ValueRange] = {}

    def range_of(self, term: Term) -> ValueRange:
        """By intervals, from the narrowed ranges of what it is made from."""
        if not term.rests_on & self._narrowed_bits:
            return term.range
        if term not in self._ranges:
            value = self._narrowed.get(term, term.range)
            if term.operands:
                operands = [self.range_of(operand) for operand in term.operands]
                value = range_of_operation(term.operation, operands).both(value)
            self._ranges[term] = value
        return self._ranges[term]

    def tight_range_of(self, term: Term) -> ValueRange:
        """With what each condition shows of its polynomial."""
        value = self.range_of(term)
        if term.approximation is None and term.operation in ("add", "sub"):  # as for a total with no end
            value = value.both(
                range_of_operation(term.operation, list(map(self.tight_range_of, term.operands)))
            )
        for condition in self._not_negative:
            value = value.within(*self._terms.range_given(term, condition))
        return value

    def answers(self, test: str, a: Term, b: Term) -> Iterator[tuple["Conditions", bool]]:
        """Each answer that "lt", "le" or "eq" may have, with the conditions that hold after it."""
        of_a, of_b = self.range_of(a), self.range_of(b)
        settled = self._answers.get((test, a, b), range_of_operation(test, [of_a, of_b]).truth)
        if settled is not None:
            yield self, settled
        elif of_a.may_be_nan or of_b.may_be_nan:
            for answer in (True, False):
                yield self._with_answer((test, a, b), answer), answer
        elif test == "le":
            for conditions, answer in self.answers("lt", b, a):
                yield conditions, not answer
        else:
            yield from self._answers_for_numbers(test, a, b)

    def _answers_for_numbers(self, test: str, a: Term, b: Term) -> Iterator[tuple["Conditions", bool]]:
        low, high = self._difference(a, b)
        if test == "lt":
            may_hold, may_fail = high > 0, low <= 0
        else:
            may_hold, may_fail = low <= 0 <= high, not low == high == 0
        holding = self._with_answer((test, a, b), True)
        failing = self._with_answer((test, a, b), False)
        if test == "lt":
            if may_hold:
                yield holding.given(a, b, strictly=True), True
            if may_fail:
                yield failing.given(b, a), False
            return
        if may_hold:
            yield holding.given(a, b).given(b, a), True
        if not may_fail:
            return
        if low == 0:
            failing = failing.given(a, b, strictly=True)
        elif high == 0:
            failing = failing.given(b, a, strictly=True)
        yield failing, False

    def _difference(self, a: Term, b: Term) -> tuple[float, float]:
        """A range with the signs that b − a may have."""
        low, high = -math.inf, math.inf
        if self.range_of(a).is_finite and self.range_of(b).is_finite:
            low, high, _ = self.tight_range_of(self._terms.apply("sub", b, a))
        if low < 0 and self._is_at_most(a, b):
            low = 0.0
        if high > 0 and self._is_at_most(b, a):
            high = 0.0
        return low, high

    def _is_at_most(self, a: Term, b: Term) -> bool:
        """By a chain of the lemma's steps."""
        above_a, below_b = self._chain(a, 1), self._chain(b, -1)
        return any(
            x is y or (x, y) in self._ordered or self.range_of(x).high <= self.range_of(y).low
            for x in above_a
            for y in below_b
        )

    def _chain(self, term: Term, side: int) -> list[Term]:
        """The term, and some that it is made from and that are not below it (side 1), or not above it (side −1)."""
        if term.operation not in ("add", "sub", "mul") or not self.range_of(term).is_finite:
            return [term]
        for kept, other in (term.operands, term.operands[::-1]):
            low, high, _ = self.range_of(other)
            if term.operation == "mul":
                goes_on = self.range_of(kept).low >= 0 and (high <= 1 if side > 0 else low >= 1)
            elif term.operation == "add":
                goes_on = high <= 0 if side > 0 else low >= 0
            else:
                goes_on = kept is term.operands[0] and (low >= 0 if side > 0 else high <= 0)
            if goes_on and kept.operation != "number":
                return [term, *self._chain(kept, side)]
        return [term]

    # Further conditions.

    def _copy(self) -> "Conditions":
        further = copy(self)
        further.resolved = dict(self.resolved)
        return further

    def _with_answer(self, question: tuple[str, Term, Term], answer: bool) -> "Conditions":
        further = self._copy()
        further._answers = self._answers | {question: answer}
        return further

    def given(self, a: Term, b: Term, strictly: bool = False) -> "Conditions":
        """These, and that a <= b, or a < b. Neither may be NaN."""
        of_a, of_b = self.range_of(a), self.range_of(b)
        high_of_a = math.nextafter(of_b.high, -math.inf) if strictly else of_b.high
        low_of_b = math.nextafter(of_a.low, math.inf) if strictly else of_a.low
        narrowed = {a: of_a.within(-math.inf, high_of_a), b: of_b.within(low_of_b, math.inf)}

        not_negative = self._not_negative
        if of_a.is_finite and of_b.is_finite:
            least = _ABOVE_ZERO if strictly else 0.0
            room, excess = self._terms.apply("sub", b, a), self._terms.apply("sub", a, b)
            narrowed[room] = self.range_of(room).within(least, math.inf)
            narrowed[excess] = self.range_of(excess).within(-math.inf, -least)
            not_negative += (room,)
        further = self._with_narrowed(narrowed)
        further._ordered |= {(a, b)}
        further._not_negative = not_negative
        return further

    def given_range(self, term: Term, known: ValueRange) -> "Conditions":
        """These, and that the term lies within this range."""
        narrowed = self.range_of(term).both(known)
        return self if narrowed == self.range_of(term) else self._with_narrowed({term: narrowed})

    def _with_narrowed(self, narrowed: dict[Term, ValueRange]) -> "Conditions":
        bits = sum(1 << term.number for term in narrowed if term.operation != "number")
        further = self._copy()
        further._narrowed = self._narrowed | narrowed
        further._narrowed_bits |= bits
        further._ranges = {term: value for term, value in self._ranges.items() if not term.rests_on & bits}
        return further
