"""The bundled example of a function with its own series, through the command line."""

import csv
import json
import sys

import pytest

from gridgap.cli import main


@pytest.mark.slow
def test_its_hourly_file_balances_and_its_costs_add_up(monkeypatch, capsys):
    words = "gridgap simulate atoll --design pv=60,battery=50 --hourly flows.csv --json"
    monkeypatch.setattr(sys, "argv", words.split())
    with pytest.raises(SystemExit) as ended:
        main()
    result = json.loads(capsys.readouterr().out)
    assert (ended.value.code, result["warnings"], result["energy_balance"]["closes"]) == (0, [], True)

    with open("flows.csv") as file:
        rows = list(csv.DictReader(file))
    assert [len(rows), rows[-1]["hour"], rows[-1]["data"]] == [8760, "8759", "synthetic"]
    litres = 0.3 * sum(float(row["diesel"]) for row in rows)
    assert result["cost_by_component"]["fuel"] == pytest.approx(1.3 * litres)
    assert sum(result["cost_by_component"].values()) == pytest.approx(result["cost"])
