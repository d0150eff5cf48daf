"""Finds the units that a file states in words: in a column's name, or in the titles above its table."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gridgap.data.tables import units
from gridgap.data.tables.rows import Row
from gridgap.data.tables.units import find_unit, is_clearly_unit, is_convertible, is_unit, measures

_BRACKETS = r"[(\[]((?:[^()\[\]]|(?<=/)\([^()]*\))*)[)\]]"
#: Where a word begins within a name: "PriceEurMwh", "LoadkWh", "LOADMW", "windspeedmph".
_JOINT = (
    r"(?<=[a-z]{2})(?=(?!(?<=k)W)[A-Z]|kW)|(?<=[kMG]W)(?=[A-Z][a-z]{2})|"
    r"(?i:(?<=[a-z]{3})(?=[kmg]wh?$)|(?<=speed)(?=[km]))"
)
_LETTER = r"(?:[^\W_]|[°%$€£¥₹¢^⁻]|(?<=[mshd])-(?=[12]))"
_WORD = re.compile(rf"/|{_LETTER}(?:(?!{_JOINT}){_LETTER})*")
#: "kWh per square metre per day" has no more words than this.
_MOST_WORDS = 6
#: Among other words these can only be units. Others may be a zone J, a phase C or a Watt Street.
_UNMISTAKABLE = re.compile(
    r"(?i)^([kmg](wh?|j|va)|wh|mph|kmh|cfs|(?-i:(?![A-Z][a-z]+$))[^ ]{4,})$|[/°]|\bper\b|^deg"
)
_ENDS_IN_FIGURE = re.compile(r"(?<![^\s_(\[-])(?!(19|20)\d\d)[\d.]+[ _]$")

_LABEL = re.compile(
    r"(?i)\b(?:units?(?: of measure\w*)?|uom|einheit|unit[ée]s?|values(?: are)? in)\b[\s:=,]+(\S.*)"
)
#: A figure other than a year, at the end of a line or before a power: "Capacity (kW): 150", "150 kW turbine".
_FIGURE = re.compile(r"(?<![\w/.:^-])(?!(19|20)\d\d\b)\d+([.,]\d+)?\s*($|[kMG]?W)")

#: The shape of a unit, in brackets: a short word or a plural in small letters, or a slash, a power or a symbol.
_UNIT_SHAPE = re.compile(
    r"[a-z.]{2,4}|[a-z]+s|[AVLmp]|MU|[a-z]+[A-Z]\w*|M[A-Z]+[a-z]+|\w?[a-z]+[23]|\S*( ?/ ?[a-z]|[\^²³°]|kW|Вт)\S*"
)
#: Outside brackets, only a rate shows that it is one.
_RATE = re.compile(r"(?i)\w+/(?:s|sec|min|hr?|d|day)\b")
#: What has that shape, and is a remark.
_REMARKS = re.compile(
    r"(?i)mean|avg|max|min|sum|net|gross|peak|raw|real|base|high|low|new|old|w/o|[ad]c|"
    rf"load|wind|flow|temp|[gd][hn]i|pv|sun|heat|grid|data|true|values|{units.CURRENCY}"
)
#: A factor beside a unit.
_MULTIPLIER = re.compile(
    r"(?i)thousand|million|tenths|(?<![\w.])([x×*] ?10+|10\^-?\d|1/10+|1e-?\d|1?[,']?000|0\.0*1)(?![\d.])"
)


class NameAndUnit(NamedTuple):
    name: str
    unit: str | None


class UnitAbove(NamedTuple):
    """A unit that is stated for the table as a whole."""

    unit: str
    is_labelled: bool  # as in "Unit: MW", and not merely mentioned


def split_unit(header: str) -> NameAndUnit:
    """A column's name without its unit, and the unit: "Load (MW)", "Load [MW] - East", "Load in MW", "load_mw"."""
    header = header[:300].strip()
    name = header
    for brackets in reversed(list(re.finditer(_BRACKETS, header))):
        rest = f"{header[: brackets.start()].strip()} {header[brackets.end() :].strip()}".strip()
        is_last = brackets.end() == len(header)
        is_expected = is_last or brackets[0].startswith("[")
        if is_unit(brackets[1]) if is_expected else is_clearly_unit(brackets[1]):
            return NameAndUnit(rest, brackets[1])
        if is_last:
            name = rest
    mentions = list(_mentions(header))
    if not mentions:
        return NameAndUnit(name, None)
    unit, start, end = mentions[-1]
    # A joined unit stays, as in batteryKw and batteryKwh.
    if end == len(header) and header[start - 1] in "_ ,":
        name = re.sub(r"[_ ,/]+", " ", header[:start]).strip().removesuffix(" in") or header
    return NameAndUnit(name, unit)


def _mentions(text: str) -> Iterator[tuple[str, int, int]]:
    """Each unit among a text's words, with its start and its end."""
    words = list(_WORD.finditer(text))
    first = 0
    while first < len(words):
        runs = (words[first:stop] for stop in range(min(first + _MOST_WORDS, len(words)), first, -1))
        for run in runs:
            may_be_unit = units.is_part_of_unit(run[-1][0]) or is_unit(
                run[0][0]
            )  # a quick test, for wide tables
            if may_be_unit and (unit := _unit_of_run(text, run)):
                yield unit, run[0].start(), run[-1].end()
                first += len(run) - 1
                break
        first += 1


def _unit_of_run(text: str, run: list[re.Match[str]]) -> str | None:
    """The unit that these words make: as they stand, or with the slashes that "speed_m_s" leaves out."""
    before = text[: run[0].start()]
    after = text[run[-1].end() :]
    words = [word[0] for word in run]
    is_rating = after and _ENDS_IN_FIGURE.search(before)  # "PV 5 kW roof"
    # The slash of "Price/kWh" divides, and that of "Load/kWh" only parts a name from its unit.
    follows_a_name = words[0] == "/" and not re.search(r"(?i)(price|cost|tariff|rate) ?$", before)
    if is_rating or follows_a_name or re.search(r"[,;:()\[\]]", text[run[0].start() : run[-1].end()]):
        return None
    as_written = re.sub(" ?/ ?", "/", " ".join(words))
    with_slashes = "/".join(words)
    if len(words) > 1 and not is_convertible(as_written) and is_convertible(with_slashes):
        # The "eur" of eur_kwh is money, and the "net" of net_kwh is not.
        is_money = re.fullmatch(units.CURRENCY, words[0].lower()) or is_clearly_unit(words[0])
        return with_slashes if is_money or not measures(with_slashes, "price") else None
    is_one_ratio = len(words) == 3 and words[1] in ("/", "per") and is_clearly_unit(words[0])
    if not (is_convertible(as_written) or ((len(words) == 1 or is_one_ratio) and is_unit(as_written))):
        return None
    is_set_apart = not after or after[0] in ",;)]" or (before.endswith(("(", "[")) and after[0] == " ")
    is_plain = as_written in ("W", "w", "%") or (len(as_written) > 2 and not after)
    return as_written if _UNMISTAKABLE.search(as_written) or (is_set_apart and is_plain) else None


def unread_unit(header: str, quantity: str) -> str | None:
    """In a header whose unit `split_unit` does not find: what looks like one all the same."""
    if multiplier_in(header):
        return header
    candidates = [text for text in re.findall(_BRACKETS, header) if _UNIT_SHAPE.fullmatch(text)]
    candidates += _RATE.findall(header)
    for word in list(_WORD.finditer(header))[1:]:
        spelling = word[0].lower()
        would_convert = measures(spelling, quantity) and find_unit(spelling, quantity).converts
        stands_alone = not _ENDS_IN_FIGURE.search(header[: word.start()]) and header[word.end() :][:1] != "/"
        if would_convert and stands_alone:
            candidates.append(word[0])
    return next((text for text in candidates if not _REMARKS.fullmatch(text)), None)


def multiplier_in(header: str) -> str | None:
    """As in "Load (1000 kWh)" or "Wind (0.1 m/s)"."""
    match = _MULTIPLIER.search(header)
    return match[0] if match and re.search(r"([(\[][^)\]]*|\bin )$", header[: match.start()]) else None


def units_in_titles(titles: list[Row]) -> tuple[UnitAbove, ...]:
    """A unit that belongs to a figure in the title itself is left out. What is labelled a unit is kept as it is."""
    stated = []
    for row in titles[-30:]:
        line = " ".join(row)[:500].strip("# ")
        label = _LABEL.search(line)
        labelled = label[1].strip("()[].,; ") if label else ""
        mentioned = [unit for unit, _, _ in _mentions(labelled or line)]
        has_factor = mentioned and multiplier_in(f"({labelled})" if labelled else line)
        if has_factor or re.fullmatch(r"[^\d\s]\S*", labelled):
            stated.append(UnitAbove(labelled or line, is_labelled=True))
        elif labelled:
            stated += [UnitAbove(unit, is_labelled=True) for unit in mentioned]
        elif not _FIGURE.search(line):
            in_brackets = filter(is_clearly_unit, re.findall(_BRACKETS, line))
            not_names = [unit for unit in mentioned if not unit.istitle() or f" in {unit}" in f" in {line}"]
            stated += [UnitAbove(unit, is_labelled=False) for unit in list(in_brackets) or not_names]
    return tuple(stated)
