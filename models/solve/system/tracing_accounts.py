"""From the function that `economics.function` names to accounts that are traced and checked.

1. The function is called on a sample of designs, which shows the scores that it gives.
2. It is traced, with the units and the totals as its variables.
3. The trace is held against the function, on the sample and on designs that take its branches. After a proof it is
   held against it again, on that proof's designs.

Accounts that cannot be traced, or that differ from their trace, are called for each design and have no bounds.
"""

import sys
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gridgap.models.checks import Check
from gridgap.models.errors import InputError
from gridgap.models.function.answers import Answer, numbers_in
from gridgap.models.function.unused_constraints import may_be_a_limit
from gridgap.models.notices import Kind, Notice
from gridgap.models.parameters import MAX_NUMBER, Floats, Span
from gridgap.models.problem import Problem
from gridgap.models.scores import REMAINDER
from gridgap.models.solve.system.simulated_system import SimulatedSystem
from gridgap.models.solve.system.user_accounts import UserAccounts, answers, arguments, on_array
from gridgap.models.system.case import Case, Limits
from gridgap.models.system.dispatch.totals import further_totals
from gridgap.models.system.years import in_year, yearly_changes
from gridgap.models.tracing_time import timed_tracing
from gridgap.models.user_code.loader import UserCode

#: Totals that the function may give anew, by a formula of its own.
REDEFINABLE = ("renewable_share", "co2_kg_per_year")
#: Results have keys of these names, and of names that begin so.
_RESERVED_NAMES = (
    "objective", "feasible", "violation", "design", REMAINDER, "running", "weighed", "periods", "period", "scenario",
    "year", "weight", "status", "lower_bound", "tolerance", "warnings", "warning_details", "row", "hourly",
)  # fmt: skip
_RESERVED_PREFIXES = ("sizes.", "limits.", "reliability.")
#: How many designs the sample has.
SAMPLE = 32
#: About what the simulator does in one step.
OPERATIONS_A_STEP = 40


class _SampledPeriods:
    """The inputs that the accounts get, with every total, in the first, the middle and the last year of a case.

    `space` has the case's columns, and then one that numbers these periods. The case as written is the first.
    """

    def __init__(self, case: Case) -> None:
        changes = yearly_changes(case)
        later_years = sorted({len(changes) // 2, len(changes) - 1} - {0})
        cases = [case, *(in_year(case, changes[year]) for year in later_years)]
        # These systems only simulate. Their accounts ask for every total, and no limit or objective names a score.
        reading_all = UserAccounts("", "", totals=list(further_totals(case)))
        economics = {"function": reading_all, "objective": "npc", "cost_basis": "npc"}
        self.systems = [
            SimulatedSystem(replace(year, limits=Limits()).changed("economics", **economics), one_period=True)
            for year in cases
        ]
        self.space = Problem(case.name, {**case.spans, "#period": Span(0, len(cases) - 1)})
        self.offered = list(self._totals(0, self.systems[0].low[None, :]))

    def _totals(self, period: int, counts: Floats) -> dict[str, Any]:
        system = self.systems[period]
        units = system.values(counts)
        return system.accounts.handed_over(list(units.T), system.simulator.totals(units))

    def inputs(self, counts: Floats) -> Floats:
        """For counts of the space: the units and the totals, as (designs, inputs)."""
        designs = counts[:, :-1]
        periods = counts[:, -1].astype(int)
        totals = np.zeros((len(counts), len(self.offered)))
        for period in np.unique(periods).tolist():
            rows = periods == period
            of_the_period = self._totals(period, designs[rows])
            for column, name in enumerate(self.offered):
                totals[rows, column] = of_the_period.get(name, 0.0)
        return np.hstack([self.systems[0].values(designs), totals])

    def in_each(self, designs: Floats) -> Floats:
        """Those of these designs, in each period."""
        periods = np.arange(len(self.systems)).repeat(len(designs))
        return self.inputs(np.column_stack([np.tile(designs, (len(self.systems), 1)), periods]))


def _score_names(answered: list[Answer], offered: list[str], totals: Floats) -> list[str]:
    """From the answers for some designs, and their totals as (totals, designs).

    A total that is only handed back is no score of its own.
    """
    scored = [
        (numbers_in(answer), dict(zip(offered, column, strict=True)))
        for answer, column in zip(answered, totals.T, strict=True)
        if isinstance(answer, dict)
    ]
    if not scored:
        raise InputError(
            f"economics.function fails on every design that was tried: {answered[0]}. "
            f"Its totals are {', '.join(offered)}."
        )
    keys = dict.fromkeys(key for answer, _ in scored for key in answer)
    names = [key for key in keys if isinstance(key, str)]
    if "cost" not in names:
        raise InputError(
            f'economics.function must return a dict with "cost", but gives {", ".join(names) or "no names"}.'
        )

    scores = []
    for name in names:
        if name in offered and all(answer.get(name) == given[name] for answer, given in scored):
            continue
        redefines_a_total = name in offered and name not in REDEFINABLE
        if redefines_a_total or name in _RESERVED_NAMES or name.startswith(_RESERVED_PREFIXES):
            raise InputError(
                f'economics.function gives a score "{name}", a name that results already use. Choose another.'
            )
        scores.append(name)
    return scores


def _about_accounts(text: str) -> Notice:
    return Notice(text, Kind.ACCOUNTS, "economics.function")


def _about_unused_constraints(answered: list[Answer], offered: list[str], case: Case) -> list[Notice]:
    returned = dict.fromkeys(key for answer in answered if isinstance(answer, dict) for key in answer)
    objective = case.economics.objective
    in_use = {*offered, *case.limits.scores, *([objective] if isinstance(objective, str) else objective)}
    return [
        _about_accounts(
            f'economics.function gives "{name}", which limits nothing. To have it honoured, return it as one number, '
            "and give it a limit in limits.scores."
        )
        for name in returned
        if isinstance(name, str) and may_be_a_limit(name) and name not in in_use
    ]


def _input_ranges(periods: _SampledPeriods) -> dict[str, tuple[float, float, bool]]:
    """For each input: its minimum, its maximum, and whether it is whole. Only the grid's cost may be negative."""
    system = periods.systems[0]
    ranges = {
        f"units.{name}": (size.low, size.high, span.whole)
        for (name, span), size in zip(system.spans.items(), system.step.sizes.values(), strict=True)
    }
    for name in periods.offered:
        ranges[name] = (-MAX_NUMBER if name == "grid_cost" else 0.0, MAX_NUMBER, False)
    return ranges


def _with_trace(
    untraced: UserAccounts, code: UserCode, periods: _SampledPeriods, inputs: Floats
) -> UserAccounts | str:
    """The accounts with a trace that agrees with them, or else why they have none. `inputs` are the sample's."""
    from gridgap.models.function.trace import TraceRequest, trace_function

    system = periods.systems[0]
    offered = periods.offered
    ranges = _input_ranges(periods)
    key_names: dict[str | int, str] = {0: "cost", **{score: score for score in untraced.scores}}
    request = TraceRequest(
        ranges,
        inputs.T[:SAMPLE],
        key_names,
        untraced.scores,
        periods.space,
        periods.inputs,
        partial(arguments, system.names, offered),
        OPERATIONS_A_STEP * system.case.clock.steps,
    )
    with redirect_stdout(sys.stderr), code.running(), timed_tracing("economics.function"):
        trace = trace_function(code.function, request)
    if isinstance(trace, str):
        return trace

    # Where a design is left to the function, it may read totals that the trace does not.
    input_names = list(ranges)
    read = offered if trace.needs_calls else [input_names[number] for number in trace.program.inputs_read()]
    witnesses = trace.witnesses
    to_check = np.unique(np.vstack([inputs.T, witnesses.needed, witnesses.further]), axis=0)
    designs = np.unique(to_check[:, : len(system.names)], axis=0)
    traced = replace(
        untraced,
        totals=[name for name in offered if name in read],
        program=trace.program,
        ties=trace.ties,
        unvisited=trace.unvisited,
        check=witnesses.check("accounts", len(designs)),
        designs_checked=designs,
    )
    traced.linear = traced.linear_in(system.accounts.constants)
    return traced.mismatch(to_check.T) or traced


def checked_accounts(case: Case, code: UserCode) -> tuple[UserAccounts, list[Notice]]:
    """The accounts, and warnings about them."""
    periods = _SampledPeriods(case)
    system = periods.systems[0]
    offered = periods.offered
    inputs = periods.in_each(system.sample(SAMPLE)).T
    of_inputs = partial(on_array, code, system.names, offered)
    answered = answers(of_inputs, inputs)
    scores = _score_names(answered, offered, inputs[len(system.names) :])
    untraced = UserAccounts(
        code.name,
        code.text_digest,
        scores,
        totals=offered,
        offered=offered,
        units=system.names,
        function=of_inputs,
    )

    warnings = []
    if failures := [answer for answer in answered if isinstance(answer, str)]:
        text = f"economics.function fails on some designs, which count as infeasible: {failures[0]}"
        warnings.append(_about_accounts(text))

    warnings += _about_unused_constraints(answered, offered, case)

    traced = _with_trace(untraced, code, periods, inputs)
    if isinstance(traced, UserAccounts):
        return traced, warnings
    if not np.array_equal(untraced.table(inputs), untraced.table(inputs), equal_nan=True):
        raise InputError(
            "economics.function gives two answers for one design. It must depend on its arguments alone."
        )
    warnings.append(
        _about_accounts(f"economics.function is called for each design, and has no bounds: {traced}")
    )
    return untraced, warnings


def check_accounts(case: Case, counts: Floats) -> Check | None:
    """Holds the accounts' trace against the function on these designs too. None if there is no trace."""
    accounts = case.economics.function
    if not (accounts and accounts.check):
        return None
    if not len(counts):
        return accounts.check
    inputs = _SampledPeriods(case).in_each(np.unique(counts, axis=0))
    designs = np.unique(np.vstack([accounts.designs_checked, inputs[:, : len(accounts.units)]]), axis=0)
    return replace(accounts.check, designs=len(designs), mismatch=accounts.mismatch(inputs.T))
