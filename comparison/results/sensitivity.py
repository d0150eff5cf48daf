"""The results of a sensitivity study: the optimum with each parameter moved down and up, beside the case's own."""

from dataclasses import dataclass
from functools import cached_property
from statistics import median
from typing import TYPE_CHECKING, Any, NamedTuple

from gridgap.comparison.results.case import CaseResult
from gridgap.comparison.results.plans import Move, MovedParameter, SensitivityPlan
from gridgap.comparison.results.study import Study
from gridgap.models.notices import Notice, as_notice, input_warning, write_warnings
from gridgap.models.solution import Solution, noise, on_upper_bound
from gridgap.models.solve.function.problem import FunctionProblem

if TYPE_CHECKING:
    import pandas as pd

#: A function's optimum is taken for a penalty if it worsens by this many times both the base optimum and the usual
#: change,
PENALTY_JUMP = 10
#: and by this much at least. A share such as the LPSP may well rise tenfold, but a penalty is chosen to be huge.
MIN_PENALTY = 1e5


@dataclass(frozen=True)
class CaseOptimum:
    """The optimum of the case itself, or with one parameter moved."""

    case: CaseResult
    solution: Solution
    #: What is optimised, as its user states it: the objective, or its negative where a score is maximised.
    score: float | None
    is_penalty: bool

    @property
    def status(self) -> str:
        """That of its solution, or "penalty"."""
        return "penalty" if self.is_penalty else self.solution.status

    @property
    def design(self) -> dict[str, float]:
        """Empty if there is none to show. Under a penalty, any design would do as well."""
        return {} if self.is_penalty else self.solution.design or {}

    @property
    def sizes_on_a_bound(self) -> list[str]:
        """Those that a wider range might change. A size of 0 could be no smaller anyway."""
        if not self.design:
            return []
        problem = self.case.problem
        on_upper = on_upper_bound(problem, self.design)
        return [
            name
            for name, (low, high) in zip(problem.variables, problem.bounds, strict=True)
            if name in on_upper or (self.design[name] == low < high and low != 0)
        ]


@dataclass(frozen=True)
class SwingEnd:
    """One end of a parameter's range. Where a limit left no room to move, its outcome is the base's."""

    direction: str  # "down" or "up"
    move: Move
    outcome: CaseOptimum
    base: CaseOptimum

    @property
    def is_proven(self) -> bool:
        """Whether its change is that between two proven optima."""
        return self.outcome.status == self.base.status == "optimal"

    @property
    def difference(self) -> float | None:
        """Of the score from the base's. One that the proofs' tolerance could explain is 0."""
        score, base = self.outcome.score, self.base.score
        if score is None or base is None or self.outcome.is_penalty or self.base.is_penalty:
            return None
        tolerance = max(self.outcome.solution.tolerance, self.base.solution.tolerance)
        return 0.0 if abs(score - base) <= noise(min(abs(score), abs(base)), tolerance) else score - base

    @property
    def change(self) -> float | None:
        """As a share of the base's magnitude, so that a rise is positive below 0 too."""
        if self.difference is None or not has_a_scale(self.base):
            return None
        return self.difference / abs(self.base.score or 0.0)


def has_a_scale(base: CaseOptimum) -> bool:
    """Whether a change can be a share of it, which takes a score that its proof can tell from 0."""
    return base.score is not None and abs(base.score) > noise(0.0, base.solution.tolerance)


class Swing(NamedTuple):
    """A parameter with its two ends: one row of a tornado."""

    parameter: MovedParameter
    ends: tuple[SwingEnd, SwingEnd]

    @property
    def width(self) -> float:
        """From the least to the largest score, of the base and of the ends that have one."""
        differences = [0.0, *(end.difference or 0.0 for end in self.ends)]
        return max(differences) - min(differences)

    @property
    def changes_nothing(self) -> bool:
        return all(end.is_proven and end.difference == 0 for end in self.ends)


class Sensitivity(Study):
    """Public: `points`, `warnings`, `foresight`, `rule`, `figure` and `to_dict`. The first case is the base."""

    @property
    def moves(self) -> SensitivityPlan:
        assert self.plan.sensitivity is not None
        return self.plan.sensitivity

    @property
    def dispatch(self) -> str:
        """That of the tornado: the rule's, unless foresight alone was asked for."""
        return self.cases[0].main.dispatch

    @property
    def sign(self) -> int:
        """−1 where a score is maximised."""
        problem = self.cases[0].problem
        return problem.sign if isinstance(problem, FunctionProblem) else 1

    @property
    def base(self) -> CaseOptimum:
        return self._outcomes(self.dispatch)[0]

    @cached_property
    def swings(self) -> list[Swing]:
        """The widest first."""
        return sorted(self.swings_under(self.dispatch), key=lambda swing: -swing.width)

    def swings_under(self, dispatch: str) -> list[Swing]:
        outcomes = self._outcomes(dispatch)

        def end(direction: str, move: Move) -> SwingEnd:
            return SwingEnd(direction, move, outcomes[move.position or 0], outcomes[0])

        return [
            Swing(parameter, (end("down", parameter.down), end("up", parameter.up)))
            for parameter in self.moves.parameters
        ]

    def _outcomes(self, dispatch: str) -> list[CaseOptimum]:
        outcomes = []
        for case, is_penalty in zip(self.cases, self._penalties, strict=True):
            solution = case.benchmarks.of(dispatch)
            assert solution is not None
            score = None if solution.objective is None else self.sign * solution.objective + 0.0
            outcomes.append(CaseOptimum(case, solution, score, is_penalty))
        return outcomes

    @cached_property
    def _penalties(self) -> list[bool]:
        """For each case, whether its optimum seems to be what a function returns for a design that it rejects."""
        objectives = [case.main.objective for case in self.cases]
        is_flat = [
            objective is not None and objective == plateau
            for objective, plateau in zip(objectives, self.moves.plateaus, strict=True)
        ]
        base = objectives[0]
        if base is None or not isinstance(self.cases[0].problem, FunctionProblem):
            return is_flat
        rises = [0.0 if objective is None else objective - base for objective in objectives]
        # Beside a base near 0, as where costs and income balance, the other changes give the scale.
        usual = median(sorted(map(abs, rises[1:]))[:-1] or [0.0])
        jump = max(PENALTY_JUMP * max(abs(base), usual), MIN_PENALTY)
        return [flat or rise > jump for flat, rise in zip(is_flat, rises, strict=True)]

    @property
    def warnings(self) -> list[Notice]:
        """About the case's inputs, about what was moved, and about the inputs at an end."""
        of_base = self.cases[0].warnings
        of_ends = [
            as_notice(warning).reworded(f"At {case.label}: {warning}")
            for case in self.cases[1:]
            for warning in case.warnings
            if warning not in of_base
        ]
        cautions = [input_warning(None, text) for text in self.moves.cautions]
        return list(dict.fromkeys([*of_base, *cautions, *of_ends]))

    @property
    def points(self) -> "pd.DataFrame":
        """One row for each end of each parameter, the widest swing first."""
        import pandas as pd

        return pd.DataFrame(
            [
                {"key": swing.parameter.key, "direction": end.direction} | _end_row(end)
                for swing in self.swings
                for end in swing.ends
            ]
        )

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        problem = self.cases[0].problem
        parameters = [
            {"key": swing.parameter.key, "value": swing.parameter.value, "swing": swing.width}
            | {end.direction: _end_row(end) | _solves(end.outcome) for end in swing.ends}
            for swing in self.swings
        ]
        return {
            "case": problem.name,
            "data_note": problem.data_note,
            **write_warnings(self.warnings),
            "by": self.moves.by,
            "dispatch": self.dispatch,
            "maximise": self.sign < 0,
            "base": _outcome_row(self.base) | _solves(self.base),
            "parameters": parameters,
            "left_out": self.moves.left_out,
            "settings": self.plan.to_dict(),
            "versions": self.versions,
        }


def _outcome_row(outcome: CaseOptimum) -> dict[str, Any]:
    solution = outcome.solution
    return {
        "status": outcome.status,
        "design": solution.design,
        "objective": solution.objective,
        "lower_bound": solution.lower_bound,
        "on_a_bound": outcome.sizes_on_a_bound,
    }


def _end_row(end: SwingEnd) -> dict[str, Any]:
    return {
        "value": end.move.value,
        "cut_short": end.move.is_cut_short,
        **_outcome_row(end.outcome),
        "difference": end.difference,
        "change": end.change,
        "change_is_proven": end.is_proven,
    }


def _solves(outcome: CaseOptimum) -> dict[str, Any]:
    benchmarks = outcome.case.benchmarks
    return {
        "foresight": benchmarks.foresight and benchmarks.foresight.to_dict(),
        "rule": benchmarks.rule and benchmarks.rule.to_dict(),
    }
