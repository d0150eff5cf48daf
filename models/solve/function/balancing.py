"""When a region gets the balance bound, and on which boxes its certificates are chosen.

It is costly to derive, so it waits until the region's other bounds have had about as long. It is derived again each
time that the work has grown manyfold, since the open boxes are then smaller and lie elsewhere.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gridgap.models.bounds.paths.of_a_trace import BoundsTooLarge
from gridgap.models.ir.program import Program
from gridgap.models.memory_cap import DERIVING_BYTES, within_share
from gridgap.models.parameters import Floats
from gridgap.models.rewriting.region import Region
from gridgap.models.stopwatch import OutOfTime

#: Work is counted in instructions that are run. Deriving costs about this for each instruction of the steps.
WORK_TO_BALANCE = 150_000_000
#: Where no size is continuous it waits this many times as long. Small boxes are then scored, so loose bounds do too.
PATIENCE_IF_COUNTABLE = 10
#: Steps with more instructions than this in all are left to the other bounds.
MAX_INSTRUCTIONS = 4_000
#: The next derivation is due once the work is this many times what it was at the last.
GROWTH_BETWEEN_DERIVATIONS = 12
#: The trial boxes are so many of the search's own, and as many smaller ones within those...
TRIAL_BOXES = 16
#: ...whose edges are down to this share of theirs.
SMALLEST_TRIAL = 0.01


class Balancing:
    """For a program that is specialised to a region. `equals_the_trace` checks a rewriting of it."""

    def __init__(
        self,
        program: Program,
        region: Region,
        wanted: Sequence[tuple[int, int]],
        equals_the_trace: Callable[[Program], bool],
        is_countable: bool = False,
    ) -> None:
        self.program = program
        self._wanted = wanted
        self._equals_the_trace = equals_the_trace
        self._balance: Any = None
        whole = np.array([region.low, region.high])[:, :, None]
        self._trials = np.array(_with_smaller_ones(*whole))[:, :, TRIAL_BOXES:]
        steps = program.blocks[:-1]
        instructions = sum(len(block.instructions) for block in steps)
        applies = instructions <= MAX_INSTRUCTIONS and any(len(block.turns) > 1 for block in steps)
        patience = PATIENCE_IF_COUNTABLE if is_countable else 1
        self._due_at = patience * WORK_TO_BALANCE * instructions if applies else math.inf
        self._has_been_derived = False

    @property
    def is_to_come(self) -> bool:
        return self._due_at < math.inf and not self._has_been_derived

    def is_due(self, work: float) -> bool:
        """After so much work on the region's boxes."""
        return work >= self._due_at

    def put_off(self, until_work: float) -> None:
        self._due_at = until_work

    def derived(self, work: float, lows: Floats, highs: Floats) -> Any:
        """`BalanceBounds` for boxes like these, whose corners are (inputs, boxes). None if there are none to be had."""
        from gridgap.models.bounds.balance.variables import TooIntricate

        try:
            with within_share(DERIVING_BYTES, BoundsTooLarge):
                self._balance = self._balance or self._steps_as_maps()
                bounds = self._balance and self._balance.bounds_for(*self._trials_for(lows, highs))
        except OutOfTime:  # what has been worked out so far is kept, in case there is more time later
            return None
        except (TooIntricate, BoundsTooLarge):
            bounds = None
        self._has_been_derived = True
        self._due_at = GROWTH_BETWEEN_DERIVATIONS * max(work, 1.0) if bounds else math.inf
        return bounds

    def _trials_for(self, lows: Floats, highs: Floats) -> Floats:
        """One batch may lie all in one corner. So some boxes are kept from the last time, or at first from anywhere."""
        kept = self._trials[:, :, np.linspace(0, self._trials.shape[2] - 1, TRIAL_BOXES).astype(int)]
        self._trials = np.concatenate([kept, _with_smaller_ones(lows, highs)], axis=2)
        return self._trials

    def _steps_as_maps(self) -> Any:
        from gridgap.models.bounds.balance.of_a_trace import Balance
        from gridgap.models.rewriting.fusion import fused
        from gridgap.models.rewriting.registers import on_registers

        form = on_registers(fused(self.program))
        if form is None:
            return None
        balance = Balance(form, self._wanted)
        return balance if balance.has_a_level and self._equals_the_trace(form.program) else None


def _with_smaller_ones(lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
    rng = np.random.default_rng(0)
    chosen = np.resize(rng.permutation(lows.shape[1]), TRIAL_BOXES)
    lows, highs = lows[:, chosen], highs[:, chosen]
    shares = np.geomspace(0.5, SMALLEST_TRIAL, TRIAL_BOXES)
    inner_lows = lows + rng.random(lows.shape) * (1 - shares) * (highs - lows)
    inner_highs = np.minimum(inner_lows + shares * (highs - lows), highs)
    return np.hstack([lows, inner_lows]), np.hstack([highs, inner_highs])
