"""What is known of a step's variables on a box, before the step: rows a_i · v >= b_i, each b_i a formula."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from gridgap.models.bounds.balance.certificates import KnownRows
from gridgap.models.bounds.balance.intervals import RegisterIntervals, bound_of
from gridgap.models.bounds.balance.steps import LinearStep
from gridgap.models.bounds.balance.templates import Template, alone, rounded
from gridgap.models.bounds.balance.trials import BlockTrials
from gridgap.models.bounds.paths.formulas import Formula
from gridgap.models.parameters import Floats

#: A box has no bound if a variable may be more than this many times its usual size, so nothing overflows.
LARGEST_MAGNITUDE = 1e30
#: A recorded trial is of no use if a bound in it is this many times its usual size.
FAR_OUT = 1e4


class Total(NamedTuple):
    """A register of which only a lower bound on this sign × its value is needed."""

    register: int
    sign: int


class _Side(NamedTuple):
    """The right side of a row is factor × formula."""

    factor: float
    formula: Formula
    #: The template whose bound the formula is, if that changes from step to step.
    carried: Template | None


class KnownOnABox:
    """The rows are both ends of the variables with these `indices`, and each of the `relations` among them."""

    def __init__(
        self,
        step: LinearStep,
        intervals: RegisterIntervals,
        relations: list[Template],
        indices: frozenset[int],
        total: Total | None,
    ) -> None:
        self._step = step
        self._variables = variables = step.variables
        self._intervals = intervals
        self.formulas = f = intervals.formulas
        self._rows: list[Floats] = []
        self._sides: list[_Side] = []
        self._row_of_end: dict[tuple[int, int], int] = {}
        self._undefined: list[Formula] = []
        #: The indices of the variables that are registers, other than fixed ones.
        self.carried: list[int] = []
        self.total_index = variables.of_register(total.register) if total else None

        templates = [template for template in relations if self._is_among(template, indices, total)]
        indices |= {variables.of_register(register) for template in templates for register, _ in template}
        self._magnitudes: dict[int, Formula] = {}
        for index in sorted(indices):
            if total and index == self.total_index:
                self._add_end(index, total.sign)
            else:
                ends = (self._add_end(index, sign) for sign in (1, -1))
                self._magnitudes[index] = f.largest(f.mul(f.number(-end.factor), end.formula) for end in ends)
        for template in templates:
            self._add(step.row_of(template), 1.0, bound_of(f, template), template)

        #: m, the largest magnitude of a variable other than the total, in its unit.
        self.magnitude = f.largest(self._magnitudes.values())

    def fails(self, floors: dict[int, Floats]) -> Formula:
        """Whether a variable may be undefined or huge on the box, or may not be above its floor."""
        f = self.formulas
        failures = [*self._undefined, f.less(f.number(LARGEST_MAGNITUDE), self.magnitude)]
        for index, floor in floors.items():
            # Twice the floor covers the rounding of this test.
            terms = [
                f.mul(f.number(2 * floor[other]), magnitude)
                for other, magnitude in self._magnitudes.items()
                if floor[other]
            ]
            lower = self._sides[self._row_of_end[index, 1]]
            height = reduce(f.add, terms, f.number(1 / LARGEST_MAGNITUDE))
            failures.append(f.at_most(f.mul(f.number(lower.factor), lower.formula), height))
        return f.any(failures)

    def _is_among(self, template: Template, indices: frozenset[int], total: Total | None) -> bool:
        """Whether the variables have all that it carries. If it has the total, then with the sign that is needed."""
        variables = self._variables
        present = {
            number for kind, number in map(variables.listed.__getitem__, indices) if kind == "register"
        }
        if total and dict(template).get(total.register, total.sign) != total.sign:
            return False
        return all(register in present or variables.registers.is_fixed(register) for register, _ in template)

    def _add_end(self, index: int, sign: int) -> _Side:
        """The row for a lower bound on sign × a variable."""
        kind, number = self._variables.listed[index]
        row = self._variables.row({index: sign})
        self._row_of_end[index, sign] = len(self._rows)
        if kind == "one":
            return self._add(row, sign, self.formulas.one)
        if kind == "opaque":
            enclosure = self._intervals.enclosure(number)
            self._undefined.append(enclosure.undefined)
            return self._add(row, sign, enclosure.end(-sign))
        template = alone(number, sign)
        if self._variables.registers.is_fixed(number):
            return self._add(row, 1.0, bound_of(self.formulas, template))
        self.carried.append(index)
        return self._add(row, 1.0, bound_of(self.formulas, template), template)

    def _add(self, row: Floats, factor: float, formula: Formula, carried: Template | None = None) -> _Side:
        largest = np.abs(row).max()
        self._rows.append(row / largest)
        self._sides.append(_Side(factor / largest, formula, carried))
        return self._sides[-1]

    def on_trials(self, trials: BlockTrials) -> KnownRows:
        """Each trial comes with the right sides that its corners give and, if there are any, with those recorded."""
        rows = np.array(self._rows)
        on_corners = trials.values_of(self._variables)
        sides = np.einsum("ij,jkl->ikl", rows[:, : len(on_corners)], on_corners).min(axis=1)
        if trials.bounds:
            recorded = sides.copy()
            for row, side in enumerate(self._sides):
                if side.carried and side.carried in trials.bounds:
                    recorded[row] = side.factor * trials.bounds[side.carried].ravel()
            is_usable = (np.abs(recorded) < FAR_OUT).all(axis=0)
            sides = np.hstack([recorded[:, is_usable], sides[:, ::4]])
        return KnownRows(rows, sides, self._row_of_end)

    def weighted_sum(self, multipliers: Floats) -> Formula:
        """Σ y_i b_i. What is carried is summed apart from the rest, since the same parts recur in many sums."""
        terms = [
            side._replace(factor=side.factor * multiplier)
            for side, multiplier in zip(self._sides, multipliers.tolist(), strict=False)
            if multiplier
        ]
        carried = self._sum([term for term in terms if term.carried])
        return self.formulas.add(carried, self._sum([term for term in terms if not term.carried]))

    def _sum(self, terms: list[_Side]) -> Formula:
        """The first factor is taken out, so that sums which are multiples of each other share their work."""
        f = self.formulas
        if not terms:
            return f.zero
        first, *others = terms
        total = first.formula
        for term in others:
            ratio = rounded(term.factor / first.factor)
            combine = f.add if ratio > 0 else f.sub
            total = combine(total, f.mul(f.number(abs(ratio)), term.formula))
        return f.mul(f.number(rounded(first.factor)), total)
