"""A study's problems, loaded again from its files and held against the saved ones."""

from gridgap.comparison.bundle.reloading import NotTheSameCase, ReloadedStudy
from gridgap.comparison.bundle.scratch import CannotReload
from gridgap.comparison.results.front import Front
from gridgap.comparison.results.sensitivity import Sensitivity
from gridgap.comparison.results.study import Study
from gridgap.comparison.running.options import Watcher
from gridgap.comparison.storage.saved_study import SavedStudy
from gridgap.comparison.verification.case_values import (
    check_case_file,
    check_moves,
    check_points,
    check_suite,
)
from gridgap.comparison.verification.claims import Verification, checking
from gridgap.comparison.verification.differences import first_difference
from gridgap.comparison.verification.environment import Environment
from gridgap.data.documents.document import SCRIPT_SUFFIXES
from gridgap.data.documents.function_loader import LoadedFunction
from gridgap.data.documents.loaded_problem import LoadedProblem
from gridgap.models.errors import InputError
from gridgap.models.problem import Problem
from gridgap.models.solve.function.problem import FunctionProblem

CHANGED = "A file has changed, so nothing was run."
NOT_LOADED = "The case cannot be scored here, for the reason above."
_NAMES = {"compare": "comparison", "sweep": "sweep", "sensitivity": "sensitivity study"}
_OF_THE = {"sweep": ", for the sweep's first point", "sensitivity": ", for the sensitivity study"}
AS_SAVED = (
    "The study does not hold the files that it was made from, which --bundle adds. So the other claims were checked on "
    "the values and series that it has saved."
)


def _require_same_marks(stored: Problem, problem: Problem) -> None:
    """These change no result, but they do change what a table says: the size of a unit, and what is synthetic."""
    stated, found = (
        {"the ratings": sorted(each.labels.ratings.items()), "the note on the data": each.data_note}
        for each in (stored, problem)
    )
    if difference := first_difference(stated, found):
        raise NotTheSameCase(difference.in_words("its case file"))


def _require_same_parameters(stored: Problem, problem: Problem) -> None:
    """A table gives the values that the code itself has. The folder's other study may have listed more of them."""
    if not (isinstance(stored, FunctionProblem) and isinstance(problem, LoadedFunction)):
        return
    if unlisted := [one.key for one in stored.parameters if one.name not in problem.parameter_values]:
        try:
            problem = problem.changed({key: {} for key in unlisted})
        except InputError as error:
            raise CannotReload(str(error)) from None
    stated = {one.name: one.value for one in stored.parameters}
    if difference := first_difference(stated, problem.parameter_values):
        raise NotTheSameCase(difference.in_words("its code"))


class FreshCases:
    """With `has_changed`, a file is not what the study was made from, and nothing is loaded."""

    def __init__(self, verification: Verification, environment: Environment, has_changed: bool) -> None:
        self._verification = verification
        self._environment = environment
        self.has_changed = has_changed
        #: By the name of its part. A sensitivity study shares its first case with the comparison beside it.
        self._loaded: dict[str, Problem] = {}
        self._reloaded: list[ReloadedStudy] = []

    @property
    def problems(self) -> list[Problem]:
        return list(self._loaded.values())

    def load(
        self, saved: SavedStudy, result: Study | Front, again: ReloadedStudy | None, watch: Watcher
    ) -> tuple[dict[int, Problem], dict[int, str]]:
        """By position: the problems that were loaded, and why each of the others was not."""
        stored = [result.problem] if isinstance(result, Front) else [case.problem for case in result.cases]
        subject = (
            "the case"
            if len(stored) == 1
            else f"the {len(stored):,} cases of the {_NAMES[saved.asked['kind']]}"
        )
        claim = self._verification.add("case", subject)
        if again is None:
            claim.leave(CHANGED)
            return {}, dict.fromkeys(range(len(stored)), CHANGED)

        self._reloaded.append(again)
        problems = {}
        # As this study's own recipes give them, whose labels may differ from the other study's.
        own: list[Problem] = []
        reasons = []
        for position, as_saved in enumerate(stored):
            watch("Loading the cases", position, len(stored))
            part = saved.index.case(position).name
            try:
                loaded = again.case(position)
                problem = self._loaded.get(part, loaded)
                _require_same_marks(as_saved, problem)
                _require_same_parameters(as_saved, loaded)
                if erratic := problem.certify(None, None).objection:
                    raise CannotReload(erratic)
            except CannotReload as error:
                # A system's series are worked out by libraries, of which another version may give others.
                excuse = self._environment.other_libraries if as_saved.has_series else ""
                if isinstance(error, NotTheSameCase) and not excuse:
                    claim.contradict(str(error))
                is_excused = isinstance(error, NotTheSameCase) and excuse
                reasons.append(f"{error} That may be because {excuse}." if is_excused else str(error))
                continue
            problems[position] = self._loaded[part] = problem
            own.append(loaded)
            if not isinstance(problem, LoadedProblem):
                reasons.append(AS_SAVED)

        self._verification.notes += [note for note in again.caveats if note not in self._verification.notes]
        if reasons:
            claim.leave(reasons[0])
        else:
            claim.confirm(
                f"Loaded again from its files, {'it' if len(stored) == 1 else 'each'} is the one that is saved."
            )
            self._check_values(result, again, [one for one in own if isinstance(one, LoadedProblem)])
        return problems, {position: NOT_LOADED for position in range(len(stored)) if position not in problems}

    def _check_values(
        self, result: Study | Front, again: ReloadedStudy, problems: list[LoadedProblem]
    ) -> None:
        """Against the case files, and against what the study says that it has varied or moved."""
        verification = self._verification
        cases = result.cases if isinstance(result, Study) else []
        for position, problem in enumerate(problems):
            recipe = again.recipe(position)
            if recipe.case_file:
                claim = verification.add("case", f"{recipe.case_file}{_OF_THE.get(result.plan.kind, '')}")
                keys_set = [
                    *recipe.keys_set,
                    *(cases[position].values if result.plan.kind == "sweep" else ()),
                ]
                with checking(claim):
                    check_case_file(claim, again.in_case_file(recipe), problem, keys_set)
            elif recipe.document and not recipe.subject.endswith(SCRIPT_SUFFIXES):
                verification.notes.append(
                    f"{problem.name} has no case file. parts/sources.json has its values."
                )
        if isinstance(result, Sensitivity):
            claim = verification.add("case", "what the sensitivity study has moved")
            with checking(claim):
                check_moves(claim, result, problems)
        elif result.plan.kind == "sweep":
            claim = verification.add("case", "what the sweep has varied")
            with checking(claim):
                check_points(claim, cases, problems)
        elif isinstance(result, Study) and result.plan.suite:
            claim = verification.add("case", "the suite")
            with checking(claim):
                check_suite(claim, result.plan.suite, cases, list(map(again.recipe, range(len(cases)))))

    def check_reads(self) -> None:
        """Code that has read a file of this machine's own has not shown what follows from the study's."""
        for again in self._reloaded:
            try:
                again.check_reads()
            except CannotReload as error:
                self._verification.add("case", "what the code reads").leave(str(error))
