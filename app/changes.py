"""Waiting for a job to change, with one subscription to Redis for all who wait."""

import asyncio
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress

import redis.asyncio
from redis import RedisError
from starlette.concurrency import run_in_threadpool

from commplan.jobs import Job
from workers.store.connection import key
from workers.store.jobs import Jobs

RECHECK_SECONDS = 1.0
"""A notice can be missed while Redis restarts, so the record is read this often anyway."""


class Changes:
    def __init__(self, redis_url: str) -> None:
        self._url = redis_url
        self._waiting: dict[str, set[asyncio.Event]] = {}
        self.closing = False
        """Set when the server is stopping: waits end early."""

    async def listen(self) -> None:
        while True:
            with suppress(RedisError, OSError):
                async with redis.asyncio.Redis.from_url(self._url, protocol=2) as client, client.pubsub() as notices:
                    await notices.subscribe(key("changes"))
                    while True:
                        notice = await notices.get_message(ignore_subscribe_messages=True, timeout=30)
                        for event in self._waiting.get(notice["data"].decode(), ()) if notice else ():
                            event.set()
            await asyncio.sleep(0.5)

    async def follow(self, jobs: Jobs, job_id: str, seconds: float) -> AsyncGenerator[Job, None]:
        """The job now and whenever it may have changed, until it ends or the time is up."""
        deadline, changed = time.monotonic() + seconds, asyncio.Event()
        self._waiting.setdefault(job_id, set()).add(changed)
        try:
            while True:
                changed.clear()
                job = await run_in_threadpool(jobs.get, job_id)
                yield job
                if job.ended or self.closing or (left := deadline - time.monotonic()) <= 0:
                    return
                with suppress(TimeoutError):
                    async with asyncio.timeout(min(left, RECHECK_SECONDS)):
                        await changed.wait()
        finally:
            self._waiting[job_id].discard(changed)
            if not self._waiting[job_id]:
                del self._waiting[job_id]

    async def await_end(self, jobs: Jobs, job_id: str, seconds: float) -> Job:
        """The job once it has ended, or as it stands when the time is up."""
        async with aclosing(self.follow(jobs, job_id, seconds)) as states:
            async for state in states:
                job = state
        return job
