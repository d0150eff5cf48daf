"""What is known of a design once it is scored, and the limits that it is held to."""

from dataclasses import dataclass, fields
from operator import attrgetter
from typing import Any

from gridgap.models.parameters import Flags, Floats
from gridgap.models.system.case import Case

#: Shares are met within this, and amounts within this fraction of their limit.
TOLERANCE = 1e-9


@dataclass(frozen=True)
class Scores:
    """One entry for each design. Energies, hours and litres are totals over the whole series."""

    cost: Floats
    elf: Floats
    lpsp: Floats
    feasible: Flags
    violation: Floats  # the limits' excesses, summed as fractions; 0 where feasible
    lcoe: Floats  # NaN where nothing is served
    capital: Floats
    unserved_kwh: Floats
    dumped_kwh: Floats
    generator_kwh: Floats
    generator_hours: Floats
    fuel_l: Floats
    import_kwh: Floats
    export_kwh: Floats
    renewable_share: Floats
    co2_kg_per_year: Floats
    objective: Floats  # what is minimised; the cost, unless the case says otherwise
    npc: Floats
    lolp: Floats

    def row(self, index: int) -> dict[str, Any]:
        """One design's figures as plain Python values, with None for NaN."""
        values = {field.name: getattr(self, field.name)[index].item() for field in fields(self)}
        return {name: None if value != value else value for name, value in values.items()}


@dataclass(frozen=True)
class Limit:
    """A limit in force: its key in the case, the score that it holds, and its value."""

    key: str
    score: str
    value: float

    @property
    def scale(self) -> float:
        """What an excess is divided by to make it a fraction."""
        return max(self.value, 1.0) if self.score in ("capital", "co2_kg_per_year") else 1.0


def direction(score: str) -> int:
    """1 where less of a score is better, and −1 where more is."""
    return -1 if score == "renewable_share" else 1


#: Each score that can be limited, and the key that does it.
LIMIT_KEYS = {
    "elf": "reliability.max_elf",
    "lpsp": "reliability.max_lpsp",
    "lolp": "reliability.max_lolp",
    "renewable_share": "limits.min_renewable_share",
    "co2_kg_per_year": "limits.max_co2_kg_per_year",
    "capital": "limits.max_capital",
}


def limits_of(case: Case) -> list[Limit]:
    """A renewable share of at least 0 is no limit."""
    stated = (Limit(key, score, attrgetter(key)(case)) for score, key in LIMIT_KEYS.items())
    return [own for own in stated if own.value is not None and (own.value or direction(own.score) > 0)]
