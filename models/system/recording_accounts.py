"""From the function that `economics.function` names to accounts that are recorded and checked."""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gridgap.models.errors import InputError
from gridgap.models.function.caller import agree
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


def _sample(case: Case) -> tuple[System, list[str], Floats]:
    """Every total, as seeded designs give it."""
    every = OwnAccounts("", "", totals=list(further_totals(case)))
    system = System(
        replace(case, limits=Limits()).changed(
            "economics", function=every, objective="npc", cost_basis="npc"
        ),
        one_period=True,
    )
    return system, *_inputs(system, system.sample(SAMPLE))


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

    system, offered, inputs = _sample(case)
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
        read = [names[k] for k in made.program.inputs_read()]
        own = replace(called, totals=[key for key in offered if key in read], program=made.program)
        own.linear = own.linear_in(system.accounts.constants)
        truth = called.table(inputs)
        if agree(
            own.table(inputs).T,
            truth.T,
            np.median(np.abs(np.nan_to_num(truth, posinf=0.0, neginf=0.0)), axis=1),
        ).all():
            return own, warnings
        made = "its record gives other scores. It may keep a state between calls, or draw random numbers."
    if not np.array_equal(called.table(inputs), called.table(inputs), equal_nan=True):
        raise InputError(
            "economics.function gives two answers for one design. It must depend on its arguments alone."
        )
    return called, [*warnings, f"economics.function is called for each design, and has no bounds: {made}"]
