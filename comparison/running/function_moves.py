"""What a sensitivity study moves in a function, and what a few calls tell of the function with one of those moved."""

import math
import re
from collections.abc import Sequence

import numpy as np

from gridgap.comparison.running.moves import Movable, Movables, is_a_number, is_zero_sentence
from gridgap.data.documents.function_loader import LoadedFunction
from gridgap.models.errors import InputError, suggest
from gridgap.models.function.parameters import Parameter
from gridgap.models.scores import FAILED

PREFIX = "model.parameters."
#: How the words begin that name an efficiency, and those that name another share of a whole.
_EFFICIENCY = re.compile(r"\b(eta|eff(?!ect|ort)|η|rendement)")
_SHARE = re.compile(r"\b(soc(?!ial)|dod|depth of|share|frac|derat|availability|probability)")


def _candidates(function: LoadedFunction, chosen: Sequence[str]) -> tuple[list[Parameter], bool]:
    """With whether they were found in the script. A chosen one is given by its name or by its key."""
    listed = function.parameters
    if not chosen:
        return (listed, False) if listed else (function.possible_parameters(), True)
    names = list(dict.fromkeys(name.removeprefix(PREFIX).strip('"') for name in chosen))
    known = {parameter.name: parameter for parameter in listed}
    if not known.keys() >= set(names):
        known = {parameter.name: parameter for parameter in function.possible_parameters()} | known
    faults = [
        f"{name}: is neither listed in [model.parameters] nor found in the script. {suggest(name, known)}"
        for name in names
        if name not in known
    ]
    if faults:
        raise InputError.listing("The request", faults)
    return [known[name] for name in names], False


def _likely_most(parameter: Parameter) -> float:
    """The whole, for one that is named like an efficiency or a share and has no `max`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[_\d]", " ", f"{parameter.name} {parameter.label or ''}").lower()
    is_efficiency = _EFFICIENCY.search(spaced)
    if parameter.max is not None or not (is_efficiency or _SHARE.search(spaced)):
        return math.inf
    # A state of charge of 90 may be in kWh, but an efficiency of 90 is in per cent.
    return 100 if parameter.value > 1 and (is_efficiency or parameter.unit == "%") else 1


def selection_of_function(function: LoadedFunction, chosen: Sequence[str]) -> Movables:
    """The `chosen` parameters, or else those that the case lists, or else those that the script has."""
    parameters, are_found = _candidates(function, chosen)
    movables = []
    left_out = {}
    for parameter in parameters:
        if not is_a_number(parameter.value):
            if not are_found:
                left_out[parameter.key] = f"{parameter.name} is not one number, so no share moves it."
        elif parameter.value == 0:
            left_out[parameter.key] = is_zero_sentence(parameter.name)
        else:
            least = -math.inf if parameter.min is None else parameter.min
            most = math.inf if parameter.max is None else parameter.max
            movables.append(
                Movable(parameter.key, parameter.value, least, most, likely_most=_likely_most(parameter))
            )
    return Movables(movables, left_out, are_found)


def caution_about(movable: Movable, raised: float) -> str | None:
    """If it seems to be a share, and is raised past the whole."""
    whole = movable.likely_most
    if not movable.value <= whole < raised:
        return None
    name = movable.key.removeprefix(PREFIX)
    return (
        f"{name} is named like an efficiency or a share, but was raised from {movable.value:g} to {raised:g}, which "
        f"is above {whole}. To stop it there, write {name} = {{ max = {whole} }} under [model.parameters]."
    )


def plateau_of(function: LoadedFunction) -> float | None:
    """The objective of the smallest, the middle and the largest design, if it is one number for all that don't fail."""
    middle = (function.low + function.high) / 2
    middle = np.where(function.integral, np.floor(middle), middle)
    scored = map(function.describe, np.unique([function.low, middle, function.high], axis=0))
    first, *others = [scores["objective"] for scores in scored if scores["violation"] != FAILED] or [None]
    return first if is_a_number(first) and set(others) == {first} else None
