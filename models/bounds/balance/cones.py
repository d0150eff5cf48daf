"""Linear inequalities that hold but for rounding, and what follows from them.

A point v has a coordinate for each variable, in units of its usual size, and the first coordinate is the number 1. An
inequality is a row a with a *slack* s, which is a row of very small numbers, and says

    a · v >= −s · |v|.

Lemma (Farkas, with slack): if b = Σ y_i a_i + r for multipliers y_i >= 0, then the rows a_i imply

    b · v >= −(Σ y_i s_i + |r|) · |v|.

That holds for any multipliers. So nothing rests on the solver that finds them: poor ones only give a large slack.
Where one number will do, s · |v| <= Σ s_j × m, for m the largest magnitude among the coordinates.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from gridgap.models.parameters import Floats

#: A row with more slack than this, as a share of its largest coefficient, does not count as implied.
MAX_SLACK = 1e-9
#: Working out Σ y_i a_i is off by less than this share of Σ y_i |a_i|.
SUM_ERROR = 1e-14
#: A point of length 1 that misses a row by more than this does not do so by rounding.
CLEARLY = 1e-6


class Cone(NamedTuple):
    """The points that meet all of some inequalities. Both arrays are (inequalities, variables)."""

    rows: Floats
    slacks: Floats

    @classmethod
    def everything(cls, variables: int) -> "Cone":
        return cls(np.zeros((0, variables)), np.zeros((0, variables)))

    def with_row(self, row: Floats, slack: Floats) -> "Cone":
        """It is scaled so that its largest coefficient is 1."""
        largest = np.abs(row).max()
        if largest == 0:
            return self
        return self.meeting(Cone(row[None] / largest, (slack + SUM_ERROR * np.abs(row))[None] / largest))

    def meeting(self, other: "Cone") -> "Cone":
        return Cone(np.concatenate([self.rows, other.rows]), np.concatenate([self.slacks, other.slacks]))

    def only(self, kept: np.ndarray | list[int]) -> "Cone":
        return Cone(self.rows[kept], self.slacks[kept])

    def slack_by(self, multipliers: Floats, row: Floats) -> Floats:
        """Of a row, by the lemma."""
        residual = np.abs(row - multipliers @ self.rows)
        return residual + multipliers @ (self.slacks + SUM_ERROR * np.abs(self.rows))


class Prover:
    """Shows which rows hold on one cone. A row that does not hold yields a point, which often refutes later ones."""

    def __init__(self, cone: Cone, points: Floats | None = None) -> None:
        self._cone = cone
        self._columns = np.ascontiguousarray(cone.rows.T)
        self.points = np.zeros((0, cone.rows.shape[1])) if points is None else points

    def slack_of(self, row: Floats) -> Floats | None:
        """With which a row holds on the cone. None if it is not found to hold."""
        largest = np.abs(row).max()
        if largest == 0:
            return np.zeros(len(row))
        row = row / largest
        if not len(self._cone.rows) or (self.points @ row < -CLEARLY).any():
            return None
        try:
            multipliers, distance = nnls(self._columns, row)
        except (RuntimeError, np.linalg.LinAlgError):  # it did not converge
            return None
        if distance > CLEARLY:
            # What least squares leaves over meets every inequality of the cone, and breaks this one.
            self.points = np.vstack([self.points, (self._columns @ multipliers - row) / distance])
            return None
        slack = self._cone.slack_by(multipliers.clip(0.0), row)
        return largest * slack if slack.sum() <= MAX_SLACK else None

    def implies(self, row: Floats) -> bool:
        return self.slack_of(row) is not None
