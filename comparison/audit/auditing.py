"""Runs an audit: each published figure is computed again, and each claimed design is set beside the optimum.

Where a case's series are generated, the paper's own are unknown. Each design is then scored on the series of many
seeds, which gives a range, and the optimum is proven on the first few. Claims may have been found under different
limits, so there is a variant of the case for each seed and each set of limits.
"""

from pathlib import Path
from typing import Any, NamedTuple

from gridgap.comparison.audit.claimed_designs import design_row
from gridgap.comparison.audit.examiner import ClaimLimits, Examiner
from gridgap.comparison.audit.explanations import infeasible_findings, optimum_findings
from gridgap.comparison.audit.lcoe_fit import fit_findings, fit_rows
from gridgap.comparison.audit.result import Audit
from gridgap.comparison.audit.system_examiner import examiner_of
from gridgap.comparison.running.options import Options, PathLike
from gridgap.comparison.running.session import open_session, starting_again
from gridgap.comparison.running.workload import Workload
from gridgap.data.documents.claims import Claim
from gridgap.data.documents.design_tables import read_claims
from gridgap.data.documents.loaded_problem import LoadedProblem
from gridgap.models.errors import InputError
from gridgap.models.labels import Labels
from gridgap.models.solution import tolerance_for
from gridgap.models.titles import titled

MAX_SEEDS = 1000


class _Scored(NamedTuple):
    by_claim: list[list[dict[str, Any]]]  # the scores of each claim's design, on each seed
    #: The variants whose optimum is to be proven, by their seed and their limits.
    to_prove: dict[tuple[int, ClaimLimits], LoadedProblem]
    last_variants: dict[ClaimLimits, LoadedProblem]  # those of the last seed


@starting_again
def audit(
    problem: LoadedProblem, claims_file: PathLike | None, seeds: int, proof_seeds: int, options: Options
) -> Audit:
    """The claims are those of the file, or else the case's."""
    if not 1 <= seeds <= MAX_SEEDS or proof_seeds < 0:
        raise InputError(
            f"The number of seeds must be from 1 to {MAX_SEEDS:,}, and that of proof seeds 0 or more."
        )
    claims = _labelled_claims(problem, claims_file)
    examiner = examiner_of(problem, claims)
    has_generated_series = bool(examiner.reseeded(0))
    if not has_generated_series:
        seeds = 1
    proof_seeds = min(proof_seeds, seeds)
    scored = _score_claims(examiner, claims, seeds, proof_seeds, options)

    asked = {
        "kind": "audit",
        "case": problem.fingerprint(),
        "claims": [claim.model_dump(exclude_defaults=True) for claim in claims],
        "seeds": seeds,
        "proof_seeds": proof_seeds,
        "time_limit": options.stored_limit,
        "gap": options.gap,
    }
    variants = list(scored.to_prove.values())
    workload = Workload(variants, ["rule"], options.time_limit, options.gap)
    with open_session(asked, workload, options, audited=problem) as session:
        optima = dict(zip(scored.to_prove, session.complete_optima(with_schedules=False), strict=True))
        rows = examiner.rows + fit_rows(problem, claims)
        designs = []
        for claim, scores_by_seed in zip(claims, scored.by_claim, strict=True):
            limits = examiner.limits(claim)
            optima_by_seed = [optima[seed, limits] for seed in range(proof_seeds)]
            rows += examiner.scored_rows(claim, scores_by_seed)
            designs.append(design_row(claim, scored.last_variants[limits], scores_by_seed, optima_by_seed))
        result = Audit(
            case=problem.name,
            data_note=problem.data_note,
            cost_unit=problem.labels.cost_unit,
            rows=rows,
            findings=[
                *examiner.findings,
                *fit_findings(claims),
                *infeasible_findings(claims, designs, seeds, examiner.claims_set_limits),
                *optimum_findings(designs, problem.labels.optimum),
            ],
            designs=designs,
            seeds=seeds,
            proof_seeds=proof_seeds,
            versions=session.saved.versions,
            tolerance=tolerance_for(problem, options.gap),
            objective=titled(problem.labels.objective, problem.labels.unit),
            how=problem.labels.how,
            optimum=problem.labels.optimum,
            labels={name: problem.labels[name] for name in problem.variables},
            warnings=list(dict.fromkeys([*problem.warnings, *problem.remarks()])),
            objective_title=titled(problem.labels.objective_title, problem.labels.unit),
            sizes={name: _size(problem.labels, name) for name in problem.variables},
        )
        saved = session.saved
        saved.put(saved.index.audit(saved.asked), result.to_dict(), case=0)
    return result


def _labelled_claims(problem: LoadedProblem, claims_file: PathLike | None) -> list[Claim]:
    score_names = list(problem.labels.scores)
    claims = read_claims(Path(claims_file), problem, score_names) if claims_file else problem.claims
    if not claims:
        raise InputError(
            f"{problem.subject} has no [[claims]]. Add some, or give a table of them with --claims."
        )
    return [
        claim if claim.label else claim.model_copy(update={"label": f"claim {number}"})
        for number, claim in enumerate(claims, 1)
    ]


def _score_claims(
    examiner: Examiner, claims: list[Claim], seeds: int, proof_seeds: int, options: Options
) -> _Scored:
    distinct_limits = list(dict.fromkeys(map(examiner.limits, claims)))
    by_claim: list[list[dict[str, Any]]] = [[] for _ in claims]
    to_prove = {}
    variants = {}
    for seed in range(seeds):
        options.watch("Simulating the claims", seed, seeds)
        for limits in distinct_limits:
            overrides = examiner.wider_bounds | examiner.reseeded(seed) | dict(limits)
            variants[limits] = examiner.problem.changed(overrides)
            if seed < proof_seeds:
                to_prove[seed, limits] = variants[limits]
        for scores_by_seed, claim in zip(by_claim, claims, strict=True):
            variant = variants[examiner.limits(claim)]
            scores_by_seed.append(variant.describe(examiner.counts(variant, claim)))
    return _Scored(by_claim, to_prove, variants)


def _size(labels: Labels, name: str) -> dict[str, Any]:
    """An entry of `Audit.sizes`."""
    math_label = labels.math.get(name)
    if rating := labels.ratings.get(name):
        return {"unit": rating.unit, "per_unit": rating.size, "math_label": math_label}
    unit = labels.heading(name).removeprefix(labels[name]).removeprefix(" (").removesuffix(")")
    return {"unit": unit, "per_unit": None, "math_label": math_label}
