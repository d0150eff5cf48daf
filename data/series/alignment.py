"""Lines up a case's series: by time since 1 January 00:00, in the site's standard time, on the case's steps."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gridgap.data.dates import DAY, YEAR, format_duration
from gridgap.data.series.common_span import common_span
from gridgap.data.series.leap_days import agree_on_leap_days
from gridgap.data.series.misreadings import remark_on_assumed_unit
from gridgap.data.series.placement import MONTHLY_OR_DAILY_COUNTS, PlacedSeries, place_all
from gridgap.data.series.raw_series import RawSeries
from gridgap.data.series.resampling import extended, on_steps, step_means
from gridgap.data.series.scaling import note_missed_target, scale_to_target
from gridgap.data.size_limits import MAX_STEPS
from gridgap.models.errors import InputError
from gridgap.models.parameters import Flags, Floats, Integers
from gridgap.models.system.site import Clock, Time


@dataclass(frozen=True)
class Timeline:
    """The case's steps, and the series as they were before they were put on them."""

    clock: Clock
    series: dict[str, PlacedSeries]
    edges: Integers  # of the case's steps

    def step_minutes(self, key: str) -> int:
        return self.series[key].step

    def used_steps(self, key: str) -> Flags:
        """Those of a series' own steps on which the case rests. A factor to a target comes from all of them."""
        placed = self.series[key]
        if placed.raw.peak_kw or placed.raw.kwh_per_year:
            return np.diff(placed.edges) > 0
        edges, indices = extended(placed, self.edges[0], self.edges[-1])
        minutes_used = np.diff(np.clip(edges, self.edges[0], self.edges[-1]))
        return np.bincount(indices, minutes_used) > 0

    def dates(self, key: str) -> Integers:
        """What a series' own stamps say, in the site's time, in the middle of each of the case's days."""
        placed = self.series[key]
        assert placed.raw.edges is not None
        times = np.arange(self.edges[0] + DAY // 2, self.edges[-1], DAY)
        edges, indices = extended(placed, self.edges[0], self.edges[-1])
        steps = np.searchsorted(edges, times, "right") - 1
        return placed.raw.edges[indices[steps]] + placed.zone_shift + times - edges[steps]

    def in_summer_time(self, key: str) -> Flags:
        """The case's steps in which a series' stamps were moved to standard time."""
        placed = self.series[key]
        moved = placed.raw.in_summer_time
        if moved is None or not moved.any():
            return np.full(self.clock.steps, False)
        edges, indices = extended(placed, self.edges[0], self.edges[-1])
        return step_means(edges, moved[indices].astype(float), self.edges) > 0.5

    def finest(self) -> "Timeline | None":
        """On steps so short that no series is averaged, for as many as a case may have. None if these are."""
        step = int(self.edges[1] - self.edges[0])
        fine_step = step
        for placed in self.series.values():
            if placed.finer_than_days:  # a shift between zones may leave its edges between the case's
                edges, _ = extended(placed, self.edges[0], self.edges[1])
                fine_step = math.gcd(fine_step, placed.step, edges[0] - self.edges[0])
        if fine_step == step:
            return None
        parts = step // fine_step
        steps = parts * min(self.clock.steps, MAX_STEPS // parts)
        clock = replace(self.clock, steps=steps, step_hours=fine_step / 60)
        return Timeline(clock, self.series, self.edges[0] + np.arange(steps + 1) * fine_step)

    def on_steps_of(self, key: str, model: Callable[[Clock, dict[str, Floats]], Floats]) -> Floats | None:
        """What a model of the series gives on the steps of one of them, as means over the case's steps.

        None where those steps are the case's, or uneven, or days or longer.
        """
        step = self.step_minutes(key)
        edges, _ = extended(self.series[key], self.edges[0], self.edges[-1])
        first = np.searchsorted(edges, self.edges[0], "right") - 1
        last = np.searchsorted(edges, self.edges[-1])
        edges = np.unique(edges[first : last + 1])  # a dropped leap day has steps of no length
        if step >= DAY or np.array_equal(edges, self.edges) or (np.diff(edges) != step).any():
            return None
        clock = replace(self.clock, steps=len(edges) - 1, step_hours=step / 60, start_hours=edges[0] / 60)
        inputs = {name: on_steps(placed, edges) for name, placed in self.series.items()}
        return step_means(edges, model(clock, inputs), self.edges)


def line_up(
    raw_series: dict[str, RawSeries], time: Time, utc_offset_hours: float | None
) -> tuple[Timeline, dict[str, Floats]]:
    """The timeline, and each series on its steps. The raw series get notes of what was done to them."""
    step = round(time.step_hours * 60)
    series = place_all(raw_series, step, case_states_step="step_hours" in time.model_fields_set)
    for placed in series.values():
        _warn_of_misreadings(placed, time)
        _amounts_to_rates(placed)
    yearly = [placed for placed in series.values() if placed.length >= YEAR]
    if utc_offset_hours is not None:
        for placed in series.values():
            _shift_to_site(placed, utc_offset_hours)
    agree_on_leap_days(list(series.values()))
    _scale_to_targets(series)

    start, length = common_span(series, time.hours, step)
    steps, left_over = divmod(length, step)
    if (left_over and time.hours) or not 1 <= steps <= MAX_STEPS:
        raise InputError(
            f"time.step_hours = {time.step_hours:g}: the series cover {format_duration(length)}, which is "
            f"{length / step:,.10g} steps. That must be a whole number, within the limit of {MAX_STEPS:,}."
        )
    edges = start + np.arange(steps + 1) * step
    for placed in series.values():
        surplus = placed.length - steps * step
        if surplus > 0 and not (time.hours or placed.raw.repeats):
            placed.raw.note(
                f"Its last {surplus} minutes were left out, so that the case ends on a whole step."
            )
    with_calendar = yearly or [placed for placed in series.values() if placed.dated]
    leap_starts = [*with_calendar[0].past_leap_days, *with_calendar[0].leap_days] if with_calendar else []
    leap_days = tuple(leap_start // DAY - start // DAY for leap_start in leap_starts)
    timeline = Timeline(Clock(steps, step / 60, start / 60, leap_days), series, edges)
    return timeline, {key: _on_case_steps(placed, edges) for key, placed in series.items()}


def site_offset_hours(raw_series: dict[str, RawSeries]) -> float | None:
    """The site's standard time as the files give it, for a case that does not. None where no series needs one."""
    timed = {key: raw for key, raw in raw_series.items() if _has_times_of_day(raw)}
    # That a file is in UTC says nothing of where the site is.
    offsets = {raw.site.get("utc_offset_hours", raw.utc_offset_hours or None) for raw in timed.values()}
    offsets.discard(None)
    in_utc = [key for key, raw in timed.items() if raw.utc_offset_hours == 0]
    in_local_time = [key for key, raw in timed.items() if raw.utc_offset_hours is None]
    if len(offsets) == 1:
        return offsets.pop()
    if offsets:
        cause = "the files are from different time zones"
    elif in_utc and in_local_time:
        cause = f"{in_utc[0]} is in UTC and {in_local_time[0]} in local time"
    else:
        return 0.0 if in_utc else None
    raise InputError(
        f"site.utc_offset_hours: is missing, and {cause}. Give the site's standard time, as 1 for UTC+1."
    )


def _has_times_of_day(raw: RawSeries) -> bool:
    if raw.edges is None:
        return len(raw.values) not in MONTHLY_OR_DAILY_COUNTS
    return (raw.step_minutes or 0) < DAY


def _warn_of_misreadings(placed: PlacedSeries, time: Time) -> None:
    """Those that show only once a series' step is known."""
    raw = placed.raw
    # On equal steps, the unit of a series that is scaled to a target changes nothing.
    unit_is_irrelevant = (raw.peak_kw or raw.kwh_per_year) and placed.step <= DAY
    if raw.from_file and raw.unit_assumed and not unit_is_irrelevant:
        remark_on_assumed_unit(raw, step_minutes=float(np.median(np.diff(placed.edges[:50]))))
    if not time.hours and (remark := placed.odd_length()):
        raw.warn(remark)


def _amounts_to_rates(placed: PlacedSeries) -> None:
    """Such as kWh for each step to kW."""
    raw = placed.raw
    if raw.per_step:
        edges = placed.edges if raw.edges is None else raw.edges  # in which no leap day has been dropped
        raw.values = raw.values / (np.diff(edges) / 60)
        raw.per_step = False


def _shift_to_site(placed: PlacedSeries, site_hours: float) -> None:
    file_hours = placed.raw.utc_offset_hours
    if file_hours is not None and file_hours != site_hours and placed.finer_than_days:
        placed.zone_shift = round((site_hours - file_hours) * 60)
        placed.edges = placed.edges + placed.zone_shift
        # A leap day stays that of the site's clock, but begins on an edge.
        placed.leap_days = [start + placed.zone_shift % placed.step for start in placed.leap_days]
        placed.raw.note(f"Shifted from UTC{file_hours:+g} to the site's UTC{site_hours:+g}.")


def _scale_to_targets(series: dict[str, PlacedSeries]) -> None:
    faults = []
    for key, placed in series.items():
        try:
            scale_to_target(placed.raw, step_hours=np.diff(placed.edges) / 60)
        except InputError as error:
            faults.append(f"{key}: {error}")
    if faults:
        raise InputError.listing("The scaling", faults)


def _on_case_steps(placed: PlacedSeries, edges: Integers) -> Floats:
    raw = placed.raw
    if placed.dated and placed.whole_years and placed.edges[0] >= DAY and placed.edges[0] > edges[0]:
        raw.note("It does not begin on 1 January, so its end was moved to the front.")
    step = placed.step
    case_step = edges[1] - edges[0]
    if step != case_step:
        done = "averaged" if step < case_step else "held"
        raw.note(f"Steps of {format_duration(step)} were {done} over the case's steps.")
    if raw.repeats and placed.length != DAY and placed.length < edges[-1] - edges[0]:
        raw.note("It was repeated to fill the horizon.")
    values = on_steps(placed, edges)
    note_missed_target(raw, values)
    return values
