"""Which tables a comparison or a sweep has, and in which section of a paper each stands."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from gridgap.comparison.output.tables import costs, heuristics, inputs, optima
from gridgap.comparison.output.tables.cost_parts import KINDS
from gridgap.comparison.output.tables.energy import energy_table
from gridgap.comparison.output.tables.headline import headline_table
from gridgap.comparison.output.tables.method_settings import settings_table
from gridgap.comparison.output.tables.study_frame import StudyFrame
from gridgap.comparison.output.tables.table import Table
from gridgap.comparison.results.case import CaseResult
from gridgap.models.problem import Problem
from gridgap.models.system.system import System


def _with_rows(tables: Iterable[Table | None]) -> list[Table]:
    return [table for table in tables if table and table.rows]


def described_cases(frame: StudyFrame) -> list[tuple[CaseResult, str]]:
    """The cases with tables of their own, each with their names' suffix. A sweep's first point stands for all."""
    if frame.study.plan.suite:
        return []
    if frame.is_sweep or len(frame.cases) == 1:
        return [(frame.cases[0], "")]
    return [(case, f"-{number}") for number, case in enumerate(frame.cases, 1)]


def leading_tables(frame: StudyFrame) -> list[Table]:
    """What a reader sees first: on the terminal, in the report and in a notebook."""
    if frame.study.plan.suite:
        return _with_rows([heuristics.by_problem(frame), heuristics.ranks(frame)])
    if frame.is_sweep:
        return _with_rows([optima.points(frame), heuristics.by_problem(frame), heuristics.ranks(frame)])
    headlines = [headline_table(frame, case, suffix) for case, suffix in described_cases(frame)]
    return _with_rows([*headlines, heuristics.ranks(frame)])


def tables_of_inputs(problems: Sequence[Problem], subject: str, suffix: str = "") -> list[Table]:
    """Of one problem, or of all the points of a sweep."""
    systems = [problem for problem in problems if isinstance(problem, System)]
    if not systems:
        of_a_function = (inputs.ranges_table, inputs.function_parameters_table)
        return _with_rows(table(problems, subject, suffix) for table in of_a_function)
    tables = (
        inputs.components_table,
        inputs.parameters_table,
        inputs.series_table,
        inputs.scenarios_table,
    )
    return [table(systems, subject, suffix) for table in tables]


def _inputs(frame: StudyFrame) -> list[Table]:
    if frame.is_sweep:
        return tables_of_inputs([case.problem for case in frame.cases], frame.subject)
    cases = described_cases(frame)
    return [table for case, suffix in cases for table in tables_of_inputs([case.problem], case.label, suffix)]


def _designs(frame: StudyFrame, period: str | int | None) -> Iterator[Table | None]:
    if frame.is_sweep:
        yield from (costs.costs_by_point(frame, kind) for kind in KINDS)
    else:
        for case, suffix in described_cases(frame):
            yield from (costs.costs_by_design(case, kind, suffix) for kind in KINDS)
            yield energy_table(case, suffix, period)
    yield frame.of_solutions(partial(optima.periods, frame))


def further_tables(frame: StudyFrame, period: str | int | None) -> dict[str, list[Table]]:
    """By section. Those under "listings" say again what others do, in another form, and stay out of the paper."""
    by_row: list[Table | None] = [
        frame.of_solutions(partial(optima.optima, frame)),
        heuristics.designs(frame),
    ]
    has_headline = not (frame.is_sweep or frame.study.plan.suite)
    statistics = [heuristics.summary, heuristics.spread, heuristics.targets, heuristics.tests]
    sections: dict[str, Iterable[Table | None]] = {
        "inputs": _inputs(frame),
        "methods": [settings_table(frame.study.method_settings, frame.subject, frame.data_note)],
        "designs": [*([] if has_headline else by_row), *_designs(frame, period)],
        "search": [table(frame) for table in statistics],
        "listings": [
            *(by_row if has_headline else []),
            frame.of_solutions(partial(costs.cost_listing, frame)),
        ],
        "data": [heuristics.runs(frame)],
    }
    return {section: _with_rows(tables) for section, tables in sections.items()}
