"""How a solve spends its time where the proof may stay open, as it can for users' own code.

There are three uses for it: the proof, a global search for a good design, and the optimum on a lattice. The proof has
all the time at first, and for as long as it is sure to end. After that the shares follow its outlook. The lattice
comes last, when it is known how much time it has.
"""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gridgap.models.search.by_cells import SearchSpace
from gridgap.models.search.checkpoints import Checkpoint, CheckpointStore
from gridgap.models.search.global_search import GlobalSearch
from gridgap.models.search.lattice import Lattice
from gridgap.models.search.lattice_proofs import LatticeOptimum, LatticeProofs
from gridgap.models.search.outlook import Outlook
from gridgap.models.search.parallel import WorkerPool
from gridgap.models.search.proof import Proof


class Shares(NamedTuple):
    proof: float
    search: float
    lattice: float


SHARES = {
    Outlook.PROMISING: Shares(proof=0.85, search=0.03, lattice=0.12),
    Outlook.SLOW: Shares(proof=0.45, search=0.15, lattice=0.40),
    Outlook.USELESS: Shares(proof=0.15, search=0.35, lattice=0.50),
}
#: While the global search keeps finding better designs, and the proof does not promise to close.
SHARES_WHILE_IMPROVING = Shares(proof=0.2, search=0.65, lattice=0.15)
#: Bounds have all the time for so many seconds, or for this share of it if that is less.
ALONE_S, ALONE_SHARE = 2.0, 0.2
#: The lattice leaves this share of its time for the checks of its optimum.
FOR_THE_CHECKS = 0.05
#: A continuous size gets at most so many steps: as fine as the default gap, unless a time limit asks for more.
MOST_STEPS, MOST_STEPS_IF_PATIENT = 2_000, 1_000_000
#: Where the proof is given up early, the lattice gets as many seconds as have passed, but between these.
MIN_EARLY_S, MAX_EARLY_S = 0.5, 10.0


class SharedCheckpoints:
    """The proof's checkpoint store, to which the global search and the lattice add what they need to go on."""

    def __init__(self, store: CheckpointStore) -> None:
        self._store = store
        self.added: Checkpoint = {}

    def load(self) -> Checkpoint | None:
        state = self._store.load()
        keys = ("seed", "lattice_steps", "lattice_counts")
        self.added = {key: state[key] for key in keys if state and key in state}
        return state

    def save(self, state: Checkpoint) -> None:
        self._store.save(state | self.added)


class TimeSharing:
    """`is_patient` says that the user has set the time limit. If not, a hopeless proof is given up before it.

    `before_lattices` does what the checks of a result need, so that no time has to be kept for that.
    """

    def __init__(
        self,
        proof: Proof,
        with_bounds: bool,
        checkpoints: SharedCheckpoints | None,
        is_patient: bool,
        before_lattices: Callable[[], None],
    ) -> None:
        self._proof = proof
        self._watch = proof.watch
        self._added = checkpoints.added if checkpoints else {}
        self._is_patient = is_patient
        self._before_lattices = before_lattices
        self._search = GlobalSearch(
            proof.oracle, proof.incumbents, proof.watch, int(self._added.get("seed", 0))
        )
        self._lattices = LatticeProofs(proof.oracle, proof.incumbents, proof.watch, with_bounds)
        self._lattices.finest = self._saved_lattice()
        self._wants_a_lattice = not proof.incumbents.has_levels  # which a front has not
        self._allowed_s = proof.watch.remaining
        self._alone_s = min(ALONE_S, ALONE_SHARE * self._allowed_s) if with_bounds else 0.0
        self._proof_s = 0.0
        self._search_s = 0.0

    @property
    def on_a_lattice(self) -> LatticeOptimum | None:
        return self._lattices.finest

    def run(self, after_step: Callable[[], None], pool: WorkerPool | None = None) -> None:
        proof = self._proof
        while not proof.finished and self._watch.remaining > 0:
            if self._proof_s < self._alone_s or proof.ends_in_time:
                self._step_the_proof(pool)
            elif self._wants_a_lattice and (seconds := self._seconds_for_the_lattice()):
                self._prove_lattices(seconds, after_step)
            elif self._has_nothing_to_gain():
                break
            elif self._is_the_proofs_turn():
                self._step_the_proof(pool)
            else:
                self._step_the_search()
            after_step()
        proof.check_and_save()

    def _has_nothing_to_gain(self) -> bool:
        """From the proof or the global search. Bounds that stand still get the whole of a limit that the user set."""
        proof = self._proof
        is_given_up = not proof.can_gain or (not self._is_patient and proof.is_hopeless)
        return is_given_up and self._search.stalled

    def _shares(self) -> Shares:
        outlook = self._proof.outlook()
        if outlook is Outlook.PROMISING or self._search.stalled:
            return SHARES[outlook]
        return SHARES_WHILE_IMPROVING

    def _is_the_proofs_turn(self) -> bool:
        if not self._proof.can_gain:
            return False
        shares = self._shares()
        return self._proof_s / shares.proof <= self._search_s / shares.search

    def _seconds_for_the_lattice(self) -> float:
        """0 while its time has not come."""
        left_s = self._watch.remaining
        if self._has_nothing_to_gain():
            early_s = float(np.clip(self._allowed_s - left_s, MIN_EARLY_S, MAX_EARLY_S))
            return left_s if self._is_patient else min(left_s, early_s)
        return left_s if left_s <= self._shares().lattice * self._allowed_s else 0.0

    def _step_the_proof(self, pool: WorkerPool | None) -> None:
        began = time.perf_counter()
        self._proof.step(pool)
        self._proof_s += time.perf_counter() - began

    def _step_the_search(self) -> None:
        began = time.perf_counter()
        self._search.step()
        self._added["seed"] = np.asarray(self._search.seed)
        self._search_s += time.perf_counter() - began

    def _prove_lattices(self, seconds: float, after_step: Callable[[], None]) -> None:
        def after_each() -> None:
            self._save_lattice()
            after_step()

        self._wants_a_lattice = False
        self._before_lattices()
        seconds = (1 - FOR_THE_CHECKS) * min(seconds, self._watch.remaining)
        self._lattices.refine(seconds, MOST_STEPS_IF_PATIENT if self._is_patient else MOST_STEPS, after_each)

    def _save_lattice(self) -> None:
        assert self.on_a_lattice
        lattice, counts, _ = self.on_a_lattice
        self._added["lattice_steps"] = np.array([lattice.steps.get(name, 0.0) for name in lattice.names])
        self._added["lattice_counts"] = counts
        self._proof.check_and_save()

    def _saved_lattice(self) -> LatticeOptimum | None:
        if "lattice_steps" not in self._added:
            return None
        problem = SearchSpace.behind(self._proof.oracle.problem).stated
        steps = dict(zip(problem.names, self._added["lattice_steps"].tolist(), strict=True))
        counts = self._added["lattice_counts"]
        lattice = Lattice(problem, {name: step for name, step in steps.items() if step})
        return LatticeOptimum(lattice, counts, counts[:0])
