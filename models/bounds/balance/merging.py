"""The pieces of a piecewise-linear map, and how they become few.

Code as it is written has many paths that make no difference: a tie between two branches that agree there, a test that
repeats an earlier one, one clip spread over several `if`s. Merging leaves what the step does, however it was written.

Lemma: let two pieces have the same values on the second. Then the values of the first hold on both, and so does each
inequality of either that the other implies. Those values and inequalities make one piece that covers both.

That is sound for any two such pieces. It is done only where their union is convex, so that nothing is lost (Bemporad,
Fukuda and Torrisi 2001).
"""

from typing import NamedTuple

import numpy as np

from gridgap.models.bounds.balance.cones import CLEARLY, SUM_ERROR, Cone, Prover
from gridgap.models.parameters import Floats
from gridgap.models.stopwatch import running_stopwatch


class LinearPiece(NamedTuple):
    """On the cone, output k of the map is values[k] · v, to within errors[k] × m."""

    cone: Cone
    values: Floats  # (outputs, variables)
    errors: Floats


class _Candidate(NamedTuple):
    piece: LinearPiece
    #: For its cone and what is given.
    prover: Prover


def merged(pieces: list[LinearPiece], given: Cone) -> list[LinearPiece]:
    """Fewer pieces for the same map, on the points that meet the `given` inequalities."""
    kept: list[_Candidate] = []
    for piece in sorted(pieces, key=_thinness):
        running_stopwatch().check()
        candidate = _Candidate(piece, Prover(piece.cone.meeting(given)))
        if _is_absorbed(candidate, kept, given):
            continue
        candidate = candidate._replace(piece=_without_redundancy(piece, given))
        while (found := _union_with_one_of(kept, candidate, given)) is not None:
            place, union = found
            del kept[place]
            candidate = _Candidate(_without_redundancy(union, given), Prover(union.cone.meeting(given)))
        kept.append(candidate)
    return [candidate.piece for candidate in kept]


def _thinness(piece: LinearPiece) -> int:
    """How many pairs of its inequalities are opposite, as at a tie. Such pieces go last, to be absorbed."""
    rows = piece.cone.rows
    return int((np.abs(rows[:, None] + rows[None, :]).max(axis=2, initial=0.0) < CLEARLY).sum())


def _is_absorbed(candidate: _Candidate, kept: list[_Candidate], given: Cone) -> bool:
    """Whether it lies within a kept piece and agrees with it. That one's slacks and errors then grow to cover it."""
    for place, (other, prover) in enumerate(kept):
        if (candidate.prover.points @ other.cone.rows.T < -CLEARLY).any():
            continue
        errors = _errors_on_both(other, candidate)
        if errors is not None:
            holding, dropped = _holding_on(candidate.prover, other.cone)
            if not dropped:
                widened = Prover(holding.meeting(given), prover.points)
                kept[place] = _Candidate(LinearPiece(holding, other.values, errors), widened)
                return True
    return False


def _union_with_one_of(
    kept: list[_Candidate], candidate: _Candidate, given: Cone
) -> tuple[int, LinearPiece] | None:
    for place, other in enumerate(kept):
        if union := _union(other, candidate, given) or _union(candidate, other, given):
            return place, union
    return None


def _union(first: _Candidate, second: _Candidate, given: Cone) -> LinearPiece | None:
    """By the lemma. It is convex if all that it has beyond the first piece lies in the second."""
    errors = _errors_on_both(first.piece, second)
    if errors is None:
        return None
    of_first, dropped = _holding_on(second.prover, first.piece.cone)
    of_second, beyond_second = _holding_on(first.prover, second.piece.cone)
    envelope = of_first.meeting(of_second)
    for row in dropped:
        beyond_first = Prover(envelope.meeting(given).with_row(-row, 0 * row))
        if not all(map(beyond_first.implies, beyond_second)):
            return None
    return LinearPiece(envelope, first.piece.values, errors)


def _errors_on_both(first: LinearPiece, second: _Candidate) -> Floats | None:
    """Of the first one's values. None unless they equal the second's on the second, but for rounding."""
    sizes = np.abs(first.values) + np.abs(second.piece.values)
    differences = first.values - second.piece.values
    differences[np.abs(differences) <= SUM_ERROR * sizes] = 0.0
    distances = 2 * SUM_ERROR * sizes.sum(axis=1)
    for output, difference in enumerate(differences):
        above = second.prover.slack_of(difference)
        below = None if above is None else second.prover.slack_of(-difference)
        if above is None or below is None:
            return None
        distances[output] += np.maximum(above, below).sum()
    return np.maximum(first.errors, second.piece.errors + distances)


def _holding_on(prover: Prover, candidates: Cone) -> tuple[Cone, list[Floats]]:
    """The candidates that hold on another cone too, each with the larger of its two slacks; and the others' rows."""
    slacks = candidates.slacks.copy()
    holds = np.zeros(len(slacks), dtype=bool)
    for place, row in enumerate(candidates.rows):
        if (slack := prover.slack_of(row)) is not None:
            slacks[place] = np.maximum(slacks[place], slack)
            holds[place] = True
    return Cone(candidates.rows, slacks).only(holds), list(candidates.rows[~holds])


def _without_redundancy(piece: LinearPiece, given: Cone) -> LinearPiece:
    """Leaving out an inequality is always sound."""
    cone = piece.cone
    kept = list(range(len(cone.rows)))
    for candidate in reversed(range(len(cone.rows))):
        others = [row for row in kept if row != candidate]
        if Prover(cone.only(others).meeting(given)).implies(cone.rows[candidate]):
            kept = others
    return piece._replace(cone=cone.only(kept))
