"""The user's choice of what the figures of a dispatch show."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral

from gridgap.comparison.output.figures.drawing.days import day_count, week_count
from gridgap.models.errors import InputError, suggest
from gridgap.models.problem import Problem
from gridgap.models.solve.function.problem import FunctionProblem
from gridgap.models.system.site import Clock
from gridgap.models.system.system import System


@dataclass(frozen=True)
class View:
    """What is left out is chosen by the figure: the optima, in their hardest period, week and day."""

    period: str | int | None = None
    design: str | None = None  # "rule", "foresight" or a method's label
    day: int | None = None  # counted from 1 in the series
    week: int | None = None  # likewise


def check_view(view: View, problems: Sequence[Problem], method_labels: Iterable[str]) -> None:
    """Refuse, before any work is done, a view that some problem cannot show."""
    methods = list(method_labels)
    if view.design is not None and view.design not in ("rule", "foresight", *methods):
        has_system = any(isinstance(problem, System) for problem in problems)
        designs = ["rule", "foresight", *methods] if has_system else methods
        raise InputError(f'There is no design "{view.design}" to draw. {suggest(str(view.design), designs)}')
    for problem in problems:
        if view.design == "foresight" and "foresight" not in problem.dispatches:
            why = (
                problem.no_foresight
                if isinstance(problem, System)
                else "it is a function. Leave out the design."
            )
            raise InputError(f"{problem.name} has no design with foresight to draw: {why}")
        if isinstance(problem, System):
            if view.period is not None:
                problem.horizon.find(view.period)
            check_days(view, problem.name, problem.case.clock)
        elif view.period is not None:
            raise InputError(f"{problem.name} is a function, which has no periods.")
        elif (
            isinstance(problem, FunctionProblem) and problem.inputs and (view.day, view.week) != (None, None)
        ):
            # A saved function has no code to call. Its view is checked against its series as they are drawn.
            sample = problem.sample_series()
            check_days(view, problem.name, Clock(sample.steps, sample.step_hours))


def check_days(view: View, name: str, clock: Clock) -> None:
    """The clock is that of the series of the case with this name."""
    for span, number, count_in in (("day", view.day, day_count), ("week", view.week, week_count)):
        if number is None:
            continue
        if not clock.steps:
            raise InputError(f"No series of {name} are known, so there is no {span} to draw.")
        if clock.step_hours > 24:
            raise InputError(
                f"A step of {name} is longer than a day, so its series are drawn whole. Give no {span}."
            )
        count = count_in(clock)
        if isinstance(number, bool) or not isinstance(number, Integral) or not 1 <= number <= count:
            allowed = "1" if count == 1 else f"a whole number from 1 to {count}"
            raise InputError(f"The series of {name} has no {span} {number!r}. Give {allowed}.")
