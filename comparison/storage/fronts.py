"""A study of two objectives, put together from its parts: the exact front's levels, and the heuristics' fronts."""

import math
from typing import Any

import numpy as np

from gridgap.comparison.results.front import Front
from gridgap.comparison.results.plans import FrontPlan
from gridgap.comparison.storage.index import RunTask
from gridgap.comparison.storage.parts import load_case
from gridgap.comparison.storage.runs import imported_runs, load_all_runs, tasks_of
from gridgap.comparison.storage.saved_study import SavedStudy
from gridgap.heuristics.two_objectives import FrontEvaluator, FrontRun, front_of
from gridgap.models.problem import Problem
from gridgap.models.solution import Solution
from gridgap.models.solve.fronts import Solved


def save_levels(saved: SavedStudy, solved: Solved) -> None:
    """JSON has no infinity, so the level that sets no limit is saved as null."""
    stored = [
        [None if level == math.inf else level, solution.to_dict()] for level, solution in solved.items()
    ]
    saved.put(saved.index.front(), stored, solved=0)


def load_levels(saved: SavedStudy) -> Solved:
    stored = saved.folder.get(saved.index.front()) or []
    return {math.inf if level is None else level: Solution.from_dict(solution) for level, solution in stored}


def run_tasks(plan: FrontPlan, solved: Solved) -> list[RunTask]:
    """A case that is proven to have no feasible design gets no runs."""
    if solved[math.inf].status == "infeasible":
        return []
    return tasks_of(0, plan.methods, plan.seed)


def score_imported(plan: FrontPlan, problem: Problem) -> list[FrontRun]:
    """The rows that share a method and a seed are one front. They are scored again, and the dominated dropped."""
    rows_by_run: dict[tuple[str, int | None], list[dict[str, Any]]] = {}
    for row in plan.imported:
        rows_by_run.setdefault((row["method"], row["seed"]), []).append(row)
    runs = []
    for (method, seed), rows in rows_by_run.items():
        evaluator = FrontEvaluator(problem, len(rows), plan.objectives[1])
        evaluator(np.array([[row["design"][name] for name in problem.variables] for row in rows]))
        front = front_of(evaluator, plan.score_names)
        runs.append(FrontRun(method, seed, rows[0]["evaluations"], seconds=None, error=None, front=front))
    return runs


def assemble(
    saved: SavedStudy,
    plan: FrontPlan,
    problem: Problem,
    solved: Solved,
    runs: dict[RunTask, FrontRun],
) -> Front:
    """With the runs in their fixed order, and then the imported ones."""
    ordered = [runs[task] for task in run_tasks(plan, solved)]
    imported = imported_runs(saved, FrontRun, lambda: score_imported(plan, problem))
    return Front(plan, problem, solved, ordered + imported, saved.versions)


def load_front(saved: SavedStudy) -> Front:
    plan = FrontPlan.from_dict(saved.asked)
    problem = load_case(saved, 0)
    solved = load_levels(saved)
    if problem is None or not solved:
        raise saved.folder.unfinished()
    return assemble(saved, plan, problem, solved, load_all_runs(saved, run_tasks(plan, solved), FrontRun))
