"""The terrain that one key sees: `demo`, its own and the operator's. No name is ever taken for a path."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path

from commplan.errors import InputError, shown
from commplan.reuse import reused
from commplan.terrain.blocks import Grid
from commplan.terrain.catalogue import distinct, is_id
from commplan.terrain.demo import DEMO, demo
from commplan.terrain.disk_cache import DiskCache
from commplan.terrain.elevation import READER_VERSION, Elevation, revised_id
from commplan.terrain.folder import Folder, Opened, UnreadFile, fault_of, take_in
from commplan.terrain.land_cover.schema import LandCoverInfo, LandCoverOptions
from commplan.terrain.land_cover.stored import CoverFile
from commplan.terrain.local_files import LocalFile
from commplan.terrain.reading.source import identify
from commplan.terrain.schema import TerrainInfo, TerrainList, TerrainNames, TerrainOptions
from workers.store.connection import Store
from workers.store.terrain import OPERATOR, StoredTerrain, job_catalogue, job_covers

_store_at = cache(Store)


@dataclass
class VisibleTerrain:
    """Made for one request, and sent to the process that checks it."""

    redis_url: str = field(repr=False)
    owner: str
    folder: Path | None
    cache: DiskCache
    held: Sequence[str] = ()
    """The references of a job that the request builds on. Its files may be named even if they have been deleted."""
    _own_found: set[str] = field(default_factory=set)

    @property
    def store(self) -> Store:
        return _store_at(self.redis_url)

    @property
    def own(self) -> StoredTerrain:
        return StoredTerrain(self.store, self.owner)

    @cached_property
    def in_folder(self) -> Folder:
        return Folder(self.folder, self.cache)

    def operators_file(self, terrain_id: str) -> Elevation:
        """One that a job used. Its copy leaves the store soon after the job has ended."""
        return Grid.elevation(*self._operators(terrain_id))

    def _operators(self, terrain_id: str) -> Opened:
        if found := self.in_folder.find(terrain_id):
            return found
        copies = StoredTerrain(self.store, OPERATOR)
        if isinstance(grid := copies.grid(terrain_id), Grid):
            return grid, copies.blocks(grid, self.cache)
        return self.in_folder.removed(terrain_id)

    @cached_property
    def _at_hand(self) -> dict[str, Elevation]:
        found = [demo()]
        for reference in self.held:
            with suppress(InputError):  # a request that needs a file which has gone is refused for that
                found += job_catalogue(self.store, [reference], self.cache, self.operators_file)("auto")
        return {one.info.id: one for one in found}

    def find(self, names: TerrainNames) -> list[Elevation]:
        """A `Catalogue`."""
        return reused("terrain", lambda: tuple(names), lambda: self._find(names))

    def _find(self, names: TerrainNames) -> list[Elevation]:
        own = self.own.listed(None if names == "auto" else names)
        self._own_found |= own.keys()
        found, at_hand = [], self._at_hand
        for index, name in enumerate([DEMO, *own] if names == "auto" else names):
            if name in at_hand:
                found.append(at_hand[name])
            elif name in own:
                found.append(self.own.elevation(own[name], self.cache))
            elif is_id(name) and (known := self.in_folder.find(name, or_revised=True)):
                found.append(Grid.elevation(*known))
            else:
                cure = "Upload the file to `POST /v1/terrain` and give its id; `GET /v1/terrain` lists them."
                raise InputError(f"/{index}", f"There is no terrain {shown(name)}. {cure}")
        return distinct([*found, *self.in_folder.elevations(), *at_hand.values()] if names == "auto" else found)

    def find_covers(self, names: TerrainNames) -> list[CoverFile]:
        """A `CoverCatalogue`."""
        held = job_covers(self.store, self.held, self.cache)("auto")
        own = self.own.listed_covers(None if names == "auto" else names)
        known = {name: self.own.cover(grid, self.cache) for name, grid in own.items()} | {
            one.info.id: one for one in held
        }
        for index, name in enumerate(() if names == "auto" else names):
            if name not in known:
                cure = "Upload the file to `POST /v1/land-cover` and give its id; `GET /v1/land-cover` lists them."
                raise InputError(f"/{index}", f"There is no land cover {shown(name)}. {cure}")
        return [known[name] for name in dict.fromkeys(known if names == "auto" else names)]

    def share_with_workers(self, found: Elevation) -> str:
        """Its reference in the store."""
        terrain_id = found.info.id
        if terrain_id == DEMO:
            return DEMO
        if terrain_id in self._own_found or self.own.reference(terrain_id) in self.held:
            return self.own.reference(terrain_id)
        copies = StoredTerrain(self.store, OPERATOR)
        copies.copy_for_a_job(*self._operators(terrain_id), self.owner)
        return copies.reference(terrain_id)


def upload(content: bytes, options: TerrainOptions, visible: VisibleTerrain, most_mb: float) -> TerrainInfo:
    from commplan.terrain.reading.reader import read_elevation

    source = identify(content, options)
    known = visible.own.grid(revised_id(source.id)) or visible.own.grid(source.id)
    if isinstance(known, Grid) and known.reader == READER_VERSION:
        known = known.named(source.options.name or known.info.name)
        if visible.own.enlist(known, most_mb):
            return known.info
    packed = read_elevation(source)
    visible.own.add(packed, most_mb)
    return packed.grid.info


def upload_cover(content: bytes, options: LandCoverOptions, visible: VisibleTerrain, most_mb: float) -> LandCoverInfo:
    from commplan.terrain.land_cover.reader import read_land_cover

    packed = read_land_cover(content, options)
    visible.own.add(packed, most_mb)
    return packed.grid.info


def describe(names: TerrainNames, visible: VisibleTerrain) -> TerrainList:
    found = visible.find(names)
    read = [one.info for one in found if not isinstance(one, UnreadFile)]
    return TerrainList(terrain=read, pending=len(found) - len(read))


def files_in(folder: Path, cache: DiskCache) -> dict[str, tuple[Path, bool]]:
    """By their entries in the cache: each one's path, and whether `read_ahead` has anything to do or to say."""
    found = Folder(folder, cache)
    return {one.entry: (one.path, one in found.unread or bool(fault_of(one))) for one in found.files}


def read_ahead(path: Path, cache: DiskCache) -> None:
    """So that no request has to wait while one of the operator's files is read for the first time."""
    if fault := fault_of(file := LocalFile.at(path)):
        raise InputError("", fault)
    take_in(file, cache)
