"""Tells an elevation file's format from its bytes, and takes it out of its zip or gzip."""

import gzip
import hashlib
import io
import json
import re
import zipfile
import zlib
from typing import Literal, NamedTuple

from commplan.errors import InputError, shown, some
from commplan.terrain.reading.ascii_grid import is_ascii_grid
from commplan.terrain.schema import TerrainOptions

Driver = Literal["GTiff", "SRTMHGT", "DTED", "AAIGrid"]
MOST_BYTES = 2**30
MOST_MEMBERS = 1000
READER_VERSION = 1
"""Part of every id. Raise it when the same file would give other heights, as copies on disk are found by id."""
_HEAD = 4096
_HGT_SIZES = {2 * rows * columns for rows, columns in ((1201, 1201), (3601, 1801), (3601, 3601), (7201, 7201))}
_TILE = re.compile(r"(?<![a-z])([ns])(\d\d)[_ -]?([ew])(\d\d\d)(?!\d)", re.IGNORECASE | re.ASCII)
_FORMATS = "GeoTIFF, SRTM .hgt, DTED or an Esri ASCII grid"


class NoGridError(InputError):
    """The file is in none of the raster formats."""


class Source(NamedTuple):
    """One file, unpacked, with all that is needed to read it."""

    content: bytes
    driver: Driver
    options: TerrainOptions
    tile: str = ""
    """Where an HGT file lies, such as `N44W072`."""

    @property
    def id(self) -> str:
        reading = json.dumps([READER_VERSION, self.tile, self.options.crs, self.options.height_unit])
        return hashlib.sha256(reading.encode() + hashlib.sha256(self.content).digest()).hexdigest()[:32]


def identify(content: bytes, options: TerrainOptions) -> Source:
    name = options.name or ""
    try:
        if content.startswith(b"PK\x03\x04"):
            content, name, prj = _unzip(content)
            options = options.model_copy(update={"name": options.name or name[-255:], "crs": options.crs or prj})
        elif content.startswith(b"\x1f\x8b\x08"):
            content, name = _gunzip(content, name)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, OverflowError, RuntimeError, ValueError):
        raise InputError("", "The archive is cut short, damaged or has a password. Download it again.") from None
    require_size(len(content))
    driver = _driver(content[:_HEAD], len(content))
    if driver is None:
        raise _no_elevation(name, len(content))
    return Source(content, driver, options, _tile(name, options.name or "") if driver == "SRTMHGT" else "")


def require_size(size: int) -> None:
    if size > MOST_BYTES:
        limit = f"{MOST_BYTES // 2**20:,} MB"
        raise InputError("", f"Too large: the limit on a file is {limit}, unpacked. Cut it into tiles.")


def prj_text(content: bytes) -> str:
    return content.decode(json.detect_encoding(content), errors="replace").strip()


def _driver(head: bytes, size: int) -> Driver | None:
    if head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
        return "GTiff"
    if any(head.startswith(b"UHL1", label) for label in (0, 80, 160)):  # tape labels may come first
        return "DTED"
    if is_ascii_grid(head):
        return "AAIGrid"
    return "SRTMHGT" if size in _HGT_SIZES else None


def _no_elevation(name: str, size: int) -> InputError:
    if size and ".hgt" in name.lower():
        sizes = "2,884,802 bytes at 3″ or 25,934,402 at 1″"
        return InputError("", f"An .hgt tile has {sizes}, and this has {size:,}: it is cut short. Download it again.")
    what = "is not an elevation file" if size else "is empty"
    return NoGridError("", f"This {what}. Send {_FORMATS}; `gdal_translate` makes a GeoTIFF of any other format.")


def _tile(*names: str) -> str:
    """From the first name that has one."""
    for name in names:
        if found := _TILE.search(re.split(r"[/\\]", name)[-1]):
            north_south, lat, east_west, lon = (part.upper() for part in found.groups())
            if int(lat) > (89 if north_south == "N" else 90) or int(lon) > (179 if east_west == "E" else 180):
                raise InputError("/name", f"There is no tile {shown(found[0])} on the earth. Give the file's own name.")
            return f"{north_south}{lat}{east_west}{lon}"
    raise InputError("/name", "An .hgt file has its place only in its name. Give that name, such as `N44W072.hgt`.")


def _unzip(packed: bytes) -> tuple[bytes, str, str | None]:
    """The one elevation file in it, its name, and the `.prj` that goes with an ASCII grid."""
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        members = archive.infolist()
        if len(members) > MOST_MEMBERS:
            raise InputError("", f"The archive holds over {MOST_MEMBERS:,} files. Send one grid at a time.")
        # The other methods cannot be stopped part way through a block.
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise InputError("", "The archive is packed in an unusual way. Unpack it, and send the file itself.")

        def start(member: zipfile.ZipInfo, size: int) -> bytes:
            with archive.open(member) as stream:
                return stream.read(size)

        drivers = {
            m: _driver(start(m, _HEAD), m.file_size) for m in members if not m.filename.endswith((".ovr", ".num"))
        }
        found = [member for member, driver in drivers.items() if driver]
        if not found:
            largest = max(members, key=lambda member: member.file_size)
            raise _no_elevation(largest.filename, largest.file_size)
        if len(found) > 1:
            names = some(member.filename for member in found)
            raise InputError("", f"The archive holds several grids: {names}. Unpack it, and send one at a time.")
        (grid,) = found
        require_size(grid.file_size)
        beside = grid.filename.rpartition(".")[0].lower() + ".prj"
        prjs = (start(m, 10_000) for m in members if m.filename.lower() == beside and drivers[grid] == "AAIGrid")
        return start(grid, grid.file_size), grid.filename, next(map(prj_text, prjs), None)


def _gunzip(packed: bytes, name: str) -> tuple[bytes, str]:
    has_name, has_extra = (bool(packed[3:4] and packed[3] & flag) for flag in (8, 4))
    own_name = packed[10:265].partition(b"\0")[0].decode("latin-1") if has_name and not has_extra else ""
    with gzip.GzipFile(fileobj=io.BytesIO(packed)) as stream:
        head = stream.read(_HEAD)
        # With no signature it can only be HGT, so there is no need to unpack more than the largest of those.
        content = head + stream.read(MOST_BYTES if _driver(head, 0) else max(_HGT_SIZES))
    return content, own_name if _TILE.search(own_name) else name
