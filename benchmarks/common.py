"""What the benchmarks share. Import it first: it sets every library to one thread.

With GRIDGAP_AGAINST set to a commit, the scripts measure that commit's code too, side by side.
"""

import io
import json
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
from functools import cache
from pathlib import Path

os.environ |= dict.fromkeys(("GRIDGAP_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")

ROOT = Path(__file__).resolve().parents[1]
CASES = Path(os.environ.get("GRIDGAP_CASES", ROOT.parent / "shared" / "cases"))
AGAINST = os.environ.get("GRIDGAP_AGAINST")
STAND_INS = {"diesel": "sand-point-diesel", "ouessant": "suite/continuous", "two-sided": "suite/two-sided"}
IDLE = {"generator.idle_fuel_l_per_rated_kwh": 0.08}


def case(name):
    """A reference case. Their data belongs to others, so without it the nearest bundled case stands in."""
    if (CASES / f"{name}.toml").exists():
        return str(CASES / f"{name}.toml")
    stand_in = STAND_INS.get(name, "sand-point")
    print(f"{name}.toml is not in {CASES}; using {stand_in}.", file=sys.stderr)
    return stand_in


def island():
    """The battery has no power limits, in a stand-in too, since the plain loop and the PyPSA model have none."""
    import gridgap

    problem = gridgap.load(case("island"))
    return problem.changed(
        {f"battery.{key}": None for key in problem.document["battery"] if key.startswith("max_")}
    )


def use_cores(count):
    os.environ["GRIDGAP_THREADS"] = str(count)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:count])


@cache
def _checked_out(commit):
    """A folder from which that commit imports as `gridgap`."""
    package = Path(tempfile.gettempdir(), f"gridgap-{commit}", "gridgap")
    if not package.exists():
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(source := package.parent / "source", filter="data")
        for room in ("models", "data", "heuristics", "comparison"):
            (source / room).rename(source / "interface" / room)
        (source / "interface").rename(package)
    return package.parent


def apart(work, *arguments, commit=None, cores=1):
    """What a function of the running script returns in a process of its own, with this code or a commit's."""
    script = Path(sys.modules[work.__module__].__file__).resolve()
    program = (
        f"import json, common, {script.stem} as script; common.use_cores({cores}); "
        f"print(json.dumps(script.{work.__name__}(*{arguments!r})))"
    )
    path = os.pathsep.join(map(str, [script.parent, *([_checked_out(commit)] if commit else [])]))
    run = subprocess.run(
        [sys.executable, "-c", program],
        env=os.environ | {"PYTHONPATH": path},
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(run.stdout.splitlines()[-1])


def beside(title, work, *arguments, cores=1, is_new=False):
    """Prints and gives the outcome of a solve in a process of its own. What `is_new` is tried on no other commit."""
    now = apart(work, *arguments, cores=cores)
    line = f"{title}: {said(now)}"
    if AGAINST and not is_new:
        other = apart(work, *arguments, commit=AGAINST, cores=cores)
        line += f"; {AGAINST} {said(other)}; ratio {other['s'] / now['s']:.2f}"
    print(line, flush=True)
    return now


def solved(problem, dispatch, **options):
    """A solve's seconds and outcome, once Python has started and the simulator is compiled."""
    import gridgap

    gridgap.solve(problem.changed({"time.hours": 48}), dispatch, time_limit=0.5)
    seconds, solution = timed(lambda: gridgap.solve(problem, dispatch, **options))
    return {
        "s": seconds,
        "status": solution.status,
        "cost": solution.cost,
        "gap": solution.remaining_gap,
        "mib": peak_mib(),
    }


def said(outcome):
    ending = "proven in" if outcome["status"] == "optimal" else f"{outcome['status']} after"
    ending = f"{outcome['gap']:.2%} open after" if outcome["status"] == "time_limit" else ending
    return f"{ending} {outcome['s']:.2f} s, {outcome['cost'] or 0:,.2f}"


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


def command(*words, on_all_cores=False):
    """Seconds and peak MiB of a gridgap command in a process of its own."""
    began = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "gridgap", *map(str, words)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env={
            name: value
            for name, value in os.environ.items()
            if not (on_all_cores and name.endswith("_THREADS"))
        },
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
