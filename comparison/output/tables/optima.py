"""The tables of the exact solves: by case, by point of a sweep, and by period."""

from collections.abc import Iterable
from typing import Any

from gridgap.comparison.output.tables.periods import (
    PERIODS_CAPTION,
    PERIODS_NOTE,
    period_columns,
    period_rows,
)
from gridgap.comparison.output.tables.study_frame import STATUS, StudyFrame
from gridgap.comparison.output.tables.table import Column, Table, gap_cell
from gridgap.comparison.output.text.findings import fit_sentence
from gridgap.comparison.output.text.numbers import count_text, percent, precise, tenths
from gridgap.comparison.output.text.prose import sentences
from gridgap.comparison.output.text.solutions import lattice_designs
from gridgap.comparison.results.case import CaseResult
from gridgap.models.solution import Solution
from gridgap.models.titles import titled

DISPATCH_GAP = "The dispatch gap is the rule optimum's distance above the MILP's, which has foresight."
ON_A_LATTICE, NONE_ON_A_LATTICE = "best on a lattice", "none on a lattice"


def _scores_beside(frame: StudyFrame) -> dict[str, Column]:
    """Those that always stand beside an optimum, and then any other that is limited."""
    columns = {name: frame.score_column(name) for name in frame.scores_beside("beside_optimum")}
    for case in frame.cases:
        for limit in case.problem.limits:
            if limit.score not in columns:
                columns[limit.score] = frame.score_column(limit.score, last_in_csv=True)
    return columns


def _dispatch_gap(case: CaseResult) -> Any:
    return gap_cell(case.benchmarks.dispatch_gap, case.benchmarks.marks["dispatch_gap"])


def _all_proven(solutions: Iterable[Solution]) -> bool:
    return all(solution.proven for solution in solutions)


def _lattice_note(frame: StudyFrame) -> str:
    notes = [
        f"The lattice of {case.label} has {lattice_designs(case.main.lattice, case.labels)}."
        for case in frame.cases
        if case.main.lattice
    ]
    return sentences(*notes, "Nothing is proven of the designs between those of a lattice." if notes else "")


def optima(frame: StudyFrame, abridged: bool) -> Table:
    has_two_dispatches = any(len(case.problem.dispatches) > 1 for case in frame.cases)
    scores = _scores_beside(frame)

    def rows(case: CaseResult) -> Iterable[list[Any]]:
        for solution in case.benchmarks.solutions:
            is_bound_only = abridged and not case.shows_design_of(solution) and bool(solution.scores)
            row: list[Any] = []
            if has_two_dispatches:
                row.append(f"{solution.dispatch}, extended" if solution.extension else solution.dispatch)
            row.append("bound only" if is_bound_only else STATUS[solution.status])
            row += frame.design_cells(case, None if is_bound_only else solution.design)
            row += [None if is_bound_only else solution.objective, solution.lower_bound]
            row += [None if is_bound_only else (solution.scores or {}).get(name) for name in scores]
            if frame.has_milp:
                row.append(_dispatch_gap(case) if solution.dispatch == "rule" else None)
            yield [*row, solution.seconds]
            if solution.lattice:
                design, objective = solution.lattice["design"], solution.lattice["objective"]
                row = [solution.dispatch] if has_two_dispatches else []
                row += [
                    ON_A_LATTICE if design else NONE_ON_A_LATTICE,
                    *frame.design_cells(case, design),
                    objective,
                ]
                yield row + [None] * (len(columns) - len(row))

    columns = [Column("Dispatch")] if has_two_dispatches else []
    columns += [Column("Status"), *frame.design_columns("Design"), frame.objective_column()]
    columns += [*frame.objective_columns("Lower bound"), *scores.values()]
    if frame.has_milp:
        columns.append(Column("Dispatch gap (%)", percent))
    columns.append(Column("Time (s)", tenths))
    proven = _all_proven(solution for case in frame.cases for solution in case.benchmarks.solutions)
    caption = (
        "the exact benchmarks, in units."
        if proven
        else "the exact searches' designs, in units, and their bounds."
    )
    note = sentences(
        DISPATCH_GAP if frame.has_milp else "", frame.tolerance_note, frame.marks_note, _lattice_note(frame)
    )
    return frame.table("optima", caption, columns, rows, note)


def _foresight_cell(solution: Solution | None) -> Any:
    """The optimum or, where that is not proven, its lower bound."""
    if solution is None or solution.proven or solution.lower_bound is None:
        return solution and solution.objective
    return f"≥ {precise(solution.lower_bound)}"


def points(frame: StudyFrame) -> Table:
    """A sweep's headline: a row for each point, and a column for each size."""
    cases = frame.cases
    labels = frame.labels
    has_both = len(frame.study.plan.dispatches) > 1
    is_open = not _all_proven(case.main for case in cases)
    variables = list(dict.fromkeys(name for case in cases for name in case.problem.variables))
    scores = _scores_beside(frame)
    # Where the sweep changes what one unit is, no one unit can head the column.
    headings = {name: {case.labels.heading(name) for case in cases} for name in variables}
    columns = frame.point_columns()
    for name in variables:
        in_print = None if len(headings[name]) == 1 else titled(labels[name], "units")
        columns.append(Column(labels.heading(name), count_text, in_print))
    columns.append(frame.objective_column())
    if is_open:
        columns.append(Column(titled("Lower bound", frame.objective_unit), precise, last_in_csv=True))
    columns += [*scores.values(), Column("Status")]
    if has_both:
        title, heading = ("Foresight", "MILP") if frame.has_milp else ("Foresight, extended", "Extended MILP")
        columns.append(
            Column(titled(title, frame.objective_unit), precise, titled(heading, frame.objective_unit))
        )
    if has_both and frame.has_milp:
        columns.append(Column("Dispatch gap (%)", percent))
    rows = []
    for case in cases:
        solution = case.main
        row = [*frame.point_cells(case), *((solution.design or {}).get(name) for name in variables)]
        row += [solution.objective, solution.lower_bound] if is_open else [solution.objective]
        row += [*((solution.scores or {}).get(name) for name in scores), STATUS[solution.status]]
        if has_both:
            row.append(_foresight_cell(case.benchmarks.foresight))
        if has_both and frame.has_milp:
            row.append(_dispatch_gap(case))
        rows.append(row)
    optimum = labels.optimum if cases[0].main.dispatch == "rule" else "MILP's optimum"
    what = f"the {optimum}, or the best design found," if is_open else f"the {optimum}"
    note = sentences(
        DISPATCH_GAP if has_both and frame.has_milp else "",
        frame.tolerance_note,
        frame.marks_note,
        fit_sentence(frame.study),
    )
    caption = f"{frame.subject}: {what} at each point, in units of each size."
    return Table("points", caption, columns, rows, frame.data_note, note, len(cases[0].values))


def periods(frame: StudyFrame, abridged: bool) -> Table:
    def rows(case: CaseResult) -> Iterable[list[Any]]:
        for solution in reversed(case.solutions_with_design) if abridged else case.benchmarks.solutions:
            yield from ([solution.dispatch, *row] for row in period_rows(solution.scores or {}))

    columns = [Column("Dispatch"), *period_columns(frame.cost_unit)]
    return frame.table("periods", PERIODS_CAPTION, columns, rows, PERIODS_NOTE, key_columns=2)
