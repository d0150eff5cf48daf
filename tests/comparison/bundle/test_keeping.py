"""What a bundle takes and leaves, and that it stays true."""

import hashlib
import os
import sys
from pathlib import Path

import pytest
from support.bundles import CASE, bundled, copies, project
from support.cases import bare, profile, write_case
from support.files import write
from support.studies import compare, contents, count_work, ten_designs
from typer.testing import CliRunner

import gridgap
from gridgap.cli import app
from gridgap.comparison.bundle import keeping
from gridgap.comparison.bundle.checking import check_hashes
from gridgap.comparison.bundle.consent import Consent
from gridgap.comparison.bundle.copying import stored_name
from gridgap.comparison.bundle.layout import Layout
from gridgap.comparison.bundle.telling import what_it_lacks
from gridgap.models.errors import InputError

OF_THE_CASE = ["code/case.toml", "code/plant.py", "code/prices.py"]
SEARCH = "def search(bounds, evaluate, rng):\n    evaluate([[int(open('start.txt').read())]])\n"


def system(load="load.csv", folder="."):
    """One with no code, which loads at once."""
    case = bare({"file": load}, sources={"pv": profile([1, 1, 1], {"max": 3}, capital=1)})
    write({Path(folder, load): "load_kw\n1\n2\n3\n"})
    return write_case(case, f"{folder}/case.toml")


def test_data_outside_the_case_is_taken_only_when_asked_for_and_nothing_is_redone(capsys, monkeypatch):
    project()
    compare("case.toml")
    assert not Path("study/bundle").exists()
    work = count_work(monkeypatch)

    bundled()
    told = capsys.readouterr().err
    assert copies() == OF_THE_CASE
    assert told.count("costs.txt, since it lies outside") == 2  # at the start and at the end
    assert f"--include {Path('../data')}" in told.replace('"', "")
    assert "does not keep its numbers private" in told
    sha256 = hashlib.sha256(Path("../data/costs.txt").read_bytes()).hexdigest()
    assert f"{sha256}  data/costs.txt" in Path("study/bundle/README.txt").read_text()

    bundled(include=["../data"])
    assert copies() == [*OF_THE_CASE, "data/costs.txt"]
    assert "Left out" not in capsys.readouterr().err
    assert f"{sha256}  files/data/costs.txt\n" in Path("study/bundle/SHA256SUMS").read_text()
    assert not work


def test_a_bundle_grows_with_its_study_and_with_what_is_read_late():
    case = system("../load.csv", "code")
    write({"code/mine.py": SEARCH, "code/start.txt": "1"})
    os.chdir("code")
    bundled(Path(case).name, include=["../load.csv"])
    compare("case.toml", "mine.py:search")
    assert copies() == ["code/case.toml", "code/mine.py", "code/start.txt", "load.csv"]

    write({"start.txt": "2"})
    compare("case.toml", "mine.py:search")
    compare("case.toml", "mine.py:search")  # which makes no run, and so reads nothing
    assert Path("study/bundle/files/code/start.txt").read_text() == "2"
    assert check_hashes("study").faults == []

    compare("case.toml")
    assert copies() == ["code/case.toml", "load.csv"]


def test_a_method_that_cannot_be_bundled_puts_the_bundle_out_of_date(capsys):
    bundled(system())
    compare("case.toml", [lambda bounds, evaluate, rng: evaluate([[1]])])
    assert "The bundle is out of date. The function <lambda> has no name" in capsys.readouterr().err


def test_the_copy_is_of_the_bytes_that_were_read(capsys):
    problem = gridgap.load(system())
    write({"load.csv": "load_kw\n9\n9\n9\n"})
    compare(problem, bundle=True)
    assert copies() == ["case.toml"]
    assert "load.csv, since it has changed since it was read" in capsys.readouterr().err


def test_overwriting_takes_away_the_bundle_but_no_edit():
    bundled(system())
    write({"study/bundle/files/load.csv": "edited", "study/bundle/mine.txt": "mine"})
    compare("case.toml", overwrite=True)
    assert [path.name for path in Path("study/bundle").rglob("*") if path.is_file()] == ["mine.txt"]
    assert Path("study/replaced/bundle/files/load.csv").read_text() == "edited"
    assert check_hashes("study").faults == []


def test_a_report_points_out_a_changed_copy_and_the_command_mends_it(capsys, no_figures):
    gridgap.solve(system(), "rule", out="study", bundle=True)
    write({"study/bundle/files/load.csv": "edited"})
    gridgap.report("study")
    assert "load.csv differs from its SHA-256" in capsys.readouterr().err
    gridgap.solve("case.toml", "rule", out="study")
    assert Path("study/bundle/files/load.csv").read_bytes() == Path("load.csv").read_bytes()


def test_tables_of_designs_are_copied(no_figures):
    write({"tries.csv": "pv\n1\n", "found.csv": "pv\n2\n"})
    gridgap.compare(system(), "trial", tries="tries.csv", imports="found.csv", out="study", bundle=True)
    assert copies() == ["case.toml", "found.csv", "load.csv", "tries.csv"]


def test_the_largest_files_are_left_out_of_too_large_a_bundle_unless_named(capsys, monkeypatch):
    monkeypatch.setattr(keeping, "MAX_BUNDLE_BYTES", 50)
    bundled(system())
    assert copies() == ["load.csv"]
    assert "case.toml, since it would take the bundle above the limit" in capsys.readouterr().err
    bundled(include="case.toml")
    assert copies() == ["case.toml", "load.csv"]


@pytest.mark.parametrize(
    ("flags", "remedy"), [(["--bundle"], "--out"), (["--out", "study", "--include", "."], "Add --bundle")]
)
def test_the_flags_are_checked_before_the_case_is_loaded(flags, remedy):
    result = CliRunner().invoke(app, ["compare", "missing.toml", *flags])
    assert remedy in str(result.exception)


def test_a_function_that_cannot_be_bundled_is_refused_before_the_work():
    with pytest.raises(InputError, match="has no name at the top level"):
        bundled(ten_designs(lambda x: x[0]))
    assert not Path("study").exists()


@pytest.mark.parametrize("found", ["glob.glob('**/*.csv', recursive=True)", "next(os.walk('.'))[2]"])
def test_code_that_would_find_the_copies_is_refused(found):
    project(
        plant=f"import glob, os\nN = len([open(f).read() for f in {found}])\ndef cost(x):\n    return N\n"
    )
    with pytest.raises(InputError, match="would take the bundle's copies for its data"):
        bundled()
    assert not Path("study").exists()


def test_a_case_in_the_bundle_cannot_overwrite_it():
    bundled(system())
    with pytest.raises(InputError, match="would take the bundle's copies"):
        compare("study/bundle/files/case.toml", overwrite=True)
    bundled("study/bundle/files/case.toml", out="second")
    assert copies("second") == copies() == ["case.toml", "load.csv"]


def test_a_damaged_list_is_made_again_with_its_bundle():
    bundled(system())
    write({"study/parts/sources.json": "{"})
    compare("case.toml")
    check = check_hashes("study")
    assert (check.has_bundle, check.faults) == (True, [])


@pytest.mark.slow
@pytest.mark.parametrize("out", ["study", "."])
def test_a_programs_folder_does_not_count_its_bundle(out):
    program = "import sys\nfor line in sys.stdin:\n    print(line.strip(), flush=True)\n"
    write({"echo.py": program, "table.dat": "1"})
    case = {"model": {"command": [sys.executable, "echo.py"], "variables": {"a": {"max": 9}}}}
    for _ in range(2):
        bundled(write_case(case), out=out)
    assert not [name for name in copies(out) if "bundle" in name]
    assert {"case.toml", "echo.py", "table.dat"} <= set(copies(out))


def test_the_same_command_changes_nothing():
    bundled(system())
    before = contents()
    bundled()
    assert contents() == before


# Consent.


@pytest.fixture
def home(tmp_path, monkeypatch):
    home = tmp_path.resolve() / "home/alice"
    names = (
        "beside.csv",
        "taxes/2020.csv",
        "case/in/a.csv",
        "case/.env",
        "case/.cache/a",
        "data/b.csv",
        "data/.key",
    )
    write({home / name: "" for name in names})
    (home / "case/link.csv").symlink_to(home / "taxes/2020.csv")
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("USERPROFILE", str(home))
    return home


@pytest.mark.parametrize(
    ("case_folder", "included", "file", "why", "to_include"),
    [
        ("case", [], "case/in/a.csv", None, None),
        ("case", [], "data/b.csv", "outside", "data"),
        ("case", [], "beside.csv", "outside", "beside.csv"),
        ("case", ["data"], "data/b.csv", None, None),
        ("case", [], "case/.env", "hidden", "case/.env"),
        ("case", [], "case/.cache/a", "hidden", "case/.cache/a"),
        ("case", ["data"], "data/.key", "hidden", "data/.key"),
        ("case", ["case/.env"], "case/.env", None, None),
        ("case", ["case/.cache"], "case/.cache/a", None, None),
        ("case", [], "case/link.csv", "link", "taxes"),
        ("case", ["case"], "case/link.csv", "link", "taxes"),
        ("case", ["taxes"], "case/link.csv", None, None),
        (".", [], "beside.csv", None, None),
        (".", [], "taxes/2020.csv", "home", "taxes"),
    ],
)
def test_what_may_be_taken(home, case_folder, included, file, why, to_include):
    consent = Consent([home / case_folder], [home / name for name in included])
    objection = consent.objection(home / file, is_surely_read=True)
    if why is None:
        assert objection is None
    else:
        assert why in objection.why
        assert objection.to_include == home / to_include


def test_what_merely_lies_beside_a_program_in_a_home_is_not_taken(home):
    assert Consent([home], []).objection(home / "beside.csv", is_surely_read=False)


def test_the_flags_that_are_offered_take_all_that_was_left_out(home):
    files = [
        home / name for name in ("data/b.csv", "data/.key", "data/deep/c.csv", "beside.csv", "case/link.csv")
    ]
    write({files[2]: ""})
    objections = {
        str(file): Consent([home / "case"], []).objection(file, is_surely_read=True) for file in files
    }
    os.chdir(home / "case")
    included = what_it_lacks(objections)[-1].replace('"', "").split(" --include ")[1:]
    assert len(included) == 4
    assert not any(Consent([], included).objection(file, is_surely_read=True) for file in files)


def test_no_place_names_the_home(home, tmp_path):
    far = tmp_path.resolve() / "mnt"
    layout = Layout([home / "case", far], [home / "case"])
    assert layout.place(home / "case/in/a.csv") == "home/_/case/in/a.csv"
    assert layout.place(far / "b.csv") == "mnt/b.csv"


def test_a_file_that_spells_out_the_home_is_pointed_out(home, capsys):
    os.chdir(home / "case")
    write(
        {
            "plant.py": "def cost(x):\n    return x[0]\n",
            "case.toml": CASE.replace("plant", f"{Path.cwd().as_posix()}/plant"),
        }
    )
    bundled()
    assert "these spell out a path of this machine: bundle/files/case.toml." in capsys.readouterr().err


@pytest.mark.parametrize(
    ("place", "stored"),
    [
        ("data/load.csv", "files/data/load.csv"),
        ("data/load 12:00?.csv", "files/data/load 12_00_.csv"),
        ("aux/con.txt", "files/_aux/_con.txt"),
        ("auxiliary/a.", "files/auxiliary/a_"),
        ("Taken.csv", "files/Taken_.csv"),
    ],
)
def test_every_name_can_be_unzipped_on_windows(place, stored):
    assert stored_name(place, ["files/taken.csv"]) == stored
