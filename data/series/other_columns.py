"""What a table's other columns betray: that it holds the series of several sites, or a clock that was not read."""

import re
from collections import Counter

import numpy as np

from gridgap.data.dates import DAY
from gridgap.data.notes import first_few
from gridgap.data.series.raw_series import RawSeries
from gridgap.data.tables.numeric_headers import counts_up
from gridgap.data.tables.parsed_table import NumberColumn, ParsedTable
from gridgap.data.tables.time_columns import DATE_NAME, ELAPSED_TIME, PERIOD_NAME
from gridgap.data.tables.timestamps import month_of

_NAME_OF_SITES = re.compile(
    r"(?i)site|station|location|node|zone|building|meter|region|customer|village|household|(\b|_)id\b|name"
)
#: As in "1 Mai 2021", "Mon 06:00" or "2021-W05".
_CLOCK_SHAPE = re.compile(r"\d:\d\d|\d[-/ .]+\w+[-/ .]+\d{4}|\d{4}[-/ .]+\w+[-/ .]+\d|\d{4}\W?[WQM]\d")
_LONG_STEP = re.compile(r"(?i)(?<![a-z])(days?|doy|weeks?|months?|years?|tag|monat|jour|mois|d[ií]a|mes)\W*$")
#: Without dates, so many values are taken for a year's days.
_DAYS_IN_A_YEAR = (365, 366)
#: Excel's days and Unix's seconds, in our times.
_DATE_AS_NUMBER = re.compile(r"([34]\d{4}|1\d{9})(\.\d*)?")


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


def warn_of_undated(series: RawSeries, table: ParsedTable, values: NumberColumn, has_step: bool) -> None:
    """For a table that was read without dates. `has_step` is whether the user has stated its step."""
    others = [(name, cells) for name, cells in table.columns_beside(values) if len(set(cells)) > 1]
    for name, cells in others:
        if _names_sites(name, cells):
            series.warn(_advice(table, name, cells))
            break
    for name, cells in others:
        gave_the_step = PERIOD_NAME.search(name) and len(set(cells)) * (table.step_minutes or 0) == DAY
        if not (has_step or gave_the_step) and _could_be_clock(name, cells):
            series.warn(
                f'its column "{name}" ({cells[0][:30]}, ...) could be the clock, but was not understood, so the rows '
                "were taken in order from 1 January. Write dates as 2021-01-31 14:00, or confirm with `step_hours`."
            )
            break


def _names_sites(name: str, cells: list[str]) -> bool:
    """A column that cuts the rows into equal parts of whole days likely does. Numbers, months and weekdays do not."""
    first = cells[0]
    is_other_label = (
        first[:1].isdigit() or month_of(re.split(r"\W", first)[0]) or re.match(r"(?i)mon|sun", first)
    )
    if is_other_label and not _NAME_OF_SITES.search(name):
        return False
    sizes = set(Counter(cells).values())
    return len(sizes) == 1 and sizes.pop() % 24 == 0


def _advice(table: ParsedTable, name: str, cells: list[str]) -> str:
    groups = list(dict.fromkeys(cells))
    may_be_hours = len(groups) in (24, 48) and all(map(str.isdecimal, groups))
    if may_be_hours and not _NAME_OF_SITES.search(name):
        return f'{table.file} repeats its dates. If its column "{name}" counts hours, call it Hour.'
    return (
        f'{table.file} holds several series in one table, told apart by its column "{name}" ({first_few(groups, 6)}). '
        f'Pick one, as in where = {{ "{name}" = "{groups[0]}" }}.'
    )


def _could_be_clock(name: str, cells: list[str]) -> bool:
    if any(_CLOCK_SHAPE.search(cell[:60]) for cell in cells[:2]):
        return True
    if len(cells) > 2 and all(map(_DATE_AS_NUMBER.fullmatch, cells[:20])):
        steps = np.diff(np.array(cells[:20], dtype=float))
        return bool(steps[0] != 0 and np.allclose(steps, steps[0], rtol=0.01))
    if _LONG_STEP.search(name) or month_of(cells[0]):
        begins_late = re.search("(?i)doy|month", name) and cells[0].isdecimal() and int(cells[0]) > 1
        return bool(begins_late) or (cells[0] != cells[1] and len(cells) not in _DAYS_IN_A_YEAR)
    merely_counts = counts_up([re.sub(r"[.,]0*$", "", cell)[:20] for cell in cells[:3]]) and len(cells[0]) < 6
    is_named = DATE_NAME.search(name) or ELAPSED_TIME.fullmatch(name) or name.lower() == "hour"
    return bool(is_named and re.search(r"\d", cells[0])) and not merely_counts
