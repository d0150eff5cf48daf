"""The sun's course, to within a quarter of an hour. That serves synthetic years and checks; pvlib does the yields."""

import numpy as np

from gridgap.models.parameters import Floats
from gridgap.models.system.site import Site

SOLAR_CONSTANT_W_M2 = 1361.0


def solar_hours(hours: Floats, site: Site) -> Floats:
    """The site's standard time as mean solar time, in which the sun is highest at 12. Unchanged if it is unknown."""
    if site.longitude_deg is None or site.utc_offset_hours is None:
        return hours
    return hours + (site.longitude_deg / 15 - site.utc_offset_hours)


def declination_rad(hours: Floats) -> Floats:
    """At these hours since 1 January, by Cooper's formula."""
    day = hours // 24 + 1
    return np.radians(23.45) * np.sin(2 * np.pi * (284 + day) / 365)


def extraterrestrial_w_m2(hours: Floats, latitude_deg: float, site: Site) -> Floats:
    """On a horizontal plane above the atmosphere, at these hours since 1 January."""
    day = hours // 24 + 1
    declination = declination_rad(hours)
    latitude = np.radians(latitude_deg)
    angle_from_midnight = np.pi * solar_hours(hours, site) / 12
    daily_swing = np.cos(latitude) * np.cos(declination) * np.cos(angle_from_midnight)
    sine_of_elevation = np.sin(latitude) * np.sin(declination) - daily_swing
    distance_factor = 1 + 0.033 * np.cos(2 * np.pi * day / 365)  # the sun is nearest in January
    return SOLAR_CONSTANT_W_M2 * distance_factor * np.maximum(sine_of_elevation, 0)
