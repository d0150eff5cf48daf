"""Signs that a series was not read as it was meant, whatever its file's layout. Each names its likely cause."""

import math
import re

import numpy as np

from gridgap.data.dates import DAY
from gridgap.data.notes import plural
from gridgap.data.series.raw_series import RawSeries
from gridgap.models.errors import InputError
from gridgap.models.parameters import Integers

#: In a column's name.
_ENERGY_WORDS = re.compile(r"(?i)energ|consum|usage|verbrauch|yield|wh\b|wh[/_]")
_POWER_WORDS = re.compile(r"(?i)power|leistung|puissance")
_METER_WORDS = re.compile(r"(?i)reading|register|meter|cumul|counter|index|z[äa]e?hler")


def check_for_meter(series: RawSeries, column_name: str, file: str) -> None:
    """A power that never falls is warned of. It is refused if its unit or its name suggests a meter too."""
    changes = np.diff(series.values[~np.isnan(series.values)])
    never_falls = len(changes) >= 12 and (changes >= 0).mean() > 0.999 and (changes > 0).mean() > 0.25
    if not never_falls:
        return
    cause = (
        "Its values never fall, as if they were a meter's running total. "
        "If so, add cumulative = true; if not, cumulative = false."
    )
    if series.per_step or _METER_WORDS.search(column_name):
        raise InputError(f"{file}: {cause}")
    series.warn(cause)


def warn_of_total(series: RawSeries, lines: Integers) -> None:
    values = series.values
    largest = int(np.nanargmax(values))
    others = np.nansum(values) - values[largest]
    if np.count_nonzero(values > 0) > 5 and abs(others - values[largest]) <= 0.002 * others:
        series.warn(
            f"the value on line {lines[largest]} equals the sum of all the others. It is likely a total: remove it."
        )


def remark_on_assumed_unit(series: RawSeries, step_minutes: float) -> None:
    """For a power whose unit nothing states. On hourly steps kWh and kW are the same numbers, and on others not."""
    name = series.origin["column"] or ""
    sounds_like_energy = _ENERGY_WORDS.search(name)
    as_read = (
        f"was read as kW on steps of {step_minutes / 60:.4g} h. "
        'If it is energy for each step, add unit = "kWh"; if it is power, unit = "kW".'
    )
    if step_minutes == 60:
        if sounds_like_energy:
            series.note(f'"{name}" has no unit, and was read as kWh for each hour, which is kW.')
    elif sounds_like_energy:
        series.warn(f'"{name}" sounds like energy, but {as_read}')
    elif not _POWER_WORDS.search(name):
        series.warn(f"nothing says whether it is power or energy, and it {as_read}")


def odd_length(count: int, step_minutes: int, dated: bool) -> str | None:
    """What to say of years or, without dates, a day with one or two steps too many or too few."""
    if step_minutes > DAY:
        return None
    periods = []  # each as its name and its days
    if not dated and step_minutes <= 60:
        days = round(count * step_minutes / DAY)
        lacks_one = (
            days * DAY == (count + 1) * step_minutes
        )  # as where a word at one end passed for a name or a note
        periods.append((plural(days, "day"), days) if lacks_one and 1 < days < 365 else ("a day", 1))
    if years := round(count * step_minutes / (365.25 * DAY)):
        for leap_days in sorted({0, years // 4, math.ceil(years / 4)}):
            periods.append((plural(years, "year"), 365 * years + leap_days))
    surpluses = [(name, count - days * DAY / step_minutes) for name, days in periods]
    name, surplus = min(surpluses, key=lambda pair: abs(pair[1]), default=("", 0))
    if not 0 < abs(surplus) <= 2:
        return None
    if surplus > 0:
        amount = f"{surplus:g} too many"
        cause = "a name that is a number, a total or a closing midnight was read as data"
    else:
        amount = f"{-surplus:g} too few"
        cause = "a row is missing or holds a word, at either end or where the clocks change"
    return f"its {count:,} values are {amount} for {name}. It is likely that {cause}."
