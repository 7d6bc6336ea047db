"""The solver process: solves one job after another until its worker goes away."""

import json
import logging
import os
import queue
import threading
import time
from multiprocessing.connection import Connection
from typing import Any

from redis import RedisError

from commplan.errors import InputError, NoPlanError, SolveError
from commplan.jobs import JobProgress
from commplan.registry import planner_named
from commplan.results import Result
from commplan.run import Progress, Run
from commplan.schema.validation import parse_json
from commplan.terrain.catalogue import using
from commplan.terrain.disk_cache import DiskCache
from workers.logs import log
from workers.settings import WorkerSettings
from workers.solver.messages import Done, Ready, Solve, failure
from workers.store.connection import Store
from workers.store.leases import AttemptOutcome, Update
from workers.store.records import packed, unpacked
from workers.store.terrain import job_catalogue, job_covers

OVERRUN_WAIT = 0.05
"""Seconds that a solver thread may outlast its job before the process is given up."""


class SolverProcess:
    def __init__(self, worker: Connection, settings: WorkerSettings, loaded: list[str]) -> None:
        self._worker, self._store, self._loaded = worker, Store(settings.url), loaded
        self._cache = DiskCache(megabytes=settings.terrain_cache_mb)
        self._jobs: queue.SimpleQueue[tuple[Solve, float]] = queue.SimpleQueue()
        self._run: Run | None = None
        self._cancelled = False
        threading.Thread(target=self._listen, daemon=True).start()

    def serve(self) -> None:
        while True:
            self._worker.send(Ready(os.getpid(), self._loaded))
            self._worker.send(self._attempt(*self._jobs.get()))
            if self._run is not None and not self._run.solver_returned(OVERRUN_WAIT):
                os._exit(0)
            self._run = None

    def _listen(self) -> None:
        try:
            while True:
                message = self._worker.recv()
                self._cancelled = not isinstance(message, Solve)
                if isinstance(message, Solve):
                    self._jobs.put((message, time.monotonic()))
                elif (run := self._run) is not None:
                    run.cancel()
        finally:
            os._exit(0)

    def _attempt(self, job: Solve, received: float) -> Done:
        try:
            held = self._store, job.terrain, self._cache
            with using(job_catalogue(*held), job_covers(*held)):
                result = self._solve(job, received)
        except InputError as fault:
            unread = "This worker cannot read the request: " * (self._run is None)
            return Done(failure("invalid_request", f"{unread}{fault}"))
        except RedisError:
            return Done(AttemptOutcome("lost", "its terrain could not be fetched from the store"))
        except NoPlanError as fault:
            return Done(AttemptOutcome("cancelled") if self._cancelled else failure("no_plan", str(fault)))
        except MemoryError:
            return Done(failure("out_of_memory", "The machine ran out of memory. Make the problem smaller."))
        except Exception as fault:
            log("solver failed", logging.ERROR, trace=True, job_id=job.job_id)
            known = isinstance(fault, SolveError)
            detail = str(fault) if known else f"The solver failed with {type(fault).__name__}; see the worker's log."
            return Done(failure("solver_error", detail))
        progress = _json(Progress("done", result.objective, result.bound, result.solve_seconds))
        outcome = AttemptOutcome("cancelled" if result.termination == "cancelled" else "succeeded")
        return Done(outcome, _stored(result, progress))

    def _solve(self, job: Solve, received: float) -> Result[Any, Any]:
        planner = planner_named(job.planner)
        request = planner.read_request(parse_json(unpacked(job.body)), planner.unlimited)
        saved = job.saved_result and planner.plan.model_validate(parse_json(unpacked(job.saved_result))["plan"])
        self._run = Run(planner, request, threads=job.threads, spent=time.monotonic() - received)
        if self._cancelled:
            self._run.cancel()
        return self._run.execute(
            on_progress=lambda progress: self._worker.send(Update(progress=_json(progress))),
            on_plan=lambda result: self._worker.send(_stored(result)),
            saved_plan=saved or None,
        )


def _stored(result: Result[Any, Any], progress: str = "") -> Update:
    summary = json.dumps([result.objective, result.bound, result.termination])
    return Update(progress, packed(result.model_dump_json().encode()), summary)


def _json(progress: Progress) -> str:
    return JobProgress(**progress._asdict()).model_dump_json()
