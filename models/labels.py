"""What tables, figures and sentences call the parts of a problem."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from gridgap.models.titles import MathLabel, score_title, titled, words


class Rating(NamedTuple):
    """What one unit of a variable is, such as 6.94 kWh."""

    size: float
    unit: str


def stated_rating(unit_label: str) -> Rating | None:
    """From "2.5 kW" or "kW". Any other wording, such as "a 2 kW string", gives no number to multiply by."""
    match = re.fullmatch(
        r"(?:(\d+(?:\.\d+)?) ?)?([kMG]?(?:Wp?|Wh|VA)|k?g|t|L|m[²³23]?|m[³3]/s|Ah|ha)", unit_label
    )
    return Rating(float(match[1] or 1), match[2]) if match else None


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
    names: dict[str, str]  # by variable, where the case gives a label
    units: dict[str, str]  # what one unit of a variable is
    scores: dict[str, str]  # by score, its heading in CSV files
    beside_optimum: tuple[str, ...]  # the scores that a table shows beside the objective
    beside_run: tuple[str, ...]
    optimum: str  # what the optimum that the heuristics seek is called
    how: str  # completes "the best design ..."
    scoring: str  # completes "Each design was ..."
    cost_alias: str = "cost"  # what a user's table may call the cost
    #: In print the objective has its own name, such as "NPC". `objective` heads its column in CSV files.
    objective_title: str = "Objective"
    #: Likewise for scores, where the name in print is not that in `scores`.
    score_titles: dict[str, str] = field(default_factory=dict)
    ratings: dict[str, Rating] = field(default_factory=dict)
    math: dict[str, str] = field(default_factory=dict)  # by variable, in LaTeX
    currency: str = ""
    scoring_with_foresight: str = ""  # as `scoring`, where the MILP alone was solved
    weighed: tuple[str, ...] = ()  # the scores whose weighted sum is the objective
    objective_note: str = ""  # what a table must say of the objective
    #: For each parameter that a function's case lists: its name in print, and its unit.
    parameters: dict[str, tuple[str, str]] = field(default_factory=dict)

    def __getitem__(self, name: str) -> str:
        text = self.names.get(name) or words(name)
        return MathLabel(text, self.math[name]) if name in self.math else text

    def score(self, name: str) -> str:
        """A score's name in print, with its unit."""
        return self.score_titles.get(name) or self.scores.get(name) or score_title(name)

    def heading(self, name: str) -> str:
        """For a column of counts."""
        unit = self.units.get(name, "")
        if unit and not unit.startswith("1 "):
            return titled(self[name], f"× {unit}")
        return titled(self[name], unit.removeprefix("1 "))

    def design(self, design: dict[str, float] | None) -> str | None:
        return design_text(design, self.names)
