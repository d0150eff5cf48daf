"""The least-squares fit of a polynomial, as arithmetic on traced numbers.

NumPy finds it by LAPACK's singular value decomposition, and the trace by modified Gram-Schmidt. Both are backward
stable, so each gives the exact fit to points that differ by rounding.

Lemma (the usual perturbation bound for least squares): scale the columns x ** j to length 1. Let κ be that matrix's
condition number, c the coefficients so scaled, and r the residuals. Then the two fits' c differ by a small multiple of

    ε (κ |c| + κ² |r|),

where ε is the unit of rounding. The trace works that out too. A design for which it may pass 10⁻⁹ |c| is left to the
function. For the others, each coefficient is marked as uncertain by that much, so bounds and ties allow for it.
"""

from typing import Any, NamedTuple

import numpy as np

from gridgap.models.tracing.core import values as v
from gridgap.models.tracing.core.values import Traced
from gridgap.models.tracing.python.number_types import NUMPY
from gridgap.models.tracing.python.numbers import TracedNumber
from gridgap.models.tracing.python.state import Tracer

#: The most by which a fit may magnify rounding.
MAX_MAGNIFICATION = 1e6
#: A `near` value is uncertain by 10⁻¹² of itself. So this share of a value is uncertain by some 20 ε of the value.
SHARE_FOR_ROUNDING = 2e-3
#: A common factor is sought through this many products, each of which has been rounded.
MAX_ROUNDINGS = 6
#: No power of it may be further from 1 than this, so that nothing overflows in NumPy's fit.
MAX_POWER = 1e50
_ILL_CONDITIONED = "a fitted curve is too ill-conditioned to be matched to 1e-9"

Vector = list[Any]


class _Factors(NamedTuple):
    """Column j of a matrix is `orthogonal[j]`, plus `shares[i, j]` times `orthogonal[i]` for each i below j."""

    orthogonal: list[Vector]
    squares: Vector  # of the lengths of those
    shares: dict[tuple[int, int], Any]


def _dot(a: Vector, b: Vector) -> Any:
    first, *others = (x * y for x, y in zip(a, b, strict=True))
    return sum(others, first)


def _root(square: Any) -> Any:
    return np.float64(0.0) + v.maximum(square, 0.0) ** 0.5


def _projected(factors: _Factors, column: Vector) -> tuple[Vector, Vector]:
    """The shares of the orthogonal columns in this one, and what is left of it."""
    shares = []
    for orthogonal, square in zip(factors.orthogonal, factors.squares, strict=True):
        shares.append(_dot(orthogonal, column) / square)
        column = [item - shares[-1] * other for item, other in zip(column, orthogonal, strict=True)]
    return shares, column


def _factored(columns: list[Vector]) -> _Factors:
    factors = _Factors([], [], {})
    for j, column in enumerate(columns):
        shares, rest = _projected(factors, column)
        factors.shares.update({(i, j): share for i, share in enumerate(shares)})
        factors.orthogonal.append(rest)
        factors.squares.append(_dot(rest, rest))
    return factors


def _solved(factors: _Factors, shares: Vector) -> Vector:
    """By back substitution: the sum of so much of the first orthogonal columns, in terms of the matrix's own."""
    solution = list(shares)
    for j in reversed(range(len(solution))):
        for i in range(j):
            solution[i] = solution[i] - factors.shares[i, j] * solution[j]
    return solution


def _scaled_square(coefficients: Vector, column_squares: Vector) -> Any:
    return _dot([item * item for item in coefficients], column_squares[: len(coefficients)])


def _squared_condition(factors: _Factors, column_squares: Vector) -> Any:
    """An upper bound on κ², by the Frobenius norms of the scaled matrix and of its pseudo-inverse."""
    zero, one = np.float64(0.0), np.float64(1.0)
    of_the_inverse = sum(
        _scaled_square(_solved(factors, [*[zero] * j, one]), column_squares) / square
        for j, square in enumerate(factors.squares)
    )
    return len(column_squares) * of_the_inverse


def fitted_polynomial(tracer: Tracer, xs: Vector, ys: Vector, degree: int) -> Vector:
    """Its coefficients, from that of x ** 0 up. The points are NumPy's floats, real or traced.

    Lemma: if every x is s times a number u, and every y is t times a number w, then coefficient j is t / s ** j times
    that of the fit of w to u. Points that scale with a size are so fitted once, which leaves little to bound.
    """
    x_factor, xs = _common_factor(xs)
    factor, ys = _common_factor(ys)
    reach = MAX_POWER ** (1 / max(degree, 1))
    is_moderate = v.both(v.both(abs(x_factor) > 1 / reach, abs(x_factor) < reach), abs(factor) < MAX_POWER)
    tracer.caveats.beyond_if(v.negation(is_moderate), _ILL_CONDITIONED)
    coefficients = []
    for coefficient, scale in _fitted(tracer, xs, ys, degree):
        coefficients.append(_uncertain(coefficient * factor, scale * abs(factor)))
        factor = factor / x_factor
    return coefficients


def _common_factor(values: Vector) -> tuple[Any, Vector]:
    """One traced number and its plain multiples that the values are, up to rounding. Or else 1 and the values."""
    traced = [_as_a_multiple(value) for value in values if isinstance(value, Traced)]
    has_others = any(not isinstance(value, Traced) and value != 0 for value in values)
    if has_others or len({operand for operand, _ in traced}) != 1:
        return np.float64(1.0), values
    trace = next(value.trace for value in values if isinstance(value, Traced))
    root = trace.value(traced[0][0])
    factor = TracedNumber(trace, root.index, root.low, root.high, v.REAL, NUMPY, root.taint, root.time)
    return factor, [_as_a_multiple(value)[1] if isinstance(value, Traced) else value for value in values]


def _as_a_multiple(value: Traced) -> tuple[int, np.float64]:
    """An operand, and the plain number by which the trace has multiplied it to get this value."""
    trace, operand, multiple = value.trace, value.index, np.float64(1.0)

    def is_plain(other: int) -> bool:
        return other < 0 and other not in trace.columns

    for _ in range(MAX_ROUNDINGS):
        row = trace.instruction(operand)
        if row.code == v.MUL and is_plain(row.first):
            operand, multiple = row.second, multiple * trace.constants[~row.first]
        elif row.code == v.MUL and is_plain(row.second):
            operand, multiple = row.first, multiple * trace.constants[~row.second]
        elif row.code == v.DIV and is_plain(row.second):
            operand, multiple = row.first, multiple / trace.constants[~row.second]
    return operand, multiple


def _fitted(tracer: Tracer, xs: Vector, ys: Vector, degree: int) -> list[tuple[Any, Any]]:
    """Each coefficient, with a scale by whose last digits it is uncertain."""
    columns = [[np.float64(1.0)] * len(xs)]
    for _ in range(degree):
        columns.append([power * x for power, x in zip(columns[-1], xs, strict=True)])
    column_squares = [_dot(column, column) for column in columns]
    factors = _factored(columns)
    shares, residuals = _projected(factors, ys)
    if any(isinstance(x, Traced) for x in xs):
        coefficients = _solved(factors, shares)
    else:
        coefficients = _as_weighted_sums(factors, ys)

    squared_condition = _squared_condition(factors, column_squares)
    size = _root(_scaled_square(coefficients, column_squares))
    error = _root(squared_condition) * size + squared_condition * _root(_dot(residuals, residuals))
    is_stable = v.both(squared_condition <= MAX_MAGNIFICATION**2, error <= MAX_MAGNIFICATION * size)
    tracer.caveats.beyond_if(v.negation(is_stable), _ILL_CONDITIONED)
    return [
        (coefficient, SHARE_FOR_ROUNDING * error / _root(square))
        for coefficient, square in zip(coefficients, column_squares, strict=True)
    ]


def _as_weighted_sums(factors: _Factors, ys: Vector) -> Vector:
    """Where the x are plain, each coefficient is linear in the y. Written so, its interval is exact."""
    weights = [_solved(factors, _projected(factors, list(unit))[0]) for unit in np.eye(len(ys))]
    return [_dot(list(row), ys) for row in zip(*weights, strict=True)]


def _uncertain(value: Any, scale: Any) -> Any:
    """The same number, uncertain by as much as the last digits of the scale are."""
    return value + (v.near(scale) - scale)
