"""Runs a program of a trace's arithmetic on arrays of designs, by writing it as the commands of `block_loop`."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from gridgap.models.codegen.block_loop import (
    CODE,
    COMMAND_LENGTH,
    COPY,
    FIRST_BLOCK,
    FIRST_OPERAND,
    GIVE,
    INPUT,
    LOAD,
    TARGET,
    BlockBody,
    compiled_commands,
)
from gridgap.models.codegen.jit import MachineCode, host_features
from gridgap.models.ir.operations import CODES
from gridgap.models.ir.program import Block, Program
from gridgap.models.memory_cap import RUNNING_BYTES, claim
from gridgap.models.parameters import Floats
from gridgap.models.threads import on_threads

#: Designs in a vector.
WIDTH = 8 if "+avx512f" in host_features() else 4
#: Designs in a vector where memory counts for more than speed.
NARROW = 4
#: The most vectors in a slot: enough for one to run while another waits.
VECTORS = 32 // WIDTH
#: A block is compiled if it runs this often, for as long as all such blocks have no more instructions than this.
OFTEN = 12
MAX_COMPILED = 30_000
#: An instruction that is a command of its own takes about this many times as long as a compiled one.
SPELLED_OUT_COST = 4
#: A thread is worth its start for this many instructions on one group of designs.
WORK_PER_THREAD = 200_000

_DOUBLE_BYTES = 8
#: One number of a command.
_ENTRY_BYTES = 4
#: An instruction as Python holds it.
_INSTRUCTION_BYTES = 200
_CACHE_LINE_BYTES = 64


class _NumberPool:
    """The one array from which commands load their columns and numbers."""

    def __init__(self) -> None:
        self._pieces = [np.zeros(1)]  # so that it is never empty
        self._size = 1

    def add(self, numbers: Floats) -> int:
        """Returns the place of the first."""
        self._pieces.append(numbers.ravel())
        self._size += numbers.size
        return self._size - numbers.size

    def add_columns(self, block: Block) -> np.ndarray:
        """Returns the place of each run's first column."""
        runs, columns = block.columns.shape
        return self.add(block.columns) + np.arange(runs) * columns

    def array(self) -> Floats:
        return np.concatenate(self._pieces)


def _as_one_command(block: Block, code: int, pool: _NumberPool) -> np.ndarray:
    """A row for each run."""
    codes = np.full((len(block.turns), 1), code)
    parts = [codes, pool.add_columns(block)[:, None], block.reads, block.writes]
    return np.concatenate(parts, axis=1, dtype=np.int32, casting="unsafe")


def _spelled_out(block: Block, first_spare: int, pool: _NumberPool) -> np.ndarray:
    """A row for each run, with a command for each instruction and output.

    The value of instruction k is kept in the slot first_spare + k. A read needs no command unless it is an output,
    since an earlier output may then be written to its slot.
    """
    runs = len(block.turns)
    first_columns = pool.add_columns(block)
    numbers = [
        instruction.argument for instruction in block.instructions if instruction.operation == "number"
    ]
    next_number = pool.add(np.array(numbers, dtype=float))

    commands = np.zeros((runs, len(block.instructions) + len(block.outputs), COMMAND_LENGTH), dtype=np.int32)
    count = 0
    outputs = set(block.outputs)
    slots: list[np.ndarray | int] = []  # of each instruction's value
    for position, (operation, operands, argument) in enumerate(block.instructions):
        if operation == "read" and position not in outputs:
            slots.append(block.reads[:, argument])
            continue
        slots.append(first_spare + position)
        command = commands[:, count]
        count += 1
        command[:, TARGET] = slots[position]
        if operation == "read":
            command[:, CODE] = COPY
            command[:, FIRST_OPERAND] = block.reads[:, argument]
        elif operation == "column":
            command[:, CODE] = LOAD
            command[:, FIRST_OPERAND] = first_columns + argument
        elif operation == "number":
            command[:, CODE] = LOAD
            command[:, FIRST_OPERAND] = next_number
            next_number += 1
        else:
            command[:, CODE] = CODES[operation]
            for place, operand in enumerate(operands, FIRST_OPERAND):
                command[:, place] = slots[operand]

    for output, targets in zip(block.outputs, block.writes.T, strict=True):
        commands[:, count, CODE] = COPY
        commands[:, count, FIRST_OPERAND] = slots[output]
        commands[:, count, TARGET] = targets
        count += 1
    return commands[:, :count].reshape(runs, -1)


def _in_turn(program: Program, rows: dict[int, np.ndarray]) -> np.ndarray:
    """Every run's commands in one array, in the order of their turns. `rows` has them by the block's number."""
    last_turn = max(int(block.turns.max()) for block in program.blocks)
    lengths = np.zeros(last_turn + 1, dtype=np.int64)
    for number, block in enumerate(program.blocks):
        lengths[block.turns] = rows[number].shape[1]
    starts = np.cumsum(lengths) - lengths

    commands = np.zeros(lengths.sum(), dtype=np.int32)
    for number, block in enumerate(program.blocks):
        if (np.diff(block.turns) == 1).all():  # one stretch, which is the usual case and the quick one
            first = starts[block.turns[0]]
            commands[first : first + rows[number].size] = rows[number].ravel()
        else:
            commands[starts[block.turns][:, None] + np.arange(rows[number].shape[1])] = rows[number]
    return commands


def compiles_whole(program: Program) -> bool:
    """Whether no block that runs often would be spelled out."""
    return (
        sum(len(block.instructions) for block in program.blocks if len(block.turns) >= OFTEN) <= MAX_COMPILED
    )


def _plan(program: Program) -> Iterator[tuple[int, Block, bool]]:
    """Each block's number, the block, and whether it is compiled. The busiest come first, and have first call."""
    room = MAX_COMPILED
    for number, block in sorted(enumerate(program.blocks), key=lambda numbered: -numbered[1].work):
        is_compiled = len(block.turns) >= OFTEN and len(block.instructions) <= room
        if is_compiled:
            room -= len(block.instructions)
        yield number, block, is_compiled


def compiled_bytes(program: Program) -> int:
    """What the program and its `Engine` hold, and what a run needs on one thread."""
    size = program.slots * WIDTH * _DOUBLE_BYTES
    for _, block, is_compiled in _plan(program):
        size += block.reads.nbytes + block.writes.nbytes + block.turns.nbytes + 2 * block.columns.nbytes
        size += _INSTRUCTION_BYTES * len(block.instructions)
        if is_compiled:
            entries = 2 + block.reads.shape[1] + block.writes.shape[1]
        else:
            entries = COMMAND_LENGTH * (len(block.instructions) + len(block.outputs))
        size += _ENTRY_BYTES * entries * len(block.turns)
    return size


class Engine:
    """`run` takes (inputs, designs) and gives (results, designs). `work` is its cost, in compiled instructions."""

    def __init__(self, program: Program) -> None:
        claim(2 * compiled_bytes(program))  # the commands are copied as they are put in order
        self.work = 0
        self._slot_count = program.slots
        pool = _NumberPool()
        bodies: list[BlockBody] = []
        rows: dict[int, np.ndarray] = {}
        for number, block, is_compiled in _plan(program):
            if is_compiled:
                rows[number] = _as_one_command(block, FIRST_BLOCK + len(bodies), pool)
                bodies.append(BlockBody.of(block))
                self.work += block.work
            else:
                rows[number] = _spelled_out(block, program.slots, pool)
                self._slot_count = max(self._slot_count, program.slots + len(block.instructions))
                self.work += SPELLED_OUT_COST * block.work

        taking = [(INPUT, row, 0, 0, row) for row in range(program.inputs)]
        giving = [(GIVE, row, 0, 0, slot) for row, slot in enumerate(program.blocks[-1].writes.flat)]
        self._result_count = len(giving)
        self._commands = np.concatenate(
            [np.ravel(taking), _in_turn(program, rows), np.ravel(giving)], dtype=np.int32, casting="unsafe"
        )
        self._numbers = pool.array()
        self._bodies = tuple(bodies)

    @cached_property
    def _code(self) -> MachineCode:
        return compiled_commands(self._bodies, WIDTH)

    def run(self, inputs: Floats) -> Floats:
        code = self._code
        designs = inputs.shape[1]
        vectors = -(-designs // WIDTH)  # rounded up
        stride = vectors * WIDTH
        claim((len(inputs) + self._result_count) * stride * _DOUBLE_BYTES)
        padded = np.empty((len(inputs), stride))
        padded[:, :designs] = inputs
        padded[:, designs:] = inputs[:, -1:]  # the spare lanes repeat the last design
        outputs = np.empty((self._result_count, stride))
        # Each thread has slots of its own, so a program with very many runs on fewer vectors and threads.
        vectors_at_once = max(RUNNING_BYTES // (self._slot_count * WIDTH * _DOUBLE_BYTES), 1)
        group = min(VECTORS, vectors_at_once)

        def run_vectors(first: int, last: int) -> None:
            """Full groups, and then a smaller one of the vectors that are left."""
            slots = _aligned(self._slot_count * WIDTH * min(group, last - first))
            arrays = self._commands.ctypes.data, self._numbers.ctypes.data, slots.ctypes.data
            end_of_full_groups = last - (last - first) % group
            for begin, end in pairwise(sorted({first, end_of_full_groups, last})):
                skipped = _DOUBLE_BYTES * begin * WIDTH
                tables = padded.ctypes.data + skipped, outputs.ctypes.data + skipped
                in_a_group = min(group, end - begin)
                code(*arrays, *tables, len(self._commands), in_a_group, stride, (end - begin) * WIDTH)

        groups = -(-vectors // group)
        worth = min(groups, groups * self.work // WORK_PER_THREAD)
        on_threads(run_vectors, vectors, min(worth, vectors_at_once // group))
        return outputs[:, :designs]


def _aligned(count: int) -> Floats:
    """So that no vector lies across two lines of the cache."""
    room = np.empty(count + _CACHE_LINE_BYTES // _DOUBLE_BYTES)
    skipped = -room.ctypes.data % _CACHE_LINE_BYTES // _DOUBLE_BYTES
    return room[skipped : skipped + count]


def every_value(instructions: np.ndarray, constants: Sequence[float], designs: Floats) -> Iterator[Floats]:
    """Runs a trace as it was written down, with no blocks, and keeps every value. It takes NARROW designs at a time.

    A row of `instructions` begins with an operation's code and three operands. An operand below 0 is the constant at
    ~operand. The values have a row for each instruction and then for each constant, last first, so that every operand
    is the index of its own row. The same array is used again for the next designs.
    """
    count = len(instructions)
    claim((count + len(constants)) * NARROW * _DOUBLE_BYTES + count * COMMAND_LENGTH * _ENTRY_BYTES)
    values = np.empty((count + len(constants), NARROW))
    values[count:] = np.array(constants)[::-1, None]

    commands = np.empty((count, COMMAND_LENGTH), dtype=np.int32)
    commands[:, :TARGET] = instructions[:, :TARGET]
    commands[:, FIRST_OPERAND:TARGET] %= len(values)
    commands[:, TARGET] = np.arange(count)
    is_input = commands[:, CODE] == INPUT
    commands[is_input, FIRST_OPERAND] = np.arange(is_input.sum())

    code = compiled_commands((), NARROW)
    for start in range(0, len(designs), NARROW):
        inputs = np.ascontiguousarray(designs[np.arange(start, start + NARROW) % len(designs)].T)
        arrays = commands.ctypes.data, None, values.ctypes.data, inputs.ctypes.data, None
        code(*arrays, commands.size, 1, NARROW, NARROW)
        yield values
