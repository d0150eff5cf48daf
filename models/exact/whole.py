"""The foresight optimum by handing the whole Pyomo model to one solver."""

import math
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from gridgap.models.errors import InconsistencyError, InputError
from gridgap.models.exact.solution import Progress
from gridgap.models.exact.stopwatch import Stopwatch
from gridgap.models.milp.reading import read_counts, read_schedule

#: What solvers behind Pyomo's older interface call the time limit and the relative gap.
OLDER_OPTIONS = {
    "cbc": ("sec", "ratio"),
    "cplex": ("timelimit", "mipgap"),
    "glpk": ("tmlim", "mipgap"),
    "gurobi": ("TimeLimit", "MIPGap"),
    "scip": ("limits/time", "limits/gap"),
    "xpress": ("maxtime", "miprelstop"),
}

#: Whether a solution was loaded into the model, and the lower bound; infinity if there is no solution at all.
Answer = tuple[bool, float]


def find_solver(name: str) -> Any:
    """An installed solver, through `pyomo.contrib.solver` where that has it."""
    current = [
        known for known in SolverFactory if known.split("_")[0] in ("highs", "gurobi", "scip", "xpress")
    ]
    if name not in (*current, *OLDER_OPTIONS):
        raise InputError(
            f'Unknown solver "{name}". Choose from {", ".join(sorted({*current, *OLDER_OPTIONS}))}.'
        )
    with LoggingIntercept(module="pyomo"):
        solver = SolverFactory(name) if name in current else pyo.SolverFactory(name)
        installed = solver.available() if name in current else solver.available(exception_flag=False)
    if not installed:
        raise InputError(f'Pyomo cannot find the solver "{name}". Install it, or use highs.')
    return solver


def _current(solver: Any, name: str, model: Any, gap: float, watch: Stopwatch) -> Answer:
    options: dict[str, Any] = {}
    if name == "highs":
        options["mip_feasibility_tolerance"] = 1e-9
        watch.on_interrupt = lambda: solver._solver_model and solver._solver_model.cancelSolve()
    results = solver.solve(
        model,
        rel_gap=gap,
        abs_gap=0.0,
        time_limit=None if watch.remaining == math.inf else max(watch.remaining, 0.01),
        solver_options=options,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    ending = results.termination_condition
    if ending in (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded):
        return False, math.inf
    if ending == TerminationCondition.error:
        raise InconsistencyError(f"The solver {name} ended with an error.")
    found = results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible)
    if found:
        results.solution_loader.load_vars()
    return found, -math.inf if results.objective_bound is None else results.objective_bound


def _older(solver: Any, name: str, model: Any, gap: float, watch: Stopwatch) -> Answer:
    time_key, gap_key = OLDER_OPTIONS[name]
    options = {gap_key: gap} | ({} if watch.remaining == math.inf else {time_key: math.ceil(watch.remaining)})
    results = solver.solve(model, options=options, load_solutions=False)
    ending = str(results.solver.termination_condition)
    if ending in ("infeasible", "infeasibleOrUnbounded"):
        return False, math.inf
    found = len(results.solution) > 0 and ending in ("optimal", "feasible", "maxTimeLimit")
    if found:
        model.solutions.load_from(results)
    if ending == "optimal":  # these solvers print their bound with too few digits to use
        cost = pyo.value(model.cost)
        return found, cost - gap * abs(cost)
    return found, -math.inf


def solve_whole(model: Any, name: str, exact: bool, progress: Progress, watch: Stopwatch) -> None:
    solver = find_solver(name)
    watch.check()
    with LoggingIntercept(module="pyomo"):  # Pyomo logs to standard output, which --json needs for itself
        found, bound = (_older if name in OLDER_OPTIONS else _current)(
            solver, name, model, progress.gap / 2, watch
        )
    if found:
        counts = read_counts(model)
        claimed = pyo.value(model.cost) if exact else None
        progress.offer_schedule(counts, read_schedule(model, progress.problem, counts), claimed)
    progress.raise_bound(bound)
