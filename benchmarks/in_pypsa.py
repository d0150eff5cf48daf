"""A case of wind, PV, a battery and hydrogen, built in PyPSA: an independent check of the foresight optimum."""

import logging
import warnings


def solve(problem):
    import pandas as pd
    import pypsa

    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    case, battery, tank = problem.case, problem.case.battery, problem.case.tank
    price, top = (
        dict(zip(problem.names, values.tolist(), strict=True))
        for values in (problem.accounts.unit_cost, problem.high)
    )

    def modular(name, size, kind="p"):
        return {
            f"{kind}_nom_extendable": True,
            f"{kind}_nom_mod": size,
            f"{kind}_nom_max": size * top[name],
            "capital_cost": price[name] / size,
        }

    network = pypsa.Network()
    network.set_snapshots(pd.RangeIndex(case.clock.steps))
    network.add("Bus", ["bus", "battery", "hydrogen"])
    need_kw = case.load.power_kw / case.inverter_efficiency
    network.add("Load", "load", bus="bus", p_set=need_kw)
    network.add("Generator", "shed", bus="bus", p_nom=need_kw.max(), p_max_pu=need_kw / need_kw.max())
    for name, supply in problem.supplies.items():
        network.add(
            "Generator",
            name,
            bus="bus",
            p_max_pu=supply.unit_kw / supply.unit_kw.max(),
            **modular(name, supply.unit_kw.max()),
        )
    network.add(
        "Store",
        "battery",
        bus="battery",
        e_cyclic=True,
        standing_loss=battery.self_discharge_per_hour,
        **modular("battery", case.storages[0].usable_kwh, "e"),
    )
    network.add("Link", "charge", bus0="bus", bus1="battery", efficiency=battery.charge_efficiency, p_nom=1e4)
    network.add(
        "Link", "discharge", bus0="battery", bus1="bus", efficiency=battery.discharge_efficiency, p_nom=1e4
    )
    network.add(
        "Store", "tank", bus="hydrogen", e_cyclic=True, **modular("tank", case.storages[1].usable_kwh, "e")
    )
    fill, draw = (
        case.electrolyser.efficiency * tank.fill_efficiency,
        case.fuel_cell.efficiency * tank.draw_efficiency,
    )
    network.add(
        "Link",
        "electrolyser",
        bus0="bus",
        bus1="hydrogen",
        efficiency=fill,
        **modular("electrolyser", case.electrolyser.rated_kw),
    )
    network.add(
        "Link",
        "fuel_cell",
        bus0="hydrogen",
        bus1="bus",
        efficiency=draw,
        **modular("fuel_cell", case.fuel_cell.rated_kw / draw),
    )

    model = network.optimize.create_model()
    shed = model["Generator-p"].sel(name="shed")
    model.add_constraints(
        (shed * pd.Series(1 / need_kw, network.snapshots)).sum()
        <= case.reliability.max_elf * case.clock.steps,
        name="elf",
    )
    network.optimize.solve_model(
        solver_name="highs", solver_options={"mip_rel_gap": 5e-7, "output_flag": False}, progress=False
    )
    return network.objective
