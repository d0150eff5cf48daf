"""The folder in which a rule, an extension, accounts or an algorithm runs.

Some are written to be run from the folder of a whole project, and others from their own. The paths in their text tell
which. A function needs no such choice: it has a process of its own, and always runs in its own folder.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from gridgap.models.user_code.imports import compiled_file, imported_by, texts_in


def _texts_of(script: Path) -> Iterator[str]:
    """Those in it, and in the helpers beside it that it imports, at any depth."""
    files = [script]
    for file in files:
        with suppress(OSError, SyntaxError, ValueError):
            compiled = compiled_file(file)
            modules = imported_by(compiled)
            yield from (text for text in texts_in(compiled) if text not in modules)
            for module in modules:
                helpers = [*script.parent.glob(f"{module}.py"), *script.parent.glob(f"{module}/**/*.py")]
                files += [helper for helper in helpers if helper not in files]


def _leads_somewhere(text: str, folder: Path) -> bool:
    """To a file or a folder, or into a folder where a file is yet to be written."""
    paths = [
        path for path in (text, os.path.dirname(text)) if path.strip("./\\ ") and not os.path.isabs(path)
    ]
    return any(os.path.exists(folder / path) for path in paths)


def working_folder_of(script: Path) -> Path:
    """Its own, if its text names something there, and nothing that only the current folder has. Else that one."""
    own, current = script.parent, Path.cwd()
    texts = set() if own == current else set(_texts_of(script))
    found_in_its_own = {text for text in texts if _leads_somewhere(text, own)}
    found_here = {text for text in texts if _leads_somewhere(text, current)}
    return own if found_in_its_own and found_here <= found_in_its_own else current
