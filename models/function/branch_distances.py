"""How far a design is from taking a direction of a test. Each distance is written on the trace, and is 0 if it does.

This is the branch distance of search-based testing (Korel 1990, doi:10.1109/32.57624), summed over the conditions on
the path.
"""

import operator
from functools import reduce
from typing import Any

import numpy as np

from gridgap.models.function.directions import Answer, Directions
from gridgap.models.parameters import Floats
from gridgap.models.tracing.core.reductions import over_the_steps
from gridgap.models.tracing.core.trace import Trace
from gridgap.models.tracing.core.values import EQ, LE, LT, WHERE, Traced, minimum, where

#: A test in a loop is passed thousands of times. A design's distance is to the nearest of this many of them.
PASSES_MEASURED = 12
#: Its distance from never taking a direction is over this many passes: those that most designs make.
HARDEST_PASSES = 32
#: A condition that is made of others, by `and` and `or`, is taken apart this many times.
DEEPEST = 6
#: The distance from an answer that cannot be had. That of one comparison is at most 1.
FAR = 100.0


class BranchDistances:
    """`sizes` has each instruction's usual magnitude."""

    def __init__(self, trace: Trace, directions: Directions, sizes: Floats) -> None:
        self._trace = trace
        self._directions = directions
        self._sizes = sizes
        self._known: dict[Answer, Any] = {}

    def from_any(self, passes: np.ndarray) -> Traced:
        """From making one of these passes."""
        spread = np.unique(np.linspace(0, len(passes) - 1, PASSES_MEASURED).astype(int))
        distances = [
            self._over_answers(self._directions.answers(one_pass), operator.add, minimum, FAR)
            for one_pass in passes[spread]
        ]
        return self._trace.lift(reduce(minimum, distances))

    def from_never(self, direction: int) -> Traced:
        """From making none of a direction's passes, such as the hours with an outage."""
        passes = self._directions.passes_of(direction)
        by_chance = np.random.default_rng(0).random(len(passes))
        order = np.lexsort((by_chance, -self._directions.share_answering(passes)))
        hardest = [self._directions.answers(one_pass) for one_pass in passes[order[:HARDEST_PASSES]]]
        # To stay out of the whole loop would do too, but tells nothing.
        around_the_loop = set(hardest[0][1:]).intersection(*hardest[1:])
        total: Any = 0.0
        for answers in hardest:
            within = [answer for answer in answers if answer not in around_the_loop or answer == answers[0]]
            other_way = [Answer(condition, not wanted) for condition, wanted in within]
            total += self._over_answers(other_way, minimum, operator.add, 0.0)
        return self._trace.lift(total)

    def _over_answers(self, answers: list[Answer], combine: Any, combine_steps: Any, start: float) -> Any:
        """The answers' distances, combined. Those in a rolled loop are then also combined over its steps."""
        trace, loop = self._trace, self._directions.rolled_loop_of(answers)
        in_the_loop = [answer for answer in answers if self._directions.rolled_loop_of([answer])]
        distances = [self._from_answer(answer) for answer in answers if answer not in in_the_loop]
        if loop:
            with trace.at(loop.time):
                in_a_step = reduce(combine, map(self._from_answer, in_the_loop))
            adds = combine_steps is operator.add
            distances.append(over_the_steps(trace, loop, combine_steps, start, in_a_step, adds=adds))
        return reduce(combine, distances)

    def _from_answer(self, answer: Answer, depth: int = 0) -> Any:
        trace, (condition, wanted) = self._trace, answer
        if condition < 0 and condition not in trace.columns:
            holds = not trace.is_zero(condition)
            return 0.0 if holds == wanted else FAR
        if answer not in self._known:
            time = trace.value(condition).time
            with trace.at(time) if time in trace.loops else trace.at(0, hoisting=bool(trace.loops)):
                self._known[answer] = self._worked_out(answer, depth)
        return self._known[answer]

    def _worked_out(self, answer: Answer, depth: int) -> Any:
        trace, row = self._trace, self._trace.instruction(answer.condition)
        if row.code == WHERE and depth < DEEPEST:
            through_then, through_else = (
                self._from_answer(Answer(row.first, taken), depth + 1)
                + self._from_answer(Answer(arm, answer.wanted), depth + 1)
                for taken, arm in ((True, row.second), (False, row.third))
            )
            return minimum(through_then, through_else)
        missed: Any = 1.0
        if row.code in (LT, LE, EQ):
            apart = abs(trace.value(row.first) - trace.value(row.second))
            usual = sum(float(self._sizes[side]) for side in (row.first, row.second) if side >= 0) or 1.0
            missed = minimum(1.0, apart / (apart + usual) + 1e-12)  # 1 for a NaN, and never 0
        condition = trace.value(answer.condition)
        return where(condition, 0.0, missed) if answer.wanted else where(condition, missed, 0.0)
