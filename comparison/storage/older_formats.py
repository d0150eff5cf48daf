"""Brings a study of format 1, 2 or 3 up to date, when it is resumed. To be reported, one is read as it stands.

Those formats number their parts by their places in the request, and know a case by its fingerprint alone. The places
become the index's numbers, and the parts are sealed under *old keys*, which are made of what those formats knew.
The first request that has the same case or method claims its old key, as an alias of the key that it has today.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from gridgap.comparison.storage.folder import FORMAT, Folder, Part
from gridgap.comparison.storage.index import Index, RunTask
from gridgap.comparison.storage.request import Request, distinct, key_of, listed_cases
from gridgap.comparison.storage.writing import write_atomically
from gridgap.models.function import call_log

#: The names of their parts.
OLD_PART = re.compile(
    r"""
      (case|optima)-\d+ \.json
    | run-\d+-\d+-\d+ \.json
    | (audit|front|imported) \.json
    | (series|schedule) -[0-9a-f]{16} \.npz
    | boxes-\d+ \.npz
    | calls-\d+ \.(bin|txt)
    """,
    re.VERBOSE,
)


def _old_keys(asked: Mapping[str, Any], problems_solved: int) -> dict[str, list[str]]:
    """By the kind of part. An audit does not list its variants of the case, which follow from its claims and seeds."""
    cases = [case.fingerprint for case in listed_cases(asked)]
    solved: list[Any] = cases
    if asked["kind"] == "audit":
        solved = [(cases, asked["claims"], place) for place in range(problems_solved)]
    how = [asked.get(name) for name in ("gap", "exact", "dispatches")]
    described = {
        "case": cases,
        "calls": solved,
        "optima": [(problem, how) for problem in solved],
        "method": [
            (method["name"], method["settings"], method.get("code"), asked["budget"])
            for method in asked.get("methods", ())
        ],
    }
    return {kind: distinct([key_of("old", thing) for thing in things]) for kind, things in described.items()}


def updated_manifest(manifest: dict[str, Any], folder: Folder) -> dict[str, Any]:
    numbers = [re.fullmatch(r"(?:optima|boxes)-(\d{1,6})\.\w+", path.name) for path in folder.parts()]
    problems_solved = 1 + max((int(number[1]) for number in numbers if number), default=0)
    index = Index().extended(_old_keys(manifest["asked"], problems_solved))
    return manifest | {"format": FORMAT, "index": index.to_dict(), "begun_in_format": manifest["format"]}


def with_aliases(request: Request, index: Index) -> Request:
    """An old key is claimed only once, so that an input which changes afterwards does not lead to it."""
    aliases = {kind: dict(known) for kind, known in index.aliases.items()}
    for kind, old_keys in _old_keys(request.asked, len(request.solved)).items():
        known = aliases.setdefault(kind, {})
        unclaimed = index.numbers[kind].keys() - known.values()
        for key, old_key in zip(request.keys[kind], old_keys, strict=True):
            if old_key in unclaimed and key not in known:
                known[key] = old_key
    return replace(request, aliases=aliases)


def _part_named(name: str, index: Index, asked: Mapping[str, Any]) -> Part:
    kind, *places = re.split(r"[-.]", name)[:-1]
    if kind == "run":
        return index.run(RunTask(*map(int, places)), asked)
    if kind == "front":
        return index.front()
    if kind in ("imported", "audit"):
        return index.imported(asked) if kind == "imported" else index.audit(asked)
    by_kind = {"case": index.case, "optima": index.optima, "boxes": index.boxes, "calls": index.calls}
    return by_kind[kind](int(places[0]))


def _update_calls(folder: Folder, part: Part) -> None:
    """They were bare rows, with the first failure in a text file beside them."""
    file = folder.file_of(part.name)
    failure_file = file.with_suffix(".txt")
    if call_log.key_of(file) is None:
        failure = (
            failure_file.read_text(encoding="utf-8", errors="replace") if failure_file.exists() else None
        )
        batch = call_log.Batch(file.read_bytes(), failure)
        write_atomically(file, call_log.heading(part.key) + batch.packed())
    failure_file.unlink(missing_ok=True)


def seal_as_they_are(folder: Folder, parts: Sequence[Part]) -> None:
    for part in parts:
        if (content := folder.get(part)) is not None:
            folder.put(part, content)


def seal_parts(folder: Folder, manifest: dict[str, Any]) -> None:
    """The manifest comes last. After a kill the folder is still in its older format, and this is done again."""
    index = Index.of(manifest)
    parts = []
    for path in folder.parts():
        if OLD_PART.fullmatch(path.name) and not path.name.startswith(("series", "schedule")):
            try:
                parts.append(_part_named(path.name, index, manifest["asked"]))
            except (IndexError, KeyError):  # the study has no such part, so the file is not gridgap's
                continue
    for part in parts:
        if part.name.endswith(".bin") and folder.file_of(part.name).exists():
            _update_calls(folder, part)
    seal_as_they_are(folder, [part for part in parts if not part.name.endswith(".bin")])
    folder.put_manifest(manifest)
