"""A trace's values on a few sampled designs: how large each usually is, and which comparisons turn on rounding."""

import operator
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridgap.models.memory_cap import claim
from gridgap.models.parameters import Floats
from gridgap.models.tracing.core.evaluation import values_in_batches, values_of
from gridgap.models.tracing.core.findings import Finding, Findings
from gridgap.models.tracing.core.reductions import over_the_steps
from gridgap.models.tracing.core.trace import CODE, FIRST, SECOND, SITE, Trace
from gridgap.models.tracing.core.values import EQ, LE, LT, SUB, Traced, both

#: The share of the sampled designs for which a value is no larger than its usual size.
USUAL = 5 / 8
#: Two values that differ by less than this share of their usual size differ by rounding.
RESIDUE = 1e-13
#: A comparison is reported if it turns on rounding this often.
MIN_RESIDUES = 3
#: For each value that is surveyed.
BYTES_TO_SURVEY = 190


class Survey(NamedTuple):
    #: Each instruction's usual magnitude.
    sizes: Floats
    #: The user's own comparisons that a result rests on.
    comparisons: np.ndarray
    #: As (comparisons, designs): how far apart their two sides are, and how large the terms of those are.
    gaps: Floats
    terms: Floats


def _comparisons(trace: Trace, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The user's own that a result rests on; and as operands, their two sides and then the first terms of those."""
    rows = trace.table()
    comparisons = np.flatnonzero((times >= 0) & (rows[:, SITE] > 0) & np.isin(rows[:, CODE], (LT, LE, EQ)))
    sides = rows[comparisons, FIRST : SECOND + 1].T
    # The first term of a difference tells how large its rounding may be.
    instructions = rows[np.maximum(sides, 0)]
    first_terms = np.where((sides >= 0) & (instructions[..., CODE] == SUB), instructions[..., FIRST], sides)
    return comparisons, np.concatenate([*sides, *first_terms])


def _magnitudes_and_values(trace: Trace, operands: np.ndarray, sample: Floats) -> tuple[np.ndarray, Floats]:
    """Every instruction's magnitude, and the values of these operands. Each has a column for each design."""
    count = trace.count
    magnitudes = np.empty((count, len(sample)), dtype=np.float32)
    compared = np.empty((len(operands), len(sample)))
    done = 0
    for values in values_in_batches(
        trace, np.concatenate([np.arange(count), operands], dtype=np.int32), sample
    ):
        designs = slice(done, done + values.shape[1])
        np.abs(values[:count], out=magnitudes[:, designs])
        compared[:, designs] = values[count:]
        done = designs.stop
        del values  # before the next are made
    return magnitudes, compared


def survey_of(trace: Trace, times: np.ndarray, sample: Floats) -> Survey:
    comparisons, operands = _comparisons(trace, times)
    claim(BYTES_TO_SURVEY * (trace.count + len(operands)))
    magnitudes, compared = _magnitudes_and_values(trace, operands, sample)
    np.nan_to_num(magnitudes, copy=False, posinf=0.0).sort(axis=1)
    sizes = magnitudes[:, int(len(sample) * USUAL)].astype(float)
    left, right, left_term, right_term = compared.reshape(4, len(comparisons), len(sample))
    terms = np.nan_to_num(np.maximum(np.abs(left_term), np.abs(right_term)), posinf=0.0)
    return Survey(sizes, comparisons, np.abs(left - right), terms)


def rounding_residues(trace: Trace, survey: Survey, findings: Findings, sample: Floats) -> Iterator[Finding]:
    """The comparisons whose sides differ in their last digits alone."""
    rows = trace.table()[survey.comparisons]
    sites, is_rolled = rows[:, SITE], trace.is_in_rolled_loop(rows)
    residue_at = {
        site: RESIDUE * np.median(survey.terms[sites == site].max(axis=0))
        for site in np.unique(sites).tolist()
    }
    residues = np.array([residue_at[site] for site in sites.tolist()])
    counts = ((survey.gaps > 0) & (survey.gaps < residues[:, None])).sum(axis=1)
    if is_rolled.any():
        length = trace.count
        totals = [
            _count_in_steps(trace, *pair)
            for pair in zip(survey.comparisons[is_rolled], residues[is_rolled], strict=True)
        ]
        counts[is_rolled] = values_of(trace, [total.index for total in totals], sample).sum(axis=1)
        trace.forget_from(length)
    for site in residue_at:
        count = int(counts[sites == site].sum())
        if count >= MIN_RESIDUES:
            text = f"{{}} turns on rounding residue, {count:,} times in {len(sample)} designs. Compare with a margin."
            yield findings.at(site, "rounding residue", text)


def _count_in_steps(trace: Trace, comparison: int, residue: float) -> Traced:
    row = trace.instruction(comparison)
    with trace.at(row.time):
        gap = abs(trace.value(row.first) - trace.value(row.second))
        is_residue = both(gap > 0, gap < residue)
    return over_the_steps(trace, trace.loops[row.time], operator.add, 0, is_residue, adds=True)
