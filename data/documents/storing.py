"""A resolved case as JSON and arrays, so that a saved study needs none of the files it was read from."""

import hashlib
import json
from dataclasses import asdict
from typing import Any

import numpy as np

from gridgap.models.case import TABLES, Case
from gridgap.models.parameters import Floats, Table
from gridgap.models.site import Clock
from gridgap.models.sources import KINDS


def pack_case(case: Case) -> tuple[dict[str, Any], dict[str, Floats]]:
    """The case's tables, and its series under their dotted keys."""
    tables: dict[str, Table] = {f"sources.{name}": source for name, source in case.sources.items()}
    tables |= {name: getattr(case, name) for name in TABLES if getattr(case, name) is not None}
    stored, arrays = {}, dict[str, Floats]()
    for path, table in tables.items():
        stored[path] = table.model_dump(exclude=set(table.series_keys()), exclude_none=True)
        arrays |= {
            f"{path}.{name}": values
            for name in table.series_keys()
            if (values := getattr(table, name)) is not None
        }
    return {
        "name": case.name,
        "clock": asdict(case.clock),
        "data_labels": case.data_labels,
        "tables": stored,
    }, arrays


def unpack_case(stored: dict[str, Any], arrays: dict[str, Floats]) -> Case:
    tables: dict[str, Any] = {}
    for path, values in stored["tables"].items():
        kind = TABLES[path] if path in TABLES else KINDS[values["kind"]]
        series = {name: arrays[f"{path}.{name}"] for name in kind.series_keys() if f"{path}.{name}" in arrays}
        tables[path] = kind.model_validate(values | series)
    return Case(
        name=stored["name"],
        clock=Clock(**stored["clock"] | {"leap_days": tuple(stored["clock"]["leap_days"])}),
        data_labels=stored["data_labels"],
        sources={
            path.removeprefix("sources."): table for path, table in tables.items() if path not in TABLES
        },
        **{path: table for path, table in tables.items() if path in TABLES},
    )


def fingerprint(case: Case) -> str:
    """The same for two cases only if every value is. Series count to single precision, as libraries' last bits vary."""
    stored, arrays = pack_case(case)
    for path, values in stored[
        "tables"
    ].items():  # a key that a later version adds, at its default, changes nothing
        fields = (TABLES[path] if path in TABLES else KINDS[values["kind"]]).model_fields
        stored["tables"][path] = {
            name: value for name, value in values.items() if value != fields[name].default
        }
    digest = hashlib.sha256(json.dumps([stored, list(case.components)], sort_keys=True).encode())
    for name in sorted(arrays):
        digest.update(name.encode() + np.asarray(arrays[name], dtype="<f4").tobytes())
    return digest.hexdigest()
