"""A quick search for a good design under the rule. It proves nothing: it gives the proofs their start."""

from itertools import combinations

import numpy as np

from gridgap.models.exact.stopwatch import Stopwatch
from gridgap.models.parameters import Integers
from gridgap.models.problem import Problem


def _best(problem: Problem, candidates: Integers) -> Integers:
    """The least violation, then the least cost; the first of equals."""
    scores = problem.score(candidates)
    return candidates[np.lexsort((scores.cost, scores.violation))[0]]


def polish(problem: Problem, counts: Integers, watch: Stopwatch) -> Integers:
    """Move one or two counts by a few units, or all a little, for as long as that helps."""
    free = np.flatnonzero(problem.high > problem.low)
    if len(free) == 0:
        return counts
    axes, rng = np.eye(len(counts), dtype=np.int64), np.random.default_rng(0)
    moves = [0 * axes[0], *(axes[k] * step for k in free for step in (-16, -4, -1, 1, 4, 16))]
    pairs = list(combinations(free, 2))[:45]
    moves += [
        axes[i] * a + axes[j] * b
        for i, j in pairs
        for a, b in ((1, -1), (-1, 1), (1, -3), (-3, 1), (3, -1), (-1, 3))
    ]
    while watch.remaining > 0:
        shakes = np.rint(rng.normal(size=(32 * len(free), len(counts))) * 2).astype(np.int64)
        better = _best(problem, np.clip(counts + np.vstack([moves, shakes]), problem.low, problem.high))
        if np.array_equal(better, counts):
            break
        counts = better
    return counts


def good_design(problem: Problem, watch: Stopwatch, hint: Integers | None = None) -> Integers:
    """Differential evolution from a fixed seed, then a polish. The result may be infeasible."""
    low, high, rng = problem.low, problem.high, np.random.default_rng(0)
    free = int(np.count_nonzero(high > low))
    size = 16 * max(min(free, 8), 2)
    people = rng.integers(low, high + 1, (size, len(low)))
    people[:2] = high, low
    if hint is not None:
        people[2] = np.clip(hint, low, high)
    scores = problem.score(people)
    cost, violation = scores.cost.copy(), scores.violation.copy()
    for _ in range(min(12 * free, 120)):
        if watch.remaining <= 0:
            break
        leaders = people[np.lexsort((cost, violation))[rng.integers(size // 8, size=size)]]
        step = leaders - people + people[rng.permutation(size)] - people[rng.permutation(size)]
        trials = np.clip(
            people + np.rint(step * rng.uniform(0.4, 0.9, (size, 1))).astype(np.int64), low, high
        )
        scores = problem.score(trials)
        wins = (scores.violation < violation) | ((scores.violation == violation) & (scores.cost < cost))
        people[wins], cost[wins], violation[wins] = trials[wins], scores.cost[wins], scores.violation[wins]
    return polish(problem, people[np.lexsort((cost, violation))[0]], watch)
