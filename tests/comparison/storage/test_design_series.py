"""A study keeps the series of its designs, and can be given their table once it is finished."""

from pathlib import Path

import numpy as np
import pytest
from support.studies import compare, count_work, read_back

import gridgap

LOAD = np.array([2.0, 3, 4, 5, 4, 3, 2, np.pi])
TABLE = {
    "LOAD": {"role": "demand", "unit": "kW"},
    "bought": {"role": "supply", "unit": "kW", "label": "Grid"},
}


def cost(x):
    made = np.minimum(LOAD, x[0])
    bought = LOAD - made
    return 3 * x[0] + bought.sum(), {"plant": 3 * x[0], "grid": bought.sum()}


def problem(**model):
    return gridgap.load({"model": {"function": cost, "variables": {"size": {"max": 9}}, **model}})


def kept(study):
    return {
        design.key: (
            design.series.to_dict(),
            [vars(one) | {"values": one.values.tolist()} for one in design.series.series],
        )
        for design in study.cases[0].designs
    }


def test_a_report_has_the_series_of_every_design_without_any_code():
    study = compare([problem()])
    assert kept(read_back()) == kept(study)
    optimum, of_the_method = read_back().cases[0].designs
    assert optimum.design == {"size": 4}
    by_name = {one.name: one for one in optimum.series.series}
    assert by_name["bought"].values.tolist() == [0, 0, 0, 1, 0, 0, 0, 0]
    assert [name for name, one in by_name.items() if one.is_input] == ["LOAD"]
    assert optimum.series.costs == ({"plant": 12, "grid": 1}, "cost")
    assert of_the_method.series.steps == 8
    assert len(list(Path("study").glob("parts/values-*"))) <= 5  # the load is kept once


def test_a_table_for_a_finished_study_redoes_no_proof_and_no_run(monkeypatch):
    compare([problem()])
    work = count_work(monkeypatch)
    with_a_table = problem(series=TABLE, step_hours=1, costs=["plant", "grid"])
    assert (with_a_table.identity(), with_a_table.fingerprint()) == (
        problem().identity(),
        problem().fingerprint(),
    )
    compare([with_a_table])
    assert not work
    shown = read_back().cases[0].designs[0].series
    assert [one.label for one in shown.series] == ["LOAD", "Grid"]
    assert shown.balance.shortfall.energy == pytest.approx(LOAD.sum() - 1)


def test_a_study_without_them_reports_and_gains_them_on_a_resume():
    compare([problem()])
    Path("study/parts/designs-0.json").unlink()
    assert read_back().cases[0].designs[0].series is None
    compare([problem()])
    assert read_back().cases[0].designs[0].series.steps == 8


@pytest.mark.parametrize("pattern", ["designs-0.json", "values-*.npz"])
def test_an_edited_part_is_refused_and_then_made_again(pattern):
    before = kept(compare([problem()]))
    file = next(Path("study/parts").glob(pattern))
    file.write_bytes(file.read_bytes().replace(b"plant", b"plans")[:-30])
    with pytest.raises(gridgap.InputError, match="damaged"):
        read_back()
    compare([problem()])
    assert kept(read_back()) == before
