"""One simulation that is at least as good as the rule for every design in a box of counts.

docs/exact-methods.md gives the argument. In short: each store is followed twice, by a level that no design in
the box exceeds and by a free room that none falls below. It does not hold for a generator that overshoots.

Two figures stand in for the bus: `spill` is at least every design's surplus, and `net` is at least every
design's balance once all that it has at hand is counted in, so a negative `net` is a deficit for them all.

It runs in single precision, which is twice as fast. `padded` and `CREEP` tilt every input and every step in
the box's favour by more than rounding can take back, so the bound stays a bound.
"""

import numpy as np

from gridgap.models.parameters import Floats
from gridgap.models.simulator import plant as p
from gridgap.models.simulator.lanes import (
    Lanes,
    clear,
    increase,
    inlined,
    kernel,
    least,
    most,
    read,
    write,
    zeros,
)
from gridgap.models.simulator.plant import Plant, Store
from gridgap.models.simulator.rule import TILE, follow_load, renewables, trade

# Rows of a box's state. The first KNOWN of them are handed on to the boxes inside it. SCALED is the battery's
# state of charge times the largest capacity, and RATIO is the largest count over the smallest.
BATTERY_LEVEL, BATTERY_ROOM, TANK_LEVEL, TANK_ROOM, SCALED, RATIO, STATES = range(7)
KNOWN = 4

#: The most that one rounding changes a single-precision number, relative to its size.
ROUNDING = 2.0**-24
#: A store's level gains this share of its size in each step, and its room loses it.
CREEP = 4 * ROUNDING


def margin(plant: Plant) -> float:
    """A relative change that outweighs all the roundings in one step and in the sums over one tile."""
    return (len(plant.unit) + 2 * TILE + 32) * ROUNDING


def padded(plant: Plant) -> Plant:
    """The plant in single precision, with a little more supply and efficiency and a little less load."""
    up, down = 1 + margin(plant), 1 - margin(plant)
    factors = {"load": down, "need": down, "per_load": down, "unit": up, "ceiling": up, "most_units": 1}
    arrays = {name: getattr(plant, name) * factor for name, factor in factors.items()}
    arrays["grid"] = plant.grid * np.array([1, up, down, up])
    battery, hydrogen = (
        store._replace(round_trip=store.round_trip * up, per_round_trip=store.per_round_trip * down)
        for store in (plant.battery, plant.hydrogen)
    )
    singles = {name: np.minimum(array, p.UNLIMITED).astype(np.float32) for name, array in arrays.items()}
    return plant._replace(battery=battery, hydrogen=hydrogen, **singles)


@inlined
def _best_change(store: Store, offered: Lanes, small: Floats, large: Floats, row: int) -> Lanes:
    """The most that a store gains in a step: it fills as the largest could, and drains as the smallest."""
    if store.limited:
        offered = most(least(offered, read(large, row + 1)), 0.0 - read(small, row + 2))
    return least(offered * store.round_trip, offered)


@inlined
def _battery(
    store: Store, small: Floats, large: Floats, state: Floats, steps: int, net: Floats, spill: Floats
) -> None:
    level, room = read(state, BATTERY_LEVEL), read(state, BATTERY_ROOM)
    scaled, ratio, creep = read(state, SCALED), read(state, RATIO), read(large, p.BATTERY) * CREEP
    fastest_drain = read(large, p.DISCHARGE) * -0.9999  # less than the largest's, with its padding taken off
    leak = read(small, p.BATTERY) * (1 - store.keep) - creep
    for i in range(steps):
        offered = read(net, i)
        level, room = level * store.keep + creep, room * store.keep + leak
        change = _best_change(store, offered, small, large, p.BATTERY)
        given, taken = level, room * store.per_round_trip
        if store.limited:
            given, taken = least(given, read(large, p.DISCHARGE)), least(taken, read(small, p.CHARGE))
        write(net, i, offered + given)
        write(spill, i, offered - taken)
        level = least(most(level + change, 0.0), read(large, p.BATTERY))
        room = least(most(room - change, 0.0), read(small, p.BATTERY))
        if store.limited:
            # For its size, a battery fills no faster than the smallest and drains no slower than the largest.
            offered = most(least(most(offered * ratio, offered), read(large, p.CHARGE)), fastest_drain)
            scaled = scaled * store.keep + (least(offered * store.round_trip, offered) + creep)
            scaled = least(most(scaled + creep, 0.0), read(large, p.BATTERY))
            level = least(level, scaled)
    write(state, SCALED, scaled)
    write(state, BATTERY_LEVEL, level)
    write(state, BATTERY_ROOM, room)


@inlined
def _hydrogen(
    plant: Plant, small: Floats, large: Floats, state: Floats, steps: int, net: Floats, spill: Floats
) -> None:
    store, level, room = plant.hydrogen, read(state, TANK_LEVEL), read(state, TANK_ROOM)
    creep = read(large, p.TANK) * CREEP
    for i in range(steps):
        # spill ≤ net, so this is spill where that is positive, net where that is negative, and else 0.
        offered = most(read(spill, i), least(read(net, i), 0.0))
        change = _best_change(store, offered, small, large, p.TANK) + creep
        increase(net, i, least(level, read(large, p.FUEL_CELL)))
        level = least(most(level + change, 0.0), read(large, p.TANK))
        if len(plant.grid):  # only exports depend on what the tank turns away
            write(spill, i, read(spill, i) - least(room * store.per_round_trip, read(small, p.ELECTROLYSER)))
            room = least(most(room - change, 0.0), read(small, p.TANK))
    write(state, TANK_LEVEL, level)
    write(state, TANK_ROOM, room)


@inlined
def _grid(plant: Plant, begin: int, steps: int, net: Floats, spill: Floats, totals: Floats) -> None:
    for i in range(steps):
        limits = plant.grid[begin + i]
        imported = least(most(0.0 - read(net, i), 0.0), limits[p.IMPORT_LIMIT])
        trade(plant, begin + i, imported, least(most(read(spill, i), 0.0), limits[p.EXPORT_LIMIT]), totals)
        increase(net, i, limits[p.IMPORT_LIMIT])


@inlined
def _generator(
    plant: Plant, small: Floats, large: Floats, steps: int, net: Floats, spare: Floats, totals: Floats
) -> None:
    """It burns fuel as the smallest would, and covers the deficit as the largest."""
    for i in range(steps):
        write(spare, i, read(net, i))
        increase(net, i, read(large, p.GENERATOR))
    follow_load(read(small, p.GENERATOR), 100 * p.DUST_KWH, steps, spare, totals, plant.grid[:0])


@inlined
def _unserved(
    plant: Plant, small: Floats, large: Floats, begin: int, steps: int, net: Floats, totals: Floats
) -> None:
    unserved_sum = ratio_sum = zeros(net)
    load, per_load = plant.load[begin:], plant.per_load[begin:]
    for i in range(steps):
        unserved = read(net, i) * -plant.inverter_efficiency
        if plant.sized_inverter:  # `net` counts only what the smallest inverter passes
            unserved += most(load[i] - read(small, p.INVERTER), 0.0)
            unserved = most(unserved, load[i] - read(large, p.INVERTER))
        unserved = most(unserved, 0.0)
        unserved_sum += unserved
        ratio_sum += unserved * per_load[i]
    increase(totals, p.UNSERVED, unserved_sum)
    increase(totals, p.LOSS_RATIO, ratio_sum)


@kernel
def bound(
    plant: Plant, smalls: Floats, larges: Floats, states: Floats, results: Floats, scratch: Floats
) -> None:
    """Best-case totals for blocks of boxes: exports from above, the rest from below. Updates `states`.

    `results` are in double precision and start at zero.
    """
    net, spill, totals = scratch[0], scratch[1], scratch[2, : p.TOTALS]
    for block in range(len(smalls)):
        small, large, state, result = smalls[block], larges[block], states[block], results[block]
        for t in range(0, len(plant.load), TILE):
            clear(totals)
            steps = min(TILE, len(plant.load) - t)
            renewables(plant, small, large, t, steps, net)
            if plant.battery.present:
                _battery(plant.battery, small, large, state, steps, net, spill)
            else:
                for i in range(steps):
                    write(spill, i, read(net, i))
            if plant.hydrogen.present:
                _hydrogen(plant, small, large, state, steps, net, spill)
            if len(plant.grid):
                _grid(plant, t, steps, net, spill, totals)
            if plant.has_generator:
                _generator(plant, small, large, steps, net, spill, totals)
            _unserved(plant, small, large, t, steps, net, totals)
            for row in range(p.TOTALS if plant.has_generator or len(plant.grid) else p.DUMPED):
                for lane in range(totals.shape[1]):
                    result[row, lane] += totals[row, lane]
