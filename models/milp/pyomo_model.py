"""The MILP as a modeller would write it in Pyomo: for any of its solvers and file writers, and for users to extend.

Each block of the program's variables and constraints becomes a Pyomo component of the same name. docs/pyomo.md lists
them. With several periods, each one's dispatch is on a Pyomo block under `period`.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from scipy import sparse

from gridgap.models.milp.formulation.dispatch import DispatchModel
from gridgap.models.milp.formulation.model import Formulation
from gridgap.models.milp.formulation.program import ConstraintBlock, Linear, VariableBlock, positive_part
from gridgap.models.milp.formulation.year_groups import YearGroup
from gridgap.models.milp.months import years_and_months
from gridgap.models.milp.notation.constraints import constraint_for
from gridgap.models.milp.notation.equations import entry_for
from gridgap.models.milp.notation.scores import COSTS
from gridgap.models.milp.notation.symbols import VARIABLES
from gridgap.models.parameters import Floats

#: A difference up to this share of the numbers that it came from is what rounding has left of a 0.
CANCELLED = 1e-13


def open_sum(expression: Any, doc: str) -> Any:
    """A named expression to which anything can be added.

    Were it to hold a plain 0, `+= x` would give x itself, and the model would take a lone variable for a new component.
    """
    if isinstance(expression, int | float):
        expression = LinearExpression([expression])
    return pyo.Expression(expr=expression, doc=doc)


class PyomoModel:
    """`model` is the Pyomo model, and `columns` lists its variables in the program's order.

    `check` is called now and then, and may raise to give up.
    """

    def __init__(self, formulation: Formulation, check: Callable[[], None] = lambda: None) -> None:
        self.formulation = formulation
        self.columns: list[Any] = []
        horizon = formulation.problem.horizon
        #: What 1 more of cost adds to the objective.
        self.cost_weight = float(
            np.dot([accounts.cost_weight for accounts in horizon.accounts], horizon.weights)
        )
        self.model = pyo.ConcreteModel(name="gridgap")
        with PauseGC():
            self._add_sets()
            for variables in formulation.program.variables:
                self._add_variables(variables)
            for constraints in formulation.program.constraints:
                check()
                self._add_constraints(constraints)
            self._add_objective()
            for group, dispatch in formulation.dispatched:
                block = self._block(dispatch.program.period)
                self._add_weights(block, group)
                self._add_data(block, dispatch)
                self._add_derived_flows(block, dispatch)

    @property
    def blocks(self) -> list[Any]:
        """Where each year group's dispatch is. A single one is on the model itself."""
        return [self._block(dispatch.program.period) for dispatch in self.formulation.dispatches]

    def worth(self, group: YearGroup) -> float:
        """The share of its scenario's cost that a group's years bear."""
        periods = self.formulation.problem.horizon.periods
        return sum(periods[number].worth for number in group.periods)

    @property
    def weighs_by_scenario(self) -> bool:
        """Whether the objective depends on the scenario in which a cost falls, and not only on their mean."""
        horizon = self.formulation.problem.horizon
        return len(horizon.scenarios) > 1 and (horizon.worst or bool(horizon.accounts[0].lcoe_weight))

    # Sets and variables.

    def _block(self, period: str | None) -> Any:
        return self.model if period is None else self.model.period[period]

    def _add_sets(self) -> None:
        model, dispatches = self.model, self.formulation.dispatches
        model.components = pyo.Set(
            initialize=self.formulation.problem.names, doc="Everything that has a count"
        )
        if len(dispatches) > 1:
            names = [dispatch.program.period for dispatch in dispatches]
            model.periods = pyo.Set(initialize=names, doc="Years and scenarios")
            model.period = pyo.Block(model.periods, doc="The dispatch of each period")
        for block, dispatch in zip(self.blocks, dispatches, strict=True):
            block.steps = pyo.RangeSet(0, dispatch.program.steps - 1, doc="The steps")

    def _add_variables(self, variables: VariableBlock) -> None:
        block = self._block(variables.period)
        is_units = variables.name == "units"
        index = self.model.components if is_units else _index(block, np.asarray(variables.index).tolist())
        component = pyo.Var(index, dense=True, doc=entry_for(variables.name, VARIABLES).doc)
        block.add_component(variables.name, component)
        columns = self._counts_behind_units() if is_units else list(component.values())
        lows, highs = variables.low.tolist(), variables.high.tolist()
        for column, low, high, whole in zip(columns, lows, highs, variables.whole, strict=True):
            column.bounds = low, high
            column.domain = pyo.Integers if whole else pyo.Reals
        self.columns += columns

    def _counts_behind_units(self) -> list[Any]:
        """The program's variables are counts, and a user expects units. They differ where a size has a step."""
        model, problem = self.model, self.formulation.problem
        counts = list(model.units.values())
        stepped = [name for name in problem.names if problem.spans[name].step]
        if stepped:
            model.unit_steps = pyo.Var(stepped, doc="Steps above its minimum units")
            model.units_in_steps = pyo.Constraint(stepped, doc=constraint_for("units_in_steps").doc)
        for name in stepped:
            column = problem.names.index(name)
            count = counts[column] = model.unit_steps[name]
            units = model.units[name]
            units.bounds = problem.smallest[column], problem.largest[column]
            model.units_in_steps[name] = units == problem.origin[column] + problem.stride[column] * count
        return counts

    # Expressions and constraints.

    def _sum(self, places: list[int], weights: list[float], constant: float) -> Any:
        terms = [
            self.columns[place] if weight == 1 else MonomialTermExpression((weight, self.columns[place]))
            for place, weight in zip(places, weights, strict=True)
        ]
        if constant:
            terms.append(constant)
        if len(terms) > 1:
            return LinearExpression(terms)
        return terms[0] if terms else 0.0

    def _sums_of_rows(self, matrix: sparse.csr_array, constants: Floats) -> list[Any]:
        places, weights = matrix.indices.tolist(), matrix.data.tolist()
        return [
            self._sum(places[begin:end], weights[begin:end], constant)
            for (begin, end), constant in zip(
                pairwise(matrix.indptr.tolist()), constants.tolist(), strict=True
            )
        ]

    def _sum_of_columns(self, weights: Floats, constant: float) -> Any:
        places = np.flatnonzero(weights)
        return self._sum(places.tolist(), weights[places].tolist(), float(constant))

    def expression(self, linear: Linear) -> Any:
        return self._sum_of_columns(linear.weights(self.formulation.program.width), linear.constant)

    def _add_constraints(self, constraints: ConstraintBlock) -> None:
        """Each term stands on the side on which its weight is positive. A row without a variable is left out."""
        block = self._block(constraints.period)
        doc = constraint_for(constraints.name).doc
        if constraints.steps is None:
            labels = [None]
            component = pyo.Constraint(doc=doc)
        else:
            labels = constraints.steps.tolist()
            component = pyo.Constraint(_index(block, labels), doc=doc)
        block.add_component(constraints.name, component)

        matrix, rhs = self.formulation.program.rows_of(constraints)
        lesser_sides = self._sums_of_rows(positive_part(-matrix), np.maximum(rhs, 0.0))
        greater_sides = self._sums_of_rows(positive_part(matrix), np.maximum(-rhs, 0.0))
        for row in np.flatnonzero(np.diff(matrix.indptr)).tolist():
            lesser, greater = lesser_sides[row], greater_sides[row]
            component[labels[row]] = lesser == greater if constraints.equal else lesser <= greater
        if not len(component):
            block.del_component(component)

    def _add_objective(self) -> None:
        """objective = cost_weight × cost + penalty, where the cost is the sum of its named parts and `extra_cost`."""
        model, formulation = self.model, self.formulation
        for name, part in formulation.costs.items():
            model.add_component(name, open_sum(self.expression(part), doc=entry_for(name, COSTS).doc))
        model.extra_cost = open_sum(0.0, doc="Your own further costs")

        if formulation.problem.horizon.worst and formulation.problem.case.economics.minimises_cost:
            cost = formulation.program.objective
            parts = [model.worst[0]]
        else:
            cost = sum(formulation.costs.values(), Linear([]))
            parts = [model.component(name) for name in formulation.costs]
        model.cost = open_sum(sum(parts) + model.extra_cost, doc="The sum of the costs")
        model.penalty = open_sum(self._objective_beyond(cost), doc="All of the objective that is not cost")
        model.objective = pyo.Objective(
            expr=self.cost_weight * model.cost + model.penalty, doc="What is minimised"
        )

    def _objective_beyond(self, cost: Linear) -> Any:
        program = self.formulation.program
        rest = program.objective - cost * self.cost_weight
        weights = rest.weights(program.width)
        weights[np.abs(weights) <= CANCELLED * np.abs(program.objective.weights(program.width))] = 0.0
        has_constant = abs(rest.constant) > CANCELLED * abs(program.objective.constant)
        return self._sum_of_columns(weights, rest.constant if has_constant else 0.0)

    # What a user's own constraints may need. A name that a variable has taken is left out.

    def _add_weights(self, block: Any, group: YearGroup) -> None:
        """They hold the period's own weight, unless an extension sees each period as if it were the only one."""
        formulation, accounts = self.formulation, group.system.accounts
        by_period = formulation.options.by_period
        share = 1.0
        if len(formulation.year_groups) > 1 and not by_period:
            share = formulation.problem.horizon.weights[group.scenario] * self.worth(group)
        # A mutable parameter stays in an expression by name, which shows in which scenario a cost falls.
        mutable = self.weighs_by_scenario and not by_period

        def add(name: str, weight: float, doc: str) -> None:
            if block.component(name) is None:
                parameter = pyo.Param(initialize=weight * share, within=pyo.Reals, mutable=mutable, doc=doc)
                block.add_component(name, parameter)

        add("series_weight", accounts.weight, "What 1 spent over the series adds to the cost")
        add(
            "yearly_weight", accounts.case.economics.yearly_weight, "What 1 spent every year adds to the cost"
        )

    def _add_data(self, block: Any, dispatch: DispatchModel) -> None:
        case, clock = dispatch.case, dispatch.case.clock
        years, months = years_and_months(clock)
        ratings_kw = {
            name: rated_kw
            for name, component in case.components.items()
            if (rated_kw := getattr(component, "rated_kw", None))
        }
        usable_kwh = {storage.name: storage.usable_kwh for storage in case.storages}
        _add_parameter(block, "step_hours", clock.step_hours, "Length of a step")
        _add_parameter(block, "load_kw", case.load.power_kw, "The load")
        _add_parameter(block, "hour", clock.hours_of_day, "The hour of the day at which a step opens")
        _add_parameter(block, "month", months, "Its month, from 1 to 12")
        _add_parameter(block, "year", years, "Its calendar year, counted from 1 for that of the first step")
        _add_parameter(block, "rated_kw", ratings_kw, "Rating of one unit")
        _add_parameter(block, "usable_kwh", usable_kwh, "Usable energy of one unit")
        for name, series in case.rule_series.items():
            _add_parameter(block, f"series_{name}", series, "A series of the case's own")

    def _add_derived_flows(self, block: Any, dispatch: DispatchModel) -> None:
        """The flows that need no variable, as named expressions."""
        flows = {
            f"{name}_kw": (output_kw, "Output of a source") for name, output_kw in dispatch.sources.items()
        }
        flows["dumped_kw"] = dispatch.surplus_kw, "Power that nothing takes"
        for name, (flow_kw, doc) in flows.items():
            if block.component(name) is None:
                matrix, rhs = dispatch.program.rows_by_step(flow_kw, dispatch.program.steps)
                by_step = dict(enumerate(self._sums_of_rows(matrix, -rhs)))
                block.add_component(name, pyo.Expression(block.steps, initialize=by_step, doc=doc))


def _index(block: Any, labels: list[Any]) -> Any:
    """The block's set of steps if the labels are just those, and else the labels themselves."""
    steps = getattr(block, "steps", ())
    return steps if labels == list(range(len(steps))) else labels


def _add_parameter(block: Any, name: str, values: float | np.ndarray | dict[str, float], doc: str) -> None:
    """A number, one for each step, or one for each of some components."""
    if block.component(name) is not None:
        return
    if isinstance(values, np.ndarray):
        by_step = dict(enumerate(values.tolist()))
        parameter = pyo.Param(block.steps, initialize=by_step, within=pyo.Reals, doc=doc)
    elif isinstance(values, dict):
        parameter = pyo.Param(list(values), initialize=values, within=pyo.Reals, doc=doc)
    else:
        parameter = pyo.Param(initialize=values, within=pyo.Reals, doc=doc)
    block.add_component(name, parameter)
