"""Whether a study's files are as it has recorded them, and whether its parts make a whole. No code is run."""

from typing import Any

from gridgap.comparison.bundle.checking import HashCheck
from gridgap.comparison.output.contents import Result
from gridgap.comparison.output.publishing import load_result, load_saved
from gridgap.comparison.storage.folder import Folder
from gridgap.comparison.storage.runs import tasks_of
from gridgap.comparison.storage.saved_study import SavedStudy
from gridgap.comparison.storage.studies import held_studies
from gridgap.comparison.verification.claims import MALFORMED, Verification, malformed
from gridgap.data.notes import plural
from gridgap.models.errors import InconsistencyError, InputError, first_and_rest

#: A line names this many missing runs.
MAX_NAMED = 4


def note_hashes(verification: Verification, folder: Folder, hashes: HashCheck) -> None:
    verification.notes += hashes.notes
    for name, remark in hashes.faults:
        verification.add("files", name).contradict(f"It {remark}.")
    for name, remark in hashes.left_out:
        verification.add("files", name).leave(f"It {remark}.")
    if not folder.is_sealed:
        verification.add("files", "the hashes").leave("A study of an older format has none.")
    elif not hashes.faults:
        same = f"Each of {plural(hashes.checked, 'file')} has the hash that the study records for it."
        verification.add("files", "the hashes").confirm(same)


def _missing_runs(saved: SavedStudy) -> list[str]:
    """A case with no run at all may rightly have none, for want of a feasible design."""
    asked = saved.asked
    missing = []
    for position in range(len(asked.get("cases", [None]))):
        tasks = tasks_of(position, asked.get("methods", []), asked.get("seed", 0))
        absent = [
            task for task in tasks if not saved.folder.file_of(saved.index.run(task, asked).name).exists()
        ]
        if len(absent) < len(tasks):
            missing += [
                f'"{asked["methods"][task.method]["label"]}" with seed {task.seed}' for task in absent
            ]
    return missing


def _fault_of(saved: SavedStudy) -> str | None:
    """Why its parts do not make a whole study, if they do not."""
    try:
        if missing := _missing_runs(saved):
            return f"The study lacks runs that it asked for: {first_and_rest(missing, MAX_NAMED)}."
        load_saved(saved)
    except InconsistencyError as error:
        return error.args[0]
    except InputError:
        return "A part that it needs is missing or has changed. Or the study was never finished."
    except MALFORMED as error:
        return malformed(error)
    return None


def read_result(verification: Verification, folder: Folder, manifest: dict[str, Any]) -> Result | None:
    """As `report` would show it, or None if any study in the folder is not whole."""
    for saved in held_studies(folder, manifest):
        if fault := _fault_of(saved):
            verification.add("files", "the study's parts").contradict(fault)
            return None
    return load_result(folder, manifest)
