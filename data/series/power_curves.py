"""A turbine's power curve, from a table that may hold several, and other figures beside them."""

import re

import numpy as np

from gridgap.data.notes import series_note
from gridgap.data.series.options import CurveOptions
from gridgap.data.series.other_columns import advice_on_repeated_keys
from gridgap.data.tables.parsed_table import NumberColumn, ParsedTable
from gridgap.data.tables.units import find_unit, measures, standard_unit
from gridgap.models.errors import InputError
from gridgap.models.notices import Notice
from gridgap.models.parameters import Floats

#: A turbine at rest draws power. Down to this share of its maximum, that is taken for 0.
MAX_STANDBY_SHARE = 0.05
#: What a maker's table lists beside the speed and the power.
_OTHER_FIGURES = re.compile(
    r"(?i)coef|thrust|pitch|rpm|rotor speed|tip.speed|torque|noise|sound|(?<![a-z])c_?[pte](?![a-z])"
)
#: What a column of each quantity is called.
_NAMES = {
    "speed": re.compile(r"(?i)speed|velocity|^(v|u|ws|v_?w(ind)?)$"),
    "power": re.compile(r"(?i)power|^(p|p_?(el|out))$"),
}


def read_curve(table: ParsedTable, options: CurveOptions, notes: list[Notice]) -> list[list[float]]:
    """Its points, as m/s and kW, by rising speed."""
    speed_column, power_column = _find_columns(table, options)
    speeds = _read(table, speed_column, options.speed_unit, "speed", notes)
    powers = _read(table, power_column, options.unit, "power", notes)
    if len(speeds) != len(powers):
        raise InputError(f"{table.file} has {len(speeds)} speeds but {len(powers)} powers.")
    if len(table.columns) > 2:  # a curve may end before those beside it
        length = int(np.flatnonzero(~np.isnan(powers)).max(initial=0)) + 1
        speeds = speeds[:length]
        powers = powers[:length]

    gaps = np.isnan(speeds + powers)
    if gaps.any():
        raise InputError(f"{table.file}, line {table.lines[gaps.argmax()]}: a value is missing.")
    if powers.min() < -MAX_STANDBY_SHARE * powers.max():
        raise InputError(f"{table.file}, line {table.lines[powers.argmin()]}: the power is far below zero.")
    if advice := advice_on_repeated_keys(table, speeds, power_column):
        raise InputError(advice)
    speed_is_guessed = options.speed_column is None and not _likely([speed_column], "speed")
    if speed_is_guessed and not _is_monotonic(speeds) and _is_monotonic(powers):
        raise InputError(
            f"{table.file}: the powers are in order and the speeds are not, so column {speed_column.position} "
            "may be the power. Set `speed_column` and `column`."
        )

    if count := np.count_nonzero(powers < 0):
        notes.append(series_note(f"{count} slightly negative powers, the turbine's own use, were set to 0."))
    points = np.column_stack([speeds, np.maximum(powers, 0) * options.scale]).tolist()
    if speeds[0] > speeds[-1]:
        points.reverse()  # so that two points at one speed, as at the cut-out, come in the right order
    return sorted(points, key=lambda point: point[0])


def _is_monotonic(values: Floats) -> bool:
    return bool((np.diff(values) >= 0).all() or (np.diff(values) <= 0).all())


def _read(
    table: ParsedTable, column: NumberColumn, users_unit: str | None, quantity: str, notes: list[Notice]
) -> Floats:
    above = next((above.unit for above in table.units_above if measures(above.unit, quantity)), None)
    unit = find_unit(users_unit or column.unit or above or standard_unit(quantity), quantity)
    notes.append(series_note(f"The {quantity} is column {column.position} of {table.file}, in {unit.name}."))
    return column.read(notes) * unit.factor


# Which columns hold the curve.


def _likely(columns: list[NumberColumn], quantity: str) -> list[NumberColumn]:
    """Those that have a unit of this quantity or, if none has, its name."""
    by_unit = [column for column in columns if measures(column.unit or "", quantity)]
    by_name = [
        column for column in columns if any(map(_NAMES[quantity].search, [column.name, *column.labels]))
    ]
    return by_unit or by_name


def _find_columns(table: ParsedTable, options: CurveOptions) -> tuple[NumberColumn, NumberColumn]:
    """The speeds and the powers."""
    if len(table.columns) < 2:
        raise InputError(f"{table.file} needs a column of speeds and one of powers.")
    speed = None if options.speed_column is None else table.column(options.speed_column)
    power = None if options.column is None else _named_power(table, options.column)
    named = [column for column in table.columns if column in (speed, power)]
    unnamed = [column for column in table.columns if column not in named]
    unnamed = [column for column in unnamed if not _OTHER_FIGURES.search(column.name)]
    are_only_two = len(named) + len(unnamed) == 2  # the speed is then the first, failing other signs

    if speed is None:
        speeds = _likely(unnamed, "speed")
        if power:  # of curves side by side, each has the nearest speeds on its left
            on_left = [column for column in speeds if column.position < power.position]
            speeds = on_left[-1:] or speeds
        if not speeds and (are_only_two or power):
            speeds = unnamed[:1]
        speed = _the_one(speeds, "speed", table)
    if power is None:
        others = [column for column in unnamed if column is not speed]
        powers = _likely(others, "power")
        if not powers and are_only_two:
            powers = others
        power = _the_one(powers, "power", table)
    return speed, power


def _named_power(table: ParsedTable, name: str | int) -> NumberColumn:
    """A turbine's name may stand over both of its columns."""
    under_name = [column for column in table.columns if name in (column.name, *column.labels)]
    speeds = _likely(under_name, "speed")
    if len(under_name) == 2 and len(speeds) == 1:
        return next(column for column in under_name if column is not speeds[0])
    return table.column(name)


def _the_one(candidates: list[NumberColumn], quantity: str, table: ParsedTable) -> NumberColumn:
    if len(candidates) != 1:
        raise InputError(
            f"{table.file} does not show which column is the {quantity}. "
            f"Set `speed_column` and `column`: {', '.join(table.all_names[:40])}."
        )
    return candidates[0]
