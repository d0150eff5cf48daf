"""A resolved case as JSON and arrays, so that a saved study needs none of the files it was read from."""

import hashlib
import json
from dataclasses import asdict
from typing import Any

import numpy as np

from gridgap.models.parameters import Floats, Table
from gridgap.models.system.case import GROUPS, TABLES, Case
from gridgap.models.system.rules.trace import Trace
from gridgap.models.system.site import Clock


def _kind(path: str, values: dict[str, Any]) -> type[Table]:
    return TABLES[path] if path in TABLES else GROUPS[path.partition(".")[0]][values["kind"]]


def pack_case(case: Case) -> tuple[dict[str, Any], dict[str, Floats]]:
    """The case's tables, and its series under their dotted keys. Of a user's rule, the trace is kept."""
    stored = {
        path: table.model_dump(exclude={"rule", *table.series_keys()}, exclude_none=True)
        for path, table in case.tables.items()
    }
    if case.operation.rule:
        stored["operation"]["rule"] = case.operation.rule.to_dict()
    about = {"name": case.name, "clock": asdict(case.clock), "data_labels": case.data_labels}
    return about | {"tables": stored}, case.series | {
        f"output.{name}": kw for name, kw in case.outputs.items()
    }


def unpack_case(stored: dict[str, Any], arrays: dict[str, Floats]) -> Case:
    tables = {}
    for path, values in stored["tables"].items():
        kind = _kind(path, values)
        series = {name: arrays[f"{path}.{name}"] for name in kind.series_keys() if f"{path}.{name}" in arrays}
        rule = {"rule": Trace.from_dict(values["rule"])} if "rule" in values else {}
        tables[path] = kind.model_validate(values | series | rule)
    outputs = {key.removeprefix("output."): kw for key, kw in arrays.items() if key.startswith("output.")}
    clock = Clock(**stored["clock"] | {"leap_days": tuple(stored["clock"]["leap_days"])})
    return Case.of(
        tables, name=stored["name"], clock=clock, data_labels=stored["data_labels"], outputs=outputs
    )


def fingerprint(case: Case) -> str:
    """The same for two cases only if every value is. Series count to single precision, as libraries' last bits vary."""
    stored, arrays = pack_case(case)
    for path, values in stored["tables"].items():
        fields = _kind(
            path, values
        ).model_fields  # a key that a later version adds changes nothing at its default
        stored["tables"][path] = {
            name: own
            for name, own in values.items()
            if own != fields[name].default and not name.endswith("label")
        }
    digest = hashlib.sha256(json.dumps([stored, list(case.components)], sort_keys=True).encode())
    for name in sorted(arrays):
        digest.update(name.encode() + np.asarray(arrays[name], dtype="<f4").tobytes())
    return digest.hexdigest()
