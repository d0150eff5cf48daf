"""All that the interpreter keeps while it traces, beside the core's state."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from gridgap.models.parameters import Floats
from gridgap.models.tracing.core.merging import Objects
from gridgap.models.tracing.core.partial import Unusable
from gridgap.models.tracing.core.state import TracerState
from gridgap.models.tracing.python.adoption import Adoptions
from gridgap.models.tracing.python.numbers import PythonTrace


def raised_on_purpose(error: Any) -> Any:
    """Marks an error that the user's code would raise just so."""
    vars(error)["on_purpose"] = True
    return error


class Exit(Exception):
    """Stands for `SystemExit`, which makes a design infeasible as any error does."""

    on_purpose = True


def _is_the_codes_own(error: Exception) -> bool:
    return isinstance(error, ZeroDivisionError) or hasattr(error, "on_purpose")


@dataclass
class Skipped:
    """The code that has not been followed. See `syntax/skipping.py`."""

    is_allowed: bool = False
    #: The statements that are not even tried, since their trace has exploded before. See `Explosive.given_up`.
    given_up: Mapping[str, Unusable] = field(default_factory=dict)
    #: The file and the line of each statement or expression.
    lines: set[tuple[str, int]] = field(default_factory=set)
    #: The value that the latest of them has made.
    latest: Unusable | None = None
    #: For each array's memory to which one has written, what it wrote.
    in_memory: dict[Any, Unusable] = field(default_factory=dict)


class Tracer(TracerState):
    trace: PythonTrace
    #: Calls anything, with a list of arguments and a dict of named ones. See `calls.py`.
    call: Callable[[Any, list[Any], dict[str, Any]], Any]
    #: Gives a function of the user's as one that is interpreted, or None if its text cannot be found.
    follow: Callable[[Any], Any]
    #: Gives the items of a generator, for what takes them one by one. See `read_ahead.py`.
    read_ahead: Callable[[Any], Iterator[Any]]
    #: Whether the user has set NumPy to raise, outside the function.
    numpy_raises: bool

    def __init__(self, sample: Floats, may_roll: bool, objects: Callable[[Any], Objects]) -> None:
        super().__init__(PythonTrace(self, may_roll), sample, objects(self), _is_the_codes_own)
        self.skipped = Skipped()
        self.adoptions = Adoptions(self.trace, self.log)
        self.current = self.adoptions.current
        self.made = self.log.made
        #: What has been looked up in pandas' tables since one was last changed. pandas takes long over each look.
        self.about_tables: dict[Any, Any] = {}
        #: By the identity of each `__dict__` that has been asked for, the object whose attributes it has.
        self.owner_of_attributes: dict[int, Any] = {}
        #: By identity, the iterators that have been read further than some designs read them.
        self.spent_iterators: dict[int, Any] = {}
        #: The classes that have been seen to have no hook of the user's for reading an attribute.
        self.plain_classes: set[type] = set()
        #: What need only be done once in a trace, and has been.
        self.done_once: dict[Any, Any] = {}
