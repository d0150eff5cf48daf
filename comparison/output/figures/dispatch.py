"""Figures of how designs are operated: the flows of a week and of a day, and the levels of the stores."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridgap.comparison.output.figures.drawing.days import (
    DAY_AXIS,
    DAYS_IN_WEEK,
    Blocks,
    day_count,
    day_positions,
    in_blocks,
)
from gridgap.comparison.output.figures.drawing.layout import COLUMN_IN, PAGE_IN, grow, legend
from gridgap.comparison.output.figures.drawing.picture import Numbers, Picture
from gridgap.comparison.output.figures.drawing.series_lines import draw_blocks
from gridgap.comparison.output.figures.drawing.styles import LINE_COLOURS, fill_style
from gridgap.comparison.output.figures.shown_designs import ShownDesigns, Window
from gridgap.comparison.output.operation.description import DesignOperation, Flow, TitledSeries
from gridgap.comparison.output.text.prose import sentences
from gridgap.models.parameters import Floats
from gridgap.models.system.site import Clock
from gridgap.models.titles import titled

#: A flow or a level below this is a solver's rounding.
NEGLIGIBLE = 1e-6
#: A store that cycles within days would fill the plot with ink, so a longer series is drawn day by day, and then
#: week by week.
MAX_DAYS_BY_STEP = 21
MAX_DAYS_BY_DAY = 90
#: The most levels that are drawn below the flows, and the height of each in inches.
MAX_LEVELS_BELOW = 3
LEVEL_BELOW_IN = 0.8

_FILLS: dict[str, dict[str, Any]] = {
    "unserved": fill_style(0, facecolor="black", linewidth=0),
    "dumped": fill_style(0, facecolor="#DDDDDD", linewidth=0),
    "unexplained supply": fill_style(0, facecolor="white", edgecolor="#777777", hatch="xxxxx", linewidth=0),
    "unexplained use": fill_style(0, facecolor="#EEEEEE", edgecolor="#777777", hatch="|||||", linewidth=0),
}


def hardest_days(clock: Clock, strain: Floats, days: int) -> int:
    """The first of the so many days in a row that have the greatest strain."""
    day_of_step = day_positions(clock)[:-1].astype(int) - 1  # from 0
    by_day = np.bincount(day_of_step, strain)
    window = np.ones(min(days, len(by_day)))
    by_first_day = np.convolve(by_day, window, "valid")
    return 1 + int(by_first_day.argmax())


def _load_of(operation: DesignOperation) -> TitledSeries:
    assert operation.load is not None  # there is no figure of the flows otherwise
    return operation.load


@dataclass(frozen=True)
class DispatchChart:
    shown: ShownDesigns
    days: int
    chosen_day: int | None  # the first; by default that of the hardest days

    @cached_property
    def window(self) -> Window:
        shown = self.shown
        first_day = self.chosen_day or hardest_days(shown.clock, shown.operated[-1].strain, self.days)
        return Window(shown, first_day, self.days)

    @cached_property
    def used(self) -> list[int]:
        """The places of the flows that some design has in these days."""
        powers = [[flow.power[self.window.steps] for flow in design.flows] for design in self.shown.operated]
        return np.flatnonzero(np.abs(powers).max(axis=(0, 2)) > NEGLIGIBLE).tolist()

    def flows(self, operation: DesignOperation) -> list[Flow]:
        flows = [operation.flows[place] for place in self.used]
        return [flow._replace(power=flow.power[self.window.steps]) for flow in flows]

    def levels(self, operation: DesignOperation) -> list[TitledSeries]:
        """They are drawn below the flows where those leave something unexplained, which a level may explain."""
        if not any(flow.kind.startswith("unexplained") for flow in operation.flows):
            return []
        levels = operation.levels[:MAX_LEVELS_BELOW]
        return [level._replace(values=level.values[self.window.steps]) for level in levels]

    def draw(self, figure: Figure) -> None:
        operated = self.shown.operated
        edges = self.window.edges
        level_count = len(self.levels(operated[0]))
        grow(figure, LEVEL_BELOW_IN * level_count)
        grid = figure.subplots(
            1 + level_count,
            len(operated),
            sharex=True,
            sharey="row",
            squeeze=False,
            height_ratios=[2.2, *[LEVEL_BELOW_IN] * level_count],
        )
        for (axes, *below), operation in zip(grid.T, operated, strict=True):
            flows = self.flows(operation)
            styles = [
                _FILLS.get(flow.kind) or fill_style(place, linewidth=0)
                for place, flow in zip(self.used, flows, strict=True)
            ]
            areas = _stack(axes, edges, flows, styles)
            load = _load_of(operation)
            line = axes.stairs(
                load.values[self.window.steps], edges, baseline=None, color="black", linewidth=1.0
            )
            axes.axhline(0, color="black", linewidth=0.4)
            axes.set_title(operation.title)
            for level_axes, level in zip(below, self.levels(operation), strict=True):
                level_axes.plot(edges[1:], level.values, color=LINE_COLOURS[0], linewidth=1.0)
                level_axes.set_ylabel(titled(level.title, level.unit))
                _scale_level(level_axes, level.unit, level.values)
        for axes in grid[-1]:
            self.window.put_on(axes)
        grid[0, 0].set_ylabel(titled(self.shown.wording.power, load.unit))
        figure.align_ylabels()
        entries = [(area, flow.title) for area, flow in zip(areas, flows, strict=True)]
        legend(figure, [*entries, (line, load.title)])

    def numbers(self) -> Numbers:
        rows = []
        for operation in self.shown.operated:
            load = _load_of(operation)
            columns = [load._replace(values=load.values[self.window.steps])]
            columns += [
                TitledSeries(flow.title, load.unit, flow.power + 0.0) for flow in self.flows(operation)
            ]
            columns += self.levels(operation)
            values = zip(self.window.edges[:-1], *(column.values for column in columns), strict=True)
            rows += [[operation.title, *row] for row in values]
        titles = [titled(column.title, column.unit) for column in columns]
        return Numbers(["Design", self.window.title, *titles], rows)


def _scale_level(axes: Axes, unit: str, values: Floats) -> None:
    """A share, such as a state of charge, is drawn on its whole scale."""
    full = {"": 1, "%": 100}.get(unit)
    known = values[np.isfinite(values)]
    if full and ((known >= 0) & (known <= full * (1 + NEGLIGIBLE))).all():
        axes.set_ylim(0, 1.04 * full)


def _stack(axes: Axes, edges: Floats, flows: list[Flow], styles: list[dict[str, Any]]) -> list[Any]:
    """What feeds the bus upwards from zero, and what draws from it downwards."""
    above = np.zeros(len(edges))
    below = np.zeros(len(edges))
    areas = []
    for flow, style in zip(flows, styles, strict=True):
        reached = below if flow.power.sum() < 0 else above
        power = np.append(flow.power, flow.power[-1])
        areas.append(axes.fill_between(edges, reached, reached + power, step="post", **style))
        reached += power
    return areas


@dataclass(frozen=True)
class StoresChart:
    shown: ShownDesigns

    @property
    def block(self) -> tuple[int, str]:
        """The days that one point of the line stands for, and the word for that."""
        days = day_count(self.shown.clock)
        if days <= MAX_DAYS_BY_STEP or self.shown.clock.step_hours > 24:
            return 0, ""
        return (1, "daily") if days <= MAX_DAYS_BY_DAY else (DAYS_IN_WEEK, "weekly")

    @cached_property
    def levels(self) -> list[tuple[TitledSeries, ...]]:
        """By store and design. A store that is never used is left out, unless none is."""
        levels = list(zip(*(operation.levels for operation in self.shown.operated), strict=True))
        return [by_design for by_design in levels if _highest(by_design) > NEGLIGIBLE] or levels

    def blocks(self, values: Floats) -> Blocks:
        block_days, _ = self.block
        return in_blocks(self.shown.clock, values, block_days)

    def draw(self, figure: Figure) -> None:
        operated = self.shown.operated
        figure.set_figheight(min(0.7 + 1.15 * len(self.levels), 6.8))
        grid = figure.subplots(len(self.levels), len(operated), sharex=True, sharey="row", squeeze=False)
        for row, by_design in zip(grid, self.levels, strict=True):
            title, unit, _ = by_design[0]
            divisor, unit = (1000, "MWh") if unit == "kWh" and _highest(by_design) >= 5000 else (1, unit)
            for axes, level in zip(row, by_design, strict=True):
                draw_blocks(axes, self.blocks(level.values / divisor))
                _scale_level(axes, unit, level.values)
            row[0].set_ylabel(titled(title, unit))
        for top, bottom, operation in zip(grid[0], grid[-1], operated, strict=True):
            top.set_title(operation.title)
            bottom.set_xlabel(self.shown.in_period(DAY_AXIS))

    def numbers(self) -> Numbers:
        """A unit that all the levels share stands in the columns' titles, and any other beside its store."""
        block_days, word = self.block
        units = {by_design[0].unit for by_design in self.levels}
        shared_unit = units.pop() if len(units) == 1 else ""
        rows = []
        for by_design in self.levels:
            for operation, level in zip(self.shown.operated, by_design, strict=True):
                blocks = self.blocks(level.values)
                columns = [blocks.minimum, blocks.mean, blocks.maximum] if block_days else [blocks.mean]
                store = level.title if shared_unit else titled(level.title, level.unit)
                rows += [
                    [operation.title, store, *row] for row in zip(blocks.edges[:-1], *columns, strict=True)
                ]
        titles = (
            [f"{word.capitalize()} {which}" for which in ("least", "mean", "most")]
            if block_days
            else ["Level"]
        )
        time_title = self.shown.in_period(DAY_AXIS)
        return Numbers(
            ["Design", "Store", time_title, *(titled(title, shared_unit) for title in titles)], rows
        )


def _highest(by_design: tuple[TitledSeries, ...]) -> float:
    return max(np.abs(np.nan_to_num(level.values)).max() for level in by_design)


def _flow_pictures(shown: ShownDesigns) -> list[Picture]:
    view = shown.view
    wording = shown.wording
    note = shown.result.problem.data_note
    first_day, days, week = shown.week(by_default=f"in the seven days {wording.hardest}")
    caption = sentences(f"Dispatch {week}.", wording.stack, shown.sentences)
    week_chart = DispatchChart(shown, days, first_day)
    pictures = [Picture("dispatch", "designs", caption, week_chart, (PAGE_IN, 2.6), note)]

    if shown.clock.step_hours < 24 or view.day:
        day = f"on day {view.day}" if view.day else f"on the day {wording.hardest}"
        caption = sentences(f"Dispatch {day}.", wording.stack, shown.sentences)
        size_in = (COLUMN_IN if len(shown.keys) == 1 else PAGE_IN, 2.5)
        day_chart = DispatchChart(shown, 1, view.day)
        pictures.append(Picture("dispatch-day", "designs", caption, day_chart, size_in, note))
    return pictures


def dispatch_pictures(shown: ShownDesigns) -> list[Picture]:
    if not shown.keys:
        return []
    pictures = _flow_pictures(shown) if shown.operations.has_flows else []
    if shown.operations.has_levels(shown.keys):
        stores = StoresChart(shown)
        _, word = stores.block
        caption = sentences(
            shown.wording.levels,
            f"The line is the {word} mean and the band is the {word} range." if word else "",
            shown.sentences,
        )
        note = shown.result.problem.data_note
        pictures.append(Picture("stores", "designs", caption, stores, (COLUMN_IN, 2.0), note))
    return pictures
