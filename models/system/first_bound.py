"""A lower bound that takes no time, so that even a solve stopped at once has one worth stating."""

import numpy as np

from gridgap.models.system.extremes import most_earned, most_unserved_kwh
from gridgap.models.system.system import System


def energy_bound(problem: System) -> float:
    """A cost: the cheapest way to cover the load's total energy, as if storage were free and lossless."""
    case, accounts = problem.case, problem.accounts
    prices, efficiency = accounts.unit_cost, 1.0 if case.two_sided else case.inverter_efficiency
    unit_kwh = {
        name: supply.unit_kw.sum() * case.clock.step_hours for name, supply in problem.supplies.items()
    }
    unit_kwh |= {storage.name: storage.usable_kwh * case.operation.start_share for storage in case.storages}
    each_kwh = np.array([unit_kwh.get(name, 0.0) for name in problem.names])
    cheapest = np.where(prices < 0, problem.largest, problem.smallest)

    # Each offer is a price for a kWh at the bus, and how many are to be had.
    offers = [
        (price / kwh, kwh * more)
        for price, kwh, more in zip(prices, each_kwh, problem.largest - cheapest, strict=True)
        if kwh > 0
    ]
    shed_price = (case.economics.unserved_cost_per_kwh or 0.0) * efficiency * accounts.weight
    offers.append((shed_price, most_unserved_kwh(problem) / efficiency))
    if case.generator:
        offers.append(
            (case.generator.fuel_l_per_kwh * case.generator.fuel_price_per_l * accounts.weight, np.inf)
        )
    if case.grid:
        offers.append((max(case.grid.import_price_per_kwh.min(), 0.0) * accounts.weight, np.inf))
    cost, lacking_kwh = float(prices @ cheapest), accounts.load_kwh / efficiency - float(each_kwh @ cheapest)
    for price, kwh in sorted(offers):
        cost += price * min(kwh, max(lacking_kwh, 0.0))
        lacking_kwh -= kwh
    return float(cost - most_earned(problem))
