"""The layout that docs/architecture.md describes: what each part may import, and what it may name."""

import ast
import graphlib
import re
import tomllib
from collections import defaultdict
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
#: Each imports only from those before it.
PACKAGES = ["models", "data", "heuristics", "comparison", "interface"]

#: The files that stand directly in models/. Every subpackage may import them.
SHARED = "."
#: The subpackages of models/, and the others that each may import. A folder belongs to the nearest one above it.
SUBPACKAGES = {
    SHARED: ["ir", "user_code"],
    "user_code": [],
    "ir": [],
    "codegen": ["ir"],
    "bounds": ["ir"],
    "bounds/paths": ["ir", "codegen", "bounds"],
    "bounds/losses": ["ir", "codegen", "bounds/paths"],
    "bounds/balance": ["ir", "codegen", "bounds/paths", "rewriting"],
    "rewriting": ["ir", "codegen", "bounds/paths"],
    "tracing": [],
    "tracing/core": ["ir", "codegen"],
    "tracing/python": ["user_code", "ir", "tracing/core"],
    "scripts": ["user_code", "tracing/python"],
    "function": ["user_code", "ir", "codegen", "tracing/core", "tracing/python", "scripts"],
    "scripts/original": ["user_code", "scripts", "function"],
    "system": ["ir", "bounds"],
    "search": [],
    "milp": ["system", "search"],
    "solve": [
        "user_code",
        "ir",
        "codegen",
        "bounds",
        "bounds/paths",
        "bounds/balance",
        "bounds/losses",
        "rewriting",
        "function",
        "system",
        "search",
        "milp",
    ],
}
#: Libraries that one folder alone may import.
ONLY_IN = {"llvmlite": "models/codegen", "pyomo": "models/milp", "highspy": "models/milp"}
#: Folders that know no language, and so may not import Python's syntax or pandas' types.
WITHOUT_A_LANGUAGE = ["models/ir", "models/rewriting", "models/tracing/core"]

WITHOUT_ENERGY = [
    "user_code",
    "ir",
    "codegen",
    "bounds",
    "rewriting",
    "tracing",
    "scripts",
    "function",
    "search",
]
#: Load, store, power, generator and dispatch are left out, since they are also words of computing.
ENERGY_WORDS = {
    *("battery", "batteries", "tank", "storage", "charge", "discharge", "soc", "electrolyser", "hydrogen"),
    *("pv", "solar", "wind", "hydro", "turbine", "renewable", "diesel", "fuel", "co2"),
    *("bus", "grid", "inverter", "converter", "rectifier", "tariff", "unserved"),
    *("energy", "kwh", "mw", "mwh", "lpsp", "lolp", "elf", "lcoe", "npc"),
}


MODULES = {path.relative_to(ROOT) for package in PACKAGES for path in (ROOT / package).rglob("*.py")}


@cache
def tree_of(module):
    return ast.parse((ROOT / module).read_text(encoding="utf-8"))


def modules_in(folder):
    return {module for module in MODULES if module.is_relative_to(folder)}


@cache
def imported_names(module):
    """The dotted name of all that it imports, wherever in the file."""
    names = []
    for node in ast.walk(tree_of(module)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return tuple(names)


def imported_libraries(module):
    return {name.partition(".")[0] for name in imported_names(module)}


def file_of(dotted_name):
    """The module that has this name, or that holds the thing that has it. interface/ is `gridgap` itself."""
    _, *parts = dotted_name.split(".")
    if not parts or parts[0] not in PACKAGES:
        parts.insert(0, "interface")
    for path in (Path(*parts), Path(*parts).parent):
        for file in (path.with_suffix(".py"), path / "__init__.py"):
            if file in MODULES:
                return file
    raise AssertionError(f"there is no {dotted_name}")


def imported_modules(module):
    return {file_of(name) for name in imported_names(module) if name.partition(".")[0] == "gridgap"}


def subpackage_of(module):
    folders = (folder.as_posix() for folder in module.relative_to("models").parents)
    return next(folder for folder in folders if folder in SUBPACKAGES)


def identifiers(module):
    yield module.stem
    for node in ast.walk(tree_of(module)):
        match node:
            case (
                ast.Name(id=name) | ast.Attribute(attr=name) | ast.arg(arg=name) | ast.keyword(arg=str(name))
            ):
                yield name
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                yield name


def speaks_of_energy(identifier):
    words = [word.lower() for word in re.findall(r"[A-Z]+\d*(?![a-z])|[A-Z]?[a-z]+\d*", identifier)]
    is_in_kilowatts = words[-1:] == ["kw"]  # at the start of a name, kw is short for keyword
    return is_in_kilowatts or not ENERGY_WORDS.isdisjoint(words)


# Imports.


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_imports_only_from_those_before_it(package):
    allowed = PACKAGES[: PACKAGES.index(package) + 1]
    for module in modules_in(package):
        for imported in imported_modules(module):
            assert imported.parts[0] in allowed, f"{module} imports {imported}"


def test_only_the_interface_and_the_verification_import_the_output():
    allowed = (
        modules_in("comparison/output") | modules_in("comparison/verification") | modules_in("interface")
    )
    for module in MODULES - allowed:
        for imported in imported_modules(module):
            assert not imported.is_relative_to("comparison/output"), f"{module} imports {imported}"


def test_no_modules_import_each_other_in_a_circle():
    graphlib.TopologicalSorter({module: imported_modules(module) for module in MODULES}).prepare()


def test_the_table_has_every_subpackage_and_no_other():
    folders = {path.parent.name for path in (ROOT / "models").glob("*/__init__.py")}
    assert folders <= set(SUBPACKAGES)
    assert all((ROOT / "models" / subpackage / "__init__.py").exists() for subpackage in SUBPACKAGES)


@pytest.mark.parametrize("subpackage", SUBPACKAGES)
def test_a_subpackage_imports_only_the_subpackages_that_it_may_know(subpackage):
    allowed = [SHARED, subpackage, *SUBPACKAGES[subpackage]]
    for module in modules_in("models"):
        if subpackage_of(module) == subpackage:
            for imported in imported_modules(module):
                assert subpackage_of(imported) in allowed, f"{module} imports {imported}"


@pytest.mark.parametrize(("library", "folder"), ONLY_IN.items())
def test_a_library_stays_in_its_subpackage(library, folder):
    importers = {module for module in MODULES if library in imported_libraries(module)}
    assert importers
    assert importers - modules_in(folder) == set()


@pytest.mark.parametrize("folder", WITHOUT_A_LANGUAGE)
def test_a_subpackage_that_knows_no_language_imports_neither_ast_nor_pandas(folder):
    for module in modules_in(folder):
        assert imported_libraries(module).isdisjoint({"ast", "pandas"}), module


# Names.


def test_a_word_of_energy_is_found_in_any_style_of_name():
    assert all(map(speaks_of_energy, ["load_kw", "MAX_LPSP", "FuelCell", "_co2", "PVArray"]))
    assert not any(map(speaks_of_energy, ["self", "window", "kw_defaults", "CheckpointStore", "_"]))


@pytest.mark.parametrize("subpackage", WITHOUT_ENERGY)
def test_a_general_subpackage_names_nothing_of_energy(subpackage):
    for module in modules_in(f"models/{subpackage}"):
        assert set(filter(speaks_of_energy, identifiers(module))) == set(), module


def test_no_two_classes_have_one_name():
    places = defaultdict(list)
    for module in MODULES:
        for node in ast.walk(tree_of(module)):
            if isinstance(node, ast.ClassDef):
                places[node.name].append(str(module))
    assert {name: modules for name, modules in places.items() if len(modules) > 1} == {}


# Files and folders.


def test_each_module_says_what_it_is_for():
    assert [module for module in MODULES if not ast.get_docstring(tree_of(module))] == []


def test_each_folder_of_the_source_is_a_package_that_gets_installed():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    listed = {file_of(package) for package in settings["tool"]["setuptools"]["packages"]}
    assert listed == {file.with_name("__init__.py") for file in MODULES}


def test_each_folder_of_tests_mirrors_one_of_the_source():
    folders = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").glob("*/**/test_*.py")}
    assert folders
    assert folders - {file.parent for file in MODULES} == set()
