"""A numba type that holds one number for each of several designs, so that plain arithmetic is SIMD.

The kernels read like scalar code and do not depend on an auto-vectoriser. Each operation is a single IEEE
operation on each lane, never fused or reordered, so a design scores the same in any batch and on any machine.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

#: The bytes in a value: 16 lanes of float64, or 32 of float32.
BYTES = 128

#: For annotations in the kernels: lanes, or a scalar that stands for the same value in every lane.
Lanes = Any


class _LanesType(types.Type):
    def __init__(self, number: Any) -> None:
        self.number, self.width = number, BYTES * 8 // number.bitwidth
        self.vector = ir.VectorType(
            ir.DoubleType() if number == types.float64 else ir.FloatType(), self.width
        )
        super().__init__(name=f"Lanes({number})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.vector)


def _lanes_among(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, _LanesType)), None)


# Without numba's runtime nothing can allocate, and no step pays for reference counts.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It releases the GIL, and is cached wherever that is possible."""
    try:
        return numba.njit(function, nogil=True, cache=True, **_OPTIONS)
    except RuntimeError:  # no folder is writable
        return numba.njit(function, nogil=True, **_OPTIONS)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a helper into the kernels that call it."""
    return numba.njit(function, forceinline=True, **_OPTIONS)


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments of an intrinsic as vectors, each scalar copied into every lane."""
    lanes, index, vectors = _lanes_among(*signature.args), ir.IntType(32), []
    for kind, value in zip(signature.args, values, strict=True):
        if kind != lanes:
            number = context.cast(builder, value, kind, lanes.number)
            one = builder.insert_element(lanes.vector(ir.Undefined), number, index(0))
            value = builder.shuffle_vector(one, one, ir.VectorType(index, lanes.width)([0] * lanes.width))
        vectors.append(value)
    return vectors


def _arithmetic(symbol: Any, in_place: Any, instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return getattr(builder, instruction)(*_vectors(context, builder, signature, values))

        return _lanes_among(left, right)(left, right), emit

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba wants it to match the lambda
        return (lambda left, right: apply(left, right)) if _lanes_among(left, right) else None

    overload(symbol)(choose)
    overload(in_place)(choose)


_arithmetic(operator.add, operator.iadd, "fadd")
_arithmetic(operator.sub, operator.isub, "fsub")
_arithmetic(operator.mul, operator.imul, "fmul")


@intrinsic
def if_less(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """In each lane, `then` if left < right, else `otherwise`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b, yes, no = _vectors(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered("<", a, b), yes, no)

    return _lanes_among(left, right, then, otherwise)(left, right, then, otherwise), emit


@inlined
def least(a: Lanes, b: Lanes) -> Lanes:
    return if_less(a, b, a, b)


@inlined
def most(a: Lanes, b: Lanes) -> Lanes:
    return if_less(b, a, a, b)


@intrinsic
def spread(typing: Any, value: Any, like: Any) -> Any:
    """The same number in every lane of a value of the same type as `like`."""
    return like(value, like), lambda *call: _vectors(*call)[0]


def _row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    lanes = _LanesType(signature.args[0].dtype)
    start = cgutils.gep(builder, array.data, builder.mul(index, index.type(lanes.width)))
    return builder.bitcast(start, lanes.vector.as_pointer())


@intrinsic
def read(typing: Any, rows: Any, index: Any) -> Any:
    """One row of a C-contiguous array of shape (rows, lanes)."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row(context, builder, signature, values), align=4)

    return _LanesType(rows.dtype)(rows, index), emit


@intrinsic
def write(typing: Any, rows: Any, index: Any, value: Any) -> Any:
    """Set one row of such an array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _row(context, builder, signature, values), align=4)

    return types.void(rows, index, _LanesType(rows.dtype)), emit


@intrinsic
def first(typing: Any, value: Any) -> Any:
    """The number in the first lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(values[0], ir.IntType(32)(0))

    return value.number(value), emit


@inlined
def zeros(rows: Any) -> Lanes:
    return spread(0.0, read(rows, 0))


@inlined
def increase(rows: Any, index: int, amount: Lanes) -> None:
    write(rows, index, read(rows, index) + amount)


@inlined
def clear(rows: Any) -> None:
    for index in range(len(rows)):
        write(rows, index, zeros(rows))


@inlined
def copy(source: Any, target: Any) -> None:
    for index in range(len(source)):
        write(target, index, read(source, index))
