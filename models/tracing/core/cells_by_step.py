"""The cells of an array that a rolled loop writes, while its body is traced."""

from typing import Any

import numpy as np

from gridgap.models.tracing.core.errors import MustUnroll
from gridgap.models.tracing.core.per_step import RolledLoop

#: A step may read what was written this many steps before. The loop carries all the values in between.
MAX_STEPS_BACK = 8


class CellsByStep:
    """Evenly spaced cells, of which a rolled loop writes one in each step, as in `level[t + 1] = ...`.

    A step that does not write its cell leaves there what it found. Such a cell may lie outside the array.
    """

    def __init__(self, loop: RolledLoop, written: np.ndarray) -> None:
        """`written` has the position in each step that takes the present branch."""
        steps = loop.steps
        first, last = steps.argmin(), steps.argmax()
        self.loop = loop
        self.stride = int((written[last] - written[first]) // (steps[last] - steps[first]))
        self.start = int(written[first] - self.stride * steps[first])
        #: What the present step's cell holds.
        self.value: Any = None
        #: By how many steps back they are, what the cells before it hold. Only those that are read are here.
        self.earlier: dict[int, Any] = {}

    @property
    def positions(self) -> np.ndarray:
        return self.start + self.stride * np.arange(self.loop.length)

    def are_at(self, positions: np.ndarray) -> bool:
        """Whether each step that takes the present branch has its own cell there."""
        return self.stride > 0 and bool((positions == self.start + self.stride * self.loop.steps).all())

    def holds(self, positions: Any) -> Any:
        """For a position or an array of them: whether it is one of these cells, or an earlier one that is carried."""
        steps, rest = divmod(positions - self.start, self.stride)
        return (rest == 0) & (steps >= -len(self.earlier)) & (steps < self.loop.length)

    def steps_back(self, positions: np.ndarray) -> int | None:
        """How many steps ago the cell was written that each step reads. None if no step has come to those yet."""
        steps, rest = np.divmod(positions - self.start, self.stride)
        if rest.all():
            return None
        back = self.loop.steps - steps
        if not ((rest == 0) & (steps >= 0) & (back >= 0)).any():
            return None
        if rest.any() or (back != back[0]).any() or back[0] > MAX_STEPS_BACK:
            raise MustUnroll
        return int(back[0])
