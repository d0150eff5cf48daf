"""Comprehensions and generator functions. Each hands its items to a reader as it comes to them."""

import ast
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from gridgap.models.tracing.python.containers import in_this_case
from gridgap.models.tracing.python.iteration import iterate
from gridgap.models.tracing.python.lazy import GoesOn, Lazy, Reader
from gridgap.models.tracing.python.syntax.expressions import Expressions
from gridgap.models.tracing.python.syntax.functions import ReaderIsDone, check_unread_part
from gridgap.models.tracing.python.syntax.scopes import GOES_ON, READER, UNREAD, Code, Frame, Setter, names_in


class Generators(Expressions):
    def _comprehension(self, node: Any, element: ast.expr) -> Callable[[Frame], Lazy]:
        """Its first iterable is worked out at once, and the rest when it is read."""
        tracer, inner = self.tracer, self.within(node)
        inner.enclosing = self
        iterables = [
            (inner if level else self).code(clause.iter) for level, clause in enumerate(node.generators)
        ]
        targets = [inner.setter(clause.target) for clause in node.generators]
        conditions = [list(map(inner.test, clause.ifs)) for clause in node.generators]
        value = inner.code(element)
        free_names = names_in(ast.walk(node)) - inner.scope.locals

        def go_through(frame: Frame, level: int, values: Any, reader: Reader, goes_on: GoesOn) -> None:
            def keep_if(tests: list[Code]) -> None:
                if tests:
                    tracer.branch(tests[0](frame), lambda: keep_if(tests[1:]), lambda: None)
                elif level + 1 < len(iterables):
                    go_through(frame, level + 1, iterables[level + 1](frame), reader, goes_on)
                else:
                    reader(value(frame))

            def use(item: Any) -> None:
                targets[level](frame, item)
                keep_if(conditions[level])

            def each(item: Any) -> bool:
                tracer.use_item(item, use, goes_on)
                return goes_on() is False

            iterate(tracer, values, each, goes_on)

        def run(around: Frame) -> Lazy:
            values = iterables[0](around)
            # Its names are set anew in each round, so no branch needs to undo them.
            frame = around.inner({}, sys.maxsize)
            produce = partial(go_through, frame, 0, values)
            return Lazy(tracer, produce, lambda: [values, *around.values_of(free_names)])

        return run

    def _GeneratorExp(self, node: ast.GeneratorExp) -> Code:
        return self._comprehension(node, node.elt)

    def _ListComp(self, node: ast.ListComp) -> Code:
        items = self._comprehension(node, node.elt)
        return lambda frame: items(frame).as_list()

    def _collected(self, container: type, items: Callable[[Frame], Lazy]) -> Code:
        def run(frame: Frame) -> Any:
            collected = items(frame).as_list()
            if container is set:
                collected = in_this_case(self.tracer, collected)
            return self.tracer.call(container, [collected], {})

        return run

    def _SetComp(self, node: ast.SetComp) -> Code:
        return self._collected(set, self._comprehension(node, node.elt))

    def _DictComp(self, node: ast.DictComp) -> Code:
        return self._collected(dict, self._comprehension(node, ast.Tuple([node.key, node.value], ast.Load())))

    def _hand_over(self, frame: Frame, item: Any, stop: Setter | None = None) -> None:
        """A generator function gives an item to its reader. `stop` ends it within a branch, as a `return` would."""
        tracer, names = self.tracer, frame.names
        check_unread_part(tracer, frame)
        try:
            tracer.use_item(item, names[READER], names[GOES_ON])
        except Exception as error:  # which the generator's own handlers do not see
            vars(error).setdefault("raised_by_readers_of", []).append(frame)
            raise
        goes_on = names[GOES_ON]()
        if goes_on is False and tracer.log.depth == frame.depth:
            raise ReaderIsDone(frame)
        if goes_on is False and stop:
            stop(frame, True)
            goes_on = True  # for all designs that are still in the generator
        if goes_on is not True or UNREAD in names:
            names[UNREAD] = tracer.caveats.raises, tracer.log.writes

    def _Yield(self, node: ast.Yield) -> Code:
        value = self.code(node.value)
        stop = self.flags_of_a_return()
        return lambda frame: self._hand_over(frame, value(frame), stop)

    def _YieldFrom(self, node: ast.YieldFrom) -> Code:
        values = self.code(node.value)
        return lambda frame: iterate(self.tracer, values(frame), lambda item: self._hand_over(frame, item))
