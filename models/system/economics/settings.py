"""The table `[economics]`: what is minimised, how money is counted, and what one unit costs over the project."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from gridgap.models.errors import suggest
from gridgap.models.ir.arithmetic import Quantity
from gridgap.models.parameters import (
    MAX_NUMBER,
    UNUSUAL_INTEREST,
    Amount,
    CaseTable,
    Growth,
    Share,
    Sized,
    Whole,
    key,
    needs,
    one_of,
)
from gridgap.models.system.economics.discounting import (
    Renewal,
    capital_recovery_factor,
    present_renewal,
    yearly_renewal,
)

#: The scores that an objective may weigh. More of the last is better, so its weight is negative.
WEIGHABLE = ("cost", "lcoe", "lpsp", "elf", "lolp", "co2_kg_per_year", "dumped_kwh", "renewable_share")
NAMED_OBJECTIVES = ("npc", "acs", "lcoe")
_OBJECTIVES = 'must be "npc", "acs", "lcoe" or weights, as in { cost = 1, lpsp = 5e6 }'


def _objective(value: Any) -> str | dict[str, float]:
    """Any other name is a score of the user's accounts, with a weight of 1."""
    if isinstance(value, str):
        return value if value in NAMED_OBJECTIVES else {value: 1.0}
    if not isinstance(value, dict):
        raise ValueError(_OBJECTIVES)
    for name, weight in value.items():
        if isinstance(weight, bool) or not isinstance(weight, int | float) or not abs(weight) <= MAX_NUMBER:
            raise ValueError(f"the weight of {name} must be a number")
        has_wrong_sign = weight > 0 if name == "renewable_share" else weight < 0
        if name in WEIGHABLE and has_wrong_sign:
            sign = "negative" if weight > 0 else "positive"
            raise ValueError(f"the sum is minimised, so the weight of {name} must be {sign}")
    if not any(value.values()):
        raise ValueError("needs a weight that is not zero")
    return {name: float(weight) for name, weight in value.items() if weight}


class Economics(CaseTable):
    """What is minimised, and how money is counted: as net present cost (NPC) or annual cost of the system (ACS)."""

    objective: Annotated[Any, PlainValidator(_objective)] = key(
        '`"npc"`, `"acs"`, `"lcoe"`, or weights on scores, as `{ cost = 1, lpsp = 5e6 }`', "npc"
    )
    cost_basis: Literal["npc", "acs"] = key("What `cost` is where the objective is LCOE or weights", "npc")
    years: Annotated[Whole, Field(ge=1, le=200)] = key("Length of the project")
    discount_rate: Growth | None = key("Real yearly rate; may be zero or negative", None, UNUSUAL_INTEREST)
    nominal_rate: Growth | None = key(
        "Nominal yearly rate, in place of `discount_rate`", None, UNUSUAL_INTEREST
    )
    inflation_rate: Growth | None = key("Yearly inflation, with `nominal_rate`", None, UNUSUAL_INTEREST)
    salvage: bool = key("NPC only: credit the unused share of each unit's last life", False)
    component_reliability: Share = key("ACS only: O&M gains capital × (1 − this) / years", 1.0)
    unserved_cost_per_kwh: Amount | None = key("Price of energy not served", None)
    fixed_capital: Amount = key("Paid once, at the start, whatever is built", 0.0)
    fixed_om_per_year: Amount = key("Paid each year, whatever is built", 0.0)
    function: Any = key('Your own accounts, as `"file.py:function"`. The file is run', None)
    currency: Annotated[str, Field(max_length=20)] = key("Shown in tables and figures", "$")

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[str]:
        yield from one_of(given, "discount_rate", "nominal_rate")
        yield from needs(given, "nominal_rate", "inflation_rate")
        yield from needs(given, "inflation_rate", "nominal_rate")

        objective = given.get("objective", "npc")
        if objective in ("npc", "acs") and given.get("cost_basis", objective) != objective:
            yield f'cost_basis: contradicts objective = "{objective}".'
        if "function" in given:  # which may give further scores
            return
        if isinstance(objective, str) and objective not in NAMED_OBJECTIVES:
            yield f'objective = "{objective}": {_OBJECTIVES}.'
        if isinstance(objective, dict):
            for name in objective:
                if name not in WEIGHABLE:
                    yield f'objective: cannot weigh "{name}". {suggest(name, WEIGHABLE)}'

    @property
    def basis(self) -> str:
        """Whether `cost` is "npc" or "acs"."""
        return "acs" if self.objective == "acs" else self.cost_basis

    @property
    def weights(self) -> dict[str, float]:
        """The objective as a weighted sum of scores."""
        if isinstance(self.objective, dict):
            return self.objective
        return {"lcoe" if self.objective == "lcoe" else "cost": 1.0}

    @property
    def minimises_cost(self) -> bool:
        return self.weights == {"cost": 1.0}

    @property
    def rate(self) -> float:
        """The real discount rate: (nominal − inflation) / (1 + inflation), if it is not given."""
        if self.discount_rate is not None:
            return self.discount_rate
        inflation = self.inflation_rate or 0.0
        return ((self.nominal_rate or 0.0) - inflation) / (1 + inflation)

    @property
    def crf(self) -> float:
        return capital_recovery_factor(self.rate, self.years)

    @property
    def yearly_weight(self) -> float:
        """What a cost of 1 every year adds to the cost."""
        return 1 / self.crf if self.basis == "npc" else 1.0

    @property
    def cost_unit(self) -> str:
        return self.currency if self.basis == "npc" else f"{self.currency}/year"

    @property
    def objective_name(self) -> str:
        if self.minimises_cost:
            return "Cost"
        return "LCOE" if self.objective == "lcoe" else "Objective"

    @property
    def objective_unit(self) -> str:
        if self.objective == "lcoe":
            return f"{self.currency}/kWh"
        return self.cost_unit if self.weights.get("cost") == 1 else "weighted sum"

    def present(self, basis: str, once: float, yearly: float = 0.0) -> float:
        """What a payment at the start, and one at the end of each year, add to the cost."""
        return once + yearly / self.crf if basis == "npc" else once * self.crf + yearly

    def calendar_lives(self, component: Sized) -> float:
        """The lives that a unit uses up over the project by age alone."""
        if component.life_years:
            return self.years / component.life_years
        return 0.0 if component.wear_limit else 1.0

    def renewal(self, basis: str, lives: Quantity, max_lives: Quantity = None) -> Renewal:
        """Replacements and salvage for each unit of their price, where the project uses up this many lives.

        Given `max_lives`, their sum is no more than for any number of lives in that range.
        """
        if basis == "acs":
            return yearly_renewal(self.rate, self.years, lives)
        return present_renewal(self.rate, self.years, lives, self.salvage, max_lives)

    def unit_cost(
        self, component: Sized, lives: float | None = None, basis: str | None = None
    ) -> dict[str, float]:
        """What one unit adds to the cost, by element. By default its life is ended by age alone."""
        basis = basis or self.basis
        renewal = self.renewal(basis, self.calendar_lives(component) if lives is None else lives)
        replacements = float(renewal.replacements) * component.renewal_price
        salvage = float(renewal.salvage) * component.renewal_price
        if basis == "acs":
            failures = component.capital * (1 - self.component_reliability) / self.years
            return {
                "acc": component.capital * self.crf,  # annual capital cost
                "aom": failures + component.om_per_year,  # annual O&M
                "arc": replacements,  # annual replacement cost
            }
        return {
            "capital": component.capital,
            "om": component.om_per_year / self.crf,
            "replacement": replacements + 0.0,  # which turns −0 into 0
            "salvage": salvage + 0.0,
        }
