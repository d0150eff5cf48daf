"""Scores and optima are held to values from outside gridgap.

The tests on synthetic series always run. Those on public data have cases of the same layout, and need ../shared.
"""

import numpy as np
import pytest
from support import reference_model
from support.reference_cases import CASES, IDLE_FUEL, TIME_OF_DAY, YEAR, diesel, ouessant

import gridgap

# These come from support/reference_optima.py, which uses nothing of gridgap. Run it again if a case changes.
# It simulates every design for a rule optimum, and solves a MILP of its own for a foresight optimum.
RULE_OPTIMA = {
    "island": (
        1_552_823.007,
        {"wind": 3, "pv": 1, "battery": 0, "electrolyser": 5, "tank": 8, "fuel_cell": 7},
    ),
    "river": (610_308.282, {"wind": 4, "hydro": 12, "tank": 22}),
    "diesel": (2_314_403.424, {"pv": 28, "battery": 61, "generator": 13}),
    "minimum load": (2_316_788.573, {"pv": 28, "battery": 61, "generator": 13}),
    "idle fuel": (2_534_278.205, {"pv": 36, "battery": 72, "generator": 13}),
    "cycle charging": (2_481_436.923, {"pv": 33, "battery": 75, "generator": 11}),
    "time of day": (2_849_749.138, {"pv": 23, "battery": 34, "generator": 13}),
    "two-sided": (2_424_064.990, {"pv": 28, "battery": 54, "generator": 13, "inverter": 7}),
    "two-sided with wear": (2_672_011.401, {"pv": 36, "battery": 76, "generator": 13, "inverter": 8}),
}
FORESIGHT_OPTIMA = {
    "island": (
        1_462_327.486,
        {"wind": 3, "pv": 1, "battery": 3, "electrolyser": 4, "tank": 7, "fuel_cell": 5},
    ),
    "river": (610_308.282, {"wind": 4, "hydro": 12, "tank": 22}),
    "diesel": (2_283_228.918, {"pv": 28, "battery": 61, "generator": 9}),
    "two-sided": (2_392_890.484, {"pv": 28, "battery": 54, "generator": 9, "inverter": 7}),
}
BEST_CONTINUOUS_LCOE = 0.18637066  # by differential evolution, so the optimum is no higher


def assert_proven(result, cost, design):
    assert (result.status, result.design) == ("optimal", design)
    assert result.cost == pytest.approx(cost, rel=1e-8)
    assert result.lower_bound == pytest.approx(cost, rel=1e-6)


@pytest.mark.parametrize("name", CASES)
def test_scores_agree_with_an_independent_simulator(name):
    case = CASES[name]
    problem = gridgap.load(case)
    largest = reference_model.largest_sizes(case)
    rng = np.random.default_rng(0)
    designs = [RULE_OPTIMA[name][1], largest, dict.fromkeys(largest, 0)]
    designs += [{part: int(rng.integers(size + 1)) for part, size in largest.items()} for _ in range(10)]
    for design in designs:
        expected = reference_model.simulate(case, design)
        scores = gridgap.simulate(problem, design)
        assert {key: scores[key] for key in expected} == pytest.approx(expected, rel=1e-9, abs=1e-9), design


@pytest.mark.parametrize("name", CASES)
def test_the_rule_optimum_is_the_best_of_all_designs(name):
    assert_proven(gridgap.solve(gridgap.load(CASES[name]), "rule"), *RULE_OPTIMA[name])


@pytest.mark.parametrize("name", FORESIGHT_OPTIMA)
def test_the_foresight_optimum_is_that_of_an_independent_milp(name):
    cost, design = FORESIGHT_OPTIMA[name]
    result = gridgap.solve(gridgap.load(CASES[name]), "foresight")
    assert_proven(result, cost, design)
    assert result.under_rule["feasible"] == reference_model.simulate(CASES[name], design)["feasible"]


@pytest.mark.parametrize("idle", [0, 0.08])
def test_diesel_agrees_with_microgrids_py(idle):
    mg = pytest.importorskip("microgrids")
    problem = gridgap.load(diesel(YEAR), {"generator.idle_fuel_l_per_rated_kwh": idle})
    sun_kw_m2 = problem.case.sources["pv"].irradiance_w_m2 / 1000
    for pv, battery, generator in [
        (15, 25, 18),
        *np.random.default_rng(1).integers(1, problem.bounds[:, 1], (6, 3)),
    ]:
        theirs = mg.Microgrid(
            mg.Project(25, 0.05, 1.0),
            problem.case.load.power_kw,
            mg.DispatchableGenerator(10.0 * generator, idle, 0.24, 1, 400, 0, 1e9),
            mg.Battery(20.0 * battery, 350, 10, 15, 1e9, 0.25, 0.2, 0.05, 0, 0),
            {"pv": mg.Photovoltaic(20.0 * pv, sun_kw_m2, 1200, 20, 25, 1.0)},
        )
        stats, ours = mg.sim_operation(theirs), gridgap.simulate(problem, [pv, battery, generator])
        costs = mg.sim_economics(theirs, stats)
        compared = [
            ours[name]
            for name in ("generator_kwh", "generator_hours", "fuel_l", "dumped_kwh", "unserved_kwh")
        ]
        assert compared == pytest.approx(
            [stats.gen_energy, stats.gen_hours, stats.gen_fuel, stats.spilled_energy, stats.shed_energy],
            rel=1e-9,
            abs=1e-7,
        )
        expected = costs.storage.total, costs.nondispatchables["pv"].total
        assert (ours["cost_by_component"]["battery"], ours["cost_by_component"]["pv"]) == pytest.approx(
            expected, rel=1e-9
        )


def in_microgrids(problem, pv, wind, battery, generator):
    mg, case = pytest.importorskip("microgrids"), problem.case
    grid = mg.Microgrid(
        mg.Project(25, 0.05, 1.0),
        case.load.power_kw,
        mg.DispatchableGenerator(generator, 0, 0.24, 1, 400, 0.02, 15000),
        mg.Battery(battery, 350, 10, 15, 3000, 1, 1, 0.05, 0, 0),
        {
            "pv": mg.Photovoltaic(pv, case.sources["pv"].irradiance_w_m2 / 1000, 1200, 20, 25, 1.0),
            "wind": mg.WindPower(wind, case.sources["wind"].output_kw, 3500, 100, 25),
        },
    )
    stats = mg.sim_operation(grid)
    return stats, mg.sim_economics(grid, stats)


def test_wear_and_lcoe_agree_with_microgrids_py():
    problem = gridgap.load(ouessant())
    designs = [[3000, 900, 5000, 1400], [1500, 1400, 600, 900], [12_000, 6000, 12_000, 500]]
    designs += (np.random.default_rng(0).random((8, 4)) ** 2 * problem.bounds[:, 1]).tolist()
    ours = problem.evaluate(designs)
    for k, design in enumerate(designs):
        stats, costs = in_microgrids(problem, *design)
        compared = ours.objective[k], ours.npc[k], ours.unserved_kwh[k]
        assert compared == pytest.approx((costs.lcoe, costs.npc, stats.shed_energy), rel=1e-9, abs=1e-7)


def test_a_generator_that_never_runs_is_salvaged_as_new():
    problem = gridgap.load(ouessant(), {"sources.wind.output_kw": 1})
    stats, costs = in_microgrids(problem, *(design := [10, 2000, 100, 500]))
    assert stats.gen_hours == 0
    assert gridgap.simulate(problem, design)["npc"] == pytest.approx(costs.npc, rel=1e-9)


@pytest.mark.slow
def test_a_continuous_optimum_with_wear_is_proven_within_its_gap():
    problem = gridgap.load(ouessant())
    result = gridgap.solve(problem, "rule", gap=0.01)
    assert (result.status, result.tolerance) == ("optimal", 0.01)
    assert result.lower_bound <= BEST_CONTINUOUS_LCOE
    assert result.objective - result.lower_bound <= 0.01 * result.objective
    stats, costs = in_microgrids(problem, **result.design)
    assert result.objective == pytest.approx(costs.lcoe, rel=1e-9)
    assert stats.shed_rate <= 0.01 + 1e-9


PUBLIC_DIESEL = [  # from independent implementations
    ({"generator.min_load_ratio": 0.3}, [181, 44, 145], 21_910_798.46),
    (IDLE_FUEL | {"generator.min_load_ratio": 0.3}, [525, 719, 142], 29_755_530.72),
    (IDLE_FUEL | {"operation.strategy": "cycle_charging"}, [457, 670, 127], 27_652_078.69),
    (
        IDLE_FUEL | {"generator.min_load_ratio": 0.4, "operation.rule": TIME_OF_DAY},
        [334, 344, 138],
        29_905_855.32,
    ),
]


@pytest.mark.parametrize(
    ("case", "design", "cost", "elf", "unserved_kwh"),
    [  # from an independent implementation of the model
        ("island", [60, 30, 0, 78, 227, 207], 3464219.19, 0.00999645343, 11970.894),
        ("island", [60, 1, 151, 55, 197, 163], 3272441.23, 0.0217331428, 22197.227),
        ("island", [40, 50, 100, 30, 100, 80], 2062315.67, 0.0931395261, 82695.539),
        ("river", [6, 40, 204], 1147567.93, 0.000240561879, 548.64338),
        ("river", [3, 120, 50], 2344828.70, 0.273926991, 700264.30),
    ],
)
def test_scores_on_public_data(shared, case, design, cost, elf, unserved_kwh):
    scores = gridgap.simulate(shared / "cases" / f"{case}.toml", design)
    assert (scores["cost"], scores["elf"], scores["unserved_kwh"]) == pytest.approx(
        (cost, elf, unserved_kwh), rel=1e-6
    )


@pytest.mark.parametrize(("settings", "design", "cost"), PUBLIC_DIESEL)
def test_costs_of_diesel_rules_on_public_data(shared, settings, design, cost):
    scores = gridgap.load(shared / "cases/diesel.toml", settings).evaluate(design)
    assert (scores.cost[0], scores.feasible[0]) == (pytest.approx(cost, rel=1e-9), True)


@pytest.mark.parametrize(
    ("case", "cost", "design"),
    [("island", 3464219.19, [60, 30, 0, 78, 227, 207]), ("river", 1147567.93, [6, 40, 204])],
)
def test_rule_optima_on_public_data(shared, case, cost, design):
    solution = gridgap.solve(shared / "cases" / f"{case}.toml", "rule")
    assert (solution.status, list(solution.design.values())) == ("optimal", design)
    assert (solution.cost, solution.lower_bound) == pytest.approx((cost, cost), rel=1e-6)


@pytest.mark.parametrize(("settings", "design", "cost"), PUBLIC_DIESEL[:2])
def test_optima_with_a_minimum_load_on_public_data(shared, settings, design, cost):
    solution = gridgap.solve(gridgap.load(shared / "cases/diesel.toml", settings), "rule")
    assert (solution.status, list(solution.design.values()), solution.cost) == (
        "optimal",
        design,
        pytest.approx(cost),
    )


@pytest.mark.parametrize(
    ("case", "cost", "design", "holds_under_rule"),
    [("island", 3272441.23, [60, 1, 151, 55, 197, 163], False), ("river", 1147567.93, [6, 40, 204], True)],
)
@pytest.mark.slow
def test_foresight_optima_on_public_data(shared, case, cost, design, holds_under_rule):
    solution = gridgap.solve(shared / "cases" / f"{case}.toml")
    assert (solution.status, list(solution.design.values()), solution.under_rule["feasible"]) == (
        "optimal",
        design,
        holds_under_rule,
    )
    assert (solution.cost, solution.lower_bound) == pytest.approx((cost, cost), rel=1e-6)


def test_wear_and_lcoe_on_public_data(shared):
    problem = gridgap.load(shared / "cases/ouessant.toml")
    ours = problem.evaluate([[3000, 900, 5000, 1800], [1500, 1400, 600, 900]])
    assert (ours.lcoe[0], ours.npc[0]) == pytest.approx((0.22924812869928668, 21_890_027.729), rel=1e-10)
    assert (ours.lcoe[1], ours.lpsp[1]) == pytest.approx((0.19396505150, 0.00937110693), rel=1e-9)


def test_a_continuous_optimum_on_public_data(shared):
    problem = gridgap.load(shared / "cases/ouessant.toml")
    solution = gridgap.solve(problem, "rule", gap=0.01)
    assert (solution.status, solution.tolerance) == ("optimal", 0.01)
    assert (
        solution.lower_bound <= 0.1906271 <= solution.objective * (1 + 1e-3) <= solution.lower_bound * 1.0112
    )
    assert in_microgrids(problem, *solution.design.values())[0].shed_rate <= 0.01 + 1e-9
