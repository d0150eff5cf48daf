"""The figure of a case's input series: each over the horizon, and as its mean day."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridgap.comparison.output.figures.drawing.days import DAY_AXIS, day_count, in_blocks
from gridgap.comparison.output.figures.drawing.layout import PAGE_IN
from gridgap.comparison.output.figures.drawing.picture import Numbers, Picture
from gridgap.comparison.output.figures.drawing.series_lines import draw_blocks
from gridgap.comparison.output.figures.drawing.styles import line_style
from gridgap.comparison.output.operation.description import TitledSeries
from gridgap.comparison.output.text.prose import sentences
from gridgap.data.tables.units import standard_unit
from gridgap.models.labels import Labels
from gridgap.models.parameters import Floats
from gridgap.models.system.case import Case
from gridgap.models.system.site import Clock
from gridgap.models.titles import titled, words

#: By the last part of a series' key.
TITLES = {
    "power_kw": "Load",
    "speed_m_s": "Wind speed",
    "irradiance_w_m2": "Irradiance on the array",
    "ghi_w_m2": "Global horizontal irradiance",
    "flow_m3_s": "River flow",
    "output_kw": "Output of one unit",
    "import_price_per_kwh": "Import price",
    "export_price_per_kwh": "Export price",
    "available": "Availability of the grid",
}
#: These only refine a source's model. `check` shows them, and a paper does not.
MINOR_TITLES = {
    "dni_w_m2": "Direct normal irradiance",
    "dhi_w_m2": "Diffuse horizontal irradiance",
    "air_temperature_c": "Air temperature",
    "wind_speed_m_s": "Wind speed at the array",
}
#: A longer series is drawn day by day, since its steps would fill the plot with ink.
MAX_DAYS_BY_STEP = 40
#: More series than fit one below another stand in two stacks.
MAX_IN_STACK = 7
MAX_STACKS = 2


def input_series(case: Case, labels: Labels, with_minor: bool) -> list[TitledSeries]:
    """The load, and then each series that varies. One that two sources share comes once."""
    listed = [TitledSeries(TITLES["power_kw"], "kW", case.load.power_kw)]
    owners = [""]  # of each series, the label of its source
    for path, table in case.tables.items():
        for key, mark in table.series_keys().items():
            values = getattr(table, key)
            if values is None or np.ptp(values) == 0 or (key in MINOR_TITLES and not with_minor):
                continue
            title = (TITLES | MINOR_TITLES).get(key) or words(key)
            owner = labels[path.rpartition(".")[2]]
            if key == "output_kw":
                title = f"{owner}: {title.lower()}"
            if key == "speed_m_s" and (height_m := getattr(table, "measured_height_m", None)):
                title = f"{title} at {height_m:g} m"
            if not any(title == other.title and np.array_equal(values, other.values) for other in listed):
                listed.append(TitledSeries(title, _unit(mark.quantity, case), values))
                owners.append(owner)
    listed += [TitledSeries(words(name), "", values) for name, values in case.rule_series.items()]
    owners += ["Rule"] * len(case.rule_series)
    uses = Counter(series.title for series in listed)
    return [
        series._replace(title=f"{series.title}, {owner}") if uses[series.title] > 1 and owner else series
        for series, owner in zip(listed, owners, strict=True)
    ]


def _unit(quantity: str, case: Case) -> str:
    if quantity == "price":
        return f"{case.economics.currency}/kWh" if case.economics.currency else "per kWh"
    return "" if standard_unit(quantity) == "1" else standard_unit(quantity)


def mean_day(clock: Clock, values: Floats) -> tuple[Floats, Floats]:
    """The hour at the middle of each of a day's steps, and the mean of the values at it."""
    starts, step_of_day = np.unique(clock.hours_of_day.round(6), return_inverse=True)
    return starts + clock.step_hours / 2, np.bincount(step_of_day, values) / np.bincount(step_of_day)


@dataclass(frozen=True)
class SeriesChart:
    clock: Clock
    series: list[TitledSeries]

    @property
    def block_days(self) -> int:
        return 1 if day_count(self.clock) > MAX_DAYS_BY_STEP else 0

    @property
    def stacks(self) -> int:
        return math.ceil(len(self.series) / MAX_IN_STACK)

    @property
    def rows(self) -> int:
        return math.ceil(len(self.series) / self.stacks)

    def draw(self, figure: Figure) -> None:
        widths = (3, 1) if self.stacks == 1 else (2, 1) * self.stacks
        grid = figure.add_gridspec(self.rows, len(widths), width_ratios=widths)
        for place, series in enumerate(self.series):
            stack, row = divmod(place, self.rows)
            horizon = figure.add_subplot(grid[row, 2 * stack])
            day = figure.add_subplot(grid[row, 2 * stack + 1])
            self._draw_series(series, horizon, day)
            if row == self.rows - 1 or place == len(self.series) - 1:
                horizon.set_xlabel(DAY_AXIS)
                day.set_xlabel("Hour of the day")
            else:
                horizon.tick_params(labelbottom=False)
                day.tick_params(labelbottom=False)
            if row == 0:
                day.set_title("Mean day")

    def _draw_series(self, series: TitledSeries, horizon: Axes, day: Axes) -> None:
        draw_blocks(horizon, in_blocks(self.clock, series.values, self.block_days))
        horizon.set(title=series.title, ylabel=series.unit)
        hours, means = mean_day(self.clock, series.values)
        day.plot(hours, means, marker="o" if len(hours) == 1 else "", **line_style(0))
        day.set(xlim=(0, 24), xticks=range(0, 25, 6))
        for axes, drawn in ((horizon, series.values), (day, means)):
            if drawn.min() >= 0 and drawn.max() > 0:
                axes.set_ylim(0, 1.08 * drawn.max())

    def numbers(self) -> Numbers:
        blocks = [in_blocks(self.clock, series.values, self.block_days) for series in self.series]
        if self.block_days:
            curves = {
                "Daily least": [block.minimum for block in blocks],
                "Daily mean": [block.mean for block in blocks],
                "Daily most": [block.maximum for block in blocks],
            }
        else:
            curves = {"Step": [block.mean for block in blocks]}
        starts = blocks[0].edges[:-1]
        rows: list[list[object]] = []
        for curve, columns in curves.items():
            rows += [[curve, day, None, *values] for day, *values in zip(starts, *columns, strict=True)]
        days = [mean_day(self.clock, series.values) for series in self.series]
        columns = [means for _, means in days]
        rows += [
            ["Mean day", None, hour, *values] for hour, *values in zip(days[0][0], *columns, strict=True)
        ]
        titles = [titled(series.title, series.unit) for series in self.series]
        return Numbers(["Curve", DAY_AXIS, "Hour of the day", *titles], rows)


def series_picture(case: Case, labels: Labels, data_note: str, with_minor: bool = False) -> Picture:
    """Of a system."""
    lead = "The input series over time, each with its mean day in standard time to its right."
    return inputs_picture(case.clock, input_series(case, labels, with_minor), lead, data_note)


def inputs_picture(clock: Clock, series: list[TitledSeries], lead: str, data_note: str) -> Picture:
    """`lead` opens its caption."""
    chart = SeriesChart(clock, series[: MAX_IN_STACK * MAX_STACKS])
    caption = sentences(
        lead,
        "Over time, the line is the daily mean and the band is the daily range." if chart.block_days else "",
    )
    picture = Picture(
        "inputs", "inputs", caption, chart, (PAGE_IN, min(0.4 + 1.1 * chart.rows, 7.0)), data_note
    )
    if len(chart.series) < len(series):
        return picture.noting(f"Only the first {len(chart.series)} of {len(series)} series are drawn.")
    return picture
