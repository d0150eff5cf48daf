"""NASA POWER. Stamps open their hour, in UTC or in "LST": local solar time, the 15° band of the longitude."""

import re

from gridgap.data.notes import series_note
from gridgap.data.tables.formats.downloads import DECIMAL, header_above, site_at, table_below
from gridgap.data.tables.parsed_table import ParsedTable
from gridgap.data.tables.rows import Sheet
from gridgap.models.errors import InputError

_ALIASES = {
    "ALLSKY_SFC_SW_DWN": "ghi",
    "ALLSKY_SFC_SW_DNI": "dni",
    "ALLSKY_SFC_SW_DIFF": "dhi",
    "T2M": "temp_air",
}
#: The first of these that the file has is its usual wind speed.
_WIND_SPEEDS = ("WS10M", "WS50M", "WS2M")


def read(sheet: Sheet) -> ParsedTable:
    lines = header_above(sheet, ".*-END HEADER-")
    header = "\n".join(lines)
    table = table_below(sheet, len(lines) + 1)
    if "JAN" in table.all_names:
        raise InputError(f"{sheet.file} has a column for each month. Download hourly or daily data.")

    if place := re.search(rf"latitude[\s,]+{DECIMAL}[\s,]+longitude[\s,]+{DECIMAL}", header, re.IGNORECASE):
        table.site = site_at(place[1], place[2])
    if re.search(r"\bin UTC\b", header):
        table.utc_offset_hours = 0.0
    elif place:
        offset_hours = float(round(table.site["longitude_deg"] / 15))
        table.utc_offset_hours = table.site["utc_offset_hours"] = offset_hours
        table.notes.append(series_note(f"Stamps are local solar time, taken as UTC{offset_hours:+g}."))
    _describe_columns(table, header)
    return table


def _describe_columns(table: ParsedTable, header: str) -> None:
    """The header has a line for each, such as "T2M  Temperature at 2 Meters (C)"."""
    missing_code = re.search(rf"missing.*?:\s*{DECIMAL}", header)
    usual_wind = next((name for name in _WIND_SPEEDS if name in table.all_names), "")
    aliases = _ALIASES | {usual_wind: "wind_speed"}
    for column in table.columns:
        unit = re.search(rf"(?im)^\W?{re.escape(column.name)}[\s,].*\(([^()]*)\)\W*$", header)
        column.unit = unit[1] if unit else None
        column.missing_codes = (float(missing_code[1]),) if missing_code else ()
        if height := re.fullmatch(r"WS(\d+)M", column.name):
            column.height_m = float(height[1])
        if alias := aliases.get(column.name.upper()):
            column.aliases = (alias,)
