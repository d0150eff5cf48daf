"""A first case file, fitted to the user's weather and load, and loaded once to make sure that it runs."""

import json
import math
import os
import re
from pathlib import Path
from typing import Any

from gridgap.data.documents.document import parse_toml, read_document
from gridgap.data.documents.loading import load_document
from gridgap.data.files import locate
from gridgap.data.series.options import FileOptions, SeriesOptions
from gridgap.data.series.track import build_track
from gridgap.data.tables.opening import Wanted, read_sheet
from gridgap.data.tables.sheet import Column, Sheet
from gridgap.data.tables.stamps import minutes_of, year_of
from gridgap.models.errors import InputError
from gridgap.models.parameters import SeriesOf

EXAMPLE_WEATHER = "pvlib:703165TY.csv"
EXAMPLE_LOAD = '{ generate = "load", kwh_per_year = 400000, peak_kw = 95, label = "synthetic" }'

_USUAL_NAMES = {
    "ghi": r"ghi|global|irradian|solar|radiation", "wind_speed": r"wind(?!.*dir)|^ws", "temp_air": r"temp|^t2m",
    "load": r"load|demand|consum|power|kw",
}  # fmt: skip


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _find(sheet: Sheet, alias: str) -> Column | None:
    found = [column for column in sheet.columns if alias in column.aliases]
    if sheet.format in ("table", "xlsx") and alias in _USUAL_NAMES:
        found = [
            column for column in sheet.columns if re.search(_USUAL_NAMES[alias], column.name, re.IGNORECASE)
        ]
    return found[0] if len(found) == 1 else None


def _complete_year(sheet: Sheet, columns: list[Column]) -> int | None:
    """For a file of more than a year: the latest calendar year that has no gap."""
    if (
        sheet.stamps is None
        or sheet.typical
        or sheet.stamps.minutes.max() - sheet.stamps.minutes.min() <= 367 * 1440
    ):
        return None
    for year in range(year_of(sheet.stamps.minutes.max()), year_of(sheet.stamps.minutes.min()) - 1, -1):
        try:
            tracks = [
                build_track(sheet, column, SeriesOptions(year=year, unit="kW"), SeriesOf("power", least=-100))
                for column in columns
            ]
        except InputError:
            continue
        if all(
            track.edges is not None
            and track.edges[-1] - track.edges[0] >= minutes_of(year + 1) - minutes_of(year)
            for track in tracks
        ):
            return year
    return None


def _references(file: str, folder: Path, sheet: Sheet, columns: dict[str, Column]) -> dict[str, str]:
    if not file.startswith("pvlib:"):
        same_drive = Path(file).resolve().drive == folder.resolve().drive
        file = Path(
            os.path.relpath(Path(file).resolve(), folder.resolve()) if same_drive else file
        ).as_posix()
    year = _complete_year(sheet, list(columns.values()))

    def reference(column: Column) -> str:
        name = (
            _quoted(column.name)
            if sheet.all_names.count(column.name) == 1 and column.name
            else column.position
        )
        return f"{{ file = {_quoted(file)}, column = {name}{f', year = {year}' if year else ''} }}"

    return {alias: reference(column) for alias, column in columns.items()}


def _load_reference(load: Path, wanted: str | None, folder: Path) -> str:
    sheet = read_sheet(load, FileOptions(), Wanted(wanted is not None))
    try:
        column = (wanted is None and _find(sheet, "load")) or sheet.column(
            int(wanted) if wanted and wanted.isdecimal() else wanted
        )
    except InputError as error:
        raise InputError(str(error).replace("`column`", "--load-column")) from None
    return _references(str(load), folder, sheet, {"load": column})["load"]


def _round_up(size: float) -> float:
    """To the next of 1, 2, 5, 10 and so on."""
    power = 10.0 ** math.floor(math.log10(size))
    return next(digit * power for digit in (1, 2, 5, 10) if digit * power >= size)


def draft_case(
    target: Path, weather: Path | None, load: Path | None, load_column: str | None, utc_offset: float | None
) -> tuple[str, list[str]]:
    """The case's text, and what its user should be told."""
    from jinja2 import Environment

    folder, source, warnings = target.absolute().parent, str(weather or EXAMPLE_WEATHER), []
    sheet = read_sheet(locate(source), FileOptions())
    columns = {
        alias: column
        for alias in ("ghi", "dni", "dhi", "poa_global", "temp_air", "wind_speed")
        if (column := _find(sheet, alias))
    }
    if not {"ghi", "poa_global", "wind_speed"} & set(columns):
        raise InputError(
            f"{sheet.name} has no column that is plainly irradiance or "
            "wind speed. Name them ghi and wind_speed."
        )
    site = sheet.site | ({} if utc_offset is None else {"utc_offset_hours": utc_offset})
    guessed = "utc_offset_hours" not in site and sheet.utc_offset_hours is not None
    if guessed and "longitude_deg" not in site:
        raise InputError(
            f"{sheet.name} is not in local time and names no place. Give the "
            "site's standard time with --utc-offset."
        )
    if guessed:
        site["utc_offset_hours"] = round(site["longitude_deg"] / 15)
        warnings.append(
            f"site.utc_offset_hours = {site['utc_offset_hours']} is a guess from "
            "the longitude. Check it, or give --utc-offset."
        )
    warnings += ["The weather is an example: Sand Point, Alaska. Name your own with --weather."] * (
        weather is None
    )
    warnings += ["The load is synthetic. Name your own with --load."] * (load is None)
    values: dict[str, Any] = {
        "name": _quoted(target.stem),
        "site": site,
        "guessed": guessed,
        "weather": _references(source, folder, sheet, columns),
        "load": _load_reference(load, load_column, folder) if load else EXAMPLE_LOAD,
        "height": "wind_speed" in columns and columns["wind_speed"].height_m,
    }
    environment = Environment(trim_blocks=True, keep_trailing_newline=True)
    environment.filters["number"] = lambda value: f"{value:.10g}"
    template = environment.from_string(
        Path(__file__).with_name("case.toml.jinja").read_text(encoding="utf-8")
    )

    def drafted(unit_kw: float) -> tuple[str, Any]:
        text = template.render(**values, kw=unit_kw)
        document, _, folders = read_document(parse_toml(text, target.name), folder)
        return text, load_document(document, f"The case for {target.name}", folders)

    # Units of about a tenth of the mean load keep the counts in the hundreds, whatever the site's size.
    text, problem = drafted(_round_up(drafted(1.0)[1].case.load.power_kw.mean() / 10))
    return text, warnings + problem.warnings
