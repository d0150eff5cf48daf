"""The command line. Each command imports what it needs when it runs, so that `--help` is instant."""

import io
import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from gridgap.models.errors import InconsistencyError, InputError

app = typer.Typer(
    help="Exact benchmarks for heuristic sizing of hybrid power systems. Try: gridgap compare sand-point",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

NONE_FEASIBLE, BAD_INPUT, INTERNAL_ERROR = 1, 2, 3


def _option(meaning: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=meaning, metavar=metavar)


Case = Annotated[str, typer.Argument(metavar="CASE", help="A case file, or the name of a bundled case.")]
Settings = Annotated[
    list[str] | None, _option("Replace a value of the case. Repeatable.", "--set", metavar="KEY=VALUE")
]
Json = Annotated[bool, _option("Print one JSON object and nothing else.", "--json")]
Hourly = Annotated[Path | None, _option("Write the flows at every step to this CSV file.")]
TimeLimit = Annotated[
    float | None, _option("Seconds for each exact solve. [default: 600, or 60 for a MILP with on/off steps]")
]
Gap = Annotated[
    float | None,
    _option("Optimal means proven within this share. [default: 1e-6, or 1e-3 with a continuous size]"),
]
Methods = Annotated[
    str | None,
    _option("For example ga,big=ga(population=200),mealpy:GWO,mine.py:search. See gridgap methods."),
]
Imports = Annotated[list[Path] | None, _option("A table of designs found elsewhere. Repeatable.", "--import")]
Runs = Annotated[int, _option("Runs of each stochastic method.")]
Budget = Annotated[int, _option("Evaluations for each run.")]
Seed = Annotated[int, _option("Seed of the first run; the others count up from it.")]
Workers = Annotated[int, _option("Local processes.")]
Scheduler = Annotated[str | None, _option("Run on this Dask scheduler.", metavar="ADDRESS")]
Out = Annotated[Path | None, _option("Save the study, tables, figures and report here; resume it if begun.")]
Overwrite = Annotated[bool, _option("Replace what the target already holds.", "--overwrite")]


def _load(case: str, settings: list[str] | None) -> Any:
    from gridgap.data.documents.loading import load
    from gridgap.data.documents.settings import parse_settings
    from gridgap.terminal import warn

    problem = load(case, parse_settings(settings or []))
    warn(problem.warnings)
    return problem


def _show(result: Any, as_json: bool, out: Path | None) -> None:
    from gridgap import terminal
    from gridgap.comparison.output.wording import failures

    if as_json:
        terminal.show_json(result.to_dict())
        terminal.warn(
            text for case in getattr(result, "cases", []) for text in (*failures(case), *case.main.warnings)
        )
    else:
        terminal.show_result(result)
    if out:
        print(f"The report is {out / 'report.html'}", file=sys.stderr)
    if not getattr(result, "found_feasible", True):
        raise typer.Exit(NONE_FEASIBLE)


def _progress() -> Any:
    from gridgap.progress import progress

    return progress()


def _version(wanted: bool) -> None:
    if wanted:
        from gridgap import __version__

        print(f"gridgap {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def compare(
    cases: Annotated[
        list[str] | None, typer.Argument(metavar="[CASE]...", help="Case files, or names of bundled cases.")
    ] = None,
    suite: Annotated[
        bool, _option("Rank the methods on the standard suite, in place of cases.", "--suite")
    ] = False,
    methods: Methods = None,
    runs: Runs = 30,
    budget: Budget = 5000,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    gap: Gap = None,
    tries: Annotated[Path | None, _option("A table of designs for the method trial to score.")] = None,
    imports: Imports = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    out: Out = None,
    overwrite: Overwrite = False,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Prove both optima, run the heuristics, and report their gaps."""
    problems = [_load(case, settings) for case in cases or ()]
    if suite and settings:
        raise InputError("The suite's problems never change, so it takes no --set.")
    told = {id(problem): len(problem.warnings) for problem in problems}  # imports may add more
    from gridgap import api, terminal
    from gridgap.comparison.running import engine

    with _progress() as (watch, listen):
        options = engine.Options(
            methods, runs, budget, seed, time_limit, workers, scheduler, out, overwrite, watch, gap, listen
        )
        study = api.compare_with(problems, suite, tries, imports or (), options)
    terminal.warn(text for problem in problems for text in problem.warnings[told[id(problem)] :])
    _show(study, as_json, out)


@app.command()
def simulate(
    case: Case,
    design: Annotated[str, _option("A value for each variable, as in wind=60,pv=30.")] = "",
    hourly: Hourly = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Score one design under the dispatch rule."""
    from gridgap import api, files, terminal
    from gridgap.data.documents.settings import parse_design

    problem, counts = _load(case, settings), parse_design(design)
    files.check_target(hourly, problem, (".csv",))
    scores = api.simulate(problem, counts)
    if hourly:
        files.write_hourly(hourly, problem, problem.schedule(problem.counts(counts)[0]))
    if as_json:
        return terminal.show_json(scores)
    terminal.show_scores(scores, problem)
    terminal.say(f"The design {'meets' if scores['feasible'] else 'breaks'} the limits.", scores["data_note"])


@app.command()
def solve(
    case: Case,
    dispatch: Annotated[str, _option("foresight (the MILP) or rule.")] = "foresight",
    time_limit: TimeLimit = None,
    gap: Gap = None,
    method: Annotated[str | None, _option("For foresight: decomposition (the default) or whole.")] = None,
    solver: Annotated[str, _option("Hand the whole model to this Pyomo solver.")] = "highs",
    write: Annotated[
        Path | None, _option("Write the MILP to this .lp or .mps file, and do not solve it.")
    ] = None,
    hourly: Hourly = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    out: Out = None,
    overwrite: Overwrite = False,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Find one optimum, and prove it. Ctrl-C gives the best design and bound so far."""
    from gridgap import api, files, terminal

    problem = _load(case, settings)
    files.check_target(hourly, problem, (".csv",))
    files.check_target(write, problem, (".lp", ".mps"))
    if write:
        files.write_model(write, problem)
        return terminal.show_json({"written": str(write)}) if as_json else terminal.say(f"Wrote {write}.")
    from gridgap.comparison.running.options import Options

    places: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "out": out, "overwrite": overwrite}
    with _progress() as (_, listen):
        options = Options(time_limit=time_limit, gap=gap, listen=listen, **places)
        solution = api.solve_with(problem, dispatch, method, solver, options)
    terminal.warn(solution.warnings)
    if hourly and solution.schedule:
        files.write_hourly(hourly, problem, solution.schedule)
    if as_json:
        terminal.show_json(
            solution.to_dict() | {"data_note": problem.data_note, "input_warnings": problem.warnings}
        )
    else:
        terminal.show_solution(solution, problem)
    if solution.design is None:
        raise typer.Exit(NONE_FEASIBLE)


@app.command()
def sweep(
    case: Case,
    vary: Annotated[
        list[str], _option("A key and its values. Repeatable, for every combination.", metavar="KEY=A,B,...")
    ],
    dispatch: Annotated[str, _option("Which optima: rule, foresight or both.")] = "both",
    methods: Methods = None,
    runs: Runs = 30,
    budget: Budget = 5000,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    gap: Gap = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    out: Out = None,
    overwrite: Overwrite = False,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Solve a case exactly for each value of a key, with heuristics if asked."""
    from gridgap import api
    from gridgap.comparison.running import engine
    from gridgap.data.documents.settings import parse_variations

    problem = _load(case, settings)
    with _progress() as (watch, listen):
        options = engine.Options(
            methods, runs, budget, seed, time_limit, workers, scheduler, out, overwrite, watch, gap, listen
        )
        study = engine.sweep(problem, parse_variations(vary), dispatch, options)
    _show(api.published(study, out), as_json, out)


@app.command()
def front(
    case: Case,
    objectives: Annotated[
        str, _option("cost or lcoe, and one of lpsp, elf, lolp, co2, renewable_share.")
    ] = "cost,lpsp",
    dispatch: Annotated[str, _option("rule or foresight.")] = "rule",
    points: Annotated[int, _option("Points to prove.")] = 12,
    methods: Annotated[str | None, _option("For example nsga2,pymoo:NSGA2,mine.py:search")] = None,
    runs: Runs = 30,
    budget: Budget = 5000,
    seed: Seed = 0,
    time_limit: Annotated[float | None, _option("Seconds for each point. [default: 600]")] = None,
    gap: Gap = None,
    imports: Imports = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    out: Out = None,
    overwrite: Overwrite = False,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Prove the front of cost against a second score, and measure heuristics' fronts against it."""
    from gridgap import api, terminal
    from gridgap.comparison.running import fronts
    from gridgap.comparison.running.options import Options

    problem = _load(case, settings)
    told = len(problem.warnings)
    with _progress() as (watch, listen):
        options = Options(
            methods, runs, budget, seed, time_limit, workers, scheduler, out, overwrite, watch, gap, listen
        )
        result = fronts.front(problem, objectives, dispatch, points, imports or (), options)
    terminal.warn(problem.warnings[told:])
    _show(api.published(result, out), as_json, out)


@app.command()
def methods(as_json: Json = False) -> None:
    """List the search methods, the libraries' too."""
    from gridgap import terminal
    from gridgap.comparison.running.methods import catalogue

    (terminal.show_json if as_json else terminal.show_methods)(catalogue())


@app.command()
def audit(
    case: Case,
    claims: Annotated[Path | None, _option("A table of claims, in place of the case's own.")] = None,
    seeds: Annotated[int, _option("Years to simulate, where series are generated.")] = 30,
    proof_seeds: Annotated[int, _option("Of those, the years on which to prove the optimum.")] = 3,
    time_limit: TimeLimit = None,
    gap: Gap = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    out: Out = None,
    overwrite: Overwrite = False,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Recompute published results, and say which hold."""
    from gridgap import api
    from gridgap.comparison.audit import auditing
    from gridgap.comparison.running import engine

    problem = _load(case, settings)
    with _progress() as (watch, listen):
        options = engine.Options(
            time_limit=time_limit,
            workers=workers,
            scheduler=scheduler,
            out=out,
            overwrite=overwrite,
            watch=watch,
            gap=gap,
            listen=listen,
        )
        result = auditing.audit(problem, claims, seeds, proof_seeds, options)
    _show(api.published(result, out), as_json, out)


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder written by --out.")],
    as_json: Json = False,
) -> None:
    """Rebuild a saved study's tables, figures and report, solving nothing."""
    from gridgap import api

    _show(api.report(folder), as_json, folder)


@app.command()
def check(
    case: Case,
    plot: Annotated[Path | None, _option("Draw the series in this .png or .pdf file.")] = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Validate a case, and show what was read and where each value comes from."""
    from gridgap import files, terminal

    problem = _load(case, settings)
    files.check_target(plot, problem, (".png", ".pdf"))
    if plot:
        files.write_plot(plot, problem)
    (terminal.show_json if as_json else terminal.show_check)(problem.report())


@app.command()
def cases(as_json: Json = False) -> None:
    """List the bundled cases."""
    from gridgap import terminal
    from gridgap.data.cases import bundled, suite
    from gridgap.data.documents.document import read_document

    listed = [
        {"name": name, "description": read_document(path)[0]["description"]}
        for name, path in bundled().items()
    ]
    standard = [
        {"name": f"suite/{name}", "description": read_document(path)[0]["description"]}
        for name, path in suite().items()
    ]
    if as_json:
        return terminal.show_json({"cases": listed, "suite": standard})
    terminal.say(*(f"{case['name']:23}{case['description']}" for case in (*listed, *standard)))


@app.command()
def init(
    file: Annotated[Path, typer.Argument(help="The case file to write.")] = Path("case.toml"),
    weather: Annotated[Path | None, _option("A weather file in a recognised format.")] = None,
    load: Annotated[Path | None, _option("A table of the load.")] = None,
    load_column: Annotated[str | None, _option("Its column, where it has several.")] = None,
    utc_offset: Annotated[float | None, _option("The site's standard time, in hours from UTC.")] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Write a commented case that runs, from your own files if you name them."""
    from gridgap import terminal
    from gridgap.comparison.storage.folder import write_atomically
    from gridgap.data.documents.template import draft_case

    file = file if file.suffix or not file.name else file.with_suffix(".toml")
    if file.suffix != ".toml":
        raise InputError(f"{file} must be a name that ends in .toml.")
    if os.path.lexists(file) and not overwrite:
        raise InputError(f"{file} exists. Choose another name, or add --overwrite.")
    text, warnings = draft_case(file, weather, load, load_column, utc_offset)
    write_atomically(file, text.encode())
    terminal.warn(warnings)
    if as_json:
        return terminal.show_json({"written": str(file), "warnings": warnings})
    terminal.say(f"Wrote {file}. Its prices are placeholders: edit them, then run gridgap check {file}")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console that lacks a character shows ?, rather than fail
    try:
        app(prog_name="gridgap")
    except (InputError, InconsistencyError) as error:
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else INTERNAL_ERROR)
