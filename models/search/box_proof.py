"""A proof by branch and bound from start to end: on one machine or shared out, saved as it goes, and resumed."""

import math
import time

import numpy as np

from gridgap.models.parameters import Floats
from gridgap.models.search.bound_tightening import min_purchases
from gridgap.models.search.boxes import Boxes
from gridgap.models.search.branch_and_bound import BranchAndBound
from gridgap.models.search.checkpoints import Checkpoint, CheckpointStore, resumable, saved_incumbents
from gridgap.models.search.incumbents import Incumbents
from gridgap.models.search.node_queue import NodeQueue
from gridgap.models.search.oracle import Oracle
from gridgap.models.search.outlook import Outlook, Trend
from gridgap.models.search.parallel import WorkerPool, run_round
from gridgap.models.search.proof import Proof
from gridgap.models.search.scoring_boxes import BoxScoring
from gridgap.models.solution import magnitude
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
#: The trend is noted each time that the seconds have grown by this factor.
NOTE_EVERY = 1.05
#: Bounds that stand still have had a fair chance after so many seconds, once they have left so many boxes open. Fewer
#: boxes may all be too large for a bound that would be good on smaller ones.
FAIR_CHANCE_S, FAIR_CHANCE_BOXES = 8.0, 200_000
#: Coarser units are advised only for a whole variable whose range is at least this long.
LONG_RANGE = 50
#: Completes "What would help: ...".
AT_THE_CAP = (
    "fewer variables, coarser units or narrower bounds, since the open boxes fill the memory that they may take, "
    "and from there on the bound rises very slowly"
)


class BoxProof(Proof):
    """`starts` are good designs, at the first of which the pseudocosts are measured. `bound` is known beforehand."""

    def __init__(
        self,
        oracle: Oracle,
        incumbents: Incumbents,
        starts: Floats,
        bound: float,
        watch: Stopwatch,
        checkpoints: CheckpointStore | None,
    ) -> None:
        super().__init__(oracle, incumbents, watch)
        self._checkpoints = checkpoints
        incumbents.offer(starts, oracle.score(starts))
        pseudocosts = oracle.initial_pseudocosts(starts[0])
        root = Boxes.whole_space(oracle.problem.low, oracle.problem.high, bound, pseudocosts)
        self.search = BranchAndBound(oracle, incumbents, pseudocosts, root, watch)
        #: The whole space's own bound, which may lie above the cutoff at which its parts are discarded.
        self._floor = min_purchases(root, oracle.price) + oracle.bound(root.lows, root.highs).coarse_remainder
        self._scoring = BoxScoring(self.search)
        self._trend = Trend()
        self._seconds = 0.0  # in its own steps
        self._next_note_at_s = 0.0
        self._next_save_at = time.perf_counter() + SAVE_EVERY_S
        if checkpoint := resumable(checkpoints, "boxes", incumbents.levels):
            self._restore(checkpoint)

    @property
    def method(self) -> str:
        return "branch and bound"

    @property
    def bounds(self) -> Floats:
        return np.fmax(self.search.bounds, self._floor)

    @property
    def finished(self) -> bool:
        return not len(self.search.open)

    @property
    def discarded(self) -> Floats:
        return self.search.guard.discards.counts

    def step(self, pool: WorkerPool | None = None) -> None:
        search, watch = self.search, self.watch
        began = time.perf_counter()
        workers = pool.size() if pool and watch.elapsed > ALONE_S else 0
        if self._scoring.is_due(self._seconds, self.outlook()):
            self._scoring.step()
        elif pool and workers and min(len(search.open), search.room) >= BOXES_EACH * workers:
            run_round(search, pool, workers, min(ROUND_S, watch.remaining))
        else:
            search.step()
        self._seconds += time.perf_counter() - began
        if self._seconds >= self._next_note_at_s:
            self._next_note_at_s = NOTE_EVERY * self._seconds
            self._trend.note(self._seconds, self._widest_gap(), self._open_share())
            self._scoring.count_again()
        if time.perf_counter() > self._next_save_at:
            self.check_and_save()

    def _widest_gap(self) -> float:
        """As a share of the objective. It is infinite where there is no bound, or no feasible design yet."""
        objectives, bounds = self.incumbents.objective.tolist(), self.bounds.tolist()
        return max(
            (
                (objective - bound) / magnitude(objective) if objective < math.inf else math.inf
                for objective, bound in zip(objectives, bounds, strict=True)
                if bound < math.inf
            ),
            default=0.0,
        )

    def _open_share(self) -> float:
        """Of the volume of all designs. A whole value has a length of 1."""
        problem = self.oracle.problem
        free = problem.high > problem.low
        extra = problem.integral[free]
        ranges = (problem.high - problem.low)[free] + extra
        shares = ((part.lengths[:, free] + extra) / ranges for part in self.search.open.parts)
        return float(sum(np.prod(share, axis=1).sum() for share in shares))

    @property
    def ends_in_time(self) -> bool:
        return self._scoring.fits

    def outlook(self) -> Outlook:
        outlook = self._trend.outlook(self.incumbents.gap, self.watch.remaining)
        return Outlook.SLOW if outlook is Outlook.USELESS and self.oracle.may_yet_tighten else outlook

    @property
    def is_hopeless(self) -> bool:
        has_many_boxes = len(self.search.open) >= FAIR_CHANCE_BOXES or self.search.goes_depth_first
        return self._seconds >= FAIR_CHANCE_S and has_many_boxes and self.outlook() is Outlook.USELESS

    @property
    def is_closing(self) -> bool:
        return self._trend.is_closing or self.oracle.may_yet_tighten

    def advice(self) -> str | None:
        """What the oracle says, or else the whole variable in which one unit matters least."""
        if from_oracle := self.oracle.advice(self.search.lowest_open_boxes(float(self.bounds.min()))):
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

    def check_and_save(self) -> None:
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
