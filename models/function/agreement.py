"""When two answers count as the same, and how a function differs from its trace."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridgap.models.checks import lines_named
from gridgap.models.parameters import Flags, Floats

#: Two answers within this share of each other are the same.
SAME = 1e-9


def agree(one: Floats, other: Floats, scale: Any = 0.0) -> Any:
    """`scale` is the size of each score elsewhere, beside which a difference from 0 may be rounding."""
    # This is not given as `atol`, since before NumPy 2 that may not be an array if any answer is infinite.
    with np.errstate(invalid="ignore", over="ignore"):
        differs_by_rounding = np.abs(one - other) <= 1e-12 * scale
    return differs_by_rounding | np.isclose(one, other, rtol=SAME, atol=0, equal_nan=True)


def usual_sizes(table: Floats) -> Floats:
    """Of each score, from a row for each design."""
    return np.median(np.abs(np.nan_to_num(table, posinf=0.0, neginf=0.0)), axis=0)


@dataclass(frozen=True)
class Comparison:
    """A function beside its trace. Both tables have a row for each design, and a column for each of `scores`."""

    scores: Sequence[str]
    called: Floats
    traced: Floats
    left_to_the_function: Flags  # the designs for which the trace does not speak
    stray_lines: Sequence[str | None]  # for each design, a line that it ran and that was never traced
    skipped: Sequence[tuple[str, int]] = ()  # the files and lines of the code that the trace leaves out

    def mismatch(self, scale: Any, shown: Callable[[int], str]) -> str | None:
        """The first difference, in words. `shown` names the design of a row, and `scale` is as in `agree`."""
        spoken_for = ~self.left_to_the_function
        differs = ~agree(self.traced, self.called, scale) & spoken_for[:, None]
        for row, column in np.argwhere(differs):
            if self.skipped and np.isnan(self.called[row]).all():
                return (
                    f"at {shown(row)} it fails, and its trace does not. It may raise in code that is not "
                    f"traced: {lines_named(self.skipped)}. See that this code cannot fail, or leave it out."
                )
            return (
                f"at {shown(row)} it gives {self.scores[column]} = {self.called[row, column]:.12g}, and its trace "
                f"gives {self.traced[row, column]:.12g}. It may keep a state between calls, draw random numbers, "
                "turn on the last digit of a sum, or use something that gridgap follows wrongly."
            )
        for row in np.flatnonzero(spoken_for).tolist():
            if stray_line := self.stray_lines[row]:
                return (
                    f"at {shown(row)} it runs {stray_line}, which was never reached while it was followed. "
                    "Write the test before that line more plainly."
                )
        return None
