"""Tells the study's own code, which is followed, from that of libraries, which is run."""

import sys
from functools import lru_cache
from pathlib import Path
from types import FunctionType
from typing import Any

from gridgap.models.tracebacks import INSTALLED

#: Packages whose functions are never followed. Those of any other are, since they may be the study's own.
LIBRARIES = {
    *("numpy", "pandas", "scipy", "pvlib", "numba", "sklearn", "windpowerlib", "xarray", "torch", "gridgap"),
    *("matplotlib", "seaborn", "plotly", "tqdm", "openpyxl", "yaml", "h5py", "dateutil", "pytz", "requests"),
    *sys.stdlib_module_names,
}
_GRIDGAP = str(Path(__file__).parents[3])
#: The one module of gridgap's that is followed: it binds a script's functions to their arguments.
_AROUND_USERS_CODE = "gridgap.models.scripts.wrappers"


@lru_cache(maxsize=4096)
def _is_a_library(module: Any, file: str) -> bool:
    """A user's file may have the name of a library's module."""
    if module == _AROUND_USERS_CODE:
        return False
    is_installed = not file or file.startswith((*INSTALLED, _GRIDGAP, "<"))
    return str(module).split(".")[0] in LIBRARIES and is_installed


def is_users(definition: Any) -> bool:
    """Of a function or a class."""
    if type(definition) is FunctionType:
        return not _is_a_library(definition.__globals__.get("__name__"), definition.__code__.co_filename)
    module = definition.__module__
    return not _is_a_library(module, getattr(sys.modules.get(module), "__file__", None) or "")


def is_generated(function: Any) -> bool:
    """Whether a library has written it for a class of the user's, as `dataclass` writes an `__init__`."""
    return type(function) is FunctionType and function.__code__.co_filename.startswith("<string>")


def users_method(owner: Any, name: str) -> Any:
    """The function that the user's class has for this method, or None."""
    method = getattr(type(owner), name, None)
    return method if type(method) is FunctionType and is_users(method) else None


def package_of(owner: Any) -> str:
    """That of its class."""
    return str(type(owner).__module__).split(".")[0]
