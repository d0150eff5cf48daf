"""Figures that rank the methods over several cases."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from gridgap.comparison.output.failures import Failures
from gridgap.comparison.output.figures.drawing.layout import RowLabels, grow
from gridgap.comparison.output.figures.drawing.picture import Numbers, Picture
from gridgap.comparison.output.figures.search import TargetsChart, evaluations_up_to
from gridgap.comparison.output.text.data_notes import brief_data_note
from gridgap.comparison.results.statistics import RANKING_TARGETS
from gridgap.comparison.results.study import Study

#: From one bar of the diagram to the next, in rows.
BAR_SPACING = 0.35


@dataclass(frozen=True)
class CriticalDifferenceChart:
    """One row for each method, so that long names and a dozen methods fit."""

    ranks: dict[str, float]  # best first
    difference: float

    @property
    def rows(self) -> RowLabels:
        return RowLabels([f"{method} ({rank:.2f})" for method, rank in self.ranks.items()], 0.2)

    @property
    def groups(self) -> list[tuple[int, int]]:
        """The first and last method of each longest stretch whose ranks lie within the critical difference."""
        ranks = np.array(list(self.ranks.values()))
        last_within = np.searchsorted(ranks, ranks + self.difference) - 1
        groups = []
        for first, last in enumerate(last_within):
            is_in_earlier_group = first > 0 and last <= last_within[first - 1]
            if last > first and not is_in_earlier_group:
                groups.append((first, last))
        return groups

    def draw(self, figure: Figure) -> None:
        axes = figure.add_subplot()
        ranks = np.array(list(self.ranks.values()))
        count = len(ranks)
        groups = self.groups
        top = -0.4 - BAR_SPACING * (len(groups) + 1)
        for row, rank in enumerate(ranks):
            axes.plot([1, rank, rank], [row, row, top], color="#777777", linewidth=0.5)
        axes.plot(ranks, range(count), "o", color="black", markersize=3, clip_on=False)
        for number, (first, last) in enumerate(groups, 1):
            height = top + BAR_SPACING * number
            axes.plot(
                ranks[[first, last]], [height] * 2, color="black", linewidth=2.5, solid_capstyle="round"
            )
        self.rows.put_on(axes)
        grow(figure, 0.1 * len(groups))
        axes.set(xlim=(1, count), ylim=(count - 0.5, top), xticks=range(1, count + 1))
        axes.set_xlabel(f"Mean rank (critical difference {self.difference:.2f})")
        axes.xaxis.set_label_position("top")
        axes.tick_params(top=True, labeltop=True, bottom=False, labelbottom=False, left=False)
        axes.spines[["left", "bottom"]].set_visible(False)
        axes.spines["top"].set(visible=True, bounds=(1, count))

    def numbers(self) -> Numbers:
        rows = [[method, rank, self.difference] for method, rank in self.ranks.items()]
        return Numbers(["Method", "Mean rank", "Critical difference"], rows)


def ranking_pictures(study: Study) -> list[Picture]:
    if not study.friedman:
        return []
    note = brief_data_note(study)
    pictures = []
    if study.targets_reached:
        targets = TargetsChart(study.cases, RANKING_TARGETS, evaluations_up_to(study.plan.budget))
        all_proven = all(case.benchmarks.proven("rule") for case in study.cases)
        caption = (
            f"The share of targets reached over all cases and runs. The {len(RANKING_TARGETS)} targets lie from "
            f"{100 * RANKING_TARGETS[0]:g}% down to {100 * RANKING_TARGETS[-1]:g}%, in equal ratios, above each "
            f"case's optimum{'' if all_proven else ', or its best known design where that is unproven'}."
        )
        pictures.append(Picture("targets-overall", "search", caption, targets, targets.size_in, note))
    ranks = {row["method"]: row["mean_rank"] for row in study.ranking}
    diagram = CriticalDifferenceChart(ranks, study.friedman["critical_difference"])
    caption = (
        "Mean ranks over the cases, where 1 is best. "
        "A bar joins methods that Nemenyi's test cannot tell apart at the 5% level."
    )
    pictures.append(
        Picture("critical-difference", "search", caption, diagram, (diagram.rows.figure_in, 0.9), note)
    )
    failures = Failures(*(case.runs for case in study.cases))
    return [picture.noting(failures.note) for picture in pictures]
