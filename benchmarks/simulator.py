"""The simulator against Microgrids.py and a plain numba loop, on one core, with 256 random designs."""

import common
import microgrids as mg
import numba
import numpy as np

import gridgap

DESIGNS = 256


@numba.njit
def plain_elf(
    load, efficiency, wind, pv, n_wind, n_pv, battery, keep, gain, give, tank, fill, draw, electrolyser, cell
):
    """The dispatch rule as one would first write it: one design, with branches, and two passes."""
    level = hydrogen = lost = 0.0
    for _ in range(2):
        lost = 0.0
        for t in range(len(load)):
            level *= keep
            net = n_wind * wind[t] + n_pv * pv[t] - load[t] / efficiency
            if net >= 0:
                taken = min(net, (battery - level) / gain)
                level += taken * gain
                hydrogen += min(net - taken, electrolyser, (tank - hydrogen) / fill) * fill
            else:
                given = min(-net, level * give)
                level -= given / give
                made = min(-net - given, cell, hydrogen * draw)
                hydrogen -= made / draw
                lost += (-net - given - made) * efficiency / load[t]
    return lost / len(load)


def plain(problem, designs):
    case, battery = problem.case, problem.case.battery
    series = (
        case.load.power_kw,
        case.inverter_efficiency,
        problem.supplies["wind"].unit_kw,
        problem.supplies["pv"].unit_kw,
    )
    losses = 1 - battery.self_discharge_per_hour, battery.charge_efficiency, battery.discharge_efficiency
    fill, draw = (
        case.electrolyser.efficiency * case.tank.fill_efficiency,
        case.fuel_cell.efficiency * case.tank.draw_efficiency,
    )
    sizes = designs * [
        1,
        1,
        case.storages[0].usable_kwh,
        case.electrolyser.rated_kw,
        case.storages[1].usable_kwh,
        case.fuel_cell.rated_kw,
    ]
    return [plain_elf(*series, w, p, b, *losses, h, fill, draw, e, f) for w, p, b, e, h, f in sizes.tolist()]


def microgrids(problem, design):
    counts, case = dict(zip(problem.variables, design.astype(float), strict=True)), problem.case
    grid = mg.Microgrid(
        mg.Project(25, 0.05, 1.0),
        case.load.power_kw,
        mg.DispatchableGenerator(counts["generator"] * case.generator.rated_kw, 0, 0.24, 1, 400, 0, 1e9),
        mg.Battery(counts["battery"] * case.storages[0].usable_kwh, 350, 10, 15, 1e9, 1, 1, 0.05, 0, 0),
        {"pv": mg.Photovoltaic(counts["pv"], problem.supplies["pv"].unit_kw, 1200, 20, 25, 1.0)},
    )
    return mg.sim_operation(grid)


def random_designs(problem):
    return np.random.default_rng(0).integers(
        problem.bounds[:, 0], problem.bounds[:, 1] + 1, (DESIGNS, len(problem.variables))
    )


def on_island():
    """Seconds for the first design, and µs for each design in a batch and in a call of its own."""
    island = common.island()
    designs = random_designs(island)
    first, _ = common.timed(lambda: island.evaluate(designs))
    works = [lambda: island.evaluate(designs), lambda: [island.evaluate(design[None]) for design in designs]]
    return [first, *(seconds / DESIGNS * 1e6 for seconds in common.fastest(works, 15))]


if __name__ == "__main__":
    common.use_cores(1)
    for commit in {None, common.AGAINST}:
        first, batch, single = np.min([common.apart(on_island, commit=commit) for _ in range(3)], axis=0)
        print(
            f"island, {commit or 'this code'}: {batch:.1f} µs in batches, {single:.0f} µs with one design a call, "
            f"and {first:.2f} s for the first batch with its compiling"
        )
    island = common.island()
    diesel, decade = gridgap.load(common.case("diesel")), common.longer(island, 10)
    designs, diesel_designs = random_designs(island), random_designs(diesel)
    np.testing.assert_allclose(plain(island, designs), island.evaluate(designs).elf, atol=1e-12)
    works = [
        lambda: island.evaluate(designs),
        lambda: plain(island, designs),
        lambda: decade.evaluate(designs),
        lambda: diesel.evaluate(diesel_designs),
        lambda: [microgrids(diesel, design) for design in diesel_designs[:8]],
    ]
    ours, loop, ten, ours_diesel, theirs = (
        np.array(common.fastest(works, 15)) / [DESIGNS, DESIGNS, DESIGNS, DESIGNS, 8] * 1e6
    )
    print(f"island: {ours:.1f} µs a design-year; plain numba loop {loop:.0f} µs; ratio {loop / ours:.1f}")
    print(
        f"diesel: {ours_diesel:.1f} µs a design-year; Microgrids.py "
        f"{theirs:,.0f} µs; ratio {theirs / ours_diesel:,.0f}"
    )
    print(f"A series ten times as long costs {ten / ours:.1f} times as much")
