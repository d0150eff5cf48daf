"""The list of a study's sources, as the part `sources.json` holds it: its files, and how each case is loaded from them.

The list may come from a stranger, so it is checked as it is read.
"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, NonNegativeInt, ValidationError

from gridgap.comparison.storage.folder import Folder, Part
from gridgap.comparison.storage.index import Index, manifests_in
from gridgap.comparison.storage.request import key_of
from gridgap.models.errors import InputError

SOURCES = Part("sources.json")
#: The folder of the copies, within the bundle.
FILES = "files"
#: A place that begins with this lies among the cases that come with gridgap.
OF_GRIDGAP = "<gridgap>"

#: A relative path with forward slashes.
Place = str
Sha256 = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
#: A case cannot be loaded without its "input" files. A "case" file is stored as a document too, and a "table" of
#: designs as its rows. A file "near" another program may never be read, and a "former" input is no longer one.
Role = Literal["input", "case", "table", "near", "former"]


class ListedFile(BaseModel):
    place: Place
    role: Role
    sha256: Sha256  # of its bytes
    digest: Sha256  # as the records of inputs have it, which overlook a source's line endings and a notebook's outputs
    size: int
    is_executable: bool = False
    why_left_out: str = ""  # of the bundle, in words that follow "it"

    @property
    def is_gridgaps(self) -> bool:
        return self.place.startswith(OF_GRIDGAP)


class Recipe(BaseModel):
    """How one problem is loaded: from a `document`, or by `changes` to the problem of an earlier recipe, its `base`."""

    has_code: bool
    document: dict[str, Any] | None = None
    subject: str = ""
    case_file: Place = ""  # from which the document came, if it came from one
    folders: list[Place] = []
    keys_set: list[str] = []
    base: NonNegativeInt | None = None
    changes: dict[str, Any] = {}
    needs: list[Place] = []  # the files without which it is not loaded, beyond those of its base
    why_not: str = ""  # it cannot be loaded again

    @property
    def moved_paths(self) -> list[str]:
        """Those for which `model.files` says where the file is."""
        model = (self.document or {}).get("model")
        files = model.get("files") if isinstance(model, dict) else None
        return list(files) if isinstance(files, dict) else []


class MethodRecipe(BaseModel):
    """Of a user's own algorithm."""

    file: Place = "."
    function: str = ""
    takes_the_settings: bool = True  # or else it already holds them
    needs: list[Place] = []
    why_not: str = ""


class CodeFolders(BaseModel):
    """From which the names in a record of inputs lead."""

    own: Place = "."
    working: Place = "."


class StudySources(BaseModel):
    """Of one study. An audit's recipes are its case and then the variants that it solves."""

    key: str
    files: list[ListedFile]
    recipes: list[Recipe]
    methods: list[MethodRecipe | None]
    #: By the key of a case or a method, for each piece of its code.
    code_folders: dict[str, list[CodeFolders]]
    folders: list[Place]  # that must exist, even if they are empty
    working_folder: Place  # of the command
    python_path: list[Place]
    marks: dict[str, Place]  # see `relocation`
    versions: dict[str, str] = {}  # of Python and the packages, if it has a bundle

    def places(self) -> Iterator[Place]:
        """But for those within the documents, which are checked as they are unpacked."""
        yield from (file.place for file in self.files)
        yield from (folder for recipe in self.recipes for folder in recipe.folders)
        yield from (method.file for method in self.methods if method)
        yield from (*self.folders, self.working_folder, *self.python_path, *self.marks.values())


class SourceList(BaseModel):
    """A folder may hold a study and another that was added to it. They share one bundle."""

    studies: list[StudySources] = []
    #: The SHA-256 of each file of the bundle, by its path there. Empty if there is no bundle.
    bundle: dict[Place, Sha256] = {}

    def of(self, latest: Mapping[str, list[str]]) -> StudySources | None:
        return next((sources for sources in self.studies if sources.key == key_of_study(latest)), None)

    @property
    def copies(self) -> dict[Place, str]:
        """Without the bundle's notes."""
        return {name: sha256 for name, sha256 in self.bundle.items() if name.startswith(f"{FILES}/")}


def key_of_study(latest: Mapping[str, list[str]]) -> str:
    """From the keys of its request."""
    return key_of([latest.get(kind, []) for kind in ("case", "calls", "method")])


def latest_of_each(manifest: dict[str, Any]) -> list[dict[str, list[str]]]:
    """The keys of each study in a folder, the main one first."""
    return [Index.of(held).latest for held in manifests_in(manifest)]


def checked_place(place: Place) -> Place:
    path = Path(place)
    if path.anchor or ".." in path.parts or "\0" in place:
        raise InputError(
            f"The study's list of files has the path {place!r}, which leads outside its folder. gridgap writes no "
            "such list, so the study is refused."
        )
    return place


def read_list(folder: Folder) -> SourceList:
    """It is empty if the study has none, or if that is damaged."""
    try:
        listed = SourceList.model_validate(folder.get(SOURCES) or {})
    except ValidationError:
        folder.note_damage(SOURCES.name)
        return SourceList()
    for place in (*listed.bundle, *(place for sources in listed.studies for place in sources.places())):
        checked_place(place)
    return listed


def write_list(folder: Folder, listed: SourceList) -> None:
    folder.put(SOURCES, listed.model_dump(exclude_defaults=True))
