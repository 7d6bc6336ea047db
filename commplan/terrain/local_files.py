"""Files of elevations or land cover on this machine. Each is read once, and after that comes from the disk cache."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from urllib.parse import parse_qsl

from commplan.errors import InputError, shown
from commplan.schema.validation import validated
from commplan.terrain.blocks import BlockSource, Grid, Packed
from commplan.terrain.disk_cache import DiskCache
from commplan.terrain.land_cover.schema import LandCoverOptions
from commplan.terrain.land_cover.stored import CoverFile, CoverGrid
from commplan.terrain.reading.ascii_grid import is_ascii_grid
from commplan.terrain.reading.source import READER_VERSION, identify, prj_text, require_size
from commplan.terrain.schema import FileOptions, TerrainOptions

SUFFIXES = (".tif", ".tiff", ".hgt", ".dt0", ".dt1", ".dt2", ".asc", ".zip", ".gz")
_COVER_SUFFIXES = (".tif", ".tiff", ".asc", ".zip", ".gz", ".geojson", ".gpkg")
AnyGrid = TypeVar("AnyGrid", Grid, CoverGrid)
_GRIDS = DiskCache("terrain-grids", 256)


class LocalFile(NamedTuple):
    path: Path
    options: FileOptions
    """Their class says whether it is read as terrain or as land cover."""
    stamp: tuple[int, int, int]
    """Changes when the file does."""

    @classmethod
    def at(cls, path: Path, options: FileOptions | None = None) -> "LocalFile":
        """An ASCII grid takes its coordinate system from the `.prj` beside it."""
        options = options or TerrainOptions()
        try:
            status, crs = path.stat(), options.crs
            prjs = [prj for prj in (path.with_suffix(".prj"), path.with_suffix(".PRJ")) if prj.is_file()]
            if crs is None and prjs and is_ascii_grid(_start(path, 100)):
                crs = prj_text(_start(prjs[0], 10_000))
        except OSError as fault:
            raise _unreadable(fault) from None
        name = options.name or os.fsencode(path.name).decode(errors="replace")
        options = type(options).model_validate(dict(options) | {"name": name, "crs": crs})
        return cls(path.absolute(), options, (status.st_size, status.st_mtime_ns, status.st_ctime_ns))

    def content(self) -> bytes:
        require_size(self.stamp[0])
        try:
            return self.path.read_bytes()
        except OSError as fault:
            raise _unreadable(fault) from None

    def open(self, cache: DiskCache) -> tuple[Grid, BlockSource]:
        return self._opened(Grid, cache)

    def open_cover(self, cache: DiskCache) -> CoverFile:
        return CoverFile(*self._opened(CoverGrid, cache))

    def _opened(self, kind: type[AnyGrid], cache: DiskCache) -> tuple[AnyGrid, BlockSource]:
        entry = hashlib.sha256(ascii((READER_VERSION, self)).encode()).hexdigest()[:32]
        known = _GRIDS.get(entry)
        grid: AnyGrid = kind.model_validate_json(known) if known else _read(self).grid
        if not known:
            cache.keep_blocks(grid.info.id, dict(enumerate(_read(self).blocks)))
            _GRIDS.put({entry: grid.model_dump_json().encode()})

        def from_file(numbers: Sequence[int]) -> list[bytes]:
            packed = _read(self)
            if packed.grid.info.id != grid.info.id:
                raise InputError("", f"The file {grid.info.name} changed while in use. Try again.")
            return [packed.blocks[number] for number in numbers]

        return grid, cache.blocks(grid.info.id, from_file)


def files_named(name: str, pointer: str, kind: type[FileOptions] = TerrainOptions) -> list[LocalFile]:
    """A file, or those in a folder. Options may follow, as in `hill.asc?crs=EPSG:27700`."""
    exists = os.path.exists  # pathlib raises for a name that is too long
    text, _, query = (name, "", "") if exists(name) else name.rpartition("?")
    suffixes = SUFFIXES if kind is TerrainOptions else _COVER_SUFFIXES
    paths = [] if not exists(text) else [Path(text)] if Path(text).is_file() else paths_in(Path(text), suffixes)
    if not paths and kind is LandCoverOptions:
        raise InputError(pointer, f"There is no land cover {shown(name, 200)}. Give the path of a file or a folder.")
    if not paths:
        cure = "Give the path of an elevation file or of a folder of them, or `demo`."
        raise InputError(pointer, f"There is no terrain {shown(name, 200)}. {cure}")
    with naming(name, pointer):
        options = validated(kind, dict(parse_qsl(query, keep_blank_values=True)))
        return [LocalFile.at(path, options) for path in paths]


@contextmanager
def naming(file_name: str, pointer: str) -> Iterator[None]:
    """Makes a fault in a file one of the request that names the file."""
    try:
        yield
    except InputError as fault:
        option, detail = fault.errors[0]
        known = option[1:] in TerrainOptions.model_fields | LandCoverOptions.model_fields
        hint = f" (After a path: FILE?{option[1:]}=…)" * known
        raise InputError(pointer, f"{shown(file_name, 200)}: {detail}{hint}") from None


def paths_in(folder: Path, suffixes: Sequence[str] = SUFFIXES) -> list[Path]:
    found = (path for path in folder.rglob("*") if path.suffix.lower() in suffixes and not path.name.startswith("."))
    return sorted(path for path in found if path.is_file())


def open_folder(folder: Path, cache: DiskCache) -> dict[str, tuple[Grid, BlockSource]]:
    """The files in it that can be read, by id."""
    opened = {}
    for path in paths_in(folder):
        with suppress(InputError):
            if found := _open_if_readable(LocalFile.at(path), cache):
                opened[found[0].info.id] = found
    return opened


@lru_cache(maxsize=50_000)
def _open_if_readable(file: LocalFile, cache: DiskCache) -> tuple[Grid, BlockSource] | None:
    try:
        return file.open(cache)
    except InputError:
        return None


@lru_cache(maxsize=1)
def _read(file: LocalFile) -> Packed[Any]:
    if isinstance(file.options, LandCoverOptions):
        from commplan.terrain.land_cover.reader import read_land_cover

        return read_land_cover(file.content(), file.options)
    from commplan.terrain.reading.reader import read_elevation

    assert isinstance(file.options, TerrainOptions)
    return read_elevation(identify(file.content(), file.options))


def _start(path: Path, size: int) -> bytes:
    with path.open("rb") as stream:
        return stream.read(size)


def _unreadable(fault: OSError) -> InputError:
    return InputError("", f"The file cannot be read: {fault.strerror}.")
