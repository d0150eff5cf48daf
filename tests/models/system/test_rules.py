"""Users' rules: what they can do, what they are told of a mistake, and how a study keeps them."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from support.cases import bare, brute_force, profile, village, write_case
from support.formats import without_figures

import gridgap
from gridgap import where

EXAMPLES = Path(__file__).resolve().parents[3] / "docs" / "examples"
RESERVE = "def rule(bus, system, now, keep=0):\n    system.battery.balance(bus, down_to=keep / 10)\n"


def test_charging_in_cheap_hours_by_hand():
    # The battery of 5 kWh is filled in the cheap hour, beside the load of 2, and carries the next two and a half.
    case = bare(
        [2] * 4, battery={"units": 1, "capacity_kwh": 5}, grid={"import_price_per_kwh": [0.05, 1, 1, 1]}
    )
    result = gridgap.simulate(
        case | {"operation": {"start": 0, "rule": f"{EXAMPLES}/cheap_hours.py:rule"}}, {}, hourly=True
    )
    assert result["hourly"]["import_kw"].tolist() == pytest.approx([7, 0, 0, 1])


def test_two_batteries_and_a_sized_threshold():
    problem = gridgap.load(
        EXAMPLES / "two_batteries.toml",
        {"time.hours": 48, "operation.start": 1, "sources.pv.units": 30, "sources.wind.units": 10},
    )
    result = gridgap.solve(problem, "rule")
    assert problem.variables == ["fast", "slow", "reserve_percent"]
    assert result.cost == brute_force(problem)
    assert {"fast_charge_kw", "slow_discharge_kw", "slow_kwh"} <= set(
        gridgap.simulate(problem, result.design, hourly=True)["hourly"]
    )


@pytest.mark.parametrize(
    ("order", "levels"), [(["battery", "lake"], [4, 6]), (["lake", "battery"], [0.19, 9.81])]
)
def test_stores_are_used_in_the_stated_order(order, levels):
    lake = {"kind": "pumped_hydro", "units": 1, "volume_m3": 36, "head_m": 100}  # 9.81 kWh
    case = bare(
        [1], sources={"s": profile(11)}, battery={"units": 1, "capacity_kwh": 4}, stores={"lake": lake}
    )
    case["operation"] = {"start": 0, "store_order": order}
    hourly = gridgap.simulate(case, {}, hourly=True)["hourly"]
    assert [hourly.battery_kwh[0], hourly.lake_kwh[0]] == pytest.approx(levels)


def test_no_rule_can_make_energy_or_pass_a_limit():
    def greedy(bus, system, now):
        for _ in range(3):
            system.battery.give(bus, 1e9)
            system.generator.run(bus, 1e9)

    machine = {"units": 1, "rated_kw": 2, "fuel_l_per_kwh": 1, "fuel_price_per_l": 1}
    tables = {"battery": {"units": 1, "capacity_kwh": 4, "max_discharge_kw": 3}, "generator": machine}
    result = gridgap.simulate(bare([9, 9], operation={"start": 1, "rule": greedy}, **tables), {}, hourly=True)
    assert result["hourly"].unserved_kw.tolist() == [4, 6]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("if bus.deficit_kw > 0: pass", "Use where("),
        ("max(bus.deficit_kw, 1)", "minimum and maximum"),
        ("import math; math.sqrt(bus.deficit_kw)", "not a plain number"),
        ("import numpy; numpy.where(bus.deficit_kw > 0, 1, 0)", "from gridgap"),
        ("now.series('load.power')", 'Did you mean "load.power_kw"'),
        ("system.store('batery')", 'Did you mean "battery"'),
        ("system.battery.levl_kwh", 'Did you mean "level_kwh"'),
        ("system.battery.level_kwh = 9", "cannot be set"),
        ("system.generator.run(bus, 'full')", "kw of generator.run must be a number, but is 'full'"),
        ("system.battery.give(bus, float('nan'))", "must be a number"),
        ("system.battery.give(bus, None)", "must be a number"),
        ("system.battery.balance(3)", "takes the bus"),
        ("system.battery.give(bus)", "TypeError: Store.give() missing 1 required"),
        ("system.generator.run(bus, system.grid)", "must be a number, but is a Grid."),
        ("bus.deficit_kw ^ 1", "'Value' and 'int'"),
        ("1 / 0", "ZeroDivisionError"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(line, message):
    Path("mine.py").write_text(f"def rule(bus, system, now):\n    pass\n    {line}\n")
    with pytest.raises(gridgap.InputError) as raised:
        gridgap.load(village(), {"operation.rule": "mine.py:rule"})
    assert "mine.py, line 3" in str(raised.value)
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("operation", "message"),
    [
        ({"rule": "mine.py:rule", "settings": {"kep": 1}}, 'Did you mean "keep"'),
        ({"rule": "mine.py:rul"}, 'no function "rul"'),
        ({"rule": "mine.py"}, "file and a function"),
        ({"rule": "gone.py:rule"}, "does not exist"),
        ({"rule": lambda bus: None}, "(bus, system, now)"),
        ({"rule": lambda bus, system, now: now.recall("x") and None}, "Use where("),
        ({"rule": lambda bus, system, now: 3}, "returns nothing"),
        ({"rule": "mine.py:rule", "settings": {"keep": {"max": 0.5}}}, "continuous = true"),
        ({"settings": {"keep": 1}}, "rule: is missing"),
    ],
)
def test_a_rule_that_cannot_be_used_is_refused(operation, message):
    Path("mine.py").write_text(RESERVE)
    with pytest.raises(gridgap.InputError) as raised:
        gridgap.load(village() | {"operation": operation})
    assert message in str(raised.value)


@pytest.mark.slow
def test_a_saved_study_keeps_the_trace_and_notices_another_rule():
    Path("project").mkdir()
    rule = Path("project/mine.py")
    rule.write_text(RESERVE)
    operation = {"rule": "mine.py:rule", "settings": {"keep": {"max": 2}}}
    case = write_case(village(48) | {"operation": operation}, "project/case.toml")
    study = gridgap.compare(case, ["ga"], runs=2, budget=100, out="study", workers=2)
    rule.write_text("# only a comment is new\n" + RESERVE)
    with without_figures():
        assert gridgap.compare(case, ["ga"], runs=2, budget=100, out="study").rule == study.rule
    rule.write_text(RESERVE.replace("/ 10", "/ 5"))
    with pytest.raises(gridgap.InputError, match="a different study"):
        gridgap.compare(case, ["ga"], runs=2, budget=100, out="study")
    rule.unlink()
    with without_figures():
        again = gridgap.report("study")
    assert (
        again.cases[0].problem.evaluate(study.rule.design).cost[0] == study.rule.cost >= study.foresight.cost
    )


def test_a_function_needs_no_pickling_and_sweeps_and_audits_take_it():
    def rule(bus, system, now, hour=0):
        system.battery.balance(bus, max_discharge_kw=where(now.hour >= hour, 99, 0))

    claim = {"design": {"wind": 60, "pv": 80, "battery": 90}, "lpsp": "0.000"}
    problem = gridgap.load(village(48) | {"operation": {"rule": rule}, "claims": [claim]})
    assert pickle.loads(pickle.dumps(problem)).evaluate([9, 9, 9]).elf == problem.evaluate([9, 9, 9]).elf
    costs = gridgap.sweep(problem, {"operation.settings.hour": [0, 5]}, dispatch="rule").points.cost
    assert np.diff(costs) > 0
    assert gridgap.audit(problem).designs[0]["optimum_cost"] == costs[0]
