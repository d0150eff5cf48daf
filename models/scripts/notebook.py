"""Runs a script's file, or a notebook's cells from the top down. It needs no Jupyter."""

import ast
import linecache
import os
import re
import shlex
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from gridgap.models.scripts.magics import as_python
from gridgap.models.scripts.sources import Sources
from gridgap.models.user_code.notebooks import NOTEBOOK_SUFFIX, NoNotebook, code_cells

#: These change only what is shown, or how Jupyter behaves. Those that install are left out too: the notebook is run
#: several times, and must not change the packages under the running command.
_LINE_MAGICS_LEFT_OUT = {
    *("matplotlib", "config", "precision", "pprint", "colors", "xmode", "pdb", "autosave", "clear"),
    *("load_ext", "reload_ext", "autoreload", "aimport", "watermark", "lsmagic", "magic", "history"),
    *("who", "whos", "pwd", "ls", "pip", "conda", "mamba", "uv"),
}
_CELL_MAGICS_LEFT_OUT = {"html", "HTML", "markdown", "latex", "javascript", "js", "svg"}
_INSTALLS = re.compile(r"\b(pip3?|conda|mamba|apt|apt-get)\b.*\b(install|uninstall|update|upgrade)\b")
#: `{expression}` or `$name` in a line for the shell.
_PLACEHOLDER = re.compile(r"\{([^{}]+)\}|\$(\w+)")


class Shell:
    """What a notebook gets from `get_ipython()`. `names` are the globals of `__main__`."""

    def __init__(self, names: dict[str, Any], sources: Sources, fail: Callable[[str], NoReturn]) -> None:
        self._names = names
        self._sources = sources
        self._fail = fail

    def run_file(self, path: Path, names: dict[str, Any]) -> None:
        if path.suffix.lower() == NOTEBOOK_SUFFIX:
            self._run_notebook(path)
        else:
            names["__file__"] = str(path)
            exec(self._sources.compile_file(path), names)

    def _run_notebook(self, path: Path) -> None:
        """Each cell is a file of its own, such as "study.ipynb, cell 3". Only cells of code are counted."""
        try:
            cells = code_cells(path)
        except NoNotebook as why:
            self._fail(f"runs {path.name}, which {why}" if self._sources.trees else str(why))
        texts = {f"{path}, cell {number}": as_python(cell) for number, cell in enumerate(cells, 1)}
        self._sources.notebooks.append(texts)
        self._start_afresh()
        for file, text in texts.items():
            lines = text.splitlines(keepends=True)
            linecache.cache[file] = len(text), None, lines, file  # where the tracer finds it
            code = self._sources.compile_text(text, file, ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)
            if awaiting := eval(code, self._names):  # a cell with `await` gives a coroutine
                import asyncio

                asyncio.run(awaiting)

    def _start_afresh(self) -> None:
        self._names.update(__name__="__main__", get_ipython=lambda: self, display=lambda *_, **__: None)

    def _refuse(self, magic: str) -> NoReturn:
        self._fail(
            f"uses {magic} at {self._sources.place()}, which gridgap cannot follow. Write it in plain Python."
        )

    def _filled_in(self, line: str) -> str:
        """As in IPython, what cannot be worked out stays as it is."""
        frame = next(self._sources.frames())

        def value(placeholder: re.Match[str]) -> str:
            with suppress(Exception):
                return str(eval(placeholder[1] or placeholder[2], frame.f_globals, frame.f_locals))
            return placeholder[0]

        return _PLACEHOLDER.sub(value, line)

    def _words(self, line: str) -> list[str]:
        return [word.strip("'\"") for word in shlex.split(self._filled_in(line), posix=False, comments=True)]

    # What IPython's shell has.

    def getoutput(self, line: str) -> list[str]:
        return [] if _INSTALLS.search(line) else subprocess.getoutput(self._filled_in(line)).splitlines()

    def system(self, line: str) -> None:
        print(*self.getoutput(line), sep="\n")

    def run_line_magic(self, name: str, line: str) -> None:
        if name == "run":
            self._run(self._words(line))
        elif name == "cd":
            folder = " ".join(word for word in self._words(line) if word != "-q")
            os.chdir(os.path.expanduser(folder or "~"))
        elif name in ("env", "set_env"):
            if setting := re.fullmatch(r"(\w+)[=\s]\s*(.*)", self._filled_in(line)):
                os.environ[setting[1]] = setting[2]
        elif name == "reset" and set(line.split()) <= {"-f", "-s", "-sf"}:
            self._names.clear()
            self._start_afresh()
        elif name == "pylab":
            exec("import numpy, matplotlib, pylab\nfrom pylab import *\nfrom numpy import *", self._names)
        elif name not in _LINE_MAGICS_LEFT_OUT and not (name == "timeit" and _only_times_a_call(line)):
            self._refuse(f"%{name}")

    def run_cell_magic(self, name: str, line: str, cell: str) -> None:
        if name in ("writefile", "file"):
            *options, file = self._words(line)
            with open(file, "a" if options else "w", encoding="utf-8") as written:
                written.write(cell if cell.endswith("\n") else f"{cell}\n")
        elif name in ("bash", "sh") and not line:
            kept = [command for command in cell.split("\n") if not _INSTALLS.search(command)]
            subprocess.run([name], input="\n".join(kept), text=True, check=True)
        elif name not in _CELL_MAGICS_LEFT_OUT:
            self._refuse(f"%%{name}")

    def _run(self, words: list[str]) -> None:
        """A script has names of its own, unless `-i` is given. The notebook then takes them over."""
        shares_names = words[:1] == ["-i"]
        file, *arguments = words[shares_names:] or ["-"]
        if file.startswith("-"):
            self._refuse(f"%run {file}")
        path = Path(file if Path(file).suffix or os.path.exists(file) else f"{file}.py").absolute()
        names = self._names if shares_names else {"__name__": "__main__"}
        arguments_before, sys.argv = sys.argv, [file, *arguments]
        sys.path.insert(0, str(path.parent))
        try:
            self.run_file(path, names)
        except SystemExit as error:
            if error.code:
                raise
        sys.argv = arguments_before
        sys.path.remove(str(path.parent))
        self._names.update({name: value for name, value in names.items() if name != "__file__"})


def _only_times_a_call(line: str) -> bool:
    """`%timeit cost(x)` leaves nothing behind, and is left out."""
    with suppress(SyntaxError):
        return isinstance(ast.parse(re.sub(r"^(-[nr]\s*\d+\s+)*", "", line), mode="eval").body, ast.Call)
    return False
