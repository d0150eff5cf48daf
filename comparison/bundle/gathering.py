"""From what a command has loaded to the list of its sources. No file is copied here."""

import glob
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from gridgap.comparison.bundle import handed_over
from gridgap.comparison.bundle.copying import sha256_of
from gridgap.comparison.bundle.documents import DocumentPacker, NotStorable, changes_between
from gridgap.comparison.bundle.layout import Layout, is_broad, is_gridgaps, shared_folder
from gridgap.comparison.bundle.sources import (
    CodeFolders,
    ListedFile,
    MethodRecipe,
    Place,
    Recipe,
    Role,
    Sources,
    key_of_study,
)
from gridgap.comparison.running.methods import Method
from gridgap.comparison.storage.input_records import SavedRecords
from gridgap.comparison.storage.request import Owner
from gridgap.comparison.storage.saved_study import SavedStudy
from gridgap.data.documents.loaded_problem import LoadedProblem
from gridgap.data.files import FileReference
from gridgap.models.problem import Problem
from gridgap.models.user_code.input_kinds import (
    ABSENT,
    FILE,
    FROM_THE_WORKING_FOLDER,
    LISTING,
    NEAR,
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
    sources: Sources
    paths: dict[Place, Path]  # of its files, on this machine


def _listed(path: Path, read: ReadFile, place: Place) -> ListedFile:
    """Where its bytes as they were read are no longer known, the digest stands for them, and no copy will match."""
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


class Gatherer:
    """`problems` are as they were loaded, in the order of the recipes. `tables` of designs go by their SHA-256.

    Only `for_a_bundle` is any code run, or any array kept.
    """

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
        self._for_a_bundle = for_a_bundle
        self._here = Path.cwd()
        self._named: dict[int, handed_over.NamedFunction] = {}
        self._settled_paths: dict[Path, Path] = {}
        #: The files and folders that the recipes name. The first pass through them serves to learn these.
        self._in_recipes: set[Path] = set()
        recipes = [*self._recipes(self._noted), *filter(None, self._method_recipes(self._noted))]
        #: Why some case or method cannot be loaded again.
        self.obstacles = list(dict.fromkeys(recipe.why_not for recipe in recipes if recipe.why_not))

    # Paths.

    def _settled(self, path: Path) -> Path:
        """Code is known by its real folder, so a path leads from the case's real folder too. Other links stay."""
        if path not in self._settled_paths:
            real = settled = path.resolve()
            start = self._loaded[0].folders[0] if self._loaded else self._here
            if path.suffix not in (".py", ".m", ".ipynb") and path.absolute().drive == start.drive:
                by_name = Path(os.path.normpath(start.resolve() / os.path.relpath(path, start)))
                settled = by_name if by_name.resolve() == real and real.is_file() else real
            self._settled_paths[path] = settled
        return self._settled_paths[path]

    def _noted(self, path: Path) -> Place:
        self._in_recipes.add(self._settled(path))
        return "."

    # Recipes.

    def _name_of(self, what: str, function: Any) -> FileReference:
        if not self._for_a_bundle:
            raise NotStorable(f"{what} was handed over from Python, and only a bundle keeps such a function.")
        if id(function) not in self._named:
            self._named[id(function)] = handed_over.named(function)
        return self._named[id(function)].text

    def _check_folder_of(self, inputs: Sequence[Inputs]) -> None:
        """A function that was handed over runs in the caller's folder, and one that is named in its own."""
        folders = {function.inputs.folder for function in self._named.values()} - {self._here}
        read = [name for one in inputs if one.folder == self._here for name in one.digests]
        if folders and any(name.startswith(FILE) and not name.endswith(".py") for name in read):
            raise NotStorable(
                "A function that was handed over reads files as it is called, and a bundle would run it in another "
                f"folder than this one. Run the study from {min(folders)}."
            )

    def _recipe(self, problem: Problem, base: int, place_of: Any) -> Recipe:
        if not isinstance(problem, LoadedProblem):
            raise NotStorable(f"{problem.name} was not loaded from a case.")
        recipe = Recipe(has_code=bool(problem.inputs))

        def name_of(key: str, function: Any) -> FileReference:
            recipe.handed_over.append(key)
            return self._name_of(key, function)

        packer = DocumentPacker(place_of, name_of, self._for_a_bundle)
        first: Any = self._problems[base]
        if first is problem:
            own_folder, *_ = problem.folders
            recipe.document = packer.packed(
                {key: value for key, value in problem.document.items() if key != "methods"}
            )
            recipe.subject = problem.subject
            recipe.folders = [place_of(own_folder)] if self._needs_its_folder(problem) else []
            recipe.keys_set = list(problem.keys_set)
        else:
            recipe.base = base
            recipe.changes = packer.packed(changes_between(first.document, problem.document))
        if recipe.handed_over:
            self._check_folder_of(problem.inputs)
        return recipe

    @staticmethod
    def _needs_its_folder(problem: LoadedProblem) -> bool:
        """Paths that gridgap follows only later lead from there."""
        return "scenarios" in problem.document or "command" in problem.document.get("model", {})

    def _recipes(self, place_of: Any) -> list[Recipe]:
        """The points of a sweep are changes to the first, so that they can share what that has loaded."""
        bases: dict[Any, int] = {}
        recipes: list[Recipe] = []
        for position, problem in enumerate(self._problems):
            case = type(problem), getattr(problem, "subject", None), getattr(problem, "folders", None)
            base = bases.setdefault(case, position)
            try:
                recipes.append(self._recipe(problem, base, place_of))
            except NotStorable as why:
                recipes.append(Recipe(has_code=bool(problem.inputs), why_not=str(why)))
        return recipes

    def _method_recipe(self, method: Method, place_of: Any) -> MethodRecipe:
        [inputs] = method.inputs
        file, is_named, name = method.about["name"].rpartition(":")
        if is_named:
            return MethodRecipe(file=place_of(inputs.folder / file), function=name)
        search: Any = method.search
        function = search.func.function
        is_plain = isinstance(function, partial) and function.keywords == method.about["settings"]
        takes_the_settings = is_plain and not function.args
        if takes_the_settings:
            function = function.func
        file, _, name = self._name_of(f'The method "{method.label}"', function).rpartition(":")
        return MethodRecipe(file=place_of(Path(file)), function=name, takes_the_settings=takes_the_settings)

    def _method_recipes(self, place_of: Any) -> Iterator[MethodRecipe | None]:
        for method in self._methods:
            try:
                yield self._method_recipe(method, place_of) if method.inputs else None
            except NotStorable as why:
                yield MethodRecipe(why_not=str(why))

    # Files and folders.

    @property
    def inputs(self) -> list[Inputs]:
        owners: list[Problem | Method] = [*self._problems, *self._methods]
        of_named = [function.inputs for function in self._named.values()]
        return list(dict.fromkeys([*(inputs for owner in owners for inputs in owner.inputs), *of_named]))

    def _case_files(self) -> set[Path]:
        """The first file that is read is the case's, or the script that stands for it. A dict has none."""
        return {
            self._settled(path)
            for problem in self._loaded
            for path in problem.files_read
            if path.suffix == ".toml" or path.name == problem.subject
        }

    def case_folders(self) -> set[Path]:
        """Of the case files and of the code that they name. A dict and a bundled case have the current folder."""
        folders = {path.parent for path in self._case_files() if not is_gridgaps(path)} or {self._here}
        folders |= {inputs.folder for problem in self._problems for inputs in problem.inputs}
        folders |= {function.inputs.folder for function in self._named.values()}
        named_methods = " ".join(text for problem in self._loaded for text in problem.methods)
        for method in self._methods:
            folders |= {inputs.folder for inputs in method.inputs if method.about["name"] in named_methods}
        return {folder.resolve() for folder in folders}

    def files(self, earlier: Sequence[tuple[Inputs, Mapping[str, str]]] = ()) -> dict[Path, ReadFile]:
        """`earlier` are saved records, which may know of files that the code has not read this time."""
        files = {self._settled(path): ReadFile("table", sha256) for path, sha256 in self._tables.items()}
        case_files = self._case_files()
        for problem in self._loaded:
            for given, sha256 in problem.files_read.items():
                path = self._settled(given)
                if not is_installed(path) or is_gridgaps(path) or path in self._in_recipes:
                    is_a_document = path in case_files and path not in self._in_recipes
                    files[path] = ReadFile("case" if is_a_document else "input", sha256)
        for inputs, digests in (*earlier, *((inputs, inputs.digests) for inputs in self.inputs)):
            for name, digest in digests.items():
                path = inputs.path_of(name)
                if not name.startswith((FILE, NEAR)) or digest == ABSENT:
                    continue
                if is_installed(path) and not is_gridgaps(path):
                    continue
                is_current = inputs.digest_of(name) == digest or inputs.look_up(name) == digest
                if inputs.is_output(name) or not is_current:
                    files.setdefault(path, ReadFile("former", digest=digest))
                elif name.startswith(FILE) or path not in files:
                    files[path] = ReadFile("input" if name.startswith(FILE) else "near", digest=digest)
        return files

    def _working_folder(self, inputs: Inputs) -> Path:
        """The command's own counts only if the code has read something from there."""
        has_read_there = any(f":{FROM_THE_WORKING_FOLDER}" in name for name in inputs.digests)
        is_of_a_script = any(inputs in problem.inputs for problem in self._loaded if problem.keeps_calls)
        return inputs.working_folder if has_read_there or is_of_a_script else inputs.folder

    def _folders_of_code(self) -> Iterator[Path]:
        """Where it lies and runs, what it lists, and where it writes. Temporary files and caches do not count."""
        for inputs in self.inputs:
            yield inputs.folder
            yield self._working_folder(inputs)
            patterns = [inputs.path_of(name) for name in inputs.digests if name.startswith(LISTING)]
            listed = [pattern.parent for pattern in patterns if not glob.has_magic(str(pattern.parent))]
            for folder in (*listed, *map(inputs.path_of, inputs.output_folders)):
                shared = shared_folder([folder, inputs.folder])
                is_hidden = any(name.startswith(".") for name in folder.parts[len(shared.parts) :])
                is_near = shared == inputs.folder or not is_broad(shared) or shared == Path.home().resolve()
                if is_near and not is_hidden and folder.is_dir():
                    yield folder

    # The whole list.

    def gathered(self, saved: SavedStudy) -> Gathered:
        request = saved.request
        assert request is not None
        owners = [*request.problem_owners(), *map(request.method_owner, range(len(request.methods)))]
        files = self.files(_earlier_records(saved, owners))
        folders = {*self._folders_of_code(), *(path for path in self._in_recipes if path.is_dir())}
        needed = {*folders, *(path.parent for path in {*files, *self._in_recipes} - folders)}
        layout = Layout(needed, self.case_folders())

        def place_of(path: Path) -> Place:
            return layout.place(self._settled(path))

        def folders_of(inputs: Inputs) -> CodeFolders:
            return CodeFolders(
                own=layout.place(inputs.folder), working=layout.place(self._working_folder(inputs))
            )

        on_the_path = dict.fromkeys(
            Path(entry).resolve() for entry in sys.path if is_users(os.path.abspath(entry))
        )
        with_modules = {folder for path in files if path.suffix == ".py" for folder in path.parents}
        sources = Sources(
            key=key_of_study(saved.index.latest),
            files=[_listed(path, files[path], layout.place(path)) for path in sorted(files)],
            recipes=self._recipes(place_of),
            methods=list(self._method_recipes(place_of)),
            code_folders={owner.key: list(map(folders_of, owner.inputs)) for owner in owners if owner.inputs},
            folders=sorted(layout.place(folder) for folder in folders if not is_gridgaps(folder)),
            working_folder=layout.place(self._here) if self._here in folders else ".",
            python_path=[
                layout.place(folder)
                for folder in on_the_path
                if folder in with_modules and layout.holds(folder)
            ],
            marks=layout.marks([*files, *needed]) if self.inputs else {},
            versions={},
        )
        return Gathered(sources, {layout.place(path): path for path in files})


def _earlier_records(saved: SavedStudy, owners: Sequence[Owner]) -> list[tuple[Inputs, Mapping[str, str]]]:
    records = SavedRecords(saved.folder)
    return [
        piece
        for owner in owners
        for _, record in records.of(owner.key)
        for piece in zip(owner.inputs, record, strict=False)
    ]
