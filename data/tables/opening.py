"""From a file's path to its rows, or to its sheet of series."""

import re
from importlib import import_module
from pathlib import Path

from gridgap.data.files import decode, read_bytes
from gridgap.data.limits import MAX_FILE_BYTES
from gridgap.data.tables.cells import Row, find_separator, find_table, split_text, text_rows, worksheet_rows
from gridgap.data.tables.columns import read_table
from gridgap.data.tables.formats import FORMATS
from gridgap.data.tables.numbers import is_number
from gridgap.data.tables.options import FileOptions
from gridgap.data.tables.sheet import Sheet
from gridgap.models.errors import InputError

#: These formats' readers want the commas of the original download.
_COMMA_SEPARATED = ("TMY3", "EPW", "PVGIS", "NSRDB", "Open-Meteo")


def _known(text: str) -> tuple[str, str] | None:
    head = text[:20_000].replace('"', "").lstrip("\n")
    return next(((label, reader) for label, mark, reader in FORMATS if re.search(mark, head)), None)


def _as_downloaded(rows: list[Row], separator: str) -> str:
    """Undo what a spreadsheet does to a download: other separators, decimal commas, quotes and padding."""
    lines: list[str] = []
    for row in rows:
        cells = [cell.strip() for cell in row]
        if separator != ",":
            cells = [cell.removesuffix("e0").replace(",", ".") if is_number(cell) else cell for cell in cells]
        line = ",".join(cell.replace(",", " ") for cell in cells).rstrip(",").replace(":,", ": ")
        if len(lines) > 100 and lines[-1][:1].isdigit() and line[:1].isalpha():
            lines.append("")  # an empty line ends the data
        lines += [line] * bool(line)
    return "\n".join(lines) + "\n"


def _content(path: Path, options: FileOptions) -> str | list[Row]:
    data = read_bytes(path, MAX_FILE_BYTES)
    if data.startswith(b"PK\x03\x04"):
        return worksheet_rows(data, options.sheet, path.name)
    return decode(data, path.name, options.encoding)


def read_rows(path: Path) -> tuple[list[Row], str]:
    """Any file's cells, and their separator."""
    content = _content(path, FileOptions())
    return split_text(content, ".", path.name) if isinstance(content, str) else (content, "xlsx")


def read_sheet(path: Path, options: FileOptions, day_first: bool | None = None) -> Sheet:
    name, content = path.name, _content(path, options)
    text = content if isinstance(content, str) else "\n".join(",".join(row) for row in content[:100])
    if known := _known(text):
        label, reader = known
        if not isinstance(content, str):
            text = _as_downloaded(content, "xlsx")
        elif label in _COMMA_SEPARATED:
            separator = find_separator(text.split("\n"), ".", name)
            text = _as_downloaded(text_rows(text, separator, name), separator)
        module, function = reader.split(".")
        try:
            return getattr(import_module(f"gridgap.data.tables.formats.{module}"), function)(
                text.lstrip("\n"), name
            )
        except InputError:
            raise
        except (ValueError, KeyError, IndexError, TypeError, AttributeError, UnboundLocalError) as error:
            raise InputError(
                f"{name} looks like a {label} file, but is damaged or was edited ({str(error)[:120]!r}). "
                "Use it as it was downloaded, or save the columns that you need as a plain table."
            ) from None
    rows, separator = (
        split_text(content, options.decimal, name) if isinstance(content, str) else (content, "xlsx")
    )
    return read_table(find_table(rows, separator, name), name, options.decimal, day_first)
