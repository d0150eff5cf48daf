"""What averaging over the case's steps hides is said, with figures that are worked out by hand here."""

import numpy as np
import pandas as pd
import pytest
from support.cases import bare, profile

import gridgap

GENERATOR = {"units": 9, "rated_kw": 9, "fuel_l_per_kwh": 0.3, "fuel_price_per_l": 1}


def quarters(values):
    return {"values": list(values) * (96 // len(values)), "step_hours": 0.25}


def said(load, step_hours=1, **tables):
    problem = gridgap.load(bare(load, time={"step_hours": step_hours, "hours": 48}, **tables))
    return {warning.place: warning for warning in problem.warnings if "were averaged" in warning}


def test_an_outage_shorter_than_a_step():
    """Two hours a day at 10 kW are 7,300 kWh a year. A third of a limit of 15 kW leaves 5 kW for three hours."""
    grid = {"import_price_per_kwh": 0.1, "available": [0, 0] + [1] * 22}
    text = said(10, 3, grid=grid)["grid.available"]
    assert "is then 0 kWh a year, where the series give 7,300 kWh" in text
    assert text.endswith("set time.step_hours = 1.")
    assert "is then 5,475 kWh" in said(10, 3, grid=grid | {"max_import_kw": 15})["grid.available"]
    assert not said(10, 2, grid=grid)


def test_an_outage_that_a_shift_between_zones_spreads_over_two_steps():
    available = pd.Series(np.arange(8760) % 24 > 0, pd.date_range("2021", periods=8760, freq="h", tz="UTC"))
    grid = {"import_price_per_kwh": 0.1, "available": available}
    assert (
        "the series give 3,650 kWh" in said(10, grid=grid, site={"utc_offset_hours": 5.5})["grid.available"]
    )
    assert not said(10, grid=grid, site={"utc_offset_hours": 5})


def test_a_price_that_moves_with_the_load_or_a_source():
    price = quarters([0.1, 0.1, 0.1, 0.5])
    spike = quarters([0, 0, 0, 40])
    text = said(spike, grid={"import_price_per_kwh": price})["grid.import_price_per_kwh"]
    assert "the load meets a mean price of 0.2 a kWh, where the series give 0.5" in text

    exporting = {"import_price_per_kwh": 1, "export_price_per_kwh": price}
    sources = {"pv": profile(spike)}
    assert "output of pv meets" in said(spike, grid=exporting, sources=sources)["grid.export_price_per_kwh"]
    assert not said(spike, grid=exporting | {"max_export_kw": 0}, sources=sources)


def test_swings_of_a_price_matter_only_to_a_store():
    grid = {"import_price_per_kwh": [0.1] * 12 + [0.3] * 12}
    assert not said(10, 24, grid=grid)
    text = said(10, 24, grid=grid, battery={"units": 1, "capacity_kwh": 1})["grid.import_price_per_kwh"]
    assert "of 0.1 a kWh" in text


@pytest.mark.parametrize(
    "source",
    [
        profile([0] * 6 + [1] * 12 + [0] * 6),
        {"kind": "wind", "speed_m_s": [0, 10] * 12, "power_curve": [[0, 0], [9, 0], [10, 1]]},
    ],
)
def test_a_source_that_seems_to_cover_its_own_lulls(source):
    text = said(10, 24, sources={"s": source | {"units": {"max": 99}, "capital": 1}})["sources.s"]
    assert "seems to meet 100% of the load directly, where it meets 50%" in text


def test_a_peak_matters_only_to_a_rating():
    assert "from 40 kW to 10 kW" in said(quarters([0, 0, 0, 40]), generator=GENERATOR)["load.power_kw"]
    assert not said(quarters([0, 0, 0, 40]), grid={"import_price_per_kwh": 1})


def test_smooth_series_lose_nothing():
    wave = np.cos(2 * np.pi * np.arange(96) / 96)
    assert not said(
        quarters(10 - 3 * wave),
        sources={"pv": profile(quarters(np.maximum(-wave, 0)), {"max": 99}, capital=1)},
        grid={"import_price_per_kwh": quarters(0.2 - 0.1 * wave)},
        battery={"units": 1, "capacity_kwh": 1},
        generator=GENERATOR,
    )
