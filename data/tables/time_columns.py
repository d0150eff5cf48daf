"""Columns of times without dates: times of day, a day's hours or periods by number, or the time that has passed.

Beside dates they complete the stamps. Alone, they tell a table's step and its start.
"""

import re
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridgap.data.dates import DAY, STEPS_IN_A_DAY, months_of
from gridgap.data.notes import series_warning
from gridgap.data.tables.cells import text_of
from gridgap.data.tables.numbers import decimal_mark, read_numbers
from gridgap.data.tables.parsed_table import ParsedTable
from gridgap.data.tables.rows import CellKind
from gridgap.data.tables.text_table import TextTable
from gridgap.data.tables.timestamps import Stamps, is_stamp, month_of, read_stamps, read_times
from gridgap.models.errors import InputError
from gridgap.models.parameters import Floats, Integers

#: What the column of each part of a date may be called.
_PART_NAMES = {
    "year": ("year", "yr", "yyyy", "jahr"),
    "month": ("month", "mo", "mm", "mon", "monat", "mois", "mes"),
    "day": ("day", "dy", "dd", "tag", "jour", "dia"),
    "day_of_year": ("doy", "dayofyear"),
    "hour": ("hour", "hr", "hh", "hourending", "he", "hourofday", "stunde", "heure", "hora"),
    "minute": ("minute", "min", "mn"),
}
#: In the name of a column of dates, and in that of one that numbers the steps of each day.
DATE_NAME = re.compile(r"(?i)date|time|stamp|datum|zeit|fecha|epoch")
PERIOD_NAME = re.compile(
    r"(?i)hour|time|zeit|stunde|period|interval|slot|step|block|quarter|(?<![a-z])(sp|ptu|isp|mtu|tp|hr|he|ora)(?![a-z])"
)
#: The name of a column of the time that has passed, such as "t (s)". It holds no dates.
ELAPSED_TIME = re.compile(
    r"(?:(?:t|time|elapsed(?: time)?)[ _]?[(\[]?|(?=se|min))(?P<unit>s|sec|seconds|min|minutes|h|hrs?|hours)[)\]]?",
    re.IGNORECASE,
)
#: By the unit's first letter.
_MINUTES_IN_UNIT = {"s": 1 / 60, "m": 1, "h": 60}
#: No clock stays forward for longer.
_LONGEST_SUMMER = 245 * DAY
#: Without dates, the step is judged by so many of the first rows.
_ROWS_READ = 300


def date_parts(table: TextTable) -> dict[str, int]:
    """The index of each column that holds a year, a month, an hour and so on. Months may be given by name."""
    words = [re.sub(r"(?!\d+$)[^a-z]|\((h|hr|min)\)", "", name.lower()) for name in table.names]
    numeric = table.numeric
    words = ["minute" if pair == ("hh", "mm") else pair[1] for pair in pairwise(["", *words])]
    parts = {part: k for part, names in _PART_NAMES.items() for k in numeric[::-1] if words[k] in names}
    for k, word in enumerate(words):
        if word in _PART_NAMES["month"] and month_of(text_of(table.columns[k][0])):
            parts["month"] = k
    if (
        "day" in parts
        and "month" not in parts
        and "year" in parts
        and table.numbers(parts["day"], []).max() > 31
    ):
        parts["day_of_year"] = parts.pop("day")
    return parts


def valid_numbers(table: TextTable, k: int, minimum: float, maximum: float) -> Floats:
    values = table.numbers(k, notes=[])
    is_valid = (values >= minimum) & (values <= maximum)
    if not is_valid.all():
        row = is_valid.argmin()
        cell = text_of(table.columns[k][row])
        raise InputError(f"{table.file}, line {table.lines[row]}: {cell!r} is not a valid {table.names[k]}.")
    return values


def _period_columns(table: TextTable) -> list[int]:
    """Those whose names say that they may number the steps of a day. One of hours comes first."""
    hour = date_parts(table).get("hour")
    named = [k for k in table.numeric if PERIOD_NAME.search(table.names[k])]
    return named if hour is None else [hour, *named]


def _minutes_of_day(numbers: Floats) -> Floats:
    """From a day's periods, its hours, its minutes, shares of it, or times such as 2330. The highest tells which."""
    highest = numbers.max()
    if (numbers % 1).any():
        return numbers * (DAY if highest <= 1 else 60)
    for count in STEPS_IN_A_DAY:
        if count - 1 <= highest <= count + count // 24:  # a day is an hour longer when the clocks go back
            return numbers * (DAY // count)
    if highest <= max(STEPS_IN_A_DAY):
        return numbers * 60
    if (numbers % 100 < 60).all():
        return numbers // 100 * 60 + numbers % 100
    return numbers


# Beside dates.


def times_beside(table: TextTable, dates: Stamps) -> tuple[Stamps, list[int]] | None:
    """The dates with their times of day, and the columns that hold those. None if there are none."""
    if CellKind.TIME in table.kinds:
        k = table.kinds.index(CellKind.TIME)
        times = read_times(table.columns[k], table.lines, table.file)
        # A workbook's times that were filled down count the days too.
        of_day = times.minutes % DAY if times.minutes.max() > DAY else times.minutes
        if times.offsets is not None:
            dates = replace(dates, offsets=times.offsets)
        return _joined(dates, of_day), [k]

    parts = date_parts(table)
    dates_repeat = len(np.unique(dates.minutes)) < table.row_count
    for k in _period_columns(table):
        is_hour = k == parts.get("hour")
        if not (is_hour or (dates_repeat and _is_even(_first_numbers(table, k)))):
            continue
        columns = [k]
        minutes = _minutes_of_day(valid_numbers(table, k, 0, 2400))
        if is_hour and "minute" in parts:
            columns.append(parts["minute"])
            minutes += valid_numbers(table, parts["minute"], 0, 60)
        elif (part := _parts_of_hours(table, minutes)) is not None:
            columns.append(part)
            numbers = valid_numbers(table, part, 1, 12)
            minutes += 60 * (numbers / numbers.max() - (minutes.min() > 0))  # at the close of each part
        whole_minutes = np.rint(minutes).astype(np.int64)
        summer_minutes = _summer_minutes(dates.minutes, whole_minutes) if dates.offsets is None else None
        if summer_minutes is None and whole_minutes.max() > DAY:
            raise InputError(
                f'{table.file}, line {table.lines[minutes.argmax()]}: by its column "{table.names[k]}", this row is '
                "in no day of 24, 48, 96, 144 or 288 steps, nor in one on which the clocks change. Give times of day."
            )
        return _joined(replace(dates, summer_minutes=summer_minutes), whole_minutes), columns
    return None


def _parts_of_hours(table: TextTable, minutes_of_day: Floats) -> int | None:
    """The column that counts the halves, quarters, sixths or twelfths of each hour, from 1."""
    for k in _period_columns(table):
        numbers = _first_numbers(table, k)
        turns_within_hours = np.diff(numbers)[np.diff(minutes_of_day[:_ROWS_READ]) == 0].any()
        if turns_within_hours and numbers.max() in (2, 4, 6, 12) and not (minutes_of_day % 60).any():
            return k
    return None


def _is_even(numbers: Floats) -> bool:
    """Whether they cut most of a day into equal steps. The few intervals of an hour do not."""
    times = np.unique(_minutes_of_day(numbers))
    return bool(np.ptp(times) > DAY / 2 and np.ptp(np.diff(times)) < 1)


def _joined(dates: Stamps, minutes_of_day: Integers) -> Stamps:
    close_steps = bool(minutes_of_day.min() > 0 and minutes_of_day.max() >= DAY)
    return replace(dates, minutes=dates.minutes + minutes_of_day, close_steps=close_steps)


def _summer_minutes(midnights: Integers, minutes_of_day: Integers) -> Integers | None:
    """A market numbers the periods from each midnight, so a day on which the clocks change is an hour short or long.

    For each row, how far its midnight is ahead of standard time. None unless the days show such changes.
    """
    days, day_of_row, counts = np.unique(midnights, return_inverse=True, return_counts=True)
    times = np.unique(minutes_of_day)
    step = times[1] - times[0] if len(times) > 1 else DAY
    ends = np.zeros(len(days), dtype=np.int64)
    np.maximum.at(ends, day_of_row, minutes_of_day + step - times[0])
    is_whole = ends == counts * step
    is_long = is_whole & (ends == DAY + 60)
    # A day may be short because rows are missing. Clocks go forward on a Sunday in spring, north or south.
    is_sunday = np.is_busday((days // DAY).astype("datetime64[D]"), weekmask="Sun")
    is_spring = np.isin(months_of(days).astype(int) % 12 + 1, (3, 4, 9, 10))
    may_begin_summer = is_sunday & is_spring & (days[-1] - days < _LONGEST_SUMMER)
    is_short = is_whole & (ends == DAY - 60) & (is_long.any() | may_begin_summer)
    ahead = 60 * np.cumsum(np.append(0, is_short.astype(int) - is_long))
    skips_a_number = (ends == DAY) & (counts * step == DAY - 60)  # so the numbers are a clock's hours
    if np.ptp(ahead) != 60 or skips_a_number.any():
        return None
    return (ahead - ahead.min())[day_of_row]


# Without dates.


class _Times(NamedTuple):
    minutes: Integers  # of the first rows
    on_a_clock: bool  # or else they have passed since the start
    column: int | None = None


def read_timing(table: TextTable, parsed: ParsedTable) -> int | None:
    """Gives `parsed` its step and its start. Returns the column of numbers that told them, which is then no series."""
    times = _times_of_day(table) if CellKind.TIME in table.kinds else _numbered_times(table)
    if times is None or len(times.minutes) < 2:
        return None
    steps = np.diff(times.minutes) % DAY if times.on_a_clock else np.diff(times.minutes)
    step = int(steps[0])
    if times.on_a_clock and step > DAY / 2:  # the newest comes first
        return None
    if step and (uneven := np.abs(steps - step) > step / 2).any():
        text = (
            f"the time on line {table.lines[uneven.argmax() + 1]} is not {step} minutes after the one before"
        )
        parsed.notes.append(
            series_warning(f"{text}, but the rows were taken in order on that step. Give them dates.")
        )
    if step and times.on_a_clock:
        parsed.step_minutes = step
        parsed.start_minutes = first_start(
            times.minutes, step, any(name.endswith("start") for name in table.names)
        )
    if step and times.column is not None:  # a column that merely counts 0, 1, 2 may count any kind of step
        parsed.step_minutes = step
        parsed.stamps = _stamps_from_header(
            table, table.headings[times.column].labels, times.minutes[0], step
        )
    return times.column


def _times_of_day(table: TextTable) -> _Times | None:
    cells = table.columns[table.kinds.index(CellKind.TIME)][:_ROWS_READ]
    try:
        return _Times(read_times(cells, table.lines, table.file).minutes, on_a_clock=True)
    except InputError:  # the rows may well be in order, so the column is only warned of
        return None


def _numbered_times(table: TextTable) -> _Times | None:
    """From the first column of elapsed time, of hours, or of a day's periods, whose steps are even."""
    parts = date_parts(table)
    periods = _period_columns(table)
    for k in table.numeric if len(table.columns) > 1 else []:
        elapsed = ELAPSED_TIME.fullmatch(table.names[k])
        if not elapsed and k not in periods:
            continue
        numbers = _first_numbers(table, k)
        wraps = not elapsed and bool((np.diff(numbers) < 0).any())
        if elapsed:
            minutes = numbers * _MINUTES_IN_UNIT[elapsed["unit"][0].casefold()]
        elif k == parts.get("hour") and "minute" in parts:
            minutes = numbers * 60 + _first_numbers(table, parts["minute"])
        elif wraps:
            minutes = _minutes_of_day(numbers)
        elif k == parts.get("hour"):
            minutes = numbers * 60
        else:
            continue

        steps = np.diff(minutes) % DAY if wraps else np.diff(minutes)
        is_plausible = len(steps) > 0 and np.abs(minutes).max() < 1e8 and steps[0] >= 1
        if is_plausible and np.allclose(steps, np.rint(steps[0]), atol=0.01):
            may_only_count = k == parts.get("hour") and steps[0] == 60
            return _Times(np.rint(minutes).astype(int), wraps, None if may_only_count else k)
    return None


def _first_numbers(table: TextTable, k: int) -> Floats:
    """NaN if they cannot be read. In a time, a mark is one of decimals."""
    cells = table.columns[k][:_ROWS_READ]
    try:
        return read_numbers(cells, table.lines, table.decimal or decimal_mark(cells) or ".", table.file)
    except InputError:
        return np.full(len(cells), np.nan)


def first_start(minutes: Integers, step: int, are_starts: bool) -> int:
    """When the first step opens. Times close their steps if they reach 24:00, or if they run from 1:00 to 0:00."""
    start = int(minutes[0]) // step * step
    times_close_steps = minutes.max() == DAY or (start == step and not are_starts)
    return start - step if times_close_steps else start


def _stamps_from_header(table: TextTable, labels: tuple[str, ...], first: int, step: int) -> Stamps | None:
    """Simulation tools write the date of the start over the column of elapsed time."""
    date = next(filter(is_stamp, labels), None)
    if date is None:
        return None
    start = read_stamps([date], table.lines - 1, table.day_first, table.file).minutes[0]
    if first != step:  # or else the first time closes the first step
        start += first
    return Stamps(start + step * np.arange(table.row_count))
