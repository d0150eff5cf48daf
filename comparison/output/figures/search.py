"""Figures of how near the heuristics came to the optimum."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gridgap.comparison.output.figures.drawing.layout import (
    LegendEntries,
    RowLabels,
    gap_axis,
    legend,
    plain_ticks,
    width_for_legend,
)
from gridgap.comparison.output.figures.drawing.lettering import plain_number
from gridgap.comparison.output.figures.drawing.picture import Numbers, Picture
from gridgap.comparison.output.figures.drawing.styles import fill_style, marked_style, point_style
from gridgap.comparison.output.figures.yardstick import TO_BEST_KNOWN, Yardstick
from gridgap.comparison.output.penalties import outlying_runs
from gridgap.comparison.output.text.numbers import MARKS, in_percent, percent
from gridgap.comparison.output.text.prose import sentences
from gridgap.comparison.results.case import CaseResult
from gridgap.comparison.results.statistics import TARGETS, reached_at, why_missing
from gridgap.heuristics.running import Run
from gridgap.models.parameters import Floats


def traced_runs(result: CaseResult) -> dict[str, list[Run]]:
    """Of the methods that ran here. Imported results have no history."""
    return {method: runs for method, runs in result.runs.items() if runs[0].seconds is not None}


def evaluations_up_to(budget: int) -> Floats:
    """Counts that are evenly spaced on a logarithmic axis."""
    return np.unique(np.geomspace(1, max(budget, 10), 300).round()).astype(int)


def evaluation_grid(result: CaseResult) -> Floats:
    return evaluations_up_to(
        max(run.evaluations or 0 for runs in traced_runs(result).values() for run in runs)
    )


@dataclass(frozen=True)
class GapsChart:
    result: CaseResult

    @property
    def yardstick(self) -> Yardstick:
        return Yardstick(self.result)

    @property
    def rows(self) -> RowLabels:
        labels = []
        for method, runs in self.result.runs.items():
            failed = sum(run.error is not None for run in runs)
            infeasible = sum(not run.succeeded for run in runs) - failed
            # No share can be taken of an optimum of 0.
            without_gap = len(runs) - failed - infeasible - len(self.gaps_of(method))
            counts = {"infeasible": infeasible, "failed": failed, "with no gap to give": without_gap}
            missing = [f"{count} {why}" for why, count in counts.items() if count]
            labels.append(f"{method} ({', '.join(missing)})" if missing else method)
        return RowLabels(labels, 0.3)

    def gaps_of(self, method: str) -> list[tuple[Run, float]]:
        """In per cent, for the runs that have one."""
        succeeded = [run for run in self.result.runs[method] if run.succeeded]
        gaps = [(run, self.yardstick.percent_above(run.objective)) for run in succeeded]
        return [(run, gap) for run, gap in gaps if gap is not None]

    @cached_property
    def least_outlying(self) -> float:
        """The gap from which on a run is beyond the scale."""
        gaps = [self.yardstick.percent_above(run.objective) for run in outlying_runs(self.result)]
        return min(filter(None, gaps), default=np.inf)

    def draw(self, figure: Figure) -> None:
        axes = figure.add_subplot()
        largest = 0.0
        for row, summary in enumerate(self.result.summary):
            gaps = np.array([gap for _, gap in self.gaps_of(summary["method"])])
            heights = row + (np.linspace(-0.25, 0.25, len(gaps)) if len(gaps) > 1 else np.zeros(len(gaps)))
            is_shown = gaps < self.least_outlying
            style = point_style(row, linestyle="", markersize=3, markeredgewidth=0)
            axes.plot(gaps[is_shown], heights[is_shown], **style)
            for height in heights[~is_shown]:
                axes.plot(1, height, "k>", markersize=4, transform=axes.get_yaxis_transform(), clip_on=False)
            median = self.yardstick.percent_above(summary["median_objective"])
            if median is not None:
                axes.plot([median] * 2, [row - 0.38, row + 0.38], color="black")
            largest = max([largest, *gaps[is_shown]])
        gap_axis(axes.xaxis, largest)
        axes.set_xlabel(self.yardstick.axis_title)
        self.rows.put_on(axes)

    def numbers(self) -> Numbers:
        yardstick = self.yardstick
        rows: list[list[Any]] = []
        for summary in self.result.summary:
            method = summary["method"]
            marks = [("Run", run.seed, run.objective) for run, _ in self.gaps_of(method)]
            for mark, seed, objective in [*marks, ("Median", None, summary["median_objective"])]:
                row = [method, mark, seed, in_percent(self.result.benchmarks.gaps(objective)["search_gap"])]
                rows.append([*row, yardstick.percent_above(objective)] if yardstick.has_open_bound else row)
        titles = ["Method", "Mark", "Seed", yardstick.search_gap_title]
        return Numbers([*titles, TO_BEST_KNOWN] if yardstick.has_open_bound else titles, rows)


@dataclass(frozen=True)
class GapSplitChart:
    result: CaseResult

    @property
    def rows(self) -> RowLabels:
        return RowLabels(list(self.result.runs), 0.3)

    @property
    def gap_title(self) -> str:
        mark = MARKS[self.result.benchmarks.marks["gap"]]
        return f"Median gap to the MILP, {mark} (%)" if mark else "Median gap to the MILP (%)"

    def parts(self) -> tuple[Floats, Floats, Floats]:
        """In per cent for each method: the gap, its part up to the rule's best design, and the rest."""
        gaps = np.array([in_percent(summary["median_gap"]) for summary in self.result.summary], dtype=float)
        dispatch = np.minimum(100 * (self.result.benchmarks.dispatch_gap or 0.0), gaps)
        return gaps, dispatch, gaps - dispatch

    def draw(self, figure: Figure) -> None:
        axes = figure.add_subplot()
        gaps, dispatch, search = self.parts()
        places = range(len(gaps))
        first = axes.barh(places, np.nan_to_num(dispatch), 0.6, **fill_style(7, hatch=""))
        second = axes.barh(places, np.nan_to_num(search), 0.6, left=np.nan_to_num(dispatch), **fill_style(1))
        for place, gap, summary in zip(places, gaps, self.result.summary, strict=True):
            if np.isnan(gap):
                text = why_missing(summary, "median")
            else:
                text = f"{gap:.2f}" if gap < 1000 else plain_number(round(gap))
            axes.text(np.nan_to_num(gap), place, f" {text}", va="center_baseline")
        axes.set(xlim=(0, 1.3 * max(np.nan_to_num(gaps).max(), 0.1)), xlabel=self.gap_title)
        axes.xaxis.set_major_locator(MaxNLocator(5))
        self.rows.put_on(axes)
        legend(figure, [(first, "Dispatch"), (second, "Search")])

    def numbers(self) -> Numbers:
        titles = ["Method", self.gap_title, "Dispatch (%)", "Search (%)"]
        return Numbers(titles, list(zip(self.result.runs, *self.parts(), strict=True)))


@dataclass(frozen=True)
class TargetsChart:
    """The share of targets reached against evaluations, as a mean over cases."""

    cases: Sequence[CaseResult]
    targets: Sequence[float]  # as shares above the yardstick
    evaluations: Floats

    @property
    def methods(self) -> list[str]:
        """All that ran or were imported, so that each has the same line in every figure."""
        return list(dict.fromkeys(method for case in self.cases for method in case.runs))

    def _percents(self, base_of: Callable[[CaseResult], float | None]) -> dict[str, Floats]:
        """By method, with the targets set above each case's base."""
        shares: dict[str, list[Floats]] = {}
        for case in self.cases:
            if (base := base_of(case)) is None:
                continue
            for method, runs in traced_runs(case).items():
                reached = sorted(reached_at(run, base, target) for run in runs for target in self.targets)
                counts = np.searchsorted(reached, self.evaluations, "right")
                shares.setdefault(method, []).append(counts / len(reached))
        return {method: 100 * np.mean(by_case, axis=0) for method, by_case in shares.items()}

    @cached_property
    def percents(self) -> dict[str, Floats]:
        return self._percents(lambda case: Yardstick(case).objective)

    def draw(self, figure: Figure) -> None:
        axes = figure.add_subplot()
        entries: LegendEntries = []
        for method, percents in self.percents.items():
            style = marked_style(self.methods.index(method), len(self.methods), len(self.evaluations))
            entries.append((axes.step(self.evaluations, percents, where="post", **style)[0], method))
        axes.set(xscale="log", xlim=(1, self.evaluations[-1]), xlabel="Evaluations")
        axes.set(ylim=(-2, 102), ylabel="Targets reached (%)")
        plain_ticks(axes.xaxis)
        legend(figure, entries)

    def numbers(self) -> Numbers:
        columns = {"Targets reached (%)": self.percents}
        if any(Yardstick(case).has_open_bound for case in self.cases):
            columns = {
                "Targets reached (%)": self._percents(lambda case: case.benchmarks.base("rule")),
                "Targets reached above the best known (%)": self.percents,
            }
        rows = [
            [method, *point]
            for method in self.percents
            for point in zip(self.evaluations, *(column[method] for column in columns.values()), strict=True)
        ]
        return Numbers(["Method", "Evaluations", *columns], rows)

    @property
    def size_in(self) -> tuple[float, float]:
        return width_for_legend(self.methods), 2.3


def _split_is_known(result: CaseResult) -> bool:
    """Not where most of the dispatch's part is just the distance from an open MILP's best design to its bound."""
    benchmarks = result.benchmarks
    if benchmarks.dispatch_gap is None:
        return False
    if benchmarks.proven("foresight"):
        return True
    between_designs = result.gaps_to_best_known(result.best_known["search_gap"])["gap"] or 0.0
    return between_designs >= benchmarks.dispatch_gap / 2


def search_pictures(result: CaseResult) -> list[Picture]:
    yardstick = Yardstick(result)
    if not result.runs or yardstick.objective is None:
        return []
    note = result.problem.data_note
    gaps = GapsChart(result)
    beyond = ""
    if np.isfinite(gaps.least_outlying):
        beyond = f"An arrow is a run beyond the scale, at {percent(gaps.least_outlying)}% or more."
    caption = sentences(
        f"The gap of each feasible run to the {yardstick.name}, with the median of all runs as a bar.",
        yardstick.caveat,
        "The axis is linear up to 0.1% and logarithmic above.",
        beyond,
    )
    pictures = [Picture("gaps", "search", caption, gaps, (gaps.rows.figure_in, 0.7), note)]
    if _split_is_known(result):
        split = GapSplitChart(result)
        milp = "MILP optimum" if result.benchmarks.proven("foresight") else "MILP's lower bound"
        caption = (
            f"The median run's gap to the {milp}, split at the best design known under the rule "
            "into a part for the dispatch and a part for the search."
        )
        pictures.append(Picture("gap-split", "search", caption, split, (split.rows.figure_in, 0.7), note))
    if traced_runs(result):
        targets = TargetsChart([result], TARGETS, evaluation_grid(result))
        caption = sentences(
            "The share of targets that a method's runs have reached.",
            f"The targets are 0, 0.1, 1 and 5% above the {yardstick.name}.",
            yardstick.caveat,
        )
        pictures.append(Picture("targets", "search", caption, targets, targets.size_in, note))
    return pictures
