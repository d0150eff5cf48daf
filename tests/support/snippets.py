"""Runs a snippet of source twice, under the tracer and for real, and says where the two differ.

A snippet's last line is an expression. Its free names are its arguments, and `ARGUMENTS` says what each name stands
for. A *setting* gives each of them a type of element and a declared range. The snippet is traced once for a setting,
and run for each of some designs.
"""

import ast
import bisect
import collections
import contextlib
import copy
import dataclasses
import functools
import itertools
import linecache
import math
import operator
import statistics
import sys
import types
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.interpolate

from gridgap.models.tracing.core import values as v
from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.errors import Raised, Untraceable
from gridgap.models.tracing.core.evaluation import values_of
from gridgap.models.tracing.core.partial import Maybe, PartlySet, Unusable
from gridgap.models.tracing.core.trace import CODE
from gridgap.models.tracing.python import tables
from gridgap.models.tracing.python.access import set_item
from gridgap.models.tracing.python.arrays import Selection, as_array, of_elements
from gridgap.models.tracing.python.interpreter import tracing
from gridgap.models.tracing.python.number_types import examples_of, types_of
from gridgap.models.tracing.python.operators import UNWRITTEN

DESIGNS = 12
#: Aliasing does not depend on the values, so it is tried for this many designs only.
PROBED = 2
NUMBERS = (float, int, np.number, np.bool_)


class Span(NamedTuple):
    """A declared range, and the values that are drawn from it."""

    low: float
    high: float
    values: tuple[float, ...]


_SMALL = (0.0, 0.0, 0.1, 0.5, 1.0, 1.0, 1.5, 2.0, 2.5, 3.0, 6.0)
_SIGNED = (*_SMALL, -0.25, -0.5, -1.0, -1.5, -2.0, -6.0)
SPANS = {
    "positive": Span(0.25, 6.0, (0.25, 0.5, 0.7, 1.0, 1.5, 2.0, 2.5, 3.0, 4.2, 6.0)),
    "from zero": Span(0.0, 6.0, _SMALL),
    "to zero": Span(-6.0, 0.0, tuple(0.0 - value for value in _SMALL)),
    "signed": Span(-6.0, 6.0, _SIGNED),
    "signed or NaN": Span(-6.0, 6.0, (*_SIGNED, *[math.nan] * 4)),
    "unbounded": Span(-math.inf, math.inf, (*_SIGNED, 800.0, *[math.inf, -math.inf] * 2)),
    "anything": Span(-math.inf, math.inf, (*_SIGNED, *[math.inf, -math.inf, math.nan] * 3)),
}
_COUNTS = Span(0.0, 2.0, (0.0, 1.0, 2.0))
_TRUTHS = Span(0.0, 1.0, (0.0, 1.0))
_IN_NUMPY = {float: np.float64, int: np.int64, bool: np.bool_}
_LABELS = pd.Index([2, 0, 3, 1])


class Argument(NamedTuple):
    form: str
    shape: tuple[int, ...] = ()
    element: type | None = None  # if it is always the same


ARGUMENTS = {
    **dict.fromkeys(("a", "b", "c"), Argument("number")),
    **dict.fromkeys(("p", "q"), Argument("number", element=bool)),
    "k": Argument("count", element=int),
    **dict.fromkeys(("xs", "ys"), Argument("list", (3,))),
    "d": Argument("dict", (2,)),
    **dict.fromkeys(("u", "w"), Argument("array", (4,))),
    "mask": Argument("array", (4,), bool),
    **dict.fromkeys(("m", "n"), Argument("array", (2, 3))),
    **dict.fromkeys(("s", "t"), Argument("Series", (4,))),
    "df": Argument("DataFrame", (4, 2)),
}


class Choice(NamedTuple):
    """What a setting says of one argument."""

    element: type = float
    span: str = "positive"
    is_numpys: bool = True  # of a number that is in no array
    is_whole: bool = False
    is_empty: bool = False
    plain: str = "none"  # which of its elements are the same for all designs: "none", "some" or "all"


@dataclasses.dataclass
class Store:
    level: float
    size: float = 1.0


def _doubled(x):
    return 2 * x


_GLOBALS = {
    **{module.__name__: module for module in (collections, copy, dataclasses, functools, itertools, math)},
    **{
        "np": np,
        "pd": pd,
        "operator": operator,
        "bisect": bisect,
        "statistics": statistics,
        "types": types,
        "interp1d": scipy.interpolate.interp1d,
    },
    **{"Store": Store, "Pair": collections.namedtuple("Pair", "first second")},
    "cached": functools.lru_cache(typed=True)(_doubled),
    "HOURS": pd.date_range("2030-01-01 22:00", periods=4, freq="h"),
}


@functools.cache
def function_of(source):
    """The snippet as a function, whose text the tracer can find."""
    names = {node.id for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Name)}
    *statements, result = ast.parse(source).body
    lines = [line for statement in statements for line in ast.unparse(statement).splitlines()]
    lines.append(f"return {ast.unparse(result)}")
    parameters = ", ".join(name for name in ARGUMENTS if name in names)
    text = f"def snippet({parameters}):\n" + "".join(f"    {line}\n" for line in lines)
    file = f"<snippet {hash(source)}>"
    linecache.cache[file] = len(text), None, text.splitlines(keepends=True), file
    scope = _GLOBALS | {"__name__": "snippet"}
    exec(compile(text, file, "exec"), scope)
    return scope["snippet"]


def names_in(source):
    code = function_of(source).__code__
    return code.co_varnames[: code.co_argcount]


# Settings.


def ordinary_setting(source):
    """Floats above 0."""
    return dict.fromkeys(names_in(source), Choice())


def random_setting(source, random, element=None, span=None, is_empty=False):
    setting = {}
    for name in names_in(source):
        setting[name] = Choice(
            element or random.choice([float, float, int, bool]),
            span or random.choice(list(SPANS)),
            is_numpys=random.random() < 0.5,
            is_whole=random.random() < 0.2,
            is_empty=is_empty,
            plain=random.choice(["none", "none", "none", "some", "all"]),
        )
    traced = random.choice(list(setting))
    if setting[traced].plain == "all":
        setting[traced] = setting[traced]._replace(plain="none")
    return setting


class _Drawn:
    """One argument, with its elements' values for each design."""

    def __init__(self, name, choice, random):
        self.form, shape, element = ARGUMENTS[name]
        self.shape = (0, *shape[1:]) if choice.is_empty and shape else shape
        element = element or choice.element
        is_loose = self.form in ("number", "count", "list", "dict")
        self.type = element if is_loose and not choice.is_numpys else _IN_NUMPY[element]
        self.is_whole = choice.is_whole or element is not float
        self.span = _TRUTHS if element is bool else _COUNTS if self.form == "count" else SPANS[choice.span]
        values = self.span.values
        if self.is_whole:
            values = [value for value in values if value.is_integer()]
        self.may_be_nan = any(map(math.isnan, values))

        size = math.prod(self.shape)
        self.is_real = choice.plain == "all"
        self.is_plain = [self.is_real or (choice.plain == "some" and place % 2 == 1) for place in range(size)]
        self.values = [
            [random.choice(values)] * DESIGNS if is_plain else random.choices(values, k=DESIGNS)
            for is_plain in self.is_plain
        ]

    def inputs(self, trace):
        """An element that is the same for all designs is a plain number, whose input is not used."""
        low = math.ceil(self.span.low) if self.is_whole and self.span.low > 0 else self.span.low
        kind = v.kind_of_type(self.type)
        if kind == v.WHOLE and not self.is_whole:
            kind = v.REAL
        elements = []
        for values, is_plain in zip(self.values, self.is_plain, strict=True):
            number = trace.input(float(low), self.span.high, self.is_whole).typed(kind, types_of(self.type))
            number.taint = v.UNDEFINED if self.may_be_nan else 0
            elements.append(self.type(values[0]) if is_plain else number)
        return elements

    def real(self, design):
        elements = [self.type(values[design]) for values in self.values]
        return self._formed(elements, lambda: np.array(elements, self.type).reshape(self.shape))

    def traced(self, tracer, elements):
        if self.is_real:
            return tracer.made(self.real(0))
        dtype = np.dtype(self.type)
        return tracer.made(
            self._formed(elements, lambda: of_elements(tracer, elements, np.empty(self.shape), dtype))
        )

    def _formed(self, elements, make_array):
        if not self.shape:
            return elements[0]
        if self.form == "list":
            return list(elements)
        if self.form == "dict":
            return dict(zip(("pv", "wind"), elements, strict=False))
        array = make_array()
        if self.form == "array":
            return array
        if self.form == "DataFrame":
            return tables.frame_of(array, None, ["pv", "wind"])
        column = tables.as_column(array) if type(array) is TracedArray else array
        return pd.Series(column, index=_LABELS[: len(array)], name="kw")


# What can be seen of a value.


class Seen(NamedTuple):
    """Anything but a number. Its parts are numbers, `Seen` or `Maybe`."""

    kind: Any
    parts: list[Any]
    labels: Any = None  # None also where the tracer does not keep them


def _seen(value, tracer=None):
    """Of a real value, or with the tracer of one that may depend on the design."""
    if tracer:
        value = tracer.current(value if value is UNWRITTEN else tracer.resolved(value))
    see = functools.partial(_seen, tracer=tracer)
    if isinstance(value, (*NUMBERS, v.Traced)):
        return value
    if type(value) is Maybe:
        return Maybe(value.present, see(value.item))
    if type(value) is Selection:
        return _seen_of_a_selection(value, tracer)
    if isinstance(value, np.ndarray | TracedArray):
        items = value.items() if type(value) is TracedArray else list(value.flat)
        return Seen(("ndarray", value.dtype, value.ndim), list(map(see, items)), value.shape)
    if isinstance(value, pd.Series):
        cells = see(tables.cells_of(tracer, value) if tracer else value.to_numpy())
        return Seen(("Series", cells.kind[1]), cells.parts, (value.name, value.index.tolist()))
    if isinstance(value, pd.DataFrame):
        return Seen("DataFrame", [see(column) for _, column in value.items()])
    if isinstance(value, dict):
        entries = [
            Maybe(tracer.path.presence(held), see((key, held.item)))
            if type(held) is PartlySet
            else see((key, held))
            for key, held in value.items()
        ]
        return Seen(type(value), entries)
    if isinstance(value, list | tuple | collections.deque | range | pd.Index):
        return Seen(type(value).__name__, list(map(see, value)))
    if isinstance(value, Store | types.SimpleNamespace):
        return Seen(type(value), [see(vars(value))])
    if isinstance(value, str | Unusable):
        return Seen(str, [], value if isinstance(value, str) else None)
    return Seen(value, [])


def _seen_of_a_selection(selection, tracer):
    def selected(values):
        array = as_array(tracer, values)
        kind = ("Series", array.dtype) if selection.from_pandas else ("ndarray", array.dtype, 1)
        return Seen(kind, list(map(Maybe, selection.mask.items(), array.items())))

    if isinstance(selection.values, pd.DataFrame):
        return Seen("DataFrame", [selected(column) for _, column in selection.values.items()])
    return selected(selection.values)


def _traced_in(seen):
    if isinstance(seen, v.Traced):
        yield seen
    elif type(seen) is Maybe:
        yield from _traced_in(seen.present)
        yield from _traced_in(seen.item)
    elif type(seen) is Seen:
        for part in seen.parts:
            yield from _traced_in(part)


def _overwrite(thing, filler, write):
    """Changes every element, to show what shares memory with it."""
    if isinstance(thing, np.ndarray | TracedArray):
        write(thing, ..., filler)
    elif isinstance(thing, pd.Series | pd.DataFrame) and thing.size:
        first = thing if thing.ndim == 1 else thing.iloc[:, 0]
        holds_truths = getattr(first.dtype, "elements", first.dtype) == np.dtype(bool)
        del first  # with which pandas would count the memory as shared
        rows = slice(None)
        write(thing.iloc, rows if thing.ndim == 1 else (rows, 0), bool(filler) if holds_truths else filler)
    elif type(thing) is list:
        write(thing, slice(None), [filler])
    elif isinstance(thing, dict):
        write(thing, "pv", filler)


def _views_after_writes(result, arguments, see, write):
    """What is seen after the result has been written to, and then after the arguments have."""
    if not isinstance(result, np.ndarray | TracedArray | pd.Series | pd.DataFrame | list | dict):
        return
    try:
        _overwrite(result, 7, write)
    except ValueError:
        yield Seen("read-only", [])
    else:
        yield see(arguments)
    for argument in arguments:
        _overwrite(argument, 0, write)
    yield see(result)


# Tracing and comparing.


class _Case(NamedTuple):
    """What the trace has for the designs that take one case of its splits."""

    reached: Any
    views: list[Any]  # of the result and the arguments, and then those after writes


class Outcome(NamedTuple):
    faults: list[str]
    refusal: str  # empty if it is followed
    left_to_the_code: int  # how many designs have no bound


def _cases_of(tracer, function, drawn):
    elements = [argument.inputs(tracer.trace) for argument in drawn]
    see = functools.partial(_seen, tracer=tracer)
    caveats = tracer.caveats
    cases = []

    def run():
        arguments = [
            argument.traced(tracer, inputs) for argument, inputs in zip(drawn, elements, strict=True)
        ]
        result = tracer.call(function, list(arguments), {})
        result = result if result is UNWRITTEN else tracer.resolved(result)
        views = [see((result, *arguments))]
        before = caveats.raises, caveats.may_raise, caveats.beyond
        with contextlib.suppress(Untraceable):
            views.extend(_views_after_writes(result, arguments, see, functools.partial(set_item, tracer)))
        caveats.raises, caveats.may_raise, caveats.beyond = before
        cases.append(_Case(tracer.path.reaching(), views))

    tracer.cases.attempt(run)
    return cases


def _real_views(function, drawn, design):
    """Or else the error that it raises."""
    arguments = [argument.real(design) for argument in drawn]
    try:
        result = function(*arguments)
    except Exception as error:
        return error
    views = [_seen((result, *arguments))]
    if design < PROBED:
        views.extend(_views_after_writes(result, arguments, _seen, operator.setitem))
    return views


class _Comparison:
    """For one design."""

    def __init__(self, values, is_exact):
        self._values = values
        self._is_exact = is_exact

    def value(self, number):
        return self._values[number.index] if isinstance(number, v.Traced) else number

    def differences(self, real, traced):
        if type(real) is not Seen and type(traced) is not Seen:
            yield from self._of_numbers(real, traced)
            return
        if type(real) is Seen and type(traced) is Seen and _is_of_another_type_by_its_values(real, traced):
            real = real._replace(kind=traced.kind, parts=list(map(traced.kind[1].type, real.parts)))
        if type(real) is not type(traced) or real.kind != traced.kind:
            yield f"it is a {getattr(real, 'kind', type(real))}, not a {getattr(traced, 'kind', 'number')}"
            return
        if traced.labels is not None and real.labels != traced.labels:
            yield f"its shape or labels are {real.labels}, not {traced.labels}"
        parts = [part for part in traced.parts if type(part) is not Maybe or self.value(part.present)]
        if len(parts) != len(real.parts):
            yield f"it has {len(real.parts)} parts, not {len(parts)}"
            return
        for real_part, part in zip(real.parts, parts, strict=True):
            yield from self.differences(real_part, part.item if type(part) is Maybe else part)

    def _of_numbers(self, real, traced):
        value = self.value(traced)
        is_equal = real == value or (real != real and value != value)
        if not is_equal and (self._is_exact or not math.isclose(real, value, rel_tol=1e-11, abs_tol=1e-13)):
            yield f"the value is {real!r}, not {value!r}"
        possible_types = set(map(type, examples_of(traced) if isinstance(traced, v.Traced) else [traced]))
        if real == real and not _stands_for(possible_types, type(real)):
            yield f"the type is {type(real)}, not among {possible_types}"
        if not isinstance(traced, v.Traced):
            return
        if value != value:
            if not traced.taint:
                yield "it is NaN, and is not tainted"
        elif not traced.low <= value <= traced.high:
            yield f"{value} is outside its range, {traced.low} to {traced.high}"
        elif traced.kind and math.isfinite(value) and value != math.floor(value):
            yield f"{value} is said to be whole"


def _is_of_another_type_by_its_values(real, traced):
    """pandas keeps or picks integers for a column whose values happen to be whole, where the trace has floats.

    The type of a column with no values is not compared, nor that of an array whose items the design has all left out.
    """
    if type(real.kind) is not tuple or type(traced.kind) is not tuple:
        return False
    (form, dtype, *axes), (traced_form, traced_dtype, *traced_axes) = real.kind, traced.kind
    if (form, axes) != (traced_form, traced_axes):
        return False
    if not real.parts:
        return form == "Series" or bool(traced.parts)
    return form == "Series" and (dtype, traced_dtype) == (np.int64, np.float64)


def _stands_for(possible_types, real_type):
    """The tracer has one type for all of NumPy's integers. A choice between a truth and a number is a number."""
    as_an_integer = np.int64 if issubclass(real_type, np.integer | np.bool_) else {bool: int}.get(real_type)
    return real_type in possible_types or as_an_integer in possible_types


def compare(source, setting, random):
    function = function_of(source)
    drawn = [_Drawn(name, choice, random) for name, choice in setting.items()]
    columns = [values for argument in drawn for values in argument.values]
    designs = np.array(columns).reshape(-1, DESIGNS).T
    with tracing(designs, may_roll=False) as tracer:
        real = [_real_views(function, drawn, design) for design in range(DESIGNS)]
        try:
            cases = _cases_of(tracer, function, drawn)
        except Raised:
            cases = []
        except (Untraceable, Exception) as error:
            raised = sum(isinstance(views, Exception) for views in real)
            is_the_codes_own = hasattr(error, "on_purpose") or isinstance(error, ZeroDivisionError)
            is_wrong = is_the_codes_own and raised < DESIGNS and tracer.caveats.beyond is False
            return Outcome([f"it does not always raise {error!r}"] * is_wrong, repr(error), 0)
        faults, left_to_the_code = _faults(tracer, cases, designs, real)
    described = [
        f"{fault}, for {[argument.real(design) for argument in drawn]}" for design, fault in faults[:1]
    ]
    return Outcome(described, "", left_to_the_code)


def _faults(tracer, cases, designs, real):
    """Each with the number of its design; and how many designs are beyond the trace."""
    trace, caveats = tracer.trace, tracer.caveats
    everything = [caveats.raises, caveats.may_raise, caveats.beyond]
    for case in cases:
        everything += [case.reached, *case.views]
    operands = sorted({number.index for number in _traced_in(Seen("all", everything))})
    values = values_of(trace, operands, designs) if operands else np.empty((0, DESIGNS))
    # Only a trace that says so may differ in the last digits.
    is_exact = not trace.count or v.NEAR not in trace.table()[:, CODE]

    faults = []
    left_to_the_code = 0
    for design, real_views in enumerate(real):
        comparison = _Comparison(dict(zip(operands, values[:, design].tolist(), strict=True)), is_exact)
        if comparison.value(caveats.beyond):
            left_to_the_code += 1
        elif isinstance(real_views, Exception):
            if not comparison.value(caveats.raises) and not comparison.value(caveats.may_raise):
                faults.append((design, f"it raises {real_views!r}"))
        elif comparison.value(caveats.raises):
            faults.append((design, "it does not raise"))
        elif comparison.value(caveats.may_raise) and _needs_the_code(real_views[0]):
            continue
        else:
            [case] = [case for case in cases if comparison.value(case.reached)]
            faults += [(design, fault) for fault in _of_views(comparison, real_views, case.views)]
    return faults, left_to_the_code


def _needs_the_code(seen):
    """Whether it has what no trace need know: a complex number, which is infeasible, or the sign of a quotient by 0."""
    if type(seen) is Seen:
        return isinstance(seen.kind, complex) or any(map(_needs_the_code, seen.parts))
    return isinstance(seen, float | int) and abs(seen) > sys.float_info.max


def _of_views(comparison, real_views, views):
    moments = ("", "after a write to the result, ", "after a write to the arguments, ")
    for moment, real, traced in zip(moments, real_views, views, strict=False):
        if traced.kind == "read-only" != real.kind:  # a write then ends the trace
            return
        for difference in comparison.differences(real, traced):
            yield moment + difference
