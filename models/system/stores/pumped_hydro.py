"""Pumped hydro."""

from gridgap.models.parameters import UNUSUAL_HOURLY_LOSS, Efficiency, Loss, Positive, key
from gridgap.models.system.sources.hydro import GRAVITY_M_S2
from gridgap.models.system.stores.base import Storage, Store, ports_of


class PumpedHydro(Store):
    """An upper reservoir at a constant head. It holds 9.81 × head × volume / 3600 kWh."""

    volume_m3: Positive = key("Water that one unit holds")
    head_m: Positive = key("Height of the reservoir above the turbine")
    min_level: Loss = key("Share that must stay in the reservoir", 0.0)
    pump_efficiency: Efficiency = key("Stored over taken", 1.0)
    turbine_efficiency: Efficiency = key("Given over removed", 1.0)
    loss_per_hour: Loss = key(
        "Share of the usable water that leaks or evaporates each hour", 0.0, UNUSUAL_HOURLY_LOSS
    )
    pump_kw: Positive | None = key("Pumping limit of one unit, at the bus", None)
    turbine_kw: Positive | None = key("Generating limit of one unit, at the bus", None)

    def storage(self, name: str) -> Storage:
        inlet, outlet = ports_of(
            name, self.pump_efficiency, self.turbine_efficiency, self.pump_kw, self.turbine_kw
        )
        full_kwh = GRAVITY_M_S2 * self.head_m * self.volume_m3 / 3600
        return Storage(name, full_kwh * (1 - self.min_level), full_kwh, inlet, outlet, self.loss_per_hour)
