"""Gives each value that one step hands to another a slot, which is used again once the value has been read.

A value of a rolled loop has two slots, to which its steps write by turns. One that is read at other steps than the
next and the last has a slot for each step.
"""

from collections import defaultdict
from itertools import accumulate, groupby
from typing import NamedTuple

import numpy as np

from gridgap.models.memory_cap import BYTES_PER_NUMBER, claim
from gridgap.models.tracing.core.trace import AT_A_STEP, CARRIED, CODE, FIRST, GATHERED, TIME, Trace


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
    """Which values a read of each node takes: its own, unless it only restates others."""

    def __init__(self, trace: Trace) -> None:
        rows = trace.table()
        self.trace = trace
        self.codes = rows[:, CODE].copy()
        self.firsts = rows[:, FIRST].copy()
        self._times = rows[:, TIME].copy()
        self.next_of = {
            node: following for loop in trace.loops.values() for node, following in loop.next_of.items()
        }

    def behind(self, nodes: np.ndarray) -> np.ndarray:
        """The nodes that are written for reads of these. Some may come twice."""
        nodes = nodes.ravel()
        codes = self.codes[nodes]
        behind = [nodes[codes >= 0], self.firsts[nodes[codes == AT_A_STEP]]]
        behind += [np.unique(self.trace.gathers[node].nodes) for node in nodes[codes == GATHERED].tolist()]
        if carried := nodes[codes == CARRIED].tolist():
            behind.append(self.behind(np.array([*self.firsts[carried], *map(self.next_of.get, carried)])))
        return np.concatenate(behind)

    def read_at_any_step(self, nodes: np.ndarray) -> set[int]:
        """The nodes of which reads of these take other steps than the last, from outside their loops."""
        trace = self.trace
        nodes = np.where(self.codes[nodes] == CARRIED, self.firsts[nodes], nodes)
        early = {
            int(self.firsts[node])
            for node in nodes[self.codes[nodes] == AT_A_STEP].tolist()
            if trace.steps_read[node] < trace.loops[self._times[node] - 1].length - 1
        }
        return early.union(self.behind(nodes[self.codes[nodes] == GATHERED]).tolist())


class _Allotment:
    def __init__(self, inputs: int, links: Links) -> None:
        self.count = inputs
        self._links = links
        #: A rolled loop's node has a ring of slots, which its steps go round. Any other has one slot.
        self._slot_of = {node: node for node in range(inputs)}
        self._ring_of: dict[int, np.ndarray] = {}
        self._free: list[int] = []
        self._free_rings: defaultdict[int, list[np.ndarray]] = defaultdict(list)

    def take(self, how_many: int) -> list[int]:
        taken = []
        for _ in range(how_many):
            if not self._free:
                self._free.append(self.count)
                self.count += 1
            taken.append(self._free.pop())
        return taken

    def write(self, nodes: list[int]) -> list[int]:
        slots = self.take(len(nodes))
        self._slot_of.update(zip(nodes, slots, strict=True))
        return slots

    def write_in_each_step(self, node: int, steps: np.ndarray, keeps_all: bool) -> np.ndarray:
        if not keeps_all:
            ring = np.array(self.take(2))
        elif self._free_rings[len(steps)]:
            ring = self._free_rings[len(steps)].pop()
        else:
            ring = self.count + steps
            self.count += len(steps)
        self._ring_of[node] = ring
        return ring[steps % len(ring)]

    def read(self, node: int) -> int:
        """Outside any rolled loop."""
        if node in self._slot_of:
            return self._slot_of[node]
        return int(self._at(int(self._links.firsts[node]), self._links.trace.steps_read[node]))

    def read_in_each_step(self, node: int, steps: np.ndarray) -> np.ndarray | int:
        links = self._links
        if links.codes[node] == CARRIED:
            return np.append(self.read(int(links.firsts[node])), self._at(links.next_of[node], steps[:-1]))
        if links.codes[node] == GATHERED:
            gather = links.trace.gathers[node]
            nodes, which = np.unique(gather.nodes, return_inverse=True)
            slots = np.array([self._slot_of.get(source, -1) for source in nodes.tolist()])[which]
            for source in self._ring_of.keys() & nodes.tolist():
                reads_it = gather.nodes == source
                slots[reads_it] = self._at(source, gather.steps[reads_it])
            return slots
        return self._at(node, steps) if node in self._ring_of else self.read(node)

    def _at(self, node: int, steps: np.ndarray | int) -> np.ndarray:
        ring = self._ring_of[node]
        return ring[steps % len(ring)]

    def release(self, nodes: list[int]) -> None:
        for node in nodes:
            if node in self._slot_of:
                self._free.append(self._slot_of.pop(node))
            elif len(ring := self._ring_of.pop(node)) > 2:
                self._free_rings[len(ring)].append(ring)
            else:
                self._free += ring.tolist()


def allot(
    blocks: list[Traffic], runs_of_step: list[int], first_part: np.ndarray, links: Links, inputs: int
) -> tuple[list[Slots], int]:
    """Also gives the number of slots. A step's outputs never take the slots of its reads.

    The steps that have one `first_part` are the parts of one rolled loop.
    """
    slots, first_rows = [], []
    entries = 0
    for block, sources in zip(blocks, _sources(blocks, links), strict=True):
        *rows, runs = accumulate((runs_of_step[step] for step in block.steps), initial=0)
        entries += runs * (block.reads.shape[1] + block.writes.shape[1])
        # For all blocks so far, since a table takes no memory until it is filled.
        claim(BYTES_PER_NUMBER * entries)
        reads = np.empty((runs, block.reads.shape[1]), dtype=np.int64)
        writes = np.empty((runs, block.writes.shape[1]), dtype=np.int64)
        slots.append(Slots(reads, writes, sources))
        first_rows.append(rows)

    allotment = _Allotment(inputs, links)
    last_used_in = _by_last_use(blocks, first_part, links)
    kept_whole = links.read_at_any_step(np.concatenate([block.reads.ravel() for block in blocks]))
    in_order = sorted(
        (step, number, k) for number, block in enumerate(blocks) for k, step in enumerate(block.steps)
    )
    for first, group in groupby(in_order, lambda entry: int(first_part[entry[0]])):
        parts = [(blocks[number], slots[number], k, first_rows[number][k]) for _, number, k in group]
        if runs_of_step[first] == 1:
            [(block, tables, k, row)] = parts
            tables.reads[row] = list(map(allotment.read, block.reads[k].tolist()))
            tables.writes[row] = allotment.write(block.writes[k].tolist())
        else:
            steps = np.arange(runs_of_step[first])
            for block, tables, k, row in parts:
                for column, node in enumerate(block.writes[k].tolist()):
                    written = allotment.write_in_each_step(node, steps, node in kept_whole)
                    tables.writes[row : row + len(steps), column] = written
            for block, tables, k, row in parts:
                for column, node in enumerate(block.reads[k].tolist()):
                    tables.reads[row : row + len(steps), column] = allotment.read_in_each_step(node, steps)
        allotment.release(last_used_in[first])
    return slots, allotment.count


def _by_last_use(blocks: list[Traffic], first_part: np.ndarray, links: Links) -> list[list[int]]:
    """For each step, the nodes that no later one reads. The last step releases nothing."""
    last_use = np.full(len(links.codes), -1)
    for block in blocks:
        moments = first_part[block.steps]
        np.maximum.at(last_use, block.reads, moments[:, None])
        if block is not blocks[-1]:
            np.maximum.at(last_use, block.writes, moments[:, None])
    for node in np.flatnonzero((links.codes < 0) & (last_use >= 0)).tolist():
        behind = links.behind(np.array([node]))
        last_use[behind] = np.maximum(last_use[behind], last_use[node])
    nodes = np.flatnonzero((links.codes >= 0) & (last_use >= 0))
    by_step: list[list[int]] = [[] for _ in first_part]
    for node, step in zip(nodes.tolist(), last_use[nodes].tolist(), strict=True):
        by_step[step].append(node)
    return [*by_step[:-1], []]


def _sources(blocks: list[Traffic], links: Links) -> list[list[set[tuple[int, int]]]]:
    writers: list[tuple[int, int]] = []  # each a block and one of its outputs
    writer_of = np.full(len(links.codes), -1)
    for number, block in enumerate(blocks[:-1]):
        for output, nodes in enumerate(block.writes.T):
            writer_of[nodes] = len(writers)
            writers.append((number, output))
    return [
        [
            {writers[writer] for writer in set(writer_of[links.behind(read)].tolist()) if writer >= 0}
            for read in block.reads.T
        ]
        for block in blocks
    ]
