"""The lemmas on inequalities, merging and certificates, against hand calculations and SciPy's solver."""

import numpy as np
import pytest
from scipy.optimize import linprog
from support.seeds import seeds

from gridgap.models.bounds.balance.certificates import KnownRows, PieceProgram, certificates_for
from gridgap.models.bounds.balance.cones import Cone, Prover
from gridgap.models.bounds.balance.merging import LinearPiece, merged

#: In the variables (1, x, y).
GIVEN = Cone(np.array([[1.0, 0, 0]]), np.zeros((1, 3)))


def cone_of(*rows, slack=0.0):
    cone = Cone.everything(3)
    for row in rows:
        cone = cone.with_row(np.array(row, dtype=float), np.full(3, slack))
    return cone


def piece_of(value, *rows, slack=0.0):
    return LinearPiece(cone_of(*rows, slack=slack), np.array([value], dtype=float), np.zeros(1))


def test_an_implied_row_has_the_slacks_of_those_that_imply_it():
    prover = Prover(cone_of([0, 1, -1], [0, 0, 1], slack=1e-12))  # x >= y >= 0
    assert prover.slack_of(np.array([0.0, 1, 1])) == pytest.approx([3e-12] * 3, rel=0.05, abs=0)
    assert not prover.implies(np.array([0.0, -1, 1]))
    assert not prover.implies(np.array([0.0, 1, -1.00001]))


def test_a_tie_goes_into_a_neighbour_that_agrees_with_it_and_widens_it():
    below, above = piece_of([0, 0, 0], [0, -1, 0]), piece_of([0, 1, 0], [0, 1, 0])
    tie = piece_of([0, 7, 0], [0, 1, 0], [0, -1, 0], slack=1e-11)
    first, second = merged([tie, below, above], GIVEN)
    assert [first.values.tolist(), second.values.tolist()] == [[[0, 0, 0]], [[0, 1, 0]]]
    assert first.cone.slacks.min() >= 1e-11
    assert first.errors[0] >= 7 * 3e-11


def test_a_tie_that_differs_stays():
    tie = piece_of([1, 0, 0], [0, 1, 0], [0, -1, 0])
    assert len(merged([tie, piece_of([0, 0, 0], [0, -1, 0]), piece_of([0, 1, 0], [0, 1, 0])], GIVEN)) == 3


def test_equal_pieces_merge_only_where_their_union_is_convex():
    def quadrant(x, y):
        return piece_of([0, 1, 1], [0, x, 0], [0, 0, y])

    [half] = merged([quadrant(1, 1), quadrant(1, -1)], GIVEN)
    assert half.cone.rows.tolist() == [[0, 1, 0]]
    assert len(merged([quadrant(1, 1), quadrant(-1, -1)], GIVEN)) == 2
    assert len(merged([quadrant(1, 1), quadrant(1, -1), quadrant(-1, 1)], GIVEN)) == 2


@seeds(4)
def test_on_its_trials_the_certificates_give_the_optimum_of_the_linear_programs(seed):
    rng = np.random.default_rng(seed)
    rows = np.vstack([np.eye(3), -np.eye(3), rng.uniform(-1, 1, (2, 3))])
    points = rng.normal(size=(3, 1, 12)) + 0.5 * rng.normal(size=(3, 4, 12))
    sides = np.tensordot(rows, points, axes=1).min(axis=1)
    ends = {(variable, sign): variable + 3 * (sign < 0) for variable in range(3) for sign in (1, -1)}
    a, b = rng.uniform(-1, 1, (2, 3))
    cones = [cone_of(a, b), cone_of(a, -b), cone_of(-a)]
    objectives = list(rng.uniform(-1, 1, (3, 3)))

    programs = [PieceProgram(KnownRows(rows, sides, ends), cone, len(cone.rows)) for cone in cones]
    certificates = certificates_for(programs, objectives, 1.0)
    bounds = [
        np.where(program.is_refuted, np.inf, np.max([program.on_trials(each) for each in found], axis=0))
        for program, found in zip(programs, certificates, strict=True)
    ]

    def optimum(cone, objective, trial):
        lower = np.append(sides[:, trial], np.zeros(len(cone.rows)))
        result = linprog(objective, -np.vstack([rows, cone.rows]), -lower, bounds=(None, None))
        return result.fun if result.success else np.inf

    expected = [min(map(optimum, cones, objectives, [trial] * 3)) for trial in range(12)]
    assert np.min(bounds, axis=0) == pytest.approx(expected, abs=1e-6)
