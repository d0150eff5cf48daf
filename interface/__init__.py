"""Exact benchmarks for heuristic sizing of hybrid power systems. docs/interface.md describes these names."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gridgap.api import audit, compare, front, pyomo_model, report, sensitivity, simulate, solve, sweep
    from gridgap.data.documents.loading import load
    from gridgap.models.errors import InconsistencyError, InputError
    from gridgap.models.system.dispatch.rules.values import maximum, minimum, where
    from gridgap.verifying import verify

__all__ = [
    "InconsistencyError",
    "InputError",
    "audit",
    "compare",
    "front",
    "load",
    "maximum",
    "minimum",
    "pyomo_model",
    "report",
    "sensitivity",
    "simulate",
    "solve",
    "sweep",
    "verify",
    "where",
]

#: The module of each name that is not in `api`.
_HOMES = {
    "load": "data.documents.loading",
    "minimum": "models.system.dispatch.rules.values",
    "maximum": "models.system.dispatch.rules.values",
    "where": "models.system.dispatch.rules.values",
    "verify": "verifying",
    "InputError": "models.errors",
    "InconsistencyError": "models.errors",
}


def __getattr__(name: str) -> Any:
    # Nothing heavy is imported until it is used, so that `gridgap --help` is instant.
    if name == "__version__":
        return import_module("importlib.metadata").version("gridgap")
    if name not in __all__:
        raise AttributeError(f"module 'gridgap' has no attribute {name!r}")
    return getattr(import_module(f"gridgap.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return list(__all__)
