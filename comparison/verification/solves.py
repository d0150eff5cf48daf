"""Lists what a study's exact solves claim, each with the check that it needs."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from gridgap.comparison.results.case import CaseResult
from gridgap.comparison.results.front import Front
from gridgap.comparison.results.study import Study
from gridgap.comparison.verification import designs
from gridgap.comparison.verification.claims import StudyClaim, Verification, checking
from gridgap.comparison.verification.differences import shown
from gridgap.comparison.verification.optima import (
    StatedOptimum,
    claims_a_bound,
    require_consistent,
    require_tolerance,
)
from gridgap.comparison.verification.proving import ProofTask
from gridgap.comparison.verification.second_proofs import OptimumQuestion
from gridgap.models.problem import Problem
from gridgap.models.solution import DEFAULT_GAP_CONTINUOUS, Solution, tolerance_for


def _name_of(solution: Solution, problem: Problem) -> str:
    """Only a proven result is called an optimum."""
    dispatch = ""
    if solution.dispatch == "foresight":
        dispatch = " with foresight"
    elif problem.labels.optimum != "optimum":
        dispatch = " under the rule"
    names = {
        "optimal": "the optimum",
        "infeasible": "the claim of infeasibility",
        "best_known": "the best known",
    }
    return names.get(solution.status, "the open proof") + dispatch


def _as_a_solution(of: Solution, design: Any, objective: float | None) -> Solution:
    """A further optimum that a solve reports by its design and objective alone."""
    status = "infeasible" if design is None else "optimal"
    bound = None if objective is None else objective - of.tolerance * abs(objective) / 2
    return Solution(
        of.dispatch,
        status,
        design,
        None,
        bound,
        of.seconds,
        of.method,
        objective=objective,
        tolerance=of.tolerance,
    )


class StatedSolves:
    """`scorings` check the reported designs, and `tasks` are the second proofs.

    Two solves of one problem, as in a comparison and its sensitivity study, share a second proof.
    """

    def __init__(self, verification: Verification) -> None:
        self._verification = verification
        self.scorings: list[Callable[[], None]] = []
        #: Why the case whose claims are being listed could not be loaded, if it could not.
        self._obstacle: str | None = None
        #: That which the study being listed has asked for, if it has.
        self._gap: float | None = None
        self._tasks: dict[Any, ProofTask] = {}

    @property
    def tasks(self) -> list[ProofTask]:
        return list(self._tasks.values())

    def _add_scoring(
        self, kind: str, subject: str, check: Callable[..., None], **arguments: Any
    ) -> StudyClaim:
        claim = self._verification.add(kind, subject)

        def score() -> None:
            with checking(claim):
                check(claim, **arguments)

        if self._obstacle:
            claim.leave(self._obstacle)
        else:
            self.scorings.append(score)
        return claim

    def _add_proof(self, subject: str, question: OptimumQuestion, solution: Solution, **more: Any) -> None:
        claim = self._verification.add("optimum", subject)
        with checking(claim):
            require_consistent(solution)
            require_tolerance(solution, tolerance_for(question.problem, self._gap))
        if self._obstacle:
            claim.leave(self._obstacle)
            return
        key = question.problem, question.dispatch, question.second, str(question.steps)
        self._tasks.setdefault(key, ProofTask(question)).stated.append(StatedOptimum(claim, solution, **more))

    def _add_solution(
        self, solution: Solution, question: OptimumQuestion, place: str, level: float = math.inf
    ) -> Any:
        """Gives the claim on its design, if it has one."""
        problem = question.problem
        name = _name_of(solution, problem) + place
        design_claim = None
        if solution.design is not None:
            design_claim = self._add_scoring(
                "design", f"the design of {name}", designs.check_design, problem=problem, solution=solution
            )
        elif solution.diagnosis and solution.dispatch == "rule":
            subject = f"the design nearest to the limits{place}"
            self._add_scoring("design", subject, designs.check_nearest, problem=problem, solution=solution)
        if claims_a_bound(solution):
            lacks_a_schedule = solution.dispatch == "foresight" and solution.schedule is None
            awaiting = design_claim if lacks_a_schedule else None
            self._add_proof(name, question, solution, level=level, design_claim=awaiting)
        return design_claim

    def _add_lattice(self, solution: Solution, problem: Problem, place: str) -> None:
        lattice = solution.lattice or {}
        exact = replace(solution, tolerance=0.0)
        optimum = _as_a_solution(exact, lattice["design"], lattice["objective"])
        name = f"the optimum on a lattice{place}"
        self._add_scoring(
            "design", f"the design of {name}", designs.check_lattice, problem=problem, stated=lattice
        )
        self._add_proof(name, OptimumQuestion(problem, steps=lattice["steps"]), optimum)

    def _add_first_period(self, solution: Solution, problem: Any, place: str) -> None:
        alone = solution.first_period_alone or {}
        first_period = problem.first_period()
        optimum = _as_a_solution(solution, alone["design"], alone["objective"])
        name = f"{_name_of(optimum, problem)} of the first period alone{place}"
        subject = f"the first period's design {'with foresight' if solution.dispatch != 'rule' else 'under the rule'}"
        self._add_scoring(
            "design", f"{subject}{place}", designs.check_over_all_periods, problem=problem, solution=solution
        )
        if alone["status"] == "optimal":
            self._add_proof(name, OptimumQuestion(first_period, solution.dispatch), optimum)

    def _add_case(self, case: CaseResult, problem: Problem, place: str) -> None:
        """`place` names the case in a subject, if there are several."""
        for solution in case.benchmarks.solutions:
            claim = self._add_solution(solution, OptimumQuestion(problem, solution.dispatch), place)
            if claim and solution.status == "best_known" and solution.dispatch == "rule":
                with checking(claim):
                    designs.require_best_known(solution, case.all_runs)
            if solution.lattice:
                self._add_lattice(solution, problem, place)
            if solution.first_period_alone:
                self._add_first_period(solution, problem, place)
        if any(held.series or held.costs for held in case.series.values()):
            self._add_scoring(
                "series",
                f"the function's series and costs{place}",
                designs.check_series,
                problem=problem,
                case=case,
            )

    def _add_front(self, front: Front, problem: Problem) -> None:
        """Under the rule, one search serves all levels. With foresight, each is a problem of its own."""
        under_the_rule = OptimumQuestion(problem, "rule", front.second, tuple(sorted(front.solved)))
        second = front.labels.scores[front.second]
        for level, solution in front.solved.items():
            within = f"at {'most' if front.sign > 0 else 'least'} {shown(front.sign * level)}"
            place = f", with {second} {within if level < math.inf else 'free'}"
            if front.plan.dispatch == "rule":
                claim = self._add_solution(solution, under_the_rule, place, level)
            else:
                claim = self._add_solution(
                    solution, OptimumQuestion(problem.limited(front.second, level), "foresight"), place
                )
            if claim:
                with checking(claim):
                    designs.require_within_level(problem, solution, front.second, level)

    def add(self, result: Study | Front, problems: dict[int, Problem], obstacles: dict[int, str]) -> None:
        """By position, `problems` has the cases that were loaded afresh, and `obstacles` why the others were not."""
        self._gap = result.plan.gap
        if isinstance(result, Front):
            self._obstacle = obstacles.get(0)
            self._add_front(result, problems.get(0, result.problem))
            return
        if result.plan.suite:  # whose optima were proven beforehand, each within a gap of its own
            self._gap = DEFAULT_GAP_CONTINUOUS
        for position, case in enumerate(result.cases):
            self._obstacle = obstacles.get(position)
            place = f" ({case.label})" if len(result.cases) > 1 else ""
            self._add_case(case, problems.get(position, case.problem), place)
