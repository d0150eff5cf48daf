import os

import pytest

*_START, _END = map(int, os.environ.get("GRIDGAP_SEEDS", "1").split("-"))


def seeds(count, *telling):
    """Run a property test once for each seed, and for those that reach a rare case.

    GRIDGAP_SEEDS=10 tries ten times as many. GRIDGAP_SEEDS=10-20 goes on from there to twenty times, so that a
    long run can be made in parts.
    """
    first = count * _START[0] if _START else 0
    chosen = sorted({*range(first, count * _END), *telling})
    return pytest.mark.parametrize("seed", [pytest.param(seed, marks=pytest.mark.seeded) for seed in chosen])
