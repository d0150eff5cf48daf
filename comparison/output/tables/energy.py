"""The annual energy balance of each design."""

from typing import Any

from gridgap.comparison.output.failures import Failures
from gridgap.comparison.output.tables.table import Column, Table
from gridgap.comparison.output.text.numbers import whole
from gridgap.comparison.output.text.prose import sentences
from gridgap.comparison.results.case import CaseResult
from gridgap.models.system.dispatch.energy_balance import EnergyBalance, energy_balance
from gridgap.models.system.site import HOURS_PER_YEAR
from gridgap.models.system.system import System


def _with_total(entries: list[list[tuple[str, float]]], total_title: str) -> list[list[Any]]:
    """From each design's entries, which have the same titles, to a row for each title."""
    rows: list[list[Any]] = []
    for by_design in zip(*entries, strict=True):
        title, _ = by_design[0]
        rows.append([title, *(kwh for _, kwh in by_design)])
    totals_kwh = [sum(kwh for _, kwh in flows) for flows in entries]
    return [*rows, [total_title, *totals_kwh]]


def energy_table(case: CaseResult, system: System, suffix: str, period: str | int | None) -> Table | None:
    """All designs are shown in one period: by default the one that is hardest for the first exact solve's."""
    if period is None and case.solutions_with_design:
        period = (case.solutions_with_design[0].scores or {}).get("binding_period")
    balances: list[tuple[str, EnergyBalance]] = []
    for design in case.designs:
        if flows := design.flows(system, period):
            shown_period, schedule = flows
            period = shown_period.name if len(system.horizon.periods) > 1 else None
            balances.append((design.title, energy_balance(shown_period.system.case, schedule, case.labels)))
    if not balances:
        return None
    supplied = _with_total([balance.supplied for _, balance in balances], "Total supplied")
    used = _with_total([balance.used for _, balance in balances], "Total used")
    demand = [
        ["Load", *(balance.load_kwh for _, balance in balances)],
        ["Unserved", *(balance.unserved_kwh for _, balance in balances)],
    ]
    hours = system.case.clock.hours
    note = sentences(
        "A source's energy is all that it could give, and what nothing takes is dumped.",
        "A store's flows are measured at the bus, so they differ by its losses and by any change in its level."
        if system.case.storages
        else "",
        "A method's design is that of its best run." if case.runs else "",
        Failures(case.runs).note,
        f"The figures are those of {period}." if period is not None else "",
        f"The series' {hours:,g} hours are scaled to {HOURS_PER_YEAR:,}." if hours != HOURS_PER_YEAR else "",
    )
    return Table(
        f"energy{suffix}",
        f"{case.label}: the annual energy balance of each design, in kWh.",
        [Column("Flow (kWh/year)"), *(Column(title, whole) for title, _ in balances)],
        supplied + used + demand,
        case.problem.data_note,
        note,
        group_starts=(len(supplied), len(supplied) + len(used)),
    )
