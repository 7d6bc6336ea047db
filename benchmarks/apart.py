"""One solve in a process of its own, so that its peak memory can be read."""

import gc
import json
import os
import resource
import sys
import time
from pathlib import Path

from commplan.library import solve
from commplan.solving.loading import load_solver


def peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux getrusage also counts the parent's peak
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2


def main() -> None:
    task = json.load(sys.stdin)
    load_solver(task["planner"])
    gc.freeze()  # as a worker does, or the first collection would walk all of numba on the clock
    began = time.perf_counter()
    result = solve(task["planner"], task["problem"], task["options"])
    measured = {"seconds": time.perf_counter() - began, "peak_megabytes": peak_megabytes()}
    print(json.dumps(result.model_dump(mode="json", exclude={"plan"}) | measured), flush=True)
    os._exit(0)


if __name__ == "__main__":
    main()
