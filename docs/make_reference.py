"""Writes reference.md, formulation.md and traced-python.md from the keys, the MILP's names and the tracer's list.

Run it after changing one.
"""

import json
import re
import typing
from pathlib import Path

from gridgap.data.documents.case_file import TopLevelKeys
from gridgap.data.documents.claims import Claim, LcoeFit
from gridgap.data.documents.scenarios import ScenarioTable
from gridgap.data.series.options import CurveOptions, SeriesOptions
from gridgap.data.series.synthetic import SYNTHETIC_YEARS
from gridgap.heuristics import FRONT_METHODS, METHODS
from gridgap.models.function.series_settings import FunctionSeries
from gridgap.models.function.settings import FunctionSettings, FunctionVariable, ParameterEntry
from gridgap.models.milp.notation import constraints, scores, symbols
from gridgap.models.milp.notation.features import Features
from gridgap.models.parameters import Between, Sized
from gridgap.models.system.case import TABLES, SizeLimit
from gridgap.models.system.sources import KINDS
from gridgap.models.system.sources.wind import Rotor
from gridgap.models.system.stores import KINDS as STORE_KINDS
from gridgap.models.tracing.python import library, subset  # noqa: F401  (the library fills the list)
from gridgap.models.tracing.python.syntax.definitions import Compiler


def _parts(annotation):
    yield annotation
    for inner in (*typing.get_args(annotation), *getattr(annotation, "metadata", ())):
        yield from _parts(inner)


def _allowed(kind, name):
    field = kind.model_fields[name]
    if name in kind.series_keys():
        return "a series"
    parts = [part for start in (field.annotation, *field.metadata) for part in _parts(start)]
    if choices := [
        choice for part in parts if typing.get_origin(part) is typing.Literal for choice in part.__args__
    ]:
        return ", ".join(f"`{json.dumps(choice)}`" for choice in choices) + ", a number" * (float in parts)
    signs = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
    ends = [(sign, getattr(part, end)) for part in parts for end, sign in signs.items() if hasattr(part, end)]
    return ", ".join(f"{sign} {value:,.6g}" for sign, value in ends if value < 1e6)


def _section(title, kind):
    lines = [f"### {title}", "", "| key | default | allowed | meaning |", "|---|---|---|---|"]
    for name, field in kind.model_fields.items():
        shared = kind is not Sized and issubclass(kind, Sized) and name in Sized.model_fields
        if field.description and not (shared and field.default == Sized.model_fields[name].default):
            default = (
                "required"
                if field.is_required()
                else ""
                if field.default in (None, "", [], {})
                else f"`{json.dumps(field.default)}`"
            )
            lines.append(f"| `{name}` | {default} | {_allowed(kind, name)} | {field.description} |")
    return "\n".join(lines) + "\n" if len(lines) > 4 else ""


def reference():
    sized = {name: kind for name, kind in TABLES.items() if issubclass(kind, Sized)}
    sources = [(f'`[sources.NAME]`, kind = "{name}"', kind) for name, kind in KINDS.items()]
    chapters = {
        "The case": [
            ("Top level", TopLevelKeys),
            *((f"`[{name}]`", kind) for name, kind in TABLES.items() if name not in sized),
            ("`[limits.sizes.NAME]`", SizeLimit),
            ("`[scenarios.NAME]`", ScenarioTable),
        ],
        "Your own function": [
            ("`[model]`", FunctionSettings),
            ("`[model.variables]`", FunctionVariable),
            ("`[model.parameters]`", ParameterEntry),
            ("`[model.series]`", FunctionSeries),
            ("`model.limits` and `limits.scores`", Between),
        ],
        "Components": [
            ("Every component", Sized),
            sources[0],
            ("`rotor`", Rotor),
            *sources[1:],
            *((f"`[{name}]`", kind) for name, kind in sized.items()),
            *(
                (f'`[stores.NAME]`, kind = "{name}"', kind)
                for name, kind in STORE_KINDS.items()
                if kind not in sized.values()
            ),
        ],
        "Series": [
            ("Series from a file or a list", SeriesOptions),
            ("A power curve from a file", CurveOptions),
            *((f'generate = "{name}"', kind) for name, kind in SYNTHETIC_YEARS.items()),
        ],
        "Published results": [("`[[claims]]`", Claim), ("`[lcoe_fit]`", LcoeFit)],
        "Methods": [
            (f"Method {name}", type(method))
            for name, method in (METHODS | FRONT_METHODS).items()
            if not method.model_fields_set
        ],
    }
    blocks = [
        "# Reference\n",
        "Every key, as the code declares it. `docs/make_reference.py` writes this page.\n",
    ]
    for chapter, sections in chapters.items():
        blocks += [f"## {chapter}\n", *filter(None, (_section(*section) for section in sections))]
    return "\n".join(blocks)


def _equation(equation):
    name = f"`{equation.name}`: " if equation.name else ""
    return f"{name}{equation.doc}.\n\n```math\n{' '.join(equation.terms(Features()))}\n```"


def _symbols(entries):
    return "\n".join(["| symbol | meaning |", "|---|---|", *(f"| ${s.latex}$ | {s.doc} |" for s in entries)])


def formulation():
    variables = [f"| `{entry.name}` | ${entry.latex}$ | {entry.doc} |" for entry in symbols.VARIABLES]
    one_side = " ".join(constraints.constraint_for("energy_balance").terms(Features(two_sided=False)))
    unnamed = [constraints.BOUNDS, constraints.CYCLIC_START, constraints.STATED_START, constraints.BUILT]
    # These occur only in a case's own objective.
    in_papers = ("C", r"\ell", r"E^{\mathrm{load}}", r"E^{\mathrm{top}}")
    others = [*symbols.INDICES, *symbols.PARAMETERS, *symbols.QUANTITIES]
    blocks = [
        "# The formulation",
        "The MILP with foresight, under the names that it has in [the Pyomo model](pyomo.md). A `*` stands for "
        "the name of a component, a flow, a limit or a scenario. A model has only what its case needs, and a "
        "study's `formulation.tex` has just that. `docs/make_reference.py` writes this page.",
        "## Variables",
        "No flow or stored energy is negative.",
        "\n".join(["| name | symbol | meaning |", "|---|---|---|", *variables]),
        "## Other symbols",
        _symbols(symbol for symbol in others if symbol.latex not in in_papers),
        "## Objective",
        "`objective` is a weight times `cost`, plus `penalty`, which holds any weights on other scores. `cost` is "
        "the sum of your `extra_cost` and these. Over [several periods](periods.md), each is their weighted sum.",
        *map(_equation, scores.COSTS),
        "## Constraints",
        "The generator and the grid each count on their own side only. The factor $\\eta^{\\mathrm{inv}}$ on their "
        "flows applies where that is the DC side. With an AC side, `energy_balance` is that of the DC side. "
        f"Without one, it is:\n\n```math\n{one_side}\n```",
        *map(_equation, constraints.CONSTRAINTS),
        "## Limits",
        *map(_equation, constraints.LIMITS),
        "## Bounds and substitutions",
        "The Pyomo model has no constraint for these. Every other flow has a finite upper bound too, which "
        "follows from the largest sizes.",
        *map(_equation, unnamed),
    ]
    return "\n\n".join(blocks) + "\n"


#: Each kind of syntax that the tracer has a method for, by its name in `ast`.
_STATEMENTS = {
    "Assign": "assignment, also to items, attributes and several names",
    "AugAssign": "`+=` and the like",
    "AnnAssign": "assignment with a type",
    "Expr": "an expression on its own",
    "If": "`if`, `elif` and `else`",
    "For": "`for`",
    "While": "`while`",
    "Break": "`break`",
    "Continue": "`continue`",
    "Pass": "`pass`",
    "FunctionDef": "`def`",
    "Return": "`return`",
    "Global": "`global`",
    "Nonlocal": "`nonlocal`",
    "ClassDef": "`class`",
    "Import": "`import`",
    "ImportFrom": "`from … import`",
    "Delete": "`del`",
    "Raise": "`raise`",
    "Assert": "`assert`",
    "Try": "`try`",
    "With": "`with`",
}
_EXPRESSIONS = {
    "Constant": "constants",
    "Name": "names",
    "BinOp": "arithmetic (`+ - * / // % ** @`, and `& | ^` on truths)",
    "UnaryOp": "`-x`, `+x`, `~x` and `not x`",
    "Compare": "comparisons, also chained, with `in` and `is`",
    "BoolOp": "`and` and `or`",
    "IfExp": "`a if test else b`",
    "NamedExpr": "`:=`",
    "Call": "calls",
    "Attribute": "attributes",
    "Subscript": "indexing, by position, label or mask",
    "Slice": "slices",
    "Lambda": "`lambda`",
    "Tuple": "tuples",
    "List": "lists",
    "Dict": "dicts",
    "Set": "sets of values that do not depend on the sizes",
    "ListComp": "list comprehensions",
    "DictComp": "dict comprehensions",
    "SetComp": "set comprehensions",
    "GeneratorExp": "generator expressions",
    "Yield": "`yield`",
    "YieldFrom": "`yield from`",
    "JoinedStr": "f-strings, which may only be printed if they show such a value",
}
#: Each section, with what the titles of its entries begin with. The first is for Python's built-in functions.
_LIBRARIES = {
    "Built-in functions": ("",),
    "Methods of Python's types": ("list", "tuple", "dict", "deque", "str", "object"),
    "`math`": ("math",),
    "The rest of the standard library": (
        *("collections", "copy", "dataclasses", "functools", "itertools", "operator", "statistics", "types"),
        *("bisect", "ChainMap", "itemgetter", "attrgetter", "_lru_cache_wrapper"),
    ),
    "NumPy's functions": ("np", "ufunc", "RClass", "CClass", "vectorize", "poly1d", "Polynomial"),
    "NumPy's arrays and numbers": ("ndarray", "number"),
    "pandas": ("pd", "Series", "DataFrame", "groups"),
    "SciPy": ("interp1d",),
}
#: The entries whose titles are not what a user writes.
_AS_WRITTEN = {
    "RClass.__getitem__": "np.r_[…]",
    "CClass.__getitem__": "np.c_[…]",
    "ChainMap.__getitem__": "collections.ChainMap(…)[…]",
    "groups.__getitem__": "groups[…]",
    "vectorize.__call__": "np.vectorize(…)(…)",
    "poly1d.__call__": "np.poly1d(…)(…)",
    "Polynomial.__call__": "np.polynomial.Polynomial(…)(…)",
    "interp1d.__call__": "interp1d(…)(…)",
    "itemgetter.__call__": "operator.itemgetter(…)(…)",
    "attrgetter.__call__": "operator.attrgetter(…)(…)",
    "_lru_cache_wrapper.__call__": "functools.lru_cache(…)(…)",
}
_THE_RULE = """\
# The Python that is traced

gridgap compiles [your function](your-function.md) by running it once, on tracers in place of the sizes. Whatever does
not depend on the sizes just runs, with any library. A value that does depend on them may pass through your own
functions and classes, and through what this page lists. Anything else that touches such a value is not followed,
and nor is an optional argument that is not listed beside its function. If the objective or a limit
[rests on it](your-function.md#what-cannot-be-traced), your function is called for each design, and a warning gives the
line and a way round.

Tests compare each entry with the real thing: its values, types, views and errors, with NaN, infinities and empty
input. `docs/make_reference.py` writes this page from the tracer's own list."""
_NOTES = """\
## Limits

- `number` is one of NumPy's numbers, `ufunc` a function such as `np.maximum`, and `groups` what `groupby` and
  `resample` give. The groups themselves must not depend on the sizes.
- An entry may refuse an unusual use, such as tables with different labels, `float32`, or a column that mixes truths
  with numbers.
- What a mask selects has a length that depends on the sizes. It can be summed, counted, gone through and used in
  arithmetic, but not indexed.
- A list or a dict may have entries that only some designs have, as from a comprehension with an `if`. It can be summed,
  counted, gone through, and sorted by keys that do not depend on the sizes. With up to 6 such entries it can also be
  sorted or searched by any key, which is followed once for each subset.
- A polynomial is fitted to up to 400 points, with no weights. See [fitted curves](your-function.md#fitted-curves). A
  `poly1d` whose coefficients depend on the sizes can only be called.
- Where `np.maximum` or `np.minimum` of a long series meets both 0.0 and −0.0, a quotient by the result may be an
  infinity of the other sign. NumPy itself differs between processors there.
- A value that is a truth for some designs and a number for others is traced as a number.
- An array or a column whose elements are integers for some designs and floats for others is traced as one of floats.
  `np.array([max(0, a), max(0, b)])` is such an array. NumPy would cut short a fraction that is written to it, so that
  ends the trace. Write `0.0`, or give `dtype=float`."""


def _syntax():
    followed = {name[1:] for name in dir(Compiler) if re.fullmatch("_[A-Z][a-z][A-Za-z]*", name)}
    described = _STATEMENTS.keys() | _EXPRESSIONS.keys()
    assert followed == described, f"Describe the syntax that is followed: {followed ^ described}"
    return [
        "## Syntax",
        f"**Statements:** {'; '.join(_STATEMENTS.values())}.",
        f"**Expressions:** {'; '.join(_EXPRESSIONS.values())}.",
    ]


def _entries(entries):
    """A row for all that have the same owner and the same optional arguments."""
    rows = {}
    for entry in entries:
        owner = entry.title.rpartition(".")[0]
        name = _AS_WRITTEN.get(entry.title, entry.title)
        rows.setdefault((owner, tuple(entry.keywords)), []).append(f"`{name}`")
    lines = ["| followed | with the optional arguments |", "|---|---|"]
    for (_, keywords), names in sorted(rows.items()):
        lines.append(f"| {', '.join(sorted(names))} | {', '.join(f'`{keyword}`' for keyword in keywords)} |")
    return "\n".join(lines)


def traced_python():
    section_of = {start: heading for heading, starts in _LIBRARIES.items() for start in starts}
    sections = {heading: [] for heading in _LIBRARIES}
    for title, entry in subset.ENTRIES.items():
        start = title.partition(".")[0] if "." in title else ""
        sections[section_of[start]].append(entry)
    blocks = [_THE_RULE, *_syntax()]
    for heading, entries in sections.items():
        blocks += [f"## {heading}", _entries(entries)]
    return "\n\n".join([*blocks, _NOTES]) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(reference(), encoding="utf-8")
    Path(__file__).with_name("formulation.md").write_text(formulation(), encoding="utf-8")
    Path(__file__).with_name("traced-python.md").write_text(traced_python(), encoding="utf-8")
