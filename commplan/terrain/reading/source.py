"""Tells an elevation file's format from its bytes, and takes it out of its zip or gzip."""

import gzip
import hashlib
import io
import json
import re
import zipfile
import zlib
from contextlib import suppress
from typing import Literal, NamedTuple

from pyproj import CRS

from commplan.errors import InputError, shown
from commplan.terrain.layers import without_auxiliary
from commplan.terrain.reading import binary_grid
from commplan.terrain.reading.ascii_grid import is_ascii_grid
from commplan.terrain.reading.xyz_grid import is_xyz_grid
from commplan.terrain.schema import TerrainOptions

Driver = Literal["GTiff", "SRTMHGT", "DTED", "AAIGrid", "XYZ", "EHdr"]
MOST_BYTES = 2**30
MOST_MEMBERS = 1000
_HEAD = 4096
_ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b\x08"
_OLD_PRJ = re.compile(r"Projection\s+GEOGRAPHIC\s(?s:.*?)Datum\s+(WGS84|NAD83)\b", re.IGNORECASE)
_IN_FEET = re.compile(r"^Zunits\s+(?:feet|foot)\b", re.IGNORECASE | re.MULTILINE)
_HGT_SIZES = {2 * rows * columns for rows, columns in ((1201, 1201), (3601, 1801), (3601, 3601), (7201, 7201))}
_TILE = re.compile(r"(?<![a-z])([ns])(\d\d)[_ -]?([ew])(\d\d\d)(?!\d)", re.IGNORECASE | re.ASCII)
_FORMATS = "GeoTIFF, SRTM .hgt, DTED, an Esri ASCII grid, an XYZ grid, or BIL or GridFloat zipped with its .hdr"


class NoGridError(InputError):
    """The file is in none of the raster formats."""


class Source(NamedTuple):
    """One file, unpacked, with all that is needed to read it."""

    content: bytes
    driver: Driver
    options: TerrainOptions
    tile: str = ""
    """Where an HGT file lies, such as `N44W072`."""
    member: str = ""
    """Its name in its archive."""
    header: str = ""
    """The `.hdr` of a binary grid."""
    others: tuple["Source", ...] = ()
    """The archive's further tiles."""

    @property
    def id(self) -> str:
        more = [self.header, *(other.id for other in self.others)] if self.header or self.others else []
        reading = json.dumps([1, self.tile, self.options.crs, self.options.height_unit, *more])
        return hashlib.sha256(reading.encode() + hashlib.sha256(self.content).digest()).hexdigest()[:32]


def identify(content: bytes, options: TerrainOptions) -> Source:
    try:
        if not content.startswith(_ZIP):
            return _single(content, options.name or "", options)
        first, *others = _unzip(content, options, MOST_BYTES, nested=False)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, OverflowError, RuntimeError, ValueError):
        raise InputError("", "The archive is cut short, damaged or has a password. Download it again.") from None
    named = first.options.model_copy(update={"name": options.name or first.member[-255:]})
    return first._replace(options=named, others=tuple(others))


def _single(content: bytes, name: str, options: TerrainOptions, header: str = "") -> Source:
    if content.startswith(_GZIP) and not header:
        content, name = _gunzip(content, name)
    require_size(len(content))
    if not header and name.lower().endswith((".bil", ".flt")):
        raise InputError(
            "",
            "A BIL or GridFloat file does not hold its own size or position. Send it in a zip with its .hdr and .prj.",
        )
    driver = "EHdr" if header else _driver(content[:_HEAD], len(content))
    if driver is None and content.startswith(b"ustar", 257):
        raise NoGridError("", "This is a tar archive. Unpack it, and send the elevation file or name its folder.")
    if driver is None:
        raise _no_elevation(name, len(content))
    return Source(
        content, driver, options, _tile(name, options.name or "") if driver == "SRTMHGT" else "", header=header
    )


def require_size(size: int) -> None:
    if size > MOST_BYTES:
        limit = f"{MOST_BYTES // 2**20:,} MB"
        raise InputError("", f"Too large: the limit on a file is {limit}, unpacked. Cut it into tiles.")


def prj_text(content: bytes) -> str:
    """The USGS writes its `.prj` files in ArcInfo's form, which is older than WKT."""
    text = content.decode(json.detect_encoding(content), errors="replace").strip()
    if (old := _OLD_PRJ.match(text)) is None:
        return text
    code = {"WGS84": "EPSG:4326", "NAD83": "EPSG:4269"}[old[1].upper()]
    return CRS(f"{code}+8050").to_wkt() if _IN_FEET.search(text) else code  # with feet above sea level


def takes_prj(head: bytes) -> bool:
    """Whether it is a grid of text, which has no coordinate system of its own."""
    return _driver(head, 0) in ("AAIGrid", "XYZ")


def _driver(head: bytes, size: int) -> Driver | None:
    if head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
        return "GTiff"
    if any(head.startswith(b"UHL1", label) for label in (0, 80, 160)):  # tape labels may come first
        return "DTED"
    if is_ascii_grid(head):
        return "AAIGrid"
    if is_xyz_grid(head):
        return "XYZ"
    return "SRTMHGT" if size in _HGT_SIZES else None


def _no_elevation(name: str, size: int) -> InputError:
    if size and ".hgt" in name.lower():
        sizes = "2,884,802 bytes at 3″ or 25,934,402 at 1″"
        return InputError("", f"An .hgt tile has {sizes}, and this has {size:,}: it is cut short. Download it again.")
    what = "is not an elevation file" if size else "is empty"
    return NoGridError("", f"This {what}. Send {_FORMATS}; `gdal_translate` makes a GeoTIFF of any other format.")


def tile_corner(name: str) -> tuple[int, int] | None:
    """The west and the south of the tile in a name such as `N44W072.hgt`, if it names just one."""
    if len(found := _TILE.findall(name.lower())) != 1:
        return None
    north, lat, east, lon = found[0]
    return int(lon) * (1 if east == "e" else -1), int(lat) * (1 if north == "n" else -1)


def _tile(*names: str) -> str:
    """From the first name that has one."""
    for name in names:
        if found := _TILE.search(re.split(r"[/\\]", name)[-1]):
            north_south, lat, east_west, lon = (part.upper() for part in found.groups())
            if int(lat) > (89 if north_south == "N" else 90) or int(lon) > (179 if east_west == "E" else 180):
                raise InputError("/name", f"There is no tile {shown(found[0])} on the earth. Give the file's own name.")
            return f"{north_south}{lat}{east_west}{lon}"
    raise InputError(
        "/name", "An .hgt file holds its position only in its file name. Give that name, such as `N44W072.hgt`."
    )


def _unzip(packed: bytes, options: TerrainOptions, room: int, *, nested: bool) -> list[Source]:
    """The grids in it, without their quality layers. Each may be packed once more. `room` is in bytes, unpacked."""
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

        by_name = {member.filename.lower(): member for member in members}

        def beside(member: zipfile.ZipInfo, suffix: str) -> str:
            found = by_name.get(member.filename.rpartition(".")[0].lower() + suffix)
            return prj_text(start(found, 10_000)) if found else ""

        def header(member: zipfile.ZipInfo) -> str:
            name = member.filename.lower()
            stated = beside(member, ".hdr") if name.endswith(binary_grid.SUFFIXES) else ""
            return f"pixeltype float\n{stated}" if stated and name.endswith(".flt") else stated

        def is_grid(member: zipfile.ZipInfo) -> bool:
            name = member.filename.lower()
            if name.endswith((".ovr", ".num", ".swb", ".stx", ".hdr")) or re.search(r"(^|/)\._", name):
                return False
            packs_one = not nested and name.endswith((".zip", ".gz"))
            return bool(packs_one or header(member) or _driver(start(member, _HEAD), member.file_size))

        sources: list[Source] = []
        grids = sorted(filter(is_grid, members), key=lambda member: member.filename)
        for member in without_auxiliary(grids, lambda member: member.filename):
            left = room - sum(len(source.content) for source in sources)
            require_size(MOST_BYTES - left + member.file_size)
            content, own = start(member, member.file_size), options
            if options.crs is None and (header(member) or takes_prj(content[:_HEAD])):
                own = options.model_copy(update={"crs": beside(member, ".prj") or None})
            with suppress(NoGridError):  # an inner archive may hold something else
                if content.startswith(_ZIP) and not nested:
                    sources += _unzip(content, options, left - len(content), nested=True)
                else:
                    sources.append(
                        _single(content, member.filename, own, header(member))._replace(member=member.filename)
                    )
        if not sources:
            largest = max(members, key=lambda member: member.file_size)
            raise _no_elevation(largest.filename, largest.file_size)
        # A table of three columns beside a raster is more likely its control points than another grid.
        return [source for source in sources if source.driver != "XYZ"] or sources


def _gunzip(packed: bytes, name: str) -> tuple[bytes, str]:
    has_name, has_extra = (bool(packed[3:4] and packed[3] & flag) for flag in (8, 4))
    own_name = packed[10:265].partition(b"\0")[0].decode("latin-1") if has_name and not has_extra else ""
    with gzip.GzipFile(fileobj=io.BytesIO(packed)) as stream:
        head = stream.read(_HEAD)
        # With no signature it can only be HGT, so there is no need to unpack more than the largest of those.
        content = head + stream.read(MOST_BYTES if _driver(head, 0) else max(_HGT_SIZES))
    return content, own_name if _TILE.search(own_name) else name
