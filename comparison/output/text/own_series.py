"""What is said of a function's own series and costs: in the findings, in the methods, and as advice."""

from gridgap.comparison.output.operation.of_function import worth_showing
from gridgap.comparison.output.text.prose import listed, sentences
from gridgap.comparison.results.case import CaseResult
from gridgap.models.notices import Severity
from gridgap.models.solve.function.design_series import OF_THE_LAST_CALL, DesignSeries
from gridgap.models.solve.function.named_series import NamedSeries

#: The most series that the advice names.
MAX_NAMED = 12
NEEDS_ROLES = (
    "A figure of the dispatch and an energy balance need series with the roles of supply and demand."
)
HOW_TO_GIVE_ROLES = (
    'List the series in the case under [model.series], each as NAME = { label = "PV", unit = "kW", role = "supply" }. '
    "A role is supply, demand or level, and gridgap init drafts that table."
)
#: With the plural of each.
_ROLES = {"demand": "demands", "supply": "supplies", "level": "levels"}


def _of_the_exact_design(case: CaseResult) -> DesignSeries:
    """Empty for a system, and where the search found no design."""
    return case.series.get("rule") or DesignSeries()


def _doubt(design: DesignSeries) -> str:
    """The finding on its balance, if that is more than a right script would leave open."""
    finding = design.balance.finding if design.balance else None
    return finding if finding and finding.severity != Severity.NOTE else ""


def _about(design: str, finding: str) -> str:
    return f"For {design}, {finding[0].lower()}{finding[1:]}"


def balance_findings(case: CaseResult) -> list[str]:
    """That of the exact search's design, and of the first other whose balance is in doubt where that one's is not."""
    exact = _of_the_exact_design(case)
    findings = []
    if exact.balance:
        closes = sentences(
            f"The energy balance of the listed series closes in each of their {exact.steps:,} steps.",
            "Whether the levels follow the flows is not checked." if exact.levels else "",
        )
        design = "the optimum" if case.main.status == "optimal" else "the exact search's design"
        findings.append(_about(design, exact.balance.finding or closes))
    doubted = {key: doubt for key, design in case.series.items() if (doubt := _doubt(design))}
    if doubted and not _doubt(exact):
        (method, doubt), *others = doubted.items()
        also = f"The balance is in doubt for {listed(key for key, _ in others)} too." if others else ""
        findings.append(sentences(_about(f"the best design of {method}", doubt), also))
    return findings


def _named(series: NamedSeries) -> str:
    return series.name if series.label == series.name else f"{series.name} ({series.label})"


def series_sentences(case: CaseResult) -> list[str]:
    """For the methods: where the series and the parts of the cost come from."""
    design = _of_the_exact_design(case)
    texts = []
    if design.steps:
        length = (
            ", which are taken for 1 h each"
            if design.stated_step_hours is None
            else f" of {design.step_hours:g} h"
        )
        texts.append(
            "The series that are shown are the function's own arrays, as they stood at the end of a call on "
            f"each reported design. They have {design.steps:,} steps{length}."
        )
    if any(OF_THE_LAST_CALL in note for note in design.notes):
        texts.append(f"The function makes them several times for one design, and {OF_THE_LAST_CALL}.")
    by_role = {role: [_named(series) for series in design.series if series.role == role] for role in _ROLES}
    for role, names in by_role.items():
        if names:
            subject = f"The {role} is" if len(names) == 1 else f"The {_ROLES[role]} are"
            texts.append(f"{subject} {listed(names)}.")
    if design.costs:
        texts.append("The parts of the cost are the function's own numbers, from a call on each design.")
    return texts


def series_advice(case: CaseResult) -> list[str]:
    """What could not be read, and how to get the tables and figures that need roles."""
    design = _of_the_exact_design(case)
    advice: list[str] = list(design.notes)
    shown = worth_showing(design)
    if not shown or design.balance:
        return advice
    names = [series.name for series in shown]
    if len(names) > MAX_NAMED:
        names = [*names[:MAX_NAMED], f"{len(names) - MAX_NAMED} more"]
    found = f"The series at hand are {listed(names)}."
    if all(series.is_input for series in shown):
        found = f"The function reads {listed(names)}, but no array of its own is at hand. Let it keep each flow in one."
    return [*advice, sentences(NEEDS_ROLES, found, HOW_TO_GIVE_ROLES)]
