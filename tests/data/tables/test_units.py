"""Units in headers and titles. The factors are SciPy's, or follow from the units' definitions."""

import random
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from scipy import constants
from support.cases import bare
from support.seeds import seeds
from support.series import read, stamped

import gridgap
from gridgap.data.tables.stated_units import split_unit
from gridgap.data.tables.units import find_unit

KWH = constants.kilo * constants.hour
HALF_HOURS = pd.date_range("2021-01-01", periods=48, freq="30min")


@pytest.mark.parametrize(
    ("quantity", "spellings", "factor"),
    [
        ("power", "KW|kw|kWe|kilowatts|kWh/h|kW/kWp|MW/MWp|Wh/Wp|MWh/MW|kWh per hour|kVA", 1),
        ("power", "mw|MWel|MWh/hr|Megawatt", 1000),
        ("power", "MWHr|MW h|MW-hr|megawatt-hours|MWh per interval", 1000),
        ("power", "kWh/15 min|kWh per 15-min", 4),
        ("power", "J|joules", 1 / KWH),
        ("power", "GJ/day", constants.giga / constants.day / 1000),
        ("power", "kBtu|kbtu", 1000 * constants.Btu / KWH),
        ("power", "therm|Therms", 1e5 * constants.Btu / KWH),
        ("power", "MMBtu/h", 1e6 * constants.Btu / KWH),
        ("power", "kcal/h", 1000 * constants.calorie_IT / KWH),
        ("power", "hp", constants.hp / 1000),
        ("speed", "m s-1|ms⁻¹|m/sec|metres per second", 1),
        ("speed", "km/hr|kph|kmph|kmh|km h^-1", constants.kmh),
        ("speed", "mph|miles per hour", constants.mph),
        ("speed", "kt|knots", constants.knot),
        ("speed", "ft/min", constants.foot / constants.minute),
        ("irradiance", "W m-2|w / m^2|Wm2|W/sq m|J/s/m2", 1),
        ("irradiance", "kWh/(m² d)|kW-hr/m^2/day|kWh/day/m2", 1000 / 24),
        ("irradiance", "J/cm²", 1e4 / 3600),
        ("irradiance", "Btu/h/ft2", constants.Btu / constants.hour / constants.foot**2),
        ("flow", "ft3/sec|cfs|cubic feet per second|cu ft/s", constants.foot**3),
        ("flow", "ML/day|Ml/d|MLD|megalitres per day", 1000 / constants.day),
        ("flow", "gpm|gal/min", constants.gallon / constants.minute),
        ("flow", "MGD", 1e6 * constants.gallon / constants.day),
        ("flow", "acre-ft/day", constants.acre * constants.foot / constants.day),
        ("price", "$/MWHr|Euro/MWh|€ / MWh|XOF/MWh|C$/MWh|S/MWh|R$/MWh|EUR MWh-1|per MWh", 0.001),
        ("price", "ct/kWh|p/kWh|¢/kWh|c€/kWh|cents per kWh|øre/kWh|GBp/kWh|USc/kWh|pence", 0.01),
        ("price", "$/GJ", KWH / constants.giga),
    ],
)
def test_each_spelling_has_its_factor(quantity, spellings, factor):
    for spelling in spellings.split("|"):
        assert find_unit(spelling, quantity).factor == pytest.approx(factor), spelling


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Electricity:Facility [J](Hourly)", "J"),
        ("price_eur_mwh", "eur/mwh"),
        ("price_ct_per_kwh", "ct per kwh"),
        ("Price/MWh", "/MWh"),
        ("Load/MWh", "MWh"),
        ("load_net_kwh", "kwh"),
        ("Load (MWh/h, net)", "MWh/h"),
        ("Price (EUR/MWh real)", "EUR/MWh"),
        ("wind_kmh_10m", "kmh"),
        ("Discharge, cubic feet per second", "cubic feet per second"),
        ("PV 5 kW roof", None),
        ("Load (w/o EV)", None),
        ("Speed 80 m", None),
        ("SpotPriceEurMwh", "Eur/Mwh"),
        ("LoadkWh", "kWh"),
        ("LOADMW", "MW"),
        ("windspeedmph", "mph"),
        ("Load (L1)", None),
        ("Load W1", None),
        ("NetLoadMWAvg", "MW"),
        ("load_2021_MW_east", "MW"),
        ("Iron ore mill", None),
        ("Heriot-Watt campus", None),
    ],
)
def test_the_unit_is_found_among_a_names_words(header, unit):
    assert split_unit(header).unit == unit


def test_sizes_that_differ_only_in_a_joined_unit_keep_their_names():
    assert [split_unit(name).name for name in ("batteryKw", "batteryKwh")] == ["batteryKw", "batteryKwh"]


@seeds(20)
def test_a_unit_is_found_however_the_name_is_put_together(seed):
    dice = random.Random(seed)
    factors = {"kW": 1, "MW": 1000, "MWh": 1000, "MJ": 1 / 3.6, "MWh/day": 1000 / 24}
    unit = dice.choice(list(factors))
    form = dice.choice(
        ["Load ({})", "Load [{}] east", "load_{}", "Load in {}", "Load, {}", "{} load", "Load-{}"]
    )
    header = dice.choice([str, str.lower, str.upper])(form.format(unit))
    assert find_unit(split_unit(header).unit, "power").factor == pytest.approx(factors[unit])


def loaded(header, value=6, is_price=False, **keys):
    """The first hour's value, and the warnings on the series."""
    Path("series.csv").write_text(stamped(HALF_HOURS, [value] * 48, header), encoding="utf-8")
    series = {"file": "series.csv"} | keys
    key = "grid.import_price_per_kwh" if is_price else "load.power_kw"
    problem = gridgap.load(bare(1, grid={"import_price_per_kwh": series}) if is_price else bare(series))
    return problem.series[key][0], " ".join(text for text in problem.warnings if key in text)


@pytest.mark.parametrize(
    ("header", "load_kw"),
    [
        ("time,Power (MJ)", 6 / 3.6 * 2),
        ("time,Power\n-,Btu/h", 6 * constants.Btu / KWH),
        ("Unit: megajoules per hour\ntime,Power", 6 / 3.6),
        ("time,Power (measured)", 6),
        ("time,Power (East)", 6),
        ("time,Power (net)", 6),
        ("time,Power (w/o EV)", 6),
        ("time,Power(t)", 6),
        ("Beaufort County at 3 °W by J. Watt\ntime,Power", 6),
        ("Unit 3 of the plant\ntime,Power", 6),
    ],
)
def test_a_load_is_converted_and_a_remark_is_no_unit(header, load_kw):
    assert loaded(header) == (pytest.approx(load_kw), "")


@pytest.mark.parametrize(
    ("header", "part"),
    [
        ("time,Power (MVA)", "power factor"),
        ("time,Power (万kW)", "万kW"),
        ("time,Power (МВт)", "МВт"),
        ("time,Power (1/10 kW)", "1/10"),
        ("time,w", "watts"),
        ("time,Power (mW)", "mega"),
        ("time,Power (kW/h)", "energy of each step"),
        ("time,Power (thousand kW)", '"thousand"'),
        ("time,Power (1000 kWh)", "1000 kWh"),
        ("time,Power (ergs)", '"ergs"'),
        ("time,Power [A]", '"A"'),
        ("time,Power RT/hr", '"RT/hr"'),
        ("time,Power_J", '"J"'),
        ("time,Power\n-,lb/h", '"lb/h"'),
        ("Unit: kvar\ntime,Power", '"kvar"'),
        ("Unit: 1000 kW\ntime,Power", "1000 kW"),
        ("Values in m/s\ntime,Power", '"m/s"'),
    ],
)
def test_a_unit_in_doubt_is_warned_of_until_the_user_names_it(header, part):
    assert part in loaded(header)[1]
    assert loaded(header, unit="kW") == (6, "")


@pytest.mark.parametrize("unit", ["kvar", "MBtu", "MWh/fortnight", "ct/kWh", "cfs", "kWh/month"])
def test_a_unit_that_gives_no_power_is_refused(unit):
    with pytest.raises(gridgap.InputError, match=unit):
        loaded(f"time,Load ({unit})")


def test_a_unit_that_cannot_be_converted_may_be_scaled():
    assert loaded("time,Power (toe)", peak_kw=9) == (9, "")
    load_kw, warnings = loaded("time,Power (toe)", scale=2)
    assert load_kw == 12
    assert '"toe"' in warnings


def test_a_high_price_with_no_unit_may_be_for_a_mwh():
    assert "MWh" in loaded("time,Spot (EUR)", 65, is_price=True)[1]
    assert loaded("time,Spot (EUR)", 0.25, is_price=True) == (0.25, "")
    assert loaded("time,Tariff (JPY/kWh)", 30, is_price=True) == (30, "")


@pytest.mark.parametrize(
    ("header", "scale", "value"),
    [
        ("Price (ct/kWh)", 0.01, 0.06),
        ("Price ($/MWHr)", 0.001, 0.006),
        ("Power (MJ/h)", 0.2778, 6 * 0.2778),
        ("Power (MJ)", 0.2778, 12 * 0.2778),
        ("Power (MW)", 1000, 6000),
        ("Power (MW)", 2, 12000),
    ],
)
def test_a_scale_that_converts_does_so_once(header, scale, value):
    assert loaded(f"time,{header}", is_price="Price" in header, scale=scale) == (pytest.approx(value), "")


@pytest.mark.parametrize(
    ("unit", "scale", "load_kw", "as_a_further_factor"),
    [("MJ", 2 / 3.6, 12 / 3.6, 24 / 3.6**2), ("MJ/h", 2, 12 / 3.6, 12 / 3.6), ("MW", 900, 5.4e6, 5.4e6)],
)
def test_a_scale_that_may_convert_is_warned_of(unit, scale, load_kw, as_a_further_factor):
    value, warnings = loaded(f"time,Power ({unit})", scale=scale)
    assert value == pytest.approx(load_kw)
    assert f'add unit = "{unit}"' in warnings
    assert loaded(f"time,Power ({unit})", scale=scale, unit=unit) == (pytest.approx(as_a_further_factor), "")


@pytest.mark.parametrize(("unit", "price", "part"), [("snt/kWh", 6, "hundredth"), ("P/kWh", 0.06, "pesos")])
def test_money_that_may_be_whole_or_a_hundredth_is_warned_of(unit, price, part):
    value, warnings = loaded(f"time,Price ({unit})", is_price=True)
    assert value == pytest.approx(price)
    assert part in warnings


@pytest.mark.parametrize(("value", "is_warned"), [(1, True), (90, False)])
def test_shares_under_a_percent_sign_are_warned_of(value, is_warned):
    Path("grid.csv").write_text(stamped(HALF_HOURS, [value] * 48, "time,Available (%)"))
    grid = {"import_price_per_kwh": 1, "max_import_kw": 9, "available": {"file": "grid.csv"}}
    assert ("never above 1%" in " ".join(gridgap.load(bare(1, grid=grid)).warnings)) == is_warned


@pytest.mark.parametrize(("shown_as", "kw"), [('0.0 "MW"', 2000), ('#,##0" W"', 0.002), ('0.0, "MW"', 2)])
def test_a_unit_in_a_workbooks_number_format(shown_as, kw):
    book = openpyxl.Workbook()
    for row in range(1, 25):
        book.active.cell(row, 1, 2).number_format = shown_as
    book.save("load.xlsx")
    assert read(Path("load.xlsx"))[0][0] == pytest.approx(kw)


@pytest.mark.parametrize(("note", "kw"), [("All values in MW", 2000), ("Yearly total (MWh)", 2)])
def test_a_unit_in_a_note_below(note, kw):
    assert read(f"{stamped(HALF_HOURS, [2] * 48, 'time,Power')}\n\n{note}")[0][0] == kw
