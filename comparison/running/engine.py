"""Runs a comparison or a sweep: the optima, then the heuristics, saving each result as it ends."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any

from gridgap.comparison.results.gaps import Benchmarks, reconcile
from gridgap.comparison.results.study import CaseResult, Plan, Study
from gridgap.comparison.running.methods import DEFAULT_METHODS, Method, resolve_methods
from gridgap.comparison.running.workers import Workers
from gridgap.comparison.storage import saving
from gridgap.comparison.storage.folder import Folder
from gridgap.data.documents.loading import LoadedProblem
from gridgap.data.documents.records import read_designs
from gridgap.data.documents.storing import fingerprint
from gridgap.data.validation import shown
from gridgap.heuristics.running import Run, run_method
from gridgap.heuristics.trial import Trial
from gridgap.models.errors import InputError
from gridgap.models.exact.cuts import Lessons
from gridgap.models.exact.optima import DISPATCHES, Optima, check_time_limit
from gridgap.models.problem import Problem

#: Told what is being done, how much of it is finished, and how much there is.
Watcher = Callable[[str, int, int], None]
PathLike = str | os.PathLike[str]

#: Neighbouring points of a sweep are solved in chains of this length, each learning from the one before.
#: The chains do not depend on the workers, so neither does the choice between equally cheap designs.
CHAIN = 4
MAX_POINTS = 10_000


@dataclass(frozen=True)
class Options:
    """The settings that `compare`, `sweep` and `audit` share."""

    methods: Any = None
    runs: int = 30
    budget: int = 5000
    seed: int = 0
    time_limit: float | None = None
    workers: int = 1
    scheduler: str | None = None
    out: PathLike | None = None
    overwrite: bool = False
    watch: Watcher = field(default=lambda *_: None)

    def __post_init__(self) -> None:
        check_time_limit(self.time_limit)
        ranges = {"runs": (1, 10**6), "budget": (1, 10**9), "seed": (0, 2**31), "workers": (1, 1024)}
        faults = [
            f"{name} = {getattr(self, name)!r}: must be a whole number from {low} to {high:,}."
            for name, (low, high) in ranges.items()
            if not (hasattr(getattr(self, name), "__index__") and low <= getattr(self, name) <= high)
        ]
        if faults:
            raise InputError.listing("The request", faults)


@dataclass(frozen=True)
class Shared:
    """All that a worker needs."""

    problems: Sequence[Problem]
    dispatches: Sequence[str]
    time_limit: float | None
    methods: Sequence[Sequence[Method]] = ()  # for each problem
    budget: int = 0


def solve_chain(shared: Shared, chain: Sequence[int]) -> list[Benchmarks]:
    lessons, results = Lessons(), []
    for index in chain:
        optima = Optima(shared.problems[index], lessons)
        found = {dispatch: optima.solve(dispatch, shared.time_limit) for dispatch in shared.dispatches}
        if len(shared.problems) > 1 and any(solution.interrupted for solution in found.values()):
            raise KeyboardInterrupt
        results.append(Benchmarks(*reconcile(found.get("foresight"), found.get("rule"))))
    return results


def solve_all(
    workers: Workers, folder: Folder, chain: int, watch: Watcher, schedules: bool
) -> list[Benchmarks]:
    """The optima of every problem, from the folder where it has them."""
    total = len(workers.shared.problems)
    found = {index: saved for index in range(total) if (saved := saving.load_optima(folder, str(index)))}
    chains = [range(start, min(start + chain, total)) for start in range(0, total, chain)]
    watch("Proving the optima", len(found), total)
    for indices, results in workers.map(
        solve_chain, [own for own in chains if not all(index in found for index in own)]
    ):
        for index, benchmarks in zip(indices, results, strict=True):
            if index not in found:
                saving.save_optima(folder, str(index), found.setdefault(index, benchmarks), schedules)
        watch("Proving the optima", len(found), total)
    return [found[index] for index in range(total)]


def _run(shared: Shared, task: tuple[int, int, int]) -> Run:
    index, number, seed = task
    method = shared.methods[index][number]
    return run_method(shared.problems[index], method.label, method.search, seed, shared.budget)


def _with_tries(method: Method, problem: Problem, tries: list[dict[str, int]]) -> Method:
    search = method.search
    if not isinstance(search, Trial) or not search.listed:
        return method
    listed = search.tries or tries or getattr(problem, "tries", [])
    for number, design in enumerate(listed, 1):
        try:
            problem.counts(design)
        except InputError as error:
            raise InputError(str(error).replace("The design", f"Listed try {number}", 1)) from None
    return Method(method.label, search.model_copy(update={"tries": listed}), method.about)


def _execute(
    kind: str,
    cases: list[CaseResult],
    dispatches: Sequence[str],
    options: Options,
    tries: list,
    imported: list,
) -> Study:
    problems, methods = [case.problem for case in cases], resolve_methods(options.methods)
    if tries and not any(isinstance(method.search, Trial) for method in methods):
        raise InputError('Listed tries are scored by the method "trial". Add it to the methods.')
    if methods and (fixed := [problem.name for problem in problems if not problem.variables]):
        raise InputError(
            f"{fixed[0]} has no variables to search. Give a component units = {{ min = 0, max = 100 }}."
        )
    if clash := {row["method"] for row in imported} & {method.label for method in methods}:
        raise InputError(
            "Imported results and a method are both called "
            f'"{min(clash)}". Rename one, as in ours={min(clash)}.'
        )
    by_case = [[_with_tries(method, problem, tries) for method in methods] for problem in problems]
    described = [
        {"label": method.label, **method.about, "runs": 1 if method.deterministic else int(options.runs)}
        | ({"tries": [own[k].search.tries for own in by_case]} if isinstance(method.search, Trial) else {})  # type: ignore[attr-defined]
        for k, method in enumerate(methods)
    ]
    limit = None if options.time_limit is None else min(float(options.time_limit), 1e12)
    plan = Plan(
        kind,
        described,
        int(options.runs),
        int(options.budget),
        int(options.seed),
        limit,
        list(dispatches),
        imported,
    )
    listed = [
        {"label": case.label, "values": case.values, "fingerprint": fingerprint(case.problem.case)}
        for case in cases
    ]
    folder, shared = Folder(options.out), Shared(problems, dispatches, limit, by_case, plan.budget)
    with (
        Workers(shared, options.workers, options.scheduler) as workers,
        folder.claimed(asdict(plan) | {"cases": listed}, options.overwrite) as versions,
    ):
        for index, problem in enumerate(problems):
            saving.save_case(folder, index, problem)
        optima = solve_all(
            workers, folder, CHAIN if kind == "sweep" else 1, options.watch, schedules=kind == "compare"
        )
        for case, benchmarks in zip(cases, optima, strict=True):
            case.benchmarks = benchmarks
        tasks = saving.run_tasks(plan, cases)
        runs = {task: saved for task in tasks if (saved := saving.load_run(folder, task))}
        for task, run in workers.map(_run, [task for task in tasks if task not in runs]):
            if run.feasible:
                cases[task[0]].benchmarks.check(run.cost, f'The method "{run.method}"')
            saving.save_run(folder, task, runs.setdefault(task, run))
            options.watch("Running the heuristics", len(runs), len(tasks))
        return saving.assemble(plan, cases, runs, versions)


def compare(
    problems: Sequence[Problem],
    options: Options,
    tries: PathLike | None = None,
    imports: Sequence[PathLike] = (),
) -> Study:
    if not problems or (len(problems) > 1 and (tries or imports)):
        raise InputError("Give one case for listed tries or imported results, and at least one otherwise.")
    names = [problem.name for problem in problems]
    labels = [name if names.count(name) == 1 else f"{name} ({k + 1})" for k, name in enumerate(names)]
    listed = [row["design"] for row in read_designs(Path(tries), problems[0])] if tries else []
    imported = [
        row | {"method": row["method"] or Path(file).stem}
        for file in imports
        for row in read_designs(Path(file), problems[0])
    ]
    if options.methods is None:
        own = getattr(problems[0], "methods", []) if len(problems) == 1 else []
        options = replace(options, methods=own or DEFAULT_METHODS)
    cases = [
        CaseResult(label, problem, Benchmarks(None, None))
        for label, problem in zip(labels, problems, strict=True)
    ]
    return _execute("compare", cases, DISPATCHES, options, listed, imported)


def sweep(
    problem: LoadedProblem, vary: Mapping[str, Sequence[Any]], dispatch: str, options: Options
) -> Study:
    """Every combination of the values, the last key changing fastest."""
    if dispatch not in (*DISPATCHES, "both") or (options.methods and dispatch == "foresight"):
        raise InputError(
            'The dispatch must be "rule", "foresight" or "both", and heuristics need the rule optimum.'
        )
    if not vary or any(
        isinstance(values, str) or not hasattr(values, "__len__") or len(values) == 0
        for values in vary.values()
    ):
        raise InputError(
            "A sweep needs a key and a list of its values, as in --vary reliability.max_elf=0.1,0.01."
        )
    cases, faults = [], list[str]()
    for number, combination in enumerate(product(*vary.values())):
        if number >= MAX_POINTS:
            raise InputError(f"A sweep may have at most {MAX_POINTS:,} points.")
        values = {
            key: value.tolist() if hasattr(value, "tolist") else value
            for key, value in zip(vary, combination, strict=True)
        }
        label = ", ".join(f"{key} = {shown(value)}" for key, value in values.items())
        try:
            cases.append(CaseResult(label, problem.changed(values), Benchmarks(None, None), values))
        except InputError as error:
            faults += error.faults or [str(error)]
    if faults:
        raise InputError.listing("The sweep", faults)
    options = replace(options, methods=options.methods or [])
    return _execute("sweep", cases, DISPATCHES if dispatch == "both" else [dispatch], options, [], [])
