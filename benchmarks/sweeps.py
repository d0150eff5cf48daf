"""A sweep of ten values of a function's parameter, beside ten lone solves of the same values.

All are whole commands. The two are first timed on one core, where the time is the work, and then by default.
"""

import os
import sys

import common

VILLAGE = common.CASES.parent / "scripts" / "village.toml"
RATES = [round(0.03 + 0.01 * step, 2) for step in range(10)]
EFFICIENCIES = [round(0.86 + 0.01 * step, 2) for step in range(10)]
#: By title: the case, the parameter and its values.
SWEEPS = {
    "village, the discount rate": (VILLAGE, "r", RATES),
    "village, the battery's efficiency": (VILLAGE, "eta_d", EFFICIENCIES),
    "hamlet, the discount rate": ("hamlet", "RATE", RATES),
    "lodge, the size of a pack": ("lodge", "PACK_KWH", [round(2.05 + 0.1 * step, 2) for step in range(10)]),
}


def side_by_side(case, parameter, values):
    key = f"model.parameters.{parameter}"
    sweep = ("sweep", case, "--vary", f"{key}={','.join(map(str, values))}")
    all_cores = os.sched_getaffinity(0)
    common.use_cores(1)
    lone_s = sum(common.command("solve", case, "--set", f"{key}={value}")[0] for value in values)
    swept_s, _ = common.command(*sweep)
    os.sched_setaffinity(0, all_cores)
    by_default_s, _ = common.command(*sweep, on_all_cores=True)
    one_s = lone_s / len(values)
    return (
        f"one solve {one_s:.1f} s; the sweep {swept_s:.1f} s, which is {swept_s / one_s:.1f} solves; "
        f"on {len(all_cores)} cores {by_default_s:.1f} s"
    )


if __name__ == "__main__":
    wanted = sys.argv[1] if len(sys.argv) > 1 else ""
    for title, (case, parameter, values) in SWEEPS.items():
        if case == VILLAGE and not VILLAGE.exists():
            print(f"{VILLAGE} is missing, and so is left out.", file=sys.stderr)
        elif wanted in title:
            print(f"{title}: {side_by_side(case, parameter, values)}", flush=True)
