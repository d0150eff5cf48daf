"""A study keeps a function's trace, and uses it again only for the same inputs and ranges."""

import io
import os
import pickle
import shutil
from pathlib import Path

import pytest
from support.studies import compare

from gridgap.comparison.storage import traces
from gridgap.models.function.scoring import ScoreSource

SCRIPT = """
import numpy as np

def cost(x):
    if x[0] == 777:  # which the first calls never meet, but the tracer does
        return float(np.loadtxt("bargain.txt"))
    return 10 + abs(x[0] - 30)
"""


def case(high=1000):
    return {"model": {"function": "mine.py:cost", "variables": {"a": {"max": high}}}}


@pytest.fixture
def tracings(monkeypatch):
    Path("mine.py").write_text(SCRIPT)
    Path("bargain.txt").write_text("5")
    made = []
    new_trace = ScoreSource._new_trace

    def counted(*arguments):
        made.append(new_trace(*arguments))
        return made[-1]

    monkeypatch.setattr(ScoreSource, "_new_trace", counted)
    return made


def test_a_later_command_traces_nothing_and_still_checks(tracings):
    first = compare(case())
    later = compare(case(), runs=3, gap=0.01)
    assert len(tracings) == 1
    assert (later.rule.status, later.rule.objective) == (first.rule.status, 5) == ("optimal", 5)
    assert later.rule.checked[0]["directions_taken"] == 2


@pytest.mark.slow
def test_other_ranges_another_gridgap_and_an_overwrite_trace_again(tracings, monkeypatch):
    compare(case())
    assert compare([case(), case(500)]).cases[1].main.objective == 10
    assert len(tracings) == 2
    compare(case(), overwrite=True)
    assert len(tracings) == 3
    monkeypatch.setattr(traces, "installation", lambda: "another")
    compare(case())
    assert len(tracings) == 4
    assert len(list(Path("study/parts").glob("trace-*"))) == 1


def test_a_file_that_only_the_tracer_read_counts(tracings):
    compare(case())
    for part in Path("study/parts").iterdir():
        if not part.name.startswith("trace-"):
            part.unlink()
    Path("bargain.txt").write_text("7")
    assert compare(case()).rule.objective == 7
    assert len(tracings) == 2


def test_a_kept_trace_holds_no_absolute_path_and_moves_with_its_project(tracings):
    compare(case())
    [part] = Path("study/parts").glob("trace-*")
    assert os.fsencode(Path.cwd()) not in part.read_bytes()
    os.chdir(shutil.copytree(Path.cwd(), Path("moved").absolute(), ignore=shutil.ignore_patterns("moved")))
    trace = compare(case()).cases[0].problem.source.trace
    assert len(tracings) == 1
    assert os.fsencode(Path("mine.py").resolve()) in pickle.dumps(trace)


def test_a_damaged_trace_is_made_again(tracings):
    compare(case())
    [part] = Path("study/parts").glob("trace-*")
    part.write_bytes(part.read_bytes()[:-40])
    assert compare(case(), gap=0.01).rule.objective == 5
    assert len(tracings) == 2


@pytest.mark.parametrize("named", [os.getcwd, eval, ScoreSource, traces.keep_traces])
def test_nothing_but_data_is_read_back(named):
    with pytest.raises(pickle.UnpicklingError, match="is no part of a trace"):
        traces._DataUnpickler(io.BytesIO(pickle.dumps(named))).load()
