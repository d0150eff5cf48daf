YEARS, RATE = 20, 0.06
EVERY_YEAR = sum((1 + RATE) ** -year for year in range(1, YEARS + 1))


def bought(price, life):
    """The present cost of buying again every `life` years."""
    return sum(price / (1 + RATE) ** year for year in range(0, YEARS, life))


def accounts(units, totals):
    generator_life = round(min(15_000 / max(totals["generator_hours"], 1), YEARS))
    cost = 90_000 * units["wind"] + 9_000 * units["pv"] ** 0.9  # a larger array is cheaper by the kW
    cost += bought(4_000 * units["battery"], 10) + bought(4_000 * units["generator"], generator_life)
    cost += EVERY_YEAR * (1.4 * totals["fuel_l"] + 1_000 * units["wind"] + 100 * units["pv"])
    return {"cost": cost, "green_share": 1 - totals["generator_kwh"] / totals["load_kwh"]}
