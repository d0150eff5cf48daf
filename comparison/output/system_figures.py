"""Figures of the designs themselves: their costs, their dispatch and their stores."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gridgap.comparison.output.canvas import (
    COLUMN_IN,
    PAGE_IN,
    Picture,
    fill_style,
    legend,
    line_style,
    money_scale,
    short,
)
from gridgap.comparison.output.series_figure import daily_means
from gridgap.comparison.output.study_tables import ELEMENTS
from gridgap.comparison.results.study import CaseResult
from gridgap.models.exact.solution import Solution


def _title(solution: Solution) -> str:
    return (
        f"{solution.dispatch} optimum" if solution.status == "optimal" else f"best found, {solution.dispatch}"
    )


def costs(case: CaseResult, kind: str, figure: Figure) -> None:
    axes, solutions = figure.add_subplot(), case.found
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
    own, schedule = case.problem.case, case.found[0].schedule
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
    own, week, solutions = case.problem.case, _hardest_week(case), case.found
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
        if any(getattr(solution.schedule, f"{name}_kwh").any() for solution in case.found)
    ]


def stores(case: CaseResult, figure: Figure) -> None:
    entries = {}
    for axes, name in zip(
        figure.subplots(len(_stores(case)), sharex=True, squeeze=False)[:, 0], _stores(case), strict=True
    ):
        levels = {_title(solution): getattr(solution.schedule, f"{name}_kwh")[1:] for solution in case.found}
        factor, unit = (1000, "MWh") if max(level.max() for level in levels.values()) >= 5000 else (1, "kWh")
        for k, (title, level) in enumerate(levels.items()):
            entries[title] = axes.plot(
                *daily_means(level / factor, case.problem.case), **line_style(k), linewidth=0.8
            )[0]
        axes.set(ylabel=f"{name.capitalize()} ({unit})", xmargin=0)
    figure.axes[-1].set_xlabel("Day of the series")
    legend(figure, [(handle, title) for title, handle in entries.items()])


def system_pictures(case: CaseResult, suffix: str) -> list[Picture]:
    if not case.found:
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
