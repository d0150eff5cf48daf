"""Finds out, once in each process, how a script's own search may be run. Then it runs that with any seed.

1. Where the run's seed takes effect, which `start` finds.
2. Whether the function may be swapped. If that is in doubt, the search must ask for the same designs either way.
3. What shows that the search is over.
4. Whether it is the same for each seed.
"""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gridgap.heuristics.original.any_design import AnyDesign
from gridgap.heuristics.original.process import ScriptProcess
from gridgap.heuristics.original.start import start_of_the_search
from gridgap.models.function.agreement import usual_sizes
from gridgap.models.parameters import Floats
from gridgap.models.scripts.original.orders import Outcome, RunSearch
from gridgap.models.scripts.sources import line_in
from gridgap.models.solve.function.problem import FunctionProblem

#: The rehearsal is the run with this seed. The other is one that no script is likely to use for its data.
SEED, OTHER_SEED = 0, 1_907_253_461
#: A search that is seen to draw no random number is repeated only for this many evaluations, in case it draws unseen.
ENOUGH_WITHOUT_DRAWS = 1000
_FAILS = "the search fails without it"


class Searched(NamedTuple):
    outcome: Outcome
    table: Floats  # the scores of its designs
    why_called: str  # why the function was not swapped, if it was not


class RehearsedSearch:
    def __init__(self, problem: FunctionProblem) -> None:
        caller = problem.source.caller
        self.scoring = AnyDesign(problem)
        self._process = ScriptProcess(caller.target, problem.model.call_limit_s, self.scoring)
        self._scores = len(caller.names)
        self._why_called = "it gives two answers for one design" if caller.erratic else ""
        usual = usual_sizes(self.scoring.sample.table)
        columns = {
            place: caller.names.index(name)
            for place, name in caller.layout.places.items()
            if name not in self.scoring.left_out
        }
        self._order = RunSearch(SEED, "", columns, usual, bool(caller.erratic), not caller.erratic)

        if not caller.erratic:  # of which it cannot be told whether its data have changed
            self._process.wait_at(start_of_the_search(self._process, self.scoring, OTHER_SEED))
        self._rehearsal = self._rehearse()
        self.is_same_for_each_seed = self._is_same_for_another_seed()

    @property
    def seeded_from(self) -> str:
        """Empty for the first call."""
        return line_in(*self._process.start) if self._process.start else ""

    def close(self) -> None:
        self._process.close()

    def _run(self, **changes: Any) -> Searched:
        order = replace(self._order, **changes)
        outcome: Outcome = self._process.carry_out(partial(replace, order))
        rows = [self._process.rows[design] for design in outcome.designs]
        return Searched(outcome, np.array(rows).reshape(-1, self._scores), self._why_called)

    def _adopt(self, rehearsed: Outcome) -> None:
        ends = self._order.ends | {rehearsed.end} if rehearsed.end else self._order.ends
        self._order = replace(self._order, ends=ends, shapes=rehearsed.shapes)

    def _rehearse(self) -> Searched:
        swapped = self._run(is_rehearsal=True)
        doubt = swapped.outcome.doubt or (_FAILS if swapped.outcome.error else "")
        if not (doubt and self._order.swaps):
            if not swapped.outcome.error:
                self._adopt(swapped.outcome)
            return swapped

        if swapped.outcome.must_be_watched:
            self.scoring.distrust_the_rounding()
        called = self._run(swaps=False)
        if called.outcome.error and swapped.outcome.error:  # so the swap is not the cause
            return called
        if not called.outcome.error:
            self._adopt(called.outcome)
        if swapped.outcome.must_be_watched or not self._swapping_changes_nothing(called.outcome):
            self._why_called = doubt
            self._order = replace(self._order, swaps=False)
        return called._replace(why_called=self._why_called)

    def _swapping_changes_nothing(self, called: Outcome) -> bool:
        """An error after the last evaluation does not count, as where the script plots a history that is now empty."""
        if called.must_be_watched or called.error:
            return False
        swapped = self._run(expected=called.designs).outcome
        if swapped.has_strayed or len(swapped.designs) < len(called.designs):
            return False
        self._adopt(swapped)
        return True

    def _is_same_for_another_seed(self) -> bool:
        first = self._rehearsal.outcome
        enough = None if first.has_drawn else ENOUGH_WITHOUT_DRAWS
        second = self._run(seed=OTHER_SEED, expected=first.designs, enough=enough).outcome
        return bool(first.designs) and second.designs == first.designs[:enough] and not second.has_strayed

    def run(self, seed: int) -> Searched:
        """A run that fails is made again on the function itself, since the swap may be the cause."""
        if seed == SEED or self.is_same_for_each_seed:
            return self._rehearsal
        searched = self._run(seed=seed)
        if searched.outcome.error and self._order.swaps:
            searched = self._run(seed=seed, swaps=False)
            searched = searched if searched.outcome.error else searched._replace(why_called=_FAILS)
        searched.outcome.other_problem = self._rehearsal.outcome.other_problem  # it stops just before that
        return searched
