"""Why no design is feasible: how close one can come, and which bounds stand in the way."""

from typing import Any

import numpy as np

from gridgap.models.parameters import Floats
from gridgap.models.system.system import Problem


def _violation(problem: Problem, counts: Floats) -> float:
    return float(problem.score(counts[None, :]).violation[0])


def diagnose(problem: Problem, counts: Floats, scores: dict[str, Any]) -> dict[str, Any]:
    """Describe the nearest design. A bound holds it back if moving past it brings the simulation nearer."""
    here, held_back = _violation(problem, counts), []
    for column, name in enumerate(problem.names):
        ends = {"max": (problem.high[column], 2 * abs(counts[column]) + 1)}
        if problem.low[column] > 0:
            ends["min"] = (problem.low[column], counts[column] // 2)
        for end, (bound, beyond) in ends.items():
            moved = np.where(np.arange(len(counts)) == column, beyond, counts)
            if counts[column] == bound and _violation(problem, moved) < here * (1 - 1e-6):
                key = problem.case.span_key(name) + f".{end}" * (name in problem.variables)
                held_back.append(f"{key} = {bound:.12g}")
    limits = {
        limit.key: {"limit": limit.value, "reached": scores[limit.score]} for limit in problem.accounts.limits
    }
    reached = "; ".join(
        f"{value['reached']:.6g} against {key} = {value['limit']:g}" for key, value in limits.items()
    )
    design = (
        ", ".join(f"{name} {count}" for name, count in problem.design(counts).items()) or "the fixed design"
    )
    remedy = f"It is held back by {', '.join(held_back)}." if held_back else "No single bound holds it back."
    return {
        "message": f"No design meets the limits. The nearest found ({design}) reaches {reached}. {remedy}",
        "design": problem.design(counts),
        "elf": scores["elf"],
        "lpsp": scores["lpsp"],
        "limits": limits,
        "held_back_by": held_back,
    }


def diagnose_under_rule(problem: Problem, counts: Floats) -> dict[str, Any]:
    for column in range(len(counts)):  # of equally near designs, the largest shows which bounds bind
        larger = np.where(np.arange(len(counts)) == column, problem.high, counts)
        counts = larger if _violation(problem, larger) <= _violation(problem, counts) else counts
    return diagnose(problem, counts, problem.describe(counts))
