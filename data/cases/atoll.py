"""PV, a battery and a diesel generator for an atoll, in a script that keeps each hour's flows and returns its costs.

It imports nothing from gridgap. The load and the sun are synthetic.
"""

import numpy as np

HOURS = 8760
FUEL_PRICE = 1.3  # $ for a litre
PV_PRICE = 1100.0  # $ for a kW
BATTERY_PRICE = 380.0  # $ for a kWh
RATE = 0.07
EFFICIENCY = 0.95  # of the battery, each way
DIESEL_KW = 40


def synthetic_year() -> tuple[np.ndarray, np.ndarray]:
    hour = np.arange(HOURS)
    dice = np.random.RandomState(3)
    load = (14 + 16 * np.exp(-(((hour % 24 - 19) / 2.5) ** 2))) * dice.uniform(0.9, 1.1, HOURS)
    clear_sky = np.maximum(-np.cos(np.pi * (hour + 0.5) / 12), 0)
    return load, clear_sky * dice.uniform(0.3, 0.95, 365).repeat(24)


load, sun = synthetic_year()


def diesel_kwh(pv_kw: float, battery_kwh: float) -> float:
    """The battery takes any surplus and covers any deficit, as far as it can. The generator makes up the rest."""
    pv = pv_kw * sun
    charge, discharge, diesel, dumped = np.zeros(HOURS), np.zeros(HOURS), np.zeros(HOURS), np.zeros(HOURS)
    stored = np.zeros(HOURS + 1)
    for t in range(HOURS):
        surplus = pv[t] - load[t]
        if surplus > 0:
            charge[t] = min(surplus, (battery_kwh - stored[t]) / EFFICIENCY)
            dumped[t] = surplus - charge[t]
            stored[t + 1] = stored[t] + EFFICIENCY * charge[t]
        else:
            discharge[t] = min(-surplus, EFFICIENCY * stored[t])
            diesel[t] = -surplus - discharge[t]
            stored[t + 1] = stored[t] - discharge[t] / EFFICIENCY
    return diesel.sum()


def recovery_factor(years: int) -> float:
    return RATE / (1 - (1 + RATE) ** -years)


def annual_cost(x: np.ndarray) -> tuple[float, dict[str, float]]:
    pv_kw, battery_kwh = 2 * x[0], 5 * x[1]
    costs = {
        "pv": PV_PRICE * pv_kw * recovery_factor(25),
        "battery": BATTERY_PRICE * battery_kwh * recovery_factor(12),
        "generator": 500 * DIESEL_KW * recovery_factor(15),
        "fuel": 0.3 * FUEL_PRICE * diesel_kwh(pv_kw, battery_kwh),
    }
    return sum(costs.values()), costs
