"""Open-Meteo. One fixed offset holds for the whole file. Radiation is the mean of the hour before its stamp.

Two lines describe the place. Blocks of current, quarter-hourly, hourly and daily values may follow.
"""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from gridgap.data.notes import series_note
from gridgap.data.tables.formats.downloads import as_downloaded, site_at, table_below
from gridgap.data.tables.parsed_table import ParsedTable
from gridgap.data.tables.rows import Sheet
from gridgap.data.tables.time_zones import standard_offset_minutes
from gridgap.models.errors import InputError

_RADIATION = {"shortwave_radiation": "ghi", "direct_normal_irradiance": "dni", "diffuse_radiation": "dhi"}


def read(sheet: Sheet) -> ParsedTable:
    lines = list(as_downloaded(sheet))
    starts = [k for k, line in enumerate(lines) if re.match(r"(location_id,)?(current_)?time,", line)]
    blocks = [range(start, end) for start, end in pairwise([*starts, len(lines)])]
    names, *places = [line.split(",") for line in lines[: starts[0]] if line]
    if len(places) != 1:
        raise InputError(f"{sheet.file} holds {len(places)} places. Download one place to a file.")
    facts = dict(zip(names, places[0], strict=False))
    block = max(blocks, key=lambda block: _preference(lines[block.start : block.stop]))
    table = table_below(replace(sheet, rows=sheet.rows[: block.stop]), block.start)
    if len(blocks) > 1:
        note = f"Of the file's {len(blocks)} blocks, the one from line {table.lines[0] - 1} was read."
        table.notes.append(series_note(note))

    table.site = site_at(facts["latitude"], facts["longitude"])
    in_unix_seconds = re.match(r"(\d{1,3},)?\d{9}", lines[table.lines[0] - 1])
    table.utc_offset_hours = 0.0 if in_unix_seconds else float(facts["utc_offset_seconds"]) / 3600
    if "/" in facts.get("timezone", ""):
        with suppress(InputError):  # a zone that is not known
            table.site["utc_offset_hours"] = standard_offset_minutes(facts["timezone"], 2024) / 60
    table.columns = [column for column in table.columns if column.name != "location_id"]
    _describe_columns(table)
    return table


def _preference(block: list[str]) -> tuple[bool, bool, int]:
    """The hourly block is best, or else the longest."""
    rows = [line for line in block[1:] if line]
    on_the_hour = all(re.search(r"[T ]\d\d:00", row) for row in rows[:4])
    return len(rows) > 1, on_the_hour, len(rows)


def _describe_columns(table: ParsedTable) -> None:
    has_usual_wind = False
    for column in table.columns:
        variable = column.name.split(" ")[0]
        if wind := re.fullmatch(r"wind_?speed_(\d+)m", variable):
            column.unit = column.unit or "km/h"
            column.height_m = float(wind[1])
            column.aliases = () if has_usual_wind else ("wind_speed",)
            has_usual_wind = True
        elif re.search(r"(radiation|irradiance)(_instant)?$", variable):
            if variable.endswith("_instant"):
                column.sampled_after_minutes = 0
            else:
                column.stamp_closes_step = True
            if alias := _RADIATION.get(variable.removesuffix("_instant")):
                column.aliases = (alias,)
        elif variable == "temperature_2m":
            column.aliases = ("temp_air",)
