"""The single files that commands write on request."""

import csv
import io
from pathlib import Path
from typing import Any

import numpy as np

from gridgap.api import hourly_columns, pyomo_model
from gridgap.comparison.output.formats.spreadsheets import as_text
from gridgap.comparison.storage.writing import write_atomically
from gridgap.data.documents.loaded_problem import LoadedProblem
from gridgap.data.documents.system_loader import LoadedSystem
from gridgap.data.files import locate
from gridgap.models.errors import InputError
from gridgap.models.system.dispatch.schedule import Schedule
from gridgap.models.user_code.input_kinds import FILE

TABLE_SUFFIXES = (".csv",)


def _input_files(table: Any) -> list[Path]:
    """The files that a table of a case names, at any depth."""
    if not isinstance(table, dict):
        return []
    files = [locate(table["file"])] if isinstance(table.get("file"), str) else []
    for value in table.values():
        files += _input_files(value)
    return files


def _files_read(problem: LoadedProblem) -> list[Path]:
    """Those that the user's code has read so far."""
    return [
        inputs.path_of(name) for inputs in problem.inputs for name in inputs.digests if name.startswith(FILE)
    ]


def check_target(
    path: Path | None, problem: LoadedProblem, suffixes: tuple[str, ...], is_quick: bool = False
) -> None:
    """Refuse, before any work, a file that cannot be written or that the case itself reads.

    Unless the work `is_quick`, a function is called beforehand, to see that it has series to write.
    """
    if path is None:
        return
    if not problem.has_series and suffixes != TABLE_SUFFIXES:
        raise InputError(
            f"{path} cannot be written: a function has no MILP, and no inputs that gridgap has read. "
            "`gridgap simulate --hourly` writes its series."
        )
    if path.suffix.lower() not in suffixes or path.is_dir():
        raise InputError(f"{path} must be a file whose name ends in {' or '.join(suffixes)}.")
    if not is_quick:
        problem.check_step_columns()
    if any(
        path.resolve() == file.resolve() for file in _input_files(problem.document) + _files_read(problem)
    ):
        raise InputError(f"{path} is one of the case's own files. Choose another name.")


def write_hourly(
    path: Path, problem: LoadedProblem, design: Any, schedule: Schedule | None, period: str | None
) -> None:
    arrays = hourly_columns(problem, problem.counts(design)[0], schedule, period)
    columns = {name: np.asarray(values).tolist() for name, values in arrays.items()}
    if problem.has_series and "period" in columns:  # which is a user's text
        columns["period"] = [as_text(name) for name in columns["period"]]
    if labels := sorted(set(problem.data_labels.values())):
        steps = len(next(iter(columns.values())))
        columns["data_note" if "data" in columns else "data"] = [" and ".join(labels)] * steps
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(as_text, columns))  # a function's series have the user's names
    writer.writerows(zip(*columns.values(), strict=True))
    write_atomically(path, buffer.getvalue().encode())


def write_model(path: Path, problem: LoadedProblem) -> None:
    from gridgap.models.milp.model_file import model_file

    write_atomically(path, model_file(pyomo_model(problem), path.suffix.lower()))


def write_plot(path: Path, problem: LoadedProblem) -> None:
    from gridgap.comparison.output.figures.series import series_picture

    assert isinstance(problem, LoadedSystem)  # `check_target` has refused a function
    picture = series_picture(problem.case, problem.labels, problem.data_note, with_minor=True)
    [image] = picture.render(path.suffix.lower()[1:])
    write_atomically(path, image)
