"""Figures of the designs themselves: their costs, their dispatch, their series, and a sweep's front."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gridgap.comparison.audit.auditing import Audit
from gridgap.comparison.output.canvas import (
    COLUMN_IN,
    MARKERS,
    PAGE_IN,
    Picture,
    fill_style,
    legend,
    line_style,
    money_scale,
    plain_ticks,
    short,
)
from gridgap.comparison.output.study_tables import ELEMENTS
from gridgap.comparison.output.wording import data_note
from gridgap.comparison.study import CaseResult, Study
from gridgap.models.case import Case
from gridgap.models.exact.solution import Solution
from gridgap.models.parameters import Floats


def _found(case: CaseResult) -> list[Solution]:
    return [
        solution
        for solution in (case.benchmarks.rule, case.benchmarks.foresight)
        if solution and solution.scores
    ]


def _title(solution: Solution) -> str:
    return (
        f"{solution.dispatch} optimum" if solution.status == "optimal" else f"best found, {solution.dispatch}"
    )


def costs(case: CaseResult, kind: str, figure: Figure) -> None:
    axes, solutions = figure.add_subplot(), _found(case)
    parts = [(solution.scores or {})[f"cost_by_{kind}"] for solution in solutions]
    names = [name for name in parts[0] if name == "adc" or any(own[name] for own in parts)] or list(parts[0])
    factor, label = money_scale(
        max(abs(cost) for own in parts for cost in own.values()), case.problem.case.economics.cost_unit
    )
    height, entries = 0.8 / len(solutions), []
    for k, (solution, own) in enumerate(zip(solutions, parts, strict=True)):
        bars = axes.barh(
            np.arange(len(names)) + height * (k + 0.5) - 0.4,
            [own[name] / factor for name in names],
            height,
            **fill_style(k),
        )
        axes.bar_label(
            bars,
            [f"{own[name] / solution.cost:.0%}" if solution.cost else "" for name in names],
            padding=2,
            fontsize=6,
        )
        entries.append((bars, _title(solution)))
    axes.set_yticks(
        range(len(names)), [short(ELEMENTS[name] if kind == "element" else name, 16) for name in names]
    )
    axes.invert_yaxis()
    axes.set(xlabel=label, xmargin=0.14)
    legend(figure, entries)


def _hardest_week(case: CaseResult) -> slice:
    """The week in which the sources of the first design fall furthest short of the load."""
    own, schedule = case.problem.case, _found(case)[0].schedule
    assert schedule is not None
    steps = min(round(168 / own.clock.step_hours), own.clock.steps)
    lacking = np.append(
        0,
        np.cumsum(
            np.maximum(own.load.power_kw / own.inverter_efficiency - sum(schedule.sources_kw.values()), 0)
        ),
    )
    day = max(round(24 / own.clock.step_hours), 1)
    start = int((lacking[steps:] - lacking[:-steps])[::day].argmax()) * day
    return slice(start, start + steps)


def dispatch(case: CaseResult, figure: Figure) -> None:
    own, week, solutions = case.problem.case, _hardest_week(case), _found(case)
    edges = np.append(own.clock.starts[week], own.clock.starts[week][-1] + own.clock.step_hours) / 24 + 1
    entries: dict[str, Any] = {}
    for axes, solution in zip(
        figure.subplots(1, len(solutions), sharey=True, squeeze=False)[0], solutions, strict=True
    ):
        assert solution.schedule is not None
        flows = solution.schedule.flows_kw
        given = [
            *solution.schedule.sources_kw.items(),
            ("battery", flows["discharge"]),
            ("hydrogen", flows["fuel_cell"]),
        ]
        given += [
            ("generator", flows["generator"]),
            ("grid", flows["import"]),
            ("unserved", flows["unserved"] / own.inverter_efficiency),
        ]
        taken = [
            ("battery", -flows["charge"]),
            ("hydrogen", -flows["electrolyser"]),
            ("grid", -flows["export"]),
            ("dumped", -flows["dumped"]),
        ]
        styles = {name: fill_style(k) for k, (name, _) in enumerate(given)}
        styles |= {
            "unserved": fill_style(0) | {"facecolor": "black"},
            "dumped": fill_style(0) | {"facecolor": "#DDDDDD"},
        }
        for stack in (given, taken):
            base = np.zeros(len(edges) - 1)
            for name, power_kw in ((name, power_kw[week]) for name, power_kw in stack):
                if np.abs(power_kw).max() > 1e-6:
                    entries[name] = axes.stairs(
                        base + power_kw, edges, baseline=base, fill=True, **styles[name] | {"linewidth": 0}
                    )
                    base = base + power_kw
        entries["load at the bus"] = axes.stairs(
            own.load.power_kw[week] / own.inverter_efficiency,
            edges,
            baseline=None,
            color="black",
            linewidth=0.9,
        )
        axes.set(title=_title(solution), xlabel="Day of the series", xlim=edges[[0, -1]])
    figure.axes[0].set_ylabel("Power to the bus (kW)")
    legend(figure, [(handle, name) for name, handle in entries.items()], 8)


def _stores(case: CaseResult) -> list[str]:
    return [
        name
        for name in ("battery", "tank")
        if any(getattr(solution.schedule, f"{name}_kwh").any() for solution in _found(case))
    ]


def _daily(values: Floats, case: Case) -> tuple[Floats, Floats]:
    """Days and, for a long series, daily means."""
    per_day, days = round(24 / case.clock.step_hours), case.clock.starts / 24 + 1
    if case.clock.hours < 24 * 40:
        return days, values
    whole = len(values) // per_day * per_day
    return days[:whole:per_day], values[:whole].reshape(-1, per_day).mean(axis=1)


def stores(case: CaseResult, figure: Figure) -> None:
    entries = {}
    for axes, name in zip(
        figure.subplots(len(_stores(case)), sharex=True, squeeze=False)[:, 0], _stores(case), strict=True
    ):
        levels = {
            _title(solution): getattr(solution.schedule, f"{name}_kwh")[1:] for solution in _found(case)
        }
        factor, unit = (1000, "MWh") if max(level.max() for level in levels.values()) >= 5000 else (1, "kWh")
        for k, (title, level) in enumerate(levels.items()):
            entries[title] = axes.plot(
                *_daily(level / factor, case.problem.case), **line_style(k), linewidth=0.8
            )[0]
        axes.set(ylabel=f"{name.capitalize()} ({unit})", xmargin=0)
    figure.axes[-1].set_xlabel("Day of the series")
    legend(figure, [(handle, title) for title, handle in entries.items()])


def system_pictures(case: CaseResult, suffix: str) -> list[Picture]:
    if not _found(case):
        return []

    def picture(
        name: str, caption: str, draw: Any, size_in: tuple[float, float] = (COLUMN_IN, 2.7)
    ) -> Picture:
        return Picture(name + suffix, f"{case.label}. {caption}", draw, case.problem.case.data_note, size_in)

    pictures = [
        picture(
            f"cost-by-{kind}", f"Cost by {kind}, with its share of the total.", partial(costs, case, kind)
        )
        for kind in ("component", "element")
    ]
    if _stores(case):
        pictures.append(
            picture(
                "stores",
                "Usable energy in each store; daily means over a long series.",
                partial(stores, case),
            )
        )
    caption = (
        "The week in which the sources fall furthest short, for each design under "
        "its own dispatch. Below zero is what the bus gives away."
    )
    return [*pictures, picture("dispatch", caption, partial(dispatch, case), (PAGE_IN, 2.9))]


def front(study: Study, figure: Figure) -> None:
    axes, entries = figure.add_subplot(), []
    *outer, key = study.cases[0].values
    numeric = all(
        isinstance(case.values[key], int | float) and not isinstance(case.values[key], bool)
        for case in study.cases
    )
    largest = max(abs(solution.cost or 0.0) for case in study.cases for solution in _found(case))
    factor, label = money_scale(largest, study.cases[0].problem.case.economics.cost_unit)
    lines: dict[str, list[tuple[Any, float, bool]]] = {}
    for case in study.cases:
        for solution in _found(case)[: 1 if outer else 2]:
            name = (
                ", ".join(f"{other.split('.')[-1]} {case.values[other]}" for other in outer)
                or solution.dispatch
            )
            place = case.values[key] if numeric else short(str(case.values[key]), 16)
            lines.setdefault(name, []).append(
                (place, (solution.cost or 0.0) / factor, solution.status == "optimal")
            )
    for k, (name, points) in enumerate(lines.items()):
        places, heights, proven = map(np.array, zip(*(sorted(points) if numeric else points), strict=True))
        style: dict[str, Any] = line_style(k) | {"marker": MARKERS[k % len(MARKERS)], "markersize": 3.5}
        entries.append((axes.plot(places, heights, **style)[0], name))
        style.update(linestyle="", markerfacecolor="white")
        axes.plot(places[~proven], heights[~proven], **style)
    values = [case.values[key] for case in study.cases]
    if numeric and min(values) > 0 and max(values) / min(values) >= 50:
        axes.set_xscale("log")
        plain_ticks(axes.xaxis)
    axes.set(
        xlabel={"reliability.max_elf": "ELF limit", "reliability.max_lpsp": "LPSP limit"}.get(key, key),
        ylabel=label,
    )
    legend(figure, entries)


def front_pictures(study: Study) -> list[Picture]:
    caption = (
        "The least cost at each point. A hollow marker is not proven optimal, "
        "and a point with no feasible design is left out."
    )
    return (
        [Picture("front", caption, partial(front, study), data_note(study))]
        if any(map(_found, study.cases))
        else []
    )


def audit_pictures(audit: Audit) -> list[Picture]:
    rows = [
        row
        for row in audit.rows
        if row["claimed"] and row["computed"] is not None and not row["quantity"].startswith("max_")
    ]
    rows = ([row for row in rows if row["basis"] == "arithmetic"] or rows)[:40]

    def draw(figure: Figure) -> None:
        axes, entries = figure.add_subplot(), []
        for k, verdict in enumerate(("agrees", "differs", "cannot be told")):
            if own := [
                (place, 100 * (row["computed"] - row["claimed"]) / abs(row["claimed"]))
                for place, row in enumerate(rows)
                if row["verdict"] == verdict
            ]:
                places, lengths = zip(*own, strict=True)
                entries.append((axes.barh(places, lengths, 0.6, **fill_style(k)), verdict))
        axes.axvline(0, color="black", linewidth=0.6)
        axes.set_yticks(
            range(len(rows)), [f"{short(row['label'], 22)}: {short(row['quantity'], 30)}" for row in rows]
        )
        axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel="Computed against claimed (%)")
        legend(figure, entries)

    note = audit.data_note if any(row["basis"] != "arithmetic" for row in rows) else ""
    return (
        [
            Picture(
                "claims",
                "How far each computed figure lies from the claimed one.",
                draw,
                note,
                (PAGE_IN, 1.2 + 0.16 * len(rows)),
            )
        ]
        if rows
        else []
    )


def series_picture(case: Case, series: Mapping[str, Floats], units: Mapping[str, str]) -> Picture:
    """Each series over the horizon, and its mean day."""

    def draw(figure: Figure) -> None:
        hours = case.clock.starts % 24
        for (whole, day), (key, values) in zip(
            figure.subplots(len(series), 2, squeeze=False, width_ratios=(3, 1)), series.items(), strict=True
        ):
            whole.plot(case.clock.starts / 24 + 1, values, color="#BBBBBB", linewidth=0.3, rasterized=True)
            whole.plot(*_daily(values, case), **line_style(0), linewidth=0.8)
            whole.set(title=key, ylabel=units[key], xmargin=0)
            starts, which = np.unique(hours.round(6), return_inverse=True)
            day.plot(
                starts + case.clock.step_hours / 2,
                np.bincount(which, values) / np.bincount(which),
                **line_style(0),
            )
            day.set(title="mean day", xlim=(0, 24), xticks=range(0, 25, 6))
        whole.set_xlabel("Day of the series")
        day.set_xlabel("Hour, standard time")

    return Picture("series", "", draw, case.data_note, (PAGE_IN, 0.6 + 1.3 * len(series)))
