"""Proofs under the rule beside the release. Give `1` or `2` for just the rows on that many cores."""

import sys

import common
from common import IDLE

import gridgap

PRICED = {"reliability.max_elf": None, "economics.unserved_cost_per_kwh": 5}
TIME_OF_DAY = {"operation.rule": f"{common.ROOT}/docs/examples/time_of_day.py:rule"}
ROWS = {
    1: [
        ("island", {}),
        ("island", {"reliability.max_elf": 0.05}),
        ("island", {"reliability.max_elf": 0.001}),
        ("island", PRICED),
        ("river", {}),
        ("diesel", {}),
        ("diesel", {"generator.min_load_ratio": 0.3}),
        ("diesel", {"generator.min_load_ratio": 0.3} | IDLE),
    ],
    2: [
        ("diesel", {"operation.strategy": "cycle_charging"} | IDLE),
        ("diesel", {"generator.min_load_ratio": 0.45} | IDLE),
        ("diesel", {"generator.min_load_ratio": 0.4} | IDLE | TIME_OF_DAY),
    ],
}


def prove(name, overrides, seconds):
    return common.solved(gridgap.load(common.case(name), overrides), "rule", time_limit=seconds)


if __name__ == "__main__":
    for cores in map(int, sys.argv[1:] or ROWS):
        for name, overrides in ROWS[cores]:
            now = common.apart(prove, name, overrides, 300, cores=cores)
            line = f"{name} {overrides}, cores {cores}: {common.said(now)}"
            if "operation.rule" not in overrides:
                before = common.apart(prove, name, overrides, 60, cores=cores, release=True)
                line += f"; release {common.said(before)}; ratio {before['s'] / now['s']:.1f}"
            print(line, flush=True)
