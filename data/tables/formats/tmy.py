"""Typical meteorological years: NREL's TMY3 and TMY2, and EnergyPlus's EPW, which may also hold actual years.

All are in the site's standard time, and number the hours of a day from 1 to 24.
"""

import re
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from gridgap.data.dates import in_typical_year
from gridgap.data.notes import series_note
from gridgap.data.tables.cells import text_of
from gridgap.data.tables.formats.downloads import first_rows, mark_sampled, mark_weather, site_at, table_below
from gridgap.data.tables.parsed_table import ParsedTable
from gridgap.data.tables.rows import WORKBOOK, Sheet, is_blank
from gridgap.data.tables.timestamps import Stamps

_TMY2_ALIASES = {"GHI": "ghi", "DNI": "dni", "DHI": "dhi", "DryBulb": "temp_air", "Wspd": "wind_speed"}
_TMY2_MISSING_CODES = {"temp_air": 999.9, "wind_speed": 99.9}  # any other column's is 9999
_EPW_MISSING_CODES = {"temp_air": 99.9, "wind_speed": 999, "ghi": 9999, "dni": 9999, "dhi": 9999}
#: An EPW does not name its columns. These are pvlib's names.
_EPW_COLUMNS = (
    "year", "month", "day", "hour", "minute", "data_source_unct", "temp_air", "temp_dew", "relative_humidity",
    "atmospheric_pressure", "etr", "etrn", "ghi_infrared", "ghi", "dni", "dhi", "global_hor_illum",
    "direct_normal_illum", "diffuse_horizontal_illum", "zenith_luminance", "wind_direction", "wind_speed",
    "total_sky_cover", "opaque_sky_cover", "visibility", "ceiling_height", "present_weather_observation",
    "present_weather_codes", "precipitable_water", "aerosol_optical_depth", "snow_depth",
    "days_since_last_snowfall", "albedo", "liquid_precipitation_depth", "liquid_precipitation_quantity",
)  # fmt: skip
_HOURS_IN_LEAP_YEAR = 8784


def read_tmy3(sheet: Sheet) -> ParsedTable:
    from pvlib.iotools.tmy import VARIABLE_MAP

    (place, _), names_row = first_rows(sheet, 2)
    table = table_below(replace(sheet, day_first=False), names_row)
    table.stamps = Stamps(in_typical_year(table.minutes) - 60)
    zone, latitude, longitude = place[3:6]
    _mark_typical(table, site_at(latitude, longitude), zone)
    mark_weather(table, VARIABLE_MAP)
    return table


def read_tmy2(sheet: Sheet) -> ParsedTable:
    from pvlib import iotools

    header, *body = filter(str.strip, text_of(sheet.rows[0][0]).split("\n"))
    # pvlib splits a city's name at its spaces, and its reader takes only a path.
    header = re.sub(r"^(\s*\d{5}) .*? (\w\w\s+-?\d+\s+[NS])", r"\1 CITY \2", header)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "weather.tm2")
        path.write_text("\n".join([header, *body, ""]), encoding="ascii", errors="replace")
        frame, facts = iotools.read_tmy2(path)
    frame[["DryBulb", "Wspd"]] /= 10  # they are stored in tenths
    rows = [list(frame.columns), *frame.to_numpy().tolist()]
    table = table_below(Sheet(sheet.file, rows, WORKBOOK), 0, unread=["year"])
    table.stamps = Stamps(table.minutes - 60)
    _mark_typical(table, site_at(facts["latitude"], facts["longitude"]), facts["TZ"])
    mark_weather(table, _TMY2_ALIASES)
    for column in table.columns:
        column.missing_codes = (_TMY2_MISSING_CODES.get(column.aliases[0], 9999),)
    return table


def read_epw(sheet: Sheet) -> ParsedTable:
    header_rows, last_row = first_rows(sheet, 8)
    header = "\n".join(map(",".join, header_rows))
    stated = re.search(r"(?im)^DATA PERIODS,[^,]*, *([1-9]\d?) *,", header)
    records_an_hour = int(stated[1]) if stated else 1
    years = [text_of(row[0]) for row in sheet.rows[last_row + 1 :] if not is_blank(row)]
    are_actual_years = len(years) > _HOURS_IN_LEAP_YEAR * records_an_hour and years == sorted(years)
    unread = ["minute"] if are_actual_years else ["minute", "year"]
    table = table_below(sheet, last_row, _EPW_COLUMNS, unread)

    # Writers differ on whether the field of minutes opens or closes a record, so the records' order is used.
    _, first_of_hour, hours = np.unique(table.minutes, return_index=True, return_inverse=True)
    earlier_in_hour = (np.arange(len(hours)) - first_of_hour[hours]) % records_an_hour
    table.stamps = Stamps(table.minutes - 60 + earlier_in_hour * 60 // records_an_hour)
    latitude, longitude, zone = header_rows[0][6:9]
    _mark_typical(table, site_at(latitude, longitude), zone)
    table.typical = not are_actual_years
    mark_weather(table, aliases={})
    for column in table.columns:
        if column.name in _EPW_MISSING_CODES:
            column.missing_codes = (_EPW_MISSING_CODES[column.name],)
    _correct_if_from_pvgis(table, header)
    return table


def _mark_typical(table: ParsedTable, site: dict[str, float], utc_offset_hours: str | float) -> None:
    table.typical = True
    table.utc_offset_hours = float(utc_offset_hours)
    table.site = site | {"utc_offset_hours": table.utc_offset_hours}
    table.notes.append(series_note("Each stamp closes its hour."))


def _correct_if_from_pvgis(table: ParsedTable, header: str) -> None:
    """PVGIS names the site's zone in the header, yet writes the same UTC hours as in its CSV."""
    if stated := re.search(r"Irradiance Time Offset \(h\):\s*(-?[\d.]+)", header):
        hours_after_end = float(stated[1])
    elif header.startswith("LOCATION,unknown,-,unknown,ECMWF/ERA,"):  # older files state no offset
        hours_after_end = -0.5
    else:
        return
    table.format = "EPW from PVGIS"
    table.utc_offset_hours = 0.0
    table.notes.append(series_note("PVGIS writes UTC hours, whatever zone the header names."))
    mark_sampled(table, after_minutes=60 + hours_after_end * 60)
