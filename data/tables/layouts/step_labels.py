"""Labels that name the steps of one day: 1 to 24, "H1", "6 AM", "6-7", "00:00 - 00:15" and the like."""

import re
from dataclasses import replace
from datetime import timedelta

import numpy as np

from gridgap.data.dates import DAY, STEPS_IN_A_DAY
from gridgap.data.tables.cells import Cell
from gridgap.data.tables.headings import Heading
from gridgap.data.tables.rows import CellKind
from gridgap.data.tables.stated_units import split_unit
from gridgap.data.tables.text_table import TextTable
from gridgap.data.tables.time_columns import PERIOD_NAME, first_start
from gridgap.data.tables.timestamps import range_start, time_of_day
from gridgap.models.parameters import Integers

_NUMBERED = re.compile(
    r"(?:h|he|hh|hr|hour|hour ending|p|period|t|interval)?[ _-]?(?P<number>\d{1,3}(?:[.,]\d+)?) ?h?",
    re.IGNORECASE,
)


def read_step_label(label: str) -> float | timedelta | None:
    """A bare number, or a time of day."""
    if "(" in label or "[" in label:
        label = split_unit(label).name
    label = re.sub(r"(?<=\d:\d\d)-\d\d?:\d\d$", "", range_start(label))  # of 06:00-07:00, the start
    first_number = re.sub(r"(?<=\d) ?[-–] ?\d\d?h?$", "", label)  # of 6-7, likewise
    if numbered := _NUMBERED.fullmatch(first_number):
        return float(numbered["number"].replace(",", "."))
    try:
        return timedelta(minutes=time_of_day(label)[0])
    except ValueError:
        return None


def step_starts(labels: list[str]) -> Integers | None:
    """If these labels are one day's steps, the minute at which each opens. Past midnight they go on counting."""
    if len(labels) not in STEPS_IN_A_DAY:
        return None
    steps = list(map(read_step_label, labels))
    step_minutes = DAY // len(labels)
    if all(isinstance(step, timedelta) for step in steps):
        minutes = np.array(steps, dtype="timedelta64[m]").astype(int)
    elif all(isinstance(step, float) for step in steps):
        numbers = np.array(steps)
        are_hours = (numbers % 1).any()  # as fractions can only be
        minutes = np.rint(numbers * (60 if are_hours else step_minutes)).astype(int)
    else:
        return None
    if (np.diff(minutes) % DAY != step_minutes).any() or minutes.max() > DAY:
        return None
    first = first_start(minutes, step_minutes, are_starts=minutes[0] != step_minutes) % DAY
    return first + step_minutes * np.arange(len(labels))


def as_times_of_day(starts: Integers) -> list[Cell]:
    return [timedelta(minutes=minute % DAY) for minute in starts.tolist()]


def with_ordinary_times(table: TextTable) -> TextTable:
    """Days whose steps are called "6 AM", "6-7" or "H7" get ordinary times."""
    for k, name in enumerate(table.names):
        is_one_day = k == 0 and not table.has_dates and table.row_count in STEPS_IN_A_DAY
        if table.kinds[k] != CellKind.TEXT or not (is_one_day or PERIOD_NAME.search(name)):
            continue
        labels = list(dict.fromkeys(table.texts(k)))
        starts = step_starts(labels)
        if starts is not None and CellKind.TIME not in table.kinds:
            times = dict(zip(labels, as_times_of_day(starts), strict=True))
            return with_starts(table, CellKind.TIME, [times[label] for label in table.texts(k)])
    return table


def with_stamps(table: TextTable, starts: Integers) -> TextTable:
    """With a further column, of these minutes since 1970."""
    return with_starts(table, CellKind.STAMP, starts.astype("datetime64[m]").tolist())


def with_starts(table: TextTable, kind: CellKind, cells: list[Cell]) -> TextTable:
    """With a further column, of the dates or the times that open the steps."""
    return replace(
        table,
        headings=[*table.headings, Heading("start")],
        kinds=[*table.kinds, kind],
        columns=[*table.columns, cells],
    )
