"""Brings a study of format 1, 2 or 3 up to date, when it is resumed. To be reported, one is read as it stands.

Those formats number their parts by their places in the request, and know a case by its fingerprint alone. The places
become the index's numbers. A case or a method that the new request also has gets its key, and its parts are sealed.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from gridgap.comparison.storage.folder import FORMAT, Folder, Part
from gridgap.comparison.storage.index import Index, RunTask
from gridgap.comparison.storage.request import Request, key_of, listed_cases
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


def _matched(old: Sequence[Any], new: Sequence[Any], keys: Sequence[str], kind: str) -> list[str]:
    """For each old thing, the key of a new one that equals it; or else one that no request has."""
    unused: dict[str, list[str]] = {}
    for thing, key in zip(new, keys, strict=True):
        unused.setdefault(key_of(thing), []).append(key)
    return [
        unused[key_of(thing)].pop(0) if unused.get(key_of(thing)) else key_of("unmatched", kind, place)
        for place, thing in enumerate(old)
    ]


def _described_proofs(asked: Mapping[str, Any], count: int) -> list[Any]:
    """An audit does not list its variants of the case, which follow from its claims and its seeds."""
    cases = [case.fingerprint for case in listed_cases(asked)]
    how = [asked.get(name) for name in ("gap", "exact", "dispatches", "claims", "proof_seeds")]
    if asked["kind"] == "audit":
        return [(cases, how, place) for place in range(count)]
    return [(fingerprint, how) for fingerprint in cases]


def _described_methods(asked: Mapping[str, Any]) -> list[Any]:
    return [
        (method["name"], method["settings"], method.get("code"), asked["budget"])
        for method in asked.get("methods", ())
    ]


def updated_manifest(manifest: dict[str, Any], request: Request) -> dict[str, Any]:
    old, new, keys = manifest["asked"], request.asked, request.keys
    old_cases, new_cases = ([case.fingerprint for case in listed_cases(asked)] for asked in (old, new))
    old_proofs, new_proofs = (_described_proofs(asked, len(request.solved)) for asked in (old, new))
    cases = _matched(old_cases, new_cases, keys["case"], "case")
    latest = {
        "case": cases,
        "calls": _matched(old_proofs, new_proofs, keys["calls"], "calls")
        if new["kind"] == "audit"
        else cases,
        "optima": _matched(old_proofs, new_proofs, keys["optima"], "optima"),
        "method": _matched(_described_methods(old), _described_methods(new), keys["method"], "method"),
    }
    index = Index().extended(latest)
    return manifest | {"format": FORMAT, "index": index.to_dict(), "begun_in_format": manifest["format"]}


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
