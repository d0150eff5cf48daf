import pyomo.environ as pyo


def reserve(m):
    """The generator's headroom, and what the battery could give for an hour, cover a fifth of the load."""
    m.battery_reserve_kw = pyo.Var(m.steps, bounds=(0, None))

    @m.Constraint(m.steps)
    def reserve_is_stored(m, t):
        return m.battery_reserve_kw[t] <= m.battery_kwh[t]

    @m.Constraint(m.steps)
    def operating_reserve(m, t):
        headroom_kw = m.rated_kw["generator"] * m.units["generator"] - m.generator_kw[t]
        return headroom_kw + m.battery_reserve_kw[t] >= 0.2 * m.load_kw[t]
