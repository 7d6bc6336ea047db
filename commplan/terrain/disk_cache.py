"""A bounded copy of terrain on local disk. It only saves time: any of it may be missing, damaged or deleted."""

import math
import os
import tempfile
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_cache_path

from commplan.terrain.blocks import BlockSource

DEFAULT_MB = 2048
_DISK_BLOCK = 4096
_untrimmed: dict[Path, float] = {}


@dataclass(frozen=True)
class DiskCache:
    """Safe to share between processes. What was used longest ago goes first."""

    part: str = "terrain"
    megabytes: float = DEFAULT_MB

    @property
    def folder(self) -> Path:
        return Path(os.environ.get("COMMPLAN_CACHE_DIR") or user_cache_path("commplan")) / self.part

    def get(self, name: str) -> bytes | None:
        path = self.folder / name
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        with suppress(OSError):
            os.utime(path)
        return stored[4:] if len(stored) > 4 and stored[:4] == _checksum(stored[4:]) else None

    def put(self, entries: Mapping[str, bytes]) -> None:
        folder = self.folder
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            for name, content in entries.items():
                with tempfile.NamedTemporaryFile(dir=folder, delete=False) as draft:
                    draft.write(_checksum(content) + content)
                Path(draft.name).replace(folder / name)
        # Trimming lists the whole folder, so a process does it at first and then after each hundredth of the room.
        _untrimmed[folder] = _untrimmed.get(folder, math.inf) + sum(
            max(len(one), _DISK_BLOCK) for one in entries.values()
        )
        if _untrimmed[folder] > self.megabytes * 2**20 / 100:
            _untrimmed[folder] = 0
            with suppress(OSError):
                self._trim()

    def keep_blocks(self, terrain_id: str, blocks: Mapping[int, bytes]) -> None:
        self.put({f"{terrain_id}-{number}": block for number, block in blocks.items()})

    def blocks(self, terrain_id: str, origin: BlockSource) -> BlockSource:
        """Asks `origin` only for those that are not here."""

        def through_cache(numbers: Sequence[int]) -> list[bytes]:
            found = {number: block for number in numbers if (block := self.get(f"{terrain_id}-{number}"))}
            if missing := [number for number in numbers if number not in found]:
                fetched = dict(zip(missing, origin(missing), strict=True))
                self.keep_blocks(terrain_id, fetched)
                found |= fetched
            return [found[number] for number in numbers]

        return through_cache

    def _trim(self) -> None:
        files, room = [], self.megabytes * 2**20
        for entry in list(os.scandir(self.folder)):
            with suppress(FileNotFoundError):
                status = entry.stat()
                files.append((status.st_mtime_ns, max(status.st_size, _DISK_BLOCK), entry.path))
        for _, size, path in sorted(files, reverse=True):
            if (room := room - size) < 0:
                Path(path).unlink(missing_ok=True)


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4)
