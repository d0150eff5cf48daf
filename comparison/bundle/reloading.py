"""Loads a saved study's problems and its users' methods again. This runs the study's code, in a `scratch` copy."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cached_property
from pathlib import Path
from typing import Any

from gridgap.comparison.bundle.documents import unpacked
from gridgap.comparison.bundle.finding import FileFinder, Supplied
from gridgap.comparison.bundle.layout import path_at
from gridgap.comparison.bundle.scratch import CannotReload, ScratchCopy, scratch_copy
from gridgap.comparison.bundle.sources import Recipe, read_list
from gridgap.comparison.running.methods import Method, method_named
from gridgap.comparison.storage.input_records import SavedRecords
from gridgap.comparison.storage.parts import load_case
from gridgap.comparison.storage.request import key_of
from gridgap.comparison.storage.saved_study import SavedStudy
from gridgap.data.documents.document import Document, OpenedDocument, read_document
from gridgap.data.documents.loaded_problem import LoadedProblem
from gridgap.data.documents.loading import load, load_opened
from gridgap.models.errors import InputError, first_and_rest
from gridgap.models.problem import Problem
from gridgap.models.user_code.input_kinds import COMMAND_LINE, NEAR
from gridgap.models.user_code.inputs import Inputs

#: Their values tell where code lies or what it is called, which may differ in a copy. The code has its hashes.
_KEYS_OF_PATHS = (
    "model.function",
    "model.script",
    "model.folder",
    "model.files",
    "economics.function",
    "milp.extend",
)
#: A message names this many keys.
_MAX_NAMED = 4
_UNWATCHED = (
    "What Octave or another program reads cannot be watched. It ran in a copy of the study's files, but may have "
    "read others by an absolute path."
)


class NotTheSameCase(CannotReload):
    """What the study's own files give is not the case whose results were saved."""


class ReloadedStudy:
    """Each problem is loaded when it is first asked for. A study that lists no sources has no `copy`."""

    def __init__(self, saved: SavedStudy, copy: ScratchCopy | None, case: Any) -> None:
        self._saved = saved
        self._copy = copy
        self._given_case = case
        self._records = SavedRecords(saved.folder)
        self._loaded: dict[int, LoadedProblem] = {}
        #: What cannot be known of the code that has been loaded.
        self.caveats: list[str] = []

    def case(self, position: int) -> Problem:
        """A system with no code of the user's is as it was saved, if its files are not at hand."""
        stored = load_case(self._saved, position)
        if stored is None:
            raise CannotReload(
                f"The saved case {self._saved.index.case(position).name} is missing or damaged."
            )
        is_at_hand = self._is_at_hand(position)
        if not is_at_hand and not self._has_code(stored, position):
            return stored
        takes_the_given_case = not is_at_hand and self._stands_in(position)
        problem: Problem = (
            self._of_given_case(position) if takes_the_given_case else self._of_recipe(position)
        )
        if self._saved.asked["kind"] == "front":
            problem, _ = problem.for_front(_objectives(stored, self._saved.asked["objectives"]))
        if differing := _differing_keys(stored, problem):
            if takes_the_given_case:
                raise CannotReload(f"The case that was given differs from the saved one in {differing}.")
            raise NotTheSameCase(
                f"The case that the study's files give differs from the saved one in {differing}."
            )
        return problem

    def in_case_file(self, recipe: Recipe) -> Document:
        """What its case file says, with those that this extends."""
        assert self._copy is not None
        with self._copy.loading([recipe.case_file]):
            return read_document(path_at(recipe.case_file, self._copy.root)).document

    def method(self, position: int) -> Method | None:
        """None unless it is a user's own."""
        asked = self._saved.asked["methods"][position]
        if "code" not in asked:
            return None
        recipes = self._copy.sources.methods if self._copy else []
        recipe = recipes[position] if position < len(recipes) else None
        if recipe is None or self._copy is None or recipe.why_not:
            raise CannotReload(recipe.why_not if recipe else "The study does not list the method's files.")
        with self._copy.loading(recipe.needs):
            name = f"{path_at(recipe.file, self._copy.root)}:{recipe.function}"
            settings = asked["settings"] if recipe.takes_the_settings else {}
            method = method_named(name, settings, asked["label"], objectives=1)
        self._copy.watch(method.inputs)
        return method

    def check_reads(self) -> None:
        """Refuses if the code has by now read a file that is not in the scratch copy."""
        if self._copy:
            self._copy.check_reads()

    def recipe(self, position: int) -> Recipe:
        if self._copy and position < len(self._copy.sources.recipes):
            return self._copy.sources.recipes[position]
        return Recipe(has_code=False, why_not="The study does not list its files.")

    def _has_code(self, stored: Problem, position: int) -> bool:
        key = self._saved.index.case(position).key
        is_recorded = any(self._records.of(key))
        return stored.keeps_calls or self.recipe(position).has_code or is_recorded

    def _is_at_hand(self, position: int) -> bool:
        recipe = self.recipe(position)
        if self._copy is None or recipe.why_not:
            return False
        of_its_base = [] if recipe.base is None else self.recipe(recipe.base).needs
        return self._copy.lacking.keys().isdisjoint([*recipe.needs, *of_its_base])

    def _stands_in(self, position: int) -> bool:
        """Whether the given case is loaded as it is. Beside a recipe, a case file only says where the files are."""
        if isinstance(self._given_case, str | os.PathLike):
            return bool(self.recipe(position).why_not)
        return self._given_case is not None

    def _of_recipe(self, position: int) -> LoadedProblem:
        recipe = self.recipe(position)
        if self._copy is None or recipe.why_not:
            raise CannotReload(f"{recipe.why_not} Give its case file with --case.")
        if position in self._loaded:
            return self._loaded[position]
        root = self._copy.root
        base = self._of_recipe(recipe.base) if recipe.base is not None and recipe.base < position else None
        with self._copy.loading(recipe.needs):
            if base:
                problem = base.changed(unpacked(recipe.changes, root))
            else:
                folders = (*(path_at(place, root) for place in recipe.folders), Path.cwd())
                problem = load_opened(
                    OpenedDocument(unpacked(recipe.document, root), recipe.subject, folders), {}
                )
        self._copy.refuse_strays(problem.files_read)  # which `changed` notes by itself
        self._copy.watch(problem.inputs)
        if not self.caveats and any(map(_is_of_another_program, problem.inputs)):
            self.caveats.append(_UNWATCHED)
        self._loaded[position] = problem
        return problem

    def _of_given_case(self, position: int) -> LoadedProblem:
        """For a study that does not list its sources, or whose case was made in Python."""
        values = self._saved.asked["cases"][position]["values"] if "cases" in self._saved.asked else None
        try:
            return self._given_problem.changed(values) if values else self._given_problem
        except InputError as error:
            raise CannotReload(str(error)) from None

    @cached_property
    def _given_problem(self) -> LoadedProblem:
        return self._given_case if isinstance(self._given_case, LoadedProblem) else load(self._given_case)


def _differing_keys(stored: Problem, problem: Problem) -> str:
    before, now = stored.identity(), problem.identity(with_calls=False)
    keys = [key for key in before | now if key_of(before.get(key)) != key_of(now.get(key))]
    return first_and_rest([key for key in keys if key not in _KEYS_OF_PATHS], _MAX_NAMED)


def _is_of_another_program(inputs: Inputs) -> bool:
    return any(name.startswith((NEAR, COMMAND_LINE)) or name.endswith(".m") for name in inputs.digests)


def _objectives(stored: Problem, names: list[str]) -> list[str]:
    """A function's front has a direction for each score."""
    if not stored.keeps_calls:
        return names
    return [f"{'max' if stored.direction(name) < 0 else 'min'}:{name}" for name in names]


@contextmanager
def reloaded(saved: SavedStudy, supplied: Supplied = (), case: Any = None) -> Iterator[ReloadedStudy]:
    """Files that the study lacks are sought beside `case`, and in `supplied`. The scratch copy lasts throughout."""
    assert saved.folder.path is not None
    listed = read_list(saved.folder)
    sources = listed.of(saved.index.latest)
    finder = FileFinder(saved.folder.path, listed, supplied, case)
    with scratch_copy(sources, finder) if sources else nullcontext() as copy:
        yield ReloadedStudy(saved, copy, case)
