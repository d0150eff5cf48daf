"""PVGIS's typical years and hourly series, as CSV or JSON. All are in UTC."""

import json
import re

import numpy as np

from gridgap.data.dates import in_typical_year
from gridgap.data.tables.cells import text_of
from gridgap.data.tables.formats import downloads
from gridgap.data.tables.parsed_table import ParsedTable
from gridgap.data.tables.rows import WORKBOOK, Sheet
from gridgap.data.tables.timestamps import Stamps


def read_csv(sheet: Sheet) -> ParsedTable:
    header = downloads.header_above(sheet, r"time\b")
    table = downloads.table_below(sheet, len(header))
    figures = re.findall(rf"(?m)^([a-z ]*[a-z]).*?:\s*{downloads.DECIMAL}", "\n".join(header).lower())
    _describe(table, {name.replace(" ", "_"): float(figure) for name, figure in figures})
    if table.typical and len(table.lines) < 8760:
        raise ValueError("its year is cut short")
    return table


def read_json(sheet: Sheet) -> ParsedTable:
    """Its "lines" are the records, counted from 1."""
    content = json.loads(text_of(sheet.rows[0][0]))
    records = content["outputs"].get("tmy_hourly") or content["outputs"]["hourly"]
    names = sorted(records[0], key=lambda name: not name.startswith("time"))
    rows = [["" if record.get(name) is None else record[name] for name in names] for record in records]
    table = downloads.table_below(Sheet(sheet.file, [names, *rows], WORKBOOK), 0)
    table.lines = table.lines - 1
    slope = content["inputs"].get("mounting_system", {}).get("fixed", {}).get("slope", {}).get("value")
    _describe(table, content["inputs"]["location"] | {"slope": slope})
    return table


def _describe(table: ParsedTable, facts: dict[str, float]) -> None:
    """In an hourly series, stamps lie some minutes into their hour. Irradiance is on the plane that was asked for."""
    from pvlib.iotools.pvgis import VARIABLE_MAP

    table.typical = table.all_names.pop(0) == "time(UTC)"
    for column in table.columns:
        column.position -= 1  # they are counted without the times
    table.format = "PVGIS typical year" if table.typical else "PVGIS hourly"
    table.site = downloads.site_at(facts["latitude"], facts["longitude"])
    table.utc_offset_hours = 0.0
    downloads.add_combined(
        table, "G(i)", "W/m²", np.add, "Gb(i)", "Gd(i)", "Gr(i)"
    )  # beam, diffuse, reflected
    downloads.mark_weather(table, VARIABLE_MAP)
    if facts.get("slope") == 0:
        table.column("G(i)").aliases += ("ghi",)
    if table.typical:
        table.stamps = Stamps(in_typical_year(table.minutes) // 60 * 60)
    downloads.mark_sampled(table, 60 * facts.get("irradiance_time_offset", 0.5) if table.typical else 0)
