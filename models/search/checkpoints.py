"""Where a proof keeps its state, so that a later process can go on with it.

A checkpoint is a set of named arrays, whose names and columns are a stored format. Every one has

    levels      the levels of a front's second score; infinity alone for a plain optimum
    counts      the incumbent at each level
    objective   their objectives; infinity where a level has none

Branch and bound adds

    boxes       the open boxes, as `Boxes.saved`
    weights     the initial pseudocosts
    unsettled   at each level, the lowest bound of the boxes that were too small to halve
    discards    `Discards.table`; an older checkpoint may lack it

and an enumeration adds

    next        the number of the first design that has not been scored

Where the time is shared, either has these too, but for an older checkpoint:

    seed             that of the latest restart of the global search
    lattice_steps    the steps of the finest lattice whose optimum is proven, if there is one
    lattice_counts   that optimum, in the problem's counts; no row if no design on the lattice is feasible
"""

from typing import Protocol

import numpy as np

from gridgap.models.parameters import Floats

Checkpoint = dict[str, Floats]


class CheckpointStore(Protocol):
    """Keeps one proof's latest checkpoint."""

    def load(self) -> Checkpoint | None: ...

    def save(self, state: Checkpoint) -> None: ...


def resumable(store: CheckpointStore | None, key: str, levels: Floats) -> Checkpoint | None:
    """The stored checkpoint, if it is of the method that writes `key`, and for the same levels."""
    checkpoint = store.load() if store else None
    if checkpoint and key in checkpoint and np.array_equal(checkpoint["levels"], levels):
        return checkpoint
    return None


def saved_incumbents(checkpoint: Checkpoint) -> Floats:
    """Their counts alone. A proof that resumes scores them again."""
    return checkpoint["counts"][np.isfinite(checkpoint["objective"])]
