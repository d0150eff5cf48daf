"""`raise`, `assert`, `try` and `with`.

What is raised for every design that gets there is handled as Python would. What is raised for some designs only makes
those infeasible or, if a handler may catch it, leaves them to the function itself: see `core/caveats.py`.
An exit counts as raised.
"""

import ast
import io
import sys
import warnings
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from gridgap.models.tracing.core.errors import Raised, Untraceable
from gridgap.models.tracing.core.partial import Unusable
from gridgap.models.tracing.core.values import either, negation
from gridgap.models.tracing.python import foreign
from gridgap.models.tracing.python.state import Exit, raised_on_purpose
from gridgap.models.tracing.python.syntax.functions import ReaderIsDone
from gridgap.models.tracing.python.syntax.loops import Loops
from gridgap.models.tracing.python.syntax.scopes import EXITS, STOPPED, Code, Frame, do_nothing
from gridgap.models.tracing.python.unfollowed_writes import refusing_writes

_NEVER_CATCH = (np.errstate, warnings.catch_warnings, io.IOBase)
_NOT_KEPT = Unusable("an exit is caught, and then looked at", "Raise an Exception instead")


def numpy_may_raise() -> bool:
    """Whether NumPy is set to raise where it would give an infinity or NaN."""
    for action, _, category, _, _ in warnings.filters:
        if issubclass(RuntimeWarning, category):
            if action == "error":
                return True
            break
    return not {"raise", "call"}.isdisjoint(np.geterr().values())


def _may_be_the_tracers(error: Exception) -> bool:
    """No handler of the user's must hide such an error, since the function itself may not raise it."""
    is_of_a_suspect_class = isinstance(error, Raised | TypeError | AttributeError)
    is_suspect = is_of_a_suspect_class or hasattr(error, "may_be_the_tracers")
    return is_suspect and not hasattr(error, "on_purpose")


def _passes_handlers(error: Exception, frame: Frame) -> bool:
    """A generator's reader runs within its `yield` here, but not in Python."""
    return _may_be_the_tracers(error) or frame in getattr(error, "raised_by_readers_of", ())


class Exceptions(Loops):
    def _Raise(self, node: ast.Raise) -> Code:
        """The error's arguments are worked out only if something may look at them."""
        class_of = self.code(node.exc.func if isinstance(node.exc, ast.Call) else node.exc)
        error_of, tracer = self.code(node.exc), self.tracer

        def run(frame: Frame) -> None:
            raised = class_of(frame)
            raised_class = raised if isinstance(raised, type) else type(raised)
            if raised_class is SystemExit:
                raise Exit()
            if issubclass(raised_class, BaseException) and not issubclass(raised_class, Exception):
                raise Untraceable(f"it raises {raised_class.__name__}", "Raise an Exception instead")
            error: Any = Exception()
            if not tracer.log.depth or tracer.caveats.handlers or node.exc is None:
                error = error_of(frame) if node.exc else sys.exception()
            raise raised_on_purpose(error() if isinstance(error, type) else error)

        return run

    def _Assert(self, node: ast.Assert) -> Code:
        test = self.test(node.test)
        return lambda frame: self.tracer.caveats.raises_if(negation(test(frame)))

    def _guarded(self, body: Code, frame: Frame) -> None:
        """Runs a block whose exceptions may be caught."""
        raised_before = self.tracer.numpy_raises or numpy_may_raise()
        with self.tracer.caveats.handling():
            body(frame)
        if raised_before or numpy_may_raise():
            raise Untraceable(
                "NumPy is set to raise in place of giving an infinity or NaN, and that may be caught",
                "Test for the case with an `if`",
            )

    def _Try(self, node: ast.Try) -> Code:
        handled = self._with_handlers(node)
        if not node.finalbody:
            return handled
        last, set_stopped = self.block(node.finalbody), self.flags(STOPPED)

        def finish(frame: Frame) -> Any:
            """Says whether the `finally` itself has left the block."""
            stopped = frame.names[STOPPED]
            set_stopped(frame, False)
            last(frame)
            has_left = frame.names[STOPPED]
            set_stopped(frame, either(stopped, has_left))
            return has_left

        def run(frame: Frame) -> None:
            try:
                handled(frame)
            except Exception as error:
                if not _passes_handlers(error, frame) and finish(frame) is not False:
                    raise Untraceable(
                        "a `finally` leaves while an exception is on its way", "Use `except`"
                    ) from None
                raise
            except ReaderIsDone:  # Python runs the `finally` whenever the generator is collected
                raise Untraceable(
                    "a generator with a `finally` is not read to its end", "Return a list from it"
                ) from None
            finish(frame)

        return run

    def _with_handlers(self, node: ast.Try) -> Code:
        body, otherwise, clear = self.block(node.body), self.block(node.orelse), self.flags(STOPPED)
        handlers = [
            (self.code(handler.type), self.name_setter(handler.name or "#error"), self.block(handler.body))
            for handler in node.handlers
        ]
        # A `return` in a `finally` ends an exception too.
        may_catch = handlers or any(
            isinstance(part, EXITS) for last in node.finalbody for part in ast.walk(last)
        )
        attempt = partial(self._guarded, body) if may_catch else body

        def run(frame: Frame) -> None:
            try:
                attempt(frame)
            except Exception as error:
                if _passes_handlers(error, frame):
                    raise
                real_error = SystemExit() if type(error) is Exit else error
                for caught, assign, handle in handlers:
                    if isinstance(real_error, caught(frame) or BaseException):
                        assign(frame, _NOT_KEPT if type(error) is Exit else error)
                        handle(frame)
                        return
                raise
            if node.orelse:
                self.unless(frame, STOPPED, clear, partial(otherwise, frame))

        return run

    def _With(self, node: ast.With) -> Code:
        """A manager is run, and not followed. It may swallow an exception, as `contextlib.suppress` does."""
        managers = [
            (
                self.code(item.context_expr),
                self.setter(item.optional_vars, is_midway=True) if item.optional_vars else do_nothing,
            )
            for item in node.items
        ]
        body, tracer = self.block(node.body), self.tracer

        def run(frame: Frame) -> None:
            suspect = None
            may_catch = bool(tracer.caveats.handlers)
            entered = []
            with ExitStack() as stack:
                for manager_of, assign in managers:
                    entered.append(manager_of(frame))
                    foreign.refuse_traced(tracer, "with", entered)
                    with refusing_writes(tracer, "with", entered):
                        managed = stack.enter_context(entered[-1])
                    assign(frame, managed)
                    may_catch |= not isinstance(entered[-1], _NEVER_CATCH)
                try:
                    self._guarded(body, frame) if may_catch else body(frame)
                except Exception as error:
                    if type(error) is Exit and may_catch:
                        raise Untraceable("it exits within a `with`", "Raise an Exception instead") from None
                    if not _passes_handlers(error, frame):
                        raise
                    suspect = error
                foreign.refuse_traced(tracer, "with", entered)
                with refusing_writes(tracer, "with", entered):
                    stack.close()
            if suspect:
                raise suspect

        return run
