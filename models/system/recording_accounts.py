"""From the function that `economics.function` names to accounts that are recorded and checked."""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gridgap.models.checks import Check
from gridgap.models.errors import InputError
from gridgap.models.parameters import MAX_NUMBER, Floats
from gridgap.models.system.case import Case, Limits
from gridgap.models.system.own_accounts import OwnAccounts, answers, arguments, on_array
from gridgap.models.system.system import System
from gridgap.models.system.totals import further_totals

#: Totals that the function may give anew, by a formula of its own.
REDEFINABLE = ("renewable_share", "co2_kg_per_year")
_TAKEN = ("objective", "feasible", "violation", "design", "rest", "running", "weighed", "periods", "period", "scenario",
          "year", "weight", "status", "lower_bound", "tolerance", "warnings", "row", "hourly")  # fmt: skip
SAMPLE = 32


def _with_every_total(case: Case) -> System:
    """The case as written, in one period."""
    every = OwnAccounts("", "", totals=list(further_totals(case)))
    return System(
        replace(case, limits=Limits()).changed(
            "economics", function=every, objective="npc", cost_basis="npc"
        ),
        one_period=True,
    )


def _inputs(system: System, counts: Floats) -> tuple[list[str], Floats]:
    """The names of the totals; and the units and the totals of these designs, as (inputs, designs)."""
    units = system.values(counts)
    totals = system.accounts.handed_over(list(units.T), system.simulator.totals(units))
    return list(totals), np.array(np.broadcast_arrays(*units.T, *totals.values()))


def _scores(found: list[Any], offered: list[str], totals: Floats) -> list[str]:
    """A total that is only handed back is no score of its own."""
    good = [(own, column) for own, column in zip(found, totals.T, strict=True) if isinstance(own, dict)]
    if not good:
        raise InputError(
            f"economics.function fails on every design that was tried: {found[0]}. Its totals are {', '.join(offered)}."
        )
    names = [name for name in dict.fromkeys(name for own, _ in good for name in own) if isinstance(name, str)]
    same = [
        name
        for name in names
        if name in offered and all(own.get(name) == column[offered.index(name)] for own, column in good)
    ]
    if "cost" not in names:
        raise InputError(
            f'economics.function must return a dict with "cost", but gives {", ".join(names) or "no names"}.'
        )
    for name in names:
        if (
            name in _TAKEN
            or name.startswith(("sizes.", "limits.", "reliability."))
            or (name in offered and name not in (*same, *REDEFINABLE))
        ):
            raise InputError(
                f'economics.function gives a score "{name}", a name that results already use. Choose another.'
            )
    return [name for name in names if name not in same]


def recorded(
    case: Case, function: Callable[..., Any], name: str, digest: str
) -> tuple[OwnAccounts, list[str]]:
    """The accounts, and warnings about them."""
    from gridgap.models.function.recording.record import Request, record

    system = _with_every_total(case)
    offered, inputs = _inputs(system, system.sample(SAMPLE))
    names, wrapped = (
        [*(f"units.{own}" for own in system.names), *offered],
        partial(on_array, function, system.names, offered),
    )
    found = answers(wrapped, inputs)
    scores = _scores(found, offered, inputs[len(system.names) :])
    called = OwnAccounts(name, digest, scores, offered, {}, offered, system.names, wrapped)
    warnings = [
        f"economics.function fails on some designs, which count as infeasible: {own}"
        for own in found
        if isinstance(own, str)
    ][:1]
    ranges = [
        (own.low, own.high, span.whole)
        for own, span in zip(system.step.sizes.values(), case.spans.values(), strict=True)
    ]
    ranges += [(-MAX_NUMBER * (own == "grid_cost"), MAX_NUMBER, False) for own in offered]
    keys: dict[str | int, str] = {0: "cost", **{own: own for own in scores}}
    with redirect_stdout(sys.stderr):
        made = record(
            function,
            Request(
                dict(zip(names, ranges, strict=True)),
                inputs.T,
                keys,
                scores,
                system,
                lambda counts: _inputs(system, counts)[1].T,
                partial(arguments, system.names, offered),
            ),
        )
    if not isinstance(made, str):
        # Where a design is left to the function, it may read totals that the record does not.
        read = offered if made.needs_calls else [names[k] for k in made.program.inputs_read()]
        witnesses = made.witnesses
        tried = np.unique(np.vstack([inputs.T, witnesses.needed, witnesses.further]), axis=0)
        own = replace(
            called,
            totals=[key for key in offered if key in read],
            program=made.program,
            ties=made.ties,
            unvisited=made.unvisited,
            check=witnesses.check("accounts", len(tried)),
        )
        own.linear = own.linear_in(system.accounts.constants)
        if not (mismatch := own.mismatch(tried.T)):
            return own, warnings
        made = mismatch
    if not np.array_equal(called.table(inputs), called.table(inputs), equal_nan=True):
        raise InputError(
            "economics.function gives two answers for one design. It must depend on its arguments alone."
        )
    return called, [*warnings, f"economics.function is called for each design, and has no bounds: {made}"]


def check_accounts(case: Case, counts: Floats) -> Check | None:
    """Holds the accounts' record against the function on these designs too. None if there is no record."""
    accounts = case.economics.function
    if not (accounts and accounts.check):
        return None
    if not len(counts):
        return accounts.check
    counts = np.unique(counts, axis=0)
    mismatch = accounts.mismatch(_inputs(_with_every_total(case), counts)[1])
    return replace(accounts.check, designs=accounts.check.designs + len(counts), mismatch=mismatch)
