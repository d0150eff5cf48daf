"""Signs that one table holds the series of several sites. The advice names the column that tells them apart."""

import re
from collections import Counter

import numpy as np

from gridgap.data.notes import first_few
from gridgap.data.tables.parsed_table import NumberColumn, ParsedTable
from gridgap.data.tables.timestamps import month_of

_NAME_OF_SITES = re.compile(
    r"(?i)site|station|location|node|zone|building|meter|region|customer|village|household|(\b|_)id\b|name"
)


def advice_on_repeated_keys(table: ParsedTable, keys: np.ndarray, values: NumberColumn) -> str | None:
    """Where many rows share their time or their speed, and nearly none do once another column is counted in."""
    repeats = len(keys) - len(np.unique(keys))
    if repeats < len(keys) / 20:
        return None
    candidates = []
    for name, cells in table.columns_beside(values):
        groups = len(set(cells))
        if len(cells) != len(keys) or not 1 < groups <= len(cells) / 2:
            continue
        repeats_within_groups = len(keys) - len(set(zip(keys.tolist(), cells, strict=True)))
        if repeats_within_groups <= repeats / 10:
            candidates.append((groups, name, cells))
    if not candidates:
        return None
    _, name, cells = min(candidates)  # that with the fewest groups
    return _advice(table, name, cells)


def advice_on_equal_parts(table: ParsedTable, values: NumberColumn) -> str | None:
    """Without dates, a column that cuts the rows into equal parts of whole days is likely to name sites."""
    for name, cells in table.columns_beside(values):
        if _may_be_a_site(cells[0]) or _NAME_OF_SITES.search(name):
            rows_by_group = Counter(cells)
            sizes = set(rows_by_group.values())
            if len(rows_by_group) > 1 and len(sizes) == 1 and sizes.pop() % 24 == 0:
                return _advice(table, name, cells)
    return None


def _may_be_a_site(cell: str) -> bool:
    """A number, a month or the first day of a week is not."""
    first_word = re.split(r"\W", cell)[0]
    return not (cell[:1].isdigit() or month_of(first_word) or re.match(r"(?i)mon|sun", cell))


def _advice(table: ParsedTable, name: str, cells: list[str]) -> str:
    groups = list(dict.fromkeys(cells))
    may_be_hours = len(groups) in (24, 48) and all(map(str.isdecimal, groups))
    if may_be_hours and not _NAME_OF_SITES.search(name):
        return f'{table.file} repeats its dates. If its column "{name}" counts hours, call it Hour.'
    return (
        f'{table.file} holds several series in one table, told apart by its column "{name}" ({first_few(groups, 6)}). '
        f'Pick one, as in where = {{ "{name}" = "{groups[0]}" }}.'
    )
