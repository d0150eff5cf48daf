"""The tables of a comparison and of a sweep."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from gridgap.comparison.output.failures import Failures
from gridgap.comparison.output.method_settings import settings_table
from gridgap.comparison.output.period_table import PERIODS_CAPTION, period_columns, period_rows
from gridgap.comparison.output.table import (
    Column,
    Table,
    amount,
    gap_cell,
    in_percent,
    percent,
    precise,
    probability,
    tenths,
    tolerance_text,
    whole,
)
from gridgap.comparison.output.wording import brief_data_note, data_note
from gridgap.comparison.results.statistics import TARGETS, why_missing
from gridgap.comparison.results.study import CaseResult, Study
from gridgap.data.validation import shown
from gridgap.models.labels import titled
from gridgap.models.search.solution import DEFAULT_GAP, Solution

ELEMENTS = {
    "acc": "ACC",
    "aom": "AOM",
    "arc": "ARC",
    "adc": "ADC",
    "capital": "Capital",
    "om": "Upkeep",
    "replacement": "Replacement",
    "salvage": "Salvage",
    "unserved": "Unserved",
    "fuel": "Fuel",
    "grid": "Grid",
    "extension": "Extension",
}
STATUS = {
    "optimal": "optimal",
    "time_limit": "unproven",
    "best_known": "best known",
    "unchecked": "check unfinished",
    "relaxed": "bound only",
    "infeasible": "infeasible",
}

Rows = Callable[[CaseResult], Iterable[list[Any]]]

#: The headings of the columns that count failed runs, each with the place in a row of the method that it is about.
FAILED = {"Failed": 0}
FAILED_OF_PAIR = {"First failed": 0, "Second failed": 1}


def _or_infeasible(row: dict[str, Any], which: str) -> Any:
    """The objective of the best, median or worst run, or why it has none."""
    objective = row[f"{which}_objective"]
    return why_missing(row, which) if objective is None else objective


def _foresight_cell(solution: Solution) -> Any:
    """The optimum or, where that is not proven, its lower bound."""
    if solution.proven or solution.lower_bound is None:
        return solution.objective
    return f"≥ {precise(solution.lower_bound)}"


def test_columns() -> list[Column]:
    columns = [Column("First"), Column("Second"), Column("p", probability), Column("p, Holm", probability)]
    return [*columns, Column("A12", "{:.2f}".format), Column("p-value")]


class StudyTables:
    def __init__(self, study: Study) -> None:
        self.study, plan = study, study.plan
        self.failures = Failures(*(case.runs for case in study.cases))
        names = dict.fromkeys(case.problem.name for case in study.cases)
        self.subject = next(iter(names)) if len(names) == 1 else f"{len(study.cases)} cases"
        self.subject = f"Standard suite, version {plan.suite}" if plan.suite else self.subject
        units = {case.labels.cost_unit for case in study.cases}
        self.unit = units.pop() if len(units) == 1 else "each case's unit"
        kinds = {(case.labels.objective, case.labels.unit) for case in study.cases}
        self.beside_optimum, self.beside_run = (
            {name: case.labels.scores[name] for case in study.cases for name in getattr(case.labels, which)}
            for which in ("beside_optimum", "beside_run")
        )
        # Whether there is a gap beside the search gap.
        self.split = any(case.benchmarks.comparable.foresight for case in study.cases)
        self.dispatched = any(len(case.problem.dispatches) > 1 for case in study.cases)
        self.objective, self.objective_unit = (
            kinds.pop() if len(kinds) == 1 else ("Objective", "each case's unit")
        )
        self.noun = self.objective.lower() if self.objective in ("Cost", "Objective") else self.objective
        tolerances = [solution.tolerance for case in study.cases for solution in case.benchmarks.solutions]
        self.tolerance = f" Optimal means proven within {tolerance_text(tolerances)}."
        if max(tolerances) > DEFAULT_GAP:
            self.tolerance += (
                " A gap may be that much larger, and a run below the optimum found has a gap of 0."
            )
        first = study.cases[0]
        alike = all(case.labels.units == first.labels.units for case in study.cases)
        self.units = first.labels.units_sentence(first.problem.variables) if alike else ""
        self.effort = f"{plan.runs} runs of each stochastic method, within {plan.budget:,} evaluations a run."
        self.effort = (self.effort if plan.methods else "") + " Imported runs had their own budget." * bool(
            plan.imported
        )
        marks = {mark for case in study.cases for mark in case.benchmarks.marks.values()}
        self.bounded = " ≤ marks a gap to an optimum that is not proven: it is at most that." * ("≤" in marks)
        self.at_least = "≥" in marks
        self.reference = "the best known" if self.at_least else f"the {study.cases[0].labels.optimum}"
        self.bounded += " ≥ marks a gap to the best known design: it is at least that." * self.at_least

    def _table(
        self,
        name: str,
        caption: str,
        columns: list[Column],
        rows: Rows,
        failed: Mapping[str, int] | None = None,
    ) -> Table:
        """With several cases, each row begins with its case. A table of methods gives `failed`, as `FAILED`."""
        many = len(self.study.cases) > 1
        by_case = [(case, list(rows(case))) for case in self.study.cases]
        table = Table(
            name,
            f"{self.subject}: {caption}",
            [Column("Case")] * many + columns,
            [[case.label] * many + row for case, case_rows in by_case for row in case_rows],
            (brief_data_note if self.study.plan.suite else data_note)(self.study),
        )
        if failed is None:
            return table
        counts: dict[str, list[str]] = {heading: [] for heading in failed}
        for case, case_rows in by_case:
            failures = Failures(case.runs)
            for heading, place in failed.items():
                counts[heading] += [failures.share(row[place]) for row in case_rows]
        return self.failures.marked(table, counts)

    def _costs(self, *titles: str) -> list[Column]:
        return [Column(titled(title, self.unit), amount) for title in titles]

    def _objectives(self, *titles: str) -> list[Column]:
        return [Column(titled(title, self.objective_unit), precise) for title in titles]

    def _scores(self, solution: Solution) -> list[Any]:
        return [(solution.scores or {}).get(name) for name in self.beside_optimum]

    def _score_columns(self, headings: dict[str, str]) -> list[Column]:
        mixed = {"cost": titled("Cost", self.unit)} if self.unit == "each case's unit" else {}
        return [Column(mixed.get(name, heading), amount) for name, heading in headings.items()]

    def optima(self) -> Table:
        def rows(case: CaseResult) -> Iterable[list[Any]]:
            for solution in case.benchmarks.solutions:
                gap = gap_cell(case.benchmarks.dispatch_gap, case.benchmarks.marks["dispatch_gap"])
                yield [
                    *[solution.dispatch + ", extended" * bool(solution.extension)] * self.dispatched,
                    STATUS[solution.status],
                    case.labels.design(solution.design),
                    solution.objective,
                    solution.lower_bound,
                    *self._scores(solution),
                    *[gap if solution.dispatch == "rule" else None] * self.split,
                    solution.seconds,
                ]

        columns = [Column("Dispatch")] * self.dispatched + [Column("Status"), Column("Design")]
        columns += self._objectives(self.objective, "Lower bound") + self._score_columns(self.beside_optimum)
        columns += [Column("Dispatch gap (%)", percent)] * self.split + [Column("Time (s)", tenths)]
        caption = "the reference." if self.at_least else "the exact benchmarks."
        caption += (
            " The dispatch gap is the rule optimum's distance above the foresight optimum." * self.split
        )
        return self._table("optima", f"{caption}{self.tolerance}{self.bounded}{self.units}", columns, rows)

    def summary(self) -> Table:
        def rows(case: CaseResult) -> Iterable[list[Any]]:
            for row in case.summary:
                gaps = [
                    gap_cell(row[f"median_{kind}"], case.benchmarks.marks[kind])
                    for kind in ("gap", "search_gap")[not self.split :]
                ]
                costs = [_or_infeasible(row, which) for which in ("best", "median", "worst")]
                yield [
                    row["method"],
                    *costs,
                    *gaps,
                    f"{row['feasible_runs']} of {row['runs']}",
                    row["evaluations"],
                    row["seconds"],
                ]

        columns = [
            Column("Method"),
            *self._objectives("Best", "Median", "Worst"),
            *[Column("Gap (%)", percent)] * self.split,
            Column("Search gap (%)", percent),
        ]
        columns += [Column("Feasible", whole), Column("Evaluations", whole), Column("Time (s)", tenths)]
        meaning = (
            "The gap is the median run's distance above the foresight optimum, and the search gap"
            if self.split
            else "The search gap is the median run's distance"
        )
        one_run = "one run that did not fail" if self.failures else "one run"
        caption = (
            f"{self.noun} by method. {self.effort} {meaning} above {self.reference}. Evaluations "
            f"and time are means for {one_run}.{self.tolerance}{self.bounded}"
        )
        return self._table("summary", caption, columns, rows, FAILED)

    def designs(self) -> Table:
        def rows(case: CaseResult) -> Iterable[list[Any]]:
            for row in case.summary:
                gap = gap_cell(row["best_search_gap"], case.benchmarks.marks["search_gap"])
                yield [
                    row["method"],
                    case.labels.design(row["best_design"]),
                    _or_infeasible(row, "best"),
                    gap,
                ]

        columns = [
            Column("Method"),
            Column("Best design"),
            *self._objectives(self.objective),
            Column("Search gap (%)", percent),
        ]
        return self._table(
            "designs",
            (
                "each method's best design, in units, and its distance above "
                f"{self.reference}. {self.effort}{self.tolerance}{self.bounded}{self.units}"
            ),
            columns,
            rows,
            FAILED,
        )

    def spread(self) -> Table:
        def rows(case: CaseResult) -> Iterable[list[Any]]:
            for row in case.summary:
                shares = [
                    row["best_search_gap"],
                    row["median_search_gap"],
                    *row["median_search_gap_interval"],
                    row["worst_search_gap"],
                ]
                gaps = [gap_cell(share, case.benchmarks.marks["search_gap"]) for share in shares]
                yield [
                    row["method"],
                    f"{row['feasible_runs']} of {row['runs']}",
                    row["mean_objective_of_feasible"],
                    row["sd_objective_of_feasible"],
                    *gaps,
                ]

        columns = [Column("Method"), Column("Feasible", whole), *self._objectives("Mean", "SD")]
        columns += [
            Column(f"{title} (%)", percent)
            for title in ("Best", "Median", "Median from", "Median to", "Worst")
        ]
        caption = (
            f"mean and standard deviation of the feasible runs' {self.noun}, and the search gap of all runs "
            f"with a 95% bootstrap interval for its median. {self.effort} A dash is a figure that "
            f"falls on an infeasible or failed run, or needs more runs.{self.tolerance}{self.bounded}"
        )
        if self.failures:
            caption += " A method with a failed run has no mean, since leaving that run out could favour it."
        return self._table("spread", caption, columns, rows, FAILED)

    def targets(self) -> Table:
        def rows(case: CaseResult) -> Iterable[list[Any]]:
            for row in (row for row in case.summary if row["targets"]):
                yield [
                    row["method"],
                    *(in_percent(own["share"]) for own in row["targets"]),
                    *(own["expected_evaluations"] for own in row["targets"]),
                ]

        columns = [
            Column("Method"),
            *(Column(f"Within {100 * target:g}% (% of runs)", whole) for target in TARGETS),
        ]
        columns += [Column(f"To {100 * target:g}% (evaluations)", whole) for target in TARGETS]
        caption = (
            f"runs that end within a search gap of {self.reference}, and the expected "
            f"evaluations to get there, restarts included. {self.effort}{self.tolerance}"
        )
        if self.failures:
            caption += " A failed run is charged its whole budget."
        return self._table(
            "targets",
            caption
            + " Where the optimum is unproven its lower bound is used, so the shares are at least these."
            * ("≤" in self.bounded)
            + " Where the best known design is used, they are at most these." * self.at_least,
            columns,
            rows,
            FAILED,
        )

    def tests(self) -> Table:
        columns = test_columns()
        caption = (
            f"two-sided Mann-Whitney tests on the {self.noun}, each exact under ties or from seeded permutations, with "
            "Holm's correction within a case. A12 is the "
            f"chance that a run of the first does better than one of the second. {self.effort}"
        )
        return self._table(
            "tests",
            caption,
            columns,
            lambda case: (
                [row[name] for name in ("first", "second", "p", "p_holm", "a12", "test")]
                for row in case.tests
            ),
            FAILED_OF_PAIR,
        )

    def breakdown(self) -> Table:
        def rows(case: CaseResult) -> Iterable[list[Any]]:
            for solution in case.benchmarks.solutions:
                if "cost_by_component" not in (solution.scores or {}):
                    continue
                for kind in ("component", "element"):
                    for name, cost in (solution.scores or {})[f"cost_by_{kind}"].items():
                        title = ELEMENTS[name] if kind == "element" else case.labels[name]
                        yield [
                            solution.dispatch,
                            kind,
                            title,
                            cost,
                            100 * cost / solution.cost if solution.cost else None,
                        ]

        columns = [
            Column("Dispatch"),
            Column("By"),
            Column("Part"),
            *self._costs("Cost"),
            Column("Share (%)", "{:.1f}".format),
        ]
        return self._table(
            "costs", "cost of the exact methods' designs, by component and by element.", columns, rows
        )

    def periods(self) -> Table:
        def rows(case: CaseResult) -> Iterable[list[Any]]:
            for solution in case.benchmarks.solutions:
                yield from ([solution.dispatch, *row] for row in period_rows(solution.scores or {}))

        return self._table("periods", PERIODS_CAPTION, [Column("Dispatch"), *period_columns(self.unit)], rows)

    def runs(self) -> Table:
        def rows(case: CaseResult) -> Iterable[list[Any]]:
            for run in case.run_rows():
                gaps = [
                    gap_cell(run[kind], case.benchmarks.marks[kind])
                    for kind in ("gap", "search_gap")[not self.split :]
                ]
                verdict = "feasible" if run["feasible"] else "infeasible"
                yield [
                    run["method"],
                    run["seed"],
                    case.labels.design(run["design"]),
                    run["objective"],
                    *((run["scores"] or run).get(name) for name in self.beside_run),
                    *gaps,
                    run["evaluations"],
                    run["error"] or verdict,
                    *[verdict if run["error"] and run["design"] else None] * bool(self.failures),
                ]

        columns = [
            Column("Method"),
            Column("Seed", str),
            Column("Design"),
            *self._objectives(self.objective),
            *self._score_columns(self.beside_run),
            *[Column("Gap (%)", percent)] * self.split,
        ]
        columns += [Column("Search gap (%)", percent), Column("Evaluations", whole), Column("Result")]
        caption = f"every run. {self.effort}{self.bounded}"
        if self.failures:
            columns.append(Column("Design before failure"))
            caption += " A failed run shows its error, and the best design that it had scored."
        return self._table("runs", caption, columns, rows, failed={})

    def points(self) -> Table:
        cases, both = self.study.cases, len(self.study.plan.dispatches) > 1
        variables = list(dict.fromkeys(name for case in cases for name in case.problem.variables))
        columns = [Column(cases[0].labels.key(key), "{:g}".format) for key in cases[0].values] + [
            Column(cases[0].labels.heading(name), str) for name in variables
        ]
        columns += [
            *self._objectives(self.objective),
            *self._score_columns(self.beside_optimum),
            Column("Status"),
        ]
        columns += self._objectives("Foresight" + ", extended" * (not self.split)) * both
        columns += [Column("Dispatch gap (%)", percent)] * (both and self.split)
        rows = []
        for case in cases:
            solution, benchmarks = case.main, case.benchmarks
            row: list[Any] = [
                value
                if isinstance(value, int | float | str) and not isinstance(value, bool)
                else shown(value)
                for value in case.values.values()
            ]
            row += [
                *((solution.design or {}).get(name) for name in variables),
                solution.objective,
                *self._scores(solution),
                STATUS[solution.status],
            ]
            rows.append(
                row
                + [benchmarks.foresight and _foresight_cell(benchmarks.foresight)] * both
                + [gap_cell(benchmarks.dispatch_gap, benchmarks.marks["dispatch_gap"])]
                * (both and self.split)
            )
        caption = (
            f"{self.subject}: the {cases[0].title(cases[0].main.dispatch).lower()} at each "
            f"point, in units of each component.{self.tolerance}{self.bounded}"
        )
        return Table("points", caption, columns, rows, data_note(self.study))

    def ranks(self) -> Table:
        found = self.study.friedman or {"mean_ranks": {}, "p": 1.0, "cases": 0, "test": ""}
        test = "Friedman's test" if len(found["mean_ranks"]) > 2 else "The sign test"
        test += ", exact under ties," if found["test"] == "exact" else ", by seeded permutations,"
        caption = (
            f"Mean rank of each method's median {self.noun} over {found['cases']} cases; 1 is "
            f"best. {test} gives p "
            f"{probability(found['p']) if found['p'] < 0.001 else '= ' + probability(found['p'])}. "
            f"{self.effort}"
        )
        mark = min({case.benchmarks.marks["search_gap"] for case in self.study.cases} - {""}, default="")
        rows = [
            [
                row["method"],
                row["mean_rank"],
                in_percent(row["targets_reached"]),
                gap_cell(row["worst_median_search_gap"], mark),
            ]
            for row in self.study.ranking
        ]
        columns = [
            Column("Method"),
            Column("Mean rank", "{:.2f}".format),
            Column("Targets reached (%)", "{:.1f}".format),
        ]
        columns.append(Column("Worst median search gap (%)", percent))
        table = Table("ranks", caption + self.tolerance, columns, rows, brief_data_note(self.study))
        failed = [self.failures.share(row["method"]) for row in self.study.ranking]
        return self.failures.marked(table, {"Failed": failed})

    def by_problem(self) -> Table:
        labels = [row["method"] for row in self.study.ranking] or list(self.study.cases[0].runs)
        rows = []
        for case in self.study.cases:
            gaps = {row["method"]: in_percent(row["median_search_gap"]) for row in case.summary}
            rows.append([case.label, len(case.problem.variables), *(gaps[label] for label in labels)])
        caption = (
            f"{self.subject}: each method's median search gap, in per cent. A dash is an infeasible or failed median. "
            f"{self.effort}{self.tolerance}"
        )
        columns = [
            Column("Problem"),
            Column("Variables", whole),
            *(Column(label, percent) for label in labels),
        ]
        table = Table("problems", caption, columns, rows, brief_data_note(self.study))
        failed = [Failures(case.runs).listing or "none" for case in self.study.cases]
        return self.failures.marked(table, {"Failed": failed})

    def brief(self) -> list[Table]:
        """What the command line prints."""
        if self.study.plan.suite:
            return [table for table in (self.by_problem(), self.ranks()) if table.rows]
        first = self.points() if self.study.plan.kind == "sweep" else self.optima()
        return [table for table in (first, self.summary(), self.designs(), self.ranks()) if table.rows]

    def full(self) -> list[Table]:
        more = [self.optima()] if self.study.plan.kind == "sweep" else []
        more += [self.optima(), self.summary(), self.designs()] if self.study.plan.suite else []
        more += [self.spread(), self.targets(), self.tests(), self.breakdown(), self.periods()]
        more += [settings_table(self.study.method_settings, self.subject, data_note(self.study)), self.runs()]
        return self.brief() + [table for table in more if table.rows]
