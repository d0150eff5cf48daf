"""Files that hold the power curves of several turbines. The wanted one is picked out before a table is sought."""

import re
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from gridgap.data.tables.cells import text_of
from gridgap.data.tables.numbers import is_number
from gridgap.data.tables.rows import Row, Sheet, is_blank, is_text, loose, texts
from gridgap.models.errors import InputError, suggest


def curve_in_a_row(sheet: Sheet, wanted: str | int | None, where: dict[str, str | float]) -> Sheet | None:
    """Where the header holds speeds and each row a turbine, as windpowerlib has them: the wanted one, as a table."""
    filled = [row for row in sheet.rows if not is_blank(row)]
    if len(filled) < 3:
        return None
    header, *turbines = filled
    speeds = [cell for cell in header[1:] if cell != ""]
    names = texts(row[0] for row in turbines)
    if not (len(speeds) > 3 and all(map(is_number, speeds)) and all(map(is_text, names))):
        return None
    is_windpowerlib = header[0] == "turbine_type"
    # Otherwise the rows may be one turbine's power, thrust and so on.
    is_certain = is_windpowerlib or bool(where)
    if wanted is None and len(turbines) < 3 and not is_certain:
        return None

    name = str(next(iter(where.values()), wanted or ""))
    chosen = [row for row in turbines if loose(text_of(row[0])) == loose(name)]
    if len(chosen) != 1:
        if not is_certain:
            return None
        advice = suggest(name, names[:200])
        raise InputError(f"{sheet.file} has a turbine in each row. Name one with `column`. {advice}")
    points = [[speed, power] for speed, power in zip(header[1:], chosen[0][1:], strict=False) if power != ""]
    is_in_watts = is_windpowerlib and any(re.match(r"\d{6}", text_of(power)) for _, power in points)
    return replace(sheet, rows=[["speed", f"{name} (W)" if is_in_watts else name], *points])


class _CurveBlock(NamedTuple):
    """Indices of rows."""

    header: list[int]
    points: list[int]


def curve_in_a_block(sheet: Sheet, wanted: str | int | None) -> Sheet:
    """Of curves that stand one under another, the one whose header has the wanted name. The other rows are blanked."""
    rows = list(map(texts, sheet.rows))
    blocks = _blocks(rows)
    if len(blocks) < 2:
        return sheet

    def names_of(block: _CurveBlock) -> list[str]:
        return [cell for k in block.header for cell in rows[k] if is_text(cell)]

    chosen = [block for block in blocks if loose(str(wanted)) in map(loose, names_of(block))]
    if len(chosen) != 1:
        names = [name for block in blocks for name in names_of(block)]
        choices = ", ".join(name for name in names if names.count(name) == 1)
        raise InputError(
            f"{sheet.file} holds {len(blocks)} tables, one under another. Name one with `column`: {choices[:300]}."
        )
    kept = {*chosen[0].header, *chosen[0].points}
    return replace(sheet, rows=[row if k in kept else [""] for k, row in enumerate(sheet.rows)])


def _blocks(rows: list[Row]) -> list[_CurveBlock]:
    filled = [k for k, row in enumerate(rows) if not is_blank(row) and not row[0].startswith("#")]
    blocks = []
    header: list[int] = []
    for begin_with_number, group in groupby(filled, lambda k: is_number(rows[k][0])):
        run = list(group)
        if not begin_with_number:
            header = run
            continue
        # A row with a word and then numbers is a spoilt point, and begins no new curve.
        follows_spoilt_point = header and any(map(is_number, rows[header[-1]][1:]))
        if len(run) > 1 and not follows_spoilt_point:
            blocks.append(_CurveBlock(header, run))
    return blocks
