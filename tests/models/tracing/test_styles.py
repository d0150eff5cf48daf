"""What users write, traced as it stands; what cannot be; and what a trace shows."""

import collections
import dataclasses
import math
import os
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import interp1d
from support.tracing import all_designs, assert_traced_and_bounded, problem_of

import gridgap
from gridgap.models.scores import REMAINDER
from gridgap.models.solve.function.oracle import TraceOracle

RNG = np.random.default_rng(0)
LOAD, SUN = RNG.uniform(1, 5, 72), RNG.uniform(0, 1.5, 72) * (np.arange(72) % 24 > 8)
SITE = pd.DataFrame({"load": LOAD, "sun": SUN})
STYLES = []


def style(function):
    STYLES.append(function)
    return function


@style
def arrays(x):
    net = LOAD - x[0] * SUN
    short = np.where(net > 0, net, 0)
    daily = np.clip(short - x[1], 0, None).reshape(3, 24).sum(axis=1)
    return (
        daily.max()
        + np.mean(np.abs(net))
        + np.count_nonzero(short)
        + net[net < 0].sum()
        + np.cumsum(short)[40]
    )


@style
def masks(x):
    net = LOAD - x[0] * SUN
    net[net < 0] = 0
    running = (net > 0) & (net < x[1])
    return (
        np.sum(running)
        + np.dot(net, LOAD)
        + np.std(net)
        + len(np.where(net > 2)[0])
        + np.minimum(net, 1).sum()
    )


@style
def pandas_columns(x):
    table = SITE.copy()
    table["net"] = table["load"] - x[0] * table.sun
    table["short"] = table["net"].clip(lower=0)
    table["store"] = 0.0
    for t in range(1, 24):
        table.loc[t, "store"] = min(max(table.loc[t - 1, "store"] - table["net"].iloc[t], 0), x[1])
    table.loc[table["short"] > 4, "short"] = 4.0
    dumped = table[table.net < 0]["net"].sum() + table.loc[table.net < -1, "sun"].sum()
    return dumped + table["short"].sum() + table["store"].mean() + (table["net"] > 1).sum()


@style
def pandas_rows(x):
    total = 0
    for _, row in SITE.iterrows():
        total += max(row["load"] - row["sun"] * x[0], 0)
    return total + sum(min(row.load, x[1]) for row in SITE.itertuples())


@style
def state_of_charge(x):
    soc, lost = [0.5], []
    for need in LOAD - x[0] * SUN:
        level = soc[-1] - need / (3 * x[1]) if x[1] else 0.0
        if level < 0.2:
            lost.append(need - (soc[-1] - 0.2) * 3 * x[1])
        soc.append(min(max(level, 0.2), 1))
    return sum(lost) + len(lost) + (max(lost) if lost else -1)


@style
def division_by_a_size(x):
    return {"cost": x[0] + 5 / float(x[1]), "other": x[0] / x[1]}


@style
def life_by_use(x):
    life = min(10, math.ceil(20 * (x[1] + 1) / (1 + np.sum(np.minimum(x[0] * SUN, 0.4)))))
    years = np.arange(life, 25, life)
    cost = sum(1.05**-year for year in range(life, 25, life)) + np.sum(1.05**-years) + 25 // life + 25 % life
    return cost + [3, 1, 4, 1, 5, 9, 2][int(x[0])]


@style
def whiles(x):
    need, units = 3.0 * x[0], 0
    while need > 0:
        need, units = need - x[1] - 1, units + 1
        if units >= 9:
            break
    for size in (1, 2, 4):
        if size > x[1]:
            break
    else:
        return -1.0 - units
    return units + size


@dataclasses.dataclass
class Store:
    size: float
    level: float = 0.0

    def __post_init__(self):
        self.level = self.size / 2

    @property
    def room(self):
        return self.size - self.level

    def take(self, wanted):
        if wanted < -self.room:
            wanted = -self.room
        elif wanted > self.level:
            wanted = self.level
        self.level -= wanted
        return wanted


class Lossy(Store):
    def take(self, wanted):
        return 0.9 * super().take(wanted)


@style
def objects_and_closures(x):
    store, totals, state = Lossy(2 * x[1]), collections.defaultdict(float), {"starts": 0, "mode": "off"}
    dumped = 0

    def dump(kw):
        nonlocal dumped
        dumped += kw

    for load, sun in zip(LOAD, SUN, strict=True):
        need = load - x[0] * sun
        need -= store.take(need)
        if need < -1e-9:
            dump(-need)
            state["mode"] = "off"
        elif need > 1e-9:
            state["starts"] += state["mode"] == "off"
            state["mode"] = "on"
            totals["fuel"] += need
    return totals["fuel"], dumped, state["starts"]


@style
def curves(x):
    efficiency = np.interp(x[0] / 6, [0, 0.3, 1], [0.5, 0.9, 0.95]) * interp1d([0, 5], [1, 2])(x[1])
    return (
        efficiency
        + np.exp(-x[1])
        + math.log(1 + x[0])
        + x[1] ** 0.7
        + np.sqrt(x[0])
        + np.polyval([1, -3, 2], x[0])
    )


@style
def whole_vector(x):
    pv, store = np.round(x).astype(int)
    return np.sum(np.array([3.0, 2.0]) * x) + np.linalg.norm(x - 2) + sorted([1, 2])[0] + pv * store + max(x)


@style
def raising_and_talking(x):
    assert x[0] + x[1] > 0
    if x[0] > 5:
        raise ValueError(f"{x[0]} is too many")
    if x[1] == 2:
        print("a middling store", x[1])
        return math.inf
    try:
        share = 1 / int(x[1])
    except ZeroDivisionError:
        share = 7
    return x[0] + share


@style
def a_life_that_use_sets(x):
    hours = sum(1.0 for load, sun in zip(LOAD, SUN, strict=True) if x[1] > 0 and load > x[0] * sun)
    life = 100 / hours if hours != 0 else math.inf
    cycles = hours / x[1] if x[1] > 0 else math.nan
    if life < math.inf:
        bought = math.ceil(20 / life)
        left = (life * bought - 20) / life
    else:
        bought, left = 1, 1.0
    return x[0] + x[1] * (bought - left) + (3 / cycles if cycles > 0 else 0.5)


@pytest.mark.parametrize("function", STYLES)
def test_each_style_is_traced_and_bounded(function):
    model = {"scores": ["fuel", "dumped", "starts"]} if function is objects_and_closures else {}
    assert_traced_and_bounded(problem_of(function, **model))


@pytest.mark.filterwarnings("ignore:.*encountered in scalar divide")
def test_microgrids_py_has_a_bound_without_a_battery():
    """Its battery's cycles are then NaN, and the number of replacements is counted from them."""
    mg = pytest.importorskip("microgrids")
    load, sun = np.tile(LOAD, 40), np.tile(SUN, 40)

    def lcoe(x):
        generator = mg.DispatchableGenerator(6.0, 0.0, 0.24, 1.0, 400.0, 0.02, 15000.0)
        battery = mg.Battery(x[1], 350.0, 10.0, 15.0, 3000.0, 1.0, 1.0, 0.05)
        sources = {"pv": mg.Photovoltaic(x[0], sun, 1200.0, 20.0, 25.0, 1.0)}
        return mg.Microgrid(mg.Project(25, 0.05, 1.0), load, generator, battery, sources).simulate()[1].lcoe

    corner = np.array([[2.0, 0.0]])
    oracle = problem_of(lcoe, continuous=True).oracle()
    [bound] = oracle.lower_bounds(corner, 1.001 * corner)[REMAINDER]
    assert 0.99 * lcoe(corner[0]) < bound <= lcoe(corner[0])


def test_a_simulation_within_a_branch_is_still_re_rolled_into_its_steps():
    def cost(x):
        short, late = np.zeros(72), []
        if x[0] > x[1]:
            level = 0.0
            for t in range(72):
                level = min(level + x[0] * SUN[t], x[1]) - LOAD[t]
                if level < 0:
                    short[t], level = -level, 0.0
                    late.append(t)
        return short.sum() + len(late)

    assert_traced_and_bounded(problem := problem_of(cost))
    assert problem.source.trace.program.instruction_count < 150


def test_bounds_on_a_store_are_near_the_truth():
    problem = problem_of(objects_and_closures, continuous=True)
    centre = np.array([[4.0, 3.0]])
    bound = problem.oracle().lower_bounds(0.99 * centre, 1.01 * centre)[REMAINDER][0]
    assert 0.95 < bound / problem.evaluate(1.01 * centre).objective[0] <= 1


def test_a_proof_calls_the_function_a_few_times_and_a_penalty_prunes():
    def cost(x):
        store, lost = 0.0, 0.0
        for need in LOAD - 0.01 * x[0] * SUN:
            lost += max(need - store, 0)
            store = min(max(store - need, 0), 0.01 * x[1])
        return 1e9 if lost > 70 else 3 * x[0] + x[1]

    problem = problem_of(cost, (999, 2999))
    solution = gridgap.solve(problem, time_limit=60)
    assert (solution.status, solution.method) == ("optimal", "branch and bound")
    assert len(problem.source.caller.memory.known) < 250
    assert solution.objective == problem.evaluate(np.indices((1000, 3000)).reshape(2, -1).T).objective.min()


def test_the_unit_of_the_cost_does_not_change_the_search(monkeypatch):
    def boxes_run(unit):
        def cost(x):
            return unit * (x[0] + 2 * x[1] + 3 * x[2] + 4e6 / (1 + x[0] * x[1] * x[2]))

        problem, sizes, least = (
            problem_of(cost, (900, 900, 900), continuous=True),
            [],
            TraceOracle.lower_bounds,
        )
        with monkeypatch.context() as patch:
            patch.setattr(
                TraceOracle, "lower_bounds", lambda *given: sizes.append(len(given[1])) or least(*given)
            )
            assert gridgap.solve(problem, gap=0.02).status == "optimal"
        return sum(sizes)

    assert boxes_run(2.0**20) == pytest.approx(boxes_run(8.0), rel=0.1)


def test_a_continuous_size_that_divides_is_proven_with_its_limit():
    def scores(x):
        return {"cost": x[0] + 4 / float(x[0]) + x[1], "cover": x[0] + x[1]}

    solution = gridgap.solve(problem_of(scores, continuous=True, limits={"cover": {"min": 3}}), time_limit=20)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(3 + 4 / 3, rel=1e-3))
    assert solution.lower_bound <= 3 + 4 / 3


@pytest.mark.filterwarnings("ignore:divide by zero")
def test_an_unguarded_division_by_a_continuous_size_gives_no_bound_and_says_why():
    solution = gridgap.solve(problem_of(lambda x: x[0] + 4 / x[0] + x[1], continuous=True), time_limit=1)
    assert (solution.status, solution.lower_bound, "above 0" in solution.advice) == ("best_known", None, True)


def test_no_branch_that_a_design_may_not_take_has_effects(tmp_path, capsys):
    kept, counts = {"best": 5.0}, np.zeros(2)

    def keeps(x):
        if x[0] - x[0] * x[0] > 1:
            print("never")
            kept["best"], counts[0] = x[0], 1
        return x[0] + kept["best"]

    def writes(x):
        if x[0] - x[0] * x[0] > 1:
            (tmp_path / "never").write_text("never")
        return x[0]

    def exits(x):
        if x[0] - x[0] * x[0] > 1:
            os._exit(3)
        return x[0]

    assert problem_of(keeps).source.trace
    for function in (writes, exits):
        source = problem_of(function).source
        assert f"test_styles.py, line {function.__code__.co_firstlineno + 2}" in source.refusal
    assert (kept, counts.tolist(), list(tmp_path.iterdir()), capsys.readouterr().out) == (
        {"best": 5.0},
        [0, 0],
        [],
        "",
    )


def test_what_cannot_be_traced_is_called_and_said_once():
    def cost(x):
        return np.fft.rfft(LOAD * x[0]).real[1] + (x[1] - 2) ** 2

    problem = problem_of(cost)
    solution = gridgap.solve(problem)
    [said] = [warning for warning in solution.warnings if "not compiled" in warning]
    assert f"line {cost.__code__.co_firstlineno + 1}: `rfft`" in said
    assert (solution.status, solution.method) == ("optimal", "scoring every design")
    assert solution.objective == min(map(cost, all_designs(problem)))


def test_an_endless_trace_is_given_up_early(monkeypatch):
    monkeypatch.setattr("gridgap.models.tracing.core.budget.MAX_OPERATIONS", 5000)

    def cost(x):
        return sum(max(x[0] - k, x[1]) for k in range(5000) if k % 7)

    assert "limit of 5,000 operations" in problem_of(cost).source.refusal


@pytest.mark.parametrize("workers", [1, 2])
def test_a_mismatch_on_a_reported_design_starts_the_study_again(workers, tmp_path):
    def cost(x):
        is_traced = type(sys._getframe().f_locals.get("x")) is not np.ndarray
        return (x[0] - 31) ** 2 + (x[1] - 17) ** 2 + (0 if is_traced else 5 * (x[0] == 31) * (x[1] == 17))

    problem = problem_of(cost, (40, 40))
    assert problem.source.trace
    study = gridgap.compare(
        problem, ["random"], runs=2, budget=50, workers=workers, out=tmp_path if workers > 1 else None
    )
    solution = study.cases[0].main
    assert (solution.status, solution.objective) == ("optimal", 1)
    assert any("its trace gives 0" in warning for warning in solution.warnings)


def test_a_trace_shows_slips_with_their_lines():
    year = np.tile(LOAD, 6)

    def cost(x):
        total = 0
        for day in range(18):
            for hour in range(24):
                need = year[hour] - 0.1 * x[0]
                if 17 > hour > 23:
                    total += day
                lost = need - 0.3 * (need / 0.3)
                if lost > 0:
                    total += 1
        return total

    first = cost.__code__.co_firstlineno
    findings = problem_of(cost).report()["findings"]
    assert {(finding["kind"], finding["line"]) for finding in findings} == {
        ("unread series", first + 4),
        ("dead branch", first + 5),
        ("rounding residue", first + 8),
        ("idle variable", None),
    }


def test_sound_functions_raise_no_alarm():
    assert [
        problem_of(style).source.findings for style in (arrays, state_of_charge, objects_and_closures)
    ] == [
        [],
        [],
        [],
    ]
