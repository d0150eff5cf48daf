"""What the readers of known formats share: a download's header, the table below it, and what its columns hold."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from gridgap.data.tables.finding import Rows, find_table
from gridgap.data.tables.numbers import is_number
from gridgap.data.tables.parsed_table import NumberColumn, ParsedTable
from gridgap.data.tables.parsing import parse_table
from gridgap.data.tables.rows import Row, Sheet, is_blank, texts
from gridgap.models.errors import InputError
from gridgap.models.notices import Notice
from gridgap.models.parameters import Floats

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


def first_rows(sheet: Sheet, count: int) -> tuple[list[Row], int]:
    """So many that are not blank, and the index of the last."""
    filled = list(islice(((k, line) for k, line in enumerate(as_downloaded(sheet)) if line), count))
    return [line.split(",") for _, line in filled], filled[-1][0]


def table_below(
    sheet: Sheet, start: int, names: Sequence[str] = (), unread: Sequence[str] = (), needs_dates: bool = True
) -> ParsedTable:
    """The table whose header is this row, or `names` in its place. Its stamps open their steps.

    The columns in `unread` are taken neither for the clock nor for values.
    """
    body = sheet.rows[start + 1 :]
    if all(map(is_blank, body)):
        raise InputError(f"{sheet.file} has a header, but no rows of data. Download it again.")
    above: Rows = [[""]] * start
    header = [*(names or sheet.rows[start])]
    header += [""] * (max(map(len, body[:9])) - len(header))  # a spreadsheet may have padded the rows
    cells = find_table(replace(sheet, rows=[*above, header, *body]))
    cells = cells.with_text_in(*(k for k, name in enumerate(cells.names) if name in unread))
    table = parse_table(
        replace(cells, decimal=".") if sheet.separator == "," else cells, keeps_date_parts=True
    )
    if needs_dates and table.stamps is None:
        raise InputError(f"{sheet.file} is not a time series. Download hourly or daily data.")
    for column in table.columns:
        column.stamp_closes_step = False
    return table


def site_at(latitude: str | float, longitude: str | float) -> dict[str, float]:
    return {"latitude_deg": float(latitude), "longitude_deg": float(longitude)}


def mark_weather(table: ParsedTable, aliases: Mapping[str, str], wind_height_m: float = 10.0) -> None:
    """`aliases` maps the file's names of columns to pvlib's, which tell their units."""
    for column in table.columns:
        alias = aliases.get(column.name, column.name)
        column.aliases = (alias,)
        column.unit = USUAL_UNITS.get(alias, column.unit)
        column.height_m = wind_height_m if alias == "wind_speed" else None


def mark_sampled(table: ParsedTable, after_minutes: float) -> None:
    """The irradiances are those of an instant, so long after their stamps."""
    for column in table.columns:
        if any(alias in IRRADIANCES for alias in column.aliases):
            column.sampled_after_minutes = after_minutes


def add_combined(table: ParsedTable, name: str, unit: str, combine: np.ufunc, *parts: str) -> None:
    """A further column that is made of others, if the table has them all."""
    columns = [column for column in table.columns if column.name in parts]

    def read(notes: list[Notice]) -> Floats:
        return combine.reduce([column.read(notes) for column in columns])

    if len(columns) == len(parts) and name not in table.all_names:
        table.all_names.append(name)
        table.columns.append(NumberColumn(name, len(table.all_names), read, unit, stamp_closes_step=False))


def mark_wind_speeds(table: ParsedTable, pattern: str) -> None:
    """The pattern finds the height in a speed's name. Among several heights the user must choose."""
    speeds = [(column, match) for column in table.columns if (match := re.match(pattern, column.name))]
    for column, match in speeds:
        column.height_m = float(match[1])
        column.aliases = ("wind_speed",) if len(speeds) == 1 else ()
