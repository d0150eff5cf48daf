"""NumPy's rules for traced arrays: what becomes an array, and of which type."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from gridgap.models.memory_cap import claim
from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.errors import Untraceable
from gridgap.models.tracing.core.memory import Joined, Memory, Operand
from gridgap.models.tracing.core.partial import Maybe
from gridgap.models.tracing.core.per_step import NUMBERS, Stretch
from gridgap.models.tracing.core.values import SCALARS, Traced
from gridgap.models.tracing.python import tables
from gridgap.models.tracing.python.adoption import check_type
from gridgap.models.tracing.python.containers import has_gaps, refuse_unknown_length
from gridgap.models.tracing.python.conversions import cast
from gridgap.models.tracing.python.long_lists import pieces_in
from gridgap.models.tracing.python.number_types import MAY_BE_INT, example_of
from gridgap.models.tracing.python.state import Tracer
from gridgap.models.tracing.python.tables import is_table

BOOL, INT, FLOAT = np.dtype(bool), np.dtype(np.int64), np.dtype(float)
#: It equals FLOAT. It marks an array that NumPy makes one of integers for some designs, as it does [max(0, a), 1].
FLOAT_OR_INT = np.dtype(float, metadata={"may be of integers": True})


@dataclass(frozen=True, eq=False)
class Selection:
    """The elements of an array where a mask holds, which depends on the design."""

    values: Any  # a traced array, or a whole DataFrame
    mask: TracedArray
    from_pandas: bool = False


def is_array(value: Any) -> bool:
    """Whether operators act on each of its elements."""
    return type(value) in (TracedArray, np.ndarray, Selection) or is_table(value)


def is_from_pandas(value: Any) -> bool:
    """Whether it is a table, or a selection from one."""
    return value.from_pandas if type(value) is Selection else is_table(value)


def new_array(tracer: Tracer, array: TracedArray) -> TracedArray:
    """Takes note of an array with memory of its own."""
    tracer.made(array.memory)
    return tracer.made(array)


def copy_of(tracer: Tracer, array: TracedArray) -> TracedArray:
    return new_array(tracer, array.moved(np.copy))


def part_of(tracer: Tracer, array: TracedArray, positions: np.ndarray) -> TracedArray:
    """The cells at these positions of its memory. Where they are a copy and no view, that is noted."""
    part = array.at(positions)
    return part if part.memory is array.memory else new_array(tracer, part)


def as_array(tracer: Tracer, value: Any) -> TracedArray:
    """As `np.asarray` does, but for reading only: what is written to the result may not reach the value."""
    value = tracer.current(tracer.resolved(value))
    if is_table(value):
        value = _values_of_a_table(tracer, value)
    if type(value) is np.ndarray:
        claim(value.nbytes)
        value = TracedArray.of(tracer.trace, value.flatten(), value, value.dtype)
    if type(value) is TracedArray:
        return value if value.dtype != object else of_elements(tracer, value.items(), value.positions)
    if isinstance(value, SCALARS):
        return of_elements(tracer, [value], np.empty(()))
    if type(value) is Selection:
        refuse_unknown_length()
    if not isinstance(value, list | tuple | range):
        return _of_a_library(tracer, value)
    if has_gaps(tracer, value):
        return _of_pieces(tracer, list(map(tracer.resolved, pieces_in(value))))
    items = [tracer.resolved(item) for item in value]
    if all(isinstance(item, SCALARS) for item in items):
        return of_elements(tracer, items, np.empty(len(items)))
    parts = [as_array(tracer, item) for item in items]
    if not any(part.size for part in parts):
        # An empty array has a say in the type, and an empty list has none.
        empties = [
            item if isinstance(item, list | tuple | range) else plain_copy(part)
            for item, part in zip(items, parts, strict=True)
        ]
        return as_array(tracer, np.array(empties))
    return joined(tracer, np.array, parts)


def without_labels(tracer: Tracer, value: Any) -> Any:
    """A table as an array, for a function that gives no table back. Anything else stays as it is."""
    return as_array(tracer, value) if is_table(value) else value


def _of_a_library(tracer: Tracer, value: Any) -> TracedArray:
    array = np.asarray(value)
    if array.dtype.kind not in "biuf" or isinstance(value, np.ndarray):
        raise Untraceable(
            f"a {type(value).__name__} meets an array that depends on the sizes", "Use a plain array"
        )
    return as_array(tracer, array)


def _values_of_a_table(tracer: Tracer, table: Any) -> Any:
    if table.ndim > 1 and len({tables.element_type(dtype) == BOOL for dtype in table.dtypes}) > 1:
        raise Untraceable(  # pandas would work on them as objects, or column by column
            "a table with columns of truths and of numbers is used as a whole", "Take its columns one by one"
        )
    if not tables.is_traced_table(tracer, table):
        return table.to_numpy()
    if table.ndim == 1:
        return tables.cells_of(tracer, table)
    return joined(tracer, np.column_stack, [as_array(tracer, column) for column in tables.columns_of(table)])


def _common_type(elements: Sequence[Any]) -> np.dtype:
    """The widest among them: truths, then integers, then floats."""
    if not all(isinstance(element, SCALARS) for element in elements):
        raise Untraceable(
            "an array that depends on the sizes has more than numbers in it", "Keep those apart"
        )
    types = {type(example_of(element)) for element in elements}
    dtype = np.result_type(*types) if types else FLOAT
    return FLOAT_OR_INT if elements and dtype == FLOAT and all(map(may_be_of_integers, elements)) else dtype


def may_be_of_integers(value: Any) -> bool:
    """Of a number or an array, for some design."""
    if isinstance(value, Traced):
        return bool(value.types & MAY_BE_INT)
    dtype = value.dtype if type(value) is TracedArray else np.asarray(example_of(value)).dtype
    return dtype.kind != "f" or bool(dtype.metadata)


def of_elements(tracer: Tracer, elements: list[Any], layout: np.ndarray, dtype: Any = None) -> TracedArray:
    dtype = check_type(_common_type(elements) if dtype is None else dtype)
    return new_array(
        tracer, TracedArray.of(tracer.trace, [cast(item, dtype) for item in elements], layout, dtype)
    )


def _of_pieces(tracer: Tracer, pieces: list[Any]) -> TracedArray:
    """Of a list in which a `Stretch` stands for the items that a rolled loop has appended."""
    if any(type(piece) is Maybe for piece in pieces):
        refuse_unknown_length()
    dtype = _common_type([piece.item if type(piece) is Stretch else piece for piece in pieces])

    def converted(piece: Any) -> Any:
        if type(piece) is Stretch:
            return piece._replace(item=cast(piece.item, dtype))
        return cast(piece, dtype)

    memory = Memory.of_pieces(list(map(converted, pieces)))
    return new_array(tracer, TracedArray(tracer.trace, memory, np.arange(memory.size), dtype))


def joined(
    tracer: Tracer, join: Callable[[list[np.ndarray]], np.ndarray], arrays: list[TracedArray]
) -> TracedArray:
    """What a function of NumPy's gives that puts several arrays together. It is run on their elements' numbers."""
    starts = accumulate((array.size for array in arrays), initial=0)
    numbers = join(
        [
            start + np.arange(array.size).reshape(array.shape)
            for array, start in zip(arrays, starts, strict=False)
        ]
    )
    dtype = np.result_type(*(array.dtype for array in arrays))
    if dtype == FLOAT:
        dtype = FLOAT_OR_INT if all(map(may_be_of_integers, arrays)) else FLOAT
    if any(array.is_rolled for array in arrays) and all(array.dtype == dtype for array in arrays):
        parts = [Operand(array.memory.frozen(), array.positions.ravel()) for array in arrays]
        size = sum(array.size for array in arrays)
        in_a_row = TracedArray(tracer.trace, Memory(Joined(parts), size), np.arange(size), check_type(dtype))
        return part_of(tracer, in_a_row, numbers)
    elements = [element for array in arrays for element in array.items()]
    return of_elements(tracer, [elements[number] for number in numbers.ravel().tolist()], numbers, dtype)


def plain_copy(array: TracedArray) -> np.ndarray | None:
    """A real array, if none of its elements depends on the design."""
    memory = array.memory
    if array.size and (
        memory.is_rolled or not isinstance(memory.read(int(array.positions.flat[-1])), NUMBERS)
    ):
        return None  # by a quick look
    items = array.items()
    if not all(isinstance(item, NUMBERS) for item in items):
        return None
    return np.array(items, dtype=array.dtype).reshape(array.shape)


def selected(tracer: Tracer, value: Any) -> Any:
    """A list with items that only some designs have, as a selection. Anything else stays as it is."""
    if not (isinstance(value, list | tuple) and Maybe in map(type, value)):
        return value
    items = [item.item if type(item) is Maybe else item for item in value]
    presence = [item.present if type(item) is Maybe else True for item in value]
    return Selection(as_array(tracer, items), as_array(tracer, presence))


def whole_table(table: Any) -> Any:
    """For what needs the labels of the rows, which a selection does not keep."""
    if type(table) is Selection:
        refuse_unknown_length()
    return table


def unwrapped(array: TracedArray) -> Any:
    """NumPy's functions give a number in place of an array with no axes."""
    return array if array.ndim else array.memory.read(int(array.positions))
