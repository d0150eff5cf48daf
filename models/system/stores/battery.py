"""Batteries."""

from gridgap.models.parameters import UNUSUAL_HOURLY_LOSS, Efficiency, Loss, Positive, key
from gridgap.models.system.stores.base import Storage, Store, ports_of


class Battery(Store):
    """Units in parallel, each with its own capacity and power."""

    capacity_kwh: Positive = key("Nominal energy of one unit")
    depth_of_discharge: Efficiency = key("Usable share of the capacity", 1.0)
    charge_efficiency: Efficiency = key("Stored over taken", 1.0)
    discharge_efficiency: Efficiency = key("Given over removed", 1.0)
    self_discharge_per_hour: Loss = key("Share of the usable energy lost each hour", 0.0, UNUSUAL_HOURLY_LOSS)
    max_charge_kw: Positive | None = key("Charging limit of one unit, at the bus", None)
    max_discharge_kw: Positive | None = key("Discharging limit of one unit, at the bus", None)

    def storage(self, name: str) -> Storage:
        inlet, outlet = ports_of(
            name, self.charge_efficiency, self.discharge_efficiency, self.max_charge_kw, self.max_discharge_kw
        )
        usable_kwh = self.capacity_kwh * self.depth_of_discharge
        return Storage(name, usable_kwh, self.capacity_kwh, inlet, outlet, self.self_discharge_per_hour)
