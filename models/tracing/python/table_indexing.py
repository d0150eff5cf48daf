"""Reading and writing the cells of pandas' tables. pandas itself says which cells a key means."""

from typing import Any, NamedTuple, NoReturn

import numpy as np

from gridgap.models.tracing.core import values as v
from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.errors import MustUnroll, Untraceable
from gridgap.models.tracing.core.per_step import PerStep
from gridgap.models.tracing.core.values import SCALARS, TRUTH, Traced
from gridgap.models.tracing.python import table_views, tables
from gridgap.models.tracing.python.arrays import BOOL, FLOAT, Selection, as_array, copy_of
from gridgap.models.tracing.python.elementwise import as_type, choose
from gridgap.models.tracing.python.foreign import holds_traced
from gridgap.models.tracing.python.indexing import (
    INDEX_TYPES,
    at_the_mask,
    get_element,
    known_key,
    mask_in,
    write_cells,
)
from gridgap.models.tracing.python.state import Tracer
from gridgap.models.tracing.python.tables import is_indexer, is_table, is_traced_table, pandas

_EVERY = slice(None)


class _Key(NamedTuple):
    """What was written as table[...], table.loc[...] and so on."""

    table: Any
    accessor: str  # "loc", "iloc", or "" for the table's own brackets
    rows: Any
    columns: Any


def _parsed(owner: Any, key: Any) -> _Key:
    if not is_indexer(owner):
        return _Key(owner, "", key, _EVERY)
    accessor = "iloc" if owner.name.startswith("i") else "loc"
    if owner.obj.ndim > 1 and type(key) is tuple and len(key) == 2:
        return _Key(owner.obj, accessor, *key)
    return _Key(owner.obj, accessor, key, _EVERY)


def _mask_of(tracer: Tracer, key: _Key) -> TracedArray | None:
    mask = mask_in(tracer, key.rows, len(key.table))
    if mask is not None:
        if mask.shape != (len(key.table),):
            raise Untraceable("a mask that depends on the sizes is not one of a table's rows", "Use np.where")
        tables.check_labels(key.table.index.to_series(), key.rows)
    return mask


def _numbers(tracer: Tracer, labels: Any, accessor: str, key: Any) -> Any:
    """The places that a key picks along one axis: one number, or a Series of them with their labels."""
    name = "numbered", id(labels)
    if name not in tracer.done_once:  # the entry holds the labels, and so their identity
        tracer.done_once[name] = labels, pandas().Series(np.arange(len(labels)), index=labels)
    _, numbered = tracer.done_once[name]
    return getattr(numbered, accessor)[key] if accessor else numbered[key]


# Reading.


def borrowed_column(tracer: Tracer, frame: Any, label: str) -> Any:
    """frame[label], for code that only goes on to index it."""
    if (id(frame), label) not in tracer.about_tables:
        is_traced_table(tracer, frame)
        column = frame[label]
        tracer.about_tables[id(frame), label] = column, frame
        index = column.index
        if column.ndim == 1 and type(index).__name__ == "RangeIndex" and (index.start, index.step) == (0, 1):
            cells = tables.cells_of(tracer, column)
            tracer.about_tables[id(column)] = cells if cells.dtype.kind in "fi" else None
    return tracer.about_tables[id(frame), label][0]


def get_cells(tracer: Tracer, owner: Any, key: Any, site: int) -> Any:
    """Of a table, or of its `loc`, `iloc`, `at` or `iat`."""
    cells = tracer.about_tables.get(id(owner))
    if cells is not None and type(key) in INDEX_TYPES and 0 <= key < len(cells):
        if type(cells) is np.ndarray:
            tracer.findings.read(cells, key, site)
        return get_element(tracer, tracer.current(cells), key)

    parsed = _parsed(owner, key)
    table = parsed.table
    is_traced_table(tracer, table)
    if type(parsed.rows) is PerStep:
        return _in_each_step(tracer, parsed, site)
    mask = _mask_of(tracer, parsed)
    if mask is None:
        return _picked(tracer, owner, parsed, known_key(tracer, key))
    if parsed.columns is not _EVERY:
        table = getattr(table, parsed.accessor)[:, known_key(tracer, parsed.columns)]
    values = table.copy() if table.ndim > 1 else copy_of(tracer, as_array(tracer, table))
    return Selection(values, mask, from_pandas=True)


def _picked(tracer: Tracer, owner: Any, parsed: _Key, key: Any) -> Any:
    """By a key that does not depend on the design."""
    picked = tracer.resolved(owner[key])
    if (
        parsed.accessor
        and is_table(picked)
        and picked.ndim < parsed.table.ndim
        and not tables.copies_on_write()
    ):
        rows = key[0] if type(key) is tuple else key
        number = _numbers(tracer, parsed.table.index, parsed.accessor, rows)
        if not is_table(number):
            table_views.note_row(tracer, parsed.table, int(number), picked)
    return picked


def _in_each_step(tracer: Tracer, key: _Key, site: int) -> Any:
    column = key.table
    if column.ndim > 1 and key.accessor:
        column = getattr(column, key.accessor)[:, known_key(tracer, key.columns)]
    are_labels = key.accessor != "iloc"
    if column.ndim > 1 or key.rows.array.dtype.kind != "i" or (are_labels and column.index.dtype.kind != "i"):
        raise MustUnroll
    rows = column.index.get_indexer(key.rows.array) if are_labels else key.rows.array
    if are_labels and (rows < 0).any():
        raise MustUnroll
    positions = PerStep.of_array(key.rows.loop, rows)
    counted = tracer.about_tables.get(id(key.table))
    if type(counted) is np.ndarray:
        tracer.findings.read(counted, positions, site)
    return get_element(tracer, tables.cells_of(tracer, column), positions)


# Writing.


def set_cells(tracer: Tracer, owner: Any, key: Any, value: Any) -> None:
    """Of a table, or of its `loc`, `iloc`, `at` or `iat`."""
    parsed = _parsed(owner, key)
    table = parsed.table
    if tracer.trace.in_rolled_loop:
        raise MustUnroll
    table_views.check_that_it_is_in_its_frame(tracer, table)
    mask = _mask_of(tracer, parsed)
    if mask is None:
        means_rows = isinstance(key, slice) or is_table(key) or isinstance(key, np.ndarray | TracedArray)
        if owner is table and table.ndim > 1 and not means_rows:
            return _assign_columns(tracer, table, known_key(tracer, key), value)
        if tracer.log.may_change(table) and not holds_traced(tracer, table, value):
            return _set_plainly(tracer, owner, table, known_key(tracer, key), value)
    is_traced_table(tracer, table)
    rows = _EVERY if mask is not None else known_key(tracer, parsed.rows)
    parsed = parsed._replace(rows=rows, columns=known_key(tracer, parsed.columns))
    _enlarge(tracer, parsed)
    _write(tracer, parsed, value, mask)


def column_for(tracer: Tracer, value: Any, length: int) -> Any:
    """What pandas can take as a column, for an array, a list or a number that may depend on the design."""
    if is_table(value):
        is_traced_table(tracer, value)
        return value
    if not holds_traced(tracer, value):
        return value
    cells = as_array(tracer, value)
    if cells.ndim > 1:
        raise Untraceable("several columns that depend on the sizes are set at once", "Set them one by one")
    if isinstance(value, list | tuple) and cells.dtype != BOOL and any(map(_is_a_truth, value)):
        _refuse_truths_among_numbers()
    if cells.ndim == 0:
        return tables.as_column(cells.moved(lambda position: np.full(length, position)))
    return tables.as_column(cells.moved(np.copy))


def _is_a_truth(item: Any) -> bool:
    return item.kind == TRUTH if isinstance(item, Traced) else isinstance(item, bool | np.bool_)


def _refuse_truths_among_numbers() -> NoReturn:
    """pandas would keep them as objects."""
    raise Untraceable(
        "truths and numbers that depend on the sizes share a column", "Turn the truths into numbers"
    )


def _assign_columns(tracer: Tracer, frame: Any, key: Any, value: Any) -> None:
    if type(key) is list and isinstance(value, SCALARS):
        for label in key:
            _assign_columns(tracer, frame, label, value)
        return
    is_traced_table(tracer, frame)
    column = column_for(tracer, value, len(frame))
    tables.before_a_new_shape(tracer, frame)
    frame[key] = column


def _set_plainly(tracer: Tracer, owner: Any, table: Any, key: Any, value: Any) -> None:
    tables.before_a_change(tracer, table)
    try:
        before = owner[key]
    except KeyError:  # the table grows
        tables.before_a_new_shape(tracer, table)
    else:
        before = before.copy() if is_table(before) else before
        tracer.log.note(table, lambda: _put_back(tracer, owner, table, key, before))
    owner[key] = value


def _put_back(tracer: Tracer, owner: Any, table: Any, key: Any, before: Any) -> None:
    if not is_traced_table(tracer, table):
        owner[key] = before
    elif tracer.log.is_ending:  # and the whole table is put back
        return
    else:
        raise Untraceable(
            "a statement changes a table, and also needs a count that the sizes set", "Split it in two"
        )


def _enlarge(tracer: Tracer, key: _Key) -> None:
    """A label that the table does not have yet makes a new column or row, of NaN."""
    table, is_label = key.table, pandas().api.types.is_scalar
    if key.accessor == "iloc":
        return
    if is_label(key.columns) and key.columns not in table.columns:
        _assign_columns(tracer, table, key.columns, np.nan)
    if is_label(key.rows) and key.rows not in table.index:
        if any(tables.element_type(column.dtype) == BOOL for column in tables.columns_of(table)):
            raise Untraceable("a table with a column of truths gets a new row", "Make all its rows first")
        tables.before_a_new_shape(tracer, table)
        tables.become(table, table.reindex(table.index.insert(len(table), key.rows)))


def _write(tracer: Tracer, key: _Key, value: Any, mask: TracedArray | None) -> None:
    """Column by column. With a mask, the key's rows are all of them."""
    table = key.table
    rows = _numbers(tracer, table.index, key.accessor, key.rows)
    columns = 0 if table.ndim == 1 else _numbers(tracer, table.columns, key.accessor or "loc", key.columns)
    axes = [places for places in (rows, columns) if is_table(places)]
    value = _for_each_cell(tracer, value, axes, key.accessor != "iloc", mask)
    may_write_nothing = mask is not None or np.size(rows) == 0

    for count, column in enumerate(np.ravel(columns).tolist()):
        new = value
        if is_table(columns) and type(value) is TracedArray:
            new = get_element(tracer, value, (..., count))
        cells = _writable_cells(tracer, table, column, new, may_write_nothing)
        if mask is not None:
            new = choose(tracer, mask, as_type(tracer, new, cells.dtype), cells)
        if table.ndim > 1:
            table_views.before_a_write(tracer, table, np.ravel(rows).tolist(), column)
        positions = cells.positions[rows.to_numpy()] if is_table(rows) else int(cells.positions[rows])
        write_cells(tracer, cells, positions, new)


def _for_each_cell(
    tracer: Tracer, value: Any, axes: list[Any], pairs_labels: bool, mask: TracedArray | None
) -> Any:
    """One number, or an array with the shape of the cells that are written. `axes` has their labels."""
    if isinstance(value, dict):
        value = tracer.call(pandas().Series, [value], {})
    if is_table(value) and pairs_labels:
        if value.ndim != len(axes):
            raise Untraceable(
                "a table that depends on the sizes is set from one of another shape", "Set each column"
            )
        is_traced_table(tracer, value)
        value = value.reindex(index=axes[0].index)
        if value.ndim > 1:
            value = value.reindex(columns=axes[1].index)
    elif mask is not None:
        value = at_the_mask(tracer, value, mask)
    if isinstance(value, SCALARS):
        return value
    shape = [len(places) for places in axes]
    return copy_of(tracer, as_array(tracer, value).moved(lambda positions: np.broadcast_to(positions, shape)))


def _writable_cells(
    tracer: Tracer, table: Any, column: int, new: Any, may_write_nothing: bool
) -> TracedArray:
    """The traced cells of one column, with a type that takes the new values."""
    cells = _unshared_cells(tracer, table, column)
    new_kind = as_array(tracer, new).dtype.kind
    old_kind = cells.dtype.kind
    if old_kind in ("O", new_kind) or (old_kind, new_kind) == ("f", "i"):
        return cells
    if (old_kind, new_kind) != ("i", "f"):
        _refuse_truths_among_numbers()
    if not tables.is_before_version_3():  # from which on a column of integers stays one
        note = tracer.caveats.may_raise_if if may_write_nothing else tracer.caveats.raises_if
        note(has_a_fraction(tracer, new))
        return cells
    _check_that_it_may_move(tracer, table, cells)
    _widen(tracer, table, column, cells)
    return _cells_at(tracer, table, column)


def _widen(tracer: Tracer, table: Any, column: int, integers: TracedArray) -> None:
    """The floats stand in for the integers in every branch, so they belong to the branch that made the table."""
    floats = as_type(tracer, integers, FLOAT).moved(np.copy)
    tracer.log.made_with(floats.memory, table)
    tables.replace_column(tracer, table, column, tables.as_column(floats))
    table_views.after_widening(integers)


def has_a_fraction(tracer: Tracer, values: Any) -> Any:
    """Or is not finite. pandas raises rather than make such a number an integer."""
    floats = as_array(tracer, values)
    are_fractions = tracer.call(np.not_equal, [tracer.call(np.floor, [floats], {}), floats], {})
    are_infinite = tracer.call(np.isinf, [floats], {})
    return v.either(tracer.call(np.any, [are_fractions], {}), tracer.call(np.any, [are_infinite], {}))


def _cells_at(tracer: Tracer, table: Any, column: int) -> Any:
    return tables.cells_of(tracer, table if table.ndim == 1 else table.iloc[:, column])


def _unshared_cells(tracer: Tracer, table: Any, column: int) -> TracedArray:
    """A write that changes nothing lets pandas give this table its own copy of a column, if it needs one."""
    from gridgap.models.tracing.python.traced_column import touch

    tables.before_a_change(tracer, table)
    cells = _cells_at(tracer, table, column)
    first_cell = 0 if table.ndim == 1 else (0, column)
    if type(cells) is np.ndarray:
        table.iloc[first_cell] = cells[0]
        tracer.adoptions.adopt(_cells_at(tracer, table, column))
        is_traced_table(tracer, table)
    elif not tables.copies_on_write():
        if cells.read_only:
            raise Untraceable("a row is written that may be a view of its table", "Write to the table itself")
    else:
        touch(table, first_cell)
        if _cells_at(tracer, table, column).memory is not cells.memory:
            _check_that_it_may_move(tracer, table, cells)
    return _cells_at(tracer, table, column)


def _check_that_it_may_move(tracer: Tracer, table: Any, cells: TracedArray) -> None:
    """What other branches have written to the old cells would be lost."""
    if cells.memory.was_written and not tracer.log.may_change(table):
        raise Untraceable(
            "pandas copies a column here as it is written, for some sizes only",
            "Keep that series in a NumPy array",
        )
