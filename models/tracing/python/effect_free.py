"""Which of Python's and its libraries' functions and methods only read what they are given.

It is judged by name and by signature, without a call, since there are no real values to call them on.
"""

import builtins
import functools
import heapq
import inspect
import json
import operator
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from gridgap.models.tracing.python.calls import exits, only_talks
from gridgap.models.tracing.python.foreign import CHANGING, EFFECTS, has_no_effects, name_of

#: Functions of any other package are not trusted, but for those below.
_PACKAGES = {
    *("numpy", "scipy", "pandas", "numpy_financial"),
    *("math", "cmath", "statistics", "itertools", "collections", "bisect", "_bisect"),
}
#: These give a new object, or a number.
_BUILT_IN_MAKERS = "all any bool dict float int len list range round set sorted str tuple"
_NUMPYS_MAKERS = (
    "abs argsort array concatenate count_nonzero cumsum empty empty_like full full_like max mean median min ones "
    "ones_like partition percentile quantile sort std sum zeros zeros_like"
)
MAKERS = [
    *(getattr(builtins, name) for name in _BUILT_IN_MAKERS.split()),
    *(getattr(np, name) for name in _NUMPYS_MAKERS.split()),
]
#: So do these methods, if they are given nothing.
MAKING_METHODS = {"copy", "flatten", "tolist", "sum", "mean", "min", "max", "std"}
_OTHER_BUILT_IN = (
    "abs divmod enumerate filter format frozenset isinstance map max min pow repr reversed slice sum zip"
)
_OTHER_READERS = [
    *(getattr(builtins, name) for name in _OTHER_BUILT_IN.split()),
    *(functools.reduce, heapq.nlargest, heapq.nsmallest, json.dumps, operator.itemgetter),
    *(operator.add, operator.mul),
]
#: The methods that change their owner, and nothing else.
WRITING_METHODS = {*CHANGING, "setdefault", "partition"}
#: Beside those that `foreign.py` knows: they draw random numbers or figures, run a text, or reach into an object.
_OTHER_EFFECTS = re.compile(
    r"_.*|byteswap|setfield|isetitem|ctypes|sample|rvs|hist|boxplot|style|query|setbufsize|seterrcall|reset_option|test"
)
#: A parameter through which a function may write, or by which it shows that it draws random numbers.
_WRITING_PARAMETER = re.compile(r"out|output|inplace|copy|overwrite.*|buf|buffer")
_RANDOM_PARAMETERS = {"seed", "rng", "random_state"}
#: A function without a signature is trusted with this many arguments. An `out` comes later.
_SAFE_ARGUMENTS = 2


def is_among(function: Any, functions: Iterable[Any]) -> bool:
    return any(function is other for other in functions)


def member_only_reads(name: str) -> bool:
    """Of a method or an attribute of a number, a text, a container, an array or a table."""
    return not (name in WRITING_METHODS or EFFECTS.fullmatch(name) or _OTHER_EFFECTS.fullmatch(name))


def function_only_reads(function: Any) -> bool:
    """Of a library's function or class, if it is not given what `arguments_only_read` refuses."""
    is_an_error = isinstance(function, type) and issubclass(function, BaseException)
    if (
        is_an_error
        or exits(function)
        or only_talks(function)
        or is_among(function, (*MAKERS, *_OTHER_READERS))
    ):
        return True
    module = getattr(function, "__module__", None) or type(function).__module__
    return (
        module.split(".")[0] in _PACKAGES
        and has_no_effects(function, None)
        and not _OTHER_EFFECTS.fullmatch(name_of(function))
        and _RANDOM_PARAMETERS.isdisjoint(_parameters(function) or ())
    )


def keywords_only_read(keywords: Iterable[str | None]) -> bool:
    """None stands for `**named`."""
    return not any(keyword is None or _WRITING_PARAMETER.fullmatch(keyword) for keyword in keywords)


def arguments_only_read(function: Any, arguments: int) -> bool:
    """Whether none of a library's function's first arguments is one that it writes to."""
    if isinstance(function, np.ufunc):
        return arguments <= function.nin
    parameters = _parameters(function)
    if parameters is None:
        return arguments <= _SAFE_ARGUMENTS or not function.__module__.startswith(("numpy", "scipy"))
    by_position = [name for name, parameter in parameters.items() if parameter.kind < parameter.KEYWORD_ONLY]
    return keywords_only_read(by_position[:arguments])


def method_arguments_only_read(name: str, arguments: int) -> bool:
    """An array's method takes what NumPy's function of the same name does."""
    function = vars(np).get(name)
    if inspect.isroutine(function) and not isinstance(function, np.ufunc):
        return arguments_only_read(function, 1 + arguments)
    return arguments <= _SAFE_ARGUMENTS


@functools.lru_cache(maxsize=1024)
def _parameters(function: Any) -> Any:
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):
        return None
