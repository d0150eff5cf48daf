"""Known formats, even after a spreadsheet has saved them again. A new one is a reader, and an entry in `FORMATS`."""

import re
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

from gridgap.data.files import refused_if_damaged
from gridgap.data.tables.delimited_text import split_text
from gridgap.data.tables.formats import nasa_power, open_meteo, pvgis, renewables_ninja, sam, tmy, usgs
from gridgap.data.tables.formats.downloads import as_downloaded
from gridgap.data.tables.parsed_table import ParsedTable
from gridgap.data.tables.rows import SINGLE_COLUMN, Sheet
from gridgap.models.errors import InputError


class FileFormat(NamedTuple):
    name: str
    signature: str  # a pattern that only this format's first lines match, once their quotes are taken out
    reader: Callable[[Sheet], ParsedTable] | None  # None for a format that is refused by its name
    has_cells: bool = True  # or else the reader gets the whole text as one cell


#: The first that matches is taken.
FORMATS = (
    FileFormat("TMY3", r"\A\W?\d+[,;\t].*\n\W?Date \(MM/DD/YYYY\)", tmy.read_tmy3),
    FileFormat("TMY2", r"\A ?\d{5} .* [NS][ \d]+[EW][- \d]+\s*\n \d{20}", tmy.read_tmy2, has_cells=False),
    FileFormat("EPW", r"\ALOCATION[,;\t].*\nDESIGN CONDITIONS", tmy.read_epw),
    FileFormat("PVGIS", r"\ALatitude \(decimal degrees\):", pvgis.read_csv),
    FileFormat("PVGIS JSON", r"\A\s*\{\s*(inputs|meta|outputs)\s*:", pvgis.read_json, has_cells=False),
    FileFormat("NSRDB", sam.NSRDB_SIGNATURE, sam.read_nsrdb),
    FileFormat("WIND Toolkit", r"\ASiteID[,;\t](?s:.*)(?i:wind ?speed at \d+ ?m)", sam.read_wind_toolkit),
    FileFormat("SAM CSV", sam.CSV_SIGNATURE, sam.read_csv),
    FileFormat("SAM SRW", sam.SRW_SIGNATURE, sam.read_srw),
    FileFormat("NASA POWER", r"-BEGIN HEADER-", nasa_power.read),
    FileFormat("Renewables.ninja", r"(?m)^# Renewables\.ninja", renewables_ninja.read),
    FileFormat("Open-Meteo", r"\A(location_id\W)?latitude\Wlongitude\W.*utc_offset_seconds", open_meteo.read),
    FileFormat("USGS", r"(?m)^agency_cd[,;\t]site_no[,;\t]", usgs.read),
    # Australian meter data. Its first record is often cut off.
    FileFormat("NEM12", r"\A(100\WNEM12\W|200\W.*\n300\W\d{8}\W)", reader=None),
    FileFormat("NEM13", r"\A100\WNEM13\W", reader=None),
)
_AS_PLAIN_TABLE = "the times and the values that you need as a plain table"


def read_known_format(content: str | Sheet, decimal: str | None, file: str) -> ParsedTable | None:
    text = content if isinstance(content, str) else "\n".join(islice(as_downloaded(content), 100))
    head = text[:20_000].replace('"', "").lstrip("\n")
    known = next((known for known in FORMATS if re.search(known.signature, head)), None)
    if known is None:
        return None
    if known.reader is None:
        raise InputError(f"{file} is in the format {known.name}, which is not read. Save {_AS_PLAIN_TABLE}.")
    if isinstance(content, str):
        content = split_text(text, decimal, file) if known.has_cells else Sheet(file, [[text]], SINGLE_COLUMN)
    fault = f"{file} looks like a {known.name} file, but is damaged or was edited"
    with refused_if_damaged(fault, f"Use it as it was downloaded, or save {_AS_PLAIN_TABLE}."):
        table = known.reader(content)
    if table.is_plain:  # or else the reader has named the format more closely
        table.format = known.name
    return table
