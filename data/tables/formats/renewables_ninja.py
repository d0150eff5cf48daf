"""Renewables.ninja. The `time` column is UTC and opens its hour. Comments above it give the place and the units."""

import re

from gridgap.data.tables.formats.downloads import DECIMAL, header_above, site_at, table_below
from gridgap.data.tables.parsed_table import ParsedTable
from gridgap.data.tables.rows import Sheet

_ALIASES = {"temperature": "temp_air", "t2m": "temp_air", "swgdn": "ghi", "wind_speed": "wind_speed"}


def read(sheet: Sheet) -> ParsedTable:
    header = header_above(sheet, r"(?!#).*\btime\b")
    comments = "\n".join(header).replace('"', "")
    table = table_below(sheet, len(header), unread=["local_time"])  # which follows daylight saving
    table.utc_offset_hours = 0.0

    in_parameters = re.search(rf"\blat:\W*?{DECIMAL}.*?\blon:\W*?{DECIMAL}", comments)
    in_title = re.search(rf" - {DECIMAL}\W+?{DECIMAL} - ", comments)
    if place := in_parameters or in_title:
        table.site = site_at(place[1], place[2])
    height = re.search(rf"\bheight:\W*{DECIMAL}", comments)
    for column in table.columns:
        unit = re.search(rf"\b{re.escape(column.name)} in ([^,;\n]+)", comments)
        column.unit = unit[1].strip() if unit else None
        if column.name in _ALIASES:
            column.aliases = (_ALIASES[column.name],)
        if column.name == "wind_speed" and height:
            column.height_m = float(height[1])
    return table
