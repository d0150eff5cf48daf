"""From a table's column to a raw series: converted, put in the order of time, freed of gaps, and checked."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gridgap.data.dates import DAY, format_time
from gridgap.data.series.conversion import check_against_unit, checked_unit, stated_unit
from gridgap.data.series.gaps import close_gaps, without_codes
from gridgap.data.series.misreadings import check_for_meter, warn_of_total
from gridgap.data.series.options import SeriesOptions
from gridgap.data.series.other_columns import warn_of_undated
from gridgap.data.series.raw_series import RawSeries
from gridgap.data.series.regular_steps import OMITTED_LEAP_DAY, amounts_between, order_dated
from gridgap.data.tables.parsed_table import NumberColumn, ParsedTable
from gridgap.data.tables.units import standard_unit
from gridgap.models.errors import InputError
from gridgap.models.parameters import Floats, Integers, SeriesOf

#: A pyranometer reads down to about this at night.
NIGHT_OFFSET_W_M2 = -25.0


def series_of_column(
    table: ParsedTable, column: NumberColumn, options: SeriesOptions, series_of: SeriesOf
) -> RawSeries:
    quantity = series_of.quantity
    if (options.peak_kw or options.kwh_per_year) and quantity != "power":
        target = "peak_kw" if options.peak_kw else "kwh_per_year"
        raise InputError(f"is not a power, so `{target}` cannot be used. Use `scale` to multiply it.")
    notes = list(table.notes)
    stated = stated_unit(table, column, options, quantity, notes)
    unit = checked_unit(stated, table, options, quantity, notes)
    as_written = column.read(notes)
    values = without_codes(as_written, column.missing_codes, quantity)
    with np.errstate(over="ignore", invalid="ignore"):  # what overflows is refused below
        values = (values * unit.factor + unit.offset) * options.scale
    origin = {"format": table.format, "file": options.file, "column": column.name or None, "unit": unit.name}
    series = RawSeries(
        values=values,
        quantity=series_of,
        origin=origin,
        notes=notes,
        label=options.label,
        from_file=options.file is not None,
        step_minutes=round(options.step_hours * 60) if options.step_hours else table.step_minutes,
        repeats=options.repeat,
        per_step=unit.per_step,
        unit_assumed=stated is None and not options.cumulative and quantity == "power",
        peak_kw=options.peak_kw,
        kwh_per_year=options.kwh_per_year,
        site=table.site,
        height_m=column.height_m,
    )

    if table.stamps is None:
        rows = _order_undated(series, table, options)
    else:
        rows = order_dated(series, table, column, options)
    if options.cumulative:
        series.note("The differences between the meter's readings were taken.")

    place_of = partial(_place_of, series, table, column, rows, as_written)
    close_gaps(series, rows != OMITTED_LEAP_DAY, options.fill, table.file, place_of)
    _zero_slight_negatives(series)
    _check_range(series, table.file, place_of)
    check_against_unit(series, stated)
    if series.from_file:
        if options.cumulative is None and quantity == "power":
            check_for_meter(series, column.name, table.file)
        if table.stamps is None:
            warn_of_undated(series, table, column, has_step=options.step_hours is not None)
        warn_of_total(series, table.lines[np.maximum(rows, 0)])
    return series


def _order_undated(series: RawSeries, table: ParsedTable, options: SeriesOptions) -> Integers:
    """Rearranges the series' values, and returns each step's row in the table."""
    for key in ("year", "timezone", "stamp"):
        if getattr(options, key) is not None:
            raise InputError(f"{table.file} has no dates, so `{key}` cannot be used.")
    values = series.values
    rows = np.arange(len(values))
    if options.cumulative:
        values = amounts_between(values, rows, are_neighbours=True, table=table)
        if len(rows) > 1:
            rows = rows[:-1]  # the last reading opens no step

    if table.start_minutes and table.step_minutes:
        begins = f"{table.start_minutes // 60 % 24}:{table.start_minutes % 60:02}"
        if len(rows) * table.step_minutes % DAY:
            raise InputError(
                f"{table.file} has times but no dates and begins at {begins}, so it must hold whole days."
            )
        series.note(f"It begins at {begins}, so the steps from its last midnight on were moved to the front.")
        rows = np.roll(rows, table.start_minutes // table.step_minutes)
    series.values = values[rows]
    return rows


def _place_of(
    series: RawSeries, table: ParsedTable, column: NumberColumn, rows: Integers, as_written: Floats, step: int
) -> str:
    """For messages: where a step stands in the file, and what is written there."""
    when = "" if series.edges is None else f" ({format_time(series.edges[step])})"
    row = rows[step]
    if row < 0:
        return f"a row that is absent{when}"
    noun = "line" if series.from_file else "item"
    if np.isnan(as_written[row]):
        content = f'has "{column.written(row)}"' if column.written(row) else "is empty"
    else:
        content = f"has {as_written[row]:g}"
    return f"{noun} {table.lines[row]}{when}, which {content}"


def _zero_slight_negatives(series: RawSeries) -> None:
    """A sensor's offset at night, or what a plant draws on standby."""
    if series.quantity.quantity == "irradiance":
        lowest = NIGHT_OFFSET_W_M2
    else:
        lowest = -series.quantity.standby * series.values.max()
    is_slight = (series.values < 0) & (series.values >= lowest)
    if is_slight.any():
        series.values[is_slight] = 0.0
        series.note(f"{np.count_nonzero(is_slight):,} slightly negative values were set to 0.")


def _check_range(series: RawSeries, file: str, place_of: Callable[[int], str]) -> None:
    minimum = series.quantity.minimum
    maximum = series.quantity.maximum
    # An amount for each step is held to the maximum later, as a rate.
    is_outside = (series.values < minimum) | (series.values > (1e300 if series.per_step else maximum))
    if not is_outside.any():
        return
    allowed = f"from {minimum:g} to {maximum:g}" if maximum < 1e9 else f"{minimum:g} or more"
    unit = standard_unit(series.quantity.quantity)
    if unit != "1":
        allowed += f" {unit}"
    raise InputError(
        f"{file} has {np.count_nonzero(is_outside):,} values that are not {allowed}, "
        f"the first at {place_of(int(is_outside.argmax()))}. Check the column, `unit` and `scale`."
    )
