"""The code of a Jupyter notebook. Its outputs change whenever it is run, and are no part of it."""

import json
from pathlib import Path

NOTEBOOK_SUFFIX = ".ipynb"


class NoNotebook(ValueError):
    """Why its code cannot be read, in words that follow its name."""


def code_cells(path: str | Path) -> list[str]:
    try:
        notebook = json.loads(Path(path).read_bytes())
        language = notebook.get("metadata", {}).get("kernelspec", {}).get("language", "python")
        cells = ["".join(cell["source"]) for cell in notebook["cells"] if cell["cell_type"] == "code"]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise NoNotebook(
            "is no notebook in Jupyter's format 4. Open it in Jupyter, and save it again."
        ) from None
    if not str(language).lower().startswith("python"):
        raise NoNotebook(f"is written in {language}, and not in Python.")
    return cells
