"""Files of elevations or land cover on this machine. Each is read once, and after that comes from the disk cache."""

import hashlib
import io
import os
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from urllib.parse import parse_qsl

from filelock import FileLock

from commplan.errors import InputError, shown
from commplan.schema.validation import validated
from commplan.terrain.blocks import BlockSource, Grid, Packed
from commplan.terrain.disk_cache import DiskCache
from commplan.terrain.elevation import READER_VERSION
from commplan.terrain.land_cover.schema import LandCoverOptions
from commplan.terrain.land_cover.stored import CoverFile, CoverGrid
from commplan.terrain.layers import is_named_elevation, without_auxiliary
from commplan.terrain.reading import binary_grid
from commplan.terrain.reading.source import identify, prj_text, require_size, takes_prj
from commplan.terrain.schema import FileOptions, TerrainOptions

SUFFIXES = (".tif", ".tiff", ".hgt", ".dt0", ".dt1", ".dt2", ".asc", ".xyz", ".bil", ".flt", ".zip", ".gz")
_COVER_SUFFIXES = (".tif", ".tiff", ".asc", ".zip", ".gz", ".geojson", ".gpkg")
AnyGrid = TypeVar("AnyGrid", Grid, CoverGrid)
GRIDS = DiskCache("terrain-grids", 256)


class LocalFile(NamedTuple):
    path: Path
    options: FileOptions
    """Their class says whether it is read as terrain or as land cover."""
    stamp: tuple[int, int, int]
    """Changes when the file does."""

    @classmethod
    def at(cls, path: Path, options: FileOptions | None = None) -> "LocalFile":
        """A grid with no coordinate system takes that of the `.prj` beside it."""
        options = options or TerrainOptions()
        try:
            status, crs = path.stat(), options.crs
            changed = max(status.st_ctime_ns, (_header_of(path) or path).stat().st_ctime_ns)
            prj = _beside(path, ".prj")
            if crs is None and prj and (_header_of(path) or takes_prj(_start(path, 4096))):
                crs = prj_text(_start(prj, 10_000))
        except OSError as fault:
            raise _unreadable(fault) from None
        name = options.name or os.fsencode(path.name).decode(errors="replace")
        options = type(options).model_validate(dict(options) | {"name": name, "crs": crs})
        return cls(path.absolute(), options, (status.st_size, status.st_mtime_ns, changed))

    @property
    def entry(self) -> str:
        """Names what the cache knows of it."""
        return hashlib.sha256(ascii((READER_VERSION, self)).encode()).hexdigest()[:32]

    def content(self) -> bytes:
        """A binary grid comes in a zip with its header, as it would be uploaded."""
        require_size(self.stamp[0])
        try:
            if (header := _header_of(self.path)) is None:
                return self.path.read_bytes()
            with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
                archive.writestr(f"grid{self.path.suffix}", self.path.read_bytes())
                archive.writestr("grid.hdr", _start(header, 10_000))
            return packed.getvalue()
        except OSError as fault:
            raise _unreadable(fault) from None

    def open(self, cache: DiskCache) -> tuple[Grid, BlockSource]:
        return self._opened(Grid, cache)

    def open_cover(self, cache: DiskCache) -> CoverFile:
        return CoverFile(*self._opened(CoverGrid, cache))

    def _opened(self, kind: type[AnyGrid], cache: DiskCache) -> tuple[AnyGrid, BlockSource]:
        if not (known := GRIDS.get(self.entry)):
            with _alone(self.entry):
                if not (known := GRIDS.get(self.entry)):
                    made, blocks = _read(self)
                    known = made.model_dump_json().encode()
                    cache.keep_blocks(made.info.id, dict(enumerate(blocks)))
                    GRIDS.put({self.entry: known, f"{made.info.id}-grid": known})
        grid = kind.model_validate_json(known)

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
    """Of elevation files, without the auxiliary layers among them. Of two that overlap, the first is used."""
    found = _all_in(folder, suffixes)
    if suffixes is not SUFFIXES:
        return found
    return sorted(without_auxiliary(found, lambda path: path.name), key=lambda path: not is_named_elevation(path.name))


def passed_over_in(name: str) -> tuple[str, ...]:
    """The names of the auxiliary layers, if `name` is that of a folder."""
    folder = Path(name if os.path.isdir(name) else name.rpartition("?")[0] or name)  # noqa: PTH112
    if not os.path.isdir(folder):  # noqa: PTH112 - pathlib raises for a name that is too long
        return ()
    return tuple(path.name for path in set(_all_in(folder, SUFFIXES)).difference(paths_in(folder)))


def _all_in(folder: Path, suffixes: Sequence[str]) -> list[Path]:
    found = (path for path in folder.rglob("*") if path.suffix.lower() in suffixes and not path.name.startswith("."))
    return sorted(path for path in found if path.is_file() and not path.name.lower().endswith(".tar.gz"))


@contextmanager
def _alone(entry: str) -> Iterator[None]:
    """Processes that want the same file take turns, so that it is read once. Without a cache they cannot."""
    with ExitStack() as held:
        with suppress(OSError):
            (locks := GRIDS.folder.with_name("terrain-locks")).mkdir(mode=0o700, parents=True, exist_ok=True)
            held.enter_context(FileLock(locks / entry[:3]))
        yield


@lru_cache(maxsize=1)
def _read(file: LocalFile) -> Packed[Any]:
    if isinstance(file.options, LandCoverOptions):
        from commplan.terrain.land_cover.reader import read_land_cover

        return read_land_cover(file.content(), file.options)
    from commplan.terrain.reading.reader import read_elevation

    assert isinstance(file.options, TerrainOptions)
    return read_elevation(identify(file.content(), file.options))


def _beside(path: Path, suffix: str) -> Path | None:
    return next((other for other in map(path.with_suffix, (suffix, suffix.upper())) if other.is_file()), None)


def _header_of(path: Path) -> Path | None:
    return _beside(path, ".hdr") if path.suffix.lower() in binary_grid.SUFFIXES else None


def _start(path: Path, size: int) -> bytes:
    with path.open("rb") as stream:
        return stream.read(size)


def _unreadable(fault: OSError) -> InputError:
    return InputError("", f"The file cannot be read: {fault.strerror}.")
