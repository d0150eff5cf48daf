"""What every kind of store tells the simulator, the bounds, the MILP and the reports."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from gridgap.models.parameters import MAX_NUMBER, UNUSUAL_AGEING, Loss, Side, Sized, key, side_key


@dataclass(frozen=True)
class Port:
    """A store's inlet or outlet. Each unit of `component` passes `kw` at the bus; None is no limit."""

    flow: str  # its name in results
    efficiency: float
    component: str
    kw: float | None

    def limit_kw(self, counts: Mapping[str, float]) -> float:
        return math.inf if self.kw is None else self.kw * counts[self.component]


@dataclass(frozen=True)
class Storage:
    """Energy that is held. Each unit of the component `name` adds these capacities."""

    name: str
    usable_kwh: float
    nominal_kwh: float
    inlet: Port
    outlet: Port
    loss_per_hour: float = 0.0
    side: str = "dc"

    def max_flows_kw(self, counts: Mapping[str, float], step_hours: float) -> tuple[float, float]:
        """The largest flows in and out. No step moves more than the whole usable energy."""
        whole_kw = self.usable_kwh * counts[self.name] / step_hours
        return (
            min(whole_kw / self.inlet.efficiency, self.inlet.limit_kw(counts)),
            min(whole_kw * self.outlet.efficiency, self.outlet.limit_kw(counts)),
        )


def port_names(store: str) -> tuple[str, str]:
    """What results call the flows into and out of a store."""
    return ("charge", "discharge") if store == "battery" else (f"{store}_charge", f"{store}_discharge")


def ports_of(
    name: str, in_efficiency: float, out_efficiency: float, in_kw: float | None, out_kw: float | None
) -> tuple[Port, Port]:
    """The inlet and the outlet of a store whose power grows with its own count."""
    inflow, outflow = port_names(name)
    return Port(inflow, in_efficiency, name, in_kw), Port(outflow, out_efficiency, name, out_kw)


class Store(Sized):
    """Holds energy. A new kind subclasses this and adds one line to `KINDS`."""

    kind: str | None = None
    side: Side = side_key()
    life_cycles: Annotated[float, Field(ge=1, le=MAX_NUMBER)] | None = key(
        "Full cycles that a unit lasts, if they end its life sooner", None
    )
    fade_per_year: Loss = key(
        "Share of its usable energy that it loses each year, until it is replaced", 0.0, UNUSUAL_AGEING
    )

    @property
    def ageing(self) -> float:
        return self.fade_per_year

    @property
    def wear_limit(self) -> float | None:
        return self.life_cycles

    def storage(self, name: str) -> Storage:
        raise NotImplementedError
