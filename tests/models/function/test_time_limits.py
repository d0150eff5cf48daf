"""A solve's time limit covers tracing and calls that hang. Whatever is cut off here would take ten minutes."""

import sys
import time
from pathlib import Path

import numpy as np
import pytest
from support.cases import bare, profile

import gridgap
from gridgap.models.solve.optima import OptimumSolver, Support

HANG_S = 600
SYSTEM = bare([1, 1], sources={"s": profile(1, {"max": 9}, capital=1)})


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr("gridgap.models.function.caller.PATIENCE_S", 0.2)
    monkeypatch.setattr("gridgap.models.solve.system.user_accounts.PATIENCE_S", 0.2)
    monkeypatch.setattr("gridgap.models.tracing_time.MIN_FUNCTION_S", 0.2)
    monkeypatch.setattr("gridgap.models.tracing_time.MIN_LOADING_S", 0.2)


class Delay:
    """Of tracing alone. The tracer cannot follow a function with no text, so it calls this one as it is."""

    def __init__(self, seconds):
        self.seconds = seconds
        self.wait = eval(
            "lambda: sleep(delay.seconds * is_traced())",
            {"sleep": time.sleep, "delay": self, "is_traced": is_traced},
        )


def is_traced():
    frame = sys._getframe()
    while frame and frame.f_code.co_name != "trace_function":
        frame = frame.f_back
    return frame is not None


def slow_to_trace(delay, visits):
    wait = delay.wait

    def cost(x):
        visits["depth"] += 1
        wait()
        visits["depth"] -= 1
        return 1 + abs(x[0] - 123_456)

    return gridgap.load({"model": {"function": cost, "variables": {"a": {"max": 10**9}}}})


def test_a_trace_is_cut_off_and_tried_again_with_more_time():
    delay, visits = Delay(HANG_S), {"depth": 0}
    problem = slow_to_trace(delay, visits)
    cut_off = gridgap.solve(problem, time_limit=0.1)
    assert cut_off.status == "best_known" and cut_off.seconds >= 0.2
    assert any("tracing it was cut off by the time limit" in warning for warning in cut_off.warnings)
    assert visits == {"depth": 0}  # what the tracer had written is taken back

    delay.seconds = 0.3
    traced = gridgap.solve(problem, time_limit=100)
    assert (traced.status, traced.objective, traced.warnings) == ("optimal", 1, [])
    assert traced.seconds >= 0.3


def test_the_trace_may_take_as_long_as_it_saves_the_heuristics():
    problem = slow_to_trace(Delay(0.3), {"depth": 0})
    problem.prepare(time_limit=0, evaluations=10**9)
    assert problem.source.trace


def test_a_leg_with_no_trace_keeps_the_boxes_of_an_earlier_one():
    class Boxes:
        saves = 0

        def load(self):
            return None

        def save(self, state):
            self.saves += 1

    problem, boxes = slow_to_trace(Delay(HANG_S), {"depth": 0}), Boxes()
    problem.prepare(time_limit=0)
    OptimumSolver(problem).solve("rule", 0.5, support=Support(checkpoints=boxes))
    assert boxes.saves == 0


HANGING = f"""
import os, time

def cost(x):
    if x[0] == 7 and os.path.exists("hang"):
        time.sleep({HANG_S})
    return 1 + abs(x[0] - 7)
"""


@pytest.mark.parametrize("handed_over", [False, True])
def test_a_hung_call_is_cut_off_and_made_again_with_more_time(handed_over):
    Path("mine.py").write_text(HANGING)
    exec(HANGING, names := {})
    function = names["cost"] if handed_over else "mine.py:cost"
    problem = gridgap.load(
        {"model": {"function": function, "variables": {"a": {"max": 12}}, "record": False}}
    )
    Path("hang").touch()
    cut_off = gridgap.solve(problem, time_limit=0.5)
    assert cut_off.status == "best_known"
    [warning] = [warning for warning in cut_off.warnings if warning.kind == "time_limit"]
    assert "design [7.0]" in warning

    Path("hang").unlink()
    finished = gridgap.solve(problem)
    assert (finished.status, finished.design, finished.warnings) == ("optimal", {"a": 7}, [])


def test_accounts_are_traced_within_the_limit():
    delay = Delay(HANG_S)
    wait = delay.wait

    def accounts(units, totals):
        wait()
        return units["s"]

    with_accounts = SYSTEM | {"economics": SYSTEM["economics"] | {"function": accounts}}
    with pytest.raises(gridgap.InputError, match=r"economics\.function: tracing it was cut off"):
        gridgap.solve(with_accounts, "rule", time_limit=0)
    delay.seconds = 0.3
    assert gridgap.solve(with_accounts, "rule", time_limit=100).seconds >= 0.3


def test_a_hung_call_of_accounts_stops_the_solve():
    def accounts(units, totals):
        time.sleep(HANG_S * Path("hang").exists())
        return float(np.format_float_positional(units["s"]))

    problem = gridgap.load(SYSTEM, {"economics.function": accounts})
    problem.oracle().warm_up()
    Path("hang").touch()
    with pytest.raises(gridgap.InputError, match="cut off by the time limit"):
        gridgap.solve(problem, "rule", time_limit=0)


def test_a_rule_is_traced_within_the_limit():
    with_a_rule = SYSTEM | {"operation": {"rule": lambda bus, system, now: time.sleep(HANG_S)}}
    with pytest.raises(gridgap.InputError, match=r"operation\.rule: tracing it was cut off"):
        gridgap.solve(with_a_rule, "rule", time_limit=0)
