"""Figures of what designs cost, by component and by element: as amounts, and as shares."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from matplotlib.figure import Figure

from gridgap.comparison.output.failures import Failures
from gridgap.comparison.output.figures.drawing.layout import LegendEntries, RowLabels, legend
from gridgap.comparison.output.figures.drawing.lettering import LINE_IN, width_in
from gridgap.comparison.output.figures.drawing.money import money_scale
from gridgap.comparison.output.figures.drawing.picture import Numbers, Picture
from gridgap.comparison.output.figures.drawing.styles import fill_style
from gridgap.comparison.output.tables.cost_parts import KINDS, Costs, costs_of
from gridgap.comparison.results.case import CaseResult
from gridgap.comparison.results.designs import ReportedDesign
from gridgap.models.parameters import Floats
from gridgap.models.titles import in_a_sentence, titled


class Breakdown:
    """The costs of some designs by one kind of part. `costs` has a row for each design and a column for each part."""

    def __init__(self, costs: Costs) -> None:
        self.noun = costs.noun
        #: What the parts above zero are. Those of a function may as well be the income of a profit.
        self.outlay = "positive parts" if costs.is_own else "cost before income"
        self.name = costs.name
        self.unit = costs.unit
        self.designs = [priced.design.title for priced in costs.priced]
        self.parts = list(costs.titles.values())
        self.costs = np.array(
            [[priced.parts.get(name, 0.0) for name in costs.titles] for priced in costs.priced]
        )

    @property
    def totals_are_positive(self) -> bool:
        return bool((self.costs.sum(axis=1) > 0).all())

    @property
    def share_title(self) -> str:
        return "Share of the total (%)" if self.totals_are_positive else f"Share of the {self.outlay} (%)"

    @property
    def shares(self) -> Floats:
        """In per cent. A total that income has brought to zero or below has no shares, so the outlay stands in."""
        counted = self.costs if self.totals_are_positive else np.maximum(self.costs, 0)
        totals = counted.sum(axis=1, keepdims=True)
        return 100 * self.costs / np.where(totals > 0, totals, np.nan)

    def numbers(self) -> Numbers:
        rows = [
            [design, part, cost, share]
            for design, costs, shares in zip(self.designs, self.costs, self.shares, strict=True)
            for part, cost, share in zip(self.parts, costs, shares, strict=True)
        ]
        return Numbers(
            ["Design", self.noun.capitalize(), titled(self.name, self.unit), self.share_title], rows
        )


def _share_text(percent: float) -> str:
    decimals = 1 if 0 < abs(percent) < 0.95 else 0
    return f"{percent:z.{decimals}f}%".replace("-", "−")


@dataclass(frozen=True)
class CostBars:
    breakdown: Breakdown

    @property
    def rows(self) -> RowLabels:
        return RowLabels(self.breakdown.parts, LINE_IN * len(self.breakdown.designs) + 0.07)

    def draw(self, figure: Figure) -> None:
        axes = figure.add_subplot()
        breakdown = self.breakdown
        divisor, title = money_scale(np.abs(breakdown.costs).max(), breakdown.name, breakdown.unit)
        amounts = breakdown.costs / divisor
        thickness = 0.84 / len(amounts)
        entries: LegendEntries = []
        for number, design in enumerate(breakdown.designs):
            places = np.arange(len(breakdown.parts)) + thickness * (number + 0.5) - 0.42
            entries.append((axes.barh(places, amounts[number], thickness, **fill_style(number)), design))
            if breakdown.totals_are_positive:
                for place, amount, share in zip(
                    places, amounts[number], breakdown.shares[number], strict=True
                ):
                    axes.text(max(amount, 0), place, f" {_share_text(share)}", va="center_baseline")
        axes.axvline(0, color="black", linewidth=0.6)
        low = min(amounts.min(), 0)
        high = max(amounts.max(), 0)
        span = (high - low) or 1.0
        axes.set(xlabel=title, xlim=(1.05 * low, high + 0.3 * span))
        self.rows.put_on(axes)
        legend(figure, entries)

    def numbers(self) -> Numbers:
        return self.breakdown.numbers()


@dataclass(frozen=True)
class CostShares:
    result: CaseResult
    kind: str

    @cached_property
    def breakdown(self) -> Breakdown:
        return Breakdown(costs_of(self.result.designs, self.kind, self.result.labels))

    def draw(self, figure: Figure) -> None:
        axes = figure.add_subplot()
        breakdown = self.breakdown
        RowLabels(breakdown.designs, 0.3).put_on(axes)
        shares = np.nan_to_num(breakdown.shares)
        low = np.minimum(shares, 0).sum(axis=1).min()
        high = max(np.maximum(shares, 0).sum(axis=1).max(), 100)
        names_in = max(width_in(name.get_text()) for name in axes.get_yticklabels())
        percent_in = (figure.get_figwidth() - names_in - 0.35) / (high - low)
        places = range(len(shares))
        right = np.zeros(len(shares))
        left = np.zeros(len(shares))
        entries: LegendEntries = []
        for number, (part, lengths) in enumerate(zip(breakdown.parts, shares.T, strict=True)):
            starts = np.where(lengths < 0, left, right)
            entries.append((axes.barh(places, lengths, 0.76, left=starts, **fill_style(number)), part))
            right = right + np.maximum(lengths, 0)
            left = left + np.minimum(lengths, 0)
            for place, start, length in zip(places, starts, lengths, strict=True):
                text = _share_text(length).removesuffix("%")
                if abs(length) * percent_in >= width_in(text) + 0.07:
                    box = {"facecolor": "white", "linewidth": 0, "pad": 0.8}
                    axes.text(start + length / 2, place, text, ha="center", va="center_baseline", bbox=box)
        axes.axvline(0, color="black", linewidth=0.8)
        axes.set(xlabel=breakdown.share_title, xlim=(low, high))
        legend(figure, entries)

    def numbers(self) -> Numbers:
        return self.breakdown.numbers()


def cost_pictures(result: CaseResult) -> list[Picture]:
    """A system whose accounts are the user's own has no breakdown, nor has a function that returns none."""
    note = result.problem.data_note
    exact = [
        replace(
            ReportedDesign.of_solution(solution, result.labels), series=result.series.get(solution.dispatch)
        )
        for solution in reversed(result.solutions_with_design)
    ]
    methods = [label for label, runs in result.runs.items() if any(run.succeeded for run in runs)]
    pictures = []
    for kind in KINDS:
        costs = costs_of(exact, kind, result.labels)
        breakdown = Breakdown(costs)
        if not breakdown.costs.size:
            continue
        bars = CostBars(breakdown)
        caption = f"{costs.name} by {costs.noun}"
        caption += ", with each one's share of the total." if breakdown.totals_are_positive else "."
        pictures.append(
            Picture(f"cost-by-{kind}", "designs", caption, bars, (bars.rows.figure_in, 0.6), note)
        )

        if not (breakdown.costs > 0).any():
            continue
        whole = in_a_sentence(costs.name) if breakdown.totals_are_positive else breakdown.outlay
        caption = f"The shares of the {whole} by {costs.noun}"
        exact_ones = "those of the exact methods" if len(exact) > 1 else "that of the exact search"
        caption += f", with each method's best design below {exact_ones}." if methods else "."
        if (breakdown.costs < 0).any():
            caption += f" {'A negative part' if costs.is_own else 'Income'} stands to the left of zero."
        size_in = (RowLabels([*breakdown.designs, *methods]).figure_in, 0.6)
        picture = Picture(
            f"cost-shares-by-{kind}", "designs", caption, CostShares(result, kind), size_in, note
        )
        pictures.append(picture.noting(Failures(result.runs).note))
    return pictures
