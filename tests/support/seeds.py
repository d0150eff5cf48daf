import os

import pytest

TIMES = int(os.environ.get("GRIDGAP_SEEDS", "1"))


def seeds(count, *telling):
    """Run a property test once for each seed, and for those that reach a rare case.

    GRIDGAP_SEEDS=10 tries ten times as many.
    """
    return pytest.mark.parametrize("seed", sorted({*range(count * TIMES), *telling}))
