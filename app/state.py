"""What the routes share, made once for each API process."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Annotated

from fastapi import Depends, FastAPI, HTTPException, Request
from redis import RedisError
from starlette.concurrency import run_in_threadpool

from app.checks.pool import HAS_LEFT, CheckPool
from app.checks.room import Room
from app.checks.tasks import RequestLimits, warm_up
from app.checks.terrain import VisibleTerrain, files_in, read_ahead
from app.http.job_changes import Changes
from app.settings import Settings
from commplan.errors import InputError
from commplan.registry import planner_named, require_known_limits
from commplan.terrain.disk_cache import DiskCache
from workers.logs import log
from workers.pool.wakeups import celery_app, restore_messages, send_wakeup
from workers.store.connection import Store
from workers.store.jobs import Admission, Jobs
from workers.store.leases import Leases
from workers.store.sweeps import Sweeps

LARGE_BODIES_AT_ONCE = 8
FOLDER_SECONDS = 3.0
"""The least time between two looks at the operator's folder."""
RESTORE_SECONDS = 0.5
"""Of quiet, after which Celery's queues are brought in line with the store."""


def _admission(settings: Settings) -> Admission:
    """By default the keys share the queue equally, so that none can be refused for another's jobs."""
    share = max(1, settings.max_queue // max(1, len(set(settings.api_keys))))
    for_a_key = settings.max_queue_per_key or share
    return Admission(settings.result_ttl, settings.short_time_limit, settings.max_queue, for_a_key)


class ApiState:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.planners = {name: planner_named(name) for name in settings.planners}
        self.allowed = RequestLimits(
            settings.max_nesting, settings.max_time_limit, settings.limits, settings.webhook_hosts
        )
        self.store = Store(settings.url)
        self.changes = Changes(settings.url)
        self.cache = DiskCache(megabytes=settings.terrain_cache_mb)
        self.checks = CheckPool(settings)
        self.room_for_large_bodies = Room(LARGE_BODIES_AT_ONCE, spare=2)
        self.room_for_exports = Room(LARGE_BODIES_AT_ONCE, spare=LARGE_BODIES_AT_ONCE)
        self.admission = _admission(settings)
        self._wakeups_due = asyncio.Queue[str]()
        require_known_limits(settings.limits, "COMMPLAN_LIMITS")

    def wake_workers(self, queues: Iterable[str]) -> None:
        """In the background: the jobs are already stored, and workers look for any whose wake-up is lost."""
        for queue in queues:
            self._wakeups_due.put_nowait(queue)

    @asynccontextmanager
    async def running(self, _app: FastAPI) -> AsyncIterator[None]:
        background = (self._warm_up(), self.changes.listen(), self._send_wakeups(), self._reap())
        tasks = [asyncio.create_task(work) for work in background]
        try:
            yield
        finally:
            for task in tasks:
                task.cancel()
            self.checks.close()

    async def _warm_up(self) -> None:
        await asyncio.to_thread(self.checks.warm_up, warm_up)
        if self.settings.terrain_dir:
            await self._take_in(self.settings.terrain_dir)

    async def _take_in(self, folder: Path) -> None:
        """Reads each new or changed file once, one at a time."""
        seen = set[str]()
        while True:
            began, files = time.monotonic(), None
            with suppress(HTTPException, RuntimeError):
                files = await self.checks.run(files_in, folder, self.cache)
            pause = max(FOLDER_SECONDS, 50 * (time.monotonic() - began))
            for entry, (path, is_due) in (files or {}).items():
                try:
                    if is_due and entry not in seen:
                        await self.checks.run(read_ahead, path, self.cache)
                except (InputError, HTTPException, RuntimeError) as fault:
                    log("terrain file passed over", logging.WARNING, path=str(path), cause=str(fault))
            seen = seen if files is None else set(files)
            await asyncio.sleep(min(pause, 600))

    async def _send_wakeups(self) -> None:
        celery = celery_app(self.settings.url)
        await run_in_threadpool(lambda: celery.amqp.producer_pool)  # loads Celery's parts before the first job
        while True:
            try:
                queue = await asyncio.wait_for(self._wakeups_due.get(), RESTORE_SECONDS)
            except TimeoutError:
                with suppress(RedisError):
                    await run_in_threadpool(restore_messages, celery, self.store)
            else:
                await run_in_threadpool(send_wakeup, celery, queue)

    async def _reap(self) -> None:
        """Workers reap too; this keeps statuses true when none is left."""
        leases = Leases(self.store, self.settings.lease)
        while True:
            with suppress(RedisError):
                await run_in_threadpool(leases.reap)
            await asyncio.sleep(leases.sweep_interval)


async def _api_state(request: Request) -> ApiState:
    HAS_LEFT.set(request.is_disconnected)
    api: ApiState = request.app.state.api
    return api


Api = Annotated[ApiState, Depends(_api_state)]


async def _own_jobs(request: Request, api: Api) -> Jobs:
    return Jobs(api.store, request.state.owner)


OwnJobs = Annotated[Jobs, Depends(_own_jobs)]


async def _own_sweeps(request: Request, api: Api) -> Sweeps:
    return Sweeps(api.store, request.state.owner)


OwnSweeps = Annotated[Sweeps, Depends(_own_sweeps)]


async def _visible_terrain(request: Request, api: Api) -> VisibleTerrain:
    return VisibleTerrain(api.settings.url, request.state.owner, api.settings.terrain_dir, api.cache)


Terrain = Annotated[VisibleTerrain, Depends(_visible_terrain)]
