"""All that a piece of the user's code may write to, found from its text and from the objects that it can reach.

Lemma: code changes nothing but the names that it assigns and the `places` of its footprint, if

1. every function that it can reach only reads: a library's by `effect_free.py`, and the user's by this same test;
2. every object that it can reach is data, which reading does not change: no iterator, file or random generator;
3. each of its writes goes to a *separate* name, which only ever holds a number or an object that the code has made
   itself, or to one of those places.

For then the only ways left to change an object are the writes in the text. The order of the statements plays no part,
so this holds on every path through the code, and from any point in it. Whatever does not fit raises `MayHaveEffects`.
"""

import ast
import operator
from collections.abc import Callable, Iterable, Iterator
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.partial import MISSING, Nature, PartlySet
from gridgap.models.tracing.python import effect_free
from gridgap.models.tracing.python.reach import (
    MayHaveEffects,
    Reach,
    is_an_instance,
    is_separate,
    plain_attribute,
)
from gridgap.models.tracing.python.state import Tracer
from gridgap.models.tracing.python.syntax.functions import Followed
from gridgap.models.tracing.python.syntax.outline import outline_of
from gridgap.models.tracing.python.syntax.scopes import Scope
from gridgap.models.tracing.python.tables import is_table
from gridgap.models.tracing.python.users_code import is_users, users_method

#: Gives what a name holds as the code begins, or MISSING.
Lookup = Callable[[str], Any]

#: Each of these gives a new object, or one that cannot change.
_MAKING = (
    *(ast.Constant, ast.BinOp, ast.UnaryOp, ast.Compare, ast.JoinedStr),
    *(ast.List, ast.Tuple, ast.Dict, ast.Set, ast.ListComp, ast.DictComp, ast.SetComp),
)
_ON_INDICES = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}
#: An array's methods that write to its cells, and leave its shape.
_WRITING_CELLS = ("sort", "partition", "fill")


class Place(NamedTuple):
    """An attribute, an item or a column of what the trace knows. The key `...` stands for all cells of an array."""

    owner: Any
    key: Any
    is_attribute: bool = False


class Footprint:
    """Of a statement or an expression. `lookup` gives the values of its names."""

    def __init__(self, tracer: Tracer, node: ast.AST, lookup: Lookup) -> None:
        #: The user's functions that it may call.
        self.functions: list[Followed] = []
        self.reach = Reach(tracer, self._read_function)
        overwritten = outline_of(node).overwritten
        self._text = _Text(self.reach, node, lambda name: MISSING if name in overwritten else lookup(name))
        self._text.test_reads()
        self._surely_set = node.targets if isinstance(node, ast.Assign) else []
        self.places = [self._place(tracer, target) for target in self._text.writes_to_older_objects()]
        self._places_are_separate = self._text.targets_are_separate(self.places)

    def _read_function(self, function: Followed) -> None:
        self.functions.append(function)
        node = function.definition.node
        own_names = Scope(node, "").locals
        text = _Text(
            self.reach, node, lambda name: MISSING if name in own_names else function.free_value(name)
        )
        text.test_reads()
        if any(text.writes_to_older_objects()):
            raise MayHaveEffects

    def _place(self, tracer: Tracer, target: ast.Attribute | ast.Subscript) -> Place:
        """Only one that is there already or is surely set, since the trace must know what there is."""
        owner = tracer.current(self._text.known(target.value))
        key = target.attr if isinstance(target, ast.Attribute) else self._text.known_key(target.slice)
        if type(owner) in (np.ndarray, TracedArray) and owner.dtype.kind in "biuf":
            if isinstance(target, ast.Subscript):
                is_one_cell = type(key) is int and owner.ndim == 1 and -len(owner) <= key < len(owner)
                return Place(owner, key if is_one_cell else ...)
            if key in _WRITING_CELLS:
                return Place(owner, ...)
        is_a_column = (
            is_table(owner) and owner.ndim == 2 and isinstance(target, ast.Subscript) and type(key) is str
        )
        if is_a_column and len(owner) and target in self._surely_set:
            return Place(owner, key)
        if isinstance(target.ctx, ast.Store):
            place = Place(owner, key, isinstance(target, ast.Attribute))
            held = _held_at(place)
            if held is not MISSING and type(held) is not PartlySet:
                return place
        raise MayHaveEffects

    # What is known of the values that it makes. One that may be an object of the user's may run any of their code.

    def nature_of_value(self, node: ast.expr) -> Nature:
        return self._nature(self._text.is_new(node))

    def nature_of_name(self, name: str) -> Nature:
        return self._nature(name in self._text.separate)

    def nature_of_places(self) -> Nature:
        return self._nature(self._places_are_separate)

    def _nature(self, is_known_separate: bool) -> Nature:
        if self.reach.instances:
            return Nature.ANYTHING
        return Nature.SEPARATE if is_known_separate else Nature.DATA


def _held_at(place: Place) -> Any:
    owner, key, is_attribute = place
    if is_attribute:
        is_plain = is_an_instance(owner) and not users_method(owner, "__setattr__")
        return plain_attribute(owner, key) if is_plain else MISSING
    if type(owner) is dict:
        return owner.get(key, MISSING)
    is_an_item = type(owner) is list and type(key) is int and -len(owner) <= key < len(owner)
    return owner[key] if is_an_item else MISSING


class _Text:
    """The outline of a statement, an expression or a function, with the values that its names have now."""

    def __init__(self, reach: Reach, node: ast.AST, lookup: Lookup) -> None:
        self._reach = reach
        self._lookup = lookup
        self._outline = outline_of(node)
        if not self._outline.is_complete:
            raise MayHaveEffects
        # What a function's outer names hold may change before it is called.
        is_a_function = isinstance(node, ast.FunctionDef | ast.Lambda)
        self._find_separate_names(self._outline.values_by_name if is_a_function else self._outline.names)

    # What it makes.

    def _find_separate_names(self, names: Iterable[str]) -> None:
        """The largest set of names which hold nothing older at first, and are only set to new objects or each other."""
        self.separate = {name for name in names if is_separate(self._lookup(name))}
        while doubtful := {
            name
            for name in self.separate
            if not all(map(self.is_new, self._outline.values_by_name.get(name, ())))
        }:
            self.separate -= doubtful

    def is_new(self, node: ast.expr | None) -> bool:
        """Whether its value is an object that the code has made, or one that cannot change."""
        if isinstance(node, ast.Name):
            return node.id in self.separate
        if isinstance(node, ast.IfExp):
            return self.is_new(node.body) and self.is_new(node.orelse)
        if not isinstance(node, ast.Call):
            return isinstance(node, _MAKING)
        function = self.known(node.func)
        if function is min or function is max:
            return len(node.args) > 1 and all(map(self.is_new, node.args))
        if function is abs or function is sum or isinstance(function, np.ufunc):
            return function is not sum or (len(node.args) == 1 and not node.keywords)
        if function is MISSING and isinstance(node.func, ast.Attribute):
            return node.func.attr in effect_free.MAKING_METHODS and not node.args and not node.keywords
        return effect_free.is_among(function, effect_free.MAKERS)

    # What it names.

    def _present_value(self, node: ast.expr) -> Any:
        """Of a name, or of a plain attribute or entry of one. MISSING if the code sets the name."""
        if isinstance(node, ast.Name):
            return MISSING if node.id in self._outline.values_by_name else self._lookup(node.id)
        if isinstance(node, ast.Attribute):
            return plain_attribute(self._present_value(node.value), node.attr)
        if isinstance(node, ast.Subscript) and type(owner := self._present_value(node.value)) is dict:
            return owner.get(self.known_key(node.slice), MISSING)
        return MISSING

    def known(self, node: ast.expr) -> Any:
        """The object that it names throughout the code, or MISSING."""
        for part in ast.walk(node):
            if isinstance(part, ast.Attribute) and part.attr in self._outline.set_attributes:
                return MISSING
            if isinstance(part, ast.Subscript) and self._may_set_entries():
                return MISSING
        return self._present_value(node)

    def _may_set_entries(self) -> bool:
        owners = (
            self._present_value(part.value)
            for part in self._outline.assigned
            if isinstance(part, ast.Subscript)
        )
        return not all(type(owner) in (np.ndarray, TracedArray) for owner in owners)

    def known_key(self, node: ast.expr) -> Any:
        """A text or an integer that is the same throughout the code, or MISSING."""
        if isinstance(node, ast.BinOp) and type(node.op) in _ON_INDICES:
            sides = self.known_key(node.left), self.known_key(node.right)
            return _ON_INDICES[type(node.op)](*sides) if set(map(type, sides)) == {int} else MISSING
        if isinstance(node, ast.Subscript):
            return MISSING
        key = node.value if isinstance(node, ast.Constant) else self.known(node)
        if isinstance(key, np.integer):
            return int(key)
        return key if type(key) in (int, str) else MISSING

    # What it reads and calls.

    def test_reads(self) -> None:
        for reference in self._outline.references:
            self._add_to_the_reach(reference)
        if not all(map(self._gives_nothing_to_write_to, self._outline.calls)):
            raise MayHaveEffects

    def _add_to_the_reach(self, node: ast.expr) -> None:
        """Of `a.b.c`, only the last part whose value is known."""
        if isinstance(node, ast.Name):
            self._reach.add(self._lookup(node.id))
        elif (value := self._present_value(node)) is not MISSING:
            self._reach.add(value)
        elif isinstance(node, ast.Subscript):
            self._add_to_the_reach(node.value)
        elif isinstance(node, ast.Attribute):
            if not _is_harmless_or_a_write(node.attr):
                raise MayHaveEffects
            self._reach.add_attribute(node.attr)
            self._add_to_the_reach(node.value)

    def _gives_nothing_to_write_to(self, call: ast.Call) -> bool:
        """A function of the user's is read itself. One that is not known may be any that the code can reach."""
        function, count = self.known(call.func), len(call.args)
        is_defined_here = isinstance(call.func, ast.Name) and call.func.id in self._outline.defined
        if (
            is_defined_here
            or type(function) is Followed
            or (hasattr(function, "__code__") and is_users(function))
        ):
            return True
        if not effect_free.keywords_only_read(keyword.arg for keyword in call.keywords):
            return False
        if any(isinstance(argument, ast.Starred) for argument in call.args):
            return effect_free.is_among(function, (zip, min, max, print))
        if isinstance(function, type) and is_users(function):  # `Reach` lets only a record pass
            return True
        if hasattr(function, "__name__") and not isinstance(function, ModuleType):
            return effect_free.arguments_only_read(function, count)
        if isinstance(call.func, ast.Attribute):
            return effect_free.method_arguments_only_read(call.func.attr, count)
        return count <= 1

    # What it writes.

    def writes_to_older_objects(self) -> Iterator[ast.Attribute | ast.Subscript]:
        """The attributes and items that it sets, and the methods that write, unless their owner is a separate name."""
        outline = self._outline
        if any(isinstance(target, ast.Name) and target.id not in self.separate for target in outline.updated):
            raise MayHaveEffects
        targets = [target for target in outline.assigned if isinstance(target, ast.Attribute | ast.Subscript)]
        methods = [
            member
            for member in outline.attributes
            if member.attr in effect_free.WRITING_METHODS
            and not isinstance(self._present_value(member.value), ModuleType)  # as for `np.sort`
        ]
        for write in (*targets, *methods):
            is_separate_name = isinstance(write.value, ast.Name) and write.value.id in self.separate
            # What a separate container holds may be older, and `+=` would write to that.
            if not is_separate_name or write in outline.updated:
                yield write

    def targets_are_separate(self, places: list[Place]) -> bool:
        """Whether the attributes and the items of lists and dicts that it sets hold only separate values.

        They must, if any of them is updated, as by `+=`.
        """
        held = [_held_at(place) for place in places]
        values = [
            value for target, value in self._outline.assigned.items() if not isinstance(target, ast.Name)
        ]
        are_separate = all(map(is_separate, held)) and all(map(self.is_new, values))
        has_objects = any(value is not MISSING for value in held)
        updates_one = any(not isinstance(target, ast.Name) for target in self._outline.updated)
        if has_objects and updates_one and not are_separate:
            raise MayHaveEffects
        return are_separate


def _is_harmless_or_a_write(member: str) -> bool:
    """Writes are looked at apart. A private name is taken for one of the user's own."""
    is_private = member.startswith("_") and not member.endswith("__")
    return is_private or member in effect_free.WRITING_METHODS or effect_free.member_only_reads(member)
