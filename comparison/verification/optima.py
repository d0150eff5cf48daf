"""What a solve claims of the optimum, held against what a second proof has shown.

status                          the claim                                  confirmed by a second bound that is
optimal                         no design is better, beyond the tolerance  within that tolerance of the objective
infeasible                      no design meets the limits                 infinite
time_limit, relaxed, unchecked  no design goes below `lower_bound`         at least that
best_known                      nothing

A feasible design below the claimed bound contradicts it. So does a second bound above the claimed objective.
"""

import math
from dataclasses import dataclass

from gridgap.comparison.verification.allowance import MORE_TIME
from gridgap.comparison.verification.claims import Contradiction, StudyClaim
from gridgap.comparison.verification.differences import SAME, shown
from gridgap.comparison.verification.second_proofs import Bracket
from gridgap.models.labels import Labels
from gridgap.models.solution import MAX_GAP, MIN_GAP, Solution, noise, within_gap

#: A bound may pass a design's objective by so many times the default gap, since a MILP's has its solver's tolerances.
BOUND_SLACK = 2


@dataclass(frozen=True)
class StatedOptimum:
    claim: StudyClaim
    solution: Solution
    level: float = math.inf  # on a front
    #: The claim on its design's scores, if only a second solve can give a schedule for them.
    design_claim: StudyClaim | None = None

    @property
    def gap_to_prove(self) -> float:
        """A proof that ran out of time claims less, so a second one may stop sooner."""
        gap_left = self.solution.remaining_gap if self.solution.is_open else None
        return min(max(self.solution.tolerance, gap_left or 0.0, MIN_GAP), MAX_GAP)


def claims_a_bound(solution: Solution) -> bool:
    return solution.proven or solution.lower_bound is not None


def require_consistent(solution: Solution) -> None:
    """Its status must follow from its own numbers."""
    objective = solution.objective
    bound = solution.lower_bound
    if solution.status == "infeasible" and objective is not None:
        raise Contradiction(f"It says that no design is feasible, and gives one at {shown(objective)}.")
    if solution.status != "optimal":
        return
    if objective is None or bound is None or not within_gap(objective, bound, solution.tolerance + SAME):
        raise Contradiction(
            f"It is called optimal, but its objective is {shown(objective)} and its own bound {shown(bound)}."
        )


def require_tolerance(solution: Solution, asked_for: float) -> None:
    if not solution.tolerance <= asked_for:
        raise Contradiction(
            f"It is held to a tolerance of {100 * solution.tolerance:g}%, and the study asked for {100 * asked_for:g}%."
        )


def _in_words(solution: Solution) -> str:
    if solution.status == "infeasible":
        return "no design meets the limits"
    if solution.status == "optimal":
        return f"the optimum is {shown(solution.objective)}"
    return f"no design goes below {shown(solution.lower_bound)}"


def _is_beaten(solution: Solution, objective: float) -> bool:
    if objective == math.inf:
        return False
    if objective < solution.floor - noise(objective):
        return True
    if solution.status != "optimal" or solution.objective is None:
        return False
    return not within_gap(solution.objective, objective, solution.tolerance + SAME)


def _is_borne_out(solution: Solution, bound: float) -> bool:
    if solution.status == "infeasible" or not math.isfinite(bound):
        return bound == math.inf
    if solution.status == "optimal" and solution.objective is not None:
        return within_gap(solution.objective, bound, solution.tolerance + SAME)
    return bound >= solution.floor - noise(bound)


def _confirmation(solution: Solution, bracket: Bracket) -> str:
    if solution.status != "optimal" or solution.objective is None:
        return f"{bracket.how}: {_in_words(solution)}."
    if bracket.bound >= solution.objective - noise(solution.objective, SAME):
        return f"{bracket.how}: none is better than {shown(solution.objective)}."
    return (
        f"{bracket.how}: none goes below {shown(bracket.bound)}, so {shown(solution.objective)} is optimal within "
        f"the stated {100 * solution.tolerance:g}%."
    )


def _what_was_shown(bracket: Bracket) -> str:
    bound = f"no design goes below {shown(bracket.bound)}" if bracket.bound > -math.inf else "it has no bound"
    best = (
        f"its best is {shown(bracket.objective)}"
        if bracket.design is not None
        else "it met no feasible design"
    )
    return f"{bound}, and {best}"


def judge(stated: StatedOptimum, bracket: Bracket, labels: Labels, why_open: str = MORE_TIME) -> None:
    solution = stated.solution
    objective = solution.objective
    says = f"The study says that {_in_words(solution)}"
    if _is_beaten(solution, bracket.objective):
        stated.claim.contradict(
            f"{says}, but {labels.design(bracket.design)} is feasible at {shown(bracket.objective)}. {bracket.how}."
        )
    elif objective is not None and bracket.bound > objective + BOUND_SLACK * noise(objective):
        least = "is feasible" if bracket.bound == math.inf else f"goes below {shown(bracket.bound)}"
        stated.claim.contradict(
            f"The study gives a design at {shown(objective)}, but none {least}. {bracket.how}."
        )
    elif _is_borne_out(solution, bracket.bound):
        stated.claim.confirm(_confirmation(solution, bracket))
    else:
        is_final = bracket.solution is not None and not bracket.solution.is_open
        advice = "" if is_final else f" {why_open}"
        stated.claim.leave(
            f"{says}. The second proof falls short of that: {_what_was_shown(bracket)}.{advice}"
        )
