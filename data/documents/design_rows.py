"""Finds the header and the rows in a small table with one design to a row. Columns are known by their names."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gridgap.data.tables.formats.array_files import Arrays
from gridgap.data.tables.numbers import decimal_mark, is_number
from gridgap.data.tables.opening import read_rows
from gridgap.data.tables.rows import WORKBOOK, Row, is_blank, names_a_summary
from gridgap.data.tables.stated_units import split_unit
from gridgap.models.errors import InputError, suggest
from gridgap.models.notices import Kind, Notice
from gridgap.models.problem import Problem

_SYNONYMS = {"acs": "cost", "total": "cost", "name": "label", "algorithm": "method", "run": "seed"}
#: In a header, as in "Cost (M$)" or "LPSP, %".
_SCALES_FIGURES = re.compile(r"%|[(\[][mk]\W|million|thousand|000", re.IGNORECASE)
#: The header is looked for in so many of the first rows.
_MAX_TITLE_ROWS = 100


class DesignRow(NamedTuple):
    line: int
    cells: dict[str, str]  # those that are filled, by their columns' known names


def read_design_rows(
    path: Path, problem: Problem, other_columns: Sequence[str], strict: bool
) -> tuple[list[DesignRow], str | None]:
    """The rows, and the decimal mark if the file shows one.

    With `strict`, a column of figures that is neither a size nor one of `other_columns` is a fault.
    """
    known = [*other_columns, *problem.names]
    content = read_rows(path)
    if isinstance(content, dict):
        rows = _rows_of_arrays(content, known, problem, path.name)
        separator = WORKBOOK
    else:
        rows, separator = content
    names = _names_by_spelling(problem, other_columns)
    headers = [[names.get(_plain(cell), cell.strip()) for cell in row] for row in rows[:_MAX_TITLE_ROWS]]
    header = max(headers, key=lambda header: len(set(header) & set(known)), default=[])
    header_row = headers.index(header) if headers else 0

    faults = list(_missing_or_repeated(header, known, problem))
    if strict:
        faults += _unknown_or_scaled(header, rows[header_row:], known)
    designs: list[DesignRow] = []
    for line, row in enumerate(rows[header_row + 1 :], header_row + 2):
        pairs = zip(header, row, strict=False)
        cells = {name: cell.strip() for name, cell in pairs if cell.strip() and name in known}
        if not any(map(is_number, cells.values())):
            continue
        if designs and names_a_summary(row[0]) and len(row[0].split()) == 1:  # "Mean", but not "Min cost"
            continue
        designs.append(DesignRow(line, cells))
        if not is_blank(row[len(header) :]):
            faults.append(f"line {line} has more cells than the header.")
    if faults or not designs:
        raise InputError.listing(path.name, faults or ["it has no rows of numbers under its header."])
    return designs, _decimal_mark(designs, separator)


def _plain(header: str) -> str:
    """As a key is written: "Fuel cell (kW)" gives "fuel_cell"."""
    name = split_unit(header.strip()).name.casefold()
    return "_".join(name.replace("-", " ").replace("_", " ").split())


def _without_suffix(figure: str) -> str:
    return figure.strip().rstrip("kM% ")


def _names_by_spelling(problem: Problem, other_columns: Sequence[str]) -> dict[str, str]:
    """A column may go by its component's label, by a synonym or by its name. The later of these wins."""
    names = {_plain(label): name for name, label in problem.labels.names.items() if name in problem.names}
    names |= {synonym: name for synonym, name in _SYNONYMS.items() if name in other_columns}
    names |= {_plain(name): name for name in (*other_columns, *problem.names)}
    if "cost" in other_columns and problem.labels.cost_alias not in problem.names:
        names[problem.labels.cost_alias] = "cost"
    return names


def _missing_or_repeated(header: list[str], known: list[str], problem: Problem) -> Iterator[str]:
    for name in problem.variables:
        if name not in header:
            yield f'it has no column "{name}".'
    for name in known:
        if header.count(name) > 1:
            yield f'the column "{name}" appears twice.'


def _unknown_or_scaled(header: list[str], rows: list[Row], known: list[str]) -> Iterator[str]:
    """`rows` begin with the header as it is written."""
    for k, name in enumerate(header):
        as_written = rows[0][k]
        if name in known:
            if _SCALES_FIGURES.search(as_written):
                yield f'the column "{as_written.strip()}" scales its figures. Write them out, or as 1.35 M.'
        elif name and any(is_number(_without_suffix(row[k])) for row in rows[1:] if k < len(row)):
            yield f'the column "{name}" is not known. {suggest(name, known)}'


def _decimal_mark(designs: list[DesignRow], separator: str) -> str | None:
    figures = [cell for row in designs for name, cell in row.cells.items() if name not in ("label", "method")]
    if mark := decimal_mark(map(_without_suffix, figures)):
        return mark
    return "." if separator in (",", WORKBOOK) else None


def _rows_of_arrays(arrays: Arrays, known: list[str], problem: Problem, file: str) -> list[Row]:
    """Arrays named after the columns, or else one matrix with a column for each variable, in the case's order."""
    wanted = {*map(_plain, known), *_SYNONYMS}
    columns = {}
    matrices = {}
    for name, array in arrays.items():
        field_name = name.rpartition(".")[2]
        if _plain(field_name) in wanted and array.squeeze().ndim < 2:
            columns[field_name] = np.atleast_1d(array.squeeze())
        if array.dtype.kind in "iuf" and array.ndim in (1, 2) and array.shape[-1] == len(problem.variables):
            matrices[name] = np.atleast_2d(array)

    names_a_variable = {*map(_plain, columns)} & {*map(_plain, problem.variables)}
    if not names_a_variable and len(matrices) == 1:
        [(name, matrix)] = matrices.items()
        columns |= dict(zip(problem.variables, matrix.T, strict=True))
        order = ", ".join(problem.variables)
        text = f"{file}: the columns of {name or 'its matrix'} have no names, and were read as {order}."
        problem.warnings.append(Notice(text, Kind.INPUT, file))

    count = max(map(len, columns.values()), default=0)
    if any(len(values) not in (1, count) for values in columns.values()):  # one value holds for every row
        lengths = ", ".join(f"{name} {len(values)}" for name, values in columns.items())
        raise InputError(f"{file} has arrays of different lengths: {lengths}.")
    full_columns = [np.broadcast_to(values, count).tolist() for values in columns.values()]
    body = [[str(value).strip() for value in row] for row in zip(*full_columns, strict=True)]
    return [list(columns), *body]
