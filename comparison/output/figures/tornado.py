"""The tornado of a sensitivity study: how far each parameter's two moves take the optimum, the widest on top."""

from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from gridgap.comparison.output.figures.drawing.layout import (
    COLUMN_IN,
    PAGE_IN,
    LegendEntries,
    RowLabels,
    legend,
)
from gridgap.comparison.output.figures.drawing.lettering import LINE_IN, plain_number, width_in
from gridgap.comparison.output.figures.drawing.picture import Numbers, Picture
from gridgap.comparison.output.figures.drawing.styles import FILLS
from gridgap.comparison.output.tables.sensitivity import CUT_SHORT, STATUS_OF_OUTCOME, UNPROVEN
from gridgap.comparison.output.text.data_notes import data_note
from gridgap.comparison.output.text.key_titles import key_title
from gridgap.comparison.output.text.numbers import in_percent, precise
from gridgap.comparison.output.text.prose import sentences
from gridgap.comparison.output.text.sensitivity import (
    by_text,
    optimum_name,
    score_name,
    value_writer,
    whole_steps_sentence,
)
from gridgap.comparison.results.sensitivity import Sensitivity, Swing, SwingEnd, has_a_scale
from gridgap.models.titles import in_a_sentence, titled

#: So many parameters fit on a page.
MAX_ROWS = 18
#: A row holds two bars, and a line of text beside each.
ROW_IN = 2.3 * LINE_IN
BAR_HEIGHT = 0.4  # of a row
#: What the margins take from the width that the rows' labels leave, and the space between a bar and its text.
MARGINS_IN = 0.25
TEXT_GAP_PT = 2
MAX_DIGITS = 5
#: In a column, the rows' labels are wrapped to this width. If they and the texts leave the bars less than
#: `MIN_BARS_IN`, the figure spans the page.
MAX_LABELS_IN = 1.3
MIN_BARS_IN = 0.5
#: One is pale and one is dark, so that they differ in grey print too. Down is the upper bar of its row.
_COLOURS = {"down": FILLS[1], "up": FILLS[0]}
_OFFSETS = {"down": -BAR_HEIGHT / 2, "up": BAR_HEIGHT / 2}
_UNPROVEN_STYLE: dict[str, Any] = {
    "facecolor": "white",
    "edgecolor": "black",
    "linewidth": 0.6,
    "linestyle": "--",
}
#: What stands in place of the bar of an end that has none.
_NO_BAR = {"infeasible": "infeasible", "penalty": "penalty"}


def _style(direction: str) -> dict[str, Any]:
    return {"facecolor": _COLOURS[direction], "edgecolor": "black", "linewidth": 0.3}


def _text(swing: Swing, end: SwingEnd) -> str:
    """The value that was used, with its marks. The table has any further digits."""
    value = end.move.value
    if value % 1 and not swing.parameter.is_series:  # a mean is rounded as it is written
        value = float(f"{value:.{MAX_DIGITS}g}")
    text = value_writer(swing.parameter)(value).replace("-", "−")
    if end.move.is_cut_short:
        text += CUT_SHORT
    if end.difference is None:
        return f"{text}: {_NO_BAR.get(end.outcome.status, 'none found')}"
    return text if end.is_proven else text + UNPROVEN


@dataclass(frozen=True)
class TornadoChart:
    study: Sensitivity
    swings: list[Swing]

    @property
    def row_labels(self) -> RowLabels:
        labels = self.study.cases[0].labels
        return RowLabels([key_title(labels, swing.parameter.key) for swing in self.swings], ROW_IN)

    @property
    def change_unit(self) -> str:
        return "%" if has_a_scale(self.study.base) else self.study.cases[0].labels.unit

    def length(self, end: SwingEnd) -> float | None:
        return in_percent(end.change) if has_a_scale(self.study.base) else end.difference

    @property
    def _tips(self) -> list[tuple[float, float]]:
        """Where each bar ends, and the inches that its text takes beyond that."""
        return [
            (self.length(end) or 0.0, width_in(_text(swing, end)) + 2 * TEXT_GAP_PT / 72)
            for swing in self.swings
            for end in swing.ends
        ]

    @property
    def figure_in(self) -> float:
        left_in = max((text_in for tip, text_in in self._tips if tip < 0), default=0.0)
        right_in = max((text_in for tip, text_in in self._tips if tip >= 0), default=0.0)
        labels_in = min(max(map(width_in, self.row_labels.labels)), MAX_LABELS_IN)
        bars_in = COLUMN_IN - MARGINS_IN - labels_in - left_in - right_in
        return COLUMN_IN if bars_in >= MIN_BARS_IN else PAGE_IN

    def _limits(self, axes_in: float) -> tuple[float, float]:
        """Of the axis, such that each bar's text fits beyond its tip."""
        tips = self._tips
        low = min(0.0, *(tip for tip, _ in tips))
        high = max(0.0, *(tip for tip, _ in tips))
        if low == high:
            high = 1.0
        # Wider limits make each text take more of the axis, so they are widened until that settles.
        for _ in range(10):
            per_inch = (high - low) / axes_in
            low = min(-0.05 * per_inch, *(tip - text_in * per_inch for tip, text_in in tips if tip < 0), low)
            high = max(
                0.05 * per_inch, *(tip + text_in * per_inch for tip, text_in in tips if tip >= 0), high
            )
        return low, high

    def _draw_end(self, axes: Axes, row: int, swing: Swing, end: SwingEnd) -> None:
        length = self.length(end) or 0.0
        place = row + _OFFSETS[end.direction]
        if length:
            axes.barh(
                place, length, BAR_HEIGHT, **(_style(end.direction) if end.is_proven else _UNPROVEN_STYLE)
            )
        text = axes.annotate(
            _text(swing, end),
            (length, place),
            xytext=(-TEXT_GAP_PT if length < 0 else TEXT_GAP_PT, 0),
            textcoords="offset points",
            ha="right" if length < 0 else "left",
            va="center_baseline",
        )
        text.set_in_layout(False)

    def draw(self, figure: Figure) -> None:
        axes = figure.add_subplot()
        self.row_labels.put_on(axes)
        axes.tick_params(axis="y", length=0)
        for row, swing in enumerate(self.swings):
            for end in swing.ends:
                self._draw_end(axes, row, swing, end)
        line = axes.axvline(0, color="black", linewidth=0.9)
        labels_in = max(width_in(label.get_text()) for label in axes.get_yticklabels())
        axes.set_xlim(*self._limits(figure.get_figwidth() - labels_in - MARGINS_IN))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: plain_number(value)))
        axes.set_xlabel(titled(f"Change in {in_a_sentence(score_name(self.study))}", self.change_unit))

        entries: LegendEntries = [
            (Patch(**_style(direction)), f"Moved {direction}") for direction in _COLOURS
        ]
        base = self.study.base
        name = "Base" if base.status == "optimal" else "Base, not proven"
        entries.append((line, f"{name}: {precise(base.score or 0.0)} {base.case.labels.unit}".rstrip()))
        if any(
            end.difference is not None and not end.is_proven for swing in self.swings for end in swing.ends
        ):
            entries.append((Patch(**_UNPROVEN_STYLE), f"{UNPROVEN} Not proven"))
        legend(figure, entries)

    def numbers(self) -> Numbers:
        labels = self.study.cases[0].labels
        score = titled(score_name(self.study), labels.unit)
        titles = ["Parameter", "Direction", "Value", "Cut short", "Status", score, f"Base, {score}"]
        titles += [titled("Change", self.change_unit), "Change is proven"]
        rows = [
            [
                key_title(labels, parameter.key),
                end.direction,
                end.move.value,
                "yes" if end.move.is_cut_short else "no",
                STATUS_OF_OUTCOME[end.outcome.status],
                end.outcome.score,
                end.base.score,
                self.length(end),
                "yes" if end.is_proven else "no",
            ]
            for parameter, ends in self.swings
            for end in ends
        ]
        return Numbers(titles, rows)


def tornado_pictures(study: Sensitivity) -> list[Picture]:
    """There is none without a base to measure from."""
    if study.base.score is None or study.base.is_penalty:
        return []
    swings = study.swings[:MAX_ROWS]
    chart = TornadoChart(study, swings)
    ends = [end for swing in swings for end in swing.ends]
    is_open = not all(end.outcome.solution.proven and end.base.solution.proven for end in ends)
    what = f"the {optimum_name(study)}{', or the best design found,' if is_open else ''}"
    caption = sentences(
        f"How {what} changes with each parameter moved down (upper bar) and up (lower bar) by {by_text(study)}.",
        "Beside each bar stands the value that was used.",
        whole_steps_sentence(study),
        "A series is given by its mean." if any(swing.parameter.is_series for swing in swings) else "",
        f"{CUT_SHORT} marks a move that was cut short at the least or the largest value that is allowed."
        if any(end.move.is_cut_short for end in ends)
        else "",
        "A move after which no feasible design is known has no bar."
        if any(end.difference is None for end in ends)
        else "",
        f"The widest {MAX_ROWS} of {len(study.swings)} parameters are drawn."
        if len(study.swings) > MAX_ROWS
        else "",
    )
    return [Picture("tornado", "sweep", caption, chart, (chart.figure_in, 0.55), data_note(study))]
