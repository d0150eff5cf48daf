"""One series as it was given, in gridgap's units, before it is lined up with the others."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from gridgap.data.notes import series_note, series_warning
from gridgap.models.notices import Notice
from gridgap.models.parameters import Flags, Floats, Integers, SeriesOf


@dataclass
class RawSeries:
    values: Floats
    quantity: SeriesOf
    origin: dict[str, Any]  # format, file, column and unit, for `check`
    notes: list[Notice] = field(default_factory=list)
    label: str | None = None  # "synthetic" or "reconstructed"
    from_file: bool = False

    # Its steps. Those of a series without dates may have to be inferred from the other series.
    edges: Integers | None = None  # value k holds from edges[k] to edges[k + 1], in minutes since 1970
    step_minutes: int | None = None
    utc_offset_hours: float | None = None
    repeats: bool = False  # it may be repeated to fill the horizon
    has_real_dates: bool = False  # with years of their own, so that their weekdays are true
    lacks_leap_days: bool = False  # the file leaves out 29 February, and zeros hold its place
    in_summer_time: Flags | None = None  # the steps whose stamps were moved to standard time

    # What is still to be done once its steps are settled.
    per_step: bool = False  # each value is an amount, to be divided by its step's length
    unit_assumed: bool = False  # a power for which nothing states a unit
    peak_kw: float | None = None  # what it is to be scaled to
    kwh_per_year: float | None = None  # likewise
    judge_gaps: Callable[[Flags], None] | None = None  # given the steps that are used; None if it has no gap

    # What its file says beside the values.
    site: dict[str, float] = field(default_factory=dict)
    height_m: float | None = None
    sun_shift_minutes: float = 0.0  # how long after the middle of its step each irradiance was sampled

    def note(self, text: str) -> None:
        self.notes.append(series_note(text))

    def warn(self, text: str) -> None:
        self.notes.append(series_warning(text))
