"""Gives a design the form in which a script has passed one: the same container, and the same types of number."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gridgap.models.scripts import wrappers
from gridgap.models.scripts.script import Unreadable, Variables
from gridgap.models.scripts.search import OfADesign


def is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.integer | np.floating | np.bool_)


def is_vector(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim == 1 and value.dtype.kind in "biuf"
    return isinstance(value, list | tuple) and all(map(is_number, value))


def is_swarm(value: Any) -> bool:
    """With a row for each design."""
    if isinstance(value, np.ndarray):
        return value.ndim == 2 and len(value) > 0 and is_vector(value[0])
    return isinstance(value, list) and len(value) > 0 and all(map(is_vector, value))


def can_hold(value: Any, variables: Variables) -> bool:
    if isinstance(value, dict):
        return all(is_number(value.get(name)) for name in variables)
    if is_vector(value):
        return len(value) == len(variables)
    return is_swarm(value) and len(value[0]) == len(variables)


def _kind(example: Any, is_whole: bool) -> type:
    """Python's numbers raise where NumPy's give infinity, and only an integer can count or index.

    A search over fractions may well begin with an integer, such as 0. So only a whole variable becomes one.
    """
    is_integer = is_whole and not isinstance(example, float | np.floating)
    if isinstance(example, np.generic):
        return np.int64 if is_integer else np.float64
    return int if is_integer else float


def numbers_like(examples: Sequence[Any], variables: Variables) -> list[OfADesign]:
    """Until the case's variables are known, or if they are too few, each keeps the type of its example."""
    are_whole = variables.values() if len(variables) == len(examples) else [True] * len(examples)
    kinds = map(_kind, examples, are_whole)
    return [wrappers.as_number(position, kind) for position, kind in enumerate(kinds)]


def array_form(has_integers: bool, variables: Variables) -> OfADesign:
    return wrappers.as_integers if has_integers and all(variables.values()) else wrappers.as_array


def like(example: Any, variables: Variables) -> OfADesign:
    """For an example that `can_hold` the variables. A swarm becomes a swarm of one."""
    if isinstance(example, np.ndarray):
        if example.dtype.kind == "f" and example.dtype != np.float64:
            raise Unreadable(f"and passes the variables as {example.dtype}, which rounds them. Pass float64.")
        form = array_form(example.dtype.kind != "f", variables)
        return wrappers.as_row(form) if example.ndim == 2 else form
    if isinstance(example, dict):
        numbers = numbers_like([example[name] for name in variables], variables)
        others = {key: wrappers.as_it_was(value) for key, value in example.items()}
        return wrappers.as_dict(others | dict(zip(variables, numbers, strict=True)))
    if is_swarm(example):
        return wrappers.as_sequence(list, [like(example[0], variables)])
    if hasattr(example, "_fields"):  # a named tuple
        return wrappers.called_with_each(type(example), numbers_like(example, variables), {})
    return wrappers.as_sequence(
        tuple if isinstance(example, tuple) else list, numbers_like(example, variables)
    )
