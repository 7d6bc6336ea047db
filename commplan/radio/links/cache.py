"""Link matrices kept on disk, so that a what-if on the same points and radios does not compute its links again."""

import hashlib
import itertools
import os
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

import numpy as np
from filelock import FileLock, Timeout
from numpy.typing import NDArray

from commplan.solving.kernels import cache_folder, fingerprint

Bytes: TypeAlias = NDArray[np.uint8]
MOST_BYTES = 500 * 1024**2
MOST_FILES = 4000
FILES_BETWEEN_TRIMS = 200
"""A trim looks at every file, so a job with a small matrix for each period does not trim after each."""
_written = itertools.count()


def key_of(*parts: bytes) -> str:
    """From all that a matrix depends on, and the code that computes it."""
    digest = hashlib.sha256(fingerprint("commplan.radio.links.matrix").encode())
    for part in parts:
        digest.update(len(part).to_bytes(8) + part)
    return digest.hexdigest()


@contextmanager
def computing(key: str, should_stop: Callable[[], bool]) -> Iterator[None]:
    """Held by one job at a time, so that of two that start together one computes and the other recalls."""
    path = _folder() / f"{key}.lock"
    lock = FileLock(path)
    with suppress(OSError, NotImplementedError):  # with no lock to be had, each computes its own
        _folder().mkdir(exist_ok=True)
        while not (lock.is_locked or should_stop()):
            with suppress(Timeout):
                lock.acquire(timeout=0.05, poll_interval=0.01)
    try:
        yield
    finally:
        if lock.is_locked:
            with suppress(OSError):
                path.unlink()
            lock.release()


def recall(key: str) -> Bytes | None:
    """A file that is damaged fails zlib's checksum, and counts as missing."""
    try:
        packed = np.frombuffer(zlib.decompress((_folder() / key).read_bytes()), dtype=np.uint8)
        os.utime(_folder() / key)
    except (OSError, zlib.error):
        return None
    return packed


def keep(key: str, packed: Bytes) -> None:
    """Drops those longest unused. A full disk only costs the next job its time."""
    with suppress(OSError):
        _folder().mkdir(exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=_folder(), delete=False) as file:
            size = file.write(zlib.compress(packed.data, 1))
        Path(file.name).replace(_folder() / key)
        if next(_written) % FILES_BETWEEN_TRIMS == 0 or size > MOST_BYTES / MOST_FILES:
            _trim()


def _trim() -> None:
    held, files = 0, sorted(((path.stat(), path) for path in _folder().iterdir()), key=lambda one: -one[0].st_mtime)
    for count, (status, path) in enumerate(files):
        held += status.st_size
        if held > MOST_BYTES or count >= MOST_FILES:
            path.unlink()


def _folder() -> Path:
    return cache_folder().with_name("links")
