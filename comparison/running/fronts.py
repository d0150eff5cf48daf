"""Runs a study of two objectives: the exact front, then the heuristics' fronts, saving each as it ends."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from gridgap.comparison.results.front import Front
from gridgap.comparison.results.plans import FrontPlan
from gridgap.comparison.running.methods import describe, libraries_of, resolve_methods
from gridgap.comparison.running.options import Options, PathLike
from gridgap.comparison.running.proofs import ProofWorkers, proof_support, saved_boxes
from gridgap.comparison.running.session import Session, open_session, starting_again
from gridgap.comparison.running.workload import Workload
from gridgap.comparison.storage import fronts, parts
from gridgap.comparison.storage.index import RunTask
from gridgap.data.documents.design_tables import read_imports
from gridgap.heuristics.two_objectives import FrontRun, run_for_front
from gridgap.models.errors import InputError
from gridgap.models.problem import Problem
from gridgap.models.solve.fronts import FrontRequest, FrontSolver, Solved
from gridgap.models.solve.optima import check_request

MAX_FRONT_POINTS = 200


@starting_again
def front(
    problem: Problem,
    objectives: str | Sequence[str],
    dispatch: str,
    points: int,
    imports: Sequence[PathLike],
    options: Options,
) -> Front:
    """`objectives` names two scores, in a list or with a comma between them. If empty, they are the usual two."""
    check_request(problem, dispatch)
    loaded = problem
    problem, names = loaded.for_front(_score_names(objectives))
    methods = resolve_methods(options.methods or [], objectives=2)
    if not hasattr(points, "__index__") or not 2 <= points <= MAX_FRONT_POINTS:
        raise InputError(f"points = {points!r}: must be a whole number from 2 to {MAX_FRONT_POINTS}.")
    imported = read_imports([Path(file) for file in imports], problem)
    if dispatch == "foresight" and problem.is_extended and (methods or imported):
        raise InputError(
            "The simulator knows nothing of milp.extend, so no heuristic's front can be measured against this one."
        )

    plan = FrontPlan(
        kind="front",
        objectives=names,
        dispatch=dispatch,
        points=int(points),
        methods=describe(methods, options.runs, imported, [problem]),
        runs=int(options.runs),
        budget=int(options.budget),
        seed=int(options.seed),
        time_limit=options.stored_limit,
        gap=options.gap,
        imported=imported,
    )
    asked = plan.to_dict() | {"case": problem.fingerprint()}
    workload = Workload([problem], [dispatch], plan.time_limit, plan.gap, [methods], plan.budget)
    libraries = ["moocore", *libraries_of(methods)]
    with open_session(asked, workload, options, libraries, loaded=loaded) as session:
        solved = _exact_front(session, plan, problem)
        runs = session.complete_runs(
            fronts.run_tasks(plan, solved), FrontRun, partial(make_front_run, plan.score_names)
        )
        problem.warnings += [remark for remark in problem.remarks() if remark not in problem.warnings]
        parts.save_case(session.saved, 0, problem)
        return fronts.assemble(session.saved, plan, problem, solved, runs)


def _score_names(objectives: str | Sequence[str]) -> list[str]:
    given = objectives.split(",") if isinstance(objectives, str) else objectives
    names = [str(name).strip() for name in given]
    return [name for name in names if name]


def _exact_front(session: Session, plan: FrontPlan, problem: Problem) -> Solved:
    """The saved one, unless a proof of it is still open."""
    solved = fronts.load_levels(session.saved)
    if solved and not any(solution.is_open for solution in solved.values()):
        return solved
    pool = ProofWorkers(session.workers) if session.workers.spreads else None
    earlier_seconds = sum(solution.seconds for solution in solved.values())
    boxes = saved_boxes(parts.BoxesFile.of(session.saved, 0), problem, earlier_seconds)
    support = proof_support(plan.dispatch, boxes, pool, session.options)
    request = FrontRequest(plan.objectives[1], plan.dispatch, plan.points, plan.time_limit, plan.gap)
    solved = FrontSolver(problem, request, support).solve()
    if boxes and plan.dispatch == "rule":  # whose one search serves all levels
        share = boxes.earlier_seconds / len(solved)
        solved = {level: replace(found, seconds=found.seconds + share) for level, found in solved.items()}
    fronts.save_levels(session.saved, solved)
    return solved


def make_front_run(score_names: tuple[str, str], workload: Workload, task: RunTask) -> FrontRun:
    problem = workload.problems[task.case]
    method = workload.methods[task.case][task.method]
    assert method.search  # a script's own is no method for a front
    return run_for_front(problem, score_names, method.label, method.search, task.seed, workload.budget)
