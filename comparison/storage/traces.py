"""The trace of a user's function as a part of a study, so that a later command need not trace it again.

Its key holds the case, and with it the variables' ranges; the function's inputs; and gridgap's own source. So it is
never migrated: under another key the function is traced afresh. It is checked against the function as a new one is.
"""

import dataclasses
import enum
import io
import json
import pickle
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from gridgap.comparison.storage.folder import Folder, Part
from gridgap.comparison.storage.installation import installation, installed_version
from gridgap.comparison.storage.parts import first_with_each_function
from gridgap.comparison.storage.request import key_of, key_of_problem
from gridgap.models.problem import Problem
from gridgap.models.user_code.input_kinds import FILE, Digests
from gridgap.models.user_code.inputs import Inputs

#: A trace's name has this many digits of its case's key.
_DIGITS = 16
#: What NumPy's arrays and numbers, and Python's own containers, are rebuilt with.
_PLAIN_DATA = {
    "numpy": {"dtype", "ndarray", "_reconstruct", "_frombuffer", "scalar"},
    "builtins": {"set", "frozenset", "range", "slice", "bytearray"},
}


def _paths_by_name(inputs: Inputs, digests: Digests) -> dict[str, str]:
    return {name: str(inputs.path_of(name)) for name in digests if name.startswith(FILE)}


class _DataPickler(pickle.Pickler):
    """A file of the user's is kept by its name as an input. Its path tells of the author, and changes with a move."""

    names_by_path: Mapping[str, str] = {}

    def persistent_id(self, thing: Any) -> str | None:
        return self.names_by_path.get(thing) if type(thing) is str else None


class _DataUnpickler(pickle.Unpickler):
    """It rebuilds plain data alone, so a file that names any other class or function is not read."""

    paths_by_name: Mapping[str, str] = {}

    def persistent_load(self, name: Any) -> str:
        if name not in self.paths_by_name:
            raise pickle.UnpicklingError(f"{name} is no input of the trace.")
        return self.paths_by_name[name]

    def find_class(self, module: str, name: str) -> Any:
        if name in _PLAIN_DATA.get(module.partition(".")[0], ()):
            return super().find_class(module, name)
        if module.startswith("gridgap.models.") and "." not in name:
            found = super().find_class(module, name)
            is_ours = isinstance(found, type) and found.__module__ == module
            if is_ours and (dataclasses.is_dataclass(found) or issubclass(found, tuple | enum.Enum)):
                return found
        raise pickle.UnpicklingError(f"{module}.{name} is no part of a trace.")


def _as_array(content: bytes) -> np.ndarray:
    return np.frombuffer(content, dtype=np.uint8)


def _part_of(problem: Problem) -> Part:
    case_key = key_of_problem(problem)
    return Part(
        f"trace-{case_key[:_DIGITS]}.npz", key_of(case_key, installation(), installed_version("numpy"))
    )


def offer_kept_traces(folder: Folder, problems: Sequence[Problem]) -> None:
    """Tracing may have read files that loading did not, so a trace is offered only if those are unchanged too."""
    for problem in first_with_each_function(problems).values():
        stored = folder.get(_part_of(problem))
        if stored is None:
            continue
        [inputs] = problem.inputs
        digests = json.loads(stored["inputs"].tobytes())
        if not inputs.changed_from(digests):
            with suppress(pickle.UnpicklingError):
                unpickler = _DataUnpickler(io.BytesIO(stored["trace"].tobytes()))
                unpickler.paths_by_name = _paths_by_name(inputs, digests)
                problem.offer_trace(unpickler.load())
                inputs.adopt(digests)


def keep_traces(folder: Folder, problems: Sequence[Problem]) -> None:
    for problem in first_with_each_function(problems).values():
        if trace := problem.trace_to_keep():
            [inputs] = problem.inputs
            pickled = io.BytesIO()
            pickler = _DataPickler(pickled)
            pickler.names_by_path = {
                path: name for name, path in _paths_by_name(inputs, inputs.digests).items()
            }
            pickler.dump(trace)
            digests = json.dumps(inputs.digests).encode()
            arrays = {"trace": _as_array(pickled.getvalue()), "inputs": _as_array(digests)}
            folder.put(_part_of(problem), arrays)
