import os

import pytest

TIMES = int(os.environ.get("GRIDGAP_SEEDS", "1"))


def seeds(count):
    """Run a property test once for each seed. GRIDGAP_SEEDS=10 tries ten times as many."""
    return pytest.mark.parametrize("seed", range(count * TIMES))
