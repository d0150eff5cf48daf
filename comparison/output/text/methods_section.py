"""The methods section of a paper: the problem, how its optima were proven, and how the heuristics were run."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

from gridgap.comparison.output.failures import RULE, Failures
from gridgap.comparison.output.text.case_values import VARIED, function_parameters, range_text
from gridgap.comparison.output.text.data_notes import data_note, software
from gridgap.comparison.output.text.findings import NOT_RUN, extension_sentences
from gridgap.comparison.output.text.key_titles import key_title
from gridgap.comparison.output.text.method_settings import settings_sentences
from gridgap.comparison.output.text.numbers import as_given, tolerance_text, value_cell, value_in_words
from gridgap.comparison.output.text.own_search import own_search_sentences, within_the_budget
from gridgap.comparison.output.text.own_series import series_sentences
from gridgap.comparison.output.text.prose import listed
from gridgap.comparison.output.text.solutions import checked_sentences
from gridgap.comparison.results.case import CaseResult
from gridgap.comparison.results.settings import MethodSettings
from gridgap.comparison.results.study import Study
from gridgap.models.problem import Problem
from gridgap.models.solution import Solution
from gridgap.models.system.system import System

Paragraph = list[str]

#: What a system's limited scores mean, for a reader who meets them here first.
_MEANINGS = {
    "elf": "equivalent loss factor (ELF), the mean over the steps of unserved load over load,",
    "lpsp": "loss of power supply probability (LPSP), the share of the load's energy that is not served,",
    "lolp": "loss of load probability (LOLP), the share of steps with a shortfall,",
}


class _MethodOrigin(NamedTuple):
    """Of a built-in method that is made from a library."""

    title: str  # its name in a paper
    library: str
    references: tuple[str, ...]


class _Preset(NamedTuple):
    """The paper whose settings a preset has."""

    reference: str
    authors: str


_BUILT_IN = {
    "ga": _MethodOrigin("GA", "DEAP", ("goldberg", "deap")),
    "pso": _MethodOrigin("PSO", "pyswarms", ("kennedy-eberhart", "pyswarms")),
    "nsga2": _MethodOrigin("NSGA-II", "DEAP", ("nsga2", "deap")),
}
_PRESETS = {
    "ga-soedibyo": _Preset("soedibyo", "Soedibyo et al. (2012)"),
    "pso-sabri": _Preset("sabri", "Sabri et al. (2015)"),
}
#: Each library's title, by its name, which is also its key in references.bib.
_LIBRARIES = {"scipy": "SciPy", "mealpy": "mealpy", "pymoo": "pymoo"}
HEURISTICS_REFERENCES = {
    *(reference for origin in _BUILT_IN.values() for reference in origin.references),
    *(preset.reference for preset in _PRESETS.values()),
    *_LIBRARIES,
}
_TRIALS = {
    "trial": "starts from {start} and moves one size at a time, as an engineer might",
    "trial-careful": "is trial and error that also leaves each technology out and trades one size for another",
}
#: The most values of a swept key that a sentence lists.
MAX_VALUES = 15


class Cited(str):
    """A sentence with the keys of its references in references.bib, which paper.tex cites."""

    references: tuple[str, ...]

    def __new__(cls, text: str, *references: str) -> Self:
        sentence = super().__new__(cls, text)
        sentence.references = references
        return sentence


def _ranges(problem: Problem) -> str:
    labels = problem.labels
    ranges = []
    for name in problem.variables:
        unit = f" units of {labels.units[name]}" if name in labels.units else ""
        text, comma, kind = range_text(problem, name).partition(", ")
        ranges.append(f"{labels[name]} {text}{unit}{f' ({kind})' if comma else ''}")
    if not ranges:
        return "Every size was fixed."
    how = " in whole numbers" if problem.whole.all() else ", in whole numbers unless stated,"
    return f"The sizes were sought{how} within these ranges: {'; '.join(ranges)}."


def _limits(problems: Sequence[Problem]) -> str:
    """Of one problem, or of all the points of a sweep."""
    values: dict[tuple[str, int], dict[str, None]] = {}
    for problem in problems:
        for limit in problem.limits:
            values.setdefault((limit.score, limit.sign), {})[as_given(limit.value)] = None
    if not values:
        return "No score was limited."
    first = problems[0]
    conditions = []
    for (score, sign), texts in values.items():
        name = _MEANINGS.get(score) if isinstance(first, System) else None
        value = next(iter(texts)) if len(texts) == 1 else "the point's limit"
        conditions.append(
            f"its {name or first.labels.score(score)} was at {'most' if sign > 0 else 'least'} {value}"
        )
    return f"A design was feasible if {listed(conditions)}."


def _set_parameters(problems: Sequence[Problem]) -> list[str]:
    """Of a function. Those that a sweep varies have a sentence of their own."""
    settings = [
        f"{parameter.name} to {value_in_words(parameter.value)} {parameter.unit}".strip()
        for parameter in function_parameters(problems)
        if parameter.is_set and parameter.value is not VARIED
    ]
    return [f"The case set the function's {listed(settings)}."] if settings else []


def problem_sentences(problems: Sequence[Problem], by_rule: bool) -> list[str]:
    """Of one problem, or of all the points of a sweep, for which the first speaks where they differ."""

    def described(problem: Problem) -> list[str]:
        scoring = problem.labels.scoring if by_rule else problem.labels.scoring_with_foresight
        return [f"Each design was {scoring}.", _ranges(problem)]

    sentences = described(problems[0])
    if any(described(problem) != sentences for problem in problems[1:]):
        sentences.append("That was so at the first point, and the sweep changed it at the others.")
    return [*sentences, _limits(problems), *_set_parameters(problems)]


def _swept_values(cases: list[CaseResult], key: str) -> str:
    cells = dict.fromkeys(value_cell(case.values[key]) for case in cases)
    texts = [value_in_words(cell) for cell in cells]
    values = (
        listed(texts)
        if len(texts) <= MAX_VALUES
        else f"{len(texts):,} values, from {texts[0]} to {texts[-1]}"
    )
    return f"{key_title(cases[0].labels, key)} over {values}"


def _problem_paragraphs(study: Study) -> list[Paragraph]:
    cases = study.cases
    by_rule = "rule" in study.plan.dispatches
    if study.plan.kind == "sweep":
        swept = "; and ".join(_swept_values(cases, key) for key in cases[0].values)
        return [[*problem_sentences([case.problem for case in cases], by_rule), f"The sweep varied {swept}."]]
    paragraphs = [[*problem_sentences([case.problem], by_rule), *series_sentences(case)] for case in cases]
    if len(cases) == 1:
        return paragraphs
    return [[f"{case.label}.", *paragraph] for case, paragraph in zip(cases, paragraphs, strict=True)]


def checking_sentences(solutions: list[Solution]) -> list[str]:
    if not (sentences := checked_sentences(solutions)):
        return []
    lead = "The search ran on a trace of the study's own code, which was checked against that code."
    if len(solutions) > 1:
        lead += " What follows is the least that was checked for any one result."
    return [lead, *sentences]


def solver_references(methods: Sequence[str]) -> list[str]:
    """For the exact methods, by the names that solutions give them."""
    by_word = {
        "branch and bound": ("land-doig", "moore"),
        "decomposition": ("benders", "highs"),
        "whole model": ("pyomo",),
        "highs": ("highs",),
    }
    references: list[str] = []
    for word, keys in by_word.items():
        if any(word in name.lower() for name in methods):
            references += keys
    return references


def _milp_sentences(study: Study) -> list[str]:
    solutions = [case.benchmarks.foresight for case in study.cases if case.benchmarks.foresight]
    solvers = []
    references = []
    for method in dict.fromkeys(solution.method for solution in solutions):
        solver = method.partition(", ")[2]  # of "whole model, highs"
        solvers.append(
            f"whole by {solver}, through Pyomo" if solver else "by Benders decomposition with HiGHS"
        )
        references += solver_references([method])
    lead = (
        "The foresight optimum is that of a mixed-integer linear program (MILP) of the whole series, solved"
    )
    sentences: list[str] = [Cited(f"{lead} {', or '.join(solvers)}.", *dict.fromkeys(references))]
    if not all(solution.proven for solution in solutions):
        sentences.append("Where its optimum is not proven, its lower bound is used.")
    return sentences + extension_sentences(study)


def exact_paragraph(study: Study) -> Paragraph:
    cases = study.cases
    sentences = _milp_sentences(study) if "foresight" in study.plan.dispatches else []
    if searched := [case for case in cases if case.benchmarks.rule]:
        labels = searched[0].labels
        solvers = list(dict.fromkeys(case.main.method for case in searched))
        within = " that meets the limits" if any(case.problem.limits for case in searched) else ""
        text = f"The {labels.optimum}, the best design {labels.how}{within}, was sought by"
        sentences.append(Cited(f"{text} {' or '.join(solvers)}.", *solver_references(solvers)))
    sentences += checking_sentences([case.main for case in cases])
    tolerances = [solution.tolerance for case in cases for solution in case.benchmarks.solutions]
    sentences.append(
        f"An optimum is called proven only within {tolerance_text(tolerances)} of a lower bound; otherwise "
        "its lower bound is used and the gaps are upper bounds."
    )
    if any(case.main.lattice for case in cases):
        sentences.append(
            "Where the proof stayed open, the best design on a lattice was proven as well. That is not the "
            "optimum of the designs between its points, and no gap is measured to it."
        )
    if any(case.benchmarks.at_least["search_gap"] for case in cases):
        sentences.append(
            "Where there is no bound, the best known design is used, and the gaps are lower bounds."
        )
    return sentences


def _only_scores_listed_tries(name: str, methods: list[dict[str, Any]]) -> bool:
    return all(any(method.get("tries", ())) for method in methods if method["name"] == name)


def _trial_start(problems: Sequence[Problem]) -> str:
    starts = (
        "rules of thumb" if isinstance(problem, System) else "the middle of the ranges"
        for problem in problems
    )
    return " or, for a function, ".join(sorted(set(starts)))


def _origin_sentences(methods: list[dict[str, Any]], problems: Sequence[Problem]) -> list[str]:
    """Where the methods come from. A user's own has a digest of its code, and no reference."""
    names = list(dict.fromkeys(method["name"] for method in methods if "code" not in method))
    sentences: list[str] = []
    for family, (title, library, references) in _BUILT_IN.items():
        if any(name.partition("-")[0] == family for name in names):
            sentences.append(Cited(f"The built-in {title} uses {library}.", *references))
    for name in names:
        if name in _PRESETS:
            reference, authors = _PRESETS[name]
            sentences.append(Cited(f"The preset {name} follows {authors}.", reference))
        elif name in _TRIALS and not _only_scores_listed_tries(name, methods):
            sentences.append(f"The method {name} {_TRIALS[name].format(start=_trial_start(problems))}.")
    for library, title in _LIBRARIES.items():
        if taken := [name.partition(":")[2] for name in names if name.startswith(f"{library}:")]:
            sentences.append(
                Cited(f"{listed(taken)} {'is' if len(taken) == 1 else 'are'} {title}'s.", library)
            )
    return sentences


def run_sentences(
    problems: Sequence[Problem],
    settings: MethodSettings,
    runs: int,
    seed: int,
    budget: int,
    failures: Failures,
) -> list[str]:
    """What ran, with which settings, how often, and what failed."""
    described, *remarks = settings_sentences(settings)
    seeds = f"{runs} times, with seeds {seed} to {seed + runs - 1}" if runs > 1 else f"once, with seed {seed}"
    effort = f"Each stochastic method ran {seeds}, and each deterministic one once"
    effort += f"{within_the_budget(settings.methods, budget)}."
    failed = [*failures.sentences, RULE] if failures else ["No run failed."]
    return [described, *_origin_sentences(settings.methods, problems), *remarks, effort, *failed]


def imported_sentence(count: int) -> str:
    designs = "One design found elsewhere was" if count == 1 else f"{count:,} designs found elsewhere were"
    return f"{designs} scored again by the same simulator; their budget was not controlled."


def _heuristics_paragraph(study: Study) -> Paragraph:
    plan = study.plan
    sentences: Paragraph = []
    if study.method_settings.methods:
        failures = Failures(*(case.runs for case in study.cases))
        problems = [case.problem for case in study.cases]
        sentences += run_sentences(
            problems, study.method_settings, plan.runs, plan.seed, plan.budget, failures
        )
        sentences += [
            *own_search_sentences(study.cases),
            "Any feasible design ranked above any infeasible one.",
            "Runs that found none rank last in all statistics.",
            Cited("Intervals are 95% percentile bootstraps of the median (2,000 resamples).", "efron"),
        ]
    if any(case.tests for case in study.cases):
        text = (
            "Pairs were compared by two-sided Mann-Whitney tests, exact under ties or by permutation, with Holm's "
            "correction and the Vargha-Delaney effect size."
        )
        sentences.append(Cited(text, "mann-whitney", "holm", "vargha-delaney"))
    if study.friedman:
        text = "Over the cases, methods were ranked by their medians, with Friedman's and Nemenyi's tests."
        sentences.append(Cited(text, "friedman", "demsar"))
    if plan.methods and any(case.main.status == "infeasible" for case in study.cases):
        sentences.append(NOT_RUN)
    if plan.imported:
        sentences.append(imported_sentence(len(plan.imported)))
    return sentences


def closing_paragraph(problems: Sequence[Problem], note: str, versions: dict[str, str]) -> Paragraph:
    sentences = [note] if note else []
    series = [key for problem in problems if isinstance(problem, System) for key in problem.case.series]
    if any(key.endswith(".ghi_w_m2") for key in series):
        sentences.append(Cited("The irradiance on the array was worked out with pvlib.", "pvlib"))
    has_a_system = any(isinstance(problem, System) for problem in problems)
    return [*sentences, Cited(software(versions, has_a_system), "gridgap")]


def study_methods(study: Study) -> list[Paragraph]:
    closing = closing_paragraph([case.problem for case in study.cases], data_note(study), study.versions)
    paragraphs = [*_problem_paragraphs(study), exact_paragraph(study), _heuristics_paragraph(study), closing]
    return [paragraph for paragraph in paragraphs if paragraph]
