"""What is summed over the steps of any dispatch. The accounts need nothing else."""

from collections.abc import Mapping

from gridgap.models.compiler.arithmetic import Quantity, pick
from gridgap.models.system.case import Case

#: A shortfall or a flow of up to this many kWh in a step is rounding: it starts nothing and is not counted.
DUST_KWH = 1e-9


def step_terms(case: Case, flows_kw: Mapping[str, Quantity]) -> dict[str, Quantity]:
    """What one step adds to each total: a power in kW, or 1 where steps are counted."""
    dust_kw = DUST_KWH / case.clock.step_hours
    terms = {
        "unserved": flows_kw["unserved"],
        "loss_ratio": flows_kw["unserved"] * case.load.per_kw,
        "short_steps": pick(flows_kw["unserved"] - dust_kw, 1.0, 0.0),
        "dumped": flows_kw["dumped"],
    }
    if case.generator:
        terms |= {"generated": flows_kw["generator"], "running": pick(flows_kw["generator"], 1.0, 0.0)}
    if grid := case.grid:
        imported, exported = flows_kw["import"], flows_kw["export"]
        trade = imported * grid.import_price_per_kwh - exported * grid.export_price_per_kwh
        terms |= {"imported": imported, "exported": exported, "trade": trade}
    for storage in case.storages:
        if case.components[storage.name].wear_limit:
            terms[f"use of {storage.name}"] = flows_kw[storage.inlet.flow] + flows_kw[storage.outlet.flow]
        for port in (storage.inlet, storage.outlet):
            if port.component != storage.name and case.components[port.component].wear_limit:
                terms[f"use of {port.component}"] = pick(flows_kw[port.flow] - dust_kw, 1.0, 0.0)
    return terms
