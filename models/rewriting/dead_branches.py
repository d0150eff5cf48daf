"""Removes the choices of a loop that always go one way where they matter, such as a limit that cannot be reached.

A value is *demanded* in a run if the results would need it when only the chosen arm of each `where` is worked out. Its
*guard* is the answers that all the ways to it have in common, so the guard holds in every run that demands it.

Lemma. If a choice has the same answer wherever its guard and the program's invariants hold, then putting the chosen
operand in its place changes no demanded value, by induction through the block. The outputs are always demanded, so the
results are the same to the last bit, taking −0 for 0. What is not demanded may change, and so loses its facts.
"""

from dataclasses import replace

from gridgap.models.ir.program import Block, Program
from gridgap.models.rewriting.editing import NOTHING_KNOWN, BlockBuilder, tidied
from gridgap.models.rewriting.invariants import ranges_on
from gridgap.models.rewriting.orders import orders_of_reads
from gridgap.models.rewriting.path_search import PathSearch, Question, Setting
from gridgap.models.rewriting.region import Region
from gridgap.models.rewriting.steady import SteadyValues

#: A block that runs once is gone through only if it has no more instructions than this, as a loop's first step has.
MAX_INSTRUCTIONS_RUN_ONCE = 500
#: Of a longer guard, so many of the latest tests are kept.
MAX_GUARD = 12

_Guard = frozenset[tuple[int, bool]]


def without_dead_branches(program: Program, region: Region) -> Program:
    ranges = ranges_on(program, region)
    setting = Setting(SteadyValues(program), region)
    orders = orders_of_reads(program, ranges, setting)
    blocks = list(program.blocks)
    for number, block in sorted(enumerate(blocks), key=lambda numbered: -numbered[1].work):
        if len(block.turns) > 1 or len(block.instructions) <= MAX_INSTRUCTIONS_RUN_ONCE:
            search = PathSearch(block, number, ranges[number], setting, orders[number])
            blocks[number] = _without(block, *_dead_choices(block, search))
    return tidied(replace(program, blocks=blocks))


def _dead_choices(block: Block, search: PathSearch) -> tuple[dict[int, int], dict[int, _Guard]]:
    """For each dead choice the operand that it chooses, and for each instruction that is still used its guard."""
    chosen: dict[int, int] = {}
    guards: dict[int, _Guard] = dict.fromkeys(block.outputs, frozenset())

    def demand(position: int, guard: _Guard) -> None:
        guards[position] = guards.get(position, guard) & guard

    for position in reversed(range(len(block.instructions))):
        if position not in guards:
            continue
        operation, operands, _ = block.instructions[position]
        guard = guards[position]
        if (operand := _always_chosen(operation, operands, guard, search)) is not None:
            chosen[position] = operand
            demand(operand, guard)
        elif operation == "where":
            test, then, otherwise = operands
            kept = frozenset(sorted(guard)[-MAX_GUARD:])
            demand(test, guard)
            demand(then, kept | {(test, True)})
            demand(otherwise, kept | {(test, False)})
        else:
            for each in operands:
                demand(each, guard)
    return chosen, guards


def _always_chosen(
    operation: str, operands: tuple[int, ...], guard: _Guard, search: PathSearch
) -> int | None:
    if operation == "where":
        test, then, otherwise = operands
        is_zero = search.sure_answer(Question("eq", test, None), guard)
        return {None: None, True: otherwise, False: then}[is_zero]
    if operation == "abs":
        return operands[0] if search.sure_answer(Question("le", None, operands[0]), guard) else None
    if operation in ("min", "max"):
        first, second = operands
        # The second is chosen where `lower` is below `upper`. Where the two are equal, either may be.
        lower, upper = (second, first) if operation == "min" else (first, second)
        if search.sure_answer(Question("lt", lower, upper), guard) is False:
            return first
        if search.sure_answer(Question("le", lower, upper), guard):
            return second
    return None


def _without(block: Block, chosen: dict[int, int], guards: dict[int, _Guard]) -> Block:
    builder = BlockBuilder(block)
    positions: dict[int, int] = {}
    changed: set[int] = set()
    for position in sorted(guards):
        instruction = block.instructions[position]
        if guards[position] and (position in chosen or changed.intersection(instruction.operands)):
            changed.add(position)
        if position in chosen:
            positions[position] = positions[chosen[position]]
            continue
        facts = block.facts[position]
        if position in changed:
            facts = NOTHING_KNOWN._replace(usual_size=facts.usual_size, origin=facts.origin)
        operands = tuple(positions[operand] for operand in instruction.operands)
        positions[position] = builder.add(instruction._replace(operands=operands), facts)
    return builder.block([positions[output] for output in block.outputs])
