"""Whether a request may go on with the study that a folder holds, and if not, what has changed.

A study may grow or shrink by cases, methods and seeds. But a case that it holds is never quietly replaced by an edited
one, since the tables that were made of it may be in a paper by now. A sensitivity study may stand beside a comparison
or a solve of the same case.
"""

from collections.abc import Iterator
from typing import Any

from gridgap.comparison.results.plans import SENSITIVITY
from gridgap.comparison.storage.folder import Folder, Part
from gridgap.comparison.storage.index import Index
from gridgap.comparison.storage.input_records import Record, SavedRecords, changed_in
from gridgap.comparison.storage.parts import load_case
from gridgap.comparison.storage.request import ListedCase, Request, key_of, listed_cases
from gridgap.comparison.storage.saved_study import SavedStudy
from gridgap.comparison.storage.writing import warn
from gridgap.models.errors import InputError, first_and_rest
from gridgap.models.function import call_log
from gridgap.models.problem import Problem
from gridgap.models.user_code.input_kinds import MISMATCH, NEAR, described

#: A front has one set of levels, so these cannot differ.
_FIXED_IN_A_FRONT = ("objectives", "dispatch", "points", "gap")
#: A message names this many of the things that have changed.
_MAX_NAMED = 4


def refusal(folder: Folder, what: str) -> InputError:
    return InputError(f"{folder.shown} holds {what}. Choose another folder, or add --overwrite.")


def _listed(changes: list[str]) -> str:
    return first_and_rest(list(dict.fromkeys(changes)), _MAX_NAMED)


def _changed(folder: Folder, changes: list[str]) -> InputError:
    return refusal(folder, f"a different study, since this has changed: {_listed(changes)}")


def stand_together(earlier: dict[str, Any], asked: dict[str, Any]) -> bool:
    """Whether a folder keeps both of these requests, rather than the later one in place of the earlier."""
    return {earlier["kind"], asked["kind"]} in ({SENSITIVITY, "compare"}, {SENSITIVITY, "solve"})


def check_kind(folder: Folder, earlier: dict[str, Any], asked: dict[str, Any]) -> None:
    """A solve may grow into a comparison."""
    if stand_together(earlier, asked):
        return
    if earlier["kind"] != asked["kind"] and (earlier["kind"], asked["kind"]) != ("solve", "compare"):
        raise refusal(folder, f"a different study, which was made by the command {earlier['kind']}")
    fixed = _FIXED_IN_A_FRONT if asked["kind"] == "front" else ()
    if differing := [name for name in fixed if earlier.get(name) != asked[name]]:
        raise refusal(folder, f"a different study (it differs in: {', '.join(differing)})")


def _changed_values(saved: Problem, problem: Problem) -> list[str]:
    """By their dotted keys, and a series with its file. What only calls of a function can show is left out."""
    before, now = saved.identity(), problem.identity(with_calls=False)
    changes = []
    for key in dict.fromkeys([*before, *now]):
        if key_of(before.get(key)) != key_of(now.get(key)):
            file = (problem.origins or {}).get(key, {}).get("file")
            changes.append(f"{key} in the file {file}" if file else key)
    # What is worked out from the case's own values changes with them.
    return [change for change in changes if not change.startswith("output.")] or changes


def _stated_cases(asked: dict[str, Any]) -> list[ListedCase]:
    """The other cases of a sensitivity study follow from its first."""
    return listed_cases(asked)[:1] if asked["kind"] == SENSITIVITY else listed_cases(asked)


def check_cases(earlier: SavedStudy, request: Request, records: SavedRecords) -> None:
    """Refuse a case that has a saved one's label and another key, and a request that has nothing in common."""
    folder = earlier.folder
    saved_cases = _stated_cases(earlier.asked)
    cases = _stated_cases(request.asked)
    keys = set(request.keys["case"][: len(cases)])
    position_by_label = {case.label: position for position, case in enumerate(cases)}
    # A case may go back to what it was earlier in the study, but not to one with a parameter moved.
    known = set(earlier.index.numbers["case"])
    if SENSITIVITY in (earlier.asked["kind"], request.asked["kind"]):
        known = set(earlier.index.latest["case"][: len(saved_cases)])
    has_one_in_common = not keys.isdisjoint(known)

    for saved_position, (label, fingerprint) in enumerate(saved_cases):
        key = earlier.index.latest["case"][saved_position]
        position = position_by_label.get(label)
        if key in keys or position is None or request.keys["case"][position] in known:
            continue
        problem = request.cases[position]
        changes = [
            described(name) for _, record in records.of(key) for name in changed_in(record, problem.inputs)
        ]
        if saved := load_case(earlier, saved_position):
            changes += _changed_values(saved, problem)
        if not changes and fingerprint != cases[position].fingerprint:
            changes = ["its code, or something that it reads"]
        if changes:
            raise _changed(folder, changes)
        # No file has changed, but others are read, as when the code now finds the cache that it has made.
        warn(
            f"The code of {problem.name} reads other files than it did, so its results are worked out again."
        )
        has_one_in_common = True

    if not has_one_in_common:  # though a sweep may have none but new points
        first = load_case(earlier, 0)
        if first and first.name not in {problem.name for problem in request.cases}:
            raise refusal(folder, f"a different study, of {first.name}")


def _records_in_calls(folder: Folder, part: Part) -> Iterator[Record]:
    file = folder.file_of(part.name)
    if call_log.key_of(file) == part.key:
        for batch in call_log.batches(file):
            if batch.inputs is not None:
                yield [batch.inputs]


def _without_newcomers(records: list[Record]) -> list[Record]:
    """A file that has appeared beside a program since its study began is more likely a result than an input."""
    if not records:
        return []
    in_all = [set.intersection(*map(set, digests)) for digests in zip(*records, strict=True)]
    return [
        [
            {name: digest for name, digest in digests.items() if name in common or not name.startswith(NEAR)}
            for digests, common in zip(record, in_all, strict=True)
        ]
        for record in records
    ]


def check_inputs(folder: Folder, index: Index, request: Request, records: SavedRecords) -> None:
    """Hold what the cases' code has ever read against the files of today, and refuse if any differs."""
    in_calls = {
        key: list(_records_in_calls(folder, index.calls(position)))
        for position, key in enumerate(request.keys["calls"])
        if request.solved[position].keeps_calls
    }
    saved = {}
    for owner in request.problem_owners():
        in_parts = [record for _, record in records.of(owner.key)]
        for record in _without_newcomers(in_parts + in_calls.get(owner.key, [])):
            # The points of a sweep may share their code, whose files need looking at only once.
            saved[*owner.inputs, key_of(record)] = owner.inputs, record
    changes = [
        name for inputs, record in saved.values() for name in changed_in(record, inputs, binding_only=True)
    ]
    if changes:
        raise _changed(folder, list(map(described, changes)))
    for current, record in saved.values():
        for inputs, digests in zip(current, record, strict=True):
            inputs.adopt(digests)


def forget_mistraced(folder: Folder, request: Request, records: SavedRecords) -> None:
    """What was worked out before a function was found to differ from its trace loses its record, and is made again."""
    for owner in request.problem_owners():
        if any(inputs.digest_of(MISMATCH) for inputs in owner.inputs):
            for name, record in records.of(owner.key):
                if not any(MISMATCH in digests for digests in record):
                    folder.remove(name)


def forget_changed_methods(
    folder: Folder, earlier: dict[str, Any], request: Request, records: SavedRecords
) -> None:
    """A run whose record of inputs is gone is made again, as is one whose method has a new key."""
    index = Index.of(earlier)
    labels = [method["label"] for method in earlier.get("asked", {}).get("methods", ())]
    key_by_label = dict(zip(labels, index.latest.get("method", ()), strict=True))
    for method, key in zip(request.methods, request.keys["method"], strict=True):
        changes = []
        for name, record in records.of(key):
            if stale := changed_in(record, method.inputs):
                folder.remove(name)
                changes += stale
        if key not in index.numbers.get("method", ()) and method.label in key_by_label:
            for _, record in records.of(key_by_label[method.label]):
                changes += changed_in(record, method.inputs)
        if changes:
            named = _listed([described(name) for name in changes])
            warn(f'The runs of "{method.label}" are made again, since this has changed: {named}.')
