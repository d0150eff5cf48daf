"""The parts into which a design's cost is broken down, for every table and figure that shows them."""

from collections.abc import Iterable
from typing import NamedTuple

from gridgap.comparison.results.designs import ReportedDesign
from gridgap.models.labels import Labels
from gridgap.models.system.labels import ELEMENTS
from gridgap.models.titles import score_title

#: A cost is broken down by component, such as PV, and by element, such as replacement.
KINDS = ("component", "element")


class Priced(NamedTuple):
    """One design's cost, and its parts by name."""

    design: ReportedDesign
    parts: dict[str, float]
    total: float


class Costs(NamedTuple):
    """The costs of some designs by one kind of part, whether gridgap's accounts give them or a function does."""

    priced: list[Priced]
    titles: dict[str, str]  # by the name of each part that costs something
    noun: str  # what one part is
    name: str  # of their total, such as NPC
    unit: str
    is_own: bool = False  # whether they are a function's own


def costs_of(designs: Iterable[ReportedDesign], kind: str, labels: Labels) -> Costs:
    """A design whose cost has no parts of this kind is left out."""
    designs = list(designs)
    if any(design.series for design in designs):
        return _costs_of_function(designs, kind, labels)
    key = f"cost_by_{kind}"
    priced = [
        Priced(design, design.scores[key], design.scores["cost"])
        for design in designs
        if key in design.scores
    ]
    names = parts_with_a_cost(kind, [design.parts for design in priced])
    name, _, _ = labels.score("cost").partition(" (")
    return Costs(
        priced, {part: part_title(kind, part, labels) for part in names}, kind, name, labels.cost_unit
    )


def _summed(parts: dict[str, float], kind: str) -> dict[str, float]:
    """A dict of dicts, with parts such as pv.capital, is summed by its outer keys for one kind, and by its inner."""
    sums: dict[str, float] = {}
    for name, amount in parts.items():
        outer, _, inner = name.partition(".")
        key = outer if kind == "component" else inner or outer
        sums[key] = sums.get(key, 0.0) + amount
    return sums


def _own_title(name: str, labels: Labels) -> str:
    return labels.names.get(name) or ("O&M" if name.lower() == "om" else score_title(name))


def _costs_of_function(designs: list[ReportedDesign], kind: str, labels: Labels) -> Costs:
    """Only those designs stand together whose parts add up to the same score as the first one's."""
    returned = [(design, design.series.costs) for design in designs if design.series and design.series.costs]
    score = returned[0][1].total if returned else None
    priced = [
        Priced(design, _summed(costs.parts, kind), sum(costs.parts.values()))
        for design, costs in returned
        if costs.total == score and (kind == "component" or any("." in name for name in costs.parts))
    ]
    names = parts_with_a_cost("component", [design.parts for design in priced])
    titles = {part: _own_title(part, labels) for part in names}
    name, _, unit = (labels.score(score) if score else "Cost").partition(" (")
    # gridgap cannot know whether the function's parts are components or elements.
    noun = "part" if kind == "component" else "item"
    return Costs(priced, titles, noun, name, unit.removesuffix(")"), is_own=True)


def part_title(kind: str, name: str, labels: Labels) -> str:
    return ELEMENTS[name] if kind == "element" else labels[name]


def share_of(cost: float, total: float | None) -> float | None:
    return 100 * cost / total if total else None


def parts_with_a_cost(kind: str, breakdowns: list[dict[str, float]]) -> list[str]:
    """Those that cost something in some design. Papers print an ADC of 0, to show that no load is paid for."""
    names = dict.fromkeys(name for breakdown in breakdowns for name in breakdown)
    return [
        name
        for name in names
        if (kind, name) == ("element", "adc") or any(breakdown.get(name) for breakdown in breakdowns)
    ]
