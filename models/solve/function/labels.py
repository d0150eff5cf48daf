"""What tables and figures call a function's variables and scores."""

from gridgap.models.function.settings import FunctionSettings
from gridgap.models.labels import Labels, stated_rating
from gridgap.models.scores import Limit
from gridgap.models.titles import score_title, titled

#: A table of optima shows at most this many scores beside the objective.
MAX_BESIDE = 6


def labels_of(
    model: FunctionSettings,
    function: str,
    scores: list[str],
    limits: list[Limit],
    target: str,
    sign: int,
    unit: str,
) -> Labels:
    """The objective is `sign` times the score `target`, and has this unit. No other score's unit is known."""
    titles = {score: score_title(score.removeprefix("model.")) for score in scores}
    score_units = {score: unit if score == target else "" for score in scores}
    limited_first = [*(limit.score for limit in limits), *scores]
    beside = [score for score in dict.fromkeys(limited_first) if score != target]

    if sign > 0:
        objective = "Cost" if target == "cost" else target
        objective_title = titles[target]
        note = ""
    else:
        objective = f"−{target}"
        objective_title = f"−{titles[target]}"
        note = f"{titles[target]} is maximised, so the objective is its negative, and a gap is a shortfall in it."
        beside.insert(0, target)

    variables = model.variables
    units = {name: variable.unit_label for name, variable in variables.items() if variable.unit_label}
    return Labels(
        objective=objective,
        objective_title=objective_title,
        objective_note=note,
        unit=unit,
        cost_unit=unit,
        names={name: variable.label for name, variable in variables.items() if variable.label},
        units={name: text if text[0].isdigit() else f"1 {text}" for name, text in units.items()},
        ratings={name: rating for name, text in units.items() if (rating := stated_rating(text))},
        math={name: variable.math_label for name, variable in variables.items() if variable.math_label},
        scores={score: titled(score, score_units[score]) for score in scores},
        score_titles={score: titled(titles[score], score_units[score]) for score in scores},
        parameters={name: (entry.label or name, entry.unit) for name, entry in model.parameters.items()},
        beside_optimum=tuple(beside[:MAX_BESIDE]),
        beside_run=tuple(beside),
        optimum="optimum",
        how="of the function",
        scoring=f"scored by the function {function}, {'minimising' if sign > 0 else 'maximising'} {target}",
    )
