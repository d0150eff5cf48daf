"""The operation of a system's designs, from their schedules."""

from collections.abc import Sequence

import numpy as np

from gridgap.comparison.output.operation.description import (
    DesignOperation,
    Flow,
    Operations,
    TitledSeries,
    Wording,
)
from gridgap.comparison.output.text.prose import sentences
from gridgap.comparison.results.case import CaseResult
from gridgap.comparison.results.designs import ReportedDesign
from gridgap.models.labels import Labels
from gridgap.models.system.case import Case
from gridgap.models.system.dispatch.energy_balance import energy_balance, port_title
from gridgap.models.system.dispatch.schedule import Schedule
from gridgap.models.system.site import HOURS_PER_YEAR
from gridgap.models.system.system import System

STORE_FLOWS = (
    "A store's flows are measured at the bus, so they differ by its losses and by any change in its level."
)


def _load_at_bus(case: Case) -> TitledSeries:
    """Where all else is on the DC side, the bus must also cover the inverter's loss."""
    if case.two_sided or case.inverter_efficiency == 1:
        return TitledSeries("Load", "kW", case.load.power_kw)
    return TitledSeries("Load at the bus", "kW", case.load.power_kw / case.inverter_efficiency)


def _bus_flows(case: Case, labels: Labels, schedule: Schedule) -> list[Flow]:
    flows = schedule.flows_kw
    given = [Flow(labels[name], power_kw) for name, power_kw in schedule.sources_kw.items()]
    taken = []
    for store in case.storages:
        given.append(Flow(port_title(store, store.outlet, labels), flows[store.outlet.flow]))
        taken.append(Flow(port_title(store, store.inlet, labels), -flows[store.inlet.flow]))
    if case.generator:
        given.append(Flow(labels["generator"], flows["generator"]))
    if case.grid:
        given.append(Flow("Import", flows["import"]))
        taken.append(Flow("Export", -flows["export"]))
    unserved_kw = flows["unserved"] / (1.0 if case.two_sided else case.inverter_efficiency)
    return [
        *given,
        *taken,
        Flow("Unserved", unserved_kw, "unserved"),
        Flow("Dumped", -flows["dumped"], "dumped"),
    ]


class SystemOperations(Operations):
    has_flows = True

    def __init__(self, result: CaseResult, system: System) -> None:
        super().__init__(result)
        self.system = system
        self.clock = system.case.clock

    def _sizes(self, key: str) -> dict[str, float] | None:
        """The rule can run any design again, but the MILP's flows are known only if they were kept."""
        for solution in self.result.solutions_with_design:
            if solution.dispatch == key:
                return solution.design if key == "rule" or solution.schedule else None
        runs = [run for run in self.result.runs.get(key, ()) if run.succeeded]
        return min(runs, key=lambda run: run.objective or 0.0).design if runs else None

    def knows(self, key: str) -> bool:
        return self._sizes(key) is not None

    def has_levels(self, keys: Sequence[str]) -> bool:
        system = self.system
        units = [system.by_name(system.counts(self._sizes(key))[0]) for key in keys]
        return any(of_design[store.name] > 0 for of_design in units for store in system.case.storages)

    def period(self, wanted: str | int | None, design: ReportedDesign) -> str | None:
        horizon = self.system.horizon
        if len(horizon.periods) == 1:
            return None
        if wanted is None:
            wanted = design.hardest_period(self.system)
        return horizon.periods[horizon.likeliest if wanted is None else horizon.find(wanted)].name

    def of(self, design: ReportedDesign, period: str | None) -> DesignOperation:
        flows = design.flows(self.system, period)
        assert flows is not None  # as `knows` has said
        shown_period, schedule = flows
        case = shown_period.system.case
        labels = self.result.labels
        load = _load_at_bus(case)
        balance = energy_balance(case, schedule, labels)
        return DesignOperation(
            title=design.title,
            load=load,
            flows=_bus_flows(case, labels, schedule),
            levels=[
                TitledSeries(labels[store.name], "kWh", schedule.levels_kwh[store.name][1:])
                for store in case.storages
            ],
            strain=np.maximum(load.values - sum(schedule.sources_kw.values()), 0),
            supplied=balance.supplied,
            used=balance.used,
            beside_balance=[("Load", balance.load_kwh), ("Unserved", balance.unserved_kwh)],
        )

    def wording(self, panels: int = 1) -> Wording:
        case = self.system.case
        whose = " of the design on the right" if panels > 1 else ""
        hours = self.clock.hours
        scaling = f"The series' {hours:,g} hours are scaled to {HOURS_PER_YEAR:,}."
        return Wording(
            power="Power to the bus",
            stack=sentences(
                "What feeds the bus is stacked above zero, and what draws from it below.",
                "The inverter's losses are not drawn." if case.two_sided else "",
            ),
            hardest=f"in which the renewable sources{whose} fall furthest short of the load",
            levels="The usable energy in each store.",
            how_run=", under the dispatch rule",
            clock="",
            energy_unit="kWh",
            is_yearly=True,
            balance_note=sentences(
                "A source's energy is all that it could give, and what nothing takes is dumped.",
                STORE_FLOWS if case.storages else "",
            ),
            scaling_note=scaling if hours != HOURS_PER_YEAR else "",
        )
