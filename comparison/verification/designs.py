"""The design of an exact solve, scored again with all its figures, and its schedule checked."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from gridgap.comparison.results.case import CaseResult
from gridgap.comparison.verification.claims import Contradiction, StudyClaim
from gridgap.comparison.verification.differences import Difference, first_difference, shown
from gridgap.comparison.verification.originals import original_of
from gridgap.data.notes import plural
from gridgap.heuristics.running import Run
from gridgap.models.diagnosis import diagnose
from gridgap.models.errors import InconsistencyError, InputError
from gridgap.models.milp.foresight import Foresight
from gridgap.models.milp.progress import MilpProgress
from gridgap.models.milp.warm_start import WarmStart
from gridgap.models.parameters import Floats
from gridgap.models.problem import Problem
from gridgap.models.scores import TOLERANCE
from gridgap.models.search.lattice import Lattice
from gridgap.models.solution import Solution, noise
from gridgap.models.solve.function.design_series import DesignSeries
from gridgap.models.solve.system.solver import SOLVER_TOLERANCE
from gridgap.models.stopwatch import Stopwatch

#: A second solve's schedule gives the same scores within this, which is ten times a solver's tolerance.
SAME_FROM_A_SOLVER = 1e-5
NO_SCHEDULE = "The study keeps no schedule of this design"


def counts_of(problem: Problem, design: Any) -> Floats:
    try:
        return problem.counts(design)[0]
    except InputError as error:
        raise Contradiction(f"It is no design of this case: {' '.join(error.faults) or error}") from None


def require_no(difference: Difference | None, source: str) -> None:
    if difference:
        raise Contradiction(difference.in_words(source))


def _stated_scores(solution: Solution) -> dict[str, Any]:
    return {"objective": solution.objective, "cost": solution.cost}


def _require_its_scores(solution: Solution, found: dict[str, Any], source: str) -> None:
    require_no(first_difference(_stated_scores(solution), found), source)
    require_no(first_difference(solution.scores or {}, found), source)
    if not found["feasible"]:
        raise Contradiction(f"It is reported as feasible, and by {source} it breaks a limit.")


def _certified(problem: Problem, counts: Floats, schedule: Any) -> dict[str, Any]:
    """A function is called twice, and a schedule goes through the checker, which knows no MILP and no simulator."""
    try:
        certificate = problem.certify(counts, schedule)
    except InconsistencyError as error:
        raise Contradiction(error.args[0].replace("that was found", "that is stated")) from None
    if certificate.objection:
        raise InputError(certificate.objection)
    return certificate.scores


def _is_run_by_the_rule(problem: Problem, solution: Solution, counts: Floats) -> bool:
    """A solve with foresight keeps the rule's design and flows where it finds nothing better."""
    if solution.dispatch == "rule":
        return True
    if problem.is_extended or solution.scores != solution.under_rule:
        return False
    return not (solution.schedule and first_difference(solution.schedule, problem.schedule(counts)))


def check_design(claim: StudyClaim, problem: Problem, solution: Solution) -> None:
    """Of a solution that has one. With foresight and no schedule, the rest is left to `check_by_a_second_solve`."""
    source = original_of(problem)
    counts = counts_of(problem, solution.design)
    under_rule = problem.describe(counts)
    gives = f"gives {shown(solution.objective)} and every other reported score"
    design = problem.labels.design(solution.design)
    require_no(first_difference(solution.under_rule or {}, under_rule, "under_rule"), source)

    if _is_run_by_the_rule(problem, solution, counts):
        _require_its_scores(solution, under_rule, source)
        _certified(problem, counts, None)
        if solution.schedule:
            require_no(first_difference(solution.schedule, problem.schedule(counts), "schedule"), source)
        no_proof = (
            "" if solution.lower_bound is not None else " The study does not claim that it is the best."
        )
        claim.confirm(f"For {design}, {source} {gives}.{no_proof}")
    elif solution.schedule:
        schedule = replace(solution.schedule, extension=solution.extension)
        _require_its_scores(solution, _certified(problem, counts, schedule), "its schedule")
        left_out = " What milp.extend adds is held only by the second solve." if problem.is_extended else ""
        claim.confirm(f"For {design}, the schedule obeys the physics and the limits, and {gives}.{left_out}")
    else:
        scores = solution.scores or {}
        require_no(first_difference(_stated_scores(solution), scores), "its own list of scores")
        whatever_the_schedule = {name: scores[name] for name in ("design", "capital") if name in scores}
        require_no(first_difference(whatever_the_schedule, under_rule), source)
        claim.leave(f"{NO_SCHEDULE}, and no second solve gave one.")


def check_by_a_second_solve(claim: StudyClaim, problem: Problem, solution: Solution, again: Solution) -> None:
    """Equally cheap schedules may differ in their other scores, so a difference here contradicts nothing."""
    if again.design is None:
        return
    if first_difference(solution.design, again.design, tolerance=SAME_FROM_A_SOLVER):
        other = problem.labels.design(again.design)
        claim.leave(f"{NO_SCHEDULE}, and the second solve ended on another one: {other}.")
    elif difference := first_difference(solution.scores, again.scores, tolerance=SAME_FROM_A_SOLVER):
        claim.leave(f"{NO_SCHEDULE}, and several may be equally good. {difference.in_words('a new one')}")
    else:
        claim.confirm(
            f"For {problem.labels.design(solution.design)}, the second solve's schedule obeys the physics and the "
            f"limits, and gives {shown(solution.objective)} and every other reported score."
        )


def require_within_level(problem: Problem, solution: Solution, second: str, level: float) -> None:
    """A front's point meets its level within the tolerance of a limit or, with foresight, of a solver."""
    sign = problem.direction(second)
    reached = (solution.scores or {})[second]
    tolerance = TOLERANCE if solution.dispatch == "rule" else SAME_FROM_A_SOLVER
    if level < math.inf and sign * reached > level + tolerance * max(abs(level), 1.0):
        raise Contradiction(f"Its {second} is {shown(reached)}, beyond its level of {shown(sign * level)}.")


def require_best_known(solution: Solution, runs: Sequence[Run]) -> None:
    """A run that finds a better design makes that the best known."""
    best = solution.objective or 0.0
    for run in runs:
        if run.feasible and run.objective is not None and run.objective < best - noise(best):
            raise Contradiction(
                f'It is called the best known at {shown(best)}, and "{run.method}" has found {shown(run.objective)}.'
            )


def check_nearest(claim: StudyClaim, problem: Problem, solution: Solution) -> None:
    """The design that a solve under the rule names as the nearest to the limits, where it found none within them."""
    stated = solution.diagnosis or {}
    counts = counts_of(problem, stated["design"])
    found = diagnose(problem, counts, problem.describe(counts))
    figures = {key: stated[key] for key in ("elf", "lpsp", "limits", "broken") if key in stated}
    require_no(first_difference(figures, found), original_of(problem))
    design = problem.labels.design(stated["design"])
    claim.confirm(f"For {design}, {original_of(problem)} gives the reported scores, which break the limits.")


def check_lattice(claim: StudyClaim, problem: Problem, stated: dict[str, Any]) -> None:
    """That its optimum lies on it, and has the stated objective."""
    lattice = Lattice(problem, stated["steps"])
    require_no(first_difference(stated["designs"], lattice.size, "its number of designs"), "a count")
    if stated["design"] is None:
        claim.confirm(f"None is reported, and the lattice has {plural(lattice.size, 'design')}.")
        return
    counts_of(lattice, stated["design"])
    found = problem.describe(counts_of(problem, stated["design"]))
    source = original_of(problem)
    require_no(first_difference({"objective": stated["objective"], "feasible": True}, found), source)
    design = problem.labels.design(stated["design"])
    claim.confirm(f"For {design}, {source} gives {shown(stated['objective'])}.")


def check_over_all_periods(claim: StudyClaim, problem: Problem, solution: Solution) -> None:
    """How the design that is best for the first period alone does over all of them."""
    alone = solution.first_period_alone or {}
    counts = counts_of(problem, alone["design"])
    design = problem.labels.design(alone["design"])
    if alone["scored_under"] == "rule":
        require_no(first_difference(alone["scores"], problem.describe(counts)), original_of(problem))
        claim.confirm(f"For {design}, the simulator gives every reported score over all the periods.")
        return
    system: Any = problem
    schedule = Foresight(counts, WarmStart(), MilpProgress(system), Stopwatch(None)).best_effort(counts)
    found = system.describe(counts, schedule, SOLVER_TOLERANCE) if schedule else {}
    if difference := first_difference(alone["scores"], found, tolerance=SAME_FROM_A_SOLVER):
        claim.leave(f"{NO_SCHEDULE}, and several may be equally good. {difference.in_words('a new one')}")
    else:
        claim.confirm(f"For {design}, a new schedule gives every reported score over all the periods.")


def check_series(claim: StudyClaim, problem: Any, case: CaseResult) -> None:
    """What the function itself holds for each reported design, beside its scores."""
    found = problem.series_of(
        [counts_of(problem, design.design) for design in case.designs], marks_inputs=True
    )
    count = 0
    for design, fresh in zip(case.designs, found, strict=True):
        if saved := case.series.get(design.key):
            require_no(
                first_difference(_held(saved), _held(fresh), f"for {design.title}"), original_of(problem)
            )
            count += len(saved.series)
    claim.confirm(
        f"New calls of the original function give the {count:,} saved series of {plural(len(case.series), 'design')}, "
        "and any parts of their costs."
    )


def _held(series: DesignSeries) -> dict[str, Any]:
    return {
        "series": {named.name: named for named in series.series},
        "step_hours": series.stated_step_hours,
        "costs": series.costs and series.costs._asdict(),
    }
