"""A key of a case file in a paper's words, with its unit: `hub_height_m` is the hub height, in m."""

from gridgap.comparison.output.text.prose import before_unit
from gridgap.models.labels import Labels
from gridgap.models.titles import followed_by, titled, words

#: The tables of a case that hold components under the user's names.
_GROUPS = ("sources", "stores")
#: The table of a function's parameters, which have the user's own names, labels and units.
_PARAMETERS = "model.parameters."
#: The tables that belong to no component. Fewer count as such in a CSV file, whose headings do not change.
_GENERAL_TABLES_IN_CSV = ("economics", "reliability", "limits", "operation", "settings", "time")
_GENERAL_TABLES = (*_GENERAL_TABLES_IN_CSV, "site", "uncertainty", "model")
_UNITS_IN_CSV = {"_per_kwh": "per kWh", "_per_l": "per litre", "_kwh": "kWh", "_kw": "kW", "_years": "years"}
#: The endings that name a unit, longest first where one ends in another. "¤" stands for the currency.
_UNITS = {
    "_l_per_rated_kwh": "L/h per kW", "_l_per_kwh": "L/kWh", "_kg_per_year": "kg/year", "_kg_per_kwh": "kg/kWh",
    "_kg_per_l": "kg/L", "_per_kwh": "¤/kWh", "_per_l": "¤/L", "_per_hour": "1/h", "_per_year": "1/year",
    "_per_c": "1/°C", "_kg_m3": "kg/m³", "_m3_s": "m³/s", "_w_m2": "W/m²", "_m_s": "m/s", "_kwh": "kWh",
    "_kw": "kW", "_kg": "kg", "_m2": "m²", "_m3": "m³", "_m": "m", "_deg": "°", "_c": "°C", "_years": "years",
    "_hours": "h", "_cycles": "cycles",
}  # fmt: skip
#: The keys whose words or unit cannot be read off their names.
_SPELT_OUT = {
    "capital": ("capital cost", "¤"),
    "replacement": ("replacement cost", "¤"),
    "fixed_capital": ("fixed capital cost", "¤"),
    "om_per_year": ("O&M cost", "¤/year"),
    "om_per_hour": ("O&M cost of running", "¤/h"),
    "fixed_om_per_year": ("fixed O&M cost", "¤/year"),
    "kwh_per_year": ("energy", "kWh/year"),
    "years": ("project life", "years"),
    "hours": ("length of the series", "h"),
    "discount_rate": ("real discount rate", ""),
    "rated_kw": ("rated power", "kW"),
    "rated_m_s": ("rated speed", "m/s"),
    "cut_in_m_s": ("cut-in speed", "m/s"),
    "cut_out_m_s": ("cut-out speed", "m/s"),
    "area_m2": ("swept area", "m²"),
    "self_discharge_per_hour": ("self-discharge", "1/h"),
    "ghi_w_m2": ("global horizontal irradiance", "W/m²"),
    "dni_w_m2": ("direct normal irradiance", "W/m²"),
    "dhi_w_m2": ("diffuse horizontal irradiance", "W/m²"),
    "start": ("starting level of the stores", ""),
}
_WORDS = {"co2": "CO₂", "utc": "UTC", "min": "minimum", "max": "maximum"}


def key_words(name: str, currency: str) -> tuple[str, str]:
    """For the last part of a dotted key. The words begin with a small letter, and the unit may be empty."""
    if name in _SPELT_OUT:
        text, unit = _SPELT_OUT[name]
    else:
        ending = next((ending for ending in _UNITS if name.endswith(ending)), "")
        text = " ".join(_WORDS.get(word, word) for word in name.removesuffix(ending).split("_"))
        unit = _UNITS.get(ending, "")
    if currency:
        return text, unit.replace("¤", currency)
    return text, unit.replace("¤/", "per ").replace("¤", "")


def _limited_score(path: list[str]) -> str | None:
    """The score that a dotted key limits, if it is a limit."""
    if len(path) == 2 and path[0] in ("reliability", "limits") and path[1].startswith(("max_", "min_")):
        return path[1][len("max_") :]
    if len(path) > 2 and "limits" in path[:2] and path[-1] in ("max", "min"):
        return f"sizes.{path[-2]}" if path[1] == "sizes" else path[-2]
    return None


def _parameter_name(dotted: str) -> str:
    """A key may end in ".value", and a name that itself ends so stands in quotes."""
    return dotted.removeprefix(_PARAMETERS).removesuffix(".value").strip('"')


def _of_parameter(labels: Labels, dotted: str) -> tuple[str, str]:
    """Its label and its unit, or else its name as the code spells it."""
    name = _parameter_name(dotted)
    return labels.parameters.get(name, (name, ""))


def key_title(labels: Labels, dotted: str) -> str:
    """A dotted key in words, for an axis or a column: `reliability.max_elf` is the "ELF limit"."""
    if dotted.startswith(_PARAMETERS):
        return titled(*_of_parameter(labels, dotted))
    path = dotted.split(".")
    limited = _limited_score(path)
    if limited is not None:
        name, _, unit = labels.score(limited).partition(" (")
        return titled(f"{name} limit", unit.removesuffix(")"))
    if path[0] in _GROUPS and len(path) > 2:
        path = path[1:]
    if path[:2] == ["model", "variables"]:
        path = path[2:]
    owner, *inner_keys = path
    text, unit = key_words(path[-1], labels.currency)
    if owner in _GENERAL_TABLES or not inner_keys:
        return titled(text[:1].upper() + text[1:], unit)
    texts = [key_words(name, labels.currency)[0] for name in inner_keys]
    return titled(followed_by(labels[owner], ": " + ", ".join(texts)), unit)


def key_name_and_unit(labels: Labels, dotted: str) -> tuple[str, str]:
    """The two parts of its title. The unit may be empty."""
    if dotted.startswith(_PARAMETERS):
        return _of_parameter(labels, dotted)
    title = key_title(labels, dotted)
    _, unit = key_words(dotted.rpartition(".")[2], labels.currency)
    return (title.removesuffix(f" ({unit})"), unit) if unit and title.endswith(f" ({unit})") else (title, "")


def key_in_a_sentence(labels: Labels, dotted: str) -> str:
    """Without its unit, as "the battery's capital cost". A function's parameter is called as its user calls it."""
    name, _ = key_name_and_unit(labels, dotted)
    if dotted.startswith(_PARAMETERS):
        return name
    if name[1:2].islower():  # and so is no abbreviation
        name = name[0].lower() + name[1:]
    return "the " + name.replace(": ", "'s ", 1)


def key_csv_heading(labels: Labels, dotted: str) -> str:
    """What heads a key's column in a CSV file. Programs read that, so it stays as it is when `key_title` improves."""
    if dotted.startswith(_PARAMETERS):
        return _parameter_name(dotted)
    *tables, name = dotted.split(".")
    limited = name[len("max_") :]
    if name.startswith(("max_", "min_")) and limited in labels.scores:
        return before_unit(labels.scores[limited], "limit")
    for ending, unit in _UNITS_IN_CSV.items():
        if name.endswith(ending):
            name = f"{name.removesuffix(ending)} ({unit})"
            break
    if tables and tables[-1] and tables[-1] not in _GENERAL_TABLES_IN_CSV:
        return f"{labels[tables[-1]]}: {name.replace('_', ' ')}"
    return words(name)
