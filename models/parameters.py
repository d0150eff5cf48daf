"""The building blocks of the case schema. Each parameter is declared once, with its range and meaning."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from gridgap.models.math_labels import check_mathematics

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

MAX_COUNT = 1_000_000_000
MAX_NUMBER = 1e15


def _whole(value: Any) -> Any:
    """3.0 counts as 3. Anything else is left for the validator."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


Whole = Annotated[int, BeforeValidator(_whole)]
Amount = Annotated[float, Field(ge=0, le=MAX_NUMBER)]
Positive = Annotated[float, Field(gt=0, le=MAX_NUMBER)]
Share = Annotated[float, Field(ge=0, le=1)]
Loss = Annotated[float, Field(ge=0, lt=1)]
Growth = Annotated[float, Field(ge=-0.5, le=1)]
Efficiency = Annotated[float, Field(gt=0, le=1)]
Size = Annotated[float, Field(ge=-MAX_COUNT, le=MAX_COUNT), AfterValidator(_whole), PlainSerializer(_whole)]
Side = Literal["dc", "ac"]


@dataclass(frozen=True)
class SeriesOf:
    """Marks a key as a time series of a quantity. The data layer replaces its value with an array."""

    quantity: str
    minimum: float = 0.0
    maximum: float = MAX_NUMBER
    standby: float = 0.0  # values down to minus this share of the peak are a plant's own use, and count as 0


PowerSeries = Annotated[Any, SeriesOf("power")]
OutputSeries = Annotated[Any, SeriesOf("power", standby=0.02)]
SpeedSeries = Annotated[Any, SeriesOf("speed", maximum=150)]
IrradianceSeries = Annotated[Any, SeriesOf("irradiance", maximum=2500)]
TemperatureSeries = Annotated[Any, SeriesOf("temperature", minimum=-95, maximum=70)]
FlowSeries = Annotated[Any, SeriesOf("flow")]
PriceSeries = Annotated[Any, SeriesOf("price", minimum=-MAX_NUMBER)]
NumberSeries = Annotated[Any, SeriesOf("number", minimum=-MAX_NUMBER)]
ShareSeries = Annotated[Any, SeriesOf("share", maximum=1)]


#: From these values on, a share is more likely a percentage, as 0.5 for 0.5%. Each is far above any usual one.
UNUSUAL_GROWTH = 0.25  # ninetyfold in twenty years
UNUSUAL_INTEREST = 0.5  # a few countries' inflation and interest come near it
UNUSUAL_AGEING = 0.2  # two thirds are gone in five years
UNUSUAL_HOURLY_LOSS = 0.02  # two fifths are gone in a day
UNUSUAL_LOSS = 0.5  # of the load or of a head of water


def key(meaning: str, default: Any = ..., unusual_from: float | None = None) -> Any:
    """Declare a key. The meaning goes into the generated reference table.

    A share or a rate that is small in practice gets a warning from the size `unusual_from` on.
    """
    extra: dict[str, Any] | None = {"unusual_from": unusual_from} if unusual_from else None
    return Field(default, description=meaning, json_schema_extra=extra)


def side_key() -> Any:
    return key("The side of `[inverter]` that it is on; the load is on the AC side", "dc")


Label = Annotated[str, Field(min_length=1, max_length=80)]
Mathematics = Annotated[Label, AfterValidator(check_mathematics)]


def math_label_key() -> Any:
    return key("Its symbol in the LaTeX tables, as mathematics in single quotes: `'N_\\mathrm{PV}'`", None)


class CaseTable(BaseModel):
    """One table of a case file: frozen, strictly typed, and closed to unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)

    @classmethod
    def series_keys(cls) -> dict[str, SeriesOf]:
        """The keys of this table that hold time series."""
        return {
            name: mark
            for name, field in cls.model_fields.items()
            for mark in field.metadata
            if isinstance(mark, SeriesOf)
        }

    @classmethod
    def unusual_shares(cls) -> dict[str, Any]:
        """The keys that declare `unusual_from`, with that value."""
        return {
            name: field.json_schema_extra["unusual_from"]
            for name, field in cls.model_fields.items()
            if isinstance(field.json_schema_extra, dict)
        }

    def entries(self) -> Iterator[tuple[str, Any, bool]]:
        """Each key with its value, and whether that was given. An inner table's keys count one by one."""
        for name, value in self:
            if isinstance(value, CaseTable) and not isinstance(value, Range):
                for inner_name, inner_value, is_given in value.entries():
                    yield f"{name}.{inner_name}", inner_value, is_given
            else:
                yield name, value, name in self.model_fields_set

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[str]:
        """Faults in which keys are present. Runs on the raw table, so it is reported beside bad values."""
        return iter(())


def needs(given: Collection[str], trigger: str, *others: str) -> Iterator[str]:
    """A fault for each of `others` that is missing although `trigger` is given."""
    if trigger in given:
        yield from (f"{other}: is missing, and {trigger} needs it." for other in others if other not in given)


def one_of(given: Collection[str], first: str, second: str) -> Iterator[str]:
    """A fault unless exactly one of two keys is given."""
    if first in given and second in given:
        yield f"{first}: cannot stand beside {second}. Keep one of the two."
    elif first not in given and second not in given:
        yield f"{first}: is missing. Give it, or {second}."


class Span(NamedTuple):
    """The values that one column of a design may take."""

    low: float
    high: float
    whole: bool = True
    step: float | None = None  # if given, the values are low, low + step and so on

    @property
    def has_whole_values(self) -> bool:
        return self.whole or bool(self.step and self.step % 1 == 0 == self.low % 1)


class Range(CaseTable):
    """The values that a variable may take."""

    min: Size = key("Minimum", 0)
    max: Size = key("Maximum")
    continuous: bool = key("Any value between them, rather than whole ones", False)
    step: Positive | None = key("Only `min`, `min` + this, and so on", None)

    @model_serializer(mode="wrap")
    def _without_defaults(self, plain: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """So that a key which a later version adds changes no stored case."""
        return {name: value for name, value in plain(self).items() if value or name in ("min", "max")}

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min > self.max:
            raise ValueError("min must not be above max")
        if self.continuous and self.step:
            raise ValueError("is either continuous or has a step")
        if not (self.continuous or self.step) and (self.min % 1 or self.max % 1):
            raise ValueError("min and max must be whole numbers, or else add a step or continuous = true")
        if self.step and (self.max - self.min) / self.step > MAX_COUNT:
            raise ValueError("has more than a thousand million steps. Make it continuous")
        return self

    @property
    def span(self) -> Span:
        return Span(self.min, self.max, whole=not (self.continuous or self.step), step=self.step)


class Between(CaseTable):
    """What a feasible design keeps one figure within."""

    min: float | None = key("Minimum", None)
    max: float | None = key("Maximum", None)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("needs a min or a max")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min must not be above max")
        return self


class Units(Range):
    """The counts that a component may take."""

    min: Annotated[Size, Field(ge=0)] = 0
    max: Annotated[Size, Field(ge=0)]


def _count_or_range(value: Any) -> int | Units:
    if isinstance(value, dict):
        return Units.model_validate(value)
    if isinstance(value, Units):
        return value
    count = _whole(value)
    if isinstance(count, bool) or not isinstance(count, int) or not 0 <= count <= MAX_COUNT:
        raise ValueError(f"must be a whole number from 0 to {MAX_COUNT:,}, or {{ min = 0, max = 100 }}")
    return count


UnitsKey = Annotated[int | Units, BeforeValidator(_count_or_range)]


class Sized(CaseTable):
    """A component that is bought in units. Ratings and prices are per unit."""

    units: UnitsKey = key(
        "A fixed count, or `{ min, max }` to make it a variable; add `continuous = true` for fractions, or a `step`"
    )
    capital: Amount = key("Price of one unit; required for a variable", 0.0)
    replacement: Amount | None = key("Price of each later replacement; `capital` if left out", None)
    om_per_year: Amount = key("Yearly O&M of one unit", 0.0)
    fixed_capital: Amount = key("Paid once, at the start, if it is built at all", 0.0)
    life_years: Annotated[float, Field(ge=0.1, le=1000)] | None = key(
        "Life of a unit; if left out, the project's length, or as long as its wear allows", None
    )

    label: Label | None = key("Its name in tables and figures", None)
    math_label: Mathematics | None = math_label_key()
    unit_label: Label | None = key(
        'What one unit is, in tables and figures, as `"2 kW"`; from its rating if left out', None
    )

    @property
    def span(self) -> Span:
        return self.units.span if isinstance(self.units, Units) else Span(self.units, self.units)

    @property
    def renewal_price(self) -> float:
        return self.capital if self.replacement is None else self.replacement

    @property
    def ageing(self) -> float:
        """The share of its output or its capacity that it loses in a year."""
        return 0.0

    @property
    def wear_limit(self) -> float | None:
        """The use, in cycles or hours, that ends a unit's life."""
        return None

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[str]:
        if isinstance(given.get("units"), dict) and "capital" not in given:
            yield "capital: is missing, and a variable needs a price. Write 0 if it is free."


class Machine(Sized):
    """A component that wears by running."""

    life_hours: Annotated[float, Field(ge=1, le=MAX_NUMBER)] | None = key(
        "Running hours that a unit lasts, if they end its life sooner", None
    )

    @property
    def wear_limit(self) -> float | None:
        return self.life_hours
