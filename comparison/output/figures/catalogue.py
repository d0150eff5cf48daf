"""Which figures a result has."""

from dataclasses import replace

from gridgap.comparison.audit.result import Audit
from gridgap.comparison.output.failures import Failures
from gridgap.comparison.output.figures.audit import audit_pictures
from gridgap.comparison.output.figures.convergence import convergence_pictures
from gridgap.comparison.output.figures.costs import cost_pictures
from gridgap.comparison.output.figures.dispatch import dispatch_pictures
from gridgap.comparison.output.figures.drawing.picture import Picture
from gridgap.comparison.output.figures.front import front_pictures
from gridgap.comparison.output.figures.own_series import function_input_pictures, own_series_pictures
from gridgap.comparison.output.figures.periods import period_pictures
from gridgap.comparison.output.figures.ranking import ranking_pictures
from gridgap.comparison.output.figures.search import search_pictures
from gridgap.comparison.output.figures.series import series_picture
from gridgap.comparison.output.figures.shown_designs import ShownDesigns
from gridgap.comparison.output.figures.sources import source_pictures
from gridgap.comparison.output.figures.sweep import sweep_pictures
from gridgap.comparison.output.text.own_search import own_effort_note
from gridgap.comparison.output.text.prose import sentences
from gridgap.comparison.output.view import View
from gridgap.comparison.results.case import CaseResult
from gridgap.comparison.results.designs import solution_title
from gridgap.comparison.results.front import Front
from gridgap.comparison.results.plans import Plan
from gridgap.comparison.results.study import Study
from gridgap.models.system.system import System


def pictures_of(result: Study | Audit | Front, view: View) -> list[Picture]:
    """Nothing is simulated or drawn until a picture is asked for its figure or its data."""
    if isinstance(result, Audit):
        return audit_pictures(result)
    if isinstance(result, Front):
        return front_pictures(result)
    if result.plan.kind == "sweep":
        inputs = _input_pictures(result.cases[0], view, with_designs=False)
        first = "The inputs are those of the sweep's first point."
        return [_captioned(picture, first) for picture in inputs] + sweep_pictures(result)
    pictures = [_captioned(picture, own_effort_note(result.cases)) for picture in ranking_pictures(result)]
    if result.plan.suite:
        return pictures
    if len(result.cases) == 1:
        return pictures + _case_pictures(result.cases[0], result.plan, view)
    for number, case in enumerate(result.cases, 1):
        pictures += [
            replace(picture, name=f"{picture.name}-{number}", caption=f"{case.label}. {picture.caption}")
            for picture in _case_pictures(case, result.plan, view)
        ]
    return pictures


def _captioned(picture: Picture, more: str) -> Picture:
    return replace(picture, caption=sentences(picture.caption, more))


def _case_pictures(case: CaseResult, plan: Plan, view: View) -> list[Picture]:
    pictures = _input_pictures(case, view, with_designs=True)
    shown = ShownDesigns(case, view)
    pictures += cost_pictures(case) + dispatch_pictures(shown) + own_series_pictures(shown)
    pictures += period_pictures(case)
    searches = convergence_pictures(case, plan) + search_pictures(case)
    searches = [_captioned(picture, own_effort_note([case])) for picture in searches]
    return pictures + [picture.noting(Failures(case.runs).note) for picture in searches]


def _input_pictures(case: CaseResult, view: View, with_designs: bool) -> list[Picture]:
    """In the view's period, or else in the first year of the likeliest scenario."""
    system = case.problem
    if not isinstance(system, System):
        return function_input_pictures(case)
    horizon = system.horizon
    period = horizon.periods[horizon.likeliest if view.period is None else horizon.find(view.period)]
    designs = {
        solution_title(solution, case.labels): system.by_name(system.counts(solution.design)[0])
        for solution in (reversed(case.solutions_with_design) if with_designs else ())
    }
    inputs = period.system.case, case.labels, system.data_note
    pictures = [series_picture(*inputs), *source_pictures(*inputs, designs)]
    if len(horizon.periods) == 1:
        return pictures
    return [_captioned(picture, f"The series are those of {period.name}.") for picture in pictures]
