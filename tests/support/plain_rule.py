"""The dispatch rule as docs/model.md words it: one design, one step at a time, with none of gridgap's code."""

from math import inf
from types import SimpleNamespace


def _rating(part, count, key, hours):
    return 0.0 if part is None else inf if getattr(part, key) is None else count * getattr(part, key) * hours


def _supply_kw(source, n, t):
    if source.kind == "hydro":
        design_flow, river = n * source.design_flow_m3_s, source.flow_m3_s[t]
        flow = (
            0
            if river < source.min_flow_ratio * design_flow
            else min(river, source.max_flow_ratio * design_flow)
        )
        return source.efficiency * 9.81 * source.head_m * (1 - source.head_loss) * flow
    if source.kind == "wind":
        speed, curve = source.speed_m_s[t], source.power_curve
        pieces = [(a, b) for a, b in zip(curve, curve[1:], strict=False) if a[0] <= speed <= b[0]]  # noqa: RUF007
        return n * next((a[1] + (b[1] - a[1]) * (speed - a[0]) / (b[0] - a[0]) for a, b in pieces), 0.0)
    return n * source.output_kw[t]


def _stores(case, n):
    hours, battery, tank = case.clock.step_hours, case.battery, case.tank
    stores = [SimpleNamespace(size=0, keep=1, gain=1, give=1, inflow=0, outflow=0) for _ in range(2)]
    if battery:
        stores[0] = SimpleNamespace(
            size=n["battery"] * battery.capacity_kwh * battery.depth_of_discharge,
            keep=(1 - battery.self_discharge_per_hour) ** hours,
            gain=battery.charge_efficiency,
            give=battery.discharge_efficiency,
            inflow=_rating(battery, n["battery"], "max_charge_kw", hours),
            outflow=_rating(battery, n["battery"], "max_discharge_kw", hours),
        )
    if tank:
        stores[1] = SimpleNamespace(
            size=n["tank"] * tank.capacity_kg * (1 - tank.min_level) * 39.7,
            keep=1,
            gain=case.electrolyser.efficiency * tank.fill_efficiency,
            give=case.fuel_cell.efficiency * tank.draw_efficiency,
            inflow=_rating(case.electrolyser, n["electrolyser"], "rated_kw", hours),
            outflow=_rating(case.fuel_cell, n["fuel_cell"], "rated_kw", hours),
        )
    return stores


def _one_pass(case, n, stores, levels, latched):
    hours, grid, machine, levels = case.clock.step_hours, case.grid, case.generator, list(levels)
    total = dict.fromkeys(
        (
            "unserved_kwh",
            "elf",
            "dumped_kwh",
            "generator_kwh",
            "generator_hours",
            "import_kwh",
            "export_kwh",
            "trade",
        ),
        0.0,
    )
    inverter = _rating(case.inverter, n.get("inverter"), "rated_kw", hours) if case.inverter else inf
    efficiency, capacity = (
        case.inverter.efficiency if case.inverter else 1,
        _rating(machine, n.get("generator"), "rated_kw", hours),
    )
    floor = 0 if not machine else 1 if case.operation.strategy == "cycle_charging" else machine.min_load_ratio
    for t, load in enumerate(case.load.power_kw * hours):
        levels = [level * store.keep for level, store in zip(levels, stores, strict=True)]
        net = (
            sum(_supply_kw(source, n[name], t) for name, source in case.sources.items()) * hours
            - min(load, inverter) / efficiency
        )
        can_buy, can_sell = (
            _rating(grid, 1, key, hours) if grid and grid.available[t] else 0.0
            for key in ("max_import_kw", "max_export_kw")
        )
        short = (
            -net
            - can_buy
            - sum(min(store.outflow, level * store.give) for level, store in zip(levels, stores, strict=True))
        )
        made = min(max(short, floor * capacity), capacity) if short > 1e-9 or latched else 0.0
        net += made
        for k, store in enumerate(stores):
            taken = (
                min(net, store.inflow, (store.size - levels[k]) / store.gain)
                if net > 0
                else -min(-net, store.outflow, levels[k] * store.give)
            )
            levels[k] += taken * store.gain if taken > 0 else taken / store.give
            net -= taken
        bought, sold = min(max(-net, 0), can_buy), min(max(net, 0), can_sell)
        net += bought - sold
        unserved = load - min(load, inverter) + max(-net, 0) * efficiency
        latched = made > 0 and levels[0] < (case.operation.charge_to or 0) * stores[0].size - 1e-9
        trade = bought * grid.import_price_per_kwh[t] - sold * grid.export_price_per_kwh[t] if grid else 0
        step = (
            unserved,
            unserved / load / case.clock.steps if load else 0,
            max(net, 0),
            made,
            hours * (made > 0),
            bought,
            sold,
            trade,
        )
        total = {name: so_far + more for (name, so_far), more in zip(total.items(), step, strict=True)}
    return total, levels, latched


def simulate(case, n):
    stores = _stores(case, n)
    if case.operation.start != "cyclic":
        return _one_pass(case, n, stores, [case.operation.start * store.size for store in stores], False)[0]
    first, warmed, latched = _one_pass(case, n, stores, [0.0, 0.0], False)
    second, ended, _ = _one_pass(case, n, stores, warmed, latched)
    return first if any(end < start - 1e-8 for end, start in zip(ended, warmed, strict=True)) else second
