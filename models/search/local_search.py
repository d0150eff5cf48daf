"""A quick search for a good design: differential evolution, and then a pattern search from its best.

It proves nothing: it gives the proofs their first incumbent. Designs are compared by their violation first, and then
by their objective. For a front, a `level` limits the second score as well.
"""

import math
from collections.abc import Iterator
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from gridgap.models.parameters import Floats
from gridgap.models.problem import Problem
from gridgap.models.search.oracle import Oracle
from gridgap.models.search.scales import is_wide, scale_of
from gridgap.models.stopwatch import Stopwatch


class Stride(NamedTuple):
    """As shares of a size's scale. A whole size moves by at least 1."""

    whole: float
    continuous: float


#: Of a continuous size, so that a design can be written down in full.
DIGITS = 6
#: The pattern search takes these in turn.
STRIDES = (Stride(5e-4, 5e-4), Stride(5e-5, 1e-4), Stride(5e-6, 2e-5), Stride(0.0, 2e-5))
MAX_MOVES_PER_STRIDE = 60
#: In strides: the moves of one size, and of two sizes that are traded against each other.
SINGLE_MOVES = (-16, -4, -1, 1, 4, 16)
PAIR_MOVES = ((1, -1), (-1, 1), (1, -3), (-3, 1), (3, -1), (-1, 3))
#: All the pairs of ten sizes.
MAX_PAIRS = 45
RANDOM_MOVES_PER_DIMENSION = 32

#: The population of differential evolution grows with the number of free dimensions, between two and eight of them.
MEMBERS_PER_DIMENSION = 16
GENERATIONS_PER_DIMENSION = 12
MAX_GENERATIONS = 120
#: The differential weight F is drawn between these for each trial.
MIN_WEIGHT, MAX_WEIGHT = 0.4, 0.9
#: A greedy evolution adds this, to keep its population spread.
GREEDY_EXTRA = 0.1

#: With more free dimensions than this, a coordinate search follows the evolution.
MANY_DIMENSIONS = 8
#: In each of its rounds it tries so many values of each size, within a reach that then shrinks by this factor.
AXIS_ROUNDS, VALUES_ON_AN_AXIS, NEARER = 14, 9, 3.0


class Merits(NamedTuple):
    """Of some designs. `np.lexsort(merits)` lists them best first, since it sorts by the last field first."""

    objective: Floats
    violation: Floats


def nearest_allowed(problem: Problem, counts: Floats, digits: int = DIGITS) -> Floats:
    """The nearest designs within the bounds. A continuous size keeps about so many digits of its scale."""
    scale = np.maximum(scale_of(problem, counts, ordinary=1.0), 1e-9)
    decimals = np.where(problem.integral, 0, digits - 1 - np.floor(np.log10(scale)))
    shift = 10.0 ** np.maximum(decimals, 0)
    return np.clip(np.rint(counts * shift) / shift, problem.low, problem.high) + 0.0  # never −0


def _merits(oracle: Oracle, counts: Floats, level: float) -> Merits:
    """What the second score has above the level counts as a violation."""
    objective, violation, second = oracle.score(counts)
    if level == -math.inf:  # which no design meets, so the lowest second score is what is sought
        return Merits(second, violation)
    above_level = np.maximum(second - level, 0.0) / max(abs(level), 1.0) if level < math.inf else 0.0
    return Merits(objective, violation + above_level)


def _pattern(dimensions: int, free: np.ndarray) -> list[Floats]:
    """The fixed moves, in strides. The first stays where it is."""
    axes = np.eye(dimensions)
    moves = [np.zeros(dimensions)]
    moves += [axes[dimension] * strides for dimension in free for strides in SINGLE_MOVES]
    for first, second in list(combinations(free, 2))[:MAX_PAIRS]:
        moves += [axes[first] * of_first + axes[second] * of_second for of_first, of_second in PAIR_MOVES]
    return moves


def polish(oracle: Oracle, counts: Floats, watch: Stopwatch, level: float = math.inf) -> Floats:
    """Move one or two sizes by a few strides, or all a little, for as long as that helps. Then shorten the stride."""
    problem = oracle.problem
    free = np.flatnonzero(problem.high > problem.low)
    if len(free) == 0:
        return counts
    rng = np.random.default_rng(0)
    pattern = _pattern(len(counts), free)
    scale = scale_of(problem, counts)
    last_stride = None
    for shares in STRIDES:
        whole_stride = np.maximum(np.floor(scale * shares.whole), 1)
        stride = np.where(problem.integral, whole_stride, scale * shares.continuous)
        if last_stride is not None and np.array_equal(stride, last_stride):
            continue
        last_stride = stride
        for _ in range(MAX_MOVES_PER_STRIDE):
            if watch.remaining <= 0:
                return counts
            random_moves = rng.normal(size=(RANDOM_MOVES_PER_DIMENSION * len(free), len(counts))) * 2
            candidates = nearest_allowed(problem, counts + np.vstack([pattern, random_moves]) * stride)
            candidates[0] = counts  # as it is, and not rounded
            best = np.lexsort(_merits(oracle, candidates, level))[0]
            if best == 0:
                break
            counts = candidates[best]
    return counts


def _along_each_axis(oracle: Oracle, counts: Floats, watch: Stopwatch, level: float) -> Floats:
    """A coordinate search, for more sizes than evolution can cope with.

    Each round finds every size's best value nearby, with the others held. It then moves the size that gained most, or
    the best two, four and so on, whichever does best. The next round looks nearer.
    """
    problem = oracle.problem
    low, high = _likely_ranges(oracle, watch, level)
    axes = np.eye(len(counts))
    shares = np.linspace(-1, 1, VALUES_ON_AN_AXIS)
    moved_together = 2 ** np.arange(len(counts).bit_length() + 1)
    for nearness in NEARER ** np.arange(AXIS_ROUNDS):
        if watch.remaining <= 0:
            break
        reach = np.maximum((high - low) / nearness, np.where(problem.integral, VALUES_ON_AN_AXIS // 2, 0))
        moves = (axes * reach)[:, None] * shares[:, None]  # (axes, values, dimensions)
        tried = nearest_allowed(problem, counts + moves.reshape(-1, len(counts)))
        places = np.argsort(np.lexsort(_merits(oracle, tried, level))).reshape(len(counts), -1)
        best_values = tried.reshape(moves.shape)[np.arange(len(counts)), places.argmin(axis=1)].diagonal()
        place_of_axis = np.argsort(np.argsort(places.min(axis=1)))
        candidates = np.vstack(
            [counts, np.where(place_of_axis < moved_together[:, None], best_values, counts)]
        )
        counts = candidates[np.lexsort(_merits(oracle, candidates, level))[0]]
    return counts


def _likely_ranges(oracle: Oracle, watch: Stopwatch, level: float) -> tuple[Floats, Floats]:
    """The ranges, with each wide one narrowed to ten times the power of ten at which designs do best.

    Designs that are drawn evenly from a range of 1e9 would all be enormous.
    """
    problem = oracle.problem
    wide = is_wide(problem)
    if not wide.any():
        return problem.low, problem.high
    origin = np.clip(0.0, problem.low, problem.high)
    powers = 10.0 ** np.arange(np.ceil(np.log10((problem.high - problem.low).max())) + 1)
    offsets = np.concatenate([powers, -powers])
    each_alone = np.eye(len(wide), dtype=bool)[wide]
    best = problem.high
    for moved in (wide, *each_alone):
        if watch.remaining <= 0:
            break
        tried = np.unique(nearest_allowed(problem, np.where(moved, origin + offsets[:, None], best)), axis=0)
        total_size = np.abs(tried).sum(axis=1)  # of equally good designs, the smallest wins
        best = tried[np.lexsort((total_size, *_merits(oracle, tried, level)))[0]]
    reach = np.where(wide, 10 * np.maximum(np.abs(best - origin), 10.0), np.inf)
    return np.maximum(problem.low, origin - reach), np.minimum(problem.high, origin + reach)


class Generation(NamedTuple):
    population: Floats
    merits: Merits

    @property
    def best(self) -> Floats:
        return self.population[np.lexsort(self.merits)[0]]


class Breeding(NamedTuple):
    """The settings of one differential evolution."""

    #: The population, as a multiple of the least.
    scale: int = 1
    #: The chance that a trial takes a size from its mutant, and not from the member that it challenges.
    crossover_rate: float = 1.0
    #: Whether every mutant starts from the best member, which converges sooner, and is trapped more often.
    is_greedy: bool = False
    digits: int = DIGITS


def least_population(free_dimensions: int) -> int:
    return MEMBERS_PER_DIMENSION * max(min(free_dimensions, 8), 2)


def quick_generations(free_dimensions: int) -> int:
    return min(GENERATIONS_PER_DIMENSION * free_dimensions, MAX_GENERATIONS)


def generations(
    oracle: Oracle, watch: Stopwatch, hint: Floats | None, level: float, seed: int, breeding: Breeding
) -> Iterator[Generation]:
    """Differential evolution from a seed (Storn and Price 1997, doi:10.1023/A:1008202821328), while there is time.

    Each member x is challenged by x + F (elite − x + a − b), where the elite is one of the best eighth of the
    population, and a and b are any members. A greedy evolution challenges it by best + F (a − b).
    """
    problem = oracle.problem
    rng = np.random.default_rng(seed)
    low, high = _likely_ranges(oracle, watch, level)
    size = breeding.scale * least_population(int(np.count_nonzero(high > low)))

    margin = np.where(problem.integral, 0.5, 0.0)  # so that rounding gives the ends their full chance
    population = nearest_allowed(problem, rng.uniform(low - margin, high + margin, (size, len(low))))
    population[0] = high
    population[1] = low
    if hint is not None:
        population[2] = np.clip(np.where(problem.integral, np.rint(hint), hint), problem.low, problem.high)
    objective, violation = _merits(oracle, population, level)
    yield Generation(population, Merits(objective, violation))

    while watch.remaining > 0:
        best_first = np.lexsort((objective, violation))
        elite = population[best_first[rng.integers(size // 8, size=size)]]
        first, second = population[rng.permutation(size)], population[rng.permutation(size)]
        weight = rng.uniform(MIN_WEIGHT, MAX_WEIGHT, (size, 1))
        if breeding.is_greedy:
            step = population[best_first[0]] - population + (weight + GREEDY_EXTRA) * (first - second)
        else:
            step = (elite - population + first - second) * weight
        if breeding.crossover_rate < 1:
            crosses = rng.random(step.shape) < breeding.crossover_rate
            crosses[np.arange(size), rng.choice(np.flatnonzero(high > low), size)] = True
            step *= crosses
        trials = nearest_allowed(problem, population + step, breeding.digits)
        merits = _merits(oracle, trials, level)
        wins = merits.violation < violation
        wins |= (merits.violation == violation) & (merits.objective < objective)
        population[wins] = trials[wins]
        objective[wins] = merits.objective[wins]
        violation[wins] = merits.violation[wins]
        yield Generation(population, Merits(objective, violation))


def good_design(
    oracle: Oracle, watch: Stopwatch, hint: Floats | None = None, level: float = math.inf, seed: int = 0
) -> Floats:
    """A short differential evolution, then a polish. The result may be infeasible."""
    free = int(np.count_nonzero(oracle.problem.high > oracle.problem.low))
    evolution = generations(oracle, watch, hint, level, seed, Breeding())
    *_, last = islice(evolution, 1 + quick_generations(free))
    best = _along_each_axis(oracle, last.best, watch, level) if free > MANY_DIMENSIONS else last.best
    return polish(oracle, best, watch, level)
