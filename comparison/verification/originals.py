"""How a design is scored with no trace: by the simulator, or by calls of the user's function.

This is all that a verification knows of the kinds of problem.
"""

import math

from gridgap.models.parameters import Floats
from gridgap.models.problem import Problem
from gridgap.models.scores import Scores
from gridgap.models.solve.function.oracle import CallOracle
from gridgap.models.solve.function.problem import FunctionProblem
from gridgap.models.threads import usable_threads


def original_of(problem: Problem) -> str:
    return "the original function" if isinstance(problem, FunctionProblem) else "the simulator"


def scored_by_the_original(problem: Problem, counts: Floats) -> Scores:
    if not isinstance(problem, FunctionProblem):
        return problem.score(counts)
    caller = problem.source.caller
    with caller.checking(len(counts), lambda: False):
        return problem.scores_in(caller.table(problem.values(counts)))


def is_traced(problem: Problem) -> bool:
    """Whether `score` goes by a trace of the user's function."""
    return isinstance(problem, FunctionProblem) and not problem.scores_by_calls


def how_it_scores(problem: Problem) -> str:
    """Completes "Each design was scored ..."."""
    if is_traced(problem):
        return "on a fresh trace that was checked against the function"
    return f"by calls of {original_of(problem)}" if problem.scores_by_calls else "by the simulator"


def seconds_to_call(problem: Problem, designs: float) -> float:
    """On all cores. Infinity for a problem that is no function."""
    if not isinstance(problem, FunctionProblem):
        return math.inf
    return CallOracle(problem, None, problem.source.caller).seconds_for(designs) / usable_threads()


def seconds_of_calls(problem: Problem, evaluations: int) -> float:
    """That a run may spend in calls, on one core. A design that has been called is not called again."""
    if not (isinstance(problem, FunctionProblem) and problem.scores_by_calls):
        return 0.0
    oracle = CallOracle(problem, None, problem.source.caller)
    return min(oracle.seconds_for(evaluations), oracle.seconds_for(problem.size, in_all=True))


def give_up_the_trace(problem: Problem) -> None:
    """From now on each design takes a call."""
    assert isinstance(problem, FunctionProblem)
    problem.source.drop("every design is being called.")
