"""Statistics of runs. An infeasible or failed run has an infinite cost: it ranks last and is never dropped."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import scipy  # scipy.stats is slow to import, and this defers it

from gridgap.comparison.results.gaps import Benchmarks
from gridgap.heuristics.running import Run
from gridgap.models.exact.solution import noise
from gridgap.models.parameters import Floats

#: Distances from the rule optimum that count as a success.
TARGETS = (0.0, 0.001, 0.01, 0.05)


def costs_of(runs: Sequence[Run]) -> Floats:
    return np.array([run.cost if run.feasible else math.inf for run in runs], dtype=float)


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def median_interval(costs: Floats) -> tuple[float, float]:
    """A 95% percentile bootstrap interval for the median, from a fixed seed."""
    if len(set(costs.tolist())) == 1:
        return costs[0], costs[0]
    huge = 1e300  # stands in for infinity, which the percentiles could not interpolate
    found = scipy.stats.bootstrap(
        (np.minimum(costs, huge),),
        np.median,
        n_resamples=2000,
        batch=100,
        method="percentile",
        rng=np.random.default_rng(0),
    ).bootstrap_distribution
    low, high = np.quantile(found, 0.025, method="lower"), np.quantile(found, 0.975, method="higher")
    return (math.inf if low > huge / 4 else low), (math.inf if high > huge / 4 else high)


def reached_at(run: Run, optimum: float, target: float) -> float:
    """The evaluation at which a run first came within a target; infinity if it never did, NaN if it is unknown when."""
    wanted = optimum + target * abs(optimum) + noise(optimum) / 1000
    if not run.feasible or run.cost is None or run.cost > wanted:
        return math.inf
    return next((at for at, cost in run.trace if cost <= wanted), math.nan)


def success(runs: Sequence[Run], optimum: float, target: float) -> dict[str, Any]:
    """The share of runs that reach a target, and COCO's expected running time: evaluations spent per success."""
    reached = np.array([reached_at(run, optimum, target) for run in runs])
    spent = np.where(
        np.isinf(reached), [math.nan if run.evaluations is None else run.evaluations for run in runs], reached
    )
    hits = int(np.count_nonzero(~np.isinf(reached)))
    return {
        "target": target,
        "share": hits / len(runs),
        "expected_evaluations": finite(spent.sum() / hits) if hits else None,
    }


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return float(np.mean(known)) if known else None


def summarise(label: str, runs: Sequence[Run], benchmarks: Benchmarks) -> dict[str, Any]:
    """One method on one case. A cost or gap is None where the run that it falls on is infeasible."""
    with np.errstate(all="ignore"):
        costs = costs_of(runs)
        interval = median_interval(costs)
    feasible, optimum = costs[np.isfinite(costs)], benchmarks.base("rule")
    row: dict[str, Any] = {
        "method": label,
        "runs": len(runs),
        "feasible_runs": len(feasible),
        "failed_runs": sum(run.error is not None for run in runs),
        "best_design": runs[int(costs.argmin())].design if len(feasible) else None,
        "mean_cost_of_feasible": _mean(feasible.tolist()),
        "sd_cost_of_feasible": float(np.std(feasible - feasible[0], ddof=1)) if len(feasible) > 1 else None,
        "evaluations": _mean([run.evaluations for run in runs]),
        "seconds": _mean([run.seconds for run in runs]),
        "median_search_gap_interval": [benchmarks.gaps(finite(end))["search_gap"] for end in interval],
        "targets": [] if optimum is None else [success(runs, optimum, target) for target in TARGETS],
    }
    for name, cost in (("best", costs.min()), ("median", np.median(costs)), ("worst", costs.max())):
        row[f"{name}_cost"] = finite(cost)
        row |= {f"{name}_{kind}": gap for kind, gap in benchmarks.gaps(finite(cost)).items()}
    return row


def _levels(costs: Floats) -> Floats:
    """Costs to twelve digits, so that rounding breaks no tie, with the infeasible equal and last."""
    return np.array([float(f"{min(cost, 1e300):.11e}") for cost in costs])


def holm(p_values: Sequence[float]) -> list[float]:
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0).tolist()


def pairwise(runs: Mapping[str, Sequence[Run]]) -> list[dict[str, Any]]:
    """Two-sided Mann-Whitney tests with Holm's correction. `a12` is the chance that `first` costs less, ties halved."""
    rows: list[dict[str, Any]] = []
    for first, second in combinations(runs, 2):
        a, b = _levels(costs_of(runs[first])), _levels(costs_of(runs[second]))
        if len({*a, *b}) == 1:
            p_value, a12 = 1.0, 0.5
        else:
            # The normal approximation would make a sample of one or two look significant.
            tiny = min(len(a), len(b)) <= 2 and math.comb(len(a) + len(b), len(a)) <= 5000
            test = scipy.stats.mannwhitneyu(a, b)
            p_value = _exact_p(scipy.stats.rankdata([*a, *b]), len(a)) if tiny else float(test.pvalue)
            a12 = 1 - float(test.statistic) / (len(a) * len(b))
        rows.append({"first": first, "second": second, "p": p_value, "a12": a12})
    return [
        row | {"p_holm": adjusted}
        for row, adjusted in zip(rows, holm([row["p"] for row in rows]), strict=True)
    ]


def _exact_p(ranks: Floats, size: int) -> float:
    """The same test by going through every split of the ranks, which is exact under ties too."""
    own = ranks[:size] if 2 * size <= len(ranks) else ranks[size:]
    sums = np.array([sum(chosen) for chosen in combinations(ranks.tolist(), len(own))])
    return float(min(1.0, 2 * min((sums <= own.sum()).mean(), (sums >= own.sum()).mean())))


def friedman(cases: Sequence[Mapping[str, Sequence[Run]]]) -> dict[str, Any] | None:
    """Mean ranks of the methods' median costs over cases. With two methods the test is the sign test."""
    labels = [label for label in cases[0] if all(label in case for case in cases)] if cases else []
    if len(cases) < 2 or len(labels) < 2:
        return None
    ranks = np.array(
        [
            scipy.stats.rankdata(_levels(np.array([np.median(costs_of(case[label])) for label in labels])))
            for case in cases
        ]
    )
    if np.ptp(ranks) == 0:
        p_value = 1.0
    elif len(labels) == 2:
        p_value = scipy.stats.binomtest(int((ranks[:, 0] == 1).sum()), int((ranks[:, 0] != 1.5).sum())).pvalue
    else:
        p_value = scipy.stats.friedmanchisquare(*ranks.T).pvalue
    return {
        "mean_ranks": dict(zip(labels, ranks.mean(axis=0).tolist(), strict=True)),
        "p": float(p_value),
        "cases": len(cases),
    }


def log_fit(elfs: Sequence[float], lcoes: Sequence[float]) -> dict[str, float] | None:
    """The least-squares line LCOE = slope × ln(ELF) + intercept, if there are two limits above zero."""
    points = np.array(
        [(math.log(elf), lcoe) for elf, lcoe in zip(elfs, lcoes, strict=True) if elf > 0]
    ).reshape(-1, 2)
    if len(set(points[:, 0].tolist())) < 2:
        return None
    line = scipy.stats.linregress(*points.T)
    return {
        "slope": float(line.slope),
        "intercept": float(line.intercept),
        "r_squared": 1.0 if np.ptp(points[:, 1]) == 0 else float(line.rvalue**2),
    }
