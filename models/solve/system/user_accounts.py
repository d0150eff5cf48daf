"""The user's accounts, `f(units, totals)`: traced once, and then scored and bounded like gridgap's.

To the tracer they are a function of one array, the *inputs*: the units of each column, and then every total that is
offered. Arrays of inputs have a column for each design. `tracing_accounts` makes the trace, and checks it.
"""

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from gridgap.models.alarm import Alarm, alarm
from gridgap.models.bounds.intervals import HUGE
from gridgap.models.checks import Check
from gridgap.models.errors import InputError
from gridgap.models.function.agreement import Comparison, usual_sizes
from gridgap.models.function.answers import Answer, Stopped, numbers_in
from gridgap.models.function.watching import Unvisited, WatchedAnswer, watched_answer
from gridgap.models.ir.arithmetic import Quantity
from gridgap.models.ir.graph import Graph, Node
from gridgap.models.ir.linearity import linear_results
from gridgap.models.parameters import Floats
from gridgap.models.problem import SAVED_STUDY_RUNS_NO_CODE
from gridgap.models.stopwatch import PATIENCE_S, running_stopwatch


def arguments(names: Sequence[str], totals: Sequence[str], inputs: Any) -> list[dict[str, Any]]:
    """From one design's inputs to the two dicts that the user's function takes."""
    return [
        dict(zip(names, inputs[: len(names)], strict=True)),
        dict(zip(totals, inputs[len(names) :], strict=True)),
    ]


def on_array(
    function: Callable[..., Any], names: Sequence[str], totals: Sequence[str], inputs: Floats
) -> Any:
    return function(*arguments(names, totals, inputs))


def _named(answer: Answer) -> Answer:
    """A bare number is the cost."""
    if isinstance(answer, dict) and list(numbers_in(answer)) == [0]:
        return {"cost": answer[0]}
    return answer


def watched_answers(
    function: Callable[[Floats], Any], inputs: Floats, unvisited: Unvisited
) -> list[WatchedAnswer]:
    """For each design: the scores by name, or why there are none; and any unvisited line that it ran."""
    watch = running_stopwatch()
    replies = []
    try:
        with redirect_stdout(sys.stderr), np.errstate(all="ignore"), alarm() as set_alarm:
            for column in inputs.T:
                set_alarm(max(watch.remaining, PATIENCE_S))
                replies.append(watched_answer(function, column, unvisited))
    except Alarm:
        raise InputError(
            "economics.function was cut off by the time limit, in a call that gave no answer."
        ) from None
    except Stopped as error:
        raise InputError(f"economics.function {error}.") from None
    return [WatchedAnswer(_named(answer), stray_line) for answer, stray_line in replies]


def answers(function: Callable[[Floats], Any], inputs: Floats) -> list[Answer]:
    return [reply.answer for reply in watched_answers(function, inputs, {})]


def _graph_of(quantities: Iterable[Quantity]) -> Graph | None:
    """None if all are numbers or arrays."""
    return next((quantity.graph for quantity in quantities if isinstance(quantity, Node)), None)


def _as_rows(quantities: Sequence[Quantity]) -> tuple[list[Floats], int]:
    """Each with an entry for every design or box, though some are single numbers; and how many entries that is."""
    ones, *rows = np.broadcast_arrays(np.ones(1), *quantities)
    return rows, len(ones)


@dataclass
class UserAccounts:
    """A saved one has only what `to_dict` keeps."""

    name: str
    digest: str  # of the user's code
    scores: list[str] = field(default_factory=list)
    totals: list[str] = field(default_factory=list)  # those of `offered` that it reads
    linear: dict[str, dict[str, float]] = field(default_factory=dict)  # `linear_in`, for the case as written
    offered: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)  # the columns' names
    function: Any = None  # of one design's inputs
    program: Any = None  # its trace, if it has one
    ties: Any = None
    unvisited: Unvisited = field(default_factory=dict)
    check: Check | None = None  # of the trace, when it was made
    designs_checked: Any = None  # by then, as units

    def __getstate__(self) -> dict[str, Any]:
        """Machine code stays behind."""
        return {name: vars(self)[name] for name in self.__dataclass_fields__}

    def to_dict(self) -> dict[str, Any]:
        """A study resumes only if this stays the same, so it has the totals of the trace, and none kept for calls."""
        stored: dict[str, Any] = {
            "name": self.name,
            "digest": self.digest,
            "scores": self.scores,
            "totals": self.totals,
            "linear": self.linear,
        }
        if self.program is not None:
            read = set(self.program.inputs_read())
            stored["totals"] = [
                name for place, name in enumerate(self.offered, len(self.units)) if place in read
            ]
        return stored

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "UserAccounts":
        return cls(
            name=stored["name"],
            digest=stored["digest"],
            scores=stored["scores"],
            totals=stored["totals"],
            linear=stored["linear"],
        )

    @cached_property
    def _scorer(self) -> Any:
        from gridgap.models.function.scorer import Scorer

        return Scorer(self.program, self.ties, len(self.scores))

    def linear_in(self, constants: Mapping[str, float]) -> dict[str, dict[str, float]]:
        """For each score that is linear: the weight of each total, of each "units.NAME", and of "1"."""
        if self.program is None:
            return self.linear
        names = [*(f"units.{name}" for name in self.units), *self.offered, "1"]
        known_inputs = {names.index(name): value for name, value in constants.items()}
        *weights_by_result, unsure, failed, beyond = linear_results(self.program, known_inputs)
        # The trace stands for the function on every design only if each of its flags is the constant 0.
        if any(flag is None or flag.any() for flag in (unsure, failed, beyond)):
            return {}
        return {
            score: {name: weight for name, weight in zip(names, weights.tolist(), strict=True) if weight}
            for score, weights in zip(self.scores, weights_by_result, strict=False)
            if weights is not None
        }

    def called(self, inputs: Floats) -> Floats:
        """As (scores, designs). Those on which it raises are NaN."""
        if self.function is None:
            raise InputError(SAVED_STUDY_RUNS_NO_CODE)
        return self._as_table(answers(self.function, inputs))

    def _as_table(self, answered: list[Answer]) -> Floats:
        by_name = [numbers_in(answer) if isinstance(answer, dict) else {} for answer in answered]
        rows = [[numbers.get(name, np.nan) for name in self.scores] for numbers in by_name]
        return np.array(rows).reshape(-1, len(self.scores)).T

    def mismatch(self, inputs: Floats) -> str | None:
        """How the function differs from its trace on these inputs, which hold the true value of every total."""
        traced, left_to_the_function = self._scorer.run(inputs)
        replies = watched_answers(self.function, inputs, self.unvisited)
        called = self._as_table([reply.answer for reply in replies]).T
        stray_lines = [reply.stray_line for reply in replies]
        comparison = Comparison(self.scores, called, traced.T, left_to_the_function, stray_lines)
        return comparison.mismatch(usual_sizes(called), lambda design: self._shown(inputs[:, design]))

    def _shown(self, inputs: Floats) -> str:
        return ", ".join(f"{name} {units:.12g}" for name, units in zip(self.units, inputs, strict=False))

    def table(self, inputs: Floats) -> Floats:
        """As (scores, designs): by the trace where that can tell, and else by calls."""
        if self.program is None:
            return self.called(inputs)
        table, left_to_the_function = self._scorer.run(inputs)
        table[:, left_to_the_function] = self.called(inputs[:, left_to_the_function])
        return table

    def inputs(self, units: Sequence[Quantity], totals: Mapping[str, Quantity]) -> list[Quantity]:
        """A total that it does not read is not simulated, and stands as 0."""
        return [*units, *(totals[name] if name in self.totals else 0.0 for name in self.offered)]

    def scored(self, units: Sequence[Quantity], totals: Mapping[str, Quantity]) -> dict[str, Quantity]:
        """Given the nodes of a graph, each score is a node whose bounds come from the trace."""
        inputs = self.inputs(units, totals)
        if graph := _graph_of([*inputs, *totals.values()]):
            operands = tuple(map(graph.given, inputs))
            return {
                name: Node(graph, "outside", partial(self._upper_bound, score), operands, -np.inf, np.inf)
                for score, name in enumerate(self.scores)
            }
        rows, _ = _as_rows(inputs)
        table = self.table(np.array(rows).reshape(len(inputs), -1))
        return dict(zip(self.scores, table, strict=True))

    @cached_property
    def _derived_bounds(self) -> dict[tuple[int, int], Any]:
        return {}

    def _upper_bound(self, score: int, sign: int) -> tuple[list[tuple[int, int]], Callable[..., Floats]]:
        """Which halves of which inputs an upper bound on sign × score reads, and that bound as a function of them.

        The graph keeps an interval as two upper bounds: half 0 on x, and half 1 on −x. The trace's bounds take a lower
        end and an upper end, and give a lower bound. So the signs turn twice:

            sign × score <= −(a lower bound on −sign × score).
        """
        from gridgap.models.bounds.paths.of_a_trace import TraceBounds

        if (score, sign) not in self._derived_bounds:
            self._derived_bounds[score, sign] = TraceBounds(self.program, [(score, -sign)])
        bounds = self._derived_bounds[score, sign]
        ends_read = bounds.ends_read

        def upper_bound(*halves: Quantity) -> Floats:
            rows, boxes = _as_rows(halves)
            lows = np.zeros((self.program.inputs, boxes))
            highs = np.zeros_like(lows)
            for (number, is_upper), half in zip(ends_read, rows, strict=True):
                if is_upper:
                    highs[number] = half
                else:
                    lows[number] = -half
            [lower_bound], _ = bounds.lower_bounds(lows, highs)
            return np.minimum(-lower_bound, HUGE)

        halves_read = [(number, 0 if is_upper else 1) for number, is_upper in ends_read]
        return halves_read, upper_bound
