"""What the readers share whose format is an ordinary table under a header of its own."""

import re
from dataclasses import replace

from gridgap.data.tables.delimited_text import split_text
from gridgap.data.tables.finding import find_table
from gridgap.data.tables.parsed_table import ParsedTable
from gridgap.data.tables.parsing import parse_table
from gridgap.models.errors import InputError

#: For patterns: a number, as a group.
DECIMAL = r"(-?\d+(?:\.\d+)?)"


def blank_before(text: str, start: int) -> str:
    """The line breaks before a position, so that what is put after them keeps its lines' numbers."""
    return "\n" * text.count("\n", 0, start)


def table_below(text: str, start: int, file: str, format_name: str, needs_dates: bool = True) -> ParsedTable:
    """The table from a position in the text on. Its stamps open their steps."""
    sheet = split_text(blank_before(text, start) + text[start:], None, file)
    text_table = find_table(sheet)
    if "local_time" in text_table.names:  # it follows daylight saving; the UTC column beside it does not
        text_table = text_table.with_text_in(text_table.names.index("local_time"))
    table = parse_table(replace(text_table, decimal="." if sheet.separator == "," else None))
    if needs_dates and table.stamps is None:
        raise InputError(
            f"{file} is a {format_name} file, but not a time series. Download hourly or daily data."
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
