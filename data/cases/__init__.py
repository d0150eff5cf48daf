"""The bundled cases: each TOML file in this folder, by its name."""

from functools import cache
from pathlib import Path


@cache
def bundled() -> dict[str, Path]:
    return {
        path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"), key=lambda path: path.stem)
    }
