"""What the readers of tables and series say of their work. The case's loader adds which series it was."""

from gridgap.models.notices import Kind, Notice, Severity


def series_note(text: str) -> Notice:
    """What was done to a series. `check` lists it among the adjustments."""
    return Notice(text, Kind.SERIES, severity=Severity.NOTE)


def series_warning(text: str) -> Notice:
    """What was done on a guess that may be wrong. Every command shows it."""
    return Notice(text, Kind.SERIES, severity=Severity.WARNING)


def first_few(items: list[str], shown: int) -> str:
    """The first few, with an ellipsis if there are more."""
    text = ", ".join(items[:shown])
    return f"{text}, …" if len(items) > shown else text


def plural(count: float, noun: str) -> str:
    """The count is whole, though a number of designs is held as a float."""
    return f"1 {noun}" if count == 1 else f"{count:,.0f} {noun}s"
