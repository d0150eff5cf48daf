"""When each instruction of a trace runs, which says to which step it belongs."""

from collections.abc import Sequence

import numpy as np

from gridgap.models.memory_cap import claim
from gridgap.models.parameters import Flags
from gridgap.models.tracing.core.trace import CODE, FIRST, OPERANDS, PINNED, SECOND, THIRD, TIME, Trace
from gridgap.models.tracing.core.values import Traced

#: So many hoisted instructions in one step are an array that waited for a total. They go where they are used.
CROWD = 3000
#: So many steps of one size make a long loop.
LONG_LOOP = 200
#: The most instructions after the last long loop that are kept together.
MAX_IN_TAIL = 10_000
#: The time of an instruction that no result needs.
UNNEEDED = -1
#: For each instruction, while the times are worked out.
BYTES_TO_SCHEDULE = 100
_NEVER = 2**31


def times_of(trace: Trace, results: Sequence[Traced]) -> np.ndarray:
    """An instruction that has a time keeps it. Any other runs in the first step that needs it."""
    indices = np.array([result.index for result in results], dtype=np.int64)
    return _with_one_tail(trace, first_needed(trace, trace.table(), indices))


def first_needed(trace: Trace, rows: np.ndarray, results: np.ndarray) -> np.ndarray:
    claim(BYTES_TO_SCHEDULE * trace.count)
    is_loose = rows[:, PINNED] == 0
    is_crowded = np.bincount(rows[is_loose, TIME], minlength=trace.clock + 1) > CROWD
    # Python reads a view of memory about as fast as a list, which would take ten times the room.
    given = np.where(is_loose & is_crowded[rows[:, TIME]], 0, rows[:, TIME]).data
    operands = [np.maximum(rows[:, column], -1).data for column in (FIRST, SECOND, THIRD)]

    times = np.full(trace.count + 1, _NEVER, dtype=np.int64).data  # the last takes what is said of constants
    np.asarray(times)[np.maximum(results, -1)] = trace.clock + 1
    while True:
        _hand_back(times, given, operands, trace)
        # A value that a rolled loop carries needs what the step before makes of it, which comes later in the trace.
        now_needed = [
            (following, loop.time)
            for loop in trace.loops.values()
            for carried, following in loop.next_of.items()
            if times[carried] != _NEVER and times[following] == _NEVER
        ]
        if not now_needed:
            break
        for following, time in now_needed:
            times[following] = time
    scheduled = np.array(times[:-1], dtype=np.int64)
    return np.where(scheduled == _NEVER, UNNEEDED, scheduled)


def _hand_back(times: memoryview, given: memoryview, operands: list[memoryview], trace: Trace) -> None:
    """From the last instruction to the first, each that is needed tells its operands by when it needs them."""
    first, second, third = operands
    rolled, gathers = trace.loops, trace.gathers
    for node in reversed(range(len(given))):
        time = times[node]
        if time == _NEVER:
            continue
        if given[node]:
            time = given[node]
        elif time in rolled:  # it is the same in every step, and so runs once before them
            time -= 1
        times[node] = time
        used = (
            np.unique(gathers[node].nodes).tolist()
            if node in gathers
            else (first[node], second[node], third[node])
        )
        for operand in used:
            if times[operand] > time:
                times[operand] = time


def parts_of(trace: Trace, times: np.ndarray) -> np.ndarray:
    """For each instruction, its part of a rolled loop's step. That is 0 unless the loop has another within it.

    What has joined the loop later, such as a sum over its results, goes in the part that makes its operands. If none
    does, it goes in the first that needs it.
    """
    parts = np.zeros(len(times), dtype=np.int64)
    for loop in trace.loops.values():
        if not loop.part_starts:
            continue
        nodes = np.flatnonzero(times == loop.time)
        rows, _ = trace.rows_of(nodes)
        nodes, rows = nodes[rows[:, CODE] >= 0], rows[rows[:, CODE] >= 0]
        own = nodes[nodes < loop.end_of_body]
        part_of = dict(
            zip(own.tolist(), np.searchsorted(loop.part_starts, own, "right").tolist(), strict=True)
        )
        joined = list(zip(nodes[len(own) :].tolist(), rows[len(own) :, OPERANDS].tolist(), strict=True))
        for node, operands in joined:
            if of_operands := [part_of[operand] for operand in operands if operand in part_of]:
                part_of[node] = max(of_operands)
        needed_in: dict[int, int] = {}
        for node, operands in reversed(joined):
            if node not in part_of:
                part_of[node] = needed_in.get(node, len(loop.part_starts))
            part = part_of[node]
            for operand in operands:
                needed_in[operand] = min(part, needed_in.setdefault(operand, part))
        parts[list(part_of)] = list(part_of.values())
    return parts


def _steps_of_long_loops(times: np.ndarray) -> Flags:
    """For each time. A step is taken to be in a long loop if many others have its size."""
    sizes = np.bincount(times[times >= 0], minlength=1)
    return (sizes > 0) & (np.bincount(sizes)[sizes] >= LONG_LOOP)


def is_in_long_loop(trace: Trace, times: np.ndarray) -> Flags:
    """For each instruction. A rolled loop's first steps count as part of it."""
    within = _steps_of_long_loops(times)[np.maximum(times, 0)]
    for loop in trace.loops.values():
        within |= (loop.began <= times) & (times <= loop.time)
    return within


def _with_one_tail(trace: Trace, times: np.ndarray) -> np.ndarray:
    """What follows the last long loop, such as the accounts, is one step, so that its bounds see every link."""
    # An unrolled loop's last step differs from the others, since nothing reads all that it leaves.
    ends = [step + 1 for step in np.flatnonzero(_steps_of_long_loops(times))[-1:]]
    ends += [time for time in trace.loops if (times == time).any()]
    if ends and (times > max(ends)).sum() <= MAX_IN_TAIL:
        times[times > max(ends)] = times.max()
    return times
