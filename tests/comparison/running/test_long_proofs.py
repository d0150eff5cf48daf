"""A proof that is stopped, killed or shared out ends at the same optimum."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from support.cases import village, write_case
from support.processes import dask_cluster, wait_until

import gridgap
from gridgap.comparison.running import proofs
from gridgap.models.search import box_proof
from gridgap.models.search import branch_and_bound as branching

#: Makes a small proof slow and eager to save, and denies it a good start, so that its boxes hold the optimum.
SLOWED = """
import time
from gridgap.models.solve import optima
from gridgap.models.search import branch_and_bound as branching
from gridgap.models.search import box_proof
step = branching.BranchAndBound.step
branching.BranchAndBound.step = lambda self: (step(self), time.sleep(0.3))
optima.good_design = lambda oracle, *_: oracle.problem.high.copy()
branching.polish = lambda oracle, counts, *_: counts
box_proof.SAVE_EVERY_S = 0
from gridgap.cli import main
main()
"""


@pytest.fixture
def case():
    machine = {
        "units": {"max": 12},
        "rated_kw": 2,
        "fuel_l_per_kwh": 0.3,
        "fuel_price_per_l": 1,
        "capital": 500,
    }
    return write_case(village(480) | {"generator": machine, "operation": {"strategy": "cycle_charging"}})


@pytest.fixture
def shared_early(monkeypatch):
    for name, value in {"ALONE_S": 0, "BOXES_EACH": 8, "ROUND_S": 0.01}.items():
        monkeypatch.setattr(box_proof, name, value)
    monkeypatch.setattr(
        "gridgap.models.solve.optima.good_design", lambda oracle, *_: oracle.problem.high.copy()
    )
    monkeypatch.setattr(branching, "polish", lambda oracle, counts, *_: counts)


def result(solution):
    return solution.status, solution.design, solution.cost


def test_a_killed_proof_goes_on_from_its_saved_boxes(no_figures, case, monkeypatch):
    expected = result(gridgap.solve(case, "rule"))
    command = [sys.executable, "-c", SLOWED, "solve", case, "--dispatch", "rule", "--out", "proof"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        wait_until(
            lambda: (
                Path("proof/parts/boxes-0.npz").exists()
                and len(np.load("proof/parts/boxes-0.npz")["boxes"]) > 8
            )
        )
        process.kill()
    saved, sizes, step = len(np.load("proof/parts/boxes-0.npz")["boxes"]), [], branching.BranchAndBound.step
    monkeypatch.setattr(
        branching.BranchAndBound, "step", lambda self: (sizes.append(len(self.open)), step(self))
    )
    assert result(gridgap.solve(case, "rule", out="proof")) == expected
    assert sizes[0] == saved


def test_a_proof_that_ran_out_of_time_says_what_would_help_and_goes_on(no_figures, case):
    stopped = gridgap.solve(case, "rule", time_limit=0, out="proof")
    assert stopped.status == "time_limit"
    assert all(word in stopped.advice for word in ("--time-limit", "coarser units"))
    assert gridgap.solve(case, "rule", gap=0.1, out="proof").tolerance == 0.1  # with boxes of its own
    assert result(gridgap.solve(case, "rule", out="proof")) == result(gridgap.solve(case, "rule"))


def test_a_local_worker_that_dies_has_its_boxes_done_again(case, shared_early, monkeypatch):
    rounds, run = [], proofs.ProofWorkers.run

    def kill_one(pool, shares):
        rounds.append(len(shares))
        if len(rounds) == 2:
            psutil.Process(next(iter(pool.workers._pool._executor._processes))).kill()
        return run(pool, shares)

    monkeypatch.setattr(proofs.ProofWorkers, "run", kill_one)
    assert result(gridgap.solve(case, "rule", workers=2)) == result(gridgap.solve(case, "rule"))
    assert len(rounds) > 2


def test_so_does_one_on_dask(case, shared_early, monkeypatch):
    rounds, size = [], proofs.ProofWorkers.size
    Path("mine.py").write_text(
        "from gridgap.models.system.dispatch.rules.builtin import cycle_charging as rule\n"
    )
    problem = gridgap.load(case, {"operation": {"rule": "mine.py:rule"}})
    with dask_cluster() as (address, workers):

        def kill_one(pool, shares, run=proofs.ProofWorkers.run):
            rounds.append(size(pool))
            if len(rounds) == 2:
                workers[0].kill()
            return run(pool, shares)

        monkeypatch.setattr(proofs.ProofWorkers, "run", kill_one)
        assert result(gridgap.solve(problem, "rule", scheduler=address)) == result(
            gridgap.solve(case, "rule")
        )
    assert (rounds[0], rounds[-1]) == (2, 1)
