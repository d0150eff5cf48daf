"""Each recognised format, from synthetic files written here in its layout, and from the real samples."""

import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pvlib
import pytest
from support.series import read, refusal

import gridgap

PVLIB = Path(pvlib.__path__[0], "data")
TIMES = pd.date_range("2021-01-01", periods=8760, freq="h")
#: 500 W/m² in the hour that begins at 11:00 on the file's own clock, and a wind of 5 m/s.
SUN = np.where(TIMES.hour == 11, 500, 0)
EAST = {"site": {"utc_offset_hours": 2}}


def rows(form, times=TIMES, sun=SUN):
    return "".join(
        form.format(t=time, g=value, h=time.hour + 1) + "\n" for time, value in zip(times, sun, strict=True)
    )


PLACE = "Latitude (decimal degrees):\t45.000\nLongitude (decimal degrees):\t8.000\nElevation (m):\t250\n"
EPW_HEAD = (
    "LOCATION,Nowhere,-,-,synthetic,0,45,8,1,250\nDESIGN CONDITIONS,0\nT,0\nG,0\nH,No\n"
    "COMMENTS 1,\nCOMMENTS 2,{}\nDATA PERIODS,1,1,Data,Friday,1/1,12/31\n"
)
EPW_ROW = "{t.year},{t.month},{t.day},{h},60,?,10,0,50,99000,0,0,0,{g},0,{g},0,0,0,0,0,5" + ",0" * 13
POWER = (
    "-BEGIN HEADER-\nDates (month/day/year): 01/01/2021 through 12/31/2021 in {}\nLocation: Latitude  "
    "45.0   Longitude 14.0\nmissing: -999\nParameter(s):\nALLSKY_SFC_SW_DWN  Irradiance (Wh/m^2)\nWS10M  "
    "Wind Speed at 10 Meters (m/s)\n-END HEADER-\nYEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,WS10M\n"
)

FILES = {  # the text, and the hour at UTC+2 in which the sun shines
    "TMY3": (
        lambda: (
            ('1,"NOWHERE",XX,1.0,45,8,0\nDate (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),Wspd (m/s)\n')
            + rows("{t:%m/%d/%Y},{h:02}:00,{g},5")
        ),
        12,
    ),
    "EPW": (lambda: EPW_HEAD.format("") + rows(EPW_ROW), 12),
    "EPW from PVGIS": (lambda: EPW_HEAD.format("Irradiance Time Offset (h):-0.8") + rows(EPW_ROW), 13),
    "PVGIS typical year": (
        lambda: (
            PLACE
            + "month,year\n"
            + "1,2021\n" * 12
            + "time(UTC),G(h),WS10m\n"
            + rows("{t:%Y%m%d:%H%M},{g},5")
            + "\nG(h): x\n"
        ),
        13,
    ),
    "PVGIS hourly": (
        lambda: (
            PLACE
            + ("Radiation database:\tnone\n\nSlope: 0 deg.\ntime,G(i),WS10m,Int\n")
            + rows("{t:%Y%m%d:%H}10,{g},5,0")
            + "\nnotes\n"
        ),
        13,
    ),
    "NSRDB": (
        lambda: (
            (
                "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\n"
                "NSRDB,1,45,8,0,250,1\nYear,Month,Day,Hour,Minute,GHI,Wind Speed\n"
            )
            + rows("{t.year},{t.month},{t.day},{t.hour},30,{g},5")
        ),
        13,
    ),
    "NASA POWER": (lambda: POWER.format("UTC") + rows("{t.year},{t.month},{t.day},{t.hour},{g},5"), 13),
    "NASA POWER, local": (
        lambda: POWER.format("LST") + rows("{t.year},{t.month},{t.day},{t.hour},{g},5"),
        12,
    ),
    "Renewables.ninja": (
        lambda: (
            (
                "# Renewables.ninja (Point API) - 45.0, 8.0 - Version: 1\n# Units: time in UTC, "
                "swgdn in kW/m², wind_speed in m/s\ntime,swgdn,wind_speed\n"
            )
            + rows("{t:%Y-%m-%d %H:%M},{g},5", sun=SUN / 1000)
        ),
        13,
    ),
    "Open-Meteo": (
        lambda: (
            (
                "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
                "45,8,250,3600,Europe/Rome,CET\n\ntime,shortwave_radiation (W/m²),wind_speed_10m (km/h)\n"
            )
            + rows("{t:%Y-%m-%dT%H:%M},{g},18")
        ),
        11,
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_units_zone_and_stamps_come_from_the_file(name):
    text, hour = FILES[name][0](), FILES[name][1]
    sun, reading = read(text.replace("\n", "\r\n").encode("utf-8-sig"), "sun", column="ghi", tables=EAST)
    assert reading["format"] == name.split(",")[0]
    assert sun.tolist() == np.where(TIMES.hour == hour, 500, 0).tolist()
    assert read(text, "speed", tables=EAST)[0] == pytest.approx(5)


@pytest.mark.parametrize("name", ["TMY3", "EPW", "PVGIS typical year", "PVGIS hourly", "NSRDB", "Open-Meteo"])
def test_a_download_saved_again_by_a_spreadsheet_reads_the_same(name):
    text = FILES[name][0]()
    resaved = "".join(line.replace(",", ";") + ";;\n" for line in text.splitlines())
    one, other = (read(content, "sun", column="ghi", tables=EAST)[0] for content in (text, resaved))
    assert one.tolist() == other.tolist()


def test_columns_keep_the_names_and_positions_that_pvlib_gives_them(shared):
    def numbers(file, column):
        return read(shared / "data" / file, column=column, load=[1] * 24, tables=EAST)[0]

    frame, _ = pvlib.iotools.read_epw(shared / "data/pvgis_tmy.epw")
    for name in ("hour", "atmospheric_pressure", "wind_direction"):
        assert sorted(numbers("pvgis_tmy.epw", frame.columns.get_loc(name) + 1)) == sorted(frame[name])
    assert numbers("pvgis_tmy.csv", 2).tolist() == numbers("pvgis_tmy.csv", "RH").tolist()


def test_pvgis_adds_up_the_parts_of_the_irradiance():
    head = PLACE + "Slope: 30 deg.\ntime,Gb(i),Gd(i),Gr(i)\n"
    text = head + rows("{t:%Y%m%d:%H}10,{g},20,3", TIMES[:24], SUN[:24])
    assert read(text, "sun")[0].tolist() == (SUN[:24] + 23).tolist()


def test_a_formats_own_missing_code_is_a_gap():
    assert "365 missing values" in refusal(
        FILES["EPW"][0]().replace(",500,0,500,", ",9999,0,500,"), "sun", column="ghi"
    )


def test_a_damaged_file_is_named():
    assert "looks like a PVGIS file" in refusal(FILES["PVGIS typical year"][0]()[:5000], "sun", column="ghi")


def test_a_download_with_only_its_header_is_refused():
    header = "".join(FILES["NSRDB"][0]().splitlines(keepends=True)[:3])
    assert "no rows of data" in refusal(header, "sun", column="ghi")


def test_usgs():
    head = (
        "# synthetic\nagency_cd\tsite_no\tdatetime\t7_00060_00003\t7_00060_00003_cd\n5s\t15s\t20d\t14n\t10s\n"
    )
    text = head + rows("USGS\t01\t{t:%Y-%m-%d}\t{g}\tA", TIMES[::24], ["Ice"] + [100] * 364)
    assert "1 missing value, the first at line 4" in refusal(text, "flow")
    assert read(text, "flow", fill="previous")[0] == pytest.approx(2.8316846592)


def test_tmy2_is_stored_in_tenths():
    lines = (PVLIB / "12839.tm2").read_text().splitlines()
    text = "\n".join([lines[0].replace("MIAMI   ", "SAN JUAN"), *lines[1:]])
    assert read(text, "speed")[0].tolist() == pytest.approx([int(line[95:98]) / 10 for line in lines[1:]])
    assert read(text, "sun", column="ghi")[0].tolist() == [int(line[17:21]) for line in lines[1:]]


@pytest.mark.parametrize(
    ("file", "quantity", "options", "plain", "column"),
    [
        ("ouessant_2016.csv", "power", {"column": "load"}, {"skiprows": 1}, "Load"),
        (
            "choptank_flow.txt",
            "flow",
            {"year": 2005},
            {"sep": "\t", "skiprows": range(1, 1920), "nrows": 365},
            "Qdaily",
        ),
        (
            "nasa_power_malta.csv",
            "sun",
            {"column": "ghi", "year": 2025},
            {"skiprows": 18, "nrows": 8760},
            "ALLSKY_SFC_SW_DWN",
        ),
        ("pvgis_tmy.csv", "sun", {"column": "ghi"}, {"skiprows": 17, "nrows": 8760}, "G(h)"),
        ("pvgis_tmy.epw", "speed", {}, {"skiprows": 8, "header": None}, 21),
        ("nsrdb_2023.csv", "sun", {"column": "dni"}, {"skiprows": 2}, "DNI"),
        ("ninja_wind.csv", "power", {}, {"skiprows": 3}, "electricity"),
    ],
)
def test_real_files_match_a_plain_reading(shared, file, quantity, options, plain, column):
    values, _ = read(shared / "data" / file, quantity, load=[1] * 24, tables=EAST, **options)
    assert (len(values), values.mean()) == (
        8760,
        pytest.approx(pd.read_csv(shared / "data" / file, **plain)[column].mean()),
    )


def test_real_files_with_a_catch(shared):
    data = shared / "data"
    assert "too short" in refusal(data / "usgs_daily.rdb", "flow")
    assert "3,624 missing values" in refusal(data / "nasa_power_malta.csv", "sun", column="ghi")
    one, other = (
        read(data / f"pvgis_tmy.{kind}", "sun", column="ghi", tables=EAST)[0] for kind in ("csv", "epw")
    )
    assert one.tolist() == other.tolist()
    curve = gridgap.load(
        "sand-point", {"sources.wind.power_curve": {"file": data / "bergey_excel10_curve.csv"}}
    )
    assert (
        curve.case.sources["wind"].power_curve
        == pd.read_csv(data / "bergey_excel10_curve.csv").iloc[:, :2].clip(lower=0).to_numpy().tolist()
    )


@pytest.mark.parametrize("name", ["NSRDB", "NASA POWER", "Renewables.ninja", "Open-Meteo"])
def test_a_download_saved_as_a_workbook_reads_the_same(name):
    text = "".join(FILES[name][0]().splitlines(keepends=True)[:40])
    book = openpyxl.Workbook()
    for line in text.splitlines():
        book.active.append(
            [float(cell) if re.fullmatch(r"[\d.]+", cell) else cell for cell in line.split(",")]
        )
    book.save("saved.xlsx")
    one, other = (read(content, "sun", column="ghi")[0] for content in (text, Path("saved.xlsx")))
    assert one.tolist() == other.tolist()


def test_an_srw_column_goes_by_its_own_name_unless_there_are_several_heights():
    head = (
        "1,x,y,z,2021,40,-105,10,1,8760\nabout\nTemperature,Pressure,Speed,{}\nC,atm,m/s,{}\n80,80,80,100\n"
    )
    body = "4,1,5.5,9\n" * 24
    assert set(read(head.format("Direction", "degrees") + body, "speed", column="Speed")[0]) == {5.5}
    assert "columns 3 and 4" in refusal(head.format("Speed", "m/s") + body, "speed", column="Speed")


@pytest.mark.parametrize("first", ["100,NEM12,202104010000,FROM,TO\n", ""])
def test_nem12_is_refused_by_name(first):
    assert "format NEM12" in refusal(f"{first}200,1,E1,1,E1,N1,1,kWh,30,\n300,20210301{',0.5' * 48},A\n900\n")
