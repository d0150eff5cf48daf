"""The table of a sensitivity study: the base, and two rows for each parameter."""

from typing import Any

from gridgap.comparison.output.tables.study_frame import STATUS
from gridgap.comparison.output.tables.table import Cell, Column, Table
from gridgap.comparison.output.text.data_notes import data_note
from gridgap.comparison.output.text.key_titles import key_title
from gridgap.comparison.output.text.numbers import (
    as_given,
    count_text,
    in_percent,
    percent,
    precise,
    tolerance_text,
)
from gridgap.comparison.output.text.prose import sentences
from gridgap.comparison.output.text.sensitivity import (
    by_text,
    optimum_name,
    score_name,
    value_writer,
    whole_steps_sentence,
)
from gridgap.comparison.results.plans import MovedParameter
from gridgap.comparison.results.sensitivity import CaseOptimum, Sensitivity, SwingEnd, has_a_scale
from gridgap.models.solve.function.problem import FunctionProblem
from gridgap.models.system.system import System
from gridgap.models.titles import titled

CUT_SHORT = "*"
UNPROVEN = "†"
ON_A_BOUND = "‡"
_MEANINGS = {
    CUT_SHORT: "The move was cut short at the least or the largest value that is allowed.",
    UNPROVEN: "Not proven: it rests on the best design that was found.",
    ON_A_BOUND: "At a bound of its range.",
}
STATUS_OF_OUTCOME = STATUS | {"penalty": "seems a penalty"}


def signed_percent(value: float) -> str:
    return f"+{percent(value)}" if value > 0 else percent(value)


def _signed_amount(value: float) -> str:
    return f"+{precise(value)}" if value > 0 else precise(value)


def _marked(value: float | None, sign: str, is_marked: bool) -> Cell | None:
    return None if value is None else Cell(value, sign=sign if is_marked else "")


class _Layout:
    """Which columns the table has, and the cells of one outcome in them."""

    def __init__(self, study: Sensitivity) -> None:
        self.study = study
        self.labels = study.cases[0].labels
        self.variables = study.cases[0].problem.variables
        self.in_percent = has_a_scale(study.base) or study.base.score is None
        outcomes = [study.base, *(end.outcome for swing in study.swings for end in swing.ends)]
        self.has_status = any(outcome.status != "optimal" for outcome in outcomes)
        self.has_bound = any(not outcome.solution.proven for outcome in outcomes)
        #: Where both optima were asked for: the ends with foresight, by their parameter's key and their direction.
        self.with_foresight: dict[tuple[str, str], SwingEnd] = {}
        if len(study.plan.dispatches) > 1:
            for parameter, ends in study.swings_under("foresight"):
                self.with_foresight |= {(parameter.key, end.direction): end for end in ends}

    def _change_column(self, name: str) -> Column:
        if self.in_percent:
            return Column(f"{name} (%)", signed_percent)
        return Column(titled(name, self.labels.unit), _signed_amount)

    @property
    def columns(self) -> list[Column]:
        unit = self.labels.unit
        columns = [
            Column("Parameter", in_csv=False),
            Column("Base value", as_given, in_csv=False),
            Column("Parameter", printed=False),
            Column("Key", printed=False),
            Column("Direction", printed=False),
            Column("Base value", as_given, printed=False),
            Column("Moved to", as_given),
            Column("Cut short", printed=False),
            Column(titled(score_name(self.study), unit), precise),
            self._change_column("Change"),
            *(Column(self.labels.heading(name), count_text) for name in self.variables),
            Column("Status", printed=self.has_status),
            Column(
                titled("Upper bound" if self.study.sign < 0 else "Lower bound", unit),
                precise,
                printed=self.has_bound,
            ),
            Column("At a bound", printed=False),
        ]
        if self.with_foresight:
            columns += [Column(titled("MILP", unit), precise), self._change_column("MILP's change")]
            columns.append(Column("MILP's status", printed=False))
        return columns

    def _score_and_change(self, outcome: CaseOptimum, end: SwingEnd | None) -> list[Cell | None]:
        score = _marked(outcome.score, UNPROVEN, not outcome.solution.proven)
        if end is None:
            return [score, None]
        change = in_percent(end.change) if self.in_percent else end.difference
        return [score, _marked(change, UNPROVEN, not end.is_proven)]

    def _results(self, outcome: CaseOptimum, end: SwingEnd | None) -> list[Any]:
        on_a_bound = outcome.sizes_on_a_bound
        bound = outcome.solution.lower_bound
        return [
            *self._score_and_change(outcome, end),
            *(_marked(outcome.design.get(name), ON_A_BOUND, name in on_a_bound) for name in self.variables),
            STATUS_OF_OUTCOME[outcome.status],
            None if bound is None else self.study.sign * bound + 0.0,
            "; ".join(on_a_bound),
        ]

    def _of_milp(self, outcome: CaseOptimum, end: SwingEnd | None) -> list[Any]:
        return [*self._score_and_change(outcome, end), STATUS_OF_OUTCOME[outcome.status]]

    def base_row(self) -> list[Any]:
        row = ["Base case", "", "Base case", "", "", "", "", "", *self._results(self.study.base, None)]
        for end in list(self.with_foresight.values())[:1]:
            row += self._of_milp(end.base, None)
        return row

    def end_row(self, parameter: MovedParameter, end: SwingEnd) -> list[Any]:
        title = key_title(self.labels, parameter.key)
        write = value_writer(parameter)
        base_value = Cell(parameter.value, write=write)
        is_cut_short = end.move.is_cut_short
        row: list[Any] = [title, base_value] if end.direction == "down" else ["", ""]
        row += [title, parameter.key, end.direction, base_value]
        row += [
            Cell(end.move.value, write=write, sign=CUT_SHORT if is_cut_short else ""),
            "yes" if is_cut_short else "no",
        ]
        row += self._results(end.outcome, end)
        if with_foresight := self.with_foresight.get((parameter.key, end.direction)):
            row += self._of_milp(with_foresight.outcome, with_foresight)
        return row


def _note(study: Sensitivity, rows: list[list[Any]]) -> str:
    problem = study.cases[0].problem
    signs = {cell.sign for row in rows for cell in row if isinstance(cell, Cell)}
    tolerance = tolerance_text(case.main.tolerance for case in study.cases)
    has_series = any(parameter.is_series for parameter in study.moves.parameters)
    has_scenarios = isinstance(problem, System) and problem.case.scenarios
    is_negative = (study.base.score or 0) < 0 and has_a_scale(study.base)
    return sentences(
        f"Optimal means proven within {tolerance}, and a smaller change is given as 0.",
        f"{score_name(study)} is maximised." if study.sign < 0 else "",
        "A change is a share of the base's magnitude." if is_negative else "",
        whole_steps_sentence(study),
        "A series is given by its mean." if has_series else "",
        "A value is that of the likeliest scenario that has it." if has_scenarios else "",
        *(f"{sign} {meaning}" for sign, meaning in _MEANINGS.items() if sign in signs),
        # A paper states the doubt, and not the flag that would remove it.
        *(f"{caution.partition('. ')[0]}." for caution in study.moves.cautions),
    )


def unlisted_parameters_table(study: Sensitivity) -> Table | None:
    """Among the inputs of a function whose case lists no parameters, and so has no such table."""
    problem = study.cases[0].problem
    if not isinstance(problem, FunctionProblem) or problem.parameters:
        return None
    rows = [
        [key_title(problem.labels, parameter.key), parameter.value] for parameter in study.moves.parameters
    ]
    caption = f"{problem.name}: the parameters that were moved, as the function's code sets them."
    return Table(
        "parameters", caption, [Column("Parameter"), Column("Value", as_given)], rows, problem.data_note
    )


def sensitivity_table(study: Sensitivity) -> Table:
    layout = _Layout(study)
    rows = [layout.base_row()]
    rows += [layout.end_row(parameter, end) for parameter, ends in study.swings for end in ends]
    what = f"the {optimum_name(study)}{', or the best design found,' if layout.has_bound else ''}"
    caption = (
        f"{study.cases[0].problem.name}: {what} with each parameter moved down and up by {by_text(study)}, in units of "
        "each size."
    )
    group_starts = tuple(range(1, len(rows), 2))
    return Table(
        "sensitivity", caption, layout.columns, rows, data_note(study), _note(study, rows), 3, group_starts
    )
