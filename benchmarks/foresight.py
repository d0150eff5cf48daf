"""The foresight optimum against the release, HiGHS on the whole model and PyPSA, on one core."""

import common

import gridgap


def island(overrides, years=1, method=None):
    problem = common.island().changed(overrides)
    return common.solved(common.longer(problem, years) if years > 1 else problem, "foresight", method=method)


def diesel(overrides):
    return common.solved(gridgap.load(common.case("diesel"), overrides), "foresight", time_limit=60)


def in_pypsa():
    from in_pypsa import solve

    return common.timed(lambda: solve(common.island()))


def beside(title, work, *arguments):
    now, before = (common.apart(work, *arguments, release=release) for release in (False, True))
    print(f"{title}: {common.said(now)}; release {common.said(before)}", flush=True)
    return now, before


if __name__ == "__main__":
    whole = common.apart(island, {}, 1, "whole")
    print(f"island, whole model: {common.said(whole)}")
    year, decade = beside("island", island, {}), beside("island, ten years", island, {}, 10)
    for name, one, ten in zip(("now", "release"), year, decade, strict=True):
        print(
            f"  {name}: {whole['s'] / one['s']:.0f} times as fast as the whole model; ten years take "
            f"{ten['s'] / one['s']:.1f} times as long, and {ten['mib']:.0f} MiB"
        )
    for limit in (0.1, 0.0001):
        beside(f"island, max_elf {limit}", island, {"reliability.max_elf": limit})
    small = {"min": 0, "max": 20}
    beside("island, infeasible", island, {"sources.wind.units": small, "sources.pv.units": small})
    beside("diesel", diesel, {})
    beside("diesel, minimum load 0.3", diesel, {"generator.min_load_ratio": 0.3})
    beside("diesel, minimum load 0.3, idle fuel", diesel, {"generator.min_load_ratio": 0.3} | common.IDLE)
    seconds, cost = common.apart(in_pypsa)
    print(f"island, PyPSA: {cost:,.2f}, {abs(cost / whole['cost'] - 1):.1e} from ours, {seconds:.0f} s")
