"""Decides what a worker has room for, claims such jobs, and takes the worker's turn as the reaper."""

import logging
import os
import socket
import threading
import time
from collections import Counter
from collections.abc import Container
from contextlib import suppress
from typing import Protocol

from redis import RedisError

from workers.logs import log
from workers.pool.attempt import Attempt
from workers.pool.solvers import Solvers
from workers.settings import WorkerSettings
from workers.solver.handle import SolverHandle
from workers.store.connection import Store
from workers.store.leases import AttemptOutcome, Claim, Leases, Update
from workers.store.queues import Lane, Offer, group_serving, lane_of, parts_of
from workers.store.statistics import present_offers

REST_SECONDS = 5.0


class TaskRunner(Protocol):
    """Celery, as the dispatcher sees it."""

    @property
    def revoked(self) -> Container[str]:
        """The ids that an operator has revoked."""

    def consumes(self, queue: str) -> bool: ...

    def start(self, claim: Claim) -> None:
        """Have `Dispatcher.run` called for it, on another thread."""


def lanes_with_room(slots: int, short: int, long: int) -> set[Lane]:
    """Given how many jobs of each lane are running. One short job may run beside long ones in all the slots."""
    room: dict[Lane, bool] = {"short": short < max(1, slots - long), "long": long + (short > 1) * short < slots}
    return {lane for lane, free in room.items() if free}


class Dispatcher:
    def __init__(self, settings: WorkerSettings, tasks: TaskRunner) -> None:
        self._settings, self._tasks, self._capacity = settings, tasks, settings.capacity
        self._queues = settings.served_queues
        self._store = Store(settings.url)
        self._leases = Leases(self._store, settings.lease, group_serving(self._queues))
        self._host = socket.gethostname()
        self._name = f"{self._host} {os.getpid()}"
        self._slots_on_host = self._capacity.workers
        self._changed, self._claiming = threading.Event(), threading.Lock()
        self._stopping, self._resting_until = False, 0.0
        self._overdue: set[tuple[str, int]] = set()
        self._held: dict[tuple[str, int], Claim] = {}
        self._unstarted: dict[tuple[str, int], SolverHandle] = {}
        both_lanes = len(set(map(lane_of, self._queues))) > 1
        self._solvers = Solvers(self._capacity.workers + both_lanes, settings.job_memory_mb, self._changed.set)
        self._watcher = threading.Thread(target=self._watch, daemon=True)

    def start(self) -> None:
        self._solvers.start()
        self._watcher.start()

    def look_again(self) -> None:
        self._changed.set()

    def stop(self) -> None:
        """Take no more jobs, and have those in hand handed back. Safe in a signal handler."""
        self._stopping = True

    def is_stopping(self) -> bool:
        return self._stopping

    def close(self) -> None:
        """Call it once the tasks have returned."""
        self.stop()
        self._changed.set()
        self._watcher.join()
        with self._claiming:
            for attempt in list(self._unstarted):
                self._give_up(attempt, AttemptOutcome("handed_back"))
        self._solvers.close()
        with suppress(RedisError):
            present_offers(self._store, self._name)

    def open_queues(self) -> list[str]:
        """Those from which a job could start now."""
        if self._stopping or time.monotonic() < self._resting_until:
            return []
        running = Counter(lane_of(claim.queue) for claim in list(self._held.values()))
        lanes = lanes_with_room(self._capacity.workers, running["short"], running["long"])
        loaded = set(self._solvers.loaded)
        ready = (queue for queue in self._queues if lane_of(queue) in lanes and loaded.issuperset(parts_of(queue)))
        return list(filter(self._tasks.consumes, ready))

    def fill(self) -> list[str]:
        """Start jobs while there are any that fit. Returns the queues that they came from."""
        taken = []
        with self._claiming, suppress(RedisError):
            while self.open_queues() and (claim := self._claim()):
                taken.append(claim.queue)
                self._start(claim)
        return taken

    def run(self, job_id: str, attempt: int) -> str | None:
        """The job's status afterwards."""
        if (solver := self._unstarted.pop((job_id, attempt), None)) is None:
            return None
        try:
            claim, memory_mb = self._held[job_id, attempt], self._settings.job_memory_mb
            return Attempt(claim, solver, self._leases, memory_mb, self.is_stopping).run(self._threads)
        finally:
            self._release((job_id, attempt), solver)

    @property
    def _threads(self) -> int:
        """Workers started apart on one machine share its cores too."""
        sharing = 1 if self._settings.cores else self._slots_on_host
        return max(1, min(self._capacity.threads, self._capacity.cores // sharing))

    def _claim(self) -> Claim | None:
        if (solver := self._solvers.borrow()) is None:
            return None
        claim = None
        try:
            loaded = set(solver.loaded)
            claim = self._leases.claim([queue for queue in self.open_queues() if loaded.issuperset(parts_of(queue))])
        finally:
            if claim is None:
                self._solvers.give_back(solver)
        if claim is not None:
            self._held[claim.job_id, claim.attempt], self._unstarted[claim.job_id, claim.attempt] = claim, solver
        return claim

    def _start(self, claim: Claim) -> None:
        if claim.job_id in self._tasks.revoked:
            return self._give_up((claim.job_id, claim.attempt), AttemptOutcome("cancelled"))
        try:
            self._tasks.start(claim)
        except Exception:
            # No fault of the job's, so it costs the job nothing; but this worker must not take it again at once.
            self._resting_until = time.monotonic() + REST_SECONDS
            if not self._stopping:
                log("task failed to start", logging.ERROR, trace=True, job_id=claim.job_id)
            self._give_up((claim.job_id, claim.attempt), AttemptOutcome("handed_back"))

    def _give_up(self, attempt: tuple[str, int], outcome: AttemptOutcome) -> None:
        """Unless its task has begun. If Redis is away, the lease brings the job back."""
        if (solver := self._unstarted.pop(attempt, None)) is not None:
            with suppress(RedisError):
                self._leases.finish(self._held[attempt], outcome, Update())
            self._release(attempt, solver)

    def _release(self, attempt: tuple[str, int], solver: SolverHandle) -> None:
        self._solvers.give_back(solver)
        del self._held[attempt]
        self._changed.set()

    def _watch(self) -> None:
        """Looks for jobs at each change and each sweep, so none depends on a message that Celery may have lost."""
        interval, sweep_at, free_at, offered = self._leases.sweep_interval, 0.0, 0.0, None
        while not self._stopping:
            self._changed.clear()
            try:
                offer = self._offer()
                if time.monotonic() >= sweep_at or offer != offered:
                    sweep_at, offered = time.monotonic() + interval, offer
                    with suppress(RedisError):
                        self._sweep(offer)
                if time.monotonic() >= free_at:
                    free_at = time.monotonic() + self._leases.seconds
                    self._free_unstarted()
                self.fill()
            except Exception:  # without this thread the worker would look alive and take no job
                log("dispatching failed", logging.ERROR, trace=True)
            self._changed.wait(max(0.0, sweep_at - time.monotonic()))

    def _offer(self) -> Offer:
        queues = list(filter(self._tasks.consumes, self._queues))
        return Offer(self._host, self._capacity.workers, queues, self._solvers.loaded)

    def _sweep(self, offer: Offer) -> None:
        # With no queue it is drained, or Celery has yet to start.
        seconds = max(2.0, 4 * self._leases.sweep_interval) if offer.queues else 0
        present = present_offers(self._store, self._name, offer, seconds)
        self._slots_on_host = max(1, sum(one.slots for one in present if one.host == self._host))
        self._leases.reap()
        for attempt, claim in list(self._held.items()):
            if claim.job_id in self._tasks.revoked:
                self._leases.cancel(claim)
                self._give_up(attempt, AttemptOutcome("cancelled"))

    def _free_unstarted(self) -> None:
        """A task that Celery has dropped would otherwise hold its slot for good. Call it once a lease."""
        for attempt in self._overdue:
            self._give_up(attempt, AttemptOutcome("handed_back"))
        self._overdue = set(self._unstarted.copy())
