"""River flow from the US Geological Survey: tab-separated, with a row of field widths under the header."""

import re
from dataclasses import replace

from gridgap.data.notes import series_note
from gridgap.data.tables.formats.downloads import header_above, table_below
from gridgap.data.tables.parsed_table import ParsedTable
from gridgap.data.tables.rows import Sheet, texts

#: The status codes that stand for no flow. The others, such as Ice, are gaps like any word.
_NO_FLOW = ("dry", "zfl")
#: A column of values ends in a code of five digits. Parameter 00060 is discharge in ft³/s, and 00003 a daily mean.
_VALUES = re.compile(r"_\d{5}$")
_DISCHARGE = re.compile(r"_00060(_00003)?$")


def read(sheet: Sheet) -> ParsedTable:
    names_row = len(header_above(sheet, "agency_cd"))
    dry_count = sum(cell.lower() in _NO_FLOW for row in sheet.rows for cell in texts(row))
    rows = [["0" if str(cell).lower() in _NO_FLOW else cell for cell in row] for row in sheet.rows]
    rows = [[""] if re.fullmatch(r"(\d+[sdn])+", "".join(texts(row))) else row for row in rows]  # the widths
    table = table_below(replace(sheet, rows=rows), names_row)
    if dry_count:
        table.notes.append(series_note(f"{dry_count:,} values marked as dry or as zero flow were read as 0."))
    table.columns = [column for column in table.columns if _VALUES.search(column.name)]
    for column in table.columns:
        if _DISCHARGE.search(column.name):
            column.unit = "ft³/s"
            column.aliases = ("flow", "discharge")
    return table
