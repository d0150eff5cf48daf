"""Both proofs against HiGHS on the whole model and against PyPSA, on one core. It takes about twelve minutes.

Each time includes building the model and checking the schedule, but not starting Python or compiling the
simulator.
"""

import common
import in_pypsa

import gridgap

DISPATCHES = ("foresight", "rule")


def report(title, problem, dispatch, whole_s=None, **options):
    seconds, found = common.timed(lambda: gridgap.solve(problem, dispatch, **options))
    ratio = f", {whole_s / seconds:.0f} times as fast as the whole model" if whole_s else ""
    print(
        (
            f"{title}, {dispatch}: {found.status}, {found.cost:,.2f}, remaining gap "
            f"{found.remaining_gap:.2%}, {seconds:.1f} s{ratio}"
        ),
        flush=True,
    )
    return seconds, found


if __name__ == "__main__":
    common.one_core()
    island, diesel = common.island(), gridgap.load(common.case("diesel"))
    for dispatch in DISPATCHES:
        gridgap.solve(island.changed({"time.hours": 48}), dispatch, time_limit=2)

    whole_s, whole = report("island, whole model", island, "foresight", method="whole", time_limit=3600)
    year_s = {}
    for limit in (0.01, 0.1, 0.05, 0.001, 0.0001):
        for dispatch in DISPATCHES:
            seconds, _ = report(
                f"island, max_elf {limit}", island.changed({"reliability.max_elf": limit}), dispatch, whole_s
            )
            year_s.setdefault(dispatch, seconds)
    print(f"Peak memory so far, the whole model included: {common.peak_mib():.0f} MiB")

    for dispatch in DISPATCHES:
        report("diesel", diesel, dispatch)
        report(
            "diesel, 30% minimum load",
            diesel.changed({"generator.min_load_ratio": 0.3}),
            dispatch,
            time_limit=60,
        )

    for dispatch in DISPATCHES:
        seconds, _ = report("island, ten years", common.longer(island, 10), dispatch)
        print(f"  {seconds / year_s[dispatch]:.1f} times one year; peak memory {common.peak_mib():.0f} MiB")

    seconds, cost = common.timed(lambda: in_pypsa.solve(island))
    print(f"island, PyPSA: {cost:,.2f}, {abs(cost / whole.cost - 1):.1e} from ours, {seconds:.1f} s")
