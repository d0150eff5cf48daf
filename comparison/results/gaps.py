"""The three gaps, from the two optima of one case.

Let F be the optimum with foresight, R the optimum under the dispatch rule, and H a heuristic's result. The rule's
schedule is one of those that the MILP may choose, and a heuristic's design is one of those that the rule's proof
covers. So F ≤ R ≤ H, and

    gap           (H − F) / |F|   all that the heuristic loses against the MILP
    search_gap    (H − R) / |R|   what a better search could still gain
    dispatch_gap  (R − F) / |F|   what no search can gain, since the rule does not see ahead

Where a proof is open, its lower bound stands in for the optimum, and the true gap is at most the one given. Where
there is no bound either, the best known design stands in, and the true gap is at least the one given.
"""

from dataclasses import dataclass, replace

from gridgap.models.errors import InconsistencyError
from gridgap.models.solution import Solution, noise, within_gap

#: The marks of a gap that is measured to a lower bound, and of one that is measured to the best known design.
AT_MOST = "≤"
AT_LEAST = "≥"
#: A share up to this is floating-point error, and no gap.
NO_GAP = 1e-11


def share_above(value: float, base: float | None, proven: bool) -> float | None:
    """(value − base) / |base|. A base that is only a bound must be positive for that to be an upper bound.

    A result below an optimum lies within that optimum's tolerance, and has no gap.
    """
    if base is None:
        return None
    if value - base <= NO_GAP * abs(base):
        return 0.0
    if base > 0 or (proven and base < 0):
        return (value - base) / abs(base)
    return None


def reconcile(foresight: Solution | None, rule: Solution | None) -> tuple[Solution | None, Solution | None]:
    """Let each proof gain from the other, by F ≤ R.

    A lower bound on F is one on R too. And the rule's design and schedule are feasible in the MILP, so they replace
    a worse incumbent there. Neither is so where the user has extended the MILP.
    """
    if foresight is None or foresight.extension:
        return foresight, rule
    if rule is None or rule.objective is None or rule.lower_bound is None:
        return foresight, rule
    # The MILP has no lower bound if it was proven infeasible.
    if foresight.lower_bound is None or foresight.lower_bound > rule.objective + 2 * noise(rule.objective):
        raise InconsistencyError(
            f"The rule reaches {rule.objective:.9g}, which foresight was proven unable to."
        )
    if foresight.objective is None or rule.objective < foresight.objective - noise(rule.objective):
        foresight = _with_bound(_with_design_of(rule, foresight), foresight.lower_bound)
    rule_bound = max(rule.lower_bound, foresight.lower_bound or rule.lower_bound)
    return foresight, _with_bound(rule, rule_bound)


def _with_design_of(rule: Solution, foresight: Solution) -> Solution:
    return replace(
        foresight,
        design=rule.design,
        cost=rule.cost,
        objective=rule.objective,
        scores=rule.scores,
        schedule=rule.schedule,
        warnings=rule.warnings,
        under_rule=rule.scores,
    )


def _with_bound(solution: Solution, bound: float) -> Solution:
    """It is optimal if this lower bound closes its gap."""
    assert solution.objective is not None
    lower_bound = min(bound, solution.objective)
    if within_gap(solution.objective, bound, solution.tolerance):
        return replace(solution, lower_bound=lower_bound, status="optimal", advice=None, lattice=None)
    return replace(solution, lower_bound=lower_bound)


def _mark(solution: Solution | None) -> str:
    """Of a gap that is measured to this solution."""
    if solution is None or solution.proven:
        return ""
    return AT_LEAST if solution.status == "best_known" else AT_MOST


@dataclass(frozen=True)
class Benchmarks:
    """The two optima. A sweep may leave one out."""

    foresight: Solution | None
    rule: Solution | None

    @property
    def solutions(self) -> list[Solution]:
        """Those that were solved for, foresight first."""
        return [solution for solution in (self.foresight, self.rule) if solution]

    @property
    def comparable(self) -> "Benchmarks":
        """Without an extended optimum, which is that of another problem than the simulator's."""
        return Benchmarks(None, self.rule) if self.foresight and self.foresight.extension else self

    @property
    def foresight_is_only_a_bound(self) -> bool:
        """Whether an open MILP has nothing better than the rule's own design and schedule, from which it began."""
        foresight = self.comparable.foresight
        rule = self.rule
        if foresight is None or foresight.proven or foresight.objective is None:
            return False
        if rule is None or rule.objective is None:
            return False
        return foresight.objective >= rule.objective - noise(rule.objective)

    def of(self, dispatch: str) -> Solution | None:
        return {"foresight": self.foresight, "rule": self.rule}[dispatch]

    def proven(self, dispatch: str) -> bool:
        solution = self.of(dispatch)
        return solution is not None and solution.proven

    @property
    def marks(self) -> dict[str, str]:
        """For each gap: "≤" where it is to a lower bound, "≥" where it is to the best known, and else nothing."""
        foresight = _mark(self.comparable.foresight)
        rule = _mark(self.rule)
        return {"gap": foresight, "search_gap": rule, "dispatch_gap": foresight or rule}

    @property
    def at_most(self) -> dict[str, bool]:
        return {name: mark == AT_MOST for name, mark in self.marks.items()}

    @property
    def at_least(self) -> dict[str, bool]:
        return {name: mark == AT_LEAST for name, mark in self.marks.items()}

    @property
    def dispatch_gap(self) -> float | None:
        if self.rule is None or self.rule.objective is None:
            return None
        return share_above(self.rule.objective, self.base("foresight"), self.proven("foresight"))

    def base(self, dispatch: str) -> float | None:
        """What a gap is measured from: a proven optimum, or else its lower bound, or else the best known."""
        solution = self.comparable.of(dispatch)
        if solution is None:
            return None
        return solution.objective if solution.status in ("optimal", "best_known") else solution.lower_bound

    def check(self, value: float, who: str) -> None:
        """A feasible objective below a lower bound means that one of the two is wrong."""
        for solution in self.comparable.solutions:
            if value < solution.floor - noise(value):
                claim = (
                    "no design is feasible"
                    if solution.lower_bound is None
                    else f"none goes below {solution.lower_bound:.9g}"
                )
                proof = "MILP's proof" if solution.dispatch == "foresight" else "proof"
                raise InconsistencyError(
                    f"{who} found a feasible design at {value:.9g}, but the {proof} says that {claim}."
                )

    def gaps(self, value: float | None) -> dict[str, float | None]:
        """`gap` and `search_gap` of a feasible objective; None for an infeasible result."""
        if value is None:
            return {"gap": None, "search_gap": None}
        at_most = self.at_most
        return {
            "gap": share_above(value, self.base("foresight"), proven=not at_most["gap"]),
            "search_gap": share_above(value, self.base("rule"), proven=not at_most["search_gap"]),
        }
