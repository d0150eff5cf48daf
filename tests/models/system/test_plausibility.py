"""Cases that are valid and cannot mean what they say get a warning, and their sound neighbours get none."""

from functools import cache

import pandas as pd
import pytest
from pvlib import clearsky, solarposition
from support.cases import bare, profile

import gridgap
from gridgap.models.system.case import GROUPS, TABLES

MILAN = (45, 9, 1)
SYDNEY = (-34, 151, 10)
LIMA = (-12, -77, -5)
NAIROBI = (-1, 37, 3)
BATTERY = {"units": {"max": 200}, "capacity_kwh": 1, "capital": 80}


def said(case, overrides=None):
    return " ".join(text for text in gridgap.load(case, overrides).warnings if "series cover" not in text)


@cache
def clear_sky(latitude, longitude, utc_offset, days):
    """By pvlib's sun, which the warnings do not use."""
    hours = pd.date_range("2021-01-01 00:30", periods=days * 24, freq="h", tz=f"Etc/GMT{-utc_offset:+d}")
    zenith = solarposition.get_solarposition(hours, latitude, longitude)["apparent_zenith"]
    return clearsky.haurwitz(zenith)["ghi"].tolist()


def of_array(site, stated=None, step_hours=1, days=31, clearness=1, **keys):
    ghi = {"values": [clearness * value for value in clear_sky(*site, days)], "step_hours": 1}
    array = {"kind": "pv", "units": 1, "rated_kw": 1, "ghi_w_m2": ghi, "tilt_deg": 30} | keys
    place = dict(zip(("latitude_deg", "longitude_deg", "utc_offset_hours"), stated or site, strict=True))
    return said(bare(0.01, sources={"pv": array}, site=place, time={"step_hours": step_hours}))


@pytest.mark.parametrize("site", [MILAN, SYDNEY, LIMA, NAIROBI])
def test_the_right_site_gets_no_warning(site):
    assert not of_array(site)


@pytest.mark.parametrize(
    ("site", "stated", "words"),
    [
        (MILAN, (45, -9, 1), "It would fit a longitude of 9"),
        (LIMA, (-12, 77, -5), "It would fit a longitude of -77"),
        (MILAN, (45, 9, 0), "hours after the sun's"),
        (SYDNEY, (-34, 151, 11), "hours before the sun's"),
        (SYDNEY, (34, 151, 10), "It fits -34: south is negative"),
        (LIMA, (12, -77, -5), "It fits -12"),
    ],
)
@pytest.mark.parametrize("step_hours", [1, 24])
def test_a_site_whose_sun_is_not_the_irradiances(site, stated, words, step_hours):
    assert words in of_array(site, stated, step_hours)


@pytest.mark.parametrize(("latitude", "is_warned"), [(12, True), (-12, False)])
def test_under_a_dull_tropical_sky_the_days_length_tells_the_hemisphere(latitude, is_warned):
    warnings = of_array(LIMA, (latitude, -77, -5), days=180, clearness=0.6)
    assert ("shorter in the summer" in warnings) == is_warned


@pytest.mark.parametrize(
    ("site", "keys", "pole"),
    [
        (MILAN, {"azimuth_deg": 0}, "north"),
        (MILAN, {"azimuth_deg": 315}, "north"),
        (MILAN, {"azimuth_deg": 90}, None),
        (MILAN, {"azimuth_deg": 0, "tilt_deg": 0}, None),
        (SYDNEY, {"azimuth_deg": 180, "tilt_deg": 45}, "south"),
        (SYDNEY, {"azimuth_deg": 0}, None),
        (NAIROBI, {"azimuth_deg": 180, "tilt_deg": 10}, None),
    ],
)
def test_an_array_that_faces_the_pole(site, keys, pole):
    text = of_array(site, **keys)
    assert f"faces the {pole} pole" in text if pole else not text


def test_a_first_charge_that_a_short_series_multiplies():
    """Half of 24 kWh is half of a day's load."""
    battery = BATTERY | {"units": {"max": 24}}
    case = bare(1, battery=battery, grid={"import_price_per_kwh": 1}, operation={"start": 0.5})
    text = said(case, {"time.hours": 24})
    assert "365 times a year" in text
    assert "50% of the load" in text
    assert not said(case)
    assert not said(case, {"time.hours": 24, "operation.start": 0})
    assert not said(case, {"time.hours": 24, "operation.start": "cyclic"})


@pytest.mark.parametrize(
    ("key", "percentage"),
    [
        ("sources.s.degradation_per_year", 0.5),
        ("battery.fade_per_year", 0.8),
        ("battery.self_discharge_per_hour", 0.02),
        ("load.growth_per_year", 1),
        ("grid.price_growth_per_year", -0.5),
        ("economics.discount_rate", 1),
        ("reliability.max_lpsp", 0.5),
        ("limits.scores.renewable_share.min", 80),
    ],
)
def test_a_share_that_looks_like_a_percentage(key, percentage):
    tables = {"sources": {"s": profile(1)}, "battery": BATTERY, "grid": {"import_price_per_kwh": 1}}
    case = bare([1, 1], **tables, economics={"years": 2, "discount_rate": 0})
    assert f"{key} = {percentage} means" in said(case, {key: percentage})
    assert f"write {percentage / 100:g}." in said(case, {key: percentage})
    assert "means" not in said(case, {key: percentage / 100})


def test_every_rate_says_from_where_it_is_unusual():
    kinds = [*TABLES.values(), *(kind for group in GROUPS.values() for kind in group.values())]
    endings = (
        "_rate",
        "growth_per_year",
        "degradation_per_year",
        "fade_per_year",
        "discharge_per_hour",
        "loss_per_hour",
    )
    for kind in kinds:
        assert {name for name in kind.model_fields if name.endswith(endings)} <= set(kind.unusual_shares())


def test_a_negative_percentage_beyond_the_range_is_refused_with_its_share():
    with pytest.raises(gridgap.InputError, match=r"For -2%, write -0\.02"):
        gridgap.load(bare(1), {"load.growth_per_year": -2})


def test_a_fraction_of_a_grid_without_a_limit():
    case = bare(1, grid={"import_price_per_kwh": 1, "available": 0.95})
    assert "grid.available has fractions" in said(case)
    assert not said(case, {"grid.max_import_kw": 5})
