"""Which function a search written by hand is after, and over what ranges.

It is passed other numbers each time and returns a number, and of all such functions most time is spent in it. That is
only a guess, for its user to confirm. Nothing is proven from it.
"""

import ast
import math
from collections.abc import Iterable, Iterator
from types import CodeType
from typing import Any

import numpy as np

from gridgap.models.parameters import Span
from gridgap.models.scripts import forms
from gridgap.models.scripts.call_records import CallRecord
from gridgap.models.scripts.search import Guess
from gridgap.models.scripts.variable_names import variable_names

#: A function of several numbers is preferred to that of one, such as a seed, if it takes this share of its time.
MIN_SHARE = 0.3


def likeliest(records: Iterable[CallRecord]) -> CallRecord | None:
    """A function of a swarm gives way to one that it calls for each particle."""
    records = [record for record in records if record.returned is not None and record.width]
    longest = max((record.seconds for record in records), default=0.0)
    records = [record for record in records if record.seconds >= MIN_SHARE * longest]
    widths = {record.width for record in records if not record.takes_a_swarm}
    records = [record for record in records if not (record.takes_a_swarm and record.width in widths)]
    return max(records, key=lambda record: (record.width > 1, record.seconds), default=None)


def guess_from(record: CallRecord, trees: Iterable[ast.AST]) -> Guess:
    nodes = [node for tree in trees for node in ast.walk(tree)]
    holders = record.holders()
    first = next(iter(holders))
    example = record.examples[first]
    ranges = [span for seen in holders.values() for span in seen.ranges()]
    names: list[str | None] = list(holders)
    if isinstance(example, dict):
        keys = [str(key) for key, value in example.items() if forms.is_number(value)]
        changing = np.flatnonzero(holders[first].changes)
        names = [keys[position] for position in changing]
        ranges = [ranges[position] for position in changing]
    elif not forms.is_number(example):
        names = variable_names(record.code, record.code.co_varnames.index(first), len(ranges))

    named_scores = _names_in(record.returned)
    return Guess(
        _name_of(record.code, nodes),
        record.place,
        None if forms.is_number(example) else first,
        names,
        widened(ranges, record.bounds_nearby),
        named_scores or next(_names_of_unpacked_scores(record.code.co_name, nodes), []),
        bool(named_scores),
    )


def widened(seen: list[Span], bounds_nearby: Iterable[np.ndarray] = ()) -> list[Span]:
    """A search seldom passes its very bounds.

    So an end is that of the nearest vector in the script which lies beyond all that was seen, by less than the width of
    that. Failing one, it is rounded outwards.
    """
    lows = np.array([span.low for span in seen])
    highs = np.array([span.high for span in seen])
    widths = highs - lows
    fitting = [vector for vector in bounds_nearby if len(vector) == len(seen)]
    below = [vector for vector in fitting if np.all((lows - widths <= vector) & (vector <= lows))]
    above = [vector for vector in fitting if np.all((highs <= vector) & (vector <= highs + widths))]
    rounded = list(map(_rounded_outwards, seen))
    new_lows = max(below, key=np.sum, default=[span.low for span in rounded])
    new_highs = min(above, key=np.sum, default=[span.high for span in rounded])
    return [
        Span(math.floor(low), math.floor(high)) if span.whole else Span(float(low), float(high), whole=False)
        for span, low, high in zip(seen, new_lows, new_highs, strict=True)
    ]


def _rounded_outwards(span: Span) -> Span:
    """To two digits of its width. A whole one stays as it was seen."""
    if span.whole or span.low == span.high:
        return span
    digits = 1 - math.floor(math.log10(span.high - span.low))
    scale = 10.0**digits
    low = round(math.floor(span.low * scale) / scale, digits)
    high = round(math.ceil(span.high * scale) / scale, digits)
    return Span(low, high, whole=False)


def _name_of(code: CodeType, nodes: list[ast.AST]) -> str:
    """With that of its class or outer function, if another has the same."""
    namesakes = sum(isinstance(node, ast.FunctionDef) and node.name == code.co_name for node in nodes)
    return code.co_qualname.replace("<locals>.", "") if namesakes > 1 else code.co_name


def _names_in(returned: Any) -> list[str]:
    """Of its numbers, if it is a dict, a named tuple or a dataclass."""
    if hasattr(returned, "_asdict"):
        returned = returned._asdict()
    elif hasattr(returned, "__dataclass_fields__"):
        returned = {name: getattr(returned, name) for name in returned.__dataclass_fields__}
    entries = returned.items() if isinstance(returned, dict) else ()
    return [name for name, value in entries if isinstance(name, str) and forms.is_number(value)]


def _names_of_unpacked_scores(function: str, nodes: list[ast.AST]) -> Iterator[list[str]]:
    """From `cost, lpsp = simulate(...)`, and then from `return cost, lpsp`."""
    tuples: list[ast.expr | None] = []
    for node in nodes:
        match node:
            case ast.Assign(
                targets=[target], value=ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name))
            ):
                if name == function:
                    tuples.insert(0, target)
            case ast.FunctionDef(name=name, body=[*_, ast.Return(value=returned)]) if name == function:
                tuples.append(returned)
    for candidate in tuples:
        names = [getattr(element, "id", "_") for element in getattr(candidate, "elts", ())]
        if len(names) > 1 and len(set(names)) == len(names) and "_" not in names:
            yield names
