"""Runs checks in other processes: parsing holds the GIL, so in this one it would stall every request.

What a request costs is known only by trying it. Each starts in a room for quick checks. One that proves slow moves to
the room for slow ones; if that has no place for its key, it is stopped, and starts again when its turn comes.
"""

import asyncio
import logging
import threading
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import ParamSpec, TypeVar, cast

import psutil
from fastapi import HTTPException
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from app.checks.fork_server import ForkServer
from app.checks.room import Room
from app.settings import Settings
from workers.logs import log
from workers.processes import resident_bytes
from workers.settings import MEGABYTE

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")
HAS_LEFT: ContextVar[Callable[[], Awaitable[bool]] | None] = ContextVar("has_left", default=None)
"""Whether the client of the request in hand has hung up. It may be asked only once the body has been read."""
QUICK_SECONDS = 0.3
"""Of processor time, so that a busy machine makes no check a slow one."""
SLOW_INPUT = 1_000_000
"""Bytes that no check reads quickly."""
TICK = 0.05
MOST_IDLE = 3
MOST_IDLE_MEMORY = 600 * MEGABYTE


def _size(given: object) -> int:
    return sum(map(_size, given)) if isinstance(given, tuple) else len(given) if isinstance(given, bytes) else 0


class _CheckProcess:
    def __init__(self, server: ForkServer) -> None:
        self.pipe = server.fork()
        try:
            self._process = psutil.Process(self.pipe.recv())
        except psutil.NoSuchProcess:
            raise EOFError from None

    @property
    def memory(self) -> int:
        return resident_bytes(self._process.pid)

    @property
    def processor_seconds(self) -> float:
        try:
            return float(sum(self._process.cpu_times()[:2]))
        except psutil.Error:
            return 0.0

    def kill(self) -> None:
        with suppress(psutil.NoSuchProcess):
            self._process.kill()

    def end(self) -> None:
        self.kill()
        self.pipe.close()


@dataclass
class _Attempt:
    """What the event loop shares with the thread that watches a check."""

    slow: threading.Event = field(default_factory=threading.Event)
    dropped: threading.Event = field(default_factory=threading.Event)


class CheckPool:
    def __init__(self, settings: Settings) -> None:
        self._settings, self.fork_server = settings, ForkServer()
        self._idle: list[_CheckProcess] = []
        self._quick: dict[object, Room] = defaultdict(lambda: Room(2, spare=4))
        self._slow: dict[object, Room] = defaultdict(lambda: Room(2, spare=1))
        self._warming: _CheckProcess | None = None
        self.warm = self._closed = self._has_compiled = False

    def warm_up(self, task: Callable[[], None]) -> None:
        """Runs it with no limit, as it may compile. Checks go on meanwhile, and later ones are forked from it."""
        while not (self.warm or self._closed):
            try:
                checker = self._warming = _CheckProcess(self.fork_server)
                checker.pipe.send((task, ()))
                if (failure := checker.pipe.recv()) is not None:
                    log("warming up failed", logging.ERROR, cause=str(failure))
                if not self._too_large(checker):
                    self.fork_server.adopt(checker.pipe)
                    self._end_idle()
                else:
                    checker.end()
                    if failure is None and not self._has_compiled:  # compiling leaves memory that loading does not
                        self._has_compiled = True
                        continue
                self.warm = True
            except (EOFError, OSError):
                if self._warming is not None:
                    self._warming.end()
                time.sleep(0 if self._closed else 1)

    async def run(self, check: Callable[Arguments, Answer], *given: Arguments.args, **_: Arguments.kwargs) -> Answer:
        """Each kind of check has its own two rooms. A check whose client has gone is dropped, waiting or running."""
        work, has_left = asyncio.create_task(self._in_turn(check, given)), HAS_LEFT.get()
        try:
            while not (await asyncio.wait([work], timeout=TICK))[0]:
                if has_left is not None and await has_left():
                    raise ClientDisconnect
        finally:
            work.cancel()
        answer = work.result()
        if isinstance(answer, MemoryError):
            raise self._too_much_memory()
        if isinstance(answer, Exception):
            raise answer
        return cast(Answer, answer)

    def close(self) -> None:
        self._closed = True
        if warming := self._warming:
            warming.kill()
        self._end_idle()

    def _end_idle(self) -> None:
        with suppress(IndexError):
            while True:
                self._idle.pop().end()

    async def _in_turn(self, check: Callable[..., object], given: tuple[object, ...]) -> object:
        async with AsyncExitStack() as held:

            def start() -> tuple[_Attempt, asyncio.Task[object]]:
                attempt = _Attempt()
                held.callback(attempt.dropped.set)
                return attempt, asyncio.create_task(run_in_threadpool(self._call, check, given, attempt))

            running = None
            if _size(given) < SLOW_INPUT:
                async with self._quick[check].place():
                    attempt, running = start()
                    while not attempt.slow.is_set():
                        if (await asyncio.wait([running], timeout=TICK))[0]:
                            return running.result()
                if not (running.done() or self._slow[check].has_place):
                    attempt.dropped.set()
                    running = None
            if running is None or not running.done():
                await held.enter_async_context(self._slow[check].place())
            return await asyncio.shield(running or start()[1])

    def _take(self) -> _CheckProcess:
        while True:
            try:
                checker = self._idle.pop()
            except IndexError:
                return _CheckProcess(self.fork_server)
            if not checker.pipe.poll():  # an idle pipe is readable only when its process has died
                return checker
            checker.end()

    def _call(self, check: Callable[..., object], arguments: tuple[object, ...], attempt: _Attempt) -> object:
        """Gives a fault as its answer, as nobody may be left to catch it."""
        checker, reusable = None, False
        try:
            checker = self._take()
            checker.pipe.send((check, arguments))
            took_a_while = self._await_answer(checker, attempt)
            answer = checker.pipe.recv()
            reusable = len(self._idle) < MOST_IDLE and not (took_a_while and self._too_large(checker))
        except (EOFError, OSError):
            return HTTPException(503, "The process that was checking this request died. Try again.")
        except HTTPException as refusal:
            return refusal
        finally:
            if checker is not None:
                self._idle.append(checker) if reusable else checker.end()
        return answer

    def _too_large(self, checker: _CheckProcess) -> bool:
        """To keep: what it holds would count against the next check."""
        return checker.memory > min(MOST_IDLE_MEMORY, self._settings.job_memory_mb * MEGABYTE / 2)

    def _await_answer(self, checker: _CheckProcess, attempt: _Attempt) -> bool:
        """Whether it took a while."""
        seconds, before = self._settings.max_check_seconds, None
        give_up = time.monotonic() + seconds
        while not checker.pipe.poll(TICK):
            if attempt.dropped.is_set():
                raise EOFError
            before = checker.processor_seconds if before is None else before
            if checker.processor_seconds - before > QUICK_SECONDS:
                attempt.slow.set()
            if checker.memory > self._settings.job_memory_mb * MEGABYTE:
                raise self._too_much_memory()
            if time.monotonic() > give_up:
                limit = f"{seconds:g} seconds (COMMPLAN_MAX_CHECK_SECONDS)"
                raise HTTPException(413, f"This request takes longer than the limit of {limit}. Make it smaller.")
        return before is not None

    def _too_much_memory(self) -> HTTPException:
        limit = f"{self._settings.job_memory_mb:,} MB (COMMPLAN_JOB_MEMORY_MB)"
        return HTTPException(413, f"This request needs more memory than the limit of {limit}. Make it smaller.")
