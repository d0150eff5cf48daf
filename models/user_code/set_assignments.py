"""Puts parameters' values into a user's assignments as those run, so that all that is worked out afterwards follows.

It changes the built-in names, and so is for a process that holds one function.
"""

import ast
import builtins
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from gridgap.models.user_code.assignments import NameAssignment, ReportingCalls, assignments_in
from gridgap.models.user_code.parameter_values import Refused, in_the_type_of, plain

_REPORT = "_gridgap_assigns"
_UNKNOWN = object()


@dataclass
class AssignmentRun:
    """Of one assignment."""

    assignment: NameAssignment
    names: dict[str, Any]  # the globals of its module
    own: Any  # the script's value
    used: Any
    #: What it holds after the statements that have changed it by reading it, such as `price *= 1.1`.
    latest: Any
    refusal: str | None = None

    @property
    def current(self) -> Any:
        """An attribute of a class or an object is not looked at, since those may keep it in another form."""
        value: Any = self.names
        for key in self.assignment.path:
            entries = vars(value) if isinstance(value, ModuleType) else value
            if type(entries) is not dict:
                return _UNKNOWN
            value = next((item for name, item in entries.items() if str(name) == key), _UNKNOWN)
        return value

    @property
    def has_been_replaced(self) -> bool:
        return self.current is not _UNKNOWN and self.current is not self.latest


class SetAssignments:
    """`values` has None for a parameter that keeps the script's own. A name's first assignment to run gets its value.

    With `watches_all`, every name at the top level is heard of, with its own entries.
    """

    def __init__(self, values: Mapping[str, Any], watches_all: bool) -> None:
        self._values = values
        self._watches_all = watches_all
        self._words = {word for name in values for word in name.split(".")}
        #: All that have been compiled, but for those that read their own name.
        self.assignments: list[NameAssignment] = []
        self.runs: dict[NameAssignment, AssignmentRun] = {}
        self._reporting: list[NameAssignment] = []
        self._first_to_run: dict[str, NameAssignment] = {}
        #: For each file, the modules and names of its `from` imports.
        self._taken_over: dict[str, set[tuple[str, str]]] = {}
        setattr(builtins, _REPORT, self._report)

    def change(self, file: str, tree: ast.Module) -> None:
        """Before it is compiled."""
        imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and node.module]
        self._taken_over[file] = {
            (str(node.module).rpartition(".")[2], alias.name) for node in imports for alias in node.names
        }
        numbers = {}
        for assignment in assignments_in(tree, file):
            if assignment.reads_itself:
                is_wanted = self._watches_all or not self._words.isdisjoint(assignment.path)
            else:
                self.assignments.append(assignment)
                is_a_plain_entry = len(assignment.path) == 2 and not assignment.target
                is_watched = self._watches_all and (len(assignment.path) == 1 or is_a_plain_entry)
                is_a_namesake = any(f".{name}".endswith(f".{assignment.name}") for name in self._values)
                is_wanted = is_watched or is_a_namesake
            if is_wanted:
                numbers[assignment] = len(self._reporting)
                self._reporting.append(assignment)
        if numbers:
            ReportingCalls(_REPORT, numbers).visit(tree)

    def _report(self, number: int, own: Any) -> Any:
        """It raises nothing, since the script might catch that."""
        assignment = self._reporting[number]
        if assignment.reads_itself:
            for run in self.runs.values():
                if not set(run.assignment.path).isdisjoint(assignment.path):
                    run.latest = run.current
            return None

        run = AssignmentRun(assignment, sys._getframe(1).f_globals, own, own, own)
        for name in filter(assignment.is_named, self._values):
            is_first = self._first_to_run.setdefault(name, assignment).position == assignment.position
            if is_first and self._values[name] is not None:
                try:
                    run.used = run.latest = in_the_type_of(own, self._values[name])
                except Refused as why:
                    run.refusal = f"{why} It is assigned at {assignment.place}."
        earlier = self.runs.get(assignment)
        if earlier and (earlier.refusal or plain(earlier.own) != plain(own)):
            run.refusal = earlier.refusal or (
                f"is assigned again and again at {assignment.place}, with other values. Set what it is worked out from."
            )
        self.runs[assignment] = run
        return run.used

    def runs_of(self, name: str) -> list[AssignmentRun]:
        """A file that has run twice, as a script and as a module, counts once."""
        runs = [run for assignment, run in self.runs.items() if assignment.is_named(name)]
        return list({run.assignment.position: run for run in runs}.values())

    def assignment_that_hides(self, run: AssignmentRun) -> NameAssignment | None:
        """One in a file that has taken the name over by `from config import *`, and then sets it anew."""
        name, module = run.assignment.path[0], run.assignment.module[-1]
        for assignment in self.runs:
            taken = self._taken_over[assignment.file]
            if assignment.path == run.assignment.path and {(module, name), (module, "*")} & taken:
                return assignment
        return None
