"""Which directions of a trace's tests a design takes."""

from typing import Any, NamedTuple

import numpy as np

from gridgap.models.parameters import Flags, Floats
from gridgap.models.tracing.core.coverage import Coverage, Point
from gridgap.models.tracing.core.evaluation import values_in_batches
from gridgap.models.tracing.core.reductions import over_the_steps
from gridgap.models.tracing.core.trace import Trace
from gridgap.models.tracing.core.values import FALSE, TRUE, both, either, negation


class Answer(NamedTuple):
    condition: int  # an operand of the trace
    wanted: bool


class _Passes(NamedTuple):
    """For each pass of a point: the condition there, the answer that counts, and the path to it."""

    condition: np.ndarray
    wanted: Flags
    path: np.ndarray


class Directions:
    """Both answers of each test, and each other point that only some designs reach. They are numbered from 0.

    A pass is one time that the tracer met a point. In a rolled loop it stands for all the steps.
    """

    def __init__(self, trace: Trace, coverage: Coverage) -> None:
        self._trace = trace
        self._parent, self._path_condition, self._path_holds = np.array(coverage.paths).reshape(-1, 3).T
        self._paths_by_depth = _by_depth(self._parent)

        # A pass of a test counts twice: once towards each answer.
        point, condition, path = np.array(coverage.passes).reshape(-1, 3).T
        is_test = np.array([place.kind == "test" for place in coverage.points], dtype=bool)[point]
        direction = np.concatenate([2 * point + 1, 2 * point[is_test]])
        order = np.argsort(direction, kind="stable")
        self._passes = _Passes(
            np.concatenate([condition, condition[is_test]])[order],
            direction[order] % 2 == 1,
            np.concatenate([path, path[is_test]])[order],
        )
        directions, self._starts = np.unique(direction[order], return_index=True)
        self._ends = np.append(self._starts[1:], len(direction))
        self.points: list[Point] = [coverage.points[number] for number in directions // 2]
        #: The directions of tests that are passed more than once. Never to take one is a direction too.
        self.repeated = [
            number
            for number, point in enumerate(self.points)
            if point.kind == "test" and len(self.passes_of(number)) > 1
        ]

        self._in_any_step = self._with_one_condition_for_all_steps()
        self._conditions = np.unique(
            np.concatenate([self._path_condition, self._passes.condition, self._in_any_step.condition])
        )
        self._how_often_true = np.zeros(len(self._conditions))  # as a share of the last designs

    def __len__(self) -> int:
        return len(self.points)

    def passes_of(self, direction: int) -> np.ndarray:
        return np.arange(self._starts[direction], self._ends[direction])

    def answers(self, one_pass: int) -> list[Answer]:
        """What a design must answer to make it: at its own test, and then at each branch on the path to it."""
        answers = [Answer(int(self._passes.condition[one_pass]), bool(self._passes.wanted[one_pass]))]
        path = self._passes.path[one_pass]
        while path:
            answers.append(Answer(int(self._path_condition[path]), bool(self._path_holds[path])))
            path = self._parent[path]
        return answers

    def rolled_loop_of(self, answers: list[Answer]) -> Any:
        """The one that these rest on, or None."""
        times = (self._trace.value(answer.condition).time for answer in answers)
        return next((self._trace.loops[time] for time in times if time in self._trace.loops), None)

    def _with_one_condition_for_all_steps(self) -> _Passes:
        """A pass in a rolled loop gets a condition which says that some step makes it. That is written on the trace."""
        trace = self._trace
        if not trace.loops:
            return self._passes
        passes = _Passes(*(column.copy() for column in self._passes))
        for number in range(len(passes.path)):
            answers = self.answers(number)
            loop = self.rolled_loop_of(answers)
            if not loop:
                continue
            in_a_step: Any = True
            outside: Any = True
            for condition, wanted in answers:
                value = trace.value(condition)
                with trace.at(loop.time if value.time == loop.time else 0):
                    answered = value if wanted else negation(value)
                    if value.time == loop.time:
                        in_a_step = both(in_a_step, answered)
                    else:
                        outside = both(outside, answered)
            is_made = both(outside, over_the_steps(trace, loop, either, False, in_a_step))
            passes.condition[number], passes.wanted[number], passes.path[number] = (
                trace.lift(is_made).index,
                True,
                0,
            )
        return passes

    def _made(self, passes: _Passes, holds: np.ndarray, fails: np.ndarray) -> np.ndarray:
        """From where each condition holds and where it fails: where each pass is made with the wanted answer."""
        of_paths = np.searchsorted(self._conditions, self._path_condition)
        reached = np.where(self._path_holds[:, None], holds[of_paths], fails[of_paths])
        for paths in self._paths_by_depth:
            reached[paths] &= reached[self._parent[paths]]
        of_passes = np.searchsorted(self._conditions, passes.condition)
        return np.where(passes.wanted[:, None], holds[of_passes], fails[of_passes]) & reached[passes.path]

    def taken(self, inputs: Floats) -> Flags:
        """As (designs, directions), and then a column for each repeated one: whether it is never taken."""
        if not len(self) or not len(inputs):
            return np.zeros((len(inputs), len(self) + len(self.repeated)), dtype=bool)
        holds = np.hstack(
            [values != 0 for values in values_in_batches(self._trace, self._conditions, inputs)]
        )
        self._how_often_true = holds.mean(axis=1)
        # Eight designs share a byte, since a year has some 100,000 passes.
        packed = np.packbits(holds, axis=1)
        taken = np.bitwise_or.reduceat(self._made(self._in_any_step, packed, ~packed), self._starts)
        taken = np.unpackbits(taken, axis=1, count=len(inputs)).T.astype(bool)
        return np.hstack([taken, ~taken[:, self.repeated]])

    def share_answering(self, passes: np.ndarray) -> Floats:
        """Of the designs that `taken` was last given, the share that gives the wanted answer at each of these."""
        share_true = self._how_often_true[
            np.searchsorted(self._conditions, self._in_any_step.condition[passes])
        ]
        return np.where(self._in_any_step.wanted[passes], share_true, 1 - share_true)

    def possible_passes(self) -> list[np.ndarray]:
        """For each direction, the passes that the ranges of the trace's values do not rule out."""
        ranges = np.vstack([self._trace.ranges(), [[0.0, 1.0]]])[np.maximum(self._conditions, -1)]
        ranges[self._conditions == TRUE] = 1.0
        ranges[self._conditions == FALSE] = 0.0
        is_possible = self._made(self._passes, ranges[:, 1:] > 0, ranges[:, :1] < 1)[:, 0]
        return [passes[is_possible[passes]] for passes in map(self.passes_of, range(len(self)))]


def _by_depth(parent: np.ndarray) -> list[np.ndarray]:
    """The paths that branch off once, then those that do so twice, and so on."""
    depth, ancestor = (np.arange(len(parent)) > 0).astype(int), parent
    while ancestor.any():  # each round doubles the stretch that has been counted
        depth, ancestor = depth + depth[ancestor], ancestor[ancestor]
    order = np.argsort(depth, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(depth[order])) + 1)[1:]
