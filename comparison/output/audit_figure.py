"""The figure of an audit."""

from matplotlib.figure import Figure

from gridgap.comparison.audit.auditing import Audit
from gridgap.comparison.output.canvas import (
    PAGE_IN,
    Picture,
    fill_style,
    legend,
    short,
)


def audit_pictures(audit: Audit) -> list[Picture]:
    rows = [
        row
        for row in audit.rows
        if row["claimed"] and row["computed"] is not None and not row["quantity"].startswith("max_")
    ]
    rows = ([row for row in rows if row["basis"] == "arithmetic"] or rows)[:40]

    def draw(figure: Figure) -> None:
        axes, entries = figure.add_subplot(), []
        for k, verdict in enumerate(("agrees", "differs", "cannot be told")):
            if own := [
                (place, 100 * (row["computed"] - row["claimed"]) / abs(row["claimed"]))
                for place, row in enumerate(rows)
                if row["verdict"] == verdict
            ]:
                places, lengths = zip(*own, strict=True)
                entries.append((axes.barh(places, lengths, 0.6, **fill_style(k)), verdict))
        axes.axvline(0, color="black", linewidth=0.6)
        axes.set_yticks(
            range(len(rows)), [f"{short(row['label'], 22)}: {short(row['quantity'], 30)}" for row in rows]
        )
        axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel="Computed against claimed (%)")
        legend(figure, entries)

    note = audit.data_note if any(row["basis"] != "arithmetic" for row in rows) else ""
    return (
        [
            Picture(
                "claims",
                "How far each computed figure lies from the claimed one.",
                draw,
                note,
                (PAGE_IN, 1.2 + 0.16 * len(rows)),
            )
        ]
        if rows
        else []
    )
