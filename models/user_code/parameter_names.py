"""What each parameter's name stands for in code that has been loaded: an assignment, or an argument.

A name that could mean two things, or whose value would not last, is refused.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from gridgap.models.errors import nearest_name, suggest
from gridgap.models.notices import Kind, Notice, Severity
from gridgap.models.user_code.assignments import NameAssignment
from gridgap.models.user_code.further_arguments import NOTHING, Argument
from gridgap.models.user_code.name_flow import NameFlow, NamesRead
from gridgap.models.user_code.parameter_values import Refused, in_the_type_of, kind_of, plain
from gridgap.models.user_code.set_assignments import AssignmentRun, SetAssignments

TABLE = "model.parameters"
#: A message offers at most this many names, and gives at most this many lines.
MAX_SUGGESTIONS = 40
MAX_PLACES = 4
#: These keep each keyword under its own name.
_RECORDS = ("dict", "SimpleNamespace")


class TopLevel(NamedTuple):
    """Of the user's files, once the function is loaded."""

    assignments: SetAssignments
    flow: NameFlow
    words: set[str]  # by which their text knows the function, and what it is passed
    is_a_script: bool
    has_searched: bool  # by an earlier call than the one that is taken


@dataclass
class Settled:
    """What has become of a case's parameters. It is plain data."""

    in_use: dict[str, Any] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)


class ParameterNames:
    """A function that was handed over has no `top_level`, since its module has run already."""

    def __init__(self, arguments: Sequence[Argument], top_level: TopLevel | None) -> None:
        self._arguments = arguments
        self._top_level = top_level

    @cached_property
    def _reach(self) -> NamesRead:
        """Of the function."""
        assert self._top_level
        flow = self._top_level.flow
        return flow.reach_of(self._top_level.words | flow.read_for_the_problem)

    def settle(self, values: Mapping[str, Any], give: Callable[[Argument, Any], None]) -> Settled:
        """The assignments have their values by now. The arguments get theirs by `give`."""
        settled = Settled()
        first_names: dict[NameAssignment | str, str] = {}
        for name, value in values.items():
            try:
                meaning = self._meaning(name)
                if isinstance(meaning, AssignmentRun):
                    first_name = first_names.setdefault(meaning.assignment, name)
                    used = meaning.used
                else:
                    first_name = first_names.setdefault(meaning[0].full_name, name)
                    used = _passed_as(meaning, value, give)
                if first_name != name:
                    raise Refused(f"is the same as {first_name}. Keep one of the two.")
            except Refused as why:
                settled.faults.append(f"{TABLE}.{name}: {why}")
                continue
            settled.in_use[name] = plain(used) if value is None or plain(used) is not None else value
            if notice := self._if_never_read(meaning):
                settled.notices.append(notice.at(f"{TABLE}.{name}"))
        return settled

    def possible(self) -> dict[str, Any]:
        """The literal numbers at the top level and the defaults that the function rests on, with their values."""
        runs = self._top_level.assignments.runs.values() if self._top_level else ()
        options = [
            (run.assignment.name, run.assignment.full_name, run.used)
            for run in runs
            if self._is_a_number_in_use(run.assignment)
        ]
        options += [
            (argument.name, argument.full_name, argument.default)
            for argument in self._arguments
            if kind_of(argument.default) == "a number" and argument.passed is NOTHING
            if not (argument.is_never_read or argument.has_a_name_as_default)
        ]
        possible = {}
        for name, full_name, value in options:
            is_a_seed = re.search("seed|random_state", name, re.IGNORECASE)  # which is no quantity
            usable = next(filter(self._can_be_set, (name, full_name)), None)
            if usable and not is_a_seed and plain(value) is not None:
                possible[usable] = plain(value)
        return possible

    def _is_a_number_in_use(self, assignment: NameAssignment) -> bool:
        """A keyword of a library's function, such as `skiprows`, is no figure of the study's."""
        if not (assignment.is_a_literal_number and self._reach.has(assignment)):
            return False
        is_a_figure = assignment.passed_to in {None, *_RECORDS, *self._reach.names_defined}
        is_a_counter = assignment.is_in_a_class and self._reach.sets_attribute(assignment.path[-1])
        return is_a_figure and not (is_a_counter or self._is_an_idle_entry(assignment))

    def _is_an_idle_entry(self, assignment: NameAssignment) -> bool:
        """Any other call than that of a record may keep its keyword under another name."""
        assert self._top_level
        is_an_entry = len(assignment.path) > 1 and assignment.passed_to in (None, *_RECORDS)
        return is_an_entry and self._top_level.flow.only_other_entries_are_read(assignment.path)

    def _can_be_set(self, name: str) -> bool:
        try:
            self._meaning(name)
        except Refused:
            return False
        return True

    # What a name means.

    def _meaning(self, name: str) -> AssignmentRun | list[Argument]:
        """An objective and its constraints may each have the argument."""
        arguments = [argument for argument in self._arguments if name in (argument.name, argument.full_name)]
        runs = self._top_level.assignments.runs_of(name) if self._top_level else []
        if runs:
            run = self._the_only(runs)
            _check_that_they_follow(arguments, run)
            return run
        if arguments:
            self._check_arguments(arguments)
            return arguments
        raise Refused(self._why_unknown(name))

    def _the_only(self, runs: list[AssignmentRun]) -> AssignmentRun:
        assert self._top_level
        run, assignment = runs[0], runs[0].assignment
        if len(runs) > 1:
            places = _listed([run.assignment.place for run in runs])
            remedy = "Give one of them another name."
            is_in_several_modules = len({run.assignment.module for run in runs}) == len(runs)
            if is_in_several_modules and assignment.name == runs[1].assignment.name:
                remedy = f'Name its module too, as in "{runs[-1].assignment.full_name}".'
            raise Refused(f"is assigned more than once ({places}), so it is unsure which is meant. {remedy}")
        if run.refusal:
            raise Refused(run.refusal)
        if place := self._reach.place_that_overwrites(assignment):
            raise Refused(
                f"is assigned at {assignment.place}, but a function overwrites it at {place}. Set what it is "
                "worked out from there."
            )
        if hiding := self._top_level.assignments.assignment_that_hides(run):
            raise _replaced(assignment, [hiding.place])
        if run.has_been_replaced:
            raise _replaced(assignment, self._top_level.flow.places_that_may_set(assignment.path[0]))
        return run

    def _check_arguments(self, arguments: list[Argument]) -> None:
        for argument in arguments:
            subject = f"is an argument of {argument.function_name}, at {argument.place}"
            if argument.passed is not NOTHING:
                raise Refused(
                    f"{subject}, for which the script passes a value of its own. Set the top-level name that it "
                    "passes, or that this value is worked out from."
                )
            if place := argument.place_that_overwrites:
                raise Refused(f"{subject}, which overwrites it at {place}.")
            if place := self._place_that_has_used(argument):
                raise Refused(
                    f"{subject}, which has been called with its own default {place}, before a value could be set. "
                    "Give the default a name at the top level, and set that."
                )
            if plain(argument.default) != plain(arguments[0].default):
                raise Refused(
                    f"{subject}, and of {arguments[0].function_name}, at {arguments[0].place}, with another default. "
                    f'Name its function too, as in "{argument.full_name}".'
                )

    def _place_that_has_used(self, argument: Argument) -> str | None:
        """A call as the code was loaded, if the problem may rest on its result: a range, a scale or a cache."""
        if not self._top_level or argument.default is NOTHING:
            return None
        flow, function = self._top_level.flow, argument.function_name
        statements = flow.reach_of(self._top_level.words | flow.read_where_it_is_paused).statements
        if self._top_level.has_searched and any(function in step.reads for step in statements):
            return "by an earlier search"
        place = flow.place_that_has_called(function, None if argument.may_be_cached else statements)
        return place and f"at {place}"

    def _why_unknown(self, name: str) -> str:
        names = [argument.name for argument in self._arguments if argument.passed is NOTHING]
        if not self._top_level:
            return (
                f"is no argument of the function. {suggest(name, names)} A function that is handed over has run its "
                'module already, so a global cannot be set. Name its file, as in function = "mine.py:cost", or make '
                "the value an argument."
            )
        assignments = self._top_level.assignments.assignments
        if unrun := [assignment for assignment in assignments if assignment.is_named(name)]:
            why = (
                "before the script begins to search."
                if self._top_level.is_a_script
                else "as the file is imported. With model.script in place of its file, the whole script runs."
            )
            return f"is assigned at {unrun[0].place}, but that line does not run {why}"
        if place := self._top_level.flow.everything.place_that_shadows(name):
            return f"belongs to a function, at {place}, and cannot be set there. Assign it at the top level."
        assignments = [
            assignment for assignment in assignments if len(assignment.path) <= name.count(".") + 2
        ]
        assignments.sort(key=lambda assignment: (len(assignment.path), not assignment.is_a_literal_number))
        is_qualified = any(name.startswith(f"{assignment.module[-1]}.") for assignment in assignments)
        names += [assignment.full_name if is_qualified else assignment.name for assignment in assignments]
        return (
            "is neither an argument of the function nor a name that is assigned at the top level. "
            + _nearest(name, list(dict.fromkeys(names)))
        )

    # Whether it changes anything.

    def _if_never_read(self, meaning: AssignmentRun | list[Argument]) -> Notice | None:
        if not isinstance(meaning, AssignmentRun):
            if not all(argument.is_never_read for argument in meaning):
                return None
            argument = meaning[0]
            text = f"{argument.function_name} never reads this argument, at {argument.place}, so it changes nothing."
            return Notice(text, Kind.INPUT)

        assert self._top_level
        assignment, flow = meaning.assignment, self._top_level.flow
        # Where a script calls its optimiser, it may read the name for a bound or a setting.
        read = flow.reach_of(self._top_level.words | flow.read_where_it_is_paused)
        if read.may_have_any_name or (read.has(assignment) and not self._is_an_idle_entry(assignment)):
            return None
        text = f"It is assigned at {assignment.place}, but never read by the function, or by anything that this reads."
        if place := self._reach.place_that_shadows(assignment.name):
            return Notice(f"{text} A local of the same name stands in its way, at {place}.", Kind.INPUT)
        may_steer_its_search = self._top_level.is_a_script and flow.is_read_anywhere(assignment.path[-1])
        severity = Severity.NOTE if may_steer_its_search else Severity.WARNING
        return Notice(f"{text} So it changes no score.", Kind.INPUT, severity=severity)


def _listed(places: list[str]) -> str:
    return "; ".join(places[:MAX_PLACES])


def _replaced(assignment: NameAssignment, places: list[str]) -> Refused:
    others = _listed([place for place in places if place != assignment.place]) or "by code that it calls"
    return Refused(
        f"is assigned at {assignment.place}, and then replaced ({others}), so its value would not last. "
        "Give one of the two another name."
    )


def _nearest(name: str, names: list[str]) -> str:
    """An entry that ends in the name comes before a name that is spelt alike. There may be too many to list."""
    entries = [option for option in names if option.lower().endswith(f".{name.lower()}")]
    if nearest := entries[0] if entries else nearest_name(name, names):
        return f'Did you mean "{nearest}"?'
    return suggest(name, names[:MAX_SUGGESTIONS])


def _check_that_they_follow(arguments: list[Argument], run: AssignmentRun) -> None:
    """An argument of the same name must get the value of the top-level name."""
    for argument in arguments:
        if argument.passed is NOTHING:
            follows = argument.has_a_name_as_default and argument.default is run.latest
        else:
            follows = argument.passed is run.latest
        if not follows:
            raise Refused(
                f"is both an argument of {argument.function_name}, at {argument.place}, and a name that is assigned "
                f'at {run.assignment.place}. Say which is meant: "{argument.full_name}" '
                f'or "{run.assignment.full_name}".'
            )


def _passed_as(arguments: list[Argument], value: Any, give: Callable[[Argument, Any], None]) -> Any:
    """The value that the argument has from now on."""
    default = arguments[0].default
    if value is None:
        if default is NOTHING:
            raise Refused(f"needs a value, since {arguments[0].function_name} has no default for it.")
        return default
    used = in_the_type_of(None if default is NOTHING else default, value)
    for argument in arguments:
        give(argument, used)
    return used
