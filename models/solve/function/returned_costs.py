"""Which of a function's numbers are the parts of its cost. Arithmetic decides that, and no name does.

Numbers count as the parts of a score if they add up to it on the first design that is shown, and on enough others
that this is no chance. A design on which they do not, such as one with a penalty, gets no breakdown.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gridgap.models.function.captured import RETURNED, Address, Capture, names_of
from gridgap.models.solve.function.design_series import CostParts

#: A sum must hold on this many designs with different totals.
ENOUGH_DESIGNS = 4
#: Sums in another order differ by less than this share.
_SAME = 1e-9
#: Among this many numbers of a flat dict, every subset is tried.
_MAX_SEARCHED = 16
#: A dict of more numbers is no table of costs.
_MAX_PARTS = 100
#: Flows of energy add up to a score too. So a total that is not the objective must be named like money.
_MONEY = re.compile(
    r"(?i).*(cost|capex|opex|expen|price|profit).*|(.*_)?(t?np[cv]|t?ac|tco|lcc|acs|l?co[eh])(_.*)?"
)


class PricedCall(NamedTuple):
    """One design's scores, and the numbers that its call held."""

    scores: Mapping[str, float]
    capture: Capture


class CostTerm(NamedTuple):
    name: str
    address: Address
    sign: int = 1


class CostSum(NamedTuple):
    total: str | None  # the score
    terms: tuple[CostTerm, ...]

    def parts(self, design: PricedCall) -> dict[str, float] | None:
        """None if any of them is missing, or not finite."""
        numbers = design.capture.numbers
        parts = {term.name: term.sign * numbers.get(term.address, math.nan) + 0.0 for term in self.terms}
        return parts if all(map(math.isfinite, parts.values())) else None

    def holds_for(self, design: PricedCall) -> bool:
        parts = self.parts(design)
        if parts is None or self.total is None or not math.isfinite(design.scores[self.total]):
            return False
        amounts = [*parts.values(), -design.scores[self.total]]
        return abs(math.fsum(amounts)) <= _tolerance(amounts)

    def of(self, design: PricedCall) -> CostParts | None:
        parts = self.parts(design)
        return None if parts is None else CostParts(parts, self.total if self.holds_for(design) else None)


def _tolerance(amounts: Sequence[float]) -> float:
    """Large amounts that have been rounded to cents may each be off by half of one."""
    size = math.fsum(map(abs, amounts))
    in_cents = [amount for amount in amounts if amount == round(amount, 2) != round(amount)]
    is_rounded = size > 1000 and sum(amount != round(amount, 2) for amount in amounts) <= 1 and in_cents
    return _SAME * size + (0.005 * len(amounts) if is_rounded else 0.0)


def _terms_in(group: Address, capture: Capture) -> list[CostTerm]:
    """At any depth, each named from the group on."""
    depth = len(group)
    return [
        CostTerm(".".join(address[depth:]), address)
        for address in capture.numbers
        if address[:depth] == group and len(address) > depth
    ]


def _whole_groups(total: str, design: PricedCall) -> Iterator[CostSum]:
    """All of a dict, or all but its own total. One part may be subtracted, as a salvage value is.

    A dict that also holds another of the scores is one of results, in which a figure such as an LPSP may be 0.
    """
    for group in design.capture.groups:
        terms = _terms_in(group, design.capture)
        names = {term.name for term in terms}
        if len(terms) > _MAX_PARTS or (total in names and len(names & design.scores.keys()) > 1):
            continue
        copies = [term for term in terms if design.capture.numbers[term.address] == design.scores[total]]
        for own_total in [None, *copies]:
            parts = [term for term in terms if term != own_total]
            # Numbers that stand beside the answer's scores are for `_subsets`, and an inner dict has its own turn.
            is_one_inner_dict = len({term.address[len(group)] for term in parts}) == 1
            if is_one_inner_dict or any(term.address[:-1] == (RETURNED,) for term in parts):
                continue
            yield CostSum(total, tuple(parts))
            for taken in parts if len(parts) > 2 else ():
                yield CostSum(
                    total, tuple(term._replace(sign=-1) if term == taken else term for term in parts)
                )


def _subsets(total: str, design: PricedCall) -> Iterator[CostSum]:
    """Of the numbers that stand side by side in a returned dict, with other figures among them."""
    numbers = design.capture.numbers
    for group in design.capture.groups:
        terms = [
            term
            for term in _terms_in(group, design.capture)
            if len(term.address) == len(group) + 1
            and math.isfinite(numbers[term.address])
            and term.name != total
        ]
        if not any(part.startswith(RETURNED) for part in group) or len(terms) > _MAX_SEARCHED:
            continue
        amounts = np.array([numbers[term.address] for term in terms])
        chosen = (np.arange(2 ** len(terms))[:, None] >> np.arange(len(terms))) & 1
        gaps = np.abs(chosen @ amounts - design.scores[total])
        is_near = gaps <= _SAME * 2 * (chosen @ np.abs(amounts)) + 0.005 * (len(terms) + 1)
        for row in chosen[is_near]:
            yield CostSum(total, tuple(term for term, is_in in zip(terms, row, strict=True) if is_in))


def _without_idle_terms(cost: CostSum, designs: Sequence[PricedCall]) -> CostSum:
    """A number that is as good as 0 on every design may be any figure, such as an LPSP."""

    def counts(term: CostTerm, design: PricedCall) -> bool:
        parts = cost.parts(design) or {}
        return abs(parts.get(term.name, 0.0)) > _tolerance(list(parts.values())) * 2

    terms = [term for term in cost.terms if any(counts(term, design) for design in designs)]
    return cost._replace(terms=tuple(terms))


class OtherCalls(NamedTuple):
    """Each is called only as far as is needed."""

    far: Callable[[], Iterable[PricedCall]]
    #: The designs that differ from the first in one size, by a little.
    neighbours: Callable[[], Iterable[PricedCall]]


def _confirmed(
    sums: list[CostSum], first: PricedCall, others: OtherCalls, enough: int
) -> tuple[list[CostSum], list[PricedCall]]:
    """Those that hold on enough designs, and those designs. A far one on which none holds says nothing of them.

    Neighbours share most of their sizes, so a sum may hold on some by chance. It must hold on all that have its parts.
    """
    sums = [cost for cost in sums if len(cost.terms) > 1 and cost.holds_for(first)]
    designs = [first]
    if not sums:
        return [], designs
    total = sums[0].total or ""

    def are_enough() -> bool:
        return len({design.scores[total] for design in designs}) >= enough

    for design in others.far():
        if holding := [cost for cost in sums if cost.holds_for(design)]:
            sums = holding
            designs.append(design)
        if are_enough():
            return sums, designs
    for design in others.neighbours():
        if any(cost.parts(design) for cost in sums):
            sums = [cost for cost in sums if cost.holds_for(design)]
            designs.append(design)
        if not sums:
            break
    return sums if are_enough() else [], designs


class CostSearch(NamedTuple):
    found: CostSum | None
    #: Where several sets of numbers add up to the score, so that none is taken: the score, and two of them.
    rivals: tuple[CostSum, ...] = ()


def find_costs(objective: str, first: PricedCall, others: OtherCalls, designs: float) -> CostSearch:
    """The problem has so many `designs`."""
    enough = int(min(ENOUGH_DESIGNS, designs))
    totals = [objective, *(score for score in first.scores if score != objective and _MONEY.fullmatch(score))]
    for total in totals:
        whole, _ = _confirmed(list(_whole_groups(total, first)), first, others, enough)
        if whole:
            return CostSearch(whole[0])
        subsets, tried = _confirmed(list(_subsets(total, first)), first, others, enough)
        by_names: dict[tuple[str, ...], CostSum] = {}
        for cost in (_without_idle_terms(cost, tried) for cost in subsets):
            if len(cost.terms) > 1:
                by_names.setdefault(tuple(term.name for term in cost.terms), cost)
        if len(by_names) == 1:
            return CostSearch(next(iter(by_names.values())))
        if by_names:
            return CostSearch(None, tuple(by_names.values())[:2])
    return CostSearch(None)


def named_terms(name: str, capture: Capture) -> list[CostTerm]:
    """What an entry of `model.costs` stands for: a number, or all those of a dict. The answer is searched first."""
    sign = -1 if name.startswith("-") else 1
    name = name.removeprefix("-")
    for address in sorted([*capture.numbers, *capture.groups], key=lambda address: address[0] != RETURNED):
        if name in names_of(address):
            terms = [CostTerm(name, address)] if address in capture.numbers else _terms_in(address, capture)
            return [term._replace(sign=sign) for term in terms]
    return []


def named_costs(names: Sequence[str], objective: str, design: PricedCall) -> CostSum | None:
    """The case's own choice, with the score that it adds up to, if any. None if the call lacks any of the names."""
    by_name = [named_terms(name, design.capture) for name in names]
    if not all(by_name):
        return None
    terms = [term for terms in by_name for term in terms]
    titles = [term.name for term in terms]
    if len(set(titles)) < len(titles):  # two dicts have the same keys
        terms = [term._replace(name=".".join(term.address[-2:])) for term in terms]
    totals = dict.fromkeys([objective, *design.scores])
    sums = [CostSum(total, tuple(terms)) for total in totals]
    # A dict may hold its own total.
    sums += [
        CostSum(total, tuple(term for term in terms if term != left))
        for total in totals
        for left in terms
        if design.capture.numbers[left.address] == design.scores[total]
    ]
    return next((cost for cost in sums if cost.holds_for(design)), CostSum(None, tuple(terms)))
