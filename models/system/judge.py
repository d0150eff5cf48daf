"""Scores designs and bounds boxes for a search, simulating only the totals that its questions rest on."""

from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np

from gridgap.models.parameters import Floats
from gridgap.models.scores import violation
from gridgap.models.search.judge import Judge, Verdicts
from gridgap.models.system.extremes import most_unserved_kwh
from gridgap.models.system.scores import direction
from gridgap.models.system.simulator.batches import Simulator
from gridgap.models.system.simulator.boxes import BoxBounds, totals_behind
from gridgap.models.system.simulator.windows import telling_steps
from gridgap.models.system.system import System

#: Runs on boxes cover every step until this many have been made.
FIRST_FOCUS = 3_000
#: Deriving bounds way by way takes seconds, so it waits until this many have.
FIRST_DERIVATION = 60_000


class SystemJudge(Judge):
    bounded = True
    problem: System

    def __init__(self, problem: System, second: str | None = None) -> None:
        super().__init__(problem, second)
        self.price, self.steps = problem.accounts.unit_price * problem.stride, problem.case.clock.steps
        self._paid = float(problem.accounts.unit_price @ problem.origin)  # for a count of 0
        if (budget := problem.case.limits.max_capital) is not None:
            capital = problem.accounts.unit_capital
            self.budgets.append((capital * problem.stride, budget - capital @ problem.origin))
        self._boxes, self._focus_at, self._tune_at = 0, FIRST_FOCUS, 0
        self._signs = {limit.key: 1 for limit in problem.accounts.limits}
        self._signs |= {second: direction(second)} if second else {}
        self.simulator = Simulator(
            problem.step, totals_behind(problem.step, problem.accounts, ["objective", *self._signs])
        )

    def _new_bounds(self, **kind: bool) -> BoxBounds:
        problem = self.problem
        return BoxBounds(
            problem.step, problem.accounts, {"rest": 1} | self._signs, most_unserved_kwh(problem), **kind
        )

    @cached_property
    def bounds(self) -> BoxBounds:
        return self._new_bounds()

    @cached_property
    def _kinds(self) -> tuple[BoxBounds, BoxBounds]:
        return self.bounds, self._new_bounds(derived=True)

    @cached_property
    def _planes(self) -> BoxBounds:
        return self._new_bounds(tilted=True)

    def planes(self, lows: Floats, highs: Floats) -> dict[str, tuple[Floats, Floats]]:
        """They pay only where boxes get very small, and where no switch of the rule flattens them."""
        if self.problem.integral.all() or not self.problem.step.plain:
            return {}
        problem = self.problem
        found = self._planes.planes(problem.values(lows), problem.values(highs))
        return {
            name: (height + self._paid * (name == "rest"), slopes * problem.stride)
            for name, (height, slopes) in found.items()
        }

    def _choose_kind(self, lows: Floats, highs: Floats) -> None:
        """Bounds that lose half as much let a box be twice as wide on every side, which may repay their work."""
        scored, unpaid = (
            self.figures((lows + highs) / 2)["rest"],
            (highs - lows).mean(axis=0) @ np.abs(self.price),
        )
        lows, highs = map(self.problem.values, (lows, highs))
        sides = np.count_nonzero((highs > lows).any(axis=0))

        def effort(kind: BoxBounds) -> float:
            kind.tune(lows, highs)
            loss = np.median(scored - kind.least(lows, highs)["rest"]) + unpaid
            return kind.kernel.work * max(float(loss), 0.0) ** sides

        self.bounds = min(self._kinds, key=effort)

    @property
    def price_of_a_box(self) -> float:  # type: ignore[override]
        """The work of a run on a box, in designs. Single precision has twice the lanes."""
        return self.bounds.kernel.work / max(self.simulator.work, 1) / 2

    def focus_on(self, lows: Floats, highs: Floats) -> None:
        """Now and then, fit the bounds to these boxes, and skip the steps that tell nothing about them."""
        problem = self.problem
        if self._boxes >= self._tune_at:
            self._tune_at, few = 2 * self._boxes + 300, slice(None, None, -(-len(lows) // 8))
            self.bounds.tune(problem.values(lows[few]), problem.values(highs[few]))
            if self._boxes >= FIRST_DERIVATION and not (problem.step.plain or self.bounds.can_skip_steps):
                self._choose_kind(lows[few], highs[few])
        if self._boxes >= self._focus_at and self.bounds.can_skip_steps and problem.integral.all():
            self._focus_at = 4 * self._boxes
            sample = problem.values(highs[:: -(-len(highs) // 24)])
            chosen = telling_steps(problem.simulator, sample, problem.case.operation.start == "cyclic")
            self.bounds.look_at(chosen if 0 < chosen.mean() < 0.8 else None)

    def warm_up(self) -> None:
        self.designs(self.problem.low[None, :])

    def figures(self, counts: Floats) -> dict[str, Floats]:
        totals: dict[str, Any] = defaultdict(float)
        totals |= self.simulator.totals(counts := self.problem.values(counts))
        return self.problem.accounts.figures(list(counts.T), totals)

    def designs(self, counts: Floats) -> Verdicts:
        found, zeros = self.figures(counts), np.zeros(len(counts))
        second = found[self.second] * self._signs[self.second] if self.second else 0.0
        return Verdicts(
            found["objective"] + zeros, violation(self.problem.limits, found) + zeros, second + zeros
        )

    def least(self, lows: Floats, highs: Floats) -> dict[str, Floats]:
        self._boxes += len(lows)
        found = self.bounds.least(self.problem.values(lows), self.problem.values(highs))
        return found | {"rest": found["rest"] + self._paid}

    def reach(self, lows: Floats, highs: Floats) -> Floats:
        return self.bounds.reach(lows, highs).sum(axis=0)

    def weights(self, centre: Floats) -> Floats:
        """For each column, the objective that the bound loses for each unit of a side's length.

        Slack in a limit is priced at what it costs to buy that much margin.
        """
        problem = self.problem
        span, price = problem.high - problem.low, np.abs(self.price)
        reach = np.maximum(0.03 * np.abs(centre), 0.005 * span)
        reach = np.where(problem.integral, np.ceil(reach), reach)
        steps = np.vstack([np.diag(reach), 0 * reach])
        lows, highs = np.maximum(centre - steps, problem.low), np.minimum(centre + steps, problem.high)
        lengths = np.maximum((highs - lows).diagonal(), 1e-300)
        found = self.least(lows, highs)
        losses = {name: 2 * np.maximum(own[-1] - own[:-1], 0.0) / lengths for name, own in found.items()}
        weights = price + np.minimum(
            losses.pop("rest"), 1e3 * price.max(initial=0) + 1e30 * (not price.any())
        )
        ends = self.figures(np.vstack([lows[:-1], highs[:-1]]))
        for name, loss in losses.items():
            slope = np.abs(np.subtract(*np.split(ends[name] + np.zeros(2 * len(span)), 2))) / lengths
            useful = (slope > 0) & (price > 0) & (centre > problem.low)
            binding = name == self.second or found[name][:-1].min(initial=0) < 0 < np.max(
                ends[name], initial=0
            )
            if useful.any() and binding:
                weights = weights + loss * np.min(price[useful] / slope[useful])
        # A side that seems to cost nothing still has to be split in the end.
        whole = max(float(price @ span), float(np.max(weights * span, initial=0)) / 10, 1e-9)
        return np.maximum(weights, 0.02 * whole / np.maximum(span, 1e-9) / max(len(span), 1))
