"""The study's own files, as against those of libraries: which they are, and their syntax as it was compiled."""

import ast
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from importlib.util import decode_source
from itertools import dropwhile
from pathlib import Path
from types import CodeType, FrameType
from typing import Any

from gridgap.models.scripts.optimisers import OPTIMISER_LIBRARIES
from gridgap.models.tracing.python.users_code import LIBRARIES
from gridgap.models.user_code.imports import imported_by, version_of
from gridgap.models.user_code.input_kinds import ABSENT
from gridgap.models.user_code.places import is_users


@cache
def _stands_in_for(package: str, file: str, folder: Path) -> bool:
    """Whether the file is the study's own, under a library's name."""
    return Path(file) == folder / f"{package}.py" or Path(file).is_relative_to(folder / package)


class Sources:
    """Each of `before_compiling` is shown a file's name and its tree, and may change the tree."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.compiled: list[CodeType] = []
        self.trees: dict[str, ast.Module] = {}
        self.before_compiling: list[Callable[[str, ast.Module], None]] = []
        #: For each notebook, the text of each cell, by the name that it has as a file.
        self.notebooks: list[dict[str, str]] = []
        #: The top-level modules that the user's files import.
        self._imported: set[str] = set()

    def is_of_the_study(self, module: str, file: str | None) -> bool:
        """A study may be installed as a package. It then counts if one of the user's own files imports it."""
        if file in self.trees:
            return True
        if not file or file.startswith("<"):
            return False
        package = module.partition(".")[0]
        if package in LIBRARIES or package in OPTIMISER_LIBRARIES:
            return _stands_in_for(package, file, self._folder)
        return package in self._imported or is_users(os.path.abspath(file))

    def may_be_of_the_study(self, module: str) -> bool:
        """Of one that has not been imported."""
        package = module.partition(".")[0]
        is_a_library = package in LIBRARIES or package in OPTIMISER_LIBRARIES
        return not is_a_library and version_of(package, self._folder) in (None, ABSENT)

    def cells_after(self, file: str) -> dict[str, str]:
        cells = next((list(cells.items()) for cells in self.notebooks if file in cells), [])
        return dict(list(dropwhile(lambda cell: cell[0] != file, cells))[1:])

    def has(self, frame: FrameType) -> bool:
        return self.is_of_the_study(str(frame.f_globals.get("__name__")), frame.f_code.co_filename)

    def frames(self) -> Iterator[FrameType]:
        """Those of the study that are running, from the innermost."""
        frame: FrameType | None = sys._getframe()
        while frame:
            if self.has(frame):
                yield frame
            frame = frame.f_back

    def place(self, frames: Iterable[FrameType] | None = None) -> str:
        """The study's line that is running, or that of the first of these frames."""
        frame = next(iter(self.frames() if frames is None else frames), None)
        return line_in(frame.f_code.co_filename, frame.f_lineno) if frame else "a thread of its own"

    def compile_file(self, path: str | Path) -> CodeType:
        return self.compile_text(decode_source(Path(path).read_bytes()), str(path))

    def compile_text(self, text: str, file: str, flags: int = 0) -> CodeType:
        tree: Any = compile(text, file, "exec", ast.PyCF_ONLY_AST, dont_inherit=True)
        self.trees[file] = tree
        for change in self.before_compiling:
            change(file, tree)
        code = compile(tree, file, "exec", flags, dont_inherit=True)
        if is_users(os.path.abspath(file)):
            self.compiled.append(code)
            self._imported.update(imported_by(code))
        return code


def line_in(file: str, line: int) -> str:
    return f"{Path(file).name}, line {line}"
