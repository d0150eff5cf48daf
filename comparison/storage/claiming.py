"""Begins a study in a folder, or goes on with the one that is there. A refusal changes nothing there."""

import os
import platform
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gridgap.comparison.storage import changes, older_formats, outputs
from gridgap.comparison.storage.folder import FORMAT, MANIFEST, Folder, is_as_written
from gridgap.comparison.storage.index import Index, joined_manifest, manifests_in
from gridgap.comparison.storage.input_records import SavedRecords
from gridgap.comparison.storage.installation import installation, installed_version
from gridgap.comparison.storage.request import Request
from gridgap.comparison.storage.saved_study import SavedStudy
from gridgap.comparison.storage.writing import warn

#: A folder that holds any of these, and no study, is someone else's.
_RESERVED_NAMES = (
    MANIFEST,
    "results.json",
    "report.html",
    "methods.md",
    "formulation.tex",
    "parts",
    "tables",
    "figures",
)
#: These outlast --overwrite: a paper refers to the labels, and an edited output is still to be known as one.
_LASTING_PARTS = (outputs.LABEL_MARK, outputs.OUTPUTS)


def _versions(libraries: Sequence[str]) -> dict[str, str]:
    """Of Python, of the packages that every study uses, and of these."""
    packages = ("gridgap", "pyomo", "highspy", "deap", "pyswarms", "numpy", "scipy", "llvmlite", "pvlib")
    return {"python": platform.python_version()} | {
        name: installed_version(name) for name in (*packages, *libraries)
    }


def _merged_versions(earlier: dict[str, str], current: dict[str, str]) -> dict[str, str]:
    """A package that has changed since the study began is listed with each version, as "1.26.0 and 2.1.0"."""
    merged = dict(earlier)
    for name, version in current.items():
        listed = earlier[name].split(" and ") if name in earlier else []
        if version not in listed:
            listed.append(version)
        merged[name] = " and ".join(listed)
    return merged


def this_machine() -> str:
    """gridgap's source, and the processor's instructions. Where either differs, a run may round otherwise."""
    instructions = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    return f"{installation()} on {' '.join([platform.system(), platform.machine(), *instructions])}"


def _machines(earlier: dict[str, Any]) -> list[str]:
    """Each that has worked on the study."""
    before = earlier.get("made_on", ["unknown"]) if earlier else []
    return list(dict.fromkeys([*before, this_machine()]))


def _is_taken(path: Path) -> bool:
    """A folder that holds nothing but a lock and half-written files is as good as empty."""
    if path.is_dir():
        return any(not entry.name.endswith((".lock", ".partial")) for entry in path.iterdir())
    return os.path.lexists(path)


def _refuse_other_work(folder: Folder) -> None:
    assert folder.path is not None
    if folder.manifest() is not None or folder.holds_sealed_parts():
        return
    if taken := [name for name in _RESERVED_NAMES if _is_taken(folder.path / name)]:
        raise changes.refusal(folder, f"{', '.join(taken)}, which this study would write to")


def _clear(folder: Folder) -> None:
    """Remove an earlier study's files, and no others."""
    is_of_an_older_format = folder.manifest() is not None and not folder.is_sealed
    outputs.withdraw_all(folder)
    lasting = [part.name for part in _LASTING_PARTS]
    for path in folder.parts():
        is_an_old_part = (
            is_of_an_older_format and path.is_file() and older_formats.OLD_PART.fullmatch(path.name)
        )
        if path.name not in lasting and (is_an_old_part or is_as_written(path)):
            folder.remove(path.name)
    if is_of_an_older_format:
        older_formats.seal_as_they_are(folder, _LASTING_PARTS)


def _accept(folder: Folder, request: Request) -> tuple[dict[str, Any], Request]:
    """The manifest of the study to go on with, which is empty if there is none; and the request, with any aliases."""
    manifest = folder.manifest() or {}
    records = SavedRecords(folder)
    if manifest:
        for held in manifests_in(manifest):
            changes.check_kind(folder, held["asked"], request.asked)
        if not folder.is_sealed:
            manifest = older_formats.updated_manifest(manifest, folder)
        if manifest["begun_in_format"]:
            request = older_formats.with_aliases(request, Index.of(manifest))
        for held in manifests_in(manifest):
            changes.check_cases(SavedStudy.of(folder, held), request, records)
    elif folder.holds_sealed_parts():
        warn(f"{folder.shown}/{MANIFEST} is missing, damaged or edited, so it is made again.")
    changes.check_inputs(folder, Index.of(manifest).extended(request.keys), request, records)

    # From here on there is no refusal.
    if not folder.is_sealed:
        older_formats.seal_as_they_are(folder, _LASTING_PARTS)
        older_formats.seal_parts(folder, manifest)
    changes.forget_mistraced(folder, request, records)
    changes.forget_changed_methods(folder, manifest, request, records)
    return manifest, request


def _remove_half_written(folder: Path) -> None:
    for path in [*folder.glob(".gridgap-*.partial"), *folder.glob("*/.gridgap-*.partial")]:
        path.unlink()


@contextmanager
def claimed(
    folder: Folder, request: Request, overwrite: bool, libraries: Sequence[str]
) -> Iterator[SavedStudy]:
    """The folder stays locked throughout. The versions of the further `libraries` are recorded too."""
    versions = _versions(libraries)
    if folder.path is None:
        yield SavedStudy(folder, Index(), request.asked, versions, request)
        return
    if not overwrite:
        _refuse_other_work(folder)
    with folder.locked():
        folder.is_claimed = True
        earlier: dict[str, Any] = {}
        if overwrite:
            _clear(folder)
        else:
            earlier, request = _accept(folder, request)
        index = replace(Index.of(earlier), aliases=request.aliases).extended(request.keys)
        manifest = {
            "format": FORMAT,
            "asked": request.asked,
            "versions": _merged_versions(earlier.get("versions", {}), versions),
            "index": index.to_dict(),
            "begun_in_format": earlier.get("begun_in_format"),
            "made_on": _machines(earlier),
        }
        others = [
            held for held in manifests_in(earlier) if changes.stand_together(held["asked"], request.asked)
        ]
        folder.put_manifest(joined_manifest(manifest, others))
        _remove_half_written(folder.path)
        yield SavedStudy.of(folder, manifest, request)
