"""Finds the table in a text file or a worksheet: its separator, its header and its rows of data."""

import csv
import datetime as dt
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridgap.data.limits import MAX_COLUMNS, MAX_FILE_BYTES, MAX_FILE_STEPS
from gridgap.data.tables.numbers import MISSING_WORDS, is_number
from gridgap.data.tables.stamps import is_stamp, is_time_of_day
from gridgap.data.tables.units import is_unit
from gridgap.models.errors import InputError, suggest
from gridgap.models.parameters import Integers

Row = list[str]


@dataclass(frozen=True)
class Cells:
    """Trimmed cells, by column. `separator` is empty for a single column and "xlsx" for a worksheet."""

    names: list[str]
    kinds: list[str]  # "stamp", "time", "number" or "text"
    columns: list[list[str]]
    lines: Integers
    separator: str


def kind_of(cell: str) -> str:
    if cell.lower() in MISSING_WORDS:
        return "missing"
    return (
        "stamp"
        if is_stamp(cell)
        else "time"
        if is_time_of_day(cell)
        else "number"
        if is_number(cell)
        else "text"
    )


def is_summary(row: Row) -> bool:
    """A spreadsheet's closing row of totals or means."""
    return (
        re.match(
            r"(total|sum|mean|average|avg|median|min|max|std)[a-z]{0,4}\b", row[0].strip(), re.IGNORECASE
        )
        is not None
    )


def _spaced(items: list[Any], count: int = 200) -> list[Any]:
    return items[:: max(len(items) // count, 1)]


def find_separator(lines: list[str], decimal: str | None, name: str) -> str:
    filled = [line.strip(" ") for line in lines if line.strip() and not line.startswith("#")]
    sample = [line for line in _spaced(filled) if re.match(r"[\W]*\d", line)] or _spaced(filled)

    def mostly(test: Any) -> bool:
        return sum(bool(test(line)) for line in sample) > len(sample) / 2

    for mark in ";\t|":
        if mostly(lambda line, mark=mark: mark in line):
            return mark
    if sum(is_number(line.strip('"')) for line in sample) >= 0.95 * len(sample):
        first = next((k for k, line in enumerate(filled) if is_number(line.strip('"'))), 0)
        header = filled[first - 1] if first else ""
        if decimal == "," or not all("," in line and '"' not in line for line in sample):
            return ""
        widths = {line.count(",") for line in sample}
        if widths == {header.count(",")}:
            return ","
        if (
            header
            or len(widths) > 1
            or any(re.search(r"\d\.\d{3},|,0\d|^\d{1,3}[ \u00a0]\d{3}", line) for line in sample)
        ):
            return ""
        if decimal is None and widths == {1} and not any("." in line for line in sample):
            raise InputError(
                f"{name}: a line such as {sample[-1]!r} is ambiguous, as it may be one number or two. Add "
                'decimal = "," if it is one, or decimal = "." and a `column` if they are two.'
            )
        return ","

    # With spaces between columns and decimal commas, a split at commas leaves scraps such as "00:00 12".
    def splits_at_commas(line: str) -> bool:
        first = line.split(",")[0].strip()
        return "," in line and (kind_of(first) != "text" or not re.match(r"[-+\d].*\s[-+\d]", first))

    return "," if mostly(splits_at_commas) else " " if mostly(lambda line: len(line.split()) > 1) else ""


def text_rows(text: str, separator: str, name: str) -> list[Row]:
    """One row for each line, so that a stray quote cannot swallow the lines below it."""
    lines = text.split("\n")
    if len(lines) > MAX_FILE_STEPS + 10_000:
        raise InputError(f"{name} has {len(lines):,} lines, above the limit of {MAX_FILE_STEPS:,}.")
    if separator == "":
        return [[line.strip().strip('"')] for line in lines]
    if separator == " ":
        return [[a or b for a, b in re.findall(r'"([^"]*)"|([^ \t]+)', line)] for line in lines]
    try:
        return [
            next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            if '"' in line
            else line.split(separator)
            for line in lines
        ]
    except csv.Error as error:
        raise InputError(f"{name} cannot be read as a table: {error}.") from None


def _cell_text(value: Any) -> str:
    if isinstance(value, float):  # an exponent keeps 1.234 from looking like a thousand and more
        return f"{value!r}e0" if "e" not in repr(value) else repr(value)
    if isinstance(value, dt.timedelta):
        return "{:02}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    return "" if value is None else str(value)


def worksheet_rows(data: bytes, sheet: str | None, name: str) -> list[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
        if size > MAX_FILE_BYTES:
            raise InputError(
                f"{name} unpacks to {size / 1e6:,.0f} MB, above the limit of {MAX_FILE_BYTES / 1e6:,.0f} MB."
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            pages = {}
            for page in book.worksheets:
                if sheet is None or page.title.casefold() == sheet.casefold():
                    page.reset_dimensions()
                    pages[page.title] = [
                        list(map(_cell_text, row[:MAX_COLUMNS])) for row in page.iter_rows(values_only=True)
                    ]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in many ways inside zipfile, XML and openpyxl
        raise InputError(f"{name} is not a workbook that can be read: {error}.") from None
    if not pages:
        raise InputError(f'{name} has no sheet "{sheet}". {suggest(str(sheet), book.sheetnames)}')
    with_data = [
        title for title, rows in pages.items() if sum(any(map(is_number, row)) for row in _spaced(rows)) > 1
    ]
    if len(with_data) > 1:
        raise InputError(
            f"{name} has data on the sheets {', '.join(with_data)}. Choose one with the key `sheet`."
        )
    return pages[with_data[0] if with_data else next(iter(pages))]


def _column_kinds(rows: Iterable[Row]) -> list[str]:
    typed = [
        kinds for row in rows if set(kinds := [kind_of(cell.strip()) for cell in row]) - {"text", "missing"}
    ]
    width = Counter(map(len, typed)).most_common(1)[0][0] if typed else 0
    votes = [
        Counter(kinds[k] for kinds in typed if k < len(kinds) and kinds[k] != "missing") for k in range(width)
    ]
    return [vote.most_common(1)[0][0] if vote else "text" for vote in votes]


def _names(above: list[Row], kinds: list[str], separator: str) -> list[str]:
    """The header is the last row above the data; a row of units under it joins the names."""
    header = [cell.strip() for cell in above[-1]] if above else []
    bare = [cell.strip("()[] ") for cell, kind in zip(header, kinds, strict=False) if kind == "number"]
    if (
        len(above) > 1
        and len(above[-2]) >= len(kinds)
        and (any(map(is_unit, bare)) or set(bare) <= MISSING_WORDS)
    ):
        upper = [cell.strip() for cell in above[-2]]
        if all(name for name, kind in zip(upper, kinds, strict=False) if kind == "number") and (
            len(kinds) > 1 or len(upper[0]) < 25
        ):
            units = [cell.strip("()[] ") for cell in header] + [""] * len(upper)
            header = [
                name if unit in MISSING_WORDS else f"{name} ({unit})"
                for name, unit in zip(upper, units, strict=False)
            ]
    if header:
        header[0] = header[0].lstrip("#% ")
    if separator == " ":
        header = [cell for cell in header if cell]
        for k in range(len(header) - 1, 0, -1):
            if header[k][0] in "([":
                header[k - 1 : k + 1] = [f"{header[k - 1]} {header[k]}"]
        header = header if len(header) <= len(kinds) else []
    short = len(kinds) - len(header)
    if short == 1 and header and (separator == " " or (separator != "," and kinds[0] != "number")):
        return ["", *header]  # one name for date and time, or none for an index
    return header if short <= 0 else []


def find_table(rows: list[Row], separator: str, name: str) -> Cells:
    """Leaves out titles, notes, comments and empty rows."""
    kept = [k for k, row in enumerate(rows) if any(row) and "".join(row).strip()]
    if kept and max(len(rows[k]) for k in kept) > MAX_COLUMNS:
        raise InputError(
            f"{name} has more than {MAX_COLUMNS:,} columns. A series runs down a column, not along a row."
        )
    kinds = _column_kinds(rows[k] for k in _spaced(kept))
    leading = next((kinds.index(kind) for kind in ("stamp", "time", "number") if kind in kinds), None)
    if leading is None:
        raise InputError(f"{name} holds no table of numbers.")

    def is_data(row: Row) -> bool:
        found = [kind_of(cell.strip()) for cell in row[: len(kinds)]] + ["missing"] * len(kinds)
        if kinds[leading] != "number":
            return found[leading] == kinds[leading]
        numbers = [found[k] for k, kind in enumerate(kinds) if kind == "number"]
        stray = kinds[0] == "text" and found[0] != "text" and any(cell.strip() for cell in row[:1])
        if "number" not in numbers:
            return len(kinds) == 1 and numbers == ["missing"] and row[0].strip().strip("-") != ""
        return found[leading] != "text" and 2 * numbers.count("text") <= len(numbers) and not stray

    first = next((at for at, k in enumerate(kept) if is_data(rows[k])), None)
    if first is None:
        raise InputError(f"{name} holds no table of numbers.")
    last = next(at for at in range(len(kept) - 1, -1, -1) if is_data(rows[kept[at]]))

    def is_spoilt(row: Row) -> bool:
        """A row of data with a bad cell, which must be reported and not taken for a title or a note."""
        numbers = [
            is_number(cell.strip()) for cell, kind in zip(row, kinds, strict=False) if kind == "number"
        ]
        return len(row) >= len(kinds) > 1 and any(numbers) and not is_summary(row)

    if kinds[leading] == "number" or first > 1:
        first -= first > 0 and is_spoilt(rows[kept[first - 1]])
    last += last + 1 < len(kept) and is_spoilt(rows[kept[last + 1]])
    above = [rows[k] for k in kept[:first]]
    names = _names(above, kinds, separator)
    repeated = above[-1] if above else None
    body = [
        k
        for k in kept[first : last + 1]
        if rows[k] != repeated and not re.match(r"\s*#(?![A-Z/0]+[!?]?$)", rows[k][0])
    ]
    width = max(len(kinds), len(names))
    for k in body:
        if len(rows[k]) > width and separator != "xlsx" and any(cell.strip() for cell in rows[k][width:]):
            raise InputError(f"{name}, line {k + 1}: {len(rows[k])} cells, where other lines have {width}.")
    if above and not names and separator == "," and 1 < len(above[-1]) < len(kinds):
        raise InputError(
            f"{name}, line {body[0] + 1}: {len(kinds)} cells under a header of {len(above[-1])}. "
            "Decimal commas need quotes, or another separator."
        )
    columns = [[rows[k][c].strip() if c < len(rows[k]) else "" for k in body] for c in range(width)]
    kinds += ["number" if any(map(is_number, column)) else "text" for column in columns[len(kinds) :]]
    return Cells(names + [""] * (width - len(names)), kinds, columns, np.array(body) + 1, separator)


def split_text(text: str, decimal: str | None, name: str) -> tuple[list[Row], str]:
    """Rows and their separator. Excel's `sep=;` line is honoured."""
    if stated := re.match(r'"?sep=(.)"?\n', text):
        return text_rows(text[stated.end() - 1 :], stated[1], name), stated[1]
    separator = find_separator(text.split("\n"), decimal, name)
    return text_rows(text, separator, name), separator
