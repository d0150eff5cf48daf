"""Why a script has not come to its search, and what its user can do, in words that follow its name."""

import linecache
import traceback

from gridgap.models.scripts.script import Script
from gridgap.models.tracebacks import described, place_of


def is_a_failure(error: BaseException | None) -> bool:
    return bool(error.code) if isinstance(error, SystemExit) else error is not None


def why_it_never_searched(script: Script, calls: int, error: BaseException | None, last_words: str) -> str:
    awaited = script.function or "an optimiser"
    said = f" Its last words were: {last_words}" if last_words else ""
    if isinstance(error, SystemExit) and error.code:
        if isinstance(error.code, str):
            said = f" It said: {error.code}"
        return (
            f"exits at {place_of(error).removesuffix(': ')}, before it calls {awaited}.{_advice(error)}{said}"
        )
    if error and is_a_failure(error):
        return f"fails before it calls {awaited}: {described(error).rstrip('.')}.{_advice(error)}"
    if calls >= script.call:
        return f"does not call {awaited} again once it has called each of model.also."
    if calls:
        return f"calls {awaited} only {'once' if calls == 1 else f'{calls:,} times'}, but model.call is {script.call}."
    if script.function:
        how = "" if script.variables else " with changing numbers"
        return (
            f'ends without calling a function "{awaited}"{how}. See that this is its name after `def`. If the script '
            f'only defines it, leave out model.script and write function = "{script.file}:{awaited}".{said}'
        )
    return (
        "ends without calling an optimiser that gridgap knows, or any function again and again with other numbers. "
        f"If it only defines its cost, try `gridgap init --function {script.file}:NAME`. If it works that out in "
        f"the body of a loop, move those lines into a function of the sizes.{said}"
    )


def _advice(error: BaseException) -> str:
    """For a script that is run otherwise than its author runs it."""
    frames = traceback.extract_tb(error.__traceback__)
    # A script that exits has usually looked at its arguments on an earlier line.
    lines = (
        linecache.getlines(frames[-1].filename) if isinstance(error, SystemExit) else [frames[-1].line or ""]
    )
    if any("argv" in line for line in lines):
        return " If it needs arguments on its command line, list them in model.arguments."
    if isinstance(error, FileNotFoundError | ModuleNotFoundError):
        is_a_module = isinstance(error, ModuleNotFoundError)
        remedy = "Install what is missing. " if is_a_module else "model.files can say where a file is now. "
        return (
            f' {remedy}If it is meant to be run from another folder, say which, as in --set model.folder=".."'
        )
    return ""
