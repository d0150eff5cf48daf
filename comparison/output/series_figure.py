"""The figure of a case's series, for `check`."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from gridgap.comparison.output.canvas import (
    PAGE_IN,
    Picture,
    line_style,
)
from gridgap.models.parameters import Floats
from gridgap.models.system.case import Case


def daily_means(values: Floats, case: Case) -> tuple[Floats, Floats]:
    """Days and, for a long series, daily means."""
    per_day, days = round(24 / case.clock.step_hours), case.clock.starts / 24 + 1
    if case.clock.hours < 24 * 40:
        return days, values
    whole = len(values) // per_day * per_day
    return days[:whole:per_day], values[:whole].reshape(-1, per_day).mean(axis=1)


def series_picture(case: Case, note: str, series: Mapping[str, Floats], units: Mapping[str, str]) -> Picture:
    """Each series over the horizon, and its mean day."""

    def draw(figure: Figure) -> None:
        hours = case.clock.starts % 24
        for (whole, day), (key, values) in zip(
            figure.subplots(len(series), 2, squeeze=False, width_ratios=(3, 1)), series.items(), strict=True
        ):
            whole.plot(case.clock.starts / 24 + 1, values, color="#BBBBBB", linewidth=0.3, rasterized=True)
            whole.plot(*daily_means(values, case), **line_style(0), linewidth=0.8)
            whole.set(title=key, ylabel=units[key], xmargin=0)
            starts, which = np.unique(hours.round(6), return_inverse=True)
            day.plot(
                starts + case.clock.step_hours / 2,
                np.bincount(which, values) / np.bincount(which),
                **line_style(0),
            )
            day.set(title="mean day", xlim=(0, 24), xticks=range(0, 25, 6))
        whole.set_xlabel("Day of the series")
        day.set_xlabel("Hour, standard time")

    return Picture("series", "", draw, note, (PAGE_IN, 0.6 + 1.3 * len(series)))
