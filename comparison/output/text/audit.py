"""An audit in sentences: its findings, and a methods paragraph for a paper."""

from collections import Counter

from gridgap.comparison.audit.result import Audit
from gridgap.comparison.audit.verdicts import AGREES, DIFFERS, UNKNOWN
from gridgap.comparison.output.text.data_notes import software
from gridgap.comparison.output.text.prose import sentences


def _counted(count: int, one: str, several: str) -> str:
    return f"{count} {one if count == 1 else several}"


def _by_construction(audit: Audit) -> int:
    return sum(bool(row.get("by_construction")) for row in audit.rows)


def _lead(audit: Audit) -> str:
    if not audit.rows:
        return "The claims state no figure to check, so only their designs were scored."
    verdicts = Counter(row["verdict"] for row in audit.rows)
    agree = _counted(verdicts[AGREES], "agrees", "agree")
    if constructed := _by_construction(audit):
        agree += f" ({constructed} by construction)"
    return (
        f"Of {_counted(len(audit.rows), 'check', 'checks')}, {agree}, "
        f"{_counted(verdicts[DIFFERS], 'differs', 'differ')} and "
        f"{verdicts[UNKNOWN]} cannot be told from what was published."
    )


def audit_findings(audit: Audit) -> list[str]:
    unmarked = any(row["verdict"] == AGREES and "by_construction" not in row for row in audit.rows)
    caveat = "The release that saved this audit did not mark agreement by construction." if unmarked else ""
    return [sentences(_lead(audit), caveat), *(finding["text"] for finding in audit.findings)]


def audit_methods(audit: Audit) -> str:
    construction = (
        "An agreement is marked as by construction if it rests on a value that was implied by the published "
        "figures or fitted to them."
    )
    sought = f"was sought on {audit.proof_seeds}" if audit.proof_seeds else "was not sought"
    return sentences(
        "Each published figure was recomputed from the case's parameters, allowing half a unit of its last "
        "printed digit.",
        "A difference that rests on an assumed value, and any figure that rests on generated series, cannot be told.",
        construction if _by_construction(audit) else "",
        f"Designs were scored on {_counted(audit.seeds, 'set', 'sets')} of data, and the {audit.optimum} {sought}.",
        audit.data_note,
        software(audit.versions, has_a_system=audit.optimum != "optimum"),
    )
