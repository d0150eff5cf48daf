"""Columns that say something about the others: ranges of time, and units."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import takewhile

from gridgap.data.tables.rows import CellKind, kind_of, texts
from gridgap.data.tables.stated_units import UnitAbove
from gridgap.data.tables.text_table import TextTable
from gridgap.data.tables.timestamps import range_start
from gridgap.data.tables.units import is_clearly_unit, is_unit, plain_unit
from gridgap.models.errors import InputError

#: A range with a bare hyphen. It looks like a time with an offset from UTC, but its second part moves.
_TIGHT_RANGE = re.compile(r".*\d:\d\d-(?P<end>\d\d?:\d\d)")
_NAME_OF_TIME = re.compile(r"(?i)hour|time|minute|period|interval|index|^$")


def starts_of_ranges(table: TextTable) -> TextTable:
    """A range such as "00:00 - 00:15" becomes "00:00", in a column whose name says that it opens its step."""
    columns = list(table.columns)
    headings = list(table.headings)
    for k, cells in enumerate(table.columns):
        if table.kinds[k] not in (CellKind.STAMP, CellKind.TIME) or not isinstance(cells[0], str):
            continue
        if starts := _range_starts(table.texts(k)):
            columns[k] = list(starts)
            zone = re.search(r"\((\w+/\w+|UTC)\)$", cells[0])  # which would be lost with the range's end
            suffix = f"{zone[1]} start" if zone else "start"
            headings[k] = replace(headings[k], name=f"{headings[k].name} {suffix}")
    return replace(table, columns=columns, headings=headings)


def _range_starts(cells: list[str]) -> list[str] | None:
    if range_start(cells[0]) != cells[0]:
        return list(map(range_start, cells))
    first_ends = {match["end"] for match in map(_TIGHT_RANGE.fullmatch, cells[:3]) if match}
    if len(first_ends) == 3:
        return [cell.rpartition("-")[0] for cell in cells]
    return None


def units_from_their_column(table: TextTable) -> TextTable:
    """A column of units holds for the numbers beside it or, if there are none, for the whole table."""
    headings = list(table.headings)
    units_above = table.units_above
    for k in range(len(table.columns)):
        unit = _unit_in_column(table, k)
        if unit is None:
            continue
        left = _adjacent_numbers(table, reversed(range(k)))
        right = _adjacent_numbers(table, range(k + 1, len(headings)))
        # A unit follows its numbers, but not in "Hour, Unit, Load".
        precedes_numbers = right and (not left or _NAME_OF_TIME.search(headings[left[0]].name))
        for other in left + right if precedes_numbers else left:
            headings[other] = replace(headings[other], unit=headings[other].unit or unit)
        if not (left or right):
            units_above += (UnitAbove(unit, is_labelled=True),)
    return replace(table, headings=headings, units_above=units_above)


def _adjacent_numbers(table: TextTable, outwards: Iterable[int]) -> list[int]:
    return list(takewhile(lambda k: table.kinds[k] == CellKind.NUMBER, outwards))


def _unit_in_column(table: TextTable, k: int) -> str | None:
    """The one unit that column k holds, if it holds nothing but units."""
    if table.kinds[k] != CellKind.TEXT or not any(map(is_clearly_unit, texts(table.columns[k][:3]))):
        return None
    cells = table.texts(k)
    distinct = {plain_unit(cell): cell for cell in set(cells) if cell}.values()
    if not all(is_unit(cell) or kind_of(cell) == CellKind.MISSING for cell in distinct):
        return None
    units = sorted(filter(is_unit, distinct))
    if len(units) > 1:
        raise InputError(
            f"{table.file} has several units in column {k + 1}: {', '.join(units[:6])}. Convert them, "
            f'or pick the rows of one, as in where = {{ "{table.names[k]}" = "{cells[0]}" }}.'
        )
    return units[0]
