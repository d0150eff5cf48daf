"""The dispatch rule, for a block of designs at a time. Energies are kWh per step.

The rule is a chain of stages. Each passes over a few steps of `net`, the surplus on the bus, which is
negative in a deficit, and takes its share. Short loops with one job keep their numbers in registers.
"""

from gridgap.models.parameters import Floats
from gridgap.models.simulator import plant as p
from gridgap.models.simulator.lanes import (
    Lanes,
    clear,
    copy,
    first,
    if_less,
    increase,
    inlined,
    kernel,
    least,
    most,
    read,
    spread,
    write,
    zeros,
)
from gridgap.models.simulator.plant import Plant, Store

#: Totals are summed in stretches of this many steps, so that a second pass can reuse those of the first.
STRETCH = 336
#: The steps that one stage handles before the next takes over; few enough to stay in the nearest cache.
TILE = 48

# Rows of the state that one step hands to the next. LATCH is 1 while cycle charging keeps the generator on.
LEVEL, HYDROGEN, LATCH, STATES = range(4)

# Columns of a recorded step. The stores and the grid count what they take from the bus.
TO_BATTERY, BATTERY_LEVEL, TO_HYDROGEN, TANK_LEVEL, TO_GRID, GENERATED, DUMPED, UNSERVED, RECORDED = range(9)


@inlined
def renewables(plant: Plant, small: Floats, large: Floats, begin: int, steps: int, net: Floats) -> None:
    """The sources' output less what the inverter draws. For one design, `small` and `large` are the same.

    For a box of designs this is the most that any of them has: the largest sources, or the largest hydro
    plant that the river can still turn, and the smallest inverter.
    """
    per_efficiency, linear = 1 / plant.inverter_efficiency, len(plant.unit) - len(plant.ceiling)
    # The commonest work is done in one loop, which spares the round trips to memory. The plant always has
    # two linear sources, of which some may be empty.
    load, need, one, two = (
        plant.load[begin:],
        plant.need[begin:],
        plant.unit[0, begin:],
        plant.unit[1, begin:],
    )
    inverter, ones, twos = read(small, p.INVERTER), read(large, p.SOURCES), read(large, p.SOURCES + 1)
    for i in range(steps):
        drawn = least(load[i], inverter) * per_efficiency if plant.sized_inverter else spread(need[i], ones)
        write(net, i, ones * one[i] + twos * two[i] - drawn)
    for k in range(2, linear):
        count, unit = read(large, p.SOURCES + k), plant.unit[k, begin:]
        for i in range(steps):
            increase(net, i, count * unit[i])
    for k in range(len(plant.ceiling)):
        fewest, count = read(small, p.SOURCES + linear + k), read(large, p.SOURCES + linear + k)
        unit, ceiling, limit = (
            plant.unit[linear + k, begin:],
            plant.ceiling[k, begin:],
            plant.most_units[k, begin:],
        )
        for i in range(steps):
            running = least(least(count, limit[i]) * unit[i], ceiling[i])
            increase(net, i, if_less(limit[i], fewest, 0.0, running))


@inlined
def _store(
    store: Store, sizes: Floats, row: int, level: Lanes, steps: int, net: Floats, record: Floats
) -> Lanes:
    """A store takes what it can of a surplus and covers what it can of a deficit. Returns its new level."""
    size, inflow, outflow = read(sizes, row), read(sizes, row + 1), 0.0 - read(sizes, row + 2)
    for i in range(steps):
        offered = read(net, i)
        if store.keep < 1:
            level *= store.keep
        taken = most(least(offered, inflow), outflow) if store.limited else offered
        taken = most(least(taken, (size - level) * store.per_round_trip), 0.0 - level)
        level += least(taken * store.round_trip, taken)
        write(net, i, offered - taken)
        if len(record):
            record[i, 0], record[i, 1] = first(taken), first(level)
    return level


@inlined
def trade(plant: Plant, t: int, imported: Lanes, exported: Lanes, totals: Floats) -> None:
    increase(totals, p.IMPORTED, imported)
    increase(totals, p.EXPORTED, exported)
    increase(
        totals, p.TRADE, imported * plant.grid[t, p.IMPORT_PRICE] - exported * plant.grid[t, p.EXPORT_PRICE]
    )


@inlined
def _grid(plant: Plant, begin: int, steps: int, net: Floats, totals: Floats, record: Floats) -> None:
    for i in range(steps):
        limits = plant.grid[begin + i]
        sold = most(least(read(net, i), limits[p.EXPORT_LIMIT]), -limits[p.IMPORT_LIMIT])
        write(net, i, read(net, i) - sold)
        trade(plant, begin + i, most(0.0 - sold, 0.0), most(sold, 0.0), totals)
        if len(record):
            record[i, TO_GRID] = first(sold)


@inlined
def follow_load(
    capacity: Lanes, dust: float, steps: int, net: Floats, totals: Floats, record: Floats
) -> None:
    """A generator with no least output covers what it can of the deficit."""
    energy = running = zeros(net)
    for i in range(steps):
        short = 0.0 - read(net, i)
        generated = if_less(dust, short, least(short, capacity), 0.0)
        write(net, i, generated - short)
        energy += generated
        running += if_less(0.0, generated, 1.0, 0.0)
        if len(record):
            record[i, GENERATED] = first(generated)
    increase(totals, p.GENERATED, energy)
    increase(totals, p.RUNNING, running)


@inlined
def _commit(plant: Plant, sizes: Floats, state: Floats, t: int, net: Lanes) -> tuple[Lanes, Lanes]:
    """A generator that may overshoot: what the stores and the grid would leave short, and its output."""
    short = 0.0 - net - least(read(sizes, p.DISCHARGE), read(state, LEVEL) * plant.battery.keep)
    short -= least(read(sizes, p.FUEL_CELL), read(state, HYDROGEN))
    if len(plant.grid):
        short -= plant.grid[t, p.IMPORT_LIMIT]
    capacity, on = read(sizes, p.GENERATOR), if_less(p.DUST_KWH, short, 1.0, read(state, LATCH))
    return short, on * least(most(short, capacity * plant.floor), capacity)


@inlined
def _settle(
    plant: Plant, sizes: Floats, begin: int, steps: int, net: Floats, totals: Floats, record: Floats
) -> None:
    """What is left is dumped or goes unserved, along with the load that the inverter cannot pass."""
    unserved_sum = ratio_sum = dumped_sum = zeros(net)
    inverter, load, per_load = read(sizes, p.INVERTER), plant.load[begin:], plant.per_load[begin:]
    for i in range(steps):
        dumped = most(read(net, i), 0.0)
        unserved = (dumped - read(net, i)) * plant.inverter_efficiency
        if plant.sized_inverter:
            unserved += most(load[i] - inverter, 0.0)
        unserved_sum += unserved
        ratio_sum += unserved * per_load[i]
        dumped_sum += dumped
        if len(record):
            record[i, DUMPED], record[i, UNSERVED] = first(dumped), first(unserved)
    increase(totals, p.UNSERVED, unserved_sum)
    increase(totals, p.LOSS_RATIO, ratio_sum)
    increase(totals, p.DUMPED, dumped_sum)


@inlined
def _share(
    plant: Plant,
    sizes: Floats,
    state: Floats,
    t: int,
    steps: int,
    net: Floats,
    totals: Floats,
    record: Floats,
) -> None:
    """The battery, then hydrogen, then the grid."""
    if plant.battery.present:
        flows = record[:, TO_BATTERY:]
        write(state, LEVEL, _store(plant.battery, sizes, p.BATTERY, read(state, LEVEL), steps, net, flows))
    if plant.hydrogen.present:
        flows = record[:, TO_HYDROGEN:]
        write(
            state, HYDROGEN, _store(plant.hydrogen, sizes, p.TANK, read(state, HYDROGEN), steps, net, flows)
        )
    if len(plant.grid):
        _grid(plant, t, steps, net, totals, record)


@inlined
def _overshooting_step(
    plant: Plant, sizes: Floats, state: Floats, t: int, net: Floats, totals: Floats, record: Floats
) -> None:
    """The generator is decided first. What it gives beyond the shortfall, the stores and the grid adapt to."""
    short, generated = _commit(plant, sizes, state, t, read(net, 0))
    increase(net, 0, if_less(short, generated, generated, 0.0))
    _share(plant, sizes, state, t, 1, net, totals, record)
    write(net, 0, if_less(generated, short, generated - short, most(read(net, 0), 0.0)))
    low = if_less(read(state, LEVEL), read(sizes, p.BATTERY) * plant.charge_to - p.DUST_KWH, 1.0, 0.0)
    write(state, LATCH, if_less(0.0, generated, low, 0.0))
    increase(totals, p.GENERATED, generated)
    increase(totals, p.RUNNING, if_less(0.0, generated, 1.0, 0.0))
    if len(record):
        record[0, GENERATED] = first(generated)


@inlined
def _run(
    plant: Plant, sizes: Floats, state: Floats, begin: int, net: Floats, totals: Floats, record: Floats
) -> None:
    """Dispatch one stretch from `state`, which is updated, and write its totals."""
    clear(totals)
    end = min(begin + STRETCH, len(plant.load))
    for t in range(begin, end, TILE):
        steps, rows = min(TILE, end - t), record[t:]
        renewables(plant, sizes, sizes, t, steps, net)
        if plant.floor > 0:
            for i in range(steps):
                _overshooting_step(plant, sizes, state, t + i, net[i:], totals, rows[i:])
        else:
            _share(plant, sizes, state, t, steps, net, totals, rows)
            if plant.has_generator:
                follow_load(read(sizes, p.GENERATOR), p.DUST_KWH, steps, net, totals, rows)
        _settle(plant, sizes, t, steps, net, totals, rows)


@inlined
def _same(state: Floats, earlier: Floats) -> bool:
    equal = True
    for row in range(STATES):
        for lane in range(state.shape[1]):
            equal &= state[row, lane] == earlier[row, lane]
    return equal


@kernel
def dispatch(
    plant: Plant,
    blocks: Floats,
    results: Floats,
    starts: Floats,
    scratch: tuple[Floats, Floats, Floats],
    record: Floats,
) -> None:
    """Score blocks of designs, each of shape (rows, lanes), and note the state that each scored pass began
    in.

    A cyclic case is run twice. Once the second pass meets the state that the first had at the same time,
    the rest of it would repeat the first bit for bit, and is skipped. Where a generator's overshoot makes
    the second pass end emptier than it began, the first pass, from empty stores, is the one scored.

    `scratch` has room for the totals of each stretch, for as many states and three more, and for one tile.
    `record` has no rows, or receives the flows of the first design.
    """
    totals, seen, net = scratch
    stretches = len(totals)
    state, began = seen[stretches + 1], seen[stretches + 2]
    for block in range(len(blocks)):
        sizes, result, start = blocks[block], results[block], starts[block]
        write(state, LEVEL, read(sizes, p.BATTERY) * plant.start)
        write(state, HYDROGEN, read(sizes, p.TANK) * plant.start)
        write(state, LATCH, zeros(net))
        for lap in range(2 if plant.cyclic else 1):
            copy(state, began)
            for k in range(stretches):
                if lap == 1 and _same(state, seen[k]):
                    copy(seen[stretches], state)
                    break
                copy(state, seen[k])
                _run(plant, sizes, state, k * STRETCH, net, totals[k], record)
            copy(state, seen[stretches])
            drained = zeros(net)
            if lap == 1 and plant.floor > 0:
                drained = most(
                    read(began, LEVEL) - read(state, LEVEL), read(began, HYDROGEN) - read(state, HYDROGEN)
                )
            for row in range(p.TOTALS):
                total = zeros(net)
                for k in range(stretches):
                    total += read(totals[k], row)
                write(result, row, if_less(p.DUST_KWH, drained, read(result, row), total))
            for row in range(STATES):
                write(start, row, if_less(p.DUST_KWH, drained, 0.0, read(began, row)))
