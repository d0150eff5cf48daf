"""Warnings about cases that are valid but probably not what was meant. Each file has one kind."""

from collections.abc import Collection, Iterator, Mapping

from gridgap.models.notices import Notice
from gridgap.models.system.case import Case
from gridgap.models.system.plausibility.averaging import warnings_of_averaging
from gridgap.models.system.plausibility.horizon import warnings_of_first_charge, warnings_of_part_years
from gridgap.models.system.plausibility.idle_keys import warnings_of_idle_keys
from gridgap.models.system.plausibility.percentages import warnings_of_percentages
from gridgap.models.system.plausibility.sun import warnings_of_arrays, warnings_of_sun_at_night
from gridgap.models.system.plausibility.supply import (
    warnings_of_availability,
    warnings_of_hydrogen,
    warnings_of_supply,
    warnings_of_units,
    warnings_of_weak_wind,
)
from gridgap.models.system.system import System


def warnings_of_scenario(
    system: System, quantities: Mapping[str, str], unaveraged: Case | None, varied: Collection[str]
) -> Iterator[Notice]:
    """`quantities` has the quantity of each series that is no constant, by its dotted key.

    `unaveraged` is the case on the steps of its finest series, where its own are longer. `varied` are the keys that a
    scenario, a sweep or `--set` gave.
    """
    case = system.case
    for key, quantity in quantities.items():
        yield from warnings_of_sun_at_night(case, key, quantity, case.series[key])
        yield from warnings_of_units(key, quantity, case.series[key])
    yield from warnings_of_arrays(case if case.clock.step_hours <= 1 else unaveraged or case)
    if unaveraged:
        yield from warnings_of_averaging(unaveraged, case.clock.step_hours)
    yield from warnings_of_weak_wind(system)
    yield from warnings_of_supply(system)
    yield from warnings_of_availability(unaveraged or case)
    yield from warnings_of_hydrogen(case)
    yield from warnings_of_part_years(case)
    yield from warnings_of_first_charge(system)
    yield from warnings_of_percentages(case)
    yield from warnings_of_idle_keys(system, varied)
