"""Moving the elements of arrays about.

NumPy itself does the moving, on the elements' positions. So a result is a view or a copy just where the real one is.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.errors import Untraceable
from gridgap.models.tracing.core.values import SCALARS
from gridgap.models.tracing.python import foreign
from gridgap.models.tracing.python.access import get_attribute
from gridgap.models.tracing.python.arrays import Selection, as_array, joined, part_of
from gridgap.models.tracing.python.containers import refuse_unknown_length
from gridgap.models.tracing.python.elementwise import as_type
from gridgap.models.tracing.python.foreign import holds_traced
from gridgap.models.tracing.python.indexing import known_key
from gridgap.models.tracing.python.iteration import certain_items_of
from gridgap.models.tracing.python.number_types import is_numpys_number
from gridgap.models.tracing.python.state import Tracer
from gridgap.models.tracing.python.subset import listed
from gridgap.models.tracing.python.tables import is_table


def shared_array(tracer: Tracer, value: Any) -> TracedArray:
    """As an array of which a view may be taken, and written to."""
    value = tracer.current(value)
    if is_table(value):
        value = tracer.current(get_attribute(tracer, value, "values"))
    if type(value) is np.ndarray:
        return tracer.adoptions.adopt(value)
    return value if type(value) is TracedArray else as_array(tracer, value)


def _moved(tracer: Tracer, move: Callable[..., Any], a: Any, *arguments: Any) -> Any:
    """What move(a, *arguments) gives: an array, a list of arrays, or one element."""
    arguments = known_key(tracer, arguments)
    if not holds_traced(tracer, a):
        return foreign.run(tracer, move, None, [a, *arguments], {})
    array = shared_array(tracer, a)
    moved = move(array.positions, *arguments)
    if isinstance(moved, list):
        return tracer.made([part_of(tracer, array, part) for part in moved])
    return part_of(tracer, array, moved) if isinstance(moved, np.ndarray) else array.memory.read(int(moved))


def _no_table(a: Any) -> Any:
    """For a function that would hand a table on to pandas."""
    if is_table(a):
        raise Untraceable("NumPy is to rearrange a table that depends on the sizes", "Use .to_numpy() first")
    return a


def _flat_selection(tracer: Tracer, selection: Selection, move: Callable[..., Any]) -> Selection:
    if type(selection.values) is not TracedArray or selection.from_pandas:
        refuse_unknown_length()
    return Selection(_moved(tracer, move, selection.values), selection.mask)


# Copies, and other shapes.


@listed("np.copy", shares=True)
def _copy(tracer: Tracer, a: Any) -> Any:
    return _flat_selection(tracer, a, np.copy) if type(a) is Selection else _moved(tracer, np.copy, a)


@listed("ndarray.copy", shares=True)
def _copy_by_rows(tracer: Tracer, a: Any) -> Any:
    return _copy(tracer, a) if type(a) is Selection else _moved(tracer, np.ndarray.copy, a)


@listed("np.ravel", "ndarray.ravel", shares=True)
def _ravel(tracer: Tracer, a: Any, order: str = "C") -> Any:
    if type(a) is Selection:
        return _flat_selection(tracer, a, np.ndarray.view)
    return _moved(tracer, np.ravel, a, order)


@listed("ndarray.flatten", shares=True)
def _flatten(tracer: Tracer, a: Any, order: str = "C") -> Any:
    return _copy(tracer, a) if type(a) is Selection else _moved(tracer, np.ndarray.flatten, a, order)


@listed("np.reshape", shares=True)
def _reshape(tracer: Tracer, a: Any, /, shape: Any, order: str = "C") -> Any:
    return _moved(tracer, np.reshape, _no_table(a), shape, order)


@listed("ndarray.reshape", "number.reshape", shares=True)
def _reshape_itself(tracer: Tracer, a: Any, /, *shape: Any, order: str = "C") -> Any:
    return _reshape(tracer, a, shape[0] if len(shape) == 1 else shape, order)


@listed("np.transpose", shares=True)
def _transpose(tracer: Tracer, a: Any, axes: Any = None) -> Any:
    return _moved(tracer, np.transpose, _no_table(a), axes)


@listed("ndarray.transpose", shares=True)
def _transpose_itself(tracer: Tracer, a: Any, /, *axes: Any) -> Any:
    return _moved(tracer, np.ndarray.transpose, a, *axes)


@listed("np.swapaxes", "ndarray.swapaxes", shares=True)
def _swapaxes(tracer: Tracer, a: Any, axis1: int, axis2: int) -> Any:
    return _moved(tracer, np.swapaxes, _no_table(a), axis1, axis2)


@listed("np.squeeze", "ndarray.squeeze", shares=True)
def _squeeze(tracer: Tracer, a: Any, axis: Any = None) -> Any:
    return (
        a
        if isinstance(a, SCALARS) and is_numpys_number(a)
        else _moved(tracer, np.squeeze, _no_table(a), axis)
    )


@listed("np.expand_dims", shares=True)
def _expand_dims(tracer: Tracer, a: Any, axis: Any) -> Any:
    return _moved(tracer, np.expand_dims, a, axis)


@listed("np.broadcast_to", shares=True)
def _broadcast_to(tracer: Tracer, array: Any, shape: Any) -> Any:
    return _moved(tracer, np.broadcast_to, array, shape)


def _list_without_options(move: Callable[..., Any]) -> None:
    @listed(f"np.{move.__name__}", shares=True)
    def apply(tracer: Tracer, a: Any, /) -> Any:
        return _moved(tracer, move, a)


for _move in (np.atleast_1d, np.atleast_2d, np.ascontiguousarray, np.flipud, np.fliplr):
    _list_without_options(_move)

# Other orders, repeats and parts.


@listed("np.flip", shares=True)
def _flip(tracer: Tracer, m: Any, axis: Any = None) -> Any:
    return _moved(tracer, np.flip, _no_table(m), axis)


@listed("np.roll", shares=True)
def _roll(tracer: Tracer, a: Any, shift: Any, axis: Any = None) -> Any:
    return _moved(tracer, np.roll, a, shift, axis)


@listed("np.repeat", "ndarray.repeat", shares=True)
def _repeat(tracer: Tracer, a: Any, repeats: Any, axis: Any = None) -> Any:
    return _moved(tracer, np.repeat, _no_table(a), repeats, axis)


@listed("np.tile", shares=True)
def _tile(tracer: Tracer, a: Any, /, reps: Any) -> Any:
    return _moved(tracer, np.tile, a, reps)


@listed("np.resize", shares=True)
def _resize(tracer: Tracer, a: Any, new_shape: Any) -> Any:
    if not as_array(tracer, a).size:
        raise Untraceable("an empty array is resized", "Use np.zeros")
    return _moved(tracer, np.resize, a, new_shape)


@listed("np.take", "ndarray.take", shares=True)
def _take(tracer: Tracer, a: Any, indices: Any, axis: Any = None) -> Any:
    return _moved(tracer, np.take, _no_table(a), indices, axis)


@listed("np.diagonal", "ndarray.diagonal", shares=True)
def diagonal(tracer: Tracer, a: Any, offset: int = 0) -> Any:
    return _moved(tracer, np.diagonal, a, offset)


@listed("np.diag", shares=True)
def _diag(tracer: Tracer, values: Any, /, k: int = 0) -> Any:
    """Of a matrix, its diagonal. Of a vector, the matrix that has it as its diagonal and 0 elsewhere."""
    array = as_array(tracer, values)
    if array.ndim != 1:
        return _moved(tracer, np.diag, values, k)
    offset = known_key(tracer, k)
    zero = np.zeros(1, array.dtype)  # it is joined first, so its number is the 0 with which NumPy fills
    return _join(tracer, lambda numbered: np.diag(numbered[1], offset), [zero, array])


@listed("np.compress", shares=True)
def _compress(tracer: Tracer, condition: Any, a: Any, axis: Any = None) -> Any:
    if holds_traced(tracer, condition):
        raise Untraceable("np.compress is given a condition that depends on the sizes", "Write a[condition]")
    return _moved(tracer, lambda positions: np.compress(condition, positions, axis), _no_table(a))


@listed("np.delete", shares=True)
def _delete(tracer: Tracer, arr: Any, obj: Any, axis: Any = None) -> Any:
    return _moved(tracer, np.delete, arr, obj, axis)


@listed("np.split", shares=True)
def _split(tracer: Tracer, ary: Any, indices_or_sections: Any, axis: int = 0) -> Any:
    return _moved(tracer, np.split, _no_table(ary), indices_or_sections, axis)


@listed("np.array_split", shares=True)
def _array_split(tracer: Tracer, ary: Any, indices_or_sections: Any, axis: int = 0) -> Any:
    return _moved(tracer, np.array_split, _no_table(ary), indices_or_sections, axis)


# Several arrays in one.


def _join(tracer: Tracer, join: Callable[..., Any], parts: Any, *arguments: Any) -> TracedArray:
    arrays = [as_array(tracer, part) for part in certain_items_of(tracer, parts)]
    return joined(tracer, lambda numbered: join(numbered, *arguments), arrays)


@listed("np.concatenate")
def _concatenate(tracer: Tracer, arrays: Any, /, axis: Any = 0) -> TracedArray:
    return _join(tracer, np.concatenate, arrays, axis)


@listed("np.stack")
def _stack(tracer: Tracer, arrays: Any, axis: int = 0) -> TracedArray:
    return _join(tracer, np.stack, arrays, axis)


def _list_join(join: Callable[..., Any]) -> None:
    @listed(f"np.{join.__name__}")
    def apply(tracer: Tracer, arrays: Any, /) -> TracedArray:
        return _join(tracer, join, arrays)


for _joining in (np.hstack, np.vstack, np.column_stack):
    _list_join(_joining)


@listed("np.append")
def _append(tracer: Tracer, arr: Any, values: Any, axis: Any = None) -> TracedArray:
    return _join(tracer, lambda numbered: np.append(numbered[0], numbered[1], axis), [arr, values])


@listed("np.insert")
def _insert(tracer: Tracer, arr: Any, obj: Any, values: Any, axis: Any = None) -> TracedArray:
    array = as_array(tracer, arr)
    inserted = as_type(tracer, as_array(tracer, values), array.dtype)
    places = known_key(tracer, obj)
    return _join(
        tracer, lambda numbered: np.insert(numbered[0], places, numbered[1], axis), [array, inserted]
    )


@listed("RClass.__getitem__", "CClass.__getitem__")
def _joined_in_brackets(tracer: Tracer, brackets: Any, key: Any, /) -> TracedArray:
    """`np.r_[...]` and `np.c_[...]`, of numbers and arrays."""
    parts = key if type(key) is tuple else (key,)
    return _join(tracer, lambda numbered: brackets[tuple(numbered)], parts)


@listed("np.pad")
def _pad(
    tracer: Tracer, array: Any, pad_width: Any, mode: str = "constant", *, constant_values: Any = 0
) -> Any:
    values = as_array(tracer, array)
    widths = known_key(tracer, pad_width)
    if mode in ("edge", "wrap"):
        return _moved(tracer, np.pad, values, widths, mode)
    if mode != "constant" or not isinstance(constant_values, SCALARS):
        raise Untraceable("np.pad is given another mode, or several constants", "Use np.concatenate")

    def pad(numbered: list[Any]) -> Any:
        return np.pad(numbered[0], widths, constant_values=numbered[1])

    return _join(tracer, pad, [values, as_type(tracer, constant_values, values.dtype)])
