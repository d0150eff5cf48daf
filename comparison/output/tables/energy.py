"""The energy balance of each design."""

from typing import Any

from gridgap.comparison.output.failures import Failures
from gridgap.comparison.output.operation import operations_of
from gridgap.comparison.output.operation.description import Energies
from gridgap.comparison.output.tables.table import Column, Table
from gridgap.comparison.output.text.numbers import amount, whole
from gridgap.comparison.output.text.prose import listed, sentences
from gridgap.comparison.results.case import CaseResult
from gridgap.models.titles import titled


def _rows(by_design: list[Energies]) -> list[list[Any]]:
    """From each design's entries, which have the same titles, to a row for each title."""
    rows: list[list[Any]] = []
    for entries in zip(*by_design, strict=True):
        title, _ = entries[0]
        rows.append([title, *(energy for _, energy in entries)])
    return rows


def _with_total(by_design: list[Energies], total_title: str) -> list[list[Any]]:
    totals = [sum(energy for _, energy in entries) for entries in by_design]
    return [*_rows(by_design), [total_title, *totals]]


def energy_table(case: CaseResult, suffix: str, wanted_period: str | int | None) -> Table | None:
    """All designs are shown in one period: by default the one that is hardest for the first exact solve's."""
    operations = operations_of(case)
    designs = [design for design in case.designs if operations.knows(design.key)]
    if not (designs and operations.has_flows):
        return None
    exact = [design for design in designs if design.solution]
    period = operations.period(wanted_period, exact[-1] if exact else designs[0])
    shown = [operations.of(design, period) for design in designs]
    supplied = _with_total([operation.supplied for operation in shown], "Total supplied")
    used = _with_total([operation.used for operation in shown], "Total used")
    beside = _rows([operation.beside_balance for operation in shown])

    wording = operations.wording()
    left_out = [design.title for design in case.designs if design.series and not operations.knows(design.key)]
    note = sentences(
        wording.balance_note,
        "A method's design is that of its best run." if case.runs else "",
        f"Left out for want of some of these series: {listed(left_out)}." if left_out else "",
        Failures(case.runs).note,
        f"The figures are those of {period}." if period is not None else "",
        wording.scaling_note,
    )
    unit = wording.energy_unit
    balance = "annual energy balance" if wording.is_yearly else "energy balance"
    heading = titled("Flow", f"{unit}/year" if unit and wording.is_yearly else unit)
    # In a large unit, such as GWh, whole numbers would hide most of each figure.
    write = whole if unit == "kWh" and wording.is_yearly else amount
    return Table(
        f"energy{suffix}",
        f"{case.label}: the {balance} of each design{f', in {unit}' if unit else ''}.",
        [Column(heading), *(Column(operation.title, write) for operation in shown)],
        supplied + used + beside,
        case.problem.data_note,
        note,
        group_starts=(len(supplied), len(supplied) + len(used)),
    )
