"""Figures of how the heuristics fared."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gridgap.comparison.output.canvas import (
    COLUMN_IN,
    MARKERS,
    Picture,
    fill_style,
    legend,
    line_style,
    marked_style,
    objective_scale,
    plain_ticks,
    short,
)
from gridgap.comparison.output.failures import Failures
from gridgap.comparison.output.table import MARKS
from gridgap.comparison.results.statistics import TARGETS, reached_at, why_missing
from gridgap.comparison.results.study import CaseResult
from gridgap.heuristics.running import Run
from gridgap.models.parameters import Floats

#: With more methods than this, the bands of their quartiles would hide each other.
BANDS_UP_TO = 6


def _best_so_far(run: Run, evaluations: Floats) -> Floats:
    at, costs = np.array([(0, np.inf), *(run.trace if run.succeeded else ())]).T
    return costs[np.searchsorted(at, evaluations, "right") - 1]


def _traced(case: CaseResult) -> list[tuple[int, str, list[Run]]]:
    """The methods that ran here. Imported results have no history."""
    return [
        (k, label, runs) for k, (label, runs) in enumerate(case.runs.items()) if runs[0].seconds is not None
    ]


def _evaluation_axis(axes: Axes, case: CaseResult) -> Floats:
    most = max([run.evaluations or 0 for _, _, runs in _traced(case) for run in runs] + [10])
    axes.set(xscale="log", xlim=(1, most), xlabel="Evaluations")
    plain_ticks(axes.xaxis)
    return np.unique(np.geomspace(1, most, 300).round())


def convergence(case: CaseResult, figure: Figure) -> None:
    axes, entries = figure.add_subplot(), []
    grid, benchmarks = _evaluation_axis(axes, case), case.benchmarks
    levels = {
        dispatch: base
        for dispatch in ("rule", "foresight")
        if (base := benchmarks.base(dispatch)) is not None
    }
    ends = [
        *levels.values(),
        *(row["median_objective"] for row in case.summary if row["median_objective"] is not None),
    ]
    low, high = min(ends), max(ends)
    high += max(0.6 * (high - low), 0.1 * abs(high), 1e-9)
    factor, label = objective_scale(high, case.labels)
    for k, name, runs in _traced(case):
        curves = np.minimum([_best_so_far(run, grid) for run in runs], 1e200)
        lower, median, upper = np.quantile(curves, (0.25, 0.5, 0.75), axis=0) / factor
        style = marked_style(k, len(case.runs), len(grid))
        axes.fill_between(
            grid,
            np.minimum(lower, 2 * high / factor),
            np.minimum(upper, 2 * high / factor),
            step="post",
            color=style["color"],
            alpha=0.2 if len(case.runs) <= BANDS_UP_TO else 0,
            linewidth=0,
        )
        entries.append(
            (axes.step(grid, np.where(median < 1e150, median, np.nan), where="post", **style)[0], name)
        )
    for (dispatch, base), dash in zip(levels.items(), ("-", (0, (1, 1))), strict=False):
        line = axes.axhline(base / factor, color="black", linewidth=0.7, linestyle=dash)
        entries.append(
            (
                line,
                f"{dispatch.capitalize()} bound"
                if benchmarks.at_most["search_gap" if dispatch == "rule" else "gap"]
                else case.title(dispatch),
            )
        )
    axes.set(ylim=((low - 0.05 * (high - low)) / factor, high / factor), ylabel=label)
    legend(figure, entries)


def _method_axis(axes: Axes, labels: list[str]) -> None:
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.4, -0.6)


def distribution(case: CaseResult, figure: Figure) -> None:
    axes, labels, largest = figure.add_subplot(), [], 0.1
    for k, (label, runs) in enumerate(case.runs.items()):
        gaps = [
            100 * gap
            for run in runs
            if run.succeeded and (gap := case.benchmarks.gaps(run.objective)["search_gap"]) is not None
        ]
        jitter = np.linspace(-0.25, 0.25, len(gaps)) if len(gaps) > 1 else np.zeros(len(gaps))
        axes.scatter(
            gaps,
            k + jitter,
            s=9,
            marker=MARKERS[k % len(MARKERS)],
            color=line_style(k)["color"],
            alpha=0.9,
            linewidths=0,
            clip_on=False,
        )
        if (median := case.summary[k]["median_search_gap"]) is not None:
            axes.plot([100 * median] * 2, [k - 0.38, k + 0.38], color="black", clip_on=False)
        largest = max([largest, *gaps])
        failed = case.summary[k]["failed_runs"]
        infeasible = len(runs) - case.summary[k]["feasible_runs"] - failed
        missing = [
            f"{count} {why}" for count, why in ((infeasible, "infeasible"), (failed, "failed")) if count
        ]
        labels.append(short(label) + f"\n({', '.join(missing)})" * bool(missing))
    axes.set_xscale("symlog", linthresh=0.1, linscale=0.5)
    axes.set(
        xlim=(-0.01, max(1.5 * largest, 1)),
        xlabel=", ".join(filter(None, ["Search gap", MARKS[case.benchmarks.marks["search_gap"]]])) + " (%)",
    )
    axes.set_xticks([0, *(10.0**power for power in range(-1, int(np.log10(axes.get_xlim()[1])) + 1))])
    plain_ticks(axes.xaxis)
    _method_axis(axes, labels)


def split(case: CaseResult, figure: Figure) -> None:
    axes, benchmarks = figure.add_subplot(), case.benchmarks
    gaps = np.array(
        [np.nan if row["median_gap"] is None else 100 * row["median_gap"] for row in case.summary]
    )
    dispatch = np.minimum(100 * (benchmarks.dispatch_gap or 0.0), gaps)
    places = np.arange(len(gaps))
    first = axes.barh(places, np.nan_to_num(dispatch), 0.6, **fill_style(7))
    second = axes.barh(
        places, np.nan_to_num(gaps - dispatch), 0.6, left=np.nan_to_num(dispatch), **fill_style(1)
    )
    for place, gap, row in zip(places, gaps, case.summary, strict=True):
        axes.annotate(
            why_missing(row, "median") if np.isnan(gap) else f"{gap:.2f}",
            (np.nan_to_num(gap), place),
            (3, 0),
            textcoords="offset points",
            va="center",
            fontsize=7,
        )
    axes.set(
        xlim=(0, 1.18 * max(np.nan_to_num(gaps).max(), 0.1)),
        xlabel=f"Median gap to foresight{', at most' * benchmarks.at_most['gap']} (%)",
    )
    axes.xaxis.set_major_locator(MaxNLocator(5))
    _method_axis(axes, [short(label) for label in case.runs])
    legend(figure, [(first, "Dispatch"), (second, "Search")])


def targets(case: CaseResult, figure: Figure) -> None:
    axes, entries = figure.add_subplot(), []
    grid, optimum = _evaluation_axis(axes, case), case.benchmarks.base("rule") or 0.0
    for k, label, runs in _traced(case):
        reached = np.sort([reached_at(run, optimum, target) for run in runs for target in TARGETS])
        entries.append(
            (
                axes.step(
                    grid,
                    100 * np.searchsorted(reached, grid, "right") / len(reached),
                    where="post",
                    **marked_style(k, len(case.runs), len(grid)),
                )[0],
                label,
            )
        )
    axes.set(ylim=(-2, 102), ylabel="Targets reached (%)")
    legend(figure, entries, 4)


def search_pictures(case: CaseResult, suffix: str) -> list[Picture]:
    if not case.runs or case.benchmarks.base("rule") is None:
        return []
    drawings = [
        (
            "gaps",
            (
                "The search gap of each feasible run, with the median of all "
                "runs as a bar. The axis is linear up to 0.1%."
            ),
            distribution,
        )
    ]
    if case.benchmarks.dispatch_gap is not None:
        drawings.append(
            (
                "gap-split",
                (
                    "The median run's gap to the foresight optimum, split at the "
                    "rule's best design into dispatch and search."
                ),
                split,
            )
        )
    if _traced(case):
        drawings.insert(
            0,
            (
                "convergence",
                "The best feasible design so far: the median over runs"
                + (", with the quartiles as a band." if len(case.runs) <= BANDS_UP_TO else "."),
                convergence,
            ),
        )
        drawings.append(
            (
                "targets",
                (
                    "The share of runs and targets reached. The targets are 0, "
                    f"0.1, 1 and 5% above the {case.title('rule').lower()}."
                ),
                targets,
            )
        )
    return [
        Picture(
            name + suffix,
            f"{case.label}. {caption}",
            partial(draw, case),
            case.problem.data_note,
            (COLUMN_IN, 2.7)
            if draw in (convergence, targets)
            else (COLUMN_IN, max(2.2, 1 + 0.24 * len(case.runs))),
        ).noting(Failures(case.runs).note)
        for name, caption, draw in drawings
    ]
