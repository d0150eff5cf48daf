"""From the program for one design, the program for a box of designs.

Each slot becomes three: a lower bound, an upper bound, and whether the value may be undefined. Only those that the
wanted results rest on are worked out.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gridgap.models.compiler.tapes.engine import Engine
from gridgap.models.compiler.tapes.program import LEAVES, Block, Line, Program
from gridgap.models.compiler.tapes.ways import DOUBT, LOWER, UPPER, Ways
from gridgap.models.parameters import Flags, Floats

#: A bound below this says nothing.
VOID = -1e30


class _Derivation:
    """`outputs` has the formula for each half of an output that is wanted."""

    def __init__(self, block: Block, final: bool) -> None:
        self.block, self.ways, self._final = block, Ways(block), final
        self.outputs: dict[tuple[int, int], int] = {}
        self._ends: dict[int, tuple[int, int, int]] = {}
        self._lines: set[int] = set()

    def want(self, output: int, half: int) -> list[tuple[int, int, int]]:
        """What that in turn wants of other blocks: their numbers, outputs and halves."""
        if (output, half) in self.outputs:
            return []
        if output not in self._ends:
            self._ends[output] = self.ways.ends(self.block.outputs[output], self._final)
        formula = self.outputs[output, half] = self._ends[output][half]
        lines = (self.ways.formulas.lines[own] for own in self.ways.formulas.needed([formula], self._lines))
        reads = [line[1] for line in lines if line[0] == "read"]
        return [(*source, half) for read, half in reads for source in self.block.sources[read]]

    def bounding(self) -> Block:
        block, lines, reads, at = self.block, list[Line](), [], dict[int, int]()
        for number in self._in_order():
            name, *operands = self.ways.formulas.lines[number]
            if name == "read":
                reads.append(3 * block.reads[:, operands[0][0]] + operands[0][1])
                operands = [len(reads) - 1]
            at[number] = len(lines)
            lines.append((name, *(operands if name in LEAVES else (at[own] for own in operands))))
        writes = [3 * block.writes[:, output] + half for output, half in self.outputs]
        slots = (
            np.array(own, dtype=np.int64).reshape(len(own), len(block.turns)).T for own in (reads, writes)
        )
        return Block(
            lines,
            [at[own] for own in self.outputs.values()],
            next(slots),
            next(slots),
            block.columns,
            block.turns,
        )

    def _in_order(self) -> list[int]:
        """Each line just before it is first needed, which keeps few in the registers at once."""
        order: dict[int, None] = {}
        waiting, lines = [(own, False) for own in self.outputs.values()], self.ways.formulas.lines
        while waiting:
            line, ready = waiting.pop()
            if ready or lines[line][0] in LEAVES:
                order.setdefault(line)
            elif line not in order:
                waiting += [(line, True), *((own, False) for own in reversed(lines[line][1:]))]
        return list(order)


def on_boxes(program: Program, wanted: Sequence[tuple[int, int]]) -> Program:
    """`wanted` lists distinct results and their halves. The new program takes each input as its three halves."""
    derivations = {len(program.blocks) - 1: _Derivation(program.blocks[-1], True)}
    waiting = [
        more for result, half in wanted for more in derivations[len(program.blocks) - 1].want(result, half)
    ]
    while waiting:
        number, output, half = waiting.pop()
        if number not in derivations:
            derivations[number] = _Derivation(program.blocks[number], False)
        waiting += derivations[number].want(output, half)
    return Program(
        [derivations[own].bounding() for own in sorted(derivations)], 3 * program.inputs, 3 * program.slots
    )


class RecordBounds:
    """Of a record, whose last two results say whether the function raises and whether the design is beyond it.

    `asked` lists results with signs. Each is bounded from below, times its sign.
    """

    def __init__(self, record: Program, asked: Sequence[tuple[int, int]]) -> None:
        failed, self._signs = (
            len(record.blocks[-1].outputs) - 2,
            np.array([sign for _, sign in asked])[:, None],
        )
        wanted = [(failed, LOWER), (failed, DOUBT), (failed + 1, UPPER), (failed + 1, DOUBT)]
        wanted += [(result, half) for result, sign in asked for half in (LOWER if sign > 0 else UPPER, DOUBT)]
        distinct = list(dict.fromkeys(wanted))
        self._program, self._rows = on_boxes(record, distinct), [distinct.index(own) for own in wanted]

    @cached_property
    def engine(self) -> Engine:
        return Engine(self._program)

    @property
    def ends_read(self) -> list[tuple[int, int]]:
        """The inputs that the bounds rest on, each with 0 for its lower end or 1 for its upper."""
        slots = self._program.inputs_read()
        return [divmod(slot, 3) for slot in slots if slot % 3 != DOUBT]

    def least(self, lows: Floats, highs: Floats) -> tuple[Floats, Flags]:
        """From (inputs, boxes): the bounds, which may be −infinity, and where the function surely raises."""
        ends = np.stack([lows, highs, 0 * lows], axis=1).reshape(-1, lows.shape[1])
        failed, may_not_fail, beyond, may_be_beyond, *halves = self.engine.run(ends)[self._rows]
        recorded, bounds = (beyond < 0.5) & (may_be_beyond == 0), self._signs * halves[::2]
        known = recorded & (np.array(halves[1::2]) == 0) & (bounds > VOID)
        return np.where(known, bounds, -np.inf), recorded & (failed > 0.5) & (may_not_fail == 0)
