"""What the rows above a table's data say of each column: its name, its unit, and what else it may be called.

A header may have several rows, such as a site, a quantity and a unit. They are listed here from the lowest up.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from gridgap.data.tables.numbers import MISSING_WORDS, is_number
from gridgap.data.tables.rows import CellKind, Row
from gridgap.data.tables.stated_units import split_unit
from gridgap.data.tables.units import is_unit

MAX_HEADER_ROWS = 8
_UNITS_OF_TIME = ("s", "sec", "min", "h")
#: What simulation tools write in a header's rows that is no name.
_NOT_NAMES = {*MISSING_WORDS, "true", "false", "yes", "no"}


@dataclass(frozen=True)
class Heading:
    name: str = ""
    unit: str | None = None
    #: In a header of several rows: what each calls the column, alone and in pairs.
    labels: tuple[str, ...] = ()


class _Label(NamedTuple):
    """What one row of a header has for one column."""

    text: str
    is_unique: bool  # in its row


def read_headings(above: list[Row], kinds: list[CellKind], separator: str) -> list[Heading]:
    """From the rows above the data. There are none if the table has no header."""
    header = _header_rows(above, kinds, separator)
    if not header:
        return []
    if len(header) > 1:
        for cells in header:
            _spread_merged_names(cells, kinds)
    return [_heading(header, k) for k in range(len(header[0]))]


def _bare(label: str) -> str:
    return label.strip("()[] ")


def _header_rows(above: list[Row], kinds: list[CellKind], separator: str) -> list[Row]:
    header: list[Row] = []
    for row in reversed(above[-MAX_HEADER_ROWS:]):
        cells = _aligned(row, kinds, separator)
        if cells is None or (header and not _continues_header(cells, header[-1], kinds)):
            break
        header.append(cells)
    return header


def _aligned(row: Row, kinds: list[CellKind], separator: str) -> Row | None:
    """A row's cells over the table's columns, or None if it is a title or a note."""
    cells = list(row)
    if cells[0] != "%":
        cells[0] = cells[0].lstrip("#% ")  # a header may be written as a comment
    if separator == " ":
        cells = _with_units_joined([cell for cell in cells if cell], len(kinds))
        if len(cells) > len(kinds):
            return None
    if len(cells) >= len(kinds):
        return cells
    # There may be one name for a date and a time, or none for an index.
    may_lack_first = separator == " " or (separator != "," and kinds[0] != CellKind.NUMBER)
    if cells and len(cells) == len(kinds) - 1 and may_lack_first:
        return ["", *cells]
    return None


def _with_units_joined(words: list[str], width: int) -> list[str]:
    """Where spaces separate, "Load (kW)" has become two cells."""
    for k in range(len(words) - 1, 0, -1):
        if words[k][0] in "([" and len(words) > width:
            words[k - 1] += f" {words.pop(k)}"
    return words


def _continues_header(cells: Row, row_below: Row, kinds: list[CellKind]) -> bool:
    """Whether a row above a header belongs to it. A title does not: it has text in its first cell alone."""
    if len(kinds) > 1:
        return any(cell for cell, kind in zip(cells[1:], kinds[1:], strict=False) if kind == CellKind.NUMBER)
    is_name_over_unit = is_unit(_bare(row_below[0])) and 0 < len(cells[0]) < 25
    return is_name_over_unit and kinds[0] == CellKind.NUMBER


def _spread_merged_names(cells: Row, kinds: list[CellKind]) -> None:
    """A name that spans several columns of numbers stands only in the first. Copy it into the others."""
    for k in range(2, len(kinds)):
        both_numbers = kinds[k - 1] == kinds[k] == CellKind.NUMBER
        if not cells[k] and both_numbers and not is_unit(_bare(cells[k - 1])):
            cells[k] = cells[k - 1]


def _is_unit_label(label: _Label) -> bool:
    text = _bare(label.text)
    return (is_unit(text) and text != "1") or text in _UNITS_OF_TIME


def _heading(header: list[Row], k: int) -> Heading:
    labels = [_Label(cells[k], cells.count(cells[k]) == 1) for cells in header if k < len(cells)]
    if len(labels) == 1:
        return Heading(labels[0].text, split_unit(labels[0].text).unit)

    unit_label = next(filter(_is_unit_label, labels), None)
    if unit_label:
        unit_row = labels.index(unit_label)
        # The name is likeliest to stand just above its unit.
        labels = labels[unit_row + 1 :] + labels[:unit_row]
    labels = [label for label in labels if _bare(label.text).lower() not in _NOT_NAMES]
    name = _name_among(labels)
    texts = [label.text for label in labels]
    other_names = list(texts)
    for lower, upper in pairwise(texts):
        other_names += [f"{lower} {upper}", f"{upper} {lower}"]

    if unit_label:
        stated = _bare(unit_label.text)
        full_name = f"{name} ({stated})" if name else unit_label.text
        return Heading(full_name, stated if is_unit(stated) else None, tuple(other_names))
    # A label that begins with a figure, such as "5 kW", is a rating.
    units = (split_unit(text).unit for text in texts if text == name or not text[0].isdigit())
    return Heading(name, next(filter(None, units), None), tuple(other_names))


def _name_among(labels: list[_Label]) -> str:
    """The first that tells the column from the others, and a word sooner than a number. Or else two together."""
    unique = [label.text for label in labels if label.is_unique]
    words = [text for text in unique if not is_number(text)]
    if unique:
        return (words or unique)[0]
    return " ".join(label.text for label in reversed(labels[:2]))
