"""A guess at the label, the unit and the role of each of a function's series, from the names that its code gives them.

It serves a draft alone, which says that it is a guess. No result rests on it until the user keeps it in the case.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridgap.models.function.series_settings import FunctionSeries, Role
from gridgap.models.solve.function.named_series import NamedSeries


class _Meaning(NamedTuple):
    words: str  # a pattern that one word of the name matches
    label: str
    role: Role


#: The first that fits counts, so `unmet_load` is no load and `pv_curtailed` no supply.
_MEANINGS = [
    _Meaning("soc|level|stored|loh", "State of charge", "level"),
    _Meaning("eb|ebat|ebatt", "Stored energy", "level"),
    _Meaning("lost|unmet|unserved|shed|shedding|shortage|ens|lps|def|deficit", "Unserved", "supply"),
    _Meaning("dump|dumped|curtail.*|spill.*|excess|wasted?", "Dumped", "demand"),
    _Meaning("dis|dch|disch.*", "Discharge", "supply"),
    _Meaning("ch|chg|charg(e|ed|ing)", "Charge", "demand"),
    _Meaning("export|exported|exports|sell|sold", "Export", "demand"),
    _Meaning("import|imported|imports|buy|bought|purchased?|grid", "Import", "supply"),
    _Meaning("ely|elz|electroly[sz]er", "Electrolyser", "demand"),
    _Meaning("fc", "Fuel cell", "supply"),
    _Meaning("pv|solar", "PV", "supply"),
    _Meaning("wind|wt|turbines?", "Wind", "supply"),
    _Meaning("hydro", "Hydro", "supply"),
    _Meaning("diesel|dg|gen|genset|generator", "Diesel", "supply"),
    _Meaning("load|demand|dem|pl|consumption", "Load", "demand"),
    _Meaning("batt?|battery|bess|storage", "Battery", "supply"),
]
#: In which they are listed, and so stacked in a figure.
_ORDER = (
    *("Load", "PV", "Wind", "Hydro", "Battery", "Discharge", "Fuel cell", "Import", "Diesel", "Unserved"),
    *("Charge", "Electrolyser", "Export", "Dumped", "State of charge", "Stored energy"),
)
#: An input with such a name is a resource or a profile.
_SOURCES = ("PV", "Wind", "Hydro", "Import", "Export", "Diesel")
#: With one of these words, a series is about a flow and not the flow itself.
_NO_FLOW = re.compile(
    "price|cost|tariff|fuel|litres?|liters?|speed|temp|max|min|limit|cap|capacity|rated|pu|cf|eta|eff|net|residual|"
    "cum|cumulative|total|hours?|on|running|share|fraction"
)
_UNITS = {"w": "W", "kw": "kW", "mw": "MW", "wh": "Wh", "kwh": "kWh", "mwh": "MWh"}


def _words(name: str) -> list[str]:
    """`Pload` is also taken for "load", after the P of power, and `Edump` for "dump"."""
    words = [word.lower() for word in re.findall(r"[kM]Wh?|[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)]
    return words + [word[1:] for word in words if word[0] in "pe" and len(word) > 2]


def _meaning_of(series: NamedSeries) -> _Meaning | None:
    words = _words(series.name)
    values = series.values
    is_a_verdict = values.any() and np.isin(values, (0, 1)).all()
    if is_a_verdict or any(map(_NO_FLOW.fullmatch, words)):
        return None
    meaning = next((one for one in _MEANINGS if any(re.fullmatch(one.words, word) for word in words)), None)
    if meaning is None or (series.is_input and meaning.label in _SOURCES):  # such as the output of one panel
        return None
    is_a_store = meaning.label == "Battery"
    if meaning.role != "level" and (series.start is not None or (is_a_store and values.min() >= 0)):
        return _Meaning("", "Stored energy", "level") if is_a_store or meaning.label == "Charge" else None
    return meaning


def _stated_unit(name: str) -> str:
    return next((_UNITS[word] for word in _words(name) if word in _UNITS), "")


def _settle_the_sign_of_the_battery(guesses: dict[str, _Meaning], series: Sequence[NamedSeries]) -> None:
    """Its power is a demand if it is mostly positive where the other flows leave a surplus."""
    values = {one.name: np.nan_to_num(one.values) for one in series}
    signs = {"supply": 1, "demand": -1, "level": 0}
    others = [signs[guess.role] * values[name] for name, guess in guesses.items() if guess.label != "Battery"]
    for name, guess in guesses.items():
        if guess.label == "Battery" and np.sum(sum(others) * values[name]) > 0:
            guesses[name] = guess._replace(role="demand")


def guess_series(series: Sequence[NamedSeries]) -> dict[str, FunctionSeries]:
    """Of those whose names suggest a role, with the load first. Of several that are alike, the shortest name counts."""
    guesses: dict[str, _Meaning] = {}
    taken: list[NamedSeries] = []
    for one in sorted(series, key=lambda one: (not one.is_input, len(one.name))):
        meaning = _meaning_of(one)
        is_a_copy = one.values.any() and any(np.array_equal(one.values, other.values) for other in taken)
        if meaning and not is_a_copy and meaning.label not in [guess.label for guess in guesses.values()]:
            guesses[one.name] = meaning
            taken.append(one)
    _settle_the_sign_of_the_battery(guesses, taken)

    stated = [_stated_unit(name) for name, guess in guesses.items() if guess.role != "level"]
    usual_unit = next(filter(None, stated), "kW")
    return {
        name: FunctionSeries(
            label=guess.label,
            unit=_stated_unit(name) or ("" if guess.role == "level" else usual_unit),
            role=guess.role,
        )
        for name, guess in sorted(guesses.items(), key=lambda item: _ORDER.index(item[1].label))
    }
