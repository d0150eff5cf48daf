"""A user's additions to the Pyomo model: made by their function, and read back into the program if linear."""

import math
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.repn import generate_standard_repn
from scipy import sparse

from gridgap.models.errors import InputError
from gridgap.models.function.answers import described
from gridgap.models.milp.formulation import Model
from gridgap.models.milp.in_pyomo import InPyomo
from gridgap.models.milp.program import Constraints, Linear
from gridgap.models.parameters import Floats

#: An added constraint is met within this share of its bound, or this amount.
SLACK = 1e-4


class _Curved(Exception):
    """Its argument names what is not linear."""


def _every(model: Any, kind: Any) -> list[Any]:
    return list(model.component_data_objects(kind, active=True, descend_into=True))


def _ends(variable: Any) -> tuple[float, float]:
    if variable.fixed:
        return variable.value, variable.value
    return -math.inf if variable.lb is None else variable.lb, math.inf if variable.ub is None else variable.ub


class Extended(InPyomo):
    """`why_whole` says why the decomposition cannot take it, and `linear` whether the program now holds all of it."""

    def __init__(self, source: Model, check: Callable[[], None] = lambda: None) -> None:
        super().__init__(source, check)
        extension, model = source.problem.case.milp.extend, self.model
        self.name, self._base, self._width = extension.name, source.program.objective, len(self.columns)
        variables = [(own, _ends(own), own.is_integer()) for own in _every(model, pyo.Var)]
        constraints = {id(own): (own, own.expr) for own in _every(model, pyo.Constraint)}
        try:
            with redirect_stdout(sys.stderr), LoggingIntercept(module="pyomo"):
                extension.function(model)
        except (Exception, SystemExit) as error:
            raise InputError(f"milp.extend: {described(error)}") from None
        self._rows = [own for own in _every(model, pyo.Constraint) if id(own) not in constraints]
        objectives, present = _every(model, pyo.Objective), set(map(id, _every(model, pyo.Constraint)))
        changed = [
            own for own, expr in constraints.values() if id(own) not in present or own.expr is not expr
        ]
        changed += [
            own
            for own, (low, high), whole in variables
            if _ends(own)[0] < low or _ends(own)[1] > high or own.is_integer() != whole
        ]
        if changed or len(objectives) != 1 or not objectives[0].is_minimizing():
            what = (
                f"removes or loosens {changed[0].name}"
                if changed
                else "does not leave one objective to minimise"
            )
            raise InputError(
                f"milp.extend: {self.name} {what}. It may only add. "
                "To change the model, solve gridgap.pyomo_model(case) yourself."
            )
        self.objective, known = objectives[0], {id(own) for own, *_ in variables}
        self._narrowed = [(own, *_ends(own)) for own, ends, _ in variables if _ends(own) != ends]
        self._added = [own for own in _every(model, pyo.Var) if id(own) not in known]
        self.columns += self._added
        self.why_whole, source.extension = self._why_whole(), self

    def _why_whole(self) -> str | None:
        try:
            weights = self._read_back()
        except _Curved as error:
            self.linear = False
            return f"{error.args[0]} is not linear"
        for own, weight in zip(self._added, weights[self._width :], strict=True):
            if not own.is_continuous():
                return f"{own.name} is a whole number"
            if weight and math.isinf(_ends(own)[int(weight < 0)]):
                return f"{own.name} has a cost but no bound"
        return None

    def _read_back(self) -> Floats:
        """Gives the objective's weights."""
        program, problem = self.source.program, self.source.problem
        places = {id(own): (k, 1.0, 0.0) for k, own in enumerate(self.columns)}
        places |= {
            id(self.model.units[name]): (k, problem.stride[k], problem.origin[k])
            for k, name in enumerate(problem.names)
        }

        def read(expression: Any, name: str) -> tuple[list[int], list[float], float]:
            form = generate_standard_repn(expression, quadratic=False)
            if not form.is_linear():
                raise _Curved(name)
            if any(id(own) not in places for own in form.linear_vars):
                raise InputError(f"milp.extend: {name} uses a variable that is not part of the model.")
            terms = [
                (*places[id(own)], weight)
                for own, weight in zip(form.linear_vars, form.linear_coefs, strict=True)
            ]
            constant = form.constant + sum(origin * weight for *_, origin, weight in terms)
            return [own[0] for own in terms], [stride * weight for _, stride, _, weight in terms], constant

        for kind in self.model.collect_ctypes(active=True) - _PLAIN:
            raise _Curved(f"its {kind.__name__}")
        fixed = [own for own in (*self._added, *(own for own, *_ in self._narrowed)) if own.fixed]
        ends = np.array([_ends(own) for own in self._added], dtype=float).reshape(-1, 2)
        try:
            for own in fixed:
                own.unfix()
            rows = [(read(own.body, own.name), own.lb, own.ub) for own in self._rows]
            rows += [(read(own, own.name), low, high) for own, low, high in self._narrowed]
            columns, weights, constant = read(self.objective.expr, "the objective")
        finally:
            for own in fixed:
                own.fix()
        whole = [not own.is_continuous() for own in self._added]
        program.add("added", ends[:, 1], ends[:, 0], np.zeros(len(ends), dtype=int), whole)
        program.objective = Linear([(np.array(columns, dtype=int), np.array(weights, dtype=float))], constant)
        sides = [
            (*row, end, sign)
            for row, *both in rows
            for end, sign in zip(both, (1, -1), strict=True)
            if end is not None and math.isfinite(end)
        ]
        if sides:
            entries = (
                [sign * weight for _, own, _, _, sign in sides for weight in own],
                [k for own, *_ in sides for k in own],
            )
            matrix = sparse.csr_array(
                (*entries, np.cumsum([0, *(len(own[0]) for own in sides)])),
                (len(sides), program.width),
                dtype=float,
            )
            matrix.sum_duplicates()
            rhs = np.array([sign * (end - rest) for _, _, rest, end, sign in sides])
            if (rhs[np.diff(matrix.indptr) == 0] > 0).any():
                raise InputError(
                    "milp.extend: it adds a constraint that no variable enters, and that is false."
                )
            program.constraints.append(
                Constraints("added", np.zeros(len(rhs), dtype=int), (matrix, rhs), False, "limit")
            )
        return program.objective.weights(program.width)

    def at(self, values: Floats) -> dict[str, Any] | None:
        """What it adds to the cost there, and its variables' values. None if that breaks what it asks."""
        problem = self.source.problem
        units = problem.values(values[: len(problem.names)]).tolist()
        pairs = [
            *zip(self.columns, values.tolist(), strict=True),
            *zip(self.model.units.values(), units, strict=True),
        ]
        for own, value in pairs:
            if not own.fixed:
                own.set_value(value + 0.0, skip_validation=True)
        held = [(pyo.value(own.body), own.lb, own.ub) for own in self._rows]
        given = {id(own): value for own, value in pairs}
        for value, low, high in held + [(given[id(own)], low, high) for own, low, high in self._narrowed]:
            if any(
                end is not None and sign * (end - value) > SLACK * max(1e-2 * abs(end), 1)
                for end, sign in ((low, 1), (high, -1))
            ):
                return None
        base = self._base.weights(self._width) @ values[: self._width] + self._base.constant
        added = pyo.value(self.objective) - base
        added *= abs(added) > 1e-11 * abs(base)
        if added and not self.cost_weight:
            raise InputError("milp.extend adds a cost, but economics.objective gives the cost no weight.")
        variables: dict[str, Any] = {}
        for whole in {id(own.parent_component()): own.parent_component() for own in self._added}.values():
            variables[whole.name] = (
                {str(key): own.value for key, own in whole.items()} if whole.is_indexed() else whole.value
            )
        return {"name": self.name, "cost": float(added and added / self.cost_weight), "variables": variables}


_PLAIN = {
    pyo.Var,
    pyo.Constraint,
    pyo.Objective,
    pyo.Expression,
    pyo.Param,
    pyo.Set,
    pyo.RangeSet,
    pyo.SetOf,
    pyo.Block,
    pyo.Suffix,
}


def in_pyomo(source: Model, check: Callable[[], None] = lambda: None) -> InPyomo:
    """With the case's extension, if it has one."""
    return source.extension or (Extended if source.problem.case.milp.extend else InPyomo)(source, check)
