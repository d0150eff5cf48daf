"""Draws boxes.png for proofs.md: how gridgap's branch and bound rules out the designs of a case with two sizes.

The search is the one that `gridgap.solve` runs. This script only listens to it. Run it after changing the search.
"""

from enum import IntEnum
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

import gridgap
from gridgap.models.search import box_proof
from gridgap.models.search.branch_and_bound import BranchAndBound

#: The steps of the search, each a batch of boxes, after which a panel is drawn. The last panel shows the end.
STEPS_SHOWN = (2, 5)


def case():
    """PV and a battery for a synthetic year. At most 2% of the load may go unserved."""
    hour = np.arange(8760)
    clearness = np.random.default_rng(1).uniform(0.2, 1.0, 365).repeat(24)
    pv_kw = np.maximum(-np.cos(np.pi * (hour + 0.5) / 12), 0) * clearness
    load_kw = 3 + 3 * np.exp(-(((hour % 24 - 19) / 2.5) ** 2))
    pv = {"kind": "profile", "units": {"max": 63}, "output_kw": pv_kw.tolist(), "capital": 1500}
    return {
        "economics": {"years": 20, "discount_rate": 0.05},
        "reliability": {"max_lpsp": 0.02},
        "load": {"power_kw": load_kw.tolist()},
        "sources": {"pv": pv},
        "battery": {"units": {"max": 63}, "capacity_kwh": 3, "charge_efficiency": 0.9, "capital": 1100},
    }


class Fate(IntEnum):
    OPEN = 0
    UNRELIABLE = 1
    TOO_EXPENSIVE = 2
    SCORED = 3


LABELS = {
    Fate.OPEN: "still open",
    Fate.UNRELIABLE: "discarded: breaks the limit",
    Fate.TOO_EXPENSIVE: "discarded: cannot beat the incumbent",
    Fate.SCORED: "scored one by one",
}
COLOURS = {
    Fate.OPEN: "white",
    Fate.UNRELIABLE: "#f0b678",
    Fate.TOO_EXPENSIVE: "#a9cce8",
    Fate.SCORED: "#555555",
}


class Snapshot(NamedTuple):
    """The search between two of its steps. A box is its lower and its upper corner."""

    fates: np.ndarray  # of each design
    discarded: list[tuple[np.ndarray, np.ndarray]]
    still_open: list[tuple[np.ndarray, np.ndarray]]
    incumbent: np.ndarray
    bound: float
    objective: float
    runs: int


def designs_in(low, high):
    return tuple(slice(int(first), int(last) + 1) for first, last in zip(low, high, strict=True))


class WatchedSearch(BranchAndBound):
    """It notes what becomes of each design, and takes a snapshot after each step."""

    def __init__(self, snapshots, *arguments):
        super().__init__(*arguments)
        self._snapshots = snapshots
        self._fates = np.full(self.problem.high.astype(int) + 1, Fate.OPEN)
        self._discarded = []

    def _prune(self, boxes):
        highs_before = boxes.highs.copy()
        stays_open = super()._prune(boxes)
        for row, (low, high) in enumerate(zip(boxes.lows.copy(), highs_before, strict=True)):
            if stays_open[row]:  # but tightening may have taken its expensive ends off
                self._fates[designs_in(low, high)] = Fate.TOO_EXPENSIVE
                self._fates[designs_in(low, boxes.highs[row])] = Fate.OPEN
            else:
                is_infeasible = boxes.bound[row] == np.inf
                self._fates[designs_in(low, high)] = Fate.UNRELIABLE if is_infeasible else Fate.TOO_EXPENSIVE
                self._discarded.append((low, high))
        return stays_open

    def step(self):
        super().step()
        boxes = self.open.all
        still_open = list(zip(boxes.lows.copy(), boxes.highs.copy(), strict=True))
        # A design that was neither discarded nor left in an open box was in a small box, and has been scored.
        fates = np.where(self._fates == Fate.OPEN, Fate.SCORED, self._fates)
        for low, high in still_open:
            fates[designs_in(low, high)] = Fate.OPEN
        incumbents = self.incumbents
        self._snapshots.append(
            Snapshot(
                fates,
                list(self._discarded),
                still_open,
                incumbent=incumbents.counts[0].copy(),
                bound=self.bounds[0],
                objective=incumbents.objective[0],
                runs=self.runs,
            )
        )


def watch_search():
    """The solution, and a snapshot after each step."""
    snapshots = []
    with patch.object(box_proof, "BranchAndBound", lambda *arguments: WatchedSearch(snapshots, *arguments)):
        solution = gridgap.solve(case(), "rule")
    return solution, snapshots


def outline(axes, low, high, colour, width):
    """Each design is a square around its point, so a box reaches half a unit beyond its corners."""
    axes.add_patch(Rectangle(low - 0.5, *(high - low + 1), fill=False, edgecolor=colour, linewidth=width))


def draw_panel(axes, snapshot, title):
    colours = ListedColormap([COLOURS[fate] for fate in Fate])
    axes.imshow(
        snapshot.fates.T, origin="lower", cmap=colours, vmin=0, vmax=max(Fate), interpolation="nearest"
    )
    for low, high in snapshot.discarded:
        outline(axes, low, high, "#777777", 0.4)
    for low, high in snapshot.still_open:
        outline(axes, low, high, "black", 0.9)
    axes.plot(
        *snapshot.incumbent, "*", color="#c00000", markeredgecolor="white", markeredgewidth=0.5, markersize=11
    )
    axes.set_title(f"{title}\n{snapshot.bound:,.0f} ≤ optimum ≤ {snapshot.objective:,.0f}", fontsize=10)
    axes.set_xlabel("PV, units of 1 kW")


def figure(snapshots):
    drawing = Figure(figsize=(9, 4), layout="constrained")
    panels = drawing.subplots(1, len(STEPS_SHOWN) + 1, sharey=True)
    for axes, step in zip(panels, STEPS_SHOWN, strict=False):
        draw_panel(axes, snapshots[step - 1], f"After batch {step}")
    draw_panel(panels[-1], snapshots[-1], f"After batch {len(snapshots)}, the last")
    panels[0].set_ylabel("battery, units of 3 kWh")

    shown = [fate for fate in Fate if any(fate in snapshot.fates for snapshot in snapshots)]
    keys = [
        Patch(facecolor=COLOURS[fate], edgecolor="black", linewidth=0.5, label=LABELS[fate]) for fate in shown
    ]
    keys.append(Line2D([], [], marker="*", color="#c00000", markersize=9, linestyle="", label="incumbent"))
    drawing.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False, fontsize=8.5)
    return drawing


if __name__ == "__main__":
    solution, snapshots = watch_search()
    figure(snapshots).savefig(Path(__file__).with_name("boxes.png"), dpi=100)
    print(
        f"{solution.status}: {solution.design} at {solution.objective:,.0f}, after {snapshots[-1].runs} runs"
    )
