"""A first case file for a system, fitted to the user's files, and loaded once to make sure that it runs."""

import math
from pathlib import Path
from typing import Any

from gridgap.data.documents.document import parse_toml, read_document
from gridgap.data.documents.system_loader import LoadedSystem, load_system
from gridgap.data.files import locate
from gridgap.data.series.options import CurveOptions
from gridgap.data.series.power_curves import read_curve
from gridgap.data.series.reader import SeriesReader
from gridgap.data.tables.opening import read_curve_table, read_table
from gridgap.data.tables.options import FileOptions
from gridgap.data.tables.parsed_table import NumberColumn, ParsedTable
from gridgap.data.tables.units import measures
from gridgap.data.templates.flags import InitFlags
from gridgap.data.templates.users_files import (
    chosen_column,
    column_key,
    evident_column,
    latest_complete_year,
    name_or_position,
)
from gridgap.data.templates.writing import inline_table, path_from, placeholder, quoted
from gridgap.models.errors import InputError
from gridgap.models.notices import Notice
from gridgap.models.system.sources.hydro import GRAVITY_M_S2

EXAMPLE_WEATHER = "pvlib:703165TY.csv"
EXAMPLE_KWH_PER_YEAR = 400_000
EXAMPLE_PEAK_KW = 95
#: The placeholders of a hydro plant, and the power that they make of a flow.
HEAD_M = 10
HYDRO_EFFICIENCY = 0.7
HYDRO_KW_PER_M3_S = HYDRO_EFFICIENCY * GRAVITY_M_S2 * HEAD_M

_WEATHER_COLUMNS = ("ghi", "dni", "dhi", "poa_global", "temp_air", "wind_speed")


def draft_case(file: Path, flags: InitFlags) -> tuple[str, list[Notice]]:
    """The case's text, and what its user should be told."""
    if faults := list(flags.faults()):
        raise InputError(" ".join(faults))
    folder = file.absolute().parent
    warnings: list[Notice] = []
    values = {
        "name": quoted(file.stem),
        **_weather(flags, folder, warnings),
        "load": _load_series(flags, folder, warnings),
        **_turbine(flags, folder, warnings),
        "hydro": flags.hydro or flags.flow is not None,
        "flow": _flow_series(flags, folder, warnings),
        "head_m": HEAD_M,
        "hydro_efficiency": HYDRO_EFFICIENCY,
        "hydro_kw_per_m3_s": HYDRO_KW_PER_M3_S,
        "hydrogen": flags.hydrogen,
    }
    reader = SeriesReader()  # which parses each file once, for both drafts
    # A first draft reads the series. Units of about a tenth of the mean load then keep the counts in the hundreds,
    # whatever the site's size.
    series = _load(_render(values, unit_kw=1.0, mean_flow_m3_s=math.inf), file, reader).series
    unit_kw = _round_up(series["load.power_kw"].mean() / 10)
    mean_flow_m3_s = series["sources.hydro.flow_m3_s"].mean() if flags.flow else math.inf
    text = _render(values, unit_kw, mean_flow_m3_s)
    return text, warnings + _load(text, file, reader).warnings


def _render(values: dict[str, Any], unit_kw: float, mean_flow_m3_s: float) -> str:
    from jinja2 import Environment

    environment = Environment(trim_blocks=True, keep_trailing_newline=True)
    environment.filters["number"] = lambda value: f"{value:.10g}"
    environment.filters["rough"] = lambda value: float(f"{value:.2g}")
    template = environment.from_string(
        Path(__file__).with_name("case.toml.jinja").read_text(encoding="utf-8")
    )
    return template.render(**values, kw=unit_kw, design_flow=_design_flow_m3_s(unit_kw, mean_flow_m3_s))


def _load(text: str, file: Path, reader: SeriesReader) -> LoadedSystem:
    opened = read_document(parse_toml(text, file.name), file.absolute().parent)
    return load_system(opened._replace(subject=f"The case for {file.name}"), reader)


def _round_up(size: float) -> float:
    """To the next of 1, 2, 5, 10 and so on."""
    power_of_ten = 10.0 ** math.floor(math.log10(size))
    return next(digit * power_of_ten for digit in (1, 2, 5, 10) if digit * power_of_ten >= size)


def _design_flow_m3_s(unit_kw: float, mean_flow_m3_s: float) -> float:
    """Of one unit of hydro: what gives about `unit_kw`, or a tenth of the river's mean if that is less."""
    for_unit_kw = unit_kw / HYDRO_KW_PER_M3_S
    return _round_up(min(for_unit_kw, mean_flow_m3_s / 10) or for_unit_kw)


# The template's values. A series is given as TOML. Where one is None, the template writes an example.


def _weather(flags: InitFlags, folder: Path, warnings: list[Notice]) -> dict[str, Any]:
    file = flags.weather or EXAMPLE_WEATHER
    table = read_table(locate(str(file)), FileOptions())
    columns = _weather_columns(table, needs_wind=flags.power_curve is not None)
    site = dict(table.site)
    if flags.utc_offset is not None:
        site["utc_offset_hours"] = flags.utc_offset
    offset_is_guessed = "utc_offset_hours" not in site and table.utc_offset_hours is not None
    if offset_is_guessed:
        site["utc_offset_hours"] = _guess_utc_offset(table, warnings)
    if flags.weather is None:
        text = "The weather is an example: Sand Point, Alaska. Name your own with --weather."
        warnings.append(placeholder(None, text))
    year = latest_complete_year(table, list(columns.values()))
    series = {
        alias: inline_table(file=path_from(folder, file), column=column_key(table, column), year=year)
        for alias, column in columns.items()
    }
    wind_height_m = columns["wind_speed"].height_m if "wind_speed" in columns else None
    return {"site": site, "guessed": offset_is_guessed, "weather": series, "height": wind_height_m}


def _weather_columns(table: ParsedTable, needs_wind: bool) -> dict[str, NumberColumn]:
    columns = {alias: column for alias in _WEATHER_COLUMNS if (column := evident_column(table, alias))}
    if not {"ghi", "poa_global", "wind_speed"} & set(columns):
        raise InputError(
            f"{table.file} has no column that is plainly irradiance or wind speed. Name them ghi and wind_speed."
        )
    if needs_wind and "wind_speed" not in columns:
        raise InputError(
            f"--power-curve needs the wind, but {table.file} has no column that is plainly wind speed. "
            "Name it wind_speed."
        )
    return columns


def _guess_utc_offset(table: ParsedTable, warnings: list[Notice]) -> int:
    if "longitude_deg" not in table.site:
        raise InputError(
            f"{table.file} is not in local time and names no place. Give the site's standard time with --utc-offset."
        )
    hours = round(table.site["longitude_deg"] / 15)
    text = f"site.utc_offset_hours = {hours} is a guess from the longitude. Check it, or give --utc-offset."
    warnings.append(placeholder("site.utc_offset_hours", text))
    return hours


def _load_series(flags: InitFlags, folder: Path, warnings: list[Notice]) -> str:
    peak_kw = flags.load_peak_kw
    kwh_per_year = flags.load_kwh_per_year
    if flags.load is None:
        warnings.append(placeholder("load.power_kw", "The load is synthetic. Name your own with --load."))
        # What is not given follows from the example's load factor.
        kwh_per_year = kwh_per_year or EXAMPLE_KWH_PER_YEAR * (peak_kw or EXAMPLE_PEAK_KW) / EXAMPLE_PEAK_KW
        peak_kw = peak_kw or EXAMPLE_PEAK_KW * kwh_per_year / EXAMPLE_KWH_PER_YEAR
        return inline_table(generate="load", kwh_per_year=kwh_per_year, peak_kw=peak_kw, label="synthetic")
    table, column = chosen_column(flags.load, flags.load_column, "load")
    return inline_table(
        file=path_from(folder, flags.load),
        column=column_key(table, column),
        year=latest_complete_year(table, [column]),
        peak_kw=peak_kw,
        kwh_per_year=kwh_per_year,
    )


def _flow_series(flags: InitFlags, folder: Path, warnings: list[Notice]) -> str | None:
    key = "sources.hydro.flow_m3_s"
    if flags.flow is None:
        if flags.hydro:
            warnings.append(placeholder(key, "The river's flow is synthetic. Name your own with --flow."))
        return None
    table, column = chosen_column(flags.flow, flags.flow_column, "flow")
    year = latest_complete_year(table, [column])
    if year:
        text = f"The flow is that of {year}, the last complete year in {table.file}."
        warnings.append(placeholder(key, f"{text} For another, change `year` in {key}."))
    has_unit_above = any(measures(above.unit, "flow") for above in table.units_above)
    if not (flags.flow_unit or column.unit or has_unit_above):
        text = f"{table.file} does not state the flow's unit, so it is read as m³/s. If it is not, give --flow-unit."
        warnings.append(placeholder(key, text))
    return inline_table(
        file=path_from(folder, flags.flow), column=column_key(table, column), unit=flags.flow_unit, year=year
    )


def _turbine(flags: InitFlags, folder: Path, warnings: list[Notice]) -> dict[str, Any]:
    """The user's power curve, and its largest power. It is read as the case will read it."""
    if flags.power_curve is None:
        return {"power_curve": None, "turbine_kw": None}
    column = name_or_position(flags.power_curve_column)
    options = CurveOptions(file=str(flags.power_curve), column=column, unit=flags.power_curve_unit)
    try:
        table = read_curve_table(locate(options.file), options, column)
        points = read_curve(table, options, notes=[])
    except InputError as error:
        message = str(error).replace(
            "Set `speed_column` and `column`", "Name the power with --power-curve-column"
        )
        raise InputError(message.replace("`column`", "--power-curve-column")) from None
    largest_kw = max(power_kw for _, power_kw in points)
    if largest_kw == 0:
        raise InputError(f"{table.file} has no power above zero, so it is not a power curve.")
    text = (
        f"The turbine gives up to {largest_kw:,.6g} kW, by {table.file}. If that is not so, give "
        "--power-curve-unit or --power-curve-column. Its hub height of 30 m is a placeholder."
    )
    warnings.append(placeholder("sources.wind.power_curve", text))
    curve = inline_table(
        file=path_from(folder, flags.power_curve), column=column, unit=flags.power_curve_unit
    )
    return {"power_curve": curve, "turbine_kw": largest_kw}
