"""What the figures of a search measure the runs from: the proven optimum, or else the best known design.

An open proof's bound may lie far below every design. Gaps to it would then all be alike, and no run would reach a
target. So the figures use the best known design, and their data has the gaps to the bound beside those.
"""

from dataclasses import dataclass

from gridgap.comparison.output.text.numbers import MARKS, precise
from gridgap.comparison.output.text.solutions import share
from gridgap.comparison.results.case import CaseResult
from gridgap.comparison.results.gaps import share_above

TO_BEST_KNOWN = "Gap to the best known (%)"


@dataclass(frozen=True)
class Yardstick:
    result: CaseResult

    @property
    def is_proven(self) -> bool:
        return self.result.benchmarks.proven("rule")

    @property
    def has_open_bound(self) -> bool:
        """Whether the tables' search gaps are to a bound, and so differ from those that are drawn."""
        return self.result.benchmarks.at_most["search_gap"]

    @property
    def objective(self) -> float | None:
        if self.has_open_bound:
            return self.result.best_known["search_gap"]
        return self.result.benchmarks.base("rule")

    @property
    def name(self) -> str:
        return self.result.labels.optimum if self.is_proven else "best known design"

    @property
    def axis_title(self) -> str:
        return "Search gap (%)" if self.is_proven else TO_BEST_KNOWN

    @property
    def search_gap_title(self) -> str:
        """For the column of a figure's data that has the search gap as the tables give it."""
        mark = MARKS[self.result.benchmarks.marks["search_gap"]]
        return f"Search gap, {mark} (%)" if mark else "Search gap (%)"

    def percent_above(self, objective: float | None) -> float | None:
        """None where there is no objective, and where the yardstick is 0."""
        gap = None if objective is None else share_above(objective, self.objective, proven=True)
        return None if gap is None else 100 * gap

    @property
    def caveat(self) -> str:
        """For a caption."""
        if self.is_proven or self.objective is None:
            return ""
        bound = self.result.main.lower_bound
        if bound is None:
            return "That design is not proven optimal, and there is no bound."
        gap = share_above(self.objective, bound, proven=False)
        unproven = "That design is not proven optimal"
        if gap is None:
            return f"{unproven}, and the lower bound is {precise(bound)}."
        return f"{unproven}: it lies {share(gap)} above the lower bound."
