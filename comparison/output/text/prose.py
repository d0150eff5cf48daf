"""Joining sentences and lists, and adding to a title."""

from collections.abc import Iterable


def sentences(*parts: str | None) -> str:
    """Those that are not empty, as one paragraph."""
    return " ".join(part.strip() for part in parts if part and part.strip())


def listed(items: Iterable[str], conjunction: str = "and") -> str:
    """As "a, b and c"."""
    *others, last = list(items) or [""]
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def before_unit(title: str, words: str) -> str:
    """The title with more words after its name: "Cost ($)" and "there" give "Cost there ($)"."""
    name, bracket, unit = title.partition(" (")
    return f"{name} {words}{bracket}{unit}"
