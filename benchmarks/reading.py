"""Time and memory to read ten years of a synthetic hourly load, against one year."""

import tempfile
import tracemalloc
from pathlib import Path

import common
import numpy as np
import pandas as pd

import gridgap


def write(path, years):
    times = pd.date_range("2010-01-01", f"{2010 + years}-01-01", freq="h", inclusive="left")
    table = pd.DataFrame(
        {"time": times, "load": np.random.default_rng(0).uniform(1, 99, len(times)).round(2)}
    )
    if path.suffix == ".xlsx":
        table.to_excel(path, index=False)
    else:
        table.to_csv(path, index=False, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")
    case = {
        "economics": {"years": 1, "discount_rate": 0},
        "reliability": {"max_elf": 1},
        "load": {"power_kw": {"file": path}},
    }
    return lambda: gridgap.load(case)


def peak_mib(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


if __name__ == "__main__":
    common.one_core()
    with tempfile.TemporaryDirectory() as folder:
        for kind in ("csv", "xlsx"):
            works = [write(Path(folder, f"{years}.{kind}"), years) for years in (1, 10)]
            (one_s, ten_s), (one_mib, ten_mib) = common.fastest(works, 3), map(peak_mib, works)
            print(
                f"{kind}: one year {one_s:.2f} s and {one_mib:.0f} MiB; ten years "
                f"{ten_s / one_s:.1f} times the time, {ten_mib / one_mib:.1f} times the memory"
            )
