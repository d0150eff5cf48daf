"""What an extension has done to gridgap's own part of the Pyomo model. It may add and narrow, and no more.

The solvers get gridgap's rows from the program and not from Pyomo, so any other change would silently have no effect.
Pyomo's components build expressions when they are compared, so they are told apart by identity.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.expr import SumExpression
from pyomo.gdp import Disjunct

from gridgap.models.errors import InputError
from gridgap.models.milp.notation.scores import COSTS

#: The named expressions of which the objective is made.
_PARTS_OF_OBJECTIVE = {"cost", "extra_cost", "penalty", *(cost.name for cost in COSTS)}


def active(model: Any, kind: Any) -> list[Any]:
    """Every entry of every component of this kind that is in force."""
    return list(model.component_data_objects(kind, active=True, descend_into=True))


def every_variable(model: Any) -> list[Any]:
    """In force or not, since a constraint may use a variable whose own block is deactivated."""
    return list(model.component_data_objects(pyo.Var, descend_into=(pyo.Block, Disjunct)))


def not_finite(name: str, what: str) -> InputError:
    return InputError(
        f"milp.extend: {name} {what} that is infinite or not a number (NaN). "
        "Look for an empty cell or a division by 0 in the data behind it."
    )


def ends_of(variable: Any) -> tuple[float, float]:
    """The minimum and the maximum that it may take."""
    if variable.fixed:
        if variable.value is None:
            raise InputError(f"milp.extend: {variable.name} is fixed, but has no value.")
        if not math.isfinite(variable.value):
            raise not_finite(variable.name, "is fixed at a value")
        return variable.value, variable.value
    try:
        low, high = variable.bounds
    except ValueError:  # as Pyomo says of NaN, and of an infinity on the wrong side
        raise not_finite(variable.name, "has a bound") from None
    return (-math.inf if low is None else low), (math.inf if high is None else high)


class _VariableAsBuilt(NamedTuple):
    variable: Any
    ends: tuple[float, float]
    domain: Any


class Rebounded(NamedTuple):
    variable: Any
    low: float
    high: float


class ModelSnapshot:
    """The model as gridgap has built it, to compare with what it is after the function has run."""

    def __init__(self, model: Any) -> None:
        self._model = model
        self._objective = model.objective
        self._objective_body = model.objective.expr
        self._components = list(model.component_objects(descend_into=True))
        self._constraints = {id(row): (row, row.expr) for row in active(model, pyo.Constraint)}
        self._expressions = [(named, named.arg(0)) for named in active(model, pyo.Expression)]
        self._parameters = [
            (component, component.value)
            for component in self._components
            if component.ctype is pyo.Param and component.mutable
        ]
        self._variables = {
            id(variable): _VariableAsBuilt(variable, ends_of(variable), variable.domain)
            for variable in every_variable(model)
        }

    # What is new.

    def added_constraints(self) -> list[Any]:
        return [row for row in active(self._model, pyo.Constraint) if id(row) not in self._constraints]

    def added_variables(self) -> list[Any]:
        return [variable for variable in every_variable(self._model) if id(variable) not in self._variables]

    def domain_as_built(self, variable: Any) -> Any:
        """None for a variable that was added."""
        as_built = self._variables.get(id(variable))
        return as_built.domain if as_built else None

    def rebounded(self) -> list[Rebounded]:
        """gridgap's variables whose bounds have changed, with their new ones."""
        return [
            Rebounded(variable, *ends_now)
            for variable, ends, _ in self._variables.values()
            if (ends_now := ends_of(variable)) != ends
        ]

    def added_to_objective(self) -> Any:
        """What was added to the objective itself. None if it, or a part other than `extra_cost`, was rewritten."""
        model = self._model
        if active(model, pyo.Objective)[0] is not self._objective:
            return None
        if any(
            named is not model.extra_cost and named.arg(0) is not body for named, body in self._expressions
        ):
            return None
        old_terms = _terms_of(self._objective_body)
        new_terms = _terms_of(self._objective.expr)
        if len(new_terms) < len(old_terms):
            return None
        if any(old is not new for old, new in zip(old_terms, new_terms, strict=False)):
            return None
        return sum(new_terms[len(old_terms) :], 0.0)

    # What is refused.

    def refuse_changes(self, extension_name: str, bounds_too: bool) -> None:
        for variable in every_variable(self._model):
            ends_of(variable)  # which refuses those that are no numbers
        if change := next(self._forbidden_changes(bounds_too), None):
            raise InputError(
                f"milp.extend: {extension_name} {change}. It may only add. "
                "To change the model, solve gridgap.pyomo_model(case) yourself."
            )
        cleared: set[int] = set()
        for named in (*active(self._model, pyo.Objective), *active(self._model, pyo.Expression)):
            _refuse_circles(named, (), cleared)

    def _forbidden_changes(self, bounds_too: bool) -> Iterator[str]:
        for component in self._removed():
            yield f"removes or loosens {component.name}"
        if bounds_too:
            for variable in self._loosened():
                yield f"removes or loosens {variable.name}"
        for component in self._redefined():
            yield f"redefines {component.name}"
        objectives = active(self._model, pyo.Objective)
        if len(objectives) != 1 or not objectives[0].is_minimizing():
            yield "does not leave one objective to minimise"

    def _removed(self) -> Iterator[Any]:
        model = self._model
        for component in self._components:
            if component.model() is not model and component is not self._objective:
                yield component
        in_force = {id(row) for row in active(model, pyo.Constraint)}
        for row, expression in self._constraints.values():
            if id(row) not in in_force or row.expr is not expression:
                yield row
        present = {id(variable) for variable in every_variable(model)}
        for variable, _, domain in self._variables.values():
            if id(variable) not in present or (domain is pyo.Integers and not variable.domain.isdiscrete()):
                yield variable

    def _loosened(self) -> Iterator[Any]:
        for variable, low, high in self.rebounded():
            low_as_built, high_as_built = self._variables[id(variable)].ends
            if low < low_as_built or high > high_as_built:
                yield variable

    def _redefined(self) -> Iterator[Any]:
        """The constraints are not written in terms of these, so they would not follow."""
        for named, body in self._expressions:
            if named.arg(0) is not body and named.parent_component().name not in _PARTS_OF_OBJECTIVE:
                yield named
        for parameter, value in self._parameters:
            if parameter.value != value:
                yield parameter


def _terms_of(expression: Any) -> list[Any]:
    return list(expression.args) if isinstance(expression, SumExpression) else [expression]


def _refuse_circles(named: Any, users: tuple[int, ...], cleared: set[int]) -> None:
    """A depth-first search. `users` are the named expressions on the path to this one, and `cleared` those done."""
    if id(named) in users:
        raise InputError(
            f"milp.extend: {named.name} is defined by itself. `cost` includes `extra_cost`, so write a surcharge "
            "in terms of the parts of the cost, such as `purchase_cost`."
        )
    if id(named) not in cleared:
        for inner in _named_within(named.arg(0)):
            _refuse_circles(inner, (*users, id(named)), cleared)
        cleared.add(id(named))


def _named_within(expression: Any) -> Iterator[Any]:
    """The named expressions that it uses, but not those that they use in turn."""
    nodes = [expression]
    while nodes:
        node = nodes.pop()
        if hasattr(node, "is_expression_type") and node.is_expression_type():
            if node.is_named_expression_type():
                yield node
            else:
                nodes += node.args
