"""Units, and their conversion to the one that a key's name states."""

import re
from dataclasses import dataclass

from gridgap.models.errors import InputError


@dataclass(frozen=True)
class Unit:
    """value × factor + offset, and then divided by the step's hours if it is an amount per step."""

    factor: float = 1.0
    offset: float = 0.0
    per_step: bool = False


#: The first unit of each quantity is gridgap's own.
UNITS: dict[str, dict[str, Unit]] = {
    "power": {
        "kW": Unit(), "W": Unit(1e-3), "MW": Unit(1e3), "GW": Unit(1e6),
        "kWh": Unit(per_step=True), "Wh": Unit(1e-3, per_step=True), "MWh": Unit(1e3, per_step=True),
    },
    "speed": {"m/s": Unit(), "km/h": Unit(1 / 3.6), "mph": Unit(0.44704), "knots": Unit(1852 / 3600)},
    "irradiance": {
        "W/m²": Unit(), "kW/m²": Unit(1e3), "Wh/m²": Unit(per_step=True), "kWh/m²": Unit(1e3, per_step=True),
        "MJ/m²": Unit(1e6 / 3600, per_step=True), "J/m²": Unit(1 / 3600, per_step=True),
        "kWh/m²/day": Unit(1e3 / 24), "MJ/m²/day": Unit(1e6 / 86400),
    },
    "temperature": {"°C": Unit(), "K": Unit(offset=-273.15), "°F": Unit(5 / 9, -160 / 9)},
    "flow": {"m³/s": Unit(), "L/s": Unit(1e-3), "ft³/s": Unit(0.3048**3), "m³/h": Unit(1 / 3600)},
    "price": {"/kWh": Unit(), "/MWh": Unit(1e-3)},
    "share": {"1": Unit(), "%": Unit(0.01)},
}  # fmt: skip

_SPELLINGS = {
    "kmh": "km/h", "kph": "km/h", "km/hr": "km/h", "mp/h": "mph", "mi/h": "mph", "knot": "knots", "kn": "knots",
    "kt": "knots", "kts": "knots", "cfs": "ft3/s", "cms": "m3/s", "cumecs": "m3/s", "lps": "l/s", "ms-1": "m/s",
    "m/sec": "m/s", "wm-2": "w/m2", "m3s-1": "m3/s", "degc": "c", "degf": "f", "watt": "w", "watts": "w",
    "kw-hr/m2/day": "kwh/m2/day", "kw-hr/m2": "kwh/m2", "mj/hr": "mj/m2", "kwh/h": "kw",
}  # fmt: skip


def _plain(text: str) -> str:
    text = re.sub(r"[\s^°º*]|(/|per )(step|interval)$", "", text.lower()).replace("²", "2").replace("³", "3")
    text = re.sub(r"^([^\w/]|[a-z]{3}(?=/[km]wh$))+(?=/)", "", text)  # a currency before a price's unit
    return _SPELLINGS.get(text, text)


_BY_NAME = {_plain(name): (quantity, name) for quantity, units in UNITS.items() for name in units}


def is_unit(text: str) -> bool:
    return _plain(text) in _BY_NAME


def own_unit(quantity: str) -> str:
    return next(iter(UNITS[quantity]))


def find_unit(text: str, quantity: str) -> tuple[str, Unit]:
    found, name = _BY_NAME.get(_plain(text), ("", ""))
    if found != quantity:
        raise InputError(
            f'"{text}" is not a unit of {quantity}. Set `unit` to one of {", ".join(UNITS[quantity])}.'
        )
    return name, UNITS[quantity][name]


def split_header(header: str) -> tuple[str, str | None]:
    """A column's name without its unit, and the unit: from "Load (MW)", "Load [MW]", "Load in MW" or
    "load_mw".
    """
    if bracket := re.fullmatch(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]\s*", header):
        return bracket[1], bracket[2] if is_unit(bracket[2]) else None
    words = re.split(r"[_ ,]+", header.strip())
    for count in (2, 1):
        unit = "/".join(words[-count:])
        if len(words) >= count and is_unit(unit) and unit.lower() not in ("1", "c", "f", "k", "kt", "kn"):
            return " ".join(words[:-count]).removesuffix(" in") or header, unit
    return header, None
