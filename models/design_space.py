"""The variables of a sizing problem, the values that they may take, and the two ways to write a design.

A user writes a design as the values of the variables. Inside gridgap it is a row of *counts*, which differs twice:

- It has a column for each of `names`, and so also for the components whose size is fixed.
- A variable that has a step is counted in steps, so that the search sees whole numbers:

      value = origin + stride × count.

  For every other column the origin is 0 and the stride 1.

`low`, `high` and `integral` are about counts. `bounds` and `whole` are about a user's designs.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gridgap.models.errors import InputError, suggest
from gridgap.models.parameters import Flags, Floats, Span

#: A value is on a step if it lies within this share of a step of it.
STEP_TOLERANCE = 1e-6
#: The corners of a sample are drawn in at most this many dimensions. Further dimensions repeat those.
MAX_CORNER_DIMENSIONS = 12


class Cells(NamedTuple):
    """The range of a continuous variable, cut into stretches within each of which no score changes."""

    #: The first and the last double of each, in rising order, and a value from each.
    starts: Floats
    ends: Floats
    representatives: Floats

    def numbers_of(self, values: Floats) -> np.ndarray:
        """Of the cells that these values lie in."""
        return np.searchsorted(self.starts[1:], values, side="right")


class _SteppedColumn(NamedTuple):
    column: int
    origin: float
    step: float


def _in_counts(span: Span) -> Span:
    if span.step is None:
        return span
    steps = math.floor((span.high - span.low) / span.step + 1e-9)  # 0.3 / 0.1 falls just short of 3
    return Span(0, steps, whole=True)


def _read_only(values: list[float]) -> np.ndarray:
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


class DesignSpace:
    """A box of designs. The names in `fixed` have a column, and are no variables."""

    def __init__(self, spans: Mapping[str, Span], fixed: Sequence[str] = ()) -> None:
        self.spans = dict(spans)
        self.names = list(spans)
        self.variables = [name for name in self.names if name not in fixed]
        #: Where each variable stands among the counts.
        self.columns = [self.names.index(name) for name in self.variables]

        counted = [_in_counts(span) for span in spans.values()]
        self.low = _read_only([span.low for span in counted])
        self.high = _read_only([span.high for span in counted])
        self.integral: Flags = np.array([span.whole for span in counted], dtype=bool)

        self.stride = np.array([span.step or 1.0 for span in spans.values()])
        self.origin = np.array([span.low if span.step else 0.0 for span in spans.values()])
        self._stepped = [
            _SteppedColumn(column, span.low, span.step)
            for column, span in enumerate(spans.values())
            if span.step
        ]

    def span_key(self, name: str) -> str:
        """The dotted key of the case that sets a column's values."""
        raise NotImplementedError

    @property
    def size(self) -> float:
        """How many designs there are."""
        lengths = (self.high - self.low).tolist()
        return math.prod(
            length + 1 if is_integral or length == 0 else math.inf
            for length, is_integral in zip(lengths, self.integral, strict=True)
        )

    @cached_property
    def whole(self) -> Flags:
        """For each variable, whether it takes every whole value within its bounds, and no other."""
        spans = [self.spans[name] for name in self.variables]
        return np.array([span.whole and not span.step for span in spans], dtype=bool)

    @property
    def bounds(self) -> np.ndarray:
        """The minimum and maximum of each variable, as (variables, 2): integers, if all are whole."""
        bounds = self.values(np.array([self.low, self.high])).T[self.columns]
        return bounds.astype(np.int64) if self.whole.all() else bounds

    def sample(self, count: int) -> Floats:
        """Up to `count` different rows of counts, the same at every call.

        First come the middle and the top corner. Then designs within and corners take turns, the bottom corner first.
        """
        rng = np.random.default_rng(0)
        dimensions = len(self.low)
        # How far along each range a design lies. There are twice as many as needed, since some will coincide.
        shares = rng.random((max(count, 4) * 2, dimensions))
        shares[0] = 0.5
        shares[1] = 1.0
        shares[3] = 0.0

        # Bit k of a corner's number says whether it lies at the top in dimension k.
        corner_numbers = rng.permutation(2 ** min(dimensions, MAX_CORNER_DIMENSIONS))
        bits = np.arange(dimensions) % MAX_CORNER_DIMENSIONS
        for row, number in zip(range(5, len(shares), 2), corner_numbers, strict=False):
            shares[row] = (number >> bits) & 1

        counts = self.low + shares * (self.high - self.low)
        rounded = np.rint(counts) + 0.0  # which turns −0 into 0
        counts = np.minimum(np.where(self.integral, rounded, counts), self.high)
        _, first_rows = np.unique(counts, axis=0, return_index=True)
        return counts[np.sort(first_rows)][:count]

    # From counts to values.

    def values(self, counts: Floats) -> Floats:
        """With steps as what they stand for: three steps of 0.1 are 0.3, as a user would write it."""
        if not self._stepped:
            return counts
        values = np.array(counts, dtype=float)
        for column, origin, step in self._stepped:
            largest = abs(origin) + step * (self.high[column] + 1)
            decimals = 14 - math.ceil(math.log10(largest))  # for 14 significant digits
            values[..., column] = np.round(origin + step * values[..., column], decimals) + 0.0
        return values

    def design(self, counts: Floats) -> dict[str, float]:
        """The variables' values by name: integers where they are whole, and else with every digit."""
        values = self.values(np.asarray(counts, dtype=float))[self.columns].tolist()
        return {
            name: int(value) if whole else value
            for name, value, whole in zip(self.variables, values, self.whole, strict=True)
        }

    def by_name(self, counts: Floats) -> dict[str, float]:
        """The value of every column."""
        values = self.values(np.asarray(counts, dtype=float)).tolist()
        return dict(zip(self.names, values, strict=True))

    # From a user's designs to counts.

    def widen(self, designs: Any) -> Floats:
        """The counts of the nearest designs that the bounds and the steps allow."""
        counts = np.empty((len(designs), len(self.low)))
        counts[:] = self.low
        counts[:, self.columns] = designs
        for column, origin, step in self._stepped:
            counts[:, column] = (counts[:, column] - origin) / step
        counts = np.where(self.integral, np.floor(counts + 0.5), counts)
        return np.minimum(np.maximum(counts, self.low), self.high)

    def counts(self, designs: Any) -> Floats:
        """Checked designs, widened by the fixed components. A mapping or DataFrame is read by name."""
        values = self._as_array(designs)
        counts = self.widen(values)
        slack = [STEP_TOLERANCE * (self.spans[name].step or 0.0) for name in self.variables]
        is_allowed = np.abs(self.values(counts)[:, self.columns] - values) <= slack  # which NaN is not
        if is_allowed.all():
            return counts

        faults = []
        for variable, name in enumerate(self.variables):
            wrong_values = values[~is_allowed[:, variable], variable]
            if len(wrong_values):
                faults.append(
                    f"{name} = {wrong_values[0]:.12g}: must be {self._allowed_values(variable)}, the bounds that "
                    f"{self.span_key(name)} sets."
                )
        raise InputError.listing("The design", faults)

    def _allowed_values(self, variable: int) -> str:
        low, high = self.bounds[variable]
        step = self.spans[self.variables[variable]].step
        kind = "a whole number" if self.whole[variable] else "a number"
        in_steps = f" in steps of {step:g}" if step else ""
        return f"{kind} from {low:.12g} to {high:.12g}{in_steps}"

    def _as_array(self, designs: Any) -> Floats:
        """As (designs, variables)."""
        if hasattr(designs, "columns"):  # a DataFrame, told without importing pandas
            designs = {name: designs[name].to_numpy() for name in designs.columns}
        try:
            if isinstance(designs, Mapping):
                designs = np.array(self._in_order(designs), dtype=float).T
            values = np.atleast_2d(np.asarray(designs, dtype=float))
        except InputError:
            raise
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"Designs must be an array of numbers: {error}") from None
        if values.ndim != 2 or values.shape[1] != len(self.variables):
            raise InputError(
                f"A design has {len(self.variables)} counts ({', '.join(self.variables)}), "
                f"but the array's shape is {values.shape}."
            )
        return values

    def _in_order(self, design: Mapping[str, Any]) -> list[Any]:
        """The variables' values. A fixed component may be named too, at its fixed size."""
        faults = [f"{name}: is missing." for name in self.variables if name not in design]
        for name, count in design.items():
            if name not in self.names:
                faults.append(f"{name}: is not a variable of this case. {suggest(str(name), self.variables)}")
            elif name not in self.variables:
                fixed_count = self.low[self.names.index(name)]
                if np.any(count != fixed_count):
                    faults.append(f"{name}: is fixed at {fixed_count:.0f} by its `units` key.")
        if faults:
            raise InputError.listing("The design", faults)
        return [design[name] for name in self.variables]
