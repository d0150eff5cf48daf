"""One series as it was given, in gridgap's units, before it is lined up with the others."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridgap.data.series.dating import MONTH, date_rows
from gridgap.data.series.options import SeriesOptions
from gridgap.data.tables.sheet import Column, Sheet
from gridgap.data.tables.stamps import show
from gridgap.data.tables.units import Unit, find_unit, own_unit
from gridgap.models.errors import InputError
from gridgap.models.parameters import Floats, Integers, SeriesOf

#: Numbers that loggers and databases write for "no value".
MISSING_CODES = (
    -99.0,
    -99.9,
    -99.99,
    -999.0,
    -999.9,
    -999.99,
    -9900.0,
    -9999.0,
    -9999.9,
    -99999.0,
    -999999.0,
)
#: These count as missing only where they tower over everything else in the column.
HIGH_CODES = (999.0, 999.9, 9999.0, 9999.9, 99999.0, 999999.0)
#: A pyranometer reads down to about this at night.
NIGHT_OFFSET_W_M2 = -25.0


@dataclass
class Track:
    """Values on steps between `edges`, in minutes since 1970; or on steps still to be settled, if undated."""

    values: Floats
    quantity: SeriesOf
    origin: dict[str, Any]  # format, file, column and unit, for `check`
    edges: Integers | None = None
    step_minutes: int | None = None
    per_step: bool = False  # an amount for each step, still to be divided by its length
    from_file: bool = False
    utc_offset_hours: float | None = None
    repeats: bool = False
    lacks_leap_days: bool = False
    label: str | None = None
    site: dict[str, float] = field(default_factory=dict)
    height_m: float | None = None
    sun_shift_minutes: float = 0.0
    notes: list[str] = field(default_factory=list)


def _unit(column: Column, options: SeriesOptions, quantity: str, notes: list[str]) -> tuple[str, Unit]:
    name, unit = find_unit(options.unit or column.unit or own_unit(quantity), quantity)
    if options.unit is None and unit.factor != 1 and np.isclose(options.scale, unit.factor, rtol=0.01):
        raise InputError(
            f'the column "{column.name}" is in {name}, which is converted '
            f"anyway, so scale = {options.scale:g} "
            f'would convert it twice. Leave `scale` out, or confirm with unit = "{name}".'
        )
    if unit != Unit():
        notes.append(f"Converted from {name}{' per step' * unit.per_step} to {own_unit(quantity)}.")
    if options.scale != 1:
        notes.append(f"Scaled by {options.scale:g}.")
    return name, unit


def _without_codes(values: Floats, column: Column) -> Floats:
    coded, high = np.isin(values, (*MISSING_CODES, *column.missing)), np.isin(values, HIGH_CODES)
    rest = values[~(coded | high | np.isnan(values))]
    if 0 < np.count_nonzero(high) < len(rest) and rest.max() > 0:
        coded |= high & (values > 5 * rest.max())
    return np.where(coded, np.nan, values)


def _filled(values: Floats, how: str) -> Floats:
    steps, known = np.arange(len(values)), np.flatnonzero(~np.isnan(values))
    if how == "interpolate":
        return np.interp(steps, known, values[known])
    if how == "previous":
        return values[known[np.maximum(np.searchsorted(known, steps, "right") - 1, 0)]]
    return np.nan_to_num(values)


def build_track(sheet: Sheet, column: Column, options: SeriesOptions, quantity: SeriesOf) -> Track:
    notes = list(sheet.notes)
    unit_name, unit = _unit(column, options, quantity.quantity, notes)
    raw = column.read(notes)
    track = Track(
        values=(_without_codes(raw, column) * unit.factor + unit.offset) * options.scale,
        quantity=quantity,
        origin={
            "format": sheet.format,
            "file": options.file,
            "column": column.name or None,
            "unit": unit_name,
        },
        step_minutes=round(options.step_hours * 60) if options.step_hours else sheet.step_minutes,
        per_step=unit.per_step,
        from_file=options.file is not None,
        repeats=options.repeat,
        label=options.label,
        site=sheet.site,
        height_m=column.height_m,
        notes=notes,
    )
    rows, absent = np.arange(len(raw)), np.zeros(len(raw), dtype=bool)
    if sheet.stamps is not None:
        dated = date_rows(sheet, column, options, notes)
        rows, absent, step = dated.rows, dated.rows == -2, int(dated.edges[1] - dated.edges[0])
        track.values = np.where(rows >= 0, track.values[rows], np.where(absent, 0.0, np.nan))
        track.edges, track.utc_offset_hours, track.lacks_leap_days = (
            dated.edges,
            dated.utc_offset_hours,
            bool(absent.any()),
        )
        track.repeats, track.step_minutes = track.repeats or dated.typical, min(step, MONTH)
        track.origin["span"] = (
            "a typical year" if dated.typical else f"{show(dated.edges[0])} to {show(dated.edges[-1])}"
        )
        if column.sampled_after_minutes is not None:
            track.sun_shift_minutes = dated.stamp_minutes + column.sampled_after_minutes - step / 2
    elif named := [name for name in ("year", "timezone", "stamp") if getattr(options, name) is not None]:
        raise InputError(f"{sheet.name} has no dates, so `{named[0]}` cannot be used.")

    def place(step: int) -> str:
        when = "" if track.edges is None else f" ({show(track.edges[step])})"
        if rows[step] < 0:
            return f"a row that is absent{when}"
        return (
            f"{'line' if track.from_file else 'item'} "
            f"{sheet.lines[rows[step]]}{when}, which has {raw[rows[step]]:g}"
        )

    _close_gaps(track, ~absent, options, sheet.name, place)
    if (
        quantity.quantity == "irradiance"
        and (dark := (track.values < 0) & (track.values >= NIGHT_OFFSET_W_M2)).any()
    ):
        track.values[dark] = 0.0
        notes.append(f"{np.count_nonzero(dark):,} slightly negative values were set to 0.")
    wrong = (track.values < quantity.least) | (track.values > (np.inf if track.per_step else quantity.most))
    if wrong.any():
        allowed = (
            f"from {quantity.least:g} to {quantity.most:g}"
            if quantity.most < 1e9
            else f"{quantity.least:g} or more"
        )
        raise InputError(
            f"{sheet.name} has {np.count_nonzero(wrong):,} values that are not "
            f"{allowed} {own_unit(quantity.quantity).strip('1')}"
            f", the first at {place(int(wrong.argmax()))}. Check the column, `unit` and `scale`.".replace(
                " ,", ","
            )
        )
    return track


def _close_gaps(track: Track, present: Any, options: SeriesOptions, name: str, place: Any) -> None:
    """`present` is false on an omitted 29 February, whose zeros only hold its place."""
    gaps = np.isnan(track.values)
    if gaps[present].all():
        raise InputError(f"{name} has no values in that column.")
    if not gaps.any():
        return
    count, first = int(gaps.sum()), place(int(gaps.argmax())).replace("which has nan", "which is empty")
    if options.fill is None:
        remedy = 'Mend them, or add fill = "interpolate", "previous" or "zero".'
        if track.edges is not None and track.edges[-1] - track.edges[0] > 367 * 1440:
            remedy += " A `year` that is complete can also be chosen."
        elif track.edges is not None and count * (track.step_minutes or 0) == 60 and "absent" in first:
            remedy += " If daylight saving skipped this hour, name the clock with `timezone`."
        raise InputError(
            f"{name} has {count:,} missing value{'s' * (count > 1)}, the first at {first}. {remedy}"
        )
    track.values[present] = _filled(track.values[present], options.fill)
    track.notes.append(
        f'Warning: {count:,} missing values were filled by "{options.fill}", the first at {first}.'
    )
