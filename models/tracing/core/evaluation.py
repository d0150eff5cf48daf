"""The values that a trace's instructions have for some designs.

The trace is run as it was written down, with a command of `codegen/block_loop.py` for each instruction. Nothing is
compiled for it. A rolled loop is laid out for a few steps, and those commands are run again and again.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from gridgap.models.codegen.block_engine import NARROW, every_value
from gridgap.models.codegen.block_loop import COMMAND_LENGTH, COPY, LOAD, compiled_commands
from gridgap.models.memory_cap import BYTES_PER_NUMBER, RUNNING_BYTES, claim
from gridgap.models.parameters import Floats
from gridgap.models.tracing.core.errors import MustUnroll
from gridgap.models.tracing.core.per_step import RolledLoop
from gridgap.models.tracing.core.scheduling import UNNEEDED, first_needed
from gridgap.models.tracing.core.trace import AT_A_STEP, CARRIED, CODE, FIRST, GATHERED, OPERANDS, TIME, Trace
from gridgap.models.tracing.core.values import INPUT

#: The most designs that are run side by side.
MAX_LANES = 32
#: A rolled loop is laid out for as many steps as have this many values, which fit the processor's cache.
VALUES_AT_ONCE = 100_000


def values_in_batches(trace: Trace, operands: np.ndarray, designs: Floats) -> Iterator[Floats]:
    """For a few designs at a time, (operands, designs).

    What is in a rolled loop has a value in each step. For that, this gives the largest finite magnitude.
    """
    if trace.in_rolled_loop:
        raise MustUnroll
    if trace.loops:
        batches = _TraceRun(trace, _behind(trace, operands), len(designs)).batches(operands, designs)
    else:
        batches = every_value(trace.table(), trace.constants, designs)
    done = 0
    for values in batches:
        yield values.take(operands, axis=0)[:, : len(designs) - done]
        done += values.shape[1]


def values_of(trace: Trace, operands: list[int] | np.ndarray, designs: Floats) -> Floats:
    """As (operands, designs)."""
    return np.hstack(list(values_in_batches(trace, np.asarray(operands, dtype=int), designs)))


def in_each_step(trace: Trace, nodes: Sequence[int], wanted: list[int]) -> Floats:
    """As (wanted, steps), for values of one rolled loop. `nodes` has all that they rest on, and no input."""
    run = _TraceRun(trace, np.array(sorted(nodes)), 1, wanted)
    next(run.batches(np.zeros(0, dtype=int), np.zeros((1, 0))))
    return np.array([run.kept[node][:, 0] for node in wanted])


def _behind(trace: Trace, operands: np.ndarray) -> np.ndarray:
    """The instructions that these rest on, and the inputs."""
    rows = trace.table()
    is_needed = rows[:, CODE] == INPUT
    is_needed[operands[operands >= 0]] = True
    if not is_needed.all():
        is_needed |= first_needed(trace, rows, np.flatnonzero(is_needed)) != UNNEEDED
    return np.flatnonzero(is_needed)


def _execute(commands: np.ndarray, values: Floats, numbers: Floats | None = None) -> None:
    """`values` has a row for each slot."""
    if len(commands):
        lanes = values.shape[-1]
        pool = None if numbers is None else numbers.ctypes.data
        arrays = commands.ctypes.data, pool, values.ctypes.data, None, None
        compiled_commands((), NARROW)(*arrays, commands.size, lanes // NARROW, lanes, lanes)


def _largest_finite(values: Floats) -> Floats:
    """In magnitude, along the first axis. It writes to the values."""
    largest = np.abs(values, out=values).max(axis=0)
    if np.isfinite(largest).all():
        return largest
    return np.nan_to_num(values, copy=False, posinf=0.0).max(axis=0)


class _TraceRun:
    """`values` has a row for each instruction and then for each constant, last first, so each operand is its index."""

    def __init__(self, trace: Trace, nodes: np.ndarray, designs: int, wanted: Sequence[int] = ()) -> None:
        self.trace = trace
        self._nodes = nodes
        self._rows, _ = trace.rows_of(nodes)
        codes = self._rows[:, CODE]
        #: The values of rolled loops that are needed in other steps than the last.
        self.kept_whole = set(wanted)
        for node in nodes[codes == GATHERED].tolist():
            self.kept_whole.update(np.unique(trace.gathers[node].nodes).tolist())
        for node, row in zip(nodes[codes == AT_A_STEP].tolist(), self._rows[codes == AT_A_STEP], strict=True):
            if trace.steps_read[node] < trace.loops[row[TIME] - 1].length - 1:
                self.kept_whole.add(int(row[FIRST]))
        #: Each of those, as (steps, designs).
        self.kept: dict[int, Floats] = {}

        count = trace.count + len(trace.constants)
        times, _ = trace.rows_of(np.array(sorted(self.kept_whole), dtype=int))
        per_design = count + sum(
            trace.loops[time].length for time in times[:, TIME].tolist() if time in trace.loops
        )
        lanes = min(designs + NARROW - 1, MAX_LANES, RUNNING_BYTES // (BYTES_PER_NUMBER * per_design))
        lanes = max(lanes - lanes % NARROW, NARROW)
        claim(BYTES_PER_NUMBER * lanes * per_design)
        self.values = np.empty((count, lanes))
        self.values[trace.count :] = np.array(trace.constants)[::-1, None]

    def batches(self, wanted: np.ndarray, designs: Floats) -> Iterator[Floats]:
        """The same array is used again for the next designs."""
        trace, values, nodes, rows = self.trace, self.values, self._nodes, self._rows
        for operand in trace.columns.keys() & wanted[wanted < 0].tolist():
            values[operand] = _largest_finite(trace.columns[operand].array.astype(float))
        is_wanted = np.zeros(len(values), dtype=bool)
        is_wanted[wanted] = True

        # The stages are by turns what comes before a rolled loop, and that loop.
        loop_times = sorted(trace.loops)
        stage = 2 * np.searchsorted(loop_times, rows[:, TIME]) + np.isin(rows[:, TIME], loop_times)
        order = np.argsort(stage, kind="stable")
        stages: list[np.ndarray | _LaidOutLoop] = []
        for of_the_stage in np.split(order, np.flatnonzero(np.diff(stage[order])) + 1):
            its_nodes, its_rows = nodes[of_the_stage], rows[of_the_stage]
            if loop := trace.loops.get(its_rows[0, TIME]):
                read_later = nodes[(rows[:, CODE] == AT_A_STEP) & (rows[:, TIME] == loop.time + 1)]
                stages.append(_LaidOutLoop(self, loop, its_nodes, its_rows, is_wanted[its_nodes], read_later))
            else:
                commands = np.column_stack(
                    [its_rows[:, CODE], its_rows[:, OPERANDS] % len(values), its_nodes]
                )
                stages.append(np.ascontiguousarray(commands[its_rows[:, CODE] > INPUT], dtype=np.int32))

        lanes = values.shape[1]
        inputs = nodes[rows[:, CODE] == INPUT]
        for start in range(0, len(designs), lanes):
            values[inputs] = designs[np.arange(start, start + lanes) % len(designs)].T
            for one in stages:
                if isinstance(one, _LaidOutLoop):
                    one.run()
                else:
                    _execute(one, values)
            yield values


class _LaidOutLoop:
    """It has slots of its own: for what it reads from outside, for what it carries, and then for each step's values."""

    def __init__(
        self,
        run: _TraceRun,
        loop: RolledLoop,
        nodes: np.ndarray,
        rows: np.ndarray,
        is_wanted: np.ndarray,
        read_later: np.ndarray,
    ) -> None:
        self._run, self._loop, self._nodes, self._read_later = run, loop, nodes, read_later.tolist()
        self._wanted = np.flatnonzero(is_wanted)
        trace, codes = run.trace, rows[:, CODE]
        self._carried = np.flatnonzero(codes == CARRIED)
        self._firsts = rows[self._carried, FIRST]
        self._following = np.searchsorted(
            nodes, [loop.next_of[node] for node in nodes[self._carried].tolist()]
        )
        self._gathered = np.flatnonzero(codes == GATHERED).tolist()

        operations = np.flatnonzero(codes >= 0)
        operands = rows[operations, OPERANDS]
        others = np.setdiff1d(operands, nodes)
        is_column = np.array([operand in trace.columns for operand in others.tolist()], dtype=bool)
        columns, self._outside = others[is_column], others[~is_column]
        claim(BYTES_PER_NUMBER * loop.length * len(columns))
        self._numbers = np.empty((loop.length, len(columns)))
        for place, operand in enumerate(columns.tolist()):
            self._numbers[:, place] = trace.columns[operand].array

        self._width = len(nodes) + len(columns)
        self._steps_at_once = min(max(VALUES_AT_ONCE // (self._width * run.values.shape[1]), 1), loop.length)
        self._start = len(self._outside) + len(self._carried)
        slotted = np.concatenate([self._outside, nodes, columns])
        slots = np.concatenate([np.arange(len(self._outside)), self._start + np.arange(self._width)])
        order = np.argsort(slotted)
        operand_slots = slots[order[np.searchsorted(slotted, operands, sorter=order)]]

        # A step begins with what the step before has left, and its numbers.
        handed_on = len(self._carried)
        commands = np.zeros((handed_on + len(columns) + len(operations), COMMAND_LENGTH), dtype=np.int32)
        moves = np.zeros_like(commands)  # how each word changes from one step to the next
        copies, loads, rest = np.split(commands, [handed_on, handed_on + len(columns)])
        copies[:, CODE], copies[:, FIRST] = COPY, self._start + self._following - self._width
        loads[:, CODE], loads[:, FIRST] = LOAD, np.arange(len(columns))
        rest[:, CODE], rest[:, OPERANDS] = codes[operations], operand_slots
        targets = [self._carried, len(nodes) + np.arange(len(columns)), operations]
        commands[:, -1] = self._start + np.concatenate(targets)
        moves[:, -1] = moves[:handed_on, FIRST] = self._width
        moves[handed_on : handed_on + len(columns), FIRST] = len(columns)
        moves[handed_on + len(columns) :, OPERANDS] = self._width * (operand_slots >= self._start)
        self._commands = commands + moves * np.arange(self._steps_at_once, dtype=np.int32)[:, None, None]
        self._commands[0, :handed_on, FIRST] = len(self._outside) + np.arange(handed_on)

    def run(self) -> None:
        run, loop, nodes, values = self._run, self._loop, self._nodes, self._run.values
        lanes = values.shape[1]
        slots = np.empty((self._start + self._steps_at_once * self._width, lanes))
        slots[: len(self._outside)] = values[self._outside]
        carried = slots[len(self._outside) : self._start]
        carried[:] = values[self._firsts]
        by_step = slots[self._start :].reshape(self._steps_at_once, self._width, lanes)

        gathered = [(place, self._gather(int(nodes[place]))) for place in self._gathered]
        kept = [(place, node) for place, node in enumerate(nodes.tolist()) if node in run.kept_whole]
        run.kept |= {node: np.empty((loop.length, lanes)) for _, node in kept}
        largest = np.zeros((len(self._wanted), lanes))
        for start in range(0, loop.length, self._steps_at_once):
            steps = by_step[: loop.length - start]
            end = start + len(steps)
            for place, numbers in gathered:
                steps[:, place] = numbers[start:end]
            _execute(self._commands[: len(steps)], slots, self._numbers[start:])
            carried[:] = steps[-1, self._following]
            for place, node in kept:
                run.kept[node][start:end] = steps[:, place]
            if len(self._wanted):
                np.maximum(largest, _largest_finite(steps.take(self._wanted, axis=1)), out=largest)

        for node in self._read_later:
            source = run.trace.instruction(node).first
            if source in run.kept:
                values[node] = run.kept[source][run.trace.steps_read[node]]
            else:
                values[node] = steps[-1, np.searchsorted(nodes, source)]
        values[nodes[self._wanted]] = largest

    def _gather(self, node: int) -> Floats:
        run = self._run
        gather = run.trace.gathers[node]
        numbers = run.values[gather.nodes]
        for source in run.kept.keys() & np.unique(gather.nodes).tolist():
            reads_it = gather.nodes == source
            numbers[reads_it] = run.kept[source][gather.steps[reads_it]]
        return numbers
