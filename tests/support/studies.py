"""Small saved studies, made without their tables and figures, and a count of the work that they take."""

from collections import Counter
from pathlib import Path

import gridgap
from gridgap.comparison.running import engine, studies
from gridgap.comparison.running.options import Options
from gridgap.comparison.storage.folder import Folder
from gridgap.comparison.storage.saved_study import SavedStudy
from gridgap.comparison.storage.studies import load_study
from gridgap.models.solve.optima import OptimumSolver

#: By design. The least is 5 at design 3, and after the edit 2 at design 6.
COSTS, EDITED_COSTS = [9, 8, 7, 5, 6, 7, 8, 9, 10, 11], [9, 8, 7, 5, 6, 7, 2, 9, 10, 11]


def ten_designs(function, **model):
    return {"model": {"function": function, "record": False, "variables": {"a": {"max": 9}}} | model}


def options(methods="random", **given):
    return Options(methods, **{"runs": 2, "budget": 12, "out": "study"} | given)


def compare(cases, methods="random", **given):
    listed = cases if isinstance(cases, list) else [cases]
    problems = [case if hasattr(case, "evaluate") else gridgap.load(case) for case in listed]
    return studies.compare(problems, options(methods, **given))


def read_back(path="study"):
    folder = Folder(path)
    return load_study(SavedStudy.of(folder, folder.manifest()))


def results(study):
    """All but the times."""
    optima = [
        (solution.status, solution.design, solution.objective)
        for case in study.cases
        for solution in case.benchmarks.solutions
    ]
    return optima, study.runs.drop(columns="seconds").to_json()


def contents(folder="study"):
    return {
        path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file() and path.name != ".lock"
    }


def count_work(monkeypatch):
    """A counter of the "proofs" and of each method's runs from now on."""
    work = Counter()
    solve, run = OptimumSolver.solve, engine.run_method

    def counted_solve(*arguments, **keywords):
        work["proofs"] += 1
        return solve(*arguments, **keywords)

    def counted_run(problem, label, *arguments):
        work[label] += 1
        return run(problem, label, *arguments)

    monkeypatch.setattr(OptimumSolver, "solve", counted_solve)
    monkeypatch.setattr(engine, "run_method", counted_run)
    return work
