"""What the readers share whose format pvlib parses: from its DataFrame to a table."""

import re
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gridgap.data.dates import DAY, TYPICAL_YEAR, as_minutes, month_starts
from gridgap.data.notes import series_note
from gridgap.data.tables.formats.downloads import IRRADIANCES, USUAL_UNITS, as_downloaded
from gridgap.data.tables.parsed_table import NumberColumn, ParsedTable
from gridgap.data.tables.rows import Sheet
from gridgap.data.tables.stated_units import split_unit
from gridgap.data.tables.timestamps import Stamps
from gridgap.models.notices import Notice
from gridgap.models.parameters import Floats, Integers

_USUAL_WIND_HEIGHT_M = 10.0


def without_blank_lines(reader: Callable[[str, str], ParsedTable]) -> Callable[[Sheet], ParsedTable]:
    """pvlib wants text, with no blank line but the one that ends the data. Lines keep the file's numbers."""

    def read(sheet: Sheet) -> ParsedTable:
        filled = {number: line for number, line in enumerate(as_downloaded(sheet), 1) if line}
        text = "\n".join(filled.values())
        text = re.sub(r"(?m)^(\d{8}:.*\n)(?=[A-Za-z])", r"\1\n", text)  # PVGIS's rows, and then its notes
        table = reader(text + "\n", sheet.file)
        table.lines = np.array(list(filled))[np.minimum(table.lines, len(filled)) - 1]
        return table

    return read


def table_of_frame(
    frame: pd.DataFrame,
    minutes: Integers,
    *,
    file: str,
    format_name: str,
    first_line: int,
    aliases: Mapping[str, str],
    site: dict[str, float],
) -> ParsedTable:
    """`minutes` open the rows' steps. `aliases` maps the file's names of columns to pvlib's."""
    columns = []
    for position, name in enumerate(frame.columns, 1):
        alias = aliases.get(name, name)
        column = NumberColumn(
            name=name,
            position=position,
            read=partial(_values, frame[name]),
            unit=USUAL_UNITS.get(alias, split_unit(name).unit),
            aliases=(alias,),
            stamp_closes_step=False,
            height_m=_USUAL_WIND_HEIGHT_M if alias == "wind_speed" else None,
            cells=frame[name].fillna("").tolist()
            if frame[name].dtype.kind == "O"
            else (),  # if any is a word
        )
        columns.append(column)
    return ParsedTable(
        file=file,
        format=format_name,
        columns=columns,
        lines=np.arange(len(frame)) + first_line,
        all_names=list(frame.columns),
        site=site,
        stamps=Stamps(np.asarray(minutes, dtype=np.int64)),
    )


def _values(cells: pd.Series, notes: list[Notice]) -> Floats:
    return pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, copy=True)


def starts_in_typical_year(month: ArrayLike, day: ArrayLike, hour_ending: ArrayLike) -> Integers:
    """The start of each hour, from stamps that count 1 to 24. The years that the months come from do not matter."""
    months, days, hours = (np.asarray(part, dtype=np.int64) for part in (month, day, hour_ending))
    has_leap_day = ((months == 2) & (days == 29)).any()
    year = TYPICAL_YEAR + 1 if has_leap_day else TYPICAL_YEAR
    return month_starts(year)[months - 1] + (days - 1) * DAY + (hours - 1) * 60


def clock_minutes(index: pd.DatetimeIndex) -> Integers:
    return as_minutes(index.tz_localize(None).to_numpy())


def mark_typical(table: ParsedTable, utc_offset_hours: float) -> None:
    """For TMY and EPW, which are in the site's standard time."""
    table.typical = True
    table.utc_offset_hours = table.site["utc_offset_hours"] = float(utc_offset_hours)
    table.notes.append(series_note("Each stamp closes its hour."))


def mark_missing_codes(table: ParsedTable, by_alias: Mapping[str, float], otherwise: float | None) -> None:
    for column in table.columns:
        code = by_alias.get(column.aliases[0], otherwise)
        column.missing_codes = () if code is None else (code,)


def mark_sampled(table: ParsedTable, after_minutes: float) -> None:
    """The irradiances are those of an instant, so long after their stamps."""
    for column in table.columns:
        if column.aliases[0] in IRRADIANCES:
            column.sampled_after_minutes = after_minutes
