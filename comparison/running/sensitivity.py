"""A sensitivity study: the optimum of a case, and again with each parameter moved down and up by a share."""

from collections.abc import Sequence
from dataclasses import replace

from gridgap.comparison.results.case import CaseResult
from gridgap.comparison.results.plans import SENSITIVITY, Move, MovedParameter, SensitivityPlan
from gridgap.comparison.results.sensitivity import Sensitivity
from gridgap.comparison.running.engine import run_study
from gridgap.comparison.running.function_moves import PREFIX, caution_about, plateau_of, selection_of_function
from gridgap.comparison.running.moves import Movable, Movables, share_of_a_move
from gridgap.comparison.running.options import Options
from gridgap.comparison.running.studies import chosen_dispatches
from gridgap.comparison.running.system_moves import moved_system, selection_of_system
from gridgap.data.documents.command_line import split_list
from gridgap.data.documents.function_loader import LoadedFunction
from gridgap.data.documents.loaded_problem import LoadedProblem
from gridgap.data.documents.system_loader import LoadedSystem
from gridgap.models.errors import InputError
from gridgap.models.solve.optima import DISPATCHES, check_request


def _moved(problem: LoadedProblem, key: str, value: float, share: float) -> LoadedProblem:
    """A system has more to move than the one value: replacement costs, series and scenarios."""
    if isinstance(problem, LoadedSystem):
        return moved_system(problem, key, share)
    return problem.changed({key: value})


def _end_case(
    problem: LoadedProblem, movable: Movable, share: float, dispatches: Sequence[str]
) -> CaseResult | None:
    """None if it has no room to move. An `InputError` has the sentence that says why it cannot be moved."""
    value = movable.moved(share)
    if value == movable.value and not movable.is_series:
        return None
    name = movable.key.removeprefix(PREFIX)
    label = f"{name} × {1 + share:.10g}" if movable.is_series else f"{name} = {value:.10g}"
    try:
        moved = _moved(problem, movable.key, value, share)
        for dispatch in dispatches:
            check_request(moved, dispatch)
        if moved.variables != problem.variables:
            raise InputError("the variables are no longer the same.")
    except InputError as error:
        reason = " ".join(" ".join(error.faults or [str(error)]).split()).rstrip(".")
        raise InputError(f"The case fails with {label}: {reason}.") from None
    return CaseResult(label, moved, values={movable.key: value})


def _with_ends(
    problem: LoadedProblem, movable: Movable, by: float, dispatches: Sequence[str], cases: list[CaseResult]
) -> MovedParameter:
    """Adds the cases of its two ends to `cases`, or raises an `InputError` and adds neither."""
    ends = {share: _end_case(problem, movable, share, dispatches) for share in (-by, by)}
    if not any(ends.values()):
        raise InputError(f"{movable.key.removeprefix(PREFIX)} has no room to move between its limits.")
    moves = []
    for share, case in ends.items():
        value = movable.moved(share)
        moves.append(Move(value, value != movable.wanted(share), len(cases) if case else None))
        if case:
            cases.append(case)
    down, up = moves
    return MovedParameter(movable.key, movable.value, movable.is_series, down, up)


def _names_in(chosen: str | Sequence[str]) -> list[str]:
    """Each text may list several, between commas."""
    texts = [chosen] if isinstance(chosen, str) else chosen or ()
    return list(dict.fromkeys(name for text in texts for name in split_list(str(text))))


def _selection(problem: LoadedProblem, chosen: Sequence[str]) -> Movables:
    if isinstance(problem, LoadedFunction):
        return selection_of_function(problem, chosen)
    assert isinstance(problem, LoadedSystem)
    return selection_of_system(problem, chosen)


def sensitivity(
    problem: LoadedProblem, by: float | str, chosen: str | Sequence[str], dispatch: str, options: Options
) -> Sensitivity:
    """`chosen` are the keys to move, or a function's parameters by name. If there are none, the usual ones are."""
    share = share_of_a_move(by)
    if dispatch not in (*DISPATCHES, "both"):
        raise InputError('The dispatch must be "rule", "foresight" or "both".')
    dispatches = chosen_dispatches(problem, dispatch)
    selection = _selection(problem, _names_in(chosen))

    cases = [CaseResult(problem.name, problem)]
    parameters = []
    cautions = []
    left_out = dict(selection.left_out)
    for done, movable in enumerate(selection.movables):
        options.watch("Moving the parameters", done, len(selection.movables))
        try:
            parameters.append(_with_ends(problem, movable, share, dispatches, cases))
        except InputError as error:
            left_out[movable.key] = str(error)
        else:
            cautions.append(caution_about(movable, movable.moved(share)))
    if not parameters:
        reasons = " ".join(left_out.values())
        raise InputError(f"{problem.name} has no parameter that can be moved. {reasons}".rstrip())

    plan = SensitivityPlan(
        by=share,
        parameters=parameters,
        left_out=left_out,
        are_found=selection.are_found,
        cautions=[caution for caution in cautions if caution],
        plateaus=[
            plateau_of(case.problem) if isinstance(case.problem, LoadedFunction) else None for case in cases
        ],
    )
    study = run_study(SENSITIVITY, cases, dispatches, replace(options, methods=[]), sensitivity=plan)
    assert isinstance(study, Sensitivity)
    return study
