"""What a user's code imports, and the versions of the installed packages among that."""

import dis
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from types import CodeType

from gridgap.models.user_code.places import is_users

#: It reads the list of files of every installed package, which takes a good part of a second.
_distributions = cache(metadata.packages_distributions)


def codes_within(code: CodeType) -> Iterator[CodeType]:
    """The code itself, and that of each function, class and comprehension in it, at any depth."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_within(constant)


def names_in(code: CodeType, *operations: str) -> list[str]:
    """The names that these operations of Python's bytecode take, whether or not they are ever reached."""
    return list(
        dict.fromkeys(
            instruction.argval
            for inner in codes_within(code)
            for instruction in dis.get_instructions(inner)
            if instruction.opname in operations
        )
    )


def imported_by(code: CodeType) -> list[str]:
    """The top-level name of each module that it has an `import` statement for."""
    return [name.partition(".")[0] for name in names_in(code, "IMPORT_NAME") if name]


def version_of(module: str) -> str | None:
    """Of the installed package that has this top-level module. None for Python's, gridgap and the user's own."""
    if module in sys.stdlib_module_names or module == "gridgap":
        return None
    try:
        spec = find_spec(module)
    except (ImportError, ValueError):
        return None
    if spec is None:
        return None
    places = [spec.origin] if spec.origin else list(spec.submodule_search_locations or ())
    if not places or any(map(is_users, places)):
        return None
    with suppress(metadata.PackageNotFoundError):
        return metadata.version(module)
    return ", ".join(map(metadata.version, sorted(set(_distributions().get(module, ()))))) or None
