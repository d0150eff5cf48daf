"""The files of a bundle that are for its reader: a note, the versions of the packages, and the list of hashes."""

import json
import platform
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from importlib import metadata

from gridgap.comparison.bundle.sources import ListedFile, Place, StudySources
from gridgap.comparison.storage.installation import installed_version
from gridgap.data.documents.document import value_at
from gridgap.models.user_code.input_kinds import ABSENT, PACKAGE
from gridgap.models.user_code.inputs import Inputs
from gridgap.models.user_code.places import BUNDLE_SUMS

_LINE_LENGTH = 100
#: A value that was set is shown up to this length.
_MAX_VALUE_CHARACTERS = 200


def _packages_with(module: str) -> list[str]:
    try:
        return [metadata.distribution(module).name]
    except metadata.PackageNotFoundError:
        return metadata.packages_distributions().get(module, [])


def versions_in_use(inputs: Iterable[Inputs], libraries: Iterable[str]) -> dict[str, str]:
    """Of Python, of gridgap and the packages that it needs, of these `libraries`, and of what the code imports."""
    needs = [text for text in metadata.requires("gridgap") or () if "extra" not in text]
    names = {*libraries, *(re.split(r"[^\w.-]", text)[0] for text in needs)} - {"python"}
    imported = {name for one in inputs for name, version in one.digests.items() if version != ABSENT}
    for name in imported:
        if name.startswith(PACKAGE):
            names.update(package.lower() for package in _packages_with(name.removeprefix(PACKAGE)))
    versions = {"python": platform.python_version()}
    for name in sorted(names):
        with suppress(metadata.PackageNotFoundError):
            versions[name] = installed_version(name)
    return versions


def _requirements(versions: Mapping[str, str]) -> str:
    """gridgap stands in a comment, so that pip takes no other package of that name for it."""
    lines = [f"# For Python {versions['python']} and gridgap {versions['gridgap']}."]
    lines += [f"{name}=={version}" for name, version in versions.items() if name not in ("python", "gridgap")]
    return "\n".join(lines) + "\n"


def _values_set(sources: StudySources) -> Iterator[str]:
    for recipe in sources.recipes:
        for key in recipe.keys_set:
            try:
                value = json.dumps(value_at(recipe.document or {}, key), ensure_ascii=False)
            except (KeyError, TypeError):
                value = "(removed)"
            yield f"{recipe.subject}: {key} = {textwrap.shorten(value, _MAX_VALUE_CHARACTERS)}"


def _section(text: str, lines: Sequence[str]) -> list[str]:
    """Nothing, if it has no lines."""
    return (
        ["\n".join([textwrap.fill(text, _LINE_LENGTH), "", *(f"    {line}" for line in lines)])]
        if lines
        else []
    )


def _readme(
    studies: Sequence[StudySources], copies: Mapping[Place, str], left_out: Sequence[ListedFile]
) -> str:
    versions = studies[0].versions
    sections = [
        "This folder holds the code and the data on which the study around it rests.",
        *_section(
            f"To check the study, install gridgap {versions['gridgap']} under Python {versions['python']}, and type "
            "these lines in the study's folder. The second runs the study's code, so trust it as you would any "
            "script. It works on a scratch copy, and changes nothing here.",
            ["pip install -r bundle/requirements.txt", "gridgap verify ."],
        ),
        *_section(
            f"These files were copied, byte for byte. {BUNDLE_SUMS} has the SHA-256 of each.", list(copies)
        ),
        *_section(
            "These files were left out, and are known by their SHA-256. If you have them, add --with and their "
            "folder to the second line.",
            [f"{file.sha256}  {file.place}" for file in left_out],
        ),
        *_section(
            "These values were set in place of the case's own. gridgap verify sets them again.",
            list(dict.fromkeys(line for sources in studies for line in _values_set(sources))),
        ),
    ]
    return "\n\n".join(sections) + "\n"


def notes_for(
    studies: Sequence[StudySources], copies: Mapping[Place, str], left_out: Sequence[ListedFile]
) -> dict[Place, bytes]:
    """The list of hashes is as `sha256sum -c` reads it. The last file keeps git from changing line endings."""
    versions = {name: version for sources in reversed(studies) for name, version in sources.versions.items()}
    texts = {
        BUNDLE_SUMS: "".join(f"{sha256}  {name}\n" for name, sha256 in copies.items()),
        "README.txt": _readme([sources for sources in studies if sources.versions], copies, left_out),
        "requirements.txt": _requirements(versions),
        ".gitattributes": "* -text\n",
    }
    return {name: text.encode(errors="replace") for name, text in texts.items()}
