"""Terrain and land cover in the store: a hash for each file, with its grid and its blocks.

A key lists its own files, and a job holds those that it uses. A file goes when it is neither listed nor held. One from
the operator's folder is copied here only for jobs that have yet to end. It outlasts the last of them by
`UNHELD_SECONDS`, unless the room is needed.
"""

import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial

from pydantic import TypeAdapter
from redis import RedisError

from commplan.errors import InputError
from commplan.terrain.blocks import BlockSource, Grid, Packed, pack_overviews
from commplan.terrain.catalogue import Catalogue, CoverCatalogue
from commplan.terrain.demo import DEMO, demo
from commplan.terrain.disk_cache import DiskCache
from commplan.terrain.elevation import Elevation
from commplan.terrain.land_cover.stored import CoverFile, CoverGrid
from commplan.terrain.schema import MOST_FILES
from workers.settings import MEGABYTE
from workers.store.connection import UNHELD_SECONDS, RefusedError, Store, key
from workers.store.jobs import QueueFullError
from workers.store.records import FINEST_STEP
from workers.store.statistics import read_memory

OPERATOR = "operator"
"""The owner of the copies of the operator's files."""
BLOCKS_AT_ONCE = 32
"""A few megabytes, so that no command holds Redis up."""
_EITHER_GRID: TypeAdapter[Grid | CoverGrid] = TypeAdapter(Grid | CoverGrid)


class TerrainFullError(RefusedError):
    pass


class NoSuchTerrainError(RefusedError):
    def __init__(self, detail: str = "There is no such terrain. `GET /v1/terrain` lists what this key sees.") -> None:
        super().__init__(detail)


@dataclass(frozen=True)
class StoredTerrain:
    """One owner's."""

    store: Store
    owner: str

    def reference(self, terrain_id: str) -> str:
        """How a job's record names it."""
        return f"{self.owner}:{terrain_id}"

    def listed(self, among: Sequence[str] | None = None) -> dict[str, Grid]:
        """By id, in the order of the ids."""
        return {grid.info.id: grid for grid in self._listed(among) if isinstance(grid, Grid)}

    def listed_covers(self, among: Sequence[str] | None = None) -> dict[str, CoverGrid]:
        return {grid.info.id: grid for grid in self._listed(among) if isinstance(grid, CoverGrid)}

    def _listed(self, among: Sequence[str] | None) -> list[Grid | CoverGrid]:
        ids = {member.decode() for member in self.store.redis.smembers(key("terrain-list", self.owner))}
        reads = self.store.redis.pipeline(transaction=False)
        for terrain_id in sorted(ids if among is None else ids.intersection(among)):
            reads.hget(self._key(terrain_id), "grid")
        return [_EITHER_GRID.validate_json(stored) for stored in reads.execute() if stored]

    def grid(self, terrain_id: str) -> Grid | CoverGrid | None:
        """Listed, or only held."""
        stored = self.store.redis.hget(self._key(terrain_id), "grid")
        return _EITHER_GRID.validate_json(stored) if stored else None

    def elevation(self, grid: Grid, cache: DiskCache) -> Elevation:
        return grid.elevation(self.blocks(grid, cache))

    def blocks(self, grid: Grid, cache: DiskCache) -> BlockSource:
        """A file that was stored with no overviews gets them when they are first asked for, in the cache."""
        made: dict[int, bytes] = {}

        def fetched(numbers: Sequence[int]) -> list[bytes]:
            if max(numbers) < grid.block_count or self.store.redis.hexists(self._key(grid.info.id), max(numbers)):
                return self._blocks(grid.info.id, numbers)
            if not made:
                cells = self.elevation(grid, cache).read(slice(None), slice(None))
                made.update(enumerate(pack_overviews(cells), grid.block_count))
                cache.keep_blocks(grid.info.id, made)
            return [made[number] for number in numbers]

        return cache.blocks(grid.info.id, fetched)

    def cover(self, grid: CoverGrid, cache: DiskCache) -> CoverFile:
        return CoverFile(grid, cache.blocks(grid.info.id, partial(self._blocks, grid.info.id)))

    def add(self, packed: Packed[Grid] | Packed[CoverGrid], most_mb: float) -> None:
        grid, blocks = packed
        size = sum(map(len, blocks))
        if not self.enlist(grid, most_mb, size):
            with self._staged(grid, lambda numbers: [blocks[number] for number in numbers], len(blocks)) as staged:
                if not self.enlist(grid, most_mb, size, staged, len(blocks)):
                    raise RedisError("the staged terrain was lost")

    def enlist(self, grid: Grid | CoverGrid, most_mb: float, size: int = 0, staged: str = "", count: int = 0) -> bool:
        """False if the key has room, but the blocks are neither stored nor `staged`."""
        limits = round(most_mb * MEGABYTE), MOST_FILES
        described = grid.model_dump_json(), count, size
        verdict = self.store.run("add_terrain", self.owner, grid.info.id, staged, *described, *limits)
        if verdict == b"too_many":
            raise TerrainFullError(
                f"This key has its limit of {MOST_FILES:,} elevation files and land covers. Delete some."
            )
        if verdict == b"too_large":
            raise TerrainFullError(
                f"This key's terrain would pass its limit of {most_mb:,g} MB (COMMPLAN_MAX_TERRAIN_MB). "
                "Delete some, and the jobs that use it."
            )
        return bool(verdict == b"listed")

    def copy_for_a_job(self, grid: Grid, blocks: BlockSource, asker: str) -> None:
        """It stays for `UNHELD_SECONDS` at least, in which the job must take hold of it."""
        name, redis = self._key(grid.info.id), self.store.redis
        redis.srem(key("idle-copies"), grid.info.id)
        if not (redis.expire(name, UNHELD_SECONDS, xx=True) or redis.exists(name)):
            self._make_room(asker)
            with self._staged(grid, blocks, grid.block_count) as staged:
                self.store.run("copy_terrain", self.reference(grid.info.id), staged, grid.block_count)

    def _make_room(self, asker: str) -> None:
        """So that copies do not fill the store, which would refuse every key."""
        if self._share_used() > 0.5:
            self.store.run("drop_idle_copies")
        if self._share_used() > 0.75 and self.store.redis.exists(key("jobs-with-copies", asker)):
            raise QueueFullError(
                "The job store has no room for another of the operator's elevation files while this key's jobs hold "
                "others. Wait for some of them to end."
            )

    def _share_used(self) -> float:
        memory = read_memory(self.store)
        return memory[0] / memory[1] if memory and memory[1] else 0.0

    def delete(self, terrain_id: str) -> bool:
        """Whether it was listed."""
        return bool(self.store.run("delete_terrain", self.owner, terrain_id))

    def _key(self, terrain_id: str) -> str:
        return key("terrain", self.reference(terrain_id))

    @contextmanager
    def _staged(self, grid: Grid | CoverGrid, blocks: BlockSource, count: int) -> Iterator[str]:
        """Written bit by bit under a name of its own, which expires if this process dies."""
        name, redis = key("terrain-upload", uuid.uuid4().hex), self.store.redis
        try:
            redis.hset(name, "grid", grid.model_dump_json())
            for batch in _batches(range(count)):
                redis.expire(name, UNHELD_SECONDS)
                redis.hset(name, mapping=dict(zip(batch, blocks(batch), strict=True)))
            yield name
        finally:
            with suppress(RedisError):
                redis.unlink(name)

    def _blocks(self, terrain_id: str, numbers: Sequence[int]) -> list[bytes]:
        found = [block for batch in _batches(numbers) for block in self.store.redis.hmget(self._key(terrain_id), batch)]
        if None in found:
            raise _gone(terrain_id)
        return found


def job_catalogue(
    store: Store, references: Sequence[str], cache: DiskCache, operators: Callable[[str], Elevation] | None = None
) -> Catalogue:
    """Whatever a stored job's `terrain` says, it stands for the files that it did when the job was submitted.

    `operators` finds one of the operator's by its id, for a job that may have ended.
    """

    def held() -> Iterator[Elevation]:
        for reference in references:
            owner, _, terrain_id = reference.partition(":")
            if reference == DEMO:
                yield demo()
            elif owner == OPERATOR and operators is not None:
                yield operators(terrain_id)
            elif terrain_id and isinstance((found := _held(store, reference))[1], Grid):
                yield found[0].elevation(found[1], cache)

    return lambda _names: [replace(one, sets_step=FINEST_STEP in references) for one in held()]


def job_covers(store: Store, references: Sequence[str], cache: DiskCache) -> CoverCatalogue:
    """As `job_catalogue`, for its `land_cover`."""

    def held(_names: object) -> list[CoverFile]:
        files = (_held(store, one) for one in references if ":" in one and not one.startswith(f"{OPERATOR}:"))
        return [stored.cover(grid, cache) for stored, grid in files if isinstance(grid, CoverGrid)]

    return held


def _held(store: Store, reference: str) -> tuple[StoredTerrain, Grid | CoverGrid]:
    owner, terrain_id = reference.split(":")
    stored = StoredTerrain(store, owner)
    if (grid := stored.grid(terrain_id)) is None:
        raise _gone(terrain_id)
    return stored, grid


def _batches(numbers: Sequence[int]) -> Iterator[list[int]]:
    return (list(numbers[start : start + BLOCKS_AT_ONCE]) for start in range(0, len(numbers), BLOCKS_AT_ONCE))


def _gone(terrain_id: str) -> InputError:
    return InputError("", f"The terrain {terrain_id} is no longer stored. Upload it, and try again.")
