"""One of a function's series, and the units in which several of them can be added."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gridgap.models.errors import InputError
from gridgap.models.function.series_settings import Role
from gridgap.models.parameters import Floats

_WATTS = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}


@dataclass(frozen=True, eq=False)
class NamedSeries:
    """`values` has one number for each step, and may hold NaN. Without a label of the case's, `label` is the name."""

    name: str
    label: str
    unit: str
    role: Role | None
    values: Floats
    #: Of an array with one value more than the steps: the first. `values` are then those at each step's end.
    start: float | None = None
    #: Whether it is the same for designs far apart, as a load is. Only a study finds that out.
    is_input: bool = False


class _Wattage(NamedTuple):
    watts: float
    is_energy: bool


def _wattage(unit: str) -> _Wattage | None:
    """Of W, kW, MWh and the like. A small m is not read, as it may be meant for either milli or mega."""
    match = re.fullmatch(r"([kKMG]?)[Ww]([Hh]?)", unit.strip())
    return _Wattage(_WATTS[match[1]], bool(match[2])) if match else None


def is_energy(unit: str) -> bool:
    wattage = _wattage(unit)
    return wattage is not None and wattage.is_energy


def conversion(unit: str, wanted: str, step_hours: float) -> float | None:
    """The factor from one unit to another, if there is one. An energy is that of one step."""
    if unit == wanted:
        return 1.0
    given, target = _wattage(unit), _wattage(wanted)
    if given is None or target is None:
        return None
    return given.watts / target.watts * step_hours ** (target.is_energy - given.is_energy)


def power_unit(unit: str) -> str:
    """The unit in which flows of this unit are drawn: kW for kWh in a step."""
    return unit.strip()[:-1] if is_energy(unit) else unit


def energy_unit(power: str) -> str:
    """Of a flow in this unit over some hours."""
    if _wattage(power):
        return f"{power.strip()}h"
    return f"{power}·h" if power else ""


def check_units(subject: str, units_of_flows: Sequence[tuple[str, str]]) -> None:
    """Supplies and demands are added up, so each must have the unit of the first, or one that converts to it."""
    if not units_of_flows:
        return
    first, wanted = units_of_flows[0]

    def stated(unit: str) -> str:
        return f'is in "{unit}"' if unit else "has no unit"

    faults = [
        f"model.series.{name}: {stated(unit)}, and {first} {stated(wanted)}, so they cannot be added. Give "
        "all supplies and demands one unit, or any of W, kW, MW, Wh, kWh and MWh."
        for name, unit in units_of_flows
        if conversion(unit, wanted, 1.0) is None
    ]
    if faults:
        raise InputError.listing(subject, faults)
