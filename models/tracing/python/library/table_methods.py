"""The methods of tables that act on each element, and `apply`."""

import math
import operator
from typing import Any

import numpy as np

from gridgap.models.tracing.core import values as v
from gridgap.models.tracing.core.errors import Untraceable
from gridgap.models.tracing.core.reductions import running
from gridgap.models.tracing.core.values import SCALARS
from gridgap.models.tracing.python import foreign, tables
from gridgap.models.tracing.python.access import TracedMethod, get_item, set_item
from gridgap.models.tracing.python.arrays import BOOL, FLOAT, as_array, of_elements, whole_table
from gridgap.models.tracing.python.conversions import is_nan
from gridgap.models.tracing.python.elementwise import choose, elementwise, holds_truths, type_of_elements
from gridgap.models.tracing.python.iteration import certain_items_of
from gridgap.models.tracing.python.library.table_creation import by_column, with_columns
from gridgap.models.tracing.python.library.table_moves import rows_by_label
from gridgap.models.tracing.python.library.ufuncs import clipped, without_nan
from gridgap.models.tracing.python.number_types import as_built_in
from gridgap.models.tracing.python.operators import operate
from gridgap.models.tracing.python.state import Tracer
from gridgap.models.tracing.python.subset import listed
from gridgap.models.tracing.python.tables import is_table, pandas


def _list_arithmetic(name: str, operation: Any) -> None:
    @listed(f"Series.{name}")
    def of_a_series(tracer: Tracer, series: Any, other: Any) -> Any:
        return operate(tracer, operation, series, other)

    @listed(f"DataFrame.{name}")
    def of_a_frame(tracer: Tracer, frame: Any, other: Any, axis: Any = "columns") -> Any:
        if axis in (1, "columns") or tracer.call(np.ndim, [other], {}) != 1:
            return operate(tracer, operation, frame, other)
        return by_column(tracer, frame, lambda column: operate(tracer, operation, column, other))


for _name in ("add", "sub", "mul", "truediv", "pow", "lt", "le", "gt", "ge", "eq", "ne"):
    _list_arithmetic(_name, getattr(operator, _name))
for _name, _same in (("subtract", "sub"), ("multiply", "mul"), ("div", "truediv"), ("divide", "truediv")):
    _list_arithmetic(_name, getattr(operator, _same))


def _refuse_truths(tracer: Tracer, name: str, *operands: Any) -> None:
    """Whether pandas then gives truths, numbers or objects depends on the values."""
    if any(operand is not None and holds_truths(tracer, operand) for operand in operands):
        raise Untraceable(
            f"`{name}` is given truths that depend on the sizes", "Turn them into numbers first"
        )


def _named_as(table: Any, result: Any) -> Any:
    """Of a method whose other operands have no say in the name."""
    if is_table(result) and result.ndim == 1:
        result.name = table.name
    return result


@listed("Series.clip", "DataFrame.clip")
def _clip(tracer: Tracer, table: Any, lower: Any = None, upper: Any = None) -> Any:
    """For pandas a NaN is no limit, and two numbers are put in order."""
    _refuse_truths(tracer, "clip", table, lower, upper)
    if all(limit is None or isinstance(limit, SCALARS) for limit in (lower, upper)):
        has_no_limit = v.both(lower is None or is_nan(lower), upper is None or is_nan(upper))
        # pandas may then give the table itself, and not a copy.
        tracer.caveats.beyond_if(has_no_limit, "`clip` is given no limit but NaN")
    lower = _limit(tracer, lower, -math.inf)
    upper = _limit(tracer, upper, math.inf)
    if isinstance(lower, SCALARS) and isinstance(upper, SCALARS):
        is_crossed = upper < lower
        lower, upper = v.where(is_crossed, upper, lower), v.where(is_crossed, lower, upper)
    elif lower is not None and upper is not None:
        is_crossed = tracer.call(np.any, [tracer.call(np.less, [upper, lower], {})], {})
        tracer.caveats.beyond_if(is_crossed, "`clip` is given a lower limit above the upper")
    return _named_as(table, clipped(tracer, table, lower, upper))


def _limit(tracer: Tracer, limit: Any, no_limit: float) -> Any:
    if limit is None:
        return None
    return without_nan(tracer, limit, no_limit) if type_of_elements(tracer, limit) == FLOAT else limit


@listed("Series.where")
def _where(tracer: Tracer, series: Any, cond: Any, other: Any = math.nan) -> Any:
    _refuse_truths(tracer, "where", series, other)
    condition = as_array(tracer, cond)
    if condition.dtype != BOOL or condition.shape != series.shape:
        raise Untraceable("`where` is not given a truth for each row", "Use np.where")
    return _named_as(series, choose(tracer, cond, series, other))


@listed("Series.mask")
def _mask(tracer: Tracer, series: Any, cond: Any, other: Any = math.nan) -> Any:
    return _where(tracer, series, operate(tracer, operator.invert, cond), other)


@listed("Series.between")
def _between(tracer: Tracer, series: Any, left: Any, right: Any) -> Any:
    above, below = operate(tracer, operator.ge, series, left), operate(tracer, operator.le, series, right)
    return operate(tracer, operator.and_, above, below)


@listed("pd.isna", "Series.isna", "Series.isnull", "DataFrame.isna")
def _isna(tracer: Tracer, values: Any) -> Any:
    answer = elementwise(tracer, np.isnan, is_nan, values)
    return as_built_in(answer) if isinstance(answer, SCALARS) else answer


@listed("pd.notna", "Series.notna", "Series.notnull", "DataFrame.notna")
def _notna(tracer: Tracer, values: Any) -> Any:
    answer = tracer.call(np.logical_not, [_isna(tracer, values)], {})
    return as_built_in(answer) if isinstance(answer, SCALARS) else answer


@listed("Series.dropna")
def _dropna(tracer: Tracer, series: Any) -> Any:
    return get_item(tracer, whole_table(series), _notna(tracer, series))


@listed("Series.count")
def _count(tracer: Tracer, series: Any) -> Any:
    return tracer.call(np.sum, [_notna(tracer, series)], {})


@listed("Series.ffill")
def _ffill(tracer: Tracer, series: Any) -> Any:
    values = as_array(tracer, series)
    filled = running(tracer.trace, lambda last, item: v.where(is_nan(item), last, item), values.items())
    return tracer.made(tables.like(series, of_elements(tracer, filled, values.positions, values.dtype)))


@listed("Series.replace")
def _replace(tracer: Tracer, series: Any, to_replace: Any, value: Any) -> Any:
    """One number, or each in a list, by one number."""
    unwanted = to_replace if isinstance(to_replace, list) else [to_replace]
    if not all(isinstance(number, SCALARS) for number in (*unwanted, value)):
        raise Untraceable("`replace` is given more than numbers", "Use np.where")
    _refuse_truths(tracer, "replace", series, *unwanted, value)
    replaced = series
    for number in unwanted:
        is_equal = operate(tracer, operator.eq, series, number)
        are_both_nan = operate(tracer, operator.and_, _isna(tracer, series), is_nan(number))
        replaced = choose(tracer, operate(tracer, operator.or_, is_equal, are_both_nan), value, replaced)
    return replaced


@listed("Series.agg", "DataFrame.agg")
def _agg(tracer: Tracer, table: Any, func: Any) -> Any:
    if type(func) is not str or func not in ("sum", "prod", "min", "max", "mean"):
        raise Untraceable("`agg` is not given the name of a sum, an extreme or a mean", "Call each method")
    return tracer.call(TracedMethod(table, func), [], {})


@listed("DataFrame.dot")
def _dot(tracer: Tracer, frame: Any, other: Any) -> Any:
    """With a vector that has a number for each column."""
    if tracer.call(np.ndim, [other], {}) != 1:
        raise Untraceable("a table that depends on the sizes is multiplied by a matrix", "Use .to_numpy()")
    tables.check_labels(frame, other)
    products = tracer.call(np.matmul, [as_array(tracer, frame), as_array(tracer, other)], {})
    return tracer.call(pandas().Series, [products, frame.index], {})


@listed("DataFrame.cumsum")
def _cumsum(tracer: Tracer, frame: Any) -> Any:
    return by_column(tracer, frame, lambda column: tracer.call(TracedMethod(column, "cumsum"), [], {}))


def _of_each(tracer: Tracer, function: Any, arguments: list[Any], index: Any, name: Any = None) -> Any:
    results: list[Any] = tracer.call(list, [tracer.call(map, [function, arguments], {})], {})
    return tracer.call(pandas().Series, [results], {"index": index, "name": name})


@listed("Series.apply", "Series.map")
def _apply(tracer: Tracer, series: Any, function: Any, /) -> Any:
    if not callable(function):
        foreign.refuse_traced(tracer, "map", series, function)
    return _of_each(
        tracer, function, certain_items_of(tracer, whole_table(series)), series.index, series.name
    )


@listed("DataFrame.map")
def _map(tracer: Tracer, frame: Any, function: Any, /) -> Any:
    return by_column(tracer, frame, lambda column: _apply(tracer, column, function))


@listed("DataFrame.apply")
def _apply_to_rows(tracer: Tracer, frame: Any, func: Any, axis: Any = 0) -> Any:
    if axis in (1, "columns"):
        return _of_each(tracer, func, [row for _, row in rows_by_label(tracer, frame)], frame.index)
    results = [tracer.call(func, [column], {}) for column in tables.columns_of(frame)]
    if not all(map(is_table, results)):
        return tracer.call(pandas().Series, [results, frame.columns], {})
    tables.check_labels(*results)
    return with_columns(tracer, results, frame.columns)


@listed("Series.fillna", "DataFrame.fillna", shares=True)
def _fillna(tracer: Tracer, table: Any, value: Any, *, inplace: bool = False) -> Any:
    if is_table(table) and as_array(tracer, table).dtype.kind != "f":  # only floats can be NaN
        filled = tracer.made(table.copy())
    else:
        _refuse_truths(tracer, "fillna", table, value)
        filled = _named_as(table, without_nan(tracer, table, value))
    if not inplace:
        return filled
    set_item(tracer, whole_table(table).iloc, slice(None), filled)
    return None if tables.is_before_version_3() else table
