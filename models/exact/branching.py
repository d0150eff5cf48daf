"""The rule optimum by branch and bound over boxes of counts, a batch of boxes at a time."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridgap.models.exact.cuts import BoxCuts
from gridgap.models.exact.descent import polish
from gridgap.models.exact.solution import Progress
from gridgap.models.exact.stopwatch import Stopwatch
from gridgap.models.parameters import Floats, Integers
from gridgap.models.scores import TOLERANCE
from gridgap.models.simulator import optimistic

#: Past this many numbers in the open boxes the search goes depth first, which bounds its memory.
MAX_STORED = 16_000_000
#: Design-steps in one batch: a fraction of a second, so that the time limit and Ctrl-C are heard.
BATCH_WORK = 150_000_000


@dataclass
class Boxes:
    lows: Integers
    highs: Integers
    bound: Floats  # no feasible design in the box costs less
    running: Floats  # nor has a smaller operating cost
    reach: Integers  # at the last optimistic run: the upper corner, less those lower sides that it used
    stores: Floats  # what is known of the cyclic start; see Simulator.best_totals

    def __len__(self) -> int:
        return len(self.bound)

    def __getitem__(self, chosen: Any) -> "Boxes":
        return Boxes(*(array[chosen] for array in vars(self).values()))

    @staticmethod
    def join(parts: list["Boxes"]) -> "Boxes":
        return Boxes(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


class BranchAndBound:
    """Call `step` until `open` is empty. `progress` holds a valid bound after every step."""

    def __init__(self, progress: Progress, watch: Stopwatch) -> None:
        self.progress, self.watch, self.problem = progress, watch, progress.problem
        problem, accounts = self.problem, self.problem.accounts
        self.cuts: BoxCuts | None = None
        self.simulated = 0
        self._price = accounts.unit_cost
        self._batch = int(np.clip(BATCH_WORK // problem.case.clock.steps, 64, 16_384))
        self._room = MAX_STORED // (2 * len(problem.names) + 3 + optimistic.KNOWN)
        #: A generator that overshoots can leave a smaller design better off, which voids the optimistic run.
        self.can_simulate_boxes = problem.simulator.plant.floor == 0
        one_sided = {name for name, supply in problem.supplies.items() if supply.most_units is None}
        one_sided |= set() if problem.case.grid else {"electrolyser", "tank"}
        self._two_sided = np.array([name not in one_sided for name in problem.names], dtype=np.int64)
        # The side to halve is the one whose range costs most; a free one still has to be split in the end.
        span = np.maximum(problem.high - problem.low, 1)
        floor = 0.02 * max(float(np.abs(self._price) @ span), 1.0) / span / max(len(span), 1)
        self._weight = np.where(self._price == 0, floor, np.abs(self._price))
        # The optimistic run takes the best of both ends of these ranges, so their sides count for more.
        looser = {"fuel_cell": 2.0, "battery": 1.5 if problem.simulator.plant.battery.limited else 1.0}
        looser["generator"] = 10.0 if self.can_simulate_boxes else 1.0
        self._weight = self._weight * [looser.get(name, 1.0) for name in problem.names]
        stores = np.array([[np.inf, 0.0] * 2])
        running = np.array([problem.operating_range()[0]])
        self.open = Boxes(
            problem.low[None, :].copy(),
            problem.high[None, :].copy(),
            np.array([progress.bound]),
            running,
            np.array([np.iinfo(np.int64).max]),
            stores,
        )

    @property
    def _worth(self) -> float:
        """The cost below which a design counts as better than the best so far."""
        cost = self.progress.cost
        return cost if cost == math.inf else cost - 1e-10 * abs(cost)

    def _least_fixed(self, boxes: Boxes) -> Floats:
        return boxes.lows @ np.maximum(self._price, 0) + boxes.highs @ np.minimum(self._price, 0)

    def _trim(self, boxes: Boxes) -> Boxes:
        """Cut each side to what the best cost so far, and the capital budget, leave for it."""
        accounts, budget = self.problem.accounts, self.problem.case.limits.max_capital
        fixed = self._least_fixed(boxes)
        boxes.bound = np.maximum(boxes.bound, fixed + boxes.running)
        purses = [(self._price, self._worth - fixed - boxes.running)]
        if budget is not None:
            allowed = budget + 2 * TOLERANCE * max(budget, 1.0)
            purses.append((accounts.unit_capital, allowed - boxes.lows @ accounts.unit_capital))
        for prices, left in purses:
            boxes.bound[left < 0] = np.inf
            for column in np.flatnonzero(prices > 0):
                affordable = boxes.lows[:, column] + np.floor(np.maximum(left, 0) / prices[column])
                boxes.highs[:, column] = np.minimum(boxes.highs[:, column], affordable)
        if self.cuts:
            boxes.bound = np.maximum(boxes.bound, self.cuts.least_cost(boxes.lows, boxes.highs))
        return boxes[boxes.bound < self._worth]

    def _halve(self, boxes: Boxes) -> Boxes:
        rows, side = np.arange(len(boxes)), np.argmax((boxes.highs - boxes.lows) * self._weight, axis=1)
        middle = (boxes.lows[rows, side] + boxes.highs[rows, side]) // 2
        halves = Boxes.join([boxes, boxes])
        halves.highs[rows, side], halves.lows[rows + len(boxes), side] = middle, middle + 1
        return halves

    def _score(self, counts: Integers) -> None:
        scores = self.problem.score(counts)
        self.simulated += len(counts)
        cost = np.where(scores.feasible, scores.cost, np.inf)
        if cost.min(initial=np.inf) < self.progress.cost:
            best = polish(self.problem, counts[cost.argmin()], self.watch)
            self.progress.offer(best, self.problem.score(best[None, :]).cost[0])

    def _simulate(self, boxes: Boxes) -> Boxes:
        """Raise the bounds by the optimistic run, wherever the sizes that it uses have changed."""
        reach = boxes.highs.sum(axis=1) - boxes.lows @ self._two_sided
        same, boxes.reach = reach == boxes.reach, reach
        boxes, unchanged = boxes[~same], boxes[same]
        totals, boxes.stores = self.problem.simulator.best_totals(boxes.lows, boxes.highs, boxes.stores)
        self.simulated += len(boxes)
        best = self.problem.accounts.scores(boxes.lows, totals, tolerance=1.01 * TOLERANCE)
        boxes.running = np.maximum(boxes.running, best.cost - boxes.lows @ self._price)
        boxes.bound = np.where(
            best.feasible, np.maximum(boxes.bound, self._least_fixed(boxes) + boxes.running), np.inf
        )
        return Boxes.join([unchanged, boxes[boxes.bound < self._worth]])

    def _sample(self, boxes: Boxes) -> None:
        """Score a few designs that would beat the best: points on the boxes' diagonals, as dear as may be."""
        boxes = boxes[:: max(len(boxes) // max(16, len(boxes) // 128), 1)]
        width = np.maximum((boxes.highs - boxes.lows) @ np.abs(self._price), 1e-300)
        furthest = 0.5 if self._worth < math.inf and boxes.running.any() else 1.0  # running will cost more
        share = np.clip(self._worth - boxes.bound, 0, width * furthest) / width
        self._score(boxes.lows + np.floor((boxes.highs - boxes.lows) * share[:, None]).astype(np.int64))

    def _take(self) -> Boxes:
        """The open boxes with the lowest bounds or, when memory is short, the newest."""
        size = min(self._batch, max(256, len(self.open) // 2))
        if len(self.open) <= size:
            taken, self.open = self.open, self.open[:0]
        elif len(self.open) > self._room:
            taken, self.open = self.open[-size:], self.open[:-size]
        else:
            chosen = np.zeros(len(self.open), dtype=bool)
            chosen[np.argpartition(self.open.bound, size)[:size]] = True
            taken, self.open = self.open[chosen], self.open[~chosen]
        return taken

    def step(self) -> None:
        boxes = self._trim(self._take())
        if self.can_simulate_boxes:
            boxes = self._simulate(boxes)
        single = (boxes.lows == boxes.highs).all(axis=1)
        self._score(boxes.lows[single])
        boxes = boxes[~single]
        if len(boxes):
            self._sample(boxes)
            self.open = Boxes.join([self.open, self._halve(boxes)])
        self.progress.raise_bound(min(self.open.bound.min(initial=np.inf), self.progress.cost))
