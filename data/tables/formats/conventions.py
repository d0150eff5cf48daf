"""Plain tables whose columns' names tell where they come from, and so what their units and their stamps are."""

import re

import numpy as np

from gridgap.data.tables.formats.downloads import add_combined, mark_wind_speeds
from gridgap.data.tables.parsed_table import NumberColumn, ParsedTable

#: ERA5 sums these over the hour before the stamp, in J/m². The first is the global horizontal irradiance.
_ERA5_SUMS = ("ssrd", "fdir", "ssr", "ssrdc", "tisr")
_ERA5_WIND_HEIGHTS_M = (10, 100)
_WINDPOWERLIB_UNITS = {"wind_speed": "m/s", "temperature": "K"}


def with_conventions(table: ParsedTable) -> ParsedTable:
    if table.stamps and _is_era5(table):
        _describe_era5(table)
    elif table.stamps and any(map(_is_windpowerlib_speed, table.columns)):
        _describe_windpowerlib(table)
    return table


# The reanalysis ERA5, saved as a table.


def _is_era5(table: ParsedTable) -> bool:
    names = {column.name for column in table.columns}
    if "valid_time" in table.all_names:
        return bool(names & {"ssrd", "u10", "u100", "t2m", "fdir"})
    return "latitude" in names and bool(names & {"ssrd", "u10", "u100"})


def _describe_era5(table: ParsedTable) -> None:
    table.format = "ERA5"
    table.utc_offset_hours = table.utc_offset_hours or 0.0
    for column in table.columns:
        name = column.name
        column.stamp_closes_step = name in _ERA5_SUMS
        if name in _ERA5_SUMS:
            column.unit = column.unit or "J/m²"
            column.aliases = ("ghi",) if name == "ssrd" else ()
        elif name == "t2m" and np.nanmean(column.read([])) > 150:  # or else the user has converted it
            column.unit = "K"
            column.aliases = ("temp_air",)
        elif name in ("latitude", "longitude"):
            degrees = column.read([])
            if np.ptp(degrees) == 0:
                table.site[f"{name}_deg"] = float(degrees[0] - 360 if degrees[0] > 180 else degrees[0])

    for height_m in _ERA5_WIND_HEIGHTS_M:
        add_combined(table, f"wind_speed_{height_m}m", "m/s", np.hypot, f"u{height_m}", f"v{height_m}")
    mark_wind_speeds(table, r"wind_speed_(\d+)m")


# windpowerlib's weather, whose header has a row of variables over a row of heights.


def _is_windpowerlib_speed(column: NumberColumn) -> bool:
    return re.fullmatch(r"\d+(\.\d+)? wind_speed", " ".join(column.labels[:2])) is not None


def _describe_windpowerlib(table: ParsedTable) -> None:
    table.format = "windpowerlib"
    for column in table.columns:
        height, variable = column.labels[:2] if len(column.labels) > 1 else ("", column.name)
        column.name = f"{variable} {height}".strip()
        column.unit = _WINDPOWERLIB_UNITS.get(variable)
        table.all_names[column.position - 1] = column.name
    mark_wind_speeds(table, r"wind_speed (\d+(?:\.\d+)?)")
