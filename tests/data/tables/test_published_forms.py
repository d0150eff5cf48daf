"""Synthetic files in the forms that their publishers document, and models that must see the data's own steps."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.cases import bare
from support.series import read, refusal, stamped

import gridgap

DAYS = pd.date_range("2021-01-01", periods=48, freq="h")
YEAR = pd.date_range("2021-01-01", periods=8760, freq="h")
VALUES = [2.25 + k % 5 for k in range(48)]
EQUATOR = {"latitude_deg": 0, "longitude_deg": 0, "utc_offset_hours": 0}
CURVE = [[3, 0], [7, 20], [12, 100], [25, 100]]


def output(source, **tables):
    problem = gridgap.load(bare(1, sources={"s": source | {"units": 1}}, **tables))
    return problem.supplies["s"].unit_kw, " ".join(problem.warnings)


def lines(head, form, times=DAYS, values=VALUES):
    return head + "\n" + "".join(form.format(t=t, v=v) + "\n" for t, v in zip(times, values, strict=True))


def test_the_power_curve_comes_before_the_mean_and_a_saved_study_keeps_that(no_figures):
    speeds = pd.Series([2.0, 12.0] * 24, DAYS)
    case = bare(
        1,
        time={"step_hours": 6},
        sources={"s": {"kind": "wind", "units": 1, "speed_m_s": speeds, "power_curve": CURVE}},
    )
    gridgap.solve(case, "rule", out="saved")
    assert gridgap.report("saved").cases[0].problem.supplies["s"].unit_kw.tolist() == pytest.approx([50] * 8)


def test_daily_means_of_the_wind_are_warned_of():
    assert (
        "understates"
        in output({"kind": "wind", "speed_m_s": pd.Series(5.0, YEAR[::24]), "power_curve": CURVE})[1]
    )


@pytest.mark.parametrize("step", [0.25, 3])
def test_the_sun_is_tilted_on_its_own_steps(step):
    ghi = pd.Series(np.maximum(-900 * np.cos((np.arange(48) + 0.5) * np.pi / 12), 0), DAYS)
    wall = {"kind": "pv", "rated_kw": 1, "tilt_deg": 90, "azimuth_deg": 90, "ghi_w_m2": ghi}
    hourly, other = (output(wall, site=EQUATOR, time={"step_hours": hours})[0] for hours in (1, step))
    assert other == pytest.approx(hourly.repeat(4) if step < 1 else hourly.reshape(-1, 3).mean(axis=1))


@pytest.mark.parametrize(
    ("text", "column"),
    [
        (
            lines(
                "Source,Location ID,Latitude,Longitude,Time Zone\nx,1,10,15,1\nYear,Month,Day,Hour,Wspd,GHI",
                "2021,1,{t.day},{t.hour},{v},0",
            ),
            None,
        ),
        (
            lines(
                "SiteID,7,Site Timezone,-7,Data Timezone,-7,Longitude,-105,Latitude,40\n"
                "Year,Month,Day,Hour,Minute,wind speed at 80m (m/s),air temperature at 80m (C)",
                "2021,1,{t.day},{t.hour},30,{v},4",
            ),
            None,
        ),
        (
            lines(
                "1,x,y,z,2021,40,-105,10,1,8760\nabout\n"
                "Temperature,Pressure,Speed,Direction\nC,atm,m/s,degrees\n80,80,80,80",
                "4,1,{v},9",
            ),
            None,
        ),
        (lines("valid_time,u100,v100,latitude,longitude", "{t},0,-{v},1,2"), None),
        (
            lines("variable_name,temperature,wind_speed,wind_speed\nheight,2,10,80", "{t}+01:00,270,1,{v}"),
            "wind_speed 80",
        ),
        (lines("speed,speed\n10,80", "1.5,{v}"), 2),
        (lines(",1.0,2.0", "{t.hour}.0,0.5,{v}"), 3),
        (
            lines(
                '"Area","MTU","Wind"',
                '"BZN|XX","{t:%d.%m.%Y %H:%M} - {t:%d.%m.%Y %H}:59 (CET/CEST)","{v}"',
                DAYS + pd.Timedelta("12D"),
            ),
            "Wind",
        ),
        (lines("area,time,wind", "BZN|XX,{t},{v}"), "wind"),
        (lines("time,kind,wind", "{t},W,{v}").replace(",W,3", ",S,3"), "wind"),
        (lines("time,wind,note", "{t},{v},ok").replace("3.25,ok", '3.25,"two,\nlines"'), "wind"),
    ],
)
def test_the_speeds_are_read(text, column):
    assert read(text, "speed", column=column)[0].tolist() == VALUES


def test_era5_sums_the_sun_over_the_hour_before():
    text = lines("valid_time,ssrd,latitude,longitude", "{t},{v},0,0", YEAR, 1.8e6 * (YEAR.hour == 12))
    assert read(text, "sun", column="ssrd")[0][10:13].tolist() == [0, 500, 0]


def test_columns_named_by_decimal_hours_keep_their_halves():
    text = lines(
        "date," + ",".join(str(k / 2) for k in range(48)),
        "{t:%Y-%m-%d}" + ",2,6" * 24,
        YEAR[:168:24],
        range(7),
    )
    assert set(read(text, unit="kW")[0]) == {4}


@pytest.mark.parametrize(
    "head",
    [
        "time (CET),kw",
        "# Time zone: UTC+1\ntime,kw",
        "Times are in Africa/Lagos\ntime,kw",
        "timezone: 1\ntime,kw",
    ],
)
def test_a_zone_in_the_header_is_used(head):
    assert read(stamped(YEAR, YEAR.hour, head), tables={"site": {"utc_offset_hours": 0}})[0][:2].tolist() == [
        1,
        2,
    ]


def test_daylight_saving_as_grid_operators_write_it():
    local = pd.date_range("2021-01-01", periods=8760, freq="h", tz="Europe/Berlin")
    values = (np.arange(8760) % 17).tolist()
    spans = lines("MTU (CET/CEST),kw", "{t:%d.%m.%Y %H:%M} - {t:%d.%m.%Y %H}:59,{v}", local, values)
    empty = spans.replace("28.03.2021 03:00", "28.03.2021 02:00 - 28.03.2021 03:00,\n28.03.2021 03:00", 1)
    counted = pd.Series(1, local).groupby(local.date).cumsum()
    markets = "date,hour,kw\n" + "".join(
        f"{t:%Y-%m-%d},{h},{v}\n" for (t, h), v in zip(counted.items(), values, strict=True)
    )
    assert read(empty)[0].tolist() == read(markets)[0].tolist() == values
    assert "timezone" not in refusal(stamped(YEAR, values), timezone="Europe/Berlin")


def test_a_plants_own_use_at_night_counts_as_nothing():
    assert read(stamped(DAYS, [-0.002, 4] * 24))[0].tolist() == [0, 4] * 24
    assert "0 or more" in refusal(stamped(DAYS, [-1, 4] * 24))


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("speed,power\n3,0\n11,80\n22,80\n22,0", {}),
        ("v,P,Cp,Ct\n3,0,0,0.8\n11,80,0.4,0.7\n22,80,0.1,0.1", {}),
        ("Ct,Cp,P,v\n0.8,0,0,3\n0.7,0.4,80,11\n0.1,0.1,80,22", {}),
        ("turbine_type,3.0,5.0,11.0,22.0\nA,0,1,2,3\nB,0,,80,80", {"where": {"turbine_type": "B"}}),
        ("turbine_type,3.0,5.0,11.0,22.0\nA,0,1,2,3\nB,0,,800000,800000", {"column": "B", "scale": 0.1}),
    ],
)
def test_curves_as_makers_and_libraries_write_them(text, keys):
    Path("curve.csv").write_text(text)
    turbine = {"kind": "wind", "speed_m_s": [7, 22, 23, 2], "power_curve": {"file": "curve.csv"} | keys}
    assert output(turbine)[0] == pytest.approx([40, 80, 0, 0])


def test_a_curve_whose_columns_seem_swapped_is_refused():
    Path("curve.csv").write_text("a,b\n0,3\n20,11\n12,22\n")
    with pytest.raises(gridgap.InputError, match="column 1 may be the power"):
        output({"kind": "wind", "speed_m_s": [7, 2], "power_curve": {"file": "curve.csv"}})


def test_a_row_that_is_left_out_is_a_warning():
    Path("load.csv").write_text(
        stamped(pd.date_range("2021-01-01", periods=49, freq="h"), [*VALUES, VALUES[0]])
    )
    assert any("left out" in warning for warning in gridgap.load(bare({"file": "load.csv"})).warnings)
