"""What cells hold, and which column is the one meant. All files are synthetic."""

import io
import shutil
import subprocess
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH
from support.cases import bare
from support.series import read, refusal

import gridgap

HOURS = [datetime(2021, 1, 1) + timedelta(hours=k) for k in range(48)]
LOAD = [2 + k / 8 for k in range(48)]  # a straight line, so that interpolation gives back any gap


def workbook(rows, epoch=WINDOWS_EPOCH, **formats):
    """`formats` has a number format for each column that is named by its letter."""
    book = openpyxl.Workbook()
    book.epoch = epoch
    for row in rows:
        book.active.append(list(row))
    for letter, number_format in formats.items():
        for cell in book.active[letter][1:]:
            cell.number_format = number_format
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def as_text(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def with_stored_values(content, stored, asks_to_be_calculated):
    """A workbook of openpyxl's, as if another program had stored this with each formula."""
    source = zipfile.ZipFile(io.BytesIO(content))
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as target:
        for name in source.namelist():
            xml = source.read(name).replace(b"</f><v />", b"</f><v></v>").replace(b"</f><v/>", b"</f><v></v>")
            xml = xml.replace(b"</f><v></v>", b"</f><v>%d</v>" % stored)
            target.writestr(name, xml if asks_to_be_calculated else xml.replace(b'fullCalcOnLoad="1"', b""))
    return buffer.getvalue()


# Typed cells.


def test_a_workbooks_numbers_come_back_to_the_last_bit():
    values = [1.234, 1 / 3, 1e-7, 2.5e6] * 6
    assert read(workbook([["Load"], *zip(values)]))[0][:24].tolist() == values


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH], ids=["1900", "1904"])
@pytest.mark.parametrize("shown_as", ["h:mm", "[h]:mm", "[$-F400]h:mm:ss AM/PM"])
def test_times_up_to_24_close_their_hours(epoch, shown_as):
    rows = [[hour.date(), (hour.hour + 1) / 24, load] for hour, load in zip(HOURS, LOAD, strict=True)]
    values, reading = read(workbook([["Date", "Time", "Load"], *rows], epoch, B=shown_as))
    assert values.tolist() == LOAD
    assert reading["span"] == "2021-01-01 00:00 to 2021-01-03 00:00"


@pytest.mark.parametrize(("epoch", "new_year"), [(WINDOWS_EPOCH, 44197), (MAC_EPOCH, 42735)])
def test_bare_day_numbers_count_from_the_workbooks_epoch(epoch, new_year):
    rows = [[new_year + k / 24, load] for k, load in enumerate(LOAD)]
    assert read(workbook([["Time", "Load"], *rows], epoch))[1]["span"].startswith("2021-01-01 00:00")


def test_a_day_of_typed_times_starts_where_it_says():
    rows = [[time(hour % 24), LOAD[hour % 24]] for hour in range(6, 30)]
    assert read(workbook([["Time", "Load"], *rows]))[0][:24].tolist() == LOAD[:24]


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (workbook([["Available (%)"], *[[1], [0]] * 12], A="0%"), {}),
        (workbook([["Available (%)"], *[[1], [0]] * 12], A="0%"), {"scale": 100}),
        (workbook([["Available"], *[[1], [0]] * 12], A="0.0%"), {"unit": "%"}),
        (workbook([["Available (%)"], *[[100], [0]] * 12], A='0"%"'), {}),
        (workbook([["Available (%)"], *[[100], [0]] * 12], A="0\\%"), {}),
        (b"Available (%)\n" + b"100%\n0%\n" * 12, {}),
        (b"Available\n" + b"100,0 %\n0,0 %\n" * 12, {}),
    ],
    ids=range(7),
)
def test_a_percentage_is_a_share_once(content, keys):
    Path("grid.dat").write_bytes(content)
    grid = {"import_price_per_kwh": 0.1, "available": {"file": "grid.dat"} | keys}
    assert gridgap.load(bare(1, grid=grid)).series["grid.available"][:24].tolist() == [1, 0] * 12


# No other column stands in for the one meant.

FORMULAS = [
    ["Time", "Homes", "Load"],
    *([hour, 200 + k % 2, f"=B{k + 2}/40"] for k, hour in enumerate(HOURS)),
]


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (workbook(FORMULAS), {}),
        (workbook(FORMULAS), {"column": "Load", "fill": "zero"}),
        (with_stored_values(workbook(FORMULAS), 0, asks_to_be_calculated=True), {"column": "Load"}),
        (workbook([["Load"], [2], *([f"=A{k}+1"] for k in range(2, 25))]), {}),
        (
            workbook([["Time", "Load"], [HOURS[0], 2], *([f"=A{k}+1/48", 2] for k in range(2, 49))]),
            {"column": 2},
        ),
    ],
    ids=["beside another", "named", "zeros in their place", "below a value", "as the clock"],
)
def test_formulas_with_no_stored_value_are_refused(content, keys):
    assert "formula there has no stored value" in refusal(content, **keys)


def test_formulas_that_do_not_matter_or_have_values_are_no_fault():
    assert read(workbook(FORMULAS), column="Homes")[0].tolist() == [200, 201] * 24
    summed = [["Time", "Load"], *zip(HOURS, LOAD, strict=True), [None, "=SUM(B2:B49)"]]
    assert read(workbook(summed))[0].tolist() == LOAD
    for stored in (0, 5):
        saved = with_stored_values(workbook(FORMULAS), stored, asks_to_be_calculated=False)
        assert set(read(saved, column="Load")[0]) == {stored}


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Load", ["#REF!"] * 48),
        ("Load (kW)", [""] * 48),
        ("Load (kW)", ["5 kW"] * 48),
        ("Load", ["off", "off", 5] * 16),
    ],
)
def test_a_spoilt_column_does_not_leave_its_neighbour_to_be_read(name, cells):
    rows = [["Time", "Homes", name], *zip(HOURS, LOAD, cells, strict=True)]
    assert "Choose one with `column`" in refusal(as_text(rows))


@pytest.mark.parametrize("name", ["Load", "P (kW)"])
@pytest.mark.parametrize("cells", [["95%"] * 48, ["#DIV/0!"] * 48, ["ok", "ok", 3] * 16, ["=B2*2"] * 48])
def test_the_column_that_is_plainly_meant_is_read_beside_a_spoilt_one(name, cells):
    assert (
        read(workbook([["Time", name, "Other"], *zip(HOURS, LOAD, cells, strict=True)]))[0].tolist() == LOAD
    )


def test_percentages_are_no_rival_of_a_power():
    rows = [[hour, load, "95%"] for hour, load in zip(HOURS, LOAD, strict=True)]
    assert read(as_text([["Time", "Clinic", "SOC"], *rows]))[0].tolist() == LOAD
    assert "`column`" in refusal(as_text([["Time", "Homes", "Load"], *rows]))


def test_a_column_of_remarks_is_not_a_rival():
    rows = [[hour, load, "", "n/a", "ok"] for hour, load in zip(HOURS, LOAD, strict=True)]
    assert read(as_text([["Time", "Load (kW)", "Export (kW)", "Quality", "Note"], *rows]))[0].tolist() == LOAD


OCTAVES_TEXT = (
    "# Created by Octave 7.3.0\n# name: demand\n# type: matrix\n# rows: 3\n# columns: 1\n 1.5\n NA\n 2.5\n\n\n"
    "# name: wind\n# type: matrix\n# rows: 1\n# columns: 2\n 7 8\n\n\n"
)


def test_octaves_text_is_read_by_variable():
    assert "demand, wind" in refusal(OCTAVES_TEXT)
    assert read(OCTAVES_TEXT, column="demand", fill="interpolate")[0].tolist() == [1.5, 2, 2.5]
    assert read(OCTAVES_TEXT.replace("\n", "\r\n"), column="wind")[0].tolist() == [7, 8]
    assert "'-v7'" in refusal(OCTAVES_TEXT.replace("wind", "demand"))


@pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")
def test_what_octave_itself_saves():
    script = "M=[1 2;3 4;5 6]; I=int32(M); s.kw=[5;6]; s.name='x'; t=1:4; e=[]; n=3; save a.mat; save -binary b.mat"
    subprocess.run(["octave", "-q", "--eval", script], capture_output=True, timeout=60)
    for column, values in {"M:2": [2, 4, 6], "I:2": [2, 4, 6], "kw": [5, 6]}.items():
        assert read(Path("a.mat"), column=column)[0].tolist() == values
    assert "'-v7'" in refusal(Path("b.mat"))


# Words among numbers.


@pytest.mark.parametrize("word", ["EMPTY", "(blank)", "Ausfall", "#DIV/0!", "#¡VALOR!", "Err:502", "####"])
@pytest.mark.parametrize("form", ["dated", "alone", "workbook"])
def test_any_word_is_a_gap_that_is_named(word, form):
    cells = [*LOAD[:20], word, *LOAD[21:]]
    rows = [["Load"], *zip(cells)] if form == "alone" else [["Time", "Load"], *zip(HOURS, cells, strict=True)]
    content = workbook(rows) if form == "workbook" else as_text(rows)
    message = refusal(content)
    assert "line 22" in message
    assert word in message
    assert read(content, fill="interpolate")[0].tolist() == LOAD


def test_a_word_that_marks_gaps_does_so_at_the_ends_of_a_single_column():
    day = ["off"] * 6 + LOAD[:12] + ["off"] * 6
    assert (
        read(as_text(zip(["PV", *day, *day])), fill="zero")[0].tolist() == ([0] * 6 + LOAD[:12] + [0] * 6) * 2
    )
    assert read(as_text(zip(["PV", *LOAD[:24], "PV", *LOAD[24:]])))[0].tolist() == LOAD  # two files, joined


# Splitting rows, and finding the header.


@pytest.mark.parametrize(
    "text",
    [
        as_text(
            [
                ["Date/Time", "Load", "v"],
                *([f"{t:%d %m %Y %H:%M}", v, 1.5] for t, v in zip(HOURS, LOAD, strict=True)),
            ]
        ),
        as_text(
            [
                ["Period", "Load", "Q"],
                *([f"{t}\u00a0to {t:%F %H}:59", v, ""] for t, v in zip(HOURS, LOAD, strict=True)),
            ]
        ),
        as_text([["Load", "T"], *([v, 10.5] for v in LOAD)], " ").replace(".", ","),
        as_text([["A year"], ["Load", "T"], ["***"], *([v, 10.5] for v in LOAD)], " "),
        as_text([["Time", "Load"], ["-----", "----"], *zip(HOURS, LOAD, strict=True), ["=========="]], "|"),
        as_text([["Load"], ["----------"], *zip(LOAD)]),
        as_text([['"A stray quote'], ["Load", "Note"], *([v, '"'] for v in LOAD)]),
    ],
    ids=["spaced dates", "no-break space", "decimal commas", "stars", "dashes", "underlined", "stray quotes"],
)
def test_rows_are_split_as_they_were_meant(text):
    assert read(text, column="Load")[0].tolist() == LOAD


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_names_survive_their_encoding(encoding):
    text = as_text([["Größe – €", "T (°C)"], *([load, 7] for load in LOAD)], ";")
    assert read(text.encode(encoding), column="Größe – €")[0].tolist() == LOAD


@pytest.mark.parametrize(
    ("name", "encoding"), [("Нагрузка", "cp1251"), ("Příkon ť", "cp1250"), ("負荷、", "shift_jis")]
)
def test_another_code_page_changes_no_number(name, encoding):
    content = as_text([[name, "T"], *([load, 7] for load in LOAD)], ";").encode(encoding)
    assert read(content, column=1)[0].tolist() == LOAD
    assert read(content, column=name, encoding=encoding)[0].tolist() == LOAD


@pytest.mark.parametrize("header", ['"Load\n(MW)"\n', 'T,"Load\n(MW)"\n', 'T "Load\n(MW)"\n'])
def test_a_name_may_have_a_line_break(header):
    before = header.partition('"')[0].replace("T", "7")
    assert read(f"{header}{before}1.5\n{before}2.5\n", column="Load")[0].tolist() == [1500, 2500]


def test_wide_characters_are_the_ordinary_ones():
    assert read("Load （ＭＷ）\n１．５\n２\n", column="Load")[0].tolist() == [1500, 2000]


@pytest.mark.parametrize(("row", "cell"), [(0, ""), (20, ""), (20, '""'), (0, "about 2"), (0, "inf")])
def test_a_step_of_a_single_column_is_not_lost(row, cell):
    assert f"line {row + 2}" in refusal(as_text(zip(["Load", *LOAD[:row], cell, *LOAD[row + 1 :]])))


def test_a_first_row_of_gaps_is_a_step():
    assert "line 2" in refusal("Load,T\nNA,NA\n" + "1.5,7\n" * 47, column="Load")


def test_blank_lines_that_the_whole_days_do_not_need_are_passed_over():
    assert read(as_text(zip(["Load", "", *LOAD[:24], "", *LOAD[24:]])))[0].tolist() == LOAD
    assert read(as_text(zip(["Load", *LOAD[:36]])).replace("\n", "\n\n"))[0].tolist() == LOAD[:36]
