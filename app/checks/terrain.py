"""The terrain that one key sees: `demo`, its own and the operator's. No name is ever taken for a path."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path

from commplan.errors import InputError, shown
from commplan.terrain.blocks import BlockSource, Grid
from commplan.terrain.catalogue import distinct, id_among, is_id
from commplan.terrain.demo import DEMO, demo
from commplan.terrain.disk_cache import DiskCache
from commplan.terrain.elevation import READER_VERSION, Elevation, revised_id
from commplan.terrain.land_cover.schema import LandCoverInfo, LandCoverOptions
from commplan.terrain.land_cover.stored import CoverFile
from commplan.terrain.local_files import LocalFile, open_folder
from commplan.terrain.reading.source import identify
from commplan.terrain.schema import TerrainInfo, TerrainNames, TerrainOptions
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
    def in_folder(self) -> dict[str, tuple[Grid, BlockSource]]:
        return open_folder(self.folder, self.cache) if self.folder else {}

    def find(self, names: TerrainNames) -> list[Elevation]:
        """A `Catalogue`."""
        held = job_catalogue(self.store, self.held, self.cache)("auto")
        own = self.own.listed(None if names == "auto" else names)
        self._own_found |= own.keys()
        found, at_hand = [], {DEMO: demo()} | {one.info.id: one for one in held}
        for index, name in enumerate([DEMO, *own, *self.in_folder, *at_hand] if names == "auto" else names):
            if name in at_hand:
                found.append(at_hand[name])
            elif name in own:
                found.append(self.own.elevation(own[name], self.cache))
            elif is_id(name) and (known := id_among(name, self.in_folder)):
                found.append(Grid.elevation(*self.in_folder[known]))
            else:
                cure = "Upload the file to `POST /v1/terrain` and give its id; `GET /v1/terrain` lists them."
                raise InputError(f"/{index}", f"There is no terrain {shown(name)}. {cure}")
        return distinct(found)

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
        if copies.reference(terrain_id) not in self.held:
            copies.copy_for_a_job(*self.in_folder[terrain_id])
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


def describe(names: TerrainNames, visible: VisibleTerrain) -> list[TerrainInfo]:
    return [found.info for found in visible.find(names)]


def read_ahead(path: Path, cache: DiskCache) -> None:
    """So that no request has to wait while one of the operator's files is read for the first time."""
    LocalFile.at(path).open(cache)
