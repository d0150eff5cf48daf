"""Figures of a function's series that are no part of a dispatch: its inputs, and those that have no role."""

import math
from dataclasses import dataclass

from matplotlib.figure import Figure

from gridgap.comparison.output.figures.drawing.layout import PAGE_IN
from gridgap.comparison.output.figures.drawing.picture import Numbers, Picture
from gridgap.comparison.output.figures.drawing.styles import LINE_COLOURS
from gridgap.comparison.output.figures.series import MAX_IN_STACK, MAX_STACKS, inputs_picture
from gridgap.comparison.output.figures.shown_designs import ShownDesigns, Window
from gridgap.comparison.output.operation.description import TitledSeries
from gridgap.comparison.output.operation.of_function import FunctionOperations, titled_series, worth_showing
from gridgap.comparison.output.text.prose import sentences
from gridgap.comparison.results.case import CaseResult
from gridgap.models.solve.function.design_series import DesignSeries
from gridgap.models.solve.function.named_series import NamedSeries
from gridgap.models.titles import titled

#: More series than this stand in two stacks.
MAX_IN_ONE_STACK = 3


def _inputs(design: DesignSeries) -> list[NamedSeries]:
    """Those of the figure `inputs`. Until the case gives roles, nothing says that the steps are steps in time."""
    if design.step_hours > 24 or not any(series.role for series in design.series):
        return []
    return [series for series in worth_showing(design) if series.is_input]


def function_input_pictures(case: CaseResult) -> list[Picture]:
    operations = FunctionOperations(case)
    if not (inputs := _inputs(operations.fullest)):
        return []
    lead = sentences(
        "The series that the function reads, each with its mean day to its right.",
        "The first step is taken to start at midnight.",
        operations.wording().clock,
    )
    return [inputs_picture(operations.clock, list(map(titled_series, inputs)), lead, case.problem.data_note)]


@dataclass(frozen=True)
class PlainSeriesChart:
    """Each series on axes of its own."""

    series: list[TitledSeries]
    window: Window

    @property
    def stacks(self) -> int:
        return 1 if len(self.series) <= MAX_IN_ONE_STACK else MAX_STACKS

    @property
    def rows(self) -> int:
        return math.ceil(len(self.series) / self.stacks)

    def draw(self, figure: Figure) -> None:
        grid = figure.add_gridspec(self.rows, self.stacks)
        for place, series in enumerate(self.series):
            stack, row = divmod(place, self.rows)
            axes = figure.add_subplot(grid[row, stack])
            values = series.values[self.window.steps]
            axes.stairs(values, self.window.edges, baseline=None, color=LINE_COLOURS[0], linewidth=1.0)
            axes.set(title=series.title, ylabel=series.unit)
            self.window.put_on(axes)
            if row < self.rows - 1 and place < len(self.series) - 1:
                axes.set_xlabel("")
                axes.tick_params(labelbottom=False)

    def numbers(self) -> Numbers:
        columns = [series.values[self.window.steps] for series in self.series]
        titles = [titled(series.title, series.unit) for series in self.series]
        return Numbers([self.window.title, *titles], list(zip(self.window.edges[:-1], *columns, strict=True)))


def own_series_pictures(shown: ShownDesigns) -> list[Picture]:
    """Of all the series that no other figure draws. A system has none."""
    design = shown.result.series.get(shown.keys[0]) if shown.keys else None
    if design is None:
        return []
    drawn = [*_inputs(design), *design.levels]
    if design.balance:
        drawn += [series for series in design.series if series.role]
    others = [titled_series(series) for series in worth_showing(design) if series not in drawn]
    if not others:
        return []

    first_day, days, week = shown.week(by_default="in week 1")
    spans = {"series": (week, Window(shown, first_day or 1, days))}
    if day := shown.view.day:
        spans["series-day"] = (f"on day {day}", Window(shown, day, 1))
    pictures = []
    for name, (when, window) in spans.items():
        chart = PlainSeriesChart(others[: MAX_IN_STACK * MAX_STACKS], window)
        which = "other series" if drawn else "series"
        title = shown.designs[0].title
        caption = sentences(f"{title}: the function's {which} {when}.", shown.sentences)
        size_in = (PAGE_IN, min(0.4 + 1.0 * chart.rows, 7.0))
        picture = Picture(name, "designs", caption, chart, size_in, shown.result.problem.data_note)
        if len(chart.series) < len(others):
            picture = picture.noting(f"Only the first {len(chart.series)} of {len(others)} series are drawn.")
        pictures.append(picture)
    return pictures
