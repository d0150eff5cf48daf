"""The System Advisor Model's weather: its CSV, in which the NSRDB comes too, its SRW, and the WIND Toolkit's.

pvlib's reader of the NSRDB takes no zone such as 5.5, and no file without minutes.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice, pairwise

from gridgap.data.notes import series_note
from gridgap.data.tables.formats.downloads import (
    IRRADIANCES,
    USUAL_UNITS,
    as_downloaded,
    header_above,
    mark_wind_speeds,
    table_below,
)
from gridgap.data.tables.numbers import is_number
from gridgap.data.tables.parsed_table import ParsedTable
from gridgap.data.tables.rows import Row, Sheet, loose
from gridgap.data.tables.stated_units import split_unit

#: For each of pvlib's names, those that SAM accepts.
_COLUMN_NAMES = {
    "ghi": ("ghi", "gh", "global", "globalhorizontal", "globalhorizontalirradiance"),
    "dni": ("dni", "dn", "beam", "directnormal", "directnormalirradiance"),
    "dhi": ("dhi", "df", "diffuse", "diffusehorizontal", "diffusehorizontalirradiance"),
    "poa_global": ("poa", "pa", "plane", "planeofarray"),
    "temp_air": ("tdry", "drybulb", "drybulbtemp", "temperature", "ambient", "ambienttemp"),
    "wind_speed": ("wspd", "windspeed"),
}
_ALIASES = {name: alias for alias, names in _COLUMN_NAMES.items() for name in names}
#: For each key of [site], what the header may call it.
_SITE_NAMES = {
    "latitude_deg": ("latitude", "lat"),
    "longitude_deg": ("longitude", "lon", "long", "lng"),
    "utc_offset_hours": ("timezone", "tz", "sitetimezone"),
}


def _first_rows(sheet: Sheet, count: int) -> tuple[list[Row], int]:
    """So many that are not blank, and the index of the last."""
    filled = list(islice(((k, line) for k, line in enumerate(as_downloaded(sheet)) if line), count))
    return [line.split(",") for _, line in filled], filled[-1][0]


def _figures(pairs: Iterable[tuple[str, str]]) -> dict[str, float]:
    """Of a header's names and values, those that are numbers."""
    return {loose(name): float(value) for name, value in pairs if is_number(value)}


def _site(figures: dict[str, float]) -> dict[str, float]:
    return {key: figures[name] for key, names in _SITE_NAMES.items() for name in names if name in figures}


def read_csv(sheet: Sheet, format_name: str = "SAM CSV") -> ParsedTable:
    """Standard time. Without minutes a stamp opens its hour, and with them it is an instant."""
    (keys, values, names), header_row = _first_rows(sheet, 3)
    table = table_below(sheet, header_row, format_name)
    table.site = _site(_figures(zip(keys, values, strict=False)))
    table.utc_offset_hours = table.site.get("utc_offset_hours")
    for column in table.columns:
        if alias := _ALIASES.get(loose(split_unit(column.name).name)):
            column.aliases = (alias,)
            column.unit = column.unit or USUAL_UNITS[alias]
            if alias in IRRADIANCES and "minute" in map(loose, names):
                column.sampled_after_minutes = 0
    return table


def read_nsrdb(sheet: Sheet) -> ParsedTable:
    """The wind is at 2 m. `Time Zone` is that of the stamps, which may be UTC, and `Local Time Zone` the site's."""
    from pvlib.iotools.psm4 import VARIABLE_MAP

    table = read_csv(sheet, "NSRDB")
    (keys, values), _ = _first_rows(sheet, 2)
    figures = _figures(zip(keys, values, strict=False))
    del table.site["utc_offset_hours"]
    if "localtimezone" in figures:
        table.site["utc_offset_hours"] = figures["localtimezone"]
    for column in table.columns:
        column.aliases = (VARIABLE_MAP.get(column.name, column.name),)
        if "wind_speed" in column.aliases:
            column.height_m = 2.0
    return table


def read_srw(sheet: Sheet) -> ParsedTable:
    """One year from 1 January with no stamps, under rows of quantities, units and heights."""
    (place, _, quantities, units, heights), last_row = _first_rows(sheet, 5)
    rows = list(sheet.rows)
    columns = zip(quantities, units, heights, strict=False)
    rows[last_row] = [f"{quantity} {float(height):g} m ({unit})" for quantity, unit, height in columns]
    table = table_below(replace(sheet, rows=rows), last_row, "SAM SRW", needs_dates=False)
    for column in table.columns:
        column.labels = (quantities[column.position - 1],)
    table.site = _site(_figures(zip(("lat", "lon"), place[5:7], strict=False)))
    table.step_minutes = 60 // max(len(table.lines) // 8760, 1)
    note = "The format has no clock. It was read as the site's standard time; the WIND Toolkit's is UTC."
    table.notes.append(series_note(note))
    mark_wind_speeds(table, r"(?i)speed (\d+(?:\.\d+)?) m")
    return table


def read_wind_toolkit(sheet: Sheet) -> ParsedTable:
    """Stamps are instants, in UTC unless `Data Timezone` says otherwise."""
    header = header_above(sheet, r"(?i).*wind ?speed at")
    above = [line.split(",") for line in header if line]
    if is_number(above[0][1]):  # each value follows its name
        figures = _figures(pairwise(cell for row in above for cell in row))
    else:
        figures = _figures(zip(above[0], above[1], strict=False))
    table = table_below(sheet, len(header), "WIND Toolkit", needs_dates=False)
    table.site = _site(figures)
    table.utc_offset_hours = figures.get("datatimezone", 0.0)
    mark_wind_speeds(table, r"(?i)wind ?speed at (\d+) ?m")
    return table
