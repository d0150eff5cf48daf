"""What the long loops of programs have given, kept for other programs that begin with the very same loops.

A price or a rate that is used only after the hourly loop leaves that loop as it was. So the points of a sweep run the
same loop on mostly the same designs, and the same bounds of it on mostly the same boxes. Each is then run once.

A loop is known by a digest of all its instructions, numbers and series, and a run by the bits of its inputs. So what
is remembered is what would be computed, to the last bit, and only the time depends on it.
"""

from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridgap.models.codegen.block_engine import Engine
from gridgap.models.ir.program import Program
from gridgap.models.ir.splitting import Halves, split_after_loops
from gridgap.models.memory_cap import BYTES_PER_NUMBER, REMEMBERED_LOOPS_BYTES
from gridgap.models.parameters import Floats

#: Looking a run up takes as long as some 30,000 instructions, so a shorter program than this is just run.
MIN_WORK = 200_000
#: So is one whose loops hand on more numbers than this, such as a value for each hour.
MAX_HANDED_ON = 512
#: What Python takes for a run, beside its numbers: two objects of bytes, and their place in a dictionary.
_BYTES_PER_RUN = 160


class _Loops(NamedTuple):
    digest: bytes
    engine: Engine
    result_count: int


def _columns_as_bytes(table: Floats) -> list[bytes]:
    rows = np.ascontiguousarray(table.T, dtype=float)
    return rows.view(f"V{rows.shape[1] * BYTES_PER_NUMBER}").ravel().tolist()


class LoopMemory:
    """Once it is full, it forgets the loops that have gone unused for longest."""

    def __init__(self, size_bytes: int = REMEMBERED_LOOPS_BYTES) -> None:
        self._size_bytes = size_bytes
        #: By the loops' digest: the results of each run by its inputs, and the memory that all those take.
        self._runs: OrderedDict[bytes, dict[bytes, bytes]] = OrderedDict()
        self._held_bytes: dict[bytes, int] = {}

    def results(self, loops: _Loops, inputs: Floats) -> Floats:
        """As `Engine.run`."""
        known = self._runs.setdefault(loops.digest, {})
        self._runs.move_to_end(loops.digest)
        keys = _columns_as_bytes(inputs)
        new = [column for column, key in enumerate(keys) if key not in known]
        if new:
            fresh = _columns_as_bytes(loops.engine.run(inputs[:, new]))
            known.update(zip([keys[column] for column in new], fresh, strict=True))
        results = np.frombuffer(b"".join([known[key] for key in keys]))

        bytes_each = _BYTES_PER_RUN + BYTES_PER_NUMBER * (len(inputs) + loops.result_count)
        self._held_bytes[loops.digest] = len(known) * bytes_each
        while sum(self._held_bytes.values()) > self._size_bytes:
            oldest, _ = self._runs.popitem(last=False)
            self._held_bytes.pop(oldest, None)
        return results.reshape(len(keys), loops.result_count).T


_MEMORY: ContextVar[LoopMemory | None] = ContextVar("loop_memory", default=None)


@contextmanager
def remembering(memory: LoopMemory | None) -> Iterator[None]:
    """Meanwhile, and on this thread, each `RememberingEngine` uses this memory. With None it runs its whole program."""
    token = _MEMORY.set(memory)
    try:
        yield
    finally:
        _MEMORY.reset(token)


class _InHalves:
    def __init__(self, halves: Halves) -> None:
        self._inputs_of_loops = halves.inputs_of_loops
        self._inputs_of_rest = halves.inputs_of_rest
        self._loops = _Loops(halves.loops.digest(), Engine(halves.loops), _result_count(halves.loops))
        self._rest = Engine(halves.rest)

    def run(self, inputs: Floats, memory: LoopMemory) -> Floats:
        handed_on = memory.results(self._loops, inputs[self._inputs_of_loops])
        return self._rest.run(np.vstack([handed_on, inputs[self._inputs_of_rest]]))


def _result_count(program: Program) -> int:
    return program.blocks[-1].writes.size


class RememberingEngine(Engine):
    def __init__(self, program: Program) -> None:
        super().__init__(program)
        self._program = program

    @cached_property
    def _in_halves(self) -> _InHalves | None:
        """None if there is nothing to gain."""
        halves = split_after_loops(self._program) if self.work >= MIN_WORK else None
        return _InHalves(halves) if halves and _result_count(halves.loops) <= MAX_HANDED_ON else None

    def run(self, inputs: Floats) -> Floats:
        memory = _MEMORY.get()
        if memory is None or self._in_halves is None:
            return super().run(inputs)
        return self._in_halves.run(inputs, memory)
