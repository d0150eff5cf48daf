"""What every file reader returns: columns of numbers, their times, and what the file says about them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from gridgap.data.tables.cells import Cell, Uncalculated, is_share, text_of
from gridgap.data.tables.numbers import is_number
from gridgap.data.tables.rows import CellKind, kind_of, loose, sample_of, texts
from gridgap.data.tables.stated_units import UnitAbove, split_unit
from gridgap.data.tables.timestamps import Stamps
from gridgap.data.tables.units import measures
from gridgap.models.errors import InputError
from gridgap.models.notices import Notice
from gridgap.models.parameters import Floats, Integers

#: What a plain table is likely to call a column of each quantity.
USUAL_NAMES = {
    "power": r"(?i)load|demand|consum|power",
    "speed": r"(?i)wind(?!.*dir)|^ws",
    "irradiance": r"(?i)ghi|global|irradian|solar|radiation",
    "temperature": r"(?i)temp|^t2m",
    "flow": r"(?i)flow|discharge|^q(?![a-z])",
    "price": r"(?i)price|tariff",
    "share": r"(?i)availab",
}


@dataclass
class NumberColumn:
    name: str
    position: int  # in the file, from 1
    #: Gives the values, and may add to the list of notes. So a fault in a column that nobody uses does not matter.
    read: Callable[[list[Notice]], Floats]
    unit: str | None = None
    aliases: tuple[str, ...] = ()  # what a known format's column holds, in pvlib's words: "ghi", "wind_speed"
    labels: tuple[str, ...] = ()  # what the other rows of a header call it
    stamp_closes_step: bool | None = None  # None where the file does not say
    sampled_after_minutes: float | None = None  # for an instant's value: when it was taken, after its stamp
    height_m: float | None = None  # of a wind speed
    missing_codes: tuple[float, ...] = ()  # the numbers that its format writes for "no value"
    is_index: bool = False  # it only counts the rows, or is a part of their date
    cells: Sequence[Cell] = field(default=(), compare=False)  # where the file has cells

    @cached_property
    def holds_shares(self) -> bool:
        """Whether its cells show percentages. Their values are shares already, whatever its name says."""
        return any(map(is_share, self.cells))

    @property
    def is_spoilt(self) -> bool:
        """Whether it holds no more plain numbers than words, percentages and formulas without values."""
        filled = [cell for cell in sample_of(list(self.cells)) if kind_of(cell) != CellKind.MISSING]
        plain = [cell for cell in filled if is_number(cell) and not isinstance(cell, Uncalculated)]
        return bool(self.cells) and 2 * len(plain) <= len(filled)

    def fit(self, quantity: str) -> tuple[bool, int]:
        """How likely it is to hold this quantity: by its name, and then by its unit, which may tell against it."""
        is_named = quantity in USUAL_NAMES and re.search(USUAL_NAMES[quantity], self.name) is not None
        unit = "%" if self.holds_shares else self.unit
        if unit is None:
            return is_named, 0
        return is_named, 1 if measures(unit, quantity) else -1

    def written(self, row: int) -> str:
        """What the file has there, for a message."""
        return text_of(self.cells[row])[:40] if self.cells else ""


@dataclass
class ParsedTable:
    file: str
    format: str
    columns: list[NumberColumn]
    lines: Integers  # of each row, in the file
    all_names: list[str] = field(default_factory=list)  # those of the columns of dates and text too
    cells_by_name: dict[str, list[Cell]] = field(
        default_factory=dict
    )  # of the columns that are not the clock
    units_above: tuple[UnitAbove, ...] = ()
    site: dict[str, float] = field(default_factory=dict)  # what the file says of the keys of [site]
    notes: list[Notice] = field(default_factory=list)

    # Where there are dates.
    stamps: Stamps | None = None
    utc_offset_hours: float | None = None  # of the stamps; None for the site's clock
    timezone: str | None = None  # in its place, the name of a clock that has daylight saving
    typical: bool = False  # a typical year, which may be repeated

    # Where there are only times of day.
    step_minutes: int | None = None
    start_minutes: int = 0  # the time of day at which the first step opens

    @property
    def is_plain(self) -> bool:
        """Whether it is the user's table, and of no known format."""
        return self.format in ("table", "xlsx")

    @property
    def minutes(self) -> Integers:
        """Those of the stamps, which it must have."""
        assert self.stamps is not None
        return self.stamps.minutes

    def columns_beside(self, values: NumberColumn) -> list[tuple[str, list[str]]]:
        """The others' names and texts. One of them might tell sites apart, or be a clock that was not understood."""
        return [(name, texts(cells)) for name, cells in self.cells_by_name.items() if name != values.name]

    def column(
        self, wanted: str | int | None, usual_alias: str | None = None, quantity: str = ""
    ) -> NumberColumn:
        """A column by name or position. With neither: the one that has the usual alias, or the only one."""
        if wanted is None:
            matches = self._unless_named(usual_alias, quantity)
        elif isinstance(wanted, int):
            matches = [column for column in self.columns if column.position == wanted]
            matches = matches or self._named(str(wanted))
        else:
            matches = self._named(wanted)
        if len(matches) != 1:
            raise InputError(self._why_no_column(wanted, matches))
        return matches[0]

    def _unless_named(self, usual_alias: str | None, quantity: str) -> list[NumberColumn]:
        for column in self.columns:
            if usual_alias in column.aliases:
                return [column]
        candidates = [column for column in self.columns if not column.is_index] or self.columns
        sound = [column for column in candidates if not column.is_spoilt]
        if (
            len(candidates) > len(sound) == 1
        ):  # it must not stand in for a spoilt column that is as likely to be meant
            return [column for column in candidates if column.fit(quantity) >= sound[0].fit(quantity)]
        return candidates

    def _named(self, wanted: str) -> list[NumberColumn]:
        """The columns that pass the strictest test that any passes."""
        word = loose(wanted)

        def is_called(text: str) -> bool:
            return word in (loose(text), loose(split_unit(text).name))

        tests: list[Callable[[NumberColumn], bool]] = [
            lambda column: column.name == wanted,
            lambda column: loose(column.name) == word,
            lambda column: word in map(loose, column.aliases),
            lambda column: is_called(column.name),
            lambda column: any(map(is_called, column.labels)),
        ]
        for test in tests:
            if matches := list(filter(test, self.columns)):
                return matches
        return []

    def _why_no_column(self, wanted: str | int | None, matches: list[NumberColumn]) -> str:
        names = ", ".join(name or str(position) for position, name in enumerate(self.all_names[:40], 1))
        if not self.columns:
            return f"{self.file} has no column of values. Its columns are {names}."
        for column in matches:
            if any(isinstance(cell, Uncalculated) for cell in column.cells):
                return f'{self.file}, column "{column.name}": {Uncalculated.FAULT}'
        if wanted is None:
            return f"{self.file} has {len(matches)} columns of numbers. Choose one with `column`: {names}."
        if matches:
            positions = " and ".join(str(column.position) for column in matches)
            return f'{self.file} has "{wanted}" in columns {positions}. Set `column` to one of these numbers.'
        if wanted in self.all_names:
            return f'the column "{wanted}" of {self.file} does not hold numbers.'
        return f'{self.file} has no column "{wanted}". Its columns are {names}.'
