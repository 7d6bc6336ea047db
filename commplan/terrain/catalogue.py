"""Where the names in a problem's `terrain` and `land_cover` are looked up. The service puts its own catalogues here."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path

from commplan.errors import InputError, shown
from commplan.terrain.blocks import Grid
from commplan.terrain.demo import DEMO, demo
from commplan.terrain.disk_cache import DiskCache
from commplan.terrain.elevation import Elevation
from commplan.terrain.extent import Extent
from commplan.terrain.folder import Folder
from commplan.terrain.land_cover.schema import LandCoverOptions
from commplan.terrain.land_cover.stored import CoverFile
from commplan.terrain.local_files import LocalFile, files_named, naming, passed_over_in
from commplan.terrain.schema import TerrainNames

Catalogue = Callable[[TerrainNames], list[Elevation]]
"""Loads no cells. Raises `InputError` with a pointer into the list, such as `/2`."""
CoverCatalogue = Callable[[TerrainNames], list[CoverFile]]


def local_catalogue(names: TerrainNames) -> list[Elevation]:
    """`demo`, paths, and the files in COMMPLAN_TERRAIN_DIR by their ids."""
    if names == "auto":
        return [demo(), *distinct(_terrain_dir().elevations())]
    return distinct(elevation for index, name in enumerate(names) for elevation in _local(name, f"/{index}"))


def _local(name: str, pointer: str) -> list[Elevation]:
    if name == DEMO:
        return [demo()]
    if is_id(name) and (known := _terrain_dir().find(name, or_revised=True)):
        return [Grid.elevation(*known)]
    files, passed_over = files_named(name, pointer), passed_over_in(name)
    return [replace(_opened(file, pointer), passed_over=passed_over) for file in files]


def _opened(file: LocalFile, pointer: str) -> Elevation:
    with naming(file.path.name, pointer):
        grid, blocks = file.open(DiskCache())
    return grid.elevation(blocks)


def _terrain_dir() -> Folder:
    folder = os.environ.get("COMMPLAN_TERRAIN_DIR")
    if folder and not Path(folder).is_dir():
        raise InputError(
            "", f"COMMPLAN_TERRAIN_DIR is {shown(folder)}, which is not a folder. Correct it, or unset it."
        )
    return Folder(Path(folder) if folder else None, DiskCache())


def local_covers(names: TerrainNames) -> list[CoverFile]:
    if names == "auto":
        raise InputError("", '"auto" stands for the files of a service. Give the path of the land cover.')
    found = []
    for index, name in enumerate(names):
        for file in files_named(name, f"/{index}", LandCoverOptions):
            with naming(file.path.name, f"/{index}"):
                found.append(file.open_cover(DiskCache()))
    return found


def is_id(name: str) -> bool:
    return re.fullmatch("[0-9a-f]{32}", name) is not None


def reaching(elevations: Iterable[Elevation], extent: Extent) -> list[Elevation]:
    """Those that the ground in the extent may depend on. A file that was unread is read now, if it is one."""

    def reaches(one: Elevation) -> bool:
        return bool(extent.padded(2 * one.info.cell_size).overlap(one.info.bounds))

    opened = (one.opened() for one in elevations if reaches(one))
    return list({one.info.id: one for one in opened if one is not None and reaches(one)}.values())


def distinct(elevations: Iterable[Elevation]) -> list[Elevation]:
    return list({elevation.info.id: elevation for elevation in elevations}.values())


_current: ContextVar[tuple[Catalogue, CoverCatalogue]] = ContextVar(
    "catalogues", default=(local_catalogue, local_covers)
)


@contextmanager
def using(catalogue: Catalogue, covers: CoverCatalogue = lambda _names: []) -> Iterator[None]:
    """For the requests that are validated inside it. They keep what they found."""
    token = _current.set((catalogue, covers))
    try:
        yield
    finally:
        _current.reset(token)


def find_terrain(names: TerrainNames) -> list[Elevation]:
    return _current.get()[0](names)


def find_land_cover(names: TerrainNames) -> list[CoverFile]:
    return _current.get()[1](names)
