import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support.cases import bare
from support.seeds import seeds
from support.series import read, refusal

import gridgap

DATES = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%d.%m.%Y %H:%M",
    "%d-%b-%y %H:%M",
    "%Y%m%d:%H%M",
    None,
]


def written(rng):
    """One synthetic series in a random mix of forms: the file's bytes, the keys that read it, and the numbers."""

    def pick(*options):
        return options[rng.integers(len(options))]

    digits, decimal, date = pick(0, 1, 2, 4, 3), pick(".", ","), pick(*DATES)
    values, times = (
        (rng.uniform(0.2, 1, 72) * pick(9, 3000, 3e6)).round(digits),
        pd.date_range("2021-01-01", periods=72, freq="h"),
    )
    thousands, separator = (
        pick("", "", " ", "\u00a0", "'", {".": ",", ",": "."}[decimal]),
        pick(",", ";", "\t"),
    )
    if (digits, thousands, separator) == (0, ".", ","):  # or no reader could tell it from three decimals
        values[0] = 980
    if digits == 3 and not thousands:
        values[5] = values[5].round(2) if decimal == "." else values[5]
    cells = [f"{value:,.{digits}f}".translate({ord(","): thousands, ord("."): decimal}) for value in values]
    name, other = pick("Load", "LOAD", " load ", "Load (kW)", "Load [kW]"), pick(True, False)
    rows = [[*["Time"] * bool(date), name, *["Température"] * other]]
    rows += [
        [*([time.strftime(date)] if date else []), cell, *["7"] * other]
        for time, cell in zip(times, cells, strict=True)
    ]
    has_header = bool(date or other or pick(True, False))
    rows = rows[not has_header :]
    if pick(False, False, False, True):
        book, buffer = openpyxl.Workbook(), io.BytesIO()
        for row in [
            ["Synthetic load"],
            [],
            ["Time", name],
            *zip(times.to_pydatetime(), values.tolist(), strict=True),
            [],
            ["Source: none"],
        ]:
            book.active.append(list(row))
        book.save(buffer)
        return buffer.getvalue(), {"column": "load"}, values
    quote = pick(True, False, False)
    lines = [
        separator.join(f'"{cell}"' if quote or (separator in cell and len(row) > 1) else cell for cell in row)
        for row in rows
    ]
    for _ in range(pick(0, 0, 3)):
        lines.insert(rng.integers(1, len(lines)), pick("", separator * (len(rows[0]) - 1)))
    lines = (
        pick([], ["Synthetic load, village 12", ""], ["# made 2021-05-01"]) * has_header
        + lines
        + pick([], ["", "Note: 1 kW = 1,000 W"])
    )
    text = pick("\n", "\r\n", "\r").join(lines) + pick("", "\n")
    return (
        text.encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        {"column": "load"} if has_header else {},
        values,
    )


@seeds(400, 3592, 4263, 5658)
def test_any_mix_of_forms_reads_back_the_same_or_names_the_ambiguity(seed):
    content, options, values = written(np.random.default_rng(seed))
    try:
        read_back, reading = read(content, **options)
    except gridgap.InputError as error:
        assert "ambiguous" in str(error)
        assert "decimal" in str(error)
    else:
        assert read_back.tolist() == values.tolist() or "If the point marks thousands" in " ".join(
            reading["adjustments"]
        )


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        ("1.5\n2\n3e2\n", {}, [1.5, 2, 300]),
        ("   1.5000000e+00\n   2.0000000e+00\n", {}, [1.5, 2]),
        ("load\n1,5\n2,25\n", {}, [1.5, 2.25]),
        ("1,5\n2,25\n", {"decimal": ","}, [1.5, 2.25]),
        ("1,5\n2,25\n", {"decimal": ".", "column": 2}, [5, 25]),
        ("hour,load\n0,5\n1,7\n", {}, [5, 7]),
        ("a;b\n1.234;1\n2.500;2\n", {"column": "a", "decimal": ","}, [1234, 2500]),
        ("a;b\n1.234;1,5\n2.500;2\n", {"column": "a"}, [1234, 2500]),
        ("sep=|\na|b\n1|2\n3|4\n", {"column": "B"}, [2, 4]),
        ("date time load\n2021-01-01 00:00 1,5\n2021-01-01 01:00 2,5\n", {}, [1.5, 2.5]),
        ("Date,Hour,P\n2021-01-01,0,5\n2021-01-01,1,6\n", {}, [5, 6]),
        ("Year,Month,Day,Hour,P\n2021,1,1,0,5\n2021,1,1,1,6\n", {}, [5, 6]),
        ("time,P\n44197,5\n44197.0416666667,6\n", {}, [5, 6]),
        ("time,P\n2021-01-01 01:00,6\n2021-01-01 00:00,5\n", {}, [5, 6]),
        ("t,P (MW)\n0,1\n1,3\n", {}, [1000, 3000]),
        ("t,P\n-,W\n0,1000\n1,3000\n", {}, [1, 3]),
        ("t,P\n-,-\n0,1\n1,3\nTotal,4\n", {"column": "P"}, [1, 3]),
        ("t,load_mw\n0,1\n1,3\n", {"unit": "kW"}, [1, 3]),
        ("time,E\n2021-01-01 00:00,1\n2021-01-01 00:30,2\n", {"unit": "kWh"}, [3]),
        ("P\n1\nNA\n-999\n4\n", {"fill": "interpolate"}, [1, 2, 3, 4]),
        ("P\n1\n9999\n2\n4\n", {"fill": "previous"}, [1, 1, 2, 4]),
    ],
)
def test_tables(text, options, values):
    assert read(text, **options)[0].tolist() == pytest.approx(values)


@pytest.mark.parametrize(
    ("content", "options", "part"),
    [
        ("", {}, "no table"),
        (b"\x00\x01\x02\x03\xff\xfe\x80\x00\x00\x07" * 9, {}, "series.dat"),
        (b"PK\x03\x04junk", {}, "not a workbook"),
        ("1,5\n2,25\n", {}, "ambiguous"),
        ("a;b\n1.234;1\n2.500;2\n", {"column": "a"}, "ambiguous"),
        ("P\n1.5\n2 or 3\n3\n", {}, "line 3: '2 or 3' is not a number"),
        ("t;P\n0;1.5\n1;2,5\n", {}, "line 3"),
        ("t,P\n2021-01-01 00:00,1,5\n2021-01-01 01:00,2,5\n", {}, "Decimal commas"),
        ("P\n1\n-999\nNaN\n4\n", {}, "2 missing values, the first at line 3, which has -999"),
        ("a,b\n#DIV/0!,1\n2.5,2\n4,9\n", {"column": "a"}, "line 2"),
        ("a,b\n2.5,2\n4,9\nabout 5,1\n", {"column": "a"}, "line 4"),
        ("P\n1\n-3\n", {}, "line 3, which has -3"),
        ("a,b\n1.5,2\n3,7\n", {}, "Choose one with `column`"),
        ("a,a\n1.5,2\n3,7\n", {"column": "a"}, "columns 1 and 2"),
        ("P (m/s)\n1\n3\n", {}, "not a unit of power"),
        ("d,P\n" + "".join(f"01/{k:02}/2021,1\n" for k in range(1, 13)), {}, "day_first"),
        ("d,P\n2021-02-28,1\n2021-02-30,1\n", {}, "line 3"),
        ("1\n" * 17520, {}, "step_hours = 0.5 or step_hours = 1"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(content, options, part):
    assert part in refusal(content, **options)


@pytest.mark.parametrize(
    ("quantity", "unit", "factor"),
    [
        ("power", "W", 0.001),
        ("power", "MW", 1000),
        ("speed", "km/h", 0.277778),
        ("speed", "mph", 0.44704),
        ("speed", "knots", 0.514444),
        ("flow", "L/s", 0.001),
        ("flow", "ft³/s", 0.0283168),
        ("flow", "ft3/s", 0.0283168),
        ("sun", "kW/m2", 1000),
    ],
)
def test_units(quantity, unit, factor):
    assert read("1\n1\n", quantity, unit=unit)[0][0] == pytest.approx(factor, rel=1e-5)


def test_limits_on_size_refuse_before_reading(monkeypatch):
    with Path("huge.csv").open("wb") as file:
        file.truncate(251_000_000)
    assert "above the limit of 250 MB" in refusal(Path("huge.csv"))
    monkeypatch.setattr("gridgap.data.size_limits.MAX_FILE_BYTES", 1_000_000)
    with zipfile.ZipFile("bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", bytes(2_000_000))
    assert "unpacks to 2 MB" in refusal(Path("bomb.xlsx"))
    assert "limit of 6,000,000 steps" in refusal(
        "t,P\n2021-01-01 00:00,1\n2021-01-01 00:01,1\n2021-01-01 00:02,1\n2121-01-01 00:00,1\n"
    )


def test_a_power_curve_from_a_file():
    Path("curve.csv").write_text("Cp;Speed (km/h);Power [W]\n0;3,6;-10\n0,2;18;1000\n0,3;36;4000\n")
    wind = {"kind": "wind", "units": 1, "speed_m_s": 7.5, "power_curve": {"file": "curve.csv"}}
    source = gridgap.load(bare([1], sources={"w": wind})).case.sources["w"]
    assert np.ravel(source.power_curve) == pytest.approx([1, 0, 5, 1, 10, 4])
