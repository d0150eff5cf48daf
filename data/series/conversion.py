"""Settles which unit a column is in. What looks like a unit is converted, or else the user is told."""

import math

import numpy as np

from gridgap.data.dates import SHORTEST_MONTH
from gridgap.data.notes import series_note, series_warning
from gridgap.data.series.options import SeriesOptions
from gridgap.data.series.raw_series import RawSeries
from gridgap.data.series.step_changes import usual_step
from gridgap.data.tables import units
from gridgap.data.tables.parsed_table import NumberColumn, ParsedTable
from gridgap.data.tables.stated_units import multiplier_in, unread_unit
from gridgap.data.tables.units import Unit, find_unit, is_convertible, is_unit, standard_unit
from gridgap.models.errors import InputError
from gridgap.models.notices import Notice

#: Few currencies have so high a price for a kWh, and few markets so low a one for a MWh.
_HIGH_PRICE_PER_KWH = 5.0


def stated_unit(
    table: ParsedTable, column: NumberColumn, options: SeriesOptions, quantity: str, notes: list[Notice]
) -> str | None:
    """The user's unit, the column's, or one from the lines above the table. A plain number is taken as it is."""
    if quantity == "number":
        if options.unit or options.cumulative:
            raise InputError(
                "is taken as it is, so it has no `unit` and is not `cumulative`. Use `scale` to convert it."
            )
        return None
    if quantity == "share" and column.holds_shares:  # a cell that shows 95% holds 0.95
        return "%" if options.scale == 100 else "1"  # such a scale can only be meant to undo a division
    if options.unit:
        return options.unit
    unit = column.unit or _unit_above(table, quantity, notes)
    has_target = options.peak_kw or options.kwh_per_year  # so no factor would change the result
    # Whoever scales a column whose unit cannot be converted may be converting it.
    if unit and (is_convertible(unit) or not (has_target or options.scale != 1)):
        if doubt := _doubt(unit, column.name):
            notes.append(series_warning(f'In "{unit}", {doubt}. `unit` settles it.'))
        return unit
    unread = unit or _unread_unit(table, column, quantity)
    if unread and not has_target:
        usual = _usual_unit(options, quantity)
        text = f'"{unread}" may name a unit, but the numbers were read as {usual}.'
        notes.append(series_warning(f"{text} Say which it is with `unit`."))
        return usual
    return None


def _usual_unit(options: SeriesOptions, quantity: str) -> str:
    return "kWh" if options.cumulative else standard_unit(quantity)


def _doubt(unit: str, header: str) -> str | None:
    if multiplier := multiplier_in(header):
        return f'the factor "{multiplier}" beside it was not applied, as `scale` would do'
    return "the column's name was taken for watts" if header == "w" else units.doubt_about(unit)


def _unit_above(table: ParsedTable, quantity: str, notes: list[Notice]) -> str | None:
    fitting = [above for above in table.units_above if units.measures(above.unit, quantity)]
    names = list(dict.fromkeys(find_unit(above.unit, quantity).name for above in fitting))
    if not names:
        return None
    if len(names) > 1:
        raise InputError(
            f"{table.file} names {' and '.join(names)} above its table. Say which holds, with `unit`."
        )
    unit = find_unit(names[0], quantity)
    is_safe = fitting[-1].is_labelled or not unit.converts
    text = f"The unit, {unit.name}, was taken from a line above or below the table. `unit` overrides it."
    notes.append(series_note(text) if is_safe else series_warning(text))
    return fitting[-1].unit


def _unread_unit(table: ParsedTable, column: NumberColumn, quantity: str) -> str | None:
    """What looks like a unit in a column's header or above it, though none was found that fits."""
    if quantity == "share":  # its range, from 0 to 1, shows any other unit
        return None
    # Under a name, a header's further row may be one of units.
    headers = [column.name]
    if len(column.labels) > 1:
        headers += [column.labels[1], f"({column.labels[0].strip('()[]')})"]
    unread = [unread_unit(header, quantity) for header in headers]
    is_alone = sum(not other.is_index for other in table.columns) == 1
    for above in table.units_above:
        may_be_of_another_column = is_convertible(above.unit) and not is_alone
        if not may_be_of_another_column:
            unread.append(above.unit if is_unit(above.unit) else unread_unit(f"({above.unit})", quantity))
    return next(filter(None, unread), None)


def checked_unit(
    stated: str | None, table: ParsedTable, options: SeriesOptions, quantity: str, notes: list[Notice]
) -> Unit:
    """The stated unit, or else the usual one, once it is seen to agree with the other keys."""
    name = stated or _usual_unit(options, quantity)
    unit = Unit(quantity, name) if quantity == "number" else find_unit(name, quantity)
    if options.cumulative and not unit.per_step:
        raise InputError(
            f'cumulative readings are amounts, but the unit is {unit.name}. Set one such as unit = "kWh".'
        )
    if options.unit is None and options.scale != 1 and unit.factor != 1:
        step_minutes = usual_step(table.minutes) if table.stamps else table.step_minutes or 60
        unit = _beside_scale(unit, options.scale, options.step_hours or step_minutes / 60, notes)
    if unit.converts:
        given_in = f"{unit.name} per step" if unit.per_step else unit.name
        notes.append(series_note(f"Converted from {given_in} to {standard_unit(quantity)}."))
    if options.scale != 1:
        notes.append(series_note(f"Scaled by {options.scale:g}."))
    return unit


def _beside_scale(unit: Unit, scale: float, step_hours: float, notes: list[Notice]) -> Unit:
    """What is left to convert, where the user may have written the file's conversion into `scale`."""
    remedy = f'If `scale` is a further factor, add unit = "{unit.name}".'
    as_conversion = f"scale = {scale:g} was taken for the conversion from {unit.name}, which is made once."
    if unit.offset == 0 and math.isclose(scale, unit.factor, rel_tol=0.01):
        notes.append(series_note(f"{as_conversion} {remedy}"))
        return unit._replace(factor=1.0)
    if unit.per_step and math.isclose(scale, unit.factor / step_hours, rel_tol=0.01):
        notes.append(series_warning(f"{as_conversion} {remedy}"))
        return unit._replace(factor=1.0, per_step=False)
    # People convert a rare unit by hand. And a scale near a factor that is far from 1 is likely to hold it.
    is_rare = unit.name not in units.USUAL_UNITS[unit.quantity]
    if is_rare or (0.5 < scale / unit.factor < 2 and not 0.1 < unit.factor < 10):
        text = f"it was converted from {unit.name} before scale = {scale:g}, which must not convert it again."
        notes.append(series_warning(f"{text} {remedy}"))
    return unit


def check_against_unit(series: RawSeries, stated: str | None) -> None:
    """What only the steps or the values show."""
    is_monthly = series.step_minutes == SHORTEST_MONTH or (series.edges is None and len(series.values) == 12)
    if stated and "/month" in units.plain_unit(stated) and not is_monthly:
        raise InputError(f"is in {stated}, but its steps are not months. Set `unit`, and `scale` if need be.")
    if stated and series.origin["unit"] == "%" and 0 < np.nanmax(series.values) <= 0.01:
        series.warn('is in %, and never above 1%. If its numbers are shares already, add unit = "1".')
    is_unexplained_price = series.quantity.quantity == "price" and series.from_file and not stated
    if is_unexplained_price and (usual := np.median(series.values)) > _HIGH_PRICE_PER_KWH:
        series.warn(
            f'its prices, of about {usual:,.3g}, were taken to be for a kWh. If they are for a MWh, add unit = "/MWh"; '
            'if in cents, unit = "ct/kWh"; and if they are right, unit = "/kWh".'
        )
