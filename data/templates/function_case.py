"""A first case file for a user's function, with its variables guessed from how it uses its argument."""

import ast
import re
from importlib.util import decode_source
from pathlib import Path

from gridgap.data.documents.function_loader import find_target, open_source
from gridgap.data.templates.writing import as_key, path_from, placeholder, quoted
from gridgap.models.errors import InputError
from gridgap.models.function.score_layout import ScoreLayout
from gridgap.models.function.settings import FunctionSettings
from gridgap.models.function.target import Target
from gridgap.models.notices import Kind, Notice

#: The positions in the function's argument that it reads, from 0, and what it calls each, if anything.
NamesByPosition = dict[int, str | None]

_PLACEHOLDER_MAX = 100
_MAX_VARIABLES_GUESSED = 200
#: Failing a guess, the function is called with 1, 2 and so on up to this many.
_MAX_VARIABLES_TRIED = 12


def draft_function_case(file: Path, function: str) -> tuple[str, list[Notice]]:
    """The case's text, and what its user should be told."""
    target = find_target(function, (Path.cwd(),))
    try:
        variables = _guess_variables(target)
    except SyntaxError as error:  # which has no line if the file's declared encoding is at fault
        place = f"{target.what}, line {error.lineno}" if error.lineno else target.what
        raise InputError(f"{place}: {error.msg}.") from None
    except UnicodeDecodeError as error:
        raise InputError(
            f"{target.what} is not in {error.encoding}. Save it as UTF-8, or declare its encoding in its first line."
        ) from None
    text = f"The variables are a guess, and their bounds are placeholders: edit {file.name}."
    warnings = [placeholder("model.variables", text)]

    scores: list[str] = []
    attempts = [variables] if variables else map(_numbered, range(1, _MAX_VARIABLES_TRIED + 1))
    for attempt in attempts:
        try:
            layout = _layout_of(function, attempt)
        except InputError as error:
            failure = str(error)
            if "failed on each" not in failure:
                raise
        else:
            variables = attempt
            scores = layout.names
            warnings += layout.notices
            break
    if not scores:
        warnings.append(Notice(failure, Kind.FAILED_CALLS))

    if target.kind != "module":
        function = Path(path_from(file.absolute().parent, target.folder), target.what).as_posix()
    if target.kind == "file":
        function += f":{target.name}"
    return _case_text(file.stem, function, variables or _numbered(1), scores), warnings


def _numbered(count: int) -> list[str]:
    return [f"x{number}" for number in range(1, count + 1)]


def _layout_of(function: str, variables: list[str]) -> ScoreLayout:
    ranges = {name: {"max": _PLACEHOLDER_MAX} for name in variables}
    model = FunctionSettings.model_validate({"function": function, "variables": ranges})
    return open_source(model, (Path.cwd(),)).caller.layout


def _case_text(name: str, function: str, variables: list[str], scores: list[str]) -> str:
    lines = [
        "format = 1",
        f"name = {quoted(name)}",
        "",
        "[model]",
        f"function = {quoted(function)}  # loading this case runs it",
    ]
    if len(scores) > 1:
        objective = "cost" if "cost" in scores else scores[0]
        other = next(score for score in scores if score != objective)
        lines.append(f"objective = {quoted(objective)}  # add maximise = true if more is better")
        lines.append(f"# limits = {{ {as_key(other)} = {{ max = 0.01 }} }}")
    lines += [
        "",
        "# In the order of the function's array. Each is whole, unless it has a step or continuous = true.",
        "[model.variables]",
    ]
    lines += [f"{as_key(variable)} = {{ min = 0, max = {_PLACEHOLDER_MAX} }}" for variable in variables]
    return "\n".join(lines) + "\n"


# Guessing the variables from the function's text.


def _guess_variables(target: Target) -> list[str]:
    if target.kind not in ("file", "octave"):
        return []
    source = (target.folder / target.what).read_bytes()
    if target.kind == "file":
        by_position = _in_python(decode_source(source), target.name.rpartition(".")[2])
    else:
        by_position = _in_octave(source.decode("ascii", errors="ignore"))  # as Octave's names are
    fallbacks = _numbered(min(max(by_position, default=-1) + 1, _MAX_VARIABLES_GUESSED))
    names = [by_position.get(k) or fallback for k, fallback in enumerate(fallbacks)]
    return [
        name if names.count(name) == 1 else fallback for name, fallback in zip(names, fallbacks, strict=True)
    ]


def _in_python(text: str, name: str) -> NamesByPosition:
    """From `pv, wind = x`, or else from lines such as `pv = 5 * x[0]`."""
    definitions = (node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.FunctionDef))
    function = next((definition for definition in definitions if definition.name == name), None)
    if function is None or not function.args.args:
        return {}
    array = function.args.args[0].arg
    for node in ast.walk(function):
        if isinstance(node, ast.Assign) and isinstance(unpacked := node.targets[0], ast.Tuple):
            reads_whole_array = re.search(rf"\b{array}\b(?!\[\d+\])", ast.unparse(node.value))
            if reads_whole_array:
                return {k: getattr(element, "id", None) for k, element in enumerate(unpacked.elts)}
    return _by_indexing(ast.unparse(function), rf"\b{array}\[(\d+)\]", first_index=0)


def _in_octave(text: str) -> NamesByPosition:
    array = re.search(r"function.*?\(\s*(\w+)", text)
    return _by_indexing(text, rf"\b{array[1]}\((\d+)\)", first_index=1) if array else {}


def _by_indexing(text: str, element: str, first_index: int) -> NamesByPosition:
    """An element takes the name that it is assigned to where it is first read, if it is read there alone."""
    names: NamesByPosition = {}
    for statement in re.split(r"[;\n]", text):
        assigned = re.match(r"\s*(\w+)\s*=[^=]", statement)
        indices = set(re.findall(element, statement))
        name = assigned[1] if assigned and len(indices) == 1 else None
        for index in indices:
            names.setdefault(int(index) - first_index, name)
    return names
