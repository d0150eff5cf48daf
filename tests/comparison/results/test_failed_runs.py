"""A failed run counts as having found nothing, keeps what it had scored, and is shown wherever it counts."""

import csv
import json
import shutil
import subprocess
from pathlib import Path

import openpyxl
import pytest
from support.cases import bare, profile

import gridgap

#: Each unit costs 10 and gives 1 kW, so three meet the load, at a cost of 30.
CASE = bare([3, 3], sources={"s": profile(1, {"max": 5}, capital=10)}) | {"reliability": {"max_elf": 0}}
MESSAGE = r"=1+1 <b>50% of \input{x} & $y_1$"


def crashes(bounds, evaluate, rng):
    evaluate([3])
    raise RuntimeError(MESSAGE)


def modest(bounds, evaluate, rng):
    evaluate([4])


def crashing_first(count):
    """A method that scores the optimum and fails in its first runs, and in the others scores it second."""
    begun = []

    def flaky(bounds, evaluate, rng):
        begun.append(True)
        if len(begun) <= count:
            crashes(bounds, evaluate, rng)
        evaluate([[5], [3]])

    return flaky


def column(path, heading):
    with Path(path).open(encoding="utf-8-sig") as file:
        return [row[heading] for row in csv.DictReader(file)]


def test_a_method_that_always_fails_ranks_last_though_it_had_scored_the_optimum():
    study = gridgap.sweep(CASE, {"sources.s.capital": [10, 20]}, [crashes, modest], runs=3, dispatch="rule")
    result = study.to_dict()
    ranking = [(row["method"], row["mean_rank"], row["failed_runs"]) for row in result["ranking"]]
    assert ranking == [("modest", 1, 0), ("crashes", 2, 6)]
    assert result["ranking"][1]["targets_reached"] == 0

    summary = result["points"][0]["summary"][0]
    assert (summary["feasible_runs"], summary["best_objective"], summary["best_design"]) == (0, None, None)
    [test] = result["points"][0]["tests"]
    assert (test["a12"], test["first_failed_runs"], test["second_failed_runs"]) == (0, 3, 0)
    run = result["points"][0]["runs"][0]
    assert (run["design"], run["cost"], run["feasible"], run["search_gap"]) == ({"s": 3}, 30, True, None)


def test_a_method_that_failed_is_listed_after_one_that_ties_with_it():
    def infeasible(bounds, evaluate, rng):
        evaluate([0])

    study = gridgap.sweep(
        CASE, {"sources.s.capital": [10, 20]}, [crashes, infeasible], runs=1, dispatch="rule"
    )
    ranking = [(row["method"], row["mean_rank"]) for row in study.to_dict()["ranking"]]
    assert ranking == [("infeasible", 1.5), ("crashes", 1.5)]


def test_a_failure_saves_no_evaluations_and_improves_no_mean():
    [summary] = gridgap.compare(CASE, [crashing_first(1)], runs=3, budget=100).to_dict()["summary"]
    assert (summary["median_cost"], summary["worst_cost"], summary["mean_cost_of_feasible"]) == (
        30,
        None,
        None,
    )
    assert summary["evaluations"] == 2
    assert summary["targets"][0] == {"target": 0, "share": 2 / 3, "expected_evaluations": (100 + 2 + 2) / 2}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("failures")
    methods = [crashing_first(2), crashes, modest]
    gridgap.compare([CASE, CASE], methods, runs=3, out=out)
    return out


@pytest.mark.parametrize("name", ["summary", "designs", "spread", "targets", "tests", "ranks"])
def test_each_table_of_methods_counts_the_failures(folder, name):
    heading = "First failed" if name == "tests" else "Failed"
    counts = {
        "tests": ["2 of 3", "2 of 3", "3 of 3", "0 of 3", "0 of 3", "3 of 3"],
        "ranks": ["0 of 6", "2 of 6", "6 of 6"],  # mean ranks of 1.5, 1.75 and 2.75
    }.get(name, ["2 of 3", "3 of 3", "0 of 3", "0 of 3", "3 of 3", "0 of 3"])
    assert column(folder / f"tables/{name}.csv", heading) == counts
    captions = [(folder / f"tables/{name}.{kind}").read_text(encoding="utf-8") for kind in ("tex", "md")]
    captions.append(openpyxl.load_workbook(folder / "tables/all.xlsx")[name]["A1"].value)
    assert all("Failed runs: flaky 2 of 6; crashes 6 of 6." in caption for caption in captions)


def test_no_table_names_a_method_without_its_failures(folder):
    tables = [file.read_text(encoding="utf-8") for file in (folder / "tables").glob("*.md")]
    of_methods = [table for table in tables if "flaky" in table]
    assert len(of_methods) > 10
    assert all("Failed runs: flaky" in table or "crashes 3 of 3" in table for table in of_methods)


def test_a_median_that_falls_on_a_failed_run_says_so(folder):
    assert column(folder / "tables/summary.csv", "Median ($)")[:3] == ["failed", "failed", "40.0"]


def test_the_methods_and_figures_name_the_failures_and_an_error_stays_text(folder):
    assert "crashes failed in 6 of 6 runs" in (folder / "methods.md").read_text(encoding="utf-8")
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;50%" in page
    assert "<b>" not in page
    # Two figures rank the methods. In each case four show how they fared, and two the costs of their best designs.
    assert page.count("whatever it had scored.</figcaption>") == 2 + 2 * (4 + 2)
    assert column(folder / "tables/runs.csv", "Result")[0] == f"RuntimeError: {MESSAGE}"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_sets_an_errors_message(folder):
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", folder / "tables/all.tex"]
    done = subprocess.run(command, capture_output=True, check=False)
    assert done.returncode == 0, done.stdout.decode(errors="replace")[-1500:]


def test_a_failed_run_has_an_empty_front_and_keeps_its_points():
    def silent(bounds, evaluate, rng):
        pass

    case = CASE | {"reliability": {"max_elf": 1}}
    gridgap.front(case, "cost,lpsp", [crashes, silent, "random"], points=4, runs=2, budget=50, out="study")
    result = json.loads(Path("study/results.json").read_text(encoding="utf-8"))
    assert [row["median_hypervolume_ratio"] for row in result["summary"]] == [0, 0, 1]
    assert result["runs"][0]["front"] == [{"design": {"s": 3}, "cost": 30, "lpsp": 0}]
    assert column("study/tables/summary.csv", "Failed") == ["2 of 2", "2 of 2", "0 of 2"]
    assert column("study/tables/tests.csv", "Second failed")[:3] == ["2 of 2", "0 of 2", "0 of 2"]
    assert sum(map(bool, column("study/tables/runs.csv", "Error"))) == 4
    assert "silent failed in 2 of 2 runs" in Path("study/methods.md").read_text(encoding="utf-8")
