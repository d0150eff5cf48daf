"""PVGIS's typical years and hourly series, as CSV or JSON. All are in UTC."""

import io
import json
import re
from collections.abc import Mapping

import pandas as pd
from pvlib import iotools

from gridgap.data.tables.formats.downloads import site_at
from gridgap.data.tables.formats.from_pvlib import (
    clock_minutes,
    mark_sampled,
    starts_in_typical_year,
    table_of_frame,
    without_blank_lines,
)
from gridgap.data.tables.parsed_table import ParsedTable


@without_blank_lines
def read_csv(text: str, file: str) -> ParsedTable:
    is_typical = "\ntime(UTC)" in text
    if is_typical:
        frame, facts = iotools.read_pvgis_tmy(
            io.BytesIO(text.encode()), pvgis_format="csv", map_variables=False
        )
    else:
        frame, facts = iotools.read_pvgis_hourly(io.StringIO(text), pvgis_format="csv", map_variables=False)
    is_horizontal = re.search(r"(?m)^Slope:\s*0(\.0*)? deg", text[:2000]) is not None
    table = _table(frame, file, facts["inputs"], is_typical, is_horizontal)
    table.lines += text.count("\n", 0, text.index("\ntime")) + 2
    return table


def read_json(text: str, file: str) -> ParsedTable:
    """Its "lines" are the records, counted from 1. pvlib's reader fails on a file without its descriptions."""
    content = json.loads(text)
    inputs = content["inputs"]
    is_typical = "tmy_hourly" in content["outputs"]
    frame = pd.DataFrame(content["outputs"]["tmy_hourly" if is_typical else "hourly"])
    frame.index = pd.to_datetime(frame.pop("time(UTC)" if is_typical else "time"), format="%Y%m%d:%H%M")
    slope = inputs.get("mounting_system", {}).get("fixed", {}).get("slope", {}).get("value")
    return _table(frame, file, inputs["location"], is_typical, is_horizontal=slope == 0)


def _table(
    frame: pd.DataFrame, file: str, place: Mapping[str, float], is_typical: bool, is_horizontal: bool
) -> ParsedTable:
    """In an hourly series, stamps lie some minutes into their hour. Irradiance is on the plane that was asked for."""
    if "G(i)" not in frame and "Gb(i)" in frame:
        frame["G(i)"] = frame["Gb(i)"] + frame["Gd(i)"] + frame["Gr(i)"]  # beam, diffuse and reflected
    if is_typical:
        minutes = starts_in_typical_year(frame.index.month, frame.index.day, frame.index.hour + 1)
        sampled_after_hours = place.get("irradiance time offset", place.get("irradiance_time_offset", 0.5))
    else:
        minutes = clock_minutes(frame.index)
        sampled_after_hours = 0
    table = table_of_frame(
        frame,
        minutes,
        file=file,
        format_name="PVGIS typical year" if is_typical else "PVGIS hourly",
        first_line=1,
        aliases=iotools.pvgis.VARIABLE_MAP,
        site=site_at(place["latitude"], place["longitude"]),
    )
    table.utc_offset_hours = 0.0
    table.typical = is_typical
    if is_horizontal:
        table.column("G(i)").aliases += ("ghi",)
    mark_sampled(table, after_minutes=sampled_after_hours * 60)
    return table
