"""What follows from scaling the series to a year, and from the case's years and scenarios."""

from collections.abc import Iterator

from gridgap.models.notices import Notice, input_warning
from gridgap.models.system.case import Case
from gridgap.models.system.site import HOURS_PER_YEAR
from gridgap.models.system.system import System

#: A year that lacks some days or weeks is still a year.
MAX_FIRST_CHARGES_A_YEAR = 1.25
MAX_FREE_SHARE_OF_LOAD = 0.01


def warnings_of_part_years(case: Case) -> Iterator[Notice]:
    hours = case.clock.hours
    possible_leap_days = 1 + hours // (4 * HOURS_PER_YEAR)
    if hours < HOURS_PER_YEAR or hours % HOURS_PER_YEAR > 24 * possible_leap_days:
        yield input_warning(
            None, f"The series cover {hours:,g} hours, not whole years. Yearly figures are scaled from them."
        )


def warnings_of_first_charge(system: System) -> Iterator[Notice]:
    """What the stores hold at the start costs nothing, and is scaled to a year like all else."""
    case = system.case
    times_a_year = HOURS_PER_YEAR / case.clock.hours
    largest = system.by_name(system.high)
    usable_kwh = sum(storage.usable_kwh * largest[storage.name] for storage in case.storages)
    free_share = case.operation.start_share * usable_kwh / system.accounts.load_kwh
    if times_a_year > MAX_FIRST_CHARGES_A_YEAR and free_share > MAX_FREE_SHARE_OF_LOAD:
        yield input_warning(
            "operation.start",
            f"operation.start = {case.operation.start:g} charges the stores for free, and series of "
            f"{case.clock.hours:,g} hours count that {times_a_year:,.4g} times a year. In the largest design it is "
            f'{min(free_share, 1):.0%} of the load. Use start = "cyclic", or a whole year.',
        )


def warnings_of_periods(system: System) -> Iterator[Notice]:
    """Those that are of the case as a whole, with all its years and scenarios."""
    case = system.case
    for name, component in case.components.items():
        if component.ageing and component.wear_limit:
            key = case.table_key(name)
            yield input_warning(
                key, f"{key} is new again only by its life_years, even where wear replaces it sooner."
            )
    weighs_scenarios = case.uncertainty.objective != "mean" or case.uncertainty.limits != "each"
    if weighs_scenarios and len(system.horizon.scenarios) == 1:
        yield input_warning(
            "uncertainty", "uncertainty has no effect, since the case has no scenarios to weigh."
        )
    if not case.economics.function:
        return
    if system.accounts.has_fixed_costs or case.economics.unserved_cost_per_kwh:
        yield input_warning(
            "economics.function",
            "economics.function gives the whole cost, so the case's fixed costs and price of unserved energy are "
            "not added.",
        )
