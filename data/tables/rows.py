"""Rows of cells, as every text and workbook is first read, and the kinds of thing that a cell can hold."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum
from functools import lru_cache
from typing import TypeVar

from gridgap.data.tables.cells import Cell, text_of, tidy
from gridgap.data.tables.numbers import FORMULA_ERROR, MISSING_WORDS, is_number, without_percent
from gridgap.data.tables.timestamps import is_stamp, is_time_of_day, range_start

#: As text, as a header or a title is read.
Row = list[str]
T = TypeVar("T")

#: What stands for the separator where there is none.
SINGLE_COLUMN = ""
WORKBOOK = "xlsx"
#: Day 0 of a spreadsheet's day numbers, unless a workbook counts from 1904.
USUAL_EPOCH = datetime(1899, 12, 30)

_SAMPLE_SIZE = 200
_SUMMARY = re.compile(r"(total|sum|mean|average|avg|median|min|max|std)[a-z]{0,4}\b", re.IGNORECASE)


@dataclass(frozen=True)
class Sheet:
    """A file's rows. Row k is line k + 1, and whatever rearranges rows keeps that so, since messages name lines."""

    file: str
    rows: list[list[Cell]]
    separator: str
    epoch: datetime = USUAL_EPOCH
    decimal: str | None = None  # the user's key
    day_first: bool | None = None  # likewise


class CellKind(StrEnum):
    STAMP = "stamp"  # a date, with or without a time
    TIME = "time"  # a time of day alone
    NUMBER = "number"
    TEXT = "text"
    MISSING = "missing"


@lru_cache(maxsize=4096, typed=True)
def kind_of(cell: Cell) -> CellKind:
    """A range of times, such as "00:00 - 00:15", is of the kind of its start."""
    if not isinstance(cell, str):
        return {datetime: CellKind.STAMP, timedelta: CellKind.TIME}.get(type(cell), CellKind.NUMBER)
    if cell.lower() in MISSING_WORDS or FORMULA_ERROR.fullmatch(cell):
        return CellKind.MISSING
    for text in (cell, range_start(cell)):
        if is_stamp(text):
            return CellKind.STAMP
        if is_time_of_day(text):
            return CellKind.TIME
    return CellKind.NUMBER if is_number(without_percent(cell)) else CellKind.TEXT


def is_text(cell: Cell) -> bool:
    return kind_of(cell) == CellKind.TEXT


def holds_value(cell: Cell) -> bool:
    """Whether it is a number, a date or a time."""
    return kind_of(cell) not in (CellKind.TEXT, CellKind.MISSING)


def names_a_summary(cell: Cell) -> bool:
    """Whether it is the label of a spreadsheet's row or column of totals or means."""
    return isinstance(cell, str) and _SUMMARY.match(cell) is not None


def is_blank(cells: Row | list[Cell]) -> bool:
    return cells.count("") == len(cells)


def texts(cells: Iterable[Cell]) -> Row:
    return [cell if isinstance(cell, str) else text_of(cell) for cell in cells]


def loose(name: str) -> str:
    """A name without its letter case, spaces and underscores."""
    return "".join(tidy(name).casefold().replace("_", " ").split())


def sample_of(items: list[T]) -> list[T]:
    """A few hundred at most, evenly spaced."""
    stride = max(len(items) // _SAMPLE_SIZE, 1)
    return items[::stride]
