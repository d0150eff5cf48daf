"""The System Advisor Model's weather: its CSV, in which the NSRDB comes too, its SRW, and the WIND Toolkit's.

pvlib's reader of the NSRDB takes no zone such as 5.5, and no file without minutes.
"""

from collections.abc import Iterable
from itertools import pairwise

from gridgap.data.notes import series_note
from gridgap.data.tables.formats import downloads
from gridgap.data.tables.numbers import is_number
from gridgap.data.tables.parsed_table import ParsedTable
from gridgap.data.tables.rows import Sheet, loose
from gridgap.data.tables.stated_units import split_unit

NSRDB_SIGNATURE = r"\ASource[,;\t]Location ID.*\n+.*\n+(?!.*\b(Wspd|Tdry)\b).*\bMinute\b"
CSV_SIGNATURE = r"(?i)\A(?=.*\blat(itude)?\b).*\b(time ?zone|tz)\b.*\n+.*\n+.*\bmonth\b.*\bhour\b"
SRW_SIGNATURE = r"(?im)\A.*\n+.*\n+(?=.*speed)((temp|pres|speed|dir)[a-z]*[,;\t ]*){4,}$"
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


def _figures(pairs: Iterable[tuple[str, str]]) -> dict[str, float]:
    """Of a header's names and values, those that are numbers."""
    return {loose(name): float(value) for name, value in pairs if is_number(value)}


def _site(figures: dict[str, float]) -> dict[str, float]:
    return {key: figures[name] for key, names in _SITE_NAMES.items() for name in names if name in figures}


def read_csv(sheet: Sheet) -> ParsedTable:
    """Standard time. Without minutes a stamp opens its hour, and with them it is an instant."""
    (keys, values, names), header_row = downloads.first_rows(sheet, 3)
    table = downloads.table_below(sheet, header_row)
    table.site = _site(_figures(zip(keys, values, strict=False)))
    table.utc_offset_hours = table.site.get("utc_offset_hours")
    for column in table.columns:
        if alias := _ALIASES.get(loose(split_unit(column.name).name)):
            column.aliases = (alias,)
            column.unit = column.unit or downloads.USUAL_UNITS[alias]
    if "minute" in map(loose, names):
        downloads.mark_sampled(table, after_minutes=0)
    return table


def read_nsrdb(sheet: Sheet) -> ParsedTable:
    """The wind is at 2 m. `Time Zone` is that of the stamps, which may be UTC, and `Local Time Zone` the site's."""
    from pvlib.iotools.psm4 import VARIABLE_MAP

    table = read_csv(sheet)
    (keys, values), _ = downloads.first_rows(sheet, 2)
    figures = _figures(zip(keys, values, strict=False))
    del table.site["utc_offset_hours"]
    if "localtimezone" in figures:
        table.site["utc_offset_hours"] = figures["localtimezone"]
    downloads.mark_weather(table, VARIABLE_MAP, wind_height_m=2.0)
    return table


def read_srw(sheet: Sheet) -> ParsedTable:
    """One year from 1 January with no stamps, under rows of quantities, units and heights."""
    (place, _, quantities, units, heights), last_row = downloads.first_rows(sheet, 5)
    columns = zip(quantities, units, heights, strict=False)
    names = [f"{quantity} {float(height):g} m ({unit})" for quantity, unit, height in columns]
    table = downloads.table_below(sheet, last_row, names, needs_dates=False)
    for column in table.columns:
        column.labels = (quantities[column.position - 1],)
    table.site = _site(_figures(zip(("lat", "lon"), place[5:7], strict=False)))
    table.step_minutes = 60 // max(len(table.lines) // 8760, 1)
    note = "The format has no clock. It was read as the site's standard time; the WIND Toolkit's is UTC."
    table.notes.append(series_note(note))
    downloads.mark_wind_speeds(table, r"(?i)speed (\d+(?:\.\d+)?) m")
    return table


def read_wind_toolkit(sheet: Sheet) -> ParsedTable:
    """Stamps are instants, in UTC unless `Data Timezone` says otherwise."""
    header = downloads.header_above(sheet, r"(?i).*wind ?speed at")
    above = [line.split(",") for line in header if line]
    if is_number(above[0][1]):  # each value follows its name
        figures = _figures(pairwise(cell for row in above for cell in row))
    else:
        figures = _figures(zip(above[0], above[1], strict=False))
    table = downloads.table_below(sheet, len(header), needs_dates=False)
    table.site = _site(figures)
    table.utc_offset_hours = figures.get("datatimezone", 0.0)
    downloads.mark_wind_speeds(table, r"(?i)wind ?speed at (\d+) ?m")
    return table
