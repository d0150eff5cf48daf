"""Known file formats. A new one is a file with its reader, and an entry in `FORMATS`."""

from typing import NamedTuple


class FileFormat(NamedTuple):
    name: str
    #: A pattern that only this format's first lines match, once their quotes are taken out.
    signature: str
    #: "module.function" in this package, from a `Sheet` to a `ParsedTable`. It is named and not imported, so that
    #: pvlib is loaded only for a file that needs it. None for a format that is refused by its name.
    reader: str | None
    #: If not, the reader takes the text and the file's name.
    has_cells: bool = True


#: The first that matches is taken.
FORMATS = (
    FileFormat("TMY3", r"\A\W?\d+[,;\t].*\n\W?Date \(MM/DD/YYYY\)", "tmy.read_tmy3"),
    FileFormat("TMY2", r"\A ?\d{5} .* [NS][ \d]+[EW][- \d]+\s*\n \d{20}", "tmy.read_tmy2", has_cells=False),
    FileFormat("EPW", r"\ALOCATION[,;\t].*\nDESIGN CONDITIONS", "epw.read"),
    FileFormat("PVGIS", r"\ALatitude \(decimal degrees\):", "pvgis.read_csv"),
    FileFormat("PVGIS JSON", r"\A\s*\{\s*(inputs|meta|outputs)\s*:", "pvgis.read_json", has_cells=False),
    FileFormat(
        "NSRDB", r"\ASource[,;\t]Location ID.*\n+.*\n+(?!.*\b(Wspd|Tdry)\b).*\bMinute\b", "sam.read_nsrdb"
    ),
    FileFormat("WIND Toolkit", r"\ASiteID[,;\t](?s:.*)(?i:wind ?speed at \d+ ?m)", "sam.read_wind_toolkit"),
    FileFormat(
        "SAM CSV",
        r"(?i)\A(?=.*\blat(itude)?\b).*\b(time ?zone|tz)\b.*\n+.*\n+.*\bmonth\b.*\bhour\b",
        "sam.read_csv",
    ),
    FileFormat(
        "SAM SRW", r"(?im)\A.*\n+.*\n+(?=.*speed)((temp|pres|speed|dir)[a-z]*[,;\t ]*){4,}$", "sam.read_srw"
    ),
    FileFormat("NASA POWER", r"-BEGIN HEADER-", "nasa_power.read"),
    FileFormat("Renewables.ninja", r"(?m)^# Renewables\.ninja", "renewables_ninja.read"),
    FileFormat(
        "Open-Meteo", r"\A(location_id\W)?latitude\Wlongitude\W.*utc_offset_seconds", "open_meteo.read"
    ),
    FileFormat("USGS", r"(?m)^agency_cd[,;\t]site_no[,;\t]", "usgs.read"),
    # Australian meter data. Its first record is often cut off.
    FileFormat("NEM12", r"\A(100\WNEM12\W|200\W.*\n300\W\d{8}\W)", reader=None),
    FileFormat("NEM13", r"\A100\WNEM13\W", reader=None),
)
