"""Reads the value of a series key in any of its forms: a number, a list, a file's column or a generated year."""

from collections.abc import Callable, Hashable, Mapping
from operator import length_hint
from typing import Any

import numpy as np

from gridgap.data.dates import as_minutes
from gridgap.data.files import locate
from gridgap.data.series.from_column import series_of_column
from gridgap.data.series.options import CurveOptions, SeriesOptions
from gridgap.data.series.power_curves import read_curve
from gridgap.data.series.raw_series import RawSeries
from gridgap.data.series.synthetic import SYNTHETIC_YEARS
from gridgap.data.size_limits import MAX_FILE_STEPS
from gridgap.data.tables.opening import read_curve_table, read_table
from gridgap.data.tables.options import FileOptions
from gridgap.data.tables.parsed_table import NumberColumn, ParsedTable
from gridgap.data.tables.timestamps import Stamps
from gridgap.data.tables.units import standard_unit
from gridgap.data.validation import shown, validate
from gridgap.models.errors import InputError, suggest
from gridgap.models.notices import Notice
from gridgap.models.parameters import SeriesOf
from gridgap.models.system.site import Site

#: The column that a key takes from a recognised format when none is named.
USUAL_COLUMNS = {
    "speed_m_s": "wind_speed",
    "wind_speed_m_s": "wind_speed",
    "ghi_w_m2": "ghi",
    "dni_w_m2": "dni",
    "dhi_w_m2": "dhi",
    "irradiance_w_m2": "poa_global",
    "air_temperature_c": "temp_air",
    "flow_m3_s": "flow",
}


class SeriesReader:
    """Reads each file once, however many keys use it. On a fault, a method adds to `faults` and returns None."""

    def __init__(self) -> None:
        self._tables: dict[Hashable, ParsedTable] = {}

    def series(
        self, key: str, value: Any, series_of: SeriesOf, site: Site, faults: list[str]
    ) -> RawSeries | float | None:
        if isinstance(value, int | float) and not isinstance(value, bool):
            return _constant(key, value, series_of, faults)
        given = value if isinstance(value, Mapping) else {"values": value}
        try:
            if "generate" in given:
                return _generated(key, given, series_of, site, faults)
            options = validate(SeriesOptions, given, key, faults)
            if options is None:
                return None
            if options.file is None:
                table = _table_of_values(options.values)
                column = table.columns[0]
            else:
                table = self._table(read_table, given, options, options.column is not None, options.day_first)
                alias = USUAL_COLUMNS.get(key.rpartition(".")[2])
                column = table.column(options.column, alias, series_of.quantity)
            return series_of_column(table, column, options, series_of)
        except InputError as error:
            faults.append(f"{key}: {error}")
            return None

    def power_curve(
        self, key: str, given: Mapping[str, Any], faults: list[str], notes: list[Notice]
    ) -> list[list[float]] | None:
        options = validate(CurveOptions, given, key, faults)
        if options is None:
            return None
        try:
            table = self._table(read_curve_table, given, options, options.column)
            return read_curve(table, options, notes)
        except InputError as error:
            faults.append(f"{key}: {error}")
            return None

    def _table(
        self,
        read: Callable[..., ParsedTable],
        given: Mapping[str, Any],
        options: FileOptions,
        *wanted: Hashable,
    ) -> ParsedTable:
        path = locate(given["file"])  # validation has made `options.file` forget its folders
        identity = (read, path, options.sheet, options.encoding, options.decimal, repr(options.where), wanted)
        if identity not in self._tables:
            self._tables[identity] = read(path, options, *wanted)
        return self._tables[identity]


def _constant(key: str, value: float, series_of: SeriesOf, faults: list[str]) -> float | None:
    if abs(value) < 1e300 and series_of.minimum <= value <= series_of.maximum:
        return float(value)
    allowed = f"at least {series_of.minimum:g}"
    if series_of.maximum <= 1e9:
        allowed += f" and at most {series_of.maximum:g}"
    faults.append(f"{key} = {shown(value)}: must be {allowed}.")
    return None


def _generated(
    key: str, given: Mapping[str, Any], series_of: SeriesOf, site: Site, faults: list[str]
) -> RawSeries | None:
    quantity = series_of.quantity
    generators = {name: kind for name, kind in SYNTHETIC_YEARS.items() if kind.quantity == quantity}
    name = given["generate"]
    if not isinstance(name, str) or name not in generators:
        raise InputError(
            f"generate = {shown(name)} does not give a series of {quantity}. {suggest(str(name), generators)}"
        )
    generator = validate(generators[name], given, key, faults)
    if generator is None:
        return None
    origin = {"format": f"{generator.label} {name}, seed {generator.seed}", "unit": standard_unit(quantity)}
    return RawSeries(
        generator.year(site), series_of, origin, label=generator.label, step_minutes=60, repeats=True
    )


def _table_of_values(values: Any) -> ParsedTable:
    """A list, an array or a pandas object."""
    no_numbers = "must be a number, a list of numbers, or a table such as { file = ..., column = ... }."
    if length_hint(values) > MAX_FILE_STEPS:
        raise InputError(f"has {len(values):,} values, above the limit of {MAX_FILE_STEPS:,}.")
    if isinstance(values, list) and any(isinstance(item, bool | str) for item in values):
        raise InputError(no_numbers)  # NumPy would convert these
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(no_numbers) from None
    if numbers.ndim == 2 and numbers.shape[1] == 1:
        numbers = numbers[:, 0]
    if numbers.ndim != 1 or len(numbers) == 0 or np.isinf(numbers).any():
        raise InputError("must be one column of finite numbers.")
    return ParsedTable(
        file="the list",
        format="list",
        columns=[NumberColumn(name="", position=1, read=lambda notes: numbers)],
        lines=np.arange(len(numbers)) + 1,
        stamps=_stamps_of_index(getattr(values, "index", None)),
    )


def _stamps_of_index(index: Any) -> Stamps | None:
    """Of pandas' DatetimeIndex or PeriodIndex. They are told by their attributes, to spare the import of pandas."""
    if hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    if not hasattr(index, "tz"):
        return None
    local = as_minutes(index.tz_localize(None).round("min").to_numpy())
    if not index.tz:
        return Stamps(local)
    utc = as_minutes(index.tz_convert(None).round("min").to_numpy())
    return Stamps(local, offsets=local - utc)
