"""The whole program as every solver gets it: matrices whose numbers lie where a solver's tolerances expect them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridgap.models.milp.highs import power_of_two, within_range
from gridgap.models.milp.program import Program
from gridgap.models.parameters import Flags, Floats


@dataclass(frozen=True)
class Scaled:
    """Minimise `cost @ x + constant`, which is `factor` times the objective, with `matrix @ x ≥ least`."""

    matrix: sparse.csr_array
    least: Floats
    equal: Flags  # the rows that hold with equality
    cost: Floats
    constant: float
    factor: float
    low: Floats
    high: Floats
    whole: Flags


def objective_factor(cost: Floats) -> float:
    """What brings the median cost of a column to 1, unless the largest would then pass 10⁹.

    A solver takes a reduced cost under about 10⁻⁷ for 0. In an LCOE, whole prices are as small as that.
    """
    sizes = np.abs(cost[cost != 0])
    if not len(sizes):
        return 1.0
    return float(power_of_two(min(1 / np.median(sizes), 1e9 / sizes.max())))


def scaled(program: Program) -> Scaled:
    """An entry too small to keep is taken at its most favourable, so that the bound still holds."""
    low, high = program.of_columns("low"), program.of_columns("high")
    parts, sides = zip(*map(program.matrix, program.constraints), strict=True)
    equal = np.repeat([own.equal for own in program.constraints], list(map(len, sides)))
    matrix, factors, left_out = within_range(sparse.vstack(parts), np.maximum(np.abs(low), np.abs(high)))
    most_left_out = left_out.maximum(0) @ high + left_out.minimum(0) @ low
    least = np.concatenate(sides) * factors - np.where(equal, 0.0, most_left_out)
    cost = program.objective.weights(program.width)
    factor = objective_factor(cost)
    constant = float(program.objective.constant) * factor
    return Scaled(
        matrix, least, equal, cost * factor, constant, factor, low, high, program.of_columns("whole")
    )
