"""NumPy's functions that act on each element."""

import math
import operator
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from gridgap.models.ir.operations import BY_NAME, CURVES
from gridgap.models.tracing.core import values as v
from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.errors import Untraceable
from gridgap.models.tracing.core.values import SCALARS, Traced, both, either, negation, where
from gridgap.models.tracing.python import tables
from gridgap.models.tracing.python.access import TracedMethod
from gridgap.models.tracing.python.arrays import FLOAT, as_array, is_from_pandas, unwrapped, without_labels
from gridgap.models.tracing.python.conversions import ceiling, is_finite, is_nan, rounded_to, truncated
from gridgap.models.tracing.python.division import floor_divide, remainder_of
from gridgap.models.tracing.python.elementwise import (
    as_type,
    choose,
    elementwise,
    holds_truths,
    type_of_elements,
)
from gridgap.models.tracing.python.indexing import set_element
from gridgap.models.tracing.python.operators import ON_ARRAYS
from gridgap.models.tracing.python.state import Tracer
from gridgap.models.tracing.python.subset import listed
from gridgap.models.tracing.python.zeros import with_unsure_sign

_exp, _log, _sqrt, _sin, _cos = (
    partial(v.on_curve, BY_NAME[name]) for name in ("exp", "log", "sqrt", "sin", "cos")
)


def numpy_minimum(a: Any, b: Any) -> Any:
    """NaN if either is."""
    return where(is_nan(b), b, with_unsure_sign(v.minimum(a, b)))


def numpy_maximum(a: Any, b: Any) -> Any:
    return where(is_nan(b), b, with_unsure_sign(v.maximum(a, b)))


def ignoring_nan(extreme: Callable[[Any, Any], Any], a: Any, b: Any) -> Any:
    return where(is_nan(a), b, with_unsure_sign(extreme(a, b)))


def _may_be_infinite(number: Any) -> bool:
    return number.may_be_infinite if isinstance(number, Traced) else math.isinf(number)


def is_within(a: Any, b: Any, tolerance: Any) -> Any:
    """An infinity is close only to itself."""
    is_near = abs(a - b) <= tolerance
    if not _may_be_infinite(tolerance) and not getattr(tolerance, "taint", 0):
        return is_near
    return where(tolerance < math.inf, is_near, a == b)


def _hypot(a: Any, b: Any) -> Any:
    """It is infinite if a side is, even if the other is NaN."""
    length = v.near(_sqrt(a * a + b * b))
    if not _may_be_infinite(a) and not _may_be_infinite(b):
        return length
    return where(either(abs(a) == math.inf, abs(b) == math.inf), math.inf, length)


def _power(base: Any, exponent: Any) -> Any:
    """For an exponent of 0.5 NumPy may take the square root, which differs from the power at −∞."""
    power = base**exponent
    if _may_be_infinite(base) and isinstance(power, Traced):
        is_in_doubt = both(exponent == 0.5, base == -math.inf)
        power.trace.tracer.caveats.beyond_if(is_in_doubt, "the root of −∞ is taken")
    return power


def _step(x: Any, below: float, at_zero: Any, above: float) -> Any:
    return where(x > 0, above, where(x < 0, below, where(is_nan(x), x, at_zero)))


_DIVISIONS: dict[Any, Callable[..., Any]] = {np.floor_divide: floor_divide, np.remainder: remainder_of}
#: pandas has no such arithmetic of two truths.
_NOT_OF_TRUTHS = (np.divide, np.floor_divide, np.remainder, np.power)
#: NumPy's functions of each element, on traced numbers. The curves of the table of operations are added to them.
ELEMENTWISE: dict[Any, Callable[..., Any]] = {
    **{function: operation for operation, function in ON_ARRAYS.items() if function is not np.matmul},
    **{curve.value: partial(v.on_curve, curve) for curve in CURVES},
    np.power: _power,
    np.float_power: lambda a, b: (a * 1.0) ** b,
    np.fabs: abs,
    np.square: lambda x: x * x,
    np.reciprocal: lambda x: 1 / x,
    np.logical_and: both,
    np.logical_or: either,
    np.logical_not: negation,
    np.minimum: numpy_minimum,
    np.maximum: numpy_maximum,
    np.fmin: partial(ignoring_nan, v.minimum),
    np.fmax: partial(ignoring_nan, v.maximum),
    np.floor: v.floor,
    np.ceil: ceiling,
    np.trunc: truncated,
    np.rint: v.nearest_whole,
    np.sign: lambda x: _step(x, -1.0, 0.0, 1.0),
    np.heaviside: lambda x, at_zero: _step(x, 0.0, at_zero, 1.0),
    np.isnan: is_nan,
    np.isfinite: is_finite,
    np.isinf: lambda x: abs(x) == math.inf,
    np.log10: lambda x: _log(x) / math.log(10),
    np.log2: lambda x: _log(x) / math.log(2),
    np.log1p: lambda x: _log(1 + x),
    np.expm1: lambda x: _exp(x) - 1,
    np.tan: lambda x: _sin(x) / _cos(x),
    np.tanh: lambda x: v.near(1 - 2 / (_exp(2 * x) + 1)),
    np.hypot: _hypot,
    np.radians: lambda x: x * (math.pi / 180),
    np.deg2rad: lambda x: x * (math.pi / 180),
    np.degrees: lambda x: x * (180 / math.pi),
    np.rad2deg: lambda x: x * (180 / math.pi),
}


def _on_traced(tracer: Tracer, function: np.ufunc, operands: tuple[Any, ...]) -> Callable[..., Any]:
    """The elements of an array of divisors are too many to be split into cases, as a single divisor may be."""
    divide = _DIVISIONS.get(function)
    if divide is None or isinstance(operands[-1], SCALARS):
        return ELEMENTWISE[function]
    lift = tracer.trace.lift
    return lambda a, b: divide(lift(a), lift(b), may_split=False)


def _check_the_types(tracer: Tracer, function: np.ufunc, a: Any, b: Any) -> None:
    """Of a division or a power, where pandas or the operator differs from NumPy's function."""
    if function is np.power and not isinstance(a, SCALARS) and holds_truths(tracer, a):
        raise Untraceable("the powers of truths are taken", "Turn them into numbers first")
    if not (is_from_pandas(a) or is_from_pandas(b)):
        return
    kinds = {type_of_elements(tracer, side).kind for side in (a, b)}
    if kinds == {"b"}:
        raise TypeError("pandas cannot divide truths")
    if function in _DIVISIONS and "f" not in kinds:
        has_a_zero = tracer.call(np.any, [tracer.call(np.equal, [b, 0], {})], {})
        tracer.caveats.beyond_if(has_a_zero, "pandas divides an integer by 0")


def _apply(tracer: Tracer, function: np.ufunc, operands: tuple[Any, ...], out: Any, wanted: Any) -> Any:
    """With `out`, the result is written there, at the places that are `wanted`."""
    if function in _NOT_OF_TRUTHS:
        _check_the_types(tracer, function, *operands)
    result = elementwise(tracer, function, _on_traced(tracer, function, operands), *operands)
    if out is None:
        if wanted is not True:
            raise Untraceable(f"np.{function.__name__} is given `where` without `out`", "Give it both")
        return result
    if not np.can_cast(as_array(tracer, result).dtype, as_array(tracer, out).dtype, "same_kind"):
        raise TypeError("the result does not fit the type of `out`")
    if wanted is not True:
        if not holds_truths(tracer, wanted):
            raise TypeError("`where` must hold truths")
        result = choose(tracer, wanted, result, out)
    set_element(tracer, tracer.current(out), ..., result)
    return out


def _list_ufunc(function: np.ufunc) -> None:
    def of_one(tracer: Tracer, x: Any, /, out: Any = None, *, where: Any = True) -> Any:
        return _apply(tracer, function, (x,), out, where)

    def of_two(tracer: Tracer, a: Any, b: Any, /, out: Any = None, *, where: Any = True) -> Any:
        return _apply(tracer, function, (a, b), out, where)

    listed(f"np.{function.__name__}", shares=True)(of_one if function.nin == 1 else of_two)


for _function in ELEMENTWISE:
    _list_ufunc(_function)


@listed("np.fix")
def _fix(tracer: Tracer, x: Any) -> Any:
    return elementwise(tracer, np.trunc, truncated, x)


def _list_conversion(name: str) -> None:
    @listed(f"np.{name}", shares=True)
    def convert(tracer: Tracer, x: Any, /) -> Any:
        if isinstance(x, SCALARS):
            return as_type(tracer, x, getattr(np, name))
        array = tracer.call(np.asarray, [x, getattr(np, name)], {})
        return unwrapped(array) if type(array) is TracedArray else array


for _name in ("float64", "int64", "int32", "bool_"):
    _list_conversion(_name)


def check_that_integers_are_finite(tracer: Tracer, values: Any, dtype: Any) -> None:
    """For a conversion that raises on a NaN or an infinity, where that of an array gives some integer."""
    if np.dtype(dtype).kind in "iu" and type_of_elements(tracer, values) == FLOAT:
        are_finite = tracer.call(np.isfinite, [as_array(tracer, values)], {})
        holds = tracer.call(np.all, [are_finite], {})
        tracer.caveats.beyond_if(negation(holds), "a NaN or an infinity becomes an integer")


@listed("ndarray.astype", "Series.astype", "DataFrame.astype", "number.astype")
def _astype(tracer: Tracer, values: Any, dtype: Any) -> Any:
    if tables.is_table(values):
        check_that_integers_are_finite(tracer, values, dtype)
    converted = as_type(tracer, values, dtype)
    return as_array(tracer, converted) if type(values) is TracedArray else converted


@listed(
    "np.round", "np.around", "ndarray.round", "Series.round", "DataFrame.round", "number.round", shares=True
)
def round_each(tracer: Tracer, a: Any, decimals: int = 0) -> Any:
    digits = operator.index(decimals)
    if type(tracer.current(a)) is TracedArray:
        example = np.ones(1, a.dtype)
        if np.round(example, digits) is example:  # as for integers, in older versions of NumPy
            return a
    return elementwise(tracer, lambda x: np.round(x, digits), lambda x: rounded_to(x, digits), a)


@listed("np.isclose")
def _isclose(tracer: Tracer, a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    a, b = (without_labels(tracer, side) for side in (a, b))
    on_numbers = partial(np.isclose, rtol=float(rtol), atol=float(atol))
    return elementwise(tracer, on_numbers, lambda x, y: is_within(x * 1.0, y, atol + rtol * abs(y)), a, b)


@listed("np.nan_to_num")
def _nan_to_num(tracer: Tracer, x: Any, *, nan: float = 0.0, posinf: Any = None, neginf: Any = None) -> Any:
    """An infinity becomes the largest double, unless another number is given."""
    high = sys.float_info.max if posinf is None else float(posinf)
    low = -sys.float_info.max if neginf is None else float(neginf)

    def finite(number: Traced) -> Any:
        if not number.taint and not number.may_be_infinite:
            return number
        return where(
            is_nan(number), nan, where(number == math.inf, high, where(number == -math.inf, low, number))
        )

    x = without_labels(tracer, x)
    return elementwise(tracer, partial(np.nan_to_num, nan=float(nan), posinf=high, neginf=low), finite, x)


def without_nan(tracer: Tracer, values: Any, instead: Any) -> Any:
    return choose(tracer, tracer.call(np.isnan, [values], {}), instead, values)


def clipped(tracer: Tracer, values: Any, low: Any, high: Any) -> Any:
    """A limit may be None."""
    if low is None and high is None:
        raise Untraceable("`clip` is given no limit", "Leave it out")
    if low is not None:
        values = elementwise(tracer, np.maximum, numpy_maximum, values, low)
    if high is not None:
        values = elementwise(tracer, np.minimum, numpy_minimum, values, high)
    return values


@listed("np.clip")
def _clip(
    tracer: Tracer, a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None
) -> Any:
    low = min if a_min is None else a_min
    high = max if a_max is None else a_max
    if is_from_pandas(a):
        return tracer.call(TracedMethod(a, "clip"), [low, high], {})
    return clipped(tracer, a, low, high)


@listed("ndarray.clip", "number.clip")
def _clip_method(tracer: Tracer, a: Any, min: Any = None, max: Any = None) -> Any:
    return clipped(tracer, a, min, max)
