"""From a file's path to its parsed table. What kind of file it is follows from its content, not from its name."""

import re
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from gridgap.data.files import ZIP_SIGNATURE, decode, read_bytes
from gridgap.data.notes import series_note
from gridgap.data.size_limits import MAX_FILE_BYTES
from gridgap.data.tables.cells import Uncalculated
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
from gridgap.data.tables.rows import WORKBOOK, Row, Sheet, texts
from gridgap.data.tables.text_table import TextTable
from gridgap.data.tables.workbooks import read_worksheet
from gridgap.models.errors import InputError


@dataclass(frozen=True)
class LayoutHints:
    """What is asked of a file, as far as that decides how its layout is read."""

    column_named: bool = False
    day_first: bool | None = None
    curve: bool = False  # a power curve, and not a series
    curve_name: str | int | None = None

    @classmethod
    def for_curve(cls, name: str | int | None) -> "LayoutHints":
        return cls(column_named=True, curve=True, curve_name=name)


def read_table(path: Path, options: FileOptions, hints: LayoutHints | None = None) -> ParsedTable:
    file = path.name
    hints = hints or LayoutHints()
    content = _content(path, options)
    if isinstance(content, dict):
        return _without_where(table_of_arrays(content, file), options)
    if known := read_known_format(content, options.decimal, file):
        return _without_where(known, options)

    sheet = split_text(content, options.decimal, file) if isinstance(content, str) else content
    sheet = replace(sheet, decimal=options.decimal, day_first=hints.day_first)
    if hints.curve and (curve := curve_in_a_row(sheet, hints.curve_name, options.where)):
        return parse_table(find_table(curve))
    table = _upright_table(sheet, hints)
    if table.separator == WORKBOOK:
        _check_formulas(table)
    table = chosen_rows(table, options.where)
    if hints.curve:
        return parse_table(table)
    return with_conventions(parse_table(one_step_to_a_row(table, hints.column_named)))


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


def _without_where(table: ParsedTable, options: FileOptions) -> ParsedTable:
    if options.where:
        raise InputError(f"{table.file} is not a plain table, so `where` cannot be used.")
    return table


def _upright_table(sheet: Sheet, hints: LayoutHints) -> TextTable:
    if turned := transposed(sheet, hints.column_named, hints.curve):
        upright, line = turned
        table = find_table(upright)
        table = replace(table, lines=np.full(table.row_count, line))
        return table.with_note(series_note("The series runs along a row."))
    return find_table(curve_in_a_block(sheet, hints.curve_name) if hints.curve else sheet)


def _check_formulas(table: TextTable) -> None:
    """Refuse formulas without values in a column that may be the clock. Others matter only if they are used."""
    for name, cells in zip(table.names, table.columns, strict=True):
        may_be_clock = isinstance(cells[0], datetime | timedelta) or re.search("(?i)date|time|hour", name)
        row = next((row for row, cell in enumerate(cells) if isinstance(cell, Uncalculated)), None)
        if row is not None and may_be_clock:
            raise InputError(f'{table.file}, line {table.lines[row]}, column "{name}": {Uncalculated.FAULT}')
