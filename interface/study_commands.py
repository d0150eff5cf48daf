"""The commands that prove optima and run heuristics, and the one that shows a saved study again."""

import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from gridgap.exit_status import NONE_FEASIBLE
from gridgap.flags import (
    PROOF_FLAGS,
    SEARCH_FLAGS,
    CaseArgument,
    DayFlag,
    DesignFlag,
    HourlyFlag,
    ImportFlag,
    JsonFlag,
    OptionsOpener,
    PeriodFlag,
    SetFlag,
    WeekFlag,
    load_case,
    option,
    with_study_flags,
)
from gridgap.models.errors import InputError
from gridgap.models.notices import write_warnings


@with_study_flags(*SEARCH_FLAGS, *PROOF_FLAGS)
def compare(
    open_options: OptionsOpener,
    cases: Annotated[
        list[str] | None, typer.Argument(metavar="[CASE]...", help="Case files, or names of bundled cases.")
    ] = None,
    suite: Annotated[
        bool, option("Rank the methods on the standard suite, in place of cases.", "--suite")
    ] = False,
    tries: Annotated[Path | None, option("A table of designs for the method trial to score.")] = None,
    imports: ImportFlag = None,
    period: PeriodFlag = None,
    design: DesignFlag = None,
    day: DayFlag = None,
    week: WeekFlag = None,
    settings: SetFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Prove the optima, run the heuristics, and report their gaps."""
    problems = [load_case(case, settings, open_options.time_limit) for case in cases or ()]
    if suite and settings:
        raise InputError("The suite's problems never change, so it takes no --set.")
    already_warned = [len(problem.warnings) for problem in problems]
    from gridgap import api, terminal

    view = api.View(period, design, day, week)
    with open_options() as options:
        study = api.compare_with(problems, suite, tries, imports or (), options, view)
    # Imported results may have added warnings.
    terminal.warn(
        warning
        for problem, count in zip(problems, already_warned, strict=True)
        for warning in problem.warnings[count:]
    )
    show_study(study, as_json, options.out)


@with_study_flags(*PROOF_FLAGS)
def solve(
    open_options: OptionsOpener,
    case: CaseArgument,
    dispatch: Annotated[str | None, option("For a system: foresight (the default) or rule.")] = None,
    method: Annotated[str | None, option("For foresight: decomposition (the default) or whole.")] = None,
    solver: Annotated[str, option("Hand the whole model to this Pyomo solver.")] = "highs",
    write: Annotated[
        Path | None, option("Write the MILP to this .lp or .mps file, and do not solve it.")
    ] = None,
    hourly: HourlyFlag = None,
    period: PeriodFlag = None,
    settings: SetFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Find one optimum, and prove it. Ctrl-C gives the best design and bound so far."""
    from gridgap import api, files, terminal, terminal_results

    problem = load_case(case, settings, open_options.time_limit)
    files.check_target(hourly, problem, (".csv",))
    files.check_target(write, problem, (".lp", ".mps"))
    if write:
        files.write_model(write, problem)
        if as_json:
            terminal.show_json({"written": str(write)})
        else:
            terminal.say(f"Wrote {write}.")
        return

    with open_options() as options:
        solution = api.solve_with(problem, dispatch, method, solver, replace(options, period=period))
    terminal.warn(solution.warnings)
    if hourly and (solution.schedule if problem.has_series else solution.design):
        files.write_hourly(hourly, problem, solution.design, solution.schedule, period)
    if as_json:
        of_inputs = write_warnings(problem.warnings)
        about_case = {
            "data_note": problem.data_note,
            "input_warnings": of_inputs["warnings"],
            "input_warning_details": of_inputs["warning_details"],
        }
        terminal.show_json(solution.to_dict() | about_case)
    else:
        terminal_results.show_solution(solution, problem)
    if solution.design is None:
        raise typer.Exit(NONE_FEASIBLE)


@with_study_flags(*SEARCH_FLAGS, *PROOF_FLAGS)
def sweep(
    open_options: OptionsOpener,
    case: CaseArgument,
    vary: Annotated[
        list[str], option("A key and its values. Repeatable, for every combination.", metavar="KEY=A,B,...")
    ],
    dispatch: Annotated[str, option("Which of a system's optima: rule, foresight or both.")] = "both",
    settings: SetFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Solve a case exactly for each value of a key, with heuristics if asked."""
    from gridgap import api, terminal
    from gridgap.comparison.running import studies
    from gridgap.data.documents.command_line import parse_variations

    problem = load_case(case, settings, open_options.time_limit)
    with open_options() as options:
        study = studies.sweep(problem, parse_variations(vary), dispatch, options)
    terminal.warn(
        warning for point in study.cases for warning in point.warnings if warning not in problem.warnings
    )
    show_study(api.published(study, options.out), as_json, options.out)


@with_study_flags(*SEARCH_FLAGS, *PROOF_FLAGS)
def front(
    open_options: OptionsOpener,
    case: CaseArgument,
    objectives: Annotated[
        str,
        option(
            "cost or lcoe, and one of lpsp, elf, lolp, co2, renewable_share; or any two scores of a "
            "function. [default: cost,lpsp]"
        ),
    ] = "",
    dispatch: Annotated[str, option("For a system: rule or foresight.")] = "rule",
    points: Annotated[int, option("Points to prove.")] = 12,
    imports: ImportFlag = None,
    settings: SetFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Prove the front of two scores, and measure heuristics' fronts against it."""
    from gridgap import api, terminal
    from gridgap.comparison.running import fronts

    problem = load_case(case, settings, open_options.time_limit)
    already_warned = len(problem.warnings)
    with open_options() as options:
        options = api.with_tables(options, *imports or ())
        result = fronts.front(problem, objectives, dispatch, points, imports or (), options)
    terminal.warn(result.problem.warnings[already_warned:])
    show_study(api.published(result, options.out), as_json, options.out)


@with_study_flags(*PROOF_FLAGS)
def audit(
    open_options: OptionsOpener,
    case: CaseArgument,
    claims: Annotated[Path | None, option("A table of claims, in place of the case's own.")] = None,
    seeds: Annotated[int, option("Years to simulate, where series are generated.")] = 30,
    proof_seeds: Annotated[int, option("Of those, the years on which to prove the optimum.")] = 3,
    settings: SetFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Recompute published results, and say which hold."""
    from gridgap import api
    from gridgap.comparison.audit import auditing

    problem = load_case(case, settings, open_options.time_limit)
    with open_options() as options:
        result = auditing.audit(problem, claims, seeds, proof_seeds, api.with_tables(options, claims))
    show_study(api.published(result, options.out), as_json, options.out)


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder written by --out.")],
    period: PeriodFlag = None,
    design: DesignFlag = None,
    day: DayFlag = None,
    week: WeekFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Rebuild a saved study's tables, figures and report, solving nothing."""
    from gridgap import api

    show_study(api.report(folder, period=period, design=design, day=day, week=week), as_json, folder)


def show_study(result: Any, as_json: bool, out: str | os.PathLike[str] | None) -> None:
    """A study, a front or an audit."""
    from gridgap import terminal, terminal_results
    from gridgap.comparison.output.contents import warnings_beside_json

    if as_json:
        terminal.show_json(result.to_dict())
        terminal.warn(warnings_beside_json(result))
    else:
        terminal_results.show_result(result)
    if out:
        print(f"The report is {Path(out, 'report.html')}", file=sys.stderr)
    if not getattr(result, "found_feasible", True):  # an audit seeks no design
        raise typer.Exit(NONE_FEASIBLE)
