"""How each of a study's problems and methods is loaded again."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from gridgap.comparison.bundle import handed_over
from gridgap.comparison.bundle.documents import DocumentPacker, NotStorable, changes_between
from gridgap.comparison.bundle.sources import MethodRecipe, Place, Recipe
from gridgap.comparison.running.methods import Method
from gridgap.data.documents.loaded_problem import LoadedProblem
from gridgap.data.files import FileReference
from gridgap.models.problem import Problem
from gridgap.models.user_code.input_kinds import FILE
from gridgap.models.user_code.inputs import Inputs

PlaceOf = Callable[[Path], Place]


def _case_of(problem: Problem) -> Any:
    """Alike for the points of a sweep."""
    if isinstance(problem, LoadedProblem):
        return type(problem), problem.subject, problem.folders
    return problem


def _needs_its_folder(problem: LoadedProblem) -> bool:
    """A scenario's paths and a program's words lead from there."""
    return "scenarios" in problem.document or "command" in problem.document.get("model", {})


def _reads_data(inputs: Inputs) -> bool:
    return any(name.startswith(FILE) and not name.endswith(".py") for name in inputs.digests)


class RecipeWriter:
    """Only `for_a_bundle` does it run any code, or keep any array.

    The points of a sweep are written as changes to the first, so that they can share what that has loaded.
    """

    def __init__(self, problems: Sequence[Problem], methods: Sequence[Method], for_a_bundle: bool) -> None:
        self._problems = problems
        self._methods = methods
        self._for_a_bundle = for_a_bundle
        firsts: dict[Any, int] = {}
        self._bases = [firsts.setdefault(_case_of(problem), place) for place, problem in enumerate(problems)]
        self._changes: dict[int, dict[str, Any]] = {}
        self._named: dict[int, handed_over.NamedFunction] = {}

    @property
    def inputs(self) -> list[Inputs]:
        """Of the files from which the functions that were handed over will be loaded."""
        return [function.inputs for function in self._named.values()]

    def _name_of(self, owner: Problem | Method, what: str, function: Any) -> FileReference:
        """A function that was handed over runs in the caller's folder, and one that is named in its own."""
        if not self._for_a_bundle:
            raise NotStorable(f"{what} was handed over from Python, and only a bundle keeps such a function.")
        if id(function) not in self._named:
            named = handed_over.named(function)
            running_elsewhere = [
                inputs for inputs in owner.inputs if inputs.held and inputs.folder != named.inputs.folder
            ]
            if any(map(_reads_data, running_elsewhere)):
                raise NotStorable(
                    f"{what} reads files as it is called, and a bundle would run it in another folder than this "
                    f"one. Run the study from {named.inputs.folder}."
                )
            self._named[id(function)] = named
        return self._named[id(function)].text

    def _recipe(self, position: int, place_of: PlaceOf) -> Recipe:
        problem, base = self._problems[position], self._bases[position]
        first = self._problems[base]
        if not (isinstance(problem, LoadedProblem) and isinstance(first, LoadedProblem)):
            raise NotStorable(f"{problem.name} was not loaded from a case.")
        packer = DocumentPacker(place_of, partial(self._name_of, problem), self._for_a_bundle)
        if base != position:
            if position not in self._changes:
                self._changes[position] = changes_between(first.document, problem.document)
            return Recipe(
                has_code=bool(problem.inputs), base=base, changes=packer.packed(self._changes[position])
            )
        return Recipe(
            has_code=bool(problem.inputs),
            document=packer.packed(
                {key: value for key, value in problem.document.items() if key != "methods"}
            ),
            subject=problem.subject,
            folders=[place_of(problem.folders[0])] if _needs_its_folder(problem) else [],
            keys_set=list(problem.keys_set),
        )

    def of_problems(self, place_of: PlaceOf) -> list[Recipe]:
        recipes: list[Recipe] = []
        for position, problem in enumerate(self._problems):
            try:
                base = self._bases[position]
                if base != position and recipes[base].why_not:
                    raise NotStorable(recipes[base].why_not)
                recipes.append(self._recipe(position, place_of))
            except NotStorable as why:
                recipes.append(Recipe(has_code=bool(problem.inputs), why_not=str(why)))
        return recipes

    def _method_recipe(self, method: Method, place_of: PlaceOf) -> MethodRecipe:
        [inputs] = method.inputs
        file, is_named, name = method.about["name"].rpartition(":")
        if is_named:
            return MethodRecipe(file=place_of(inputs.folder / file), function=name)
        search: Any = method.search
        function = search.func.function
        # A `partial` is its function with the saved settings, unless it holds more than those.
        takes_the_settings = (
            isinstance(function, partial)
            and not function.args
            and all(isinstance(value, int | float | str) for value in function.keywords.values())
        )
        if takes_the_settings:
            function = function.func
        file, _, name = self._name_of(method, f'The method "{method.label}"', function).rpartition(":")
        return MethodRecipe(file=place_of(Path(file)), function=name, takes_the_settings=takes_the_settings)

    def of_methods(self, place_of: PlaceOf) -> list[MethodRecipe | None]:
        """None for one that is not the user's own."""
        recipes: list[MethodRecipe | None] = []
        for method in self._methods:
            try:
                recipes.append(self._method_recipe(method, place_of) if method.inputs else None)
            except NotStorable as why:
                recipes.append(MethodRecipe(why_not=str(why)))
        return recipes
