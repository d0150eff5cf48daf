"""Figures that rank the methods over several cases."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from gridgap.comparison.output.canvas import (
    COLUMN_IN,
    Picture,
    legend,
    marked_style,
    plain_ticks,
    short,
)
from gridgap.comparison.output.failures import Failures
from gridgap.comparison.output.wording import brief_data_note
from gridgap.comparison.results.statistics import RANKING_TARGETS
from gridgap.comparison.results.study import Study


def _targets(study: Study, figure: Figure) -> None:
    axes, entries = figure.add_subplot(), []
    grid = np.unique(np.geomspace(1, max(study.plan.budget, 10), 300).round())
    for k, (label, reached) in enumerate(study.targets_reached.items()):
        shares = 100 * np.mean([np.searchsorted(own, grid, "right") / len(own) for own in reached], axis=0)
        style = marked_style(k, len(study.targets_reached), len(grid))
        entries.append((axes.step(grid, shares, where="post", **style)[0], label))
    axes.set(
        xscale="log", xlim=(1, grid[-1]), ylim=(-2, 102), xlabel="Evaluations", ylabel="Targets reached (%)"
    )
    plain_ticks(axes.xaxis)
    legend(figure, entries)


def _critical_difference(ranks: dict[str, float], difference: float, figure: Figure) -> None:
    """One row for each method, so that long names and a dozen methods fit one column."""
    axes, order = figure.add_subplot(), sorted(ranks, key=ranks.__getitem__)
    values, count = np.array([ranks[label] for label in order]), len(order)
    ends = np.searchsorted(values, values + difference) - 1
    groups = [
        (first, last)
        for first, last in enumerate(ends)
        if last > first and (first == 0 or last > ends[first - 1])
    ]
    top = -0.4 - 0.35 * (len(groups) + 1)
    for row, value in enumerate(values):
        axes.plot([1, value, value], [row, row, top], color="#777777", linewidth=0.5)
    axes.plot(values, range(count), "o", color="black", markersize=3, clip_on=False)
    for k, (first, last) in enumerate(groups):
        axes.plot(
            values[[first, last]],
            [top + 0.35 * (k + 1)] * 2,
            color="black",
            linewidth=2.5,
            solid_capstyle="round",
        )
    axes.set_yticks(range(count), [f"{short(label)} ({ranks[label]:.2f})" for label in order])
    axes.set(xlim=(1, count), ylim=(count - 0.5, top), xticks=range(1, count + 1))
    axes.set_xlabel(f"Mean rank\n(critical difference {difference:.2f})")
    axes.xaxis.set_label_position("top")
    axes.tick_params(top=True, labeltop=True, bottom=False, labelbottom=False, left=False)
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set(visible=True, bounds=(1, count))


def ranking_pictures(study: Study) -> list[Picture]:
    if not (found := study.friedman):
        return []
    ranks = {row["method"]: row["mean_rank"] for row in study.ranking}
    note = brief_data_note(study)
    targets = (
        f"The share of cases, runs and targets reached. The {len(RANKING_TARGETS)} targets lie from "
        f"{100 * RANKING_TARGETS[0]:g}% down to {100 * RANKING_TARGETS[-1]:g}% above each rule "
        "optimum, in equal ratios."
    )
    diagram = "Mean ranks over the cases; 1 is best. "
    diagram += "A bar joins methods that Nemenyi's test cannot tell apart at the 5% level."
    draw = partial(_critical_difference, ranks, found["critical_difference"])
    pictures = [Picture("critical-difference", diagram, draw, note, (COLUMN_IN, 1.2 + 0.2 * len(ranks)))]
    if study.targets_reached:
        pictures.insert(0, Picture("targets-overall", targets, partial(_targets, study), note))
    failures = Failures(*(case.runs for case in study.cases))
    return [picture.noting(failures.note) for picture in pictures]
