"""Results on the terminal: a design's scores, one optimum, a whole study, and the list of methods."""

import textwrap
from typing import Any

from gridgap.comparison.output.tables.cost_parts import KINDS, part_title, share_of
from gridgap.comparison.output.tables.periods import (
    PERIODS_CAPTION,
    PERIODS_NOTE,
    period_columns,
    period_rows,
)
from gridgap.comparison.output.tables.table import Column, Table
from gridgap.comparison.output.text.numbers import amount, precise
from gridgap.comparison.output.text.solutions import (
    checked_sentences,
    periods_sentence,
    solution_advice,
    solution_sentence,
    under_rule_sentence,
)
from gridgap.models.problem import Problem
from gridgap.models.solution import Solution
from gridgap.terminal import say, show_table

#: A list of names is wrapped to this many characters.
LIST_WIDTH = 100


def show_scores(scores: dict[str, Any], problem: Problem) -> None:
    """One design's figures, its cost by component and by element, and its scores in each period."""
    columns = [Column("Figure"), Column("Value", precise), Column("Unit")]
    show_table(Table("", problem.name, columns, [list(figure) for figure in problem.readout(scores)]))
    for kind in KINDS:
        if f"cost_by_{kind}" in scores:
            show_table(_cost_table(scores, kind, problem))
    if rows := period_rows(scores):
        columns = period_columns(problem.labels.cost_unit)
        show_table(Table("", f"{problem.name}: {PERIODS_CAPTION}", columns, rows, note=PERIODS_NOTE))
    print()


def _cost_table(scores: dict[str, Any], kind: str, problem: Problem) -> Table:
    labels = problem.labels
    columns = [
        Column("Part"),
        Column(f"Cost ({labels.cost_unit})", amount),
        Column("Share (%)", "{:.1f}".format),
    ]
    rows = [
        [part_title(kind, name, labels), cost, share_of(cost, scores["cost"])]
        for name, cost in scores[f"cost_by_{kind}"].items()
    ]
    return Table("", f"Cost by {kind}", columns, rows)


def show_solution(solution: Solution, problem: Problem) -> None:
    if solution.scores:
        show_scores(solution.scores, problem)
    bound = "" if solution.lower_bound is None else f" Lower bound: {precise(solution.lower_bound)}."
    say(
        solution_sentence(solution, problem.labels),
        solution_advice(solution, problem.labels),
        *checked_sentences([solution]),
        under_rule_sentence(solution),
        periods_sentence(solution, problem.labels),
    )
    say(
        f"Status: {solution.status}.{bound} Method: {solution.method}, in {solution.seconds:.1f} s.",
        problem.data_note,
    )


def show_result(result: Any) -> None:
    """A study, an audit or a front."""
    from gridgap.comparison.output.contents import contents_of

    whole = contents_of(result)
    for contents in filter(None, (whole, whole.added)):
        for table in contents.leading:
            show_table(table)
        paragraphs = [*contents.findings, *contents.advice, contents.data_note]
        say(*(f"\n{paragraph}" for paragraph in paragraphs if paragraph))


def _show_names(title: str, names: list[str]) -> None:
    if names:
        line = f"{title}: {', '.join(names)}"
        print(textwrap.fill(line, LIST_WIDTH, subsequent_indent="  ", break_on_hyphens=False))


def show_methods(catalogue: dict[str, Any]) -> None:
    for objectives, title in ((1, "Built in"), (2, "Built in, for fronts")):
        names = [method["name"] for method in catalogue["built_in"] if method["objectives"] == objectives]
        _show_names(title, names)
    for library, entry in catalogue["libraries"].items():
        print()
        if not entry["installed"]:
            print(f"{library} is not installed. Install it with: {entry['install']}")
        for key, title in (("methods", f"{library}:NAME"), ("front_methods", f"{library}:NAME, for fronts")):
            # mealpy's OriginalGWO is listed under its short name, GWO.
            _show_names(title, [name.partition(":")[2] for name in entry[key] if ":Original" not in name])
    print("\nYour own: file.py:function. Settings go in brackets, as in mealpy:GWO(pop_size=30).")
