"""Runs a study of one objective: the optima, then the heuristics, saving each result as it ends."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from gridgap.comparison.results.case import CaseResult
from gridgap.comparison.results.plans import SENSITIVITY, Plan, SensitivityPlan
from gridgap.comparison.results.study import Study
from gridgap.comparison.running.idle_parameters import idle_parameters
from gridgap.comparison.running.methods import Method, describe, libraries_of, resolve_methods
from gridgap.comparison.running.options import Options
from gridgap.comparison.running.session import Session, open_session, starting_again
from gridgap.comparison.running.workload import Workload
from gridgap.comparison.storage import parts, studies
from gridgap.comparison.storage.design_series import complete_series
from gridgap.comparison.storage.index import RunTask
from gridgap.comparison.storage.runs import tasks_of
from gridgap.heuristics.original.method import keeping_scripts_waiting, run_own_search
from gridgap.heuristics.running import Run, run_method
from gridgap.heuristics.trial import Trial
from gridgap.models.errors import InputError
from gridgap.models.notices import Kind, Notice
from gridgap.models.problem import REMARK_KINDS, Problem
from gridgap.models.solution import Solution, upper_bound_warnings

#: Neighbouring points of a sweep are solved in chains of this length, each with a warm start from the one before.
#: The chains do not depend on the workers, so neither does the choice between equally cheap designs.
SWEEP_CHAIN_LENGTH = 4

Design = dict[str, float]


@starting_again
def run_study(
    kind: str,
    cases: list[CaseResult],
    dispatches: Sequence[str],
    options: Options,
    tries: Sequence[Design] = (),
    imported: Sequence[dict[str, Any]] = (),
    *,
    exact: dict[str, str] | None = None,
    suite: int | None = None,
    sensitivity: SensitivityPlan | None = None,
) -> Study:
    """Fill the cases with their optima and their runs. The arguments are described in `Plan`.

    `tries` are designs for trial and error to score.
    """
    problems = [case.problem for case in cases]
    methods = resolve_methods(options.methods)
    if tries and not any(isinstance(method.search, Trial) for method in methods):
        raise InputError('Listed tries are scored by the method "trial". Add it to the methods.')
    methods_by_case = [
        [_with_tries(method, problem, list(tries)) for method in methods] for problem in problems
    ]
    described = describe(methods, options.runs, list(imported), problems)
    _add_tries(described, methods_by_case)
    options.check_labels([*(method.label for method in methods), *(row["method"] for row in imported)])

    plan = Plan(
        kind=kind,
        methods=described,
        runs=int(options.runs),
        budget=int(options.budget),
        seed=int(options.seed),
        time_limit=options.stored_limit,
        dispatches=list(dispatches),
        imported=list(imported),
        gap=options.gap,
        exact=exact,
        suite=suite,
        sensitivity=sensitivity,
    )
    workload = Workload(
        problems, dispatches, plan.time_limit, plan.gap, methods_by_case, plan.budget, exact or {}
    )
    with (
        open_session(studies.asked(plan, cases), workload, options, libraries_of(methods)) as session,
        keeping_scripts_waiting(),
    ):
        every_run = [task for index in range(len(cases)) for task in tasks_of(index, plan.methods, plan.seed)]
        session.begin_runs(every_run, Run, make_run)
        _find_optima(session, plan, cases)
        runs = session.complete_runs(
            studies.run_tasks(plan, cases), Run, make_run, partial(_check_run, cases)
        )
        study = studies.assemble(session.saved, plan, cases, runs)
        idle = idle_parameters(cases) if kind == "sweep" else []
        for index, case in enumerate(cases):
            rule = _rule_after_the_runs(case, idle if index == 0 else [])
            if rule != case.benchmarks.rule:
                case.benchmarks = replace(case.benchmarks, rule=rule)
                parts.save_optima(session.saved, index, case.benchmarks)
            if plan.kind in ("solve", "compare"):
                complete_series(session.saved, index, case)
        return study


def _with_tries(method: Method, problem: Problem, tries: list[Design]) -> Method:
    """Trial and error with its listed designs: those of its settings, or else the study's, or else the case's."""
    search = method.search
    if not isinstance(search, Trial) or not search.listed:
        return method
    listed = search.tries or tries or list(problem.tries)
    if not listed:
        return method
    for number, design in enumerate(listed, 1):
        try:
            problem.counts(design)
        except InputError as error:
            raise InputError(str(error).replace("The design", f"Listed try {number}", 1)) from None
    return replace(method, search=search.model_copy(update={"tries": listed}))


def _add_tries(described: list[dict[str, Any]], methods_by_case: list[list[Method]]) -> None:
    """The plan lists the tries in each case, since other tries make another run."""
    for methods in methods_by_case:
        for description, method in zip(described, methods, strict=True):
            if isinstance(method.search, Trial):
                description.setdefault("tries", []).append(method.search.tries)


def _find_optima(session: Session, plan: Plan, cases: list[CaseResult]) -> None:
    if plan.suite:  # whose cases come with their optima
        for index, case in enumerate(cases):
            parts.save_optima(session.saved, index, case.benchmarks)
        return
    studies.borrow_optima(session.saved, cases)
    if plan.kind in ("sweep", SENSITIVITY):
        optima = session.complete_optima(chain_length=SWEEP_CHAIN_LENGTH, with_schedules=False)
    else:
        optima = session.complete_optima(with_schedules=True)
    for case, benchmarks in zip(cases, optima, strict=True):
        case.benchmarks = benchmarks


def make_run(workload: Workload, task: RunTask) -> Run:
    method = workload.methods[task.case][task.method]
    problem = workload.problems[task.case]
    if method.search is None:
        return run_own_search(problem, method.label, task.seed)
    return run_method(problem, method.label, method.search, task.seed, workload.budget)


def _check_run(cases: list[CaseResult], task: RunTask, run: Run) -> None:
    cases[task.case].check(run)


def _rule_after_the_runs(case: CaseResult, idle: list[Notice]) -> Solution | None:
    """A run that beats the best known design becomes it. The remarks on scoring are brought up to date.

    `idle` tells of the parameters of a sweep that have changed nothing. Its first point carries that.
    """
    rule = case.benchmarks.rule
    if rule is None:
        return None
    feasible_runs = [run for run in case.all_runs if run.feasible]
    if feasible_runs and rule.status == "best_known":
        best = min(feasible_runs, key=lambda run: run.objective or 0.0)
        if rule.objective is None or (best.objective or 0.0) < rule.objective:
            rule = _with_design_of(best, rule, case.problem)
    warnings = [
        warning for warning in rule.warnings if warning.place not in case.values or warning.kind != Kind.INPUT
    ]
    if case.all_runs:  # without any, this process may have scored nothing, and the solve knows more
        lasting = [warning for warning in warnings if warning.kind not in REMARK_KINDS]
        warnings = lasting + case.problem.remarks()
    return replace(rule, warnings=warnings + idle)


def _with_design_of(run: Run, best_known: Solution, problem: Problem) -> Solution:
    which_run = "" if run.error is None else ", in a run that then failed"
    return replace(
        best_known,
        design=run.design,
        cost=run.cost,
        objective=run.objective,
        scores=problem.describe(problem.counts(run.design)[0]),
        diagnosis=None,
        warnings=[
            Notice(f'It was found by the method "{run.method}"{which_run}.', Kind.FOUND_BY_HEURISTIC),
            *upper_bound_warnings(problem, run.design or {}),
        ],
    )
