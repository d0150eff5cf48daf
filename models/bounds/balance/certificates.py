"""Multipliers that bound a piecewise-linear map from below, found once and then used in every step of every box.

On one piece, a bound is a small linear program: minimise c · v subject to the piece's inequalities, and to rows
a_i · v >= b_i that say what is known on the box. The b_i differ from step to step, but c and the a_i never do.

Lemma (weak duality): if c = Σ y_i a_i with y_i >= 0, then c · v >= Σ y_i b_i, whatever the b_i are. And if
Σ y_i a_i = 0, then the piece is empty wherever Σ y_i b_i > 0.

Such multipliers y are a *certificate*. The best one depends on the b_i, but a handful serve nearly all steps. So the
program is solved on trial steps, and the certificates that decide some trial are kept. That choice can only make a
bound loose, never wrong.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gridgap.models.bounds.balance.cones import Cone
from gridgap.models.parameters import Flags, Floats
from gridgap.models.stopwatch import running_stopwatch

#: On a trial, a row counts as met, and a bound as no better, to within this many units.
TOLERANCE = 1e-8
#: A smaller pivot is taken for 0.
SMALLEST_PIVOT = 1e-9
MAX_PIVOTS = 40
#: For one piece and one objective.
MAX_CERTIFICATES = 12


class KnownRows(NamedTuple):
    """The rows whose right sides come from the box. Their largest coefficients are 1."""

    rows: Floats  # (rows, variables)
    on_trials: Floats  # (rows, trials)
    #: The rows that bound one variable alone, by its index and its sign.
    of_variable: dict[tuple[int, int], int]


@dataclass
class PieceProgram:
    """The linear programs of one piece. A certificate has a multiplier for each known row, then for each of its own."""

    known: KnownRows
    own: Cone
    #: Of `own`, so many rows come first that are the piece's conditions. The others hold in every step.
    conditions: int
    #: The certificates of its being empty, and the trials on which one of them shows that.
    refutations: list[Floats] = field(default_factory=list)

    def __post_init__(self) -> None:
        known = self.known
        self.all_rows = Cone(known.rows, np.zeros_like(known.rows)).meeting(self.own)
        self._sides = np.vstack([known.on_trials, np.zeros((len(self.own.rows), known.on_trials.shape[1]))])
        self._variables = sorted({variable for variable, _ in known.of_variable})
        self._rows = self.all_rows.rows[:, self._variables]
        self.is_refuted = np.zeros(known.on_trials.shape[1], dtype=bool)
        # Each condition by itself settles a box of one point, whatever the trials were.
        for condition in range(self.conditions):
            multipliers = self.plain(-self.own.rows[condition])
            multipliers[len(known.rows) + condition] = 1.0
            self.add_refutation(multipliers)

    def add_refutation(self, multipliers: Floats) -> None:
        self.refutations.append(multipliers / multipliers.max())
        self.is_refuted |= self.on_trials(self.refutations[-1]) > TOLERANCE

    def on_trials(self, multipliers: Floats) -> Floats:
        used = multipliers.nonzero()[0]
        return _product(multipliers[None, used], self._sides[used])[0]

    def plain(self, objective: Floats) -> Floats:
        """The certificate of interval arithmetic, which takes each variable at one of its ends."""
        multipliers = np.zeros(len(self._rows))
        multipliers[self._plain_basis(objective)] = np.abs(objective[self._variables])
        return multipliers

    def _plain_basis(self, objective: Floats) -> list[int]:
        """A total is known from one side only."""
        rows = self.known.of_variable
        sides = [(variable, -1 if objective[variable] < 0 else 1) for variable in self._variables]
        return [rows[side] if side in rows else rows[side[0], -side[1]] for side in sides]

    def solve(self, objective: Floats, trial: int) -> tuple[Floats | None, Flags]:
        """By the dual simplex method. Gives a certificate, and the trials on which it is the best.

        If the piece is empty on this trial there is none, and a refutation has been added.
        """
        rows, sides = self._rows, self._sides[:, trial]
        basis = self._plain_basis(objective)
        inverse = rows[basis].T.copy()  # each of those rows is ±1 in one place
        weights = np.abs(objective[self._variables])
        multipliers = np.zeros(len(rows))
        for _ in range(MAX_PIVOTS):
            violations = sides - rows @ (inverse @ sides[basis])
            entering = int(violations.argmax())
            if violations[entering] <= TOLERANCE:
                break
            in_basis = rows[entering] @ inverse
            [candidates] = (in_basis > SMALLEST_PIVOT).nonzero()
            if not len(candidates):
                multipliers[basis] = np.where(in_basis < -SMALLEST_PIVOT, -in_basis, 0.0)
                multipliers[entering] = 1.0
                self.add_refutation(multipliers)
                return None, self.is_refuted
            leaving = candidates[(weights[candidates] / in_basis[candidates]).argmin()]
            step = weights[leaving] / in_basis[leaving]
            weights = np.maximum(weights - step * in_basis, 0.0)
            weights[leaving] = step
            column = inverse[:, leaving] / in_basis[leaving]
            inverse -= column[:, None] * in_basis
            inverse[:, leaving] = column
            basis[leaving] = entering
        multipliers[basis] = np.where(weights > 1e-14 * weights.max(), weights, 0.0)
        at_the_vertices = _product(rows @ inverse, self._sides[basis])
        return multipliers, (self._sides - at_the_vertices <= TOLERANCE).all(axis=0)


def _product(few_rows: Floats, many_columns: Floats) -> Floats:
    """Not by `@`, whose threads would cost more than such a product."""
    return np.einsum("ij,jk->ik", few_rows, many_columns)


def certificates_for(
    programs: list[PieceProgram], objectives: list[Floats], unit: float
) -> list[list[Floats]]:
    """For each piece, with its objective: certificates whose best is a bound. The first is that of intervals.

    The map's bound is that of its lowest piece. So on each trial only the lowest piece is solved, until that is one
    whose bound cannot be raised. Differences below TOLERANCE × `unit` do not count.
    """
    tolerance = TOLERANCE * unit
    certificates = [
        [program.plain(objective)] for program, objective in zip(programs, objectives, strict=True)
    ]
    bounds = np.array(
        [program.on_trials(plain) for program, [plain] in zip(programs, certificates, strict=True)]
    )
    is_refuted = np.array([program.is_refuted for program in programs])
    bounds[is_refuted] = np.inf
    is_final = is_refuted.copy()

    while True:
        running_stopwatch().check()
        lowest_final = np.where(is_final, bounds, np.inf).min(axis=0)
        [open_trials] = (bounds.min(axis=0) < lowest_final - tolerance).nonzero()
        if not len(open_trials):
            break
        trial = open_trials[0]
        piece = bounds[:, trial].argmin()
        certificate, is_best = programs[piece].solve(objectives[piece], trial)
        is_final[piece] |= is_best
        is_final[piece, trial] = True
        if certificate is None:
            bounds[piece, is_best] = np.inf
        elif (raised := programs[piece].on_trials(certificate))[trial] > bounds[piece, trial] + tolerance:
            certificates[piece].append(certificate)
            bounds[piece] = np.maximum(bounds[piece], raised)

    needed = bounds.min(axis=0) - tolerance
    return [_fewest(program, found, needed) for program, found in zip(programs, certificates, strict=True)]


def _fewest(program: PieceProgram, certificates: list[Floats], needed: Floats) -> list[Floats]:
    """The first, and then whichever brings the piece up to what is `needed` on the most trials."""
    reaches = np.array([program.on_trials(certificate) >= needed for certificate in certificates])
    is_short = ~program.is_refuted & ~reaches[0]
    kept = [certificates[0]]
    while len(kept) < MAX_CERTIFICATES and (gains := reaches[:, is_short].sum(axis=1)).any():
        kept.append(certificates[gains.argmax()])
        is_short &= ~reaches[gains.argmax()]
    return kept
