"""What a cell holds. A text file gives trimmed text. A workbook's numbers, dates and times keep their types."""

import unicodedata
from datetime import datetime, timedelta

#: A time without a date is the time since midnight, so that it can be 24:00.
Cell = str | float | datetime | timedelta

#: East Asian keyboards type wide digits, letters and brackets, which lie at a fixed distance from the ordinary ones.
_ORDINARY_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}


class Share(float):
    """A number that its workbook shows as a percentage: 0.95, shown as 95%."""


class Measured(float):
    """A number that its workbook shows with a unit: 2.5, shown as 2.5 MW."""

    unit: str


class Uncalculated(float):
    """Stands for the number of a formula whose value was never stored, as in a workbook that a script wrote."""

    FAULT = "a formula there has no stored value. Open the workbook in a spreadsheet, and save it again."

    def __str__(self) -> str:
        return "a formula with no stored value"


def is_share(cell: Cell) -> bool:
    return cell.endswith("%") if isinstance(cell, str) else isinstance(cell, Share)


def tidy(text: str) -> str:
    """Trimmed, with one plain space for each run of spaces or line breaks, and one spelling for each character."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_ORDINARY_WIDTH))
    return " ".join(text.split())


def text_of(cell: Cell) -> str:
    """For names, labels and messages."""
    if isinstance(cell, datetime):
        return (cell + timedelta(seconds=30)).isoformat(" ", "minutes")  # to the nearest minute
    if isinstance(cell, timedelta):
        hours, minutes = divmod(round(cell.total_seconds() / 60), 60)
        return f"{hours:02}:{minutes:02}"
    return str(cell)
