"""What the researcher should hear of a study, and their paper should not."""

from gridgap.comparison.output.penalties import outlying_runs
from gridgap.comparison.output.text.numbers import precise
from gridgap.comparison.output.text.own_series import series_advice
from gridgap.comparison.output.text.prose import listed
from gridgap.comparison.output.text.solutions import solution_advice
from gridgap.comparison.results.case import CaseResult
from gridgap.comparison.results.designs import solution_title
from gridgap.comparison.results.study import Study

CAREFUL_BASELINE = (
    "The method trial never leaves a technology out on purpose, so it may be an unfair baseline here. "
    "For a fairer one, add trial-careful to the methods."
)
STATE_THE_LIMIT = (
    "If that is a penalty for breaking a limit, gridgap cannot tell, and counts such a run as feasible. To have it "
    "counted as infeasible, return the limited score beside the cost and state the limit in the case, as in "
    "limits = { lpsp = { max = 0.01 } }, or return infinity in place of the penalty."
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
    return advice + _penalty_advice(case) + series_advice(case)


def _penalised_methods(case: CaseResult) -> list[str]:
    """Those with a run that ends on what may be a penalty. Only a function can have one."""
    runs = outlying_runs(case) if case.problem.keeps_calls else []
    return list(dict.fromkeys(run.method for run in runs))


def _penalty_advice(case: CaseResult) -> list[str]:
    if not (methods := _penalised_methods(case)):
        return []
    objectives = [run.objective or 0.0 for run in outlying_runs(case)]
    count, verb = ("One run", "ends") if len(objectives) == 1 else (f"{len(objectives):,} runs", "end")
    value = precise(min(objectives)) + (" or more" if len(set(objectives)) > 1 else "")
    return [f"{count} of {listed(methods)} {verb} at {value}, far above the other designs. {STATE_THE_LIMIT}"]


def _baseline_advice(study: Study) -> list[str]:
    """Trial and error with listed tries is the user's own baseline, and gets no advice. Nor does one on a penalty."""
    names = {
        method["label"]: method["name"] for method in study.plan.methods if not any(method.get("tries", ()))
    }
    gaps = [
        row["median_search_gap_to_best_known"]
        for case in study.cases
        for row in case.summary
        if names.get(row["method"]) == "trial" and row["method"] not in _penalised_methods(case)
    ]
    is_far_off = any(gap is None or gap > FAR_OFF for gap in gaps)
    return [CAREFUL_BASELINE] if is_far_off and "trial-careful" not in names.values() else []
