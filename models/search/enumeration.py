"""For a problem without bounds: score every design in order, which is a proof if the time sees it through."""

import math
from collections.abc import Callable

import numpy as np

from gridgap.models.parameters import Floats
from gridgap.models.search.checkpoints import CheckpointStore, resumable, saved_incumbents
from gridgap.models.search.discards import Discards
from gridgap.models.search.incumbents import Incumbents
from gridgap.models.search.oracle import Oracle
from gridgap.models.search.outlook import DOUBT, Outlook
from gridgap.models.search.pace import Pace
from gridgap.models.search.parallel import WorkerPool
from gridgap.models.search.proof import Proof
from gridgap.models.stopwatch import Stopwatch, duration

#: The designs' numbers must fit a 64-bit integer.
MAX_DESIGNS = 2**62


class Enumeration(Proof):
    """The designs are numbered, and all those below `_next` have been scored.

    `on_count` hears the stage's name, how many designs are done, and of how many.
    """

    def __init__(
        self,
        oracle: Oracle,
        incumbents: Incumbents,
        starts: Floats,
        watch: Stopwatch,
        checkpoints: CheckpointStore | None,
        on_count: Callable[[str, int, int], None] | None,
    ) -> None:
        super().__init__(oracle, incumbents, watch)
        self._checkpoints = checkpoints
        self._on_count = on_count
        self._total = oracle.problem.size
        self._pace = Pace(oracle)
        self._discards = Discards(len(oracle.problem.low))
        self._next = 0
        if checkpoint := resumable(checkpoints, "next", incumbents.levels):
            self._next = int(checkpoint["next"])
            starts = np.vstack([starts, saved_incumbents(checkpoint)])
        incumbents.offer(starts, oracle.score(starts))

    @property
    def finished(self) -> bool:
        return self._next >= self._total

    @property
    def method(self) -> str:
        return "scoring every design" if self.finished else "differential evolution and local search"

    @property
    def bounds(self) -> Floats:
        """Nothing is known until the last design is scored."""
        if self.finished:
            return self.incumbents.objective
        return np.full(len(self.incumbents.levels), -np.inf)

    @property
    def discarded(self) -> Floats:
        return self._discards.counts

    @property
    def ends_in_time(self) -> bool:
        """A near miss by the oracle's estimate is worth one batch, to measure the pace."""
        doubt = 1 if self._pace.is_measured else DOUBT
        return self._seconds_to_finish() <= doubt * self.watch.remaining

    def outlook(self) -> Outlook:
        """One that misses the limit narrowly goes on, since a later leg can finish it."""
        is_in_reach = self._seconds_to_finish() <= DOUBT * self.watch.remaining
        return Outlook.SLOW if is_in_reach else Outlook.USELESS

    @property
    def is_hopeless(self) -> bool:
        return self.outlook() is Outlook.USELESS

    @property
    def can_gain(self) -> bool:
        return not self.is_hopeless

    def step(self, pool: WorkerPool | None = None) -> None:
        """The pool is not used here: the oracle shares out its own calls."""
        problem = self.oracle.problem
        size = int(min(self._pace.batch, self._total - self._next))
        # The digits of a design's number, in mixed radix, are its offsets from the lowest design.
        numbers = np.arange(self._next, self._next + size)
        counts = np.tile(problem.low, (size, 1))
        for column in reversed(range(len(problem.low))):
            numbers, digit = np.divmod(numbers, int(problem.high[column] - problem.low[column]) + 1)
            counts[:, column] += digit
        self._pace.score(counts, self.incumbents, self._discards)
        if self.watch.remaining > 0:  # else some of them may have gone unscored
            self._next += size
            if self._on_count:
                self._on_count("Scoring every design", self._next, int(self._total))
        self.check_and_save()

    def advice(self) -> str | None:
        """The oracle may know why it has no bounds."""
        return " ".join(filter(None, [self.oracle.advice(), self._what_a_proof_needs()]))

    def _what_a_proof_needs(self) -> str:
        if self._total == math.inf:
            return "A continuous variable has no end of values. With a `step` for each, every design could be scored."
        return (
            f"Scoring all {self._total:,.0f} designs would take {duration(self._seconds_for_the_rest())} more here, "
            "and is a proof. Allow that with --time-limit; with --out it goes on where it stopped."
        )

    def _seconds_for_the_rest(self) -> float:
        """A design takes no time if it is passed here, or if the oracle remembers it. So each estimate is too high."""
        not_yet_passed = self._pace.seconds_for(self._total - self._next)
        not_remembered = self.oracle.seconds_for(self._total, in_all=True)
        return min(not_yet_passed, not_remembered)

    def _seconds_to_finish(self) -> float:
        return self._seconds_for_the_rest() if self._total < MAX_DESIGNS else math.inf

    def check_and_save(self) -> None:
        if self._checkpoints:
            self._checkpoints.save(
                {
                    "next": np.asarray(self._next),
                    "counts": self.incumbents.counts,
                    "objective": self.incumbents.objective,
                    "levels": self.incumbents.levels,
                }
            )
