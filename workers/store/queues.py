"""The queues that jobs wait in, and what a worker offers. A name is `LANE.PLANNER`, or `LANE.PLANNER.links`."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple, Self

from commplan.registry import NAMES

Lane = Literal["short", "long"]
LANES: tuple[Lane, ...] = ("short", "long")
LINKS = "links"
"""The propagation models. They and each planner's solver are the *parts* that a worker compiles and loads."""


def queue_name(lane: Lane, planner: str, *, links: bool) -> str:
    return ".".join([lane, planner, *[LINKS] * links])


QUEUES = tuple(queue_name(lane, name, links=links) for lane in LANES for name in NAMES for links in (False, True))


def lane_of(queue: str) -> Lane:
    return "short" if queue.startswith("short.") else "long"


def parts_of(queue: str) -> list[str]:
    """What must be loaded to solve its jobs."""
    return queue.split(".")[1:]


def selected(selectors: Sequence[str], planners: Sequence[str]) -> list[str]:
    """The planners' queues that have every word of some selector, such as `long`, `mesh` or `short.coverage`."""
    wanted = [set(selector.split(".")) for selector in selectors] or [set()]
    ours = (queue for queue in QUEUES if parts_of(queue)[0] in planners)
    return [queue for queue in ours if any(words <= set(queue.split(".")) for words in wanted)]


def group_serving(queues: Sequence[str]) -> str:
    return hashlib.sha256(" ".join(queues).encode()).hexdigest()[:12]


def parts_for(queues: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(part for queue in queues for part in parts_of(queue)))


class Offer(NamedTuple):
    """What one `commplan worker` takes, and can solve so far."""

    host: str
    slots: int
    queues: list[str]
    loaded: list[str]

    @classmethod
    def of(cls, stored: bytes) -> Self:
        return cls(*json.loads(stored)[: len(cls._fields)])

    @property
    def warm(self) -> bool:
        return set(parts_for(self.queues)) <= set(self.loaded)


def why_waiting(queue: str, offers: Sequence[Offer]) -> str:
    takers = [offer for offer in offers if queue in offer.queues]
    if not offers:
        return "No worker is running yet."
    if not takers:
        return f"No running worker takes the queue `{queue}`. Start one with `commplan worker --queues {queue}`."
    lacking = min(([part for part in parts_of(queue) if part not in offer.loaded] for offer in takers), key=len)
    if not lacking:
        return f"Waiting for its turn among the {lane_of(queue)} jobs."
    names = " and ".join("the propagation models" if part == LINKS else f"the `{part}` solver" for part in lacking)
    return f"A worker is loading {names}. A first start also compiles, which takes a while."
