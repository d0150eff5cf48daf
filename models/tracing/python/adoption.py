"""Real arrays into which something traced is written.

A real array cannot hold a traced number, and cannot be replaced, since it may have many names and views. So its
memory is adopted: from then on a traced array stands in for it, and for each view of it, wherever it is used. The real
array is never written again. `foreign.py` sees to it that no other code gets to read it.
"""

from typing import Any

import numpy as np

from gridgap.models.memory_cap import BYTES_PER_NUMBER, claim
from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.errors import Untraceable
from gridgap.models.tracing.core.memory import Memory
from gridgap.models.tracing.core.trace import Trace
from gridgap.models.tracing.core.undo_log import UndoLog


def owner_of_memory(array: np.ndarray) -> np.ndarray:
    while True:
        base = array.base
        if not isinstance(base, np.ndarray):
            base = getattr(base, "base", None)  # a strided view has one more object in between
        if not isinstance(base, np.ndarray):
            return array
        array = base


def check_type(dtype: np.dtype) -> np.dtype:
    """The types that a traced array may have."""
    if dtype != np.float64 and dtype.kind not in "biuO":
        raise Untraceable(f"a value that depends on the sizes is turned into {dtype}", "Use float or int")
    return dtype


class Adoptions:
    def __init__(self, trace: Trace, log: UndoLog) -> None:
        self._trace = trace
        self._log = log
        #: By the identity of the array that owns the real memory. Each entry holds that array, and so its identity.
        self.memories: dict[int, tuple[np.ndarray, Memory]] = {}
        self._stand_ins: dict[int, tuple[np.ndarray, TracedArray]] = {}

    def current(self, value: Any) -> Any:
        """For a real array whose memory is adopted, the traced one. Anything else stays as it is."""
        if not self.memories or not isinstance(value, np.ndarray):
            return value
        if id(value) not in self._stand_ins:
            adopted = self.memories.get(id(owner_of_memory(value)))
            if not adopted:
                return value
            self._stand_ins[id(value)] = value, self._view(value, *adopted)
        return self._stand_ins[id(value)][1]

    def adopt(self, array: np.ndarray) -> TracedArray:
        owner = owner_of_memory(array)
        if id(owner) not in self.memories:
            check_type(owner.dtype)
            if not owner.flags.forc:
                raise Untraceable(
                    "a value that depends on the sizes goes into memory with gaps", "Copy the array first"
                )
            memory = Memory(owner.ravel(order="K"), owner.size)
            self._log.made_with(memory, owner)
            self.memories[id(owner)] = owner, memory
        return self.current(array)

    def _view(self, array: np.ndarray, owner: np.ndarray, memory: Memory) -> TracedArray:
        """Its positions lie among all the memory's as its elements lie among the owner's."""
        if type(array) is not np.ndarray or array.dtype != owner.dtype:
            raise Untraceable(
                "an array that depends on the sizes is viewed as another type", "Use a plain array"
            )
        first = (array.ctypes.data - owner.ctypes.data) // owner.itemsize
        claim(BYTES_PER_NUMBER * owner.size)
        every_position = np.arange(owner.size, dtype=np.int64)
        strides = [stride // owner.itemsize * every_position.itemsize for stride in array.strides]
        positions = np.lib.stride_tricks.as_strided(every_position[first:], array.shape, strides)
        view = TracedArray(self._trace, memory, positions, array.dtype)
        view.read_only = not array.flags.writeable
        return view
