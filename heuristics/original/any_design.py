"""Scores whatever designs a script's own search asks for, as they are, and says which of the case's they stand for.

The trace speaks for a design within the ranges whose whole variables are whole. Any other is called, or at least
one that lies further out.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridgap.heuristics.original.rounding import threshold_of
from gridgap.models.errors import InputError
from gridgap.models.function.agreement import agree
from gridgap.models.function.answers import Answer
from gridgap.models.parameters import Flags, Floats
from gridgap.models.solve.function.problem import FunctionProblem

#: So many seeded designs are scored to learn about the function: with a trace, and without.
SAMPLED, SAMPLED_BY_CALLS = 512, 16
#: A value within this share of a step, or of a half step, may be on either side of it.
LAST_DIGITS = 1e-9
#: So many single designs are kept with their scores. A swarm that has settled asks for the same again and again.
MAX_REMEMBERED = 100_000


class Sample(NamedTuple):
    counts: Floats
    designs: Floats
    table: Floats


class Placed(NamedTuple):
    counts: Floats  # of the design that each stands for, or else of the nearest
    is_inside: Flags  # the ranges
    is_that_design: Flags  # for each variable: whether the function makes no difference between the two
    is_rounded: Flags  # and whether that is because it rounds


class AnyDesign:
    def __init__(self, problem: FunctionProblem) -> None:
        self._problem = problem
        self._source = problem.source
        self._needed = problem.needed
        self._is_compiled = not problem.scores_by_calls
        self._low, self._high = problem.bounds.T.astype(float)
        #: The scores that the trace leaves out, since the case does not need them. They are NaN in every row.
        self.left_out = list(self._source.untraced) if self._is_compiled else []
        self._left_out_columns = [self._source.names.index(name) for name in self.left_out]
        self._has_steps = bool(problem.integral.any())
        self._thresholds = np.full(len(problem.low), np.nan)
        self._is_unlearnt = problem.integral.copy()
        self._remembered: dict[bytes, Floats] = {}
        #: Below and above each range: how far the trace has been seen to hold, and whether it has been seen not to.
        self._reach = np.zeros((2, len(self._low)))
        self._has_differed = np.zeros(self._reach.shape, dtype=bool)

    @cached_property
    def sample(self) -> Sample:
        """The best come first. Of those that score alike, as on a penalty, one is kept."""
        problem = self._problem
        counts = problem.sample(SAMPLED if self._is_compiled else SAMPLED_BY_CALLS)
        table = self._scored(problem.values(counts))
        scores = problem.scores_in(table)
        _, best_first = np.unique([scores.violation, scores.objective], axis=1, return_index=True)
        return Sample(counts[best_first], problem.values(counts[best_first]), table[best_first])

    def distrust_the_rounding(self) -> None:
        self._thresholds[:] = np.nan
        self._is_unlearnt[:] = False

    def answers(self, designs: Floats) -> list[Answer]:
        """Straight from the function, and not kept, since the case may not allow the design."""
        answers: list[Answer] = []
        for design in designs:
            try:
                answers += self._source.caller.answers(design[None, :])
            except InputError as error:  # it exits there, which the script will meet by itself
                answers.append(str(error))
        return answers

    def called(self, designs: Floats) -> Floats:
        return self._without_those_left_out(self._source.caller.as_table(self.answers(designs)))

    def _scored(self, designs: Floats) -> Floats:
        return self._without_those_left_out(self._source.table(designs, self._needed))

    def _without_those_left_out(self, table: Floats) -> Floats:
        if self.left_out:
            table[:, self._left_out_columns] = np.nan
        return table

    def place(self, designs: Floats) -> Placed:
        problem = self._problem
        exact = (designs - problem.origin) / problem.stride
        nearest = np.where(problem.integral, np.floor(exact + 0.5), exact)
        is_on_a_step = problem.values(nearest) == designs
        counts, is_that_design, is_rounded = nearest, is_on_a_step, np.zeros_like(is_on_a_step)
        if not is_on_a_step.all():
            self._learn(~is_on_a_step.all(axis=0))
            share = exact - np.floor(exact)
            is_close = np.abs(exact - nearest) <= LAST_DIGITS
            is_rounded = (np.abs(share - self._thresholds) > LAST_DIGITS) & ~is_close
            counts = np.where(is_rounded, np.floor(exact) + (share > self._thresholds), nearest)
            is_that_design = is_on_a_step | is_rounded | (is_close & ~problem.whole)
        position = np.where(is_that_design, counts, exact)
        is_inside = ((position >= problem.low) & (position <= problem.high)).all(axis=1)
        return Placed(counts, is_inside, is_that_design, is_rounded)

    def _learn(self, is_off_its_steps: Flags) -> None:
        for column in np.flatnonzero(is_off_its_steps & self._is_unlearnt).tolist():
            self._is_unlearnt[column] = False
            self._thresholds[column] = threshold_of(
                column, self._problem, self.sample.counts, self._scored, self.called
            )

    def table(self, designs: Floats) -> Floats:
        """A row of scores for each design. Those on which the function raises are NaN."""
        if self._may_round(designs):
            designs, is_known = self._rounded(designs)
        else:
            is_known = ((designs >= self._low) & (designs <= self._high)).all(axis=1)
        if not is_known.all():
            table = np.empty((len(designs), len(self._source.names)))
            table[is_known] = self._scored(designs[is_known])
            table[~is_known] = [self._row_beyond(design) for design in designs[~is_known]]
            return table
        if len(designs) > 1 or len(self._remembered) == MAX_REMEMBERED:
            return self._scored(designs)
        if (key := designs.tobytes()) not in self._remembered:
            self._remembered[key] = self._scored(designs)
        return self._remembered[key]

    def _row_beyond(self, design: Floats) -> Floats:
        """A polish may step just over a bound hundreds of times, and such a design only steers it.

        So the trace is taken as far beyond each bound as a call has agreed with it, unless one has differed there.
        """
        one = design[None, :]
        if not self._is_compiled or (design[self._problem.whole] % 1).any():
            return self.called(one)[0]
        excess = np.maximum([self._low - design, design - self._high], 0)
        traced, is_left_to_the_function = self._source.by_the_trace(one)
        traced = self._without_those_left_out(traced)[0]
        is_within_reach = (excess <= self._reach).all() and not self._has_differed[excess > 0].any()
        if is_within_reach and not is_left_to_the_function[0]:
            return traced
        called = self.called(one)[0]
        if not agree(called, traced).all():
            self._has_differed |= excess > 0
            return called
        self._reach = np.fmax(self._reach, excess)
        return called if is_left_to_the_function[0] else traced

    def _may_round(self, designs: Floats) -> bool:
        """A trace needs no help between the steps of a variable that the function does not round."""
        if not (self._has_steps and self._is_compiled):
            return self._has_steps
        whole = self._problem.whole
        is_rounding = self._is_unlearnt | ~np.isnan(self._thresholds)
        return bool(is_rounding[~whole].any() or (designs[:, whole] % 1).any())

    def _rounded(self, designs: Floats) -> tuple[Floats, Flags]:
        """As the function rounds them, and whether the source can score each. It keeps calls of the case's designs."""
        problem = self._problem
        counts, is_inside, is_that_design, is_rounded = self.place(designs)
        rounded = np.where(is_rounded, problem.values(counts), designs)
        if self._is_compiled:
            fits = (is_that_design | ~problem.whole) & (rounded >= self._low) & (rounded <= self._high)
        else:
            fits = is_inside[:, None] & (rounded == problem.values(counts))
        is_known = fits.all(axis=1)
        return np.where(is_known[:, None], rounded, designs), is_known
