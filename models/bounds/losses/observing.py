"""The interval of each instruction on a few boxes, and its values on designs from them, in some runs of its block.

The compiled programs are run once more, and what those runs read is kept. From that, any instruction and its bounds
are worked out in NumPy when they are asked for.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from gridgap.models.bounds.paths.formulas import ABOVE, BELOW, Formula
from gridgap.models.bounds.paths.parts import INTERVAL_PARTS, LOWER, UNDEFINED, UPPER
from gridgap.models.bounds.paths.pieces import BlockPaths
from gridgap.models.codegen.block_engine import Engine
from gridgap.models.ir.operations import BY_NAME
from gridgap.models.ir.program import Block, Instruction, Program, SourceLine
from gridgap.models.parameters import Flags, Floats

#: So many runs of a block are observed, at most...
MAX_RUNS = 192
#: ...and fewer where all blocks together would have more runs of instructions than this.
MAX_OBSERVED = 60_000
#: Multipliers take long, and many instructions are bounded here. So only those with few pieces get them.
MAX_PIECES_TIGHTENED = 16


def evaluate(
    instructions: Sequence[Instruction],
    wanted: int,
    known: dict[int, Floats],
    leaf: Callable[[Instruction], Floats],
) -> Floats:
    """An instruction's value. It and those that it rests on are added to the ones that are `known`."""
    waiting = [wanted]
    while waiting:
        operation, operands, _ = instruction = instructions[position := waiting.pop()]
        if position in known:
            continue
        if missing := [operand for operand in operands if operand not in known]:
            waiting += [position, *missing]
        elif operands:
            known[position] = np.asarray(BY_NAME[operation].value(*map(known.get, operands)), dtype=float)
        else:
            known[position] = leaf(instruction)
    return known[wanted]


def _slots_at(program: Program, taps: list[tuple[int, int]], inputs: Floats) -> Floats:
    """For each turn and slot, what the slot holds as that turn begins: (taps, designs)."""
    turns, slots = np.array(taps).T
    order = np.argsort(turns, kind="stable")
    new_turns = np.empty(len(taps), dtype=np.int64)
    new_turns[order] = turns[order] + np.arange(len(taps))
    blocks = [
        replace(block, turns=block.turns + np.searchsorted(turns[order], block.turns, side="right"))
        for block in program.blocks
    ]
    kept = program.slots + np.arange(len(taps))[:, None]
    copy = [Instruction.read(0)]
    no_columns = np.zeros((len(taps), 0))
    keeping = Block(copy, [0], slots[:, None], kept, no_columns, new_turns)
    last_turn = max(block.turns.max() for block in program.blocks) + len(taps) + 1
    giving = Block(copy, [0], kept, kept, no_columns, last_turn + np.arange(len(taps)))
    return Engine(Program([*blocks, keeping, giving], program.inputs, program.slots + len(taps))).run(inputs)


class ObservedBlock:
    """Values are (runs, boxes, designs), and bounds (runs, boxes)."""

    def __init__(
        self,
        block: Block,
        is_last: bool,
        runs: np.ndarray,
        reads: Floats,
        parts: dict[tuple[int, int], Floats],
    ) -> None:
        """`reads` has the values of each read, and `parts` the parts of them that the bounds rest on."""
        self.block = block
        self.runs = runs
        self.reads = reads
        self._is_last = is_last
        self._parts = parts
        self._shape = reads.shape[1:]
        self._values: dict[int, Floats] = {}
        self._formula_values: dict[Formula, Floats] = {}
        self.real_end = cache(self._real_end)
        self._enclosure = cache(lambda position: self.paths.enclosure(position))

    @cached_property
    def paths(self) -> BlockPaths:
        """Values are collapsed where the bounds of the outputs have them collapsed."""
        paths = BlockPaths(self.block, self._is_last)
        for output in self.block.outputs:
            paths.pieces(output)
        paths.multipliers.max_pieces = MAX_PIECES_TIGHTENED
        return paths

    def origin(self, position: int) -> SourceLine | None:
        """An instruction that a rewriting has made may have none. It then takes that of an operand."""
        waiting = [position]
        seen: set[int] = set()
        for instruction in waiting:
            if origin := self.block.facts[instruction].origin:
                return origin
            waiting += set(self.block.instructions[instruction].operands) - seen
            seen.update(waiting)
        return None

    # What the designs give.

    def values(self, position: int) -> Floats:
        values = evaluate(self.block.instructions, position, self._values, self.leaf)
        return np.broadcast_to(values, self._shape)

    def leaf(self, instruction: Instruction) -> Floats:
        operation, _, argument = instruction
        if operation == "read":
            return self.reads[argument]
        if operation == "column":
            return self.block.columns[self.runs, argument][:, None, None]
        return np.array(argument)

    def _real_end(self, position: int, side: int) -> Floats:
        return (np.fmax if side == ABOVE else np.fmin).reduce(self.values(position), axis=2)

    def spread(self, position: int) -> Floats:
        return np.nan_to_num(self.real_end(position, ABOVE) - self.real_end(position, BELOW), posinf=1e300)

    # What the bounds say.

    def end(self, position: int, side: int) -> Floats:
        return self._formula(self._enclosure(position).end(side))

    def is_undefined(self, position: int) -> Flags:
        return self._formula(self._enclosure(position).undefined) != 0

    def loss(self, position: int, side: int) -> Floats:
        """How far the bound lies beyond all the designs."""
        beyond = side * (self.end(position, side) - self.real_end(position, side))
        return np.nan_to_num(beyond, posinf=1e300).clip(0.0)

    def may_be_zero(self, position: int) -> Flags:
        return (self.end(position, BELOW) <= 0) & (self.end(position, ABOVE) >= 0)

    def is_undecided(self, test: int) -> Flags:
        return self.may_be_zero(test) & (self.end(test, BELOW) < self.end(test, ABOVE))

    def _formula(self, formula: Formula) -> Floats:
        values = evaluate(self.paths.formulas.instructions, formula, self._formula_values, self._formula_leaf)
        return np.broadcast_to(values, self._shape[:2])

    def _formula_leaf(self, instruction: Instruction) -> Floats:
        """A part that no result rests on was never worked out. It counts as having no loss."""
        operation, _, argument = instruction
        if operation != "read":
            values = self.leaf(instruction)
            return values[..., 0] if values.ndim else values
        if argument in self._parts:
            return self._parts[argument]
        read, part = argument
        if part == UNDEFINED:
            return np.array(0.0)
        return {LOWER: np.fmin, UPPER: np.fmax}[part].reduce(self.reads[read], axis=2)


def observe(
    program: Program, bounds: Program, lows: Floats, highs: Floats, designs: Floats, turns: range
) -> dict[int, ObservedBlock]:
    """By the block's number, for those that run within these turns.

    `bounds` is the program of its intervals. The corners are (inputs, boxes), and `designs` (inputs, boxes, designs).
    """
    most = int(np.clip(MAX_OBSERVED // program.instruction_count, 8, MAX_RUNS))
    runs = {number: _some_runs(block, turns, most) for number, block in enumerate(program.blocks)}
    runs = {number: rows for number, rows in runs.items() if len(rows)}
    derived_at = {int(block.turns[0]) - 1: block for block in bounds.blocks}  # whose turns come one later

    value_taps: list[tuple[int, int]] = []
    part_taps: list[tuple[int, int]] = []
    parts_read = {}
    for number, rows in runs.items():
        block = program.blocks[number]
        its_turns = block.turns[rows].tolist()
        for slots in block.reads[rows].T.tolist():
            value_taps += zip(its_turns, slots, strict=True)
        derived = derived_at.get(int(block.turns[0]))
        parts_read[number] = _parts_read(block, derived) if derived else []
        for read, part in parts_read[number]:
            slots = (INTERVAL_PARTS * block.reads[rows, read] + part).tolist()
            part_taps += [(turn + 1, slot) for turn, slot in zip(its_turns, slots, strict=True)]

    boxes = np.stack([lows, highs, 0 * lows], axis=1).reshape(-1, lows.shape[1])
    values = _slots_at(program, [*value_taps, (0, 0)], designs.reshape(len(designs), -1))
    ends = _slots_at(bounds, [*part_taps, (0, 0)], boxes)
    observed = {}
    for number, rows in runs.items():
        block = program.blocks[number]
        reads, values = np.split(values, [block.reads.shape[1] * len(rows)])
        of_parts, ends = np.split(ends, [len(parts_read[number]) * len(rows)])
        observed[number] = ObservedBlock(
            block,
            number == len(program.blocks) - 1,
            rows,
            reads.reshape(block.reads.shape[1], len(rows), *designs.shape[1:]),
            dict(
                zip(
                    parts_read[number],
                    of_parts.reshape(len(parts_read[number]), len(rows), lows.shape[1]),
                    strict=True,
                )
            ),
        )
    return observed


def _some_runs(block: Block, turns: range, most: int) -> np.ndarray:
    """In the order of their turns. They are drawn, since even spacing could meet the same hour of every day."""
    rows = np.flatnonzero((block.turns >= turns.start) & (block.turns < turns.stop))
    if len(rows) > most:
        rows = np.random.default_rng(0).choice(rows, most, replace=False)
    return rows[np.argsort(block.turns[rows])]


def _parts_read(block: Block, derived: Block) -> list[tuple[int, int]]:
    slots = {column.tobytes() for column in derived.reads.T.astype(np.int64)}
    return [
        (read, part)
        for read, column in enumerate(block.reads.T.astype(np.int64))
        for part in range(INTERVAL_PARTS)
        if (INTERVAL_PARTS * column + part).tobytes() in slots
    ]
