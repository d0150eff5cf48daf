"""Paths through a block that is meant in exact arithmetic, as a step's graph is.

A trace has to be bounded as the doubles that it computes. Where the real numbers are meant, more may be concluded:

- Equal polynomials are one value, however they were reached, and need no margin.
- Comparisons with the same difference are one decision, and a decision that earlier ones settle is none.
- At a tie, a minimum may take either operand.
- A path is dropped if its conditions contradict each other when taken together.

That leaves far fewer paths. The caller has to round the resulting formulas outward.
"""

import math
from collections.abc import Iterator
from typing import Any

from gridgap.models.bounds.paths.algebra import Algebra
from gridgap.models.bounds.paths.comparisons import Comparisons, Fork
from gridgap.models.bounds.paths.decisions import (
    Consequence,
    Decision,
    Decisions,
    Form,
    FormRanges,
    PathCondition,
    next_above,
)
from gridgap.models.bounds.paths.elimination import LinearCondition, contradiction
from gridgap.models.bounds.paths.facts import operation_of
from gridgap.models.bounds.paths.formulas import Enclosure
from gridgap.models.bounds.paths.pieces import BlockPaths
from gridgap.models.bounds.paths.polynomial_bounds import PolynomialBounds
from gridgap.models.bounds.paths.polynomials import (
    ONE,
    Polynomial,
    constant_part,
    is_constant,
    lone_unknown,
    minus,
    negated,
)
from gridgap.models.bounds.paths.rounding import Rounding
from gridgap.models.bounds.paths.values import PathValue, Piece
from gridgap.models.ir.program import Block

MAX_PIECES = 40


def _key(p: Polynomial) -> Form:
    """The same for polynomials that differ in the last bits of their coefficients alone."""
    return tuple(sorted((monomial, float(f"{coefficient:.12e}")) for monomial, coefficient in p.items()))


class ExactAlgebra(Algebra):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._first_with_key: dict[Form, Polynomial] = {}

    def _arithmetic(self, instruction: int, a: PathValue, b: PathValue) -> PathValue:
        """The result's identity follows from its polynomial. Its usual size is 0, so that it gets no margin."""
        p = self._as_polynomial(instruction, a, b).polynomial
        if is_constant(p):
            return self._values.number(constant_part(p))._replace(usual_size=0.0)
        key = _key(p)
        return PathValue(self._first_with_key.setdefault(key, p), self._identity(key), Rounding.EXACT, 0.0)

    def _identity(self, key: Form) -> int:
        """An unknown is its own identity."""
        (monomial, coefficient), *other_terms = key
        unknown = lone_unknown(monomial)
        if unknown is not None and coefficient == 1 and not other_terms:
            return unknown
        return self._values.identity(key)


def _premise(decision: int, answer: bool) -> int:
    """The bit for one answer to a decision, by the decision's number."""
    return 1 << (2 * decision + int(answer))


class JointDecisions(Decisions):
    """Also rules out a path whose conditions contradict each other only when taken together."""

    def __init__(self, bounds: PolynomialBounds) -> None:
        super().__init__(bounds)
        #: What holds on every path.
        self.given: list[LinearCondition] = []
        self._conditions: dict[tuple[int, bool], LinearCondition] = {}  # by decision and answer
        #: Masks of premises that are known not to hold together. They settle many a path with no elimination.
        self._conflicts: list[int] = []

    def add_sign_test(self, decision: Decision, p: Polynomial) -> int:
        """Adds a decision whose answer is whether p > 0. Gives its bit."""
        bit = self.add(decision)
        number = bit.bit_length() - 1
        self._conditions[number, False] = LinearCondition(negated(p), False, _premise(number, False))
        self._conditions[number, True] = LinearCondition(p, True, _premise(number, True))
        return bit

    def _intersected_ranges(self, path: PathCondition) -> FormRanges | None:
        ranges = super()._intersected_ranges(path)
        return None if ranges and self._contradicts_itself(path) else ranges

    def _contradicts_itself(self, path: PathCondition) -> bool:
        answers = list(path.answers())
        premises = sum(_premise(*answer) for answer in answers)
        if any(conflict & premises == conflict for conflict in self._conflicts):
            return True

        conditions = [self._conditions[answer] for answer in answers] + self.given
        conflict = contradiction(conditions + self._signs_of_monomials(conditions))
        if conflict is not None:
            self._conflicts.append(conflict)
        return conflict is not None

    def _signs_of_monomials(self, conditions: list[LinearCondition]) -> list[LinearCondition]:
        """A product of unknowns that are never negative is not either."""
        unknowns = self.formulas.unknowns
        used = {monomial for condition in conditions for monomial in condition.polynomial if monomial != ONE}
        return [
            LinearCondition({monomial: 1.0})
            for monomial in used
            if all(unknowns[unknown].low >= 0 for unknown, _ in monomial)
        ]


class ExactComparisons(Comparisons):
    _decisions: JointDecisions

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._first_form_with_key: dict[Form, Form] = {}

    def choose(
        self, instruction: int, path: PathCondition, operands: tuple[PathValue, ...]
    ) -> Iterator[Piece]:
        """Of a minimum or a maximum. The operands are sorted, so that min(a, b) and max(b, a) share a decision."""
        is_minimum = {"min": True, "max": False}[operation_of(self._block, instruction)]
        a, b = sorted(operands, key=lambda value: value.identity)
        forks = list(self.compare(path, a, "lt", b))
        if len(forks) == 2 and not any(fork.answer for fork in self.compare(path, b, "lt", a)):
            forks = [Fork(path, True)]  # a <= b throughout, and a tie alone needs no path
        for fork in forks:
            smaller, larger = (a, b) if fork.answer else (b, a)
            yield Piece(fork.path, smaller if is_minimum else larger)

    def compare(self, path: PathCondition, a: PathValue, test: str, b: PathValue) -> Iterator[Fork]:
        assert test == "lt"
        difference = minus(b.polynomial, a.polynomial)
        if is_constant(difference):
            yield Fork(path, constant_part(difference) > 0)
            return
        forks = list(self._consistent_forks(path, self._bit_of_sign_test(difference)))
        if len(forks) == 1:  # the path has settled it, and need not say so again
            yield Fork(path, forks[0].answer)
        else:
            yield from forks

    def _bit_of_sign_test(self, p: Polynomial) -> int:
        """Of the decision whether p > 0. Its form and threshold are as in `Comparisons`, with no margin."""
        terms = {monomial: p[monomial] for monomial in sorted(p) if monomial != ONE}
        leading = next(iter(terms.values()))
        scaled = {monomial: coefficient / abs(leading) for monomial, coefficient in p.items()}
        key = _key(scaled)
        if key in self._bits:
            return self._bits[key]

        threshold = -constant_part(scaled)
        if_false = Consequence(-math.inf, threshold)
        if_true = Consequence(next_above(threshold), math.inf)
        if leading < 0:
            if_false, if_true = if_false.mirrored(), if_true.mirrored()
        normalised = {monomial: coefficient / leading for monomial, coefficient in terms.items()}
        form = self._first_form_with_key.setdefault(_key(normalised), tuple(normalised.items()))
        self._bits[key] = self._decisions.add_sign_test(Decision(form, if_false, if_true), scaled)
        return self._bits[key]


class ExactBlockPaths(BlockPaths):
    """`never_negative` lists instructions that are known to be so."""

    algebra_type = ExactAlgebra
    comparisons_type = ExactComparisons
    decisions_type = JointDecisions
    decisions: JointDecisions

    def __init__(self, block: Block, never_negative: list[int]) -> None:
        super().__init__(block)
        self.max_pieces = MAX_PIECES
        for instruction in never_negative:
            pieces = self.pieces(instruction)
            if len(pieces) == 1:
                self.decisions.given.append(LinearCondition(pieces[0].value.polynomial))

    def _within_the_plain_interval(self, instruction: int, enclosure: Enclosure) -> Enclosure:
        """The graph has plain intervals of its own, to which the caller holds these."""
        return enclosure
