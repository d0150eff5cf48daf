"""The whole program, handed to a solver through Pyomo."""

import math
from contextlib import suppress
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.opt import SolverStatus

from gridgap.models.errors import InconsistencyError, InputError
from gridgap.models.milp.in_pyomo import InPyomo
from gridgap.models.milp.program import Answer
from gridgap.models.search.stopwatch import Stopwatch

#: What solvers behind Pyomo's older interface call the time limit and the relative gap.
OLDER_OPTIONS = {
    "cbc": ("sec", "ratio"),
    "cplex": ("timelimit", "mipgap"),
    "cplex_direct": ("timelimit", "mip_tolerances_mipgap"),
    "glpk": ("tmlim", "mipgap"),
    "gurobi": ("TimeLimit", "MIPGap"),
    "scip": ("limits/time", "limits/gap"),
    "xpress": ("maxtime", "miprelstop"),
}

#: A solver that pip installs has no program of its own, and Pyomo reaches it under another name.
FROM_PIP = {"cplex": "cplex_direct", "gurobi": "gurobi_direct", "xpress": "xpress_direct"}
#: Xpress stops a little short of its bound unless it is told otherwise.
EXACTLY = {"highs": {"mip_feasibility_tolerance": 1e-9}, "xpress": {"miprelcutoff": 0.0, "mipaddcutoff": 0.0}}

#: How SCIP and GLPK say in their logs that they reached the gap. Pyomo calls that ending "other" or "feasible".
GAP_REACHED = ("gap limit reached", "RELATIVE MIP GAP TOLERANCE REACHED")

#: Whether a solution was loaded into the model; the lower bound, which is infinity if there is no solution at
#: all; and whether the solver reached the gap.
Ending = tuple[bool, float, bool]


def find_solver(name: str) -> tuple[Any, str]:
    """An installed solver and Pyomo's name for it, through `pyomo.contrib.solver` where that has it."""
    current = [
        known for known in SolverFactory if known.split("_")[0] in ("highs", "gurobi", "scip", "xpress")
    ]
    if name not in (*current, *OLDER_OPTIONS):
        raise InputError(
            f'Unknown solver "{name}". Choose from {", ".join(sorted({*current, *OLDER_OPTIONS}))}.'
        )
    for known in filter(None, (FROM_PIP.get(name), name)):
        with (
            LoggingIntercept(module="pyomo"),
            suppress(Exception),
        ):  # a library may fail as it looks for a licence
            older = known in OLDER_OPTIONS
            solver = pyo.SolverFactory(known) if older else SolverFactory(known)
            if solver.available(exception_flag=False) if older else solver.available():
                return solver, known
    raise InputError(f'Pyomo cannot find the solver "{name}". Install it, or use highs.')


def _current(solver: Any, name: str, model: Any, gap: float, watch: Stopwatch) -> Ending:
    options = EXACTLY.get(name.split("_")[0], {})
    if name == "highs":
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


def _older(solver: Any, name: str, model: Any, gap: float, watch: Stopwatch) -> Ending:
    time_key, gap_key = OLDER_OPTIONS[name]
    options = {gap_key: gap} | ({} if watch.remaining == math.inf else {time_key: math.ceil(watch.remaining)})
    results = solver.solve(model, options=options | EXACTLY.get(name, {}), load_solutions=False)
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
        cost = _objective(model)  # these solvers print their bound with too few digits to use
        return True, cost - gap * abs(cost) if proven else -math.inf, proven
    if ending in ("error", "solverFailure", "internalSolverError", "licensingProblems"):
        raise InputError(
            f"The solver {name} failed ({ending}). {results.solver.termination_message or ''}".strip()
        )
    return False, -math.inf, False


def _objective(model: Any) -> float:
    return pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))


def solve_in_pyomo(name: str, stated: InPyomo, gap: float, watch: Stopwatch) -> Answer:
    if not stated.linear and name in ("highs", "cbc", "glpk"):
        raise InputError(
            f"milp.extend: {stated.why_whole}, which {name} cannot solve. Choose "
            "a solver that can, such as gurobi or scip."
        )
    solver, known = find_solver(name)
    model = stated.model
    try:
        with LoggingIntercept(module="pyomo"):  # Pyomo logs to standard output, which --json needs for itself
            found, bound, finished = (_older if known in OLDER_OPTIONS else _current)(
                solver, known, model, gap, watch
            )
    except (InputError, InconsistencyError):
        raise
    except Exception as error:  # each solver has exceptions of its own, as for a licence's size limit
        size = f"{len(stated.columns):,} variables"
        raise InputError(
            f"The solver {name} failed on a model of {size}: {str(error).strip()[:500]}"
        ) from None
    if not found:
        return Answer(None, math.inf, bound, finished or bound == math.inf)
    return Answer(stated.solution(), _objective(model), bound, finished)
