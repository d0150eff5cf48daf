"""Proves an optimum a second time: by scoring every design, or else by bounds that are derived afresh.

Neither is told what the study found.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridgap.comparison.verification.originals import how_it_scores, is_traced
from gridgap.data.notes import plural
from gridgap.models.checks import Evidence
from gridgap.models.milp.warm_start import WarmStart
from gridgap.models.problem import Problem
from gridgap.models.search.box_proof import BoxProof
from gridgap.models.search.by_cells import SearchSpace
from gridgap.models.search.enumeration import Enumeration
from gridgap.models.search.incumbents import EXACT, Incumbents
from gridgap.models.search.lattice import Lattice
from gridgap.models.search.oracle import Oracle
from gridgap.models.search.proof import Proof
from gridgap.models.search.subspace import Subspace, SubspaceOracle
from gridgap.models.solution import Solution
from gridgap.models.solve.fronts import FrontRequest, FrontSolver
from gridgap.models.solve.kinds import solver_for
from gridgap.models.solve.optima import Support
from gridgap.models.stopwatch import Stopwatch
from gridgap.models.threads import usable_threads

#: Scoring goes on for these seconds before its pace decides whether it will end in time.
TRIAL_S = 1.5
#: Before that, a batch of about so many seconds, and at most so many designs, tells whether it is worth a trial.
TIMING_S = 0.02
MAX_TIMED = 4096


@dataclass(frozen=True)
class OptimumQuestion:
    """What is the least objective of this problem? For a front, at each of the `levels` of its `second` score."""

    problem: Problem
    dispatch: str = "rule"
    second: str | None = None
    levels: tuple[float, ...] = (math.inf,)
    steps: dict[str, float] | None = None  # of a lattice, if only its designs count

    def oracle(self) -> Oracle:
        """On the designs that count. Of a size that is only used rounded, one value stands for each cell."""
        stated = self.problem.oracle(self.second)
        if self.steps is not None:
            return SubspaceOracle(Lattice(self.problem, self.steps), stated)
        return SearchSpace(self.problem, stated.cells()).searched.oracle(self.second)

    def seconds_to_score(self) -> float:
        """At best. No scoring finds an optimum with foresight."""
        if self.dispatch != "rule":
            return math.inf
        oracle = self.oracle()
        designs = oracle.problem.size
        if designs == math.inf:
            return math.inf
        each_s = oracle.seconds_for(1) / usable_threads()
        if not self.problem.scores_by_calls:  # the oracle times a few designs, and a large batch is quicker
            batch = np.resize(
                oracle.problem.sample(256),
                (min(int(TIMING_S / each_s) + 1, MAX_TIMED), len(self.problem.low)),
            )
            began = time.perf_counter()
            oracle.score(batch)
            each_s = min(each_s, (time.perf_counter() - began) / len(batch))
        return designs * each_s


class Bracket(NamedTuple):
    """What a second proof has shown at one level: bound <= the optimum <= objective."""

    bound: float
    objective: float  # of the best feasible design that it met; infinity if none
    design: dict[str, float] | None
    how: str
    solution: Solution | None = None  # of a solve


class Interrupted(KeyboardInterrupt):
    """Ctrl-C has ended a proof, which has shown this much at each level."""

    def __init__(self, brackets: list[Bracket]) -> None:
        self.brackets = brackets


@contextmanager
def _searching(question: OptimumQuestion, seconds: float) -> Iterator[Stopwatch]:
    with Stopwatch(seconds) as watch, question.problem.oracle(question.second).searching(watch, None):
        yield watch


def _is_true_to_the_code(problem: Problem, proof: Proof) -> bool:
    """The user's code is called on the witnesses, the best designs and some others. May raise `StartAgain`."""
    searched = proof.oracle.problem
    best = proof.incumbents.counts[np.isfinite(proof.incumbents.objective)]
    discarded = proof.discarded
    if isinstance(searched, Subspace):
        best = searched.in_parent(best)
        discarded = searched.in_parent(discarded)
    checks = problem.check_originals(
        Evidence("rule", best, best[:0], discarded, lambda: proof.watch.remaining <= 0)
    )
    is_erratic = problem.certify(None, None).objection
    return not (is_erratic or any(check.mismatch or check.unchecked for check in checks))


def _brackets(problem: Problem, proof: Proof, how: str) -> list[Bracket]:
    incumbents = proof.incumbents
    bounds = (
        proof.bounds if _is_true_to_the_code(problem, proof) else np.full(len(incumbents.levels), -np.inf)
    )
    brackets = []
    for bound, objective, counts in zip(bounds, incumbents.objective, incumbents.counts, strict=True):
        design = proof.oracle.problem.design(counts) if objective < math.inf else None
        brackets.append(Bracket(float(bound), float(objective), design, how))
    if proof.watch.interrupted:
        raise Interrupted(brackets)
    return brackets


def by_scoring(
    question: OptimumQuestion, worth_s: float, limit_s: float, count: Callable[[int, int], None]
) -> list[Bracket]:
    """It is given up if its first batches show that it would take more than `worth_s`, and then gives no bound."""
    oracle = question.oracle()
    searched = oracle.problem
    incumbents = Incumbents(len(searched.low), EXACT, np.array(question.levels))
    scored = 0

    def note(stage: str, done: int, total: int) -> None:
        nonlocal scored
        scored = done
        count(done, total)

    with _searching(question, limit_s) as watch:
        proof = Enumeration(oracle, incumbents, searched.low[None, :], watch, None, note)
        began_s = watch.elapsed
        while not proof.finished and watch.remaining > 0 and watch.elapsed < began_s + TRIAL_S:
            proof.step()
        if (watch.elapsed - began_s) * searched.size <= worth_s * scored:
            proof.run(lambda: None)

    has_cells = isinstance(searched, Subspace) and question.steps is None
    things = plural(searched.size, "cell" if has_cells else "design")
    share = "All" if proof.finished else f"{scored:,} of the"
    how = f"{share} {things} were scored {how_it_scores(question.problem)}, with no bound"
    return _brackets(question.problem, proof, how)


def _how_it_was_bounded(problem: Problem, method: str) -> str:
    on_a_trace = ", on a fresh trace that was checked against the function" if is_traced(problem) else ""
    return f"It was solved afresh ({method}){on_a_trace}"


def _on_a_lattice(question: OptimumQuestion, seconds: float) -> list[Bracket]:
    oracle = question.oracle()
    if not oracle.bounded:
        return by_scoring(question, seconds, seconds, lambda done, total: None)
    lattice = oracle.problem
    with _searching(question, seconds) as watch:
        proof = BoxProof(
            oracle, Incumbents(len(lattice.low), EXACT), lattice.sample(1), -math.inf, watch, None
        )
        proof.run(lambda: None)
    return _brackets(question.problem, proof, _how_it_was_bounded(question.problem, proof.method))


def _bracket_of(problem: Problem, solution: Solution) -> Bracket:
    """A bound counts for nothing until its trace has been checked in full."""
    is_checked = not any(check["designs_unchecked"] for check in solution.checked)
    return Bracket(
        solution.floor if is_checked else -math.inf,
        math.inf if solution.objective is None else solution.objective,
        solution.design,
        _how_it_was_bounded(problem, solution.method),
        solution,
    )


def by_bounds(
    question: OptimumQuestion, gap: float, seconds: float, warm_start: WarmStart, support: Support
) -> list[Bracket]:
    """`warm_start` passes from each of a study's problems to the next, as in a sweep."""
    problem = question.problem
    problem.tracing_s = 0.0  # which has been spent of the verification's time already
    if question.steps is not None:
        return _on_a_lattice(question, seconds)
    if question.second:
        points = len(question.levels)
        request = FrontRequest(question.second, "rule", points, seconds / points, gap)
        solutions = list(FrontSolver(problem, request, support).solve(question.levels).values())
    else:
        solver = solver_for(problem, warm_start)
        solutions = [
            solver.solve(question.dispatch, seconds, gap=gap, support=support, first_period_too=False)
        ]
    brackets = [_bracket_of(problem, solution) for solution in solutions]
    if any(solution.interrupted for solution in solutions):
        raise Interrupted(brackets)
    return brackets
