"""Finds the cells of an input that is only used rounded, as in ceil(x / 1.5), and a plain value from each.

Lemma. The results depend on an input only through its outlets (see `steady`). If each outlet is constant on each cell
(see `jumps`), then two points that differ only within a cell give the same results, to the last bit.

The user's own code may place a jump a few last digits from where the program does, if what is rounded is marked `near`.
Between two cells that changes nothing, since it gives the answer of one or the other. But next to the end of the
range, or to the jump of another expression, it may give answers that no cell has. Such a point becomes a cell of its
own, and is tied, so that the user's code scores it.
"""

import math

import numpy as np

from gridgap.models.design_space import Cells
from gridgap.models.ir.operations import COMPARISONS
from gridgap.models.ir.ranges import NEAR_ERROR
from gridgap.models.parameters import Floats
from gridgap.models.rewriting.jumps import ROUNDINGS, Course, Partition
from gridgap.models.rewriting.steady import SteadyValues

#: Every double is told by so many significant digits.
MOST_DIGITS = 17


def cells_of(steady: SteadyValues, number: int, low: float, high: float) -> Cells | None:
    """Of the input with this number, between these ends. None unless the results are constant on each."""
    outlets = steady.outlets(number)
    if not all(_passes_a_jump(steady, outlet) for outlet in outlets):
        return None
    partition = Partition(steady, low, high, outlets)
    if any(partition.course(outlet) is not Course.CONSTANT for outlet in outlets):
        return None

    unsure = [expression for expression in partition.jumping if steady.rests_on_near(expression)]
    tied = _tied_points(steady, partition, unsure)
    if tied is None:
        return None
    jumps = [partition.jumps_of(outlet) for outlet in outlets]
    starts = np.unique(np.concatenate([[low], *jumps, tied, np.nextafter(tied, np.inf)]))
    starts = starts[starts <= high]
    ends = np.append(np.nextafter(starts[1:], -np.inf), high)

    # A value next to an unsure jump might stand for the neighbouring cell.
    margins = (ends - starts) / 4 if unsure else np.zeros(len(starts))
    representatives = list(map(_plainest, (starts + margins).tolist(), (ends - margins).tolist()))
    representatives[-1] = high  # so that an optimum there is seen to sit on its upper bound
    return Cells(starts, ends, np.array(representatives) + 0.0)


def _passes_a_jump(steady: SteadyValues, outlet: int) -> bool:
    """A quick test, which most continuous sizes fail."""
    behind = steady.behind([outlet])
    return any(steady.expressions[x].operation in (*ROUNDINGS, *COMPARISONS) for x in behind)


def _tied_points(steady: SteadyValues, partition: Partition, unsure: list[int]) -> Floats | None:
    """The range's ends and the sides of sure jumps, where an unsure one lies next to them. None if two unsure meet."""

    def sides(expressions: list[int]) -> Floats:
        jumps = np.concatenate([np.zeros(0), *map(partition.jumps_of, expressions)])
        return np.concatenate([jumps, np.nextafter(jumps, -np.inf)])

    def those_tied(expression: int, points: Floats) -> Floats:
        down, up = (partition.value(expression, points, sign * 2 * NEAR_ERROR) for sign in (-1, 1))
        return points[(down != up) | (down != partition.value(expression, points))]

    sure = [expression for expression in partition.jumping if expression not in unsure]
    edges = np.concatenate([partition.starts[:1], partition.ends[-1:], sides(sure)])
    tied = [np.zeros(0)]
    for expression in unsure:
        if steady.expressions[expression].operation == "eq":  # whose two jumps are neighbours
            return None
        if len(those_tied(expression, sides([other for other in unsure if other != expression]))):
            return None
        tied.append(those_tied(expression, edges))
    return np.unique(np.concatenate(tied))


def _plainest(low: float, high: float) -> float:
    """The number between these that has the fewest digits, and of those the nearest to the middle."""
    if low <= 0 <= high:
        return 0.0
    middle = low + (high - low) / 2
    leading_place = math.floor(math.log10(abs(middle)))
    for digits in range(1, MOST_DIGITS):
        rounded = round(middle, digits - 1 - leading_place)
        if low <= rounded <= high:
            return rounded
    return middle
