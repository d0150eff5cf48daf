"""A long search for a good design, where a proof may stay open. It proves nothing.

No one kind of differential evolution suits every function, so a few run side by side, and the one that has lately
improved the incumbent gets more turns. Each starts again from a new seed once it has converged, with a population that
grows, since a larger one is trapped less often (Auger and Hansen 2005, doi:10.1109/CEC.2005.1554902).
"""

from collections.abc import Iterator
from itertools import count, cycle

import numpy as np

from gridgap.models.memory_cap import rows_in_a_batch
from gridgap.models.parameters import Floats
from gridgap.models.search.incumbents import Incumbents
from gridgap.models.search.local_search import (
    Breeding,
    Generation,
    generations,
    least_population,
    polish,
    quick_generations,
)
from gridgap.models.search.oracle import Oracle
from gridgap.models.solution import DEFAULT_GAP, MIN_MAGNITUDE
from gridgap.models.stopwatch import Stopwatch

#: An optimum often lies on a kink or at a jump, where each further digit of a size gains a digit of the objective.
DIGITS = 11
#: A high rate of crossover suits sizes that must move together, and a low one sizes that act apart.
BREEDINGS = (
    Breeding(crossover_rate=1.0, digits=DIGITS),
    Breeding(crossover_rate=0.7, is_greedy=True, digits=DIGITS),
    Breeding(crossover_rate=0.2, is_greedy=True, digits=DIGITS),
)
#: For so many generations after it has improved the incumbent, an evolution runs so many in each of its turns.
REWARD, LONG_TURN = 10, 3
#: The population doubles after so many restarts. The first of them has the incumbent in it, unless it is greedy.
RESTARTS_A_DOUBLING = 2
#: The population grows no further than this, nor so far that the time that is left allows it fewer generations.
MAX_POPULATION, MIN_GENERATIONS = 4096, 1000
#: A run has converged if its better half's objectives lie within this share of each other...
CONVERGED = 1e-9
#: ...or within this share of their distance from the incumbent's, which they then cannot reach.
OUT_OF_REACH = 1e-2
#: A run also ends if neither its best nor its median has improved in so many generations.
PATIENCE = 40
#: The search has stalled once it has found nothing better in the work of so many short evolutions, and one more for
#: each level, and in as much work as went before.
FRUITLESS_EVOLUTIONS = 20


class GlobalSearch:
    """`seed` is that of the latest restart. On a front, the restarts take the levels in turn."""

    def __init__(self, oracle: Oracle, incumbents: Incumbents, watch: Stopwatch, seed: int = 0) -> None:
        self._oracle = oracle
        self._incumbents = incumbents
        self._watch = watch
        self.seed = seed
        self._free = int(np.count_nonzero(oracle.problem.high > oracle.problem.low))
        self._steps = self._by_turns()
        self._scored = 0
        self._scored_at_last_gain = 0
        self._objective_at_last_gain = incumbents.objective.copy()

    @property
    def stalled(self) -> bool:
        short_evolution = least_population(self._free) * quick_generations(self._free)
        enough = (FRUITLESS_EVOLUTIONS + len(self._incumbents.levels)) * short_evolution
        return self._scored - self._scored_at_last_gain >= max(enough, self._scored_at_last_gain)

    def step(self) -> None:
        """One generation."""
        self._scored += next(self._steps)
        objective = self._incumbents.objective
        margin = DEFAULT_GAP * np.abs(np.nan_to_num(objective))
        if (objective + margin < self._objective_at_last_gain).any():
            self._objective_at_last_gain = objective.copy()
            self._scored_at_last_gain = self._scored

    def _by_turns(self) -> Iterator[int]:
        """Gives the number of designs in each generation."""
        evolutions = [self._restarts(breeding) for breeding in BREEDINGS]
        rewards = [0] * len(evolutions)
        for number, evolution in cycle(enumerate(evolutions)):
            for _ in range(LONG_TURN if rewards[number] else 1):
                before = self._incumbents.objective.copy()
                yield next(evolution)
                has_gained = (self._incumbents.objective < before).any()
                rewards[number] = REWARD if has_gained else max(rewards[number] - 1, 0)

    def _restarts(self, kind: Breeding) -> Iterator[int]:
        oracle, incumbents = self._oracle, self._incumbents
        for restart in count():
            level = self.seed % len(incumbents.levels)
            doublings, turn = divmod(restart // len(incumbents.levels), RESTARTS_A_DOUBLING)
            has_hint = turn == 0 and not kind.is_greedy and np.isfinite(incumbents.objective[level])
            hint = incumbents.counts[level] if has_hint else None
            breeding = kind._replace(scale=self._scale(doublings))
            self.seed += 1
            standing = np.full((2, 2), np.nan)
            unchanged = 0
            for generation in generations(
                oracle, self._watch, hint, incumbents.levels[level], self.seed, breeding
            ):
                before, standing = standing, _best_and_median(generation)
                if not np.array_equal(standing[0], before[0]):
                    self._offer(generation.best)
                unchanged = unchanged + 1 if np.array_equal(standing, before) else 0
                yield len(generation.population)
                if unchanged >= PATIENCE or _has_converged(standing, incumbents.objective[level]):
                    break
            for each_level in incumbents.levels:
                self._offer(polish(oracle, generation.best, self._watch, each_level))

    def _scale(self, doublings: int) -> int:
        least = least_population(self._free)
        affordable = self._watch.remaining / self._oracle.seconds_for(MIN_GENERATIONS)
        largest = min(MAX_POPULATION, affordable, rows_in_a_batch(8 * len(self._oracle.problem.low)))
        return int(max(min(2 ** min(doublings, 20), largest // least), 1))

    def _offer(self, counts: Floats) -> None:
        self._incumbents.offer(counts[None, :], self._oracle.score(counts[None, :]))


def _best_and_median(generation: Generation) -> Floats:
    """The objective and the violation of each, as (2, 2)."""
    best_first = np.lexsort(generation.merits)
    return np.transpose(generation.merits)[best_first[[0, len(best_first) // 2]]]


def _has_converged(standing: Floats, incumbent: float) -> bool:
    (best, violation), (median, median_violation) = standing.tolist()
    if violation > 0:
        return median_violation - violation <= CONVERGED * violation
    spread = max(CONVERGED * max(abs(best), MIN_MAGNITUDE), OUT_OF_REACH * (best - incumbent))
    return median_violation == 0 and median - best <= spread
