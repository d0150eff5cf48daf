"""NREL's typical meteorological years, TMY3 and TMY2."""

import io
import re
import tempfile
from pathlib import Path

from pvlib import iotools

from gridgap.data.tables.formats.downloads import site_at
from gridgap.data.tables.formats.from_pvlib import (
    mark_missing_codes,
    mark_typical,
    starts_in_typical_year,
    table_of_frame,
    without_blank_lines,
)
from gridgap.data.tables.parsed_table import ParsedTable

_TMY2_ALIASES = {"GHI": "ghi", "DNI": "dni", "DHI": "dhi", "DryBulb": "temp_air", "Wspd": "wind_speed"}


@without_blank_lines
def read_tmy3(text: str, file: str) -> ParsedTable:
    frame, facts = iotools.read_tmy3(io.StringIO(text), map_variables=False)
    month, day, _ = frame["Date (MM/DD/YYYY)"].str.split("/", expand=True).astype(int).T.to_numpy()
    hour = frame["Time (HH:MM)"].str.split(":").str[0].astype(int)
    table = table_of_frame(
        frame,
        starts_in_typical_year(month, day, hour),
        file=file,
        format_name="TMY3",
        first_line=3,
        aliases=iotools.tmy.VARIABLE_MAP,
        site=site_at(facts["latitude"], facts["longitude"]),
    )
    mark_typical(table, facts["TZ"])
    return table


def read_tmy2(text: str, file: str) -> ParsedTable:
    header, *body = filter(str.strip, text.split("\n"))
    # pvlib splits a city's name at its spaces, and its reader takes only a path.
    header = re.sub(r"^(\s*\d{5}) .*? (\w\w\s+-?\d+\s+[NS])", r"\1 CITY \2", header)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "weather.tm2")
        path.write_text("\n".join([header, *body, ""]), encoding="ascii", errors="replace")
        frame, facts = iotools.read_tmy2(path)
    frame[["DryBulb", "Wspd"]] /= 10  # they are stored in tenths
    table = table_of_frame(
        frame,
        starts_in_typical_year(frame["month"], frame["day"], frame["hour"]),
        file=file,
        format_name="TMY2",
        first_line=2,
        aliases=_TMY2_ALIASES,
        site=site_at(facts["latitude"], facts["longitude"]),
    )
    mark_typical(table, facts["TZ"])
    mark_missing_codes(table, {"temp_air": 999.9, "wind_speed": 99.9}, otherwise=9999)
    return table
