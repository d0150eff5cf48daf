"""The flows of one design at every step, whether the rule or the MILP chose them."""

from dataclasses import dataclass

import numpy as np

from gridgap.models.case import Case
from gridgap.models.parameters import Floats
from gridgap.models.simulator import plant as p

#: Flows at the bus in kW, except `unserved`, which is at the load side of the inverter.
FLOWS = (
    "charge",
    "discharge",
    "electrolyser",
    "fuel_cell",
    "generator",
    "import",
    "export",
    "dumped",
    "unserved",
)


@dataclass(frozen=True)
class Schedule:
    """Store levels are usable energy, before the first step and then after each: one more than the steps."""

    sources_kw: dict[str, Floats]
    flows_kw: dict[str, Floats]
    battery_kwh: Floats
    tank_kwh: Floats

    def totals(self, case: Case) -> Floats:
        """The same totals that the simulator keeps, so that both kinds of schedule are priced alike."""
        flows, load_kw = self.flows_kw, case.load.power_kw
        totals = np.zeros(p.TOTALS)
        rows = {p.UNSERVED: "unserved", p.DUMPED: "dumped", p.GENERATED: "generator"}
        for row, name in (rows | {p.IMPORTED: "import", p.EXPORTED: "export"}).items():
            totals[row] = flows[name].sum() * case.clock.step_hours
        totals[p.LOSS_RATIO] = (flows["unserved"][load_kw > 0] / load_kw[load_kw > 0]).sum()
        totals[p.RUNNING] = np.count_nonzero(flows["generator"])
        if grid := case.grid:
            paid = flows["import"] * grid.import_price_per_kwh - flows["export"] * grid.export_price_per_kwh
            totals[p.TRADE] = paid.sum() * case.clock.step_hours
        return totals

    def columns(self, case: Case) -> dict[str, Floats]:
        """A table with a row for each step. Levels are those at the end of the step."""
        table = {"hour": case.clock.starts, "load_kw": case.load.power_kw}
        table |= {f"{name}_kw": output for name, output in self.sources_kw.items()}
        owners = (
            case.battery,
            case.battery,
            case.electrolyser,
            case.fuel_cell,
            case.generator,
            case.grid,
            case.grid,
        )
        absent = {name for name, owner in zip(FLOWS, owners, strict=False) if owner is None}
        table |= {f"{name}_kw": self.flows_kw[name] for name in FLOWS if name not in absent}
        if case.battery:
            table["battery_kwh"] = self.battery_kwh[1:]
        if case.tank:
            table["tank_kwh"] = self.tank_kwh[1:]
        return table
