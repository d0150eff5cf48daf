"""Missing values: recognised under their codes, and then refused, or filled as the user says.

Only those count that lie in the part of a series that the case uses.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridgap.data.dates import DAY
from gridgap.data.notes import plural
from gridgap.data.series.raw_series import RawSeries
from gridgap.data.series.step_changes import on_longer_step
from gridgap.models.errors import InputError
from gridgap.models.parameters import Flags, Floats

#: Numbers that loggers and databases write for "no value".
MISSING_CODES = (-999.0, -999.9, -999.99, -9900.0, -9999.0, -9999.9, -99999.0, -999999.0)
#: These too, but not in a price: markets do reach −99.
SMALL_CODES = (-99.0, -99.9, -99.99)
#: These count only where they are so many times as high as everything else in the column.
HIGH_CODES = (999.0, 999.9, 9999.0, 9999.9, 99999.0, 999999.0)
HIGH_CODE_RATIO = 5


def without_codes(values: Floats, format_codes: tuple[float, ...], quantity: str) -> Floats:
    """With NaN for each code."""
    codes = MISSING_CODES + format_codes
    if quantity not in ("price", "number"):
        codes += SMALL_CODES
    is_code = np.isin(values, codes)
    is_high = np.isin(values, HIGH_CODES)
    ordinary = values[~(is_code | is_high | np.isnan(values))]
    if 0 < np.count_nonzero(is_high) < len(ordinary) and ordinary.max() > 0:
        is_code |= is_high & (values > HIGH_CODE_RATIO * ordinary.max())
    return np.where(is_code, np.nan, values)


def close_gaps(
    series: RawSeries, expected: Flags, fill: str | None, file: str, place_of: Callable[[int], str]
) -> None:
    """Fills them for now, and leaves it to `series.judge_gaps` to refuse or to warn.

    `expected` is false on an omitted 29 February. `place_of` tells where a step stands in the file.
    """
    missing = np.isnan(series.values)
    if missing[expected].all():
        raise InputError(f"{file} has no values in that column.")
    if missing.any():
        series.values[expected] = _filled(series.values[expected], fill or "interpolate")
        series.judge_gaps = _Gaps(series, missing, series.per_step, fill, file, place_of).judge


@dataclass(frozen=True)
class _Gaps:
    series: RawSeries
    missing: Flags
    of_amounts: bool  # such as kWh for each step
    fill: str | None
    file: str
    place_of: Callable[[int], str]

    def judge(self, used: Flags) -> None:
        gaps = self.missing & used
        if not gaps.any():
            return
        count = int(gaps.sum())
        first = self.place_of(int(gaps.argmax()))
        change = self._change_of_step(gaps)
        if change and self.of_amounts and self.fill != "zero":
            raise InputError(
                f"{self.file} holds an amount for each step, which `fill` would count several times.{change} "
                "Put the file on one step, or choose a `year` that has one."
            )
        if self.fill is None:
            raise InputError(
                f"{self.file} has {plural(count, 'missing value')}, the first at {first}. "
                f'Mend them, or add fill = "interpolate", "previous" or "zero".{change or self._advice(count, first)}'
            )
        self.series.warn(
            f'{count:,} missing values were filled by "{self.fill}", the first at {first}.{change}'
        )

    def _change_of_step(self, gaps: Flags) -> str:
        """A sentence, if some of these gaps only lie between values on a longer step."""
        known = np.flatnonzero(~self.missing)
        distances = np.diff(known)
        gaps_follow = np.diff(np.cumsum(gaps)[known]) > 0
        is_longer = on_longer_step(distances, step=1) & gaps_follow
        if not is_longer.any():
            return ""
        first = is_longer.argmax()
        return (
            f" Its step changes: it is {distances[first]} times as long as the shortest "
            f"from {self.place_of(int(known[first]))}."
        )

    def _advice(self, count: int, first: str) -> str:
        series = self.series
        if series.edges is None:
            return ""
        if series.edges[-1] - series.edges[0] > 367 * DAY:
            return " A `year` that is complete can also be chosen."
        lacks_one_hour = count * (series.step_minutes or 0) == 60 and "absent" in first
        if not lacks_one_hour:
            return ""
        if series.utc_offset_hours is None:
            return " If daylight saving skipped this hour, name the clock with `timezone`."
        return " If daylight saving repeats this hour, the file has it only once."


def _filled(values: Floats, fill: str) -> Floats:
    steps = np.arange(len(values))
    known = np.flatnonzero(~np.isnan(values))
    if fill == "interpolate":
        return np.interp(steps, known, values[known])
    if fill == "previous":
        latest = np.searchsorted(known, steps, "right") - 1
        return values[known[np.maximum(latest, 0)]]  # a gap at the start takes the first value
    return np.nan_to_num(values)
