"""How long designs take to score: by the oracle's estimate until a batch has been timed, and then by that batch."""

import time

import numpy as np

from gridgap.models.memory_cap import rows_in_a_batch
from gridgap.models.parameters import Floats
from gridgap.models.search.discards import Discards
from gridgap.models.search.incumbents import Incumbents
from gridgap.models.search.oracle import Oracle

#: Seconds of scoring in one batch, which has between so many designs.
BATCH_S = 0.5
SMALLEST_BATCH, LARGEST_BATCH = 8, 100_000


class Pace:
    """An oracle's estimate may be for one core, and knows nothing of designs that are slower than the rest."""

    def __init__(self, oracle: Oracle) -> None:
        self._oracle = oracle
        self._measured_s: float | None = None

    @property
    def is_measured(self) -> bool:
        return self._measured_s is not None

    def seconds_for(self, designs: float) -> float:
        if self._measured_s is None:
            return self._oracle.seconds_for(designs)
        return designs * self._measured_s

    @property
    def batch(self) -> int:
        """So many designs may be scored before the time limit and Ctrl-C are heard again."""
        designs = np.clip(BATCH_S / self._oracle.seconds_for(1), SMALLEST_BATCH, LARGEST_BATCH)
        return int(min(designs, rows_in_a_batch(len(self._oracle.problem.low))))

    def score(self, counts: Floats, incumbents: Incumbents, discards: Discards) -> None:
        """A batch that is far from full says little of the pace, since each has a cost of its own."""
        began = time.perf_counter()
        evaluations = self._oracle.score(counts)
        incumbents.offer(counts, evaluations)
        discards.add_scored(counts, np.where(evaluations.violation == 0, evaluations.objective, np.inf))
        if 4 * len(counts) >= self.batch:
            each_s = (time.perf_counter() - began) / len(counts)
            self._measured_s = each_s if self._measured_s is None else (each_s + self._measured_s) / 2
