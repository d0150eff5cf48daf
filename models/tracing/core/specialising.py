"""Leaves each step of a rolled loop with only its own path, as an unrolled loop has it.

A test on the step's own data, such as `hour > 17`, stands in a rolled loop as a choice whose condition is a column.
Here the block's runs are parted by that condition. In each part the choice is one of its sides, what only the other
side needed is dropped, and what then rests on numbers alone is worked out. A compiler calls this loop unswitching.

Each value that is kept is the same in each run as before, so all facts about it still hold.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gridgap.models.ir.operations import BY_NAME
from gridgap.models.ir.program import Block, Instruction, InstructionFacts, Program
from gridgap.models.memory_cap import BYTES_PER_NUMBER, claim
from gridgap.models.tracing.core.rerolling import facts_of_a_constant

#: A block is parted until its parts have about this many instructions. Further choices stay, which is only slower.
MAX_INSTRUCTIONS = 6000
_EXACT = {"add", "sub", "mul", "div", "min", "max", "lt", "le", "eq", "where", "abs", "floor", "rint", "sqrt"}


class _PathOfRuns(NamedTuple):
    """What is left of a block for some of its runs."""

    runs: np.ndarray
    #: For each instruction, the one whose value it has: itself, unless it is a choice that has been made.
    same_as: list[int]
    #: By position, the values that rest on numbers alone: one number, or one for each of these runs.
    numbers: dict[int, Any]
    #: The positions that the outputs rest on, in order.
    needed: list[int]


def specialised(program: Program) -> Program:
    parted = [_parts_of(block) for block in program.blocks]
    first_numbers = np.cumsum([0, *map(len, parted)]).tolist()
    blocks = []
    for block in (part for parts in parted for part in parts):
        sources = [
            {
                (number, output)
                for old, output in of_the_read
                for number in range(first_numbers[old], first_numbers[old + 1])
            }
            for of_the_read in block.sources
        ]
        blocks.append(replace(block, sources=sources))
    return replace(program, blocks=blocks)


def _parts_of(block: Block) -> list[Block]:
    """All have the block's outputs, in its order."""
    if len(block.turns) == 1:
        return [block]
    waiting = [_path_of(block, np.argsort(block.turns))]
    if _open_choice(block, waiting[0]) is None:
        return [block]
    paths: list[_PathOfRuns] = []
    while waiting:
        path = waiting.pop(0)
        holds = _open_choice(block, path)
        if holds is None or sum(len(one.needed) for one in (*paths, *waiting)) > MAX_INSTRUCTIONS:
            paths.append(path)
        else:
            waiting += [_path_of(block, path.runs[holds]), _path_of(block, path.runs[~holds])]

    alike: dict[Any, list[_PathOfRuns]] = {}
    for path in paths:
        alike.setdefault(_shape_of(block, path), []).append(path)
    return [_block_of(block, like_paths) for like_paths in alike.values()]


def _path_of(block: Block, runs: np.ndarray) -> _PathOfRuns:
    claim(BYTES_PER_NUMBER * len(runs) * block.columns.shape[1])
    same_as: list[int] = []
    numbers: dict[int, Any] = {}
    for position, (operation, operands, argument) in enumerate(block.instructions):
        used = [same_as[operand] for operand in operands]
        same_as.append(position)
        if operation == "number":
            numbers[position] = np.float64(argument)
        elif operation == "column":
            numbers[position] = block.columns[runs, argument]
        elif operation in _EXACT and all(operand in numbers for operand in used):
            values = BY_NAME[operation].value(*(numbers[operand] for operand in used))
            numbers[position] = np.asarray(values, dtype=float)
        elif operation == "where":
            if used[1] == used[2] or (used[0] in numbers and np.all(numbers[used[0]])):
                same_as[position] = used[1]
            elif used[0] in numbers and not np.any(numbers[used[0]]):
                same_as[position] = used[2]

    needed = {same_as[output] for output in block.outputs}
    for position in reversed(range(len(same_as))):
        if position in needed and position not in numbers:
            needed.update(same_as[operand] for operand in block.instructions[position].operands)
    return _PathOfRuns(runs, same_as, {k: numbers[k] for k in needed & numbers.keys()}, sorted(needed))


def _open_choice(block: Block, path: _PathOfRuns) -> np.ndarray | None:
    """For each run, the condition of the last choice that the steps make. Earlier ones may lie within its sides."""
    for position in reversed(path.needed):
        operation, operands, _ = block.instructions[position]
        if (
            operation == "where"
            and position not in path.numbers
            and path.same_as[operands[0]] in path.numbers
        ):
            return path.numbers[path.same_as[operands[0]]] != 0
    return None


def _shape_of(block: Block, path: _PathOfRuns) -> tuple[Any, ...]:
    """Equal for paths that differ only in their numbers and in the slots that they read."""
    place_of = {position: place for place, position in enumerate(path.needed)}

    def places(positions: Any) -> tuple[int, ...]:
        return tuple(place_of[path.same_as[position]] for position in positions)

    entries = [
        None
        if k in path.numbers
        else (block.instructions[k].operation, places(block.instructions[k].operands))
        for k in path.needed
    ]
    return *entries, places(block.outputs)


def _block_of(block: Block, paths: list[_PathOfRuns]) -> Block:
    """Of paths with one shape."""
    *entries, outputs = _shape_of(block, paths[0])
    runs = np.concatenate([path.runs for path in paths])
    order = np.argsort(block.turns[runs])
    positions: dict[Instruction, int] = {}
    position_of_entry: list[int] = []
    facts: list[InstructionFacts] = []
    reads: list[np.ndarray] = []
    sources: list[set[tuple[int, int]]] = []
    columns: dict[bytes, int] = {}
    for entry, *olds in zip(entries, *(path.needed for path in paths), strict=True):
        fact = InstructionFacts.weakest([block.facts[old] for old in olds])
        if entry is None:
            values = np.concatenate(
                [
                    np.broadcast_to(path.numbers[old], len(path.runs))
                    for path, old in zip(paths, olds, strict=True)
                ]
            )[order]
            fact = facts_of_a_constant(values)
            if (values.view(np.int64) == values.view(np.int64)[0]).all():
                instruction = Instruction.number(float(values[0]))
            else:
                instruction = Instruction.column(columns.setdefault(values.tobytes(), len(columns)))
        elif entry[0] == "read":
            which = [block.instructions[old].argument for old in olds]
            instruction = Instruction.read(len(reads))
            reads.append(
                np.concatenate([block.reads[path.runs, k] for path, k in zip(paths, which, strict=True)])
            )
            sources.append(set().union(*(block.sources[k] for k in which)))
        else:
            instruction = Instruction(entry[0], tuple(position_of_entry[place] for place in entry[1]))
        if instruction not in positions:
            positions[instruction] = len(positions)
            facts.append(fact)
        position_of_entry.append(positions[instruction])
    return Block(
        list(positions),
        [position_of_entry[place] for place in outputs],
        np.array(reads, dtype=np.int64).reshape(len(reads), len(runs)).T[order],
        block.writes[runs[order]],
        np.array([np.frombuffer(column) for column in columns]).reshape(len(columns), len(runs)).T,
        block.turns[runs[order]],
        facts,
        sources,
    )
