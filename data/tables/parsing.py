"""From a table of cells, with one step to a row, to its times and its columns of numbers."""

import re
from functools import partial

from gridgap.data.notes import series_note, series_warning
from gridgap.data.tables.cells import Measured, Uncalculated
from gridgap.data.tables.date_columns import DateColumns
from gridgap.data.tables.numeric_headers import counts_up
from gridgap.data.tables.parsed_table import NumberColumn, ParsedTable
from gridgap.data.tables.rows import WORKBOOK, CellKind, kind_of, texts
from gridgap.data.tables.text_table import TextTable
from gridgap.data.tables.time_columns import read_timing
from gridgap.data.tables.time_zones import stated_zone
from gridgap.models.errors import InputError

_ABOUT_ZONE = re.compile(
    r"(?i)\b(time[ _]?zone|tz|zeitzone|(time ?stamps?|times?|dates?)(( are| is)?( given)? in| are))\b.{0,60}"
)
#: In the name of a column of times, as in "Hour ending".
_CLOSES_STEP = re.compile(r"(?<![a-z])(hour|interval|period)?end(ing|time|date)?(?![a-z])")


def parse_table(table: TextTable, keeps_date_parts: bool = False) -> ParsedTable:
    """With `keeps_date_parts`, a column such as that of the hour can also be named as a series."""
    if table.separator == WORKBOOK:
        _check_formulas(table)
    dates = DateColumns(table)
    parsed = ParsedTable(
        file=table.file,
        format="xlsx" if table.separator == WORKBOOK else "table",
        columns=[],
        lines=table.lines,
        all_names=table.names,
        units_above=table.units_above,
        notes=list(table.notes),
        stamps=dates.stamps(),
        typical=table.typical,
    )
    time_columns: set[int | None] = set(dates.used)
    if parsed.stamps is None:
        time_columns.add(read_timing(table, parsed))
    else:
        _set_zone(parsed, table, dates.used)

    is_named_end = any(_CLOSES_STEP.search(table.headings[k].name.lower()) for k in dates.used)
    stamps_close_steps = is_named_end or (parsed.stamps and parsed.stamps.close_steps)
    for k, (heading, kind, cells) in enumerate(zip(table.headings, table.kinds, table.columns, strict=True)):
        if k in time_columns and not (keeps_date_parts and k in dates.parts.values()):
            continue
        is_unread_clock = kind == CellKind.TIME and not (parsed.stamps or parsed.step_minutes)
        if kind in (CellKind.TEXT, CellKind.NUMBER) or is_unread_clock:
            parsed.cells_by_name[heading.name or str(k + 1)] = cells
        if kind == CellKind.NUMBER:
            column = NumberColumn(
                name=heading.name,
                position=k + 1,
                read=partial(table.numbers, k),
                unit=heading.unit
                or next((cell.unit for cell in cells[:50] if isinstance(cell, Measured)), None),
                labels=heading.labels,
                stamp_closes_step=True if stamps_close_steps else None,
                is_index=_counts_rows(texts(cells[:50])) or k in dates.parts.values(),
                cells=cells,
            )
            parsed.columns.append(column)
    return parsed


def _check_formulas(table: TextTable) -> None:
    """Refuse formulas without values in a column that may be the clock. Others matter only if they are used."""
    for name, cells in zip(table.names, table.columns, strict=True):
        if kind_of(cells[0]) in (CellKind.STAMP, CellKind.TIME) or re.search("(?i)date|time|hour", name):
            for line, cell in zip(table.lines, cells, strict=True):
                if isinstance(cell, Uncalculated):
                    raise InputError(f'{table.file}, line {line}, column "{name}": {Uncalculated.FAULT}')


def _counts_rows(head: list[str]) -> bool:
    return len(head) > 1 and all(len(cell) < 9 for cell in head) and counts_up(head)


def _set_zone(parsed: ParsedTable, table: TextTable, date_columns: set[int]) -> None:
    """From the names of the columns of dates, or else from a line above the table or a column that gives the zone."""
    headings = [table.headings[k] for k in date_columns]
    names = " ".join(word for heading in headings for word in (heading.name, *heading.labels))
    remarks = [match[0] for match in map(_ABOUT_ZONE.search, table.titles) if match]
    for k, name in enumerate(table.names):
        if table.kinds[k] == CellKind.TEXT and re.fullmatch(r"(?i)time[ _]?zone|tz(_cd)?", name):
            remarks.append(f"{name}: {'/'.join(sorted(set(table.texts(k)), reverse=True))}")  # as in EST/EDT
    zone = next((zone for zone in map(stated_zone, [names, *remarks]) if zone is not None), None)
    unread = [remark for remark in remarks if "zone" in remark.lower() and "local" not in remark.lower()]
    if isinstance(zone, str):
        parsed.timezone = zone
    else:
        parsed.utc_offset_hours = zone
    if zone is not None:
        clock = parsed.timezone or f"UTC{zone:+g}"
        parsed.notes.append(series_note(f"The header states the clock, {clock}. `timezone` overrides it."))
    elif unread:
        text = f'"{unread[0][:60]}" was not understood. Name the clock with `timezone`.'
        parsed.notes.append(series_warning(text))
