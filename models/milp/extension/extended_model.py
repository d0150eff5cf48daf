"""The Pyomo model with a user's additions, which are read back into the program.

What is linear goes into the program, from which every solver gets it. With anything else the program is only a
relaxation, and the Pyomo model itself is solved. Some extensions show that the MILP must be formulated otherwise, as
with a dispatch for each year. It is then built again, and the function is called again.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridgap.models.errors import InputError
from gridgap.models.milp.extension.calling import WrittenForOnePeriod, call_on_each_period, call_on_model
from gridgap.models.milp.extension.changes import ModelSnapshot, active
from gridgap.models.milp.extension.costs import AddedCosts, minimum_of
from gridgap.models.milp.extension.joined_years import joins_years
from gridgap.models.milp.extension.reading import AdditionsReader
from gridgap.models.milp.extension.rewriting import Rewriting, members_of
from gridgap.models.milp.extension.rows import SLACK, AddedRows
from gridgap.models.milp.formulation.model import ExtensionValues, Formulation, FormulationOptions
from gridgap.models.milp.formulation.objective import Tangent
from gridgap.models.milp.formulation.program import ConstraintBlock, Linear, SparseRows
from gridgap.models.milp.lcoe import minimises_one_lcoe
from gridgap.models.milp.pyomo_model import PyomoModel
from gridgap.models.parameters import Flags, Floats, Integers
from gridgap.models.scores import TOLERANCE
from gridgap.models.system.bounds.first_bound import minima_by_scenario

#: For a column that belongs to no period's dispatch.
NO_DISPATCH = -1


class _NeedsAnotherFormulation(Exception):
    def __init__(self, options: FormulationOptions, tangent: Tangent) -> None:
        self.options = options
        self.tangent = tangent


def in_pyomo(formulation: Formulation) -> PyomoModel:
    """With the case's extension, if it has one."""
    return extended(formulation) if formulation.problem.case.milp.extend else PyomoModel(formulation)


def extended(formulation: Formulation, check: Callable[[], None] = lambda: None) -> "ExtendedModel":
    """The extension may need another formulation, so read on from the result's own."""
    while True:
        try:
            return ExtendedModel(formulation, check)
        except _NeedsAnotherFormulation as needed:
            formulation = Formulation(formulation.problem, needed.tangent, options=needed.options)


class ExtendedModel(PyomoModel):
    def __init__(self, formulation: Formulation, check: Callable[[], None]) -> None:
        super().__init__(formulation, check)
        self._extension = formulation.problem.case.milp.extend
        self.name = self._extension.name
        self._snapshot = self._call_the_function()
        self._users_variables = self._snapshot.added_variables()  # without those that rewriting adds
        try:
            self._rewriting = Rewriting(self.model, self._snapshot)
            self.costs = AddedCosts(self, self._snapshot)
            self._read_back()
        except InputError:
            raise
        except (
            ValueError,
            TypeError,
            ArithmeticError,
        ) as error:  # as Pyomo evaluates what the function wrote
            raise InputError(f"milp.extend: {' '.join(str(error).split())[:500]}") from None

        #: Why the program does not hold all of it, if it does not.
        self.why_nonlinear = next(self._nonlinear_parts(), None)
        self._check_the_years()
        self._check_the_lcoe()
        #: Whether it takes the same month of several years for one.
        self.joins_years = joins_years(formulation, self._rows)
        #: The name of a variable that lowers the objective without end, if one plainly does.
        self.unbounded_variable = self._unbounded_variable()
        self._add_to_program()
        #: Why the decomposition cannot take it, if it cannot.
        self.why_whole = next(self._reasons_to_solve_whole(), None)
        #: Of the last solution that was read: a constraint that it broke, and whether it gained by waste.
        self.broken: str | None = None
        self.rewards_waste = False
        formulation.extension = self

    @property
    def copied(self) -> list[str]:
        """The names of the variables of which each period has a copy of its own."""
        if not self.formulation.options.by_period:
            return []
        return list(
            dict.fromkeys(variable.parent_component().local_name for variable in self._users_variables)
        )

    # Taking the extension in.

    def _call_the_function(self) -> ModelSnapshot:
        """It sees the sizes' ranges as the case states them, even where the program has narrowed them."""
        model, options = self.model, self.formulation.options
        narrowed_bounds = []
        if options.stated:
            counts = self.columns[: len(model.units)]
            narrowed_bounds = [(size, size.ub) for size in (*model.units.values(), *counts)]
            for column, name in enumerate(options.stated.names):
                counts[column].setub(float(options.stated.high[column]))
                model.units[name].setub(float(options.stated.largest[column]))

        snapshot = ModelSnapshot(model)
        call = call_on_each_period if options.by_period else call_on_model
        try:
            call(self._extension, self)
        except WrittenForOnePeriod:
            raise _NeedsAnotherFormulation(
                replace(options, by_period=True), self.formulation.tangent
            ) from None
        # With narrowed ranges, the bounds were checked before the narrowing.
        snapshot.refuse_changes(self.name, bounds_too=not options.stated)

        for size, upper_bound in narrowed_bounds:
            size.setub(min(size.ub, upper_bound))
        return snapshot

    def _read_back(self) -> None:
        reader = self._reader = AdditionsReader(self, self._snapshot)
        self.columns = reader.variables
        # Rewriting has dealt with the others.
        self._unbounded_ordered_sets = active(self.model, pyo.SOSConstraint)
        rows = reader.linear_rows()
        columns, has_empty_range = reader.column_facts()
        self._rows = AddedRows(rows, columns, self.formulation.options.only_bounds)
        #: Whether the bounds alone show that nothing meets it.
        self.impossible = self._rows.impossible or has_empty_range
        self._objective = reader.parts_of(self.costs.objective.expr, "the objective")
        self._objective_weights = reader.weights_of(self._objective) * self._rows.units

    def _nonlinear_parts(self) -> Iterator[str]:
        for constraint in self._reader.nonlinear_constraints:
            yield f"{constraint.name} is not linear"
        for ordered_set in self._unbounded_ordered_sets:
            yield f"{ordered_set.name} is an ordered set with unbounded variables"
        if self._objective.nonlinear is not None:
            yield "the objective is not linear"

    def _repriced_columns(self) -> Flags:
        """Those whose weight in the extended objective is not that in the program's."""
        in_program = self.formulation.program.objective.weights(len(self.columns))
        return ~np.isclose(self._objective_weights, in_program, rtol=1e-11, atol=0)

    def _check_the_years(self) -> None:
        """Years share a dispatch because all its prices change by one factor. An added price does not change so.

        Nor may a constraint tie two dispatches together, since their factors may differ. A price or a tie may reach a
        dispatch by way of added variables, so both are sought in *clusters* of columns that the added rows connect.
        """
        formulation = self.formulation
        if all(len(group.periods) == 1 for group in formulation.year_groups):
            return
        dispatch_of = self._dispatch_of_columns()
        in_a_dispatch = dispatch_of != NO_DISPATCH
        cluster_of = self._clusters(linking=in_a_dispatch | self._rows.columns.added)
        # Each cluster with each dispatch that it reaches, once.
        pairs = np.unique(np.column_stack([cluster_of, dispatch_of])[in_a_dispatch], axis=0)
        clusters_with_dispatch = np.unique(pairs[:, 0])
        ties_dispatches = len(clusters_with_dispatch) < len(pairs)
        prices_a_dispatch = np.isin(cluster_of[self._repriced_columns()], clusters_with_dispatch).any()
        if self.why_nonlinear or ties_dispatches or prices_a_dispatch:
            raise _NeedsAnotherFormulation(
                replace(formulation.options, years_apart=True), formulation.tangent
            )

    def _dispatch_of_columns(self) -> Integers:
        periods = [dispatch.program.period for dispatch in self.formulation.dispatches]
        dispatch_of = np.full(len(self.columns), NO_DISPATCH)
        begin = 0
        for block in self.formulation.program.variables:
            end = begin + len(block.index)
            if block.role != "size" and block.name != "worst":
                dispatch_of[begin:end] = periods.index(block.period)
            begin = end
        return dispatch_of

    def _clusters(self, linking: Flags) -> Integers:
        """A label for each column: its connected component in the graph of added rows and `linking` columns."""
        links = sparse.csr_array(abs(self._rows.matrix) @ sparse.diags_array(linking.astype(float)))
        links.eliminate_zeros()
        _, labels = connected_components(sparse.block_array([[None, links.T], [links, None]]))
        return labels[: len(self.columns)]

    def _check_the_lcoe(self) -> None:
        """Unless the LCOE is all of the objective, shedding must be priced at an LCOE that no design goes below."""
        formulation, problem = self.formulation, self.formulation.problem
        if not problem.accounts.lcoe_weight or minimises_one_lcoe(problem):
            return
        minimum_added_cost = self.costs.minimum
        if minimum_added_cost >= 0:
            return
        if minimum_added_cost == -math.inf:
            raise InputError(
                "milp.extend: this objective needs a lower bound on the LCOE, and the added cost has none. "
                "Give bounds to the variables in it."
            )
        lcoe = min(minima["lcoe"] for minima in minima_by_scenario(problem, minimum_added_cost))
        if lcoe < formulation.tangent.lcoe:
            raise _NeedsAnotherFormulation(formulation.options, replace(formulation.tangent, lcoe=lcoe))

    def _unbounded_variable(self) -> str | None:
        """One that no bound and no row stops on the side that its cost prefers.

        A solver would take a very small cost for none, and call the model solved.
        """
        if self.why_nonlinear:
            return None
        columns, matrix = self._rows.columns, self._rows.matrix
        preferred = -np.sign(self._objective_weights)
        is_stopped = np.isfinite(np.where(preferred > 0, columns.high, columns.low))
        is_stopped[matrix.indices[matrix.data * preferred[matrix.indices] < 0]] = True
        unbounded = np.flatnonzero(columns.added & (preferred != 0) & ~is_stopped)
        return self.columns[unbounded[0]].name if len(unbounded) else None

    def _add_to_program(self) -> None:
        """A part of the objective that is not linear is taken at its minimum."""
        program, rows, columns = self.formulation.program, self._rows, self._rows.columns
        added = columns.added
        steps_of_columns = np.zeros(np.count_nonzero(added), dtype=int)
        program.add("added", columns.high[added], columns.low[added], steps_of_columns, columns.whole[added])

        constant = self._objective.constant
        if self._objective.nonlinear is not None:
            constant += minimum_of(self._objective.nonlinear)
        program.objective = Linear([(np.arange(program.width), self._objective_weights)], float(constant))

        if self.impossible:  # a row that the first column cannot meet, so that every solver says so
            program.require_total("impossible", Linear([(0, 1.0)], -2 * columns.high[0] - 1))
        elif len(rows.rhs):
            steps_of_rows = np.zeros(len(rows.rhs), dtype=int)
            block = ConstraintBlock("added", steps_of_rows, SparseRows(rows.matrix, rows.rhs), False, "limit")
            program.constraints.append(block)

    def _reasons_to_solve_whole(self) -> Iterator[str]:
        """The decomposition needs a linear dispatch of bounded cost, and sets gridgap's own binaries itself."""
        if self.why_nonlinear:
            yield self.why_nonlinear
        columns, weights = self._rows.columns, self._objective_weights
        is_used = self._repriced_columns() | np.isin(np.arange(len(weights)), self._rows.matrix.indices)
        for column in np.flatnonzero(columns.whole & ~columns.size & (columns.added | is_used)):
            variable = self.columns[column]
            purpose = self._rewriting.stands_for.get(id(variable))
            yield f"{purpose} needs whole numbers" if purpose else f"{variable.name} is a whole number"
        cheapest_end = np.where(weights < 0, columns.high, columns.low)
        for column in np.flatnonzero((weights != 0) & np.isinf(cheapest_end)):
            yield f"{self.columns[column].name} has a cost but no bound"
        if self.formulation.options.one_way:
            yield "a step gains by wasting energy, which only binaries can forbid"

    # For a solver that reads the Pyomo model itself.

    def scale_up_small_constraints(self) -> None:
        """A solver's tolerances are not relative below 1, so a constraint whose body stays far below that is scaled."""
        for constraint in self._snapshot.added_constraints():
            ends = compute_bounds_on_expr(constraint.body)
            if None in ends:
                continue
            scale = max(abs(end) for end in ends)
            if 1e-14 < scale < 1e-2:
                low = None if constraint.lb is None else constraint.lb / scale
                high = None if constraint.ub is None else constraint.ub / scale
                body = constraint.body / scale
                constraint.set_value(body == low if constraint.equality else (low, body, high))

    def solution(self) -> Floats:
        """What a solver has left in the Pyomo model. A variable that appears nowhere takes the value nearest 0."""
        values = (
            np.array([variable.value or 0.0 for variable in self.columns], dtype=float) / self._rows.units
        )
        return np.clip(values, self._rows.columns.low, self._rows.columns.high)

    # Reading a solution.

    def meant_counts(self, counts: Floats) -> Floats:
        """With a solver's rounding undone, in the sizes that it has held to whole numbers or to a list."""
        counts = counts.copy()
        for variable in self._rewriting.on_a_lattice:
            column = self._reader.column_of(variable)
            if column < len(counts):
                counts[column] = float(f"{round(counts[column], 8):.9g}")
        return counts

    def at(self, values: Floats) -> ExtensionValues | None:
        """What it adds to the cost there, and its variables' values. None if that breaks what it asks."""
        columns = self._rows.columns
        values = np.where(columns.whole, np.rint(values), values)
        values = np.where(columns.added, np.clip(values, columns.low, columns.high), values)
        self._load(values)
        if broken := self._first_broken(values):
            self.broken = broken
            return None
        by_scenario, overall = self.costs.at(values)
        report = {"name": self.name, "cost": overall + 0.0, "variables": self._values_of_users_variables()}
        return ExtensionValues(by_scenario, report)

    def _load(self, values: Floats) -> None:
        """Into the Pyomo model's variables."""
        problem = self.formulation.problem
        of_columns = zip(self.columns, (values * self._rows.units).tolist(), strict=True)
        units = problem.values(values[: len(problem.names)]).tolist()
        of_units = zip(self.model.units.values(), units, strict=True)
        for variable, value in (*of_columns, *of_units):
            if not variable.fixed:
                variable.set_value(value + 0.0, skip_validation=True)  # which turns −0 into 0

    def _first_broken(self, values: Floats) -> str | None:
        eased = 2 * TOLERANCE * self.formulation.program.steps  # as the decomposition eases all limits
        if name := self._rows.first_broken(values, eased):
            return name
        for constraint in self._reader.nonlinear_constraints:
            value = pyo.value(constraint.body)
            for end, sign in ((constraint.lb, 1), (constraint.ub, -1)):
                if end is not None and sign * (end - value) > 10 * SLACK * max(abs(end), 1.0):
                    return constraint.name
        for ordered_set in self._unbounded_ordered_sets:
            in_use = np.flatnonzero([abs(member.value) > SLACK for member in members_of(ordered_set)])
            if len(in_use) and np.ptp(in_use) >= ordered_set.level:
                return ordered_set.name
        return None

    def _values_of_users_variables(self) -> dict[str, Any]:
        components = [variable.parent_component() for variable in self._users_variables]
        values: dict[str, Any] = {}
        for component in {id(component): component for component in components}.values():
            if component.is_indexed():
                values[component.name] = {str(key): entry.value for key, entry in component.items()}
            else:
                values[component.name] = component.value
        return values
