"""Time and memory to read ten years of a synthetic hourly load, against one year."""

import tempfile
import time
import tracemalloc
from itertools import product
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


def read(kind):
    """Seconds for one year and for ten, and then MiB."""
    with tempfile.TemporaryDirectory() as folder:
        works = [write(Path(folder, f"{years}.{kind}"), years) for years in (1, 10)]
        return [*common.fastest(works, 3), *map(peak_mib, works)]


def refuse():
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "long.csv")).write_text("load\n" + "12.5\n" * 6_100_000)
        began = time.perf_counter()
        try:
            gridgap.load("sand-point", {"load.power_kw": {"file": path}})
        except gridgap.InputError:
            return time.perf_counter() - began


if __name__ == "__main__":
    for kind, commit in product(("csv", "xlsx"), {None, common.AGAINST}):
        one_s, ten_s, one_mib, ten_mib = common.apart(read, kind, commit=commit)
        print(
            f"{kind}, {commit or 'this code'}: one year {one_s:.3f} s and {one_mib:.0f} MiB; ten years "
            f"{ten_s / one_s:.1f} times the time, {ten_mib / one_mib:.1f} times the memory"
        )
    print(f"A file past the row limit is refused in {common.apart(refuse):.1f} s")
