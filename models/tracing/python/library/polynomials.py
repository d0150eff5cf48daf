"""Polynomials: their values, and fitting them to points."""

import operator
from typing import Any

import numpy as np

from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.errors import NotListed
from gridgap.models.tracing.core.partial import Unusable
from gridgap.models.tracing.core.per_step import NUMBERS
from gridgap.models.tracing.python.arrays import (
    BOOL,
    FLOAT,
    as_array,
    copy_of,
    of_elements,
    unwrapped,
    without_labels,
)
from gridgap.models.tracing.python.conversions import cast
from gridgap.models.tracing.python.elementwise import as_type
from gridgap.models.tracing.python.least_squares import fitted_polynomial
from gridgap.models.tracing.python.operators import operate
from gridgap.models.tracing.python.state import Tracer
from gridgap.models.tracing.python.subset import listed

#: A fit to more points than this is not worth its operations.
MAX_POINTS = 400
#: A real `poly1d` drops the zeros that lead its coefficients, so their number would depend on the design.
_TRIMMED = Unusable(
    "a `poly1d` that depends on the sizes is not just called", "Keep the array of its coefficients"
)


def _row_of_floats(tracer: Tracer, values: Any) -> TracedArray:
    array = as_array(tracer, values)
    if array.ndim != 1 or not 0 < array.size <= MAX_POINTS:
        raise NotListed(
            f"a polynomial that depends on the sizes is made from more than one row of up to {MAX_POINTS} numbers",
            "Fit one curve at a time, to fewer points",
        )
    return as_array(tracer, as_type(tracer, array, FLOAT))


def _by_horner(tracer: Tracer, highest_first: list[Any], x: Any) -> Any:
    value = unwrapped(as_array(tracer, tracer.call(np.zeros_like, [x], {})))
    for coefficient in highest_first:
        value = tracer.call(np.add, [tracer.call(np.multiply, [value, x], {}), coefficient], {})
    return value


# With the highest power first.


@listed("np.polyval")
def _polyval(tracer: Tracer, p: Any, x: Any) -> Any:
    return _by_horner(tracer, as_array(tracer, _coefficients_of(p)).items(), without_labels(tracer, x))


def _coefficients_of(polynomial: Any) -> Any:
    """A real `poly1d` is a view of some of the array that it was made from."""
    if type(polynomial) is not np.poly1d or polynomial.coeffs is not _TRIMMED:
        return getattr(polynomial, "coeffs", polynomial)
    array, as_it_was = vars(polynomial)["traced"]
    pairs = zip(array.items(), as_it_was, strict=True)
    if not all(
        now is before or (isinstance(now, NUMBERS) and repr(now) == repr(before)) for now, before in pairs
    ):
        raise NotListed("an array is changed after a `poly1d` has been made from it", "Copy it first")
    return array


@listed("np.poly1d", shares=True)
def _poly1d(tracer: Tracer, c_or_r: Any) -> np.poly1d:
    """A real one, which is empty but for the traced coefficients."""
    array = as_array(tracer, c_or_r)
    _row_of_floats(tracer, array)
    polynomial = np.poly1d([0])
    vars(polynomial).update(coeffs=_TRIMMED, traced=(array, array.items()))
    return polynomial


@listed("poly1d.__call__")
def _value_of_a_poly1d(tracer: Tracer, polynomial: Any, x: Any) -> Any:
    return _polyval(tracer, polynomial, x)


@listed("np.polyfit")
def _polyfit(tracer: Tracer, x: Any, y: Any, deg: Any) -> TracedArray:
    return _fit_from_the_lowest(tracer, x, y, deg).moved(lambda positions: positions[::-1])


# With the lowest power first.


@listed("np.polynomial.polynomial.polyfit")
def _fit_from_the_lowest(tracer: Tracer, x: Any, y: Any, deg: Any) -> TracedArray:
    xs, ys = (_row_of_floats(tracer, values).items() for values in (x, y))
    if not isinstance(deg, int | np.integer) or not 0 <= deg < len(xs) == len(ys):
        raise NotListed(
            "a curve is fitted with a degree that is no fixed number, or with too few points for it",
            "Give it a whole degree, and more points than that",
        )
    coefficients = fitted_polynomial(tracer, xs, ys, int(deg))
    return of_elements(tracer, coefficients, np.empty(len(coefficients)), FLOAT)


@listed("np.polynomial.polynomial.polyval")
def _value_from_the_lowest(tracer: Tracer, x: Any, c: Any) -> Any:
    """A Series stays one here."""
    x = as_array(tracer, x) if isinstance(x, list | tuple) else x
    *lower, highest = _row_of_floats(tracer, c).items()
    value = operate(tracer, operator.add, highest, operate(tracer, operator.mul, x, 0))
    for coefficient in reversed(lower):
        value = operate(tracer, operator.add, coefficient, operate(tracer, operator.mul, value, x))
    return value


@listed("np.polynomial.Polynomial")
def _polynomial(tracer: Tracer, coef: Any) -> Any:
    """A real one, with traced arrays."""
    if as_array(tracer, coef).dtype == BOOL:
        raise ValueError("truths are no coefficients")
    polynomial: Any = np.polynomial.Polynomial([0.0])
    polynomial.coef = copy_of(tracer, _row_of_floats(tracer, coef))
    return tracer.made(polynomial)


@listed("np.polynomial.Polynomial.fit")
def _fit(tracer: Tracer, x: Any, y: Any, deg: Any) -> Any:
    """Its domain is the span of the points."""
    x = _row_of_floats(tracer, x)
    domain = as_array(tracer, [tracer.call(extreme, [x], {}) for extreme in (np.min, np.max)])
    window = np.polynomial.Polynomial.window
    polynomial = _polynomial(tracer, _fit_from_the_lowest(tracer, _mapped(tracer, x, domain, window), y, deg))
    polynomial.domain = domain
    low, high = domain.items()
    tracer.caveats.beyond_if(low == high, "a curve is fitted to points that all have one x")
    return polynomial


@listed("Polynomial.__call__")
def _value_of_a_polynomial(tracer: Tracer, polynomial: Any, x: Any) -> Any:
    x = unwrapped(as_array(tracer, x))
    return _value_from_the_lowest(
        tracer, _mapped(tracer, x, polynomial.domain, polynomial.window), polynomial.coef
    )


def _mapped(tracer: Tracer, x: Any, domain: Any, window: Any) -> Any:
    """By the line that takes the ends of the domain to those of the window."""
    low, high = (cast(end, FLOAT) for end in as_array(tracer, domain).items())
    new_low, new_high = (cast(end, FLOAT) for end in as_array(tracer, window).items())
    offset = (high * new_low - low * new_high) / (high - low)
    slope = (new_high - new_low) / (high - low)
    return operate(tracer, operator.add, offset, operate(tracer, operator.mul, slope, x))
