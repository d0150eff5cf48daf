"""Branch and bound on several workers, in rounds.

In each round the open boxes are dealt out, each worker searches its own for a while, and what is left is gathered
again. Workers learn of each other's incumbents only between rounds. An old incumbent prunes less but never wrongly,
and the boxes stay open in the main search until every worker has answered, so the invariant holds throughout.
"""

from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from gridgap.models.design_space import Cells
from gridgap.models.parameters import Floats
from gridgap.models.problem import Problem
from gridgap.models.search.boxes import Boxes
from gridgap.models.search.branch_and_bound import BranchAndBound
from gridgap.models.search.by_cells import SearchSpace
from gridgap.models.search.capacity import Capacity
from gridgap.models.search.incumbents import Incumbents
from gridgap.models.search.node_queue import NodeQueue
from gridgap.models.search.pruning import OutsideCuts
from gridgap.models.search.small_boxes import SmallBoxRule
from gridgap.models.stopwatch import Stopwatch

#: A worker is dealt at most this many boxes in a round.
MAX_BOXES_DEALT = 30_000


@dataclass(frozen=True)
class Assignment:
    """Some open boxes, and all that a worker needs to go on with them."""

    boxes: Boxes
    capacity: Capacity
    incumbents: Incumbents
    initial_pseudocosts: Floats
    small_box_rule: SmallBoxRule
    cuts: OutsideCuts | None
    second: str | None  # the name of a front's second score
    seconds: float
    #: Those by whose numbers the boxes go.
    cells: Mapping[int, Cells]


@dataclass(frozen=True)
class WorkDone:
    """What a worker gives back."""

    open_boxes: Boxes
    incumbents: Incumbents
    small_box_rule: SmallBoxRule
    unsettled: Floats
    discards: Floats


class WorkerPool(Protocol):
    """Runs tasks in other processes. Every task comes back, or an error is raised."""

    @property
    def remote(self) -> bool:
        """Whether the workers are a cluster's."""

    def size(self) -> int: ...

    def each(self, work: Callable[[Any, Any], Any], tasks: list[Any]) -> list[Any]:
        """`work(problem, task)` for each task."""

    def run(self, assignments: list[Assignment]) -> Iterable[WorkDone]:
        """`work_on` for each assignment."""


def work_on(problem: Problem, assignment: Assignment) -> WorkDone:
    """In a worker: search for the time allowed, and for at least one step. It ends early if it runs out of room."""
    watch = Stopwatch(assignment.seconds)
    # Copies, since a task that is run again must find its assignment as it was.
    search = BranchAndBound(
        SearchSpace(problem, assignment.cells).searched.oracle(assignment.second),
        deepcopy(assignment.incumbents),
        assignment.initial_pseudocosts,
        deepcopy(assignment.boxes),
        watch,
    )
    search.small_box_rule = deepcopy(assignment.small_box_rule)
    search.cuts = assignment.cuts
    search.capacity = assignment.capacity
    while len(search.open):
        search.step()
        if watch.remaining <= 0 or search.room <= 0:
            break
    search.guard.check()
    return WorkDone(
        search.open.all,
        search.incumbents,
        search.small_box_rule,
        search.unsettled,
        search.guard.discards.table,
    )


def _deal(search: BranchAndBound, workers: int) -> tuple[list[Boxes], Boxes]:
    """The boxes of each worker, and those that are held back.

    They are dealt like cards, so that each worker gets some of the best or, when memory is short, of the newest.
    """
    boxes = search.open.all
    count = MAX_BOXES_DEALT * workers
    if search.goes_depth_first:
        oldest_first = np.arange(len(boxes))
        dealt, held_back = oldest_first[-count:], oldest_first[:-count]
    else:
        best_first = np.argsort(boxes.bound, kind="stable")
        dealt, held_back = best_first[:count], best_first[count:]
    return [boxes[dealt[worker::workers]] for worker in range(workers)], boxes[held_back]


def run_round(search: BranchAndBound, pool: WorkerPool, workers: int, seconds: float) -> None:
    hands, held_back = _deal(search, workers)
    assignments = [
        Assignment(
            boxes,
            search.capacity.of_a_worker(len(boxes), len(search.open), workers),
            search.incumbents,
            search.branching_rule.initial_pseudocosts,
            search.small_box_rule,
            search.cuts,
            search.oracle.second,
            seconds,
            SearchSpace.behind(search.problem).cells,
        )
        for boxes in hands
    ]
    results = list(pool.run(assignments))
    for result in results:
        search.incumbents.merge(result.incumbents)
        search.unsettled = np.minimum(search.unsettled, result.unsettled)
        search.guard.discards.merge(result.discards)
    search.small_box_rule = results[0].small_box_rule
    search.open = NodeQueue(Boxes.join([held_back, *(result.open_boxes for result in results)]))
