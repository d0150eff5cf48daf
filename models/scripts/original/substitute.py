"""Answers a search in place of one of the script's functions, from gridgap's scores.

The function itself is called where those will not do: to learn the shape of its answers, for a design on which it
raises or gives NaN, and throughout a run that does not swap.
"""

import math
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gridgap.models.function.agreement import agree
from gridgap.models.scripts.original.orders import Design, Row, RunSearch, ScoresWanted
from gridgap.models.scripts.original.shapes import AnswerShape
from gridgap.models.scripts.original.tally import Tally
from gridgap.models.user_code.held_values import HeldValues
from gridgap.models.user_code.places import is_users_module

#: What a function changes is looked for in its first so many real calls.
CALLS_WATCHED_FOR_CHANGES = 2


class SearchCall(NamedTuple):
    """One call that the search makes."""

    designs: list[Design]
    call_it: Callable[[], Any]  # makes the real call
    held: Any  # all that the search might see it change
    sees_globals: bool  # whether those of the study's modules are among that
    is_swarm: bool  # a function may answer one design in another shape than several


class ShapeKey(NamedTuple):
    """Answers that are alike in these have the same shape. A penalty may be a bare number among tuples."""

    function: int
    is_swarm: bool
    lacking: tuple[bool, ...]  # for each score


class OtherAnswer(Exception):
    """The script's function has not given the case's scores. It carries what was returned."""


@dataclass
class RunState:
    """What the substitutes of one run share."""

    order: RunSearch
    tally: Tally
    ask: Callable[[ScoresWanted], list[Row]]
    as_written: Callable[..., AbstractContextManager[None]]  # in which the function itself is called
    has_drawn: Callable[[], bool]
    shapes: dict[ShapeKey, AnswerShape]
    _rows: dict[Design, Row] = field(default_factory=dict)

    def rows_of(self, designs: list[Design]) -> list[Row]:
        if missing := [design for design in designs if design not in self._rows]:
            self._rows.update(zip(missing, self.ask(ScoresWanted(missing)), strict=True))
        return [self._rows[design] for design in designs]

    def doubt(self, why: str) -> None:
        if self.order.is_rehearsal and self.order.swaps:
            self.tally.outcome.doubt = why
            self.tally.finish()

    def gives_the_cases_scores(self, shape: AnswerShape, designs: list[Design]) -> bool:
        """Where it differs from gridgap's scores, a call in gridgap's own process has the last word."""
        if self.order.is_erratic or self._agrees(shape, self.rows_of(designs)):
            return True
        if not self._agrees(shape, self.ask(ScoresWanted(designs, by_a_call=True))):
            return False
        self.tally.outcome.must_be_watched = True
        self.doubt("the compiled function differs from it")
        return True

    def _agrees(self, shape: AnswerShape, rows: list[Row]) -> bool:
        """A score is NaN in a row if any of the script's functions has raised, which says nothing of this one."""
        for column, numbers in shape.numbers.items():
            expected = [row[column] for row in rows]
            if numbers != expected:
                agreeing = agree(np.array(numbers), np.array(expected), self.order.usual[column])
                if not (agreeing | np.isnan(expected)).all():
                    return False
        return True


class Substitute:
    """`columns` says where the score under each key of the function's answer stands in a row.

    If it `may_leave_out`, the search gets a `LeftOut` for what is no score. Else such answers come from real calls.
    """

    def __init__(self, state: RunState, number: int, columns: Mapping[Any, int], may_leave_out: bool) -> None:
        self.columns = columns
        self._state = state
        self.number = number
        self._may_leave_out = may_leave_out
        self._calls = 0
        self._watched_calls = 0

    def answer(self, call: SearchCall, is_unusual: bool = False) -> Any:
        """A rehearsal holds the 1st, 2nd, 4th, 8th call and so on against the function, and any unusual one."""
        state, order = self._state, self._state.order
        rows = state.rows_of(call.designs)
        lacking = tuple(any(map(math.isnan, column)) for column in zip(*rows, strict=True))
        key = ShapeKey(self.number, call.is_swarm, lacking)
        shape = state.shapes.get(key) if order.swaps and self.columns else None
        self._calls += 1
        is_due = order.is_rehearsal and (is_unusual or self._calls.bit_count() == 1)
        if shape is None or is_due:
            began = time.perf_counter()
            returned = self.real_answer(call)
            shape = self._shape_of(returned, call.designs, key)
            if shape is None or not order.swaps:
                state.tally.count(call.designs, self.number)
                return returned
            state.tally.take_off(time.perf_counter() - began)
        state.tally.count(call.designs, self.number)
        return shape.filled(rows)

    def real_answer(self, call: SearchCall) -> Any:
        state = self._state
        self._watched_calls += 1
        is_watched = state.order.is_rehearsal and self._watched_calls <= CALLS_WATCHED_FOR_CHANGES
        before = _Visible(call) if is_watched else None
        if is_watched and state.has_drawn():
            state.tally.outcome.has_drawn = True
        try:
            with state.as_written():
                returned = call.call_it()
        except BaseException:
            state.tally.count(call.designs, self.number)
            raise
        if before and (state.has_drawn() or before.has_changed()):
            state.doubt("it changes values that the search may read")
        return returned

    def _shape_of(self, returned: Any, designs: list[Design], key: ShapeKey) -> AnswerShape | None:
        """None if such an answer cannot be made from scores."""
        shape = AnswerShape(returned, self.columns, len(designs))
        if not self._state.gives_the_cases_scores(shape, designs):
            raise OtherAnswer(returned)
        if not shape.numbers or any(key.lacking[column] for column in shape.numbers):
            return None
        if not shape.is_complete:
            if not self._may_leave_out:
                return None
            self._state.doubt("it returns more than its scores")
            if key not in self._state.shapes and self._state.order.expected is None:
                return None  # the search is not known to do without the rest
        self._state.shapes[key] = shape
        return shape


class _Visible:
    """What a search can see of a call, beside its answer. A function may set a global that it never reads itself."""

    def __init__(self, call: SearchCall) -> None:
        self._held = call.held
        self._digests = digests_of(call.held)
        modules = [
            module
            for name, module in list(sys.modules.items())
            if name == "__main__" or is_users_module(module)
        ]
        self._globals = [(vars(module), dict(vars(module))) for module in modules if call.sees_globals]

    def has_changed(self) -> bool:
        return digests_of(self._held) != self._digests or any(
            name not in before or before[name] is not value
            for now, before in self._globals
            for name, value in now.items()
            if not name.startswith("__")
        )


def digests_of(held: Any) -> dict[str, str]:
    return HeldValues({"what it holds": held}).digests
