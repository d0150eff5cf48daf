"""The results of a solve, a comparison or a sweep, over all its cases."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

from gridgap.comparison.results import significance, statistics
from gridgap.comparison.results.case import CaseResult
from gridgap.comparison.results.plans import Plan
from gridgap.comparison.results.settings import MethodSettings
from gridgap.comparison.results.showable import Showable
from gridgap.heuristics.running import Run
from gridgap.models.solution import Solution

if TYPE_CHECKING:
    import pandas as pd

MAX_ELF = "reliability.max_elf"


class Study(Showable):
    """Public: `runs`, `summary`, `points`, `foresight`, `rule`, `dispatch_gap`, `sensitivity`, `figure`, `to_dict`."""

    def __init__(self, plan: Plan, cases: list[CaseResult], versions: dict[str, str]) -> None:
        self.plan = plan
        self.cases = cases
        self.versions = versions
        #: The sensitivity study of the same case, if its folder holds one.
        self.sensitivity: Study | None = None

    def __repr__(self) -> str:
        return f"Study({self.plan.kind}, cases={[case.label for case in self.cases]})"

    @property
    def foresight(self) -> Solution | None:
        """The first case's foresight optimum."""
        return self.cases[0].benchmarks.foresight

    @property
    def rule(self) -> Solution | None:
        """The first case's rule optimum."""
        return self.cases[0].benchmarks.rule

    @property
    def dispatch_gap(self) -> float | None:
        return self.cases[0].benchmarks.dispatch_gap

    @property
    def runs(self) -> "pd.DataFrame":
        """One row for each run."""
        no_run = Run(method="", seed=None, evaluations=None, seconds=None)
        columns = list(self.cases[0].run_row(no_run))  # a study without runs has them too
        return _frame([row for case in self.cases for row in case.run_rows()], columns)

    @property
    def summary(self) -> "pd.DataFrame":
        """One row for each case and method."""
        return _frame([{"case": case.label} | row for case in self.cases for row in case.summary])

    @property
    def points(self) -> "pd.DataFrame":
        """One row for each case, or each point of a sweep."""
        return _frame(
            [
                case.values | _headline(case) | {"dispatch_gap": case.benchmarks.dispatch_gap}
                for case in self.cases
            ]
        )

    @cached_property
    def method_settings(self) -> MethodSettings:
        return MethodSettings(self.plan.methods, [(case.label, case.runs) for case in self.cases])

    @cached_property
    def friedman(self) -> dict[str, Any] | None:
        """Friedman's test of whether the methods differ over the cases, with their mean ranks."""
        return significance.friedman([case.runs for case in self.cases if case.runs])

    @cached_property
    def targets_reached(self) -> dict[str, list[list[float]]]:
        """For each method and case, the evaluations at which its runs reached the ranking's targets, in order.

        A target that a run never reached counts as infinity. Imported runs have no history, and are left out.
        """
        reached: dict[str, list[list[float]]] = {}
        for case in self.cases:
            optimum = case.benchmarks.base("rule")
            if optimum is None:
                continue
            for label, runs in case.runs.items():
                is_imported = runs[0].seconds is None
                if is_imported:
                    continue
                evaluations = [
                    statistics.reached_at(run, optimum, target)
                    for run in runs
                    for target in statistics.RANKING_TARGETS
                ]
                reached.setdefault(label, []).append(sorted(evaluations))
        return reached

    @cached_property
    def ranking(self) -> list[dict[str, Any]]:
        """The methods over all cases, best first. Of two with one mean rank, the one that failed more comes later."""
        mean_ranks = (self.friedman or {}).get("mean_ranks", {})
        rows = [self._ranking_row(label, mean_rank) for label, mean_rank in mean_ranks.items()]
        return sorted(rows, key=lambda row: (row["mean_rank"], row["failed_runs"]))

    def _ranking_row(self, label: str, mean_rank: float) -> dict[str, Any]:
        shares_reached = [
            sum(map(math.isfinite, evaluations)) / len(evaluations)
            for evaluations in self.targets_reached.get(label, [])
        ]
        summaries = [row for case in self.cases for row in case.summary if row["method"] == label]
        gaps = [row["median_search_gap"] for row in summaries]
        return {
            "method": label,
            "mean_rank": mean_rank,
            "targets_reached": sum(shares_reached) / len(shares_reached) if shares_reached else None,
            "worst_median_search_gap": None if None in gaps else max(gaps),
            "runs": sum(row["runs"] for row in summaries),
            "failed_runs": sum(row["failed_runs"] for row in summaries),
        }

    @property
    def lcoe_fit(self) -> dict[str, float] | None:
        """For a sweep over `max_elf` alone: the logarithmic fit through its proven optima."""
        if list(self.cases[0].values) != [MAX_ELF]:
            return None
        max_elfs = []
        lcoes = []
        for case in self.cases:
            lcoe = _headline(case)["lcoe"]
            if case.main.status == "optimal" and lcoe is not None:
                max_elfs.append(case.values[MAX_ELF])
                lcoes.append(lcoe)
        return statistics.log_fit(max_elfs, lcoes)

    @property
    def found_feasible(self) -> bool:
        return any(
            case.main.design is not None or any(run.feasible for run in case.all_runs) for case in self.cases
        )

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        about = {
            "settings": self.plan.to_dict(),
            "method_settings": self.method_settings.rows,
            "versions": self.versions,
            "friedman": self.friedman,
            "ranking": self.ranking,
        }
        if self.plan.kind == "sweep":
            points = [
                {"values": case.values} | _headline(case) | case.to_dict() | {"runs": case.run_rows()}
                for case in self.cases
            ]
            return {
                "case": self.cases[0].problem.name,
                "data_note": points[0]["data_note"],
                "points": points,
                "lcoe_fit": self.lcoe_fit,
            } | about
        cases = [case.to_dict() for case in self.cases]
        runs = [row for case in self.cases for row in case.run_rows()]
        added = {"sensitivity": self.sensitivity.to_dict()} if self.sensitivity else {}
        return cases[0] | {"runs": runs, "cases": cases} | about | added


def _headline(case: CaseResult) -> dict[str, Any]:
    """The main figures of a case's optimum."""
    solution = case.main
    scores = solution.scores or {}
    return {
        "status": solution.status,
        "design": solution.design,
        "cost": solution.cost,
        "objective": solution.objective,
        "lower_bound": solution.lower_bound,
        "tolerance": solution.tolerance,
        "npc": scores.get("npc"),
        "lcoe": scores.get("lcoe"),
        "elf": scores.get("elf"),
        "lpsp": scores.get("lpsp"),
    }


def _frame(rows: list[dict[str, Any]], columns: list[str] | None = None) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(rows, columns=columns)
