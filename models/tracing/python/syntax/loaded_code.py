"""Finds the text of a function, and makes sure that it is the text of the code that Python has loaded."""

import ast
import dis
import linecache
from pathlib import Path
from types import CodeType
from typing import Any

from gridgap.models.tracing.core.errors import Untraceable
from gridgap.models.user_code.imports import codes_within

_JUMPS = {*dis.hasjrel, *dis.hasjabs}
_FILLERS = ("NOP", "EXTENDED_ARG")


class Texts:
    """Each file is read and parsed once."""

    def __init__(self) -> None:
        self._trees: dict[str, ast.Module] = {}
        self._compiled: dict[tuple[str, int], list[CodeType]] = {}

    def definition(self, code: CodeType, module: dict[str, Any]) -> ast.FunctionDef | ast.Lambda | None:
        """None if its text cannot be found."""
        file = code.co_filename
        if file not in self._trees:
            linecache.checkcache(file)
            self._trees[file] = ast.parse("".join(linecache.getlines(file, module)))
        node = node_of(code, self._trees[file])
        if node and not self._compiles_to(code, node):
            raise Untraceable(
                f"the text of `{code.co_name}` in {Path(file).name} is not the code that Python has loaded",
                "If the file has changed since it was imported, import it again",
            )
        return node

    def _compiles_to(self, loaded: CodeType, node: ast.FunctionDef | ast.Lambda) -> bool:
        """A module is compiled whole, and a notebook's cell one statement at a time."""
        file, statements = loaded.co_filename, self._trees[loaded.co_filename].body
        around = [statement for statement in statements if node.lineno <= (statement.end_lineno or 0)][:1]
        # A test runner rewrites `assert`, under names that no text can have.
        is_rewritten = any(name.startswith("@") for code in codes_within(loaded) for name in code.co_names)
        asserts = [part for part in ast.walk(node) if is_rewritten and isinstance(part, ast.Assert)]
        skipped = {line for part in asserts for line in range(part.lineno, (part.end_lineno or 0) + 1)}
        wanted = _instructions(loaded, skipped)
        for start, body in ((0, statements), (around[0].lineno, around)):
            if (file, start) not in self._compiled:
                flags = ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
                compiled = compile(ast.Module(body, []), file, "exec", flags, dont_inherit=True)
                self._compiled[file, start] = list(codes_within(compiled))
            for code in self._compiled[file, start]:
                if code.co_firstlineno == loaded.co_firstlineno and _instructions(code, skipped) == wanted:
                    return True
        return False


def node_of(code: CodeType, tree: ast.Module) -> ast.FunctionDef | ast.Lambda | None:
    nodes = [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef | ast.Lambda)
        and getattr(node, "name", "<lambda>") == code.co_name
        and min(part.lineno for part in (node, *getattr(node, "decorator_list", ()))) == code.co_firstlineno
    ]
    starts = [(line or 0, column or 0) for line, _, column, end in code.co_positions() if end]
    if len(nodes) > 1 and starts:  # several lambdas on one line: the last that begins before its code
        lambdas = (node for node in nodes if isinstance(node, ast.Lambda))
        before = [node for node in lambdas if (node.body.lineno, node.body.col_offset) <= min(starts)]
        return max(before, key=lambda node: node.col_offset, default=None)
    return nodes[-1] if nodes else None


def _instructions(outermost: CodeType, skipped_lines: set[int]) -> set[tuple[Any, ...]]:
    """Each with its place in the text, which also shows how the statements are nested; and the parameters."""
    instructions: set[tuple[Any, ...]] = set()
    for code in codes_within(outermost):
        instructions.add((code.co_name, code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]))
        for instruction in dis.get_instructions(code):
            place, value = instruction.positions, instruction.argval
            if (
                not place
                or not place.lineno
                or place.lineno in skipped_lines
                or instruction.opname in _FILLERS
            ):
                continue
            if instruction.opcode in _JUMPS or isinstance(value, CodeType):
                value = None
            shown = value if isinstance(value, frozenset) else repr(value)
            instructions.add((instruction.opname, shown, place.lineno, place.col_offset))
    return instructions
