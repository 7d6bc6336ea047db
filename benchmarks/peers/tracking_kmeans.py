"""scikit-learn's k-means on every period of sensors that move in straight lines."""

import json
import sys
import time

import numpy as np
from sklearn.cluster import KMeans
from threadpoolctl import threadpool_limits


def cluster(task: dict, periods: int, threads: int | None) -> dict:
    start = np.array([[sensor["x"], sensor["y"]] for sensor in task["sensors"]])
    velocity = np.array([sensor["velocity"] for sensor in task["sensors"]])
    model = KMeans(task["resources"], n_init=task["starts"], random_state=0)
    with threadpool_limits(threads):
        began = time.perf_counter()
        costs = [model.fit(start + period * velocity).inertia_ / len(start) for period in range(periods)]
        return {"costs": costs, "seconds": time.perf_counter() - began}


def main() -> None:
    task = json.load(sys.stdin)
    probe = task | {"starts": 1}
    cluster(probe, 1, 1)
    # On small frames its threads can cost more than they save, so it gets whichever setting is faster.
    threads = min((1, None), key=lambda threads: cluster(probe, 5, threads)["seconds"])
    print(json.dumps(cluster(task, task["periods"], threads)))


if __name__ == "__main__":
    main()
