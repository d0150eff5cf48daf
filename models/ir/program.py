"""The one form of a calculation: a few blocks of instructions, each run many times on numbered slots.

A block is the body of a loop, with no branch in it: a choice is the operation `where`. Each run reads some slots,
works through its instructions, and then writes some slots. A state, such as a level or a running total, is carried
to a later run through a slot. Numbers that differ from run to run, such as a load, are the block's columns.

So lost = Σ max(need[t] − x, 0) is this block, as `printer` shows it:

    block 1, run 24 times
      %0 = column [4, 1, 3, 2, ...]
      %1 = read $0
      %2 = sub %0 %1
      %3 = 0
      %4 = max %2 %3
      %5 = read $1
      %6 = add %5 %4
      write %6 to $1

A user's function, gridgap's own step and the bounds on either all take this form. `verifier` states its rules.
"""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gridgap.models.memory_cap import claim
from gridgap.models.parameters import Floats

#: The instructions that have no operands. Every other is an operation of the table in `operations`.
LEAVES = ("read", "column", "number")
#: A tuple of three integers, in a list.
_BYTES_PER_LISTED_RUN = 150


class Instruction(NamedTuple):
    """Its value is known by its position in its block."""

    operation: str
    #: The positions of earlier instructions.
    operands: tuple[int, ...] = ()
    #: Of a leaf: which of the block's reads, which of its columns, or the number itself.
    argument: Any = None

    @classmethod
    def read(cls, which: int) -> "Instruction":
        return cls("read", (), which)

    @classmethod
    def column(cls, which: int) -> "Instruction":
        return cls("column", (), which)

    @classmethod
    def number(cls, value: float) -> "Instruction":
        return cls("number", (), value)


class SourceLine(NamedTuple):
    """The first line of a statement in the user's code."""

    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"


class InstructionFacts(NamedTuple):
    """What holds of an instruction's value in every run of its block, on every input."""

    low: float
    high: float
    #: The magnitude that it mostly has, on which the margins for rounding rest.
    usual_size: float = 0.0
    whole: bool = False
    may_be_undefined: bool = False
    #: The statement that it comes from, for messages. An instruction that stands in for another takes that one's.
    origin: SourceLine | None = None

    @property
    def magnitude(self) -> float:
        return max(-self.low, self.high)

    @property
    def may_be_zero(self) -> bool:
        return self.low <= 0 <= self.high

    @staticmethod
    def weakest(facts: Sequence["InstructionFacts"]) -> "InstructionFacts":
        """What holds wherever any of these does. The largest usual size gives the widest margin for rounding."""
        return facts[0]._replace(
            low=min(known.low for known in facts),
            high=max(known.high for known in facts),
            usual_size=max(known.usual_size for known in facts),
            whole=all(known.whole for known in facts),
            may_be_undefined=any(known.may_be_undefined for known in facts),
        )


@dataclass
class Block:
    """One kind of step. Each array has a row for each run."""

    instructions: list[Instruction]
    #: The positions of the instructions whose values are written.
    outputs: list[int]
    #: The slot behind each read.
    reads: np.ndarray
    #: The slot to which each output is written.
    writes: np.ndarray
    columns: Floats
    #: Each run's place in the order of all the program's runs.
    turns: np.ndarray
    #: One for each instruction, in a block from which bounds are to be derived.
    facts: list[InstructionFacts] = field(default_factory=list)
    #: Likewise, for each read: the blocks and their outputs that it may come from. None does for an input.
    sources: list[set[tuple[int, int]]] = field(default_factory=list)

    @property
    def work(self) -> int:
        return len(self.turns) * len(self.instructions)


@dataclass
class Program:
    """The inputs are put in the first slots. What the last block writes is the program's results."""

    blocks: list[Block]
    inputs: int
    slots: int

    @property
    def work(self) -> int:
        """How many instructions are carried out for one design."""
        return sum(block.work for block in self.blocks)

    @property
    def instruction_count(self) -> int:
        return sum(len(block.instructions) for block in self.blocks)

    def digest(self) -> bytes:
        """Of all that its results rest on. A number's text has all its digits, and the sign of a 0."""
        digest = hashlib.sha256(repr((self.inputs, self.slots)).encode())
        for block in self.blocks:
            tables = block.reads, block.writes, block.columns, block.turns
            layouts = [(table.shape, table.dtype.str) for table in tables]
            digest.update(repr((block.instructions, block.outputs, layouts)).encode())
            for table in tables:
                digest.update(table.tobytes())
        return digest.digest()

    def runs(self) -> Iterator[tuple[Block, int]]:
        """Each run of each block, in their order: the block, and the run's row in its arrays."""
        claim(_BYTES_PER_LISTED_RUN * sum(len(block.turns) for block in self.blocks))
        in_order = sorted(
            (turn, number, run)
            for number, block in enumerate(self.blocks)
            for run, turn in enumerate(block.turns.tolist())
        )
        return ((self.blocks[number], run) for _, number, run in in_order)

    def inputs_read(self) -> list[int]:
        """The inputs that are read before their slots are used for something else."""
        intact = set(range(self.inputs))
        read: set[int] = set()
        for block, run in self.runs():
            read |= intact.intersection(block.reads[run].tolist())
            intact -= set(block.writes[run].tolist())
        return sorted(read)
