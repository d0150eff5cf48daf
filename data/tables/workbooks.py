"""From an Excel workbook to the rows of one worksheet. Numbers, dates and times keep their types."""

import io
import re
import warnings
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import cache
from typing import Any

from gridgap.data.files import open_archive, refused_if_damaged
from gridgap.data.tables.cells import Cell, Measured, Share, Uncalculated, tidy
from gridgap.data.tables.numbers import is_number
from gridgap.data.tables.rows import WORKBOOK, Sheet, sample_of
from gridgap.data.tables.units import is_clearly_unit
from gridgap.models.errors import InputError, suggest

#: Times that are filled down run on past one day. Only from this year on has such a time a real date.
_FIRST_REAL_YEAR = 1941


def read_worksheet(data: bytes, title: str | None, file: str) -> Sheet:
    """The sheet that is named, or else the only one that holds data."""
    fault = f"{file} is not a workbook that can be read"
    # openpyxl warns of styles and the like, which are not read.
    with refused_if_damaged(fault, "Save it as CSV or xlsx."), warnings.catch_warnings(action="ignore"):
        sheets = dict(_read_sheets(data, title, file))
    with_data = [name for name, sheet in sheets.items() if _holds_data(sheet)]
    if len(with_data) > 1:
        raise InputError(
            f"{file} has data on the sheets {', '.join(with_data)}. Choose one with the key `sheet`."
        )
    return sheets[next(iter(with_data or sheets))]


def _read_sheets(data: bytes, title: str | None, file: str) -> Iterator[tuple[str, Sheet]]:
    """The sheet of that title or, if there is no title, each."""
    from openpyxl import load_workbook

    archive = open_archive(data, file)
    settings = b"".join(archive.read(part) for part in archive.namelist() if part.startswith("xl/workbook"))
    workbook = load_workbook(io.BytesIO(data), read_only=True)
    titles = [worksheet.title for worksheet in workbook.worksheets]
    wanted = [name for name in titles if title is None or name.casefold() == title.casefold()]
    if not wanted:
        raise InputError(f'{file} has no sheet "{title}". {suggest(str(title), titles)}')
    for name in wanted:
        rows, formulas = _read_rows(workbook[name])
        if formulas:  # openpyxl gives either the formulas or their stored values
            rows, _ = _read_rows(load_workbook(io.BytesIO(data), read_only=True, data_only=True)[name])
            _mark_uncalculated(rows, formulas, b'fullCalcOnLoad="1"' in settings)
        rows = [["" if cell is None else cell for cell in row] for row in rows]
        yield name, Sheet(file, rows, WORKBOOK, workbook.epoch)


def _read_rows(worksheet: Any) -> tuple[list[list[Any]], list[Any]]:
    """The rows, with None where a cell stores nothing; and openpyxl's cells of the formulas."""
    worksheet.reset_dimensions()  # the stored ones may be wrong
    rows = []
    formulas = []
    for row in worksheet.iter_rows():
        rows.append([_content(cell, worksheet.parent.epoch) for cell in row])
        formulas += [cell for cell in row if cell.data_type == "f"]
    return rows, formulas


def _content(cell: Any, epoch: datetime) -> Cell | None:
    value = cell.value
    if value is None:
        return "" if cell.data_type == "str" else None  # a formula may have given an empty text
    if type(value) in (int, float):
        return _number(value, cell.number_format)
    if isinstance(value, datetime):
        shows_date = re.search("[dy]", _format_codes(cell.number_format))
        if shows_date or value.year >= _FIRST_REAL_YEAR:
            return value
        # Excel counts a 29 February 1900, so its days before that lie one later.
        return value - epoch - timedelta(days=value < datetime(1900, 3, 1))
    if isinstance(value, date):
        return datetime.combine(value, time())
    if isinstance(value, time):
        return datetime.combine(epoch, value) - epoch
    return value if isinstance(value, timedelta) else tidy(str(value))


def _number(value: float, number_format: str) -> float:
    if "%" in _format_codes(number_format):
        return Share(value)
    shown = re.search(r'"([^"]+)"', number_format)
    # A comma after the digits divides what is shown by a thousand, so the unit is not that of the value.
    if shown and is_clearly_unit(shown[1].strip()) and not re.search(r",(?![#0])", number_format):
        value = Measured(value)
        value.unit = shown[1].strip()
    return value


@cache
def _format_codes(number_format: str) -> str:
    """Without what is only printed, as the sign in 0"%" is, and without colours and locales."""
    return re.sub(r'"[^"]*"|[\\_].|\[[^]]*\]', "", number_format.lower())


def _mark_uncalculated(rows: list[list[Any]], formulas: list[Any], asks_to_be_calculated: bool) -> None:
    """openpyxl stores no value with a formula. XlsxWriter stores 0, and asks the spreadsheet to calculate."""
    stored = [rows[cell.row - 1][cell.column - 1] for cell in formulas]
    are_placeholders = asks_to_be_calculated and not any(stored)
    for cell, value in zip(formulas, stored, strict=True):
        if value is None or are_placeholders:
            sums_its_column = re.search(rf"[(,]\$?{cell.column_letter}\$?\d+:", str(cell.value))
            rows[cell.row - 1][cell.column - 1] = None if sums_its_column else Uncalculated("nan")


def _holds_data(sheet: Sheet) -> bool:
    """Whether several rows have numbers, or one row has many. A sheet of notes has neither."""
    numbers_by_row = [sum(map(is_number, row[:12])) for row in sample_of(sheet.rows)]
    rows_with_numbers = sum(count > 0 for count in numbers_by_row)
    return rows_with_numbers > 1 or max(numbers_by_row, default=0) > 10
