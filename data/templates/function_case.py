"""A first case file for a user's function, with its variables guessed from how it uses its argument."""

import ast
import re
from importlib.util import decode_source
from pathlib import Path
from typing import NamedTuple

from gridgap.data.documents.function_loader import find_target, open_source
from gridgap.data.documents.script_loader import numbered_where_unnamed
from gridgap.data.templates.function_tables import with_further_tables
from gridgap.data.templates.writing import as_key, path_from, placeholder, quoted
from gridgap.models.errors import InputError
from gridgap.models.function.caller import Caller
from gridgap.models.function.channel import LOADING_S
from gridgap.models.function.settings import FunctionSettings
from gridgap.models.function.target import Target
from gridgap.models.notices import Kind, Notice
from gridgap.models.scripts.variable_names import variable_names

_PLACEHOLDER_MAX = 100
_MAX_VARIABLES_GUESSED = 200
#: Failing a guess, the function is called with 1, 2 and so on up to this many.
_MAX_VARIABLES_TRIED = 12
_MAX_QUOTED = 70


class _Variable(NamedTuple):
    name: str | None = None  # the code's own, if it has one for the variable itself
    use: str = ""  # the statement that first reads it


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
    failures = []
    for count in dict.fromkeys(filter(None, [len(variables), *range(1, _MAX_VARIABLES_TRIED + 1)])):
        try:
            caller = _caller_of(function, count)
        except InputError as error:
            failures.append(str(error))
            if "failed on each" not in failures[-1]:
                raise
        else:
            if count != len(variables):
                variables = [_Variable()] * count
            if target.is_python:
                names = caller.channel.apply(variable_names, (0, count), LOADING_S)
                variables = [
                    variable._replace(name=name) for variable, name in zip(variables, names, strict=True)
                ]
            scores = caller.names
            warnings += caller.layout.notices
            break
    if not scores:
        warnings.append(Notice(failures[0 if variables else -1], Kind.FAILED_CALLS))

    if target.kind != "module":
        function = Path(path_from(file.absolute().parent, target.folder), target.what).as_posix()
    if target.kind == "file":
        function += f":{target.name}"
    text = _case_text(file.stem, function, variables or [_Variable()], scores)
    text, about_tables = with_further_tables(text, file) if scores and target.is_python else (text, [])
    return text, list(dict.fromkeys([*warnings, *about_tables]))


def _caller_of(function: str, variables: int) -> Caller:
    ranges = {f"x{number + 1}": {"max": _PLACEHOLDER_MAX} for number in range(variables)}
    model = FunctionSettings.model_validate({"function": function, "variables": ranges})
    return open_source(model, (Path.cwd(),)).caller


def _case_text(name: str, function: str, variables: list[_Variable], scores: list[str]) -> str:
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
    names = numbered_where_unnamed([variable.name for variable in variables])
    for variable, key in zip(variables, names, strict=True):
        use = f"  # {variable.use}" if variable.use and not variable.name else ""
        lines.append(f"{as_key(key)} = {{ min = 0, max = {_PLACEHOLDER_MAX} }}{use}")
    return "\n".join(lines) + "\n"


# Guessing the variables from the function's text.


def _guess_variables(target: Target) -> list[_Variable]:
    if target.kind not in ("file", "octave"):
        return []
    source = (target.folder / target.what).read_bytes()
    if target.kind == "file":
        by_position = _in_python(decode_source(source), target.name.rpartition(".")[2])
    else:
        by_position = _in_octave(source.decode("ascii", errors="ignore"))  # as Octave's names are
    count = min(max(by_position, default=-1) + 1, _MAX_VARIABLES_GUESSED)
    variables = [by_position.get(position, _Variable()) for position in range(count)]
    names = [variable.name for variable in variables]
    return [
        variable if names.count(variable.name) == 1 else variable._replace(name=None)
        for variable in variables
    ]


def _in_python(text: str, name: str) -> dict[int, _Variable]:
    """From `pv, wind = x`, or else from lines such as `pv = x[0]`."""
    definitions = (node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.FunctionDef))
    function = next((definition for definition in definitions if definition.name == name), None)
    if function is None or not function.args.args:
        return {}
    array = function.args.args[0].arg
    for node in ast.walk(function):
        if isinstance(node, ast.Assign) and isinstance(unpacked := node.targets[0], ast.Tuple):
            value = ast.unparse(node.value)
            if re.search(rf"\b{array}\b(?!\[\d+\])", value):
                names = [
                    getattr(element, "id", None) if value == array else None for element in unpacked.elts
                ]
                return dict(enumerate(map(_Variable, names)))
    return _by_indexing(ast.unparse(function), rf"\b{array}\[(\d+)\]", first_index=0)


def _in_octave(text: str) -> dict[int, _Variable]:
    array = re.search(r"function.*?\(\s*(\w+)", text)
    code = re.sub(r"[%#].*", "", text)
    return _by_indexing(code, rf"\b{array[1]}\((\d+)\)", first_index=1) if array else {}


def _by_indexing(text: str, element: str, first_index: int) -> dict[int, _Variable]:
    """By where each element is first read. `pv = round(x[0])` names it, and `watts = 50 * x[0]` does not."""
    variables: dict[int, _Variable] = {}
    for statement in map(str.strip, re.split(r"[;\n]", text)):
        assigned = re.fullmatch(rf"(\w+)\s*=\s*(?:(?:round|int|float)\()?{element}\)?", statement)
        use = statement if statement.isprintable() and len(statement) <= _MAX_QUOTED else ""
        for index in re.findall(element, statement):
            variables.setdefault(int(index) - first_index, _Variable(assigned and assigned[1], use))
    return variables
