"""Objectives that lie far above all others, as a function's penalty does.

gridgap cannot know that such a value is a penalty. So it counts like any other. It is only pointed out, and kept off a
figure's scale.
"""

import numpy as np

from gridgap.comparison.output.text.numbers import precise
from gridgap.comparison.output.text.prose import listed
from gridgap.comparison.results.case import CaseResult
from gridgap.heuristics.running import Run
from gridgap.models.parameters import Floats

#: A value that is so many times further from the optimum than all below it is taken for a penalty.
OUTLIER_RATIO = 10


def highest_to_show(objectives: Floats, optimum: float) -> float:
    """The highest objective short of a penalty, which would flatten every other value onto the optimum."""
    above = np.unique(objectives[np.isfinite(objectives) & (objectives > optimum)])
    if not len(above):
        return optimum
    median_excess = above[(len(above) - 1) // 2] - optimum
    usual = max(abs(optimum), median_excess)
    highest = optimum
    for objective in above:
        if objective - optimum > OUTLIER_RATIO * max(highest - optimum, usual):
            break
        highest = objective
    return float(highest)


def _passed_through(case: CaseResult) -> Floats:
    """Every objective that was a feasible run's best for a while. An imported run has only its last."""
    runs = [run for run in case.all_runs if run.succeeded]
    earlier = [objective for run in runs for _, objective in run.trace]
    return np.array([*earlier, *(run.objective for run in runs)], dtype=float)


def outlying_runs(case: CaseResult) -> list[Run]:
    """The feasible runs that end far above the other values that the runs passed through."""
    best = case.best_known["search_gap"]
    if best is None:
        return []
    highest = highest_to_show(_passed_through(case), best)
    return [run for run in case.all_runs if run.succeeded and (run.objective or 0.0) > highest]


def penalised_runs(case: CaseResult) -> list[Run]:
    """Those that end on what may be a function's penalty. No value that a run met lies far above one of those."""
    if not case.problem.keeps_calls:
        return []
    worst = _passed_through(case).max(initial=0.0)
    return [run for run in outlying_runs(case) if (run.objective or 0.0) >= worst / 2]


def penalty_finding(case: CaseResult) -> str:
    """Empty if no run ends on one."""
    if not (runs := penalised_runs(case)):
        return ""
    count, verb = ("One run", "ends") if len(runs) == 1 else (f"{len(runs):,} runs", "end")
    methods = listed(dict.fromkeys(run.method for run in runs))
    objectives = {run.objective or 0.0 for run in runs}
    value = precise(min(objectives)) + (" or more" if len(objectives) > 1 else "")
    return (
        f"{count} of {methods} {verb} at {value}, far above the other designs. That may be a penalty in the "
        "function, but it breaks no limit of the case, and so counts as feasible."
    )
