"""The search of a problem in which some continuous sizes matter only by the cell that they lie in.

All designs of a cell have the same scores, so one of them stands for it, and the size is searched as the cell's number.
Unlike a lattice's optimum, what is proven so holds for every design.
"""

import hashlib
from collections.abc import Mapping

import numpy as np

from gridgap.models.design_space import Cells
from gridgap.models.notices import Kind, Notice
from gridgap.models.parameters import Floats, Span
from gridgap.models.problem import Problem
from gridgap.models.search.checkpoints import Checkpoint, CheckpointStore
from gridgap.models.search.subspace import Subspace, SubspaceOracle
from gridgap.models.solution import tolerance_for

#: Cells that make more designs than this are as good as continuous, and keep the default gap of continuous sizes.
MAX_EXACT = 1e9


class ByCells(Subspace):
    """`by_column` has the cells of some continuous columns. The other columns keep their counts."""

    def __init__(self, parent: Problem, by_column: Mapping[int, Cells]) -> None:
        spans = dict(parent.spans)
        for column, cells in by_column.items():
            spans[parent.names[column]] = Span(0, len(cells.starts) - 1)
        super().__init__(parent, spans)
        self.by_column = by_column

    def in_parent(self, counts: Floats) -> Floats:
        designs = np.array(counts, dtype=float)
        for column, cells in self.by_column.items():
            designs[:, column] = cells.representatives[designs[:, column].astype(np.int64)]
        return designs

    def nearest(self, parents_counts: Floats) -> Floats:
        """The cells that they lie in."""
        counts = np.array(parents_counts, dtype=float)
        for column, cells in self.by_column.items():
            counts[:, column] = cells.numbers_of(counts[:, column])
        return counts

    def new_oracle(self, second: str | None) -> SubspaceOracle:
        return SubspaceOracle(self, self.parent.oracle(second))


class SearchSpace:
    """What a proof of this problem searches: the problem itself or, if it has any, its cells."""

    def __init__(self, problem: Problem, cells: Mapping[int, Cells]) -> None:
        self.stated = problem
        self.cells = cells
        self._by_cells = ByCells(problem, cells) if cells else None
        self.searched: Problem = self._by_cells or problem

    @classmethod
    def behind(cls, searched: Problem) -> "SearchSpace":
        if isinstance(searched, ByCells):
            return cls(searched.parent, searched.by_column)
        return cls(searched, {})

    def tolerance(self, gap: float | None) -> float:
        """The gap that was asked for, or else the default."""
        return tolerance_for(self.searched if self.searched.size <= MAX_EXACT else self.stated, gap)

    def as_stated(self, counts: Floats) -> Floats:
        """From rows of the searched problem's counts."""
        return self._by_cells.in_parent(counts) if self._by_cells else counts

    def as_searched(self, counts: Floats) -> Floats:
        """From rows of the stated problem's counts. Each has the scores that it had."""
        return self._by_cells.nearest(counts) if self._by_cells else counts

    def representative(self, counts: Floats) -> Floats:
        """The design that stands for this one. Both are in the stated problem's counts."""
        return self.as_stated(self.as_searched(counts[None, :]))[0]

    def notices(self, counts: Floats | None) -> list[Notice]:
        """What a user should know of a result with this design, which is in the stated problem's counts."""
        return [
            _notice(self.stated.names[column], cells, None if counts is None else counts[column])
            for column, cells in self.cells.items()
            if len(cells.starts) > 1  # else nothing depends on it
        ]

    def checkpoints(self, store: CheckpointStore | None) -> CheckpointStore | None:
        """The same store, from which only a checkpoint of this very space is resumed."""
        return _OfTheseCells(store, self.cells) if store and self.cells else store


def _notice(name: str, cells: Cells, value: float | None) -> Notice:
    text = f"{name} is only used rounded or compared, so the proof searched it as {len(cells.starts):,} whole steps."
    if value is not None:
        cell = cells.numbers_of(np.asarray(value))
        ends = (float(cells.starts[cell]), float(cells.ends[cell]))
        start, end = (f"{round(each, 100) + 0.0:.10g}" for each in ends)  # so 5e-324 is written 0
        if start != end:
            text += f" Any value between {start} and {end} does as well as {value:.12g}."
    return Notice(text, Kind.ROUNDED, name)


class _OfTheseCells:
    """Each name is prefixed with a digest of the cells, so that no other search takes the counts for its own."""

    def __init__(self, store: CheckpointStore, by_column: Mapping[int, Cells]) -> None:
        self._store = store
        described = [(column, cells.representatives.tolist()) for column, cells in sorted(by_column.items())]
        self._prefix = f"cells_{hashlib.sha256(repr(described).encode()).hexdigest()[:16]}_"

    def load(self) -> Checkpoint | None:
        stored = self._store.load() or {}
        names = [name for name in stored if name.startswith(self._prefix)]
        return {name.removeprefix(self._prefix): stored[name] for name in names} or None

    def save(self, state: Checkpoint) -> None:
        self._store.save({self._prefix + name: array for name, array in state.items()})
