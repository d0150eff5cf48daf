"""From what a user asks for, such as `big=ga(population=200)` or `mine.py:search`, to methods that can run."""

import inspect
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from gridgap.comparison.storage.installation import installed_version
from gridgap.comparison.storage.request import RequestedMethod
from gridgap.data.documents.command_line import parse_value, split_list
from gridgap.data.user_code import users_code
from gridgap.data.validation import validate
from gridgap.heuristics import FRONT_METHODS, METHODS
from gridgap.heuristics.base import BuiltInMethod
from gridgap.heuristics.libraries import LIBRARIES
from gridgap.heuristics.libraries.base import LibraryMethod
from gridgap.heuristics.original.method import has_own_search
from gridgap.heuristics.original.record import ORIGINAL
from gridgap.heuristics.running import SearchFunction
from gridgap.models.errors import InputError, suggest
from gridgap.models.problem import Problem
from gridgap.models.user_code.inputs import Inputs
from gridgap.models.user_code.loader import UserCode, name_of

DEFAULT_METHODS = ("ga", "pso", "random", "trial")

_METHOD_TEXT = re.compile(
    r"""
    (?: (?P<label> [^=()]+ ) = (?! .*=[^()]*$ ) )?   # a label, unless a second = stands outside the brackets
    \s* (?P<name> .+?\.py:\w+ | [^()=]+? )           # a file's function, whose path may hold brackets; or a name
    \s* (?: \( (?P<settings> .* ) \) )?
    """,
    re.VERBOSE | re.DOTALL,
)


@dataclass(frozen=True)
class Method:
    """A search with its settings, under the label that it has in a study."""

    label: str
    search: SearchFunction | None  # None for a script's own, which belongs to the problem
    about: dict[str, Any]  # its name and settings, and for a user's function a digest of the code
    inputs: Sequence[Inputs] = ()  # of a user's function

    @property
    def library(self) -> str | None:
        """The package that the method comes from, where it is chosen by name."""
        return self.search.library if isinstance(self.search, LibraryMethod) else None

    def requested(self) -> RequestedMethod:
        """A user's function counts by its inputs, and a library's by the library's version."""
        identity = {key: value for key, value in self.about.items() if key != "code"}
        if self.library:
            identity["version"] = installed_version(self.library)
        return RequestedMethod(self.label, identity, self.inputs)

    @property
    def deterministic(self) -> bool:
        return isinstance(self.search, BuiltInMethod | LibraryMethod) and self.search.deterministic


def default_methods(problems: Sequence[Problem]) -> list[str]:
    return [*([ORIGINAL] if all(map(has_own_search, problems)) else []), *DEFAULT_METHODS]


def _users_method(label: str, code: UserCode, name: str, settings: Mapping[str, Any]) -> Method:
    try:
        inspect.signature(code.function).bind(None, None, None, **settings)
    except TypeError as error:
        raise InputError(f"{name} must take (bounds, evaluate, rng) and its settings: {error}.") from None
    except ValueError:  # a compiled function has no signature to check
        pass
    code.inputs.finish_loading()
    about = {"name": name, "settings": dict(settings), "code": code.text_digest}
    return Method(label, partial(code, **settings), about, [code.inputs])


def _from_function(function: Any, label: str | None) -> Method:
    inner = function.func if isinstance(function, partial) else function
    settings = function.keywords if isinstance(function, partial) else {}
    name = name_of(inner)
    method = _users_method(label or name, users_code(function), name, {})
    method.about["settings"] = {
        key: value if isinstance(value, int | float | str) else type(value).__name__
        for key, value in settings.items()
    }
    return method


def _built_in(name: str, settings: dict[str, Any], objectives: int) -> BuiltInMethod:
    known = METHODS if objectives == 1 else FRONT_METHODS
    if name not in known:
        if name.endswith(".py"):
            advice = f"Name the function too, as in {name}:search."
        elif ":" in name:
            advice = f"The libraries are {', '.join(LIBRARIES)}."
        else:
            advice = suggest(name, [*known, ORIGINAL] if objectives == 1 else known)
        kind = "a method" if objectives == 1 else "a method for a front"
        raise InputError(f'"{name}" is not {kind}. {advice}')
    preset = known[name]
    faults: list[str] = []
    checked = validate(type(preset), preset.model_dump() | settings, name, faults)
    if checked is None:
        raise InputError(" ".join(faults))
    # Built again, so that it knows which of its settings the user gave.
    return type(checked).model_construct(set(settings), **dict(checked))


def _from_text(text: str, label: str | None, objectives: int) -> Method:
    match = _METHOD_TEXT.fullmatch(text.strip())
    if match is None:
        raise InputError(
            f'"{text}" is not a method. Write ga, ga(population=100), '
            "big=ga(population=200) or mine.py:search."
        )
    name = match["name"]
    label = label or (match["label"] or text).strip()
    settings = {}
    for setting in split_list(match["settings"] or ""):
        key, _, value = setting.partition("=")
        settings[key.strip()] = parse_value(value, f"The value in {setting!r}")
    return method_named(name, settings, label, objectives)


def method_named(name: str, settings: dict[str, Any], label: str, objectives: int) -> Method:
    """A name such as `mine.py:search` runs that file."""
    if name == ORIGINAL and objectives == 1:
        if settings:
            raise InputError(f"{ORIGINAL} runs at the script's own settings, and takes no others.")
        return Method(label, None, {"name": name, "settings": {}})
    if ".py:" in name:
        code = users_code(name)
        return _users_method(label, code, code.name, settings)
    library, colon, algorithm = name.partition(":")
    if colon and library.lower() in LIBRARIES:
        adapter = LIBRARIES[library.lower()](algorithm, settings, objectives)
        return Method(
            label, adapter, {"name": f"{adapter.library}:{adapter.algorithm}", "settings": settings}
        )
    built_in = _built_in(name, settings, objectives)
    return Method(label, built_in, {"name": name, "settings": built_in.model_dump()})


def _labelled(wanted: Any) -> list[tuple[str | None, Any]]:
    """Each text or function, with its label if it was given under one."""
    if isinstance(wanted, Mapping):
        return [(str(label), item) for label, item in wanted.items()]
    if isinstance(wanted, str):
        return [(None, text) for text in split_list(wanted)]
    if callable(wanted):
        return [(None, wanted)]
    return [(None, item) for item in wanted]


def resolve_methods(wanted: Any, objectives: int = 1) -> list[Method]:
    """From a comma-separated text, a list of texts and functions, or a dict of them by label."""
    methods = []
    faults = []
    for label, item in _labelled(wanted):
        try:
            if callable(item):
                methods.append(_from_function(item, label))
            else:
                methods.append(_from_text(str(item), label, objectives))
        except InputError as error:
            faults.append(str(error))
    labels = [method.label for method in methods]
    faults += [
        f'"{label}" appears twice. Give each its own label, as in second={label}.'
        for label in labels
        if labels.count(label) > 1
    ]
    if faults:
        raise InputError.listing("The list of methods", faults)
    return methods


def libraries_of(methods: list[Method]) -> list[str]:
    """The packages whose versions a study of these methods records."""
    return [method.library for method in methods if method.library]


def describe(
    methods: list[Method], runs: int, imported: list[dict[str, Any]], problems: Sequence[Problem]
) -> list[dict[str, Any]]:
    """The methods as a study's plan lists them, once it is clear that they can run."""
    fixed = [problem.name for problem in problems if not problem.variables]
    if methods and fixed:
        raise InputError(
            f"{fixed[0]} has no variables to search. Give a component units = {{ min = 0, max = 100 }}."
        )
    without_a_script = [problem.name for problem in problems if not has_own_search(problem)]
    if without_a_script and any(method.search is None for method in methods):
        raise InputError(
            f"The method {ORIGINAL} is a script's own search, and {without_a_script[0]} has no model.script. "
            "Leave it out of the methods, or name the script that searches."
        )
    clashes = {row["method"] for row in imported} & {method.label for method in methods}
    if clashes:
        name = min(clashes)
        raise InputError(
            f'Imported results and a method are both called "{name}". Rename one, as in ours={name}.'
        )
    return [
        {"label": method.label, **method.about, "runs": 1 if method.deterministic else int(runs)}
        for method in methods
    ]


def _library_entry(adapter: type[LibraryMethod]) -> dict[str, Any]:
    def names(objectives: int) -> list[str]:
        algorithms = adapter.algorithms(objectives) if adapter.installed() else ()
        return [f"{adapter.library}:{algorithm}" for algorithm in algorithms]

    return {
        "installed": adapter.installed(),
        "install": adapter.installer(),
        "methods": names(1),
        "front_methods": names(2),
    }


def catalogue() -> dict[str, Any]:
    """What `gridgap methods` shows."""
    built_in = [
        {"name": name, "objectives": objectives, "settings": method.model_dump()}
        for objectives, methods in ((1, METHODS), (2, FRONT_METHODS))
        for name, method in methods.items()
    ]
    built_in.append({"name": ORIGINAL, "objectives": 1, "settings": {}})
    libraries = {library: _library_entry(adapter) for library, adapter in LIBRARIES.items()}
    return {"built_in": built_in, "libraries": libraries}
