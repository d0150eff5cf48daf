"""Synthetic series under clocks of many forms. Each must come out in the order of time, or the user must be told."""

import calendar
import io
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from support.cases import bare
from support.seeds import seeds
from support.series import read, refusal

import gridgap
from gridgap.data.tables.timestamps import read_stamps

HOURS = pd.date_range("2021-01-30", periods=72, freq="h")


def wavy(count):
    return [2.25 + k * 7 % 11 for k in range(count)]


def table(header, clocks, values):
    return "\n".join(
        [f"{header},kw", *(f"{clock},{value}" for clock, value in zip(clocks, values, strict=True))]
    )


def workbook(rows, time_format="General", epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for row in rows:
        book.active.append(list(row))
    for cell in book.active["B"][1:]:
        cell.number_format = time_format
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("measured", "%Y%m%d%H"),
        ("measured", "%Y%m%d%H%M"),
        ("measured", "%Y%m%d%H%M%S.0"),
        ("measured", "%Y%m%d%H:%M"),
        ("day,hour", "%Y%m%d,%H"),
        ("date,time", "%Y%m%d,%H%M"),
        ("date,time", "%d %m %Y,%H:%M"),
        ("time", "%Y %m %d %H:%M"),
        ("time", "%d. %m. %Y %H:%M"),
        ("time", "%Y年%m月%d日 %H:%M"),
        ("time", "%b %d %I:%M %p"),
        ("date,Hour (UTC)", "%d-%b,%H"),
        ("Year,Month,Day,Hour", "%Y,%B,%d,%H"),
        ("Year,DOY,Hour", "%Y,%j,%H"),
        ("Year,Day,Time", "%Y,%j,%H%M"),
        ("YYYY,MM,DD,hh,mm", "%Y,%m,%d,%H,%M"),
        ("date,OPR_HR", "%Y-%m-%d,%H"),
        ("time", "%d/%m/%Y - %H:%M"),
    ],
)
def test_rows_with_the_newest_first_are_put_in_order(header, form):
    clocks = [f"{time:{form}}" for time in HOURS]
    text = table(header, clocks[::-1], wavy(72)[::-1])
    assert read(text, column="kw")[0].tolist() == wavy(72)


@pytest.mark.parametrize(("header", "each_second"), [("timestamp", 1000), ("dt", 1), ("ts", 1)])
def test_unix_time_is_a_clock(header, each_second):
    clocks = [round(time.timestamp() * each_second) for time in HOURS]
    assert read(table(header, clocks, wavy(72)))[1]["span"].startswith("2021-01-30 00:00")


def test_a_bad_cell_among_dates_as_digits_is_named():
    text = table("measured", HOURS.strftime("%Y%m%d%H"), wavy(72))
    assert "line 26" in refusal(text.replace("2021013100", "2021013200"), column="kw")


def test_a_stations_number_is_no_date():
    assert read(table("station", [20210130] * 72, wavy(72)), column="kw")[0].tolist() == wavy(72)


@seeds(20)
def test_dates_read_back_as_strftime_wrote_them(seed):
    rng = np.random.default_rng(seed)
    date = rng.choice(["%Y-%m-%d", "%d.%m.%y", "%m/%d/%Y", "%d %m %Y", "%d%b%Y", "%a, %B %d, %Y", "%Y%m%d"])
    time = rng.choice(["%H:%M", "%H:%M:%S", "%I:%M %p", "%Hh%M"])
    start = datetime(1975, 1, 1) + timedelta(minutes=int(rng.integers(60 * 525_600)))
    times = [start + timedelta(minutes=425 * k) for k in range(100)]
    stamps = read_stamps([f"{moment:{date} {time}}" for moment in times], np.arange(100), None, "file")
    assert stamps.minutes.astype("datetime64[m]").tolist() == times


@pytest.mark.parametrize(("count", "first"), [(24, 1), (48, 1), (48, 0), (96, 1), (288, 1)])
@pytest.mark.parametrize("has_dates", [True, False])
def test_a_days_periods_by_number(count, first, has_dates):
    values = wavy(2 * count)
    clocks = [f"{1 + k // count:02}/01/2021," * has_dates + str(first + k % count) for k in range(2 * count)]
    text = table("Date," * has_dates + "Settlement Period", clocks, values)
    assert read(text)[0] == pytest.approx(np.reshape(values, (48, -1)).mean(axis=1))


@pytest.mark.parametrize(("start", "days"), [("2021-03-27", 3), ("2021-10-30", 3), ("2021-03-27", 220)])
@pytest.mark.parametrize("keys", [{}, {"timezone": "Europe/London"}])
def test_days_of_46_and_50_half_hours_run_evenly_in_standard_time(start, days, keys):
    end = pd.Timestamp(start) + pd.Timedelta(days=days)
    local = pd.date_range(start, end, freq="30min", tz="Europe/London", inclusive="left")
    periods = pd.Series(1, local).groupby(local.date).cumsum()
    clocks = [f"{time.date()},{period}" for time, period in periods.items()]
    values, reading = read(table("Date,Period", clocks, local.tz_convert("UTC").hour), **keys)
    assert reading["span"].startswith(f"{local[0].tz_convert('UTC'):%Y-%m-%d %H:%M}")
    assert values.tolist() == local.tz_convert("UTC").hour[::2].tolist()


@pytest.mark.parametrize("label", ["H{end}", "{time.hour}-{end}", "{time:%I %p}"])
def test_a_days_hours_by_label(label):
    clocks = [f"{time.date()},{label.format(time=time, end=time.hour + 1)}" for time in HOURS]
    values, reading = read(table("Date,Hour", clocks, wavy(72)))
    assert values.tolist() == wavy(72)
    assert reading["span"].startswith("2021-01-30 00:00")


def test_dates_without_years_may_run_through_two():
    days = pd.date_range("2021-01-01", periods=730)
    values, _ = read(table("Date", days.strftime("%b %d"), wavy(730)), step_hours=24)
    assert values[::24].tolist() == wavy(730)


def test_a_day_that_only_lacks_its_last_periods_has_a_gap():
    clocks = [f"2021-01-0{day},{period}" for day in (4, 5, 6) for period in range(1, 47 if day == 5 else 49)]
    assert "2 missing values" in refusal(table("Date,Period", clocks, wavy(142)))


@pytest.mark.parametrize("form", ["{date},{time}", "{date} {time}"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_closing_midnight_may_keep_its_date(form, order):
    clocks = [form.format(date=hour.date(), time=f"{(hour.hour + 1) % 24:02}:00") for hour in HOURS]
    header = form.format(date="Date", time="Time")
    assert read(table(header, clocks[::order], wavy(72)[::order]))[0].tolist() == wavy(72)


def test_hours_up_to_24_close_their_steps_though_the_last_day_is_cut_short():
    clocks = [f"{hour.date()},{hour.hour + 1}" for hour in HOURS[:60]]
    assert read(table("Date,Hour", clocks, wavy(60)))[1]["span"].startswith("2021-01-30 00:00")


@pytest.mark.parametrize("time_format", ["h:mm", "[h]:mm", "General"])
def test_a_workbooks_times_run_up_to_24(time_format):
    rows = [(hour.date(), (hour.hour + 1) / 24, value) for hour, value in zip(HOURS, wavy(72), strict=True)]
    assert read(workbook([("Date", "Time", "kW"), *rows], time_format))[0].tolist() == wavy(72)


def test_day_numbers_count_from_1904_where_the_workbook_does():
    rows = [((hour - datetime(1904, 1, 1)) / timedelta(days=1), 2.5) for hour in HOURS]
    assert read(workbook([("Date", "kW"), *rows], epoch=CALENDAR_MAC_1904))[1]["span"].startswith(
        "2021-01-30"
    )


def test_dates_that_are_partly_text_may_be_in_any_order():
    days = pd.date_range("2021-01-01", periods=365)
    cells = [day.to_pydatetime() if day.day <= 12 else f"{day:%d/%m/%Y}" for day in days]
    rows = sorted(zip(cells, wavy(365), strict=True), key=lambda row: isinstance(row[0], str))
    assert read(workbook([("Date", "kW"), *rows]))[0][::24].tolist() == wavy(365)


def test_dates_that_a_spreadsheet_has_half_converted_are_refused():
    days = pd.date_range("2021-01-01", periods=365)
    cells = [datetime(2021, day.day, day.month) if day.day <= 12 else f"{day:%d/%m/%Y}" for day in days]
    assert "swapped" in refusal(workbook([("Date", "kW"), *zip(cells, wavy(365), strict=True)]))


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Month", "%b"),
        ("", "%B"),
        ("Month", "%m"),
        ("Month", "%b-%y"),
        ("Month", "%Y%m"),
        ("Year,Month", "%Y,%b"),
    ],
)
@pytest.mark.parametrize("start", ["2021-01-01", "2021-07-01"])
def test_twelve_bills_are_months(header, form, start):
    months = pd.date_range(start, periods=12, freq="MS")
    text = table(header, months.strftime(form), 24 * months.days_in_month * months.month)
    values, _ = read(text, unit="kWh/month", load=[1.0] * 8760)
    assert values.tolist() == pd.date_range("2021-01-01", periods=8760, freq="h").month.tolist()


@pytest.mark.parametrize(
    ("name", "offset"), [("HourUTC", 0), ("utctime", 0), ("TimeCET", 1), ("datetime_eet", 2), ("HourDK", 3)]
)
def test_a_zone_may_be_joined_to_the_columns_name(name, offset):
    year = pd.date_range("2021-01-01", periods=8760, freq="h")
    values, _ = read(table(name, year, year.hour), tables={"site": {"utc_offset_hours": 3}})
    assert values[3] == offset


@pytest.mark.parametrize("minutes", [(15, 30, 45, 60), (0, 30)])
def test_an_epw_may_have_several_records_an_hour(minutes):
    head = ["LOCATION,Town,-,XX,Synthetic,0,10,15,1,5", "DESIGN CONDITIONS,0", *["COMMENTS"] * 5]
    head.append(f"DATA PERIODS,1,{len(minutes)},Data,Sunday,1/1,1/1")
    speeds = np.reshape(wavy(24 * len(minutes)), (24, -1))
    rows = [
        f"2005,1,1,{hour + 1},{minute},?{',0' * 15},{speed}{',0' * 13}"
        for hour in range(24)
        for minute, speed in zip(minutes, speeds[hour], strict=True)
    ]
    values, _ = read("\n".join(head + rows), "speed", tables={"time": {"hours": 24}})
    assert values == pytest.approx(speeds.mean(axis=1))


def clock_warnings(header, clocks, **keys):
    Path("load.csv").write_text(table(header, clocks, wavy(len(clocks))))
    warnings = gridgap.load(bare({"file": "load.csv", "column": "kw"} | keys)).warnings
    return [text for text in warnings if "could be the clock" in text]


@pytest.mark.parametrize(
    ("header", "clocks"),
    [
        ("when", HOURS.strftime("%d Mai %Y")),
        ("when", HOURS.strftime("%a %H:%M")),
        ("when", HOURS.strftime("%Y-%m-%d %H:%M XYZ")),
        ("Date", HOURS.strftime("%d%m%Y")),
        ("when", [f"{hour}:00" for hour in range(72)]),
        ("when", ["?", *HOURS[1:].strftime("%H:%M")]),
        ("Time", range(0, 72 * 900, 900)),
        ("x", 44197 + np.arange(96) / 96),
        ("Monat", [f"{month}.2021" for month in range(1, 13)]),
        ("Day", range(1, 49)),
        ("Bill", list(calendar.month_abbr)[1:] * 2),
    ],
)
def test_a_clock_that_is_not_understood_is_warned_of(header, clocks):
    assert f'"{header}"' in clock_warnings(header, clocks)[0]
    assert not clock_warnings(header, clocks, step_hours=1)


@pytest.mark.parametrize(
    ("header", "clocks"),
    [
        ("Time", range(72)),
        ("Time", np.arange(1.0, 73)),
        ("Hour", range(1, 73)),
        ("Day,Hour", [f"{1 + k // 24},{k % 24}" for k in range(72)]),
        ("Day", range(1, 366)),
        ("Time of use", ["off-peak", "peak"] * 36),
        ("Feeder", ["Market 1"] * 72),
    ],
)
def test_a_column_that_counts_or_labels_the_rows_is_not(header, clocks):
    assert not clock_warnings(header, clocks)


@pytest.mark.parametrize("closing", [0, 1])
def test_months_of_different_years_are_one_typical_year(closing):
    year = pd.date_range("2021-01-01", periods=8760, freq="h")
    clocks = [hour.replace(year=2000 + hour.month % 4 * 4) + pd.Timedelta(hours=closing) for hour in year]
    values, reading = read(table("time", clocks, wavy(8760)))
    assert values.tolist() == wavy(8760)
    assert reading["span"] == "a typical year"


@pytest.mark.parametrize("first", [0, 3600])
def test_a_date_over_the_elapsed_time_is_its_start(first):
    text = "2021-03-01,Load\nt (s),kW\n" + "".join(
        f"{first + 3600 * k},{v}\n" for k, v in enumerate(wavy(48))
    )
    assert read(text)[1]["span"] == "2021-03-01 00:00 to 2021-03-03 00:00"


def as_load(text, **options):
    Path("load.csv").write_text(text)
    problem = gridgap.load(bare({"file": "load.csv"} | options))
    return problem.series["load.power_kw"], " ".join(text for text in problem.warnings if "power_kw" in text)


@pytest.mark.parametrize("first_hour", [0, 1])
def test_an_hour_and_its_numbered_quarters(first_hour):
    clocks = [f"{time:%m/%d/%Y},{time.hour + first_hour},{part}" for time in HOURS for part in (1, 2, 3, 4)]
    values, reading = read(table("Delivery Date,Delivery Hour,Delivery Interval", clocks, wavy(288)))
    assert values == pytest.approx(np.reshape(wavy(288), (72, 4)).mean(axis=1))
    assert reading["span"].startswith("2021-01-30 00:00")


def test_elapsed_time_in_steps_of_a_day():
    assert read(table("t (h)", range(0, 240, 24), wavy(10)))[0].tolist() == np.repeat(wavy(10), 24).tolist()


@pytest.mark.parametrize(
    ("header", "clocks", "part"),
    [
        ("Time", [f"{hour}:00" for hour in range(23, -1, -1)], "could be the clock"),
        ("Hour", list(range(23, -1, -1)), "could be the clock"),
        ("t (s)", [900 * k for k in range(25) if k != 9], "could be the clock"),
        ("DOY,Hour", [f"{69 + k // 24},{k % 24}" for k in range(48)], "could be the clock"),
        ("Time", [f"{hour}:00" for hour in range(25) if hour != 9], "line 11 is not 60 minutes after"),
    ],
)
def test_times_without_dates_that_are_not_followed_are_warned_of(header, clocks, part):
    assert part in as_load(table(header, clocks, wavy(len(clocks))), column="kw")[1]


def test_labels_that_gave_the_step_are_not_warned_of():
    assert not as_load(table("Time", [f"H{1 + k % 24}" for k in range(48)], wavy(48)))[1]


@pytest.mark.parametrize("header", ["HourEnding", "EndTime"])
def test_a_joined_name_says_that_stamps_close_their_steps(header):
    assert read(table(header, HOURS[6:54], wavy(48)))[1]["span"].startswith("2021-01-30 05:00")


@pytest.mark.parametrize(
    ("header", "beside", "offset"),
    [("time,Time Zone", ",CET", 1), ("All times are EET\ntime", "", 2), ("time (Z)", "", 0)],
)
def test_a_zone_in_a_column_or_a_sentence(header, beside, offset):
    year = pd.date_range("2021-01-01", periods=8760, freq="h")
    text = table(header, [f"{time}{beside}" for time in year], year.hour)
    assert read(text, tables={"site": {"utc_offset_hours": 3}})[0][3] == offset


@pytest.mark.parametrize(
    ("row", "word", "part"), [(47, "OFF", '"OFF"'), (0, "-", '"-"'), (0, "OFF", "1 too few for 2 days")]
)
def test_a_word_at_either_end_of_a_column_does_not_silently_shorten_its_days(row, word, part):
    cells = [word if k == row else str(value) for k, value in enumerate(wavy(48))]
    assert part in as_load("\n".join(["kw", *cells]), fill="zero")[1]
