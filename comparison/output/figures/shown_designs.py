"""Which designs the figures of an operation show, and in which period and days."""

from dataclasses import dataclass
from functools import cached_property

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from gridgap.comparison.output.figures.drawing.days import (
    DAY_AXIS,
    DAYS_IN_WEEK,
    day_count,
    day_positions,
    steps_of_days,
)
from gridgap.comparison.output.operation import operations_of
from gridgap.comparison.output.operation.description import DesignOperation
from gridgap.comparison.output.text.prose import sentences
from gridgap.comparison.output.view import View, check_days
from gridgap.comparison.results.case import CaseResult
from gridgap.comparison.results.designs import ReportedDesign
from gridgap.models.parameters import Floats


class ShownDesigns:
    """The view's design or else the exact ones, in one period: the view's, or the hardest for the last."""

    def __init__(self, result: CaseResult, view: View) -> None:
        self.result = result
        self.view = view
        self.operations = operations_of(result)
        self.clock = self.operations.clock
        check_days(view, result.problem.name, self.clock)

        exact = [solution.dispatch for solution in reversed(result.solutions_with_design)]
        #: Whether the design that the view asks for is not there, so that the default stands in for it.
        self.lacks_design = view.design is not None and not self.operations.knows(view.design)
        wanted = exact if view.design is None or self.lacks_design else [view.design]
        self.keys = list(filter(self.operations.knows, wanted))
        self.method = None if self.lacks_design or view.design in exact else view.design
        self.wording = self.operations.wording(len(self.keys))

    @cached_property
    def designs(self) -> list[ReportedDesign]:
        """Only a method's design is simulated for this."""
        if self.method:
            return [design for design in self.result.designs if design.key == self.method]
        solutions = {solution.dispatch: solution for solution in self.result.solutions_with_design}
        return [ReportedDesign.of_solution(solutions[key], self.result.labels) for key in self.keys]

    @cached_property
    def period(self) -> str | None:
        return self.operations.period(self.view.period, self.designs[-1])

    @cached_property
    def operated(self) -> list[DesignOperation]:
        return [self.operations.of(design, self.period) for design in self.designs]

    def in_period(self, title: str) -> str:
        """An axis's title, with the period where there are several."""
        return f"{title}, in {self.period}" if self.period else title

    def week(self, by_default: str) -> tuple[int | None, int, str]:
        """The first day of the week that is drawn, unless that is left open; its days; and the words for it."""
        if day_count(self.clock) <= DAYS_IN_WEEK or self.clock.step_hours > 24:
            return 1, max(day_count(self.clock), DAYS_IN_WEEK), "over the whole series"
        if week := self.view.week:
            return DAYS_IN_WEEK * (week - 1) + 1, DAYS_IN_WEEK, f"in week {week}"
        return None, DAYS_IN_WEEK, by_default

    @property
    def sentences(self) -> str:
        """For a caption. A method's design is not simulated for it, unless a period was asked for."""
        remarks = []
        if self.method:
            remarks.append(f"The design is the best of the runs of {self.method}{self.wording.how_run}.")
        elif len(self.keys) > 1:
            remarks.append("Each design is shown under its own dispatch.")
        if self.lacks_design:
            remarks.append(f'The study has no design of its own for "{self.view.design}".')
        if (self.view.period is not None or not self.method) and self.period:
            remarks.append(f"In {self.period}.")
        return sentences(*remarks, self.wording.clock)


@dataclass(frozen=True)
class Window:
    """Some days of the series. One day is drawn by its hours."""

    shown: ShownDesigns
    first_day: int
    days: int

    @cached_property
    def steps(self) -> slice:
        return steps_of_days(self.shown.clock, self.first_day, self.days)

    @property
    def title(self) -> str:
        return self.shown.in_period(DAY_AXIS if self.days > 1 else f"Hour of day {self.first_day}")

    @property
    def edges(self) -> Floats:
        """Of the steps, along the axis."""
        edges = day_positions(self.shown.clock)[self.steps.start : self.steps.stop + 1]
        return edges if self.days > 1 else (24 * (edges - self.first_day)).round(9)

    def put_on(self, axes: Axes) -> None:
        axes.set(xlabel=self.title, xlim=self.edges[[0, -1]])
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 3, 6, 10]))
