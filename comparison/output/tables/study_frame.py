"""What the tables of one study share: their subject, their headings, and the sentences of their notes."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from gridgap.comparison.output.failures import Failures
from gridgap.comparison.output.tables.table import Column, Table
from gridgap.comparison.output.text.data_notes import brief_data_note, data_note
from gridgap.comparison.output.text.key_titles import key_csv_heading, key_title
from gridgap.comparison.output.text.numbers import (
    as_given,
    count_text,
    measured,
    precise,
    tolerance_text,
    value_cell,
)
from gridgap.comparison.output.text.own_search import own_effort_note, within_the_budget
from gridgap.comparison.output.text.prose import sentences
from gridgap.comparison.results.case import CaseResult
from gridgap.comparison.results.gaps import AT_LEAST, AT_MOST
from gridgap.comparison.results.plans import FrontPlan, Plan
from gridgap.comparison.results.study import Study
from gridgap.models.solution import DEFAULT_GAP
from gridgap.models.titles import in_a_sentence, titled

STATUS = {
    "optimal": "optimal",
    "time_limit": "unproven",
    "best_known": "best known",
    "unchecked": "check unfinished",
    "relaxed": "bound only",
    "infeasible": "infeasible",
}
#: Stands for a unit that differs between the cases.
MIXED = "each case's unit"

RowsOfCase = Callable[[CaseResult], Iterable[list[Any]]]


def _shared(values: Iterable[Any], otherwise: Any) -> Any:
    """The value, if they are all the same."""
    distinct = set(values)
    return distinct.pop() if len(distinct) == 1 else otherwise


def effort_note(plan: Plan | FrontPlan, of_own_search: str = "") -> str:
    runs = f"{plan.runs} runs" if plan.runs > 1 else "1 run"
    effort = f"Each stochastic method had {runs}{within_the_budget(plan.methods, plan.budget)}."
    return sentences(
        effort if plan.methods else "",
        of_own_search,
        "Imported runs had their own budget." if plan.imported else "",
    )


class StudyFrame:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.cases = study.cases
        cases = study.cases
        self.labels = cases[0].labels
        self.is_sweep = study.plan.kind == "sweep"
        self.failures = Failures(*(case.runs for case in cases))
        self.subject = _shared((case.problem.name for case in cases), f"{len(cases)} cases")
        if study.plan.suite:
            self.subject = f"Standard suite, version {study.plan.suite}"
        self.data_note = brief_data_note(study) if study.plan.suite else data_note(study)
        self.cost_unit = _shared((case.labels.cost_unit for case in cases), MIXED)
        self.objective, self.objective_unit = _shared(
            ((case.labels.objective, case.labels.unit) for case in cases), ("Objective", MIXED)
        )
        self.objective_title = _shared((case.labels.objective_title for case in cases), "Objective")
        #: The objective's name within a sentence.
        self.noun = in_a_sentence(self.objective_title)
        #: Whether there is a gap to the MILP beside the search gap.
        self.has_milp = any(case.benchmarks.comparable.foresight for case in cases)
        self.marks = {mark for case in cases for mark in case.benchmarks.marks.values()}
        #: Whether a search gap is measured to a bound, and so has the gap to the best known design beside it.
        self.is_open = any(case.benchmarks.at_most["search_gap"] for case in cases)
        self.reference = "the best known" if AT_LEAST in self.marks else f"the {self.labels.optimum}"
        #: The sizes that have columns of their own. Cases with different sizes give a design as text.
        sizes = (tuple(map(case.labels.heading, case.problem.variables)) for case in cases)
        self.variables: list[str] = cases[0].problem.variables if _shared(sizes, None) else []

    @property
    def tolerance_note(self) -> str:
        solutions = [solution for case in self.cases for solution in case.benchmarks.solutions]
        tolerances = [solution.tolerance for solution in solutions]
        note = f"Optimal means proven within {tolerance_text(tolerances)}."
        if max(tolerances) > DEFAULT_GAP and any(solution.status == "optimal" for solution in solutions):
            note += " A gap may be that much larger, and a run below the optimum found has a gap of 0."
        return note

    @property
    def effort_note(self) -> str:
        return effort_note(self.study.plan, own_effort_note(self.cases))

    @property
    def marks_note(self) -> str:
        return sentences(
            "≤ marks a gap to an optimum that is not proven: it is at most that."
            if AT_MOST in self.marks
            else "",
            "≥ marks a gap to the best known design: it is at least that." if AT_LEAST in self.marks else "",
        )

    def objective_columns(self, *titles: str) -> list[Column]:
        return [Column(titled(title, self.objective_unit), precise) for title in titles]

    def objective_column(self) -> Column:
        """Under its own name, such as NPC."""
        title, heading = (
            titled(name, self.objective_unit) for name in (self.objective, self.objective_title)
        )
        return Column(title, precise, heading)

    def scores_beside(self, which: str) -> list[str]:
        """`which` is "beside_optimum" or "beside_run"."""
        return list(dict.fromkeys(name for case in self.cases for name in getattr(case.labels, which)))

    def score_column(self, name: str, last_in_csv: bool = False) -> Column:
        labels = [case.labels for case in self.cases if name in case.labels.scores] or [self.labels]
        title = labels[-1].scores.get(name, name)
        if name == "cost" and self.cost_unit == MIXED:
            title = titled("Cost", MIXED)
        heading = _shared((of_case.score(name) for of_case in labels), title)
        return Column(title, measured, heading, last_in_csv=last_in_csv)

    def design_columns(self, title: str) -> list[Column]:
        """The design as one cell of text, and in print a column for each size wherever the cases share them."""
        sizes = [Column(self.labels.heading(name), count_text, last_in_csv=True) for name in self.variables]
        return [Column(title, printed=not sizes), *sizes]

    def design_cells(self, case: CaseResult, design: dict[str, float] | None) -> list[Any]:
        return [case.labels.design(design), *((design or {}).get(name) for name in self.variables)]

    def point_columns(self, last_in_csv: bool = False) -> list[Column]:
        """The keys that a sweep varies."""
        return [
            Column(
                key_csv_heading(self.labels, key),
                as_given,
                key_title(self.labels, key),
                last_in_csv=last_in_csv,
            )
            for key in self.cases[0].values
        ]

    def point_cells(self, case: CaseResult) -> list[Any]:
        return [value_cell(value) for value in case.values.values()]

    def of_solutions(self, build: Callable[..., Table]) -> Table:
        """An open MILP's design may be just the rule's. Print leaves that out, by `build(abridged=True)`."""
        table = build(abridged=False)
        if any(case.benchmarks.foresight_is_only_a_bound for case in self.cases):
            return replace(table, abridged=build(abridged=True))
        return table

    def table(
        self,
        name: str,
        caption: str,
        columns: list[Column],
        rows: RowsOfCase,
        note: str = "",
        key_columns: int = 1,
        failed: Mapping[str, int] | None = None,
    ) -> Table:
        """With several cases, each row begins with its case, or with its point of the sweep.

        A table of methods gives `failed`: the headings of the columns that count failed runs, each with the
        place in a row of the method that it is about.
        """
        has_several = len(self.cases) > 1
        leading = [Column("Case", printed=not self.is_sweep)] if has_several else []
        leading += self.point_columns(last_in_csv=True)
        body: list[list[Any]] = []
        group_starts = []
        counts: dict[str, list[str]] = {heading: [] for heading in failed or {}}
        for case in self.cases:
            start = [case.label] if has_several else []
            start += self.point_cells(case)
            case_rows = list(rows(case))
            if len(case_rows) > 1:
                group_starts.append(len(body))
            body += [start + row for row in case_rows]
            for heading, place in (failed or {}).items():
                counts[heading] += [Failures(case.runs).share(row[place]) for row in case_rows]
        table = Table(
            name,
            f"{self.subject}: {caption}",
            leading + columns,
            body,
            self.data_note,
            note,
            key_columns + sum(column.printed for column in leading),
            tuple(group_starts),
        )
        return table if failed is None else self.failures.marked(table, counts)
