"""Gives each value that one step hands to another a slot, which is used again once the value has been read."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from gridgap.models.memory_cap import BYTES_PER_NUMBER, claim
from gridgap.models.tracing.core.trace import CARRIED, CODE, FIRST, LAST, Trace


class Traffic(NamedTuple):
    """What the steps of one block read and write: a row of the trace's nodes for each step."""

    steps: list[int]
    reads: np.ndarray
    writes: np.ndarray


class Slots(NamedTuple):
    """For one block: a row of slots for each run, and for each read the blocks and outputs that it may come from."""

    reads: np.ndarray
    writes: np.ndarray
    sources: list[set[tuple[int, int]]]


class Links:
    """What a read of each node takes from a slot."""

    def __init__(self, trace: Trace) -> None:
        rows = trace.table()
        #: In the first run of its step. That is the node itself, but for what is carried or comes out of a rolled loop.
        self.at_first = np.arange(trace.count)
        restated = np.isin(rows[:, CODE], (CARRIED, LAST))
        self.at_first[restated] = rows[restated, FIRST]
        self.at_first = self.at_first[self.at_first]  # a loop may carry what another has left
        #: In each later run.
        self.later = self.at_first.copy()
        for loop in trace.loops.values():
            self.later[list(loop.next_of)] = list(loop.next_of.values())


class _Allotment:
    def __init__(self, inputs: int, last_read: list[int]) -> None:
        self.count = inputs
        self._last_read = last_read  # for each node, the step
        self.slot_of = {node: node for node in range(inputs)}
        self._free: list[int] = []

    def take(self, how_many: int) -> list[int]:
        taken = []
        for _ in range(how_many):
            if not self._free:
                self._free.append(self.count)
                self.count += 1
            taken.append(self._free.pop())
        return taken

    def end_step(
        self, step: int, read: list[int], written: list[int], slots: list[int], spare: list[int]
    ) -> None:
        last_read = self._last_read
        self._free += [self.slot_of.pop(node) for node in dict.fromkeys(read) if last_read[node] == step]
        for node, slot in zip(written, slots, strict=True):
            if node >= 0 and last_read[node] > step:
                self.slot_of[node] = slot
            else:
                self._free.append(slot)
        self._free += spare


def allot(
    blocks: list[Traffic], runs_of_step: list[int], links: Links, inputs: int
) -> tuple[list[Slots], int]:
    """Also gives the number of slots. A step's outputs never take the slots of its reads."""
    first_reads = [links.at_first[block.reads] for block in blocks]
    last_read = np.full(len(links.at_first), -1)
    for block, nodes in zip(blocks, first_reads, strict=True):
        np.maximum.at(last_read, nodes, np.array(block.steps)[:, None])
    allotment = _Allotment(inputs, last_read.tolist())

    slots, first_rows = [], []
    entries = 0
    for block, sources in zip(blocks, _sources(blocks, links), strict=True):
        *rows, runs = accumulate((runs_of_step[step] for step in block.steps), initial=0)
        entries += runs * (block.reads.shape[1] + block.writes.shape[1])
        claim(
            BYTES_PER_NUMBER * entries
        )  # for all blocks so far, since a table takes no memory until it is filled
        reads = np.empty((runs, block.reads.shape[1]), dtype=np.int64)
        writes = np.empty((runs, block.writes.shape[1]), dtype=np.int64)
        slots.append(Slots(reads, writes, sources))
        first_rows.append(rows)

    in_order = sorted(
        (step, number, k) for number, block in enumerate(blocks) for k, step in enumerate(block.steps)
    )
    for step, number, k in in_order:
        read = first_reads[number][k].tolist()
        written = blocks[number].writes[k].tolist()
        its_runs = slice(first_rows[number][k], first_rows[number][k] + runs_of_step[step])
        reads, writes = slots[number].reads[its_runs], slots[number].writes[its_runs]
        reads[:] = [allotment.slot_of[node] for node in read]
        writes[:] = allotment.take(len(written))
        spare = []
        if len(writes) > 1:
            # A rolled loop writes to two sets of slots by turns, and reads what it carries from the other set.
            writes[1::2] = allotment.take(len(written))
            for column, node in enumerate(links.later[blocks[number].reads[k]].tolist()):
                if node != read[column]:
                    reads[1:, column] = writes[:-1, written.index(node)]
            spare = writes[-2].tolist()
        allotment.end_step(step, read, written, writes[-1].tolist(), spare)
    return slots, allotment.count


def _sources(blocks: list[Traffic], links: Links) -> list[list[set[tuple[int, int]]]]:
    writers: list[tuple[int, int]] = []  # each a block and one of its outputs
    writer_of = np.full(len(links.at_first), -1)
    for number, block in enumerate(blocks[:-1]):
        for output, nodes in enumerate(block.writes.T):
            writer_of[nodes] = len(writers)
            writers.append((number, output))
    sources = []
    for block in blocks:
        by_read = writer_of[np.vstack([links.at_first[block.reads], links.later[block.reads]]).T]
        sources.append(
            [{writers[writer] for writer in set(read) if writer >= 0} for read in by_read.tolist()]
        )
    return sources
