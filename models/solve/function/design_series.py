"""What one call of a function shows of a design beside its scores: its series, their balance, and its costs.

This is plain data, the same whether it comes from a call or from a saved study.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gridgap.models.function.series_settings import Role
from gridgap.models.notices import Notice
from gridgap.models.parameters import Floats
from gridgap.models.solve.function.named_series import NamedSeries, conversion, energy_unit, power_unit
from gridgap.models.solve.function.series_balance import SeriesBalance, balance_of

#: In the note on a function that is called several times for one design. A paper's methods must say so too.
OF_THE_LAST_CALL = "the series are those of the last call"
#: From 52 weeks to a leap year.
_HOURS_OF_A_YEAR = (8736, 8784)


class CostParts(NamedTuple):
    """`parts` has the amounts by the function's own names. One that is subtracted, as a salvage value, is negative."""

    parts: dict[str, float]
    #: The score that they add up to. None if the case has named them, and they add up to no score.
    total: str | None


@dataclass(frozen=True, eq=False)
class DesignSeries:
    """`series` has those that the case lists first, in its order. It may be empty, and `notes` then say why."""

    series: tuple[NamedSeries, ...] = ()
    #: None where the case does not say. A step is then taken for an hour, which must be said wherever it counts.
    stated_step_hours: float | None = None
    costs: CostParts | None = None
    notes: tuple[Notice, ...] = ()

    @property
    def steps(self) -> int:
        return len(self.series[0].values) if self.series else 0

    @property
    def step_hours(self) -> float:
        return self.stated_step_hours or 1.0

    @property
    def is_a_year(self) -> bool:
        """Whether a total over the series is known to be a year's."""
        shortest, longest = _HOURS_OF_A_YEAR
        return self.stated_step_hours is not None and shortest <= self.steps * self.step_hours <= longest

    def _with_role(self, role: Role) -> list[NamedSeries]:
        return [series for series in self.series if series.role == role]

    @property
    def power_unit(self) -> str:
        """Of all `supplies` and `demands`. It follows the load's unit, and may be empty."""
        flows = self._with_role("demand") + self._with_role("supply")
        return power_unit(flows[0].unit) if flows else ""

    @property
    def energy_unit(self) -> str:
        return energy_unit(self.power_unit)

    def _as_power(self, flow: NamedSeries) -> NamedSeries:
        factor = conversion(flow.unit, self.power_unit, self.step_hours)
        assert factor is not None  # the case was refused otherwise
        return replace(flow, unit=self.power_unit, values=factor * flow.values)

    @cached_property
    def supplies(self) -> list[NamedSeries]:
        """In `power_unit`. A negative value is a demand, as when a battery charges."""
        return list(map(self._as_power, self._with_role("supply")))

    @cached_property
    def demands(self) -> list[NamedSeries]:
        """In `power_unit`. The first is the load, and a negative value is a supply."""
        return list(map(self._as_power, self._with_role("demand")))

    @property
    def levels(self) -> list[NamedSeries]:
        """Each in its own unit."""
        return self._with_role("level")

    def energy(self, power: Floats) -> float:
        """Over the whole series, in `energy_unit`."""
        return float(power.sum() * self.step_hours)

    @cached_property
    def balance(self) -> SeriesBalance | None:
        """None unless there is both a supply and a demand."""
        if not (self.supplies and self.demands):
            return None
        return balance_of(self.supplies, self.demands, self.levels, self.stated_step_hours)

    @property
    def notices(self) -> list[Notice]:
        """All that a reader should be told: the notes, and the finding of a balance that does not close."""
        finding = self.balance and self.balance.finding
        return [*self.notes, finding] if finding else list(self.notes)

    def columns(self) -> dict[str, Floats]:
        """A table with a row for each step, in the function's own names and units.

        It opens with the hour at which each step starts or, where the step's length is not known, with its number.
        """
        clock = "step" if self.stated_step_hours is None else "hour"
        starts: Any = np.arange(self.steps)
        table = {clock: starts if self.step_hours == 1 else starts * self.step_hours}
        for series in self.series:
            table[f"model.{clock}" if series.name == clock else series.name] = series.values
        return table

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints of it. The values themselves are left to `columns`."""
        listed = {series.name: _summary(series) for series in self.series}
        return {
            "steps": self.steps,
            "step_hours": self.stated_step_hours,
            "series": listed,
            "balance": self.balance and self.balance.to_dict(),
            "costs": self.costs and self.costs._asdict(),
        }


def _summary(series: NamedSeries) -> dict[str, Any]:
    """Of its finite values."""
    finite = series.values[np.isfinite(series.values)]
    figures = {
        name: float(getattr(finite, name)()) if len(finite) else None for name in ("mean", "min", "max")
    }
    return {"label": series.label, "unit": series.unit, "role": series.role, **figures}
