"""A study that any release has saved opens whole and resumes. Each fixture was written by the release of its format."""

import contextlib
import json
import os
import shutil
from pathlib import Path

import pytest
from support import formats
from support.studies import compare, contents, count_work, read_back, results

import gridgap

FIXTURES = ["1", "2", "3", "3-periods", "4"]


def copied(fixture):
    """What the study printed when it was made. The files that it was made from are put beside it."""
    shutil.copytree(Path(__file__).parent.with_name(f"saved-format-{fixture}"), "study")
    assert json.loads(Path("study/study.json").read_text())["format"] == int(fixture[0])
    for name in {"case.toml", "cost.txt", "floor.txt"} & set(os.listdir("study")):
        shutil.copy(Path("study", name), name.replace("cost.txt", "cost.py"))
    return json.loads(Path("study/results.json").read_text())


def case_of_the_study():
    return gridgap.load("case.toml") if Path("case.toml").exists() else read_back().cases[0].problem


def says_it_is_unchecked(study):
    return any("inputs cannot be checked" in warning for warning in study.to_dict()["warnings"])


@pytest.mark.parametrize("fixture", FIXTURES)
def test_it_opens_whole_without_its_code(fixture):
    stored = copied(fixture)
    Path("cost.py").unlink(missing_ok=True)
    with formats.without_figures():
        study = gridgap.report("study")
    reported = json.loads(json.dumps(study.to_dict()))
    for new, old in zip(reported["runs"], stored["runs"], strict=True):
        assert {name: new[name] for name in old} == old
    for name in ("status", "design", "cost", "lower_bound", "seconds"):
        assert reported["rule"][name] == stored["rule"][name]
    assert says_it_is_unchecked(study) == (fixture != "4")
    problem = study.cases[0].problem
    if problem.has_series:
        assert problem.evaluate(stored["rule"]["design"]).cost[0] == pytest.approx(stored["rule"]["cost"])
        assert len(study.foresight.schedule.periods) == len(problem.horizon.periods)


@pytest.mark.parametrize("fixture", FIXTURES)
def test_it_resumes_and_grows(fixture, monkeypatch):
    stored = copied(fixture)
    problem = case_of_the_study()
    Path("study/parts/run-0-1-0.json").unlink()
    work = count_work(monkeypatch)
    resumed = compare(problem, "pso,ga,trial", budget=60)
    assert work == {"pso": 2, "trial": 1}
    assert resumed.rule.seconds == stored["rule"]["seconds"]
    assert list(resumed.runs.cost[2:]) == pytest.approx([run["cost"] for run in stored["runs"]])
    assert results(read_back()) == results(resumed)
    assert says_it_is_unchecked(resumed) == says_it_is_unchecked(read_back()) == (fixture != "4")
    assert not Path("study/replaced").exists()


def test_a_method_that_is_left_out_of_the_first_resume_is_still_there(monkeypatch):
    copied("3")
    work = count_work(monkeypatch)
    compare("case.toml", "trial", budget=60)
    compare("case.toml", "trial,ga", budget=60)
    assert not work


def test_it_is_left_as_it_was_if_its_code_has_changed():
    copied("3")
    before = contents()
    Path("cost.py").write_text(Path("cost.py").read_text().replace("7", "8"))
    with pytest.raises(gridgap.InputError, match="has changed: its code"):
        compare("case.toml", "ga,trial", budget=60)
    assert contents() == before


def test_a_full_disk_while_it_is_brought_up_to_date_loses_nothing(monkeypatch):
    copied("3")
    whole, problem, replace = results(read_back()), case_of_the_study(), os.replace
    work = count_work(monkeypatch)
    while json.loads(Path("study/study.json").read_text())["format"] == 3:
        room = iter([1, 1])

        def replace_if_room(*paths, room=room):
            if not next(room, None):
                raise OSError(28, "No space left on device")
            replace(*paths)

        with monkeypatch.context() as patch, contextlib.suppress(gridgap.InputError):
            patch.setattr(os, "replace", replace_if_room)
            compare(problem, "ga,trial", budget=60)
        assert results(read_back()) == whole
    assert results(compare(problem, "ga,trial", budget=60)) == whole
    assert not work
