"""Sorts the steps of a trace by their shape: the same operations on operands that stand in the same places."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gridgap.models.ir.operations import OPERATIONS
from gridgap.models.memory_cap import claim
from gridgap.models.parameters import Flags
from gridgap.models.tracing.core.scheduling import parts_of
from gridgap.models.tracing.core.trace import CODE, FIRST, OPERANDS, SECOND, THIRD, TIME, Trace
from gridgap.models.tracing.core.values import ADD, DIV, INPUT, MUL, SUB

#: A signature has an entry for each value that a step uses: one of these, or an operation's code and the positions of
#: its operands in the signature.
READ, CONSTANT = -1, -2
#: At most this many operations in a row on one size are worked out again in each step.
LONGEST_REPEATED = 4
#: Patterns are worked out for about this many instructions at a time.
INSTRUCTIONS_AT_ONCE = 200_000
#: What an instruction takes while the steps are sorted, while its pattern is worked out, and if its step is walked.
BYTES_TO_SORT = 100
BYTES_FOR_A_PATTERN = 250
BYTES_TO_WALK = 800

Signature = tuple[Any, ...]


@dataclass
class Shape:
    """The steps that have one signature. A step is known by its number in the order of all steps."""

    signature: Signature
    steps: list[int] = field(default_factory=list)
    #: A row for each of these steps, with the trace's operand behind each entry of the signature.
    nodes: np.ndarray = field(default_factory=lambda: np.zeros((0, 0), dtype=np.int64))
    #: For the last step, the entries that are the results.
    results: list[int] | None = None


class Steps(NamedTuple):
    shapes: list[Shape]  # that of the last step comes last, and has no other
    times: list[int]  # of each step. The parts of a rolled loop's step are steps here, and share its time
    is_repeated: Flags  # for each instruction


class _Origin(NamedTuple):
    """Where an entry's node is found in any step of the same shape."""

    entry: int  # that uses it; for one of the step's own instructions, its position in the step
    column: int  # of that entry's row; 0 for one of the step's own


def _repeated(rows: np.ndarray, times: np.ndarray) -> Flags:
    """Multiples of a size that several steps use, such as a store's floor.

    Each step works them out again, so that its bounds see the link.
    """
    scales = np.isin(rows[:, CODE], (MUL, DIV, ADD, SUB)) & (rows[:, TIME] == 0)
    scales &= (rows[:, FIRST] < 0) != (rows[:, SECOND] < 0)
    scaled = np.where(
        scales, np.maximum(rows[:, FIRST], rows[:, SECOND]), 0
    )  # the operand that is no constant
    is_shared = np.zeros(len(rows), dtype=bool)
    for used in rows[:, OPERANDS].T:
        is_shared[used[(used >= 0) & (times > times[np.maximum(used, 0)])]] = True
    is_in_a_longer_chain = scales
    for _ in range(LONGEST_REPEATED):
        is_in_a_longer_chain = scales & is_in_a_longer_chain[scaled]
        is_shared[scaled[is_shared & scales]] = True
    return scales & is_shared & ~is_in_a_longer_chain


class _SignatureWriter:
    """Writes down the signature of one step."""

    def __init__(self, rows: np.ndarray, is_repeated: Flags, step: np.ndarray) -> None:
        claim(BYTES_TO_WALK * len(step))
        self._rows = rows
        self._is_repeated = is_repeated
        self.signature: list[Any] = []
        self.nodes: list[int] = []
        self._users: list[tuple[int, int]] = []  # as `_Origin`, with a node in place of an entry
        self._entry_of: dict[int, int] = {}
        for position, node in enumerate(step.tolist()):
            self.entry(node, (position, 0), is_of_the_step=True)

    def entry(self, node: int, user: tuple[int, int] = (0, 0), is_of_the_step: bool = False) -> int:
        if node in self._entry_of:
            return self._entry_of[node]
        if node < 0:
            self.signature.append(CONSTANT)
        elif is_of_the_step or self._is_repeated[node]:
            code, *operands = self._rows[node, : THIRD + 1].tolist()
            used = enumerate(operands[: OPERATIONS[code].arity], FIRST)
            entries = [self.entry(operand, (node, column)) for column, operand in used]
            self.signature.append((code, *entries))
        else:
            self.signature.append(READ)
        self.nodes.append(node)
        self._users.append(user)
        if node >= 0:
            self._entry_of[node] = len(self.nodes) - 1
        return len(self.nodes) - 1

    def origins(self) -> list[_Origin]:
        return [_Origin(self._entry_of[user] if column else user, column) for user, column in self._users]


def _patterns(rows: np.ndarray, is_repeated: Flags, order: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """For each instruction of `order`, four numbers that are the same in steps with the same signature.

    They are its code and its operands. A constant is −1. A repeated operand stands for itself. Any other is known by
    how far into the step it is first met.
    """
    step_of = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(order)))
    nodes = rows[order, : THIRD + 1].astype(np.int64)
    nodes[:, CODE] = order  # so that an instruction is met where it stands
    is_instruction = nodes >= 0
    keys = (step_of[:, None] * len(rows) + nodes)[is_instruction]
    _, first_met, which = np.unique(keys, return_index=True, return_inverse=True)

    patterns = np.full(nodes.shape, -1, dtype=np.int32)
    patterns[is_instruction] = np.flatnonzero(is_instruction)[first_met][which]
    patterns -= nodes.shape[1] * starts[step_of][:, None].astype(np.int32) * is_instruction
    stands_for_itself = is_instruction & is_repeated[np.maximum(nodes, 0)]
    patterns[stands_for_itself] = -2 - nodes[stands_for_itself]
    patterns[:, CODE] = rows[order, CODE]
    return patterns


def _pattern_of_each_step(
    rows: np.ndarray, is_repeated: Flags, order: np.ndarray, starts: np.ndarray
) -> Iterator[bytes]:
    """Of all but the last. They are worked out for a stretch of steps at a time, which saves memory."""
    first_steps = np.unique(starts // INSTRUCTIONS_AT_ONCE, return_index=True)[1].tolist()
    for first, end in pairwise([*first_steps, len(starts) - 1]):
        if first == end:
            continue
        offsets = starts[first : end + 1] - starts[first]
        claim(BYTES_FOR_A_PATTERN * offsets[-1])
        patterns = _patterns(rows, is_repeated, order[starts[first] : starts[end]], offsets[:-1])
        for start, stop in pairwise(offsets.tolist()):
            yield patterns[start:stop].tobytes()


def _nodes_of_like_steps(
    rows: np.ndarray, order: np.ndarray, starts: np.ndarray, origins: list[_Origin]
) -> np.ndarray:
    """As (steps, entries). The steps' own instructions are found first, and then each operand from its user."""
    nodes = np.empty((len(origins), len(starts)), dtype=np.int64)
    users_first = sorted(enumerate(origins), key=lambda pair: (pair[1].column > 0, -pair[0]))
    for entry, origin in users_first:
        nodes[entry] = (
            rows[nodes[origin.entry], origin.column] if origin.column else order[starts + origin.entry]
        )
    return nodes.T


def steps_of(trace: Trace, results: Sequence[int], times: np.ndarray) -> Steps:
    """Only the first step of each pattern is walked, and the others are read off it."""
    claim(BYTES_TO_SORT * trace.count)
    rows = trace.table()
    is_repeated = _repeated(rows, times)
    order = np.flatnonzero((times >= 0) & ~is_repeated & (rows[:, CODE] > INPUT))
    parts = parts_of(trace, times)
    moments = times * (parts.max() + 1) + parts
    order = order[np.argsort(moments[order], kind="stable")]
    starts = np.flatnonzero(np.diff(moments[order], prepend=-1))
    step_times = times[order[starts]].tolist()
    if (
        not step_times or step_times[-1] in trace.loops
    ):  # the last step runs once, even if it only gives the results
        starts = np.append(starts, len(order))
        step_times.append(0)

    alike: dict[bytes, list[int]] = {}
    for step, pattern in enumerate(_pattern_of_each_step(rows, is_repeated, order, starts)):
        alike.setdefault(pattern, []).append(step)
    shapes: dict[Signature, Shape] = {}
    tables: dict[Signature, list[np.ndarray]] = {}
    for steps in alike.values():
        walk = _SignatureWriter(rows, is_repeated, order[starts[steps[0]] : starts[steps[0] + 1]])
        signature = tuple(walk.signature)
        shapes.setdefault(signature, Shape(signature)).steps.extend(steps)
        tables.setdefault(signature, []).append(
            _nodes_of_like_steps(rows, order, starts[steps], walk.origins())
        )
    for signature, shape in shapes.items():
        shape.nodes = np.vstack(tables[signature])

    walk = _SignatureWriter(rows, is_repeated, order[starts[-1] :])
    result_entries = [walk.entry(result) for result in results]
    last = Shape(
        tuple(walk.signature), [len(starts) - 1], np.array([walk.nodes], dtype=np.int64), result_entries
    )
    return Steps([*shapes.values(), last], step_times, is_repeated)
