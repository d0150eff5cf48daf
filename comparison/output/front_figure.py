"""The figure of a front: the exact points, the band that holds the true front, and each method's median run."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gridgap.comparison.output.canvas import (
    MARKERS,
    Picture,
    legend,
    line_style,
    objective_scale,
    short,
)
from gridgap.comparison.output.failures import Failures
from gridgap.comparison.results.front import Front


def _draw(front: Front, figure: Figure) -> None:
    axes, exact, steps = (
        figure.add_subplot(),
        front.signed(front.exact_rows()),
        front.signed(front.staircase_rows()),
    )
    factor, label = objective_scale(np.abs(exact[:, 0]).max(), front.labels)
    edges = np.unique(np.concatenate([exact[:, 1], steps[:, 1]]))
    upper = exact[np.maximum(np.searchsorted(exact[:, 1], edges[:-1], "right") - 1, 0), 0]
    entries: list[tuple[Any, str]] = []
    if len(edges) > 1 and len(steps):
        lower = steps[np.minimum(np.searchsorted(steps[:, 1], edges[1:]), len(steps) - 1), 0]
        band = axes.stairs(
            upper / factor,
            front.sign * edges,
            baseline=lower / factor,
            fill=True,
            color="#DDDDDD",
            linewidth=0,
        )
        entries.append((band, "Holds the true front"))
    for k, (method, runs) in enumerate(front.by_method.items()):
        median = runs[
            np.argsort(front.losses(method, "hypervolume_ratio"), kind="stable")[(len(runs) - 1) // 2]
        ]
        points = front.signed(median.counted_front)
        style: dict[str, Any] = {
            "marker": MARKERS[(k + 1) % len(MARKERS)],
            "markersize": 3,
            "markeredgewidth": 0.6,
            "markerfacecolor": "none",
        }
        style = {**line_style(k), **style, "linestyle": ""}
        drawn = axes.plot(front.sign * points[:, 1], points[:, 0] / factor, **style)
        entries.append((drawn[0], method))
    proven = np.array([point.status == "optimal" for point in front.points])
    for chosen, fill, name in ((proven, "black", "Proven point"), (~proven, "white", "Not proven")):
        if chosen.any():
            style = {"color": "black", "markerfacecolor": fill, "markersize": 3.5}
            entries.insert(
                0,
                (axes.plot(front.sign * exact[chosen, 1], exact[chosen, 0] / factor, "o", **style)[0], name),
            )
    low, span = (
        exact[:, 0].min() / factor,
        max(np.ptp(exact[:, 0]), 0.01 * abs(exact[:, 0].min()), 1e-9) / factor,
    )
    axes.set(
        xlabel=short(front.headings[1], 40),
        ylabel=label,
        ylim=(low - 0.06 * span, min(axes.get_ylim()[1], low + 2 * span)),
    )
    axes.locator_params(axis="x", nbins=5)
    legend(figure, entries)


def front_pictures(front: Front) -> list[Picture]:
    caption = (
        "The exact points, and the band between them and the proven staircase, which holds the true front."
    )
    caption = caption if front.staircase_rows() else "The best points known. None is proven."
    caption += " Each method shows its run of median hypervolume." * bool(front.by_method)
    picture = Picture("front", caption, partial(_draw, front), front.problem.data_note)
    return [picture.noting(Failures(front.by_method).note)] if front.points else []
