"""What the readers of known formats share: a download's header, the table below it, and what its columns hold."""

import re
from collections.abc import Iterator
from dataclasses import replace

from gridgap.data.tables.finding import Rows, find_table
from gridgap.data.tables.numbers import is_number
from gridgap.data.tables.parsed_table import ParsedTable
from gridgap.data.tables.parsing import parse_table
from gridgap.data.tables.rows import Sheet, is_blank, texts
from gridgap.models.errors import InputError

#: For patterns: a number, as a group.
DECIMAL = r"(-?\d+(?:\.\d+)?)"
#: By pvlib's names, which are the columns' aliases.
IRRADIANCES = ("ghi", "dni", "dhi", "poa_global")
USUAL_UNITS = dict.fromkeys(IRRADIANCES, "W/m²") | {"temp_air": "°C", "wind_speed": "m/s", "P": "W"}


def as_downloaded(sheet: Sheet) -> Iterator[str]:
    """Its lines, without what a spreadsheet does to a download: other separators, decimal commas, quotes, padding."""
    for row in sheet.rows:
        cells = texts(row)
        if "," in "".join(cells):
            cells = [cell.replace(",", "." if is_number(cell) else ";") for cell in cells]
        yield ",".join(cells).rstrip(",").replace(":,", ": ")  # "Latitude:<tab>45" was split in two


def header_above(sheet: Sheet, pattern: str) -> list[str]:
    """The lines above the first that begins with this pattern."""
    header: list[str] = []
    for line in as_downloaded(sheet):
        if re.match(pattern, line):
            return header
        header.append(line)
    raise ValueError("its header does not end as it should")


def table_below(sheet: Sheet, start: int, format_name: str, needs_dates: bool = True) -> ParsedTable:
    """The table from this row on. Its stamps open their steps."""
    if all(map(is_blank, sheet.rows[start + 1 :])):
        raise InputError(f"{sheet.file} is a {format_name} file with no rows of data. Download it again.")
    rows: Rows = [row if k >= start else [""] for k, row in enumerate(sheet.rows)]
    cells = find_table(replace(sheet, rows=rows))
    if "local_time" in cells.names:  # it follows daylight saving; the UTC column beside it does not
        cells = cells.with_text_in(cells.names.index("local_time"))
    table = parse_table(replace(cells, decimal=".") if sheet.separator == "," else cells)
    if needs_dates and table.stamps is None:
        raise InputError(
            f"{sheet.file} is a {format_name} file, but not a time series. Download hourly or daily data."
        )
    table.format = format_name
    for column in table.columns:
        column.stamp_closes_step = False
    return table


def site_at(latitude: str | float, longitude: str | float) -> dict[str, float]:
    return {"latitude_deg": float(latitude), "longitude_deg": float(longitude)}


def mark_wind_speeds(table: ParsedTable, pattern: str) -> None:
    """The pattern finds the height in a speed's name. Among several heights the user must choose."""
    speeds = [(column, match) for column in table.columns if (match := re.match(pattern, column.name))]
    for column, match in speeds:
        column.height_m = float(match[1])
        column.aliases = ("wind_speed",) if len(speeds) == 1 else ()
