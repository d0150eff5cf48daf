"""Which second proof each optimum gets, and how much of the time.

1. The first case's optimum gets every design scored, if that fits.
2. Each other optimum gets the same if its share of the spare time allows, and else bounds.
3. Once all else is done, any spare time goes into scoring every design again, by calls of the user's function.
"""

import math
from dataclasses import dataclass, field
from functools import partial

from gridgap.comparison.running.options import Options
from gridgap.comparison.running.proofs import proof_support
from gridgap.comparison.running.session import starting_again
from gridgap.comparison.running.workload import Workload
from gridgap.comparison.verification import second_proofs
from gridgap.comparison.verification.allowance import INTERRUPTED, MORE_TIME, Allowance
from gridgap.comparison.verification.claims import CONTRADICTED, NOT_CHECKED, StudyClaim, checking
from gridgap.comparison.verification.designs import check_by_a_second_solve
from gridgap.comparison.verification.optima import StatedOptimum, judge
from gridgap.comparison.verification.originals import give_up_the_trace, is_traced, seconds_to_call
from gridgap.comparison.verification.second_proofs import Bracket, Interrupted, OptimumQuestion
from gridgap.models.milp.warm_start import WarmStart
from gridgap.models.problem import Problem
from gridgap.models.search.lattice import Lattice
from gridgap.models.solution import MIN_GAP

#: To reach the bound of an open proof, a second one may take so many seconds, and so many times those of the first,
#: since machines differ.
BASE_S = 30.0
SLOWDOWN = 3
#: A proof that closes on another design may leave the study's just outside the gap. So it is narrowed, in turn.
SHARES_OF_THE_GAP = (1.0, 0.25, 0.001)


@dataclass
class ProofTask:
    """One second proof, and all that the study states of its question."""

    question: OptimumQuestion
    stated: list[StatedOptimum] = field(default_factory=list)

    @property
    def claims(self) -> list[StudyClaim]:
        return [optimum.claim for optimum in self.stated]

    @property
    def is_settled(self) -> bool:
        return all(claim.verdict != NOT_CHECKED for claim in self.claims)

    @property
    def first_proof_s(self) -> float:
        """The study's word, which only steers the sharing of time."""
        return sum(optimum.solution.seconds for optimum in self.stated)

    @property
    def was_proven(self) -> bool:
        return all(optimum.solution.proven for optimum in self.stated)


class ProofSchedule:
    def __init__(self, tasks: list[ProofTask], allowance: Allowance, options: Options) -> None:
        self._tasks = tasks
        self._allowance = allowance
        self._options = options
        self._warm_start = WarmStart()
        #: What holds with foresight holds under the rule too, and an open proof of the study may have used that.
        self._foresight_bounds: dict[Problem, float] = {}

    def _judge(self, task: ProofTask, brackets: list[Bracket], why_open: str) -> None:
        question = task.question
        problem = question.problem
        by_level = dict(zip(question.levels, brackets, strict=True))
        for stated in task.stated:
            bracket = by_level[stated.level]
            bound = max(bracket.bound, self._foresight_bounds.get(problem, -math.inf))
            judge(stated, bracket._replace(bound=bound), problem.labels, why_open)
            if stated.design_claim and bracket.solution:
                check_by_a_second_solve(stated.design_claim, problem, stated.solution, bracket.solution)
        if question.dispatch == "foresight" and not problem.is_extended:
            self._foresight_bounds[problem] = brackets[0].bound

    def _attempt(self, task: ProofTask, prove: partial[list[Bracket]]) -> list[Bracket]:
        try:
            brackets = prove()
        except Interrupted as interrupted:
            self._judge(task, interrupted.brackets, INTERRUPTED)
            raise
        self._judge(task, brackets, MORE_TIME)
        return brackets

    @starting_again
    def _score(self, task: ProofTask, worth_s: float) -> None:
        if task.question.seconds_to_score() <= worth_s:
            count = partial(self._options.watch, f"Scoring every design, for {task.claims[0].subject}")
            limit_s = self._allowance.remaining_s
            self._attempt(task, partial(second_proofs.by_scoring, task.question, worth_s, limit_s, count))

    @starting_again
    def _bound(self, task: ProofTask) -> None:
        """A proof that stayed open in the study may never reach its bound again, so it gets no more than it needs.

        One that closed gets all the time. With only a share, it might give up on its bounds and score every design.
        """
        allowance = self._allowance
        seconds = math.inf if task.was_proven else BASE_S + SLOWDOWN * task.first_proof_s
        ends_s = allowance.elapsed_s + min(seconds, allowance.remaining_s)
        support = proof_support(task.question.dispatch, None, None, self._options)

        gap = min(stated.gap_to_prove for stated in task.stated)
        for share in SHARES_OF_THE_GAP:
            left_s = ends_s - allowance.elapsed_s
            if task.is_settled or left_s <= 0:
                return
            narrowed = max(share * gap, MIN_GAP)
            prove = partial(
                second_proofs.by_bounds, task.question, narrowed, left_s, self._warm_start, support
            )
            if any(
                not bracket.solution or bracket.solution.is_open for bracket in self._attempt(task, prove)
            ):
                return

    def score_the_headline(self) -> None:
        headline = next((task for task in self._tasks if task.question.dispatch == "rule"), None)
        if headline:
            with checking(*headline.claims):
                self._score(headline, self._allowance.headline_s)

    def prove_the_rest(self) -> None:
        """Open and long proofs come last, since they may take all the time. The others keep a sweep's order."""
        waiting = [task for task in self._tasks if not task.is_settled]
        even_share_s = self._allowance.remaining_s / max(len(waiting), 1)
        waiting.sort(key=lambda task: (not task.was_proven, max(task.first_proof_s, even_share_s)))
        problems = list(dict.fromkeys(task.question.problem for task in waiting))
        # Its functions share what they have in common, as in a sweep.
        workload = Workload(problems, [], None)
        for done, task in enumerate(waiting):
            if self._allowance.remaining_s <= 0:
                return
            self._options.watch("Proving the optima again", done, len(waiting))
            with checking(*task.claims):
                self._score(task, self._allowance.spare_s / (len(waiting) - done))
                if not task.is_settled:
                    with workload.sharing(problems.index(task.question.problem)):
                        self._bound(task)
            if len(waiting) > 1:
                task.question.problem.forget_oracles()
        if waiting:
            self._options.watch("Proving the optima again", len(waiting), len(waiting))

    def call_every_design(self) -> None:
        """It comes last, as the traces are given up for it. Problems that share one lose it together."""
        traced = [task for task in self._tasks if is_traced(task.question.problem)]
        for task in traced:
            problem = task.question.problem
            designs = Lattice(problem, task.question.steps).size if task.question.steps else problem.size
            is_open_to_it = any(claim.verdict != CONTRADICTED for claim in task.claims)
            if is_open_to_it and seconds_to_call(problem, designs) <= self._allowance.spare_s:
                give_up_the_trace(problem)
                with checking(*task.claims):
                    self._score(task, self._allowance.spare_s)
