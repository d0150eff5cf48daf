"""The program as a Pyomo model, for any of Pyomo's solvers and file writers."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from gridgap.models.milp.program import Program
from gridgap.models.parameters import Floats


def _sum(columns: list[Any], places: Any, weights: Any) -> Any:
    pairs = zip(weights.tolist(), places.tolist(), strict=True)
    return LinearExpression([MonomialTermExpression((weight, columns[place])) for weight, place in pairs])


def pyomo_model(program: Program, check: Callable[[], None] = lambda: None) -> pyo.ConcreteModel:
    """Its variables and constraints have the program's names, and `columns` lists the variables in its order.

    `check` is called now and then, and may raise to give up.
    """
    with PauseGC():
        model = pyo.ConcreteModel(name="gridgap")
        model.columns = columns = []
        for own in program.variables:
            variable = pyo.Var(list(np.asarray(own.index).tolist()), dense=True)
            model.add_component(own.name, variable)
            for entry, low, high, whole in zip(
                variable.values(), own.low.tolist(), own.high.tolist(), own.whole, strict=True
            ):
                entry.bounds, entry.domain = (low, high), pyo.Integers if whole else pyo.Reals
                columns.append(entry)
        for block in program.constraints:
            check()
            (matrix, rhs), labels = (
                program.matrix(block),
                [0] if block.steps is None else block.steps.tolist(),
            )
            model.add_component(block.name, rows := pyo.Constraint(labels))
            for label, begin, end, least in zip(
                labels, matrix.indptr, matrix.indptr[1:], rhs.tolist(), strict=False
            ):
                if end > begin:
                    body = _sum(columns, matrix.indices[begin:end], matrix.data[begin:end])
                    rows[label] = body == least if block.equal else body >= least
        weights = program.objective.weights(program.width)
        priced = np.flatnonzero(weights)
        model.cost = pyo.Objective(expr=program.objective.constant + _sum(columns, priced, weights[priced]))
    return model


def solution_of(model: Any) -> Floats:
    """A variable that appears nowhere has no value, and takes its least."""
    return np.array([own.lb if own.value is None else own.value for own in model.columns], dtype=float)
