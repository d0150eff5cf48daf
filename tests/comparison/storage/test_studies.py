import errno
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support.cases import brute_force, village, write_case
from support.files import write
from support.processes import dask_cluster, wait_until
from support.studies import compare, ten_designs

import gridgap
from gridgap.comparison.running import engine, studies
from gridgap.comparison.running.options import Options

SMALL = {"runs": 3, "budget": 200}
SLOW = (
    "import time\ndef search(bounds, evaluate, rng):\n    time.sleep(0.1)\n    "
    "evaluate(rng.integers(bounds[:, 0], bounds[:, 1] + 1, (50, len(bounds))))\n"
)


pytestmark = pytest.mark.usefixtures("no_figures")


def outcome(study):
    return study.runs.drop(columns="seconds").to_json(), study.rule.design, study.foresight.cost


def saved_runs(folder):
    return len(list(Path(folder).glob("parts/run-*")))


def mine(bounds, evaluate, rng):
    while True:
        try:
            evaluate(rng.uniform(bounds[:, 0], bounds[:, 1]))
        except Exception:
            continue


def breaks_once(bounds, evaluate, rng):
    evaluate(bounds[:, 1])
    if rng.random() > 0.6:
        raise ValueError("on purpose")


def test_own_methods_share_the_budget_and_fail_alone():
    study = gridgap.compare(village(), ["ga", "small=ga(population=8)", mine, breaks_once], **SMALL)
    runs = study.runs
    assert runs.groupby("method").evaluations.max().to_dict() == {
        "ga": 200,
        "small": 200,
        "mine": 200,
        "breaks_once": 1,
    }
    assert runs[runs.error.notna()][["method", "seed", "feasible"]].to_numpy().tolist() == [
        ["breaks_once", 0, True]
    ]
    best, good = brute_force(gridgap.load(village())), runs[runs.feasible & runs.error.isna()]
    assert good.search_gap.tolist() == pytest.approx((good.cost / best - 1).tolist())
    assert (1 + good.gap).tolist() == pytest.approx(
        ((1 + good.search_gap) * (1 + study.dispatch_gap)).tolist()
    )


def test_imported_designs_are_scored_again():
    Path("matlab.csv").write_text("Results\nRun;Wind;PV;Battery;Cost\n1;60;80;90;1,5\n2;0;0;0;2,5\n")
    runs = gridgap.compare(village(), [], imports="matlab.csv").runs
    assert runs[["method", "seed", "feasible"]].to_numpy().tolist() == [
        ["matlab", 1, True],
        ["matlab", 2, False],
    ]
    assert runs.cost[0] == 60 * 3100 + 80 * 1070 + 90 * 730
    Path("matlab.csv").write_text("wind,pv,battery\n1,2,3\n1,2.5,300\n")
    with pytest.raises(gridgap.InputError, match=r"line 3: pv = 2.5(.|\n)*battery = 300"):
        gridgap.compare(village(), [], imports="matlab.csv")


def test_a_heuristic_below_the_bound_stops_the_study(monkeypatch):
    def undercut(*task):
        run = run_method(*task)
        return type(run)(**vars(run) | {"objective": 1.0})

    run_method = engine.run_method
    monkeypatch.setattr(engine, "run_method", undercut)
    with pytest.raises(gridgap.InconsistencyError):
        gridgap.compare(village(), ["ga"], **SMALL)


def test_workers_change_nothing():
    cases = [village(), village(48)]
    alone, together = (
        gridgap.compare(cases, ["ga", "pso", lambda *given: mine(*given)], workers=workers, **SMALL)
        for workers in (1, 2)
    )
    assert outcome(alone) == outcome(together)
    assert together.to_dict()["friedman"]["cases"] == 2


def test_a_killed_study_resumes_to_the_same_results():
    Path("slow.py").write_text(SLOW)
    command = [
        "compare",
        write_case(village()),
        "--methods",
        "slow.py:search,pso",
        "--runs",
        "12",
        "--budget",
        "200",
        "--out",
        "study",
    ]
    with subprocess.Popen([sys.executable, "-m", "gridgap", *command], stderr=subprocess.DEVNULL) as process:
        wait_until(lambda: saved_runs("study") >= 3)
        process.kill()
    assert saved_runs("study") < 24
    with pytest.raises(gridgap.InputError, match="not finished"):
        gridgap.report("study")
    kept = Path("study/parts/run-0-0-0.json").read_text()
    resumed, whole = (
        gridgap.compare("case.toml", "slow.py:search,pso", runs=12, budget=200, out=out)
        for out in ("study", None)
    )
    assert outcome(resumed) == outcome(whole)
    assert Path("study/parts/run-0-0-0.json").read_text() == kept


@pytest.mark.parametrize("writes", [0, 2, 5, 8, 14])
def test_a_full_disk_loses_nothing(writes, monkeypatch):
    def fsync(_, left=iter(range(writes))):  # noqa: B008
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(gridgap.InputError, match="No space left"):
        patch.setattr(os, "fsync", fsync)
        gridgap.compare(village(), ["ga"], out="study", **SMALL)
    assert outcome(gridgap.compare(village(), ["ga"], out="study", **SMALL)) == outcome(
        gridgap.compare(village(), ["ga"], **SMALL)
    )
    assert not list(Path("study").rglob("*.partial"))


def test_a_folder_with_other_work_is_never_overwritten_unasked():
    Path("study").mkdir()
    for name in ("report.html", "notes.txt"):
        Path("study", name).write_text("mine")
    with pytest.raises(gridgap.InputError, match=r"report\.html"):
        gridgap.compare(village(), ["ga"], out="study", **SMALL)
    assert sorted(os.listdir("study")) == ["notes.txt", "report.html"]
    gridgap.compare(village(), ["ga", "pso"], out="study", overwrite=True, **SMALL)
    assert Path("study/replaced/report.html").read_text() == "mine"
    for case in (village(100), village() | {"name": "Another"} | {"reliability": {"max_elf": 0.3}}):
        with pytest.raises(gridgap.InputError, match="a different study"):
            gridgap.compare(case, ["ga", "pso"], out="study", **SMALL)
    gridgap.compare(village(), ["ga"], out="study", overwrite=True, **SMALL)
    assert (
        saved_runs("study"),
        Path("study/tables/tests.csv").exists(),
        Path("study/notes.txt").read_text(),
    ) == (3, False, "mine")


def test_report_rebuilds_everything_from_the_folder_alone(monkeypatch):
    study = gridgap.compare(write_case(village()), out="study", **SMALL)
    before = Path("study/tables/summary.tex").read_text()
    os.remove("case.toml")
    shutil.rmtree("study/tables")
    monkeypatch.setattr("gridgap.models.solve.optima.OptimumSolver.solve", None)
    assert json.dumps(gridgap.report("study").to_dict()) == json.dumps(study.to_dict())
    assert Path("study/tables/summary.tex").read_text() == before


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_results_and_one_that_differs_is_refused(
    monkeypatch,
):
    Path("slow.py").write_text(SLOW)
    with dask_cluster() as (address, workers):

        def kill_one(stage, done, total):
            if "heuristics" in stage and done == 6:
                workers[0].kill()

        options = Options("slow.py:search,ga,pso", runs=12, budget=200, scheduler=address, watch=kill_one)
        assert outcome(studies.compare([gridgap.load(village())], options)) == outcome(
            gridgap.compare(village(), options.methods, runs=12, budget=200)
        )
        assert workers[0].poll() is not None
        vary = {"reliability.max_elf": [0.1, 0.05]}
        assert gridgap.sweep(village(), vary, scheduler=address).points.equals(
            gridgap.sweep(village(), vary).points
        )

        def of_the_case(x):
            return float(Path("fee.txt").read_text()) + x[0]

        write({"fee.txt": "1", "elsewhere/fee.txt": "2"})
        with pytest.raises(gridgap.InputError, match=r"two versions of the file fee\.txt"):
            compare(ten_designs(of_the_case), scheduler=address, out=None)
        with monkeypatch.context() as patch, pytest.raises(gridgap.InputError, match=r"not 0\.1\.0 edited"):
            patch.setattr("gridgap.comparison.running.dask_cluster.installation", lambda: "0.1.0 edited")
            gridgap.sweep(village(), vary, scheduler=address)


def test_a_sweep_equals_its_points_solved_alone():
    vary = {"battery.capital": [300, 2000], "reliability.max_elf": [0.2, 0.05, 0.01]}
    points = gridgap.sweep(village(), vary, ["pso"], out="sweep", **SMALL).to_dict()["points"]
    assert len(points) == 6
    for point in points:
        alone = gridgap.load(village(), point["values"])
        assert point["cost"] == brute_force(alone)
        assert point["foresight"]["cost"] == pytest.approx(gridgap.solve(alone).cost)
        assert len(point["runs"]) == 3
    assert gridgap.report("sweep").points.cost.tolist() == [point["cost"] for point in points]


def test_a_sweep_over_elf_fits_lcoe_and_survives_an_infeasible_point():
    study = gridgap.sweep(
        gridgap.load(village(), {"limits.max_capital": 9e4}),
        {"reliability.max_elf": [0.4, 0.2, 0.1, 1e-9]},
        dispatch="rule",
        out="front",
    )
    assert study.points.status.tolist() == ["optimal"] * 3 + ["infeasible"]
    slope, intercept = np.polyfit(np.log([0.4, 0.2, 0.1]), study.points.lcoe[:3], 1)
    assert (study.lcoe_fit["slope"], study.lcoe_fit["intercept"]) == pytest.approx((slope, intercept))
