"""What tables, figures and sentences call the parts of a problem."""

from dataclasses import dataclass

_CAPITALS = {"pv": "PV", "ac": "AC", "dc": "DC", "soc": "SoC", "chp": "CHP"}


def words(name: str) -> str:
    """`fuel_cell` as "Fuel cell"."""
    text = " ".join(_CAPITALS.get(word, word) for word in name.split("_")).strip() or name
    return text[0].upper() + text[1:]


def titled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def design_text(design: dict[str, float] | None, names: dict[str, str]) -> str | None:
    """With every digit, so that the design scores the same again."""
    if design is None:
        return None
    return ", ".join(f"{names.get(name) or words(name)} {count}" for name, count in design.items()) or "fixed"


@dataclass(frozen=True)
class Labels:
    """`labels[name]` is a variable's name in print."""

    objective: str
    unit: str  # of the objective; may be empty
    cost_unit: str
    names: dict[str, str]
    units: dict[str, str]  # what one unit of a variable is
    scores: dict[str, str]  # headings
    beside_optimum: tuple[str, ...]  # the scores that a table shows beside the objective
    beside_run: tuple[str, ...]
    optimum: str  # what the optimum that the heuristics seek is called
    how: str  # completes "the best design ..."
    scoring: str  # completes "Each design was ..."
    cost_alias: str = "cost"  # what a user's table may call the cost

    def __getitem__(self, name: str) -> str:
        return self.names.get(name) or words(name)

    def heading(self, name: str) -> str:
        """For a column of counts."""
        unit = self.units.get(name)
        return (
            f"{self[name]} ({unit.removeprefix('1 ') if unit.startswith('1 ') else '× ' + unit})"
            if unit
            else self[name]
        )

    def design(self, design: dict[str, float] | None) -> str | None:
        return design_text(design, self.names)

    def units_sentence(self, names: list[str]) -> str:
        stated = [f"{self[name]} {self.units[name]}" for name in names if name in self.units]
        return f" One unit: {', '.join(stated)}." if stated else ""

    def key(self, dotted: str) -> str:
        """A case's dotted key, for an axis or a column."""
        *tables, name = dotted.split(".")
        if name.removeprefix("max_").removeprefix("min_") in self.scores:
            score, _, unit = self.scores[name[4:]].partition(" (")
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
