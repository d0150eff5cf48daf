"""The commands that search for nothing: they write, check or simulate a case, or list what there is."""

import os
from pathlib import Path
from typing import Annotated

import typer

from gridgap.flags import (
    CaseArgument,
    HourlyFlag,
    JsonFlag,
    OverwriteFlag,
    PeriodFlag,
    SetFlag,
    load_case,
    option,
)
from gridgap.models.errors import InputError
from gridgap.models.notices import read_warnings, write_warnings


def init(
    file: Annotated[Path, typer.Argument(help="The case file to write.")] = Path("case.toml"),
    function: Annotated[
        str | None, option("Your own function, as mine.py:cost or mine.m. Beside --script, its bare name.")
    ] = None,
    weather: Annotated[Path | None, option("A weather file in a recognised format.")] = None,
    load: Annotated[Path | None, option("A table of the load.")] = None,
    load_column: Annotated[str | None, option("Its column, where it has several.")] = None,
    load_peak_kw: Annotated[float | None, option("Scale the load to this peak.")] = None,
    load_kwh_per_year: Annotated[float | None, option("Scale the load to this energy in a year.")] = None,
    power_curve: Annotated[Path | None, option("A table of a wind turbine's power by speed.")] = None,
    power_curve_column: Annotated[str | None, option("Its column of power, where it has several.")] = None,
    power_curve_unit: Annotated[str | None, option("The power's unit, such as W.")] = None,
    flow: Annotated[Path | None, option("A table of a river's flow. It adds a hydro plant.")] = None,
    flow_column: Annotated[str | None, option("Its column, where it has several.")] = None,
    flow_unit: Annotated[str | None, option("The flow's unit, such as L/s or cfs.")] = None,
    hydro: Annotated[
        bool, option("Add hydro, on a synthetic river unless --flow names one.", "--hydro")
    ] = False,
    hydrogen: Annotated[bool, option("Add an electrolyser, a tank and a fuel cell.", "--hydrogen")] = False,
    utc_offset: Annotated[float | None, option("The site's standard time, in hours from UTC.")] = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
    script: Annotated[Path | None, option("Your own script or notebook, which is run.")] = None,
    settings: SetFlag = None,
) -> None:
    """Write a commented case that runs, from your own files if you name them."""
    from gridgap import terminal
    from gridgap.comparison.storage.writing import write_atomically
    from gridgap.data.documents.command_line import parse_settings
    from gridgap.data.templates.flags import InitFlags
    from gridgap.data.templates.function_case import draft_function_case
    from gridgap.data.templates.script_case import draft_script_case
    from gridgap.data.templates.system_case import draft_case

    if file.name and not file.suffix:
        file = file.with_suffix(".toml")
    if file.suffix != ".toml":
        raise InputError(f"{file} must be a name that ends in .toml.")
    if os.path.lexists(file) and not overwrite:
        raise InputError(f"{file} exists. Choose another name, or add --overwrite.")
    request = InitFlags(
        weather=weather,
        utc_offset=utc_offset,
        load=load,
        load_column=load_column,
        load_peak_kw=load_peak_kw,
        load_kwh_per_year=load_kwh_per_year,
        power_curve=power_curve,
        power_curve_column=power_curve_column,
        power_curve_unit=power_curve_unit,
        flow=flow,
        flow_column=flow_column,
        flow_unit=flow_unit,
        hydro=hydro,
        hydrogen=hydrogen,
    )
    if (function or script) and request.flags:
        kind = "script" if script else "function"
        raise InputError(
            f"A {kind} reads its own data and has its own components, so --{kind} takes no {request.flags[0]}."
        )
    if settings and not script:
        raise InputError(
            "Here --set says how a script is run, and needs --script. Edit the case once it is written."
        )
    if script:
        text, warnings = draft_script_case(file, script, function, parse_settings(settings or []))
    elif function:
        text, warnings = draft_function_case(file, function)
    else:
        text, warnings = draft_case(file, request)
    write_atomically(file, text.encode())
    terminal.warn(warnings)
    if as_json:
        terminal.show_json({"written": str(file), **write_warnings(warnings)})
    elif script:
        terminal.say(f"Wrote {file}. Look it over, then run gridgap compare {file}")
    else:
        terminal.say(f"Wrote {file}. Its numbers are placeholders: edit them, then run gridgap check {file}")


def check(
    case: CaseArgument,
    plot: Annotated[Path | None, option("Draw the series in this .png or .pdf file.")] = None,
    against: Annotated[
        str | None, option("Score the same designs in this function too.", metavar="FUNCTION")
    ] = None,
    designs: Annotated[int, option("How many, with --against.")] = 60,
    settings: SetFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Validate a case, and show what was read and where each value comes from."""
    from gridgap import files, terminal, terminal_check
    from gridgap.models.solve.function.problem import FunctionProblem

    problem = load_case(case, settings)
    files.check_target(plot, problem, (".png", ".pdf"))
    if plot:
        files.write_plot(plot, problem)
    already_warned = list(problem.warnings)
    report = problem.report()
    if isinstance(problem, FunctionProblem):
        shown = problem.sample_series()
        # A seeded design may be a poor one, but its balance shows a table that lacks a flow as well as any.
        report |= shown.to_dict() | write_warnings([*read_warnings(report), *shown.notices])
    if against:
        from gridgap.comparison.audit.against import against as check_against

        report["against"] = check_against(problem, against, designs)
        terminal.warn(report["against"]["warnings"])
    terminal.warn(warning for warning in read_warnings(report) if warning not in already_warned)
    if as_json:
        terminal.show_json(report)
    else:
        terminal_check.show_check(report)


def simulate(
    case: CaseArgument,
    design: Annotated[str, option("A value for each variable, as in wind=60,pv=30.")] = "",
    hourly: HourlyFlag = None,
    period: PeriodFlag = None,
    settings: SetFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Score one design."""
    from gridgap import api, files, terminal, terminal_check, terminal_results
    from gridgap.data.documents.command_line import parse_design

    problem = load_case(case, settings)
    sizes = parse_design(design)
    files.check_target(hourly, problem, files.TABLE_SUFFIXES, is_quick=True)
    scores = api.simulate(problem, sizes, period=period)
    if hourly:
        files.write_hourly(hourly, problem, sizes, None, period)
    terminal.warn(read_warnings(scores)[len(problem.warnings) :])
    if as_json:
        terminal.show_json(scores)
    else:
        parts = None if problem.has_series else scores.pop("cost_by_component", None)
        terminal_results.show_scores(scores, problem)
        if parts:
            terminal_check.show_cost_parts(parts, scores["cost_components_of"])
        terminal.say(
            f"The design {'meets' if scores['feasible'] else 'breaks'} the limits.", scores["data_note"]
        )


def cases(as_json: JsonFlag = False) -> None:
    """List the bundled cases."""
    from gridgap import terminal
    from gridgap.data.cases import bundled, suite
    from gridgap.data.documents.document import read_document

    def entry(name: str, path: Path) -> dict[str, str]:
        return {"name": name, "description": read_document(path)[0]["description"]}

    listed = [entry(name, path) for name, path in bundled().items()]
    standard = [entry(f"suite/{name}", path) for name, path in suite().items()]
    if as_json:
        terminal.show_json({"cases": listed, "suite": standard})
    else:
        terminal.say(*(f"{case['name']:23}{case['description']}" for case in (*listed, *standard)))


def methods(as_json: JsonFlag = False) -> None:
    """List the search methods, the libraries' too."""
    from gridgap import terminal, terminal_results
    from gridgap.comparison.running.methods import catalogue

    if as_json:
        terminal.show_json(catalogue())
    else:
        terminal_results.show_methods(catalogue())
