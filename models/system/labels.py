"""What tables and figures call the components and the scores."""

from gridgap.models.parameters import Sized
from gridgap.models.system.case import Case

_CAPITALS = {"pv": "PV", "ac": "AC", "dc": "DC", "soc": "SoC", "chp": "CHP"}
_RATINGS = {
    "capacity_kwh": "kWh",
    "capacity_kg": "kg",
    "volume_m3": "m³",
    "design_flow_m3_s": "m³/s",
    "rated_kw": "kW",
}

SCORES = {
    "elf": "ELF",
    "lpsp": "LPSP",
    "lolp": "LOLP",
    "co2_kg_per_year": "CO₂ (kg/year)",
    "renewable_share": "Renewable share",
    "dumped_kwh": "Dumped (kWh)",
}


def words(name: str) -> str:
    """`fuel_cell` as "Fuel cell"."""
    text = " ".join(_CAPITALS.get(word, word) for word in name.split("_")).strip() or name
    return text[0].upper() + text[1:]


def _unit(part: Sized) -> str | None:
    if curve := getattr(part, "power_curve", None):
        return f"{max(kw for _, kw in curve):,.6g} kW"
    ratings = (f"{size:,.6g} {unit}" for key, unit in _RATINGS.items() if (size := getattr(part, key, None)))
    return next(ratings, None)


class Labels(dict[str, str]):
    """Names by key. `units` says what one unit of a component is."""

    def __init__(self, *cases: Case) -> None:
        parts = {name: part for case in cases for name, part in case.components.items()}
        super().__init__(
            {"tank": "Hydrogen tank"} | {name: part.label for name, part in parts.items() if part.label}
        )
        self.units = {name: unit for name, part in parts.items() if (unit := part.unit_label or _unit(part))}

    def __missing__(self, name: str) -> str:
        return words(name)

    def heading(self, name: str) -> str:
        """For a column of counts."""
        unit = self.units.get(name)
        return (
            f"{self[name]} ({unit.removeprefix('1 ') if unit.startswith('1 ') else '× ' + unit})"
            if unit
            else self[name]
        )

    def design(self, design: dict[str, float] | None) -> str | None:
        """With every digit, so that the design scores the same again."""
        if design is None:
            return None
        return ", ".join(f"{self[name]} {count}" for name, count in design.items()) or "fixed"

    def units_sentence(self, names: list[str]) -> str:
        stated = [f"{self[name]} {self.units[name]}" for name in names if name in self.units]
        return f" One unit: {', '.join(stated)}." if stated else ""

    def key(self, dotted: str) -> str:
        """A case's dotted key, for an axis or a column."""
        *tables, name = dotted.split(".")
        if name.removeprefix("max_").removeprefix("min_") in SCORES:
            score, _, unit = SCORES[name[4:]].partition(" (")
            return f"{score} limit{f' ({unit}' * bool(unit)}"
        for ending, unit in {
            "_per_kwh": "per kWh",
            "_per_l": "per litre",
            "_kwh": "kWh",
            "_kw": "kW",
            "_years": "years",
        }.items():
            if name.endswith(ending):
                name = f"{name.removesuffix(ending)} ({unit})"
                break
        owner = (
            tables[-1]
            if tables
            and tables[-1] not in ("economics", "reliability", "limits", "operation", "settings", "time")
            else ""
        )
        return f"{self[owner]}: {name.replace('_', ' ')}" if owner else words(name)
