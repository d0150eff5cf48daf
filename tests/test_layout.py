"""Imports run one way: down the folders, from results to output, and never in a circle."""

import ast
import graphlib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDERS = ["models", "data", "heuristics", "comparison"]


def imports(path):
    """Of the project's own modules, wherever in the file they are imported."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("gridgap."):
            base = ROOT.joinpath(*node.module.split(".")[1:])
            for name in node.names:
                choices = (base / f"{name.name}.py", base.with_suffix(".py"), base / "__init__.py")
                yield next(own for own in choices if own.exists()).relative_to(ROOT)


GRAPH = {
    path.relative_to(ROOT): set(imports(path)) for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")
}


def test_each_folder_imports_only_from_those_above_it():
    for module, used in GRAPH.items():
        assert all(FOLDERS.index(own.parts[0]) <= FOLDERS.index(module.parts[0]) for own in used), module
        assert "output" in module.parts or not any("output" in own.parts for own in used), module


def test_no_modules_import_each_other_in_a_circle():
    assert len(list(graphlib.TopologicalSorter(GRAPH).static_order())) == len(GRAPH)
