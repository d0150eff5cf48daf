"""A small project whose script reads ../data, and a referee who gets its study and nothing else."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import gridgap
from gridgap.comparison.bundle.reloading import reloaded
from gridgap.comparison.running import studies
from gridgap.comparison.storage.folder import Folder
from gridgap.comparison.storage.studies import held_studies
from support.files import write
from support.studies import COSTS, options

CASE = '[model]\nfunction = "plant.py:cost"\nrecord = false\nvariables = { a = { max = 9 } }\n'
PLANT = """
from prices import FACTOR
COSTS = [float(word) for word in open("../data/costs.txt").read().split()]
def cost(x):
    return FACTOR * COSTS[int(x[0])]
"""
#: The score of each design of that function.
SCORES = [2 * cost for cost in COSTS]


def project(**files):
    """Its folder `code` becomes the current one. `plant` and `case` replace those files."""
    write(
        {
            "project/code/case.toml": files.get("case", CASE),
            "project/code/plant.py": files.get("plant", PLANT),
            "project/code/prices.py": "FACTOR = 2\n",
            "project/code/unread.csv": "private\n",
            "project/data/costs.txt": "\n".join(map(str, COSTS)),
            "project/data/unread.txt": "private\n",
        }
    )
    os.chdir("project/code")


def bundled(case="case.toml", overrides=None, methods="random", **given):
    return studies.compare([gridgap.load(case, overrides)], options(methods, **{"bundle": True} | given))


def copies(study="study"):
    files = Path(study, "bundle/files")
    return sorted(path.relative_to(files).as_posix() for path in files.rglob("*") if path.is_file())


def send(tmp_path, keep_originals=False):
    """As a zip archive. The referee works in an empty folder, beside the study."""
    archive = shutil.make_archive(tmp_path / "sent", "zip", "study")
    shutil.unpack_archive(archive, tmp_path / "referee/study")
    (tmp_path / "referee/desk").mkdir()
    os.chdir(tmp_path / "referee/desk")
    if not keep_originals:
        shutil.rmtree(tmp_path / "project")
    return Path("../study")


@contextmanager
def loaded_again(study, which=0, **given):
    folder = Folder(study)
    with reloaded(held_studies(folder, folder.manifest())[which], **given) as again:
        yield again


def scores(problem):
    return problem.evaluate([[design] for design in range(10)]).objective.tolist()
