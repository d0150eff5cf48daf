"""Reading and writing the elements of arrays, where the array, the key or the value depends on the design."""

from typing import Any, NoReturn

import numpy as np

from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.errors import MustUnroll, Untraceable
from gridgap.models.tracing.core.per_step import NUMBERS, PerStep
from gridgap.models.tracing.core.values import INTEGER, SCALARS, TRUTH, Traced
from gridgap.models.tracing.python import tables
from gridgap.models.tracing.python.adoption import owner_of_memory
from gridgap.models.tracing.python.arrays import BOOL, Selection, as_array, copy_of, of_elements, part_of
from gridgap.models.tracing.python.containers import refuse_unknown_length
from gridgap.models.tracing.python.conversions import cast
from gridgap.models.tracing.python.elementwise import as_type, check_same_mask, choose, type_of_elements
from gridgap.models.tracing.python.foreign import holds_traced, real_if_plain
from gridgap.models.tracing.python.number_types import examples_of, may_be_an_integer
from gridgap.models.tracing.python.state import Tracer

INDEX_TYPES = frozenset({int, np.int64})
#: In a rolled loop, a slice that moves with the steps is read element by element.
LONGEST_MOVING_SLICE = 200


def known_key(tracer: Tracer, key: Any) -> Any:
    """With each count in it known: the statement is followed once for each value of one that the design sets."""
    if type(key) in INDEX_TYPES or type(key) is str or type(key) is PerStep:
        return key
    if isinstance(key, Traced):
        return _known_number(tracer, key)
    if type(key) is slice:
        return slice(*(known_key(tracer, part) for part in (key.start, key.stop, key.step)))
    if type(key) in (tuple, list):
        return type(key)(known_key(tracer, part) for part in key)
    key = real_if_plain(tracer, tracer.resolved(key))
    if holds_traced(tracer, key):
        _refuse_indices()
    return key


def _known_number(tracer: Tracer, number: Traced) -> Any:
    """It keeps its type, so that the real thing takes it or raises. One that may be an integer is taken for one."""
    if not number.kind:
        raise TypeError("a fraction cannot be a count")
    value = tracer.cases.known(number)
    if number.taint and number.kind < INTEGER:  # what made an integer of a NaN has noted that already
        tracer.caveats.beyond_if(number != number, "a count is NaN")
    examples = examples_of(number)
    if len(examples) == 1:
        return type(examples[0])(value)
    return value if may_be_an_integer(number) else float(value)


def mask_in(tracer: Tracer, key: Any, length: int) -> TracedArray | None:
    """The truths by which a key selects, if they depend on the design. It is a copy."""
    if type(key) is tuple and len(key) == 1:  # as np.where gives
        key = key[0]
    if type(key) is Selection:
        indices = real_if_plain(tracer, key.values)
        if type(indices) is not np.ndarray or indices.dtype.kind != "i":
            _refuse_indices()
        if not np.array_equal(indices, np.arange(length)):
            _refuse_indices()
        return key.mask
    key = real_if_plain(tracer, key)
    if not (type(key) is TracedArray or (tables.is_table(key) and tables.is_traced_table(tracer, key))):
        return None
    mask = as_array(tracer, key)
    return copy_of(tracer, mask) if mask.dtype == BOOL else None


def _mask_of(tracer: Tracer, key: Any, array: Any) -> TracedArray | None:
    mask = mask_in(tracer, key, len(array) if array.ndim else 0)
    if mask is not None and mask.shape != array.shape:
        raise Untraceable("a mask that depends on the sizes has another shape than its array", "Use np.where")
    return mask


def _key_of(tracer: Tracer, key: Any) -> Any:
    for part in key if type(key) in (tuple, list) else [key]:
        if isinstance(part, Traced) and part.kind == TRUTH:
            raise Untraceable(
                "an array is indexed by a truth that depends on the sizes", "Turn it into an int"
            )
    return known_key(tracer, key)


def picked_in_each_step(array: np.ndarray, key: Any, built_in: bool = False) -> Any:
    """array[key] for a key with a `PerStep` in it, and None for any other key."""
    parts = key if type(key) is tuple else (key,)
    loops = [part.loop for part in parts if type(part) is PerStep]
    if not loops:
        return None
    if len(parts) != array.ndim or not all(type(part) in (PerStep, *INDEX_TYPES) for part in parts):
        raise MustUnroll
    indices = [
        part.as_indices(length) if type(part) is PerStep else part
        for part, length in zip(parts, array.shape, strict=True)
    ]
    return PerStep.of_array(loops[0], array[tuple(indices)], built_in)


def _positions(array: TracedArray, key: Any) -> Any:
    """An array of them, or one position, or one for each step."""
    if type(key) in INDEX_TYPES and array.ndim == 1:
        return int(array.positions[key])
    positions = picked_in_each_step(array.positions, key, built_in=True)
    if positions is None:
        positions = array.positions[key]
    return int(positions) if isinstance(positions, np.integer) else positions


def get_element(tracer: Tracer, array: Any, key: Any) -> Any:
    """Of an array that is real or traced."""
    if type(key) not in INDEX_TYPES:
        mask = _mask_of(tracer, key, array)
        if mask is not None:
            return Selection(copy_of(tracer, as_array(tracer, array)), mask)
        key = _key_of(tracer, key)
        if tracer.trace.in_rolled_loop and (row := _row_in_each_step(tracer, array, key)) is not None:
            return row
    if type(array) is np.ndarray:
        in_each_step = picked_in_each_step(array, key)
        return tracer.resolved(array[key]) if in_each_step is None else in_each_step
    positions = _positions(array, key)
    if type(positions) is not np.ndarray:
        return tracer.resolved(array.memory.read(positions))
    return part_of(tracer, array, positions)


def indices_in_each_step(key: slice, length: int) -> list[Any] | None:
    """Of a slice that moves with the steps, such as the hours of the day. None for any other."""
    ends = [0 if key.start is None else key.start, length if key.stop is None else key.stop]
    if PerStep not in map(type, ends):
        return None
    start, stop = (end.array if type(end) is PerStep else np.array([end]) for end in ends)
    counts = np.minimum(stop, length) - start
    is_plain = key.step is None and counts.dtype.kind == "i" and start.min() >= 0
    if not is_plain or not 0 < counts.min() == counts.max() <= LONGEST_MOVING_SLICE:
        raise MustUnroll
    return [ends[0] + offset for offset in range(counts[0])]


def _row_in_each_step(tracer: Tracer, array: Any, key: Any) -> TracedArray | None:
    """For a key that moves with the steps and leaves one axis. It is a copy, so neither may be written to."""
    parts = list(key) if type(key) is tuple else [key]
    if not all(isinstance(part, (PerStep, slice, *NUMBERS)) for part in parts):
        return None
    parts += [slice(None)] * (array.ndim - len(parts))
    axes = [axis for axis, part in enumerate(parts) if type(part) is slice]
    if len(axes) != 1 or len(parts) != array.ndim:
        return None
    [axis] = axes
    indices = indices_in_each_step(parts[axis], array.shape[axis])
    if indices is None and PerStep not in map(type, parts):
        return None
    indices = indices or list(range(array.shape[axis])[parts[axis]])
    if len(indices) > LONGEST_MOVING_SLICE:
        raise MustUnroll
    elements = [get_element(tracer, array, (*parts[:axis], index, *parts[axis + 1 :])) for index in indices]
    row = of_elements(tracer, elements, np.empty(len(elements)), array.dtype)
    row.read_only = True
    tracer.trace.loops[tracer.trace.step].sliced.append(
        lambda: getattr(tracer.current(array), "memory", None)
    )
    return row


def at_the_mask(tracer: Tracer, value: Any, mask: TracedArray) -> Any:
    """What is assigned where a mask holds, as a value for every place."""
    if type(value) is Selection:
        check_same_mask(tracer, mask, value.mask)
        return value.values
    if not isinstance(value, SCALARS) and as_array(tracer, value).ndim:
        refuse_unknown_length()
    return value


def assign_element(tracer: Tracer, array: Any, key: Any, value: Any) -> None:
    """`array[key] = value`, which cuts a fraction short if the array is one of integers."""
    if array.dtype.metadata and not _is_whole(tracer, value):
        raise Untraceable(
            "a fraction is written to an array that holds integers for some sizes",
            "Give the array dtype=float, or write 0.0 for 0 in what it is made of",
        )
    set_element(tracer, array, key, value)


def _is_whole(tracer: Tracer, value: Any) -> bool:
    if isinstance(value, SCALARS):
        return bool(tracer.trace.lift(value).kind)
    return type_of_elements(tracer, value).kind != "f"


def set_element(tracer: Tracer, array: Any, key: Any, value: Any) -> None:
    """Of an array that is real or traced. A real one is adopted, unless the write is plain and needs no merging."""
    if type(array) is np.ndarray:
        if tracer.log.may_change(owner_of_memory(array)) and not holds_traced(tracer, key, value):
            return _set_plainly(tracer, array, key, value)
        array = tracer.adoptions.adopt(array)
    if array.read_only:
        raise ValueError("assignment destination is read-only")
    if type(key) not in INDEX_TYPES:
        mask = _mask_of(tracer, key, array)
        if mask is None:
            key = _key_of(tracer, key)
        else:  # every cell is written, with its old value where the mask does not hold
            new = as_type(tracer, at_the_mask(tracer, value, mask), array.dtype)
            value = choose(tracer, mask, new, array)
            key = ...
    write_cells(tracer, array, _positions(array, key), value)


def _refuse_indices() -> NoReturn:
    raise Untraceable("an array of indices depends on the sizes", "Use a mask of truths, or a loop")


def write_cells(tracer: Tracer, array: TracedArray, positions: Any, value: Any) -> None:
    """`positions` is an array of them, or one position, or one for each step."""
    if type(positions) is not np.ndarray:
        if not isinstance(value, SCALARS) and array.dtype != object:
            value = _only_element(tracer, value)
        array.memory.write(tracer.log, positions, cast(value, array.dtype))
        return
    values = as_array(tracer, value)
    if values.dtype != array.dtype and array.dtype != object:
        values = as_array(tracer, as_type(tracer, values, array.dtype))
    array.assign(tracer.log, positions, values)


def _only_element(tracer: Tracer, value: Any) -> Any:
    array = as_array(tracer, value)
    # It raises as the real write would. Whether that takes an array of one element depends on NumPy's version.
    np.empty(1)[0] = array.positions.tolist() if isinstance(value, list | tuple) else array.positions
    return array.items()[0]


def _set_plainly(tracer: Tracer, array: np.ndarray, key: Any, value: Any) -> None:
    before = array[key]
    if isinstance(before, np.ndarray):
        before = before.copy()
    array[key] = value
    tracer.log.note(owner_of_memory(array), lambda: array.__setitem__(key, before))
