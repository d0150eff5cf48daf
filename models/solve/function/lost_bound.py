"""Why a function's proof stays open: which scores keep its lowest boxes open, and where their bounds are lost."""

import time
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from gridgap.models.bounds.losses.blame import Blame, Debt
from gridgap.models.bounds.losses.causes import LostBound
from gridgap.models.bounds.losses.no_bound import growing_at, leaving_the_trace_at, undefined_at
from gridgap.models.bounds.losses.observing import ObservedBlock, observe
from gridgap.models.bounds.paths.of_a_trace import TraceBounds
from gridgap.models.ir.program import Program
from gridgap.models.parameters import Floats
from gridgap.models.scores import Limit
from gridgap.models.search.oracle import OpenBoxes

#: So many designs of each box are scored.
DESIGNS = 24
#: A loss is followed for so many seconds of the processor's time, at most.
MAX_SECONDS = 1.5
#: What is undefined from the start of a loop on is sought in its first so many steps.
FIRST_TURNS = 100


def lost_bound(
    problem: Any, excesses: Sequence[Limit], boxes: OpenBoxes, program: Program, bounds: TraceBounds
) -> LostBound | None:
    """`bounds` are the intervals of `program`, for the `excesses`, of which the first is the objective."""
    deadline = time.process_time() + MAX_SECONDS
    corners = problem.values(boxes.lows).T, problem.values(boxes.highs).T
    designs = _designs_in(problem, boxes)
    last_turn = int(program.blocks[-1].turns.max())
    with np.errstate(all="ignore"):
        observed = observe(program, bounds.program, *corners, designs, range(last_turn + 1))
        last = observed[len(program.blocks) - 1]
        has_no_bound = (bounds.lower_bounds(*corners)[0] == -np.inf).any(axis=0).mean() >= 0.5
        causes = []
        if has_no_bound:
            at_first = observe(program, bounds.program, *corners, designs, range(FIRST_TURNS))
            by_turn = sorted(at_first.values(), key=lambda seen: seen.block.turns.min())
            causes.append(undefined_at(seen) for seen in by_turn)
        causes.append(growing_at(number, seen) for number, seen in observed.items())
        if has_no_bound:
            causes.append(undefined_at(seen) for seen in observed.values())
        for cause in chain(*causes):
            if cause or time.process_time() > deadline:
                return cause
        if has_no_bound:
            return leaving_the_trace_at(last)
        debts = _debts(problem, excesses, boxes.cutoff, last)
        return Blame(observed, debts, lambda: time.process_time() > deadline).worst


def _designs_in(problem: Any, boxes: OpenBoxes) -> Floats:
    """As (variables, boxes, designs). The first is the centre, and many lie on faces, where scores are extreme."""
    shares = np.random.default_rng(0).uniform(-0.5, 1.5, (DESIGNS, *boxes.lows.shape)).clip(0.0, 1.0)
    shares[0] = 0.5
    counts = boxes.lows + shares * (boxes.highs - boxes.lows)
    return problem.values(np.where(problem.integral, np.rint(counts), counts)).T


def _debts(
    problem: Any, excesses: Sequence[Limit], cutoff: float, last: ObservedBlock
) -> dict[tuple[int, int], Debt]:
    """A score keeps a box open if it rules out all of the box's designs that were scored, while its bound does not.

    Its debt is what that bound lacks. Where no score does, those that rule out some of the designs count.
    """
    results = [problem.scores.index(excess.score) for excess in excesses]
    thresholds = [cutoff, *(limit.sign * limit.value for limit in excesses[1:])]
    rules_out, lacking = [], []
    for result, excess, threshold in zip(results, excesses, thresholds, strict=True):
        position = last.block.outputs[result]
        rules_out.append(~(excess.sign * last.values(position) < threshold))
        below_the_threshold = threshold - excess.sign * last.end(position, -excess.sign)
        lacking.append(np.minimum(last.loss(position, -excess.sign), below_the_threshold))

    by_all, by_some = np.all(rules_out, axis=3), np.any(rules_out, axis=3)
    counts = np.where(by_all.any(axis=0), by_all, by_some) & (np.array(lacking) > 0)
    amounts = counts / np.maximum(counts.sum(axis=0), 1) / max(counts.any(axis=0).sum(), 1)
    return {
        (result, -excess.sign): Debt(amount, np.where(amount > 0, amount / lack, 0.0))
        for result, excess, amount, lack in zip(results, excesses, amounts, lacking, strict=True)
        if amount.any()
    }
