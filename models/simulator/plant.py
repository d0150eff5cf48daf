"""A case as the flat numbers that the kernels read. Every power is turned into kWh per step."""

from typing import NamedTuple

import numpy as np

from gridgap.models.case import Case
from gridgap.models.parameters import Floats
from gridgap.models.sources.base import Supply

UNLIMITED = 1e30

# Rows of a design's sizes. Each store has three in a row; the sources' counts follow from SOURCES on.
BATTERY, CHARGE, DISCHARGE, TANK, ELECTROLYSER, FUEL_CELL, INVERTER, GENERATOR, SOURCES = range(9)

# Rows of a design's totals over the series. LOSS_RATIO sums unserved / load; RUNNING counts steps.
UNSERVED, LOSS_RATIO, DUMPED, GENERATED, RUNNING, IMPORTED, EXPORTED, TRADE, TOTALS = range(9)

# Columns of Plant.grid.
IMPORT_LIMIT, EXPORT_LIMIT, IMPORT_PRICE, EXPORT_PRICE = range(4)

#: A shortfall up to this many kWh is rounding, and does not start the generator.
DUST_KWH = 1e-9


class Store(NamedTuple):
    """One store. The kernels count its level as the energy that it can give the bus, which saves work."""

    present: bool
    limited: bool  # whether its power is limited
    keep: float  # share of the level that survives a step
    give: float  # given per kWh removed
    round_trip: float
    per_round_trip: float


class Plant(NamedTuple):
    """All that does not depend on the design."""

    load: Floats
    need: Floats  # what the inverter draws to pass the whole load
    per_load: Floats  # 1 / load, and 0 where there is no load
    unit: Floats  # (sources, steps): output of one unit, linear sources first
    ceiling: Floats  # (limited sources, steps)
    most_units: Floats  # (limited sources, steps)
    grid: Floats  # (steps, 4), or no rows
    battery: Store
    hydrogen: Store
    inverter_efficiency: float
    sized_inverter: bool
    has_generator: bool
    floor: float  # the generator's least output as a share of its capacity; 1 under cycle charging
    charge_to: float
    cyclic: bool
    start: float


def _store(present: bool, limited: bool, keep: float, gain: float, give: float) -> Store:
    return Store(present, limited, float(keep), float(give), float(gain * give), 1 / (gain * give))


def grid_limits_kw(case: Case) -> tuple[Floats, Floats]:
    """The import and export limits at each step. A partly available step has that share of each."""
    grid = case.grid
    if grid is None:
        return np.zeros(case.clock.steps), np.zeros(case.clock.steps)
    imports, exports = (UNLIMITED if kw is None else kw for kw in (grid.max_import_kw, grid.max_export_kw))
    return imports * grid.available, exports * grid.available


def _in_kernel_order(supplies: dict[str, Supply]) -> list[str | None]:
    """The linear sources, padded with None to at least two, and then the limited ones."""
    linear: list[str | None] = [name for name, supply in supplies.items() if supply.ceiling_kw is None]
    return linear + [None] * (2 - len(linear)) + [name for name in supplies if name not in linear]


def build_plant(case: Case, supplies: dict[str, Supply]) -> Plant:
    steps, hours = case.clock.steps, case.clock.step_hours

    def table(columns: list) -> Floats:
        return np.array(columns, dtype=float).reshape(len(columns), steps)

    ordered = [supplies[name] if name else Supply(np.zeros(steps)) for name in _in_kernel_order(supplies)]
    load = case.load.power_kw * hours
    battery = hydrogen = _store(False, False, 1, 1, 1)
    if cell := case.battery:
        keep = (1 - cell.self_discharge_per_hour) ** hours
        limited = bool(cell.max_charge_kw or cell.max_discharge_kw)
        battery = _store(True, limited, keep, cell.charge_efficiency, cell.discharge_efficiency)
    if tank := case.tank:
        gain = tank.fill_efficiency * (case.electrolyser.efficiency if case.electrolyser else 1)
        give = tank.draw_efficiency * (case.fuel_cell.efficiency if case.fuel_cell else 1)
        hydrogen = _store(True, True, 1, gain, give)
    grid = np.zeros((0, 4))
    if case.grid:
        limits = [limit * hours for limit in grid_limits_kw(case)]
        grid = table([*limits, case.grid.import_price_per_kwh, case.grid.export_price_per_kwh]).T.copy()
    floor = 0.0
    if case.generator:
        floor = 1.0 if case.operation.strategy == "cycle_charging" else float(case.generator.min_load_ratio)
    start = case.operation.start
    return Plant(
        load=load,
        need=load * (1 / case.inverter_efficiency),
        per_load=np.divide(1.0, load, out=np.zeros(steps), where=load > 0),
        unit=table([supply.unit_kw * hours for supply in ordered]),
        ceiling=table([supply.ceiling_kw * hours for supply in ordered if supply.ceiling_kw is not None]),
        most_units=table([supply.most_units for supply in ordered if supply.most_units is not None]),
        grid=grid,
        battery=battery,
        hydrogen=hydrogen,
        inverter_efficiency=float(case.inverter_efficiency),
        sized_inverter=bool(case.inverter and case.inverter.rated_kw),
        has_generator=case.generator is not None,
        floor=floor,
        charge_to=float(case.operation.charge_to or 0.0),
        cyclic=start == "cyclic",
        start=0.0 if start == "cyclic" else float(start),
    )


def size_rules(case: Case, supplies: dict[str, Supply], plant: Plant) -> tuple[list[int], Floats, Floats]:
    """For each row of sizes: the component that it follows, its size per unit, and a constant to add."""
    names, hours = list(case.components), case.clock.step_hours
    rows: dict[int, tuple[str, float | None]] = {}
    if battery := case.battery:
        rows[BATTERY] = ("battery", battery.usable_kwh * plant.battery.give)
        rows[CHARGE] = ("battery", battery.max_charge_kw and battery.max_charge_kw * hours)
        rows[DISCHARGE] = ("battery", battery.max_discharge_kw and battery.max_discharge_kw * hours)
    if case.tank:
        rows[TANK] = ("tank", case.tank.usable_kwh * plant.hydrogen.give)
    rated = {
        ELECTROLYSER: "electrolyser",
        FUEL_CELL: "fuel_cell",
        INVERTER: "inverter",
        GENERATOR: "generator",
    }
    for row, name in rated.items():
        if component := getattr(case, name):
            rows[row] = (name, component.rated_kw and component.rated_kw * hours)
    rows |= {SOURCES + k: (name, 1.0) for k, name in enumerate(_in_kernel_order(supplies)) if name}
    total = SOURCES + len(plant.unit)
    follows, per_unit, constant = [0] * total, np.zeros(total), np.zeros(total)
    for row, (name, size) in rows.items():
        follows[row], per_unit[row], constant[row] = (
            names.index(name),
            size or 0.0,
            0.0 if size else UNLIMITED,
        )
    return follows, per_unit, constant
