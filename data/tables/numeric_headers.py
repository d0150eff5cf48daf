"""Whether a table's first row of numbers is really part of its header.

pandas names an unnamed series 0, and spreadsheets have years or heights over their columns. Read as data, such a row
would put every value one step late. The evidence is how it differs from the rows below, and whether the table makes
whole days only without it.

In both functions `below` are the next few rows, and `count` is how many there are in all.
"""

import re
from itertools import pairwise

from gridgap.data.notes import first_few, series_note, series_warning
from gridgap.data.tables.numbers import is_number
from gridgap.data.tables.rows import Row
from gridgap.models.notices import Notice

#: As pandas writes the names 1 and 2 when they are floats.
_FLOAT_NAME = re.compile(r"\d+[.,]0")
_LIKE_A_YEAR = re.compile(r"[12]\W?\d{3}([.,]\d*)?")


def is_whole_period(count: int) -> bool:
    """Whether so many rows make days of hours or finer, or a year of days or months."""
    return count > 0 and (count % 24 == 0 or count in (12, 365, 366))


def counts_up(cells: list[str]) -> bool:
    """Whether they are whole numbers, each one more than the last."""
    if not all(map(str.isdecimal, cells)):
        return False
    return all(int(after) == int(before) + 1 for before, after in pairwise(cells))


def numbers_as_names(first: Row, below: list[Row], count: int) -> Notice | None:
    """For a table with no other header: if its first row holds names such as 0, 2019 or 1, 2, 3, a note of that."""
    cells = list(first)
    has_corner = len(cells) > 1 and not is_number(cells[0])  # a word, or nothing, over an index
    start = 1 if has_corner else 0
    if is_whole_period(count) and len(cells) > 1 and all(map(_FLOAT_NAME.fullmatch, cells[start:])):
        cells[start:] = [cell[: -len(".0")] for cell in cells[start:]]
    names = [cell for cell in cells[start:] if cell]
    are_whole = all(name.isdecimal() and len(name) < 10 for name in names)
    are_distinct = len(set(names)) == len(names)
    if not (names and below and are_whole and are_distinct):
        return None

    values = [cell for row in below for cell in row[start : len(cells)]]
    first_column = [row[0][:12] for row in [cells, *below]]
    are_years = all(1900 <= int(name) <= 2100 for name in names)
    are_ordinals = are_years or (counts_up(names) and int(names[0]) < 2)
    fits_as_data = is_whole_period(count + 1)
    is_one_too_many = is_whole_period(count) and not fits_as_data
    no_value_is_whole = not any(map(str.isdecimal, values))
    text = f"The first row ({first_few(names, 4)}) was read as names, not as data."

    # Signs that leave no doubt.
    stands_over_index = has_corner and all(first_column[1:])
    if stands_over_index and not fits_as_data and (are_ordinals or not cells[0] or is_one_too_many):
        return series_note(text)
    if len(below) > 3:
        breaks_index = len(cells) > 1 and counts_up(first_column[1:]) and not counts_up(first_column)
        # If it were data, its 1 would be written 1.0, as those below are.
        is_written_otherwise = no_value_is_whole and any(value.endswith((".0", ",0")) for value in values)
        if are_ordinals and (breaks_index or (is_written_otherwise and not fits_as_data)):
            return series_note(text)
        if are_years and not any(map(_LIKE_A_YEAR.fullmatch, values)):
            return series_note(text)

    # Signs that make it likely.
    likely_by_length = is_one_too_many and (are_ordinals or len(names) > 2 or no_value_is_whole)
    likely_by_order = are_ordinals and len(names) > 2 and not fits_as_data
    if likely_by_length or likely_by_order:
        return series_warning(f"{text} If it is data, put a row of names above it.")
    return None


def numbers_under_names(first: Row, below: list[Row], count: int) -> Notice | None:
    """If the first row under a header holds heights or the like, the warning that says so.

    That is whole numbers above fractions, in a table that is one row too long.
    """
    if not is_whole_period(count) or is_whole_period(count + 1):
        return None
    cells = [cell.removesuffix(".0") for cell in first if cell]
    if not (all(map(str.isdecimal, cells)) and any(map(int, cells))):
        return None
    values = [cell for row in below for cell in row if is_number(cell)]
    fractions = [value for value in values if re.search(r"[.,]\d*[1-9]", value)]
    if 2 * len(fractions) <= len(values):
        return None
    return series_warning(
        f"The first row ({', '.join(cells[:4])}) was read as part of the header, as if it held heights."
    )
