"""What the researcher should hear of a study, and their paper should not."""

from gridgap.comparison.output.penalties import penalised_runs
from gridgap.comparison.output.text.own_series import series_advice
from gridgap.comparison.output.text.solutions import solution_advice
from gridgap.comparison.results.case import CaseResult
from gridgap.comparison.results.designs import solution_title
from gridgap.comparison.results.study import Study

CAREFUL_BASELINE = (
    "The method trial never leaves a technology out on purpose, so it may be an unfair baseline here. "
    "For a fairer one, add trial-careful to the methods."
)
STATE_THE_LIMIT = (
    "To have a design with a penalty counted as infeasible, let the function return infinity for it. Or return the "
    "limited score beside the cost, and state its limit in the case, as in limits = { lpsp = { max = 0.01 } }."
)
#: Trial and error that lands further than this above the optimum may have missed a whole technology.
FAR_OFF = 0.05


def study_advice(study: Study) -> list[str]:
    """A sweep's points and the suite's problems are too many for a word on each."""
    advice = []
    if not study.plan.suite and study.plan.kind != "sweep":
        for case in study.cases:
            start = f"{case.label}: " if len(study.cases) > 1 else ""
            advice += [start + text for text in _case_advice(case)]
    return advice + _baseline_advice(study)


def _case_advice(case: CaseResult) -> list[str]:
    advice = []
    for solution in reversed(case.benchmarks.solutions):
        text = solution_advice(solution, case.labels) if case.shows_design_of(solution) else solution.advice
        if text:
            advice.append(f"{solution_title(solution, case.labels)}: {text}")
    if penalised_runs(case):
        advice.append(STATE_THE_LIMIT)
    return advice + series_advice(case)


def _baseline_advice(study: Study) -> list[str]:
    """Trial and error with listed tries is the user's own baseline, and gets no advice. Nor does one on a penalty."""
    names = {
        method["label"]: method["name"] for method in study.plan.methods if not any(method.get("tries", ()))
    }
    gaps = [
        row["median_search_gap_to_best_known"]
        for case in study.cases
        for row in case.summary
        if names.get(row["method"]) == "trial"
        and all(run.method != row["method"] for run in penalised_runs(case))
    ]
    is_far_off = any(gap is None or gap > FAR_OFF for gap in gaps)
    return [CAREFUL_BASELINE] if is_far_off and "trial-careful" not in names.values() else []
