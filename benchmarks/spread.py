"""One long proof on two Dask workers against one, and a front against as many separate proofs."""

import common
from distributed import LocalCluster

import gridgap


def on_dask(workers):
    problem = gridgap.load(common.case("diesel"), {"operation.strategy": "cycle_charging"} | common.IDLE)
    with LocalCluster(n_workers=workers, threads_per_worker=1, dashboard_address=None) as cluster:
        return common.solved(problem, "rule", scheduler=cluster.scheduler_address)


def front_and_proofs():
    problem = gridgap.load("sand-point")
    gridgap.front(problem.changed({"time.hours": 48}), points=2)
    together, front = common.timed(lambda: gridgap.front(problem))
    alone = [
        common.solved(problem.changed({"reliability.max_lpsp": point["lpsp"]}), "rule")["s"]
        for point in front.to_dict()["exact"]
    ]
    return together, sum(alone), len(alone)


if __name__ == "__main__":
    one, two = on_dask(1), on_dask(2)
    print(
        f"One worker: {common.said(one)}; two: {common.said(two)}; ratio {one['s'] / two['s']:.2f}",
        flush=True,
    )
    together, alone, points = common.apart(front_and_proofs)
    print(
        f"sand-point, {points} points: {together:.1f} s, and {alone:.1f} s apart; ratio {together / alone:.2f}"
    )
