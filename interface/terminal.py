"""Text, tables and warnings on the terminal. Only results go to standard output."""

import re
import shutil
import sys
import textwrap
from collections.abc import Iterable
from typing import Any, NamedTuple

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from gridgap.comparison.output.tables.table import (
    Column,
    Table,
    heading_words,
    split_columns,
)

#: A column of text may wrap beyond this many characters.
WRAP_AT = 30
#: The width of a table that goes to a file or a pipe.
WIDTH_WITHOUT_TERMINAL = 150


def _printable(text: str) -> str:
    """Without the control characters that an error's message may hold, which a terminal would obey."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f]", " ", text)


def say(*paragraphs: str) -> None:
    """On a terminal, lines break between words."""
    width = shutil.get_terminal_size().columns
    for line in _printable("\n".join(filter(None, paragraphs))).splitlines():
        if sys.stdout.isatty():
            line = textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False)
        print(line)


def warn(warnings: Iterable[str]) -> None:
    for warning in dict.fromkeys(warnings):
        word = "Note" if getattr(warning, "severity", None) == "note" else "Warning"
        print(f"{word}: {_printable(warning)}", file=sys.stderr)


def show_json(value: Any) -> None:
    from gridgap.comparison.storage.writing import to_json

    print(to_json(value, 1))


class _MeasuredColumn(NamedTuple):
    column: Column
    cells: list[str]
    minimum_width: int


def _measured(column: Column, cells: list[str]) -> _MeasuredColumn:
    """No word and no number is ever broken."""
    words = [*heading_words(column.title), *" ".join(cells).split()]
    longest_word = max(map(len, words), default=1)
    longest_cell = max(map(len, cells))
    unwrapped = longest_cell if column.write else min(longest_cell, WRAP_AT)
    return _MeasuredColumn(column, cells, max(longest_word, unwrapped))


def _show_panel(console: Console, room: int, columns: list[_MeasuredColumn], table: Table) -> None:
    """Some of the table's columns, two spaces apart if there is room, and else one."""
    total_width = sum(column.minimum_width for column in columns)
    gap = 2 if total_width + 2 * len(columns) <= room else 1
    drawn = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, gap - 1, 0, 0))
    for column, cells, width in columns:
        drawn.add_column(
            Text(_printable(column.title).replace(" (", "\n(")),
            justify="right" if column.write else "left",
            overflow="fold",
            min_width=width,
            width=width if max(map(len, cells)) <= width else None,
        )
    rows = zip(*(column.cells for column in columns), strict=True)
    for next_number, row in enumerate(rows, 1):
        drawn.add_row(*map(Text, row), end_section=next_number in table.group_starts)
    console.width = max(room, total_width + gap * len(columns))
    console.print(drawn)


def show_table(table: Table) -> None:
    """Long text wraps, but a number is never cut. A table that is too wide even so is shown in parts."""
    table = table.in_print()
    cells_by_column = [list(cells) for cells in zip(*table.texts(), strict=True)]
    columns = [_measured(column, cells) for column, cells in zip(table.columns, cells_by_column, strict=True)]
    console = Console(highlight=False)
    room = console.width if console.is_terminal else WIDTH_WITHOUT_TERMINAL
    panels = split_columns([column.minimum_width for column in columns], table.key_columns, room, gap=1)
    say("\n" + table.caption)
    for number, places in enumerate(panels):
        if number > 0:
            print()
        _show_panel(console, room, [columns[place] for place in places], table)
    say(table.note)
