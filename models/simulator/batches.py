"""The simulator as the rest of gridgap sees it: arrays of designs in, totals out, on threads when it pays."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any

import numpy as np

from gridgap.models.case import Case
from gridgap.models.parameters import Floats, Integers
from gridgap.models.simulator import optimistic, rule
from gridgap.models.simulator import plant as p
from gridgap.models.simulator.lanes import BYTES
from gridgap.models.sources.base import Supply

#: A thread is worth starting for this many steps of one block, a few milliseconds of work.
WORK_PER_THREAD = 250_000

_TWO_WAY = (
    (rule.TO_BATTERY, "charge", "discharge"),
    (rule.TO_HYDROGEN, "electrolyser", "fuel_cell"),
    (rule.TO_GRID, "export", "import"),
)
_NO_RECORD = np.zeros((0, rule.RECORDED))


def usable_threads() -> int:
    """The cores that this process may use, or GRIDGAP_THREADS if that is set."""
    wanted = os.environ.get("GRIDGAP_THREADS", "")
    if wanted.isdecimal() and int(wanted) > 0:
        return int(wanted)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _blank(blocks: int, rows: int, kind: Any = np.float64) -> Floats:
    """Zeros of shape (blocks, rows, lanes) that begin on a cache line, so that no vector straddles two."""
    size = blocks * rows * BYTES
    memory = np.zeros(size + 64, dtype=np.uint8)
    skip = -memory.ctypes.data % 64
    return memory[skip : skip + size].view(kind).reshape(blocks, rows, BYTES // np.dtype(kind).itemsize)


def _pack(rows: Floats, kind: Any = np.float64) -> Floats:
    """(designs, rows) as blocks, the last padded with empty designs."""
    lanes = BYTES // np.dtype(kind).itemsize
    full, rest = divmod(len(rows), lanes)
    blocks = _blank(full + (rest > 0), rows.shape[1], kind)
    blocks[:full] = rows[: full * lanes].reshape(full, lanes, rows.shape[1]).transpose(0, 2, 1)
    if rest:
        blocks[full, :, :rest] = rows[full * lanes :].T
    return blocks


def _unpack(blocks: Floats, designs: int) -> Floats:
    """Blocks as (rows, designs)."""
    count, rows, lanes = blocks.shape
    return blocks.transpose(1, 0, 2).reshape(rows, count * lanes)[:, :designs]


class Simulator:
    """The dispatch rule for one case. Counts have one column for each of the case's components."""

    def __init__(self, case: Case, supplies: dict[str, Supply]) -> None:
        self.plant = p.build_plant(case, supplies)
        self._follows, self._per_unit, self._constant = p.size_rules(case, supplies, self.plant)

    def _sizes(self, counts: Integers) -> Floats:
        if counts.shape[1] == 0:
            return np.tile(self._constant, (len(counts), 1))
        return counts[:, self._follows] * self._per_unit + self._constant

    def _share_out(self, work: Callable[[slice], None], blocks: int) -> None:
        threads = min(blocks, blocks * len(self.plant.load) // WORK_PER_THREAD)
        if threads < 2 or (threads := min(threads, usable_threads())) < 2:
            return work(slice(None))
        edges = np.linspace(0, blocks, threads + 1).astype(int)
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(work, map(slice, edges[:-1], edges[1:])))

    def _dispatch(
        self, plant: p.Plant, blocks: Floats, results: Floats, starts: Floats, record: Floats
    ) -> None:
        stretches = -(-len(plant.load) // rule.STRETCH)
        scratch = _blank(stretches, p.TOTALS), _blank(stretches + 3, rule.STATES), _blank(1, rule.TILE)[0]
        rule.dispatch(plant, blocks, results, starts, scratch, record)

    def totals(self, counts: Integers) -> Floats:
        """The totals of each design, as (plant.TOTALS, designs)."""
        sizes, order = self._sizes(counts), np.arange(len(counts))
        if self.plant.cyclic and self.plant.hydrogen.present and len(counts) > BYTES // 8:
            # A block runs its second pass until its slowest tank has filled, so slow tanks go together.
            order = np.argsort(sizes[:, p.TANK] / np.maximum(sizes[:, p.ELECTROLYSER], 1e-9))
        blocks = _pack(sizes[order])
        results, starts = _blank(len(blocks), p.TOTALS), _blank(len(blocks), rule.STATES)
        self._share_out(
            lambda part: self._dispatch(self.plant, blocks[part], results[part], starts[part], _NO_RECORD),
            len(blocks),
        )
        totals = np.empty((p.TOTALS, len(counts)))
        totals[:, order] = _unpack(results, len(counts))
        return totals

    def flows(self, counts: Integers) -> tuple[dict[str, Floats], Floats, Floats]:
        """One design's energies in each step, and the levels of battery and tank from before the first on."""
        blocks = _pack(self._sizes(counts[None, :]))
        results, starts = _blank(1, p.TOTALS), _blank(1, rule.STATES)
        record = np.zeros((len(self.plant.load), rule.RECORDED))
        self._dispatch(self.plant, blocks, results, starts, record)
        if self.plant.cyclic and not starts[0, :, 0].any():  # the scored pass is the one from empty stores
            self._dispatch(self.plant._replace(cyclic=False), blocks, results, starts, record)
        step = record.T
        energy = {
            "generator": step[rule.GENERATED],
            "dumped": step[rule.DUMPED],
            "unserved": step[rule.UNSERVED],
        }
        for column, taking, giving in _TWO_WAY:
            energy[taking], energy[giving] = (
                np.maximum(step[column], 0.0),
                np.maximum(0.0 - step[column], 0.0),
            )
        battery = np.append(starts[0, rule.LEVEL, 0], step[rule.BATTERY_LEVEL]) / self.plant.battery.give
        tank = np.append(starts[0, rule.HYDROGEN, 0], step[rule.TANK_LEVEL]) / self.plant.hydrogen.give
        return energy, battery, tank

    @cached_property
    def _padded(self) -> p.Plant:
        return optimistic.padded(self.plant)

    def best_totals(
        self, lows: Integers, highs: Integers, known: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Totals that no design in each box can beat, and what is then known of its stores' cyclic start.

        `known` is that second result for boxes that hold these, as (boxes, optimistic.KNOWN). It takes
        the place of a warm-up pass.
        """
        plant, margin = self._padded, optimistic.margin(self.plant)
        small, large = self._sizes(lows), self._sizes(highs)
        small[:, : p.SOURCES] *= 1 - margin
        large[:, : p.SOURCES] *= 1 + margin
        stores = [p.BATTERY, p.TANK]
        full = 1.0 if self.plant.cyclic else self.plant.start
        state = np.empty((len(lows), optimistic.KNOWN))
        state[:, 0::2], state[:, 1::2] = large[:, stores] * full, small[:, stores] * (1 - full)
        if self.plant.cyclic and known is not None:
            state[:, 0::2], state[:, 1::2] = np.minimum(state[:, 0::2], known[:, 0::2]), known[:, 1::2]
        one_unit = max(self._per_unit[p.BATTERY] * (1 - margin), 1e-30)
        ratio = np.maximum(large[:, p.BATTERY] / np.maximum(small[:, p.BATTERY], one_unit), 1.0)
        scaled = np.minimum(
            state[:, optimistic.BATTERY_LEVEL] * (ratio if self.plant.cyclic else 1), large[:, p.BATTERY]
        )
        state = np.column_stack([state, scaled, ratio])
        smalls, larges, states = (_pack(rows, np.float32) for rows in (small, large, state))
        results = np.zeros((len(smalls), p.TOTALS, smalls.shape[2]))

        def work(part: slice) -> None:
            scratch = _blank(3, rule.TILE, np.float32)
            optimistic.bound(plant, smalls[part], larges[part], states[part], results[part], scratch)

        self._share_out(work, len(smalls))
        totals = _unpack(results, len(lows))
        totals[[p.UNSERVED, p.LOSS_RATIO, p.GENERATED, p.IMPORTED]] *= 1 - margin
        return totals, _unpack(states, len(lows))[: optimistic.KNOWN].T
