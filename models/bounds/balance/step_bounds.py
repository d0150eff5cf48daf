"""The formulas of one step on a box: from the templates' bounds before it, their bounds after it.

For a template with the value c_p · v after the step on piece p,

    bound = the minimum, over the pieces that no certificate refutes, of the best Σ y_i b_i among its certificates.

Rounding. Let m be the largest magnitude that any variable but a total has on the box, in its unit. A certificate's
slack and a piece's error are multiples of m, by the lemma of `cones`, and the largest of them is taken off. A total may
be far larger, but it is only added to. So it is rounded by a share of itself, and that share is taken off too.
"""

import math
from typing import NamedTuple

import numpy as np

from gridgap.models.bounds.balance.certificates import PieceProgram, certificates_for
from gridgap.models.bounds.balance.intervals import RegisterIntervals
from gridgap.models.bounds.balance.known import KnownOnABox, Total
from gridgap.models.bounds.balance.linear_paths import LinearMap
from gridgap.models.bounds.balance.steps import LinearStep
from gridgap.models.bounds.balance.templates import Template
from gridgap.models.bounds.balance.trials import BlockTrials
from gridgap.models.bounds.paths.formulas import Formula
from gridgap.models.bounds.paths.rounding import MARGIN
from gridgap.models.parameters import Floats

#: A certificate with more slack than this share of its objective is passed over, since all would get its margin.
MAX_SLACK = 1e-8


class _Sum(NamedTuple):
    """A certificate's Σ y_i b_i, and by how many times m it may be too high."""

    formula: Formula
    slack: float


class _PieceBounds:
    """Turns the certificates of one piece into formulas."""

    def __init__(self, known: KnownOnABox, program: PieceProgram) -> None:
        self.program = program
        self._known = known
        self._refutations: list[_Sum] = []

    def sum_of(self, multipliers: Floats, objective: Floats) -> _Sum:
        """Its slack is that of the lemma, and a margin for the rounding of the sum itself.

        A total is not within m, so its own slack must be within the share of it that is taken off.
        """
        cone = self.program.all_rows
        slack = cone.slack_by(multipliers, objective)
        total = self._known.total_index
        if total is not None and slack[total] > MARGIN * abs(objective[total]):
            return _Sum(self._known.formulas.number(-math.inf), math.inf)
        rounding = MARGIN * float(multipliers @ np.abs(cone.rows).sum(axis=1))
        return _Sum(self._known.weighted_sum(multipliers), float(slack.sum()) + rounding)

    def is_refuted(self) -> Formula:
        """By the certificates so far."""
        f = self._known.formulas
        nothing = np.zeros(self.program.all_rows.rows.shape[1])
        new = self.program.refutations[len(self._refutations) :]
        self._refutations += [self.sum_of(multipliers, nothing) for multipliers in new]
        sums = [refutation for refutation in self._refutations if refutation.slack <= MAX_SLACK]
        if not sums:
            return f.false
        slack = 10.0 ** math.ceil(
            math.log10(max(slack for _, slack in sums))
        )  # so that tests share thresholds
        return f.less(
            f.mul(f.number(slack), self._known.magnitude), f.largest(formula for formula, _ in sums)
        )


class _MapBounds(NamedTuple):
    known: KnownOnABox
    pieces: list[_PieceBounds]
    #: Whether the pieces may not cover a box.
    fails: Formula


class _Wanted(NamedTuple):
    of_map: _MapBounds
    #: For each piece.
    bounds: list[Formula]
    margin: float
    has_a_total: bool


class StepBounds:
    """`want` each template, and then ask for its `formula`. A later want may refute more, and so tighten it."""

    def __init__(self, step: LinearStep, relations: list[Template], trials: BlockTrials) -> None:
        self.step = step
        self._relations = relations
        self._trials = trials
        self._intervals = RegisterIntervals(step.block, step.variables.registers)
        self.formulas = self._intervals.formulas
        self._maps: dict[object, _MapBounds] = {}
        self._wanted: dict[Template, _Wanted] = {}

    def want(self, template: Template) -> None:
        step = self.step
        group = step.group_of(register for register, _ in template)
        linear = step.map_of(group)
        weights = np.array([dict(template).get(register, 0.0) for register in group])
        unchanged = step.row_of(term for term in template if term[0] not in group)
        objectives = [weights @ piece.values + unchanged for piece in linear.pieces]
        size = max(np.abs(objective).max() for objective in objectives)

        indices = frozenset({*linear.variables, *np.flatnonzero(unchanged).tolist()})
        total = self._total_in(template, objectives)
        key = (tuple(group), indices, total)
        if key not in self._maps:
            self._maps[key] = self._map_bounds(linear, indices, total)
        of_map = self._maps[key]
        certificates = certificates_for([piece.program for piece in of_map.pieces], objectives, size)

        bounds = []
        margin = 0.0
        for place, piece in enumerate(linear.pieces):
            plain, *others = (
                of_map.pieces[place].sum_of(found, objectives[place]) for found in certificates[place]
            )
            sums = [plain, *(other for other in others if other.slack <= MAX_SLACK * size)]
            bounds.append(self.formulas.largest(formula for formula, _ in sums))
            error = float(np.abs(weights) @ piece.errors) + MARGIN * np.abs(unchanged).sum()
            margin = max(margin, error + max(slack for _, slack in sums))
        self._wanted[template] = _Wanted(of_map, bounds, margin, total is not None)

    def _total_in(self, template: Template, objectives: list[Floats]) -> Total | None:
        """A register that every piece passes on whole into the template, and on which nothing else in it rests."""
        step = self.step
        for register, sign in template:
            if abs(sign) == 1 and step.only_passes_on(register):
                index = step.variables.of_register(register)
                unit = step.variables.units[index]
                if all(abs(objective[index] - sign * unit) <= 1e-14 * unit for objective in objectives):
                    return Total(register, int(sign))
        return None

    def _map_bounds(self, linear: LinearMap, indices: frozenset[int], total: Total | None) -> _MapBounds:
        known = KnownOnABox(self.step, self._intervals, self._relations, indices, total)
        rows = known.on_trials(self._trials)
        ranges = linear.given.only(np.flatnonzero(linear.given.rows[:, known.carried].any(axis=1)))
        programs = [
            PieceProgram(rows, piece.cone.meeting(ranges), len(piece.cone.rows)) for piece in linear.pieces
        ]
        return _MapBounds(
            known, [_PieceBounds(known, program) for program in programs], known.fails(linear.floors)
        )

    def fails(self) -> Formula:
        """Whether the step's bounds may not hold on a box."""
        failures = [of_map.fails for of_map in self._maps.values()]
        return self.formulas.any([*failures, *self._intervals.failures()])

    def formula(self, template: Template) -> Formula:
        f = self.formulas
        of_map, bounds, margin, has_a_total = self._wanted[template]
        tests_by_bound: dict[Formula, list[Formula]] = {}  # pieces with the same bound are taken together
        for piece, bound in zip(of_map.pieces, bounds, strict=True):
            tests_by_bound.setdefault(bound, []).append(piece.is_refuted())
        if len(tests_by_bound) > 1:
            bounds = [
                f.where(f.all(tests), f.number(math.inf), bound) for bound, tests in tests_by_bound.items()
            ]

        bound = f.sub(f.smallest(bounds), f.mul(f.number(2 * margin), of_map.known.magnitude))
        if has_a_total:
            bound = f.sub(bound, f.mul(f.number(4 * MARGIN), f.emit("abs", bound)))
        return self._intervals.within_facts(template, bound)
