"""Results, progress and warnings on the terminal. Only results go to standard output."""

import shutil
import sys
import textwrap
from collections.abc import Iterable
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from gridgap.comparison.output.table import Column, Table, amount, precise

#: A column of text may wrap beyond this many characters.
WRAP_AT = 20


def say(*paragraphs: str) -> None:
    """On a terminal, lines break between words."""
    width = shutil.get_terminal_size().columns
    for line in "\n".join(filter(None, paragraphs)).splitlines():
        if sys.stdout.isatty():
            line = textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False)
        print(line)


def warn(warnings: Iterable[str]) -> None:
    for warning in dict.fromkeys(warnings):
        print(f"Warning: {warning}", file=sys.stderr)


def show_json(value: Any) -> None:
    from gridgap.comparison.storage.folder import to_json

    print(to_json(value, 1))


def _least_width(column: Column, cells: list[str]) -> int:
    words = max(len(word) for text in (column.title, "-", *cells) for word in text.split())
    longest = max(map(len, cells))
    return max(words, longest if column.write else min(longest, WRAP_AT))


def show_table(table: Table, spare: str = "") -> None:
    """Long text wraps, but a number is never cut. A narrow terminal loses the gaps, and the `spare` column."""
    console, cells = Console(highlight=False), [list(column) for column in zip(*table.texts(), strict=True)]
    columns = [
        (column, own, _least_width(column, own)) for column, own in zip(table.columns, cells, strict=True)
    ]
    room = console.width if console.is_terminal else 150
    gap = 2 if sum(width + 2 for _, _, width in columns) <= room else 1
    columns = [entry for entry in columns if gap == 2 or entry[0].title != spare]
    drawn = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, gap - 1, 0, 0))
    for column, own, width in columns:
        drawn.add_column(
            Text(column.title.replace(" (", "\n(")),
            justify="right" if column.write else "left",
            overflow="fold",
            min_width=width,
            width=width if max(map(len, own)) <= width else None,
        )
    for row in zip(*(own for _, own, _ in columns), strict=True):
        drawn.add_row(*map(Text, row))
    console.width = max(room, sum(width + gap for _, _, width in columns))
    say("\n" + table.caption)
    console.print(drawn)


def show_scores(scores: dict[str, Any], problem: Any) -> None:
    """One design's figures, and its cost by component and by element."""
    from gridgap.comparison.output.study_tables import ELEMENTS

    case, economics, labels = problem.case, problem.case.economics, problem.labels
    unit, span = economics.cost_unit, f"over {case.clock.hours:,g} hours"
    lines = [("Objective", "objective", "")] * (economics.objective_name == "Objective")
    lines += [("ACS", "cost", unit)] * (economics.basis == "acs") + [("NPC", "npc", economics.currency)]
    lines += [("LCOE", "lcoe", f"{economics.currency}/kWh"), ("Capital", "capital", economics.currency)]
    lines += [
        ("ELF", "elf", ""),
        ("LPSP", "lpsp", ""),
        ("LOLP", "lolp", ""),
        ("Unserved", "unserved_kwh", f"kWh {span}"),
        ("Dumped", "dumped_kwh", "kWh"),
    ]
    lines += [
        ("Generator", "generator_kwh", "kWh"),
        ("Running", "generator_hours", "hours"),
        ("Fuel", "fuel_l", "L"),
    ] * bool(case.generator)
    lines += [("Imported", "import_kwh", "kWh"), ("Exported", "export_kwh", "kWh")] * bool(case.grid)
    lines += [("Renewable share", "renewable_share", ""), ("CO2", "co2_kg_per_year", "kg/year")] * bool(
        case.generator or case.grid
    )
    show_table(
        Table(
            "",
            case.name,
            [Column("Figure"), Column("Value", precise), Column("Unit")],
            [[title, scores[key], own] for title, key, own in lines]
            + [
                [f"{labels[name]}: life", life, "years"]
                for name, life in scores.get("life_years", {}).items()
            ],
        )
    )
    for kind in ("component", "element"):
        parts = scores[f"cost_by_{kind}"].items()
        rows = [
            [
                ELEMENTS[name] if kind == "element" else labels[name],
                cost,
                100 * cost / scores["cost"] if scores["cost"] else None,
            ]
            for name, cost in parts
        ]
        show_table(
            Table(
                "",
                f"Cost by {kind}",
                [Column("Part"), Column(f"Cost ({unit})", amount), Column("Share (%)", "{:.1f}".format)],
                rows,
            )
        )
    print()


def show_solution(solution: Any, problem: Any) -> None:
    from gridgap.comparison.output.wording import solution_sentence, under_rule_sentence

    if solution.scores:
        show_scores(solution.scores, problem)
    bound = "" if solution.lower_bound is None else f" Lower bound: {precise(solution.lower_bound)}."
    say(solution_sentence(solution, problem.labels), under_rule_sentence(solution))
    say(
        f"Status: {solution.status}.{bound} Method: {solution.method}, in {solution.seconds:.1f} s.",
        problem.data_note,
    )


def show_check(found: dict[str, Any]) -> None:
    say(
        f"{found['case']} is valid: {found['steps']:,} steps of {found['step_hours']:g} h.",
        found["data_note"],
    )
    say(
        "Variables: "
        + (
            ", ".join(
                f"{name} {low} to {high}" + " (continuous)" * (name in found["continuous"])
                for name, (low, high) in found["variables"].items()
            )
            or "none"
        )
        + "."
    )
    say(f"Rule: {found['rule']}.")
    if site := {name: value for name, value in found["site"].items() if value is not None}:
        say("Site: " + ", ".join(f"{name} {value:g}" for name, value in site.items()) + ".")
    for key, read in found["series"].items():
        origin = [
            read["format"],
            read["label"],
            *(f"{name} {read[name]}" for name in ("file", "column", "unit") if read[name]),
            read["span"],
        ]
        figures = (
            f"mean {read['mean']:,.6g}, least {read['min']:,.6g}, most "
            f"{read['max']:,.6g} {read['values_in'].strip('1')}"
        )
        say(
            f"\n{key}: {figures}",
            f"  {'; '.join(filter(None, origin))}",
            *(f"  {note}" for note in read["adjustments"]),
        )
    for key, notes in found["power_curves"].items():
        say(f"\n{key}:", *(f"  {note}" for note in notes))
    if found["provenance"]:
        from gridgap.data.validation import shown

        rows = [
            [key, shown(row["value"]), row["mark"], row["why"]] for key, row in found["provenance"].items()
        ]
        show_table(
            Table("", "Where each value comes from", list(map(Column, ("Key", "Value", "Mark", "Why"))), rows)
        )


def show_result(result: Any) -> None:
    """A study, an audit or a front."""
    from gridgap.comparison.output.contents import contents_of

    contents = contents_of(result, brief=True)
    for table in contents.tables:
        show_table(table, spare="Design" if table.name == "optima" else "")  # the findings repeat it
    say(*(f"\n{finding}" for finding in (*contents.findings, contents.data_note) if finding))


def show_methods(found: dict[str, Any]) -> None:
    def names(title: str, listed: list[str]) -> None:
        if listed:
            print(
                textwrap.fill(
                    f"{title}: {', '.join(listed)}", 100, subsequent_indent="  ", break_on_hyphens=False
                )
            )

    for objectives, title in ((1, "Built in"), (2, "Built in, for fronts")):
        names(title, [own["name"] for own in found["built_in"] if own["objectives"] == objectives])
    for library, own in found["libraries"].items():
        print()
        if not own["installed"]:
            print(f"{library} is not installed. Install it with: {own['install']}")
        for key, title in (("methods", f"{library}:NAME"), ("front_methods", f"{library}:NAME, for fronts")):
            names(title, [name.partition(":")[2] for name in own[key] if ":Original" not in name])
    print("\nYour own: file.py:function. Settings go in brackets, as in mealpy:GWO(pop_size=30).")
