"""What is said of a script's own search, which has no budget and may not keep to the case's designs."""

import statistics
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from gridgap.comparison.output.text.numbers import precise
from gridgap.comparison.output.text.prose import listed
from gridgap.comparison.results.case import CaseResult
from gridgap.heuristics.original.record import ORIGINAL, OwnSearch
from gridgap.heuristics.running import Run
from gridgap.models.solution import noise


def is_own_search(method: Mapping[str, Any]) -> bool:
    """Of a plan's method. A user's function, which has `code`, may bear the same name."""
    return method["name"] == ORIGINAL and "code" not in method


def _runs_by_label(cases: Sequence[CaseResult]) -> dict[str, list[Run]]:
    by_label: dict[str, list[Run]] = {}
    for case in cases:
        for run in case.all_runs:
            if run.own_search:
                by_label.setdefault(run.method, []).append(run)
    return by_label


def _records(runs: Sequence[Run]) -> list[OwnSearch]:
    return [run.own_search for run in runs if run.own_search]


def _effort(runs: Sequence[Run]) -> str:
    """As "after 120 to 180 evaluations a run"."""
    counts = sorted(run.evaluations or 0 for run in runs if run.error is None)
    if not counts:
        return ""
    spread = f"{counts[0]:,}" if counts[0] == counts[-1] else f"{counts[0]:,} to {counts[-1]:,}"
    return f", after {spread} evaluation{'' if counts[-1] == 1 else 's'}{' a run' if len(runs) > 1 else ''}"


def within_the_budget(methods: Sequence[Mapping[str, Any]], budget: int) -> str:
    """The end of a sentence on how often each method ran. `methods` are a plan's."""
    exempt = [method["label"] for method in methods if is_own_search(method)]
    if not exempt:
        return f", within {budget:,} evaluations a run"
    if len(exempt) == len(methods):
        return ""
    return f", all but {listed(exempt)} within {budget:,} evaluations a run"


def own_effort_note(cases: Sequence[CaseResult]) -> str:
    """For a table or a figure in which it stands beside methods that have a budget."""
    return " ".join(
        f"The method {label} is the script's own search. It had no budget, and stopped by its own rule{_effort(runs)}."
        for label, runs in _runs_by_label(cases).items()
    )


def own_search_findings(case: CaseResult) -> list[str]:
    """What a reader of its gap must know."""
    return [
        sentence for label, runs in _runs_by_label([case]).items() for sentence in _reservations(label, runs)
    ]


def _in_some(objectives: Sequence[float], runs: Sequence[Run]) -> tuple[str, str]:
    """The opening of a sentence on the runs that reached these, and what they reached."""
    which = f"In {len(objectives):,} of {len(runs):,} runs, the" if len(runs) > 1 else "The"
    return which, f"{'a median of ' if len(objectives) > 1 else ''}{precise(statistics.median(objectives))}"


def _worse_than_the_best(runs: Sequence[Run]) -> Iterator[float]:
    """SciPy drops a polish that has not converged, however good a design it has met."""
    for run in runs:
        returned = run.own_search.returned_objective if run.own_search else None
        best = run.objective if run.succeeded else None
        if best is not None and returned is not None and returned - best > noise(best):
            yield returned


def _reservations(label: str, runs: Sequence[Run]) -> Iterator[str]:
    records = _records(runs)
    evaluations = sum(run.evaluations or 0 for run in runs)
    if outside := sum(record.outside for record in records):
        yield (
            f"Of the {evaluations:,} evaluations of {label}, {outside:,} lay outside the case's ranges. They are "
            "counted, but none can be a run's result."
        )
    if between := sum(record.between for record in records):
        yield (
            f"Of the {evaluations:,} evaluations of {label}, {between:,} lay between the case's steps. The search "
            "got their own scores, but each design that it found better was moved to the nearest steps for the result."
        )
    if reached := [record.own_objective for record in records if record.own_objective is not None]:
        which, value = _in_some(reached, runs)
        yield (
            f"{which} best design that {label} scored is none of the case's, and reached {value}. For the "
            "gap of the script's own result, give the case the script's ranges and steps."
        )
    if returned := list(_worse_than_the_best(runs)):
        which, value = _in_some(returned, runs)
        yield (
            f"{which} design that the optimiser of {label} returned is worse than the best that it scored, and "
            f"reached {value}. Its gaps are those of the best."
        )
    if places := sorted({record.other_problem for record in records} - {""}):
        yield (
            f"At {listed(places)} the script also scores designs for another problem, with other arguments or data. "
            f"Those calls are no part of the runs of {label}."
        )


def own_search_sentences(cases: Sequence[CaseResult]) -> Iterator[str]:
    """For a methods paragraph."""
    for label, runs in _runs_by_label(cases).items():
        records = _records(runs)
        searches = dict.fromkeys(
            f"{record.optimiser or 'code of its own'}, first called at {record.place}"
            for record in records
            if record.place
        )
        how = f", by {' or '.join(searches)}" if searches else ""
        yield f"The method {label} is the script's own search{how}."
        yield f"It kept the script's settings and had no budget: it stopped by its own rule{_effort(runs)}."
        if all(record.is_same_for_each_seed for record in records):
            yield "It is the same for each seed, and ran once."
        else:
            starts = dict.fromkeys(record.seeded_from or "its first call" for record in records)
            yield f"A run's seed replaced the script's own from {' or '.join(starts)} on. Its data stayed the same."
        if reasons := sorted({record.why_called for record in records} - {""}):
            yield f"It called the script's function itself, and not a compiled one, since {listed(reasons)}."
        yield "Its result is the best design that it scored."
        yield from _reservations(label, runs)
