"""Loads a saved study's problems and its users' methods again. This runs the study's code.

The code runs in a scratch copy of the listed files and of no others, so the study stays as it is whatever the code
writes. What it then reads is watched, as in any study, and must lie in that copy.
"""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager
from pathlib import Path
from typing import Any

from gridgap.comparison.bundle.documents import unpacked
from gridgap.comparison.bundle.finding import FileFinder, Supplied
from gridgap.comparison.bundle.layout import is_gridgaps, path_at
from gridgap.comparison.bundle.sources import Recipe, Sources, read_list
from gridgap.comparison.running.methods import Method, method_named
from gridgap.comparison.storage.input_records import SavedRecords
from gridgap.comparison.storage.parts import load_case
from gridgap.comparison.storage.request import key_of
from gridgap.comparison.storage.saved_study import SavedStudy
from gridgap.data.documents.document import OpenedDocument
from gridgap.data.documents.loaded_problem import LoadedProblem
from gridgap.data.documents.loading import load, load_opened
from gridgap.data.files import noting_reads
from gridgap.models.errors import InputError, first_and_rest
from gridgap.models.problem import Problem
from gridgap.models.user_code.input_kinds import ABSENT, COMMAND_LINE, FILE, NEAR
from gridgap.models.user_code.inputs import Inputs
from gridgap.models.user_code.places import is_installed
from gridgap.models.user_code.relocation import Relocation, relocating

#: Their values are paths or names of files, which may be others in a copy.
_KEYS_OF_PATHS = ("model.function", "model.script", "model.folder", "model.files")
#: A message names this many things.
_MAX_NAMED = 4


class CannotReload(InputError):
    """A case or a method cannot be loaded here, which says nothing against the study."""


class NotTheSameCase(CannotReload):
    """What has been loaded is not the case whose results were saved."""


class ScratchCopy:
    """Of those of the listed files that can be found."""

    def __init__(self, root: Path, sources: Sources, finder: FileFinder, has_bundle: bool) -> None:
        self.root = root
        self._sources = sources
        #: For each input that is not at hand, a sentence.
        self.lacking: dict[str, str] = {}
        self._inputs: dict[Inputs, None] = {}
        for place in (*sources.folders, sources.working_folder):
            (root / place).mkdir(parents=True, exist_ok=True)
        for file in sources.files:
            found = None if file.role == "former" else finder.find(file)
            if found and not file.is_gridgaps:
                (root / file.place).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(found, root / file.place)
                (root / file.place).chmod(0o700 if file.is_executable else 0o600)
            elif not found and file.role == "input":
                self.lacking[file.place] = f"{file.place} {finder.why_lacking(file, has_bundle)}."

    @contextmanager
    def loading(self, needs: list[str]) -> Iterator[None]:
        """In the folder of the study's command. Code is not run without the files that it `needs`."""
        if lacking := [self.lacking[place] for place in needs if place in self.lacking]:
            raise CannotReload(" ".join(lacking[:_MAX_NAMED]))
        with chdir(self.root / self._sources.working_folder), noting_reads() as read:
            try:
                yield
            except CannotReload:
                raise
            except InputError as error:
                raise CannotReload(str(error).replace(f"{self.root}{os.sep}", "")) from None
            except (KeyError, TypeError, ValueError, AttributeError) as error:
                raise CannotReload(f"The study's list of sources is damaged ({error!r}).") from None
        self.refuse_strays(list(read))

    def watch(self, owner: Problem | Method) -> None:
        self._inputs |= dict.fromkeys(owner.inputs)
        self.refuse_strays([*getattr(owner, "files_read", ()), *self.files_read()])

    def files_read(self) -> Iterator[Path]:
        for inputs in self._inputs:
            for name, digest in inputs.digests.items():
                if name.startswith(FILE) and digest != ABSENT:
                    yield inputs.path_of(name)

    def refuse_strays(self, read: list[Path]) -> None:
        for path in map(Path.resolve, read):
            if not (path.is_relative_to(self.root) or is_installed(path) or is_gridgaps(path)):
                raise CannotReload(
                    f"The study's code has read {path}, which is no file of its bundle. So what it gives here does "
                    "not follow from the study's own files."
                )


class ReloadedStudy:
    """Each problem is loaded when it is first asked for."""

    def __init__(
        self, saved: SavedStudy, sources: Sources | None, copy: ScratchCopy | None, case: Any
    ) -> None:
        self._saved = saved
        self._sources = sources
        self._copy = copy
        self._given_case = case
        self._records = SavedRecords(saved.folder)
        self._loaded: dict[int, LoadedProblem] = {}
        #: What cannot be known of the code that has been loaded.
        self.caveats: list[str] = []

    def case(self, position: int) -> Problem:
        stored = load_case(self._saved, position)
        if stored is None:
            raise CannotReload(
                f"The saved case {self._saved.index.case(position).name} is missing or damaged."
            )
        recipe = self._recipe(position)
        has_code = recipe.has_code if recipe else stored.keeps_calls or self._has_records("case", position)
        if not has_code and not self._has_all_for(position):
            return stored
        problem: Problem = (
            self._of_recipe(position) if self._can_follow(position) else self._of_given_case(position)
        )
        if self._saved.asked["kind"] == "front":
            problem, _ = problem.for_front(_objectives(stored, self._saved.asked["objectives"]))
        self._refuse_another(stored, problem, position)
        return problem

    def solved(self, position: int) -> Problem:
        """An audit solves variants of its case, and any other study its cases."""
        if self._saved.asked["kind"] != "audit":
            return self.case(position)
        return self._of_recipe(position + 1)

    def method(self, position: int) -> Method | None:
        """None unless it is a user's own."""
        asked = self._saved.asked["methods"][position]
        if "code" not in asked:
            return None
        recipe = self._sources.methods[position] if self._sources else None
        if recipe is None or self._copy is None or recipe.why_not:
            raise CannotReload(recipe.why_not if recipe else "The study does not list the method's files.")
        with self._copy.loading([recipe.file, *self._lacking_in_records("method", position)]):
            name = f"{path_at(recipe.file, self._copy.root)}:{recipe.function}"
            settings = asked["settings"] if recipe.takes_the_settings else {}
            method = method_named(name, settings, asked["label"], objectives=1)
        self._copy.watch(method)
        return method

    def check_reads(self) -> None:
        """Refuses if the code has by now read a file that is not in the scratch copy."""
        if self._copy:
            self._copy.refuse_strays(list(self._copy.files_read()))

    # Loading.

    def _recipe(self, position: int) -> Recipe | None:
        return self._sources.recipes[position] if self._sources else None

    def _has_records(self, kind: str, position: int) -> bool:
        keys = self._saved.index.latest.get(kind)
        return bool(keys and any(self._records.of(keys[position])))

    def _has_all_for(self, position: int) -> bool:
        recipe = self._recipe(position)
        return bool(recipe and self._copy and not recipe.why_not and not self._lacking_for(position))

    def _can_follow(self, position: int) -> bool:
        """A case that is given is loaded as it is only if the study has no recipe, or lacks files for that."""
        return self._given_case is None or self._has_all_for(position)

    def _lacking_in_records(self, kind: str, position: int) -> list[str]:
        assert self._copy and self._sources
        records = self._records.of(self._saved.index.latest[kind][position])
        read = {digest for _, record in records for digests in record for digest in digests.values()}
        return [
            file.place
            for file in self._sources.files
            if file.digest in read and file.place in self._copy.lacking
        ]

    def _lacking_for(self, position: int) -> list[str]:
        """All that is lacking, unless only a method has read it."""
        assert self._copy and self._sources
        of_methods = {
            place
            for number in range(len(self._sources.methods))
            for place in self._lacking_in_records("method", number)
        }
        of_the_case = self._lacking_in_records(
            "case", 0 if self._saved.asked["kind"] == "audit" else position
        )
        return [place for place in self._copy.lacking if place in of_the_case or place not in of_methods]

    def _of_recipe(self, position: int) -> LoadedProblem:
        recipe = self._recipe(position)
        if recipe is None or self._copy is None or recipe.why_not:
            why = recipe.why_not if recipe else "The study does not list its files."
            raise CannotReload(f"{why} Give its case file with --case.")
        if position in self._loaded:
            return self._loaded[position]
        root = self._copy.root
        with self._copy.loading(self._lacking_for(position)):
            if recipe.base is not None and 0 <= recipe.base < position:
                problem = self._of_recipe(recipe.base).changed(unpacked(recipe.changes, root))
            else:
                folders = (*(path_at(place, root) for place in recipe.folders), Path.cwd())
                problem = load_opened(
                    OpenedDocument(unpacked(recipe.document, root), recipe.subject, folders), {}
                )
        self._copy.watch(problem)
        if not self.caveats and any(map(_is_of_another_program, problem.inputs)):
            self.caveats.append(
                "What Octave or another program reads cannot be watched. It ran in a copy of the study's files, but "
                "may have read others by an absolute path."
            )
        self._loaded[position] = problem
        return problem

    def _of_given_case(self, position: int) -> LoadedProblem:
        """For a study that does not list its sources, or whose case was made in Python."""
        recipe = self._recipe(position)
        if recipe and not recipe.why_not and isinstance(self._given_case, str | os.PathLike):
            return self._of_recipe(position)  # which says what is lacking
        try:
            if not isinstance(self._given_case, LoadedProblem):
                self._given_case = load(self._given_case)
            values = self._saved.asked["cases"][position]["values"] if "cases" in self._saved.asked else None
            return self._given_case.changed(values) if values else self._given_case
        except InputError as error:
            raise CannotReload(str(error)) from None

    def _refuse_another(self, stored: Problem, problem: Problem, position: int) -> None:
        before, now = stored.identity(), problem.identity(with_calls=False)
        differing = [
            key
            for key in before | now
            if key not in _KEYS_OF_PATHS and key_of(before.get(key)) != key_of(now.get(key))
        ]
        if differing:
            what = f"differs from the saved one in {first_and_rest(differing, _MAX_NAMED)}"
            if self._can_follow(position):
                raise NotTheSameCase(f"The case that the study's files give {what}.")
            raise CannotReload(f"The case that was given {what}.")


def _is_of_another_program(inputs: Inputs) -> bool:
    return any(name.startswith((NEAR, COMMAND_LINE)) or name.endswith(".m") for name in inputs.digests)


def _objectives(stored: Problem, names: list[str]) -> list[str]:
    """A function's front has a direction for each score."""
    if not stored.keeps_calls:
        return names
    return [f"{'max' if stored.direction(name) < 0 else 'min'}:{name}" for name in names]


@contextmanager
def _on_the_path(folders: list[str]) -> Iterator[None]:
    sys.path[:0] = folders
    try:
        yield
    finally:
        sys.path[:] = [entry for entry in sys.path if entry not in folders]


@contextmanager
def reloaded(saved: SavedStudy, supplied: Supplied = (), case: Any = None) -> Iterator[ReloadedStudy]:
    """Files that the study lacks are sought beside `case`, and in `supplied`. The scratch copy lasts throughout."""
    assert saved.folder.path is not None
    listed = read_list(saved.folder)
    sources = listed.of(saved.index.latest)
    with ExitStack() as stack:
        copy = None
        if sources:
            scratch = stack.enter_context(
                tempfile.TemporaryDirectory(prefix="gridgap-", ignore_cleanup_errors=True)
            )
            root = Path(scratch).resolve() / "files"
            finder = FileFinder(saved.folder.path, sources, supplied, case)
            try:
                copy = ScratchCopy(root, sources, finder, has_bundle=bool(listed.bundle))
            except OSError as error:
                raise InputError(
                    f"The study's files cannot be copied to {scratch}: {error.strerror}."
                ) from None
            repaired = [
                (recipe.document or {}).get("model", {}).get("files", {}) for recipe in sources.recipes
            ]
            left_alone = frozenset(path for files in repaired for path in files)
            stack.enter_context(relocating(Relocation(root, sources.marks, left_alone)))
            stack.enter_context(_on_the_path([str(root / place) for place in sources.python_path]))
        yield ReloadedStudy(saved, sources, copy, case)
