"""Recognises a known format, even after a spreadsheet has saved it again, and hands the file to its reader."""

import re
from importlib import import_module
from itertools import islice

from gridgap.data.files import refused_if_damaged
from gridgap.data.tables.delimited_text import split_text
from gridgap.data.tables.formats import FORMATS, FileFormat
from gridgap.data.tables.formats.downloads import as_downloaded
from gridgap.data.tables.parsed_table import ParsedTable
from gridgap.data.tables.rows import Sheet
from gridgap.models.errors import InputError

_AS_PLAIN_TABLE = "the times and the values that you need as a plain table"


def recognise(content: str | Sheet) -> FileFormat | None:
    text = content if isinstance(content, str) else "\n".join(islice(as_downloaded(content), 100))
    head = text[:20_000].replace('"', "").lstrip("\n")
    return next((known for known in FORMATS if re.search(known.signature, head)), None)


def read_format(known: FileFormat, content: str | Sheet, decimal: str | None, file: str) -> ParsedTable:
    if known.reader is None:
        raise InputError(f"{file} is in the format {known.name}, which is not read. Save {_AS_PLAIN_TABLE}.")
    module, function = known.reader.split(".")
    reader = getattr(import_module(f"{__package__}.{module}"), function)
    fault = f"{file} looks like a {known.name} file, but is damaged or was edited"
    with refused_if_damaged(fault, f"Use it as it was downloaded, or save {_AS_PLAIN_TABLE}."):
        if known.has_cells:
            table = reader(split_text(content, decimal, file) if isinstance(content, str) else content)
        else:
            table = reader(content, file)
    if len(table.lines) == 0:
        raise InputError(f"{file} is a {known.name} file with no rows of data. Download it again.")
    return table
