"""The optimum on the finest lattice that some seconds allow.

Lattices are proven from coarse to fine, and the time of each forecasts that of the next. Each is a proof of its own.
"""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gridgap.models.parameters import Floats
from gridgap.models.search.box_proof import BoxProof
from gridgap.models.search.by_cells import SearchSpace
from gridgap.models.search.enumeration import Enumeration
from gridgap.models.search.incumbents import EXACT, Incumbents
from gridgap.models.search.lattice import Lattice, lattices_of
from gridgap.models.search.local_search import polish
from gridgap.models.search.oracle import Oracle
from gridgap.models.search.proof import Proof
from gridgap.models.search.subspace import SubspaceOracle
from gridgap.models.stopwatch import Stopwatch

#: A lattice should take at most this many times as long as the one before, so that the forecast holds...
GROWTH = 12
#: ...but may always take this share of the time.
FIRST_SHARE = 0.02
#: A lattice is begun only if the time allows so many times its forecast.
MARGIN = 1.2
#: The bounds are left out once they save less than this share of a lattice's scoring, in so many seconds or more.
MIN_SAVING, ENOUGH_S = 0.1, 1.0


class LatticeOptimum(NamedTuple):
    lattice: Lattice
    #: The optimum in the parent's counts, as one row. There is none if no design on the lattice is feasible.
    counts: Floats
    #: Designs that its proof ruled out, in the parent's counts.
    discarded: Floats


class LatticeProofs:
    """`finest` is the latest that is proven. A good design that is met on the way goes to the main `incumbents`.

    A lattice lies in the space that the user has stated, even where the main proof and its `oracle` go by cells.
    """

    def __init__(self, oracle: Oracle, incumbents: Incumbents, watch: Stopwatch, with_bounds: bool) -> None:
        self._oracle = oracle
        self._space = SearchSpace.behind(oracle.problem)
        self._incumbents = incumbents
        self._watch = watch
        self._with_bounds = with_bounds
        self.finest: LatticeOptimum | None = None
        #: For each design of the latest lattice that was proven here.
        self._seconds_each: float | None = None

    def refine(self, seconds: float, most_steps: int, after_each: Callable[[], None]) -> None:
        """For no longer than the seconds. A continuous size gets `most_steps` at most."""
        ends_at = time.perf_counter() + seconds
        last_s = 0.0
        while self._watch.remaining > 0:
            left_s = ends_at - time.perf_counter()
            cautious_s = max(GROWTH * last_s, FIRST_SHARE * seconds)
            lattice = self._next_lattice(left_s / MARGIN, cautious_s, most_steps)
            began = time.perf_counter()
            if lattice is None or not self._prove(lattice, ends_at):
                return
            last_s = time.perf_counter() - began
            self._seconds_each = last_s / lattice.size
            if last_s >= max(ENOUGH_S, (1 - MIN_SAVING) * self._oracle.seconds_for(lattice.size)):
                self._with_bounds = False
            after_each()

    def _forecast_s(self, lattice: Lattice) -> float:
        """A design's share of the time does not grow on a finer lattice, since bounds rule out more of them."""
        if self._seconds_each is None:
            return self._oracle.seconds_for(lattice.size)
        return self._seconds_each * lattice.size

    def _next_lattice(self, allowed_s: float, cautious_s: float, most_steps: int) -> Lattice | None:
        """The finest that takes no longer than `cautious_s`, or else the next finer one, if that is allowed."""
        proven_size = self.finest.lattice.size if self.finest else 0
        chosen = None
        for lattice in lattices_of(self._space.stated, most_steps):
            if lattice.size <= proven_size:
                continue
            if lattice.size >= self._oracle.problem.size:  # which is the main proof's job
                break
            if self._forecast_s(lattice) > (min(cautious_s, allowed_s) if chosen else allowed_s):
                break
            chosen = lattice
        return chosen

    def _prove(self, lattice: Lattice, ends_at: float) -> bool:
        """Says whether it was done in time."""
        oracle = SubspaceOracle(lattice, self._space.stated.oracle(), self._with_bounds)
        incumbents = Incumbents(len(lattice.low), EXACT)
        start = lattice.nearest(self._space.as_stated(self._incumbents.counts[:1]))
        proof: Proof
        if oracle.bounded:
            proof = BoxProof(oracle, incumbents, start, -math.inf, self._watch, None)
        else:
            proof = Enumeration(oracle, incumbents, start, self._watch, None, None)
        while not proof.finished and self._watch.remaining > 0 and time.perf_counter() < ends_at:
            proof.step()
        proof.check_and_save()

        best = lattice.in_parent(incumbents.counts[np.isfinite(incumbents.objective)])
        for counts in self._space.as_searched(best):
            candidates = np.array([counts, polish(self._oracle, counts, self._watch)])
            self._incumbents.offer(candidates, self._oracle.score(candidates))
        if proof.finished:
            self.finest = LatticeOptimum(lattice, best, lattice.in_parent(proof.discarded))
        return proof.finished
