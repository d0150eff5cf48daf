"""PV, a battery and a diesel generator for a hamlet, as a study's own script might have them.

It imports nothing from gridgap. The load and the sun are synthetic.
"""

import numpy as np

HOUR = np.arange(8760)
dice = np.random.RandomState(1)
season = 1 + 0.2 * np.cos(2 * np.pi * HOUR / 8760)
load_kw = season * (14 + 16 * np.exp(-(((HOUR % 24 - 19) / 2.5) ** 2))) * dice.uniform(0.9, 1.1, 8760)
sun = np.maximum(-np.cos(np.pi * (HOUR + 0.5) / 12), 0) * dice.uniform(0.3, 0.95, 365).repeat(24)
RATE, YEARS = 0.07, 20


def scores(x: np.ndarray) -> dict[str, float]:
    pv_kw, battery_kwh, diesel_kw = 2 * x[0], 5 * x[1], x[2]
    stored_kwh, litres, unserved_kwh = 0.5 * battery_kwh, 0.0, 0.0
    for t in HOUR:
        lacking_kw = load_kw[t] - pv_kw * sun[t]
        if lacking_kw < 0:
            stored_kwh = min(stored_kwh - 0.9 * lacking_kw, battery_kwh)
            continue
        given_kw = min(lacking_kw, stored_kwh - 0.2 * battery_kwh)
        stored_kwh -= given_kw
        if lacking_kw - given_kw > 1e-6:
            output_kw = min(lacking_kw - given_kw, diesel_kw)
            litres += 0.25 * output_kw + 0.08 * diesel_kw
            unserved_kwh += lacking_kw - given_kw - output_kw

    cost = 1100 * pv_kw + 2400 * diesel_kw**0.8
    for year in range(YEARS):
        bought = 380 * battery_kwh if year % 10 == 0 else 0
        cost += bought / (1 + RATE) ** year + (1.3 * litres + 15 * pv_kw) / (1 + RATE) ** (year + 1)
    return {"cost": cost, "lpsp": unserved_kwh / load_kw.sum(), "co2_t": 2.68e-3 * litres}
