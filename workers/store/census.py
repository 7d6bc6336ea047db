"""Who is working, and how much has been done."""

from typing import NamedTuple

from workers.store.connection import Connection, key


class Census(NamedTuple):
    queued: int
    running: int
    workers: int
    counts: dict[tuple[str, ...], int]
    """By (what, planner, outcome or histogram bucket)."""


def present_workers(connection: Connection, name: str = "", seconds: float = 0) -> list[str]:
    """The workers that are warm or solving, after noting `name` as one for `seconds`, or as gone for 0."""
    return [worker.decode() for worker in connection.run("presence", name, round(seconds * 1000))]


def take_census(connection: Connection) -> Census:
    reads = connection.redis.pipeline(transaction=False)
    queued, running, counts = reads.zcard(key("queue")).zcard(key("leases")).hgetall(key("counts")).execute()
    named = {tuple(name.decode().split()): int(count) for name, count in counts.items()}
    return Census(queued, running, len(present_workers(connection)), named)


def require_room(connection: Connection) -> None:
    """Raises as a submit would if Redis is full, read-only or cannot write to its disk."""
    connection.redis.eval("#!lua\nreturn 1", 0)
