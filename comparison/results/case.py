"""The results on one case: its optima, the heuristics' runs, and what follows from them."""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any

from gridgap.comparison.results import significance, statistics
from gridgap.comparison.results.designs import ReportedDesign
from gridgap.comparison.results.gaps import Benchmarks, share_above
from gridgap.heuristics.running import Run
from gridgap.models.labels import Labels
from gridgap.models.notices import Notice, write_warnings
from gridgap.models.problem import Problem
from gridgap.models.solution import Solution, noise
from gridgap.models.solve.function.design_series import DesignSeries

#: The optima of a case before any is solved for.
UNSOLVED = Benchmarks(None, None)


@dataclass
class CaseResult:
    """One case of a comparison, or one point of a sweep."""

    label: str
    problem: Problem
    benchmarks: Benchmarks = UNSOLVED
    values: dict[str, Any] = field(default_factory=dict)  # a sweep's settings at this point
    runs: dict[str, list[Run]] = field(default_factory=dict)  # by method
    budget: int = 0  # evaluations for each run
    #: A function's own series and costs, by the key of each of `designs`.
    series: dict[str, DesignSeries] = field(default_factory=dict)

    def add(self, run: Run) -> None:
        self.runs.setdefault(run.method, []).append(run)

    def check(self, run: Run) -> None:
        """A run that beats a proven bound shows that one of the two is wrong, and ends the study."""
        if run.feasible and run.objective is not None:
            self.benchmarks.check(run.objective, f'The method "{run.method}"')

    @property
    def all_runs(self) -> list[Run]:
        return [run for runs in self.runs.values() for run in runs]

    @property
    def main(self) -> Solution:
        """The rule optimum, or the foresight optimum where that alone was asked for."""
        solution = self.benchmarks.rule or self.benchmarks.foresight
        assert solution is not None
        return solution

    @property
    def warnings(self) -> list[Notice]:
        """What was doubtful about the case's inputs."""
        return self.problem.warnings

    @cached_property
    def labels(self) -> Labels:
        return self.problem.labels

    @property
    def search_reference(self) -> str:
        """What a search gap is measured from, within a sentence."""
        return "the best known" if self.benchmarks.at_least["search_gap"] else f"the {self.labels.optimum}"

    @property
    def solutions_with_design(self) -> list[Solution]:
        """The exact solves that found a design, the rule's first. A MILP that only has the rule's is left out."""
        benchmarks = self.benchmarks
        foresight = None if benchmarks.foresight_is_only_a_bound else benchmarks.foresight
        return [solution for solution in (benchmarks.rule, foresight) if solution and solution.scores]

    def shows_design_of(self, solution: Solution | None) -> bool:
        return any(solution is shown for shown in self.solutions_with_design)

    @property
    def designs(self) -> list[ReportedDesign]:
        """What tables and figures set side by side: the MILP's design, the rule's, and each method's best."""
        return [replace(design, series=self.series.get(design.key)) for design in self._designs]

    @cached_property
    def _designs(self) -> list[ReportedDesign]:
        exact = [
            ReportedDesign.of_solution(solution, self.labels)
            for solution in reversed(self.solutions_with_design)
        ]
        best = [ReportedDesign.of_best_run(label, runs, self.problem) for label, runs in self.runs.items()]
        return exact + [design for design in best if design]

    @cached_property
    def summary(self) -> list[dict[str, Any]]:
        """A row of statistics for each method."""
        rows = [
            statistics.summarise(label, runs, self.benchmarks, self.budget)
            for label, runs in self.runs.items()
        ]
        for row, which in product(rows, ("best", "median", "worst")):
            for kind, gap in self.gaps_to_best_known(row[f"{which}_objective"]).items():
                row[f"{which}_{kind}_to_best_known"] = gap
        return rows

    @cached_property
    def best_known(self) -> dict[str, float | None]:
        """For each gap, the lowest objective that is known to be reached. The rule's designs are open to the MILP."""
        foresight = self.benchmarks.comparable.foresight
        rule = self.benchmarks.rule
        reached = [run.objective for run in self.all_runs if run.feasible]
        reached.append(rule.objective if rule else None)
        by_rule = [objective for objective in reached if objective is not None]
        by_milp = foresight.objective if foresight else None
        return {
            "gap": None if by_milp is None else min([by_milp, *by_rule]),
            "search_gap": min(by_rule, default=None),
        }

    def gaps_to_best_known(self, objective: float | None) -> dict[str, float | None]:
        """Where a proof is open, the true gap lies between this and the gap to the proof's bound."""
        return {
            kind: None if objective is None else share_above(objective, best, proven=True)
            for kind, best in self.best_known.items()
        }

    @cached_property
    def tests(self) -> list[dict[str, Any]]:
        """A rank test for each pair of methods."""
        medians = {row["method"]: row["median_objective"] for row in self.summary}
        tests = []
        for test in significance.with_failures(significance.pairwise(self.runs), self.summary):
            is_slight = self._within_tolerance(medians[test["first"]], medians[test["second"]])
            tests.append(test | {"within_tolerance": is_slight})
        return tests

    def _within_tolerance(self, first: float | None, second: float | None) -> bool:
        """Whether two objectives lie closer together than the proof can tell designs apart."""
        if first is None or second is None:
            return False
        return abs(first - second) <= noise(min(abs(first), abs(second)), self.main.tolerance)

    def run_rows(self) -> list[dict[str, Any]]:
        return [self.run_row(run) for run in self.all_runs]

    def run_row(self, run: Run) -> dict[str, Any]:
        """A row of `Study.runs`, and an entry of "runs" in `--json`."""
        gaps = self.benchmarks.gaps(run.objective if run.succeeded else None)
        return {
            "case": self.label,
            "method": run.method,
            "seed": run.seed,
            "evaluations": run.evaluations,
            "seconds": run.seconds,
            "design": run.design,
            "cost": run.cost,
            "feasible": run.feasible,
            "elf": run.elf,
            "lpsp": run.lpsp,
            "lcoe": run.lcoe,
            "error": run.error,
            "objective": run.objective,
            "npc": run.npc,
            "scores": run.scores,
            "gap": gaps["gap"],
            "search_gap": gaps["search_gap"],
            "settings": run.settings and run.settings.values,
        } | ({"own_search": asdict(run.own_search)} if run.own_search else {})

    def to_dict(self) -> dict[str, Any]:
        benchmarks = self.benchmarks
        designs = {
            key: shown.to_dict() | write_warnings(shown.notices)
            for key, shown in self.series.items()
            if shown.series or shown.costs or shown.notes
        }
        return {
            "case": self.label,
            "data_note": self.problem.data_note,
            **write_warnings(self.warnings),
            "foresight": benchmarks.foresight and benchmarks.foresight.to_dict(),
            "rule": benchmarks.rule and benchmarks.rule.to_dict(),
            "dispatch_gap": benchmarks.dispatch_gap,
            "at_most": benchmarks.at_most,
            "at_least": benchmarks.at_least,
            "summary": self.summary,
            "tests": self.tests,
        } | ({"designs": designs} if designs else {})
