"""The command `sensitivity`, as it is typed."""

import json
import sys

import pytest
from support.cases import bare, profile, write_case

from gridgap.cli import main


@pytest.fixture
def sensitivity(monkeypatch, capsys):
    """Runs it in this process on ten panels that must meet the load: its exit status, its output and its errors."""
    panels = profile([1, 1], {"max": 11}, capital=1000)
    case = write_case(bare([10, 10], sources={"pv": panels}, reliability={"max_lpsp": 0}))

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["gridgap", "sensitivity", case, *words])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code or 0, *capsys.readouterr()

    return run


def test_the_json_has_both_ends_of_each_parameter(sensitivity):
    status, out, _ = sensitivity("--by", "10%", "--set", "sources.pv.capital=500", "--json")
    result = json.loads(out)
    assert (status, result["by"], result["dispatch"], result["base"]["objective"]) == (0, 0.1, "rule", 5000)
    ends = {row["key"]: (row["down"]["objective"], row["up"]["objective"]) for row in result["parameters"]}
    assert ends == {"sources.pv.capital": (4500, 5500), "load.power_kw": (4500, 5500)}


def test_the_terminal_shows_the_chosen_key_moved_by_a_fifth(sensitivity):
    status, out, _ = sensitivity("--parameters", "load.power_kw")
    assert status == 0
    assert "It is proven that no design is feasible with the load's power at a mean of 12 kW." in out
    assert "capital" not in out


def test_a_bare_number_of_per_cent_is_refused(sensitivity):
    status, _, errors = sensitivity("--by", "20")
    assert status == 2
    assert "write 20% or 0.2" in errors
