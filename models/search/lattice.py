"""A lattice in a problem's space: the designs in which each size is its minimum plus a whole number of round steps.

It is the problem that a case gives if those steps are written in it. All its sizes are whole, so its optimum can always
be proven, by bounds or by scoring. That proves nothing of the designs between its points.
"""

import math
from collections.abc import Iterator
from itertools import count, takewhile

from gridgap.models.parameters import Floats, Span
from gridgap.models.problem import Problem
from gridgap.models.search.subspace import Subspace

#: A step is one of these times a power of ten.
ROUND_NUMBERS = (5.0, 2.5, 2.0, 1.0)
#: A size has at least so many steps, or else all its values. A coarser lattice would say too little.
MIN_STEPS = 4


def _round_numbers_up_to(largest: float) -> Iterator[float]:
    """From the largest down, without end."""
    for power in count(math.floor(math.log10(largest)), -1):
        numbers = (float(f"{number}e{power}") for number in ROUND_NUMBERS)
        yield from (number for number in numbers if number <= largest)


def _steps_of(span: Span, most_steps: int) -> list[float]:
    """The steps that a size may have, from the coarsest. A whole size's are multiples of its own."""
    length = span.high - span.low
    unit = span.step or (1.0 if span.whole else None)
    if unit is None:
        candidates = _round_numbers_up_to(length / MIN_STEPS)
        return list(takewhile(lambda step: length / step <= most_steps, candidates))
    multiples = takewhile(lambda number: number >= 1, _round_numbers_up_to(max(length / unit / MIN_STEPS, 1)))
    return [float(f"{multiple * unit:.14g}") for multiple in multiples if multiple.is_integer()]


def lattices_of(problem: Problem, most_steps: int) -> Iterator["Lattice"]:
    """From the coarsest on. Each refines the size that had the fewest values. `most_steps` limits a continuous one."""
    lengths = {name: span.high - span.low for name, span in problem.spans.items() if span.high > span.low}
    steps = {name: _steps_of(problem.spans[name], most_steps) for name in lengths}
    while True:
        yield Lattice(problem, {name: left[0] for name, left in steps.items()})
        refinable = [name for name, left in steps.items() if len(left) > 1]
        if not refinable:
            return
        steps[min(refinable, key=lambda name: lengths[name] / steps[name][0])].pop(0)


class Lattice(Subspace):
    """`steps` has one for each size that is not fixed. A lattice's counts are numbers of steps."""

    def __init__(self, parent: Problem, steps: dict[str, float]) -> None:
        spans = {name: span._replace(step=steps.get(name, 1.0)) for name, span in parent.spans.items()}
        super().__init__(parent, spans)
        self.steps = steps

    def in_parent(self, counts: Floats) -> Floats:
        return self.parent.widen(self.values(counts)[:, self.columns])

    def nearest(self, parents_counts: Floats) -> Floats:
        return self.widen(self.parent.values(parents_counts)[:, self.columns])
