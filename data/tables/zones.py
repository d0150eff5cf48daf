"""Time zones by name, and their offsets from UTC."""

import datetime as dt
import re
import zoneinfo

import numpy as np

from gridgap.models.errors import InputError
from gridgap.models.parameters import Integers


def _zone(name: str) -> dt.tzinfo:
    if fixed := re.fullmatch(r"(?:UTC|GMT|Z)?(?:([-+])(0?\d|1[0-4])(?::?([0-5]\d))?)?", name.upper()):
        return dt.timezone(
            dt.timedelta(hours=int(fixed[2] or 0), minutes=int(fixed[3] or 0))
            * (-1 if fixed[1] == "-" else 1)
        )
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f'the timezone "{name}" is not known. Write "UTC", "+05:30" or a name like "Europe/Paris".'
        ) from None


def standard_offset_minutes(name: str, year: int) -> int:
    offsets = (
        dt.datetime(year, month, 15, tzinfo=_zone(name)).utcoffset() or dt.timedelta() for month in (1, 7)
    )
    return round(min(offsets).total_seconds() / 60)


def zone_offsets(minutes: Integers, name: str) -> Integers:
    """Each reading's offset. Of two equal readings in autumn, the first is summer time."""
    zone, (hours, which) = _zone(name), np.unique(minutes // 30, return_inverse=True)
    clocks = (hours * 30).astype("datetime64[m]").tolist()
    folds = np.array(
        [
            [clock.replace(tzinfo=zone, fold=fold).utcoffset().total_seconds() // 60 for fold in (0, 1)]
            for clock in clocks
        ]
    )
    repeated = np.ones(len(minutes), dtype=np.int64)
    repeated[np.unique(minutes, return_index=True)[1]] = 0
    return folds[which, repeated].astype(np.int64)
