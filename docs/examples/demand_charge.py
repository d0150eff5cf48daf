import pyomo.environ as pyo


def demand_charge(m):
    """Each month's largest import costs 12 a kW."""
    m.months = pyo.Set(initialize=sorted({(m.year[t], m.month[t]) for t in m.steps}))
    m.peak_kw = pyo.Var(m.months, bounds=(0, None))

    @m.Constraint(m.steps)
    def below_the_peak(m, t):
        return m.import_kw[t] <= m.peak_kw[m.year[t], m.month[t]]

    months_a_year, price_per_kw = 12, 12.0
    mean_peak_kw = sum(m.peak_kw.values()) / len(m.months)
    m.extra_cost += m.yearly_weight * months_a_year * price_per_kw * mean_peak_kw
