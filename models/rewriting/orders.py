"""Invariants between a carried value and a size, such as level <= size or level >= 0.2 × size, proven by induction.

A *claim* is that an output is never above, or never below, some steady value. The candidates are the steady values that
the program compares with something that varies, clips it to, or takes it from.

Lemma. Suppose that each block keeps the claims on its outputs whenever its reads keep the claims that all their origins
share. Then every claim holds in every run. So all candidates are assumed at first, and those that a block may break are
dropped until none is (Flanagan and Leino's "Houdini", 2001). The claims are exact: they allow nothing for rounding.
"""

from collections import Counter

from gridgap.models.ir.program import Program
from gridgap.models.ir.range_analysis import ValueRange
from gridgap.models.rewriting.dataflow import Origin, carried, in_order_of_first_run, origins, origins_behind
from gridgap.models.rewriting.path_search import Order, PathSearch, Setting

#: The steady values that are met most often as a limit are tried, up to so many.
MAX_LIMITS = 6
_WITH_A_LIMIT = ("min", "max", "lt", "le", "sub")


def orders_of_reads(program: Program, ranges: list[list[ValueRange]], setting: Setting) -> list[list[Order]]:
    """For each block, what holds of its reads in every run."""
    origins_by_block = origins(program)
    candidates = {(limit, side) for limit in _limits(program, setting) for side in (1, -1)}
    if not candidates:
        return [[] for _ in program.blocks]
    behind = origins_behind(program, origins_by_block)
    states = carried(behind)
    # What a state starts from needs the claims too.
    claims = {
        origin: set(candidates) for origin in states.union(*map(behind.__getitem__, states)) & behind.keys()
    }

    def of_reads(number: int) -> list[Order]:
        orders = []
        for position, (operation, _, read) in enumerate(program.blocks[number].instructions):
            if operation == "read" and setting.steady.in_block[number][position] is None:
                shared = set.intersection(
                    *(claims.get(each, set()) for each in origins_by_block[number][read])
                )
                orders += [Order(position, *claim) for claim in sorted(shared)]
        return orders

    checked_under: dict[int, list[Order]] = {}
    order = in_order_of_first_run(program)
    while stale := [number for number in order if checked_under.get(number) != of_reads(number)]:
        for number in stale:
            block = program.blocks[number]
            checked_under[number] = of_reads(number)
            search = PathSearch(block, number, ranges[number], setting, checked_under[number])
            for output, position in enumerate(block.outputs):
                assumed = claims.get(Origin(number, output), set())
                assumed -= {claim for claim in sorted(assumed) if not search.keeps(Order(position, *claim))}
    return [checked_under[number] for number in range(len(program.blocks))]


def _limits(program: Program, setting: Setting) -> list[int]:
    """Steady expressions, other than numbers, that a loop sets against a value which rests on what it reads."""
    steady = setting.steady
    met: Counter[int] = Counter()
    for block, expressions in zip(program.blocks, steady.in_block, strict=True):
        if len(block.turns) == 1:
            continue
        is_carried: list[bool] = []
        for (operation, operands, _), expression in zip(block.instructions, expressions, strict=True):
            from_operands = any(is_carried[operand] for operand in operands)
            is_carried.append(expression is None and (operation == "read" or from_operands))
            if operation in _WITH_A_LIMIT and from_operands:
                limits = (expressions[operand] for operand in operands)
                met.update(limit for limit in limits if limit is not None and steady.inputs_of[limit])
    return [limit for limit, _ in met.most_common(MAX_LIMITS)]
