"""A study of one objective, put together from its parts: the same way when it has just run as when it is read back."""

from dataclasses import replace
from typing import Any

from gridgap.comparison.results.case import CaseResult
from gridgap.comparison.results.gaps import Benchmarks
from gridgap.comparison.results.plans import SENSITIVITY, Plan
from gridgap.comparison.results.sensitivity import Sensitivity
from gridgap.comparison.results.study import Study
from gridgap.comparison.storage.design_series import load_series
from gridgap.comparison.storage.folder import Folder
from gridgap.comparison.storage.index import RunTask, manifests_in
from gridgap.comparison.storage.parts import load_case, load_optima, save_optima
from gridgap.comparison.storage.request import how_proven
from gridgap.comparison.storage.runs import imported_runs, load_all_runs, tasks_of
from gridgap.comparison.storage.saved_study import SavedStudy
from gridgap.heuristics.running import Run, scored_run
from gridgap.models.problem import Problem


def asked(plan: Plan, cases: list[CaseResult]) -> dict[str, Any]:
    """What the manifest holds."""
    listed = [
        {"label": case.label, "values": case.values, "fingerprint": case.problem.fingerprint()}
        for case in cases
    ]
    return plan.to_dict() | {"cases": listed}


def held_studies(folder: Folder, manifest: dict[str, Any]) -> list[SavedStudy]:
    """The folder's main study, and then any that was added to it."""
    return [SavedStudy.of(folder, held) for held in manifests_in(manifest)]


def borrow_optima(saved: SavedStudy, cases: list[CaseResult]) -> None:
    """Take over what another study in the folder has proven of one of these cases, so that it is not proven again."""
    for other in held_studies(saved.folder, saved.folder.manifest() or {}):
        if other.asked["kind"] == saved.asked["kind"] or how_proven(other.asked) != how_proven(saved.asked):
            continue
        theirs = other.index.latest["case"]
        for position, key in enumerate(saved.index.latest["case"]):
            lent = load_optima(other, theirs.index(key)) if key in theirs else None
            if lent and not load_optima(saved, position):
                _borrow(saved, position, cases[position].problem, lent)


def _borrow(saved: SavedStudy, position: int, problem: Problem, lent: Benchmarks) -> None:
    """A sensitivity study keeps no flows. Others do, and only those under the rule can be had without a solve."""
    keeps_flows = saved.asked["kind"] != SENSITIVITY
    proven = {
        solution.dispatch: solution
        for solution in lent.solutions
        if solution.proven and solution.dispatch in saved.asked["dispatches"]
    }
    foresight = None if keeps_flows else proven.get("foresight")
    rule = proven.get("rule")
    if keeps_flows and rule and rule.design:
        rule = replace(rule, schedule=problem.schedule(problem.counts(rule.design)[0]))
    if foresight or rule:
        save_optima(saved, position, Benchmarks(foresight, rule), keeps_flows)


def run_tasks(plan: Plan, cases: list[CaseResult]) -> list[RunTask]:
    """Every run of the study. A case that is proven to have no feasible design gets none."""
    tasks = []
    for index, case in enumerate(cases):
        if case.main.status != "infeasible":
            tasks += tasks_of(index, plan.methods, plan.seed)
    return tasks


def score_imported(plan: Plan, problem: Problem) -> list[Run]:
    return [
        scored_run(
            problem,
            problem.counts(row["design"])[0],
            method=row["method"],
            seed=row["seed"],
            evaluations=row["evaluations"],
            seconds=None,
        )
        for row in plan.imported
    ]


def _as_it_ran(plan: Plan, cases: list[CaseResult]) -> Plan:
    """Only its runs show whether a script's own search is the same for each seed, and so counts once."""
    methods = []
    for method in plan.methods:
        counts = [len(case.runs[method["label"]]) for case in cases if method["label"] in case.runs]
        methods.append(method | {"runs": max(counts, default=method["runs"])})
    return replace(plan, methods=methods)


def assemble(saved: SavedStudy, plan: Plan, cases: list[CaseResult], runs: dict[RunTask, Run]) -> Study:
    """Give each case its runs in their fixed order, then the imported ones, and check each against the bounds."""
    for task in run_tasks(plan, cases):
        own_search = runs[task].own_search
        is_a_copy = own_search and own_search.is_same_for_each_seed and task.seed != plan.seed
        if not is_a_copy:
            cases[task.case].add(runs[task])
    for run in imported_runs(saved, Run, lambda: score_imported(plan, cases[0].problem)):
        cases[0].add(run)
    for case in cases:
        case.budget = plan.budget
        for run in case.all_runs:
            case.check(run)
    kind = Sensitivity if plan.sensitivity else Study
    return kind(_as_it_ran(plan, cases), cases, saved.versions)


def _has_every_optimum(saved: SavedStudy, problem: Problem, benchmarks: Benchmarks) -> bool:
    """One of two may have been borrowed just before a kill."""
    asked_for = [dispatch for dispatch in saved.asked["dispatches"] if dispatch in problem.dispatches]
    return all(map(benchmarks.of, asked_for))


def load_study(saved: SavedStudy) -> Study:
    cases = []
    for position, listed in enumerate(saved.asked["cases"]):
        problem = load_case(saved, position)
        benchmarks = load_optima(saved, position)
        if problem is None or benchmarks is None or not _has_every_optimum(saved, problem, benchmarks):
            raise saved.folder.unfinished()
        cases.append(CaseResult(listed["label"], problem, benchmarks, listed["values"]))
    plan = Plan.from_dict(saved.asked)
    study = assemble(saved, plan, cases, load_all_runs(saved, run_tasks(plan, cases), Run))
    for position, case in enumerate(cases):
        load_series(saved, position, case)
    return study
