"""The public functions. Each takes a loaded problem, or anything that `load` takes.

`solve_with`, `compare_with`, `with_tables`, `published` and `hourly_columns` are not public: the commands share them.
"""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridgap.comparison.output.view import View, check_view
from gridgap.data.documents.loaded_problem import LoadedProblem
from gridgap.data.documents.loading import AnySource, load
from gridgap.data.files import noting_reads, read_bytes
from gridgap.data.size_limits import MAX_FILE_BYTES
from gridgap.models.errors import InputError
from gridgap.models.notices import Kind, as_notice, write_warnings
from gridgap.models.tracing_time import loaded_within
from gridgap.presenter import ViewPresenter

if TYPE_CHECKING:
    from gridgap.comparison.audit.result import Audit
    from gridgap.comparison.results.front import Front
    from gridgap.comparison.results.study import Study
    from gridgap.comparison.running.options import Options
    from gridgap.models.solution import Solution

PathLike = str | os.PathLike[str]
AnyCase = LoadedProblem | AnySource
USUAL_VIEW = View()


def _problem(case: AnyCase, time_limit: float | None = None) -> LoadedProblem:
    return case if isinstance(case, LoadedProblem) else loaded_within(time_limit, partial(load, case))


def _problems(cases: Any, time_limit: float | None) -> list[LoadedProblem]:
    """From no case, one, or a list of them."""
    if cases is None:
        return []
    if isinstance(cases, list | tuple):
        return [_problem(case, time_limit) for case in cases]
    return [_problem(cases, time_limit)]


def _listed(files: PathLike | Sequence[PathLike]) -> Sequence[PathLike]:
    return [files] if isinstance(files, str | os.PathLike) else files


def with_tables(options: "Options", *files: PathLike | None) -> "Options":
    """Tables of designs are among a study's sources. What is wrong with one is told when its rows are read."""
    with noting_reads() as tables, suppress(InputError):
        for file in filter(None, files):
            read_bytes(Path(file), MAX_FILE_BYTES)
    return replace(options, tables=tables)


def published(result: Any, out: PathLike | None, view: View = USUAL_VIEW) -> Any:
    """The result, ready to show itself, once its tables, figures and report are in its folder."""
    if out is not None:
        from gridgap.comparison.output.publishing import publish

        publish(result, out, view)
    return result.shown_by(ViewPresenter(view))


def hourly_columns(problem: Any, counts: Any, schedule: Any, period: str | int | None) -> dict[str, Any]:
    """By default, in the period that binds."""
    if not problem.has_series:
        return problem.step_columns(counts)
    shown_period, shown_schedule = problem.in_period(counts, schedule, period)
    columns = shown_schedule.columns(shown_period.system.case)
    if len(problem.horizon.periods) > 1:
        return columns | {"period": [shown_period.name] * len(columns["hour"])}
    return columns


def simulate(
    case: AnyCase,
    design: Mapping[str, float] | Sequence[float],
    *,
    hourly: bool = False,
    period: str | int | None = None,
) -> dict[str, Any]:
    """One design's scores and cost breakdown under the dispatch rule; with `hourly`, a DataFrame of its flows too."""
    problem = _problem(case)
    counts = problem.counts(design)
    check_view(View(period), [problem], [])
    if len(counts) != 1:
        raise InputError("simulate takes one design. For many, use problem.evaluate.")
    result, notices = problem.in_full(counts[0])
    remarks = [] if result["feasible"] else problem.remarks()
    result |= {"data_note": problem.data_note} | write_warnings([*problem.warnings, *remarks, *notices])
    if hourly:
        import pandas as pd

        result["hourly"] = pd.DataFrame(hourly_columns(problem, counts[0], None, period))
    return result


def solve(
    case: AnyCase,
    dispatch: str | None = None,
    *,
    time_limit: float | None = None,
    method: str | None = None,
    solver: str = "highs",
    gap: float | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    bundle: bool = False,
    include: PathLike | Sequence[PathLike] = (),
    extend: Any = None,
    period: str | int | None = None,
) -> "Solution":
    """The optimum, proven within the share `gap`.

    A system has two: with `"foresight"`, the default, and under the `"rule"`. A function has one, and no `dispatch`.
    `extend(model)` adds to the Pyomo model, and `method="whole"` hands all of it to `solver`.
    Any proof but the MILP's spreads over `workers` or a Dask `scheduler`.
    With `out` it is saved as it goes, and resumed if it was begun. `bundle` and `include` are as for `compare`.
    """
    from gridgap.comparison.running.options import Options
    from gridgap.models.solve.optima import check_request

    problem = _problem(case, time_limit)
    if extend is not None:
        check_request(problem, "foresight")
        if dispatch == "rule":
            raise InputError(
                "extend adds to the MILP, of which the rule's simulator knows nothing. Solve with foresight."
            )
        problem = problem.changed({"milp.extend": extend})
    options = Options(
        time_limit=time_limit,
        gap=gap,
        period=period,
        workers=workers,
        scheduler=scheduler,
        out=out,
        overwrite=overwrite,
        bundle=bundle,
        include=include,
    )
    solution = solve_with(problem, dispatch, method, solver, options)
    if problem.script_notices:  # the caller may have no problem in hand, to read them from
        return replace(solution, warnings=[*problem.script_notices, *solution.warnings])
    return solution


def pyomo_model(case: AnyCase) -> Any:
    """The whole MILP with foresight as a Pyomo `ConcreteModel`, with the case's `milp.extend` applied."""
    from gridgap.models.milp.extension.extended_model import in_pyomo
    from gridgap.models.milp.formulation.model import Formulation
    from gridgap.models.milp.formulation.objective import tangent_at
    from gridgap.models.search.local_search import good_design
    from gridgap.models.solve.optima import check_request
    from gridgap.models.stopwatch import Stopwatch

    problem: Any = _problem(case)
    check_request(problem, "foresight")
    # The cost of wear is not linear, so it is stated by its tangent at a good design.
    start = good_design(problem.oracle(), Stopwatch(None)) if problem.accounts.wear else problem.low
    return in_pyomo(Formulation(problem, tangent_at(problem, start))).model


def solve_with(
    problem: LoadedProblem, dispatch: str | None, method: str | None, solver: str, options: "Options"
) -> "Solution":
    from gridgap.comparison.running import studies

    exact = {}  # only what is not the default, since it is part of what was asked
    if method:
        exact["method"] = method
    if solver != "highs":
        exact["solver"] = solver
    view = View(options.period)
    check_view(view, [problem], [])
    study = published(studies.solve(problem, dispatch, exact, options), options.out, view)
    solution = study.cases[0].main
    on_the_study = [warning for warning in problem.warnings if as_notice(warning).kind == Kind.OLDER_STUDY]
    if shown := study.cases[0].series.get(solution.dispatch):
        on_the_study += shown.notices
    return replace(solution, warnings=[*solution.warnings, *on_the_study]) if on_the_study else solution


def compare(
    case: AnyCase | Sequence[AnyCase] | None = None,
    methods: Any = None,
    *,
    runs: int = 30,
    budget: int = 5000,
    seed: int = 0,
    time_limit: float | None = None,
    tries: PathLike | None = None,
    imports: PathLike | Sequence[PathLike] = (),
    workers: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    bundle: bool = False,
    include: PathLike | Sequence[PathLike] = (),
    gap: float | None = None,
    suite: bool = False,
    period: str | int | None = None,
    design: str | None = None,
    day: int | None = None,
    week: int | None = None,
) -> "Study":
    """Prove both optima of one case or several, and run each method `runs` times within `budget` evaluations.

    `methods` is a list of names such as `"ga(population=100)"` and of functions `search(bounds, evaluate,
    rng)`, or a dict of them by label. With `out`, the study is saved there as it goes, and resumed if it was
    begun. With `suite`, the cases are those of the standard suite, whose optima are already proven.
    `bundle` copies the code and the data into the study: from the case's folders, and from those to `include`.
    `design`, `day`, `week` and `period` choose what the figures of the dispatch show.
    """
    from gridgap.comparison.running.options import Options

    options = Options(
        methods=methods,
        runs=runs,
        budget=budget,
        seed=seed,
        time_limit=time_limit,
        workers=workers,
        scheduler=scheduler,
        out=out,
        overwrite=overwrite,
        bundle=bundle,
        include=include,
        gap=gap,
    )
    view = View(period, design, day, week)
    return compare_with(_problems(case, time_limit), suite, tries, _listed(imports), options, view)


def compare_with(
    problems: list[LoadedProblem],
    suite: bool,
    tries: PathLike | None,
    imports: Sequence[PathLike],
    options: "Options",
    view: View,
) -> "Study":
    from gridgap.comparison.running import studies
    from gridgap.comparison.running.suite import compare_on_suite

    if suite == bool(problems) or (suite and (tries or imports)):
        raise InputError("Give either cases or the suite. The suite takes no tries and no imports.")
    if suite and view != View(view.period):
        raise InputError("The suite has no figures of the dispatch, so it takes no design, day or week.")
    options = replace(with_tables(options, tries, *imports), check_labels=partial(check_view, view, problems))
    study = compare_on_suite(options) if suite else studies.compare(problems, options, tries, imports)
    return published(study, options.out, view)


def front(
    case: AnyCase,
    objectives: str | Sequence[str] = (),
    methods: Any = None,
    *,
    dispatch: str = "rule",
    points: int = 12,
    imports: PathLike | Sequence[PathLike] = (),
    **options: Any,
) -> "Front":
    """The exact front of two scores, with heuristics' fronts beside it. `options` are `compare`'s."""
    from gridgap.comparison.running import fronts
    from gridgap.comparison.running.options import Options

    asked = with_tables(Options(methods, **options), *_listed(imports))
    problem = _problem(case, asked.time_limit)
    return published(fronts.front(problem, objectives, dispatch, points, _listed(imports), asked), asked.out)


def sweep(
    case: AnyCase,
    vary: Mapping[str, Sequence[Any]],
    methods: Any = None,
    *,
    dispatch: str = "both",
    **options: Any,
) -> "Study":
    """Solve every combination of the dotted keys' values. `options` are those of `compare`, from `runs` on."""
    from gridgap.comparison.running import studies
    from gridgap.comparison.running.options import Options

    asked = Options(methods, **options)
    return published(studies.sweep(_problem(case, asked.time_limit), vary, dispatch, asked), asked.out)


def sensitivity(
    case: AnyCase,
    by: float | str = 0.2,
    parameters: str | Sequence[str] = (),
    *,
    dispatch: str = "rule",
    **options: Any,
) -> "Study":
    """Prove the optimum again with each parameter moved down and up by a share, such as 0.2 or "20%".

    `parameters` are a function's by name, or a system's dotted keys. `options` are those of `audit`.
    """
    from gridgap.comparison.running import sensitivity as running
    from gridgap.comparison.running.options import Options

    asked = Options(**options)
    problem = _problem(case, asked.time_limit)
    return published(running.sensitivity(problem, by, parameters, dispatch, asked), asked.out)


def audit(
    case: AnyCase, claims: PathLike | None = None, *, seeds: int = 30, proof_seeds: int = 3, **options: Any
) -> "Audit":
    """Recompute the case's claims, or a table's. `options` are those of `compare` for a proof and its folder."""
    from gridgap.comparison.audit import auditing
    from gridgap.comparison.running.options import Options

    asked = with_tables(Options(**options), claims)
    problem = _problem(case, asked.time_limit)
    return published(auditing.audit(problem, claims, seeds, proof_seeds, asked), asked.out)


def report(
    folder: PathLike,
    *,
    period: str | int | None = None,
    design: str | None = None,
    day: int | None = None,
    week: int | None = None,
) -> "Study | Audit | Front":
    """Rebuild a saved study's tables, figures and report without solving again, and return its results.

    The other arguments choose what the figures of the dispatch show.
    """
    from gridgap.comparison.bundle.checking import warn_of_a_changed_bundle
    from gridgap.comparison.output import publishing

    view = View(period, design, day, week)
    result = publishing.report(folder, view)
    warn_of_a_changed_bundle(folder)
    return result.shown_by(ViewPresenter(view))
