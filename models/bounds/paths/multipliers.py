"""More bounds on a piece, from the conditions of its path.

Lemma: if g >= 0 on a path, then for any multiplier m >= 0,

    p <= p + m × g    on that path.

This is Lagrangian relaxation (Geoffrion 1974, doi:10.1007/BFb0120690). The right side is bounded on the whole box, with
no thought of the path, and so it brings the condition into a plain interval. It gains most if an unknown cancels, so
only such multipliers are tried. For p = x + y on the path where x <= 4, the multiplier 1 gives p <= 4 + y, however
large x may be in the box.

Any multiplier is sound, so the limits on the search below cost only tightness. On a box, the best candidate is taken.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

from gridgap.models.bounds.paths.decisions import Decisions, Form, PathCondition, next_above
from gridgap.models.bounds.paths.formulas import ABOVE, HUGE
from gridgap.models.bounds.paths.polynomials import (
    ONE,
    Monomial,
    Polynomial,
    constant,
    minus,
    monomial_quotient,
    negated,
    plus,
    times,
    unknowns_in,
)
from gridgap.models.bounds.paths.values import PathValues, Piece

#: A piece has at most this many candidates beside its own polynomial...
MAX_CANDIDATES = 3
#: ...each with up to this many conditions in it.
MAX_CONDITIONS = 2
#: A further condition is tried on this many of the shortest candidates.
BEAM_WIDTH = 6
#: With more pieces than this, conditions rule paths out but no longer tighten them.
MAX_PIECES_TIGHTENED = 160


class Candidates(NamedTuple):
    """On one side, piece k is bounded by `shared` plus any one of `for_each_piece[k]`."""

    #: The first of each list comes from the piece's own polynomial.
    for_each_piece: list[list[Polynomial]]
    #: The terms that all have, such as what a running total has come to so far. They are bounded only once.
    shared: Polynomial


class _Condition(NamedTuple):
    """A polynomial that is not negative on a path."""

    polynomial: Polynomial
    #: It can cancel a term only of a polynomial that has one of these too.
    factors: set[tuple[int, int]]

    @classmethod
    def of(cls, p: Polynomial) -> "_Condition":
        return cls(p, _factors(p))


class Multipliers:
    def __init__(self, values: PathValues, decisions: Decisions) -> None:
        self._values = values
        self._decisions = decisions
        self.max_pieces = MAX_PIECES_TIGHTENED
        #: Many paths give a form the same range.
        self._conditions_of_range = cache(_conditions_of_range)

    def candidates(self, pieces: list[Piece], side: int) -> Candidates:
        for_each_piece = []
        for path, value in pieces:
            polynomials = [value.polynomial]
            if value.number is None and len(pieces) <= self.max_pieces:
                if side == ABOVE:
                    polynomials += self._upper_bounds(value.polynomial, path)
                else:
                    polynomials += map(negated, self._upper_bounds(negated(value.polynomial), path))
            for_each_piece.append(polynomials)

        shared = (
            _shared_terms([p for polynomials in for_each_piece for p in polynomials])
            if len(pieces) > 1
            else {}
        )
        return Candidates([[minus(p, shared) for p in polynomials] for polynomials in for_each_piece], shared)

    def _upper_bounds(self, p: Polynomial, path: PathCondition) -> list[Polynomial]:
        """Other polynomials that are no less than p on this path. They are longer than p only if none else is found."""
        conditions = self._conditions(p, path)
        return self._search(p, conditions, extra_terms=0) or self._search(p, conditions, extra_terms=1)

    def _conditions(self, p: Polynomial, path: PathCondition) -> list[_Condition]:
        conditions: list[_Condition] = []
        for unknown in unknowns_in(p):
            conditions += map(_Condition.of, self._values.conditions_on.get(unknown, []))
        for form, (low, high) in self._decisions.ranges(path).items():
            conditions += self._conditions_of_range(form, low, high)
        return conditions

    def _search(self, p: Polynomial, conditions: list[_Condition], extra_terms: int) -> list[Polynomial]:
        """A beam search, which adds one condition in each round. Only the first may add `extra_terms`."""
        seen = {frozenset(p.items())}
        bounds: list[Polynomial] = []
        beam = [p]
        for _ in range(MAX_CONDITIONS):
            newest = []
            for start in beam:
                for bound in self._cancellations(start, conditions):
                    if (
                        _length(bound) <= _length(start) + extra_terms
                        and frozenset(bound.items()) not in seen
                    ):
                        seen.add(frozenset(bound.items()))
                        newest.append(bound)
            bounds += newest
            beam = sorted(newest, key=_length)[:BEAM_WIDTH]
            extra_terms = 0
        return sorted(bounds, key=_length)[:MAX_CANDIDATES]

    def _cancellations(self, p: Polynomial, conditions: list[_Condition]) -> Iterator[Polynomial]:
        """p + m × condition, for each multiplier m >= 0 with which a term of a condition cancels one of p."""
        factors = _factors(p)
        for condition, its_factors in conditions:
            if factors.isdisjoint(its_factors):
                continue
            for target, source in product(p, condition):
                if ONE in (target, source) or not p[target] * condition[source] < 0:
                    continue
                ratio = self._nonnegative_ratio(target, source)
                if ratio is not None:
                    multiple = condition if ratio == ONE else times(condition, {ratio: 1.0})
                    yield plus(p, multiple, -p[target] / condition[source])

    def _nonnegative_ratio(self, target: Monomial, source: Monomial) -> Monomial | None:
        """target / source, if it may serve in a multiplier: it is 1, or a power of one unknown that is not negative."""
        if target == source:
            return ONE
        if set(source).isdisjoint(target):
            return None
        ratio = monomial_quotient(target, source)
        if len(ratio) > 1:
            return None

        [(unknown, power)] = ratio
        if self._values.formulas.unknowns[unknown].low < 0:
            return None
        if power < 0:
            # It may be 0, unless the target divides by it already.
            return ratio if dict(target).get(unknown, 0) < 0 else None
        # If x may be infinite, then b / x <= 0 says nothing of b.
        undoes_a_division = dict(source).get(unknown, 0) < 0
        return None if undoes_a_division and self._values.bounds.is_extreme(unknown, power) else ratio


def _factors(p: Polynomial) -> set[tuple[int, int]]:
    """Each unknown with each power that it has."""
    return set().union(*p)


def _conditions_of_range(form: Form, low: float, high: float) -> list[_Condition]:
    # "Above 0" counts as "at least 0", since the processor is slow with the doubles next to 0.
    if low == next_above(0.0):
        low = 0.0
    if high == -next_above(0.0):
        high = 0.0
    conditions = []
    if abs(low) <= HUGE:
        conditions.append(_Condition.of(minus(dict(form), constant(low))))
    if abs(high) <= HUGE:
        conditions.append(_Condition.of(minus(constant(high), dict(form))))
    return conditions


def _shared_terms(polynomials: list[Polynomial]) -> Polynomial:
    """Other than the constant."""
    return {
        monomial: coefficient
        for monomial, coefficient in polynomials[0].items()
        if monomial != ONE and all(p.get(monomial) == coefficient for p in polynomials)
    }


def _length(p: Polynomial) -> int:
    """The number of terms with an unknown in them."""
    return len(p) - 1 if ONE in p else len(p)
