"""What each entry of the table declares is true of its value in NumPy. A new entry inherits these tests."""

import itertools
import math

import numpy as np
import pytest
from support.programs import one_operation, outputs_by_the_table

from gridgap.models.ir.graph import ANNOTATIONS
from gridgap.models.ir.operations import CURVES, OPERATIONS, Arithmetic, Rising, Wave
from gridgap.models.ir.range_analysis import ValueRange, range_of_operation

FINITE = [(-4.0, 4.0), (0.25, 4.0), (-4.0, -0.25), (0.0, 4.0), (0.0, 0.0), (4.0, 4.0)]
ENDLESS = [(-math.inf, math.inf), (0.0, math.inf), (-math.inf, -1.0)]
COMPUTED = [operation for operation in OPERATIONS if operation.name not in ("input", *ANNOTATIONS)]


def each(operations):
    return pytest.mark.parametrize("operation", operations, ids=lambda operation: operation.name)


def points_within(low, high):
    inner = [-1e300, -4.0, -1.0, -0.25, -1e-300, 0.0, 1e-300, 0.25, 1.0, 4.0, 1e300]
    return [low, high, *(x for x in inner if low < x < high)]


def range_and_values(operation, operand_ranges):
    program = one_operation(operation.name)
    points = np.array(list(itertools.product(*(points_within(*ends) for ends in operand_ranges)))).T
    operands = [ValueRange(*ends) for ends in operand_ranges]
    return range_of_operation(operation.name, operands), outputs_by_the_table(program, points)


def test_no_two_operations_have_one_name():
    assert len({operation.name for operation in OPERATIONS}) == len(OPERATIONS)


@each(COMPUTED)
def test_the_range_holds_every_value(operation):
    for operand_ranges in itertools.product(FINITE + ENDLESS, repeat=operation.arity):
        (low, high, may_be_nan), values = range_and_values(operation, operand_ranges)
        numbers = values[~np.isnan(values)]
        assert ((low <= numbers) & (numbers <= high)).all(), operand_ranges
        assert may_be_nan or numbers.size == values.size, operand_ranges


@each([operation for operation in COMPUTED if Arithmetic.TRACE in operation.arithmetic])
def test_the_range_holds_where_operands_may_be_nan(operation):
    for operand_ranges in itertools.product(FINITE[:4], repeat=operation.arity):
        for with_nan in itertools.product((False, True), repeat=operation.arity):
            operands = [ValueRange(*ends, nan) for ends, nan in zip(operand_ranges, with_nan, strict=True)]
            choices = [[low, high, *[math.nan] * nan] for low, high, nan in operands]
            points = np.array(list(itertools.product(*choices))).T
            values = outputs_by_the_table(one_operation(operation.name), points)
            low, high, may_be_nan = range_of_operation(operation.name, operands)
            assert np.where(np.isnan(values), may_be_nan, (low <= values) & (values <= high)).all(), operands


@each([operation for operation in COMPUTED if not isinstance(operation.shape, Wave)])
def test_the_range_is_reached_where_the_operation_is_defined(operation):
    for operand_ranges in itertools.product(FINITE, repeat=operation.arity):
        (low, high, _), values = range_and_values(operation, operand_ranges)
        if math.isfinite(high - low):
            assert (low, high) == pytest.approx((values.min(), values.max()), rel=1e-11), operand_ranges
        else:
            assert any(operand_low <= 0 for operand_low, _ in operand_ranges), (
                "only 0 or less may lose the range"
            )


@each(CURVES)
def test_a_curve_is_the_same_in_math_and_in_numpy(operation):
    for x in (0.25, 1.0, 3.7):
        assert operation.in_math(x) == pytest.approx(operation.value(x), rel=1e-15)


@each([curve for curve in CURVES if isinstance(curve.shape, Rising)])
def test_a_rising_curve_has_its_shape(operation):
    start, pole_at_start, inflection = operation.shape
    x = np.linspace(max(start, -20.0), 20.0, 2001)[1:]
    assert (np.diff(operation.value(x)) >= 0).all()

    for stretch in [x] if inflection is None else [x[x <= inflection], x[x >= inflection]]:
        bend = np.diff(operation.value(stretch), 2)
        assert (bend >= -1e-14).all() or (bend <= 1e-14).all()

    with np.errstate(all="ignore"):
        assert (operation.value(start) == -math.inf) == pole_at_start
        assert start == -math.inf or np.isnan(operation.value(math.nextafter(start, -math.inf)))


@each([curve for curve in CURVES if isinstance(curve.shape, Wave)])
def test_a_wave_has_its_shape(operation):
    x = np.linspace(-20.0, 20.0, 2001)
    assert np.abs(operation.value(x)).max() <= 1
    assert (np.abs(np.diff(operation.value(x))) <= np.diff(x)).all()
