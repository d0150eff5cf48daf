"""The kinds of store that a table `[stores.NAME]` may name."""

from gridgap.models.system.stores.base import Store
from gridgap.models.system.stores.battery import Battery
from gridgap.models.system.stores.pumped_hydro import PumpedHydro

KINDS: dict[str, type[Store]] = {
    "battery": Battery,
    "pumped_hydro": PumpedHydro,
}
