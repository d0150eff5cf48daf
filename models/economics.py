"""Discounting, and the cost of one unit under either objective."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from gridgap.models.parameters import Amount, Share, Sized, Table, Whole, key, needs, one_of

Rate = Annotated[float, Field(ge=-0.5, le=1)]


def capital_recovery_factor(rate: float, years: float) -> float:
    """CRF = i / (1 − (1 + i)^−y): the yearly payment that repays a present sum of 1. It is 1 / y at i = 0."""
    return 1 / years if rate == 0 else rate / -math.expm1(-years * math.log1p(rate))


def sinking_fund_factor(rate: float, years: float) -> float:
    """SFF = i / ((1 + i)^L − 1): the yearly saving that grows to 1 in L years. It is 1 / L at i = 0."""
    return 1 / years if rate == 0 else rate / math.expm1(years * math.log1p(rate))


class Economics(Table):
    """The objective: net present cost (NPC) or annual cost of the system (ACS)."""

    objective: Literal["npc", "acs"] = key("The cost to minimise", "npc")
    years: Annotated[Whole, Field(ge=1, le=200)] = key("Length of the project")
    discount_rate: Rate | None = key("Real yearly rate; may be zero or negative", None)
    nominal_rate: Rate | None = key("Nominal yearly rate, in place of `discount_rate`", None)
    inflation_rate: Rate | None = key("Yearly inflation, with `nominal_rate`", None)
    salvage: bool = key("NPC only: credit the unused share of each unit's last life", False)
    component_reliability: Share = key("ACS only: upkeep gains capital × (1 − this) / years", 1.0)
    unserved_cost_per_kwh: Amount | None = key("Price of energy not served", None)
    currency: Annotated[str, Field(max_length=20)] = key("Shown in tables and figures", "$")

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[str]:
        yield from one_of(given, "discount_rate", "nominal_rate")
        yield from needs(given, "nominal_rate", "inflation_rate")
        yield from needs(given, "inflation_rate", "nominal_rate")

    @property
    def rate(self) -> float:
        """The real discount rate."""
        if self.discount_rate is not None:
            return self.discount_rate
        inflation = self.inflation_rate or 0.0
        return ((self.nominal_rate or 0.0) - inflation) / (1 + inflation)

    @property
    def crf(self) -> float:
        return capital_recovery_factor(self.rate, self.years)

    @property
    def yearly_weight(self) -> float:
        """What a cost of 1 every year adds to the objective."""
        return 1 / self.crf if self.objective == "npc" else 1.0

    @property
    def cost_unit(self) -> str:
        return self.currency if self.objective == "npc" else f"{self.currency}/year"

    def unit_cost(self, component: Sized) -> dict[str, float]:
        """What one unit adds to the objective, by element."""
        life = component.life_years or self.years
        replacement = component.capital if component.replacement is None else component.replacement
        if self.objective == "acs":
            wear = component.capital * (1 - self.component_reliability) / self.years
            return {
                "acc": component.capital * self.crf,
                "aom": wear + component.om_per_year,
                "arc": replacement * sinking_fund_factor(self.rate, life) if life < self.years else 0.0,
            }
        # The margin keeps 21 / 1.4, which floats put just above 15, from buying a sixteenth life.
        lives = math.ceil(self.years / life - 1e-9)
        unused = max(lives - self.years / life, 0.0) if self.salvage else 0.0
        return {
            "capital": component.capital,
            "om": component.om_per_year / self.crf,
            "replacement": replacement * sum((1 + self.rate) ** (-k * life) for k in range(1, lives)),
            "salvage": 0.0 - replacement * unused * (1 + self.rate) ** -self.years,
        }
