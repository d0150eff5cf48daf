"""Cells as dates and times, in the many ways that loggers, spreadsheets and grid operators write them."""

import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import ArrayLike

from gridgap.data.dates import DAY, TYPICAL_YEAR, as_minutes, minutes_since_1970
from gridgap.data.tables.cells import Cell, text_of
from gridgap.models.errors import InputError
from gridgap.models.parameters import Integers

_MONTH_NAMES = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_MONTH = rf"(?:{'|'.join(f'{name[:3]}(?:{name[3:]})?' for name in _MONTH_NAMES)}|sept|januar|februar)\.?"
_DAY = r"\d{1,2}(?:st|nd|rd|th|\.)?"
_DATE_FORMS = (
    r"\d{4}(?:\. |[-/. _年])\d{1,2}(?:\. |[-/. _月])\d{1,2}[.日]?",  # 2019-01-31, 2019 01 31
    r"\d{1,2}[-/.]\d{1,2}[-/.](?:\d{4}|\d{2})(?!\d)",  # 31.01.2019, 1/31/19
    r"\d{1,2}\.? \d{1,2}\.? (?:\d{4}|\d\d(?= \d+:))",  # 31 01 2019
    r"\d{4}[-/]\d{1,2}(?!\d)|\d{1,2}[-/]\d{4}",  # 2019-01, 01/2019
    rf"{_DAY}[-/ ]?{_MONTH}(?:,?[-/ ]?\d{{2,4}})?",  # 31st January 2019, 31-Jan-19, 31 Jan
    rf"{_MONTH}[- ](?:{_DAY}(?:,?[- ]\d{{4}})?|\d{{4}})",  # January 31, 2019; Jan 31; Jan 2019; Jan-19
    rf"\d{{4}}[-/ ]{_MONTH}(?:[-/ ]\d{{1,2}})?",  # 2019-Jan-31
    r"\d{8}(?=[T :_]|\d\d:)",  # 20190131, if a time follows
    r"\d{1,2}/\d{1,2}(?= )",  # 01/31, if a time follows
)
#: Those forms once they are cut into words, with "m01" for January. `strptime` is strict, where the lenient parsers
#: swap a day and a month that do not fit, and so would read a column in two orders.
_FORMATS_OF_DAYS = ("%Y %m %d", "%d m%m %Y", "%d m%m %y", "m%m %d %Y", "%Y m%m %d", "%Y%m%d")
_FORMATS_OF_MONTHS = ("%Y %m", "%m %Y", "m%m %Y", "%Y m%m")
#: By whether the day comes first.
_FORMATS_IN_DOUBT = {True: ("%d %m %Y", "%d %m %y"), False: ("%m %d %Y", "%m %d %y")}
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? "
_STAMP = re.compile(
    rf"(?:{_WEEKDAY})?(?P<date>{'|'.join(_DATE_FORMS)})"
    r"(?:(?:[T_:]|,?\s+|(?: - | at )(?=\d\d?:)|(?<=\d{8}))(?P<time>\d.*))?",
    re.IGNORECASE,
)
_TIME = re.compile(
    r"""
    (?P<hour>\d{1,2})
    (?: [ab]? [:.h] (?P<minute>\d{2}) (?: [:.] (?P<second>\d{2}(?:[.,]\d+)?) )?     # 14:30:00, 14h30, 2A:00
      | (?P<packed_minute>\d{2}) (?P<packed_second>\d{2})?                          # 143000
    )?
    \s* (?: (?P<half>[ap]) \.?m\.? )?
    \s* (?P<zone> z | utc | gmt | (?:utc|gmt)? [-+]\d{2} (?::?\d{2})? )?
    # Grid operators mark the hour that daylight saving repeats. The order of the rows says as much.
    (?: \s* (?:dst|\*|x) )?
    """,
    re.IGNORECASE | re.VERBOSE,
)
_ZONE_IN_BRACKETS = r"(?: \([\w/]+\))?"
_RANGE = re.compile(
    rf"(?P<start>.*?\d[^\s(]*(?: [AP]M)?){_ZONE_IN_BRACKETS}"
    r"(?: - | to | ?[–—] ?|/(?=\d{4}-))"
    rf"(?P<end>\d.*?){_ZONE_IN_BRACKETS}"
)


@dataclass(frozen=True)
class Stamps:
    """Clock readings in minutes since 1970, and each one's offset from UTC in minutes where it is stated."""

    minutes: Integers
    offsets: Integers | None = None
    summer_minutes: Integers | None = None  # how far ahead of standard time, if only that is known
    close_steps: bool = False  # as they do where a day's times run up to 24:00
    has_years: bool = True  # or else they were put in an ordinary year, whose weekdays mean nothing


def is_stamp(cell: str) -> bool:
    """Whether it is a date, with or without a time."""
    match = _STAMP.fullmatch(cell) if len(cell) < 60 else None
    if match is None:
        return False
    return match["time"] is None or _TIME.fullmatch(match["time"]) is not None


def is_time_of_day(cell: str) -> bool:
    return ":" in cell and len(cell) < 30 and _TIME.fullmatch(cell) is not None


def range_start(cell: str) -> str:
    """Of "00:00 - 00:15" or "01.01.2023 00:00 - 01.01.2023 01:00 (CET)", the start. Other cells stay as they are."""
    match = _RANGE.fullmatch(cell) if len(cell) < 90 and not is_stamp(cell) else None
    if match and (is_stamp(match["end"]) or is_time_of_day(match["end"])):
        return match["start"]
    return cell


def month_of(name: str) -> int | None:
    """From "Jan", "January" or "jan."."""
    word = name.lower().rstrip(".")
    for month, full_name in enumerate(_MONTH_NAMES, 1):
        if len(word) > 2 and full_name.startswith(word):
            return month
    return None


def time_of_day(cell: Cell) -> tuple[int, int | None]:
    """Its minutes since midnight, and its offset from UTC if it states one.

    Raises ValueError if it is none. 24:00 is one, and a workbook's times may run on past it.
    """
    if isinstance(cell, timedelta):
        return round(cell / timedelta(minutes=1)), None
    text = text_of(cell)
    match = _TIME.fullmatch(text)
    if match is None:
        raise ValueError(text)
    hour = int(match["hour"])
    minute = int(match["minute"] or match["packed_minute"] or 0)
    seconds = float((match["second"] or match["packed_second"] or "0").replace(",", "."))
    if minute > 59 or seconds >= 61 or hour * 60 + minute > DAY or (match["half"] and hour > 12):
        raise ValueError(text)
    if match["half"]:
        hour %= 12
        if match["half"].lower() == "p":
            hour += 12
    offset = _offset_minutes(match["zone"]) if match["zone"] else None
    return hour * 60 + minute + round(seconds / 60), offset


def _offset_minutes(zone: str) -> int:
    """From "Z", "+01" or "UTC-03:30"."""
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    minutes = int(digits[:2]) * 60 + int(digits[2:])
    return -minutes if "-" in zone else minutes


def _is_in_doubt(words: list[str]) -> bool:
    """Whether its first two words could each be the day or the month."""
    return len(words) == 3 and len(words[0]) <= 2 and len(words[1]) <= 2


def _midnights(dates: list[list[str]], day_first: bool) -> Iterator[int]:
    """Up to the first date that is not valid."""
    for words in dates:
        forms = _FORMATS_OF_MONTHS if len(words) == 2 else _FORMATS_OF_DAYS
        for form in _FORMATS_IN_DOUBT[day_first] if _is_in_doubt(words) else forms:
            with suppress(ValueError):
                yield minutes_since_1970(datetime.strptime(" ".join(words), form))
                break
        else:
            return


def _in_words(dates: list[str]) -> tuple[list[list[str]], bool]:
    """Each date's words, in one of the formats, and whether the dates have years of their own."""
    split = [re.findall(r"\d+|(?<![a-z])[a-z]{3}", date.lower()) for date in dates]
    split = [[word if word.isdigit() else f"m{month_of(word):02}" for word in words] for words in split]
    short = [words for words in split if len(words) == 2 and max(map(len, words)) < 4]
    # After Jan-19 comes Feb-19 if 19 is a year, and Jan-20 if it is a day.
    first_words = {words[0] for words in short[:3]}
    are_months = len(first_words) == 3 and all(word.startswith("m") for word in first_words)
    has_leap_day = any({word.lstrip("m0") for word in words} == {"2", "29"} for words in short)
    for words in short:
        if are_months:
            words.insert(0, "1")
        else:
            words.append(str(TYPICAL_YEAR + 1 if has_leap_day else TYPICAL_YEAR))
    return split, are_months or not short


def _count_jumps(minutes: Integers) -> int:
    """How many steps are far from the usual one. A date that is repeated, or the next day, is none."""
    steps = np.diff(np.sort(minutes)).astype(float)
    if len(steps) == 0:
        return 0
    return int(np.count_nonzero(steps > max(1.2 * float(np.median(steps)) + 60, DAY)))


def read_times(cells: Sequence[Cell], lines: Integers, file: str) -> Stamps:
    """A column of times of day, in minutes since midnight. Each distinct one is parsed once."""
    times = {}
    for cell in dict.fromkeys(cells):
        try:
            times[cell] = time_of_day(cell)
        except ValueError:
            line = lines[cells.index(cell)]
            raise InputError(f"{file}, line {line}: {text_of(cell)[:40]!r} is not a time of day.") from None
    minutes = np.array([times[cell][0] for cell in cells])
    if all(offset is None for _, offset in times.values()):
        return Stamps(minutes)
    return Stamps(minutes, np.array([times[cell][1] or 0 for cell in cells]))


def read_stamps(cells: Sequence[Cell], lines: Integers, day_first: bool | None, file: str) -> Stamps:
    """A column of dates, with or without times. A year of hours has only 365 dates, and each is parsed once."""
    if all(isinstance(cell, datetime) for cell in cells):
        return Stamps(as_minutes(np.array(cells, dtype="datetime64[us]") + np.timedelta64(30, "s")))
    dates: dict[str, int] = {}  # each distinct one's number
    date_numbers = []
    times: list[str] = []
    for cell in cells:
        match = _STAMP.fullmatch(cell if isinstance(cell, str) else text_of(cell))
        if match is None:
            line = lines[len(times)]
            raise InputError(f"{file}, line {line}: {text_of(cell)[:40]!r} is not a date and time.")
        date_numbers.append(dates.setdefault(match["date"], len(dates)))
        times.append(sys.intern(match["time"] or "0"))

    def place_of(row: int) -> str:
        return f"{file}, line {lines[row]}: the date {text_of(cells[row])!r}"

    of_day = read_times(times, lines, file)
    words, has_years = _in_words(list(dates))
    # Unless `day_first` settles it, 01/02 is read in each order in which all the dates are valid.
    orders = (True, False) if day_first is None and any(map(_is_in_doubt, words)) else (bool(day_first),)
    midnights = [list(_midnights(words, order)) for order in orders]
    readings = [
        np.array(days)[date_numbers] + of_day.minutes for days in midnights if len(days) == len(dates)
    ]
    if not readings:
        row = date_numbers.index(max(map(len, midnights)))
        raise InputError(f"{place_of(row)} is not valid in the order that the others have.")
    minutes, *others = sorted(readings, key=_count_jumps)
    if others and (minutes != others[0]).any() and _count_jumps(minutes) == _count_jumps(others[0]):
        raise InputError(
            f"{place_of(int(np.argmax(minutes != others[0])))} is ambiguous, as the day or the month may come "
            "first. Add day_first = true or day_first = false."
        )
    if _is_jumbled(minutes) and not _is_jumbled(list(map(_swapped, cells, minutes))):
        row = [isinstance(cell, str) for cell in cells].index(True)
        raise InputError(
            f"{place_of(row)} is text, among dates that are out of order. The spreadsheet has "
            "likely swapped their days and months. Import the column as text."
        )
    return Stamps(minutes, of_day.offsets, has_years=has_years)


def _is_jumbled(minutes: ArrayLike) -> bool:
    steps = np.diff(minutes)
    return bool((steps < -DAY).any() and (steps > DAY).any())


def _swapped(cell: Cell, minutes: int) -> int:
    """A workbook's date with its day and its month exchanged, where that gives a date."""
    if isinstance(cell, datetime) and cell.day <= 12:
        return minutes_since_1970(cell.replace(day=cell.month, month=cell.day))
    return minutes
