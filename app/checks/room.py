"""Room for only so many requests at once, in which keys take turns."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from contextvars import ContextVar

CALLER = ContextVar("caller", default="")
"""The owner whose request is being answered."""


class Room:
    def __init__(self, places: int, spare: int) -> None:
        """One key may have `places`. There are `spare` more, so that it never has them all."""
        self._shared = asyncio.Semaphore(places + spare)
        self._own: dict[str, asyncio.Semaphore] = defaultdict(lambda: asyncio.Semaphore(places))

    @property
    def has_place(self) -> bool:
        return not (self._own[CALLER.get()].locked() or self._shared.locked())

    @asynccontextmanager
    async def place(self) -> AsyncIterator[None]:
        """A key's backlog waits apart, so no other key waits behind it."""
        async with self._own[CALLER.get()], self._shared:
            yield
