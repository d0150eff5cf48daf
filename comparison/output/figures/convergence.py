"""Figures of how the methods' best designs improved, by evaluation and by generation."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gridgap.comparison.output.figures.drawing.layout import (
    LegendEntries,
    gap_axis,
    legend,
    plain_ticks,
    width_for_legend,
)
from gridgap.comparison.output.figures.drawing.money import money_scale
from gridgap.comparison.output.figures.drawing.picture import Numbers, Picture
from gridgap.comparison.output.figures.drawing.styles import marked_style
from gridgap.comparison.output.figures.search import evaluation_grid, traced_runs
from gridgap.comparison.output.figures.yardstick import TO_BEST_KNOWN, Yardstick
from gridgap.comparison.output.penalties import highest_to_show
from gridgap.comparison.output.text.prose import listed, sentences
from gridgap.comparison.results.case import CaseResult
from gridgap.comparison.results.designs import solution_title
from gridgap.comparison.results.generations import generations_by_method
from gridgap.comparison.results.plans import Plan
from gridgap.heuristics.running import Run
from gridgap.models.parameters import Floats
from gridgap.models.titles import titled

#: With more methods than this, the bands of their quartiles would hide each other.
MAX_BANDS = 6
#: A curve has no more points than this.
MAX_GENERATIONS_DRAWN = 500
#: A bound is drawn if it lies no further than this share below the best known design.
MAX_BOUND_DEPTH = 0.25
BOUND = "Lower bound"
MILP_BOUND = "MILP's lower bound"
#: Of the lines that mark the optima, the best known design and the bounds.
LEVEL_DASHES = ("-", (0, (1, 1)), (0, (4, 2)))


class Curve(NamedTuple):
    """One method's best objective so far, over its runs. It is infinite while too few have a feasible design."""

    method: str
    places: Floats  # evaluations or generations
    lower_quartile: Floats
    median: Floats
    upper_quartile: Floats

    @property
    def quartiles(self) -> tuple[Floats, Floats, Floats]:
        return self.lower_quartile, self.median, self.upper_quartile


def best_so_far(run: Run, evaluations: Floats) -> Floats:
    """The run's best objective after each of these evaluations. It is infinite before the first feasible design."""
    improvements = run.trace if run.succeeded else ()
    reached_at, objectives = np.array([(0, np.inf), *improvements]).T
    return objectives[np.searchsorted(reached_at, evaluations, "right") - 1]


def _curve(method: str, places: Floats, by_run: list[Floats]) -> Curve:
    huge = 1e300  # stands in for infinity, which the quantiles could not interpolate
    quartiles = np.quantile(np.minimum(by_run, huge), (0.25, 0.5, 0.75), axis=0)
    return Curve(method, places, *np.where(quartiles > huge / 8, np.inf, quartiles))


def _by_generation(ends_by_run: list[list[int]]) -> tuple[Floats, list[Floats]]:
    """The generations to draw, and each run's evaluations by their ends. A run that has ended stays at its last."""
    all_ends = [np.array(ends or [0]) for ends in ends_by_run]
    last = max(map(len, all_ends))
    evenly_spaced = np.linspace(1, last, min(last, MAX_GENERATIONS_DRAWN))
    generations = np.unique(evenly_spaced.round()).astype(int)
    return generations, [ends[np.minimum(generations, len(ends)) - 1] for ends in all_ends]


def _percent_above(objectives: Floats, base: float) -> Floats:
    return 100 * np.maximum(objectives - base, 0) / abs(base)


@dataclass(frozen=True)
class Convergence:
    """Above, the objective from the first feasible design on. Below, the gap, which shows the end of the search."""

    result: CaseResult
    #: The evaluations by the end of each generation, by method and run. Without them, the axis is of evaluations.
    generations: dict[str, list[list[int]]] | None = None

    @property
    def methods(self) -> list[str]:
        return list(self.generations or traced_runs(self.result))

    @property
    def has_bands(self) -> bool:
        several_runs = any(len(self.result.runs[method]) > 1 for method in self.methods)
        return several_runs and len(self.methods) <= MAX_BANDS

    @property
    def yardstick(self) -> Yardstick:
        return Yardstick(self.result)

    @property
    def best(self) -> float:
        """The optimum, or the best known objective."""
        return self.yardstick.objective or 0.0

    @property
    def has_gaps(self) -> bool:
        """There is no share of zero."""
        return self.best != 0

    def gaps(self, objectives: Floats) -> Floats:
        return _percent_above(objectives, self.best)

    @property
    def levels(self) -> dict[str, float]:
        """The optima, or the best known design and the bounds, by title."""
        levels = {"Best known": self.best} if self.yardstick.has_open_bound else {}
        for solution in reversed(self.result.benchmarks.comparable.solutions):
            if (level := self.result.benchmarks.base(solution.dispatch)) is None:
                continue
            title = solution_title(solution, self.result.labels)
            if solution.status not in ("optimal", "best_known"):
                title = MILP_BOUND if solution.dispatch == "foresight" else BOUND
            levels[title] = level
        return levels

    @cached_property
    def highest(self) -> float:
        """The top of the scale."""
        return highest_to_show(np.concatenate([curve.median for curve in self.curves]), self.best)

    @property
    def levels_in_sight(self) -> dict[str, float]:
        """A bound is left out if it lies so far below the designs that it would flatten their curves."""
        lowest = self.best - MAX_BOUND_DEPTH * abs(self.best)
        return {
            title: level
            for title, level in self.levels.items()
            if title not in (BOUND, MILP_BOUND) or level >= lowest
        }

    @cached_property
    def curves(self) -> list[Curve]:
        curves = []
        for method in self.methods:
            runs = self.result.runs[method]
            if self.generations:
                places, evaluations = _by_generation(self.generations[method])
            else:
                places = evaluation_grid(self.result)
                evaluations = [places] * len(runs)
            curves.append(_curve(method, places, list(map(best_so_far, runs, evaluations))))
        return curves

    def draw(self, figure: Figure) -> None:
        grid = figure.subplots(2 if self.has_gaps else 1, sharex=True, squeeze=False)[:, 0]
        entries = self._draw_objectives(grid[0])
        if self.has_gaps:
            self._draw_gaps(grid[1])
        last = max(curve.places[-1] for curve in self.curves)
        if self.generations:
            grid[-1].set(xlabel="Generation", xlim=(0, max(last, 2)))
            grid[-1].xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        else:
            grid[-1].set(xlabel="Evaluations", xscale="log", xlim=(1, last))
            plain_ticks(grid[-1].xaxis)
        figure.align_ylabels()
        legend(figure, entries)

    def _draw_curve(self, axes: Axes, curve: Curve, ceiling: float) -> object:
        """What lies above the ceiling is drawn at it, out of sight."""
        number = list(self.result.runs).index(curve.method)
        style = marked_style(number, len(self.result.runs), len(curve.places))
        lower, median, upper = (np.minimum(values, ceiling) for values in curve.quartiles)
        if self.has_bands:
            band = {"color": style["color"], "alpha": 0.18, "linewidth": 0}
            axes.fill_between(curve.places, lower, upper, np.isfinite(curve.median), step="post", **band)
        drawn_median = np.where(np.isinf(curve.median), np.nan, median)
        [line] = axes.step(curve.places, drawn_median, where="post", **style)
        return line

    def _draw_objectives(self, axes: Axes) -> LegendEntries:
        labels = self.result.labels
        levels = self.levels_in_sight
        low = min(levels.values())
        high = self.highest
        margin = 0.05 * (max(high - low, 0.01 * abs(high)) or 1.0)
        divisor, title = money_scale(max(abs(low), abs(high)), labels.objective_title, labels.unit)
        top = (high + margin) / divisor
        entries: LegendEntries = []
        for curve in self.curves:
            scaled = Curve(curve.method, curve.places, *(values / divisor for values in curve.quartiles))
            entries.append((self._draw_curve(axes, scaled, top + 20 * margin / divisor), curve.method))
        for (name, level), dashes in zip(levels.items(), LEVEL_DASHES, strict=False):
            entries.append(
                (axes.axhline(level / divisor, color="black", linewidth=0.7, linestyle=dashes), name)
            )
        ends = []  # of each curve's stretch above the scale
        for curve in self.curves:
            beyond = curve.places[np.isfinite(curve.median) & (curve.median > high + margin)]
            if len(beyond):
                ends += [beyond[0], beyond[-1]]
        if ends:
            arrows = axes.plot(ends, [top] * len(ends), "k^", markersize=4, clip_on=False)
            entries.append((arrows[0], "Above the scale"))
        axes.set(ylim=((low - margin) / divisor, top), ylabel=title)
        return entries

    def _draw_gaps(self, axes: Axes) -> None:
        largest = float(self.gaps(np.array(self.highest)))
        gap_axis(axes.yaxis, largest)
        for curve in self.curves:
            gaps = Curve(curve.method, curve.places, *map(self.gaps, curve.quartiles))
            self._draw_curve(axes, gaps, 100 * (largest + 1))
        axes.set_ylabel(self.yardstick.axis_title)

    def _gap_columns(self, objectives: Floats) -> dict[str, Floats]:
        """The search gap as the tables give it, and the gap that is drawn where that is another."""
        unknown = np.full(len(objectives), np.nan)
        to_best = self.gaps(objectives) if self.has_gaps else unknown
        title = self.yardstick.search_gap_title
        if not self.yardstick.has_open_bound:
            return {title: to_best}
        bound = self.result.benchmarks.base("rule") or 0.0
        return {title: _percent_above(objectives, bound) if bound > 0 else unknown, TO_BEST_KNOWN: to_best}

    def numbers(self) -> Numbers:
        labels = self.result.labels
        objective = titled(labels.objective_title, labels.unit)
        rows: list[list[object]] = []
        for curve in self.curves:
            gaps = self._gap_columns(curve.median)
            columns = [curve.places, *curve.quartiles, *gaps.values()]
            rows += [[curve.method, *values] for values in zip(*columns, strict=True)]
        rows += [
            [title, None, None, level, None, *[None] * len(gaps)] for title, level in self.levels.items()
        ]
        titles = [f"{quantile} of {objective}" for quantile in ("Lower quartile", "Median", "Upper quartile")]
        place = "Generation" if self.generations else "Evaluations"
        return Numbers(["Method", place, *titles, *gaps], rows)

    def picture(self, name: str, more: str = "") -> Picture:
        unseen = [curve.method for curve in self.curves if self.highest < curve.median.min() < np.inf]
        caption = sentences(
            f"Convergence by {'generation' if self.generations else 'evaluation'}.",
            "A line is the median over a method's runs of the best feasible design so far.",
            "A band spans the quartiles." if self.has_bands else "",
            "The lower axis is linear up to 0.1% and logarithmic above." if self.has_gaps else "",
            f"Above the scale throughout: {listed(unseen)}." if unseen else "",
            "" if self.yardstick.is_proven else "Gaps are to the best known design.",
            self.yardstick.caveat,
            more,
        )
        size_in = (width_for_legend([*self.methods, *self.levels_in_sight]), 3.5 if self.has_gaps else 2.4)
        return Picture(name, "search", caption, self, size_in, self.result.problem.data_note)


def convergence_pictures(result: CaseResult, plan: Plan) -> list[Picture]:
    if not traced_runs(result) or Yardstick(result).objective is None:
        return []
    pictures = [Convergence(result).picture("convergence")]
    if generations := generations_by_method(plan.methods, result.runs):
        more = "Generation 1 is the first population, and methods may differ in the designs that one scores."
        if left_out := [method for method in result.runs if method not in generations]:
            more += f" Methods without known generations are left out: {', '.join(left_out)}."
        pictures.append(Convergence(result, generations).picture("convergence-by-generation", more))
    return pictures
