"""From a case to a problem, of the kind that it describes."""

import os
from collections.abc import Mapping
from typing import Any

from gridgap.data.documents.document import OpenedDocument, override, read_document
from gridgap.data.documents.function_loader import load_function_case
from gridgap.data.documents.loaded_problem import LoadedProblem
from gridgap.data.documents.parameter_entries import entries_in
from gridgap.data.documents.system_loader import load_system
from gridgap.data.files import noting_reads
from gridgap.data.series.reader import SeriesReader

AnySource = str | os.PathLike[str] | Mapping[str, Any]


def load(case: AnySource, overrides: Mapping[str, Any] | None = None) -> LoadedProblem:
    """Read a case: a TOML file, a bundled case's name, or a dict of the same shape. Code that it names is run.

    `overrides` maps dotted keys to new values, as `--set` does; None removes a key. Arrays and pandas objects
    serve as series. Raises `InputError`, which lists every fault.
    """
    with noting_reads() as files_read:
        problem = load_opened(read_document(case), overrides or {})
    problem.files_read = files_read
    problem.keys_set = list(overrides or {})
    return problem


def load_opened(opened: OpenedDocument, overrides: Mapping[str, Any]) -> LoadedProblem:
    document, subject, folders = opened
    lists_parameters = bool(entries_in(document)) or "model.parameters" in overrides
    document = override(document, overrides, folders)
    if "model" in document:
        function = load_function_case(document, subject, folders)
        function.parameters_are_only_set = not lists_parameters
        return function
    return load_system(OpenedDocument(document, subject, folders), SeriesReader(), list(overrides))
