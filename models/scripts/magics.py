"""Turns a notebook's cell into Python, line for line, so that messages can name its lines.

What IPython adds becomes a call of the `Shell`, as it does in IPython. Only a line that is no Python is looked at, so a
`%` within a text or a formula stays what it is.
"""

import ast
import re
import textwrap

#: These run a statement or a cell once, and only measure or hide what it does.
_AROUND_CODE = ("time", "prun", "capture")
_ESCAPE = re.compile(r"(?P<indent>\s*)(?P<target>[\w\s,.\[\]()]+=\s*)?(?P<mark>!!?|%)(?P<rest>.*)")
_HELP = re.compile(r"(?P<indent>\s*)(\?\??[\w.*]+|[\w.*]+\?\??)\s*")
#: IPython takes these for magics even with no %.
_AUTOMAGIC = re.compile(r"(?P<indent>\s*)(?P<rest>(pip|conda|cd|matplotlib|run)\s.*)")


def as_python(cell: str) -> str:
    """A line that is neither is left for Python to refuse."""
    lines = textwrap.dedent(cell).split("\n")
    first = next((number for number, line in enumerate(lines) if line.strip()), 0)
    if lines[first].startswith("%%"):
        name, options = _name_and_rest(lines[first][2:])
        body = "\n".join(lines[first + 1 :])
        if name in _AROUND_CODE:
            return "\n" * (first + 1) + as_python(body)
        return "\n" * first + f"get_ipython().run_cell_magic({name!r}, {options!r}, {body!r})"

    while True:
        try:
            ast.parse("\n".join(lines))
        except SyntaxError as error:
            if not _translate_at(lines, (error.lineno or 1) - 1):
                break
        else:
            break
    return "\n".join(lines)


def _translate_at(lines: list[str], failing: int) -> bool:
    """Python may tell of a later fault first, such as a lone quote, but that too is then on a line of IPython's."""
    if failing >= len(lines):
        return False
    last = failing
    while lines[last].endswith("\\") and last + 1 < len(lines):
        last += 1
    translated = _translated(" ".join(line.removesuffix("\\") for line in lines[failing : last + 1]))
    if translated is None:
        return False
    lines[failing : last + 1] = [translated] + [""] * (last - failing)
    return True


def _name_and_rest(text: str) -> tuple[str, str]:
    name, _, rest = text.strip().partition(" ")
    return name, rest.strip()


def _translated(line: str) -> str | None:
    if asks_for_help := _HELP.fullmatch(line):
        return f"{asks_for_help['indent']}pass"
    if bare := _AUTOMAGIC.fullmatch(line):
        line = f"{bare['indent']}%{bare['rest']}"
    escape = _ESCAPE.fullmatch(line)
    if escape is None:
        return None
    start = escape["indent"] + (escape["target"] or "")
    if escape["mark"] != "%":
        return f"{start}get_ipython().{'getoutput' if escape['target'] else 'system'}({escape['rest']!r})"
    name, rest = _name_and_rest(escape["rest"])
    if name in _AROUND_CODE and not rest.startswith("-"):
        return start + (rest or "pass")
    return f"{start}get_ipython().run_line_magic({name!r}, {rest!r})"
