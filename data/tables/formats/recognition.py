"""Recognises a known format, even after a spreadsheet has saved it again, and hands the text to its reader."""

import re
from importlib import import_module

from gridgap.data.tables.delimited_text import split_text
from gridgap.data.tables.formats import FORMATS, FileFormat
from gridgap.data.tables.numbers import is_number
from gridgap.data.tables.parsed_table import ParsedTable
from gridgap.data.tables.rows import Sheet, texts
from gridgap.models.errors import InputError

#: What a reader, ours or pvlib's, may raise on a file that is not as its format says.
_SIGNS_OF_DAMAGE = (
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    NameError,
    ArithmeticError,
    RecursionError,
    StopIteration,
)


def recognise(content: str | Sheet) -> FileFormat | None:
    """From a text, or a worksheet's rows."""
    text = (
        content if isinstance(content, str) else "\n".join(",".join(texts(row)) for row in content.rows[:100])
    )
    head = text[:20_000].replace('"', "").lstrip("\n")
    return next((known for known in FORMATS if re.search(known.signature, head)), None)


def read_format(known: FileFormat, content: str | Sheet, file: str) -> ParsedTable:
    if not isinstance(content, str):
        text = _as_downloaded(content)
    elif known.needs_commas:
        text = _as_downloaded(split_text(content, ".", file))
    else:
        text = content
    module, function = known.reader.split(".")
    try:
        table = getattr(import_module(f"{__package__}.{module}"), function)(text, file)
    except InputError:
        raise
    except _SIGNS_OF_DAMAGE as error:
        raise InputError(
            f"{file} looks like a {known.name} file, but is damaged or was edited ({str(error)[:120]!r}). "
            "Use it as it was downloaded, or save the columns that you need as a plain table."
        ) from None
    if len(table.lines) == 0:
        raise InputError(
            f"{file} has the header of a {known.name} file, but no rows of data. Download it again."
        )
    return table


def _as_downloaded(sheet: Sheet) -> str:
    """Undo what a spreadsheet does to a download: other separators, decimal commas, quotes and padding."""
    lines = []
    for row in sheet.rows:
        cells = texts(row)
        if sheet.separator != ",":
            cells = [cell.replace(",", ".") if is_number(cell) else cell for cell in cells]
        line = ",".join(cell.replace(",", " ") for cell in cells).rstrip(",")
        lines.append(line.replace(":,", ": "))  # "Latitude:<tab>45" was split in two
    return "\n".join(lines) + "\n"
