"""Finds the columns that date a table's rows, and puts their timestamps together.

A date may stand in one cell, in columns for its parts, or as a number. Its time of day may stand in the same cell,
or in one of the columns that `time_columns.py` reads.
"""

import re
from dataclasses import replace

import numpy as np

from gridgap.data.dates import DAY, TYPICAL_YEAR, minutes_of, minutes_since_1970
from gridgap.data.tables.cells import text_of
from gridgap.data.tables.rows import CellKind, sample_of, texts
from gridgap.data.tables.text_table import TextTable
from gridgap.data.tables.time_columns import DATE_NAME, ELAPSED_TIME, date_parts, times_beside, valid_numbers
from gridgap.data.tables.timestamps import Stamps, month_of, read_stamps
from gridgap.models.parameters import Integers

#: 20190131, with or without hours, minutes and seconds after it. A month, as 201901, needs a name to show it.
_DIGITS = re.compile(r"(1[89]|20)\d\d(0[1-9]|1[0-2])(?P<day>[0-3]\d([0-2]\d([0-5]\d){0,2})?)?(\.0)?")
#: The numbers that are taken for dates: about 1941 to 2119 in Excel's days, and 1973 to 2128 in Unix's time.
_EXCEL_DAYS = (15_000, 80_000)
_UNIX_SECONDS = (1e8, 5e9)
_UNIX_MILLISECONDS = (1e11, 5e12)


class DateColumns:
    """Reads a table's stamps, and keeps in `used` the columns that they came from."""

    def __init__(self, table: TextTable) -> None:
        self._table = table
        self.parts = date_parts(table)
        self.used: set[int] = set()

    def stamps(self) -> Stamps | None:
        """None if the table has no dates."""
        dates = self._from_cells() or self._from_parts() or self._from_numbers()
        if dates is None:
            return None
        has_times = (dates.minutes[:200] % DAY).any()
        if not has_times and (beside := times_beside(self._table, dates)):
            dates, columns = beside
            self.used.update(columns)
        minutes = _with_closing_midnights(dates.minutes)
        were_moved = (minutes != dates.minutes).any() and minutes.min() % DAY > 0
        return replace(dates, minutes=minutes, close_steps=dates.close_steps or bool(were_moved))

    def _parse(self, cells: list[str]) -> Stamps:
        return read_stamps(cells, self._table.lines, None, self._table.file)

    def _from_cells(self) -> Stamps | None:
        table = self._table
        if not table.has_dates:
            return None
        k = table.kinds.index(CellKind.STAMP)
        self.used.add(k)
        stamps = read_stamps(table.columns[k], table.lines, table.day_first, table.file)
        return None if _only_label_days(stamps) else stamps

    def _from_parts(self) -> Stamps | None:
        """From a month with its day or its year, or from a year and its day."""
        parts = self.parts.keys()
        if "month" in parts and ("day" in parts or self._is_monthly()):
            months = self._part("month", 12)
            days = self._part("day", 31) if "day" in parts else np.ones_like(months)
            has_leap_day = ((months == 2) & (days == 29)).any()
            years = (
                self._part("year", 9998)
                if "year" in parts
                else np.full_like(days, TYPICAL_YEAR + has_leap_day)
            )
            dates = [f"{year}-{month}-{day}" for year, month, day in zip(years, months, days, strict=True)]
            return replace(self._parse(dates), has_years="year" in parts)
        if "year" in parts and "day_of_year" in parts:
            new_years = self._parse([f"{year}-1-1" for year in self._part("year", 9998)]).minutes
            days_of_year = valid_numbers(self._table, self.parts["day_of_year"], 1, 367)
            self.used.add(self.parts["day_of_year"])
            return Stamps(new_years + np.rint((days_of_year - 1) * DAY).astype(np.int64))
        return None

    def _is_monthly(self) -> bool:
        """A month's name that is repeated only labels finer steps."""
        first, *others = self._table.columns[self.parts["month"]][:2]
        is_label = first in others and month_of(text_of(first))
        return "year" in self.parts and "hour" not in self.parts and not is_label

    def _part(self, part: str, maximum: int) -> Integers:
        k = self.parts[part]
        self.used.add(k)
        if self._table.kinds[k] == CellKind.TEXT:  # months by name; anything else makes no valid date
            return np.array([month_of(name) or 0 for name in self._table.texts(k)])
        return valid_numbers(self._table, k, 1, maximum).astype(np.int64)

    def _from_numbers(self) -> Stamps | None:
        """Digits are a date under any name. Other numbers need a name that says so, or Unix's even steps."""
        table = self._table
        named = [k for k in table.numeric if DATE_NAME.search(table.names[k])]
        for k in named + table.numeric:
            is_unix_time = len(table.columns) > 1 and _ticks_like_unix_time(texts(table.columns[k][:5]))
            if ELAPSED_TIME.fullmatch(table.names[k]) and not is_unix_time:
                continue
            is_named = k in named or k == self.parts.get("month") or is_unix_time
            if stamps := self._from_digits(k, is_named) or (self._from_count(k) if is_named else None):
                self.used.add(k)
                return stamps
        return None

    def _from_digits(self, k: int, is_named: bool) -> Stamps | None:
        """Nearly all must be dates, so that one bad cell is reported and does not hide the clock."""
        table = self._table
        sample = texts(sample_of(table.columns[k]))
        dates = [match[0] for match in map(_DIGITS.fullmatch, sample) if match and (is_named or match["day"])]
        may_be_other = len(set(dates)) == 1 or len(table.columns) == 1  # a station's number, or the series
        if len(dates) < 0.9 * len(sample) or (may_be_other and not is_named):
            return None
        cells = (cell.removesuffix(".0") for cell in table.texts(k))
        return self._parse([f"{cell[:4]}-{cell[4:6]}-{cell[6:8] or 1} {cell[8:] or 0}" for cell in cells])

    def _from_count(self, k: int) -> Stamps | None:
        """From Excel's days, or Unix's seconds or milliseconds."""
        table = self._table
        whole_part = re.fullmatch(r"(\d+)([.,]\d*)?", text_of(table.columns[k][0]))
        first = float(whole_part[1]) if whole_part else 0
        for (minimum, maximum), minutes_each, origin in (
            (_EXCEL_DAYS, DAY, minutes_since_1970(table.epoch)),
            (_UNIX_SECONDS, 1 / 60, 0),
            (_UNIX_MILLISECONDS, 1 / 60_000, 0),
        ):
            if minimum < first < maximum:
                minutes = valid_numbers(table, k, minimum, maximum) * minutes_each
                return Stamps(origin + np.rint(minutes).astype(np.int64))
        return None


def _ticks_like_unix_time(cells: list[str]) -> bool:
    seconds = [int(cell[:10]) for cell in cells if re.fullmatch(r"1\d{9}(\d{3})?(\.\d*)?", cell)]
    steps = set(np.diff(seconds).tolist())
    return len(seconds) == 5 and len(steps) == 1 and 60 <= abs(steps.pop()) <= 60 * DAY


def _only_label_days(dates: Stamps) -> bool:
    """A "Jan 1" with no year tells nothing if it never changes, as in a typical day, or if it comes again."""
    days = dates.minutes[np.append(True, np.diff(dates.minutes) != 0)]
    may_be_labels = not dates.has_years and days[0] == minutes_of(TYPICAL_YEAR) and not (days % DAY).any()
    return may_be_labels and (len(days) == 1 or days[0] in days[1:])


def _with_closing_midnights(minutes: Integers) -> Integers:
    """Where a day runs 00:15 ... 23:45, 00:00 under one date, that midnight is the next day's."""
    steps = np.diff(minutes)
    if len(steps) < 3:
        return minutes
    usual = np.median(steps)
    if usual < 0:  # the newest comes first
        return _with_closing_midnights(minutes[::-1])[::-1]
    if usual >= DAY / 2 or np.mean(steps == usual) < 0.5:  # the order of the rows shows nothing
        return minutes
    closes_day = (minutes[1:] % DAY == 0) & (steps > -DAY) & (steps < -DAY / 2)
    return minutes + DAY * np.append(False, closes_day)
