"""A proof by branch and bound from start to end: on one machine or shared out, saved as it goes, and resumed."""

import time
from collections.abc import Callable
from typing import Protocol

from gridgap.models.parameters import Floats
from gridgap.models.search.boxes import Boxes
from gridgap.models.search.branch_and_bound import BranchAndBound
from gridgap.models.search.checkpoints import Checkpoint, CheckpointStore, resumable, saved_incumbents
from gridgap.models.search.incumbents import Incumbents
from gridgap.models.search.node_queue import NodeQueue
from gridgap.models.search.oracle import Oracle
from gridgap.models.search.parallel import WorkerPool, run_round
from gridgap.models.stopwatch import Stopwatch

#: Seconds between two checkpoints, at least.
SAVE_EVERY_S = 5.0
#: The next one also waits this many times as long as the last took, so that saving stays a small share of the time.
WAIT_PER_SAVE = 20
#: A proof is shared out once it has run alone for this long...
ALONE_S = 1.0
#: ...and has this many open boxes for each worker, and room for as many more.
BOXES_EACH = 64
#: The longest that workers go without sharing their incumbents.
ROUND_S = 1.5
#: Coarser units are advised only for a whole variable whose range is at least this long.
LONG_RANGE = 50
#: Completes "What would help: ...".
AT_THE_CAP = (
    "fewer variables, coarser units or narrower bounds, since the open boxes fill the memory that they may take, "
    "and from there on the bound rises very slowly"
)


class Proof(Protocol):
    """A search that improves the incumbents, with a bound at each of their levels that is valid after every step."""

    @property
    def method(self) -> str:
        """Its name in a result."""

    @property
    def bounds(self) -> Floats: ...

    @property
    def finished(self) -> bool:
        """Whether nothing is left to search."""

    @property
    def discarded(self) -> Floats:
        """A sample of the designs that it ruled out."""

    def run(self, after_step: Callable[[], None], pool: WorkerPool | None = None) -> None:
        """Until it is finished, or its time is up."""

    def advice(self) -> str | None:
        """What would help, if it stays open."""


class BoxProof:
    """`starts` are good designs, at the first of which the pseudocosts are measured. `bound` is known beforehand."""

    method = "branch and bound"

    def __init__(
        self,
        oracle: Oracle,
        incumbents: Incumbents,
        starts: Floats,
        bound: float,
        watch: Stopwatch,
        checkpoints: CheckpointStore | None,
    ) -> None:
        self._watch = watch
        self._checkpoints = checkpoints
        incumbents.offer(starts, oracle.score(starts))
        pseudocosts = oracle.initial_pseudocosts(starts[0])
        root = Boxes.whole_space(oracle.problem.low, oracle.problem.high, bound, pseudocosts)
        self.search = BranchAndBound(oracle, incumbents, pseudocosts, root, watch)
        self._next_save_at = time.perf_counter() + SAVE_EVERY_S
        if checkpoint := resumable(checkpoints, "boxes", incumbents.levels):
            self._restore(checkpoint)

    @property
    def bounds(self) -> Floats:
        return self.search.bounds

    @property
    def finished(self) -> bool:
        return not len(self.search.open)

    @property
    def discarded(self) -> Floats:
        return self.search.guard.discards.counts

    def run(self, after_step: Callable[[], None], pool: WorkerPool | None = None) -> None:
        search, watch = self.search, self._watch
        while not self.finished and watch.remaining > 0:
            workers = pool.size() if pool and watch.elapsed > ALONE_S else 0
            if pool and workers and min(len(search.open), search.room) >= BOXES_EACH * workers:
                run_round(search, pool, workers, min(ROUND_S, watch.remaining))
            else:
                search.step()
            after_step()
            if time.perf_counter() > self._next_save_at:
                self._check_and_save()
        self._check_and_save()

    def advice(self) -> str | None:
        """What the oracle says, or else the whole variable in which one unit matters least."""
        if from_oracle := self.search.oracle.advice():
            return from_oracle
        if self.search.goes_depth_first:
            return AT_THE_CAP
        problem = self.search.problem
        pseudocosts = self.search.branching_rule.initial_pseudocosts
        candidates = [
            column
            for column in problem.columns
            if problem.integral[column] and problem.high[column] - problem.low[column] >= LONG_RANGE
        ]
        if not candidates:
            return None
        finest = min(candidates, key=lambda column: pseudocosts[column])
        return f"coarser units or narrower bounds, above all for {problem.names[finest]}"

    def _check_and_save(self) -> None:
        """The guard goes first, so that no state is saved which it would have refuted."""
        search = self.search
        search.guard.check()
        if not self._checkpoints:
            return
        began = time.perf_counter()
        self._checkpoints.save(
            {
                "boxes": search.open.all.saved,
                "counts": search.incumbents.counts,
                "objective": search.incumbents.objective,
                "weights": search.branching_rule.initial_pseudocosts,
                "discards": search.guard.discards.table,
                "unsettled": search.unsettled,
                "levels": search.incumbents.levels,
            }
        )
        ended = time.perf_counter()
        self._next_save_at = ended + WAIT_PER_SAVE * (ended - began) + SAVE_EVERY_S

    def _restore(self, checkpoint: Checkpoint) -> None:
        search = self.search
        counts = saved_incumbents(checkpoint)
        search.incumbents.offer(counts, search.oracle.score(counts))
        search.open = NodeQueue(Boxes.restored(checkpoint["boxes"], checkpoint["weights"]))
        search.branching_rule.initial_pseudocosts[:] = checkpoint["weights"]
        search.unsettled = checkpoint["unsettled"]
        if "discards" in checkpoint:
            search.guard.discards.merge(checkpoint["discards"])
