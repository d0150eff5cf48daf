"""What is built around a script's functions, to make one function of a design of them.

The tracer follows this file as it does the user's own code. So it keeps to the traced subset, and has no branch that
depends on the design.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any

import numpy as np

from gridgap.models.user_code.further_arguments import DESIGN, Callee

Function = Callable[..., Any]
#: The script's functions that have been wrapped in this process, each with what it is passed.
calls_made_ready: list[Callee] = []


def diverted(function: Function, switch: Any, purpose: Any) -> Function:
    """Stands in a script for a function whose call is waited for. Once the script is paused, it only passes on."""

    @wraps(function)
    def either(*arguments: Any, **keywords: Any) -> Any:
        if switch.is_on:
            return switch.handle(function, arguments, keywords, purpose)
        return function(*arguments, **keywords)

    return either


# The forms in which a function may take a design. Each gives a copy, since the function may write to it.


def as_array(design: Any) -> Any:
    return design.copy()


def as_integers(design: Any) -> Any:
    return design.astype(int)


def as_number(position: int, kind: type) -> Function:
    return lambda design: kind(design[position])


def as_sequence(container: type, items: Sequence[Function]) -> Function:
    return lambda design: container([item(design) for item in items])


def as_dict(items: Mapping[Any, Function]) -> Function:
    return lambda design: {key: item(design) for key, item in items.items()}


def as_row(form: Function) -> Function:
    """A swarm of one. Several designs, as rows, stay a swarm."""
    return lambda design: form(design).reshape(-1, design.shape[-1])


def as_column(design: Any) -> Any:
    return design.copy().reshape(-1, design.shape[-1]).T


def as_it_was(value: Any) -> Function:
    def form(design: Any) -> Any:
        return value

    vars(form)["passes"] = value
    return form


def _passed_by(form: Function) -> Any:
    return getattr(form, "passes", DESIGN)


# Calling it.


def called_with(
    function: Function,
    form: Function,
    arguments: Sequence[Any] = (),
    keywords: Mapping[str, Any] | None = None,
) -> Function:
    """The design comes first, and then the further arguments."""
    named = dict(keywords or {})
    calls_made_ready.append(Callee(function, (DESIGN, *arguments), named))
    return lambda design: function(form(design), *arguments, **named)


def called_with_each(
    function: Function, arguments: Sequence[Function], keywords: Mapping[str, Function]
) -> Function:
    """Each argument is made from the design."""
    passed = {name: _passed_by(form) for name, form in keywords.items()}
    calls_made_ready.append(Callee(function, list(map(_passed_by, arguments)), passed))

    def call(design: Any) -> Any:
        named = {name: form(design) for name, form in keywords.items()}
        return function(*[form(design) for form in arguments], **named)

    return call


def filling_a_dict(method: Function) -> Function:
    """pymoo's problems write their answers into an argument."""
    calls_made_ready.append(Callee(method, (DESIGN, DESIGN)))

    def call(variables: Any) -> dict[str, Any]:
        written: dict[str, Any] = {}
        method(variables, written)
        return written

    return call


def times(matrix: Any) -> Function:
    return lambda design: matrix @ design


# Reading what it returns.


def then(function: Function, reading: Function) -> Function:
    return lambda design: reading(function(design))


def item(key: Any) -> Function:
    return lambda answer: answer[key]


def unchanged(answer: Any) -> Any:
    return answer


def flat(answer: Any) -> Any:
    return np.ravel(np.array(answer))


def weighted_sum(weights: Any) -> Function:
    return lambda answer: np.dot(weights, flat(answer))


def total(answer: Any) -> Any:
    return np.sum(flat(answer))


def is_true(answer: Any) -> bool:
    return bool(answer)


def less(positions: Any, bounds: Any) -> Function:
    """Some of the numbers, each less its own bound."""
    return lambda answer: flat(answer)[positions] - bounds


def all_of(parts: Sequence[Function], first: Sequence[Any]) -> Function:
    """Each part gives some scores, in a dict. Their order matters, as one may leave a value for the next.

    The scores under the keys `first` are listed first.
    """

    def scores(design: Any) -> dict[Any, Any]:
        gathered = dict.fromkeys(first, np.nan)
        for part in parts:
            gathered.update(part(design))
        return gathered

    return scores


def with_scores(function: Function, further: Mapping[str, Function]) -> Function:
    """Each further function adds one score to those of the first, which keep their names or positions."""

    def scores(design: Any) -> dict[Any, Any]:
        answer = function(design)
        if isinstance(answer, dict):
            gathered = dict(answer)
        elif hasattr(answer, "_fields"):
            gathered = dict(zip(answer._fields, answer, strict=True))
        elif isinstance(answer, (tuple, list)):
            gathered = dict(enumerate(answer))
        else:
            gathered = {0: answer}
        for name, other in further.items():
            gathered[name] = other(design)
        return gathered

    return scores
