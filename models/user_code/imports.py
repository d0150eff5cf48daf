"""What a user's code names and imports, and the versions of the installed packages among that."""

import dis
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata
from importlib.util import decode_source, find_spec
from pathlib import Path
from types import CodeType

from gridgap.models.user_code.input_kinds import ABSENT
from gridgap.models.user_code.places import is_users

#: It reads the list of files of every installed package, which takes a good part of a second.
_distributions = cache(metadata.packages_distributions)


def codes_within(code: CodeType) -> Iterator[CodeType]:
    """The code itself, and that of each function, class and comprehension in it, at any depth."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_within(constant)


def texts_in(code: CodeType) -> list[str]:
    return [text for inner in codes_within(code) for text in inner.co_consts if isinstance(text, str)]


def words_in(code: CodeType) -> set[str]:
    """All that may name an attribute: its names, and its texts, as for `getattr`."""
    return {*(name for inner in codes_within(code) for name in inner.co_names), *texts_in(code)}


def globals_named(code: CodeType) -> list[str]:
    """Whether or not they are ever reached. A query of pandas' names one in its text, as @PRICE."""
    loaded = [
        instruction.argval
        for inner in codes_within(code)
        for instruction in dis.get_instructions(inner)
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    ]
    return loaded + re.findall(r"@(\w+)", " ".join(texts_in(code)))


def imported_by(code: CodeType) -> list[str]:
    """The top-level name of each module that it has an `import` statement for."""
    names = []
    for inner in codes_within(code):
        instructions = [one for one in dis.get_instructions(inner) if one.opname != "EXTENDED_ARG"]
        for level, instruction in zip(instructions, instructions[2:], strict=False):
            if instruction.opname == "IMPORT_NAME" and not level.argval:  # a relative import has a level
                names.append(instruction.argval.partition(".")[0])
    return list(dict.fromkeys(names))


def compiled_file(path: Path) -> CodeType:
    """In the encoding that the file declares, as Python would read it."""
    return compile(decode_source(path.read_bytes()), str(path), "exec", dont_inherit=True)


def version_of(module: str, folder: Path) -> str | None:
    """Of the installed package that has this top-level module, for code in this folder. `ABSENT` if there is none.

    None for a module of Python's, of gridgap's or of the user's own.
    """
    if module in sys.stdlib_module_names or module in ("gridgap", "__main__"):
        return None
    if (folder / f"{module}.py").exists() or (folder / module / "__init__.py").exists():
        return None
    try:
        spec = find_spec(module)
    except (ImportError, ValueError):
        spec = None
    if spec is None:
        return None if (folder / module).is_dir() else ABSENT
    places = [spec.origin] if spec.origin else list(spec.submodule_search_locations or ())
    if not places or any(map(is_users, places)):
        return None
    with suppress(metadata.PackageNotFoundError):
        return metadata.version(module)
    return ", ".join(map(metadata.version, sorted(set(_distributions().get(module, ()))))) or None
