"""A study's whole script, optimiser and all: PV modules and battery packs for a lodge with a small generator.

It imports nothing from gridgap, and runs by itself. The load and the sun are synthetic.
"""

import numpy as np
from scipy.optimize import NonlinearConstraint, differential_evolution

HOUR = np.arange(8760)
MODULE_KW, PACK_KWH = 0.4, 2.4
MAX_GENERATOR_SHARE = 0.1


def generated_kwh(x: np.ndarray, load_kw: np.ndarray, sun: np.ndarray) -> float:
    """The generator makes up what the sun and the battery cannot give."""
    modules, packs = x
    stored_kwh = generated = 0.0
    for t in HOUR:
        stored_kwh += MODULE_KW * modules * sun[t] - load_kw[t]
        generated += max(-stored_kwh, 0)
        stored_kwh = min(max(stored_kwh, 0), PACK_KWH * packs)
    return generated


def annual_cost(x: np.ndarray, load_kw: np.ndarray, sun: np.ndarray) -> float:
    return 48 * x[0] + 165 * x[1] + 0.32 * generated_kwh(x, load_kw, sun)


def main() -> None:
    dice = np.random.RandomState(2)
    load_kw = (2 + 3 * np.exp(-(((HOUR % 24 - 20) / 2.5) ** 2))) * dice.uniform(0.8, 1.2, 8760)
    sun = np.maximum(-np.cos(np.pi * (HOUR + 0.5) / 12), 0) * dice.uniform(0.2, 0.95, 365).repeat(24)

    def generator_share(x: np.ndarray) -> float:
        return generated_kwh(x, load_kw, sun) / load_kw.sum()

    result = differential_evolution(
        annual_cost,
        bounds=[(0, 200), (0, 80)],
        args=(load_kw, sun),
        integrality=True,
        constraints=NonlinearConstraint(generator_share, -np.inf, MAX_GENERATOR_SHARE),
        popsize=8,
    )
    print(f"{result.x[0]:.0f} modules and {result.x[1]:.0f} packs cost ${result.fun:,.0f} a year.")


if __name__ == "__main__":
    main()
