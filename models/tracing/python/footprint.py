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
from collections import defaultdict
from collections.abc import Callable, Iterator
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
from gridgap.models.tracing.python.syntax.scopes import Scope
from gridgap.models.tracing.python.users_code import is_users, users_method

#: Gives what a name holds as the code begins, or MISSING.
Lookup = Callable[[str], Any]

#: Syntax that binds names or reaches objects in ways which are not looked into.
_UNREAD = (
    *(ast.Global, ast.Nonlocal, ast.Import, ast.ImportFrom, ast.ClassDef, ast.NamedExpr, ast.Match),
    *(ast.AsyncFunctionDef, ast.Await),
)
#: Each of these gives a new object, or one that cannot change.
_MAKING = (
    *(ast.Constant, ast.BinOp, ast.UnaryOp, ast.Compare, ast.JoinedStr),
    *(ast.List, ast.Tuple, ast.Dict, ast.Set, ast.ListComp, ast.DictComp, ast.SetComp),
)
_ON_INDICES = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}
#: An array's methods that write to its cells, and leave its shape.
_WRITING_CELLS = ("sort", "partition", "fill")


class Place(NamedTuple):
    """An attribute or an item of an object that the trace knows. The key `...` stands for all cells of an array."""

    owner: Any
    key: Any
    is_attribute: bool = False


class Footprint:
    """Of a statement or an expression. `lookup` gives the values of its names."""

    def __init__(self, tracer: Tracer, node: ast.AST, lookup: Lookup) -> None:
        #: The user's functions that it may call.
        self.functions: list[Followed] = []
        self.reach = Reach(tracer, self._read_function)
        overwritten = _overwritten(node)
        self._text = _Text(self.reach, node, lambda name: MISSING if name in overwritten else lookup(name))
        self._text.test_reads()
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
        """Only one that is there already, since the code may leave it unset."""
        owner = tracer.current(self._text.known(target.value))
        key = target.attr if isinstance(target, ast.Attribute) else self._text.known_key(target.slice)
        if type(owner) in (np.ndarray, TracedArray) and owner.dtype.kind in "biuf":
            if isinstance(target, ast.Subscript):
                is_one_cell = type(key) is int and owner.ndim == 1 and -len(owner) <= key < len(owner)
                return Place(owner, key if is_one_cell else ...)
            if key in _WRITING_CELLS:
                return Place(owner, ...)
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


def _overwritten(node: ast.AST) -> set[str]:
    """The names that an assignment sets without reading them. What they held before plays no part."""
    if not isinstance(node, ast.Assign):
        return set()
    names = [part for part in ast.walk(node) if isinstance(part, ast.Name)]
    return {part.id for part in names} - {part.id for part in names if isinstance(part.ctx, ast.Load)}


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
    """The text of a statement, an expression or a function. Like names in its inner scopes count as one."""

    def __init__(self, reach: Reach, node: ast.AST, lookup: Lookup) -> None:
        self._reach = reach
        self._root = node
        self._lookup = lookup
        self._nodes = list(ast.walk(node))
        if any(isinstance(part, _UNREAD) for part in self._nodes):
            raise MayHaveEffects
        #: For each name, attribute and item that it sets: the value, or None where the text does not show it.
        self._assigned = {target: None for target in self._nodes if _is_a_target(target)}
        for part in self._nodes:
            if isinstance(part, ast.Assign | ast.AnnAssign | ast.AugAssign):
                self._note_assignment(part)
        self._values_by_name: dict[str, list[ast.expr | None]] = defaultdict(list)
        for target, value in self._assigned.items():
            if isinstance(target, ast.Name):
                self._values_by_name[target.id].append(value)
        self._defined = {part.name for part in self._nodes if isinstance(part, ast.FunctionDef)}
        parameters = {part.arg for part in self._nodes if isinstance(part, ast.arg)}
        caught = {part.name for part in self._nodes if isinstance(part, ast.ExceptHandler) and part.name}
        for name in self._defined | parameters | caught:
            self._values_by_name[name].append(None)
        self._set_attributes = {part.attr for part in self._assigned if isinstance(part, ast.Attribute)}
        self._find_separate_names()

    def _note_assignment(self, node: ast.Assign | ast.AnnAssign | ast.AugAssign) -> None:
        """`a += b` leaves in `a` the object that was there, or a new one."""
        value = ast.Constant(0) if isinstance(node, ast.AugAssign) else node.value
        pairs = [(target, value) for target in getattr(node, "targets", None) or [node.target]]
        for target, value in pairs:
            if not isinstance(target, ast.Tuple):
                self._assigned[target] = value
            elif isinstance(value, ast.Tuple) and _pair_off(target.elts, value.elts):
                pairs += zip(target.elts, value.elts, strict=True)

    # What it makes.

    def _find_separate_names(self) -> None:
        """The largest set of names which hold nothing older at first, and are only set to new objects or each other."""
        names = {part.id for part in self._nodes if isinstance(part, ast.Name)}
        self.separate = {name for name in names if is_separate(self._lookup(name))}
        while doubtful := {
            name for name in self.separate if not all(map(self.is_new, self._values_by_name.get(name, ())))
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
            return MISSING if node.id in self._values_by_name else self._lookup(node.id)
        if isinstance(node, ast.Attribute):
            return plain_attribute(self._present_value(node.value), node.attr)
        if isinstance(node, ast.Subscript) and type(owner := self._present_value(node.value)) is dict:
            return owner.get(self.known_key(node.slice), MISSING)
        return MISSING

    def known(self, node: ast.expr) -> Any:
        """The object that it names throughout the code, or MISSING."""
        for part in ast.walk(node):
            if isinstance(part, ast.Attribute) and part.attr in self._set_attributes:
                return MISSING
            if isinstance(part, ast.Subscript) and self._may_set_entries():
                return MISSING
        return self._present_value(node)

    def _may_set_entries(self) -> bool:
        owners = (
            self._present_value(part.value) for part in self._assigned if isinstance(part, ast.Subscript)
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
        """A function's defaults and decorators have been worked out before."""
        is_a_function = isinstance(self._root, ast.FunctionDef)
        for part in self._root.body if is_a_function else [self._root]:
            self._test(part)

    def _test(self, node: ast.AST) -> None:
        if isinstance(node, ast.Name):
            return self._reach.add(self._lookup(node.id))
        if isinstance(node, ast.expr) and (value := self._present_value(node)) is not MISSING:
            return self._reach.add(value)
        if isinstance(node, ast.Attribute):
            if not _is_harmless_or_a_write(node.attr):
                raise MayHaveEffects
            self._reach.add_attribute(node.attr)
        if isinstance(node, ast.Call) and not self._gives_nothing_to_write_to(node):
            raise MayHaveEffects
        for field, parts in ast.iter_fields(node):
            if field not in ("annotation", "returns"):
                for part in parts if isinstance(parts, list) else [parts]:
                    if isinstance(part, ast.AST):
                        self._test(part)
        return None

    def _gives_nothing_to_write_to(self, call: ast.Call) -> bool:
        """A function of the user's is read itself. One that is not known may be any that the code can reach."""
        function, count = self.known(call.func), len(call.args)
        is_defined_here = isinstance(call.func, ast.Name) and call.func.id in self._defined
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
        updated = [part.target for part in self._nodes if isinstance(part, ast.AugAssign)]
        if any(isinstance(target, ast.Name) and target.id not in self.separate for target in updated):
            raise MayHaveEffects
        for part in self._nodes:
            is_a_method = isinstance(part, ast.Attribute) and part.attr in effect_free.WRITING_METHODS
            if is_a_method and isinstance(self._present_value(part.value), ModuleType):  # as `np.sort` is
                continue
            if not is_a_method and not (
                isinstance(part, ast.Attribute | ast.Subscript) and _is_a_target(part)
            ):
                continue
            # What a separate container holds may be older, and `+=` would write to that.
            is_own = (
                isinstance(part.value, ast.Name) and part.value.id in self.separate and part not in updated
            )
            if not is_own:
                yield part

    def targets_are_separate(self, places: list[Place]) -> bool:
        """Whether the attributes and the items of lists and dicts that it sets hold only separate values.

        They must, if any of them is updated, as by `+=`.
        """
        held = [_held_at(place) for place in places]
        values = [value for target, value in self._assigned.items() if not isinstance(target, ast.Name)]
        are_separate = all(map(is_separate, held)) and all(map(self.is_new, values))
        updates = (part for part in self._nodes if isinstance(part, ast.AugAssign))
        has_objects = any(value is not MISSING for value in held)
        if (
            has_objects
            and not are_separate
            and any(not isinstance(part.target, ast.Name) for part in updates)
        ):
            raise MayHaveEffects
        return are_separate


def _is_a_target(node: ast.AST) -> bool:
    return isinstance(node, ast.Name | ast.Attribute | ast.Subscript) and not isinstance(node.ctx, ast.Load)


def _pair_off(targets: list[ast.expr], values: list[ast.expr]) -> bool:
    return len(targets) == len(values) and not any(
        isinstance(part, ast.Starred) for part in (*targets, *values)
    )


def _is_harmless_or_a_write(member: str) -> bool:
    """Writes are looked at apart. A private name is taken for one of the user's own."""
    is_private = member.startswith("_") and not member.endswith("__")
    return is_private or member in effect_free.WRITING_METHODS or effect_free.member_only_reads(member)
