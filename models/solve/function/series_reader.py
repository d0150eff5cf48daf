"""From calls of the user's function, and the case's `[model.series]`, to the series and costs of designs."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from gridgap.models.design_space import DesignSpace
from gridgap.models.errors import InputError, first_and_rest, nearest_name
from gridgap.models.function.caller import Caller
from gridgap.models.function.captured import RETURNED, Capture, CaptureRequest, Repeats, names_of
from gridgap.models.function.series_finding import SeriesByName, UnsureLength, find_steps
from gridgap.models.function.series_settings import FLOW_ROLES, FunctionSeries
from gridgap.models.function.settings import FunctionSettings
from gridgap.models.notices import Kind, Notice, Severity
from gridgap.models.parameters import Floats
from gridgap.models.solve.function import returned_costs
from gridgap.models.solve.function.design_series import OF_THE_LAST_CALL, DesignSeries
from gridgap.models.solve.function.named_series import NamedSeries
from gridgap.models.solve.function.returned_costs import CostSum, PricedCall

#: At most so many seeded designs are called, to find one that comes as far as its series, or to confirm a sum of costs.
SEEDED = 8
#: Of so many designs with different objectives, one is neither a fixed penalty nor the design that was called last.
_ENOUGH_TO_SEE_STATE = 3
#: A message lists at most so many names.
_MAX_NAMED = 12
ONLY_PYTHON = (
    "gridgap takes series and costs only from a Python function, and not from Octave or another program."
)


def _note(text: str, place: str = "model.series") -> Notice:
    return Notice(text, Kind.SERIES, place, Severity.NOTE)


def _warning(text: str, place: str = "model.series") -> Notice:
    return Notice(text, Kind.SERIES, place)


def _offer(name: str, choices: Sequence[str]) -> str:
    nearest = nearest_name(name, choices)
    guess = f'Did you mean "{nearest}"? ' if nearest else ""
    return f"{guess}It has {first_and_rest(choices, _MAX_NAMED) if choices else 'none'}."


class _Call:
    """One design's capture, read by the case's table."""

    def __init__(self, capture: Capture, model: FunctionSettings) -> None:
        self.capture = capture
        self._model = model
        self.why_none: str | None = None
        try:
            steps = model.steps or find_steps(capture.arrays, list(model.series), len(model.variables))
        except UnsureLength as unsure:
            steps = None
            self.why_none = str(unsure)
        self.by_name = SeriesByName(capture.arrays if steps else [], steps or 0)

    def lacks(self, name: str) -> bool:
        """Whether the call held nothing at all of this name, as after an early `return`."""
        addresses = [*(array.address for array in self.capture.arrays), *self.capture.numbers]
        return not (self.by_name.meanings_of(name) or any(name in names_of(address) for address in addresses))

    def differs_from(self, other: "_Call", names: Sequence[str]) -> bool:
        """In any of these series that both have."""
        pairs = [(self.by_name.get(name), other.by_name.get(name)) for name in names]
        return any(
            here and there and not np.array_equal(here.values, there.values, equal_nan=True)
            for here, there in pairs
        )

    def fault_of(self, name: str) -> str | None:
        """What is wrong with an entry of the table, in words that follow its key."""
        series = self.by_name.get(name)
        steps = self.by_name.steps
        if series and series.start is not None and self._model.series[name].role in FLOW_ROLES:
            return (
                f"has {steps + 1:,} values for {steps:,} steps, so it is unsure which step each belongs to. Only a "
                "level may have one more."
            )
        if series:
            return None
        if meanings := self.by_name.meanings_of(name):
            quoted = " or ".join(f'"{meaning}"' for meaning in meanings)
            return f"the function has several series of this name, which differ. Write {quoted}, with the quotes."
        if self.why_none:
            return f"the length of the function's series is in doubt. {self.why_none}"
        names = self.by_name.names()
        for array in self.capture.arrays:
            if name in names_of(array.address):
                size = " × ".join(f"{length:,}" for length in array.values.shape)
                return f"has {size} values, and the series have {steps:,} steps. {_offer(name, names)}"
        if not self.lacks(name):
            return f"is one number, and no series. The function must keep it in an array. {_offer('', names)}"
        return f"the function has no series of this name. {_offer(name, names)}"

    def series(self) -> tuple[list[NamedSeries], list[Notice]]:
        """A balance that lacks a flow would not close, so no series has a role unless all that have one are there."""
        table = self._model.series
        faults = {name: fault for name in table if (fault := self.fault_of(name))}
        notes = [_warning(f"model.series.{name}: for this design, {fault}") for name, fault in faults.items()]
        has_roles = not any(table[name].role for name in faults)
        listed = [name for name in table if name not in faults]
        series = []
        repeated: dict[str, Repeats] = {}
        for name in [*listed, *self.by_name.names(besides=listed)]:
            found = self.by_name.get(name)
            assert found is not None
            entry = table[name] if name in listed else FunctionSeries()
            role = entry.role if has_roles else None
            series.append(NamedSeries(name, entry.label or name, entry.unit, role, found.values, found.start))
            if found.repeats and (name in table or not table):
                repeated.setdefault(found.repeats.function, found.repeats)
        if repeated:
            calls = " and ".join(f"{one.function} {one.calls} times" for one in repeated.values())
            text = (
                f"The function calls {calls}, and {OF_THE_LAST_CALL}. model.series can name "
                f'those of another, as in "{next(iter(repeated.values())).first}".'
            )
            notes.append(_note(text))
        return series, notes + self._notes_on_the_call()

    def _notes_on_the_call(self) -> list[Notice]:
        notes = [_note(f"No series is taken from the function. {self.why_none}")] if self.why_none else []
        if self.capture.too_large:
            names = first_and_rest(self.capture.too_large, _MAX_NAMED)
            notes.append(
                _note(f"These arrays were left out to save memory: {names}. List those that you need.")
            )
        return notes


class FunctionSeriesReader:
    """Each design is called once, for as long as the reader lives. `objective` has the function's own name."""

    def __init__(self, caller: Caller, model: FunctionSettings, space: DesignSpace, objective: str) -> None:
        self._caller = caller
        self._model = model
        self._space = space
        self._objective = objective
        names = (*model.series, *(name.removeprefix("-") for name in model.costs))
        self._request = CaptureRequest(names, tuple(model.scores))
        self._calls: dict[bytes, _Call] = {}
        self._has_stopped = False  # on a design that is not shown
        self._stateless: set[str] = set()  # the series that were the same after calls of other designs

    @cached_property
    def _seeded(self) -> Floats:
        return self._space.sample(SEEDED)

    def _call(self, counts: Floats, is_shown: bool = False, is_needed: bool = True) -> _Call:
        """A function that remembers its answers works a shown design out again only in a new process."""
        if counts.tobytes() not in self._calls:
            design = self._space.values(counts)
            call = _Call(self._caller.capture(design, self._request, is_needed), self._model)
            has_its_own = any(
                array.is_made and array.values.size > len(design) for array in call.capture.arrays
            )
            is_whole = has_its_own and not any(map(call.lacks, self._model.series))
            if is_shown and call.capture.may_remember and not is_whole:
                call = _Call(self._caller.capture(design, self._request, afresh=True), self._model)
            self._calls[counts.tobytes()] = call
        return self._calls[counts.tobytes()]

    def _priced(self, call: _Call) -> PricedCall:
        [row] = self._caller.as_table([call.capture.answer])
        return PricedCall(dict(zip(self._caller.names, row.tolist(), strict=True)), call.capture)

    # Before any work.

    def faults(self) -> list[str]:
        """Of the names in the case. One that no seeded design comes to, but that the code has, may yet turn up."""
        if not self._caller.target.is_python:
            keys = [key for key in ("series", "costs") if getattr(self._model, key)]
            return [f"model.{key}: {ONLY_PYTHON}" for key in keys]
        series, costs = list(self._model.series), list(self._model.costs)
        calls = []
        for counts in self._seeded:
            call = self._call(counts)
            if not isinstance(call.capture.answer, str):
                calls.append(call)
                series = list(filter(call.fault_of, series))
                costs = [name for name in costs if not returned_costs.named_terms(name, call.capture)]
            if not (series or costs):
                return []
        if not calls:
            return []

        fullest = max(calls, key=self._promise)
        in_the_code = set().union(*(call.capture.names_in_the_code for call in calls))
        # Where each design has met the same penalty, a number may have the name that an array has further on.
        may_turn_up = fullest.lacks if self._differ_in_objective(calls) else lambda _: True
        numbers = list(dict.fromkeys(address[-1] for address in fullest.capture.numbers))
        faults = [
            f"model.series.{name}: {fullest.fault_of(name)}"
            for name in series
            if not (name in in_the_code and may_turn_up(name))
        ]
        faults += [
            f'model.costs: the function has no number or dict "{name}". {_offer(name, numbers)}'
            for name in costs
            if name.removeprefix("-") not in in_the_code
        ]
        return faults

    def _objective_of(self, call: _Call) -> float:
        return self._priced(call).scores[self._objective]

    def _differ_in_objective(self, calls: Sequence[_Call]) -> bool:
        return len(set(filter(math.isfinite, map(self._objective_of, calls)))) > 1

    def _promise(self, call: _Call) -> tuple[bool, int, float]:
        """A call that has come further through the function holds more, and a cheaper one is less often penalised."""
        objective = self._objective_of(call)
        return math.isfinite(objective), len(call.capture.arrays) + len(call.capture.numbers), -objective

    def sample(self, marks_inputs: bool) -> DesignSeries:
        """Of the seeded design that comes furthest. Few are tried, unless they all seem to meet a penalty."""
        tried = []
        for counts in self._seeded if self._caller.target.is_python else ():
            tried.append(counts)
            calls = list(map(self._call, tried))
            if self._differ_in_objective(calls) and any(call.by_name.steps for call in calls):
                break
        best = max(tried, key=lambda counts: self._promise(self._call(counts)), default=self._seeded[0])
        return self.read([best], marks_inputs)[0]

    # The designs that are shown.

    def read(self, designs: Sequence[Floats], marks_inputs: bool = False) -> list[DesignSeries]:
        """Which numbers are costs is settled on the first design. To mark the inputs takes one more call."""
        step_hours = self._model.step_hours
        if not self._caller.target.is_python:
            return [DesignSeries(stated_step_hours=step_hours) for _ in designs]
        results = []
        cost_sum: CostSum | None = None
        calls = [self._call(counts, is_shown=True) for counts in designs]
        for counts, call in zip(designs, calls, strict=True):
            if objection := self._objection_to(counts, call):
                tell = _warning if self._request.names else _note
                note = tell(f"The function gave no series for this design: {objection}")
                is_missed = self._request.names or call.by_name.steps
                results.append(DesignSeries(stated_step_hours=step_hours, notes=(note,) if is_missed else ()))
                continue
            series, notes = call.series()
            if call.capture.jitted and self._caller.keeps_compiled:
                notes.append(self._about_jitted(call.capture))
            if not (results or self._model.costs):
                cost_sum, about_costs = self._find_costs(counts, designs)
                notes += about_costs
            if marks_inputs:
                series = self._with_inputs_marked(series, designs[0])
            result = DesignSeries(tuple(series), step_hours, None, tuple(notes))
            results.append(self._with_costs(result, self._priced(call), cost_sum))
        return results

    def _objection_to(self, counts: Floats, call: _Call) -> str | None:
        """Why what the call held is not this design's, if it is not."""
        if objection := self._caller.objection_to(self._space.values(counts), call.capture):
            return objection
        if self._holds_leftovers(counts, call):
            return "it keeps its arrays between calls, and they still hold what another design left in them."
        if repeats := self._ends_on_a_base_case(counts, call):
            return (
                f"it calls {repeats.function} {repeats.calls} times, and the last call is the same for another design, "
                f'as that of a base case is. Name the right call in model.series, as in "{repeats.first}".'
            )
        return None

    def _holds_leftovers(self, counts: Floats, call: _Call) -> bool:
        """A function may fill arrays of its module or its object, and return on a penalty before it has filled them.

        Its series then change with the design that was called before. One that makes its own series is not tested.
        """
        names = call.by_name.names()
        if call.by_name.has_any_made or self._stateless.issuperset(names):
            return False
        objectives = set()
        for other in self._seeded:
            if (between := self._further_call(other, anew=True)) is None:
                return False
            if between.differs_from(call, names):
                again = self._caller.capture(self._space.values(counts), self._request)
                return _Call(again, self._model).differs_from(call, names)
            objectives |= set(filter(math.isfinite, [self._objective_of(between)]))
            if len(objectives) == _ENOUGH_TO_SEE_STATE:
                break
        self._stateless.update(names)
        return False

    def _ends_on_a_base_case(self, counts: Floats, call: _Call) -> Repeats | None:
        """If the flows are those of the last of several calls, which the design does not reach."""
        flows = {name: call.by_name.get(name) for name, entry in self._model.series.items() if entry.role}
        repeated = {name: found.repeats for name, found in flows.items() if found and found.repeats}
        other = self._call_unlike(counts) if repeated else None
        if other and all(map(other.by_name.get, flows)) and not other.differs_from(call, list(flows)):
            return next(iter(repeated.values()))
        return None

    @staticmethod
    def _about_jitted(capture: Capture) -> Notice:
        return _note(
            f"The local arrays of {', '.join(sorted(capture.jitted))} are not seen. As plain Python, without numba, "
            "the function takes too long or gives other scores. Have it return the series that you need."
        )

    def _further_call(self, counts: Floats, anew: bool = False) -> _Call | None:
        """Of a design that is not shown. If the function hangs or crashes there, the results do not need it."""
        if self._has_stopped:
            return None
        try:
            if anew:
                return _Call(
                    self._caller.capture(self._space.values(counts), self._request, False), self._model
                )
            return self._call(counts, is_needed=False)
        except InputError:
            self._has_stopped = True
            return None

    def _call_unlike(self, counts: Floats) -> _Call | None:
        """Of the seeded design that differs from this one in most sizes."""
        unlike = max(self._seeded, key=lambda other: int((other != counts).sum()))
        return self._further_call(unlike) if (unlike != counts).any() else None

    def _with_inputs_marked(self, series: list[NamedSeries], first: Floats) -> list[NamedSeries]:
        """An input varies in time, and is the same for all the designs that were called, among them an unlike one."""
        other = self._call_unlike(first) if series else None
        marked = []
        for one in series:
            is_the_same = bool(other and other.by_name.get(one.name)) and not any(
                call.differs_from(self._call(first), [one.name]) for call in self._calls.values()
            )
            marked.append(replace(one, is_input=is_the_same and bool((one.values != one.values[0]).any())))
        return marked

    def _further_prices(self, designs: Iterable[Floats]) -> Iterator[PricedCall]:
        for counts in designs:
            if (call := self._further_call(counts)) is None:
                return
            yield self._priced(call)

    def _allowed(self, counts: Floats) -> Floats:
        return self._space.widen(self._space.values(counts)[:, self._space.columns])

    def _neighbours(self, counts: Floats) -> Floats:
        """Along each size in turn, and far enough to confirm a sum on one side alone."""
        space = self._space
        moves = np.diag(np.where(space.integral, 1.0, (space.high - space.low) / 1000))[space.columns]
        reach = range(1, returned_costs.ENOUGH_DESIGNS)
        return self._allowed(np.vstack([counts + sign * far * moves for far in reach for sign in (1, -1)]))

    def _find_costs(self, first: Floats, shown: Sequence[Floats]) -> tuple[CostSum | None, list[Notice]]:
        """Some other designs lie a quarter of the way from the first to a seeded one, where fewer meet a penalty."""
        near = self._allowed(first + (self._seeded - first) / 4)
        others = returned_costs.OtherCalls(
            far=lambda: self._further_prices([*shown, *near, *self._seeded]),
            neighbours=lambda: self._further_prices(self._neighbours(first)),
        )
        priced = self._priced(self._call(first))
        search = returned_costs.find_costs(self._objective, priced, others, self._space.size)
        if search.rivals:
            sums = " and of ".join(" + ".join(term.name for term in cost.terms) for cost in search.rivals)
            text = f"{search.rivals[0].total} is the sum both of {sums}. To have a breakdown, choose in model.costs."
            return None, [_note(text, "model.costs")]
        inner = [
            group[-1]
            for group in priced.capture.groups
            if group[0].startswith(RETURNED) and group != (RETURNED,)
        ]
        if inner and not search.found:
            text = (
                f"The function returns numbers within {first_and_rest(inner, _MAX_NAMED)}. They are no scores, and "
                "were not found to add up to a cost. If they are its parts, name them in model.costs."
            )
            return None, [_note(text, "model.costs")]
        return search.found, []

    def _with_costs(self, result: DesignSeries, design: PricedCall, found: CostSum | None) -> DesignSeries:
        names = self._model.costs
        cost_sum = returned_costs.named_costs(names, self._objective, design) if names else found
        costs = cost_sum and cost_sum.of(design)
        if (costs and costs.total) or not (names or found):
            return replace(result, costs=costs)
        if costs and names:
            text = (
                f"The costs that model.costs names add up to {math.fsum(costs.parts.values()):,.10g} for this design, "
                f"which is none of its scores: {self._objective} is {design.scores[self._objective]:,.10g}."
            )
            return replace(result, costs=costs, notes=(*result.notes, _warning(text, "model.costs")))
        how = "do not add up to it" if costs else "are not all there"
        text = f"For this design the parts of the cost {how}, as after a penalty, so it has no breakdown."
        note = _warning(text, "model.costs") if names else _note(text, "model.costs")
        return replace(result, notes=(*result.notes, note))
