"""Time zones by name, and their offsets from UTC."""

import datetime as dt
import re
import zoneinfo

from gridgap.data.dates import as_minutes
from gridgap.models.errors import InputError
from gridgap.models.parameters import Integers

#: Clocks with daylight saving, as headers write them.
_SEASONAL_CLOCKS = {
    "CET/CEST": "Europe/Brussels", "CEST": "Europe/Brussels", "MEZ/MESZ": "Europe/Brussels",
    "EET/EEST": "Europe/Athens", "WET/WEST": "Europe/Lisbon", "GMT/BST": "Europe/London",
    "EST/EDT": "America/New_York", "EPT": "America/New_York", "CST/CDT": "America/Chicago", "CPT": "America/Chicago",
    "MST/MDT": "America/Denver", "PST/PDT": "America/Los_Angeles", "PPT": "America/Los_Angeles",
    "AEST/AEDT": "Australia/Sydney",
}  # fmt: skip
#: Standard times, in hours from UTC. CST and IST are left out, as each stands for several.
_STANDARD_TIMES = {
    "WET": 0, "CET": 1, "MEZ": 1, "WAT": 1, "EET": 2, "CAT": 2, "SAST": 2, "EAT": 3, "MSK": 3, "WIB": 7, "AWST": 8,
    "JST": 9, "KST": 9, "AEST": 10, "NZST": 12, "EST": -5, "MST": -7, "PST": -8, "AKST": -9, "HST": -10,
}  # fmt: skip
_UTC_IN_TEXT = re.compile(
    r"(?i)(?<![a-z])(?:utc|gmt|zulu|\((?:z|ut)\))"
    r"\s*(?:(?P<sign>[-+])\s?(?P<hours>\d{1,2}(?:\.\d+)?)(?::?(?P<minutes>\d\d))?)?(?![a-z])"
)
#: As in "HourUTC", "utctime" or "datetime_cet".
_JOINED_TO_A_ZONE = re.compile(r"(?i)(?:date|time|stamp|hour|start|end)+(?:_?(?P<zone>[a-z]{3,4})(?![\w/]))?")
#: As in "Time zone: -5".
_BARE_HOURS = re.compile(r"(?i)(?:[a-z _]*zone|tz|[a-z ]+ in\b)[a-z _]*[\s:=,]+([-+]?\d\d?(\.\d+)?)\W*")
_FIXED_OFFSET = re.compile(
    r"(?:UTC|GMT|Z)?(?:(?P<sign>[-+])(?P<hours>0?\d|1[0-4])(?::?(?P<minutes>[0-5]\d))?)?"
)


def stated_zone(stated: str) -> float | str | None:
    """The zone that a header names: hours from UTC, or the name of a clock that may have daylight saving."""
    name = re.search(r"[A-Z][a-z]+(/[A-Z][\w-]+)+", stated)  # such as Europe/Paris
    if name and name[0] in zoneinfo.available_timezones():
        return name[0]
    text = _JOINED_TO_A_ZONE.sub(lambda match: f" {(match['zone'] or '').upper()} ", stated)
    for word in re.findall(r"[A-Z]+(?:/[A-Z]+)?", text.upper()):
        if word in _SEASONAL_CLOCKS:
            return _SEASONAL_CLOCKS[word]
    if offset := _UTC_IN_TEXT.search(text):
        hours = float(offset["hours"] or 0) + int(offset["minutes"] or 0) / 60
        return -hours if offset["sign"] == "-" else hours
    for word in re.findall(r"[A-Z]+", text):
        if word in _STANDARD_TIMES:
            return float(_STANDARD_TIMES[word])
    bare_hours = _BARE_HOURS.fullmatch(stated)
    return float(bare_hours[1]) if bare_hours and abs(float(bare_hours[1])) <= 14 else None


def _zone(name: str) -> dt.tzinfo:
    if fixed := _FIXED_OFFSET.fullmatch(name.upper()):
        offset = dt.timedelta(hours=int(fixed["hours"] or 0), minutes=int(fixed["minutes"] or 0))
        return dt.timezone(-offset if fixed["sign"] == "-" else offset)
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f'the timezone "{name}" is not known. Write "UTC", "+05:30" or a name like "Europe/Paris".'
        ) from None


def standard_offset_minutes(name: str, year: int) -> int:
    """The smaller of January's offset and July's: one of them is in winter, on either side of the equator."""
    offsets = [_zone(name).utcoffset(dt.datetime(year, month, 15)) or dt.timedelta() for month in (1, 7)]
    return round(min(offsets) / dt.timedelta(minutes=1))


def zone_offsets(minutes: Integers, name: str) -> Integers:
    """Each reading's offset from UTC, in minutes. Of two equal readings in autumn, the first is summer time."""
    import pandas as pd

    readings = pd.DatetimeIndex(minutes.astype("datetime64[m]").astype("datetime64[s]"))
    # A reading in the hour that the clock skips keeps the offset of before.
    times = readings.tz_localize(
        _zone(name), ambiguous=~readings.duplicated(), nonexistent=dt.timedelta(hours=1)
    )
    return minutes - as_minutes(times.tz_convert(None).to_numpy())
