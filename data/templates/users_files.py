"""What `init` works out about a user's file, so that the case can name it: which column, and which year."""

import re
from pathlib import Path

from gridgap.data.dates import DAY, minutes_of, year_of
from gridgap.data.files import locate
from gridgap.data.series.from_column import series_of_column
from gridgap.data.series.options import SeriesOptions
from gridgap.data.tables.opening import read_table
from gridgap.data.tables.options import FileOptions
from gridgap.data.tables.parsed_table import USUAL_NAMES, NumberColumn, ParsedTable
from gridgap.models.errors import InputError
from gridgap.models.parameters import SeriesOf

#: What a plain table is likely to call each column.
_USUAL_NAMES = {
    "ghi": USUAL_NAMES["irradiance"],
    "wind_speed": USUAL_NAMES["speed"],
    "temp_air": USUAL_NAMES["temperature"],
    "load": USUAL_NAMES["power"] + "|kw",
    "flow": USUAL_NAMES["flow"],
}


def evident_column(table: ParsedTable, alias: str) -> NumberColumn | None:
    """The one column that is plainly the "ghi", the "load" or the like."""
    if table.is_plain and alias in _USUAL_NAMES:
        matches = [column for column in table.columns if re.search(_USUAL_NAMES[alias], column.name)]
    else:
        matches = [column for column in table.columns if alias in column.aliases]
    return matches[0] if len(matches) == 1 else None


def chosen_column(file: Path, wanted: str | None, alias: str) -> tuple[ParsedTable, NumberColumn]:
    """The column that the user named, or else the one that is plainly the load or the flow."""
    table = read_table(locate(str(file)), FileOptions(), column_named=wanted is not None)
    if not table.columns:
        raise InputError(f"{table.file} has no column of numbers that could be the {alias}.")
    if wanted is None and (column := evident_column(table, alias)):
        return table, column
    try:
        return table, table.column(name_or_position(wanted))
    except InputError as error:
        raise InputError(str(error).replace("`column`", f"--{alias}-column")) from None


def name_or_position(flag: str | None) -> str | int | None:
    return int(flag) if flag and flag.isdecimal() else flag


def column_key(table: ParsedTable, column: NumberColumn) -> str | int:
    """Its name, or its position if the name does not single it out."""
    return column.name if column.name and table.all_names.count(column.name) == 1 else column.position


def latest_complete_year(table: ParsedTable, columns: list[NumberColumn]) -> int | None:
    """For a file of more than a year: the latest calendar year that has no gap."""
    if table.stamps is None or table.typical:
        return None
    begin = table.minutes.min()
    end = table.minutes.max()
    if end - begin <= 367 * DAY:
        return None
    for year in reversed(range(year_of(begin), year_of(end) + 1)):
        if all(_is_complete(table, column, year) for column in columns):
            return year
    return None


def _is_complete(table: ParsedTable, column: NumberColumn, year: int) -> bool:
    """Only gaps matter, so any column is read as a power, and one that may be as low as a temperature."""
    try:
        series = series_of_column(
            table, column, SeriesOptions(year=year, unit="kW"), SeriesOf("power", minimum=-100)
        )
    except InputError:
        return False
    assert series.edges is not None
    is_whole = series.edges[-1] - series.edges[0] >= minutes_of(year + 1) - minutes_of(year)
    return is_whole and series.judge_gaps is None
