"""The linear forms of the registers whose lower bounds are carried from step to step: the *templates*.

Lemma: if T − μ L >= z and L >= l, then T >= z + μ l for μ >= 0. That holds for any μ, and so does every other
conclusion from the templates. They are chosen only to make the bounds tight:

- each register by itself, with either sign, which is its interval;
- a level's distance from each value that the step may set it to, such as 0.2 B or B;
- a total less μ times a level, for each rate μ at which some piece of the step trades one for the other.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np

from gridgap.models.bounds.balance.steps import LinearStep
from gridgap.models.parameters import Floats

#: Registers in rising order, each with its coefficient.
Template = tuple[tuple[int, float], ...]

#: For one level.
MAX_ANCHORS = 4
#: For one total and one level.
MAX_RATES = 6
#: Rates that differ by less than this share count as one.
SAME_RATE = 0.01
#: A coefficient below this share of the largest beside it is a trace of rounding.
NEGLIGIBLE = 1e-10


def alone(register: int, sign: int) -> Template:
    return ((register, float(sign)),)


def combined(*terms: tuple[float, Template]) -> Template:
    """The sum of these multiples."""
    coefficients: dict[int, float] = {}
    for factor, template in terms:
        for register, coefficient in template:
            coefficients[register] = coefficients.get(register, 0.0) + factor * coefficient
    return tuple(sorted((register, value) for register, value in coefficients.items() if value))


def relations(steps: list[LinearStep], ends: Sequence[tuple[int, int]]) -> list[Template]:
    """The templates of more than one register, for a program's loops. A total gets those for these of its signs."""
    levels = {level for step in steps for total in step.totals for level in step.levels_behind(total)}
    heights = {level: _heights(steps, level) for level in sorted(levels)}
    found = [
        combined((sign, height))
        for of_level in heights.values()
        for height in of_level
        for sign in (1.0, -1.0)
        if len(height) > 1
    ]

    for total, sign in ends:
        terms_by_level = [
            [(-sign * rate, heights[level][0]) for rate in _rates(steps, total, level)] for level in heights
        ]
        found += [combined((1.0, alone(total, sign)), term) for terms in terms_by_level for term in terms]
        likeliest = [terms[0] for terms in terms_by_level if terms]
        if len(likeliest) > 1:
            found.append(combined((1.0, alone(total, sign)), *likeliest))
    return found


def _heights(steps: list[LinearStep], level: int) -> list[Template]:
    """The level less each multiple of fixed registers that it may be set to. The lowest of those comes first."""
    anchors: Counter[Template] = Counter()
    for step in steps:
        if level in step.written:
            for piece in step.map_of([level]).pieces:
                anchor = step.in_fixed_registers(_significant(piece.values[0]))
                if anchor is not None:
                    anchors[tuple((register, rounded(value)) for register, value in anchor)] += step.runs
    units = steps[0].variables.registers.units
    likeliest = [anchor for anchor, _ in anchors.most_common(MAX_ANCHORS)]
    likeliest.sort(key=lambda anchor: sum(units[register] * value for register, value in anchor))
    return [combined((1.0, alone(level, 1)), (-1.0, anchor)) for anchor in likeliest or [()]]


def _rates(steps: list[LinearStep], total: int, level: int) -> list[float]:
    """Each μ for which some variable cancels from the change in T − μ L on a piece, the most frequent first.

    If there is none, as when the series hide the constants, then those that give two pieces the same mean change.
    """
    on_a_piece: list[float] = []
    between_pieces: list[float] = []
    for step in steps:
        if total in step.totals and level in step.levels_behind(total):
            changes = _changes(step, total, level)
            on_a_piece += [rate for gained, stored in changes for rate in _ratios(gained, stored)]
            means = [change @ step.variables.means_of_the_data()[:, None] for change in changes]
            between_pieces += [
                rate for one, other in combinations(means, 2) for rate in _ratios(*(one - other))
            ]
    counts: Counter[float] = Counter()
    for rate in on_a_piece or between_pieces:
        counts[_alike(rate, counts)] += 1
    return [rate for rate, _ in counts.most_common(MAX_RATES)]


def _changes(step: LinearStep, total: int, level: int) -> list[Floats]:
    """For each piece, a row for what the total gains and one for what the level does."""
    registers = step.group_of([total])
    before = np.array([step.row_of(alone(register, 1)) for register in (total, level)])
    after = [
        piece.values[[registers.index(total), registers.index(level)]]
        for piece in step.map_of(registers).pieces
    ]
    return [np.where(np.abs(values - before) > NEGLIGIBLE * before, values - before, 0.0) for values in after]


def _ratios(gained: Floats, stored: Floats) -> list[float]:
    in_both = (_significant(gained) != 0) & (_significant(stored) != 0)
    ratios = gained[in_both] / stored[in_both]
    return [rounded(ratio) for ratio in ratios.tolist() if NEGLIGIBLE < abs(ratio) < 1 / NEGLIGIBLE]


def _alike(rate: float, rates: Iterable[float]) -> float:
    return next((other for other in rates if abs(rate - other) <= SAME_RATE * abs(other)), rate)


def _significant(row: Floats) -> Floats:
    return np.where(np.abs(row) > NEGLIGIBLE * np.abs(row).max(), row, 0.0)


def rounded(value: float) -> float:
    """So that one number, reached in two ways, is one. It moves by less than a tenth of the margin for rounding."""
    return float(f"{value:.14g}")
