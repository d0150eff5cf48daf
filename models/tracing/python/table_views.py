"""Copies of a DataFrame's values that may be views in the real code.

Whether `frame.values` is a view depends on how pandas happens to hold the columns. Before pandas 3, so does whether
a row is one. The trace has a copy, which is right for as long as neither is written. So the copy may not be written,
and a write to the frame makes the same cells of the copy unusable.
"""

from typing import Any

from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.errors import Untraceable
from gridgap.models.tracing.core.partial import Unusable
from gridgap.models.tracing.python import tables
from gridgap.models.tracing.python.state import Tracer

_SPOILT = Unusable(
    "values that were taken from a table are used after it has been written to", "Take them with .copy()"
)


def _copies_of(tracer: Tracer, frame: Any) -> dict[int | None, list[TracedArray]]:
    """By the number of the row. Those of the whole frame are under None."""
    return tracer.done_once.setdefault(("may be views", id(frame)), (frame, {}))[1]


def note_values(tracer: Tracer, frame: Any, values: TracedArray) -> None:
    values.read_only = True
    _copies_of(tracer, frame).setdefault(None, []).append(values)


def note_row(tracer: Tracer, frame: Any, number: int, row: Any) -> None:
    """A row of objects is never a view of columns of numbers."""
    if not tables.copies_on_write() and row.dtype.name == "traced":
        row.array.cells.read_only = True
        _copies_of(tracer, frame).setdefault(number, []).append(row.array.cells)


def before_a_write(tracer: Tracer, frame: Any, rows: list[int], column: int) -> None:
    copies = _copies_of(tracer, frame)
    if not copies:
        return
    for row in rows:
        for values in copies.get(None, ()):
            _spoil(tracer, values, (row, column))
        for values in copies.get(row, ()):
            _spoil(tracer, values, (column,))


def after_widening(integers: TracedArray) -> None:
    """A column of integers has been replaced by one of floats, for a float that is written to it.

    Before pandas 3, that only happens for a fraction. A whole float is written in place, where every view sees it.
    So the old cells are of no more use in any branch, and this is not noted in the undo log.
    """
    integers.memory.written.update(dict.fromkeys(integers.positions.tolist(), _SPOILT))


def _spoil(tracer: Tracer, values: TracedArray, cell: tuple[int, ...]) -> None:
    was_there = all(index < length for index, length in zip(cell, values.shape, strict=True))
    if was_there:
        values.memory.write(tracer.log, int(values.positions[cell]), _SPOILT)


def check_that_it_is_in_its_frame(tracer: Tracer, column: Any) -> None:
    """Before pandas 3, a write to a column puts it back into its frame, even if that has had a new one since."""
    if tables.copies_on_write() or column.ndim > 1:
        return
    # A column forgets its frame once it is traced.
    if hasattr(column, "_cacher"):
        tracer.done_once["frame of", id(column)] = column, *column._cacher
    _, label, weak_reference = tracer.done_once.get(("frame of", id(column)), (column, None, lambda: None))
    frame = weak_reference()
    if frame is None or label not in frame or not tables.is_traced_table(tracer, frame):
        return
    cells, in_the_frame = (tables.cells_of(tracer, series) for series in (column, frame[label]))
    if getattr(cells, "memory", None) is not getattr(in_the_frame, "memory", None):
        raise Untraceable(
            "a column is written that its table has since replaced", "Write to the table itself"
        )
