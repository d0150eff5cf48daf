"""The bundled cases: each TOML file in this folder, by its name."""

from functools import cache
from pathlib import Path


@cache
def bundled() -> dict[str, Path]:
    return {
        path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"), key=lambda path: path.stem)
    }


#: The standard suite. A problem of a published version never changes; a new version adds or drops whole problems.
SUITE, SUITE_VERSION = Path(__file__).parent / "suite", 2
#: The version that added a problem, where that is not the first.
ADDED_IN = {"two-sided": 2}


@cache
def suite() -> dict[str, Path]:
    """A file whose name begins with an underscore holds what several problems share."""
    return {path.stem: path for path in sorted(SUITE.glob("[!_]*.toml"))}
