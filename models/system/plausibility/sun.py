"""Irradiance that does not fit the site's sun, and arrays that face away from it."""

import re
from collections.abc import Iterator

import numpy as np

from gridgap.models.notices import Notice, input_warning
from gridgap.models.parameters import Flags, Floats
from gridgap.models.system.case import Case
from gridgap.models.system.plausibility.rhythms import whole_days
from gridgap.models.system.sources.pv import Pv
from gridgap.models.system.sun import declination_rad, extraterrestrial_w_m2, solar_hours

MAX_SHARE_OF_SUN_AT_NIGHT = 0.02
#: The clearest days have some 0.8 of the irradiation above the atmosphere. Twilight adds a little to any day.
MAX_CLEARNESS = 0.9
TWILIGHT_W_M2 = 5
MAX_SHARE_OF_DAYS_TOO_BRIGHT = 0.03
#: Nearer the equator than some 8°, days differ by less between the half years.
MAX_DAYLIGHT_ERROR_HOURS = 0.5
#: Between the irradiance's noon and the sun's. Hourly samples that are taken for means are half an hour off, and a
#: wrong zone a whole one. Over less than a month, clouds may move the noon by more.
MAX_NOON_ERROR_HOURS = 0.65
MAX_NOON_ERROR_HOURS_OF_DAYS = 1.5
MONTH_HOURS = 28 * 24
#: From north-west to north-east, in the northern hemisphere. Arrays on an east-west roof lie outside it.
POLEWARD_DEG = 67.5
MAX_LOSS_BY_AZIMUTH = 0.05


def warnings_of_sun_at_night(case: Case, key: str, quantity: str, values: Floats) -> Iterator[Notice]:
    is_solar_output = quantity == "power" and re.search(r"^sources\.\w*(pv|solar)", key, re.IGNORECASE)
    if not (quantity == "irradiance" or is_solar_output) or not values.any():
        return
    share = float(values[_dark_steps(case)].sum() / values.sum())
    if share > MAX_SHARE_OF_SUN_AT_NIGHT:
        yield input_warning(
            key,
            f"{key} has sun at midnight or at other dark hours of the site, {share:.0%} of it. Check `timezone`, "
            "site.utc_offset_hours, site.longitude_deg and site.latitude_deg, and that it has hourly values.",
        )


def _dark_steps(case: Case) -> Flags:
    """Those that are dark throughout: at the site or, if it is unknown, anywhere short of the polar regions."""
    site = case.site
    half_step = case.clock.step_hours / 2
    middles = case.clock.starts + half_step
    latitude = np.radians(site.latitude_deg or 0.0)
    if site.latitude_deg is None or site.longitude_deg is None or site.utc_offset_hours is None:
        hours_from_half_past_midnight = np.abs((middles + 11.5) % 24 - 12)
        has_nights = abs(latitude) < np.radians(60)
        return (hours_from_half_past_midnight < 3 - half_step + 0.01) & has_nights
    hours_from_noon = np.abs(solar_hours(middles, site) % 24 - 12)
    declination = declination_rad(middles)
    sunset_angle = np.arccos(np.clip(-np.tan(latitude) * np.tan(declination), -1, 1))
    hours_to_dusk = np.degrees(sunset_angle) / 15 + 0.5
    return hours_from_noon - half_step > hours_to_dusk


def warnings_of_arrays(case: Case) -> Iterator[Notice]:
    """For each array whose output rests on the site. The case's steps must be an hour or less."""
    for name, array in case.sources.items():
        if isinstance(array, Pv) and array.ghi_w_m2 is not None and array.ghi_w_m2.any():
            key = f"sources.{name}"
            yield from _of_latitude(case, f"{key}.ghi_w_m2", array.ghi_w_m2)
            yield from _of_noon(case, f"{key}.ghi_w_m2", array)
            yield from _of_azimuth(case, f"{key}.azimuth_deg", array)


def _of_latitude(case: Case, key: str, ghi_w_m2: Floats) -> Iterator[Notice]:
    """In the wrong hemisphere, summer's days have more sun than reaches the top of the atmosphere."""
    middles = case.clock.starts + case.clock.step_hours / 2
    given_w_m2 = whole_days(ghi_w_m2, case.clock).mean(axis=1)

    def days_too_bright(latitude_deg: float) -> int:
        above_w_m2 = whole_days(extraterrestrial_w_m2(middles, latitude_deg, case.site), case.clock).mean(
            axis=1
        )
        return int(np.sum(given_w_m2 > MAX_CLEARNESS * above_w_m2 + TWILIGHT_W_M2))

    latitude_deg = case.site.latitude_deg or 0.0
    allowed = MAX_SHARE_OF_DAYS_TOO_BRIGHT * len(given_w_m2)
    too_bright = days_too_bright(latitude_deg)
    if too_bright <= allowed:
        yield from _of_daylight(case, key, ghi_w_m2)
        return
    if days_too_bright(-latitude_deg) <= allowed:
        remedy = f"It fits {-latitude_deg:g}: south is negative."
    else:
        remedy = "Check that, its `unit` and dates, and that it is horizontal irradiance."
    yield input_warning(
        key,
        f"{key} has more sun than a clear sky gives at site.latitude_deg = {latitude_deg:g}, "
        f"on {too_bright:,} of its {len(given_w_m2):,} days. {remedy}",
    )


def _of_daylight(case: Case, key: str, ghi_w_m2: Floats) -> Iterator[Notice]:
    """In the tropics either hemisphere allows the sun that is given, but only one has its long days in June."""
    latitude_deg = case.site.latitude_deg or 0.0
    lit_hours = 24 * (whole_days(ghi_w_m2, case.clock) > 0).mean(axis=1)
    summer = whole_days(declination_rad(case.clock.starts), case.clock)[:, 0] * latitude_deg > 0
    if min(summer.sum(), (~summer).sum()) * 24 < MONTH_HOURS:
        return
    shorter_hours = lit_hours[~summer].mean() - lit_hours[summer].mean()
    if shorter_hours > MAX_DAYLIGHT_ERROR_HOURS:
        yield input_warning(
            key,
            f"{key} has days that are {shorter_hours:.1f} hours shorter in the summer of site.latitude_deg = "
            f"{latitude_deg:g} than in its winter. Check the sign, as south is negative, and the series' dates.",
        )


def _of_noon(case: Case, key: str, array: Pv) -> Iterator[Notice]:
    """The irradiance's noon is its mean direction on the clock's face. The root gives clouds less weight."""
    site = case.site
    clock = case.clock
    if clock.hours < 24:
        return
    sampled = solar_hours(clock.starts + clock.step_hours / 2 + array.sun_shift_hours, site)
    directions = whole_days(np.sqrt(array.ghi_w_m2) * np.exp(2j * np.pi * (sampled - 12) / 24), clock)
    late_hours = float(np.angle(directions.sum())) * 24 / (2 * np.pi)
    allowed_hours = MAX_NOON_ERROR_HOURS if clock.hours >= MONTH_HOURS else MAX_NOON_ERROR_HOURS_OF_DAYS
    if abs(late_hours) <= allowed_hours:
        return

    def mends(hours_earlier: float) -> bool:
        return abs((late_hours - hours_earlier + 12) % 24 - 12) <= allowed_hours

    longitude_deg = site.longitude_deg or 0.0
    remedy = "Check both, and the series' `timezone` and `stamp`."
    if mends(2 * longitude_deg / 15):
        remedy += f" It would fit a longitude of {-longitude_deg:g}: west is negative."
    yield input_warning(
        key,
        f"{key} has its noon {abs(late_hours):.1f} hours {'after' if late_hours > 0 else 'before'} the sun's at "
        f"site.longitude_deg = {longitude_deg:g} and site.utc_offset_hours = {site.utc_offset_hours:g}, "
        f"so the array's output is wrong. {remedy}",
    )


def _of_azimuth(case: Case, key: str, array: Pv) -> Iterator[Notice]:
    """Near the equator, or at a slight tilt, facing the pole loses little."""
    if array.azimuth_deg is None:
        return
    pole, pole_deg = ("north", 0) if (case.site.latitude_deg or 0.0) >= 0 else ("south", 180)
    if abs((array.azimuth_deg - pole_deg + 180) % 360 - 180) > POLEWARD_DEG:
        return
    turned = array.model_copy(update={"azimuth_deg": (array.azimuth_deg + 180) % 360})
    given_kw, turned_kw = (each.supply(case.site, case.clock).unit_kw.mean() for each in (array, turned))
    if given_kw < (1 - MAX_LOSS_BY_AZIMUTH) * turned_kw:
        yield input_warning(
            key,
            f"{key} = {array.azimuth_deg:g} faces the {pole} pole, and gives {1 - given_kw / turned_kw:.0%} less than "
            f"{turned.azimuth_deg:g} would. It is counted clockwise from north: 0 is north and 180 is south.",
        )
