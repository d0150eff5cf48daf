"""The foresight optimum against HiGHS on the whole model and PyPSA. Give `alone` to leave those two out."""

import sys

import common
from common import beside

import gridgap


def island(overrides, years=1, method=None):
    problem = common.island().changed(overrides)
    return common.solved(common.longer(problem, years) if years > 1 else problem, "foresight", method=method)


def diesel(overrides):
    return common.solved(gridgap.load(common.case("diesel"), overrides), "foresight", time_limit=60)


def in_pypsa():
    from in_pypsa import solve

    return common.timed(lambda: solve(common.island()))


if __name__ == "__main__":
    year, decade = beside("island", island, {}), beside("island, ten years", island, {}, 10)
    print(f"  ten years take {decade['s'] / year['s']:.1f} times as long, and {decade['mib']:.0f} MiB")
    beside("island, two cores", island, {}, cores=2)
    beside("island, other prices", island, {"battery.capital": 2500, "sources.pv.capital": 1500})
    for limit in (0.1, 0.0001):
        beside(f"island, max_elf {limit}", island, {"reliability.max_elf": limit})
    small = {"min": 0, "max": 20}
    beside("island, infeasible", island, {"sources.wind.units": small, "sources.pv.units": small})
    beside("diesel", diesel, {})
    beside("diesel, minimum load 0.3", diesel, {"generator.min_load_ratio": 0.3})
    beside("diesel, minimum load 0.3, idle fuel", diesel, {"generator.min_load_ratio": 0.3} | common.IDLE)
    if "alone" not in sys.argv:
        whole, (seconds, cost) = common.apart(island, {}, 1, "whole"), common.apart(in_pypsa)
        print(f"island, whole model: {common.said(whole)}; ratio {whole['s'] / year['s']:.0f}")
        print(f"island, PyPSA: {cost:,.2f}, {abs(cost / whole['cost'] - 1):.1e} from ours, {seconds:.0f} s")
