"""The tables of how the heuristics fared."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from gridgap.comparison.output.failures import Failures
from gridgap.comparison.output.figures.yardstick import Yardstick
from gridgap.comparison.output.tables.study_frame import StudyFrame
from gridgap.comparison.output.tables.table import Column, Table, gap_cell
from gridgap.comparison.output.text.data_notes import brief_data_note
from gridgap.comparison.output.text.numbers import in_percent, measured, percent, probability, tenths, whole
from gridgap.comparison.output.text.prose import sentences
from gridgap.comparison.results.case import CaseResult
from gridgap.comparison.results.gaps import AT_LEAST
from gridgap.comparison.results.significance import is_slight
from gridgap.comparison.results.statistics import TARGETS, success, why_missing
from gridgap.models.titles import titled

#: The headings of the columns that count failed runs, each with the place in a row of the method that it is about.
FAILED = {"Failed": 0}
FAILED_OF_PAIR = {"First failed": 0, "Second failed": 1}


def _or_infeasible(row: dict[str, Any], which: str) -> Any:
    """The objective of the best, median or worst run, or why it has none."""
    objective = row[f"{which}_objective"]
    return why_missing(row, which) if objective is None else objective


def _gap_kinds(frame: StudyFrame) -> dict[str, Column]:
    to_milp = {"gap": Column("Gap (%)", percent)} if frame.has_milp else {}
    return to_milp | {"search_gap": Column("Search gap (%)", percent)}


def _best_known_column(frame: StudyFrame) -> list[Column]:
    """Beside a search gap that is only a bound."""
    return [Column("To the best known (%)", percent, last_in_csv=True)] if frame.is_open else []


def _best_known_cell(frame: StudyFrame, row: dict[str, Any], which: str) -> list[Any]:
    return [in_percent(row[f"{which}_search_gap_to_best_known"])] if frame.is_open else []


def pair_columns() -> list[Column]:
    columns = [Column("First"), Column("Second"), Column("p", probability), Column("p, Holm", probability)]
    return [*columns, Column("A12", "{:.2f}".format), Column("p-value", heading="Test")]


def summary(frame: StudyFrame) -> Table:
    kinds = _gap_kinds(frame)

    def rows(case: CaseResult) -> Iterable[list[Any]]:
        for row in case.summary:
            yield [
                row["method"],
                *(_or_infeasible(row, which) for which in ("best", "median", "worst")),
                *(gap_cell(row[f"median_{kind}"], case.benchmarks.marks[kind]) for kind in kinds),
                *_best_known_cell(frame, row, "median"),
                f"{row['feasible_runs']} of {row['runs']}",
                row["evaluations"],
                row["seconds"],
            ]

    columns = [Column("Method"), *frame.objective_columns("Best", "Median", "Worst"), *kinds.values()]
    columns += _best_known_column(frame)
    columns += [Column("Feasible", whole), Column("Evaluations", whole), Column("Time (s)", tenths)]
    meaning = f"The search gap is the median run's distance above {frame.reference}"
    meaning += ", and the gap its distance above the MILP's, which has foresight." if frame.has_milp else "."
    one_run = "one run that did not fail" if frame.failures else "one run"
    means = f"Evaluations and time are means for {one_run}."
    note = sentences(frame.effort_note, meaning, means, frame.tolerance_note, frame.marks_note)
    caption = f"the {frame.noun} that each method reached in its best, median and worst run."
    return frame.table("summary", caption, columns, rows, note, failed=FAILED)


def designs(frame: StudyFrame) -> Table:
    def rows(case: CaseResult) -> Iterable[list[Any]]:
        for row in case.summary:
            yield [
                row["method"],
                *frame.design_cells(case, row["best_design"]),
                _or_infeasible(row, "best"),
                gap_cell(row["best_search_gap"], case.benchmarks.marks["search_gap"]),
                *_best_known_cell(frame, row, "best"),
            ]

    columns = [Column("Method"), *frame.design_columns("Best design"), frame.objective_column()]
    columns += [Column("Search gap (%)", percent), *_best_known_column(frame)]
    caption = f"each method's best design, in units, and its distance above {frame.reference}."
    note = sentences(frame.effort_note, frame.tolerance_note, frame.marks_note)
    return frame.table("designs", caption, columns, rows, note, failed=FAILED)


def spread(frame: StudyFrame) -> Table:
    def rows(case: CaseResult) -> Iterable[list[Any]]:
        for row in case.summary:
            gaps = [
                row["best_search_gap"],
                row["median_search_gap"],
                *row["median_search_gap_interval"],
                row["worst_search_gap"],
            ]
            yield [
                row["method"],
                f"{row['feasible_runs']} of {row['runs']}",
                row["mean_objective_of_feasible"],
                row["sd_objective_of_feasible"],
                *(gap_cell(gap, case.benchmarks.marks["search_gap"]) for gap in gaps),
            ]

    columns = [Column("Method"), Column("Feasible", whole), *frame.objective_columns("Mean")]
    columns.append(Column(titled("SD", frame.objective_unit), measured))
    columns += [
        Column(f"{title} (%)", percent) for title in ("Best", "Median", "Median from", "Median to", "Worst")
    ]
    note = sentences(
        f"The mean and the standard deviation (SD) are of the feasible runs' {frame.noun}. The figures in per cent "
        "are search gaps of all runs, with a 95% bootstrap interval for the median.",
        frame.effort_note,
        "A dash is a figure that falls on an infeasible or failed run, or needs more runs.",
        frame.tolerance_note,
        frame.marks_note,
    )
    if frame.failures:
        note += " A method with a failed run has no mean, since leaving that run out could favour it."
    return frame.table("spread", "the spread of each method's runs.", columns, rows, note, failed=FAILED)


def targets(frame: StudyFrame) -> Table:
    """Where a proof is open, print measures from the best known design as the figure does, and CSV from the bound."""
    table = _targets(frame, to_best_known=False)
    return replace(table, abridged=_targets(frame, to_best_known=True)) if frame.is_open else table


def _targets(frame: StudyFrame, to_best_known: bool) -> Table:
    def rows(case: CaseResult) -> Iterable[list[Any]]:
        best_known = Yardstick(case).objective if to_best_known else None
        for row in case.summary:
            reached = row["targets"]
            if best_known is not None:
                runs = case.runs[row["method"]]
                reached = [success(runs, best_known, target, case.budget) for target in TARGETS]
            if reached:
                shares = [in_percent(target["share"]) for target in reached]
                yield [row["method"], *shares, *(target["expected_evaluations"] for target in reached)]

    columns = [Column("Method")]
    gaps = [f"{100 * target:g}%" for target in TARGETS]
    columns += [Column(f"Within {gap} (% of runs)", whole, f"Within {gap}") for gap in gaps]
    columns += [Column(f"To {gap} (evaluations)", whole, f"To {gap}") for gap in gaps]
    parts = [
        "The first four figures are the shares of runs, in per cent, that end within a search gap. The other four "
        "are the evaluations that it is expected to take to get there, with restarts.",
        frame.effort_note,
        frame.tolerance_note,
    ]
    if frame.failures:
        parts.append("A failed run is charged its whole budget.")
    if to_best_known or AT_LEAST in frame.marks:
        parts.append("Where the best known design is used, the shares are at most these.")
    if frame.is_open and not to_best_known:
        parts.append(
            "Where the optimum is unproven its lower bound is used, so the shares are at least these."
        )
    reference = "the best known" if to_best_known else frame.reference
    caption = f"how many runs end near {reference}, and how soon they get there."
    return frame.table("targets", caption, columns, rows, sentences(*parts), failed=FAILED)


def tests(frame: StudyFrame) -> Table:
    has_close_pair = any(is_slight(test) for case in frame.cases for test in case.tests)

    def rows(case: CaseResult) -> Iterable[list[Any]]:
        for test in case.tests:
            row = [test[name] for name in ("first", "second", "p", "p_holm", "a12", "test")]
            yield [*row, "yes" if test["within_tolerance"] else "no"] if has_close_pair else row

    columns = pair_columns()
    note = sentences(
        "Each test is exact under ties or from seeded permutations, with Holm's correction within a case. A12 is "
        "the chance that a run of the first method does better than one of the second.",
        frame.effort_note,
    )
    if has_close_pair:
        columns.append(Column("Medians within tolerance", last_in_csv=True))
        note += (
            f" {frame.tolerance_note} Medians that lie within that differ by less than the proof can tell."
        )
    caption = f"two-sided Mann-Whitney tests between the methods, on the {frame.noun}."
    return frame.table("tests", caption, columns, rows, note, key_columns=2, failed=FAILED_OF_PAIR)


def runs(frame: StudyFrame) -> Table:
    kinds = _gap_kinds(frame)
    scores = frame.scores_beside("beside_run")

    def rows(case: CaseResult) -> Iterable[list[Any]]:
        for run in case.run_rows():
            verdict = "feasible" if run["feasible"] else "infeasible"
            row = [
                run["method"],
                run["seed"],
                *frame.design_cells(case, run["design"]),
                run["objective"],
                *((run["scores"] or run).get(name) for name in scores),
                *(gap_cell(run[kind], case.benchmarks.marks[kind]) for kind in kinds),
                run["evaluations"],
                run["error"] or verdict,
                run["seconds"],
            ]
            if frame.failures:
                row.append(verdict if run["error"] and run["design"] else None)
            yield row

    columns = [
        Column("Method"),
        Column("Seed", str),
        *frame.design_columns("Design"),
        frame.objective_column(),
    ]
    columns += [
        *map(frame.score_column, scores),
        *kinds.values(),
        Column("Evaluations", whole),
        Column("Result"),
    ]
    columns.append(Column("Time (s)", tenths, last_in_csv=True))
    note = sentences(frame.effort_note, frame.marks_note)
    if frame.failures:
        columns.append(Column("Design before failure", last_in_csv=True))
        note += " A failed run shows its error, and the best design that it had scored."
    return frame.table("runs", "every run.", columns, rows, note, failed={})


def ranks(frame: StudyFrame) -> Table:
    study = frame.study
    friedman = study.friedman or {"mean_ranks": {}, "p": 1.0, "cases": 0, "test": ""}
    test = "Friedman's test" if len(friedman["mean_ranks"]) > 2 else "The sign test"
    test += ", exact under ties," if friedman["test"] == "exact" else ", by seeded permutations,"
    p_value = probability(friedman["p"])
    verdict = f"Rank 1 is the best. {test} gives p {p_value if p_value.startswith('<') else '= ' + p_value}."
    # The worst gap over the cases is only a bound if that of any case is.
    mark = min({case.benchmarks.marks["search_gap"] for case in study.cases} - {""}, default="")
    rows = [
        [
            row["method"],
            row["mean_rank"],
            in_percent(row["targets_reached"]),
            gap_cell(row["worst_median_search_gap"], mark),
        ]
        for row in study.ranking
    ]
    columns = [
        Column("Method"),
        Column("Mean rank", "{:.2f}".format),
        Column("Targets reached (%)", "{:.1f}".format),
        Column("Worst median search gap (%)", percent),
    ]
    over = f"{friedman['cases']} {'points' if frame.is_sweep else 'cases'}"
    caption = f"{frame.subject}: the mean rank of each method's median {frame.noun} over {over}."
    note = sentences(verdict, frame.effort_note, frame.tolerance_note, frame.marks_note)
    table = Table("ranks", caption, columns, rows, brief_data_note(study), note)
    return frame.failures.marked(
        table, {"Failed": [frame.failures.share(row["method"]) for row in study.ranking]}
    )


def by_problem(frame: StudyFrame) -> Table:
    """A row for each problem of the suite, or each point of a sweep, and a column for each method."""
    study = frame.study
    ranked = [row["method"] for row in study.ranking]
    methods = ranked or list(dict.fromkeys(method for case in study.cases for method in case.runs))
    leading = frame.point_columns() or [Column("Problem"), Column("Variables", whole)]
    columns = [*leading, *(Column(method, percent) for method in methods)]
    if frame.is_open:
        columns += [Column(f"{method}, to the best known", percent, last_in_csv=True) for method in methods]
    rows = []
    for case in study.cases if methods else ():
        mark = case.benchmarks.marks["search_gap"]
        summaries = {row["method"]: row for row in case.summary}
        by_method = [summaries.get(method, {}) for method in methods]
        row = frame.point_cells(case) or [case.label, len(case.problem.variables)]
        row += [gap_cell(summary.get("median_search_gap"), mark) for summary in by_method]
        if frame.is_open:
            row += [in_percent(summary.get("median_search_gap_to_best_known")) for summary in by_method]
        rows.append(row)
    table = Table(
        "search-gaps" if frame.is_sweep else "problems",
        f"{frame.subject}: each method's median search gap, in per cent.",
        columns,
        rows,
        frame.data_note,
        sentences(
            "A dash is an infeasible or failed median.",
            frame.effort_note,
            frame.tolerance_note,
            frame.marks_note,
        ),
        len(leading),
    )
    return frame.failures.marked(
        table, {"Failed": [Failures(case.runs).listing or "none" for case in study.cases]}
    )
