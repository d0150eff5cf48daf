"""A function has one optimum. Nothing that is written or printed of it speaks of a rule, or of foresight."""

import re
from dataclasses import replace
from pathlib import Path

import pytest
from matplotlib.text import Text

import gridgap
from gridgap.comparison.output.figures.catalogue import pictures_of
from gridgap.comparison.output.view import View
from gridgap.models.solve.optima import OptimumSolver
from gridgap.progress import ProgressDisplay
from gridgap.terminal_results import show_result, show_solution

SCRIPT = """
import numpy as np

load = 2 + np.sin(np.arange(48.0))
price = 1.0


def plant(x):
    pv = x[0] * np.ones(48)
    engine = np.maximum(load - pv, 0)
    parts = {"capital": 30 * x[0] + 1, "fuel": price * engine.sum()}
    return {"cost": sum(parts.values()), "fuel": engine.sum(), "parts": parts}
"""
OF_A_SYSTEM = re.compile(r"(?i)\brules?\b|foresight|dispatch.gap|\bMILP\b|pyomo|highspy|pvlib")
#: How a design would be called an optimum: in a heading, a legend, a status or a sentence.
CALLED_OPTIMAL = re.compile(
    r"\bOptimum\b|[Tt]he proven optim(um|a)\b|The optimum of|the optimum found|against the optimum|[|,] ?optimal"
)


def case_of(status):
    Path("plant.py").write_text(SCRIPT)
    series = {"load": {"role": "demand"}, "pv": {"role": "supply"}, "engine": {"role": "supply"}}
    size = {"max": 5, "continuous": status == "best_known"}
    return {
        "model": {"function": "plant.py:plant", "record": False, "series": series, "variables": {"a": size}}
    }


def written(folder):
    """JSON keeps its released keys, and the saved study is not for reading."""
    files = [path for path in Path(folder).rglob("*") if path.suffix in (".tex", ".md", ".csv", ".html")]
    texts = {str(path): path.read_text(encoding="utf-8-sig") for path in files}
    return {name: re.sub(r"base64,[^\"]*", "", text) for name, text in texts.items()}


def drawn(result):
    return {
        f"the figure {picture.name}": "\n".join(
            [picture.caption, *(text.get_text() for text in picture.figure().findobj(Text))]
        )
        for picture in pictures_of(result, View())
    }


def found(pattern, texts):
    return [(name, match[0]) for name, text in texts.items() for match in pattern.finditer(text)]


@pytest.mark.slow
@pytest.mark.parametrize("status", ["optimal", "time_limit", "best_known"])
def test_nothing_of_a_functions_study_speaks_of_a_rule(status, monkeypatch, capsys, no_figures):
    if status == "time_limit":  # a real one would rest on the machine's speed
        solve = OptimumSolver.solve
        monkeypatch.setattr(
            OptimumSolver,
            "solve",
            lambda *given, **named: replace(solve(*given, **named), status=status, lower_bound=1.0),
        )
    problem = gridgap.load(case_of(status))
    effort = {"runs": 2, "budget": 8, "time_limit": 0.2 if status == "best_known" else None}
    study = gridgap.compare(problem, "ga(population=4),trial", out="compared", **effort)
    assert study.rule.status == status
    sweep = gridgap.sweep(problem, {"model.variables.a.max": [4, 5]}, "random", out="swept", **effort)
    show_solution(gridgap.solve(problem, time_limit=effort["time_limit"], out="solved"), problem)
    results = [study, sweep]
    if status == "optimal":
        results.append(gridgap.sensitivity(problem, out="moved"))
        results.append(gridgap.front(problem, methods="nsga2(population=4)", points=3, out="front", **effort))
        claims = [{"label": "Published", "design": {"a": 3}, "cost": 91}]
        results.append(gridgap.audit(case_of(status) | {"claims": claims}, out="audited"))
    for result in results:
        show_result(result)

    texts = (
        written(".")
        | drawn(study)
        | {"the notebook": study._repr_html_(), "the terminal": capsys.readouterr().out}
    )
    assert len(texts) > 50
    assert found(OF_A_SYSTEM, texts | {"the sweep": str(drawn(sweep))}) == []
    assert bool(found(CALLED_OPTIMAL, texts)) == (status == "optimal"), found(CALLED_OPTIMAL, texts)


@pytest.mark.parametrize(
    ("best", "bound", "line"),
    [
        (200, 150, "Proving: best 200, bound 150, gap 25.00%"),
        (200, -1e9, "Proving: best 200, no close bound yet"),
        (float("inf"), 150, "Proving: nothing feasible yet, bound 150"),
        (200, -float("inf"), "Searching: best 200"),
    ],
)
def test_the_progress_line_calls_nothing_an_optimum(best, bound, line):
    display = ProgressDisplay()
    display.listen("rule", best, bound)
    assert [task.description for task in display.bars.tasks] == [line]
