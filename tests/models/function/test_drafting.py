"""The first case that `init` writes for a function."""

import tomllib
from pathlib import Path

import pytest

import gridgap
from gridgap.data.templates.function_case import draft_function_case
from gridgap.data.templates.script_case import draft_script_case

SCRIPT = "def cost(x):\n    мощность, ёмкость = x\n    return мощность + ёмкость\n"


def test_a_script_is_read_in_the_code_page_that_it_declares():
    Path("mine.py").write_bytes(f"# coding: cp1251\n{SCRIPT}".encode("cp1251"))
    text, _ = draft_function_case(Path("case.toml"), "mine.py:cost")
    assert "мощность" in text and "ёмкость" in text


@pytest.mark.parametrize("head", ["", "# coding: klingon\n", "\n\n\n"])
def test_one_that_python_cannot_read_is_refused(head):
    Path("mine.py").write_bytes(f"{head}{SCRIPT}".encode("cp1251"))
    with pytest.raises(gridgap.InputError, match=r"mine\.py.*encoding"):
        draft_function_case(Path("case.toml"), "mine.py:cost")


STUDY = """
import numpy as np

Pload = np.tile([4.0, 6.0, 2.0], 16)
solar_profile = np.tile([0.0, 0.2, 1.0], 16)
eta_c = 0.9
fuel_price = 1.3

def cost(x):
    Ppv = 0.5 * x[0] * solar_profile
    Cb = x[1]
    Ebat, P_bat, diesel, curtailed = np.zeros(49), np.zeros(48), np.zeros(48), np.zeros(48)
    for t in range(48):
        net = Ppv[t] - Pload[t]
        P_bat[t] = min(net, (Cb - Ebat[t]) / eta_c) if net > 0 else max(net, -Ebat[t])
        Ebat[t + 1] = Ebat[t] + min(P_bat[t], eta_c * P_bat[t])
        diesel[t], curtailed[t] = max(P_bat[t] - net, 0), max(net - P_bat[t], 0)
    diesel_cost = fuel_price * diesel
    return x[0] + Cb + diesel_cost.sum()
"""
SEARCH = "from scipy.optimize import differential_evolution\ndifferential_evolution(cost, [(0, 99), (0, 99)])"


@pytest.mark.parametrize("kind", ["function", pytest.param("script", marks=pytest.mark.slow)])
def test_a_draft_guesses_series_and_parameters_and_runs_as_it_is(kind):
    Path("mine.py").write_text(STUDY + SEARCH * (kind == "script"))
    if kind == "script":
        text, warnings = draft_script_case(Path("case.toml"), Path("mine.py"), None, {})
    else:
        text, warnings = draft_function_case(Path("case.toml"), "mine.py:cost")
    model = tomllib.loads(text)["model"]
    assert list(model["variables"]) == ["x1", "Cb"]  # Ppv is not the variable
    roles = {name: entry["role"] for name, entry in model["series"].items()}
    demands = dict.fromkeys(["Pload", "P_bat", "curtailed"], "demand")
    assert roles == demands | {"Ppv": "supply", "diesel": "supply", "Ebat": "level"}
    assert next(iter(roles)) == "Pload"
    assert model["parameters"] == {"eta_c": {"max": 1}, "fuel_price": {}}
    assert any("a guess from their names" in warning for warning in warnings)

    Path("case.toml").write_text(text)
    result = gridgap.simulate("case.toml", [30, 8])
    assert result["energy_balance"]["closes"]
    assert result["warnings"] == []


@pytest.mark.parametrize(("name", "is_known"), [("Pl", True), ("P_dem", True), ("Last", False)])
def test_a_draft_says_when_it_has_not_found_the_load(name, is_known):
    Path("mine.py").write_text(STUDY.replace("Pload", name))
    text, _ = draft_function_case(Path("case.toml"), "mine.py:cost")
    assert (next(iter(tomllib.loads(text)["model"]["series"])) == name) == is_known
    assert ("No name suggests the load" in text) != is_known
