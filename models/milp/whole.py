"""The foresight optimum by handing the whole Pyomo model to one solver."""

import math
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.opt import SolverStatus

from gridgap.models.errors import InconsistencyError, InputError
from gridgap.models.milp.formulation import Model
from gridgap.models.milp.in_pyomo import pyomo_model, solution_of
from gridgap.models.milp.reading import read_counts, read_schedule
from gridgap.models.search.solution import Progress
from gridgap.models.search.stopwatch import Stopwatch

#: What solvers behind Pyomo's older interface call the time limit and the relative gap.
OLDER_OPTIONS = {
    "cbc": ("sec", "ratio"),
    "cplex": ("timelimit", "mipgap"),
    "glpk": ("tmlim", "mipgap"),
    "gurobi": ("TimeLimit", "MIPGap"),
    "scip": ("limits/time", "limits/gap"),
    "xpress": ("maxtime", "miprelstop"),
}

#: How SCIP and GLPK say in their logs that they reached the gap. Pyomo calls that ending "other" or "feasible".
GAP_REACHED = ("gap limit reached", "RELATIVE MIP GAP TOLERANCE REACHED")

#: Whether a solution was loaded into the model; the lower bound, which is infinity if there is no solution at
#: all; and whether the solver reached the gap.
Answer = tuple[bool, float, bool]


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
        return False, math.inf, False
    if ending == TerminationCondition.error:
        raise InconsistencyError(f"The solver {name} ended with an error.")
    found = results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible)
    if found:
        results.solution_loader.load_vars()
    bound = -math.inf if results.objective_bound is None else results.objective_bound
    return found, bound, ending == TerminationCondition.convergenceCriteriaSatisfied


def _older(solver: Any, name: str, model: Any, gap: float, watch: Stopwatch) -> Answer:
    time_key, gap_key = OLDER_OPTIONS[name]
    options = {gap_key: gap} | ({} if watch.remaining == math.inf else {time_key: math.ceil(watch.remaining)})
    results = solver.solve(model, options=options, load_solutions=False)
    ending = str(results.solver.termination_condition)
    # Every variable has finite bounds. CPLEX and GLPK say "unbounded" of some models that are infeasible.
    if ending in ("infeasible", "infeasibleOrUnbounded", "unbounded"):
        return False, math.inf, False
    said = f"{getattr(results.solver, 'message', '')} {getattr(solver, '_log', '')}"
    proven = ending == "optimal" or any(words in said for words in GAP_REACHED)
    # Xpress reports a time limit as "other", and Gurobi an interrupt as "error", both with a solution in hand.
    found = (
        len(results.solution) > 0
        and len(results.solution(0).variable) > 0
        and ending != "intermediateNonInteger"
    )
    if found or (proven and len(results.solution) > 0):
        results.solver.status = SolverStatus.ok  # Pyomo loads under no other
        model.solutions.load_from(results, default_variable_value=0.0)
        cost = pyo.value(model.cost)  # these solvers print their bound with too few digits to use
        return True, cost - gap * abs(cost) if proven else -math.inf, proven
    if ending in ("error", "solverFailure", "internalSolverError", "licensingProblems"):
        raise InputError(
            f"The solver {name} failed ({ending}). {results.solver.termination_message or ''}".strip()
        )
    return False, -math.inf, False


def solve_whole(milp: Model, name: str, exact: bool, progress: Progress, watch: Stopwatch) -> bool:
    """Says whether the solver finished."""
    solver = find_solver(name)
    watch.check()
    model = pyomo_model(milp.program)
    with LoggingIntercept(module="pyomo"):  # Pyomo logs to standard output, which --json needs for itself
        found, bound, finished = (_older if name in OLDER_OPTIONS else _current)(
            solver, name, model, progress.gap / 2, watch
        )
    if found:
        counts = read_counts(milp, values := solution_of(model))
        claimed = pyo.value(model.cost) if exact and finished else None  # else the checker decides
        progress.offer_schedule(counts, read_schedule(milp, values, counts), claimed)
    progress.raise_bound(bound)
    return finished or bound == math.inf
