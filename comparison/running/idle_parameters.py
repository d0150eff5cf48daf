"""Points out a sweep over a function's parameter that has changed nothing, as far as the calls have shown.

A penalty may hide a price on most designs. So this is said only once the points are solved, and their optima agree too.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from gridgap.comparison.results.case import CaseResult
from gridgap.models.notices import Kind, Notice


def idle_parameters(points: Sequence[CaseResult]) -> list[Notice]:
    notices = []
    for key in points[0].values:
        if key.startswith("model.parameters."):
            counts = [_designs_scored_alike(line) for line in _lines_along(key, points)]
            if all(counts):
                text = (
                    f"Its values changed neither the best objective nor any score, on the {min(counts):,} designs that "
                    "were called with each. See that the function reads it, and that nothing overrides it."
                )
                notices.append(Notice(text, Kind.INPUT).at(key))
    return notices


def _lines_along(key: str, points: Sequence[CaseResult]) -> list[list[CaseResult]]:
    """The points that differ in this key alone."""
    lines = defaultdict(list)
    for point in points:
        lines[repr({other: value for other, value in point.values.items() if other != key})].append(point)
    return list(lines.values())


def _designs_scored_alike(points: Sequence[CaseResult]) -> int:
    """0 if the points are known to differ in any way. A script's parameter may move a range or a limit."""
    problems: list[Any] = [point.problem for point in points]
    outcomes = {repr((point.main.objective, point.problem.spans, point.problem.limits)) for point in points}
    settings = {repr(problem.parameter_values) for problem in problems}
    if len(settings) < 2 or len(outcomes) > 1 or points[0].main.objective is None:
        return 0
    first, *others = [problem.source.caller.memory.known for problem in problems]
    in_all = set(first).intersection(*others)
    return len(in_all) if all(other[design] == first[design] for other in others for design in in_all) else 0
