"""Whether each case is what a reader is told that it is: its case file, a point of a sweep, or one with a value moved.

A case is loaded from the values that the study lists for it. A reader goes by the case file and the tables instead.
"""

from collections.abc import Collection, Mapping, Sequence
from pathlib import PureWindowsPath
from typing import Any

from gridgap.comparison.bundle.sources import OF_GRIDGAP, Recipe
from gridgap.comparison.results.case import CaseResult
from gridgap.comparison.results.plans import Move, MovedParameter
from gridgap.comparison.results.sensitivity import Sensitivity
from gridgap.comparison.running.function_moves import PREFIX, plateau_of, selection_of_function
from gridgap.comparison.running.moves import Movable, is_a_number
from gridgap.comparison.running.suite import stored_optima
from gridgap.comparison.running.system_moves import moved_system, selection_of_system
from gridgap.comparison.verification.claims import Contradiction, StudyClaim
from gridgap.comparison.verification.designs import require_no
from gridgap.comparison.verification.differences import Difference, first_difference, shown
from gridgap.data.cases import ADDED_IN, SUITE_VERSION
from gridgap.data.documents.document import Document, is_within, override
from gridgap.data.documents.function_loader import LoadedFunction
from gridgap.data.documents.loaded_problem import LoadedProblem
from gridgap.data.documents.parameter_entries import path_of_key
from gridgap.data.documents.system_loader import LoadedSystem
from gridgap.data.files import FileReference
from gridgap.data.notes import plural
from gridgap.data.validation import shown as as_typed
from gridgap.models.errors import first_and_rest

#: No optimum rests on the first three. The others spell out paths, which are not the same in a copy.
_NOT_COMPARED = ("provenance", "methods", "claims", "model.command", "model.folder", "model.files")
#: A line names this many values.
_MAX_NAMED = 12


def _by_key(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Each value under its dotted key. A file counts by its name, since its copy lies elsewhere."""
    values: dict[str, Any] = {}
    for name, value in table.items():
        key = prefix + name
        if key in _NOT_COMPARED:
            continue
        if isinstance(value, Mapping):
            values |= _by_key(value, f"{key}.")
        elif prefix == PREFIX:  # a parameter's bare value is short for a table with that entry
            values[f"{key}.value"] = value
        elif isinstance(value, FileReference) or (isinstance(value, str) and PureWindowsPath(value).root):
            values[key] = PureWindowsPath(value).name
        else:
            values[key] = value
    return values


def _differences(stated: Document, loaded: Document) -> list[Difference]:
    """A key that either lacks has None there."""
    told, used = _by_key(stated), _by_key(loaded)
    return [
        Difference(key, told.get(key), used.get(key))
        for key in told | used
        if first_difference(told.get(key), used.get(key), tolerance=0.0)
    ]


def _is_under(difference: Difference, keys: Collection[str], document: Document) -> bool:
    return any(is_within(difference.place, ".".join(path_of_key(key, document))) for key in keys)


def _listed(differences: Sequence[Difference]) -> str:
    changes = [
        f"{key} = {shown(used)}" + ("" if told is None else f" in place of {shown(told)}")
        for key, told, used in differences
    ]
    return first_and_rest(changes, _MAX_NAMED)


def check_case_file(
    claim: StudyClaim, in_the_file: Document, problem: LoadedProblem, keys_set: Collection[str]
) -> None:
    """Paths and dotted names may be spelt otherwise in a copy, so no difference is a contradiction."""
    differences = _differences(in_the_file, problem.document)
    unexplained = [one for one in differences if not _is_under(one, keys_set, problem.document)]
    if unexplained:
        claim.leave(
            f"The results are not those of this file. They rest on {_listed(unexplained)}, and the study does not "
            "say that this was set."
        )
    elif differences:
        claim.confirm(
            f"The case has this file's values, but for those that were set: {_listed(differences)}."
        )
    else:
        claim.confirm("The case has this file's values.")


def check_suite(
    claim: StudyClaim, version: int, cases: Sequence[CaseResult], recipes: Sequence[Recipe]
) -> None:
    """Each case's own line shows that it has the values of its file."""
    if version > SUITE_VERSION:
        claim.leave(f"This gridgap knows the suite only up to version {SUITE_VERSION}.")
        return
    names = [name for name in stored_optima() if ADDED_IN.get(name, 1) <= version]
    require_no(first_difference([case.label for case in cases], names, "its problems"), "the suite")
    for name, recipe in zip(names, recipes, strict=True):
        if recipe.keys_set or recipe.case_file != f"{OF_GRIDGAP}/suite/{name}.toml":
            raise Contradiction(f"Its problem {name} is not the suite's own file, as that stands.")
    claim.confirm(f"It has all {len(names)} problems of version {version}.")


def _in_words(case: CaseResult, difference: Difference) -> str:
    key, told, used = difference
    return f"The case {case.label} should have {key} = {shown(told)}, and was solved with {shown(used)}."


def check_points(claim: StudyClaim, cases: Sequence[CaseResult], problems: Sequence[LoadedProblem]) -> None:
    """Of a sweep. The study's list of values cannot hold all that may be varied from Python, such as a function."""
    first = problems[0]
    for case, problem in zip(cases, problems, strict=True):
        pieces = {f"{key} = {as_typed(value)}" for key, value in case.values.items()}
        if all(map(is_a_number, case.values.values())) and set(case.label.split(", ")) != pieces:
            raise Contradiction(f"The case {case.label} has the values {', '.join(sorted(pieces))}.")
        given = {key: value for key, value in case.values.items() if value is not None}
        removed = case.values.keys() - given.keys()
        for difference in _differences(override(first.document, given, first.folders), problem.document):
            if difference.found is None and _is_under(difference, removed, problem.document):
                continue
            are_numbers = is_a_number(difference.stated) and is_a_number(difference.found)
            if are_numbers or not _is_under(difference, case.values, problem.document):
                raise Contradiction(_in_words(case, difference))
            claim.leave(_in_words(case, difference))
    if not claim.text:
        claim.confirm("Each point has the values that are given for it, and differs in no other.")


def _movables(base: LoadedProblem, keys: Sequence[str]) -> dict[str, Movable]:
    if isinstance(base, LoadedFunction):
        selection = selection_of_function(base, keys)
    else:
        assert isinstance(base, LoadedSystem)
        selection = selection_of_system(base, keys)
    return {movable.key: movable for movable in selection.movables}


def _moved_afresh(stated: MovedParameter, movable: Movable, by: float) -> MovedParameter:
    """Only the places of its cases are taken from the study."""
    moves = []
    for move, share in ((stated.down, -by), (stated.up, by)):
        value = movable.moved(share)
        has_room = movable.is_series or value != movable.value
        if has_room and not move.position:
            raise Contradiction(f"The study has no case in which {stated.key} is moved to {shown(value)}.")
        moves.append(Move(value, value != movable.wanted(share), move.position if has_room else None))
    return MovedParameter(movable.key, movable.value, movable.is_series, *moves)


def check_moves(claim: StudyClaim, study: Sensitivity, problems: Sequence[LoadedProblem]) -> None:
    """Each parameter's value is read from the first case, and is moved again."""
    plan = study.moves
    base = problems[0]
    movables = _movables(base, [parameter.key for parameter in plan.parameters])
    for parameter in plan.parameters:
        key = parameter.key
        if key not in movables:
            raise Contradiction(f"The study moves {key}, and the case has no such number to move.")
        afresh = _moved_afresh(parameter, movables[key], plan.by)
        require_no(first_difference(parameter, afresh, key), "the case")
        for move, share in ((parameter.down, -plan.by), (parameter.up, plan.by)):
            if move.position is None:
                continue
            if isinstance(base, LoadedSystem):
                moved = moved_system(base, key, share).document
            else:
                moved = override(base.document, {key: move.value}, base.folders)
            if differences := _differences(moved, problems[move.position].document):
                raise Contradiction(_in_words(study.cases[move.position], differences[0]))
    plateaus = [plateau_of(problem) if isinstance(problem, LoadedFunction) else None for problem in problems]
    require_no(first_difference(plan.plateaus, plateaus, "the penalties"), "the function")
    claim.confirm(
        f"Each end of {plural(len(plan.parameters), 'parameter')} is the first case with that one moved by "
        f"{100 * plan.by:g}%, or as far as the study says."
    )
