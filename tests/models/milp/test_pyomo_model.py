"""The Pyomo model as users get it, and what they add to it. Pyomo's own solve of that model is the reference."""

from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from support.cases import any_problem, bare, profile, random_problem, same_cost, village
from support.formats import reported
from support.seeds import seeds

import gridgap
from gridgap.models.milp.notation.constraints import constraint_for

EXAMPLES = Path(__file__).resolve().parents[3] / "docs/examples"
GRID = {"import_price_per_kwh": 0.15, "export_price_per_kwh": 0.02}


def by_pyomo(model):
    results = SolverFactory("highs").solve(
        model, rel_gap=1e-8, load_solutions=False, raise_exception_on_nonoptimal_result=False
    )
    if results.incumbent_objective is not None:
        results.solution_loader.load_vars()
    return results.incumbent_objective


@seeds(16)
def test_pyomo_solves_it_to_the_same_optimum_and_every_name_is_documented(seed):
    problem = any_problem(seed, steps=25)
    model, solution = gridgap.pyomo_model(problem), gridgap.solve(problem, time_limit=3)
    assert all(
        component.doc for component in model.component_objects([pyo.Var, pyo.Constraint, pyo.Expression])
    )
    page = (EXAMPLES.parent / "formulation.md").read_text(encoding="utf-8")
    assert all(
        f"`{constraint_for(rows.name).name}`: {rows.doc}" in page
        for rows in model.component_objects(pyo.Constraint)
    )
    if solution.status == "optimal" and problem.case.economics.minimises_cost and not problem.accounts.wear:
        assert same_cost(by_pyomo(model), solution.objective, 2e-6)
        assert pyo.value(model.cost) == pytest.approx(solution.cost, rel=2e-6)


def test_it_reads_as_a_modeller_would_write_it():
    model = gridgap.pyomo_model(
        gridgap.load(
            "sand-point-diesel", {"time.hours": 24, "limits": {}, "sources.pv.units": {"max": 9, "step": 1.5}}
        )
    )
    assert str(model.capacity_of_generator[3].expr) == "generator_kw[3]  <=  5.0*units[generator]"
    assert model.generator_kw.index_set() is model.steps
    by_pyomo(model)
    assert pyo.value(model.units["pv"]) / 1.5 == pytest.approx(round(pyo.value(model.units["pv"]) / 1.5))
    assert pyo.value(model.cost) == pytest.approx(
        pyo.value(model.purchase_cost + model.fuel_cost + model.running_cost)
    )


@pytest.mark.parametrize("name", ["reserve", "ramp", "demand_charge"])
def test_the_examples_keep_the_decomposition_and_agree_with_pyomo(name):
    keys = {
        "time.hours": 800 if name == "demand_charge" else 96,
        "generator.min_load_ratio": 0,
        "generator.idle_fuel_l_per_rated_kwh": 0,
        "generator.om_per_hour": 0,
    }
    plain = gridgap.load("sand-point-diesel", keys | ({"grid": GRID} if name == "demand_charge" else {}))
    problem = plain.changed({"milp.extend": f"{EXAMPLES / name}.py:{name}"})
    solution = gridgap.solve(problem)
    assert (solution.status, solution.method) == ("optimal", "decomposition")
    assert solution.objective == pytest.approx(by_pyomo(gridgap.pyomo_model(problem)), rel=2e-6)
    assert solution.objective > gridgap.solve(plain).objective * (1 + 1e-5)
    assert sum(solution.scores["cost_by_component"].values()) == pytest.approx(solution.cost)


def test_a_demand_charge_by_hand():
    def charge(m):
        m.peak = pyo.Var(bounds=(0, None))
        m.below = pyo.Constraint(m.steps, rule=lambda m, t: m.import_kw[t] <= m.peak)
        m.extra_cost += 100 * m.peak

    battery = {"units": {"max": 9}, "capacity_kwh": 1, "capital": 30}
    case = bare([2, 10], battery=battery, grid={"import_price_per_kwh": 0}) | {"reliability": {"max_elf": 0}}
    solution = gridgap.solve(case, "foresight", extend=charge)
    assert (solution.design, solution.cost) == ({"battery": 4}, pytest.approx(4 * 30 + 600))
    assert solution.extension == {
        "name": "charge",
        "cost": pytest.approx(600),
        "variables": {"peak": pytest.approx(6)},
    }


def added(seed):
    def extend(m):
        rng, name = np.random.default_rng(seed), next(iter(m.components))
        m.spare = pyo.Var(m.steps, bounds=(0, None) if seed % 2 else (None, None))
        m.lost = pyo.Constraint(
            m.steps, rule=lambda m, t: m.spare[t] == m.unserved_kw[t] + 0.1 * m.units[name]
        )
        m.gentle = pyo.Constraint(
            m.steps, rule=lambda m, t: m.spare[t] - m.spare[max(t - 1, 0)] <= 4 + seed % 5
        )
        m.subsidy = pyo.Var(domain=pyo.Binary if seed % 3 == 0 else pyo.UnitInterval)
        m.earned = pyo.Constraint(expr=3 * m.subsidy <= m.units[name])
        m.objective.expr += -rng.uniform(0, 2e4) * m.subsidy + rng.uniform(0, 50) * sum(
            m.unserved_kw.values()
        )
        if seed % 4 == 0:
            m.units[name].fix(m.units[name].ub)

    return extend


@seeds(16)
def test_random_additions_give_pyomos_optimum(seed):
    problem = random_problem(seed, steps=25).changed({"milp.extend": added(seed)})
    solution = gridgap.solve(problem)
    assert solution.proven
    assert same_cost(solution.objective, by_pyomo(gridgap.pyomo_model(problem)), 1e-5)
    if seed % 3 == 0:
        assert "subsidy is a whole number" in " ".join(solution.warnings)
    elif "wasting energy" not in " ".join(solution.warnings):
        assert solution.method == "decomposition"


def test_an_extended_optimum_is_no_bound_on_the_rule():
    Path("mine.py").write_text("def big(m):\n    m.units['pv'].setlb(80)\n    m.extra_cost += 1e5\n")
    problem, plain = gridgap.load(village(), {"milp.extend": "mine.py:big"}), gridgap.solve(village(), "rule")
    study = gridgap.compare(problem, "pso", runs=2, budget=300, out="study")
    assert study.foresight.design["pv"] == 80
    assert study.foresight.cost > study.rule.cost == plain.cost
    assert (study.dispatch_gap, study.runs.gap.isna().all(), study.runs.search_gap.notna().all()) == (
        None,
        True,
        True,
    )
    swept = gridgap.sweep(problem, {"reliability.max_elf": [0.1, 0.2]}).to_dict()["points"]
    assert [point["foresight"]["design"]["pv"] for point in swept] == [80, 80]
    assert all(
        design["pv"] == 80 for design in gridgap.front(problem, dispatch="foresight", points=3).exact.design
    )
    Path("mine.py").unlink()
    assert reported("study") == study.to_dict()
    assert "no bound on the rule" in Path("study/methods.md").read_text(encoding="utf-8")
    assert "mine.py:big adds to it" in Path("study/formulation.tex").read_text(encoding="utf-8")


def test_an_extension_reaches_every_period():
    def cap(m):
        for period in m.period.values():
            period.cap = pyo.Constraint(period.steps, rule=lambda b, t: b.unserved_kw[t] <= 1)

    case = bare([10, 10], sources={"s": profile(1, {"max": 40}, capital=1)})
    problem = gridgap.load(case, {"economics.years": 2, "load.growth_per_year": 1})
    assert gridgap.solve(problem, extend=cap).design == {"s": 19}


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("x = 1\n    m.generator_kw[0]", r"mine.py, line 3: AttributeError"),
        ("m.energy_balance[0].deactivate()", r"removes or loosens energy_balance\[0\]"),
        ("m.units['pv'].setub(500)", r"removes or loosens units\[pv\]"),
        (
            "m.c = pyo.Constraint(expr=m.units['pv'] * m.units['wind'] >= 4)",
            "c is not linear, which highs cannot solve",
        ),
    ],
)
def test_a_fault_in_it_is_named(body, said):
    Path("mine.py").write_text(f"def f(m):\n    {body}\nimport pyomo.environ as pyo\n")
    with pytest.raises(gridgap.InputError, match=said):
        gridgap.solve(village(), extend="mine.py:f")


def test_additions_that_nothing_can_meet_are_named():
    solution = gridgap.solve(village(), extend=lambda m: [m.units[name].setub(1) for name in m.components])
    assert solution.status == "infeasible"
    assert "milp.extend" in solution.diagnosis["message"]
