"""What `gridgap check` prints. Each function reads a part of the report, which is what `--json` prints."""

from typing import Any

from gridgap.comparison.output.tables.cost_parts import share_of
from gridgap.comparison.output.tables.table import Column, Table
from gridgap.comparison.output.text.numbers import amount
from gridgap.data.validation import shown
from gridgap.terminal import say, show_table


def show_check(report: dict[str, Any]) -> None:
    is_a_function = "function" in report
    steps = "" if is_a_function else f": {report['steps']:,} steps of {report['step_hours']:g} h"
    say(f"{report['case']} is valid{steps}.", report["data_note"])
    ranges = [_range(name, report) for name in report["variables"]]
    say(f"Variables: {', '.join(ranges) or 'none'}.")
    if is_a_function:
        _show_function(report)
        _show_its_series(report)
    else:
        _show_system(report)
    if "against" in report:
        _show_against(report["against"])


def _range(name: str, report: dict[str, Any]) -> str:
    low, high = report["variables"][name]
    text = f"{name} {low} to {high}"
    if name in report["continuous"]:
        text += " (continuous)"
    if step := report.get("variable_steps", {}).get(name):
        text += f" by {step}"
    return text


def _show_function(report: dict[str, Any]) -> None:
    limits = [f"{key.removeprefix('model.limits.')} = {value:g}" for key, value in report["limits"].items()]
    parameters = [
        f"{name} = {shown(entry['value'])} ({'set' if entry['is_set'] else 'as in the code'})"
        for name, entry in report["parameters"].items()
    ]
    direction = "maximum" if report["maximise"] else "minimum"
    say(
        f"Function: {report['function']}, which gives {', '.join(report['scores'])}.",
        f"Objective: the {direction} {report['objective']}. Limits: {', '.join(limits) or 'none'}.",
        f"Parameters: {', '.join(parameters)}." if parameters else "",
        report["how"],
        *(f"  {finding['text']}" for finding in report["findings"]),
    )


def _show_its_series(report: dict[str, Any]) -> None:
    """And its costs, both for a seeded design."""
    if report["series"]:
        step = (
            f"{report['step_hours']:g} h"
            if report["step_hours"]
            else "1 h, unless model.step_hours says otherwise"
        )
        columns = [Column(title) for title in ("Series", "Label", "Unit", "Role")]
        columns += [Column(title, "{:,.6g}".format) for title in ("Mean", "Min", "Max")]
        rows = [
            [
                name,
                *(series[key] or "" for key in ("label", "unit", "role")),
                *(series[key] for key in ("mean", "min", "max")),
            ]
            for name, series in report["series"].items()
        ]
        show_table(
            Table(
                "", f"Its series, for one seeded design: {report['steps']:,} steps of {step}", columns, rows
            )
        )
    else:
        say("No series was found. Those are arrays that a Python function returns, or holds as it returns.")
    if report["balance"] and report["balance"]["closes"]:
        say("\nTheir energy balance closes.")
    if costs := report["costs"]:
        say(f"\nThe parts of {costs['total'] or 'its cost'}: {', '.join(costs['parts'])}.")


def show_cost_parts(parts: dict[str, float], total: str | None) -> None:
    """Of a function, for one design. They add up to the score `total`, if there is one."""
    columns = [Column("Part"), Column("Amount", amount), Column("Share (%)", "{:.1f}".format)]
    rows = [[name, cost, share_of(cost, sum(parts.values()))] for name, cost in parts.items()]
    show_table(
        Table("", f"The parts of {total}" if total else "The costs that the case names", columns, rows)
    )
    print()


def _show_system(report: dict[str, Any]) -> None:
    say(f"Rule: {report['rule']}.")
    periods = report["periods"]
    if len(periods) > 1:
        say(
            f"Periods: {len(periods)}, from {periods[0]} to {periods[-1]}. The series "
            "below are the likeliest scenario's, in year 1."
        )
    site = [f"{name} {value:g}" for name, value in report["site"].items() if value is not None]
    if site:
        say(f"Site: {', '.join(site)}.")
    for key, series in report["series"].items():
        _show_series(key, series)
    for key, notes in report["power_curves"].items():
        say(f"\n{key}:", *(f"  {note}" for note in notes))
    if report["provenance"]:
        columns = [Column("Key"), Column("Value"), Column("Mark"), Column("Why")]
        rows = [
            [key, shown(row["value"]), row["mark"], row["why"]] for key, row in report["provenance"].items()
        ]
        show_table(Table("", "Where each value comes from", columns, rows))


def _show_series(key: str, series: dict[str, Any]) -> None:
    unit = series["values_in"].strip("1")  # a pure number has the unit 1
    origin = [
        series["format"],
        series["label"],
        *(f"{name} {series[name]}" for name in ("file", "column", "unit") if series[name]),
        series["span"],
    ]
    say(
        f"\n{key}: mean {series['mean']:,.6g}, min {series['min']:,.6g}, max {series['max']:,.6g} {unit}",
        f"  {'; '.join(filter(None, origin))}",
        *(f"  {note}" for note in series["adjustments"]),
    )


def _show_against(against: dict[str, Any]) -> None:
    columns = [
        Column("Score"),
        Column("In the case"),
        Column("Differ", amount),
        Column("Max (share)", "{:.2g}".format),
        Column("Case", "{:,.10g}".format),
        Column("Function", "{:,.10g}".format),
        Column("There"),
    ]
    rows = [
        [
            difference["score"],
            "feasible" if difference["feasible"] else "infeasible",
            f"{difference['differing']} of {difference['designs']}",
            difference["largest_difference"],
            difference["in_case"],
            difference["in_function"],
            ", ".join(f"{name} {value:g}" for name, value in difference["design"].items()),
        ]
        for difference in against["differences"]
    ]
    caption = f"Against {against['function']}, on {against['designs']} seeded designs with corners:"
    show_table(Table("", caption, columns, rows))
    if against["agrees"]:
        say("\nThey agree on every design.")
    elif against["agrees_where_feasible"]:
        say(
            "\nThey agree on every feasible design, and differ on infeasible ones, as a penalty would make them."
        )
    else:
        say("\nThey differ.")
    if against["unmatched"]:
        say(f"Not in the case: {', '.join(against['unmatched'])}.")
