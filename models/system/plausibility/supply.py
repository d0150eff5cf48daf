"""Weather and sources that are too weak or too strong to be meant. A wrong unit is the usual cause."""

import math
from collections.abc import Iterator

import numpy as np

from gridgap.models.notices import Notice, input_warning
from gridgap.models.parameters import Floats
from gridgap.models.system.case import Case
from gridgap.models.system.sources.wind import Wind
from gridgap.models.system.system import System

#: Beyond these, a series is likely to be in the wrong unit.
MIN_PEAK_IRRADIANCE_W_M2 = 3
MAX_MEAN_IRRADIANCE_W_M2 = 500
MAX_MEAN_WIND_M_S = 15


def warnings_of_units(key: str, quantity: str, values: Floats) -> Iterator[Notice]:
    if quantity == "irradiance" and 0 < values.max() < MIN_PEAK_IRRADIANCE_W_M2:
        yield input_warning(
            key,
            f'{key} never exceeds {values.max():.3g} W/m², which looks like kW/m². If so, add unit = "kW/m²".',
        )
    elif quantity == "irradiance" and values.mean() > MAX_MEAN_IRRADIANCE_W_M2:
        yield input_warning(
            key, f"{key} has a mean of {values.mean():.0f} W/m², more than any place on Earth. Check `unit`."
        )
    elif quantity == "speed" and values.mean() > MAX_MEAN_WIND_M_S:
        yield input_warning(
            key,
            f'{key} has a mean of {values.mean():.3g} m/s, which looks like km/h. If so, add unit = "km/h".',
        )


def _cut_in_m_s(turbine: Wind) -> float:
    """The speed above which it gives power, which for a curve is its last point of no power before the first of any."""
    if turbine.rotor:
        return turbine.rotor.cut_in_m_s
    speeds, powers = np.array(turbine.power_curve, dtype=float).T
    first_with_power = int(np.argmax(powers > 0))
    return float(speeds[max(first_with_power - 1, 0)]) if powers.any() else 0.0


def warnings_of_weak_wind(system: System) -> Iterator[Notice]:
    largest = system.by_name(system.high)
    for name, turbine in system.case.sources.items():
        if not isinstance(turbine, Wind) or largest[name] == 0:
            continue
        mean_m_s = float(turbine.speed_m_s.mean()) * turbine.speed_factor
        cut_in_m_s = _cut_in_m_s(turbine)
        if mean_m_s >= cut_in_m_s or math.isclose(mean_m_s, cut_in_m_s):
            continue
        units = "the `unit` and `scale` of speed_m_s"
        if turbine.power_curve:
            units += ", and that the power curve's speeds are in m/s"
        if turbine.hub_height_m:
            heights = (
                f"Check also that the wind was measured at {turbine.measured_height_m:g} m and that the hub is at "
                f"{turbine.hub_height_m:g} m."
            )
        else:
            heights = "If the wind was measured below the hub, give measured_height_m and hub_height_m."
        yield input_warning(
            f"sources.{name}",
            f"sources.{name}: the mean wind speed at the hub, {mean_m_s:.3g} m/s, is below the turbine's cut-in "
            f"speed of {cut_in_m_s:.3g} m/s, so it will give little power. Check {units}. {heights}",
        )


def warnings_of_supply(system: System) -> Iterator[Notice]:
    """Of what the largest design gives on average."""
    case = system.case
    largest = system.by_name(system.high)
    supply_kw = 0.0
    if case.grid:
        import_limit_kw, _ = case.grid.limits_kw
        supply_kw += import_limit_kw.mean()
    if case.generator:
        supply_kw += case.generator.rated_kw * largest["generator"]
    for name, supply in system.supplies.items():
        ceiling_kw = np.inf if supply.ceiling_kw is None else supply.ceiling_kw
        source_kw = np.minimum(supply.unit_kw * largest[name], ceiling_kw).mean()
        supply_kw += source_kw
        if source_kw == 0 and largest[name]:
            key = f"sources.{name}"
            yield input_warning(key, f"{key} gives no power at any step. Check its series and their units.")
    load_kw = case.load.power_kw.mean()
    if supply_kw < load_kw:
        times = f"{load_kw / supply_kw:,.1f} times" if supply_kw else "more than"
        yield input_warning(
            "load.power_kw",
            f"The mean load, {load_kw:,.4g} kW, is {times} what the largest design can supply. "
            'If the load is in watts, add unit = "W"; otherwise raise the bounds.',
        )


def warnings_of_hydrogen(case: Case) -> Iterator[Notice]:
    parts = {"electrolyser": case.electrolyser, "tank": case.tank, "fuel_cell": case.fuel_cell}
    missing = [name for name, part in parts.items() if not part]
    if 0 < len(missing) < len(parts):
        yield input_warning(None, f"Hydrogen storage has no {' and no '.join(missing)}, so it cannot cycle.")


def warnings_of_availability(case: Case) -> Iterator[Notice]:
    """A share of no limit is no limit, so 0.95 does not mean that the grid is down 5% of the time."""
    if case.grid and case.grid.max_import_kw is None and np.any(case.grid.available.round(9) % 1):
        yield input_warning(
            "grid.available",
            "grid.available has fractions, which scale grid.max_import_kw. That is not given, so the grid meets "
            "any load in those steps. Give the limit, or write each outage as steps of 0.",
        )
