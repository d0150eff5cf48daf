"""A resolved case as JSON and arrays, so that a saved study needs none of the files it was read from.

A series is an array under its dotted key. A scenario is stored as a case of its own. Its series that differ from
the case's have its number before their key, as in "1:load.power_kw", and the others are not stored again.
"""

import hashlib
import json
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from gridgap.models.parameters import CaseTable, Floats
from gridgap.models.solve.system.user_accounts import UserAccounts
from gridgap.models.system.case import GROUPS, TABLES, Case, Scenario
from gridgap.models.system.dispatch.rules.trace import RuleTrace
from gridgap.models.system.extension import Extension
from gridgap.models.system.site import Clock


def _table_class(path: str, values: dict[str, Any]) -> type[CaseTable]:
    """A source or a named store says its `kind`."""
    if path in TABLES:
        return TABLES[path]
    group, _, _ = path.partition(".")
    return GROUPS[group][values["kind"]]


#: Tables that are stored only where they differ from their defaults, so that older fingerprints stay the same.
_STORED_IF_SET = ("milp", "uncertainty")
#: The keys that hold a user's code, each with its reader. Of a rule the trace is kept, and of the others a name and
#: a digest.
_CODE: dict[str, Callable[[dict[str, Any]], Any]] = {
    "rule": RuleTrace.from_dict,
    "function": UserAccounts.from_dict,
    "extend": Extension.from_dict,
}


def _pack_clock(clock: Clock) -> dict[str, Any]:
    return {
        "steps": clock.steps,
        "step_hours": clock.step_hours,
        "start_hours": clock.start_hours,
        "leap_days": clock.leap_days,
    }


def _unpack_clock(stored: dict[str, Any]) -> Clock:
    return Clock(
        steps=stored["steps"],
        step_hours=stored["step_hours"],
        start_hours=stored["start_hours"],
        leap_days=tuple(stored["leap_days"]),
    )


def _pack_table(table: CaseTable) -> dict[str, Any]:
    """Without its series."""
    values = table.model_dump(exclude={*_CODE, *table.series_keys()}, exclude_none=True)
    for key in _CODE:
        if code := getattr(table, key, None):
            values[key] = code.to_dict()
    return values


def _unpack_table(path: str, stored: dict[str, Any], arrays: dict[str, Floats]) -> CaseTable:
    table_class = _table_class(path, stored)
    series = {key: arrays[f"{path}.{key}"] for key in table_class.series_keys() if f"{path}.{key}" in arrays}
    code = {key: read(stored[key]) for key, read in _CODE.items() if key in stored}
    return table_class.model_validate(stored | series | code)


def pack_case(case: Case) -> tuple[dict[str, Any], dict[str, Floats]]:
    """The case's tables, and its series."""
    stored: dict[str, Any] = {
        "name": case.name,
        "clock": _pack_clock(case.clock),
        "data_labels": case.data_labels,
        "tables": {
            path: _pack_table(table)
            for path, table in case.tables.items()
            if path not in _STORED_IF_SET or table != TABLES[path]()
        },
    }
    arrays = case.series | {f"output.{name}": kw for name, kw in case.outputs.items()}

    for number, scenario in enumerate(case.scenarios):
        stored_scenario, series = pack_case(scenario.case)
        stored_scenario["series"] = list(series)
        stored.setdefault("scenarios", []).append([scenario.name, scenario.weight, stored_scenario])
        for key, values in series.items():
            if not np.array_equal(values, arrays.get(key, ())):
                arrays[f"{number}:{key}"] = values
    return stored, arrays


def _under(arrays: dict[str, Floats], prefix: str) -> dict[str, Floats]:
    return {key.removeprefix(prefix): values for key, values in arrays.items() if key.startswith(prefix)}


def unpack_case(stored: dict[str, Any], arrays: dict[str, Floats]) -> Case:
    scenarios = []
    for number, (name, weight, stored_scenario) in enumerate(stored.get("scenarios", ())):
        available = arrays | _under(arrays, f"{number}:")
        series = {key: available[key] for key in stored_scenario["series"]}
        scenarios.append(Scenario(name, weight, unpack_case(stored_scenario, series)))

    return Case.of(
        {path: _unpack_table(path, values, arrays) for path, values in stored["tables"].items()},
        name=stored["name"],
        clock=_unpack_clock(stored["clock"]),
        data_labels=stored["data_labels"],
        outputs=_under(arrays, "output."),
        rule_series=_under(arrays, "series."),
        scenarios=tuple(scenarios),
    )


def _deciding_values(path: str, values: dict[str, Any]) -> dict[str, Any]:
    """Labels are left out. So are defaults, so that a key which a later version adds changes nothing."""
    fields = _table_class(path, values).model_fields
    return {
        key: value
        for key, value in values.items()
        if value != fields[key].default and not key.endswith("label")
    }


def _in_single_precision(series: Floats) -> bytes:
    """The last bits of a series vary with the libraries that worked it out."""
    return np.asarray(series, dtype="<f4").tobytes()


def identity(case: Case) -> dict[str, Any]:
    """Its values by dotted key, with a digest for each series.

    The user's code counts by its name, and a rule also by its trace. The rest of it is among its inputs.
    """
    stored, arrays = pack_case(replace(case, scenarios=()))
    values = {"the steps in time": stored["clock"], "the list of components": list(case.components)}
    for path, table in stored["tables"].items():
        for key, value in _deciding_values(path, table).items():
            values[f"{path}.{key}"] = [value["name"], value.get("trace")] if key in _CODE else value
    for key, series in arrays.items():
        values[key] = hashlib.sha256(_in_single_precision(series)).hexdigest()
    of_the_case = dict(values)
    if case.scenarios:
        values["the list of scenarios"] = [[scenario.name, scenario.weight] for scenario in case.scenarios]
    for scenario in case.scenarios:
        of_the_scenario = identity(scenario.case)
        for key in of_the_case | of_the_scenario:
            if of_the_scenario.get(key) != of_the_case.get(key):
                values[f"{key} of scenario {scenario.name}"] = of_the_scenario.get(key)
    return values


def fingerprint(case: Case) -> str:
    """The same for two cases only if every value is."""
    stored, arrays = pack_case(case)
    stored["tables"] = {path: _deciding_values(path, values) for path, values in stored["tables"].items()}
    digest = hashlib.sha256(json.dumps([stored, list(case.components)], sort_keys=True).encode())
    for key in sorted(arrays):
        digest.update(key.encode() + _in_single_precision(arrays[key]))
    return digest.hexdigest()
