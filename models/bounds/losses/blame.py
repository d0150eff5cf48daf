"""Follows a result's loss back to the instructions at which it arises.

An instruction is handed an *amount* of the loss to explain, in the result's unit, and a *rate*, which is how much of
that unit one of its own is worth. Each operand explains its own loss times its rate. What the operands leave
unexplained has arisen here. A choice that a box leaves open, and at which a value jumps, keeps what its jump costs,
since it magnifies any loss before it. Only outside a loop, and only if what it tests is itself far too loose, does it
hand that on.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from gridgap.models.bounds.losses.causes import LostBound, Obstacle
from gridgap.models.bounds.losses.continuity import Continuity, comparisons_in
from gridgap.models.bounds.losses.observing import ObservedBlock
from gridgap.models.bounds.paths.facts import is_looped, still_needed
from gridgap.models.bounds.paths.formulas import ABOVE, BELOW
from gridgap.models.ir.operations import BY_NAME, COMPARISONS
from gridgap.models.parameters import Flags, Floats

#: A bound is far too loose if it loses this many times the spread of the real values.
FAR_TOO_LOOSE = 5.0
#: A term is a penalty if it is this many times as steep as all the rest, or jumps by this share of the result.
STEEP, PENALTY_JUMP = 10.0, 0.5
#: Two sides tie if they differ by less than this share of their usual size.
TIE = 1e-10
#: A divisor is next to 0 if its interval reaches this many times nearer to 0 than its real values.
NEXT_TO_ZERO = 10.0
#: Less than this share of the whole loss is not followed, and a cause needs this share to be named.
NEGLIGIBLE, WORTH_NAMING = 1e-2, 0.02
#: With less than this share, it is named only as the largest of many.
MAIN_CAUSE = 0.1
#: Where a test hands a loss on to what it tests, it keeps this share.
KEPT_BY_A_TEST = 0.2
#: Less than this share of an amount is its own rounding.
ROUNDING = 1e-9
LARGEST = 1e200


class Debt(NamedTuple):
    """Each is (runs, boxes)."""

    amount: Floats
    rate: Floats


class _End(NamedTuple):
    """An operand's end that an instruction's end rests on, and by how much it moves with it."""

    position: int
    side: int
    slope: Floats | Flags | float


#: An output of a block, and one of its sides.
_OutputEnd = tuple[int, int, int]
#: Where an amount has gone: to a cause, to an earlier output, or with None to what any interval loses.
_Finding = tuple[LostBound | _OutputEnd | None, float]


class Blame:
    """`debts` are those of the results, by result and side. Their amounts add up to 1."""

    def __init__(
        self,
        observed: dict[int, ObservedBlock],
        debts: dict[tuple[int, int], Debt],
        time_is_up: Callable[[], bool],
    ) -> None:
        self._observed = observed
        self._time_is_up = time_is_up
        self._continuity = cache(Continuity)
        self._shares: dict[LostBound, float] = defaultdict(float)
        self._waiting: dict[_OutputEnd, float] = defaultdict(float)
        self._done: set[_OutputEnd] = set()

        last = observed[max(observed)]
        for (result, side), debt in debts.items():
            position, share = last.block.outputs[result], debt.amount.sum()
            self._settle(self._follow(last, position, side, debt), share)
            if (kink := _steep_penalty(last, position)) is not None:
                self._shares[LostBound(Obstacle.PENALTY, last.origin(kink))] += share / 2
        while self._waiting and not time_is_up():
            key = max(self._waiting, key=self._waiting.__getitem__)
            self._done.add(key)
            self._follow_output(*key, self._waiting.pop(key))

    @property
    def worst(self) -> LostBound | None:
        """The line with the most, of the kind with the most. None if the loss is only what any interval loses."""

        def rank(cause: LostBound) -> tuple[float, float]:
            of_its_kind = sum(
                share for other, share in self._shares.items() if other.obstacle is cause.obstacle
            )
            return of_its_kind, self._shares[cause]

        worst = max(self._shares, key=rank, default=None)
        if worst is None or rank(worst)[0] < WORTH_NAMING:
            return None
        return worst._replace(is_one_of_many=rank(worst)[0] < MAIN_CAUSE)

    def _follow_output(self, number: int, output: int, side: int, share: float) -> None:
        """What a carried value inherits from itself has arisen in its earlier steps, in the same way as the rest."""
        if share > NEGLIGIBLE:
            seen = self._observed[number]
            position = seen.block.outputs[output]
            loss = seen.loss(position, side)
            rate = np.broadcast_to(_capped(1 / loss.sum(axis=0), LARGEST), loss.shape)
            self._settle(self._follow(seen, position, side, Debt(rate * loss, rate)), share)

    def _settle(self, findings: Iterator[_Finding], share: float) -> None:
        new = [(where, amount) for where, amount in findings if amount > 0 and where not in self._done]
        total = sum(amount for _, amount in new)
        for where, amount in new:
            if isinstance(where, LostBound):
                self._shares[where] += share * amount / total
            elif where:
                self._waiting[where] += share * amount / total

    def _follow(self, seen: ObservedBlock, start: int, side: int, debt: Debt) -> Iterator[_Finding]:
        """Within one block. A step adds only a little to a total's loss, so in a loop no amount is negligible."""
        smallest = 0.0 if is_looped(seen.block) else NEGLIGIBLE * debt.amount.sum()
        debts = {(start, side): debt}
        while debts and not self._time_is_up():
            position, side = max(debts)
            amount, rate = debts.pop((position, side))
            operation, _, argument = seen.block.instructions[position]
            if amount.sum() <= smallest:
                continue
            if operation == "read":
                yield from self._to_its_sources(seen.block.sources[argument], side, amount.sum())
                continue

            operands = list(_ends_behind(seen, position, side))
            parts = [_capped(rate * x.slope * seen.loss(x.position, x.side), amount) for x in operands]
            scale = _capped(amount / sum(parts, 0 * amount), 1.0)
            for x, part in zip(operands, parts, strict=True):
                _add(debts, x, Debt(scale * part, _capped(rate * x.slope, LARGEST)))

            arisen = (amount - scale * sum(parts)).clip(0.0)
            if arisen.sum() > ROUNDING * amount.sum():
                cause, tested = self._cause(seen, position, Debt(arisen, rate), start, debt.rate)
                yield cause, arisen.sum() * (KEPT_BY_A_TEST if tested else 1.0)
                for x in tested:  # as if its whole loss were worth that amount
                    part = arisen * (1 - KEPT_BY_A_TEST) / len(tested)
                    _add(debts, x, Debt(part, _capped(part / seen.loss(x.position, x.side), LARGEST)))
        for (position, _), (amount, _) in debts.items():  # for which there was no time
            yield _in_the_whole_step(seen, position, start), amount.sum()

    def _to_its_sources(self, sources: set[tuple[int, int]], side: int, amount: float) -> Iterator[_Finding]:
        """A loop's first and last steps may be blocks of their own. Each block counts by its runs."""
        runs = {source: len(self._observed[source[0]].block.turns) for source in sources}
        for source, count in runs.items():
            yield (*source, side), amount * count / sum(runs.values())

    def _cause(
        self, seen: ObservedBlock, position: int, arisen: Debt, output: int, rate_of_output: Floats
    ) -> tuple[LostBound | None, list[_End]]:
        """What kind of loss has arisen at an instruction, and the ends of what it tests if those are to blame."""
        instructions = seen.block.instructions
        operation, operands, _ = instructions[position]
        in_a_loop = is_looped(seen.block)
        test = operands[0] if operation == "where" else position

        def mostly(holds: Flags) -> bool:
            return bool(arisen.amount[holds].sum() > arisen.amount.sum() / 2)

        def here(obstacle: Obstacle) -> LostBound:
            return LostBound(obstacle, seen.origin(position))

        def far_too_loose(tested: Iterable[int], beyond: float = 0.0) -> list[_End]:
            ends = [_End(x, side, 1.0) for x in tested for side in (BELOW, ABOVE)]
            return [
                x
                for x in ends
                if mostly(seen.loss(x.position, x.side) > FAR_TOO_LOOSE * seen.spread(x.position) + beyond)
            ]

        if operation in ("floor", "rint"):
            return here(Obstacle.STEP), [] if in_a_loop else far_too_loose(operands, beyond=1.0)
        if operation in ("where", *COMPARISONS) and mostly(seen.is_undecided(test)):
            comparisons = [x for x in comparisons_in(instructions, test) if seen.is_undecided(x).any()]
            if self._continuity(seen).jumps_at(test):
                for comparison in comparisons:
                    if mostly(_is_a_tie(seen, comparison)):
                        return LostBound(Obstacle.TIE, seen.origin(comparison)), []
                if in_a_loop:
                    return here(Obstacle.SWITCH), []
                size = rate_of_output * np.abs(seen.end(output, BELOW))
                is_a_penalty = mostly(arisen.rate * _jump(seen, position) > PENALTY_JUMP * size)
                sides = [side for x in comparisons for side in instructions[x].operands]
                return here(Obstacle.PENALTY if is_a_penalty else Obstacle.STEP), far_too_loose(sides)
        if operation == "div" and mostly(_is_next_to_zero(seen, operands[1])):
            return here(Obstacle.DIVISION), []
        return _in_the_whole_step(seen, position, output), []


def _in_the_whole_step(seen: ObservedBlock, position: int, output: int) -> LostBound | None:
    """For a loss with no cause of its own. It counts only in a loop, and if it is more than the output's spread."""
    loss = max(seen.loss(output, side).sum() for side in (BELOW, ABOVE))
    spread = seen.spread(output).sum()
    if not is_looped(seen.block) or loss <= spread:
        return None
    if collapsed := set(seen.paths.too_many_at).intersection(still_needed(seen.block, position, ())):
        return LostBound(Obstacle.PATHS, seen.origin(max(collapsed)))
    return LostBound(Obstacle.DEPENDENCY, seen.origin(position)) if loss > FAR_TOO_LOOSE * spread else None


def _capped(values: Floats, most: Floats | float) -> Floats:
    """NaN, as of 0 / 0, counts as 0."""
    return np.minimum(np.nan_to_num(values), most)


def _add(debts: dict[tuple[int, int], Debt], end: _End, debt: Debt) -> None:
    amount, rate = debts.get((end.position, end.side), (0.0, 0.0))
    debts[end.position, end.side] = Debt(amount + debt.amount, np.maximum(rate, debt.rate))


def _ends_behind(seen: ObservedBlock, position: int, side: int) -> Iterator[_End]:
    operation, operands, _ = seen.block.instructions[position]
    if operation == "where":
        test, then, otherwise = operands
        then_is_outer = side * seen.end(then, side) > side * seen.end(otherwise, side)
        by_then = np.where(seen.is_undecided(test), then_is_outer, ~seen.may_be_zero(test))
        yield from (
            _End(branch, side, taken)
            for branch, taken in ((then, by_then), (otherwise, ~by_then))
            if taken.any()
        )
    elif operation in ("min", "max"):
        first, second = (seen.end(operand, side) for operand in operands)
        by_first = first <= second if operation == "min" else first >= second
        yield _End(operands[0], side, by_first)
        yield _End(operands[1], side, ~by_first)
    elif operation not in (*COMPARISONS, "floor", "rint"):
        for place, operand in enumerate(operands):
            slope = _slope(seen, position, place)
            for sign in (1, -1):
                if (sign * slope > 0).any():
                    yield _End(operand, side * sign, (sign * slope).clip(0.0))


def _slope(seen: ObservedBlock, position: int, place: int) -> Floats:
    """Of an operation in one of its operands, at the first design of each box."""
    operation, operands, _ = seen.block.instructions[position]
    values = [seen.values(operand)[..., 0] for operand in operands]
    nudge = 1e-6 * sum(map(np.abs, values)) if operation in ("add", "sub") else 1e-6 * np.abs(values[place])
    nudge = nudge + 1e-12
    nudged = [value + nudge * (k == place) for k, value in enumerate(values)]
    function = BY_NAME[operation].value
    return np.nan_to_num((function(*nudged) - function(*values)) / nudge)


def _jump(seen: ObservedBlock, position: int) -> Floats:
    """Of a choice, or of a comparison that is used as a number."""
    operation, operands, _ = seen.block.instructions[position]
    if operation != "where":
        return np.ones(1)
    return np.abs(seen.values(operands[1]) - seen.values(operands[2])).max(axis=2)


def _is_a_tie(seen: ObservedBlock, comparison: int) -> Flags:
    """Where its sides are the same for every design, but for rounding. An open test for equality is always one."""
    operation, (first, second), _ = seen.block.instructions[comparison]
    is_open = seen.is_undecided(comparison)
    if operation == "eq" and not seen.block.facts[first].whole:
        return is_open
    terms = [term for side in (first, second) for term in (side, *seen.block.instructions[side].operands)]
    size = max(seen.block.facts[term].usual_size for term in terms)
    distance = np.abs(seen.values(first) - seen.values(second)).max(axis=2)
    has_residues = ((distance > 0) & (distance <= TIE * size)).any()
    return is_open & (distance <= TIE * size) & has_residues


def _is_next_to_zero(seen: ObservedBlock, divisor: int) -> Flags:
    nearest = np.minimum(np.abs(seen.end(divisor, BELOW)), np.abs(seen.end(divisor, ABOVE)))
    return seen.may_be_zero(divisor) | (NEXT_TO_ZERO * nearest < np.abs(seen.values(divisor)).max(axis=2))


def _steep_penalty(seen: ObservedBlock, position: int) -> int | None:
    """The kink of a term that is nearly all of a sum's width, if most boxes lie across it, as in 1e6 * max(x, 0)."""

    def width(instruction: int) -> float:
        return float(np.median(seen.end(instruction, ABOVE) - seen.end(instruction, BELOW)))

    is_in_a_sum = False
    while True:
        operation, operands, _ = seen.block.instructions[position]
        if operation in ("where", "min", "max", "abs"):
            break
        if operation not in ("add", "sub", "mul", "div", "near"):
            return None
        *others, position = sorted(operands, key=width)
        if operation in ("add", "sub"):
            is_in_a_sum = True
            if not width(position) > STEEP * width(others[0]):
                return None

    if operation == "where":
        flat, steep = sorted(map(width, operands[1:]))
        is_steep, is_open = is_in_a_sum or steep > STEEP * flat > 0, seen.is_undecided(operands[0])
    elif operation == "abs":
        is_steep, is_open = is_in_a_sum, seen.may_be_zero(operands[0])
    else:
        lowers, uppers = ([seen.end(operand, side) for operand in operands] for side in (BELOW, ABOVE))
        is_steep, is_open = is_in_a_sum, np.maximum(*lowers) <= np.minimum(*uppers)
    return position if is_steep and is_open.mean() > 0.5 else None
