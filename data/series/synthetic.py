"""Seeded hourly years for a site of which only averages are known. They are labelled, never passed off as data."""

from collections.abc import Callable
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gridgap.models.errors import InputError
from gridgap.models.parameters import Amount, CaseTable, Floats, Loss, Positive, Share, Whole, key
from gridgap.models.system.site import HOURS_PER_YEAR, Site
from gridgap.models.system.sun import extraterrestrial_w_m2

#: The middle of each hour of the year.
HOURS: Floats = np.arange(0.5, HOURS_PER_YEAR, dtype=np.float64)
#: No day is clearer than this.
MAX_CLEARNESS = 0.8

Hour = Annotated[float, Field(ge=0, le=24)]
Month = Annotated[float, Field(ge=1, le=12)]


def _persistent_noise(rng: np.random.Generator, count: int, correlation: float) -> Floats:
    """A standard normal series in which neighbours have the correlation ρ: x[t] = ρ x[t − 1] + √(1 − ρ²) ε[t]."""
    from scipy.signal import lfilter

    shocks = rng.standard_normal(count)
    shocks[1:] *= np.sqrt(1 - correlation**2)
    return lfilter([1.0], [1.0, -correlation], shocks)


def _ranks(values: Floats) -> Floats:
    """Each value's place among them, from 0 for the smallest to 1 for the largest."""
    return np.argsort(np.argsort(values)) / (len(values) - 1)


def _season(hours: Floats, peak_month: float) -> Floats:
    """A yearly cycle from −1 to 1, which peaks in the middle of that month."""
    return np.cos(2 * np.pi * (hours / HOURS_PER_YEAR - (peak_month - 0.5) / 12))


def _root(function: Callable[[float], float], low: float, high: float, failure: str) -> float:
    """Where it is zero. `failure` is the message if it does not change its sign between these bounds."""
    from scipy.optimize import brentq

    if not function(low) * function(high) <= 0:
        raise InputError(failure)
    return brentq(function, low, high, xtol=1e-13)


class SyntheticYear(CaseTable):
    """The keys that all generators have. Each draws a shape, and tunes one number to meet the stated average."""

    quantity: ClassVar[str]

    generate: str
    seed: Annotated[Whole, Field(ge=0)] = key("The same seed gives the same year", 0)
    label: Literal["synthetic", "reconstructed"] = key("Marks every result that rests on it", "reconstructed")

    def rng(self) -> np.random.Generator:
        """The kind is part of the seed, so that the wind and the sun of one seed are independent."""
        return np.random.default_rng([self.seed, *self.generate.encode()])

    def year(self, site: Site) -> Floats:
        raise NotImplementedError


class WindYear(SyntheticYear):
    """Weibull speeds, cut to the stated extremes, in the order of an autocorrelated normal series."""

    quantity = "speed"

    mean_m_s: Annotated[float, Field(ge=0.1, le=40)] = key("Met exactly")
    min_m_s: Amount = key("Met exactly", 0.0)
    max_m_s: Annotated[float, Field(gt=0, le=150)] | None = key(
        "Met exactly; the Weibull's own if left out", None
    )
    shape: Annotated[float, Field(ge=0.8, le=10)] = key("Weibull k", 2.0)
    autocorrelation: Loss = key("From one hour to the next", 0.9)
    daily_swing: Annotated[float, Field(ge=0, le=5)] = key(
        "Amplitude of the daily cycle, in units of the noise", 0.0
    )
    windiest_hour: Hour = key("Peak of the daily cycle", 15.0)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.min_m_s < self.mean_m_s < (self.max_m_s or np.inf):
            raise ValueError("mean_m_s must lie between min_m_s and max_m_s")
        return self

    def year(self, site: Site) -> Floats:
        noise = _persistent_noise(self.rng(), HOURS_PER_YEAR, self.autocorrelation)
        daily_cycle = np.cos(2 * np.pi * (HOURS - self.windiest_hour) / 24)
        ranks = _ranks(noise + self.daily_swing * daily_cycle)

        def excess_mean(scale: float) -> float:
            return self._quantiles(ranks, scale).mean() - self.mean_m_s

        failure = (
            "no Weibull of this `shape` has that mean between those extremes. Raise `shape` or `max_m_s`."
        )
        return self._quantiles(ranks, _root(excess_mean, self.mean_m_s / 20, self.mean_m_s * 20, failure))

    def _quantiles(self, ranks: Floats, scale: float) -> Floats:
        """Of the Weibull distribution, truncated at the extremes.

        z = (speed / scale)^shape is exponentially distributed. Truncated to the range from z₀ to z₀ + w, its
        quantile p is z₀ − ln(1 − p (1 − e^−w)).
        """
        lowest = (self.min_m_s / scale) ** self.shape
        if self.max_m_s is None:
            width = np.log(2 * HOURS_PER_YEAR)  # it is exceeded for half an hour a year
        else:
            highest = (self.max_m_s / scale) ** self.shape
            width = highest - lowest
        tail = np.maximum(1 + ranks * np.expm1(-width), 1e-300)
        above_lowest = np.where(ranks == 1, width, -np.log(tail))  # so that the maximum is met exactly
        return scale * (lowest + above_lowest) ** (1 / self.shape)


class SunYear(SyntheticYear):
    """Horizontal irradiance: that above the atmosphere, times a clearness that changes from day to day."""

    quantity = "irradiance"

    clearness: Annotated[float, Field(ge=0.1, le=0.75)] = key(
        "The year's irradiation over that above the atmosphere; met exactly"
    )
    latitude_deg: Annotated[float, Field(ge=-90, le=90)] | None = key("The site's if left out", None)
    variability: Annotated[float, Field(ge=0, le=3)] = key(
        "Spread of the days' clearness, on a logit scale", 0.6
    )
    autocorrelation: Loss = key("From one day to the next", 0.3)

    def year(self, site: Site) -> Floats:
        latitude = site.latitude_deg if self.latitude_deg is None else self.latitude_deg
        if latitude is None:
            raise InputError("needs latitude_deg, here or in [site].")
        extraterrestrial = extraterrestrial_w_m2(HOURS, latitude, site)
        weather = np.repeat(_persistent_noise(self.rng(), 365, self.autocorrelation), 24) * self.variability

        def irradiance(level: float) -> Floats:
            return extraterrestrial * MAX_CLEARNESS / (1 + np.exp(-level - weather))

        def excess_clearness(level: float) -> float:
            return irradiance(level).sum() / extraterrestrial.sum() - self.clearness

        return irradiance(_root(excess_clearness, -30, 30, "cannot be met."))


class LoadYear(SyntheticYear):
    """A village's day, with a morning and an evening peak, sharpened or flattened to meet the energy and the peak."""

    quantity = "power"

    kwh_per_year: Positive = key("Met exactly")
    peak_kw: Positive = key("Met exactly")
    peak_hour: Hour = key("When the main peak comes", 19.5)
    daytime: Share = key("Height of the daytime plateau, between the night and the peak", 0.35)
    seasonal_swing: Loss = key("Amplitude of the yearly cycle", 0.0)
    peak_month: Month = key("Peak of the yearly cycle", 1.0)
    noise: Share = key("Hour-to-hour scatter; at 0 every day is the same", 0.0)

    def year(self, site: Site) -> Floats:
        def bump(hour: float, width_hours: float) -> Floats:
            hours_away = (HOURS - hour + 12) % 24 - 12
            return np.exp(-0.5 * (hours_away / width_hours) ** 2)

        morning_and_midday = np.minimum(bump(7, 1.5) + 1.2 * bump(13, 3.5), 1)
        above_night = np.maximum(bump(self.peak_hour, 2.0), self.daytime * morning_and_midday)
        shape = (0.4 + above_night) * (1 + self.seasonal_swing * _season(HOURS, self.peak_month))
        shape *= np.exp(self.noise * _persistent_noise(self.rng(), HOURS_PER_YEAR, 0.8))
        shape /= shape.max()
        # Raising the shape to a power keeps its peak at 1, and moves its mean.
        load_factor = self.kwh_per_year / HOURS_PER_YEAR / self.peak_kw
        failure = f"the mean load is {load_factor:.3g} of peak_kw, which no such day can have."
        exponent = _root(lambda exponent: (shape**exponent).mean() - load_factor, 0, 200, failure)
        return self.peak_kw * shape**exponent


class FlowYear(SyntheticYear):
    """Daily river flow: a yearly cycle, times persistent lognormal noise."""

    quantity = "flow"

    mean_m3_s: Positive = key("Met exactly")
    seasonal_swing: Loss = key("Amplitude of the yearly cycle", 0.4)
    peak_month: Month = key("The wettest month", 1.0)
    noise: Annotated[float, Field(ge=0, le=2)] = key("Spread of the logarithm", 0.2)

    def year(self, site: Site) -> Floats:
        noons = HOURS[12::24]
        days = 1 + self.seasonal_swing * _season(noons, self.peak_month)
        days *= np.exp(self.noise * _persistent_noise(self.rng(), 365, 0.9))
        return np.repeat(days * self.mean_m3_s / days.mean(), 24)


SYNTHETIC_YEARS: dict[str, type[SyntheticYear]] = {
    "wind": WindYear,
    "sun": SunYear,
    "load": LoadYear,
    "flow": FlowYear,
}
