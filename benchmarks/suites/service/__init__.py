"""The service itself: latency, start-up, deadlines, and jobs under fire. Everything runs on loopback."""

import json
import random
import statistics
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import httpx
import psutil

from benchmarks.harness import Bench
from benchmarks.instances import scattered
from benchmarks.suites.service.queue_alone import measure_queue
from benchmarks.suites.service.real_terrain import measure_real_terrain
from commplan import Client
from tests.requests import TINY, TINY_OPTIMUM, hard
from tests.service import Service, family

JOBS, CLIENTS, MOST_KILLS, KILL_EVERY = 2000, 20, 12, 2.0
KEYS, IN_A_SWEEP = ("ann", "bea", "cem", "dov"), 20


def run(bench: Bench) -> None:
    measure_queue(bench)
    measure_real_terrain(bench)
    with tempfile.TemporaryDirectory() as cache:
        with _Starting(cache_dir=cache) as service:
            _first_plan(bench, service)
            service.stop()
            again = _seconds(lambda: (service.start(), service.await_warm()))
            bench.target("a second start is ready in under 5 s", again < 5, f"{again:.2f} s")
            _round_trip(bench, service)
            _short_beside_long(bench, service)
            _stopping(bench, service)
            _large_bodies(bench, service)
        with Service(workers=2, planners="coverage", api_keys=",".join(KEYS), cache_dir=cache) as service:
            service.http.headers["X-API-Key"] = KEYS[0]
            service.await_ready(workers=2)
            _polls_while_solving(bench, service)
            _under_fire(bench, service)


class _Starting(Service):
    """Handed over as soon as it has a port."""

    def start(self) -> None:
        self.began = time.perf_counter()
        super().start()

    def await_ready(self, workers: int = 1) -> None:
        pass

    def await_warm(self) -> None:
        super().await_ready()


def _first_plan(bench: Bench, service: _Starting) -> None:
    readme = (Path(__file__).parents[3] / "README.md").read_text()
    body = json.loads(readme.partition("--data '")[2].partition("'")[0])
    solved = service.result(service.ended(service.submit(body))["id"])["termination"] == "optimal"
    first = time.perf_counter() - service.began
    while not service.http.get("/readyz").is_success and time.perf_counter() < service.began + 900:
        time.sleep(0.5)  # seldom, as the compiler needs the cores
    whole = time.perf_counter() - service.began
    claim = "on an empty cache, the README's example is solved within a third of the whole start"
    bench.target(claim, solved and first < whole / 3, f"{first:.1f} s of {whole:.1f} s")


def _short_beside_long(bench: Bench, service: Service) -> None:
    slots = service.http.get("/readyz").json()["workers"]
    long = [service.submit(hard(method="auto", seed=seed)) for seed in range(slots)]
    for job_id in long:
        service.result(job_id)
    slowest = max(_seconds(lambda: service.result(service.ended(service.submit(TINY))["id"])) for _ in range(20))
    solving = all(service.job(job_id)["status"] == "running" for job_id in long)
    claim = "a short job is solved in under 3 s while long ones have every core"
    bench.target(claim, solving and slowest < 3, f"the slowest of 20 in {1000 * slowest:.0f} ms")
    for job_id in long:
        service.http.delete(f"/v1/jobs/{job_id}")


def _seconds(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def _percentile_99(times: list[float]) -> float:
    return statistics.quantiles(times, n=100, method="inclusive")[98]


def _round_trip(bench: Bench, service: Service) -> None:
    body = service.http.get("/v1/planners/coverage/example").json()

    def solve() -> None:
        assert service.result(service.ended(service.submit(body))["id"])["termination"] == "optimal"

    for pause, how in ((0.0, "back to back"), (0.1, "after a pause")):
        times = []
        for _ in range(60):
            time.sleep(pause)
            times.append(_seconds(solve))
        median = 1000 * statistics.median(times[10:])
        bench.target(f"a tiny job from POST to result in under 50 ms, {how}", median < 50, f"median {median:.1f} ms")


def _stopping(bench: Bench, service: Service) -> None:
    late = _seconds(lambda: service.ended(service.submit(hard(time_limit=3)))) - 3
    bench.target("a hard MILP ends within 2 s of its limit", late < 2, f"{late:.2f} s after")
    job_id = service.submit(hard())
    service.result(job_id)
    service.job(job_id, wait=2)
    took = _seconds(lambda: service.http.post(f"/v1/jobs/{job_id}/cancel"))
    bench.target("cancel takes under 1 s", took < 1 and service.job(job_id)["status"] == "cancelled", f"{took:.2f} s")
    service.ended(service.submit(TINY))


def _large_bodies(bench: Bench, service: Service) -> None:
    def validate(content: str) -> httpx.Response:
        return httpx.post(
            f"{service.url}/v1/planners/cluster-heads/validate", content=content, trust_env=False, timeout=60
        )

    small, large = (json.dumps({"problem": {"sensors": scattered(0, n), "heads": 50}}) for n in (20_000, 200_000))
    times = [min(_seconds(lambda: validate(body).raise_for_status()) for _ in range(3)) for body in (small, large)]  # noqa: B023
    bench.target(
        "ten times the size costs under 20 times", times[1] < 20 * times[0], f"{times[1] / times[0]:.1f} times"
    )
    with ThreadPoolExecutor(1) as pool:
        checking, others = pool.submit(lambda: [validate(large) for _ in range(5)]), []
        while not checking.done():
            others.append(_seconds(lambda: service.http.post("/v1/planners/coverage/validate", json=TINY)))
    slow = 1000 * _percentile_99(others)
    bench.target("checking 200,000 sensors stalls no small request", slow < 100, f"99th percentile {slow:.1f} ms")
    absurd = {"problem": TINY["problem"] | {"periods": 10**9}}
    took = _seconds(lambda: service.http.post("/v1/planners/coverage/jobs", json=absurd).json()["errors"])
    bench.target("a billion periods are refused in under 1 s", took < 1, f"{1000 * took:.1f} ms")


def _polls_while_solving(bench: Bench, service: Service) -> None:
    busy = [service.submit(hard(method="auto", seed=seed)) for seed in range(2)]
    for job_id in busy:
        service.result(job_id)
    slow = 1000 * _percentile_99([_seconds(lambda: service.job(busy[0])) for _ in range(2000)])
    solving = all(service.job(job_id)["status"] == "running" for job_id in busy)
    claim = "status polls under 20 ms at the 99th percentile while all workers solve"
    bench.target(claim, solving and slow < 20, f"{slow:.1f} ms")
    for job_id in busy:
        service.http.delete(f"/v1/jobs/{job_id}")


def _kill_at_random(service: Service, done: threading.Event) -> int:
    """The Celery worker, its fork server or a solver, every few seconds that a worker is warm."""
    draw, kills = random.Random(0), 0
    while kills < MOST_KILLS and not done.wait(draw.uniform(0.5, 1.5) * KILL_EVERY):
        if service.http.get("/readyz").is_success:
            with suppress(psutil.NoSuchProcess, IndexError):
                draw.choice(family(service.child("worker"))).kill()
                kills += 1
    return kills


def _under_fire(bench: Bench, service: Service) -> None:
    def client_work(number: int) -> list[str]:
        """Half of its jobs in each lane, and some of them as a sweep."""
        limits = [(10, 60)[index % 2] for index in range(JOBS // CLIENTS)]
        with Client(service.url, KEYS[number % len(KEYS)]) as client:
            sweep = client.submit_sweep("coverage", TINY["problem"], "time_limit", limits[:IN_A_SWEEP])
            submitted = [str(row.job) for row in sweep.rows]
            for limit in limits[IN_A_SWEEP:]:
                submitted.append(client.submit("coverage", TINY["problem"], {"time_limit": limit}).id)
            ended = [job_id for job_id in submitted if client.wait(job_id, timeout=300).status == "succeeded"]
            return [job_id for job_id in ended if client.result(job_id).objective == TINY_OPTIMUM]

    def succeeded_so_far() -> int:
        line = 'commplan_jobs_total{outcome="succeeded",planner="coverage"}'
        return round(float(service.http.get("/metrics").text.partition(line)[2].split()[0]))

    rows = []
    for faults in (False, True):
        done, before, began = threading.Event(), succeeded_so_far(), time.perf_counter()
        with ThreadPoolExecutor(CLIENTS + 1) as pool:
            killer = pool.submit(_kill_at_random, service, done) if faults else None
            try:
                right = {job_id for batch in pool.map(client_work, range(CLIENTS)) for job_id in batch}
            finally:
                done.set()
        took, endings = time.perf_counter() - began, Counter(line["job_id"] for line in service.logged("job ended"))
        twice = max(succeeded_so_far() - before - len(right), sum(endings[job_id] > 1 for job_id in right))
        reruns = sum(line["job_id"] in right and line["attempt"] > 1 for line in service.logged("job started"))
        rows.append((killer.result() if killer else 0, reruns, JOBS - len(right), twice, JOBS / took))
    title = f"{JOBS:,} small jobs from {CLIENTS} clients with {len(KEYS)} keys, in both lanes, on two workers"
    bench.table(title, ("kills", "reruns", "lost", "finished twice", "jobs a second"), rows)
    kills, _, lost, twice, _ = rows[-1]
    bench.target(
        "none lost, none finished twice", kills > 0 and lost == twice == 0, f"{lost} and {twice}, {kills} kills"
    )
