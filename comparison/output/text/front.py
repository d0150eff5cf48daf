"""The sentences of a front: what was found, and how."""

from gridgap.comparison.output.failures import Failures
from gridgap.comparison.output.text import methods_section
from gridgap.comparison.output.text.findings import NOT_RUN
from gridgap.comparison.output.text.methods_section import Cited, Paragraph
from gridgap.comparison.output.text.numbers import amount, precise, tolerance_text
from gridgap.comparison.output.text.solutions import checked_sentences
from gridgap.comparison.results.front import Front


def how(front: Front) -> str:
    return "with foresight" if front.plan.dispatch == "foresight" else front.labels.how


def tolerance(front: Front) -> str:
    return tolerance_text(solution.tolerance for solution in front.solved.values())


def adjective(front: Front) -> str:
    """Points are called exact only if every one of them is proven."""
    return "exact" if front.is_exact else "best known"


def indicators_note(front: Front) -> str:
    points = f"the {adjective(front)} points"
    note = (
        f"Both scores are scaled to the span of {points}, and hypervolumes are taken from 1.1 times that span. "
        f"The ratio is to {points}, so a run with many points between them can pass 1."
    )
    if front.staircase_rows():
        note += " Against the true front it is at least the ratio to the proven staircase."
    return note


def front_findings(front: Front) -> list[str]:
    rows = front.exact_rows()
    failures = Failures(front.by_method).sentences
    if not rows:
        settled = all(solution.status == "infeasible" for solution in front.solved.values())
        return [
            "No design meets the case's limits." if settled else "No feasible design was found in time.",
            *failures,
        ]
    ends = [
        f"{precise(row[front.first])} {front.labels.unit}".strip() + f" at {amount(row[front.second])}"
        for row in (rows[-1], rows[0])
    ]
    proven = sum(row["status"] == "optimal" for row in rows)
    texts = [
        f"Of {len(rows)} points {how(front)}, {proven} are proven within {tolerance(front)}. Against "
        f"{front.labels.score(front.second)}, they run from "
        f"{ends[0]} to {ends[1]}. The case's own limits hold throughout."
    ]
    if not front.reaches_its_end:
        texts[0] += f" More expensive designs may be better still in {front.labels.score(front.second)}."
    texts += checked_sentences(front.solved.values())
    if len(rows) < front.plan.points and front.is_complete:
        these = "this one point" if len(rows) == 1 else f"these {len(rows)} points"
        texts.append(f"The front has no more than {these}.")
    for row in front.summary_rows:
        if row["median_igd_plus"] is not None:
            ratio = row["median_hypervolume_ratio"]
            distance = row["median_igd_plus"]
            texts.append(
                f"{row['method']} has a median hypervolume ratio of {ratio:.4f} and IGD+ of {distance:.4f}."
            )
    return texts + failures


def _heuristics_paragraph(front: Front) -> Paragraph:
    plan = front.plan
    sentences: Paragraph = []
    if front.method_settings.methods:
        failures = Failures(front.by_method)
        sentences += methods_section.run_sentences(
            [front.problem], front.method_settings, plan.runs, plan.seed, plan.budget, failures
        )
        sentences.append(
            "A run's front is every feasible design that it scored and that no other of them dominates."
        )
    elif plan.methods:
        sentences.append(NOT_RUN)
    if plan.imported:
        sentences.append(methods_section.imported_sentence(len(plan.imported)))
    if front.by_method:
        sentences += [
            Cited("Hypervolume and IGD+ are moocore's.", "hypervolume", "igd-plus"),
            indicators_note(front),
        ]
    return sentences


def front_methods(front: Front) -> list[Paragraph]:
    solutions = list(front.solved.values())
    solvers = list(dict.fromkeys(solution.method for solution in solutions))
    sought = (
        f"The front was sought {how(front)} under {len(solutions)} limits on {front.labels.score(front.second)}, "
        f"each by {' or '.join(solvers)}."
    )
    exact = [
        Cited(sought, *methods_section.solver_references(solvers)),
        f"A point is called proven only within {tolerance(front)}.",
        *methods_section.checking_sentences(solutions),
    ]
    paragraphs = [
        methods_section.problem_sentences([front.problem], front.plan.dispatch == "rule"),
        exact,
        _heuristics_paragraph(front),
        methods_section.closing_paragraph([front.problem], front.problem.data_note, front.versions),
    ]
    return [paragraph for paragraph in paragraphs if paragraph]
