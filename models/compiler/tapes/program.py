"""A calculation as a few blocks, each run many times on numbered slots."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridgap.models.parameters import Floats

#: ("read", k), ("column", k), ("number", value), or an operation's name and the lines of its operands.
Line = tuple[Any, ...]
LEAVES = ("read", "column", "number")


@dataclass
class Block:
    """One kind of step. The arrays have a row for each time that it runs."""

    lines: list[Line]
    outputs: list[int]  # lines
    reads: np.ndarray  # slots
    writes: np.ndarray  # slots, one for each output
    columns: Floats  # numbers that differ from run to run
    turns: np.ndarray  # its places in the order of all runs
    #: For each line, over all runs: its least and largest value, its usual size, and whether it is whole or tainted.
    facts: Floats = field(default_factory=lambda: np.zeros((0, 5)))
    #: For each read, the blocks and outputs that it may come from.
    sources: list[set[tuple[int, int]]] = field(default_factory=list)

    @property
    def work(self) -> int:
        return len(self.turns) * len(self.lines)


@dataclass
class Program:
    """The inputs are put in the first slots. The last block runs once, and writes the results."""

    blocks: list[Block]
    inputs: int
    slots: int

    @property
    def work(self) -> int:
        return sum(block.work for block in self.blocks)
