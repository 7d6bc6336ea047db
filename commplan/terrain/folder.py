"""The operator's folder of elevation files. A file is read when it is first needed, and others are left unread."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NoReturn

from affine import Affine
from pydantic_core import from_json, to_json

from commplan.errors import InputError
from commplan.terrain.blocks import BlockSource, Grid
from commplan.terrain.disk_cache import DiskCache
from commplan.terrain.elevation import Elevation, revised_id
from commplan.terrain.local_files import GRIDS, LocalFile, paths_in
from commplan.terrain.reading.source import identify, tile_corner
from commplan.terrain.schema import TerrainInfo, TerrainOptions

Opened = tuple[Grid, BlockSource]
Bounds = tuple[float, float, float, float]
FEW_BYTES = 2**21
"""New files that are this small together are read at once."""
EVERYWHERE = -180.0, -90.0, 180.0, 90.0
_WITH_HEADER = {".tif": "GTiff", ".tiff": "GTiff", ".dt0": "DTED", ".dt1": "DTED", ".dt2": "DTED"}


@dataclass(frozen=True, eq=False)
class UnreadFile(Elevation):
    """Only its name is true, and its bounds hold it."""

    open: Callable[[], Opened | None] = lambda: None

    def opened(self) -> Elevation | None:
        return Grid.elevation(*found) if (found := self.open()) else None


@dataclass
class Folder:
    """As it is at one moment."""

    path: Path | None
    cache: DiskCache
    _opened: dict[LocalFile, Opened | None] = field(default_factory=dict)

    @cached_property
    def files(self) -> list[LocalFile]:
        files = []
        for path in paths_in(self.path) if self.path else ():
            with suppress(InputError):
                files.append(LocalFile.at(path))
        return files

    @cached_property
    def unread(self) -> dict[LocalFile, None]:
        """In the order of their paths."""
        return dict.fromkeys(one for one in self.files if not (GRIDS.get(one.entry) or GRIDS.get(_fault_entry(one))))

    def elevations(self) -> list[Elevation]:
        """Those that can be read, or may be."""
        room, found = FEW_BYTES, list[Elevation]()
        for file in self.files:
            if file in self.unread and file.stamp[0] > room:
                found.append(self._stand_in(file))
            elif opened := self._open(file):
                room -= file.stamp[0] * (file in self.unread)
                found.append(Grid.elevation(*opened))
        return found

    def find(self, terrain_id: str, *, or_revised: bool = False) -> Opened | None:
        """A file may also answer to the id that it had under the first reader."""
        wanted = [terrain_id, revised_id(terrain_id)] if or_revised else [terrain_id]
        for file in self._that_may_be(wanted):
            if (opened := self._open(file)) and opened[0].info.id in wanted:
                return opened
        return None

    def removed(self, terrain_id: str) -> Opened:
        """What the cache still has of a file that has left the folder."""

        def gone(*_: object) -> NoReturn:
            cause = f"The job's terrain {terrain_id} has been changed or removed in the operator's folder."
            raise InputError("", f"{cause} Have it put back in COMMPLAN_TERRAIN_DIR, or submit the job again.")

        return Grid.model_validate_json(GRIDS.get(f"{terrain_id}-grid") or gone()), self.cache.blocks(terrain_id, gone)

    def _that_may_be(self, wanted: list[str]) -> Iterator[LocalFile]:
        yield from list(self._opened)
        yield from (file for file in self.files if file not in self.unread)
        for file in self.unread:
            first_id = _remembered(file, "id", _first_id)
            if first_id in wanted or revised_id(first_id) in wanted:
                yield file

    def _open(self, file: LocalFile) -> Opened | None:
        if file not in self._opened:
            self._opened[file] = None
            with suppress(InputError):
                self._opened[file] = None if GRIDS.get(_fault_entry(file)) else take_in(file, self.cache)
        return self._opened[file]

    def _stand_in(self, file: LocalFile) -> UnreadFile:
        about: dict[str, Any] = dict.fromkeys(("cell_size", "lowest", "highest", "void_share"), 0)
        bounds = _remembered(file, "bounds", _bounds)
        info = TerrainInfo(id=f"unread {file.entry}", name=file.options.name or "", bounds=bounds, warnings=[], **about)
        return UnreadFile(info, "", Affine.identity(), (0, 0), _never_read, open=partial(self._open, file))


def take_in(file: LocalFile, cache: DiskCache) -> Opened:
    """A file that cannot be read is noted, and is not tried again until it changes."""
    try:
        return file.open(cache)
    except InputError as fault:
        if "cannot be read:" not in str(fault):  # a disk or a network may recover
            GRIDS.put({_fault_entry(file): str(fault).encode(errors="replace")})
        raise


def fault_of(file: LocalFile) -> str | None:
    return stored.decode() if (stored := GRIDS.get(_fault_entry(file))) else None


def _fault_entry(file: LocalFile) -> str:
    return f"{file.entry}-fault"


def _never_read(_rows: slice, _columns: slice) -> NoReturn:
    raise AssertionError("an unread file must be opened first")


def _remembered(file: LocalFile, what: str, find: Callable[[LocalFile], object]) -> Any:
    if (stored := GRIDS.get(name := f"{file.entry}-{what}")) is None:
        GRIDS.put({name: (stored := to_json(find(file)))})
    return from_json(stored)


def _first_id(file: LocalFile) -> str:
    assert isinstance(file.options, TerrainOptions)
    try:
        return identify(file.content(), file.options).id
    except InputError:
        return ""


def _bounds(file: LocalFile) -> Bounds:
    """Generous ones, from its name or its header. The whole globe where only reading it would tell."""
    name = file.path.name.lower()
    if name.endswith((".hgt", ".hgt.zip", ".hgt.gz")) and (corner := tile_corner(name)):
        return corner[0] - 0.01, corner[1] - 0.01, corner[0] + 1.01, corner[1] + 1.01
    if (driver := _WITH_HEADER.get(file.path.suffix.lower())) is None:
        return EVERYWHERE
    import rasterio
    from rasterio.warp import transform_bounds

    from commplan.terrain.reading.raster import GDAL_SETTINGS

    # GDAL has many kinds of error, and reading the file will name the fault.
    with suppress(Exception), warnings.catch_warnings(action="ignore"), rasterio.Env(**GDAL_SETTINGS):
        with rasterio.open(file.path, driver=driver) as raster:
            x, y = zip(
                *(raster.transform @ (a, b) for a in (-4, raster.width + 4) for b in (-4, raster.height + 4)),
                strict=True,
            )
            west, south, east, north = transform_bounds(raster.crs, "EPSG:4326", min(x), min(y), max(x), max(y))
        if abs(west) + abs(south) + abs(east) + abs(north) < 1000:
            return west - 0.01, south - 0.01, east + 0.01, north + 0.01
    return EVERYWHERE
