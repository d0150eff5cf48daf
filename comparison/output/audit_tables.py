"""The tables of an audit, with what needs no hourly data kept apart."""

from typing import Any

from gridgap.comparison.audit.auditing import Audit
from gridgap.comparison.output.table import Column, Table, amount, gap_cell, percent, precise, tolerance_text
from gridgap.models.labels import design_text


def _range(extent: list[float] | None, write: Any = amount, factor: float = 1.0) -> str | None:
    return (extent and f"{write(extent[0] * factor)} to {write(extent[1] * factor)}") or None


def audit_tables(audit: Audit) -> list[Table]:
    ranged = audit.seeds > 1
    years = f" Computed figures are medians, and ranges are over {audit.seeds} seeds." * ranged
    start = [Column("Claim"), Column("Quantity"), Column("Claimed", amount), Column("Computed", amount)]
    costs = f" Costs are in {audit.cost_unit}." * bool(audit.cost_unit)
    rest_on = "function" if any(row["basis"] == "function" for row in audit.rows) else "hourly series"
    with_elf = any(design["elf"] is not None for design in audit.designs)
    plain = [row for row in audit.rows if row["basis"] == "arithmetic"]
    arithmetic = Table(
        "arithmetic",
        f"{audit.case}: checks that need no hourly data.{costs}",
        [*start, Column("Verdict"), Column("Note")],
        [
            [row[name] for name in ("label", "quantity", "claimed", "computed", "verdict", "note")]
            for row in plain
        ],
    )
    simulated = Table(
        "simulated",
        f"{audit.case}: checks that rest on the {rest_on}.{costs}{years}",
        start + [Column("Range", amount)] * ranged + [Column("Verdict"), Column("Note")],
        [
            [
                row["label"],
                row["quantity"],
                row["claimed"],
                row["computed"],
                *[_range(row["range"])] * ranged,
                row["verdict"],
                row["note"],
            ]
            for row in audit.rows
            if row["basis"] != "arithmetic"
        ],
        audit.data_note,
    )
    rows, objective = [], audit.objective or f"Cost ({audit.cost_unit})"
    for design in audit.designs:
        feasible = (
            f"{design['feasible_share'] * audit.seeds:.0f} of {audit.seeds}"
            if ranged
            else "yes"
            if design["feasible"]
            else "no"
        )
        optimum = design_text(design["optima"][0]["design"], audit.labels) if design["optima"] else None
        row = [
            design["label"],
            design.get("objective", design["cost"]),
            *[design["elf"]] * with_elf,
            feasible,
            optimum,
            design.get("optimum_objective", design["optimum_cost"]),
            gap_cell(design["search_gap"], "≥" if design.get("at_least") else "≤" * design["at_most"]),
        ]
        rows.append(
            row
            + [
                _range(design.get("optimum_objective_range", design["optimum_cost_range"]), precise),
                _range(design["search_gap_range"], percent, 100),
            ]
            * (audit.proof_seeds > 1)
        )
    columns = [
        Column("Claim"),
        Column(objective, precise),
        *[Column("ELF", amount)] * with_elf,
        Column("Feasible", amount),
        Column(audit.optimum.capitalize()),
    ]
    columns += [
        Column(
            objective.replace(" (", " there (", 1) if " (" in objective else f"{objective} there", precise
        ),
        Column("Above it (%)", percent),
    ]
    columns += [Column("Its range", amount), Column("Range above (%)", amount)] * (audit.proof_seeds > 1)
    caption = (
        f"{audit.case}: each claimed design {audit.how}, and its distance "
        f"above the {audit.optimum}. Proven means within {tolerance_text([audit.tolerance])}. "
        "An infeasible design has no distance."
    )
    caption += (
        f" Figures are medians. The optimum was sought on {audit.proof_seeds} of the "
        f"{audit.seeds} seeds, and its design is the first's."
    ) * ranged
    caption += " ≤ marks an optimum that is not proven." * any(design["at_most"] for design in audit.designs)
    caption += " ≥ marks a distance to the best known design." * any(
        own.get("at_least") for own in audit.designs
    )
    return [
        table
        for table in (arithmetic, simulated, Table("designs", caption, columns, rows, audit.data_note))
        if table.rows
    ]
