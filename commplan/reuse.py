"""Lets requests that are checked one after another, as a sweep's are, share the work that they have in common."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar, cast

Made = TypeVar("Made")
_kept: ContextVar[dict[str, dict[Hashable, Any]] | None] = ContextVar("kept", default=None)


@contextmanager
def reusing() -> Iterator[None]:
    token = _kept.set({})
    try:
        yield
    finally:
        _kept.reset(token)


def is_reusing() -> bool:
    return _kept.get() is not None


def reused(kind: str, inputs: Callable[[], Hashable], make: Callable[[], Made], most: int = 16) -> Made:
    """What `make` gives. Inside `reusing`, the last few of each kind are kept by all that they depend on."""
    if (kinds := _kept.get()) is None:
        return make()
    kept, key = kinds.setdefault(kind, {}), inputs()
    kept[key] = kept.pop(key) if key in kept else make()
    if len(kept) > most:
        del kept[next(iter(kept))]
    return cast(Made, kept[key])
