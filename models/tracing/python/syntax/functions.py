"""A function of the user's, as one that is interpreted when it is called."""

import ast
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from gridgap.models.tracing.core.budget import Explosive
from gridgap.models.tracing.core.errors import Untraceable
from gridgap.models.tracing.core.partial import PartlySet
from gridgap.models.tracing.python import foreign
from gridgap.models.tracing.python.lazy import GoesOn, Lazy, Reader
from gridgap.models.tracing.python.state import Tracer
from gridgap.models.tracing.python.syntax.scopes import (
    GOES_ON,
    LEFT,
    READER,
    RESULT,
    RETURNED,
    STOPPED,
    UNREAD,
    Code,
    Frame,
)

#: A function may call itself this often in all, where the design decides whether it does.
MAX_BRANCHED_CALLS = 5_000


class ReaderIsDone(BaseException):
    """Ends the generator function whose frame it has, since no more of it is read."""


class Definition(NamedTuple):
    name: str
    #: A plain function with the same parameters, which gives its arguments by name.
    binder: Callable[..., dict[str, Any]]
    body: Code
    yields: bool
    #: The names that it takes from outside.
    free_names: set[str]
    node: ast.FunctionDef | ast.Lambda
    file: str


def binder_for(parameters: ast.arguments) -> Any:
    """Python itself then matches arguments to parameters, and raises as it would."""

    def bare(declared: list[ast.arg]) -> list[ast.arg]:
        return [ast.arg(parameter.arg) for parameter in declared]

    without_defaults = ast.arguments(
        bare(parameters.posonlyargs),
        bare(parameters.args),
        parameters.vararg and ast.arg(parameters.vararg.arg),
        bare(parameters.kwonlyargs),
        [None] * len(parameters.kwonlyargs),
        parameters.kwarg and ast.arg(parameters.kwarg.arg),
        [],
    )
    names = [node.arg for node in ast.walk(without_defaults) if isinstance(node, ast.arg)]
    entries = ", ".join(f"{name!r}: {name}" for name in names)
    return eval(f"lambda {ast.unparse(without_defaults)}: {{{entries}}}")


def check_unread_part(tracer: Tracer, frame: Frame) -> None:
    """A generator function is followed on after some designs have stopped reading it. That must do no harm."""
    if UNREAD in frame.names:
        raises, writes = frame.names[UNREAD]
        if raises is not tracer.caveats.raises or writes != tracer.log.writes:
            raise Untraceable(
                "a generator function may raise or write after its reading has stopped for some sizes",
                "Return a list from it",
            )


class Followed(foreign.Opaque):
    def __init__(
        self, tracer: Tracer, definition: Definition, around: Frame, defaults: Any, named_defaults: Any
    ) -> None:
        self.__name__ = definition.name
        self._tracer = tracer
        self.definition = definition
        self._around = around
        binder: Any = definition.binder
        self._bind = type(binder)(binder.__code__, {}, definition.name, defaults or None)
        self._bind.__kwdefaults__ = named_defaults
        self._first_open_call: Frame | None = None
        #: How often it has called itself since then, within a branch of its own.
        self._branched_calls = 0

    def run(self, arguments: Any, named: dict[str, Any]) -> Any:
        names = self._bind(*arguments, **named)
        names[STOPPED] = names[LEFT] = names[RETURNED] = False
        if self.definition.yields:
            return Lazy(self._tracer, partial(self._generate, names), lambda: [self, *names.values()])
        frame = self._around.inner(self._tracer.made(names), self._tracer.log.depth)
        first_call = self._first_open_call
        if first_call is None:
            self._first_open_call = frame
            self._branched_calls = 0
        elif frame.depth > first_call.depth:
            self._count_a_branched_call()
        try:
            self.definition.body(frame)
        finally:
            self._first_open_call = first_call
        result = names.get(RESULT)
        # Each `return` sets it for some designs, and every design that does not raise comes to one.
        return result.item if type(result) is PartlySet else result

    def _count_a_branched_call(self) -> None:
        """Both directions of each test are followed, so such calls may double with each level, or never end."""
        self._branched_calls += 1
        if self._branched_calls > MAX_BRANCHED_CALLS:
            raise Explosive(
                f"`{self.__name__}` calls itself under tests that depend on the sizes, and following both answers "
                f"of each takes more than {MAX_BRANCHED_CALLS:,} calls",
                "Write it as a loop",
            )

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        """This is how code that is not followed calls it."""
        result = self.run(arguments, named)
        foreign.refuse_traced(self._tracer, f"a library that calls {self.__name__}", result)
        return result

    def __deepcopy__(self, memo: Any) -> "Followed":
        return self

    def parts(self) -> list[Any]:
        return [*self.defaults(), *self._around.values_of(self.definition.free_names)]

    def defaults(self) -> list[Any]:
        return [self._bind.__defaults__, self._bind.__kwdefaults__]

    def free_value(self, name: str) -> Any:
        """What a name from outside it holds, or None if that is not set."""
        return self._around.values_of({name})[0]

    def _generate(self, arguments: dict[str, Any], reader: Reader, goes_on: GoesOn) -> None:
        names = self._tracer.made(arguments | {READER: reader, GOES_ON: goes_on})
        frame = self._around.inner(names, self._tracer.log.depth)
        try:
            self.definition.body(frame)
            check_unread_part(self._tracer, frame)
        except ReaderIsDone as done:
            if done.args[0] is not frame:
                raise
