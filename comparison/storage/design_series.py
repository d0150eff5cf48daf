"""A function's own series and costs, for the designs that a study shows, as parts of its folder.

parts/designs-N.json lists them for case N. Each array has a file of its own, named by its content, so the load is kept
once, and so is a design that several methods have found.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from gridgap.comparison.results.case import CaseResult
from gridgap.comparison.storage.folder import Folder, Part
from gridgap.comparison.storage.request import key_of
from gridgap.comparison.storage.saved_study import SavedStudy
from gridgap.models.function.series_settings import SERIES_KEYS
from gridgap.models.notices import Kind, Notice, Severity, read_warnings, write_warnings
from gridgap.models.solve.function.design_series import CostParts, DesignSeries
from gridgap.models.solve.function.named_series import NamedSeries
from gridgap.models.solve.function.problem import FunctionProblem

#: A year of hours takes some 50 kB for each series of each design.
MAX_UNLISTED = 16


def _part(saved: SavedStudy, position: int, case: CaseResult, problem: FunctionProblem) -> Part:
    """Its key has the designs and the case's table, so a change to either takes a few calls, and no more."""
    of_the_case = saved.index.case(position)
    table = problem.model.model_dump(include=set(SERIES_KEYS))
    designs = [(design.key, design.design) for design in case.designs]
    key = key_of(of_the_case.key, designs, table, list(problem.model.series))
    return Part(of_the_case.name.replace("case", "designs"), key)


def _stored(folder: Folder, shown: DesignSeries) -> dict[str, Any]:
    series = [
        vars(one) | {"values": folder.put_series("values", {"values": one.values}), "start": _text(one.start)}
        for one in shown.series
    ]
    costs = shown.costs and shown.costs._asdict()
    return {
        "series": series,
        "step_hours": shown.stated_step_hours,
        "costs": costs,
        **write_warnings(shown.notes),
    }


def _text(number: float | None) -> str | None:
    """JSON has no NaN."""
    return None if number is None else repr(number)


def _restored(folder: Folder, stored: dict[str, Any]) -> DesignSeries | None:
    series = []
    for entry in stored["series"]:
        arrays = folder.get_series(entry["values"])
        if arrays is None:
            return None
        start = None if entry["start"] is None else float(entry["start"])
        series.append(NamedSeries(**entry | {"values": arrays["values"], "start": start}))
    costs = stored["costs"] and CostParts(**stored["costs"])
    return DesignSeries(tuple(series), stored["step_hours"], costs, tuple(read_warnings(stored)))


def _load(folder: Folder, stored: dict[str, Any]) -> dict[str, DesignSeries] | None:
    """None unless all the arrays are still there."""
    restored = {key: _restored(folder, entry) for key, entry in stored["designs"].items()}
    whole = {key: shown for key, shown in restored.items() if shown}
    return whole if len(whole) == len(restored) else None


def load_series(saved: SavedStudy, position: int, case: CaseResult) -> None:
    """Gives the case what the study has kept. One that was saved without them is shown without them."""
    if not isinstance(case.problem, FunctionProblem):
        return
    damaged_before = len(saved.folder.damaged)
    stored = saved.folder.get(_part(saved, position, case, case.problem))
    series = _load(saved.folder, stored) if stored else {}
    if series is None or len(saved.folder.damaged) > damaged_before:
        raise saved.folder.unfinished()
    case.series = series


def _worth_keeping(shown: DesignSeries, listed: Collection[str]) -> DesignSeries:
    """The series that the case lists or, if it lists none, the first few."""
    if listed:
        return replace(shown, series=tuple(one for one in shown.series if one.name in listed))
    if len(shown.series) <= MAX_UNLISTED:
        return shown
    text = f"Of the function's {len(shown.series)} series, the study keeps {MAX_UNLISTED}. model.series chooses which."
    note = Notice(text, Kind.SERIES, "model.series", Severity.NOTE)
    return replace(shown, series=shown.series[:MAX_UNLISTED], notes=(*shown.notes, note))


def complete_series(saved: SavedStudy, position: int, case: CaseResult) -> None:
    """Gives the case the series of its designs: from the folder, or else from calls, which are then saved."""
    problem = case.problem
    if not (isinstance(problem, FunctionProblem) and case.designs) or case.main.interrupted:
        return
    part = _part(saved, position, case, problem)
    stored = saved.folder.get(part)
    if stored and (kept := _load(saved.folder, stored)):
        case.series = kept
        return

    counts = [problem.counts(design.design)[0] for design in case.designs]
    for design, shown in zip(case.designs, problem.series_of(counts, marks_inputs=True), strict=True):
        case.series[design.key] = _worth_keeping(shown, problem.model.series)
    if saved.folder.path:
        designs = {key: _stored(saved.folder, shown) for key, shown in case.series.items()}
        saved.put(part, {"designs": designs}, case=position)
