"""The units that a series may come in, however they are spelt, and their conversion to gridgap's standard ones.

A unit is read as a word, and the words that divide it: "MJ/m²/day" is an energy, for each area and time. Letter case
is ignored, since people write kwh, KW and mw. That rules out a library of units, to which PV is a petavolt.
"""

import math
import re
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from gridgap.models.errors import InputError


class Unit(NamedTuple):
    """value × factor + offset, and then divided by the step's hours if it is an amount per step."""

    quantity: str
    name: str = ""
    factor: float = 1.0
    offset: float = 0.0
    per_step: bool = False

    @property
    def converts(self) -> bool:
        return self.factor != 1 or self.offset != 0 or self.per_step


#: The names by which units are reported. The first of each quantity is the standard one, which the keys' names state.
USUAL_UNITS = {
    "power": ("kW", "W", "MW", "GW", "kWh", "Wh", "MWh", "GWh"),
    "speed": ("m/s", "km/h", "mph", "knots"),
    "irradiance": ("W/m²", "kW/m²", "Wh/m²", "kWh/m²", "MJ/m²", "J/m²", "kWh/m²/day", "MJ/m²/day"),
    "temperature": ("°C", "K", "°F"),
    "flow": ("m³/s", "L/s", "ft³/s", "m³/h"),
    "price": ("/kWh", "/MWh"),
    "number": ("1",),
    "share": ("1", "%"),
}

#: The units that stand alone.
_SCALES = {
    "(deg(rees?)?)?c(elsius)?": Unit("temperature"),
    "(deg(rees?)?)?k(elvin)?": Unit("temperature", offset=-273.15),
    "(deg(rees?)?)?f(ahrenheit)?": Unit("temperature", factor=5 / 9, offset=-160 / 9),
    "1": Unit("share"),
    "%|pct|percent": Unit("share", factor=0.01),
}

CURRENCY = (
    r"(us|au?|ca?|nz|hk|r|s)?\$|[€£¥₹₦₩₱₽元円]|(euro|dollar|pound|rupee)s?|yuan|rand|naira|ksh|kr|rs?|zł|"
    r"eur|usd|gbp|chf|dkk|nok|sek|aud|cad|nzd|jpy|cny|inr|zar|brl|pln"
)
_PREFIXES = {"": 1, "k|kilo": 1e3, "m|mega": 1e6, "g|giga": 1e9, "t|tera": 1e12}
_PREFIXED_WORDS: dict[str, tuple[str, float | Fraction]] = {
    "(w|watts?)(e|el|th|ac|dc)?|va": ("power", 1),
    "(w|watt)-?(h|hrs?|hours?)(e|el|th|ac|dc)?|vah": ("energy", 3600),
    "j|joules?": ("energy", 1),
}
_BTU = 1055.05585262
#: What each word measures, and its size in joules, metres, seconds and whole money.
_WORDS: dict[str, tuple[str, float | Fraction]] = {
    f"({prefix})({word})": (kind, multiple * size)
    for prefix, multiple in _PREFIXES.items()
    for word, (kind, size) in _PREFIXED_WORDS.items()
} | {
    "hp|horsepower": ("power", 745.69987158),
    "btus?": ("energy", _BTU),
    "kbtus?": ("energy", 1e3 * _BTU),
    "therms?": ("energy", 1e5 * _BTU),
    "mmbtus?": ("energy", 1e6 * _BTU),
    "kcal": ("energy", 4186.8),
    "m|met(er|re)s?": ("length", 1),
    "km|kilomet(er|re)s?": ("length", 1000),
    "ft|feet|foot": ("length", 0.3048),
    "mi|miles?": ("length", 1609.344),
    "nmi": ("length", 1852),
    "m2|sqm": ("area", 1),
    "cm2": ("area", 1e-4),
    "ft2|sqft": ("area", 0.3048**2),
    "m3|cubicmet(er|re)s?": ("volume", 1),
    "ft3|cuft|cubicf(ee|oo)t": ("volume", 0.3048**3),
    "l|lit(er|re)s?": ("volume", 1e-3),
    "ml|megalit(er|re)s?": ("volume", 1e3),
    "gal(lons?)?": ("volume", 3.785411784e-3),
    "mgal": ("volume", 3785.411784),
    "ac(re)?-?f(ee|oo)?t": ("volume", 43560 * 0.3048**3),
    "s|sec(ond)?s?": ("time", 1),
    "min(ute)?s?": ("time", 60),
    "hh|half-?hour": ("time", 1800),
    "h|hrs?|hours?": ("time", 3600),
    "d|days?": ("time", 86400),
    "weeks?": ("time", 7 * 86400),
    "yr|year": ("time", 365 * 86400),
    "(€|eur|euro|us)?-?(¢|c|cts?|cents?)€?|p|pence|gbx|[øö]re|paise|[fs]en": ("money", Fraction(1, 100)),
    f"|{CURRENCY}": ("money", 1),
    # The series is that of one of these, so they change no number. A month is checked against the step.
    "(time)?step|interval|period|month|kwp|unit|turbine|house(hold)?|customer": ("each", 1),
    "wp": ("each", Fraction(1, 1000)),
    "mwp": ("each", 1000),
    # Units from which no series can be had. MBtu is a thousand Btu to some, and a million to others.
    "[km]?varh?|k?amps?|amperes?|kv|volts?|kg|tonnes?|tons?|[km]?toe|mbtu|bft|beaufort": ("other", 1),
}
#: For each make-up of a unit: its quantity, the size of the standard unit, and whether it is an amount per step.
_MAKE_UPS: dict[str, tuple[str, int | Fraction, bool]] = {
    "power": ("power", 1000, False),
    "energy/time": ("power", 1000, False),
    "energy": ("power", 3_600_000, True),
    "power/area": ("irradiance", 1, False),
    "energy/area/time": ("irradiance", 1, False),
    "energy/area": ("irradiance", 3600, True),
    "length/time": ("speed", 1, False),
    "volume/time": ("flow", 1, False),
    "volume": ("flow", 3600, True),
    "money/energy": ("price", Fraction(1, 3_600_000), False),
    "money": ("price", 1, False),
}
#: In this order, these take a unit in small letters to a word and its divisors.
_RESPELLINGS = {
    r"\bper\b(?! ?cent)|(?<=wh)per": "/",
    r"[\s^*·⋅.()]|[°º](?= ?[cfk])": "",
    r"(c?m|s|hr?|d|day|[km]wh)[-−⁻](\d)": r"/\1\2",  # W m-2
    r"(/[a-z]+)1(?=/|$)": r"\1",
    r"^[kmg]?wh?/[km]?w$": r"\g<0>p",  # for each installed kW
    r"(?<=m2)(?=[a-z])": "/",  # kWh/(m² d)
    r"^(k?wh?|[km]?j)(?=m2)|^(m3|ft3|km)(?=[sh]$)": r"\g<0>/",  # Wm2, m3s, kmh
    r"^([kmg]?w)/hr?$": r"\1",  # a common slip
    r"^km?ph$": "km/h",
    r"^mp/?h$": "mi/h",
    r"^(knots?|kn|kts?)$": "nmi/h",
    r"^(cfs|cusecs?)$": "ft3/s",
    r"^(cms|cumecs?)$": "m3/s",
    r"^lp?s$": "l/s",
    r"^gpm$": "gal/min",
    r"^mgd$": "mgal/d",
    r"^mld$": "ml/d",
}
#: On their own these are more often a column's symbol, or the code of a place or a plant.
_CODES = ("P", "p", "L", "l", "Ct", "CT", "HP", "KG", "LS", "TJ", "TW", "VA")
#: Spellings that are converted in their likeliest sense, with a warning.
_DOUBTS = {
    r"^(m[WJLl])": "m was taken for mega, and not for milli",
    r"^P ?/": "P was taken for pence, and not for pesos",
    r"(?i)^[kmg]?va": "apparent power was taken for real power, as at a power factor of 1",
    r"(?i)^(m?gal|gpm|mgd)": "a gallon was taken for the US one, of 3.785 L",
    r"(?i)^[kmg]?w ?/ ?hr?$": "it was taken for a power, and not for the energy of each step",
}


def plain_unit(text: str) -> str:
    """One spelling for all the ways to write a unit: "W/m²", "w / m^2" and "Wm-2" give "w/m2"."""
    text = text.replace("GBp", "p").lower().translate(str.maketrans("¹²³", "123"))
    for pattern, respelling in _RESPELLINGS.items():
        text = re.sub(pattern, respelling, text)
    return text


@lru_cache(maxsize=4096)
def _word(spelling: str, is_divisor: bool = False) -> tuple[str, Fraction]:
    """What it measures, and its size. A divisor may be counted, as in kWh per 15 min."""
    if is_divisor and (counted := re.fullmatch(r"([1-9]\d{0,2})-?([a-z]+)", spelling)):
        kind, each = _word(counted[2])
        return kind, each * int(counted[1])
    for pattern, (kind, size) in _WORDS.items():
        if re.fullmatch(pattern, spelling):
            return kind, Fraction(size)
    return "unknown", Fraction(1)


@lru_cache(maxsize=4096)
def _read(text: str) -> Unit | None:
    """None if it is no unit. One that gives no series, such as kvar or $/kW, has the quantity "other"."""
    spelling = plain_unit(text) if len(text) < 40 else ""
    if text in _CODES or re.fullmatch(f"|{CURRENCY}", spelling):
        return None
    for pattern, unit in _SCALES.items():
        if re.fullmatch(pattern, spelling):
            return unit._replace(name=text)

    first, *others = spelling.split("/")
    kind, size = _word(first)
    divisors = [_word(other, is_divisor=True) for other in others]
    make_up = "/".join([kind, *sorted(kind for kind, _ in divisors if kind != "each")])
    if make_up in ("unknown/energy", "time/energy") and re.fullmatch("[a-z]{2,3}|s", first):
        make_up = "money/energy"  # any currency's code, or the S of the sol
    if make_up in _MAKE_UPS and (first or make_up == "money/energy"):
        quantity, standard, per_step = _MAKE_UPS[make_up]
        factor = size / math.prod(size for _, size in divisors) / standard
        return Unit(quantity, text, float(factor), per_step=per_step)
    # What has a remark beside it is no unit as a whole. A single letter shows nothing: "w/o" is none.
    is_one_ratio = re.fullmatch(r"[^\s,]+(( ?/ ?| per )[^\s,]+)*", text) is not None
    kinds = {_word(word)[0] for word in (first, *others) if len(word) > 1}
    is_other = kind == "other" or not kinds.isdisjoint(("power", "energy", "volume"))
    return Unit("other", text) if is_one_ratio and is_other else None


def is_unit(text: str) -> bool:
    """Whether it is a unit of any kind, and so must not be passed over."""
    return _read(text) is not None


@lru_cache(maxsize=4096)
def is_part_of_unit(word: str) -> bool:
    return is_unit(word) or _word(plain_unit(word).lstrip("/"), is_divisor=True)[0] != "unknown"


def is_clearly_unit(text: str) -> bool:
    """A single character, such as the C, F or 1 of a list, is no unit where none is expected. W is the exception."""
    return is_unit(text) and (len(text) > 1 or text == "W")


def measures(text: str, quantity: str) -> bool:
    unit = _read(text)
    return unit is not None and unit.quantity == quantity


def is_convertible(text: str) -> bool:
    return is_unit(text) and not measures(text, "other")


def standard_unit(quantity: str) -> str:
    return USUAL_UNITS[quantity][0]


def doubt_about(text: str) -> str | None:
    first = plain_unit(text).split("/")[0]
    if measures(text, "price") and _word(first)[0] != "money" and not re.match("[A-Z]{3}", text):
        return f'"{first}" was taken for a whole unit of money, and not for its hundredth'
    return next((doubt for pattern, doubt in _DOUBTS.items() if re.match(pattern, text)), None)


def find_unit(text: str, quantity: str) -> Unit:
    """Under its usual name, if it has one."""
    unit = _read(text)
    usual = USUAL_UNITS[quantity]
    if unit is None or unit.quantity != quantity:
        raise InputError(
            f'"{text}" is not a unit of {quantity} that can be converted. '
            f"Set `unit` to one such as {', '.join(usual)}, and `scale` to any further factor."
        )
    equals = (name for name in usual if _read(name) == unit._replace(name=name))
    return unit._replace(name=next(equals, text))
