"""What a sensitivity study moves in a function, and what a few calls tell of the function with one of those moved."""

import math
import re
from collections.abc import Sequence

import numpy as np

from gridgap.comparison.running.moves import Movable, Movables, is_a_number, is_zero_sentence
from gridgap.data.documents.function_loader import LoadedFunction
from gridgap.models.errors import InputError
from gridgap.models.function.parameters import Parameter
from gridgap.models.scores import FAILED

PREFIX = "model.parameters."
#: How the words begin that name an efficiency, and those that name another share of a whole.
_EFFICIENCY = re.compile(r"\b(eta|eff(?!ect|ort)|η|rendement)")
_SHARE = re.compile(r"\b(soc(?!ial)|dod|depth of|share|frac|derat|availability|probability)")


def _found(function: LoadedFunction) -> list[Parameter]:
    """In its code. What has been set of one of them holds."""
    target = function.source.caller.target
    if not target.is_python:
        raise InputError(
            f"{function.name} has no parameter that can be moved: gridgap sets those of Python alone, and "
            f"{target.shown} is run by another program. Change a value in its file, and solve the case again."
        )
    by_name = {
        parameter.name: parameter for parameter in [*function.possible_parameters(), *function.parameters]
    }
    if not by_name:
        raise InputError(
            f"{function.name} has no parameter that can be moved. It lists no number under [model.parameters], and its "
            "code has none that gridgap can set: a keyword argument of the function or, where the case names its "
            "file, a name that this assigns at the top level, such as fuel_price = 1.3."
        )
    return list(by_name.values())


def _chosen(function: LoadedFunction, chosen: Sequence[str]) -> list[Parameter]:
    """Each is given by its name or by its key. One that the case does not list is looked up by listing it."""
    names = list(dict.fromkeys(name.removeprefix(PREFIX).strip('"') for name in chosen))
    listed = {parameter.name for parameter in function.parameters}
    unlisted = [Parameter(name, None).key for name in names if name not in listed]
    listing_all = function.changed({key: {} for key in unlisted}) if unlisted else function
    assert isinstance(listing_all, LoadedFunction)
    by_name = {parameter.name: parameter for parameter in listing_all.parameters}
    if unknown := [name for name in names if name not in by_name]:
        raise InputError(f"{', '.join(unknown)}: is not the name of a parameter.")
    return [by_name[name] for name in names]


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
    are_found = not chosen and (function.parameters_are_only_set or not function.parameters)
    if chosen:
        parameters = _chosen(function, chosen)
    else:
        parameters = _found(function) if are_found else function.parameters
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
            # The case may write the script's 2 as 2.0, to say that it need not stay whole.
            is_fractional = isinstance(function.model.parameter_values.get(parameter.name), float)
            value = float(parameter.value) if is_fractional else parameter.value
            movables.append(Movable(parameter.key, value, least, most, likely_most=_likely_most(parameter)))
    return Movables(movables, left_out, are_found)


def caution_about(movable: Movable, raised: float) -> str | None:
    """If it seems to be a share, and is raised past the whole."""
    whole = movable.likely_most
    if not movable.value <= whole < raised:
        return None
    name = movable.key.removeprefix(PREFIX)
    return (
        f"{name} is named like an efficiency or a share, but was raised from {movable.value:g} to {raised:g}, which "
        f"is above {whole}. To stop it there, add --set {movable.key}.max={whole}, or give it that max where the "
        "case lists its parameters."
    )


def plateau_of(function: LoadedFunction) -> float | None:
    """The objective of the smallest, the middle and the largest design, if it is one number for all that don't fail."""
    middle = (function.low + function.high) / 2
    middle = np.where(function.integral, np.floor(middle), middle)
    scored = map(function.describe, np.unique([function.low, middle, function.high], axis=0))
    first, *others = [scores["objective"] for scores in scored if scores["violation"] != FAILED] or [None]
    return first if is_a_number(first) and set(others) == {first} else None
