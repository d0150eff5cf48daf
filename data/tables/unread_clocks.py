"""In a table that was read without dates, finds a column that could be the clock all the same."""

import re

import numpy as np

from gridgap.data.tables.numeric_headers import counts_up
from gridgap.data.tables.parsed_table import NumberColumn, ParsedTable
from gridgap.data.tables.time_columns import DATE_NAME
from gridgap.data.tables.timestamps import month_of

#: As in "1 Mai 2021", "Mon 06:00" or "2021-W05".
_CLOCK_SHAPE = re.compile(r"\d:\d\d|\d[-/ .]+\w+[-/ .]+\d{4}|\d{4}[-/ .]+\w+[-/ .]+\d|\d{4}\W?[WQM]\d")
_LONG_STEP = re.compile(r"(?i)(?<![a-z])(days?|weeks?|months?|years?|tag|monat|jour|mois|d[ií]a|mes)\W*$")
#: Without dates, so many values are taken for a year's days.
_DAYS_IN_A_YEAR = (365, 366)
#: Excel's days and Unix's seconds, in our times.
_DATE_AS_NUMBER = re.compile(r"([34]\d{4}|1\d{9})(\.\d*)?")


def advice_on_unread_clock(table: ParsedTable, values: NumberColumn) -> str | None:
    for name, cells in table.columns_beside(values):
        if len(set(cells)) > 1 and _could_be_clock(name, cells):
            return (
                f'its column "{name}" ({cells[0][:30]}, ...) could be the clock, but was not understood, so the rows '
                "were taken in order from 1 January. Write dates as 2021-01-31 14:00, or confirm with `step_hours`."
            )
    return None


def _could_be_clock(name: str, cells: list[str]) -> bool:
    if any(_CLOCK_SHAPE.search(cell[:60]) for cell in cells[:2]):
        return True
    if len(cells) > 2 and all(map(_DATE_AS_NUMBER.fullmatch, cells[:20])):
        steps = np.diff(np.array(cells[:20], dtype=float))
        return bool(steps.min() > 0 and np.allclose(steps, steps[0], rtol=0.01))
    if _LONG_STEP.search(name) or month_of(cells[0]):
        return cells[0] != cells[1] and len(cells) not in _DAYS_IN_A_YEAR
    merely_counts = counts_up([re.sub(r"[.,]0*$", "", cell)[:20] for cell in cells[:3]]) and len(cells[0]) < 6
    return bool(DATE_NAME.search(name) and re.search(r"\d", cells[0])) and not merely_counts
