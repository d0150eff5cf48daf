"""What is damaged or edited is named and made again, and a fault of the machine is saved as no result."""

import errno
import os
import re
from pathlib import Path

import numpy as np
import pytest
from support.seeds import seeds
from support.studies import COSTS, compare, count_work, read_back, results, ten_designs

import gridgap
from gridgap.comparison.storage.folder import Folder
from gridgap.comparison.storage.outputs import withdraw_all, write_outputs
from gridgap.models.function import call_log

CASE = ten_designs(lambda x: COSTS[int(x[0])] + 0.125)


def edit(name, old, new):
    text = Path("study", name).read_text()
    assert old in text
    Path("study", name).write_text(text.replace(old, new))


@pytest.mark.parametrize(
    ("name", "old", "new", "redone"),
    [
        ("parts/optima-0.json", "5.125", "4.125", {"proofs": 1}),
        ("parts/optima-0.json", '"seal"', '"gone"', {"proofs": 1}),
        ("parts/run-0-0-1.json", '"evaluations": 12', '"evaluations": 2', {"random": 1}),
        ("parts/case-0.json", '"max": 9', '"max": 99', {}),
        ("study.json", '"budget": 12', '"budget": 2', {}),
        ("study.json", '"format": 4', '"format": 3', {}),
    ],
)
def test_an_edit_is_never_shown_and_is_named_and_undone(name, old, new, redone, monkeypatch, capsys):
    whole = results(compare(CASE))
    edit(name, old, new)
    with pytest.raises(gridgap.InputError, match=f"{name} is .*damaged"):
        gridgap.report("study")
    work = count_work(monkeypatch)
    assert results(compare(CASE)) == results(read_back()) == whole
    assert re.search(f"{name} is .*damaged", capsys.readouterr().err)
    assert work == redone
    assert new in Path("study/replaced", name).read_text()


def test_a_part_in_the_place_of_another_is_not_taken_for_it():
    whole = results(compare(CASE))
    os.replace("study/parts/run-0-0-0.json", "study/parts/run-0-0-1.json")
    assert results(compare(CASE)) == whole


@seeds(2)
def test_no_damage_to_any_file_changes_a_result(seed):
    rng = np.random.default_rng(seed)
    whole = results(compare(CASE))
    for path in sorted([Path("study/study.json"), *Path("study/parts").glob("[a-z]*")]):
        content = bytearray(path.read_bytes())
        place = rng.integers(len(content))
        content[place] ^= 1 << rng.integers(8)
        path.write_bytes(content[: place if rng.random() < 0.3 else None])
        if path.name.startswith(("calls", "boxes")):  # which only an unfinished proof reads
            os.remove("study/parts/optima-0.json")
        assert results(compare(CASE)) == results(read_back()) == whole


def test_a_log_of_calls_keeps_the_batches_before_any_cut_or_damage():
    batches = [call_log.Batch(b"a" * 16, None, {"file:a": "1"}), call_log.Batch(b"b" * 8, "failed")]
    start = call_log.heading("key") + batches[0].packed()
    whole, file = start + batches[1].packed(), Path("calls.bin")
    for place in range(len(start), len(whole)):
        flipped = whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :]
        for content, is_damaged in ((whole[:place], False), (flipped, True)):
            file.write_bytes(content)
            assert call_log.cut_to_whole_batches(file) == is_damaged
            assert (file.read_bytes(), list(call_log.batches(file))) == (start, batches[:1])


@pytest.mark.parametrize("fault", [MemoryError(), OSError(errno.ENOSPC, "No space left on device")])
@pytest.mark.parametrize("place", ["the method", "the function", "the log"])
def test_a_fault_of_the_machine_ends_the_study_and_is_not_saved(fault, place, monkeypatch):
    def meet_trouble(here):
        if os.environ.get("TROUBLE") == here:
            raise fault

    def cost(x):
        if x[0] == 0.25:
            meet_trouble("the function")
        return 1 + x[0]

    def search(bounds, evaluate, rng):
        meet_trouble("the method")
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(call_log, "append", lambda *_: meet_trouble("the log"))
            while True:
                try:
                    evaluate([0.25])
                except Exception:
                    continue

    case = ten_designs(cost, variables={"a": {"max": 1, "continuous": True}})
    monkeypatch.setenv("TROUBLE", place)
    with pytest.raises(gridgap.InputError, match=r"MemoryError|No space left"):
        compare(case, [search], time_limit=0)
    monkeypatch.delenv("TROUBLE")
    runs = compare(case, [search], time_limit=0).runs
    assert (runs.cost.tolist(), runs.error.isna().all()) == ([1.25, 1.25], True)


# The user's own files.


def texts():
    files = (path for path in Path("study").rglob("*") if path.is_file() and path.parent.name != "parts")
    return {path.relative_to("study").as_posix(): path.read_text() for path in files}


def publish(version, names=("methods.md", "paper.tex", "tables/a.csv")):
    write_outputs(Folder("study"), {name: version.encode() for name in names})


def test_an_edited_output_stays_until_there_is_something_new_and_is_never_lost():
    publish("first")
    for name in ("methods.md", "paper.tex"):
        Path("study", name).write_text("mine")
    publish("first")
    assert texts() == {"methods.md": "mine", "paper.tex": "mine", "tables/a.csv": "first"}
    for version in ("second", "third"):
        publish(version)
    kept = {"replaced/methods.md": "mine", "paper.tex": "mine"}
    assert texts() == kept | dict.fromkeys(["methods.md", "paper.new.tex", "tables/a.csv"], "third")
    Path("study/methods.md").write_text("mine again")
    withdraw_all(Folder("study"))
    assert texts() == kept | {"replaced/methods-2.md": "mine again"}


def test_an_output_that_the_study_no_longer_has_is_taken_away():
    publish("first", ["a.csv", "b.csv", "c.csv"])
    Path("study/c.csv").write_text("mine")
    publish("second", ["a.csv"])
    assert texts() == {"a.csv": "second", "replaced/c.csv": "mine"}


def test_overwriting_removes_only_what_gridgap_wrote():
    mine = ["run-1.json", "run-0-5-0.json", "series-0123456789abcdef.npz", "optima-0.json", "calls-0.bin"]
    Path("study/parts").mkdir(parents=True)
    for name in mine:
        Path("study/parts", name).write_text("mine")
    for runs in (2, 1):
        compare(CASE, runs=runs, overwrite=True)
    assert [Path("study/parts", name).read_text() for name in mine[:3]] == ["mine"] * 3
    assert [Path("study/replaced/parts", name).read_text() for name in mine[3:]] == ["mine"] * 2
    assert not Path("study/parts/run-0-0-1.json").exists()
