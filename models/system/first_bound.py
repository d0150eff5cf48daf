"""A lower bound that takes no time, so that even a solve stopped at once has one worth stating."""

import math

import numpy as np

from gridgap.models.system.extremes import least_lcoe, most_earned, most_trade_kw, most_unserved_kwh
from gridgap.models.system.linear import NotLinear, score_form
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


def _by_own_accounts(problem: System) -> float:
    """A cost, if theirs is linear and only trade can earn anything."""
    try:
        form = score_form(problem.accounts, "cost")
    except NotLinear:
        return -math.inf
    imports, exports = most_trade_kw(problem)
    most = {"import": imports, "export": exports, "unserved": problem.case.load.power_kw}
    most |= {f"units.{name}": own for name, own in problem.by_name(problem.high).items()}
    earning = {key: np.minimum(own, 0.0) for key, own in form.items() if key != "1" and np.min(own) < 0}
    return form.get("1", 0.0) + sum(
        float(np.sum(own * most[key])) if key in most else -math.inf for key, own in earning.items()
    )


def least_of_scenarios(problem: System) -> list[dict[str, float]]:
    """For each scenario, a cost and an LCOE that no feasible design goes below."""
    horizon, found = problem.horizon, []
    for members, accounts in zip(horizon.scenarios, horizon.accounts, strict=True):
        years = [horizon.periods[k] for k in members]
        cost = sum(
            own.worth * (_by_own_accounts if accounts.own else energy_bound)(own.system) for own in years
        )
        found.append({"cost": cost, "lcoe": min(least_lcoe(own.system, cost) for own in years)})
    return found


def least_objective(problem: System) -> float:
    horizon, weights = problem.horizon, problem.case.economics.weights
    if any(own.own for own in horizon.accounts):
        return -math.inf
    each = [
        sum(weight * (own | {"renewable_share": 1.0}).get(name, 0.0) for name, weight in weights.items())
        for own in least_of_scenarios(problem)
    ]
    return max(each) if horizon.worst else float(np.dot(each, horizon.weights))
