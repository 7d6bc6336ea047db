"""Pages of an index of jobs or sweeps, filtered by name and labels."""

import json
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Literal, NamedTuple

from workers.store.connection import Store

Kind = Literal["job", "sweep"]
AT_ONCE = 500
"""Records that one script reads, as Redis serves nobody else meanwhile."""


class Wanted(NamedTuple):
    name: str | None = None
    """A part of the name, in any case."""
    labels: Sequence[str] = ()
    """Each as `key:value`. All must be there."""

    def matches(self, name: str, labels: str) -> bool:
        if (self.name or "").casefold() not in name.casefold():
            return False
        return not self.labels or set(self.labels) <= set(map(":".join, json.loads(labels or "{}").items()))


ANY = Wanted()


def page_of(
    store: Store, index: str, kind: Kind, wanted: Wanted, limit: int, cursor: str | None
) -> tuple[list[str], str | None]:
    """Ids, newest first, and the next cursor. That is a place in the order of arrival, so new ones shift no page."""
    if kind == "job" and not (wanted.name or wanted.labels):  # with no script, which a Redis that cannot write refuses
        listed = store.redis.zrevrangebyscore(index, f"({cursor or 'inf'}", "-inf", 0, limit + 1, withscores=True)
        found = [(member.decode(), f"{score:.0f}") for member, score in listed]
    else:
        found = list(islice(_matching(store, index, kind, wanted, cursor or "inf"), limit + 1))
    return [member for member, _ in found[:limit]], found[limit - 1][1] if len(found) > limit else None


def _matching(store: Store, index: str, kind: Kind, wanted: Wanted, before: str) -> Iterator[tuple[str, str]]:
    while rows := json.loads(store.run("names", index, kind, before, AT_ONCE)):
        yield from ((member, at) for member, at, exists, *named in rows if exists and wanted.matches(*named))
        before = rows[-1][1]
