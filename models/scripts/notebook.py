"""Runs a script's file."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from gridgap.models.scripts.sources import Sources


def run_file(path: Path, names: dict[str, Any], sources: Sources, fail: Callable[[str], NoReturn]) -> None:
    names["__file__"] = str(path)
    exec(sources.compile_file(path), names)
