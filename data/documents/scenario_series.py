"""All the series of one scenario: read key by key, lined up together, and put into the tables that named them."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, TypeVar

import numpy as np

from gridgap.data.series.alignment import Timeline, line_up, site_offset_hours
from gridgap.data.series.raw_series import RawSeries
from gridgap.data.series.reader import SeriesReader
from gridgap.data.series.resampling import on_steps
from gridgap.data.tables.units import standard_unit
from gridgap.data.validation import validate
from gridgap.models.errors import InputError
from gridgap.models.parameters import CaseTable, Floats, SeriesOf
from gridgap.models.system.case import Case
from gridgap.models.system.site import Clock, Site, Time

T = TypeVar("T", bound=CaseTable)

#: Means of the wind over longer steps hide too much of its swings.
LONGEST_WIND_STEP_MINUTES = 180


class ScenarioSeries:
    """Its dicts are by dotted key, such as "load.power_kw". Faults are added to the list that it was given."""

    def __init__(self, reader: SeriesReader, faults: list[str]) -> None:
        self._reader = reader
        self._faults = faults
        self._constants: dict[str, float] = {}
        self._quantities: dict[str, str] = {}
        self.raw: dict[str, RawSeries] = {}
        self.aligned: dict[str, Floats] = {}  # on the case's steps, constants too

    def read(self, key: str, given: Any, series_of: SeriesOf, site: Site) -> None:
        self._quantities[key] = series_of.quantity
        series = self._reader.series(key, given, series_of, site, self._faults)
        if isinstance(series, RawSeries):
            self.raw[key] = series
        elif series is not None:
            self._constants[key] = series

    def line_up(self, site: Site, time: Time) -> tuple[Site, Timeline | None]:
        """Fills `aligned`. Returns the site, with what the case leaves out taken from the first file that has it."""
        site_keys: dict[str, float | None] = {}
        for raw in reversed(self.raw.values()):
            site_keys |= raw.site
        site_keys |= site.model_dump(exclude_none=True)
        if site.utc_offset_hours is None:
            try:
                site_keys["utc_offset_hours"] = site_offset_hours(self.raw)
            except InputError as error:
                self._faults += error.faults or [str(error)]
        try:
            timeline, self.aligned = line_up(self.raw, time, site_keys.get("utc_offset_hours"))
        except InputError as error:
            self._faults += error.faults or [str(error)]
            self._judge_gaps(timeline=None)
            return site, None
        self._judge_gaps(timeline)
        for key, value in self._constants.items():
            self.aligned[key] = np.full(timeline.clock.steps, value)
        return validate(Site, site_keys, "site", self._faults) or site, timeline

    def _judge_gaps(self, timeline: Timeline | None) -> None:
        """Without a timeline it is not known which steps are used, so all count."""
        for key, raw in self.raw.items():
            if raw.judge_gaps:
                try:
                    raw.judge_gaps(timeline.used_steps(key) if timeline else np.full(len(raw.values), True))
                except InputError as error:
                    self._faults.append(f"{key}: {error}")

    def check_aligned(self, site: Site, timeline: Timeline) -> None:
        if "load.power_kw" in self.aligned and not self.aligned["load.power_kw"].any():
            self._faults.append("load.power_kw: is zero at every step.")
        for key, raw in self.raw.items():
            if key in self.aligned and self.aligned[key].max() > raw.quantity.maximum * (1 + 1e-9):
                reached = f"{self.aligned[key].max():g} {standard_unit(raw.quantity.quantity)}"
                self._faults.append(f"{key}: reaches {reached}. Check `unit` and `scale`.")
        for key in self.aligned:
            if key.endswith(".ghi_w_m2"):
                self._faults += self._faults_in_placing_sun(key, site, timeline)

    def _faults_in_placing_sun(self, key: str, site: Site, timeline: Timeline) -> Iterator[str]:
        for name, value in site:
            if value is None:
                yield f"site.{name}: is missing, and {key} needs it to place the sun."
        if key not in self.raw or timeline.step_minutes(key) > 60:
            yield (
                f"{key}: needs steps of an hour or less to place the sun. Use irradiance_w_m2, or make "
                'hours from averages with { generate = "sun" }.'
            )

    def put_into(self, table_key: str, table: T, clock: Clock, arrays: Mapping[str, Floats]) -> T:
        """The table with an array, on this clock's steps, in place of each series as it was given."""
        update: dict[str, Any] = {}
        for name in table.series_keys():
            key = f"{table_key}.{name}"
            if key in arrays:
                update[name] = arrays[key]
            elif (default := getattr(table, name)) is not None:
                update[name] = np.full(clock.steps, default)
        sun = self.raw.get(f"{table_key}.ghi_w_m2")
        if sun and "sun_shift_hours" not in table.model_fields_set:
            update["sun_shift_hours"] = sun.sun_shift_minutes / 60
        return table.model_copy(update=update)

    def outputs_kw(self, tables: Mapping[str, Any], site: Site, timeline: Timeline) -> dict[str, Floats]:
        """One unit's output, for each source whose weather is on other steps than the case.

        A model that is not linear runs on its weather's steps, and only then is averaged or held: a turbine's power at
        the mean speed is not its mean power.
        """

        def unit_kw(table_key: str, clock: Clock, arrays: dict[str, Floats]) -> Floats:
            return self.put_into(table_key, tables[table_key], clock, arrays).supply(site, clock).unit_kw

        outputs = {}
        for table_key, driver in self._drivers(tables).items():
            output_kw = timeline.on_steps_of(driver, partial(unit_kw, table_key))
            if output_kw is not None:
                outputs[table_key.removeprefix("sources.")] = output_kw
        return outputs

    def _drivers(self, tables: Mapping[str, Any]) -> dict[str, str]:
        """For each source whose output is not linear in a series, the key of that series."""
        drivers = {key: f"{key}.{getattr(table, 'driver', None)}" for key, table in tables.items()}
        return {key: driver for key, driver in drivers.items() if driver in self.raw}

    def remark_on_outputs(self, case: Case, timeline: Timeline) -> None:
        for table_key, driver in self._drivers(case.tables).items():
            if table_key.removeprefix("sources.") in case.outputs:
                self.raw[driver].note(
                    "The output was worked out on the series' own steps, and then put on the case's."
                )
            minutes = timeline.step_minutes(driver)
            if driver.endswith("speed_m_s") and minutes > LONGEST_WIND_STEP_MINUTES:
                self.raw[driver].warn(
                    f"means over {minutes / 60:g} hours go through the power curve as if they blew all that time, "
                    'which usually understates the output. Use hourly speeds, or { generate = "wind" }.'
                )
        for key, raw in self.raw.items():
            if (
                raw.quantity.quantity == "flow"
                and timeline.step_minutes(key) < 60 * timeline.clock.step_hours
            ):
                raw.warn(
                    "the flow was averaged before the plant's limits, which overstates what it makes of peaks."
                )

    def on_steps_of(self, timeline: Timeline) -> dict[str, Floats]:
        """Every series, constants too, on another timeline's steps."""
        arrays = {key: on_steps(placed, timeline.edges) for key, placed in timeline.series.items()}
        return arrays | {key: np.full(timeline.clock.steps, value) for key, value in self._constants.items()}

    def reading(self, key: str) -> dict[str, Any]:
        """What was read for one series, for `check`."""
        values = self.aligned[key]
        raw = self.raw.get(key)
        origin: dict[str, Any] = dict.fromkeys(("format", "file", "column", "unit", "span"))
        origin |= raw.origin if raw else {"format": "constant"}
        return origin | {
            "mean": float(values.mean()),
            "min": float(values.min()),
            "max": float(values.max()),
            "values_in": standard_unit(self._quantities[key]),
            "label": raw.label if raw else None,
            "adjustments": [str(note) for note in raw.notes] if raw else [],
        }
