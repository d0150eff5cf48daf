"""From what a command has loaded to the list of its sources. No file is copied here."""

import glob
import os
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from gridgap.comparison.bundle.copying import sha256_of
from gridgap.comparison.bundle.layout import Layout, home, is_broad, is_gridgaps, shared_folder
from gridgap.comparison.bundle.recipes import RecipeWriter
from gridgap.comparison.bundle.sources import CodeFolders, ListedFile, Place, Role, StudySources, key_of_study
from gridgap.comparison.running.methods import Method
from gridgap.comparison.storage.input_records import SavedRecords
from gridgap.comparison.storage.saved_study import SavedStudy
from gridgap.data.documents.document import SCRIPT_SUFFIXES
from gridgap.data.documents.loaded_problem import LoadedProblem
from gridgap.models.problem import Problem
from gridgap.models.user_code.input_kinds import (
    ABSENT,
    FILE,
    FROM_THE_WORKING_FOLDER,
    LISTING,
    NEAR,
    Digests,
    file_digest,
    is_known_by_its_bytes,
)
from gridgap.models.user_code.inputs import Inputs
from gridgap.models.user_code.places import is_installed, is_users


class ReadFile(NamedTuple):
    """A file as it was read. One of its two hashes may be unknown."""

    role: Role
    sha256: str | None = None
    digest: str | None = None


class Gathered(NamedTuple):
    sources: StudySources
    paths: dict[Place, Path]  # of its files, on this machine


def _listed(path: Path, read: ReadFile, place: Place) -> ListedFile:
    """Where its bytes as they were read are no longer known, the digest stands for them."""
    sha256, digest = read.sha256, read.digest
    if not is_known_by_its_bytes(path):
        if sha256 is None and file_digest(path) == digest:
            sha256 = sha256_of(path)
        if digest is None and sha256_of(path) == sha256:
            digest = file_digest(path)
    is_there = os.path.isfile(path)
    return ListedFile(
        place=place,
        role=read.role,
        sha256=sha256 or digest or "",
        digest=digest or sha256 or "",
        size=os.path.getsize(path) if is_there else 0,
        is_executable=is_there and os.name != "nt" and os.access(path, os.X_OK),
    )


def _is_of_a_package(path: Path) -> bool:
    """The list of versions speaks for such a file."""
    return is_installed(path) and not is_gridgaps(path)


def _is_a_case_file(path: Path, problem: LoadedProblem) -> bool:
    """Or the script that stands for one."""
    return path.suffix == ".toml" or path.name == problem.subject


def _own_case_file(problem: Problem) -> Path | None:
    """A dict has none, though it may extend one. A bundled case is called by the stem of its file."""
    if not isinstance(problem, LoadedProblem):
        return None
    path = next(iter(problem.files_read), None)
    is_its_own = path and path.suffix not in SCRIPT_SUFFIXES and problem.subject in (path.name, path.stem)
    return path if is_its_own else None


class Gatherer:
    """`problems` are as they were loaded, in the order of the recipes. `tables` of designs go by their SHA-256."""

    def __init__(
        self,
        problems: Sequence[Problem],
        methods: Sequence[Method],
        tables: Mapping[Path, str],
        for_a_bundle: bool,
    ) -> None:
        self._problems = problems
        self._loaded = [problem for problem in problems if isinstance(problem, LoadedProblem)]
        self._methods = methods
        self._tables = tables
        self._here = Path.cwd()
        self._settled_paths: dict[Path, Path] = {}
        #: Saved records, which may know of files that the code has not read this time.
        self._earlier: dict[Inputs, list[Digests]] = defaultdict(list)
        self._of_functions = {
            inputs for problem in problems if problem.keeps_calls for inputs in problem.inputs
        }

        # Places depend on all the paths, so a first writing of the recipes serves to learn those in them.
        self._in_recipes: set[Path] = set()
        self._writer = RecipeWriter(problems, methods, for_a_bundle)
        reasons = [recipe.why_not for recipe in self._writer.of_problems(self._noted)]
        reasons += [recipe.why_not for recipe in self._writer.of_methods(self._noted) if recipe]
        #: Why some case or method cannot be loaded again.
        self.obstacles = list(dict.fromkeys(filter(None, reasons)))
        owners: list[Problem | Method] = [*problems, *methods]
        #: Of each piece of code.
        self.inputs = [
            *dict.fromkeys(inputs for owner in owners for inputs in owner.inputs),
            *self._writer.inputs,
        ]

    def _settled(self, path: Path) -> Path:
        """Code is known by its real folder, so a path leads from the case's real folder too. Links to data stay."""
        if path not in self._settled_paths:
            real = settled = path.resolve()
            start = self._loaded[0].folders[0] if self._loaded else self._here
            if real.is_file() and is_known_by_its_bytes(path) and path.absolute().drive == start.drive:
                by_name = Path(os.path.normpath(start.resolve() / os.path.relpath(path, start)))
                settled = by_name if by_name.resolve() == real else real
            self._settled_paths[path] = settled
        return self._settled_paths[path]

    def _noted(self, path: Path) -> Place:
        self._in_recipes.add(self._settled(path))
        return "."

    # Files.

    def _read_by_gridgap(self, problem: LoadedProblem) -> Iterator[tuple[Path, ReadFile]]:
        for given, sha256 in problem.files_read.items():
            path = self._settled(given)
            if path in self._in_recipes:
                yield path, ReadFile("input", sha256)
            elif not _is_of_a_package(path):
                yield path, ReadFile("case" if _is_a_case_file(path, problem) else "input", sha256)

    def _read_by_code(self, inputs: Inputs) -> Iterator[tuple[Path, ReadFile]]:
        records = [*self._earlier[inputs], inputs.digests]
        for name, digest in dict.fromkeys(entry for record in records for entry in record.items()):
            if (
                not name.startswith((FILE, NEAR))
                or digest == ABSENT
                or _is_of_a_package(inputs.path_of(name))
            ):
                continue
            is_current = digest == (inputs.digest_of(name) or inputs.look_up(name)) and not inputs.is_output(
                name
            )
            role: Role = "input" if name.startswith(FILE) else "near"
            yield inputs.path_of(name), ReadFile(role if is_current else "former", digest=digest)

    def _read_for(self, owner: Problem | Method) -> Iterator[tuple[Path, ReadFile]]:
        if isinstance(owner, LoadedProblem):
            yield from self._read_by_gridgap(owner)
        was_handed_over = any(inputs.held for inputs in owner.inputs)
        for inputs in (*owner.inputs, *(self._writer.inputs if was_handed_over else ())):
            yield from self._read_by_code(inputs)

    def files(self) -> dict[Path, ReadFile]:
        files = {self._settled(path): ReadFile("table", sha256) for path, sha256 in self._tables.items()}
        owners: list[Problem | Method] = [*self._problems, *self._methods]
        for path, read in (entry for owner in owners for entry in self._read_for(owner)):
            if read.role == "input" or path not in files or files[path].role == "former":
                files[path] = read
        return files

    # Folders.

    def case_folders(self) -> set[Path]:
        """Of the case files and of the code that they name. A dict and a bundled case have the current folder."""
        folders = {inputs.folder for problem in self._problems for inputs in problem.inputs}
        folders |= {inputs.folder for inputs in self._writer.inputs}
        for problem in self._loaded:
            case_files = [
                self._settled(path) for path in problem.files_read if _is_a_case_file(path, problem)
            ]
            folders |= {path.parent for path in case_files if not is_gridgaps(path)} or {self._here}
            named = [method for method in self._methods if method.about["name"] in " ".join(problem.methods)]
            folders |= {inputs.folder for method in named for inputs in method.inputs}
        return {folder.resolve() for folder in folders}

    def _working_folder(self, inputs: Inputs) -> Path:
        """The command's own counts only if the code has read something from there."""
        names = [name for record in (*self._earlier[inputs], inputs.digests) for name in record]
        has_read_there = any(f":{FROM_THE_WORKING_FOLDER}" in name for name in names)
        return inputs.working_folder if has_read_there or inputs in self._of_functions else inputs.folder

    def _folders_of(self, inputs: Inputs) -> Iterator[Path]:
        """Where the code lies and runs, what it lists, and where it writes. Temporary files and caches do not count."""
        yield inputs.folder
        yield self._working_folder(inputs)
        listed = [inputs.path_of(name).parent for name in inputs.digests if name.startswith(LISTING)]
        for folder in (*listed, *map(inputs.path_of, inputs.output_folders)):
            shared = shared_folder([folder, inputs.folder])
            is_hidden = any(name.startswith(".") for name in folder.parts[len(shared.parts) :])
            is_near = shared in (inputs.folder, home()) or not is_broad(shared)
            if is_near and not is_hidden and not glob.has_magic(folder.name) and folder.is_dir():
                yield folder

    # The whole list.

    def gathered(self, saved: SavedStudy) -> Gathered:
        request = saved.request
        assert request is not None
        owners = [*request.problem_owners(), *map(request.method_owner, range(len(request.methods)))]
        records = SavedRecords(saved.folder)
        self._earlier.clear()
        for owner in owners:
            for _, record in records.of(owner.key):
                for inputs, digests in zip(owner.inputs, record, strict=False):
                    if digests not in self._earlier[inputs]:
                        self._earlier[inputs].append(digests)

        files = self.files()
        folders = {folder for inputs in self.inputs for folder in self._folders_of(inputs)}
        folders |= {path for path in self._in_recipes if path.is_dir()}
        needed = {*folders, *(path.parent for path in {*files, *self._in_recipes} - folders)}
        layout = Layout(needed, self.case_folders())
        places = {path: layout.place(path) for path in sorted(files)}

        def place_of(path: Path) -> Place:
            return layout.place(self._settled(path))

        def needs_of(owner: Problem | Method) -> list[Place]:
            return sorted({places[path] for path, read in self._read_for(owner) if read.role == "input"})

        def folders_of(inputs: Inputs) -> CodeFolders:
            return CodeFolders(
                own=layout.place(inputs.folder), working=layout.place(self._working_folder(inputs))
            )

        recipes = self._writer.of_problems(place_of)
        for recipe, problem in zip(recipes, self._problems, strict=True):
            of_its_base = set() if recipe.base is None else set(recipes[recipe.base].needs)
            recipe.needs = [place for place in needs_of(problem) if place not in of_its_base]
            if recipe.document and (case_file := _own_case_file(problem)):
                recipe.case_file = places.get(self._settled(case_file), "")
        methods = self._writer.of_methods(place_of)
        for method_recipe, method in zip(methods, self._methods, strict=True):
            if method_recipe:
                method_recipe.needs = needs_of(method)
        sources = StudySources(
            key=key_of_study(saved.index.latest),
            files=[_listed(path, files[path], place) for path, place in places.items()],
            recipes=recipes,
            methods=methods,
            code_folders={owner.key: list(map(folders_of, owner.inputs)) for owner in owners if owner.inputs},
            folders=sorted(layout.place(folder) for folder in folders if not is_gridgaps(folder)),
            working_folder=layout.place(self._here)
            if self._here in folders and layout.holds(self._here)
            else ".",
            python_path=[layout.place(folder) for folder in _on_pythons_path(files) if layout.holds(folder)],
            marks=layout.marks([*files, *needed]) if self.inputs else {},
        )
        return Gathered(sources, {place: path for path, place in places.items()})


def _on_pythons_path(files: Mapping[Path, ReadFile]) -> list[Path]:
    """The folders there that hold some of these modules, as by PYTHONPATH."""
    with_modules = {folder for path in files if path.suffix == ".py" for folder in path.parents}
    folders = dict.fromkeys(Path(entry).resolve() for entry in sys.path)
    return [folder for folder in folders if folder in with_modules and is_users(str(folder))]
