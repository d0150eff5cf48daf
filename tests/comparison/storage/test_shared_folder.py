"""A sensitivity study and a comparison of the same case in one folder."""

import errno
import json
import os
import shutil
from pathlib import Path

import pytest
from support.cases import bare, profile
from support.latex import build, need_latex, text_by_size
from support.studies import contents, count_work

import gridgap
from gridgap.comparison.output.publishing import last_view
from gridgap.comparison.storage.folder import Folder

CASE = bare([10] * 48, name="Hut", sources={"pv": profile([1] * 48, {"max": 15}, capital=1000)})
CASE["reliability"] = {"max_lpsp": 0}
PRICE = "sources.pv.capital"


def hut(x, price=100.0):
    return price * (1 + abs(x[0] - 3))


FUNCTION = {"name": "Hut", "model": {"function": hut, "record": False, "variables": {"pv": {"max": 9}}}}


def compare(case=CASE, **options):
    return gridgap.compare(case, "random", runs=2, budget=20, out="study", **options)


def sensitivity(case=CASE, by=0.2, **options):
    return gridgap.sensitivity(case, by, PRICE if "sources" in case else "price", out="study", **options)


def priced(capital):
    return CASE | {"sources": {"pv": CASE["sources"]["pv"] | {"capital": capital}}}


def assert_has_both():
    results = json.loads(Path("study/results.json").read_text())
    assert len(results["runs"]) == 2
    assert results["sensitivity"]["base"]["objective"] == results["rule"]["objective"]
    sections = Path("study/sections.tex").read_text()
    for name in ("headline", "sensitivity"):
        assert f"tables/{name}" in sections
        assert Path(f"study/tables/{name}.csv").exists()
    assert "<h2>Sensitivity of Hut</h2>" in Path("study/report.html").read_text()
    assert "one-at-a-time" in Path("study/methods.md").read_text()


@pytest.mark.parametrize(("case", "optima"), [pytest.param(CASE, 2, marks=pytest.mark.slow), (FUNCTION, 1)])
@pytest.mark.parametrize("commands", [(compare, sensitivity), (sensitivity, compare)])
def test_both_stay_in_either_order_and_nothing_is_proven_twice(
    case, optima, commands, monkeypatch, no_figures
):
    work = count_work(monkeypatch)
    for command in commands:
        command(case)
    assert_has_both()
    before = [Path("study", name).read_text() for name in ("results.json", "sections.tex")]
    commands[0](case)
    assert_has_both()
    reported = gridgap.report("study")
    assert [Path("study", name).read_text() for name in ("results.json", "sections.tex")] == before
    assert work == {"proofs": optima + 2, "random": 2}
    assert list(reported.sensitivity.points.change) == pytest.approx([-0.2, 0.2])


@pytest.mark.slow
def test_a_solve_takes_the_optimum_with_its_flows_and_grows_beside_the_sensitivity(monkeypatch, no_figures):
    sensitivity()
    work = count_work(monkeypatch)
    assert gridgap.solve(CASE, "rule", out="study").schedule is not None
    assert work["proofs"] == 0
    compare(day=2)
    sensitivity(by="10%")
    assert_has_both()
    assert last_view(Folder("study")).day == 2
    proofs = work["proofs"]
    sensitivity()
    assert work["proofs"] == proofs


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """By the commands that have run in it."""
    from support.formats import without_figures

    folders = {}
    for commands in ((compare,), (sensitivity,), (compare, sensitivity)):
        folders[commands] = tmp_path_factory.mktemp("saved")
        with pytest.MonkeyPatch.context() as patch, without_figures():
            patch.chdir(folders[commands])
            for command in commands:
                command()
    return lambda *commands: shutil.copytree(folders[commands] / "study", "study")


@pytest.mark.parametrize("earlier", [(compare,), (sensitivity,), (compare, sensitivity)])
@pytest.mark.parametrize("command", [compare, sensitivity])
@pytest.mark.parametrize(
    ("case", "message"),
    [
        (priced(1200), PRICE),  # which the folder may hold as an end
        (priced(1250), PRICE),  # of which the saved case is an end
        (priced(1200) | {"name": "Barn"}, "a different study, of Hut"),
    ],
)
def test_an_edited_case_and_another_case_are_refused(earlier, command, case, message, saved):
    saved(*earlier)
    before = contents()
    with pytest.raises(gridgap.InputError, match=message):
        command(case)
    assert contents() == before


def test_a_sweep_does_not_share_the_folder(saved):
    saved(sensitivity)
    with pytest.raises(gridgap.InputError, match="made by the command sensitivity"):
        gridgap.sweep(CASE, {PRICE: [800]}, out="study")


def test_overwrite_begins_afresh(saved, no_figures):
    saved(compare, sensitivity)
    compare(priced(5), overwrite=True)
    assert gridgap.report("study").sensitivity is None
    assert not Path("study/tables/sensitivity.csv").exists()


def stop_after(writes, command):
    """As a kill does: every write is atomic, and none follows."""

    def fsync(_, left=iter(range(writes))):  # noqa: B008
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.MonkeyPatch.context() as patch, pytest.raises(gridgap.InputError, match="No space left"):
        patch.setattr(os, "fsync", fsync)
        command()


@pytest.mark.slow
@pytest.mark.parametrize("writes", [0, 1, 4, 6, 9])
def test_a_sensitivity_study_that_was_stopped_leaves_the_comparison_and_resumes(
    writes, saved, no_figures, capsys
):
    saved(compare)
    stop_after(writes, sensitivity)
    reported = gridgap.report("study")
    assert len(reported.runs) == 2
    is_begun = writes > 0
    assert ("not finished" in capsys.readouterr().err) == (is_begun and reported.sensitivity is None)
    assert list(sensitivity().points.objective) == [8000, 12_000]
    assert_has_both()


@pytest.mark.slow
@pytest.mark.parametrize("writes", [1, 2, 4])
def test_a_comparison_that_was_stopped_is_not_shown_and_resumes(writes, saved, no_figures, capsys):
    saved(sensitivity)
    stop_after(writes, compare)
    sensitivity()
    assert "compare are left out" in capsys.readouterr().err
    assert compare().foresight.objective == pytest.approx(10_000)
    assert_has_both()


def test_a_damaged_end_is_refused_by_report_and_proven_again(saved, monkeypatch, no_figures):
    saved(compare, sensitivity)
    Path("study/parts/optima-2.json").write_text("{}")
    with pytest.raises(gridgap.InputError, match="damaged"):
        gridgap.report("study")
    sensitivity()
    assert_has_both()


@pytest.mark.slow
def test_a_study_of_an_older_format_takes_a_sensitivity_study(no_figures):
    shutil.copytree(Path(__file__).parents[1] / "saved-format-3-periods", "study")
    before = gridgap.report("study")
    gridgap.sensitivity("study/case.toml", parameters="load.power_kw", out="study")
    after = gridgap.report("study")
    assert after.runs.equals(before.runs)
    assert after.sensitivity.rule.objective == pytest.approx(before.rule.objective)


@pytest.mark.slow
def test_one_paper_has_the_comparison_and_the_tornado():
    need_latex()
    compare(FUNCTION)
    sensitivity(FUNCTION)
    assert build("study/paper.tex") == []
    text = " ".join(piece for _, piece in text_by_size("study/paper.pdf"))
    assert all(words in text for words in ("Sensitivity", "Moved down", "Base case", "random"))
