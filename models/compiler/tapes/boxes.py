"""From the program for one design, the program for a box of designs.

Each slot becomes three: a lower bound, an upper bound, and whether the value may be undefined. Only those that the
wanted results rest on are worked out.
"""

from collections.abc import Sequence

import numpy as np

from gridgap.models.compiler.tapes.program import LEAVES, Block, Line, Program
from gridgap.models.compiler.tapes.ways import Ways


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
