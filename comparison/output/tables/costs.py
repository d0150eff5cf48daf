"""What designs cost, by component and by element."""

from collections.abc import Iterable
from typing import Any

from gridgap.comparison.output.failures import Failures
from gridgap.comparison.output.tables.cost_parts import (
    KINDS,
    costs_of,
    part_title,
    parts_with_a_cost,
    share_of,
)
from gridgap.comparison.output.tables.study_frame import StudyFrame
from gridgap.comparison.output.tables.table import Cell, Column, Table
from gridgap.comparison.output.text.numbers import amount
from gridgap.comparison.output.text.prose import listed, sentences
from gridgap.comparison.results.case import CaseResult
from gridgap.models.problem import Problem
from gridgap.models.system.system import System
from gridgap.models.titles import in_a_sentence, titled

_ABBREVIATIONS = {
    "acc": "ACC is the annual capital cost",
    "aom": "AOM the annual cost of operation and maintenance",
    "arc": "ARC the annual replacement cost",
    "adc": "ADC the annual cost of unserved energy",
}
SHARE = "{:z.1f}".format


def _abbreviations(kind: str, parts: Iterable[str]) -> str:
    meanings = [_ABBREVIATIONS[name] for name in parts if kind == "element" and name in _ABBREVIATIONS]
    if meanings:
        return f"{', '.join(meanings)}."
    return "O&M is operation and maintenance. Each element is a present value." if kind == "element" else ""


def _over_scenarios(problem: Problem) -> str:
    if not isinstance(problem, System) or len(problem.horizon.scenarios) < 2:
        return ""
    return (
        "Costs are those of the most expensive scenario."
        if problem.horizon.worst
        else "Costs are the scenarios' weighted mean."
    )


def costs_by_design(case: CaseResult, kind: str, suffix: str) -> Table:
    """A column for each design: first its costs, and then their shares."""
    costs = costs_of(case.designs, kind, case.labels)
    totals = [priced.total for priced in costs.priced]
    amount_rows: list[list[Any]] = []
    share_rows: list[list[Any]] = []
    for name, title in costs.titles.items():
        amounts = [priced.parts.get(name, 0.0) for priced in costs.priced]
        amount_rows.append([titled(title, costs.unit), *amounts])
        percents = [share_of(cost, total) for cost, total in zip(amounts, totals, strict=True)]
        share_rows.append(
            [titled(title, "%"), *(None if share is None else Cell(share, write=SHARE) for share in percents)]
        )
    designs = [priced.design for priced in costs.priced]
    keys = [design.key for design in designs]
    left_out = [design.title for design in case.designs if costs.is_own and design.key not in keys]
    return Table(
        f"cost-by-{kind}{suffix}",
        f"{case.label}: each design's {in_a_sentence(costs.name)} by {costs.noun}, and the shares of its total.",
        [Column(costs.noun.capitalize()), *(Column(design.title, amount) for design in designs)],
        [*amount_rows, [titled("Total", costs.unit), *totals], *share_rows] if costs.titles else [],
        case.problem.data_note,
        sentences(
            "The parts are the function's own, and the total is their sum." if costs.is_own else "",
            "A method's design is that of its best run."
            if any(design.solution is None for design in designs)
            else "",
            f"Left out for want of these parts: {listed(left_out)}." if left_out else "",
            Failures(case.runs).note,
            _over_scenarios(case.problem),
            "" if costs.is_own else _abbreviations(kind, costs.titles),
        ),
        group_starts=(len(amount_rows), len(amount_rows) + 1),
    )


def costs_by_point(frame: StudyFrame, kind: str) -> Table:
    """For a sweep: a row for each point, and a column for each part."""
    priced = [case for case in frame.cases if f"cost_by_{kind}" in (case.main.scores or {})]
    breakdowns = [(case.main.scores or {})[f"cost_by_{kind}"] for case in priced]
    parts = parts_with_a_cost(kind, breakdowns)
    titles = [*(part_title(kind, name, frame.labels) for name in parts), "Total"]
    rows = [
        [*frame.point_cells(case), *(breakdown.get(name, 0.0) for name in parts), case.main.cost]
        for case, breakdown in zip(priced, breakdowns, strict=True)
    ]
    return Table(
        f"cost-by-{kind}",
        f"{frame.subject}: the cost of each point's design, by {kind}.",
        [*frame.point_columns(), *(Column(titled(title, frame.cost_unit), amount) for title in titles)],
        rows,
        frame.data_note,
        sentences(_over_scenarios(frame.cases[0].problem), _abbreviations(kind, parts)),
        len(frame.cases[0].values),
    )


def cost_listing(frame: StudyFrame, abridged: bool) -> Table:
    """Both breakdowns of every exact solve, a row for each part, as a program reads them best."""

    def rows(case: CaseResult) -> Iterable[list[Any]]:
        for solution in reversed(case.solutions_with_design) if abridged else case.benchmarks.solutions:
            for kind in KINDS:
                for name, cost in (solution.scores or {}).get(f"cost_by_{kind}", {}).items():
                    is_om = (kind, name) == ("element", "om")  # which the CSV file calls upkeep
                    title = "Upkeep" if is_om else part_title(kind, name, case.labels)
                    yield [solution.dispatch, kind, title, cost, share_of(cost, solution.cost)]

    columns = [Column("Dispatch"), Column("By"), Column("Part")]
    columns += [Column(titled("Cost", frame.cost_unit), amount), Column("Share (%)", SHARE)]
    caption = "the cost of the exact methods' designs, by component and by element."
    return frame.table("costs", caption, columns, rows, key_columns=3)
