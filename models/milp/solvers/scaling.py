"""Scaling: rows, columns and the objective, brought to where a solver's absolute tolerances expect them.

Every factor is a power of two, so scaling changes no digit of any number.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gridgap.models.milp.formulation.program import Linear, MixedIntegerProgram, positive_part
from gridgap.models.milp.solvers.highs import LARGEST, SMALLEST
from gridgap.models.parameters import Flags, Floats, Integers

#: A coefficient that is this small beside the largest of its row is what rounding has left of a 0.
RESIDUE = 1e-13
#: The most that a row's entries may add up to. With values near 1, its rounding is then far below 10⁻⁹.
LARGE_TOTAL = 1e4
#: A column whose entries are all below this gets a larger unit.
SMALL_ENTRY = 1e-2
#: A row that would lose an entry is scaled up until that is as large as the first, or its largest is as the second.
COMFORTABLY_SMALL = 1e-6
COMFORTABLY_LARGE = 1e6

#: A solver's tolerances are far within the gap of a scaled objective as large as this.
AMPLE_OBJECTIVE = 1e3
#: Below this, its bound is not believed.
MINIMUM_OBJECTIVE = 1.0
#: No cost is scaled up beyond this, since solvers take 10²⁰ for infinity.
LARGEST_COST = 1e14
#: Where one price in a row is this many times the usual ones, a solver's tolerance on it outweighs them.
FARTHEST_APART = 1e7


def power_of_two(values: Any) -> Any:
    """The next one up, of a number or of each in an array."""
    return 2.0 ** np.ceil(np.log2(values))


def row_of_entries(matrix: sparse.csr_array) -> Integers:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def largest_in_rows(matrix: sparse.csr_array, entries: Floats) -> Floats:
    """Of a number for each of the matrix's entries; 0 for an empty row."""
    largest = np.zeros(matrix.shape[0])
    np.maximum.at(largest, row_of_entries(matrix), entries)
    return largest


def minimum_of_rows(matrix: sparse.csr_array, low: Floats, high: Floats) -> Floats:
    """Of `matrix @ x`, with x between these bounds."""
    return positive_part(matrix) @ low - positive_part(-matrix) @ high


def maximum_of_rows(matrix: sparse.csr_array, low: Floats, high: Floats) -> Floats:
    return minimum_of_rows(matrix, high, low)


# The matrix.


class InSmallerNumbers(NamedTuple):
    matrix: sparse.csr_array
    row_factors: Floats
    column_units: Floats  # a variable is its scaled value times its unit


def in_smaller_numbers(matrix: sparse.csr_array, whole: Flags | bool = False) -> InSmallerNumbers:
    """The matrix with its totals in larger units.

    Rounding in a total of billions, such as a scenario's cost, exceeds a solver's tolerance. So a row of large
    entries is scaled down. A column that stands for such a total is then left with only small entries, and takes
    the larger unit too, unless it is `whole`.
    """
    magnitudes = abs(sparse.csr_array(matrix))
    totals = magnitudes.sum(axis=1)
    means = totals / np.maximum(np.diff(magnitudes.indptr), 1)
    too_large_by = np.minimum(totals / LARGE_TOTAL, means)  # a row that is merely long keeps entries near 1
    row_factors = 1 / power_of_two(np.maximum(too_large_by, 1.0))

    by_column = sparse.csr_array((sparse.diags_array(row_factors) @ magnitudes).T)
    largest = largest_in_rows(by_column, by_column.data)
    is_small = (largest > 0) & (largest < SMALL_ENTRY) & ~np.asarray(whole, dtype=bool)
    column_units = 1 / power_of_two(np.where(is_small, largest, 1.0))
    matrix = sparse.diags_array(row_factors) @ matrix @ sparse.diags_array(column_units)
    return InSmallerNumbers(matrix, row_factors, column_units)


class WithinRange(NamedTuple):
    matrix: sparse.csr_array
    row_factors: Floats
    left_out: sparse.csr_array  # the entries that are still too small, times their rows' factors


def within_range(matrix: sparse.csr_array, reach: Floats | None = None) -> WithinRange:
    """The rows with every entry in the range that HiGHS keeps.

    `reach` is the largest magnitude of each column. A row is scaled up only if it would lose an entry that matters.
    """
    matrix = sparse.csr_array(matrix, copy=True)
    matrix.eliminate_zeros()
    rows = row_of_entries(matrix)
    magnitudes = np.abs(matrix.data)
    largest = np.maximum(largest_in_rows(matrix, magnitudes), 1e-200)

    matters = magnitudes > RESIDUE * largest[rows]
    if reach is not None:
        matters &= magnitudes * reach[matrix.indices] > SMALLEST * np.minimum(largest[rows], 1.0)
    needed_by_entry = np.where(matters & (magnitudes <= SMALLEST), COMFORTABLY_SMALL / magnitudes, 0.0)
    needed = np.maximum(largest_in_rows(matrix, needed_by_entry), 1.0)
    is_near_the_top = largest >= LARGEST / 1e3  # such a row is scaled down, whatever it loses
    allowed = np.where(is_near_the_top, LARGEST / 1e4 / largest, np.maximum(COMFORTABLY_LARGE / largest, 1.0))
    row_factors = power_of_two(np.minimum(needed, allowed))
    matrix.data *= row_factors[rows]

    left_out = matrix.copy()
    too_small = np.abs(matrix.data) <= SMALLEST
    matrix.data[too_small] = 0.0
    left_out.data[~too_small] = 0.0
    matrix.eliminate_zeros()
    left_out.eliminate_zeros()
    return WithinRange(matrix, row_factors, left_out)


# The objective.


def objective_factor(cost: Floats, expected: float) -> float:
    """What brings the median cost of a column to 1, or more if an `expected` objective would then be small.

    A solver takes a reduced cost under about 10⁻⁷ for 0. In an LCOE, whole prices are as small as that. And
    where half of the costs are a penalty that the optimum never pays, the median says nothing of the others.
    """
    prices = np.abs(cost[cost != 0])
    if not len(prices):
        return 1.0
    by_median = min(1 / np.median(prices), 1e9 / prices.max())
    by_objective = min(AMPLE_OBJECTIVE / expected, LARGEST_COST / prices.max())
    return float(power_of_two(max(by_median, by_objective)))


def prices_lie_too_far_apart(program: MixedIntegerProgram, cost: Linear) -> bool:
    """Whether a penalty swamps this cost as a row, such as the worst scenario's. No scaling mends that."""
    prices = np.abs(cost.weights(program.width))
    is_size = program.of_columns("role") == "size"
    on_sizes = prices[(prices > 0) & is_size]
    on_steps = prices[(prices > 0) & ~is_size]
    if not len(on_steps):
        return False
    usual = np.quantile(on_steps, 0.1)
    if len(on_sizes):
        usual = min(usual, np.median(on_sizes))
    return bool(on_steps.max() > FARTHEST_APART * usual)


# The whole program.


@dataclass(frozen=True)
class ScaledProgram:
    """Minimise `cost @ x + constant`, which is `factor` times the objective, with `matrix @ x ≥ rhs`."""

    matrix: sparse.csr_array
    rhs: Floats
    equal: Flags  # the rows that hold with equality
    cost: Floats
    constant: float
    factor: float
    low: Floats
    high: Floats
    whole: Flags
    units: Floats  # the program's values are `x` times these


def scaled(program: MixedIntegerProgram, expected: float) -> ScaledProgram:
    """As every solver gets it, for an objective of about the `expected` magnitude."""
    parts = [program.rows_of(block) for block in program.constraints]
    equal = np.repeat([block.equal for block in program.constraints], [len(part.rhs) for part in parts])
    whole = program.of_columns("whole")
    matrix, first_factors, units = in_smaller_numbers(sparse.vstack([part.matrix for part in parts]), whole)
    low = program.of_columns("low") / units
    high = program.of_columns("high") / units
    matrix, second_factors, left_out = within_range(matrix, np.maximum(np.abs(low), np.abs(high)))

    # In an inequality, an entry that is too small to keep is taken at its most favourable, so the bound still holds.
    rhs = np.concatenate([part.rhs for part in parts]) * first_factors * second_factors
    rhs = rhs - np.where(equal, 0.0, maximum_of_rows(left_out, low, high))

    cost = program.objective.weights(program.width) * units
    factor = objective_factor(cost, expected)
    constant = float(program.objective.constant) * factor
    return ScaledProgram(matrix, rhs, equal, cost * factor, constant, factor, low, high, whole, units)
