"""An audit: the arithmetic, then what only simulation can tell, as a range where the series are generated."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gridgap.comparison.audit.arithmetic import PARTS, Arithmetic, needs_series
from gridgap.comparison.audit.verdicts import UNKNOWN, guessed, row, within
from gridgap.comparison.results.gaps import Benchmarks
from gridgap.comparison.running.options import Options, PathLike
from gridgap.comparison.running.proofs import Shared, solve_all
from gridgap.comparison.running.workers import Workers
from gridgap.comparison.storage import saving
from gridgap.comparison.storage.folder import Folder
from gridgap.data.documents.annotations import Claim, Printed, printed
from gridgap.data.documents.loading import LoadedProblem
from gridgap.data.documents.records import read_claims
from gridgap.models.errors import InputError, suggest
from gridgap.models.parameters import Floats
from gridgap.models.scores import TOLERANCE
from gridgap.models.search.solution import DEFAULT_GAP, tolerance_for

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Audit:
    """Public: `claims`, a DataFrame with a verdict for each published figure, and `to_dict`."""

    case: str
    data_note: str
    cost_unit: str
    rows: list[dict[str, Any]]
    findings: list[dict[str, Any]]
    designs: list[dict[str, Any]]
    seeds: int
    proof_seeds: int
    versions: dict[str, str]
    tolerance: float = DEFAULT_GAP
    objective: str = ""  # the name and unit of what is minimised
    labels: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def claims(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.rows)

    def to_dict(self) -> dict[str, Any]:
        return {"claims" if own.name == "rows" else own.name: getattr(self, own.name) for own in fields(self)}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Audit":
        return cls(**{"rows" if name == "claims" else name: value for name, value in stored.items()})


def _counts(problem: LoadedProblem, claims: list[Claim]) -> Floats:
    faults, objective = [], problem.case.economics.basis
    for claim in claims:
        faults += [
            f"{claim.label}: gives no count for {name}."
            for name in problem.variables
            if name not in claim.design
        ]
        faults += [
            f"{claim.label}: {name} = {count} must be {'a whole number' if count % 1 else '0 or more'}."
            for name, count in claim.design.items()
            if name in problem.names
            and (
                (count % 1 and problem.case.spans[name].whole)
                or (count < 0 and name in problem.case.components)
            )
        ]
        unknown = [name for name in (*claim.design, *claim.prices) if name not in problem.names]
        faults += [
            f"{claim.label}: {name} is not a component. {suggest(name, problem.names)}" for name in unknown
        ]
        faults += [
            f"{claim.label}: {name} is no part of the cost."
            for name in claim.shares
            if name not in PARTS[objective]
        ]
        foreign = {*PARTS["acs"], *PARTS["npc"]} - set(PARTS[objective])
        faults += [
            f"{claim.label}: {name} is no part of the objective {objective}."
            for name in sorted(foreign)
            if getattr(claim, name) is not None
        ]
    if faults:
        raise InputError.listing("The list of claims", faults)
    return np.array(
        [
            [claim.design.get(name, low) for name, low in zip(problem.names, problem.low, strict=True)]
            for claim in claims
        ],
        dtype=float,
    )


def _room_for(problem: LoadedProblem, counts: Floats) -> dict[str, Any]:
    """Overrides that widen the bounds to hold every claimed design, so that the optimum is taken over them too."""
    lows, highs = np.minimum(problem.low, counts.min(axis=0)), np.maximum(problem.high, counts.max(axis=0))
    overrides: dict[str, Any] = {}
    for k, (name, span) in enumerate(problem.case.spans.items()):
        if (lows[k], highs[k]) != span[:2]:
            overrides[problem.case.span_key(name)] = {
                "min": lows[k],
                "max": highs[k],
                "continuous": not span.whole,
            }
            if part := problem.case.components.get(name):
                overrides[f"{problem.case.table_key(name)}.capital"] = part.capital
    return overrides


def _limits(claim: Claim) -> tuple[tuple[str, float], ...]:
    return tuple(
        (f"reliability.{name}", getattr(claim, name))
        for name in ("max_elf", "max_lpsp", "max_lolp")
        if getattr(claim, name) is not None
    )


def _reseeded(problem: LoadedProblem, shift: int) -> dict[str, int]:
    overrides = {}
    for key in problem.data_labels:
        given: Any = problem.document
        for part in key.split("."):
            given = given[part]
        if "generate" in given:
            overrides[f"{key}.seed"] = given.get("seed", 0) + shift
    return overrides


def _spread(values: list[float | None]) -> tuple[float | None, list[float] | None]:
    known = [value for value in values if value is not None]
    return (float(np.median(known)), [min(known), max(known)]) if known else (None, None)


def _simulated_rows(
    problem: LoadedProblem, claim: Claim, years: list[dict[str, Any]]
) -> Iterator[dict[str, Any]]:
    labels = sorted(set(problem.data_labels.values()))
    for quantity in (
        "cost",
        *PARTS[problem.case.economics.basis],
        "npc",
        "objective",
        "lcoe",
        "elf",
        "lpsp",
        "lolp",
        "max_elf",
        "max_lpsp",
        "max_lolp",
    ):
        if (figure := getattr(claim, quantity)) is None or not needs_series(problem, quantity):
            continue
        name, is_limit = quantity.removeprefix("max_"), quantity.startswith("max_")
        values = [
            year["cost_by_element"].get(name, 0.0)
            if name in PARTS[problem.case.economics.basis]
            else year[name]
            for year in years
        ]
        claimed, (computed, extent) = Printed(figure, 0.0) if is_limit else printed(figure), _spread(values)
        met = [
            value is not None and (value <= figure + TOLERANCE if is_limit else within(claimed, value))
            for value in values
        ]
        found = row(
            claim.label,
            quantity,
            claimed,
            computed,
            all(met),
            guessed(problem),
            " and ".join(labels) or "series",
        )
        if labels:  # other hours would give other figures, so neither agreement nor difference shows anything
            found |= {
                "verdict": UNKNOWN,
                "range": extent,
                "note": f"Met in {sum(met)} of {len(met)} {' and '.join(labels)} years.",
            }
        yield found


def _design_row(claim: Claim, years: list[dict[str, Any]], optima: list[Benchmarks]) -> dict[str, Any]:
    gaps = []
    for year, benchmarks in zip(years, optima, strict=False):
        if year["feasible"]:
            benchmarks.check(year["objective"], f'The claim "{claim.label}"')
            gaps.append(benchmarks.gaps(year["objective"])["search_gap"])
    solutions = [benchmarks.rule for benchmarks in optima if benchmarks.rule]
    found: dict[str, Any] = {
        "label": claim.label,
        "design": claim.design,
        "feasible_share": float(np.mean([year["feasible"] for year in years])),
    }
    found["feasible"] = {0.0: False, 1.0: True}.get(found["feasible_share"])
    spreads = {
        name: [year[name] for year in years] for name in ("cost", "objective", "npc", "lcoe", "elf", "lpsp")
    }
    spreads["optimum_objective"] = [solution.objective for solution in solutions]
    for name, values in (
        spreads | {"search_gap": gaps, "optimum_cost": [solution.cost for solution in solutions]}
    ).items():
        found[name], found[f"{name}_range"] = _spread(values)
    return found | {
        "cost_by_element": years[0]["cost_by_element"],
        "at_most": any(not solution.proven for solution in solutions),
        "optima": [
            {
                name: getattr(solution, name)
                for name in ("status", "design", "cost", "objective", "lower_bound")
            }
            for solution in solutions
        ],
    }


def audit(
    problem: LoadedProblem, claims_file: PathLike | None, seeds: int, proof_seeds: int, options: Options
) -> Audit:
    if not 1 <= seeds <= 1000 or proof_seeds < 0:
        raise InputError("The number of seeds must be from 1 to 1,000, and that of proof seeds 0 or more.")
    claims = read_claims(Path(claims_file), problem) if claims_file else problem.claims
    if not claims:
        raise InputError(
            f"{problem.subject} has no [[claims]]. Add some, or give a table of them with --claims."
        )
    claims = [
        claim if claim.label else claim.model_copy(update={"label": f"claim {k + 1}"})
        for k, claim in enumerate(claims)
    ]
    counts, economics = _counts(problem, claims), problem.case.economics
    arithmetic, room = Arithmetic(problem, claims, counts), _room_for(problem, counts)
    seeds = seeds if _reseeded(problem, 0) else 1
    proof_seeds, limits = min(proof_seeds, seeds), list(dict.fromkeys(map(_limits, claims)))
    years: list[list[dict[str, Any]]] = [[] for _ in claims]
    to_prove: list[LoadedProblem] = []
    for seed in range(seeds):
        options.watch("Simulating the claims", seed, seeds)
        variants = {limit: problem.changed(room | _reseeded(problem, seed) | dict(limit)) for limit in limits}
        to_prove += variants.values() if seed < proof_seeds else ()
        for own_years, claim, own in zip(years, claims, counts, strict=True):
            own_years.append(variants[_limits(claim)].describe(own))
    asked: dict[str, Any] = {
        "kind": "audit",
        "case": problem.fingerprint(),
        "claims": [claim.model_dump(exclude_defaults=True) for claim in claims],
    }
    asked |= {
        "seeds": seeds,
        "proof_seeds": proof_seeds,
        "time_limit": options.stored_limit,
        "gap": options.gap,
    }
    folder, shared = Folder(options.out), Shared(to_prove, ["rule"], options.time_limit, options.gap)
    with (
        Workers(shared, options.workers, options.scheduler) as workers,
        folder.claimed(asked, options.overwrite) as versions,
    ):
        saving.save_case(folder, 0, problem)
        optima = solve_all(workers, folder, 1, options, schedules=False)
        result = Audit(
            case=problem.name,
            data_note=problem.data_note,
            cost_unit=problem.case.economics.cost_unit,
            rows=arithmetic.rows
            + [
                found
                for claim, own in zip(claims, years, strict=True)
                for found in _simulated_rows(problem, claim, own)
            ],
            findings=arithmetic.findings,
            designs=[
                _design_row(claim, own, optima[limits.index(_limits(claim)) :: len(limits)])
                for claim, own in zip(claims, years, strict=True)
            ],
            seeds=seeds,
            proof_seeds=proof_seeds,
            versions=versions,
            tolerance=tolerance_for(problem, options.gap),
            objective=f"{economics.objective_name} ({economics.objective_unit})",
            labels={name: problem.labels[name] for name in problem.variables},
            warnings=problem.warnings,
        )
        folder.put("audit", result.to_dict())
    return result
