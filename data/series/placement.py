"""Places each raw series on a calendar that all share: minutes since 1 January 00:00, of whichever year.

So a load of 2023 lines up with the weather of 2005. A series without dates begins at 0, and unless it states its step,
that is inferred from its length and from the other series.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridgap.data.dates import DAY, TYPICAL_YEAR, YEAR, leap_days, minutes_of, month_starts, year_of
from gridgap.data.series.misreadings import odd_length
from gridgap.data.series.raw_series import RawSeries
from gridgap.models.errors import InputError
from gridgap.models.parameters import Flags, Integers

#: The lengths at which a series without dates is taken for months or days, and for hours.
MONTHLY_OR_DAILY_COUNTS = (12, 365, 366)
HOURLY_COUNTS = (24, 8760, 8784)

_LEAP_YEAR = YEAR + DAY
_29_FEBRUARY = (31 + 28) * DAY
_FINE_STEPS = (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30)
_MONTH_EDGES = np.append(month_starts(TYPICAL_YEAR) - minutes_of(TYPICAL_YEAR), YEAR)


@dataclass
class PlacedSeries:
    raw: RawSeries
    edges: Integers  # of its steps, in minutes since its first 1 January
    leap_days: list[int]  # the starts of those within it, which may be dropped
    whole_years: bool
    past_leap_days: Sequence[int] = ()  # the starts of those before it, since that 1 January
    ends_a_day_early: bool = False  # it has 365 days a year with 29 February among them
    zone_shift: int = 0  # from its file's clock to the site's

    @property
    def dated(self) -> bool:
        return self.raw.edges is not None

    def holds(self, dates: Integers) -> Flags:
        assert self.raw.edges is not None
        on_its_clock = dates - self.zone_shift
        return (self.raw.edges[0] <= on_its_clock) & (on_its_clock < self.raw.edges[-1])

    @property
    def length(self) -> int:
        return int(self.edges[-1] - self.edges[0])

    @property
    def step(self) -> int:
        return int(np.median(np.diff(self.edges)))

    @property
    def finer_than_days(self) -> bool:
        return bool(self.edges[1] - self.edges[0] < DAY)

    def drop_leap_days(self) -> None:
        """Their steps shrink to no length, so the values keep their indices."""
        for start in reversed(self.leap_days):
            self.edges = self.edges - np.clip(self.edges - start, 0, DAY)
        if self.leap_days and not self.raw.lacks_leap_days:
            self.raw.warn("29 February was dropped, to line up with ordinary years.")
        self.leap_days = []

    def drop_past_leap_days(self) -> None:
        self.edges = self.edges - DAY * len(self.past_leap_days)
        self.past_leap_days = []

    def end_a_day_early(self) -> None:
        """It keeps each 29 February, and loses a day at its end for it."""
        if self.leap_days:
            self.edges = np.minimum(self.edges, self.edges[-1] - DAY * len(self.leap_days))
            self.raw.warn(
                "its last day was dropped, to line up with a year of 365 days that holds 29 February."
            )
        self.leap_days = []

    def odd_length(self) -> str | None:
        """What to say, if it just misses a round length. A short list was typed, and is as it was meant."""
        count = len(self.raw.values)
        if self.whole_years or not (self.raw.from_file or count > 300):
            return None
        return odd_length(count, int(self.edges[1] - self.edges[0]), self.dated)


@dataclass(frozen=True)
class _Clues:
    """What the rest of the case tells of a series without dates."""

    case_step: int
    case_states_step: bool
    horizon: int | None  # its length, if other series settle it
    is_yearly: bool  # whether it is a year or more


def place_all(
    series: dict[str, RawSeries], case_step: int, case_states_step: bool
) -> dict[str, PlacedSeries]:
    dated = {key: _place_dated(raw) for key, raw in series.items() if raw.edges is not None}
    counts = {len(raw.values) for raw in series.values() if raw.edges is None}
    horizon = max((placed.length for placed in dated.values()), default=None)
    if horizon is None and counts & {8760, 8784}:
        horizon = YEAR
    is_yearly = (horizon or 0) >= YEAR or 24 in counts or max(counts, default=0) > 366
    clues = _Clues(case_step, case_states_step, horizon, is_yearly)
    return {key: dated.get(key) or _place_undated(key, raw, clues) for key, raw in series.items()}


def _place_dated(raw: RawSeries) -> PlacedSeries:
    assert raw.edges is not None
    begin = int(raw.edges[0])
    end = int(raw.edges[-1])
    origin = minutes_of(year_of(begin + DAY))  # a year in UTC may begin on 31 December
    leaps = leap_days(begin, end)
    whole_years = (end - begin - DAY * len(leaps)) % YEAR == 0
    ends_a_day_early = bool(leaps) and not raw.lacks_leap_days and (end - begin) % YEAR == 0
    if ends_a_day_early:
        raw.note("It has 365 days a year with 29 February among them, and was taken as it is.")
        leaps = []
        whole_years = True
    past_leaps = [start for start in leap_days(origin, max(begin, origin)) if start + DAY <= begin]
    if whole_years:  # it will wrap around an ordinary year, in which 1 March is day 60
        origin += DAY * len(past_leaps)
        past_leaps = []
    placed = PlacedSeries(
        raw,
        edges=raw.edges - origin,
        leap_days=[start - origin for start in leaps],
        whole_years=whole_years,
        past_leap_days=[start - origin for start in past_leaps],
        ends_a_day_early=ends_a_day_early,
    )
    if raw.lacks_leap_days:
        placed.drop_leap_days()
    return placed


def _place_undated(key: str, raw: RawSeries, clues: _Clues) -> PlacedSeries:
    count = len(raw.values)
    if raw.step_minutes is not None:
        step = raw.step_minutes
    elif count * clues.case_step == clues.horizon and count != 24:
        step = clues.case_step
    elif count == 12 and clues.is_yearly:
        raw.repeats = True
        return PlacedSeries(raw, _MONTH_EDGES, leap_days=[], whole_years=True)
    else:
        step = _step_by_count(key, raw, clues)

    length = count * step
    if length == DAY and (count == 24 or raw.step_minutes is not None):  # a daily profile
        raw.repeats = True
    is_leap_year = length == _LEAP_YEAR
    return PlacedSeries(
        raw,
        edges=np.arange(count + 1) * step,
        leap_days=[_29_FEBRUARY] if is_leap_year else [],
        whole_years=is_leap_year or length % YEAR == 0,
    )


def _step_by_count(key: str, raw: RawSeries, clues: _Clues) -> int:
    count = len(raw.values)
    if count in HOURLY_COUNTS:
        return 60
    if count in (365, 366) and (clues.is_yearly or raw.from_file):
        return DAY
    fine_step = next((step for step in _FINE_STEPS if count * step in (YEAR, _LEAP_YEAR)), None)
    if fine_step is None:
        return clues.case_step
    if fine_step != clues.case_step and clues.horizon in (YEAR, _LEAP_YEAR):
        raw.warn(
            f"{count:,} values with no dates were taken as one year in steps of {fine_step} minutes. "
            "To confirm or change that, add `step_hours`."
        )
        return fine_step
    if raw.from_file and not clues.case_states_step:
        raise InputError(
            f"{key}: {count:,} values with no dates are ambiguous: one year in finer steps, or several. "
            f"Add step_hours = {fine_step / 60:.6g} or step_hours = {clues.case_step / 60:g}."
        )
    return clues.case_step
