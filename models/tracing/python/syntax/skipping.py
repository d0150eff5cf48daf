"""What cannot be followed is skipped, if it has no effects. All that it may write becomes an *untraced value*.

Such a value carries the line and the reason. It can be kept in a name, a container or an object, and be returned.
Whatever reads it cannot be followed either, and is skipped in its turn. So it spreads to all that is computed from it.

Lemma: for a design on which no skipped code raises, every value that is not untraced is the function's own. For by
`footprint.py`, skipped code changes nothing else. If it does raise, the function fails: nothing is skipped within
reach of a handler. That design is infeasible, so any bound holds for it. The trace gives it scores all the same, which
is why a design is called before it is reported.

Code that returns, breaks or yields for what lies around it is not skipped alone. The loop or the call around it may be.
"""

import ast
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.budget import OverBudget
from gridgap.models.tracing.core.errors import NotListed, Untraceable
from gridgap.models.tracing.core.partial import MISSING, Nature, Unusable
from gridgap.models.tracing.python import access
from gridgap.models.tracing.python.arrays import FLOAT, new_array
from gridgap.models.tracing.python.footprint import Footprint, Place
from gridgap.models.tracing.python.reach import MayHaveEffects
from gridgap.models.tracing.python.state import Tracer
from gridgap.models.tracing.python.syntax.generators import Generators
from gridgap.models.tracing.python.syntax.outline import outline_of
from gridgap.models.tracing.python.syntax.scopes import LEFT, RETURNED, STOPPED, Code, Frame
from gridgap.models.tracing.python.tables import is_table

#: What following may end in. The last two are raised where an untraced value is taken for a number or an array.
FAILURES = (Untraceable, TypeError, AttributeError)
#: Calls that begin with these names do more than keep their arguments.
_COMPUTING = {"np", "numpy", "math", "min", "max", "abs", "sum", "len", "float", "int", "round", "range"}


def _kept_parts(node: ast.AST | None) -> Iterator[ast.expr]:
    """Of a statement or a value: the expressions that may be untraced without it being so, since it only keeps them."""
    parts: list[Any] = []
    if isinstance(node, ast.Return):
        parts = [node.value]
    elif isinstance(node, ast.Assign | ast.AnnAssign | ast.Expr):
        targets = getattr(node, "targets", ())
        is_stored = any(isinstance(target, ast.Attribute | ast.Subscript) for target in targets)
        if not is_stored:  # the statement is skipped as a whole
            yield from _kept_parts(node.value)
            return
        parts = [node.value]
    elif isinstance(node, ast.Tuple | ast.List):
        parts = node.elts
    elif isinstance(node, ast.Dict):
        parts = [value for key, value in zip(node.keys, node.values, strict=True) if key]
    elif isinstance(node, ast.IfExp):
        parts = [node.body, node.orelse]
    elif isinstance(node, ast.Subscript | ast.Attribute):  # one of the values that a call returns
        yield from _kept_parts(node.value)
    elif isinstance(node, ast.Call) and ast.unparse(node.func).partition(".")[0] not in _COMPUTING:
        parts = [*node.args, *(keyword.value for keyword in node.keywords if keyword.arg)]
    for part in parts:
        if part is not None and not isinstance(part, ast.Constant | ast.Starred):
            yield part
            yield from _kept_parts(part)


class Skipping(Generators):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._kept: set[ast.AST] = set()

    def code(self, node: Any) -> Code:
        if isinstance(node, ast.stmt):
            self._kept.update(_kept_parts(node))
            given_up = self.tracer.skipped.given_up.get(f"{Path(self.scope.file).name}, line {node.lineno}")
            if given_up is not None:
                return lambda frame: self.tracer.resolved(given_up)
        follow = super().code(node)
        if node not in self._kept:
            return follow

        def follow_or_skip(frame: Frame) -> Any:
            try:
                return follow(frame)
            except FAILURES as failure:
                return self._skip_expression(node, frame, failure)

        return follow_or_skip

    def _skip_expression(self, node: ast.expr, frame: Frame, failure: BaseException) -> Unusable:
        """An untraced value under a name is only passed on, whatever it may be."""
        if isinstance(node, ast.Name) and not self.tracer.caveats.handlers:
            held = self._held_by(frame, node.id)
            if type(held) is Unusable and held.place:
                return held
        footprint = self._footprint(node, frame, failure)
        if footprint.places:
            raise failure
        return self._note_as_skipped(node, footprint, failure).with_nature(footprint.nature_of_value(node))

    def skip_statement(self, node: ast.stmt, frame: Frame, failure: BaseException) -> None:
        """Raises the failure if it may not be skipped. What it has done until then lies within its footprint."""
        footprint = self._footprint(node, frame, failure)
        untraced = self._note_as_skipped(node, footprint, failure)
        for name in outline_of(node).set_names:
            self.name_setter(name)(frame, untraced.with_nature(footprint.nature_of_name(name)))
        for place in footprint.places:
            _write(self.tracer, place, untraced.with_nature(footprint.nature_of_places()))
        if outline_of(node).has_a_loop:  # which may have been left midway
            self.flags(STOPPED, LEFT, RETURNED)(frame, False)

    def _held_by(self, frame: Frame, name: str) -> Any:
        try:
            return frame.find_global(name) if name in self.scope.globals else frame.find(name)
        except (NameError, ValueError):  # the second is from an empty cell of a closure
            return MISSING

    def _footprint(self, node: ast.AST, frame: Frame, failure: BaseException) -> Footprint:
        """Raises the failure again unless the code may be skipped."""
        if self._may_skip_after(failure) and not outline_of(node).leaves:
            try:
                return Footprint(self.tracer, node, partial(self._held_by, frame))
            except MayHaveEffects:
                pass
        raise failure

    def _may_skip_after(self, failure: BaseException) -> bool:
        tracer = self.tracer
        if not tracer.skipped.is_allowed or tracer.caveats.handlers or tracer.trace.in_rolled_loop:
            return False
        if not isinstance(failure, Untraceable):
            return bool(tracer.skipped.latest is not None and not hasattr(failure, "on_purpose"))
        if isinstance(failure, OverBudget):
            return False
        return isinstance(failure, NotListed) or not tracer.trace.is_rolled  # or else unrolling may help

    def _note_as_skipped(self, node: Any, footprint: Footprint, failure: BaseException) -> Unusable:
        """Gives an untraced value with the first cause."""
        tracer, file = self.tracer, self.scope.file
        texts = [(function.definition.file, function.definition.node) for function in footprint.functions]
        for its_file, text in [(file, node), *texts]:
            tracer.coverage.may_run_unfollowed(
                its_file, range(text.lineno, (text.end_lineno or text.lineno) + 1)
            )

        untraced = None if isinstance(failure, NotListed) else footprint.reach.untraced
        if untraced is None and isinstance(failure, Untraceable):
            reason, way_round = failure.args
            untraced = Unusable(
                reason, way_round, failure.place or f"{Path(file).name}, line {node.lineno}: "
            )
        if untraced is not None:
            tracer.skipped.latest = untraced
        tracer.skipped.lines.add((Path(file).name, node.lineno))
        assert tracer.skipped.latest is not None
        return tracer.skipped.latest


def _write(tracer: Tracer, place: Place, untraced: Unusable) -> None:
    if place.is_attribute:
        access.set_attribute(tracer, place.owner, place.key, untraced)
    elif is_table(place.owner):
        rows = len(place.owner)
        cells = TracedArray.of(
            tracer.trace, [untraced.with_nature(Nature.DATA)] * rows, np.empty(rows), FLOAT
        )
        access.set_item(tracer, place.owner, place.key, new_array(tracer, cells))
    elif type(place.owner) not in (np.ndarray, TracedArray):
        access.set_item(tracer, place.owner, place.key, untraced)
    else:
        array = place.owner if type(place.owner) is TracedArray else tracer.adoptions.adopt(place.owner)
        _write_cells(tracer, array, place.key, untraced.with_nature(Nature.SEPARATE))


def _write_cells(tracer: Tracer, array: TracedArray, key: Any, untraced: Unusable) -> None:
    memory = array.memory
    tracer.skipped.in_memory[memory] = untraced
    is_all_written = len(memory.written) == memory.size
    if key is ... and is_all_written and set(map(type, memory.written.values())) == {Unusable}:
        return  # as in each step of a loop but the first
    for position in np.ravel(array.positions[key]).tolist():
        if type(memory.written.get(position)) is not Unusable:
            memory.write(tracer.log, position, untraced)
