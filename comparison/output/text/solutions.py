"""One exact solve in sentences: its design, what is proven of it, and what was checked."""

from collections.abc import Iterable
from typing import Any

from gridgap.comparison.output.text.numbers import MARKS, amount, count_text, percent, precise, tolerance_text
from gridgap.comparison.output.text.prose import sentences
from gridgap.models.labels import Labels
from gridgap.models.solution import Solution


def share(gap: float | None, mark: str = "") -> str:
    return "an unknown share" if gap is None else f"{MARKS[mark]} {percent(100 * gap)}%".strip()


def _unit(labels: Labels) -> str:
    """With the space before it. A weighted sum has none to speak of."""
    return "" if labels.objective == "Objective" else f" {labels.unit}".rstrip()


def bound_sentence(solution: Solution, labels: Labels) -> str:
    return f"No design goes below {precise(solution.floor)}{_unit(labels)}"


def _size_text(size: float) -> str:
    """A continuous size has five digits. There are no commas, since those part the sizes."""
    return count_text(size).replace(",", "")


def rounded_design(design: dict[str, float] | None, labels: Labels) -> str:
    return ", ".join(f"{labels[name]} {_size_text(size)}" for name, size in (design or {}).items()) or "fixed"


def solution_advice(solution: Solution, labels: Labels) -> str:
    """What the researcher needs, and their paper does not: every digit of the design, and what would help a proof."""
    sizes = (solution.design or {}).values()
    is_rounded = any(float(_size_text(size)) != size for size in sizes)
    in_full = f"With all its digits the design is {labels.design(solution.design)}."
    return sentences(in_full if is_rounded else "", solution.advice)


def _how(solution: Solution, labels: Labels) -> str:
    how = "with foresight" if solution.dispatch == "foresight" else labels.how
    if solution.extension:
        how += f", as extended by {solution.extension['name']}"
    return how


def _found(solution: Solution, labels: Labels) -> str:
    """With how, where a problem has two optima to tell apart."""
    return "found" if labels.optimum == "optimum" else f"found {_how(solution, labels)}"


def _until_when(solution: Solution) -> str:
    """Why an open proof's search went no further. That of a relaxation was not cut short."""
    if solution.status == "relaxed":
        return ""
    return " before it was interrupted" if solution.interrupted else " before the search ended"


def _objective_and_design(objective: float, design: dict[str, float] | None, labels: Labels) -> str:
    """As "costs 1,000 $ (PV 5, Battery 3)"."""
    verbs = {"Cost": "costs", "LCOE": "has an LCOE of", "Objective": "has an objective of"}
    verb = verbs.get(labels.objective, f"has {labels.objective_title} =")
    return f"{verb} {precise(objective)}{_unit(labels)} ({rounded_design(design, labels)})"


def lattice_designs(lattice: dict[str, Any], labels: Labels) -> str:
    steps = ", ".join(f"{labels[name]} {step:.14g}" for name, step in lattice["steps"].items())
    return f"{lattice['designs']:,} designs in steps of {steps} from each minimum"


def lattice_sentence(solution: Solution, labels: Labels) -> str:
    """What is proven of a lattice, where the proof itself is open. Else it is empty."""
    lattice = solution.lattice
    if lattice is None:
        return ""
    among = f"among the {lattice_designs(lattice, labels)}"
    caveat = "That proves nothing of the designs between them."
    if lattice["design"] is None:
        return f"A lattice is proven infeasible: {among}, none meets the limits. {caveat}"
    result = _objective_and_design(lattice["objective"], lattice["design"], labels)
    return f"The optimum on a lattice is proven: {among}, the best {result}. {caveat}"


def solution_sentence(solution: Solution, labels: Labels) -> str:
    """What was found, and exactly how much of it is proven."""
    return sentences(_on_all_designs(solution, labels), lattice_sentence(solution, labels))


def _on_all_designs(solution: Solution, labels: Labels) -> str:
    how = _how(solution, labels)
    if solution.diagnosis and solution.proven:
        return f"{how[0].upper()}{how[1:]}: {solution.diagnosis['message']}"
    bound = "There is no bound" if solution.lower_bound is None else bound_sentence(solution, labels)
    if solution.objective is None:
        if solution.status == "unchecked":
            return f"No feasible design was {_found(solution, labels)}, but the check of that is unfinished."
        # A diagnosis opens by saying that nothing is feasible, and goes on to the nearest design.
        nearest = solution.diagnosis["message"].partition(". ")[2] if solution.diagnosis else ""
        return f"No feasible design was {_found(solution, labels)}{_until_when(solution)}. {nearest} {bound}."

    result = _objective_and_design(solution.objective, solution.design, labels)
    if solution.status == "optimal":
        return f"The proven optimum {how}, within {tolerance_text([solution.tolerance])}, {result}."
    if solution.status == "unchecked":
        return f"The best design {how} {result}. It is not proven optimal, since its check is unfinished."
    if solution.status == "best_known":
        return f"The best known design {how} {result}. It is not proven, and there is no bound."
    return (
        f"The best design {_found(solution, labels)}{_until_when(solution)} {result}. It is not proven optimal. "
        f"{bound}, so {share(solution.remaining_gap)} is unproven."
    )


def _strength(check: dict[str, Any]) -> tuple[bool, int, int]:
    """A check is weakest if it disagreed, then if it left more designs unchecked, then if it had fewer."""
    return check["agrees"], -check["designs_unchecked"], check["designs"]


def checked_sentences(solutions: Iterable[Solution]) -> list[str]:
    """What the traces of the user's code were checked on. Of several proofs, the one with the weakest check speaks."""
    by_subject: dict[str, list[dict[str, Any]]] = {}
    for solution in solutions:
        for check in solution.checked:
            by_subject.setdefault(check["subject"], []).append(check)
    return [min(checks, key=_strength)["text"] for checks in by_subject.values()]


def under_rule_sentence(solution: Solution) -> str:
    if not (scores := solution.under_rule):
        return ""
    verdict = (
        f"meets the limits, at a cost of {amount(scores['cost'])}"
        if scores["feasible"]
        else "breaks the limits"
    )
    return (
        f"Run by the dispatch rule, the foresight design {verdict} (ELF "
        f"{scores['elf']:.4g}, LPSP {scores['lpsp']:.4g})."
    )


def periods_sentence(solution: Solution, labels: Labels) -> str:
    """Which period binds, and what ignoring all but the first would have cost."""
    scores = solution.scores or {}
    texts = []
    if "periods" in scores:
        how = "With foresight" if solution.dispatch == "foresight" else "Under the rule"
        texts.append(f"{how}, of {len(scores['periods'])} periods the hardest is {scores['binding_period']}.")
    if alone := solution.first_period_alone:
        which = "the optimum" if alone["status"] == "optimal" else "the best design found"
        texts.append(
            f"Sized for {alone['period']} alone, {which} would be {rounded_design(alone['design'], labels)}, "
            f"at {precise(alone['objective'])}."
        )
        texts.append(_over_all_periods(alone, solution))
    return " ".join(texts)


def _over_all_periods(alone: dict[str, Any], solution: Solution) -> str:
    """How the design that was sized for the first period alone fares in them all, beside the solution's."""
    scores = alone["scores"]
    objective = scores["objective"]
    has_same_dispatch = alone["scored_under"] == solution.dispatch
    over = "Over" if has_same_dispatch else "Run by the rule over"
    text = f"{over} all periods it comes to {'no finite value' if objective is None else precise(objective)}"
    if alone["broken"]:
        failing = sum(not period["feasible"] for period in scores["periods"])
        limits = " and ".join(alone["broken"])
        text += f", and breaks {limits} in {failing} of them, worst in {scores['binding_period']}"
    elif solution.objective and objective is not None and has_same_dispatch:
        excess = max(objective - solution.objective, 0) / abs(solution.objective)
        text += f", which is {share(excess)} more, within the limits"
    return f"{text}."
