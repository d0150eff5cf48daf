"""Scores designs and bounds boxes for a search, simulating only the totals that its questions rest on."""

from collections import defaultdict
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gridgap.models.parameters import Floats
from gridgap.models.system.extremes import most_unserved_kwh
from gridgap.models.system.scores import TOLERANCE, direction
from gridgap.models.system.simulator.batches import Simulator
from gridgap.models.system.simulator.boxes import BoxBounds, totals_behind
from gridgap.models.system.simulator.windows import telling_steps
from gridgap.models.system.system import Problem

#: Runs on boxes cover every step until this many have been made.
FIRST_FOCUS = 3_000


class Verdicts(NamedTuple):
    objective: Floats  # for boxes: the least objective less its purchases
    violation: Floats
    second: Floats  # a front's other score, signed so that less is better; else 0


class Judge:
    def __init__(self, problem: Problem, second: str | None = None) -> None:
        self.problem, self.second = problem, second
        self._boxes, self._focus_at, self._tune_at = 0, FIRST_FOCUS, 0
        self._signs = {limit.key: 1 for limit in problem.accounts.limits}
        self._signs |= {second: direction(second)} if second else {}
        self.simulator = Simulator(
            problem.step, totals_behind(problem.step, problem.accounts, ["objective", *self._signs])
        )

    @cached_property
    def bounds(self) -> BoxBounds:
        problem = self.problem
        return BoxBounds(
            problem.step, problem.accounts, {"rest": 1} | self._signs, most_unserved_kwh(problem)
        )

    @property
    def price_of_a_box(self) -> float:
        """The work of a run on a box, in designs. Single precision has twice the lanes."""
        return self.bounds.kernel.work / max(self.simulator.work, 1) / 2

    def focus_on(self, designs: Floats, best: Floats) -> None:
        """Now and then, suit the runs on boxes to the best design, and skip steps that tell nothing about these."""
        problem = self.problem
        if self._boxes >= self._tune_at:
            self._tune_at = 4 * self._boxes + FIRST_FOCUS
            self.bounds.tune(np.clip(best, problem.low, problem.high), "rest")
        if (
            self._boxes >= self._focus_at
            and len(designs)
            and self.bounds.can_skip_steps
            and problem.integral.all()
        ):
            self._focus_at = 4 * self._boxes
            sample = designs[:: -(-len(designs) // 24)]
            chosen = telling_steps(problem.simulator, sample, problem.case.operation.start == "cyclic")
            self.bounds.look_at(chosen if 0 < chosen.mean() < 0.8 else None)

    def figures(self, counts: Floats) -> dict[str, Floats]:
        totals: dict[str, Any] = defaultdict(float)
        totals |= self.simulator.totals(counts)
        return self.problem.accounts.figures(list(counts.T), totals)

    def designs(self, counts: Floats) -> Verdicts:
        found, zeros = self.figures(counts), np.zeros(len(counts))
        second = found[self.second] * self._signs[self.second] if self.second else 0.0
        return Verdicts(
            found["objective"] + zeros, self.problem.accounts.violation(found) + zeros, second + zeros
        )

    def boxes(self, lows: Floats, highs: Floats) -> Verdicts:
        """What no feasible design in each box can beat."""
        self._boxes += len(lows)
        found, zeros = self.bounds.least(lows, highs), np.zeros(len(lows))
        violation = self.problem.accounts.violation(found, 1.01 * TOLERANCE)
        return Verdicts(found["rest"], violation + zeros, found[self.second] if self.second else zeros)


def judge_of(problem: Problem, second: str | None = None) -> Judge:
    """Kept with the problem, since building one takes longer than a small search."""
    if second not in problem.judges:
        problem.judges[second] = Judge(problem, second)
    return problem.judges[second]
