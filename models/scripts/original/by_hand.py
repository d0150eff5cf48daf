"""A search that calls the function itself: one that is written by hand, or built of DEAP's parts.

The script goes on as it is written. Only those of its calls that are for the case's problem are evaluations.
"""

import ast
import copy
import linecache
import traceback
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np

from gridgap.models.scripts import forms
from gridgap.models.scripts.named_function import other_arguments
from gridgap.models.scripts.original.by_library import columns_of
from gridgap.models.scripts.original.orders import Design, Event, Stack
from gridgap.models.scripts.original.shapes import AnswerShape
from gridgap.models.scripts.original.substitute import OtherAnswer, RunState, SearchCall, Substitute
from gridgap.models.scripts.original.swapping import parts_of
from gridgap.models.scripts.original.tally import event_here
from gridgap.models.scripts.pausing import Pause
from gridgap.models.scripts.script import Variables
from gridgap.models.scripts.search import Call

#: After so many calls in a row for other problems, the search of the case's is taken to be over.
MAX_OTHERS_IN_A_ROW = 200
#: So many sets of arguments are remembered as those of other problems.
MAX_OTHER_PROBLEMS = 32


def are_the_same(one: Any, other: Any) -> bool:
    """What cannot be compared counts as different."""
    if one is other:
        return True
    if forms.is_number(one) or isinstance(one, str):
        return (forms.is_number(other) or isinstance(other, str)) and bool(one == other)
    if type(one) is not type(other):
        return False
    if isinstance(one, dict):
        return one.keys() == other.keys() and all(are_the_same(item, other[key]) for key, item in one.items())
    if isinstance(one, list | tuple):
        return len(one) == len(other) and all(map(are_the_same, one, other))
    if isinstance(one, np.ndarray):
        return np.array_equal(one, other)
    return hasattr(one, "equals") and one.equals(other) is True


def _as_they_are_now(arguments: dict[str, Any]) -> dict[str, Any]:
    """A script may change its dict of prices between two searches."""
    return {name: copy.copy(value) if type(value) is dict else value for name, value in arguments.items()}


def _is_in_a_loop_of(error: BaseException, stacks: set[Stack]) -> bool:
    """Whether it was raised within a loop that one of these stacks is in too, and which may have had rounds to go."""
    searching = {line for stack in stacks for line in stack}
    for frame in traceback.extract_tb(error.__traceback__):
        lines = [number for file, number in searching if file == frame.filename]
        with suppress(SyntaxError):
            for node in ast.walk(ast.parse("".join(linecache.getlines(frame.filename) if lines else ()))):
                if isinstance(node, ast.For | ast.While):
                    loop = range(node.lineno, (node.end_lineno or 0) + 1)
                    if frame.lineno in loop and any(line in loop for line in lines):
                        return True
    return False


class SearchByHand:
    def __init__(self, pause: Pause, variables: Variables, state: RunState) -> None:
        search = self._search = pause.search
        self._variables = variables
        self._state = state
        self._tally = state.tally
        columns = state.order.columns
        #: DEAP's tests of feasibility. Where one fails, the search gets a penalty that is no score.
        self._tests = [columns[test.name] for test in search.constraints if test.name in columns]
        of_the_answer = columns_of(parts_of(), search, state) if search.optimiser else columns
        self._substitute = Substitute(state, 0, of_the_answer, may_leave_out=True)
        self._first_arguments = _as_they_are_now(self._other_arguments(pause.call))
        self._other_problems: list[dict[str, Any]] = []
        #: The places of the evaluations, each with every line that led there.
        self._stacks: set[Stack] = set()

    def _other_arguments(self, call: Call) -> dict[str, Any]:
        """With the function, since a closure that is made anew may hold other values."""
        if self._search.optimiser:
            return {"": call.real, "further": call.arguments[1:], **call.keywords}
        return {"": call.real, **other_arguments(call, self._search, self._variables)}

    def on_call(self, call: Call) -> Any:
        assert self._search.design_of
        try:
            designs: list[Design] = list(map(tuple, self._search.design_of(call)))
            arguments = self._other_arguments(call)
        except (TypeError, ValueError, KeyError):  # it passes no design
            designs, arguments = [], {}
        is_like_the_first = are_the_same(self._first_arguments, arguments)
        event = event_here("call" if is_like_the_first else "call with other arguments")
        self._tally.stop_if_over(event)
        if not designs:
            return call.run()
        if is_like_the_first:
            return self._evaluation(call, designs, event)
        return self._call_with_other_arguments(call, designs, arguments, event)

    def _evaluation(self, call: Call, designs: list[Design], event: Event) -> Any:
        held = call.real, call.arguments, call.keywords
        search_call = SearchCall(designs, call.run, held, sees_globals=True, is_swarm=len(designs) > 1)
        if any(row[test] != 1 for test in self._tests for row in self._state.rows_of(designs)):
            returned = self._substitute.real_answer(search_call)
            self._tally.count(designs, 0)
            return returned
        is_at_a_new_place = event.stack not in self._stacks
        try:
            returned = self._substitute.answer(search_call, is_at_a_new_place)
        except OtherAnswer:  # so the script has changed a value that the function reads
            self._note_another_problem(call, designs)
            if is_at_a_new_place:
                self._tally.note(event)
            else:  # only a call of the function can show when that happens
                self._tally.outcome.must_be_watched = True
                self._state.doubt("the script changes what it reads")
            self._tally.finish()
        self._stacks.add(event.stack)
        return returned

    def _call_with_other_arguments(
        self, call: Call, designs: list[Design], arguments: dict[str, Any], event: Event
    ) -> Any:
        """It is really made. With the case's scores it is an evaluation, unless it only shows a known design again."""
        with self._state.as_written(may_write=False):
            returned = call.run()
        self._tally.note(event)
        is_another_problem = any(are_the_same(known, arguments) for known in self._other_problems)
        if not is_another_problem:
            shape = AnswerShape(returned, self._substitute.columns, len(designs))
            is_the_same = shape.numbers and self._state.gives_the_cases_scores(shape, designs)
            if is_the_same and (event.stack in self._stacks or not self._tally.has_counted(designs[0])):
                self._stacks.add(event.stack)
                self._tally.count(designs, 0)
                return returned
            if not is_the_same:
                self._other_problems = [
                    _as_they_are_now(arguments),
                    *self._other_problems[:MAX_OTHER_PROBLEMS],
                ]
                self._note_another_problem(call, designs)
        self._tally.note(event._replace(kind="call that is no evaluation"))
        if self._tally.pass_over() == MAX_OTHERS_IN_A_ROW:
            self._tally.finish()
        return returned

    def on_end(self, raised: BaseException | None) -> NoReturn:
        self._tally.finish_after(raised, may_be_over=not (raised and _is_in_a_loop_of(raised, self._stacks)))

    def _note_another_problem(self, call: Call, designs: list[Design]) -> None:
        """A known design under other prices is rather a study of sensitivity, and no further search."""
        outcome = self._tally.outcome
        if not (outcome.other_problem or self._tally.has_counted(designs[0])):
            outcome.other_problem = call.place
