"""A search that is one call of a library's optimiser. It ends when that call returns."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NoReturn

import numpy as np

from gridgap.models.scripts.forms import is_number
from gridgap.models.scripts.named_function import arguments_of
from gridgap.models.scripts.original.substitute import OtherAnswer, RunState, SearchCall, Substitute
from gridgap.models.scripts.original.swapping import SWAPPING, Function, ReturnedNumber
from gridgap.models.scripts.search import Call, Search

#: These arguments state the problem, are replaced in each run, or only say what is shown.
_NO_SETTINGS = {
    *("args", "kwargs", "bounds", "ranges", "lb", "ub", "constraints", "integrality", "intvar", "problem"),
    *("x0", "starting_solutions", "copy_algorithm", "copy_termination", "progress", "save_history"),
    *("seed", "rng", "workers", "processes", "n_processes", "n_workers"),
    *("disp", "debug", "verbose", "full_output", "particle_output"),
}


def columns_of(parts: Mapping[Any, ReturnedNumber], search: Search, state: RunState) -> dict[Any, int]:
    """By the keys of a function's answer. An array that is limited as a whole has none: its extremes are the scores."""
    names: dict[ReturnedNumber, Any] = {
        ReturnedNumber(None, position): name for position, name in enumerate(search.objectives or [0])
    }
    names |= {ReturnedNumber(one.place, one.position): one.name for one in search.constraints}
    columns = state.order.columns
    return {key: columns[names[part]] for key, part in parts.items() if names.get(part) in columns}


def _is_plain(value: Any) -> bool:
    if isinstance(value, dict):
        return bool(value) and all(map(_is_plain, value.values()))
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 1):
        return len(value) > 0 and all(map(_is_plain, value))
    return is_number(value) or isinstance(value, str)


class LibrarySearch:
    def __init__(self, search: Search, state: RunState) -> None:
        self._search = search
        self._state = state
        self._has_begun = False
        #: Whether a callback or a constraint may read a value that another of the functions has left.
        self._shares_values = False
        self._substitutes = 0

    def on_call(self, call: Call) -> Any:
        """A second call, as for the next site or from the next start, is another search."""
        if self._has_begun:
            self._state.tally.finish()
        self._has_begun = True
        given = arguments_of(call)
        self._shares_values = bool(given.get("callback") or self._search.constraints)
        swapped = SWAPPING[call.real.__module__.partition(".")[0]](call, self._swap)
        self._note_settings(call, {**given, **swapped.settings})
        if swapped.goes_on:
            return swapped.run()
        try:
            result = swapped.run()
        except (Exception, SystemExit) as error:  # which the script might catch, and go on
            self._state.tally.finish_after(error, may_be_over=False)
        if hasattr(result, "x") and np.size(result.x) == len(self._search.ranges):
            self._state.tally.outcome.returned = np.ravel(result.x).astype(float).tolist()
        self._state.tally.finish()

    def on_end(self, raised: BaseException | None) -> NoReturn:
        """Of a script that has only set its search up by the call, and takes its steps itself."""
        self._state.tally.finish_after(raised, may_be_over=True)

    def _note_settings(self, call: Call, values: dict[str, Any]) -> None:
        outcome = self._state.tally.outcome
        outcome.settings = {
            name: value for name, value in values.items() if name not in _NO_SETTINGS and _is_plain(value)
        }
        outcome.defaults = list(call.named().keys() - call.bound().arguments.keys())

    def _swap(
        self,
        function: Function,
        parts: Mapping[Any, ReturnedNumber],
        rows_of: Callable[[Any], Any] = np.asarray,
    ) -> Function:
        columns = columns_of(parts, self._search, self._state)
        self._substitutes += 1
        substitute = Substitute(self._state, self._substitutes, columns, may_leave_out=False)
        variables = len(self._search.ranges)

        def swapped(first: Any, /, *arguments: Any, **keywords: Any) -> Any:
            rows = np.asarray(rows_of(first), dtype=float)
            designs = list(map(tuple, rows.reshape(-1, variables).tolist()))
            call_it = partial(function, first, *arguments, **keywords)
            if not designs:
                return call_it()
            held = (first, function) if self._shares_values else first
            is_swarm = rows.ndim > 1 and len(rows) > 1
            try:
                return substitute.answer(SearchCall(designs, call_it, held, self._shares_values, is_swarm))
            except OtherAnswer as other:  # the library makes the score of it, as by a weight
                substitute.columns = {}
                self._state.tally.count(designs, substitute.number)
                return other.args[0]

        return swapped
