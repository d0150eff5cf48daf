"""For a problem without bounds: score every design, which is a proof, or else find as good a one as time allows.

The designs are scored in order whenever the time that is left would see them through. Otherwise the local search is
restarted from new seeds. Once those find nothing better, the scoring goes on in any case, unless it is hopeless.
"""

import math
from collections.abc import Callable

import numpy as np

from gridgap.models.memory_cap import rows_in_a_batch
from gridgap.models.parameters import Floats
from gridgap.models.search.checkpoints import CheckpointStore, resumable, saved_incumbents
from gridgap.models.search.incumbents import Incumbents
from gridgap.models.search.local_search import good_design, polish
from gridgap.models.search.oracle import Oracle
from gridgap.models.search.parallel import WorkerPool
from gridgap.models.stopwatch import Stopwatch, duration

#: So many restarts in a row may find nothing better, and one more for each level, before they are given up.
FRUITLESS_RESTARTS = 20
#: One restart in so many has the incumbent in its population.
HINT_EVERY = 3
#: A restart has found something better if it gains this share of the objective.
MIN_IMPROVEMENT = 1e-9
#: Seconds of scoring in one batch, which has between so many designs.
BATCH_S = 1.0
SMALLEST_BATCH, LARGEST_BATCH = 8, 50_000
#: The designs' numbers must fit a 64-bit integer.
MAX_DESIGNS = 2**62
#: Scoring every design is hopeless if it needs more than this many times the time that is left.
HOPELESS = 10


class Enumeration:
    """A `Proof`. The designs are numbered, and all those below `_next` have been scored.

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
        self._oracle = oracle
        self._incumbents = incumbents
        self._watch = watch
        self._checkpoints = checkpoints
        self._on_count = on_count
        self._total = oracle.problem.size
        self._next = 0
        self._seed = 0
        self._fruitless_restarts = 0
        if checkpoint := resumable(checkpoints, "next", incumbents.levels):
            self._next = int(checkpoint["next"])
            self._seed = int(checkpoint["seed"])
            starts = np.vstack([starts, saved_incumbents(checkpoint)])
        self._score(starts)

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
            return self._incumbents.objective
        return np.full(len(self._incumbents.levels), -np.inf)

    @property
    def discarded(self) -> Floats:
        """None, since it has no boxes."""
        return self._incumbents.counts[:0]

    def run(self, after_step: Callable[[], None], pool: WorkerPool | None = None) -> None:
        """The pool is not used here: the oracle shares out its own calls."""
        watch = self._watch
        countable = self._total < MAX_DESIGNS
        while not self.finished and watch.remaining > 0:
            stalled = self._fruitless_restarts >= FRUITLESS_RESTARTS + len(self._incumbents.levels)
            allowed_s = HOPELESS * watch.remaining if stalled else watch.remaining
            if countable and self._seconds_to_finish() <= allowed_s:
                self._score_next_batch()
            elif stalled:
                break
            else:
                self._restart_local_search()
            after_step()
            self._save()

    def advice(self) -> str | None:
        """The oracle may know why it has no bounds."""
        return " ".join(filter(None, [self._oracle.advice(), self._what_a_proof_needs()]))

    def _what_a_proof_needs(self) -> str:
        if self._total == math.inf:
            return "A continuous variable has no end of values. With a `step` for each, every design could be scored."
        return (
            f"Scoring all {self._total:,.0f} designs would take {duration(self._seconds_to_finish())} more here, "
            "and is a proof. Allow that with --time-limit; with --out it goes on where it stopped."
        )

    def _seconds_to_finish(self) -> float:
        """A design takes no time if it is passed here, or if the oracle remembers it. So each estimate is too high."""
        not_yet_passed = self._oracle.seconds_for(self._total - self._next)
        not_remembered = self._oracle.seconds_for(self._total, in_all=True)
        return min(not_yet_passed, not_remembered)

    def _score(self, counts: Floats) -> None:
        self._incumbents.offer(counts, self._oracle.score(counts))

    def _score_next_batch(self) -> None:
        problem = self._oracle.problem
        batch = np.clip(BATCH_S / self._oracle.seconds_for(1), SMALLEST_BATCH, LARGEST_BATCH)
        size = int(min(batch, rows_in_a_batch(len(problem.low)), self._total - self._next))
        # The digits of a design's number, in mixed radix, are its offsets from the lowest design.
        numbers = np.arange(self._next, self._next + size)
        counts = np.tile(problem.low, (size, 1))
        for column in reversed(range(len(problem.low))):
            numbers, digit = np.divmod(numbers, int(problem.high[column] - problem.low[column]) + 1)
            counts[:, column] += digit
        self._score(counts)
        if self._watch.remaining > 0:  # else some of them may have gone unscored
            self._next += size
            if self._on_count:
                self._on_count("Scoring every design", self._next, int(self._total))

    def _restart_local_search(self) -> None:
        """At each level in turn. What it finds is polished for every level."""
        incumbents = self._incumbents
        self._seed += 1
        level = self._seed % len(incumbents.levels)
        hint = None
        if self._seed % HINT_EVERY == 0 and np.isfinite(incumbents.objective[level]):
            hint = incumbents.counts[level]
        before = incumbents.objective.copy()

        design = good_design(self._oracle, self._watch, hint, incumbents.levels[level], self._seed)
        self._score(design[None, :])
        if len(incumbents.levels) > 1:
            for other_level in incumbents.levels:
                self._score(polish(self._oracle, design, self._watch, other_level)[None, :])

        margin = MIN_IMPROVEMENT * np.abs(np.nan_to_num(incumbents.objective))
        if (incumbents.objective + margin < before).any():
            self._fruitless_restarts = 0
        else:
            self._fruitless_restarts += 1

    def _save(self) -> None:
        if self._checkpoints:
            self._checkpoints.save(
                {
                    "next": np.asarray(self._next),
                    "seed": np.asarray(self._seed),
                    "counts": self._incumbents.counts,
                    "objective": self._incumbents.objective,
                    "levels": self._incumbents.levels,
                }
            )
