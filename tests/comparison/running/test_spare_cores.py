"""Spare cores change nothing but the times."""

import os
import threading
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from support.studies import compare, results

import gridgap
from gridgap.comparison.running import engine, spare_cores
from gridgap.comparison.running.spare_cores import SpareCores, room_for_processes
from gridgap.comparison.running.workload import Workload

CASE = {
    "model": {
        "function": lambda x: 3 + (x[0] - 17) ** 2 + abs(x[1] - 40),
        "variables": {"a": {"max": 90}, "b": {"max": 90}},
    }
}


@pytest.fixture
def eager(monkeypatch):
    """One more process starts at once, and the optimum waits until it has ended a run."""
    monkeypatch.setattr(spare_cores, "WORTH_A_START_S", 0)
    monkeypatch.setattr(spare_cores, "room_for_processes", lambda: 1)
    has_answered = threading.Event()
    outcome, find_optima = spare_cores._Outcome, engine._find_optima

    def noted_outcome(*arguments, **keywords):
        has_answered.set()
        return outcome(*arguments, **keywords)

    def find_optima_late(session, *arguments):
        assert not session.workers.uses_spare_cores or has_answered.wait(120)
        find_optima(session, *arguments)

    monkeypatch.setattr(spare_cores, "_Outcome", noted_outcome)
    monkeypatch.setattr(engine, "_find_optima", find_optima_late)


@pytest.mark.slow
def test_results_are_those_of_one_process(eager):
    alone = compare(CASE, "random,trial", runs=6, out=None)
    assert results(compare(CASE, "random,trial", runs=6, workers=None)) == results(alone)


@pytest.mark.slow
def test_the_run_of_a_process_that_dies_is_done_here(eager):
    here = os.getpid()

    def dies_elsewhere(bounds, evaluate, rng):
        if os.getpid() != here:
            Path("died").touch()
            os._exit(1)
        evaluate([[17, 40]])

    study = compare(CASE, [dies_elsewhere], runs=3, workers=None, out=None)
    assert Path("died").exists()
    assert study.runs["objective"].tolist() == [3, 3, 3]


def doubled(workload, task):
    return 2 * task


@pytest.mark.parametrize("least_s", [0, 10**4])
def test_little_work_and_work_that_cannot_be_sent_stay_here(least_s, monkeypatch):
    monkeypatch.setattr(spare_cores, "room_for_processes", lambda: 1)
    monkeypatch.setattr(spare_cores, "Thread", None)
    problem = gridgap.load(CASE)
    problem.warm_up()
    cannot_be_sent = {"lock": threading.Lock()} if least_s else {}
    workload = Workload([problem], [], None, exact=cannot_be_sent)
    with ExitStack() as cleanup:
        cores = SpareCores(workload, doubled, doubled, None, [1, 2, 3], cleanup, least_s)
        assert list(cores.results([2, 3, 4])) == [(2, 4), (3, 6), (4, 8)]


@pytest.mark.parametrize(
    ("cores", "times_what_is_held", "expected"), [(8, 1, 0), (8, 4, 2), (8, 99, 7), (1, 99, 0)]
)
def test_processes_stay_within_the_cores_and_the_memory(monkeypatch, cores, times_what_is_held, expected):
    process = SimpleNamespace(children=lambda recursive: [], memory_info=lambda: SimpleNamespace(rss=10**9))
    monkeypatch.setattr(spare_cores, "usable_threads", lambda: cores)
    monkeypatch.setattr(psutil, "Process", lambda: process)
    monkeypatch.setattr(
        psutil, "virtual_memory", lambda: SimpleNamespace(available=times_what_is_held * 10**9)
    )
    assert room_for_processes() == expected
