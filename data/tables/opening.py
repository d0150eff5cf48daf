"""From a file's path to its parsed table. What kind of file it is follows from its content, not from its name."""

from dataclasses import replace
from pathlib import Path

from gridgap.data.files import ZIP_SIGNATURE, decode, read_bytes
from gridgap.data.size_limits import MAX_FILE_BYTES
from gridgap.data.tables.delimited_text import check_length, split_text
from gridgap.data.tables.finding import find_table
from gridgap.data.tables.formats import read_known_format
from gridgap.data.tables.formats.array_files import Arrays, read_arrays
from gridgap.data.tables.formats.array_tables import table_of_arrays
from gridgap.data.tables.formats.conventions import with_conventions
from gridgap.data.tables.layouts import one_step_to_a_row
from gridgap.data.tables.layouts.curve_collections import curve_in_a_block, curve_in_a_row
from gridgap.data.tables.layouts.extra_rows import chosen_rows
from gridgap.data.tables.layouts.transposed import transposed
from gridgap.data.tables.options import FileOptions
from gridgap.data.tables.parsed_table import ParsedTable
from gridgap.data.tables.parsing import parse_table
from gridgap.data.tables.rows import Row, Sheet, texts
from gridgap.data.tables.workbooks import read_worksheet
from gridgap.models.errors import InputError


def read_table(
    path: Path, options: FileOptions, column_named: bool = False, day_first: bool | None = None
) -> ParsedTable:
    """A table of series. Whoever names a column does not take the columns for times of day."""
    sheet = _open(path, options)
    if isinstance(sheet, ParsedTable):
        return sheet
    sheet = replace(sheet, day_first=day_first)
    table = chosen_rows(transposed(sheet, column_named, is_curve=False) or find_table(sheet), options.where)
    return with_conventions(parse_table(one_step_to_a_row(table, column_named)))


def read_curve_table(path: Path, options: FileOptions, name: str | int | None) -> ParsedTable:
    """A table of power curves. Of curves in rows or one under another, only the one of this name."""
    sheet = _open(path, options)
    if isinstance(sheet, ParsedTable):
        return sheet
    if curve := curve_in_a_row(sheet, name, options.where):
        return parse_table(find_table(curve))
    table = transposed(sheet, column_named=True, is_curve=True) or find_table(curve_in_a_block(sheet, name))
    return parse_table(chosen_rows(table, options.where))


def read_rows(path: Path) -> tuple[list[Row], str] | Arrays:
    """Any file's cells as text and their separator, or its arrays."""
    content = _content(path, FileOptions())
    if isinstance(content, dict):
        return content
    sheet = split_text(content, ".", path.name) if isinstance(content, str) else content
    return list(map(texts, sheet.rows)), sheet.separator


def _content(path: Path, options: FileOptions) -> str | Sheet | Arrays:
    """A text, a worksheet, or named arrays."""
    data = read_bytes(path, MAX_FILE_BYTES)
    arrays = read_arrays(data, path)
    if arrays is not None:
        return arrays
    if data.startswith(ZIP_SIGNATURE):
        return replace(read_worksheet(data, options.sheet, path.name), decimal=options.decimal)
    check_length(data, path.name)
    return decode(data, path.name, options.encoding)


def _open(path: Path, options: FileOptions) -> Sheet | ParsedTable:
    """A plain table's rows, or the finished table of arrays or of a known format."""
    file = path.name
    content = _content(path, options)
    if isinstance(content, dict):
        table = table_of_arrays(content, file)
    elif known := read_known_format(content, options.decimal, file):
        table = known
    else:
        return split_text(content, options.decimal, file) if isinstance(content, str) else content
    if options.where:
        raise InputError(f"{file} is not a plain table, so `where` cannot be used.")
    return table
