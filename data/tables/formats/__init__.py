"""File formats, recognised by their content. A new one is a reader and a line in `FORMATS`."""

#: A format's name, what marks it within a file's first lines, and its reader. pvlib is imported only if
#: needed.
FORMATS = (
    ("TMY3", r"\A\W?\d+[,;\t].*\n\W?Date \(MM/DD/YYYY\)", "weather.read_tmy3"),
    ("TMY2", r"\A ?\d{5} .* [NS] +\d+ +\d+ [EW] +\d+ +\d+ +-?\d+\s*\n \d{20}", "weather.read_tmy2"),
    ("EPW", r"\ALOCATION[,;\t].*\nDESIGN CONDITIONS", "weather.read_epw"),
    ("PVGIS", r"\ALatitude \(decimal degrees\):(?s:.*)\ntime\(UTC\)", "weather.read_pvgis_tmy"),
    ("PVGIS", r"\ALatitude \(decimal degrees\):", "weather.read_pvgis_hourly"),
    ("PVGIS JSON", r"\A\s*\{\s*(inputs|meta|outputs)\s*:", "weather.read_pvgis_json"),
    ("NSRDB", r"\ASource[,;\t]Location ID.*\n+.*\n+(?!.*\b(Wspd|Tdry)\b).*\bMinute\b", "weather.read_nsrdb"),
    ("WIND Toolkit", r"\ASiteID[,;\t](?s:.*)(?i:wind ?speed at \d+ ?m)", "sam.read_wind_toolkit"),
    (
        "SAM CSV",
        r"(?i)\A(?=.*\blat(itude)?\b).*\b(time ?zone|tz)\b.*\n+.*\n+.*\bmonth\b.*\bhour\b",
        "sam.read_sam_csv",
    ),
    ("SAM SRW", r"(?im)\A.*\n+.*\n+(?=.*speed)((temp|pres|speed|dir)[a-z]*[,;\t ]*){4,}$", "sam.read_srw"),
    ("NASA POWER", r"-BEGIN HEADER-", "services.read_nasa_power"),
    ("Renewables.ninja", r'(?m)^"?# Renewables\.ninja', "services.read_ninja"),
    (
        "Open-Meteo",
        r"\A(location_id\W)?latitude\Wlongitude\W.*utc_offset_seconds",
        "services.read_open_meteo",
    ),
    ("USGS", r"(?m)^agency_cd\tsite_no\t", "services.read_usgs"),
)
