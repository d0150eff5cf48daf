"""Whether a proof's gap is closing, from how it moved while the time that was spent on it last doubled.

The gap of branch and bound falls roughly as a power of its work, so each doubling of the time takes the same share off
it. That forecast only steers the search and words its advice. No result rests on it.
"""

import math
from bisect import bisect_right
from enum import Enum
from typing import NamedTuple

#: A gap is closing if a doubling of the time leaves at most this share of it.
CLOSING = 0.9
#: Nothing is judged on fewer seconds than these.
TOO_EARLY_S = 1.0
#: A forecast is rough, so a proof counts as promising while it needs no more than so many times the time that it has.
DOUBT = 10


class Outlook(Enum):
    PROMISING = "the gap may close in the time that is left"
    SLOW = "it is getting on, but too slowly"
    USELESS = "it stands still"


class _Moment(NamedTuple):
    seconds: float
    gap: float
    open_share: float  # of the volume of all designs


class Trend:
    def __init__(self) -> None:
        self._moments: list[_Moment] = []

    def note(self, seconds: float, gap: float, open_share: float) -> None:
        self._moments.append(_Moment(seconds, gap, open_share))

    def _last_doubling(self) -> tuple[_Moment, _Moment] | None:
        """The moment at half of the time, or the last before it, and the present."""
        if not self._moments or self._moments[-1].seconds < TOO_EARLY_S:
            return None
        now = self._moments[-1]
        half = bisect_right(self._moments, now.seconds / 2, key=lambda moment: moment.seconds)
        return (self._moments[half - 1], now) if half else None

    @property
    def is_closing(self) -> bool:
        """While it is too early to tell, the gap has the benefit of the doubt."""
        doubling = self._last_doubling()
        if doubling is None:
            return True
        before, now = doubling
        return now.gap < CLOSING * before.gap

    def outlook(self, gap_wanted: float, seconds_left: float) -> Outlook:
        """The lowest bound can stay where it is while most of the space is ruled out, which is getting on too."""
        doubling = self._last_doubling()
        if doubling is None:
            return Outlook.PROMISING
        before, now = doubling
        if not self.is_closing:
            return Outlook.SLOW if now.open_share < CLOSING * before.open_share else Outlook.USELESS
        if now.gap <= gap_wanted or before.gap == math.inf:
            return Outlook.PROMISING
        doublings_needed = math.log(now.gap / gap_wanted) / math.log(before.gap / now.gap)
        doublings_left = math.log2(1 + DOUBT * seconds_left / now.seconds)
        return Outlook.PROMISING if doublings_needed <= doublings_left else Outlook.SLOW
