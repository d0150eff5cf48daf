"""A study in sentences: what was found, and what the gaps mean."""

from collections import Counter
from typing import Any

from gridgap.comparison.output.failures import Failures
from gridgap.comparison.output.penalties import penalty_finding
from gridgap.comparison.output.text.key_titles import key_title
from gridgap.comparison.output.text.numbers import precise, tolerance_text, value_in_words
from gridgap.comparison.output.text.own_search import own_search_findings
from gridgap.comparison.output.text.own_series import balance_findings
from gridgap.comparison.output.text.prose import sentences
from gridgap.comparison.output.text.solutions import (
    bound_sentence,
    checked_sentences,
    periods_sentence,
    share,
    solution_sentence,
    under_rule_sentence,
)
from gridgap.comparison.results.case import CaseResult
from gridgap.comparison.results.designs import solution_title
from gridgap.comparison.results.gaps import AT_LEAST, AT_MOST
from gridgap.comparison.results.significance import is_slight
from gridgap.comparison.results.study import Study
from gridgap.models.scores import TOLERANCE

MEANING = (
    "The gap is the distance from the foresight optimum, the MILP's. It has two parts: the search gap is what a "
    "method failed to find, and the dispatch gap is what no search can close."
)
FORESIGHT = (
    "That is not the value of foresight alone: the MILP sees the whole series ahead, but it is also free of the "
    "rule's priorities, such as which source may charge a store."
)
SHEDDING = "It chooses, too, when load goes unserved."
EXTENDED = (
    "The MILP was extended by {}, of which the simulator knows nothing. So its optimum is no bound on the rule's, "
    "there is no dispatch gap, and the methods are measured against the rule optimum alone."
)
NOT_RUN = "No method was run where it was proven that no design meets the limits."


def extension_sentences(study: Study) -> list[str]:
    solutions = [case.benchmarks.foresight for case in study.cases if case.benchmarks.rule]
    names = [solution.extension["name"] for solution in solutions if solution and solution.extension]
    return [EXTENDED.format(name) for name in dict.fromkeys(names)]


def _may_gain_by_shedding(case: CaseResult) -> bool:
    """Whether the MILP leaves load unserved. Where it has no schedule to show, it may."""
    foresight = case.benchmarks.comparable.foresight
    if foresight is None or foresight.status == "infeasible":
        return False
    if foresight.proven:
        return (foresight.scores or {}).get("lpsp", 1.0) > TOLERANCE
    return not any(
        limit.score in ("elf", "lpsp", "lolp") and limit.value == 0 for limit in case.problem.limits
    )


def _meaning(study: Study) -> list[str]:
    compared = [case for case in study.cases if case.benchmarks.comparable.foresight and case.benchmarks.rule]
    shedding = SHEDDING if any(map(_may_gain_by_shedding, compared)) else ""
    return ([sentences(MEANING, FORESIGHT, shedding)] if compared else []) + extension_sentences(study)


def _search_gap(case: CaseResult, row: dict[str, Any]) -> str:
    """With an open proof, the true gap lies between that to the best known design and that to the bound."""
    mark = case.benchmarks.marks["search_gap"]
    gap = row["median_search_gap"]
    to_best_known = row["median_search_gap_to_best_known"]
    if mark != AT_MOST or to_best_known is None:
        return share(gap, mark)
    if gap is None:
        return share(to_best_known, AT_LEAST)
    return f"{share(to_best_known, AT_LEAST)} and {share(gap, AT_MOST)}"


def _method_sentence(case: CaseResult) -> str:
    parts: list[str] = []
    ranked = sorted(
        case.summary, key=lambda row: (row["median_objective"] is None, row["median_objective"] or 0)
    )
    for row in ranked:
        if row["median_objective"] is None:
            failed = f", {row['failed_runs']} failed" if row["failed_runs"] else ""
            parts.append(
                f"{row['method']} has no feasible median "
                f"({row['feasible_runs']} of {row['runs']} runs feasible{failed})"
            )
        elif row["median_search_gap"] is None and row["median_search_gap_to_best_known"] is None:
            parts.append(f"{row['method']} reaches {precise(row['median_objective'])}, with no gap to give")
        elif any(" above " in part for part in parts):
            parts.append(f"{row['method']} {_search_gap(case, row)} above it")
        else:
            parts.append(f"{row['method']} lands {_search_gap(case, row)} above {case.search_reference}")
    sentence = f"In its median run, {'; '.join(parts)}."
    if case.benchmarks.at_most["search_gap"] and case.best_known["search_gap"] is not None:
        sentence += " The minimum is the gap to the best known design, and the maximum is the gap to the proof's bound."
    return sentence


def slight_differences(case: CaseResult) -> list[str]:
    pairs = [f"{test['first']} and {test['second']}" for test in case.tests if is_slight(test)]
    if not pairs:
        return []
    return [
        f"The runs of {'; '.join(pairs)} differ significantly, but their medians by less than the proof's "
        f"tolerance of {tolerance_text([case.main.tolerance])}."
    ]


def _dispatch_gap_sentence(case: CaseResult) -> str:
    benchmarks = case.benchmarks
    if benchmarks.dispatch_gap is None or benchmarks.rule is None:
        return ""
    sentence = f"The dispatch gap is {share(benchmarks.dispatch_gap, benchmarks.marks['dispatch_gap'])}."
    if benchmarks.marks["dispatch_gap"] == AT_MOST and not benchmarks.foresight_is_only_a_bound:
        between = case.gaps_to_best_known(case.best_known["search_gap"])["gap"]
        if between is not None:
            sentence += f" Between the best known designs it is {share(between)}."
    return sentence


def _foresight_sentences(case: CaseResult) -> list[str]:
    foresight = case.benchmarks.foresight
    if foresight is None:
        return []
    if not case.benchmarks.foresight_is_only_a_bound:
        return [solution_sentence(foresight, case.labels), under_rule_sentence(foresight)]
    bound = (
        "There is no bound."
        if foresight.lower_bound is None
        else bound_sentence(foresight, case.labels) + "."
    )
    return ["With foresight, nothing better than the rule's design was found.", bound]


def case_findings(case: CaseResult) -> list[str]:
    rule = case.benchmarks.rule
    lead = sentences(_method_sentence(case) if case.runs else "", _dispatch_gap_sentence(case))
    optima = sentences(
        solution_sentence(rule, case.labels) if rule else "",
        *_foresight_sentences(case),
        *checked_sentences([case.main]),
    )
    periods = [periods_sentence(solution, case.labels) for solution in case.solutions_with_design]
    warnings = [
        f"{solution_title(solution, case.labels)}: {warning}"
        for solution in reversed(case.benchmarks.solutions)
        if solution is rule or not case.benchmarks.foresight_is_only_a_bound
        for warning in solution.warnings
    ]
    texts = [
        lead,
        optima,
        penalty_finding(case),
        *balance_findings(case),
        *own_search_findings(case),
        *slight_differences(case),
        *periods,
        *warnings,
        *Failures(case.runs).sentences,
    ]
    return [text for text in texts if text]


def _suite_findings(study: Study) -> list[str]:
    texts = [
        f"Version {study.plan.suite} of the standard suite has {len(study.cases)} problems, each with a proven optimum."
    ]
    if study.friedman:
        first = study.ranking[0]
        difference = study.friedman["critical_difference"]
        behind = {row["method"]: row["mean_rank"] - first["mean_rank"] for row in study.ranking}
        tied_first = [method for method, distance in behind.items() if distance == 0]
        close = [method for method, distance in behind.items() if 0 < distance < difference]
        verb, pronoun = ("ranks first", "it") if len(tied_first) == 1 else ("tie for first", "them")
        texts.append(f"{' and '.join(tied_first)} {verb}, with a mean rank of {first['mean_rank']:.2f}.")
        if close:
            texts.append(f"Nemenyi's test cannot tell {pronoun} from {', '.join(close)}.")
    return [" ".join(texts), *Failures(*(case.runs for case in study.cases)).sentences]


def fit_text(fit: dict[str, float]) -> str:
    slope = f"{'−' if fit['slope'] < 0 else ''}{abs(fit['slope']):.4g}"
    intercept = f"{'−' if fit['intercept'] < 0 else '+'} {abs(fit['intercept']):.4g}"
    return f"LCOE = {slope} ln(ELF) {intercept}, R² = {fit['r_squared']:.3f}"


def fit_sentence(study: Study) -> str:
    fit = study.lcoe_fit
    return f"Least squares through the proven points gives {fit_text(fit)}." if fit else ""


def point_title(case: CaseResult) -> str:
    """A sweep's point in words, such as "ELF limit 0.01"."""
    return ", ".join(
        f"{key_title(case.labels, key)} {value_in_words(value)}" for key, value in case.values.items()
    )


def _sweep_findings(study: Study) -> list[str]:
    solutions = [case.main for case in study.cases]
    labels = study.cases[0].labels
    optimum = labels.optimum if solutions[0].dispatch == "rule" else "foresight optimum"
    counted = Counter(solution.status for solution in solutions)
    unproven = sum(not solution.proven for solution in solutions)
    if len(solutions) == 1:
        lead = solution_sentence(solutions[0], labels)
    else:
        lead = (
            f"Of {len(solutions)} points, {counted['optimal']} have a proven {optimum}, "
            f"{counted['infeasible']} no feasible design and {unproven} an unfinished proof."
        )
    objectives = [solution.objective for solution in solutions if solution.objective is not None]
    objective_names = {(case.labels.objective_title, case.labels.unit) for case in study.cases}
    if len(objectives) > 1 and len(objective_names) == 1:
        extent = f"{precise(min(objectives))} to {precise(max(objectives))} {labels.unit}".rstrip()
        lead += f" The {'best design found' if unproven else 'optimum'} runs from {extent}."
    texts = [lead, fit_sentence(study)]
    for case in study.cases:
        notes = [
            *case.main.warnings,
            *own_search_findings(case),
            *slight_differences(case),
            *Failures(case.runs).sentences,
        ]
        if case.main.diagnosis:
            notes.append(case.main.diagnosis["message"])
        texts += [f"At {point_title(case)}: {note}" for note in notes]
    return [text for text in texts if text] + checked_sentences(solutions) + _meaning(study)


def study_findings(study: Study) -> list[str]:
    if study.plan.suite:
        return _suite_findings(study)
    if study.plan.kind == "sweep":
        return _sweep_findings(study)
    named = len(study.cases) > 1
    texts = [
        f"{case.label}: {text}" if named else text for case in study.cases for text in case_findings(case)
    ]
    return texts + _meaning(study)
