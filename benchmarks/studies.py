"""Whole commands: the demo on its spare cores, and on island two workers against one, and memory against the runs."""

import os
import tempfile
from pathlib import Path

import common


def study(folder, runs, workers):
    """Peak MiB, and the seconds of the whole command and from the optima to the last run."""
    out = Path(folder, f"{runs}-{workers}")
    seconds, mib = common.command(
        "compare",
        common.case("island"),
        "--methods",
        "ga,pso",
        "--runs",
        runs // 2,
        "--workers",
        workers,
        "--out",
        out,
    )
    running = max(map(os.path.getmtime, out.glob("parts/run-*"))) - os.path.getmtime(
        out / "parts/optima-0.json"
    )
    print(
        (
            f"{runs} runs, {workers} workers: {running:.1f} s for the runs, "
            f"{seconds:.1f} s in all, peak {mib:.0f} MiB"
        ),
        flush=True,
    )
    return mib, seconds, running


def demo():
    """The best of three, taken by turns."""
    alone, with_spare_cores = [], []
    for _ in range(3):
        alone.append(common.command("compare", "sand-point", "--workers", 1, on_all_cores=True)[0])
        with_spare_cores.append(common.command("compare", "sand-point", on_all_cores=True)[0])
    alone_s, shared_s = min(alone), min(with_spare_cores)
    print(
        f"The demo: {alone_s:.1f} s in one process, {shared_s:.1f} s by default; ratio {alone_s / shared_s:.2f}"
    )


if __name__ == "__main__":
    demo()
    with tempfile.TemporaryDirectory() as folder:
        small, one, two = study(folder, 100, 1), study(folder, 1000, 1), study(folder, 1000, 2)
    print(
        f"Two workers give {one[2] / two[2]:.2f} times the runs a second, their start "
        f"included; {one[1] / two[1]:.2f} for the whole command"
    )
    print(f"1,000 runs take {one[0] / small[0]:.2f} times the memory of 100")
