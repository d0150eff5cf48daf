"""The table that a paper leads with: the optima and each method side by side, with a row for each size and score."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from gridgap.comparison.output.failures import Failures
from gridgap.comparison.output.tables.cost_parts import costs_of
from gridgap.comparison.output.tables.study_frame import STATUS, StudyFrame
from gridgap.comparison.output.tables.table import Cell, Column, Table, gap_cell
from gridgap.comparison.output.text.numbers import (
    amount,
    as_given,
    count_text,
    measured,
    precise,
    tenths,
    whole,
)
from gridgap.comparison.output.text.prose import sentences
from gridgap.comparison.results.case import CaseResult
from gridgap.comparison.results.designs import solution_title
from gridgap.comparison.results.statistics import why_missing
from gridgap.models.labels import Labels
from gridgap.models.solution import Solution
from gridgap.models.titles import followed_by, in_a_sentence, titled

#: Where a row does not apply to a column. A dash, by contrast, is a figure that is missing.
BLANK = ""


@dataclass(frozen=True)
class Entrant:
    """One column: an exact solve, or a method with the summary of its runs. It may have no design."""

    title: str
    design: dict[str, float] | None
    scores: dict[str, Any]
    solution: Solution | None = None
    summary: dict[str, Any] | None = None

    @property
    def objective(self) -> float | None:
        return self.scores.get("objective")

    @property
    def seconds(self) -> float | None:
        """Of the solve, or the mean of the runs."""
        return self.solution.seconds if self.solution else (self.summary or {})["seconds"]


def _entrants(case: CaseResult) -> Iterator[Entrant]:
    for solution in case.benchmarks.solutions:
        title = solution_title(solution, case.labels)
        if case.shows_design_of(solution):
            scores = (solution.scores or {}) | {"objective": solution.objective}
            yield Entrant(title, solution.design, scores, solution)
        else:
            yield Entrant(title, None, {}, solution)
    best = {design.key: design for design in case.designs if design.solution is None}
    for row in case.summary:
        if design := best.get(row["method"]):
            yield Entrant(row["method"], design.design, design.scores, summary=row)
        else:
            yield Entrant(row["method"], None, {}, summary=row)


def _size(labels: Labels, name: str, count: float | None) -> Cell | None:
    """In the user's unit, with the count beside it unless the two are the same number."""
    if count is None:
        return None
    rating = labels.ratings.get(name)
    if rating is None or rating.size == 1:
        return Cell(count, write=count_text)
    return Cell(count * rating.size, write=amount, count=count)


def _size_rows(case: CaseResult, entrants: list[Entrant]) -> Iterator[list[Any]]:
    """A component of fixed size has a row too, if it has a size to state."""
    problem = case.problem
    labels = case.labels
    lowest = problem.by_name(problem.low)
    for name in problem.names:
        is_fixed = name not in problem.variables
        if is_fixed and not (name in labels.ratings and lowest[name]):
            continue
        label = followed_by(labels[name], ", fixed") if is_fixed else labels[name]
        if name in labels.ratings:
            label = titled(label, labels.ratings[name].unit)
        elif name in labels.units:
            label = titled(label, f"× {labels.units[name]}")
        counts = [
            None if entrant.design is None else entrant.design.get(name, lowest[name]) for entrant in entrants
        ]
        yield [label, BLANK, *(_size(labels, name, count) for count in counts)]


def _number(value: float | None, write: Callable[[float], str]) -> Cell | None:
    return None if value is None else Cell(value, write=write)


def _score_rows(case: CaseResult, entrants: list[Entrant]) -> Iterator[list[Any]]:
    labels = case.labels
    limits = case.problem.limits
    objectives = [_number(entrant.objective, precise) for entrant in entrants]
    yield [titled(labels.objective_title, labels.unit), BLANK, *objectives]
    if any(
        not solution.proven and solution.lower_bound is not None for solution in case.benchmarks.solutions
    ):
        bounds = [
            _number(entrant.solution.lower_bound, precise) if entrant.solution else BLANK
            for entrant in entrants
        ]
        yield [titled("Lower bound", labels.unit), BLANK, *bounds]
    limited = [(limit.score, Cell(limit.value, "≤" if limit.sign > 0 else "≥", as_given)) for limit in limits]
    unlimited = [
        (name, BLANK)
        for name in dict.fromkeys([*labels.weighed, *labels.beside_optimum])
        if name not in dict(limited)
    ]
    for name, limit in (*limited, *unlimited):
        yield [
            labels.score(name),
            limit,
            *(_number(entrant.scores.get(name), measured) for entrant in entrants),
        ]


def _gap_rows(case: CaseResult, entrants: list[Entrant]) -> Iterator[list[Any]]:
    """A method's gaps are those of its best run. With an open proof, each gap is given from both sides."""
    benchmarks = case.benchmarks

    def row(title: str, kind: str, to_best_known: bool) -> list[Any]:
        cells: list[Any] = []
        for entrant in entrants:
            is_its_own_reference = entrant.solution and (
                kind == "search_gap" or entrant.solution.dispatch != "rule"
            )
            if is_its_own_reference:
                cells.append(BLANK)
            elif to_best_known:
                cells.append(gap_cell(case.gaps_to_best_known(entrant.objective)[kind], ""))
            else:
                mark = benchmarks.marks["dispatch_gap" if entrant.solution else kind]
                cells.append(gap_cell(benchmarks.gaps(entrant.objective)[kind], mark))
        return [f"{title} (%)", BLANK, *cells]

    if benchmarks.comparable.foresight and benchmarks.rule:
        yield row("Gap to the MILP", "gap", to_best_known=False)
        if benchmarks.at_most["gap"] and not benchmarks.foresight_is_only_a_bound:
            yield row("Gap to the MILP's best known", "gap", to_best_known=True)
    if case.runs:
        yield row("Search gap", "search_gap", to_best_known=False)
        if benchmarks.at_most["search_gap"]:
            yield row("Gap to the best known", "search_gap", to_best_known=True)


def _run_rows(case: CaseResult, entrants: list[Entrant]) -> Iterator[list[Any]]:
    """How each column was reached, and for a method how its other runs fared."""
    mark = case.benchmarks.marks["search_gap"]
    failures = Failures(case.runs)

    def of_methods(title: str, cell: Callable[[dict[str, Any]], Any]) -> list[Any]:
        return [title, BLANK, *(cell(entrant.summary) if entrant.summary else BLANK for entrant in entrants)]

    def median(row: dict[str, Any]) -> Any:
        return _number(row["median_objective"], precise) or why_missing(row, "median")

    if case.runs:
        yield of_methods(
            titled(f"Median {in_a_sentence(case.labels.objective_title)}", case.labels.unit), median
        )
        yield of_methods("Median search gap (%)", lambda row: gap_cell(row["median_search_gap"], mark))
        if case.benchmarks.at_most["search_gap"]:
            key = "median_search_gap_to_best_known"
            yield of_methods("Median gap to the best known (%)", lambda row: gap_cell(row[key], ""))
        yield of_methods("Feasible runs", lambda row: f"{row['feasible_runs']} of {row['runs']}")
        if failures:
            yield of_methods("Failed runs", lambda row: failures.share(row["method"]))
        yield of_methods("Evaluations a run", lambda row: _number(row["evaluations"], whole))
    yield ["Status", BLANK, *map(_status, entrants)]
    yield ["Time (s)", BLANK, *(_number(entrant.seconds, tenths) for entrant in entrants)]


def _with_limit(title: str, limit: Cell | str) -> str:
    """Print has the limit in the row's name, where a column of its own would be nearly empty."""
    return f"{title}, limit {limit.mark} {as_given(limit.value)}" if isinstance(limit, Cell) else title


def _cost_part_titles(case: CaseResult) -> dict[str, str]:
    """In print, a function's score that is a part of its cost says so. "PV" alone would be taken for the size."""
    costs = costs_of(case.designs, "component", case.labels)
    if not (costs.is_own and costs.priced):
        return {}
    first = costs.priced[0]
    return {
        case.labels.score(name): titled(f"{costs.name}: {title}", costs.unit)
        for name, title in costs.titles.items()
        if first.design.scores.get(name) == first.parts.get(name)
    }


def _status(entrant: Entrant) -> str:
    solution = entrant.solution
    if solution is None:
        return "feasible" if entrant.design is not None else why_missing(entrant.summary or {}, "best")
    if entrant.design is None and not solution.proven:
        return "none found" if solution.lower_bound is None else "bound only"
    return STATUS[solution.status]


def _note(frame: StudyFrame, case: CaseResult, has_counts: bool) -> str:
    benchmarks = case.benchmarks
    parts = [case.labels.objective_note]
    if has_counts:
        parts.append("The number of units is in brackets.")
    if benchmarks.foresight and benchmarks.rule:
        parts.append("The MILP dispatches with foresight, and all others by the dispatch rule.")
    if "binding_period" in (case.main.scores or {}):
        parts.append(
            "A limited score is given as it is held: in the hardest period, or as the scenarios' mean."
        )
    if case.runs:
        parts.append(
            f"A method's design is that of its best run, "
            f"and the search gap is its distance above {case.search_reference}."
        )
        parts += [frame.effort_note, "A method's evaluations and time are means for one run."]
    if benchmarks.foresight_is_only_a_bound:
        parts.append(
            "The MILP found nothing better than the rule's design, so only its lower bound is given."
        )
    return sentences(*parts, frame.tolerance_note, frame.marks_note, Failures(case.runs).note)


def _subject(case: CaseResult) -> str:
    solutions = case.benchmarks.solutions
    if all(solution.status == "optimal" for solution in solutions):
        return "the proven optimum" if len(solutions) == 1 else "the proven optima"
    return "the exact search's design" if len(solutions) == 1 else "the exact searches' designs"


def headline_table(frame: StudyFrame, case: CaseResult, suffix: str) -> Table:
    entrants = list(_entrants(case))
    rows: list[list[Any]] = []
    group_starts = []
    for group in (_size_rows, _score_rows, _gap_rows, _run_rows):
        group_starts.append(len(rows))
        printed = _cost_part_titles(case) if group is _score_rows else {}
        for title, limit, *cells in group(case, entrants):
            rows.append([_with_limit(printed.get(title, title), limit), title, limit, *cells])
    columns = [Column("", in_csv=False), Column("Quantity", printed=False), Column("Limit", printed=False)]
    columns += [Column(entrant.title, amount) for entrant in entrants]
    has_counts = any(isinstance(cell, Cell) and cell.count is not None for row in rows for cell in row)
    others = " beside each method's best design" if case.runs else ""
    return Table(
        f"headline{suffix}",
        f"{case.label}: {_subject(case)}{others}.",
        columns,
        rows,
        case.problem.data_note,
        _note(frame, case, has_counts),
        group_starts=tuple(group_starts),
    )
