"""What the benchmarks share. Import it first: it sets every library to one thread."""

import os
import platform
import resource
import subprocess
import sys
import time
from pathlib import Path

os.environ |= dict.fromkeys(("GRIDGAP_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")

CASES = Path(os.environ.get("GRIDGAP_CASES", Path(__file__).resolve().parents[2] / "shared" / "cases"))


def case(name):
    """A reference case. Their data belongs to others, so without it the nearest bundled case stands in."""
    if (CASES / f"{name}.toml").exists():
        return str(CASES / f"{name}.toml")
    stand_in = "sand-point-diesel" if name == "diesel" else "sand-point"
    print(f"{name}.toml is not in {CASES}; using {stand_in}.", file=sys.stderr)
    return stand_in


def island():
    """The battery has no power limits, in a stand-in too, since the plain loop and the PyPSA model have none."""
    import gridgap

    problem = gridgap.load(case("island"))
    return problem.changed(
        {f"battery.{key}": None for key in problem.document["battery"] if key.startswith("max_")}
    )


def one_core():
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    print(f"One core of {platform.machine()}, Python {platform.python_version()}", flush=True)


def timed(work):
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def fastest(works, rounds=7):
    """The best time of each, taken by turns so that all meet the same machine."""
    return [
        min(times) for times in zip(*([timed(work)[0] for work in works] for _ in range(rounds)), strict=True)
    ]


def peak_mib():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1024 if sys.platform != "darwin" else 1024**2
    )


def command(*words):
    """Seconds and peak MiB of a gridgap command in a process of its own."""
    began = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "gridgap", *map(str, words)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, words
    return time.perf_counter() - began, usage.ru_maxrss / (1024 if sys.platform != "darwin" else 1024**2)


def longer(problem, times):
    """The same year, several times over."""
    import numpy as np

    overrides = {key: np.tile(values, times) for key, values in problem.series.items()}
    # Arrays do not carry what a weather file says of the place and of the wind's height.
    overrides["site"] = problem.case.site.model_dump()
    if height_m := problem.case.sources["wind"].measured_height_m:
        overrides["sources.wind.measured_height_m"] = height_m
    return problem.changed(overrides)
