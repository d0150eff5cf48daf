"""What an audit may conclude about a published figure.

    agrees           the computed figure is within the rounding of the printed one
    differs          it is not, and none of the values that it rests on was assumed
    cannot be told   it is not, but an assumed value may be the reason

An audit gives a row with a verdict for each figure, and findings for what it learns beyond them.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gridgap.data.documents.claims import Printed
from gridgap.models.errors import first_and_rest

AGREES = "agrees"
DIFFERS = "differs"
UNKNOWN = "cannot be told"
#: A note names this many keys, and counts the rest.
NAMED_KEYS = 4

#: An entry of the JSON's `claims`.
VerdictRow = dict[str, Any]
#: An entry of the JSON's `findings`.
AuditFinding = dict[str, Any]


def within_rounding(claimed: Printed, computed: float) -> bool:
    """The last two terms allow for floating-point error, so that a figure at the very edge of its rounding agrees."""
    return abs(computed - claimed.value) <= claimed.rounding + 1e-9 * abs(claimed.value) + 1e-12


def verdict_row(
    label: str,
    quantity: str,
    claimed: Printed,
    computed: float | None,
    agrees: bool,
    *,
    basis: str = "arithmetic",
    assumed: Sequence[str] = (),
    derived: Sequence[str] = (),
) -> VerdictRow:
    """`assumed` and `derived` are keys of the case that the computed figure rests on.

    An assumed value excuses a difference. A derived one was worked out from the published figures, and so makes an
    agreement one by construction.
    """
    note = ""
    if agrees:
        verdict = AGREES
        if derived:
            note = f"Rests on implied or fitted values: {first_and_rest(derived, NAMED_KEYS)}."
    elif assumed:
        verdict = UNKNOWN
        note = f"Rests on assumed values: {first_and_rest(assumed, NAMED_KEYS)}."
    else:
        verdict = DIFFERS
    return {
        "label": label,
        "quantity": quantity,
        "claimed": claimed.value,
        "rounding": claimed.rounding,
        "computed": computed,
        "range": None,
        "verdict": verdict,
        "basis": basis,
        "note": note,
        "by_construction": bool(agrees and derived),
    }


def finding(kind: str, text: str, **values: Any) -> AuditFinding:
    return {"kind": kind, "text": text, "values": values}


def median_and_range(values: Sequence[float | None]) -> tuple[float | None, list[float] | None]:
    """Of those that are known."""
    known = [value for value in values if value is not None]
    if not known:
        return None, None
    return float(np.median(known)), [min(known), max(known)]
