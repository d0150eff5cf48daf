"""The line of a script from which a run's seed takes effect.

A script may draw its data and its first swarm from one generator, both before its first call. The swarm must be drawn
afresh in each run, and the data must not. So another seed is tried from each line that draws, and the start is the
first of them from which the function holds the same values and gives the same answers.

One object may hold the data and the swarm alike, so that the values differ from any line that reaches the swarm. Then
the answers alone decide, and the start is the last line from which all of the first design is drawn afresh.
"""

from functools import partial

import numpy as np

from gridgap.heuristics.original.any_design import AnyDesign
from gridgap.heuristics.original.process import ScriptProcess
from gridgap.models.function.fellow_answers import FellowAnswers
from gridgap.models.scripts.original.orders import CheckData, FirstCall, Line

#: The function's answers are compared on this many designs, from the best of a sample to the worst.
DESIGNS_COMPARED = 8


def start_of_the_search(process: ScriptProcess, scoring: AnyDesign, seed: int) -> Line | None:
    """None for the first call. That is where the process must wait, and it is left at any line."""
    lines, as_written = process.waiting.draws, process.waiting.first_call
    if as_written is None:
        return None
    check = partial(CheckData, seed, expected=_expected(scoring))
    start = None
    afresh: dict[Line, int] = {}  # where the answers are the same: how much of the first design is not
    for line in lines:
        process.wait_at(line)
        tried = process.carry_out(check)
        if not isinstance(tried, FirstCall) or tried.ranges != as_written.ranges:
            continue
        afresh[line] = sum(one != other for one, other in zip(tried.design, as_written.design, strict=False))
        if tried.held == as_written.held:
            if afresh[line]:
                return line
            # A search by hand may come to what it has drawn only later. A library is handed all of it.
            start = None if as_written.ranges else line
            break
    most = max(afresh.values(), default=0)
    return [line for line in afresh if afresh[line] == most][-1] if most else start


def _expected(scoring: AnyDesign) -> FellowAnswers:
    designs = scoring.sample.designs
    chosen = designs[np.unique(np.linspace(0, len(designs) - 1, DESIGNS_COMPARED).round().astype(int))]
    return FellowAnswers(chosen, scoring.answers(chosen))
