"""Where a bound first becomes undefined, or grows without limit."""

import numpy as np

from gridgap.models.bounds.losses.causes import LostBound, Obstacle
from gridgap.models.bounds.losses.continuity import comparisons_in
from gridgap.models.bounds.losses.observing import ObservedBlock
from gridgap.models.bounds.paths.facts import is_looped, still_needed
from gridgap.models.bounds.paths.formulas import ABOVE, BELOW, HUGE
from gridgap.models.ir.operations import BY_NAME
from gridgap.models.parameters import Flags

#: A carried value's bounds have grown without limit once they reach this many times as far as it ever does...
RUNAWAY = 1e4
#: ...and this many times as far as after an eighth of the steps.
FASTER_THAN_STEADY = 100


def undefined_at(seen: ObservedBlock) -> LostBound | None:
    """An operation that may be undefined while its operands are not, and that makes an output undefined."""
    instructions = seen.block.instructions
    waiting = [(output, seen.is_undefined(output)) for output in seen.block.outputs]
    visited = set()
    while waiting:
        position, reaches_an_output = waiting.pop()
        operation, operands, _ = instructions[position]
        if position in visited or not reaches_an_output.any():
            continue
        visited.add(position)
        inherited = [reaches_an_output & seen.is_undefined(operand) for operand in operands]
        arises = reaches_an_output & ~np.any(inherited, axis=0)
        if operation == "div" and (arises & seen.may_be_zero(operands[1])).any():
            return LostBound(Obstacle.DIVISION, seen.origin(position))
        if operands and (operation == "pow" or BY_NAME[operation].shape) and arises.any():
            return LostBound(Obstacle.DOMAIN, seen.origin(position))
        if operation == "where":
            inherited[1] &= ~seen.may_be_zero(operands[0]) | seen.is_undecided(operands[0])
            inherited[2] &= seen.may_be_zero(operands[0])
        waiting += zip(operands, inherited, strict=True)
    return None


def growing_at(number: int, seen: ObservedBlock) -> LostBound | None:
    """The carried value whose bounds run away first. Of several, one that rests on none of the others."""
    block = seen.block
    if not is_looped(block):
        return None
    runaways = {}  # by the read: the first run in which it has, and the instruction that gives its next value
    for position, (operation, _, read) in enumerate(block.instructions):
        carried = (
            [output for source, output in block.sources[read] if source == number]
            if operation == "read"
            else []
        )
        if carried:
            has_run_away = _has_run_away(seen, position)
            if has_run_away.any():
                runaways[position] = int(has_run_away.argmax()), block.outputs[carried[0]]

    def rank(position: int) -> tuple[int, int]:
        first_run, following = runaways[position]
        return len(runaways.keys() & still_needed(block, following, ())), first_run

    if not runaways:
        return None
    return LostBound(Obstacle.GROWTH, seen.origin(runaways[min(runaways, key=rank)][1]))


def _has_run_away(seen: ObservedBlock, read: int) -> Flags:
    """For each run, on most boxes. A total that only loses a little in each step has not."""
    reach = np.maximum(-seen.end(read, BELOW), seen.end(read, ABOVE))
    largest = np.nan_to_num(np.abs(seen.values(read))).max(axis=(0, 2))
    usual = np.maximum(largest, max(seen.block.facts[read].usual_size, 1.0))
    gathers_pace = reach.max(axis=0) >= np.minimum(FASTER_THAN_STEADY * reach[len(reach) // 8], HUGE)
    return ((reach > RUNAWAY * usual) & gathers_pace).mean(axis=1) > 0.5


def leaving_the_trace_at(last: ObservedBlock) -> LostBound | None:
    """The last result is the flag that says whether a design does."""
    flag = last.block.outputs[-1]
    if not (last.end(flag, ABOVE) > 0.5).any():
        return None
    open_tests = [x for x in comparisons_in(last.block.instructions, flag) if last.is_undecided(x).any()]
    return LostBound(Obstacle.LEAVES_TRACE, last.origin(max(open_tests, default=flag)))
