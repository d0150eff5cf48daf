"""Synthetic tables in the layouts that users bring. Each reads as the clean one does, or is refused with its cause."""

import calendar
import contextlib
import io
import json
import random
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from support.cases import bare, village
from support.formats import reported
from support.seeds import seeds
from support.series import read, refusal

import gridgap

DAY = [2, 2, 2, 2, 2.4, 3.2, 4, 5.2, 6, 6, 6, 6.4, 6.4, 6, 6, 6, 5.2, 5.6, 7.2, 8, 6.8, 4.4, 3.2, 2.4]
FACTORS = {"kW": 1, "MW": 1e3, "W": 1e-3, "MWh/h": 1e3, "kWh": None, "Wh": None}


def warnings_of(content, **options):
    Path("load.csv").write_text(content)
    return " ".join(gridgap.load(bare({"file": "load.csv"} | options)).warnings)


class Sample:
    """Three days of a random load, in a random step and unit."""

    def __init__(self, dice):
        self.dice, self.minutes, self.unit = dice, dice.choice([60, 30, 15]), dice.choice(list(FACTORS))
        self.per_day = 1440 // self.minutes
        self.kw = np.array([dice.randrange(1001, 9000) / 100 for _ in range(3 * self.per_day)])
        factor = FACTORS[self.unit] or (60 / self.minutes) * (1e-3 if self.unit == "Wh" else 1)
        self.values = (self.kw / factor).round(9).tolist()
        self.times = pd.date_range("2023-01-01", periods=len(self.kw) + 1, freq=f"{self.minutes}min")
        self.stamps = self.times.strftime(dice.choice(["%Y-%m-%d %H:%M", "%d %b %Y %H:%M"])).tolist()
        self.clock = self.times.strftime("%H:%M").tolist()
        self.rows = [[stamp, value] for stamp, value in zip(self.stamps, self.values, strict=False)]
        self.named = ["Time", f"Load ({self.unit})"]
        self.undated = {"unit": self.unit, "step_hours": self.minutes / 60}


def pandas_zero(sample):
    return [[0], *([value] for value in sample.values)], sample.undated


def years_as_names(sample):
    rows = [[k, 1.5, value] for k, value in enumerate(sample.values)]
    return [[sample.dice.choice(["", "Step"]), 2022, 2023], *rows], sample.undated | {
        "column": sample.dice.choice(["2023", 2023])
    }


def counted_names(sample):
    return [[1, 2, 3], *([7.25, value, 1.5] for value in sample.values)], sample.undated | {"column": "2"}


def stacked_header(sample):
    head = [["Time", "Clinic", "School"], ["", "load", "load"], ["", sample.unit, sample.unit], ["true"] * 3]
    return head[: sample.dice.choice([3, 4])] + [[*row, 1.25] for row in sample.rows], {"column": "Clinic"}


def spanning_header(sample):
    head = [["", f"Load [{sample.unit}]", ""], ["Time", "Forecast", "Measured"]]
    return head + [[stamp, 1.25, value] for stamp, value in sample.rows], {"column": "Measured"}


def broken_name(sample):
    return [["Time", f"Total\nload\n({sample.unit})"], *sample.rows], {}


def unit_column(sample):
    return [["Time", "Usage", "UOM"], *([*row, sample.unit] for row in sample.rows)], {}


def unit_above(sample):
    line = sample.dice.choice(
        [["Units", sample.unit], [f"All values in {sample.unit}"], [f"# unit: {sample.unit}"]]
    )
    return [["Peak 12 GW"], line, [], ["Time", "Load"], *sample.rows], {}


def unit_inside(sample):
    name = sample.dice.choice(
        ["Load [{}] - East", "Load ({}, net)", *["load_{}_east"] * (sample.unit != "W")]
    ).format(sample.unit)
    spans = [f"{a} - {b}" for a, b in zip(sample.stamps, sample.stamps[1:], strict=False)]
    return [["Time", name], *zip(spans, sample.values, strict=True)], {}


def totals(sample):
    below = [
        [sample.dice.choice(["", "Total", "Gesamt"]), round(sum(sample.values), 9)],
        ["Mean", np.mean(sample.values).item()],
    ]
    return [sample.named, *sample.rows, *below[: sample.dice.randint(1, 2)]], {}


def bare_total(sample):
    return [["Load"], *([value] for value in sample.values), [round(sum(sample.values), 9)]], sample.undated


def closing_midnight(sample):
    return [sample.named, *sample.rows, [sample.stamps[-1], sample.values[0]]], {}


def meter(sample):
    readings = (500 + np.append(0, np.cumsum(sample.kw * sample.minutes / 60))).round(6).tolist()
    return [["Time", "Register"], *zip(sample.stamps, readings, strict=True)], {"cumulative": True}


def sites(sample):
    rows = [[stamp, site, value if site == 17 else 1.25] for site in (16, 17) for stamp, value in sample.rows]
    return [["Time", "Meter", sample.named[1]], *(sorted(rows) if sample.dice.random() < 0.5 else rows)], {
        "where": {"meter": 17}
    }


def days_by_times(sample):
    count = sample.per_day
    labels = sample.dice.choice(
        [sample.clock[:count], [*sample.clock[1:count], "24:00"], [f"H{k + 1}" for k in range(count)]]
    )
    days = [[f"2023-01-0{d + 1}", *sample.values[d * count : (d + 1) * count]] for d in range(3)]
    if sample.dice.random() < 0.5:
        return list(zip(["Time", *labels], *days, strict=True)), {"unit": sample.unit}
    return [["Date", *labels, "Total"], *([*day, sum(day[1:])] for day in days)], {"unit": sample.unit}


def one_row(sample):
    return [sample.dice.choice([[], ["Load"]]) + sample.values], sample.undated


def from_six(sample):
    turn = 6 * 60 // sample.minutes
    return [
        sample.named,
        *zip(np.roll(sample.clock[:-1], -turn).tolist(), np.roll(sample.values, -turn).tolist(), strict=True),
    ], {}


LAYOUTS = [
    *(pandas_zero, years_as_names, counted_names, stacked_header, spanning_header, broken_name, unit_column),
    *(
        unit_above,
        unit_inside,
        totals,
        bare_total,
        closing_midnight,
        meter,
        sites,
        days_by_times,
        one_row,
        from_six,
    ),
]


def written(rows, dice):
    separator = dice.choice([",", ";", "\t", "xlsx"])
    if separator == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(list(row))
        book.save(buffer := io.BytesIO())
        return buffer.getvalue()
    comma = separator == ";" and len(rows[-1]) > 1 and dice.random() < 0.5

    def cell(value):
        text = f"{value:.9f}".replace(".", "," if comma else ".") if isinstance(value, float) else str(value)
        return f'"{text}"' if separator in text or "\n" in text else text

    text = "".join(separator.join(map(cell, row)) + "\n" for row in rows)
    return text.replace("\n", dice.choice(["\n", "\r\n"])).encode(
        dice.choice(["utf-8", "utf-8-sig", "utf-16"])
    )


@pytest.mark.parametrize("layout", LAYOUTS, ids=lambda layout: layout.__name__)
def test_a_layout_reads_as_the_clean_table(layout):
    for seed in range(16):
        sample = Sample(dice := random.Random(seed))
        rows, options = layout(sample)
        values, _ = read(written(rows, dice), **options)
        assert values == pytest.approx(sample.kw.reshape(72, -1).mean(axis=1), rel=1e-6), seed


@seeds(24)
def test_a_damaged_table_gives_values_or_an_input_error(seed):
    dice = random.Random(seed)
    scraps = [
        '"',
        "\n",
        ",",
        ";",
        "-",
        ":",
        "0",
        "9" * 30,
        "e9",
        "kWh",
        "Jan",
        "24:00",
        " - ",
        "²",
        "(",
        "#",
        "\t",
        "٣",
    ]
    for layout in LAYOUTS:
        rows, options = layout(Sample(dice))
        text = "\n".join(
            dice.choice(",;").join(map(str, row)) if seed % 6 == 0 else ",".join(map(str, row))
            for row in rows
        )
        for _ in range(dice.randint(1, 5)):
            at = dice.choice(
                [dice.randrange(len(text) + 1), dice.randrange(60), len(text) - dice.randrange(30)]
            )
            text = text[:at] + dice.choice(scraps) + text[at + dice.choice([0, 1, 8, 4000]) :]
        with contextlib.suppress(gridgap.InputError):
            assert np.isfinite(read(text, **options if dice.random() < 0.7 else {})[0]).all()


@pytest.mark.parametrize("shape", ["months across", "months down", "listed", "listed by name"])
def test_typical_days_fill_their_months(shape):
    table = np.outer(DAY, range(1, 13)).round(6)
    names, hours = list(calendar.month_abbr)[1:], range(24)
    rows = {
        "months across": [["Hour", *names], *([h + 1, *table[h]] for h in hours)],
        "months down": [["Month", *hours], *([name, *table[:, m]] for m, name in enumerate(names))],
        "listed": [["Month", "Hour", "Load"], *([m + 1, h, table[h, m]] for m in range(12) for h in hours)],
        "listed by name": [
            ["Time", "Month", "kW"],
            *([f"{h}:00", names[m], table[h, m]] for h in hours for m in range(12)),
        ],
    }[shape]
    year = pd.date_range("2023-01-01", periods=8760, freq="h")
    values, _ = read("\n".join(",".join(map(str, row)) for row in rows))
    assert values == pytest.approx(table[year.hour, year.month - 1])


@pytest.mark.parametrize("label", ["{h}", "{end}", "{h}-{end}", "{twelve} {half}M"])
def test_a_day_of_numbered_hours_starts_where_it_says(label):
    hours = [h % 24 for h in range(6, 30)]
    labels = [label.format(h=h, end=h + 1, twelve=(h - 1) % 12 + 1, half="AP"[h // 12]) for h in hours]
    values, _ = read(
        "Hour,Load\n" + "".join(f"{label},{DAY[h]}\n" for label, h in zip(labels, hours, strict=True))
    )
    assert values[:24].tolist() == DAY


@pytest.mark.parametrize(
    ("layout", "key"), [(meter, "cumulative = true"), (sites, 'where = { "Meter" = "16" }')]
)
def test_a_refusal_names_the_key_that_settles_it(layout, key):
    assert key in refusal(
        written(layout(Sample(dice := random.Random(1)))[0], dice), column=2 + (layout is sites)
    )


def test_the_last_line_of_defence():
    year = np.tile(DAY, 365).tolist()
    assert "1 too many for 1 year" in warnings_of("\n".join(map(str, [17.5, *year])))
    assert "2 too few for 1 year" in warnings_of("\n".join(map(str, year[:-2])))
    assert "sum of all the others" in warnings_of("\n".join(map(str, [114.4 * 2 - 2, *DAY[1:], *DAY])))
    assert "never fall" in warnings_of("\n".join(map(str, np.cumsum(DAY).round(2))))
    quarters = "".join(f"{k // 4}:{k % 4 * 15:02},{DAY[k // 4]}\n" for k in range(96))
    assert 'unit = "kWh"' in warnings_of("Time,Consumption\n" + quarters)
    assert "energy" not in warnings_of("Time,Consumption\n" + quarters, unit="kW")
    assert "may name a unit" in warnings_of("load_W_east\n" + "\n".join(map(str, DAY)))


def test_sun_in_the_sites_night_is_warned_of_and_shows_in_the_report(no_figures):
    sun = np.roll(np.maximum(-np.cos((np.arange(24) + 0.5) * np.pi / 12), 0) * 800, 3).tolist()
    pv = {"kind": "pv", "units": {"max": 3}, "capital": 1, "rated_kw": 1, "irradiance_w_m2": sun}
    case = bare(
        1,
        sources={"pv": pv},
        site={"latitude_deg": 0, "longitude_deg": 0, "utc_offset_hours": 0},
        time={"hours": 48},
    )
    assert "dark hours" in " ".join(
        gridgap.solve(case, "rule", out="study") and reported("study")["warnings"]
    )
    assert "dark hours" in Path("study/report.html").read_text()
    assert "dark" not in " ".join(gridgap.load(case, {"site.utc_offset_hours": 3}).warnings)


def curve(text, **options):
    Path("curves.csv").write_text(text)
    wind = {"kind": "wind", "units": 1, "speed_m_s": 1, "power_curve": {"file": "curves.csv"} | options}
    return gridgap.load(bare(1, sources={"w": wind})).case.sources["w"].power_curve


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (
            "X,A,B\nRated,9,8\nm/s,W,W\n0,0,0\n5,9,8\n,,\nY,C,D\nRated,1,2\nSpeed (m/s),Power (W),\n0,0,0\n4,1,2000\n",
            {"column": "D"},
        ),
        ("A,,D,\nSpeed,Power,Speed,Power\n0,0,0,0\n5,9,4,2\n9,9,,\n", {"column": 4}),
        ("Turbine,Speed,Power\nA,0,0\nA,4,9\nD,0,0\nD,4,2\n", {"where": {"Turbine": "D"}}),
    ],
)
def test_one_curve_of_several(text, options):
    assert curve(text, **options) == [[0, 0], [4, 2]]
    with pytest.raises(gridgap.InputError, match=r"`column`|where"):
        curve(text)


@pytest.mark.parametrize("saved", [{}, {"do_compression": True}, {"format": "4"}])
def test_matlab_files(saved):
    scipy.io.savemat("load.mat", {"Pload": np.array(DAY), "other": np.ones((30, 2)), "n": 3}, **saved)
    assert read(Path("load.mat"), column="Pload")[0][:24].tolist() == DAY
    assert "Pload, other:1, other:2" in refusal(Path("load.mat"))


def test_matlab_results_are_imported():
    scipy.io.savemat(
        "named.mat", {"best": {"wind": [60, 0], "pv": [80, 0], "battery": [90, 0]}, "seed": [4, 5]}
    )
    scipy.io.savemat("bare.mat", {"X": [[60, 80, 90]], "fval": 1.0})
    study = gridgap.compare(village(), [], imports=["named.mat", "bare.mat"])
    assert study.runs.feasible.tolist() == [True, False, True]
    assert "read as wind, pv, battery" in study.to_dict()["warnings"][-1]


def test_numpy_files_and_what_is_not_read(monkeypatch):
    np.save("day.npy", np.array(DAY)[None, :])
    assert read(Path("day.npy"))[0][:24].tolist() == DAY
    np.save("objects.npy", np.array([{}], dtype=object))
    assert "pickled" in refusal(Path("objects.npy"))
    assert "'-v7'" in refusal(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400))
    assert "damaged" in refusal(b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM" + bytes(range(200)))
    assert "damaged" in refusal(Path("day.npy").read_bytes()[:150])
    monkeypatch.setattr("gridgap.data.size_limits.MAX_FILE_BYTES", 10_000)
    scipy.io.savemat("bomb.mat", {"x": np.zeros(100_000)}, do_compression=True)
    assert "unpacks to" in refusal(Path("bomb.mat"))


def test_one_row_past_the_limit_is_refused_unread(monkeypatch):
    monkeypatch.setattr("gridgap.data.tables.opening.decode", None)
    assert "6,000,001 rows" in refusal(b"load\n" + b"1\n" * 6_000_001)


def test_pvgis_in_json_and_in_an_older_epw_equals_its_csv(shared):
    def sun(content):
        return read(content, "sun", column="ghi", tables={"site": {"utc_offset_hours": 1}})[0]

    expected, epw = sun(shared / "data/pvgis_tmy.csv"), (shared / "data/pvgis_tmy.epw").read_text()
    assert sun(shared / "data/pvgis_tmy.json").tolist() == expected.tolist()
    assert sun(epw.replace("Irradiance Time Offset (h):-0.8239", "")) == pytest.approx(expected, abs=0.51)


def test_hourly_pvgis_in_json():
    records = [{"time": f"20200101:{h:02}10", "G(i)": 10.0 * h, "Int": 0} for h in range(24)]
    content = {"inputs": {"location": {"latitude": 1, "longitude": 2}}, "outputs": {"hourly": records}}
    assert read(json.dumps(content), "sun")[0].tolist() == [10 * h for h in range(24)]


@pytest.mark.parametrize(("zones", "offset"), [("5.5,10.5,5.5", 5.5), ("5.5,10,", 5.5), ("0,10,", 0)])
def test_nsrdb_zones_and_its_own_line_numbers(zones, offset):
    head = (
        f"Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\nNSRDB,1,20,80,{zones}\n"
    )
    text = head + "Year,Month,Day,Hour,Minute,GHI\n" + "".join(f"2020,1,1,{h},0,{h}\n" for h in range(24))
    assert read(text, "sun", column="ghi", tables={"site": {"utc_offset_hours": offset}})[0].tolist() == list(
        range(24)
    )
    assert "line 12 " in refusal(
        "\n" + text.replace("2020,1,1,5,0,5", "\n\n2020,1,1,5,0,-9999"), "sun", column="ghi"
    )


def test_usgs_status_codes():
    head = "agency_cd\tsite_no\tdatetime\t1_00060_00003\t1_00060_00003_cd\n5s\t15s\t20d\t14n\t10s\n"
    text = head + "".join(
        f"USGS\t1\t2021-01-0{d + 1}\t{flow}\tA\n" for d, flow in enumerate([10, "Dry", "ZFl", 10, "Pr", 10])
    )
    options = {"tables": {"time": {"hours": 144}}}
    assert "1 missing value, the first at line 7" in refusal(text, "flow", **options)
    assert (read(text, "flow", fill="previous", **options)[0][::24] > 0).tolist() == [
        True,
        False,
        False,
        True,
        True,
        True,
    ]


def test_open_meteo_between_other_blocks():
    head = "latitude,longitude,elevation,utc_offset_seconds,timezone\n1,2,3,0,GMT\n\n"
    current = "time,wind_speed_10m (km/h)\n2023-01-01T12:15,99\n\n"
    hourly = "time,wind_speed_10m (m/s)\n" + "".join(f"2023-01-01T{h:02}:00,{h}\n" for h in range(24))
    text = head + current + hourly + "\ntime,wind_speed_10m_max (m/s)\n2023-01-01,23\n"
    assert read(text, "speed")[0].tolist() == list(range(24))
    assert "line 10 " in refusal(text.replace("T02:00,2", "T02:00,"), "speed")


@pytest.mark.parametrize(
    ("file", "options"),
    [
        *(
            (f"{name}.csv", {})
            for name in (
                "header-zero",
                "unit-column",
                "unit-inside-name",
                "total-row",
                "day-by-hour",
                "one-row",
            )
        ),
        ("header-numbers.csv", {"column": "2"}),
        ("header-four-rows.csv", {"column": "Clinic"}),
        ("header-two-rows.csv", {"column": "Measured"}),
        ("meter-reading.csv", {"cumulative": True}),
        ("two-sites.csv", {"where": {"site": "A"}}),
        ("workspace.mat", {"column": "Pload"}),
    ],
)
def test_the_sample_forms(shared, file, options):
    values, _ = read(shared / "forms" / file, **options)
    assert values == pytest.approx(np.tile(DAY, len(values) // 24))


@pytest.mark.parametrize("turned", [False, True])
def test_a_years_shape_shows_its_days(turned):
    days = np.outer(np.arange(365) % 7 + 1.5, DAY).round(6)
    np.savetxt("year.txt", days.T if turned else days)
    assert read(Path("year.txt"))[0].tolist() == days.ravel().tolist()


def test_a_meter_without_dates():
    readings = "kWh\n" + "\n".join(map(str, np.cumsum([500, *range(1, 25)])))
    assert read(readings, cumulative=True)[0][:24].tolist() == list(range(1, 25))
    assert "line 4: the reading falls" in refusal(readings.replace("503", "3"), cumulative=True)
