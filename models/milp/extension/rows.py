"""An extension's linear constraints, scaled so that a solver's tolerances mean in them what they mean in gridgap's.

A limit in megatonnes is the same limit as one in kilograms. As it is written, a solver would take all its
coefficients for 0, or the limit as met by any dispatch.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridgap.models.errors import InputError
from gridgap.models.milp.solvers.scaling import (
    RESIDUE,
    largest_in_rows,
    maximum_of_rows,
    minimum_of_rows,
    power_of_two,
    row_of_entries,
)
from gridgap.models.parameters import Flags, Floats

#: The coefficients of one row may be this far apart. Beyond it, the solver's tolerance on a whole number, times the
#: larger, outweighs a whole unit of the smaller's variable.
WIDEST_RATIO = 2e9
#: A row is met within this share of the sum of its terms, or of one unit of its largest flow.
SLACK = 1e-6
#: An added variable gets another unit only if its own is more than 2 to this power from the fitting one.
TOLERATED_EXPONENT = 10
#: A unit is passed on from gridgap's variables through at most this many rows.
LONGEST_CHAIN = 4
#: A binary's weight is a big M if it is this many times the others in its row.
BIG_M = 1e3
#: Beyond this many times, rounding in M × (1 − b) has spoilt the row's constant, and M cannot be taken out again.
UNRECOVERABLE_BIG_M = 1e11


class NamedRows(NamedTuple):
    """`matrix @ x ≥ rhs`."""

    matrix: sparse.csr_array
    rhs: Floats
    names: list[str]


class ColumnFacts(NamedTuple):
    """What is known of each of the program's columns, the extension's among them."""

    low: Floats
    high: Floats
    whole: Flags
    added: Flags
    size: Flags

    @property
    def binary(self) -> Flags:
        return self.whole & (self.low == 0) & (self.high == 1) & ~self.size

    @property
    def physical(self) -> Flags:
        """gridgap's own sizes and flows, which are known to be in fitting units."""
        return ~self.added & ~self.binary

    @property
    def reach(self) -> Floats:
        return np.maximum(np.abs(self.low), np.abs(self.high))


def _column_units(matrix: sparse.csr_array, columns: ColumnFacts) -> Floats:
    """For each added continuous variable, the amount that weighs in its rows about as much as a kW or a unit does.

    That is the geometric mean, over its rows, of the largest weight on a variable with a known unit over its own. Its
    unit then counts as known for the others. One that meets no such variable is scaled only if its range is tiny.
    """
    width = matrix.shape[1]
    units = np.ones(width)
    row_of, column_of = row_of_entries(matrix), matrix.indices
    known = columns.physical
    unknown = columns.added & ~columns.whole
    for _ in range(LONGEST_CHAIN):
        weights = np.abs(matrix.data) * units[column_of]
        largest_known = largest_in_rows(matrix, np.where(known[column_of], weights, 0.0))[row_of]
        telling = unknown[column_of] & (largest_known > RESIDUE * weights)
        exponents = np.log2(largest_known[telling] / weights[telling])
        rows_met = np.bincount(column_of[telling], minlength=width)
        mean_exponent = np.rint(np.bincount(column_of[telling], exponents, width) / np.maximum(rows_met, 1))
        units = np.where(np.abs(mean_exponent) > TOLERATED_EXPONENT, 2.0**mean_exponent, units)
        known = known | (rows_met > 0)
        unknown = unknown & (rows_met == 0)
    is_tiny = unknown & (columns.reach > 0) & (columns.reach < 1e-3)
    units[is_tiny] = power_of_two(columns.reach[is_tiny])
    return units


class AddedRows:
    """`matrix @ x ≥ rhs`, where x counts each variable in its `units`. `columns` has the bounds on x.

    Rows that the bounds imply are left out. `impossible` says whether the bounds rule one out.
    A row whose coefficients lie too far apart is refused, or left out of a MILP that `only_bounds`.
    """

    def __init__(self, rows: NamedRows, columns: ColumnFacts, only_bounds: bool) -> None:
        self.matrix = rows.matrix
        self.rhs = rows.rhs
        self._names = np.array(rows.names, dtype=object)
        self._drop_residues(columns)

        self.units = _column_units(self.matrix, columns)
        self.matrix.data *= self.units[self.matrix.indices]
        low = columns.low / self.units
        high = columns.high / self.units
        self.columns = columns._replace(low=low, high=high)

        is_implied = minimum_of_rows(self.matrix, low, high) >= self.rhs  # which a NaN is not
        self._keep(~is_implied)
        self._shrink_big_ms()
        self._scale_rows(only_bounds)
        shortfall = self.rhs - maximum_of_rows(self.matrix, low, high)
        self.impossible = bool((shortfall > 1e-9 * np.maximum(np.abs(self.rhs), 1.0)).any())

    def _keep(self, kept: Flags) -> None:
        rows = np.flatnonzero(kept)
        self.matrix = self.matrix[rows]
        self.rhs = self.rhs[rows]
        self._names = self._names[rows]

    def _drop_residues(self, columns: ColumnFacts) -> None:
        """Such as the sun's output at six o'clock, 6e-17."""
        matrix = self.matrix
        matrix.eliminate_zeros()
        weights = np.abs(matrix.data)
        is_physical = columns.physical[matrix.indices]
        largest = largest_in_rows(matrix, np.where(is_physical, weights, 0.0))
        yardstick = np.minimum(largest, 1.0)[row_of_entries(matrix)]
        matrix.data[is_physical & (weights < yardstick * RESIDUE / 100)] = 0.0
        matrix.eliminate_zeros()

    def _shrink_big_ms(self) -> None:
        """Coefficient tightening. Take a row  w b + rest ≥ rhs  with a binary b, where the bounds give rest ≥ R.

        If w > 0, then b = 1 frees the rest already with w = rhs − R. If w < 0 and R > rhs, then b = 0 frees the rest
        with room to spare, and rhs and w can both rise by R − rhs. Neither changes the row for a whole b.
        """
        matrix, columns = self.matrix, self.columns
        weights = np.abs(matrix.data)
        is_binary = columns.binary[matrix.indices]
        row_of = row_of_entries(matrix)
        largest_other = largest_in_rows(matrix, np.where(is_binary, 0.0, weights))[row_of]
        for entry in np.flatnonzero(is_binary & (largest_other > 0) & (weights > BIG_M * largest_other)):
            row, weight = row_of[entry], matrix.data[entry]
            minimum_rest = self._minimum_without(int(row), int(entry))
            if weight > 0:
                matrix.data[entry] = min(weight, self.rhs[row] - minimum_rest)
            elif minimum_rest > self.rhs[row] and -weight < UNRECOVERABLE_BIG_M * largest_other[entry]:
                matrix.data[entry] = minimum_rest - (self.rhs[row] - weight)
                self.rhs[row] = minimum_rest

    def _minimum_without(self, row: int, entry: int) -> float:
        matrix = self.matrix
        others = np.setdiff1d(np.arange(matrix.indptr[row], matrix.indptr[row + 1]), [entry])
        weights, places = matrix.data[others], matrix.indices[others]
        return float(weights @ np.where(weights > 0, self.columns.low[places], self.columns.high[places]))

    def _scale_rows(self, only_bounds: bool) -> None:
        """The largest weight on a flow becomes 1; in a row without any that counts, the largest on a size does."""
        matrix, columns = self.matrix, self.columns
        weights = np.abs(matrix.data)
        row_of, column_of = row_of_entries(matrix), matrix.indices
        largest = largest_in_rows(matrix, weights)
        effects = weights * np.where(weights > 0, columns.reach[column_of], 0.0)
        matters = effects > 1e-9 * np.minimum(largest, 1.0)[row_of]

        scales = np.where(largest > 0, largest, 1.0)
        is_flow = ~columns.whole & ~columns.size
        for preferred in (~columns.binary, is_flow):  # the later overrides the earlier
            largest_preferred = largest_in_rows(
                matrix, np.where(matters & preferred[column_of], weights, 0.0)
            )
            scales = np.where(largest_preferred > 0, largest_preferred, scales)

        too_wide = largest > WIDEST_RATIO * scales
        if too_wide.any() and not only_bounds:
            row = too_wide.argmax()
            raise InputError(
                f"milp.extend: the coefficients of {self._names[row]} run from {scales[row]:.3g} to "
                f"{largest[row]:.3g}, which is too far apart for a solver. Use a smaller big M, or give its "
                "variables bounds."
            )
        factors = 1 / power_of_two(scales)
        matrix.data *= factors[row_of]
        self.rhs = self.rhs * factors
        self._keep(~too_wide)

    def first_broken(self, values: Floats, eased: float) -> str | None:
        """The name of a row that these values break by more than `eased` and rounding. A big M earns no slack."""
        sums_of_terms = abs(self.matrix) @ np.where(self.columns.binary, 0.0, np.abs(values))
        broken = np.flatnonzero(self.rhs - self.matrix @ values > eased + SLACK * (1 + sums_of_terms))
        return self._names[broken[0]] if len(broken) else None
