"""Every change to a study that is sent on shows in its hashes."""

import hashlib
import os
import shutil
from pathlib import Path

import pytest
from support.bundles import bundled, loaded_again, project
from support.files import write
from support.studies import contents

from gridgap.comparison.bundle.checking import check_hashes
from gridgap.comparison.bundle.sources import read_list, write_list
from gridgap.comparison.storage.folder import Folder
from gridgap.models.errors import InputError

COSTS = "bundle/files/data/costs.txt"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("author"))
        project()
        bundled(include=["../data"])
        return Path("study").absolute()


@pytest.fixture(autouse=True)
def in_a_copy(original, own_folder):
    os.chdir(shutil.copytree(original, "study"))


def faults():
    return dict(check_hashes(".").faults)


def edit_the_list(edit):
    """And seal it again."""
    listed = read_list(Folder("."))
    edit(listed)
    write_list(Folder("."), listed)


def test_a_whole_study_passes_and_is_not_written_to():
    before = contents(".")
    check = check_hashes(".")
    assert (check.faults, check.left_out, check.notes) == ([], [], [])
    assert check.checked == len(before)
    assert check.code == ["code/plant.py", "code/prices.py"]
    assert f"numpy=={check.versions['numpy']}\n" in Path("bundle/requirements.txt").read_text()
    assert contents(".") == before


def test_a_change_to_any_file_but_a_note_is_a_fault():
    for path, content in contents(".").items():
        middle = len(content) // 2 if path.suffix == ".npz" else len(content) - 5
        path.write_bytes(content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :])
        is_a_note = path.parent.name == "bundle"
        is_empty = path.name.startswith(
            "series-"
        )  # as a function's is, so that the change misses its content
        assert (path.as_posix() in faults()) != is_a_note or is_empty, path
        path.write_bytes(content)


def test_a_missing_file_is_a_fault():
    os.remove(COSTS)
    record = min(Path("parts").glob("inputs-*"))
    record.unlink()
    assert faults()[COSTS] == "is missing"
    assert "is missing" in faults()[record.as_posix()]


def test_line_endings_are_named_as_the_likely_cause():
    Path(COSTS).write_bytes(_with_other_line_endings(Path(COSTS).read_bytes()))
    assert "git or a mail program" in faults()[COSTS]


def _with_other_line_endings(text):
    return text.replace(b"\r\n", b"\n") if b"\r" in text else text.replace(b"\n", b"\r\n")


@pytest.mark.parametrize("name", [COSTS, "bundle/files/code/prices.py"])
@pytest.mark.parametrize("keeps_its_digest", [False, True])
def test_a_changed_file_is_caught_though_the_list_matches_it(name, keeps_its_digest):
    Path(name).write_bytes(b"1")

    def match(listed):
        [file] = [file for file in listed.studies[0].files if name.endswith(file.place)]
        file.size = 1
        file.sha256 = listed.bundle[name.removeprefix("bundle/")] = hashlib.sha256(b"1").hexdigest()
        if not keeps_its_digest:
            file.digest = file.sha256

    edit_the_list(match)
    assert list(faults()) == [name]
    assert "not the file on which the results rest" in faults()[name]


def test_a_changed_copy_is_caught_though_its_own_line_matches_it():
    Path(COSTS).write_bytes(b"1")
    edit_the_list(
        lambda listed: listed.bundle.update({"files/data/costs.txt": hashlib.sha256(b"1").hexdigest()})
    )
    assert list(faults()) == [COSTS]


def test_a_file_that_is_struck_from_the_list_is_caught():
    edit_the_list(lambda listed: (listed.studies[0].files.pop(), listed.bundle.pop("files/data/costs.txt")))
    assert "the list of sources lacks it" in faults()[COSTS]


def test_added_code_is_a_fault_and_litter_is_none():
    write(
        {
            f"bundle/files/code/{name}": ""
            for name in ("numpy.py", ".DS_Store", "__pycache__/a.pyc", "note.txt")
        }
    )
    assert list(faults()) == ["bundle/files/code/numpy.py"]
    assert check_hashes(".").notes == ["bundle/files/code/note.txt has been added, and is not read."]


def test_a_link_is_not_followed():
    shutil.move(COSTS, "../costs.txt")
    Path(COSTS).symlink_to(Path("../costs.txt").absolute())
    assert "link" in faults()[COSTS]


def test_a_bundle_without_its_list_or_for_another_study_is_a_fault():
    edit_the_list(lambda listed: setattr(listed.studies[0], "key", "another"))
    assert "out of date" in faults()["bundle"]
    os.remove("parts/sources.json")
    assert "has no list" in faults()["bundle"]


@pytest.mark.parametrize("place", ["../outside.txt", "code/../../outside.txt", "/outside.txt"])
@pytest.mark.parametrize("where", ["file", "copy", "folder", "mark"])
def test_a_listed_path_that_leads_outside_is_refused(place, where):
    edits = {
        "file": lambda listed: setattr(listed.studies[0].files[0], "place", place),
        "copy": lambda listed: listed.bundle.update({place: "0" * 64}),
        "folder": lambda listed: listed.studies[0].folders.append(place),
        "mark": lambda listed: listed.studies[0].marks.update(mark=place),
    }
    edit_the_list(edits[where])
    with pytest.raises(InputError, match="leads outside"):
        check_hashes(".")
    with pytest.raises(InputError, match="leads outside"), loaded_again("."):
        pass


def test_a_path_in_a_case_that_leads_outside_is_refused():
    edit_the_list(
        lambda listed: listed.studies[0].recipes[0].document["model"]["function"].update(place="../a.py")
    )
    with loaded_again(".") as again, pytest.raises(InputError, match="leads outside"):
        again.case(0)
