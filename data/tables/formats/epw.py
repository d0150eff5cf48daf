"""EnergyPlus weather files: a typical year, or several actual ones."""

import io
import re

import pandas as pd
from pvlib import iotools

from gridgap.data.notes import series_note
from gridgap.data.tables.formats.downloads import site_at
from gridgap.data.tables.formats.from_pvlib import (
    IRRADIANCES,
    clock_minutes,
    mark_missing_codes,
    mark_sampled,
    mark_typical,
    starts_in_typical_year,
    table_of_frame,
    without_blank_lines,
)
from gridgap.data.tables.parsed_table import ParsedTable

_HEADER_LINES = 8
_HOURS_IN_LEAP_YEAR = 8784
_MISSING_CODES = {"temp_air": 99.9, "wind_speed": 999.0} | dict.fromkeys(IRRADIANCES, 9999.0)


@without_blank_lines
def read(text: str, file: str) -> ParsedTable:
    frame, facts = iotools.read_epw(io.StringIO(text), coerce_year=2020)  # a leap year, so any date is valid
    years = [int(line[:4]) for line in text.split("\n")[_HEADER_LINES:] if line[:4].isdigit()]
    records_an_hour = _records_an_hour(text)
    are_actual_years = len(frame) > _HOURS_IN_LEAP_YEAR * records_an_hour and years == sorted(years)
    if are_actual_years:
        days = pd.to_datetime(frame[["month", "day"]].assign(year=years))
        minutes = clock_minutes(pd.DatetimeIndex(days)) + (frame["hour"].to_numpy() - 1) * 60
    else:
        minutes = starts_in_typical_year(frame["month"], frame["day"], frame["hour"])
    # Writers differ on whether the field of minutes opens or closes a record, so the records' order is used.
    earlier_in_hour = frame.groupby(minutes).cumcount().to_numpy() % records_an_hour
    table = table_of_frame(
        frame,
        minutes + earlier_in_hour * 60 // records_an_hour,
        file=file,
        format_name="EPW",
        first_line=_HEADER_LINES + 1,
        aliases={},
        site=site_at(facts["latitude"], facts["longitude"]),
    )
    mark_typical(table, facts["TZ"])
    table.typical = not are_actual_years
    mark_missing_codes(table, _MISSING_CODES, otherwise=None)
    _correct_if_from_pvgis(table, text)
    return table


def _records_an_hour(text: str) -> int:
    stated = re.search(r"(?im)^DATA PERIODS,[^,]*, *([1-9]\d?) *,", text)
    return int(stated[1]) if stated else 1


def _correct_if_from_pvgis(table: ParsedTable, text: str) -> None:
    """PVGIS names the site's zone in the header, yet writes the same UTC hours as in its CSV."""
    if stated := re.search(r"Irradiance Time Offset \(h\):\s*(-?[\d.]+)", text[:3000]):
        hours_after_end = float(stated[1])
    elif text.startswith("LOCATION,unknown,-,unknown,ECMWF/ERA,"):  # older files state no offset
        hours_after_end = -0.5
    else:
        return
    table.format = "EPW from PVGIS"
    table.utc_offset_hours = 0.0
    table.notes.append(series_note("PVGIS writes UTC hours, whatever zone the header names."))
    mark_sampled(table, after_minutes=60 + hours_after_end * 60)
