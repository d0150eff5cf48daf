"""Irradiance that does not fit the site's sun."""

import re
from collections.abc import Iterator

import numpy as np

from gridgap.models.notices import Notice, input_warning
from gridgap.models.parameters import Flags, Floats
from gridgap.models.system.case import Case

MAX_SHARE_OF_SUN_AT_NIGHT = 0.02


def warnings_of_sun_at_night(case: Case, key: str, quantity: str, values: Floats) -> Iterator[Notice]:
    is_solar_output = quantity == "power" and re.search(r"^sources\.\w*(pv|solar)", key, re.IGNORECASE)
    if not (quantity == "irradiance" or is_solar_output) or not values.any():
        return
    share = float(values[_dark_steps(case)].sum() / values.sum())
    if share > MAX_SHARE_OF_SUN_AT_NIGHT:
        yield input_warning(
            key,
            f"{key} has sun at midnight or at other dark hours of the site, {share:.0%} of it. Check `timezone`, "
            "site.utc_offset_hours and site.longitude_deg, and that it has hourly values.",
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
    solar_hours = middles + site.longitude_deg / 15 - site.utc_offset_hours
    hours_from_noon = np.abs(solar_hours % 24 - 12)
    declination = np.radians(-23.44) * np.cos(2 * np.pi * (middles / 24 + 10) / 365.25)
    sunset_angle = np.arccos(np.clip(-np.tan(latitude) * np.tan(declination), -1, 1))
    hours_to_dusk = np.degrees(sunset_angle) / 15 + 0.5
    return hours_from_noon - half_step > hours_to_dusk
