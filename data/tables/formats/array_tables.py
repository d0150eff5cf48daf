"""Named arrays as a table: each vector is a column, and a matrix gives several."""

from functools import partial

import numpy as np

from gridgap.data.notes import series_warning
from gridgap.data.size_limits import MAX_FILE_STEPS, check_column_count, check_row_count
from gridgap.data.tables.formats.array_files import Arrays
from gridgap.data.tables.parsed_table import NumberColumn, ParsedTable
from gridgap.data.tables.stated_units import split_unit
from gridgap.models.errors import InputError
from gridgap.models.notices import Notice
from gridgap.models.parameters import Floats

#: NumPy's letters for booleans, integers and floats.
_REAL_KINDS = "biuf"


def table_of_arrays(arrays: Arrays, file: str) -> ParsedTable:
    columns: list[NumberColumn] = []
    for array_name, array in arrays.items():
        if array.dtype.kind not in _REAL_KINDS or not array.size:
            continue
        vectors, warnings = _vectors_in(array_name, array.squeeze(), file)
        for name, values in vectors.items():
            field_name = name.rpartition(".")[2]
            column = NumberColumn(
                name=name,
                position=len(columns) + 1,
                read=partial(_read, values, warnings, file),
                unit=split_unit(field_name).unit,
                labels=(field_name, array_name),
                is_index=_counts_steps(values),
            )
            columns.append(column)
    if not columns:
        raise InputError(
            f"{file} holds no vector or matrix of real numbers. Save its columns as plain arrays."
        )
    check_column_count(len(columns), file)
    lines = np.arange(min(max(array.size for array in arrays.values()), MAX_FILE_STEPS)) + 1
    return ParsedTable(file, "arrays", columns, lines, all_names=[column.name for column in columns])


def _vectors_in(name: str, array: np.ndarray, file: str) -> tuple[dict[str, np.ndarray], list[Notice]]:
    """A matrix is a year of days, or else series along its longer dimension, as X:1, X:2 and so on."""
    if array.ndim != 2:
        return {name: array} if array.ndim == 1 else {}, []
    rows, columns = array.shape
    tall = array if rows >= columns else array.T
    length, count = tall.shape
    if length in (365, 366) and count in (24, 48, 96):
        warning = series_warning(f"The {rows} × {columns} matrix was read as one day after another.")
        return {name: tall.ravel()}, [warning]
    check_column_count(count, file)
    return {f"{name}:{k + 1}".lstrip(":"): tall[:, k] for k in range(count)}, []


def _counts_steps(values: np.ndarray) -> bool:
    return values[0] in (0, 1) and bool((np.diff(values[:50].astype(float)) == 1).all())


def _read(values: np.ndarray, warnings: list[Notice], file: str, notes: list[Notice]) -> Floats:
    check_row_count(len(values), file)
    if np.isinf(values).any():
        raise InputError(f"{file}, item {np.isinf(values).argmax() + 1}: the number is too large.")
    notes += warnings
    return values.astype(float)
