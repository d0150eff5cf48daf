"""A sensitivity study in sentences: what it found, how it was done, and what was left out of it."""

import math
from collections.abc import Callable, Iterator

from gridgap.comparison.output.text.data_notes import data_note
from gridgap.comparison.output.text.key_titles import key_in_a_sentence, key_name_and_unit
from gridgap.comparison.output.text.methods_section import (
    Cited,
    Paragraph,
    closing_paragraph,
    exact_paragraph,
    problem_sentences,
    solver_references,
)
from gridgap.comparison.output.text.numbers import as_given, measured, percent, precise, tolerance_text
from gridgap.comparison.output.text.prose import listed, sentences
from gridgap.comparison.output.text.solutions import checked_sentences, solution_sentence
from gridgap.comparison.results.plans import MovedParameter
from gridgap.comparison.results.sensitivity import Sensitivity, Swing, SwingEnd
from gridgap.models.notices import Kind
from gridgap.models.system.system import System
from gridgap.models.titles import in_a_sentence

#: The findings give the figures of this many parameters. The table has them all.
MAX_DESCRIBED = 3


def score_name(study: Sensitivity) -> str:
    """Of what is optimised. A maximised score is given as itself, and not as the objective, which is its negative."""
    title = study.cases[0].labels.objective_title
    return title.removeprefix("−") if study.sign < 0 else title


def optimum_name(study: Sensitivity) -> str:
    return study.cases[0].labels.optimum if study.dispatch == "rule" else "foresight optimum"


def by_text(study: Sensitivity) -> str:
    return f"{as_given(100 * study.moves.by)}%"


def value_writer(parameter: MovedParameter) -> Callable[[float], str]:
    """A number has the digits that were used. The mean of a series is only a measure of it."""
    return measured if parameter.is_series else as_given


def _name(study: Sensitivity, parameter: MovedParameter) -> str:
    return key_in_a_sentence(study.cases[0].labels, parameter.key)


def _value(study: Sensitivity, parameter: MovedParameter, value: float) -> str:
    _, unit = key_name_and_unit(study.cases[0].labels, parameter.key)
    mean = "a mean of " if parameter.is_series else ""
    return f"{mean}{value_writer(parameter)(value)} {unit}".rstrip()


def _ends_where(study: Sensitivity, holds: Callable[[SwingEnd], object]) -> str:
    """Such as "the rate at 0.04 or eta at 0.7", since each is moved alone. It is empty if that holds for no end."""
    moves = [
        f"{_name(study, parameter)} at {_value(study, parameter, end.move.value)}"
        for parameter, ends in study.swings
        for end in ends
        if holds(end)
    ]
    return listed(moves, "or")


def _solved_ends(study: Sensitivity) -> list[SwingEnd]:
    return [end for swing in study.swings for end in swing.ends if end.move.position is not None]


def _proofs_sentence(study: Sensitivity) -> str:
    count = len(study.swings)
    subject = "One parameter was" if count == 1 else f"Each of {count} parameters was"
    moved = f"{subject} moved down and up by {by_text(study)}"
    ends = _solved_ends(study)
    proven = sum(end.outcome.status == "optimal" for end in ends)
    if proven == len(ends):
        return f"{moved}, and the {optimum_name(study)} was proven again for every move."
    return f"{moved}, and the {optimum_name(study)} was proven again for {proven} of the {len(ends)} moves."


def _effect(study: Sensitivity, end: SwingEnd) -> str:
    """Completes "the cost ..."."""
    if not end.difference:
        return "does not change"
    unit = study.cases[0].labels.unit
    size = (
        f"{precise(abs(end.difference))} {unit}"
        if end.change is None
        else f"{percent(100 * abs(end.change))}%"
    )
    return f"{'rises' if end.difference > 0 else 'falls'} by {size.rstrip()}"


def _swing_sentence(study: Sensitivity, swing: Swing) -> str:
    parameter = swing.parameter
    ends = [end for end in swing.ends if end.difference is not None and end.move.position is not None]
    whose = "optimal" if all(end.is_proven for end in ends) else "best known"
    first, *others = ends
    text = (
        f"With {_name(study, parameter)} moved from {_value(study, parameter, parameter.value)} to "
        f"{_value(study, parameter, first.move.value)}, the {whose} {in_a_sentence(score_name(study))} "
        f"{_effect(study, first)}"
    )
    for end in others:
        text += f", and at {_value(study, parameter, end.move.value)} it {_effect(study, end)}"
    return f"{text}."


def _ranking(study: Sensitivity) -> str:
    """The order is a finding only if every end has a proven optimum. An infeasible end has no width at all."""
    widest = [swing for swing in study.swings if swing.width > 0][:MAX_DESCRIBED]
    if not widest:
        return ""
    lead = ""
    if len(study.swings) > 1 and study.swings[0].width > study.swings[1].width:
        name = _name(study, widest[0].parameter)
        if all(end.is_proven for end in _solved_ends(study)):
            lead = f"The optimum is most sensitive to {name}."
        else:
            lead = f"Among the moves for which a design was found, the widest swing is that of {name}."
    return sentences(lead, *(_swing_sentence(study, swing) for swing in widest))


def _what_stays(study: Sensitivity) -> str:
    idle = [swing for swing in study.swings if swing.changes_nothing]
    same_sizes = [
        swing
        for swing in study.swings
        if not swing.changes_nothing
        and all(end.is_proven and end.outcome.design == end.base.design for end in swing.ends)
    ]
    texts = []
    if idle:
        names = listed(_name(study, swing.parameter) for swing in idle)
        tolerance = tolerance_text([study.base.solution.tolerance])
        texts.append(f"Moving {names} changes no optimum by more than the proofs' tolerance of {tolerance}.")
    if same_sizes and study.base.design:
        names = listed(_name(study, swing.parameter) for swing in same_sizes)
        texts.append(f"The optimal sizes stay the same for both moves of {names}.")
    return sentences(*texts)


def whole_steps_sentence(study: Sensitivity) -> str:
    """Of the whole numbers that moved by another share than the rest. It is empty if there are none."""
    moved = []
    for parameter, ends in study.swings:
        steps = [abs(end.move.value - parameter.value) for end in ends if not end.move.is_cut_short]
        if isinstance(parameter.value, int) and steps:
            share = steps[0] / abs(parameter.value)
            if not math.isclose(share, study.moves.by):
                moved.append(f"{_name(study, parameter)} moved by {100 * share:.3g}%")
    return f"To stay a whole number, {listed(moved)}." if moved else ""


def _doubts(study: Sensitivity) -> Iterator[str]:
    def solved_ends(holds: Callable[[SwingEnd], object]) -> str:
        return _ends_where(study, lambda end: end.move.position is not None and holds(end))

    if study.base.is_penalty:
        yield (
            "The optimum of the case itself seems to be only the function's penalty, since very different designs "
            "have the same value. So no change from it is given."
        )
    elif study.base.score is None:
        yield "The case itself has no known feasible design, so no change from it is given."
    elif study.base.status != "optimal":
        yield "The optimum of the case itself is not proven, and so no change from it is."
    if ends := solved_ends(lambda end: end.outcome.status == "infeasible"):
        yield f"It is proven that no design is feasible with {ends}."
    if ends := solved_ends(lambda end: end.outcome.is_penalty):
        yield (
            f"With {ends}, the best value seems to be only the function's penalty for a design that it rejects, so "
            "it is not taken as an optimum."
        )
    if ends := solved_ends(lambda end: not end.outcome.solution.proven and not end.outcome.is_penalty):
        yield f"The proof is unfinished with {ends}, so the optimum there may be better than what was found."
    if ends := solved_ends(lambda end: set(end.outcome.sizes_on_a_bound) - set(end.base.sizes_on_a_bound)):
        yield f"With {ends}, a size reaches a bound of its range, and a wider range may give a better design."
    if names := listed(study.cases[0].labels[name] for name in study.base.sizes_on_a_bound):
        yield f"In the case itself, the design is at a bound of its range for {names}."
    if ends := _ends_where(study, lambda end: end.move.is_cut_short):
        yield f"With {ends}, the move is less than {by_text(study)}, as the parameter may go no further."


def warnings_at_ends(study: Sensitivity) -> list[str]:
    """Of a kind that the base's solve does not have, such as failed calls. Each is quoted from its first case."""
    of_base = {(warning.kind, warning.place) for warning in study.base.solution.warnings}
    by_kind: dict[tuple[Kind, str | None], list[tuple[str, str]]] = {}
    for case in study.cases[1:]:
        for warning in case.main.warnings:
            if warning.kind != Kind.UPPER_BOUND and (warning.kind, warning.place) not in of_base:
                by_kind.setdefault((warning.kind, warning.place), []).append((case.label, warning))
    return [
        sentences(
            f"At {label}: {warning}",
            f"The like holds at {listed(other for other, _ in rest)}." if rest else "",
        )
        for (label, warning), *rest in by_kind.values()
    ]


def sensitivity_findings(study: Sensitivity) -> list[str]:
    """Those that follow the case's own optimum, which another study may have given."""
    texts = [
        sentences(_proofs_sentence(study), whole_steps_sentence(study), _ranking(study)),
        _what_stays(study),
        sentences(*_doubts(study)),
    ]
    return [text for text in texts if text] + warnings_at_ends(study)


def base_findings(study: Sensitivity) -> list[str]:
    base = study.base
    optimum = "" if base.is_penalty else solution_sentence(base.solution, base.case.labels)
    checks = checked_sentences(case.main for case in study.cases)
    warnings = [warning for warning in base.solution.warnings if warning.kind != Kind.UPPER_BOUND]
    return [text for text in (sentences(optimum, *checks), *warnings) if text]


def sensitivity_advice(study: Sensitivity) -> list[str]:
    """What was moved and what was not, for the researcher."""
    moves = study.moves
    advice = []
    if moves.are_found:
        names = listed(_name(study, parameter) for parameter in moves.parameters)
        advice.append(
            f"The case lists no parameters, so those that were found in its code were moved: {names}. To choose them, "
            "and to give them labels, units and limits, list them under [model.parameters]."
        )
    advice += [f"Left out: {reason}" for reason in moves.left_out.values()]
    if any(case.main.is_open for case in study.cases):
        advice.append(
            "A larger --time-limit may close the open proofs, which go on where the study is saved."
        )
    return advice


def sensitivity_paragraph(study: Sensitivity) -> Paragraph:
    moves = study.moves
    problem = study.cases[0].problem
    methods = list(dict.fromkeys(case.main.method for case in study.cases))
    paragraph = [
        f"In a one-at-a-time sensitivity study, each of these was moved down and up by {by_text(study)} of its value, "
        f"with all else held: {listed(_name(study, parameter) for parameter in moves.parameters)}.",
        Cited(
            f"For each move the {optimum_name(study)} was sought afresh, by {' or '.join(methods)}.",
            *solver_references(methods),
        ),
    ]
    if isinstance(problem, System):
        if any(parameter.key.endswith(".capital") for parameter in moves.parameters):
            paragraph.append(
                "A component's replacement cost moved with its capital cost, and its O&M cost did not."
            )
        if any(parameter.is_series for parameter in moves.parameters):
            paragraph.append("A series was scaled by the same factor at every step.")
        if problem.case.scenarios:
            paragraph.append("Each scenario's own value moved by that share.")
    elif moves.are_found:
        paragraph.append(
            "These are the numbers that the function's code assigns at its top level or as defaults."
        )
    if any(isinstance(parameter.value, int) for parameter in moves.parameters):
        paragraph.append("A whole number stayed whole, and moved by at least 1.")
    if any(move.is_cut_short for parameter in moves.parameters for move in (parameter.down, parameter.up)):
        paragraph.append("No parameter was moved beyond the values that are allowed for it.")
    if moves.left_out:
        names = listed(key_in_a_sentence(problem.labels, key) for key in moves.left_out)
        paragraph.append(f"The study left out {names}.")
    tolerance = tolerance_text(case.main.tolerance for case in study.cases)
    return [*paragraph, f"A change within the proofs' tolerance of {tolerance} counts as none."]


def added_paragraph(study: Sensitivity) -> Paragraph:
    """For the methods of a study to which this one was added."""
    checks = checked_sentences(case.main for case in study.cases[1:])
    lead = ["The trace was checked again for each move, and the weakest check follows."] if checks else []
    return [*sensitivity_paragraph(study), *lead, *checks]


def sensitivity_methods(study: Sensitivity) -> list[Paragraph]:
    """Of a study that stands alone."""
    problem = study.cases[0].problem
    return [
        problem_sentences([problem], by_rule=study.dispatch == "rule"),
        exact_paragraph(study),
        sensitivity_paragraph(study),
        closing_paragraph([problem], data_note(study), study.versions),
    ]
