"""`for`, `while`, `break` and `continue`. `iteration.py` says whether a loop is unrolled or traced once."""

import ast
import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from gridgap.models.tracing.core.budget import MAX_OPERATIONS
from gridgap.models.tracing.core.errors import Untraceable, ValueNeeded
from gridgap.models.tracing.core.partial import Maybe
from gridgap.models.tracing.core.per_step import NUMBERS
from gridgap.models.tracing.core.values import negation
from gridgap.models.tracing.python.iteration import iterate
from gridgap.models.tracing.python.numbers import TracedNumber
from gridgap.models.tracing.python.syntax.scopes import LEFT, RETURNED, STOPPED, Code, Frame, do_nothing
from gridgap.models.tracing.python.syntax.statements import Statements

#: Within a long loop, a `while` that the sizes end is followed for at most this many rounds.
MAX_ROUNDS = 400


class _Loop(NamedTuple):
    #: Takes the frame and what runs the body. Says whether the loop is over for all designs.
    one_round: Callable[[Frame, Callable[[Code], Any]], bool]
    finish: Code


def _is_harmless(node: ast.AST) -> bool:
    if isinstance(node, ast.Call):
        return isinstance(node.func, ast.Name) and node.func.id == "len"
    plain = ast.Compare | ast.Name | ast.Constant | ast.BinOp | ast.Load
    return isinstance(node, plain | ast.Lt | ast.LtE | ast.Gt | ast.GtE | ast.Add | ast.Sub | ast.Mult)


class _Countdown:
    """Guesses the rounds of a `while` from how fast the sides of its test close in. A wrong guess only costs time."""

    def __init__(self, distance: Callable[[], Any]) -> None:
        self._distance = distance
        self._before: Any = None

    def rounds_left(self) -> int:
        before, now = self._before, self._distance()
        self._before = now
        if before is None or now is None or before == now:
            return 0
        rounds = now / (before - now)
        return math.ceil(rounds) if 0 < rounds < MAX_OPERATIONS else 0


class Loops(Statements):
    def _Continue(self, node: ast.Continue) -> Code:
        set_flags = self.flags(STOPPED)
        return lambda frame: set_flags(frame, True)

    def _Break(self, node: ast.Break) -> Code:
        set_flags = self.flags(STOPPED, LEFT)
        return lambda frame: set_flags(frame, True)

    def _loop(self, node: ast.For | ast.While) -> _Loop:
        self.scope.loops += 1
        body = self.block(node.body)
        self.scope.loops -= 1
        otherwise = self.block(node.orelse)
        clear, settle = self.flags(STOPPED, LEFT, RETURNED), self.flags(STOPPED, LEFT)

        def one_round(frame: Frame, run: Callable[[Code], Any]) -> bool:
            self.unless(frame, LEFT, clear, partial(run, body))
            return frame.names[LEFT] is True

        def finish(frame: Frame) -> None:
            """Only a `return` goes on beyond the loop."""
            left = frame.names[LEFT]
            settle(frame, frame.names[RETURNED])
            if node.orelse:
                self.tracer.branch(left, do_nothing, partial(otherwise, frame))

        return _Loop(one_round, finish)

    def _For(self, node: ast.For) -> Code:
        values = self.code(node.iter)
        assign = self.setter(node.target)
        loop = self._loop(node)
        tracer = self.tracer

        def run(frame: Frame) -> None:
            def with_item(item: Any, body: Code) -> None:
                if type(item) is Maybe:
                    tracer.branch(item.present, partial(with_item, item.item, body), do_nothing)
                    return
                mark = len(tracer.log.entries)
                try:
                    assign(frame, item)
                except ValueNeeded as needed:  # as when it unpacks one of several lists
                    tracer.cases.split(partial(assign, frame, item), mark, needed.value)
                body(frame)

            iterate(
                tracer,
                values(frame),
                lambda item: loop.one_round(frame, partial(with_item, item)),
                lambda: negation(frame.names[LEFT]),
            )
            loop.finish(frame)

        return run

    def _distance_to_the_end(self, test: ast.expr) -> Code | None:
        """How far apart the sides of a test such as `t < len(load)` are, if working them out does no harm."""
        if not (
            isinstance(test, ast.Compare) and len(test.ops) == 1 and all(map(_is_harmless, ast.walk(test)))
        ):
            return None
        left, right = self.code(test.left), self.code(test.comparators[0])

        def distance(frame: Frame) -> Any:
            if frame.names[LEFT] is not False:
                return None
            sides = left(frame), right(frame)
            return sides[1] - sides[0] if all(isinstance(side, NUMBERS) for side in sides) else None

        return distance

    def _While(self, node: ast.While) -> Code:
        """Where the design ends it, it is followed for twice as long as the sampled designs need."""
        test, loop, leave, tracer = self.test(node.test), self._loop(node), self.flags(LEFT), self.tracer
        distance = self._distance_to_the_end(node.test)
        enough_rounds = 0  # found once, also for a `while` that runs in each step of another loop

        def run(frame: Frame) -> None:
            if node.orelse:
                raise Untraceable("a `while` has an `else`", "Set a flag before the `break` instead")
            undecided_rounds = 0
            is_in_a_step, is_in_rolled_loop = bool(tracer.trace.step), tracer.trace.in_rolled_loop

            def if_it_holds(body: Code) -> None:
                holds = tracer.cases.attempt(partial(test, frame))
                if type(holds) is TracedNumber and holds.low == holds.high:
                    holds = holds.low
                elif type(holds) is TracedNumber and tracer.trace.in_rolled_loop and not is_in_rolled_loop:
                    holds = tracer.cases.known(holds)  # it is this loop that is rolled, by its counter
                tracer.branch(holds, partial(body, frame), partial(leave, frame, True))

            def each(_: Any) -> bool:
                nonlocal undecided_rounds, enough_rounds
                is_over = loop.one_round(frame, if_it_holds)
                left = frame.names[LEFT]
                if type(left) is not TracedNumber or (tracer.trace.in_rolled_loop and not is_in_rolled_loop):
                    return is_over
                undecided_rounds += 1
                is_time_to_look = undecided_rounds.bit_count() == 1
                if not enough_rounds and is_time_to_look and tracer.sampled(left).all():
                    enough_rounds = 2 * undecided_rounds + 4
                if left.low == 1 or undecided_rounds == enough_rounds:
                    tracer.caveats.beyond_if(
                        negation(left), "a `while` goes on for longer than for the sampled designs"
                    )
                    return True
                if undecided_rounds > MAX_ROUNDS and is_in_a_step:
                    raise Untraceable(
                        f"a `while` takes more than {MAX_ROUNDS} rounds",
                        "Write it as a `for` with a `break`",
                    )
                return False

            rounds_left = _Countdown(partial(distance, frame)).rounds_left if distance else None
            iterate(tracer, tracer.made(itertools.count()), each, rounds_left=rounds_left)
            loop.finish(frame)

        return run
