"""The queue with no HTTP and no solver: what one Redis carries, with every write synced to disk."""

import json
import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.harness import Bench
from tests.requests import TINY
from tests.service import RedisAlone
from workers.pool.attempt import TICK
from workers.pool.wakeups import celery_app, send_wakeup
from workers.store.connection import Store
from workers.store.jobs import About, Accepted, Admission, Jobs, Submission
from workers.store.leases import AttemptOutcome, Leases, Update
from workers.store.queues import QUEUES

WORKERS, KEYS, BACKLOG, SECONDS, POLLS = (1, 4, 16), 4, 1000, 2.0, 2000
TERMS = Admission(keep_seconds=600, short_time_limit=10, most_queued=10**6, most_queued_for_a_key=10**6)
BODY = json.dumps(TINY).encode()


def measure_queue(bench: Bench) -> None:
    with RedisAlone() as server:
        url = server.settings["redis_url"]
        store, rows, faults = Store(url), [], 0
        for workers in WORKERS:
            store.redis.flushall()
            waiting = {_submit(store, number)[0] for number in range(BACKLOG)}
            before = _processor_seconds(store)
            with ProcessPoolExecutor(workers, multiprocessing.get_context("fork")) as pool:
                done = list(pool.map(partial(_work, url), [workers] * workers))
            spent = _processor_seconds(store) - before
            ended = [job_id for _, taken in done for job_id in taken]
            left = [claim.job_id for claim in iter(partial(Leases(store, 60).claim, QUEUES), None)]
            faults += sorted(ended + left) != sorted(waiting.union(*(sent for sent, _ in done)))
            rows.append((workers, len(ended) / SECONDS, 1e6 * spent / max(1, len(ended))))
        bench.table("The queue alone", ("workers", "jobs a second", "Redis's processor time a job, µs"), rows)
        bench.target("the queue alone gives each job to one worker", not faults, f"{faults} runs with a fault")
        _submit(store, 0)
        claim = (leases := Leases(store, 60)).claim(QUEUES)
        assert claim is not None
        poll = _each(store, lambda: leases.report(claim, Update()))
        print(f"A running job's polls take {100 * poll / TICK:.2f}% of Redis's core.", flush=True)


def _submit(store: Store, number: int) -> tuple[str, str]:
    """Its id and queue."""
    accepted = Accepted(About(), 5 if number // KEYS % 2 else 60, [], needs_link_models=False)
    job = Jobs(store, f"key{number % KEYS}").submit(Submission("coverage", BODY, "bench", None), accepted, TERMS)
    return job.id, TERMS.queue_for("coverage", accepted)


def _work(url: str, workers: int) -> tuple[list[str], list[str]]:
    """Sends a job and its message, then takes, reports on and ends the next. Returns the ids sent and ended."""
    store, celery = Store(url), celery_app(url)
    leases, sent, ended = Leases(store, 60), list[str](), list[str]()
    send_wakeup(celery, QUEUES[0])  # connects
    if store.redis.incr("connected") == workers:
        store.redis.rpush("start", *range(workers))
    while not store.redis.blpop("start", 1):
        pass
    end = time.monotonic() + SECONDS
    while time.monotonic() < end:
        job_id, queue = _submit(store, len(sent))
        sent.append(job_id)
        send_wakeup(celery, queue)
        claim = leases.claim(QUEUES)
        assert claim is not None
        leases.report(claim, Update())
        if leases.finish(claim, AttemptOutcome("succeeded"), Update("", BODY, "[4, 4, null]")) == "succeeded":
            ended.append(claim.job_id)
    return sent, ended


def _processor_seconds(store: Store) -> float:
    used = store.redis.info("cpu")
    return float(used["used_cpu_sys"] + used["used_cpu_user"])


def _each(store: Store, call: Callable[[], object]) -> float:
    """Redis's processor seconds for one call."""
    before = _processor_seconds(store)
    for _ in range(POLLS):
        call()
    return (_processor_seconds(store) - before) / POLLS
