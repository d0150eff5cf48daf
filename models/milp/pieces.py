"""Small pieces that the model's blocks share."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base import constraint

from gridgap.models.parameters import Floats


def flow_variable(m: Any, most: Any) -> pyo.Var:
    """A variable for each step, from 0 to a number or a series."""
    if np.ndim(most) == 0:
        return pyo.Var(m.steps, bounds=(0.0, float(most)))
    tops = most.tolist()
    return pyo.Var(m.steps, bounds=lambda _, t: (0.0, tops[t]))


def alike(steps: Any, rule: Callable[[Any, Any], Any], block: Any, name: str) -> None:
    """Add a constraint that has the same form at every step. As a Pyomo template it is compiled only once."""
    before, constraint.TEMPLATIZE_CONSTRAINTS = constraint.TEMPLATIZE_CONSTRAINTS, block.model().templates
    try:
        block.add_component(name, pyo.Constraint(steps, rule=rule))
    finally:
        constraint.TEMPLATIZE_CONSTRAINTS = before


def cap(block: Any, name: str, flow: pyo.Var, per_unit: float, units: pyo.Var) -> None:
    alike(block.model().steps, lambda _, t: flow[t] <= per_unit * units, block, name)


def total(flow: pyo.Var, weight: float | Floats) -> Any:
    weights = np.broadcast_to(weight, len(flow)).tolist()
    return pyo.quicksum(w * variable for w, variable in zip(weights, flow.values(), strict=True) if w)
