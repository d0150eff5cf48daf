"""A lower bound that takes no time, so that even a solve stopped at once has one worth stating."""

import numpy as np

from gridgap.models.problem import Problem
from gridgap.models.scores import TOLERANCE


def _most_unserved_kwh(problem: Problem) -> float:
    """Under an ELF limit the most energy is shed by dropping the steps of highest load."""
    case, load_kwh = problem.case, problem.simulator.plant.load
    allowed = [load_kwh.sum()]
    if (lpsp := case.reliability.max_lpsp) is not None:
        allowed.append((lpsp + TOLERANCE) * load_kwh.sum())
    if (elf := case.reliability.max_elf) is not None:
        dropped = np.clip((elf + TOLERANCE) * len(load_kwh) - np.arange(len(load_kwh)), 0, 1)
        allowed.append(np.sort(load_kwh)[::-1] @ dropped)
    return float(min(allowed))


def energy_bound(problem: Problem) -> float:
    """The cheapest way to cover the load's total energy, as if storage were free and lossless."""
    case, accounts, efficiency = problem.case, problem.accounts, problem.case.inverter_efficiency
    prices = accounts.unit_cost
    unit_kwh = {
        name: supply.unit_kw.sum() * case.clock.step_hours for name, supply in problem.supplies.items()
    }
    for name in ("battery", "tank"):
        if store := getattr(case, name):
            unit_kwh[name] = store.usable_kwh * problem.simulator.plant.start
    each_kwh = np.array([unit_kwh.get(name, 0.0) for name in problem.names])
    cheapest = np.where(prices < 0, problem.high, problem.low)

    # Each offer is a price for a kWh at the bus, and how many are to be had.
    offers = [
        (price / kwh, kwh * more)
        for price, kwh, more in zip(prices, each_kwh, problem.high - cheapest, strict=True)
        if kwh > 0
    ]
    shed_price = (case.economics.unserved_cost_per_kwh or 0.0) * efficiency * accounts.weight
    offers.append((shed_price, _most_unserved_kwh(problem) / efficiency))
    if case.generator:
        offers.append(
            (case.generator.fuel_l_per_kwh * case.generator.fuel_price_per_l * accounts.weight, np.inf)
        )
    if case.grid:
        offers.append((case.grid.import_price_per_kwh.min() * accounts.weight, np.inf))
    cost, lacking_kwh = float(prices @ cheapest), accounts.load_kwh / efficiency - float(each_kwh @ cheapest)
    for price, kwh in sorted(offers):
        cost += price * min(kwh, max(lacking_kwh, 0.0))
        lacking_kwh -= kwh
    return float(cost + problem.operating_range()[0])
